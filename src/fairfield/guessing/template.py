"""The commented config that `fairfield init` writes."""

import json
import re
from typing import Any

from fairfield.guessing.guess import Guess

_COMMENTS = {
    "path": "relative to this file",
    "layout": "grid, matrix, points, events, raster or yield_map",
    "split_by": "each value apart; `season` in `columns` would pool seasons instead",
    "coordinates": "x is longitude and y latitude; results are in metres",
}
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
# An old trial with this many entries is a breeder's.
_MANY_ENTRIES = 30
_SURVEY = """
# Give the precision that you need, and your costs. What is left out takes the value shown.
survey:
  margin: 10  # ± percent of the mean
  # confidence: 0.95
  # cost: {per_visit: 4, per_core: 1}  # also per_area and per_analysis
"""
_STRIPS = f"""{_DESIGN}\
  objective: cheapest_trial
  # treatments: 3  # or their rates, as in [100, 150, 200]
  # prescription: {{unit: kg/ha, base: 150}}  # for the terminal; the base is for the rest
  # difference: 10  # to detect, in percent of the mean
"""
_HEAD = "# A fairfield analysis. Run it with `fairfield run`.\n"
_HEAD += "tables: needed  # or all: also the tables of other questions\ndatasets:\n"
WITHOUT_DATA = (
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


def config_text(name: str, path: str | list[str], found: Guess) -> str:
    keys: dict[str, Any] = {"path": path} | found.keys
    comments, entries = _COMMENTS | found.notes, found.entries
    if others := found.others.get("value"):
        comments.setdefault("columns", "other values: " + ", ".join(map(_yaml, others[:12])))
    lines = [
        f"{key}: {_yaml(value)}  # {' '.join(comments.get(key, '').split())}"
        for key, value in keys.items()
        if value
    ]
    if keys["layout"] == "yield_map":
        lines.append("# swath: 9  # the width of a pass, if the one that is found is wrong")
        lines.append("# applicator: 18  # the width of the spreader, sprayer or drill")
        lines.append("# guidance: ab_line.shp  # the line to follow, if not these passes")
    elif not keys.keys() & {"unit", "field_book"}:
        lines.append(
            {
                "points": "# unit: {x: 1, y: 1}  # the area that one value stands for, if no point",
                "raster": "# unit: {x: 1, y: 1}  # if the file's pixel size is wrong or absent",
            }.get(keys["layout"], f"unit: {{x: 1, y: 1}}  # {_FILL_IN}")
        )
    if not keys.get("length_unit"):
        lines.append("# length_unit: m  # a label for the report")
    surveyed = keys["layout"] in ("points", "events")
    if surveyed and "boundary" not in keys:
        lines.append("# boundary: corners.csv  # the area, as a table of corners or a GIS file")
    if surveyed:
        lines.append("# purpose: mean  # or map, or trial")
    body = "".join(f"    {line.removesuffix('  # ')}\n" for line in lines)
    rest = _SURVEY if surveyed else _selection(entries) if entries >= _MANY_ENTRIES else _REST
    rest = _STRIPS if keys["layout"] == "yield_map" else rest
    return f"{_HEAD}  {_yaml(name)}:\n{body}{rest}"


def _selection(entries: int) -> str:
    return f"""{_DESIGN}\
  objective: selection  # or cheapest_trial: to detect a given difference
  treatments: {min(entries, 2000)}  # as many entries as the old trial had; or their names
{_LAYOUT}\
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
