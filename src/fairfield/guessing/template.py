"""The commented config that `fairfield init` writes."""

import json
import math
import re
from collections.abc import Mapping
from typing import Any

from fairfield.config.purposes import purposes
from fairfield.config.sections import DESIGN_KEYS
from fairfield.guessing.guess import NETWORK, Guess
from fairfield.guessing.maps import KRIGING
from fairfield.keys.section import OPEN
from fairfield.shared import limits
from fairfield.trials.analysis.named_designs import NAMED_DESIGNS

_COMMENTS = {
    "path": "relative to this file",
    "layout": "grid, matrix, points, events, areas, raster or yield_map",
    "split_by": "each value apart; `season` in `columns` would pool seasons instead",
    "coordinates": "x is longitude and y latitude; results are in metres",
}
_TWO_QUESTIONS = "analyse this harvest. `fairfield init --purpose trial` plans the next trial"
_FILL_IN = "FILL IN: the size of one unit, x across the columns and y across the rows"
_LAYOUT = """\
  layout: best  # or rcbd, alpha, row_column, spatial, augmented, p_rep, split_plot
  analysis: spatial  # or blocks, if the harvest is to be analysed by the design's blocks alone
  land: field  # or any, to plan for as much such land as the trial takes
  # cost: {per_plot: 4, per_unit: 1}
"""
_DESIGN = """
# Give your costs and your trial. What is left out takes the value shown.
design:
"""
_REST = f"""{_DESIGN}\
  objective: cheapest_trial  # or selection: the most gain from keeping the best entries
{_LAYOUT}\
  # treatments: 10  # or their names, as in [A, B, C]
  # difference: 10  # to detect, in percent of the mean
  # assurance: 0.8  # the chance that the trial has its power
"""
_FROM_PAST_TRIALS = f"""{_DESIGN}\
  objective: cheapest_trial
  # treatments: [A, B, C]  # or their number; by default the entries of the last trial
  # difference: 10  # to detect, in percent of the mean
  # assurance: 0.8  # the share of new trials that are to have their power
  # cost: {{per_plot: 4, per_unit: 1}}  # a unit is one old plot
"""
_SIDE_BY_SIDE = (
    "  # For one plan from trials on like land, list their files as the `path` of one.\n"
)
# An old trial with this many entries is a breeder's.
_MANY_ENTRIES, _MOST_LISTED = 30, limits.PLANNED_TREATMENTS
_MOST_COVARIATES = 12
_SURVEY = """
# Give the precision that you need, and your costs. What is left out takes the value shown.
survey:
  margin: 10  # ± percent of the mean
  # confidence: 0.95
  # cost: {per_visit: 4, per_core: 1}  # also per_area and per_analysis
"""
_MAP = """
# Give the precision that the map must have. What is left out takes the value shown.
sampling:
  standard_error: {percent: 10}  # of the mean; or a number, in the unit of the values
"""
_SUPPORTS = """
# The variance is given for 2 × 2 and 4 × 4 units, unless you ask for other supports.
# regularization:
#   supports: [{x: 10, y: 10}, {x: 20, y: 20}]
"""
_STRIPS = f"""{_DESIGN}\
  objective: cheapest_trial
  # treatments: 3  # or their rates, as in [100, 150, 200]
  # prescription: {{unit: kg/ha, base: 150, product: Urea}}  # the base is for the rest
  # difference: 10  # to detect, in percent of the mean
"""
_HEAD = "# A fairfield analysis. Run it with `fairfield run`.\n"
_HEAD += "tables: needed  # or all: also the tables of other questions\ndatasets:\n"
_FROM_A_GUESS = (
    _HEAD
    + """\
  # With a file, `fairfield init FILE` fills this in from it. With none, start from a guess.
  trial:
    cv: 12  # CHECK: the CV of trials like yours, in percent
    unit: {x: 1.5, y: 6}  # CHECK: the plot that they had
    length_unit: m

  # Or lay out the first samples of a survey.
  # wood:
  #   purpose: pilot
  #   boundary: wood.geojson  # a GIS file, a table of corners, or [[x, y], ...]
  #   unit: {x: 10, y: 10}  # one quadrat; leave it out for cores
  #   pilot: {samples: 48}
"""
    + _REST
)
_PILOT = f"""{_HEAD}\
  area:
    purpose: pilot
    boundary: "{OPEN}"  # CHOOSE: a GIS file, a table of corners, or [[x, y], ...]
    # unit: {{x: 10, y: 10}}  # one quadrat; leave it out for cores
    pilot: {{samples: 48}}
"""
# What is written with no data file, by purpose.
WITHOUT_DATA = {"trial": _FROM_A_GUESS, "pilot": _PILOT}
# The keys that are shown as comments where a comparison does not set them.
_HINTS = {
    "columns": {"covariates": ("[stand]", "measurements to adjust for")},
    "comparison": {
        "design": ("rcbd", "or " + ", ".join(name for name in NAMED_DESIGNS if name != "rcbd")),
        "better": ("lower", "if low values are good; or by trait, as in {rust: lower}"),
        "prices": ("{crop: 200, input: 1.1}", "for the economic optimum of a rate"),
    },
}
_OF_A_NETWORK = {
    "checks": ("[Standard]", "the entries to compare the others with"),
    "cost": ("{per_trial: 250, per_plot: 4, per_unit: 1}", "a plot costs the last two together"),
    "keep": ("10", "the percent of the entries to go on with"),
}


