"""Plot size, plot shape and sampling design from the variogram.

The names in ``__all__`` are the public interface. Each loads on first use, so that
``import fairfield`` costs nothing. Everything in the submodules is internal.
"""

import lazy_loader

__version__ = "0.3.0"

# The names stand in __init__.pyi, where editors and type checkers find them too.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
