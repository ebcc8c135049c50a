"""The horizons of a soil profile, summed to a depth."""

import re

import numpy as np
import pandas as pd

from fairfield.preparation.repeats import sample_names
from fairfield.shared.errors import InputError, listed
from fairfield.shared.record import Record
from fairfield.shared.value_units import is_a_concentration, per_area

_STOCK = r"(?i).*(stock|[\W_](ha|m2|m²)\b).*"
_SLACK = 1e-6


def summed(
    lines: pd.DataFrame,
    samples: pd.DataFrame,
    depth: float | None,
    stocks: bool,
    name: str,
    record: Record,
) -> pd.Series:
    """Return each profile's stock to ``depth``. A horizon that crosses it counts in proportion.

    A profile with a gap, or that ends above the depth, has no value: its sum would be too low.
    Values that are no ``stocks`` are averaged over the depth.
    """
    horizons = _horizons(lines, name, record)
    limit = np.inf if depth is None else depth
    horizons = horizons[horizons.top < limit]
    if horizons.empty:
        raise InputError(f"{name} has no horizon above `estimate.depth: {limit:g}`. Check it.")
    above = horizons.groupby("sample").bottom.shift()
    if (overlaps := horizons.top < above - _SLACK).any():
        first = horizons[overlaps].iloc[0]
        raise InputError(
            f"{name}, line {first.line:.0f}: the horizon from {first.top:g} to {first.bottom:g} "
            f"overlaps the one above it, at {sample_names(samples.loc[[first['sample']]])[0]}. "
            "Correct the depths. If these are two visits, name `columns.visit`."
        )
    within = horizons.bottom.clip(upper=limit) - horizons.top
    profile = within.groupby(horizons["sample"]).transform("sum")
    share = within / (horizons.bottom - horizons.top if stocks else profile)
    sums = (share * horizons["value"]).groupby(horizons["sample"]).sum()
    ends = horizons.groupby("sample").bottom.max()
    surface = max(horizons.groupby("sample").top.min().mode().iloc[0], 0)
    gaps = (horizons.top > above.fillna(surface) + _SLACK).groupby(horizons["sample"]).any()
    begun = lines["sample"][lines["value"].notna()].unique()
    gaps = gaps.reindex(begun, fill_value=True)
    short = (ends.reindex(begun) < (depth or -np.inf) - _SLACK) & ~gaps
    for unfit, fault, mend in (
        (gaps, "have a gap, or a horizon with no value", "Fill it in"),
        (short, f"end above the depth of {limit:g}", "For rock, add a horizon with the value 0"),
    ):
        if unfit.any():
            names = listed(sample_names(samples.loc[unfit.index[unfit]]))
            record.warn(f"{unfit.sum():,} profiles {fault}, and are left out: {names}. {mend}.")
    whole = gaps.index[~(gaps | short)]
    if depth is None and ends[whole].nunique() > 1:
        record.warn(
            f"The profiles end at depths from {ends[whole].min():g} to {ends[whole].max():g}, and "
            "each is summed whole. To compare like with like, give `estimate: {depth: …}`."
        )
    to = "the end of each profile" if depth is None else f"a depth of {depth:g}"
    how = "summed" if stocks else "averaged"
    record.detected(f"The horizons of {len(whole):,} profiles are {how} from {surface:g} to {to}.")
    return sums[whole]


def _horizons(lines: pd.DataFrame, name: str, record: Record) -> pd.DataFrame:
    """Return a row for each horizon that has a value, from the top down."""
    lines = lines[lines["value"].notna()]
    if (lines.bottom < lines.top).all() and (lines.top <= 0).all():
        lines = lines.assign(top=-lines.top, bottom=-lines.bottom)
    if (unfit := ~(lines.bottom > lines.top)).any():
        raise InputError(
            f"{name}, line {lines.line[unfit].iloc[0]}: a horizon needs a top, and a bottom that "
            "is deeper. Correct its depths."
        )
    horizons = lines.groupby(["sample", "top", "bottom"], as_index=False).agg(
        value=("value", "mean"), line=("line", "min"), count=("line", "size")
    )
    if (repeated := horizons["count"] > 1).any():
        record.warn(
            f"{repeated.sum():,} horizons have several lines, first on line "
            f"{horizons.line[repeated].min()}, which are averaged as laboratory repeats. If they "
            "are visits, name `columns.visit`."
        )
    return horizons


def are_stocks(header: str, unit: str, record: Record) -> bool:
    """Say whether the horizons' values add up, as stocks do and concentrations do not."""
    if per_area(unit) or (re.fullmatch(_STOCK, header) and not is_a_concentration(unit)):
        return True
    if is_a_concentration(unit) or is_a_concentration(header):
        record.warn(
            f"'{header}' is a concentration, so a profile's value is the mean of its horizons, "
            "weighted by their thickness. A stock is concentration × bulk density × thickness."
        )
        return False
    record.warn(
        f"The horizons of '{header}' are summed, as stocks. Give its `value_unit`: one such as "
        "t/ha confirms that, and a concentration such as '%' or g/kg is averaged instead."
    )
    return True