def config_text(datasets: Mapping[str, tuple[str | list[str], Guess]]) -> str:
    """Write the config of some datasets of one kind, each with its path and its guess."""
    written = {name: _dataset(path, found) for name, (path, found) in datasets.items()}
    text = _HEAD + (_SIDE_BY_SIDE if len(datasets) > 1 else "")
    for name, (lines, _) in written.items():
        text += f"  {_yaml(name)}:\n" + "".join(f"    {line}\n" for line in lines)
    return text + next(iter(written.values()))[1]


def _dataset(path: str | list[str], found: Guess) -> tuple[list[str], str]:
    """Return a dataset's lines, and the sections that follow the datasets."""
    keys: dict[str, Any] = {"path": path} | found.keys
    comments = _COMMENTS | found.notes
    if others := found.others.get("value"):
        comments.setdefault("columns", "other values: " + ", ".join(map(_yaml, others[:12])))
    purpose = purposes().get(keys.get("purpose", ""))
    of_results = purpose.reads_results if purpose else "sample_sheet" in keys
    written = _comparison if found.compares else _results if of_results else _plan
    return (_past_trials if found.pools else written)(keys, comments, found)


def _past_trials(keys: dict[str, Any], comments: dict[str, str], _: Guess) -> tuple[list[str], str]:
    shown = {key: keys[key] for key in ("path", "purpose", *keys) if key != "layout"}
    lines = _lines(shown, comments | {"split_by": "a plan for each"}, {})
    if "treatment" not in keys["columns"]:
        lines += _unit(keys)
    elif "unit" not in keys and "row" in keys["columns"]:
        lines.append("# unit: {x: 1.5, y: 6}  # a plot's size; with it the plot size is judged too")
    return [*lines, "# length_unit: m  # a label for the report"], _FROM_PAST_TRIALS


