"""The checks of the keys of covariates, for every purpose but a comparison."""

from fairfield.keys.section import KeyedError
from fairfield.keys.source import Source
from fairfield.shared.errors import suggestion
from fairfield.shared.labels import folded

_LAYOUTS = ("points", "areas", "grid", "raster", "matrix")


def check_covariates(source: Source) -> None:
    """Raise a KeyedError for covariates that contradict each other, or the other keys."""
    names = source.covariate_names
    for name in source.classes:
        if name not in names:
            hint = suggestion(name, names) if names else "Remove the key."
            raise KeyedError(f"'{name}' is not a covariate. {hint}", "classes")
    if not names:
        return
    for name in source.covariate_maps:
        if list(map(folded, names)).count(folded(name)) > 1:
            raise KeyedError(f"'{name}' names two covariates. Remove one.", "covariate_maps", name)
    keys = ["covariate_maps"] if source.covariate_maps else ["columns", "covariates"]
    if source.layout not in _LAYOUTS:
        problem = f"covariates are for the layouts {', '.join(_LAYOUTS)}. Remove the key."
        raise KeyedError(problem, *keys)
    if source.has_treatments or source.columns.season:
        problem = "covariates are for one season with no treatments, or for the columns of"
        raise KeyedError(f"{problem} `purpose: comparison`. Remove the key.", *keys)
    if source.trend == "rows_and_columns":
        raise KeyedError("with covariates, choose a polynomial, or remove the key.", "trend")
