import os
import sys

if __name__ == "__main__":
    # `python -m` would import a user's `random.py` in place of Python's.
    if not sys.flags.safe_path and sys.path[0] == os.getcwd():  # noqa: PTH109
        del sys.path[0]
    from fairfield.cli import main

    raise SystemExit(main())