def _comparison(keys: dict[str, Any], comments: dict[str, str], _: Guess) -> tuple[list[str], str]:
    by_book = "field_book" in keys
    hints = {section: dict(own) for section, own in _HINTS.items()}
    if by_book or keys.get("comparison", {}).keys() & set(DESIGN_KEYS):
        del hints["comparison"]["design"]
    comments = {"purpose": _TWO_QUESTIONS, "split_by": "each value apart"} | {
        key: text for key, text in comments.items() if key != "split_by"
    }
    if keys["purpose"] == NETWORK:
        comments["purpose"] = (
            "over all the trials. `fairfield init --purpose comparison` takes each"
        )
        del hints["comparison"]["prices"]
        hints["design"] = _OF_A_NETWORK
    elif keys["columns"].keys() & {"site", "year"}:
        comments["purpose"] = "one analysis of all the trials, which are taken as random"
    if "visit" in keys["columns"] and "out_of" not in keys["columns"]:
        hints["comparison"]["visits"] = "total", "as for cuts or pickings; by default their mean"
    ordered = {key: keys.get(key) for key in ("path", "purpose", *keys, *hints)}
    if keys["layout"] == "yield_map":
        prices = "{crop: 200, input: 1.2}", "of one unit of the yield, and of the rate"
        return _lines(ordered, comments, {"comparison": {"prices": prices}}), ""
    if keys["layout"] == "grid":
        del ordered["layout"]
    lines = _lines(ordered, comments, hints)
    if "design" not in ordered:
        lines.append("# design: {checks: [Standard]}  # the entries to compare the others with")
    if "unit" not in keys and "row" in keys["columns"]:
        lines.append("# unit: {x: 1.5, y: 6}  # a plot's size; with it there is a spatial model")
    return [*lines, "# value_unit: t/ha  # a label for the report"], ""


def _hints(found: Guess) -> dict[str, dict[str, tuple[str, str]]]:
    """Return the example and the comment of each hint, by section. The dataset's own is ""."""
    hints: dict[str, dict[str, tuple[str, str]]] = {"": {}}
    for key, text in found.hints.items():
        section, _, name = key.rpartition(".")
        example, _, hint = text.partition("  # ")
        hints.setdefault(section, {})[name] = example, hint
    if covariates := found.others.get("covariates"):
        hint = "these could serve. List as `classes` any whose numbers are codes"
        if found.keys["purpose"] == KRIGING:
            hint += ", and give `kriging.at`: the places of the map, with these columns"
        hints["columns"] = {"covariates": (_yaml(covariates[:_MOST_COVARIATES]), hint)}
    return hints


def _as_comments(hints: dict[str, tuple[str, str]]) -> list[str]:
    return [f"# {key}: {example}  # {hint}" for key, (example, hint) in hints.items()]


def _results(keys: dict[str, Any], comments: dict[str, str], found: Guess) -> tuple[list[str], str]:
    hints = _hints(found)
    own = hints.pop("")
    if "sample_sheet" not in keys:
        own["boundary"] = "corners.csv", "the area, as a table of corners or a GIS file"
    if "diameter" not in keys.get("columns", {}):
        own["value_unit"] = "Mg/ha", "the unit of the values"
    comments = comments | {"split_by": "each value apart", "layout": found.notes.get("layout", "")}
    lines = _lines(keys, comments, hints)
    if keys["layout"] != "points" or keys.get("purpose") == KRIGING:
        lines += _unit(keys)
    return lines + _as_comments(own), ""


def _unit(keys: dict[str, Any]) -> list[str]:
    """Return the line for a `unit` that is not known yet, if the layout has one."""
    known = keys.keys() & {"unit", "field_book", "sample_sheet"} or "area" in keys.get(
        "columns", {}
    )
    if known or keys["layout"] in ("yield_map", "areas"):
        return []
    line = {
        "points": "# unit: {x: 1, y: 1}  # the area that one value stands for, if no point",
        "raster": "# unit: {x: 1, y: 1}  # if the file's pixel size is wrong or absent",
    }.get(keys["layout"], f"unit: {{x: 1, y: 1}}  # {_FILL_IN}")
    if keys.get("purpose") == KRIGING and KRIGING not in keys:
        line += ". For cells smaller than that, give their size as `kriging.block`"
    return [line]


