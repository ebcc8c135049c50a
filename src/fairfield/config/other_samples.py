"""The checks of `other_samples`: each entry is read as a dataset is, and has no other keys."""

from fairfield.keys.section import KeyedError
from fairfield.keys.source import Source
from fairfield.reading.layouts import layouts
from fairfield.reading.samples import keys as sample_keys

_LAYOUTS = ("points", "areas", "raster", "grid")
_OF_ANY_LAYOUT = {"path", "layout", "unit", "missing", "outside", "measurement_error"}
_NOT_FOLLOWED = {"split_by", "plot_step", "numbering", "field_book"}
_COLUMNS = {"x", "y", "value", "covariates"}


def check_other_samples(main: Source) -> None:
    """Raise a KeyedError for any key of `other_samples` that would not be followed."""
    if main.other_samples and (main.split_by or len(main.value_columns) > 1):
        problem = "the same `other_samples` would join every series. Give each a dataset of its"
        keys = ["split_by"] if main.split_by else ["columns", "value"]
        raise KeyedError(f"{problem} own, with one `value` and any `where`.", *keys)
    for number, other in enumerate(main.other_samples):
        try:
            _check_keys(other)
            _check_columns(other, main)
            validate = layouts()[other.layout].validate
            (sample_keys.validate if other.layout == "points" else validate)(other)
        except ValueError as error:
            below = getattr(error, "keys", ())
            raise KeyedError(str(error), "other_samples", number, *below) from None


def _check_keys(other: Source) -> None:
    if other.layout not in _LAYOUTS:
        raise KeyedError(f"choose one of {', '.join(_LAYOUTS)}.", "layout")
    if not isinstance(other.path, str):
        raise KeyedError("give one file as `path`, and each further file an entry of its own.")
    followed = (layouts()[other.layout].keys | _OF_ANY_LAYOUT) - _NOT_FOLLOWED
    for key in sorted(other.changed - followed):
        problem = f"other samples of the layout {other.layout} do not take this key. Remove it,"
        raise KeyedError(f"{problem} or give it for the whole dataset.", key)


def _check_columns(other: Source, main: Source) -> None:
    followed = _COLUMNS | ({"composite", "place"} if other.layout == "points" else set())
    for key in sorted(other.columns.changed - followed):
        problem = "other samples are placed by x and y, and take no such column. Remove the key."
        raise KeyedError(problem, "columns", key)
    if len(other.value_columns) > 1:
        raise KeyedError("other samples are of the one variable. Give one.", "columns", "value")
    wanted = main.columns.covariates or []
    if other.columns.covariates and set(other.columns.covariates) != set(wanted):
        problem = "all samples need the dataset's own `columns.covariates`, under the same headers."
        raise KeyedError(f"{problem} Remove the key.", "columns", "covariates")
    if wanted and other.layout == "raster":
        problem = f"a raster has no column '{wanted[0]}'. Give the covariates as `covariate_maps`."
        raise KeyedError(problem, "layout")
