"""Derive the constants from agridat's uniformity trials, and try them on fields left out.

Writes calibration.toml and validation/dummy_trials.csv. Set FAIRFIELD_DATA_DIR to the folder that
holds agridat/.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import chain
from pathlib import Path

import pandas as pd

from fairfield.shared.calibration import Calibration
from validation.constants import (
    START,
    half_evidence,
    with_season_spread,
    with_shares,
    with_spreads,
    with_widenings,
    write_constants,
)
from validation.dummy_trials import Case, cases_of, tried
from validation.outcomes import OUTCOMES
from validation.public_trials import PublicField, public_fields

NONE = ""


def calibrated(fields: list[PublicField]) -> tuple[Calibration, pd.DataFrame]:
    """The constants from all the fields, and each plan's outcome under those of the others."""
    cases = [case for field in fields for case in cases_of(field)]
    with ProcessPoolExecutor() as pool:

        def outcomes(without: dict[str, Calibration], chosen: list[Case]) -> pd.DataFrame:
            rows = pool.map(tried, chosen, [without[case.source] for case in chosen])
            return pd.DataFrame(chain.from_iterable(rows))

        halves = pd.DataFrame(pool.map(half_evidence, [c for c in cases if c.kind == "halves"]))
        without = {}
        for source in [NONE, *{field.source for field in fields}]:
            rest = halves[halves.source != source]
            known = with_widenings(with_shares(START, rest), rest)
            without[source] = with_season_spread(known, [f for f in fields if f.source != source])
        first = outcomes(without, cases)
        rests = [first[first.source != source] for source in without]
        without = dict(zip(without, pool.map(with_spreads, without.values(), rests), strict=True))
        final = outcomes(without, cases)
    return without[NONE], final[final.picked].drop(columns=["picked", "seasons"])


if __name__ == "__main__":
    found = public_fields(Path(os.environ.get("FAIRFIELD_DATA_DIR", "."), "agridat"))
    if not found:
        sys.exit(f"No trials found.\n{__doc__}")
    constants, table = calibrated(found)
    write_constants(constants)
    table.to_csv(OUTCOMES, index=False, float_format="%.4g")
