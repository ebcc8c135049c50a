"""Plot size, plot shape and sampling design from the variogram.

The names in ``__all__`` are the public interface. Each loads on first use, so that
``import fairfield`` costs nothing. Everything in the submodules is internal.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "Rectangle": "geometry",
    "Structure": "models.variogram",
    "Variogram": "models.variogram",
    "auxiliary_function": "support.auxiliary",
    "dispersion_variance": "support.dispersion",
    "empirical_variogram": "variography.scattered",
    "grid_variogram": "variography.lattice",
    "regularized_variogram": "support.regularization",
    "grid_kriging_variance": "sampling.kriging",
    "ordinary_kriging": "sampling.kriging",
    "transect_kriging": "sampling.transect",
    "widest_spacing": "sampling.spacing",
    "optimum_plot_size": "plot_design.classical",
    "replications": "plot_design.power",
    "simulate_field": "simulation.circulant",
    "simulate_samples": "simulation.samples",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fairfield' has no attribute {name!r}")
    return getattr(import_module(f"fairfield.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
