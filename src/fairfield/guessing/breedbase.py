"""The phenotype download of BreedBase, whose headers are those of the Breeding API (BrAPI)."""

import pandas as pd

from fairfield.guessing.guess import ColumnProfile, Guess
from fairfield.reading.parse.numbers import is_missing
from fairfield.shared.errors import listed
from fairfield.shared.usual_headers import APPLIED_TERM, matching

ENTRY, STUDY = "germplasmName", "studyName"
_YEAR, _LOCATION = "studyYear", "locationName"
_LEVEL, _DESIGN, _ENTRY_TYPE = "observationLevel", "studyDesign", "entryType"
_DESCRIPTIONS = (
    r"(study|program|location|germplasm|observation|planted_seedlot|available|field_trial)_.*"
    r"|plot_(width|length)|field_size|.*_date|entry_type|notes|timestamp|.+\|\w+:\d+"
)
_DESIGNS = {"crd": "crd", "rcbd": "rcbd", "augmented": "augmented", "mad": "augmented"}
# In these, `replicate` only counts the plots of each entry.
_WITHOUT_REPLICATES = {"crd", "augmented", "mad", "p-rep", "westcott"}


def is_from_breedbase(profile: ColumnProfile) -> bool:
    return {ENTRY, "observationUnitName"} <= set(profile.headers)


def descriptive_headers(profile: ColumnProfile) -> list[str]:
    """List the columns that are no part of the design."""
    kept = [ENTRY, *applied_treatments(profile)]
    found = [header for header in matching(profile.headers, _DESCRIPTIONS) if header not in kept]
    return found + (["replicate"] if _design(profile) in _WITHOUT_REPLICATES else [])


def trial_headers(profile: ColumnProfile) -> list[str]:
    """List the columns that tell several studies apart: their years and places, or their names."""
    labels, study = profile.labels, [STUDY] * (STUDY in profile.headers)
    named = [h for h in (_YEAR, _LOCATION) if h in profile.headers and labels.varies([h])]
    return named if not labels.varies(study, within=named) else study


def applied_treatments(profile: ColumnProfile) -> list[str]:
    return [h for h in matching(profile.headers, APPLIED_TERM) if profile.cells(h).nunique() > 1]


def declared_design(profile: ColumnProfile) -> str | None:
    return _DESIGNS.get(_design(profile))


def _design(profile: ColumnProfile) -> str:
    names = profile.cells(_DESIGN).unique() if _DESIGN in profile.headers else []
    return str(names[0]).lower() if len(names) == 1 else ""


def at_one_level(found: Guess, profile: ColumnProfile, values: pd.Series | None) -> ColumnProfile:
    """Keep the lines of plots, or else of the level at which the trait has ``values``."""
    if _LEVEL not in profile.headers or (levels := profile.cells(_LEVEL)).nunique() < 2:
        return profile
    measured = list((levels if values is None else levels[~is_missing(values)]).unique())
    level = "plot" if "plot" in measured or not measured else measured[0]
    found.suppose(
        "where", {_LEVEL: level}, f"the file has lines for {listed(list(levels.unique()))}"
    )
    return profile.only(levels == level)


def write_checks(found: Guess, profile: ColumnProfile) -> None:
    if _ENTRY_TYPE in profile.headers and found.columns.get("treatment") == ENTRY:
        checks = profile.cells(ENTRY)[profile.cells(_ENTRY_TYPE).str.lower() == "check"]
        if len(checks):
            found.keys["design"] = {"checks": sorted(checks.unique())}
            found.notes["design"] = f"as {_ENTRY_TYPE} marks them"
