"""The sentences on the data: what was observed, and how it was prepared."""

from collections.abc import Iterator

from fairfield.reports.methods.context import Done, joined
from fairfield.shared.field import Field
from fairfield.shared.words import counted, labelled, number, size

_SCALES = {"log": "natural logarithms", "sqrt": "square roots", "normal_score": "normal scores"}
_BELOW = {"half": "half the limit", "limit": "the limit", "zero": "0"}


def of_the_data(done: Done) -> Iterator[str]:
    tables, source = done.tables, done.settings.source
    if "field" not in tables:
        return
    field = tables.field
    if field.guessed_cv > 0:
        yield (
            "The plan was based on an assumed coefficient of variation (CV) of "
            f"{number(field.guessed_cv)}%."
        )
    if not field.observations:
        return
    column = "".join(source.value_columns) if source else ""
    name = labelled("" if column in ("", "value") else f"of {column}", field.value_unit).strip()
    lines = tables["observations"]
    if (
        "composite" in lines
        and 0 < (bags := lines.composite.nunique()) <= len(lines)
        and not tables.purpose.kriges
    ):
        yield " ".join(f"The data were the values {name} of {bags:,} composite samples.".split())
        return
    yield f"The data were {field.observations:,} values{name and ' ' + name}{_arrangement(field)}."
    if field.layout == "events":
        yield "Each was the count or the sum of the mapped individuals in a unit, over its area."
    if source and source.where:
        kept = [f"{key} = {' or '.join(labels)}" for key, labels in source.conditions.items()]
        yield f"They were the records with {joined(kept)}."
    if done.has("yield_records"):
        removed = tables["yield_records"].removed.astype("str").replace("", None).value_counts()
        counts = [f"{filter_.replace('_', ' ')} {count:,}" for filter_, count in removed.items()]
        yield (
            f"They came from {len(tables['yield_records']):,} yield-monitor records, of which "
            f"filters {done.cite('sudduth2007', 'vega2019')} removed {removed.sum():,}"
            + (f" ({', '.join(counts)})." if counts else ".")
        )
    if len(sources := tables.get("sources", ())) > 1:
        yield f"They came from {len(sources)} sources, each with its own support and offset."
    if source and source.below_limit:
        yield f"Values below a limit of detection were set to {_BELOW[source.below_limit]}."
    yield from _preparation(done, field)


def _arrangement(field: Field) -> str:
    unit, extent = (size(r.width, r.height, field.length_unit) for r in (field.unit, field.extent))
    if field.gridded:
        step = size(field.step.width, field.step.height, field.length_unit)
        units = (
            f", of units of {unit}" if field.unit.area else ""
        ) + f" at a pitch of {step}" * field.spaced
        return f", on a grid of {field.columns:,} columns × {field.rows:,} rows{units}"
    if field.layout == "areas":
        return f", each the mean over a polygon, within {extent}"
    if not field.extent.area:
        return ""
    return f", at {f'samples of {unit}' if field.unit.area else 'points'} within {extent}"


def _preparation(done: Done, field: Field) -> Iterator[str]:
    # The sentences on a harvest say how its proportions were analysed.
    if field.transform.name in _SCALES:
        yield f"They were analysed as {_SCALES[field.transform.name]}."
    if field.seasons > 1:
        yield f"The {counted(field.seasons, 'season')} were pooled, each relative to its own mean."
    if field.trend != "none" and not done.tables.purpose.kriges:
        yield f"A trend ({field.trend.replace('_', ' ')}) was removed by least squares."
