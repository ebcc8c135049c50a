"""The joining of results to the places and bags of their sample sheet."""

import pandas as pd

from fairfield.keys.section import Sides
from fairfield.keys.source import Source
from fairfield.keys.table import TableKeys
from fairfield.reading.detect.sheet import Sheet
from fairfield.reading.parse.table import top_lines
from fairfield.reading.samples.keys import lists_trees
from fairfield.reading.samples.sheet import SampleSheet, line_names, marks_in, read_sample_sheet
from fairfield.shared.errors import InputError, listed
from fairfield.shared.labels import label_key
from fairfield.shared.record import Record
from fairfield.shared.usual_headers import BAGS, matching

_IDS = r"sample[\W_]?id"
_TYPES = {"place": "str", "x": "float64", "y": "float64", "stratum": "str", "composite": "str"}


def completed(source: Source, sheet: SampleSheet, results: Sheet) -> Source:
    """Return the source with what the sheet says, wherever the config says nothing."""
    facts, columns = sheet.facts, source.columns
    keys: dict[str, object] = {
        "sample_sheet": sheet.name,
        "length_unit": source.length_unit or facts.length_unit,
    }
    if facts.crs and not (source.crs or source.coordinates or results.crs):
        keys["crs"] = facts.crs
    if facts.width and source.unit is None:
        keys["unit"] = Sides(x=facts.width, y=facts.height)
    named = {} if columns.place else _link(results, sheet, columns.composite)
    if not (columns.value or lists_trees(source) or isinstance(columns.visit, list)):
        named["value"] = "value"
    return source.model_copy(update=keys | {"columns": columns.model_copy(update=named)})


def _link(results: Sheet, sheet: SampleSheet, bags_in: str | None) -> dict[str, str]:
    """Return the key of `columns` that joins the lines to the sheet: ids if there are any."""
    for _, cells in top_lines(results):
        if not sheet.of_bags and (ids := matching(cells, _IDS)):
            return {"place": ids[0]}
        if not bags_in and (bags := matching(cells, BAGS)):
            return {"composite": bags[0]}
    if bags_in:
        return {}
    raise InputError(
        f"{results.name} has no column `sample_id` or `composite`, so its lines cannot be found in "
        f"{sheet.name}. Name its ids as `columns.place`, or its bags as `columns.composite`."
    )


def check_same_plan(results: Sheet, sheet: SampleSheet, source: TableKeys) -> None:
    """Refuse a sheet that cannot be that of these results. All plans number their places alike."""
    own = read_sample_sheet(results, source, Record()) if marks_in(results) else None
    # A plan's two sheets differ only in how many lines they have.
    plans = [each.facts.model_dump(exclude={"lines"}) for each in (own, sheet) if each]
    if own and own.facts.lines and sheet.facts.lines and plans[0] != plans[1]:
        raise InputError(
            f"{results.name} is the sheet of another plan than {sheet.name}. Give its own plan's "
            "sheet as `sample_sheet`, or remove the key."
        )
    if not (source.columns.place or sheet.bulked):
        raise InputError(
            f"{results.name} has the results of bags, but the plan of {sheet.name} bulks no cores. "
            "Give the sheet of the right plan, or name the samples' ids as `columns.place`."
        )


