"""The columns that may hold what was measured, the likeliest first."""

from collections.abc import Sequence

import numpy as np

from fairfield.guessing.guess import ColumnProfile, mostly_numbers
from fairfield.guessing.yield_map import YIELD_WORDS
from fairfield.reading.coordinates import LATITUDE, LONGITUDE
from fairfield.reading.parse.headers import position_headers
from fairfield.reading.parse.numbers import is_missing
from fairfield.reading.parse.traits import trait_column
from fairfield.shared.usual_headers import (
    APPLIED_TERM,
    BAGS,
    COUNTED,
    EARLIER,
    GROUPS,
    LATER,
    LINES,
    ONTOLOGY_TERM,
    SERIALS,
    TOTALS,
    TREATMENTS,
    matching,
)
from fairfield.trials.recognition.recurring import NOT_FACTORS

HARVESTS = rf".*({YIELD_WORDS}|grain|mass|weight|produ).*"
_IDS = r"(.*[\W_])?(id\d?|code|tag)|(tree|stem|sample|plot|object|f)id|__.*__"
_BOOKKEEPING = (
    rf"{_IDS}|(.*[\W_])?(no|nr|num|number|date|time)|{SERIALS}"
    rf"|plot|rep|block|quadrat|seconds|n|name|description|{GROUPS}"
    r"|tessellate|extrude|visibility|draworder|[hvp]dop|sat"
)
_SETTING = (
    r"(elev|elevation|ele|alt|altitude|z|height|depth|top|bottom|slope|aspect|region|zone|rock"
    r"|land[\W_]?use|stand)([\W_].*)?"
)
_OF_THE_PLOT = (
    rf"(plot|field)[\W_]?(width|length|size|area)([\W_].*)?|(.*[\W_])?(entry|plot)[\W_]?(no|number)"
    rf"|(plant|sow)ing[\W_]?date|date|time(stamp)?|check|control|{LINES}|{TREATMENTS}"
)
_OF_A_SAMPLE = (
    r"(g|p|utm|gps|offset|point|coord(inate)?s?)?[\W_]?[xy][\W_]?(coord(inate)?s?|loc|pos|utm|m|km)?"
    r"|(utm[\W_]?)?(easting|northing)([\W_].*)?|.*[\W_]coord(inate)?s?"
    r"|(rec|record|row|obs|point|place|profile|site|station|core|sample|plot|tree|stem)"
    r"[\W_]?(id|no|nr|num|number|tag)?\d?|stratum|strata|visit|campaign|round|horizon|layer"
    r"|((sample|sampling|top|bottom|upper|lower|mid)[\W_]?)?depth([\W_].*)?"
    r"|(top|bottom|upper|lower|from|to)([\W_]+(cm|mm|m|in)\W?)?"
)
_DATE = r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{4}"
_REMARKS = r"(.*[\W_])?(date|time|notes?|remarks?|comments?|description)"
_FEWEST_SERIALS, _MOST_CLASSES = 12, 20


def measurements(profile: ColumnProfile, used: Sequence[str]) -> list[str]:
    """List the numeric columns, apart from those ``used`` and those that label lines."""
    left_out = [*used, *matching(profile.numeric, _BOOKKEEPING)]
    left_out += (position_headers([h for h in profile.numeric if h not in left_out]) or {}).values()
    found = [h for h in profile.numeric if h not in left_out and profile.cells(h).nunique() > 1]
    found = matching(found, f"{HARVESTS}|.*value.*", ".*")
    return sorted(found, key=lambda h: bool(matching([h], _SETTING)) or _counts_lines(profile, h))


def sample_measurements(profile: ColumnProfile, used: Sequence[str]) -> list[str]:
    """List what was measured on samples. No coordinate, id or depth is a measurement."""
    labels = matching(profile.headers, _OF_A_SAMPLE, BAGS, LATITUDE, LONGITUDE)
    found = measurements(profile, [*used, *labels])
    many = len(profile.table.sheet.text) >= _FEWEST_SERIALS
    return [header for header in found if not (many and _counts_lines(profile, header))]


