"""A sample sheet or laboratory sheet that fairfield wrote, with its values filled in."""

from pathlib import Path

from fairfield.guessing.guess import Chosen, ColumnProfile, Guess
from fairfield.guessing.maps import add_cells, add_hints
from fairfield.guessing.results import add_depths_and_visits
from fairfield.guessing.traits import sample_measurements
from fairfield.keys.source import Source
from fairfield.reading.bounding import frame_of, laid_in
from fairfield.reading.detect.sheet import Sheet
from fairfield.reading.parse.table import filtered, find_table
from fairfield.reading.samples.sheet import marks_in, read_sample_sheet
from fairfield.shared.errors import InputError
from fairfield.shared.geometry import Rectangle
from fairfield.shared.record import Record
from fairfield.shared.usual_headers import matching
from fairfield.surveys.sheet_facts import SheetFacts

_OWN = "sample_id|x|y|role|composite|cluster|stratum|offset_[xy]|longitude|latitude|cores"
_OWN += "|from_places|width|height|length_unit|crs|plan|outline"
_NEXT = {"mean": "estimate", "map": "kriging", "pilot": "mean"}
_WHY = {
    "estimate": "the mean and the total. To learn how many more samples the margin needs, give "
    "`purpose: mean` and `survey: {{top_up: true{margin}}}`",
    "kriging": "the map that these places were planned for; or estimate, for the mean",
    "mean": "how many samples the mean needs; or map, or estimate",
}


def as_samples(cells: Sheet, chosen: Chosen, file: Path) -> Guess:
    sheet = read_sample_sheet(cells, Source.model_construct(), Record())
    table = find_table(cells, marks_in(cells), Record())
    profile = ColumnProfile(
        filtered(table, {key: [label] for key, label in chosen.where.items()}, Record())
    )
    own = matching(profile.headers, _OWN)
    values = [*matching(profile.numeric, "value"), *sample_measurements(profile, own)]
    if not (values or chosen.columns.get("value")):
        raise InputError(
            f"{cells.name} is a list of {'bags' if sheet.of_bags else 'places'} with no results "
            "yet. Write each in the column `value`, with 0 for an empty plot."
        )
    facts = sheet.facts
    purpose = chosen.purpose or _NEXT[facts.purpose]
    found = Guess({"sample_sheet": file, "layout": "points", "purpose": purpose, "columns": {}})
    found.columns.update({} if sheet.places.x.isna().all() else {"x": "x", "y": "y"})
    found.take("value", list(dict.fromkeys(values)), chosen)
    add_depths_and_visits(found, profile, chosen, purpose)
    found.notes["sample_sheet"] = "the area, the design and the margin come from it"
    if sheet.outline and not facts.block_x:
        where, _ = frame_of(
            sheet.outline, Source.model_construct(length_unit=facts.length_unit), Record()
        )
        # The plan's standard error is for means of its unit, so no cell is smaller.
        unit = Rectangle(facts.width, facts.height)
        add_cells(found, unit, laid_in(sheet.outline, where).area, max(facts.width, facts.height))
    if facts.threshold and purpose == "kriging":
        found.keys["kriging"] = found.keys.get("kriging", {}) | {"threshold": facts.threshold}
        found.notes["kriging.threshold"] = "as in the map that these samples were added to"
    if purpose == "map" == facts.purpose and facts.statistic:
        _ask_as_the_plan_did(found, facts)
    if sheet.outline is None:
        found.notes["sample_sheet"] = "the places and the design come from it"
        found.hints["boundary"] = "corners.csv  # the area, which this sheet does not hold"
    if facts.scheme == "unknown" and purpose == "estimate" and not len(sheet.earlier):
        found.hints["estimate"] = "{scheme: stratified}  # or random or grid, as the plan says"
    margin = f", margin: {facts.target_percent:g}" if facts.target_percent else ""
    found.notes["purpose"] = _WHY.get(purpose, "").format(margin=margin)
    if sheet.bulked and purpose == "estimate":
        found.notes["purpose"] = "the mean and the total, from the results of the bags"
    if purpose == "mean" and facts.purpose == "mean":
        survey: dict[str, object] = {"top_up": True}
        if facts.target and facts.confidence:
            survey["margin"] = facts.target_percent or {"absolute": facts.target}
            survey["confidence"] = facts.confidence
        found.keys["survey"] = survey
        found.notes["survey"] = "say whether these samples meet the margin, and if not add more"
    add_hints(found, profile, own, bool(facts.statistic))
    return found


def _ask_as_the_plan_did(found: Guess, facts: SheetFacts) -> None:
    target = {"percent": facts.target_percent} if facts.target_percent else facts.target
    found.keys["sampling"] = {"standard_error": target, "statistic": facts.statistic}
    if facts.block_x:
        found.keys["sampling"]["block"] = {"x": facts.block_x, "y": facts.block_y}
    found.keys["survey"] = {"top_up": True}
    found.notes["survey"] = "say whether these samples meet the target, and if not add more"