def linked(
    lines: pd.DataFrame, sheet: SampleSheet, name: str, own_lines: bool, record: Record
) -> pd.DataFrame:
    """Give each line its place, role, stratum and bag from the sheet. What it has itself stays.

    With ``own_lines``, the results are written on the sheet itself.
    """
    by_place = "place" in lines and not sheet.of_bags
    key, word = ("place", "sample") if by_place else ("composite", "bag")
    if key not in lines:
        raise InputError(f"{sheet.name} lists bags. Name their column as `columns.composite`.")
    if not (by_place or sheet.of_bags):
        # A line then stands for all the cores of its bag, which have their own places.
        lines = lines.drop(columns=["x", "y"], errors="ignore")
    if by_place and own_lines:
        lines = lines.assign(
            place=lines.place.mask(lines.place == "", line_names(pd.Index(lines.line)).to_numpy())
        )
    places = sheet.places if by_place else sheet.places[sheet.places.role != "reserve"]
    places = places[places[key] != ""].assign(link=lambda own: _links(own[key]))
    lines = lines.assign(link=_links(lines[key]))
    valued = lines["value"].notna() if "value" in lines else lines[key] != ""
    unknown = lines[~lines.link.isin(places.link) & valued]
    if len(unknown):
        first = unknown.iloc[0]
        found = f"the {word} '{first[key]}' is not in {sheet.name}, which has"
        found = found if first[key] else f"a value has no {word}. {sheet.name} has"
        raise InputError(
            f"{name}, line {first.line}: {found} {listed(list(places[key].unique()), 5)}. Correct "
            "the label, or delete the line, or give the sheet that it was taken by."
        )
    own = [label for label in ("x", "y", "stratum", "composite") if label in lines and label != key]
    joined = lines.drop(columns=["place", key], errors="ignore").merge(
        places, on="link", suffixes=("", " planned")
    )
    for label in own:
        absent = joined[label].isna() | (joined[label] == "")
        joined[label] = joined[label].mask(absent, joined.pop(f"{label} planned"))
    joined = _with_earlier_rounds(joined.drop(columns="link"), sheet, record)
    unused = ["composite"] if not sheet.bulked and "composite" not in own else []
    if sheet.of_bags:
        unused += ["place", "role"]
    if "stratum" not in own and (joined.stratum == "").any():
        unused.append("stratum")
    if joined.x.isna().all():
        unused += ["x", "y"]
    return joined.drop(columns=unused)


def _links(labels: pd.Series) -> pd.Series:
    return labels.map(lambda label: str(label_key(label))).astype("str")


def _with_earlier_rounds(lines: pd.DataFrame, sheet: SampleSheet, record: Record) -> pd.DataFrame:
    if "value" not in lines or "visit" in lines or "top" in lines:
        return lines
    lacking = sheet.earlier[~sheet.earlier.index.isin(lines.place[lines["value"].notna()])]
    if lacking.empty:
        return lines
    record.warn(
        f"The {len(lacking):,} samples of earlier rounds are taken from the column `value` of "
        f"{sheet.name}. If they are of another measurement, empty those cells."
    )
    taken = sheet.places[sheet.places.place.isin(lacking.index)]
    added = taken.join(lacking[~lacking.index.duplicated()], on="place").assign(line=taken.index)
    return pd.concat([lines[~lines.place.isin(taken.place)], added], ignore_index=True)


def with_all_cores(lines: pd.DataFrame, sheet: SampleSheet) -> pd.DataFrame:
    """Add the cores that have no line, since a bag's result may be written beside one alone."""
    cores = sheet.places[sheet.places.role != "reserve"]
    if "visit" in lines:
        cores = cores.merge(lines[["visit"]].drop_duplicates(), how="cross")
    both = pd.concat([lines, cores.filter(lines.columns)], ignore_index=True)
    return both[~both.duplicated(list(both.filter(["place", "visit"])))]


def not_reached(sheet: SampleSheet | None, samples: pd.DataFrame, record: Record) -> pd.DataFrame:
    """List the sheet's places that have no value, in its own coordinates. Reserves are none."""
    if sheet is None:
        return pd.DataFrame(columns=list(_TYPES)).astype(_TYPES)
    key, planned = "composite" if sheet.of_bags else "place", sheet.places
    planned = planned[planned.role != "reserve"]
    missed = planned[~planned[key].isin(samples[key])]
    if len(missed):
        record.warn(
            f"Not reached: {len(missed):,} of the {len(planned):,} "
            f"{'bags' if sheet.of_bags else 'places'} of {sheet.name} have no value: "
            f"{listed(list(missed[key]))}. If they differ from the others, the result is biased. "
            "An empty plot needs a line with 0."
        )
    missed = missed if sheet.bulked else missed.assign(composite="")
    return missed[list(_TYPES)].astype(_TYPES).reset_index(drop=True)
