"""The commented config that `fairfield init` writes."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

_COMMENTS = {
    "path": "relative to this file",
    "layout": "grid, matrix, points, events, raster or yield_map",
    "split_by": "each value apart; `season` in `columns` would pool seasons instead",
    "coordinates": "x is longitude and y latitude; results are in metres",
    "origin": "CHECK: the lower left corner of the area that was searched",
    "extent": "CHECK: its width and height",
}
_UNITS = {
    "grid": "CHECK: the size of one unit; this is the pitch of the coordinates",
    "events": "CHECK: the quadrat to count in",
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
_HEAD = "# A fairfield analysis. Run it with `fairfield run`.\ndatasets:\n"
WITHOUT_DATA = (
    _HEAD
    + """\
  # A uniformity trial. `fairfield init FILE` fills this in from the file.
  # trial:
  #   path: trial.csv  # relative to this file
  #   columns: {row: row, col: col, value: yield}
  #   unit: {x: 2.5, y: 3}

  # Or plan from a known variogram, with no file.
  soil_moisture:
    unit: {x: 30, y: 50}  # one sample
    extent: {x: 900, y: 1500}  # the whole field
    length_unit: m
    hypotheses: [known]

# Remove this section to have a usual set of hypotheses fitted to your data.
hypotheses:
  known: {model: spherical, nugget: 0, partial_sill: 23.4, length: 25, support: point}
"""
    + _REST
)


def config_text(name: str, keys: Mapping[str, Any], others: Sequence[str], entries: int = 0) -> str:
    """``others`` are the further columns that could be analysed, and ``entries`` an old trial's."""
    comments = _COMMENTS | {"unit": _UNITS.get(keys["layout"], "")}
    if keys["layout"] == "events":
        comments["layout"] = "CHECK: each line is taken for one individual; for samples, use points"
    if others:
        comments["columns"] = "other columns of numbers: " + ", ".join(map(_yaml, others[:12]))
    lines = [f"{key}: {_yaml(value)}  # {comments.get(key, '')}" for key, value in keys.items()]
    if keys["layout"] == "yield_map":
        lines.append("# swath: 9  # the width of a pass, if the one that is found is wrong")
    elif "unit" not in keys:
        lines.append(
            {
                "points": "# unit: {x: 1, y: 1}  # the area that one value stands for, if no point",
                "raster": "# unit: {x: 1, y: 1}  # if the file's pixel size is wrong or absent",
            }.get(keys["layout"], f"unit: {{x: 1, y: 1}}  # {_FILL_IN}")
        )
    lines.append("# length_unit: m  # a label for the report")
    surveyed = keys["layout"] in ("points", "events")
    if surveyed:
        lines.append("# boundary: corners.csv  # the area, as a table of corners or a GIS file")
        lines.append("# purpose: mean  # or map, or trial")
    body = "".join(f"    {line.removesuffix('  # ')}\n" for line in lines)
    rest = _SURVEY if surveyed else _selection(entries) if entries >= _MANY_ENTRIES else _REST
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
    """Quoted wherever any YAML reader might take the text for something else."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {_yaml(each)}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_yaml, value)) + "]"
    if not isinstance(value, str):
        return f"{value:.10g}"
    plain = re.fullmatch(r"([A-Za-z_]|\.\.?/)[\w./-]*", value)
    special = value.lower() in ("null", "yes", "no", "true", "false", "on", "off")
    return value if plain and not special else json.dumps(value, ensure_ascii=False)