def possible_covariates(profile: ColumnProfile, used: Sequence[str]) -> list[str]:
    """List the measurements, and the columns of words that put the lines into a few classes."""
    if trait_column(profile.headers):
        return []
    labels = matching(profile.headers, _IDS, _OF_A_SAMPLE, BAGS, _REMARKS)
    found = sample_measurements(profile, [*used, *labels])
    for header in (h for h in profile.headers if h not in (*used, *labels, *profile.numeric)):
        cells = profile.cells(header)
        few = 1 < cells.nunique() <= min(_MOST_CLASSES, len(cells) / 3)
        if few and not is_missing(cells).any():
            found.append(header)
    return [header for header in profile.headers if header in found]


def traits_of(profile: ColumnProfile, used: Sequence[str]) -> list[str]:
    """List the traits of plots. No id, coordinate, or number of a plot, entry or row is one."""
    if trait := trait_column(profile.headers):
        values = profile.cells("value").groupby(profile.cells(trait), sort=False)
        return _yields_first([str(name) for name, own in values if mostly_numbers(own)])
    if terms := matching(profile.numeric, ONTOLOGY_TERM):
        used = [*used, *matching(terms, APPLIED_TERM)]
        return _yields_first([h for h in terms if h not in used and profile.cells(h).nunique() > 1])
    labels = matching(profile.headers, *NOT_FACTORS, _OF_THE_PLOT, LATITUDE, LONGITUDE)
    found = [h for h in measurements(profile, [*used, *labels]) if not _is_serial(profile, h)]
    # What was measured again after the treatments is the outcome, and no total or earlier value is.
    later = matching(found, LATER) if matching(found, EARLIER) else []
    last = {*matching(found, EARLIER, TOTALS), *(h for h in found if _numbers_dishes(profile, h))}
    last |= {h for h in matching(found, COUNTED) if _bounds_another(profile, h, found)}
    return sorted(found, key=lambda header: (header not in later, header in last))


def _bounds_another(profile: ColumnProfile, header: str, traits: Sequence[str]) -> bool:
    """Say whether a count is nearly constant above another, as seeds sown are above seedlings."""
    own = profile.numbers(header)
    others = (profile.numbers(trait) for trait in traits)
    return any(not (each > own).any() and each.std() > 2 * own.std() for each in others)


def _numbers_dishes(profile: ColumnProfile, header: str) -> bool:
    """Say whether a column has 1, 2, 3 and so on equally often, as numbers of dishes or pots do."""
    levels, counts = np.unique(profile.numbers(header), return_counts=True)
    return bool(np.array_equal(levels, 1 + np.arange(len(levels))) and not np.ptp(counts))


def doubtful_traits(profile: ColumnProfile, used: Sequence[str]) -> list[str]:
    """List the columns that may be traits or labels, such as `tiller_number`, and dates."""
    if trait_column(profile.headers) or matching(profile.numeric, ONTOLOGY_TERM):
        return []
    labels = matching(profile.headers, *NOT_FACTORS, _OF_THE_PLOT, _IDS, LATITUDE, LONGITUDE)
    free = [
        h for h in profile.headers if h not in (*used, *labels) and profile.cells(h).nunique() > 1
    ]
    counts = matching([h for h in free if h in profile.numeric], _BOOKKEEPING)
    dates = [header for header in free if profile.cells(header).str.fullmatch(_DATE).mean() > 0.5]
    return [*(header for header in counts if not _is_serial(profile, header)), *dates]


def _yields_first(names: list[str]) -> list[str]:
    return matching(names, rf".*{YIELD_WORDS}.*", HARVESTS, ".*")


def _counts_lines(profile: ColumnProfile, header: str) -> bool:
    return bool((profile.numbers(header).diff() == 1).mean() > 0.9)


def _is_serial(profile: ColumnProfile, header: str) -> bool:
    """Say whether each line has a number of its own, and most follow one another."""
    numbers = profile.numbers(header)
    if len(numbers) < _FEWEST_SERIALS or not numbers.is_unique:
        return _counts_lines(profile, header)
    return bool((np.diff(np.sort(numbers)) == 1).mean() > 0.7)
