"""The keys that the results of a survey take, and those that contradict one another."""

from fairfield.keys.section import KeyedError
from fairfield.keys.source import Source
from fairfield.keys.table import TableKeys
from fairfield.reading.layout import require_columns

# The keys of `columns` that only results have.
OF_RESULTS = ("composite", "place", "visit", "top", "bottom", "area")
_OF_TREES = ("diameter", "weight")


def lists_trees(source: TableKeys) -> bool:
    """Return whether each line is one tree of a plot, and not a measurement of a sample."""
    columns = source.columns
    counted = columns.place and not (columns.value or isinstance(columns.visit, list))
    return bool(columns.diameter or columns.weight or counted)


def value_headers(source: TableKeys) -> list[str]:
    """Return the columns of values: one, or one for each visit. Trees have none."""
    if isinstance(source.columns.visit, list):
        return source.columns.visit
    return [] if lists_trees(source) else source.value_columns or ["value"]


def validate(source: Source) -> None:
    columns = source.columns
    if not source.has_file:
        raise KeyedError("this purpose is for samples that are back. Give their file as `path`.")
    optional = (*OF_RESULTS, *_OF_TREES, "stratum", "value", "covariates")
    if bool(columns.x) != bool(columns.y):
        raise KeyedError("give both x and y, or neither.", "columns")
    require_columns(source, "x", "y", optional=optional)
    given = [key for key in ("value", *_OF_TREES) if getattr(columns, key)]
    if isinstance(columns.visit, list):
        given.append("visit")
    if len(given) > 1:
        problem = f"`{given[0]}` and `{given[1]}` both name what was measured. Remove one."
        raise KeyedError(problem, "columns", given[1])
    if not (given or source.sample_sheet or (columns.place and (columns.area or source.unit))):
        problem = "name the results, as in `columns: {value: HEADER}`. To count the trees of"
        raise KeyedError(f"{problem} plots, give `place` and the plots' `area`.", "columns")
    if bool(columns.top) != bool(columns.bottom):
        raise KeyedError("a horizon has a `top` and a `bottom`. Give both.", "columns")
    if bool(columns.diameter) != bool(source.diameter_unit):
        problem = "`columns.diameter` and `diameter_unit` (mm, cm, m or in) go together. Give both."
        raise KeyedError(problem, "diameter_unit")
    if source.trend == "rows_and_columns":
        raise KeyedError("points have no rows or columns. Choose a polynomial.", "trend")
    if not lists_trees(source):
        if columns.area:
            problem = "this is for a list of trees, with `diameter` or `weight` in place of"
            raise KeyedError(f"{problem} `value`. Give one, or remove it.", "columns", "area")
        return
    if not (columns.place or source.sample_sheet):
        raise KeyedError("a list of trees needs each tree's plot. Add `place: HEADER`.", "columns")
    for key in ("top", "composite"):
        if getattr(columns, key):
            raise KeyedError("a list of trees has no such column. Remove it.", "columns", key)