def _lines(
    keys: dict[str, Any], comments: dict[str, str], hints: dict[str, dict[str, tuple[str, str]]]
) -> list[str]:
    """Write each key on a line, or as a block if the keys within it have comments."""
    lines = []
    for key, value in keys.items():
        if key in hints or any(each.startswith(f"{key}.") for each in comments):
            lines.append(_commented(f"{key}:", comments.get(key)))
            for name, own in (value or {}).items():
                lines.append(_commented(f"  {name}: {_yaml(own)}", comments.get(f"{key}.{name}")))
            for name, (example, hint) in hints.get(key, {}).items():
                if name not in (value or {}):
                    hint = comments.get(f"{key}.{name}", hint)
                    lines.append(_commented(f"  # {name}: {example}", hint))
        elif value:
            lines.append(_commented(f"{key}: {_yaml(value)}", comments.get(key)))
    return lines


def _commented(line: str, comment: str | None) -> str:
    return f"{line}  # {' '.join(comment.split())}" if comment else line


def _plan(keys: dict[str, Any], comments: dict[str, str], found: Guess) -> tuple[list[str], str]:
    hints = _hints(found)
    own = {key: hint for key, hint in hints.pop("").items() if key != "boundary"}
    lines = _lines(keys, comments, hints) + _unit(keys) + _as_comments(own)
    if keys["layout"] == "yield_map":
        lines.append("# swath: 9  # the width of a pass, if the one that is found is wrong")
        lines.append("# applicator: 18  # the width of the spreader, sprayer or drill")
        lines.append("# guidance: ab_line.shp  # the line to follow, if not these passes")
    if not (keys.get("length_unit") or "sample_sheet" in keys):
        lines.append("# length_unit: m  # a label for the report")
    surveyed = keys["layout"] in ("points", "events")
    if surveyed and ("boundary" in found.hints or not keys.keys() & {"boundary", "sample_sheet"}):
        lines.append("# boundary: corners.csv  # the area, as a table of corners or a GIS file")
    if "purpose" in keys:
        if "supports" in purposes()[keys["purpose"]].needs:
            return lines, _SUPPORTS
        if purposes()[keys["purpose"]].plans_a_map:
            return lines, _MAP
        surveyed = not purposes()[keys["purpose"]].lays_out_plots
    elif surveyed:
        lines.append("# purpose: mean  # plan a survey for the mean; or map, trial or variogram")
        if keys["layout"] == "points":
            lines.append("# With `purpose: estimate` these samples give the mean and the total,")
            lines.append("# and with `purpose: kriging` they give the map.")
    rest = _with_entries(found.entries) if found.entries else _REST
    return lines, _SURVEY if surveyed else _STRIPS if keys["layout"] == "yield_map" else rest


def _with_entries(entries: list[str] | dict[str, list[str]]) -> str:
    """Return the section `design` for a next trial of the same treatments."""
    of_factors = isinstance(entries, dict)
    count = math.prod(map(len, entries.values())) if isinstance(entries, dict) else len(entries)
    listed = _yaml(entries if count <= _MOST_LISTED else _MOST_LISTED)
    line = f"  treatments: {listed}  # those of the old trial; or a number\n"
    if of_factors or count < _MANY_ENTRIES:
        return re.sub(r"  # treatments: .*\n", lambda _: line, _REST)
    return f"""{_DESIGN}\
  objective: selection  # or cheapest_trial: to detect a given difference
{line}{_LAYOUT}\
  # checks: []  # the names of the standards
  # keep: 10  # the percent of the entries to go on with
"""


def _yaml(value: Any) -> str:
    """Write a value as YAML, quoted wherever any reader might take text for something else."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_yaml(key)}: {_yaml(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_yaml, value)) + "]"
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str):
        return f"{value:.12g}"
    plain = re.fullmatch(r"([A-Za-z_]|\.\.?/)[\w./-]*", value)
    special = value.lower() in ("null", "yes", "no", "true", "false", "on", "off")
    return value if plain and not special else json.dumps(value, ensure_ascii=False)
