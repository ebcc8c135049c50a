"""Derive the constants of the analyses beyond complete blocks, and try them on fields left out.

Run it after `validation.calibrate`. Writes calibration.toml and validation/laid_out.csv.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import chain, repeat
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from fairfield.shared.calibration import Calibration, constants, using
from fairfield.trials.analysis.models import MIN_DF_FOR_SPATIAL
from fairfield.trials.assurance import VarianceRatio
from validation.constants import START, field_weights, least, quantile, write_constants
from validation.dummy_trials import cases_of
from validation.laid_out import LAID_OUT, costs, outcomes
from validation.public_trials import public_fields

_WAYS, _RANGES = ("blocks", "spatial"), {"bias": (-1, 1), "fitting": (0, 20), "scatter": (0.5, 2)}
_USUAL_ASSURANCE = 0.8
_KEYS = ["field", "half", "entries"]


def middle_and_spread(known: Calibration, rows: pd.DataFrame, way: str) -> tuple[np.ndarray, ...]:
    bias, fitting, scatter = (getattr(known, f"{way}_{name}") for name in _RANGES)
    with using(known):
        middle, spread = VarianceRatio(
            rows.error.to_numpy(), True, np.empty(0), scatter
        ).same_season()
    loss = bias + fitting / rows.freedom.clip(MIN_DF_FOR_SPATIAL)
    loss -= known.layout_gain * (rows.layout == "spatial")
    return middle + loss * ((way == "blocks") | (rows.freedom >= MIN_DF_FOR_SPATIAL)), spread


def fitted(known: Calibration, rows: pd.DataFrame) -> Calibration:
    """A layout's gain is that over a random one on the same plots. The rest is by likelihood.

    The misses lean upward, so the bias is then moved until the usual assurance holds here.
    """
    pairs = rows[(rows.way == "random") | (rows.layout == "spatial")]
    pairs = pairs.pivot(index=_KEYS, columns="way", values="log_ratio")
    known = replace(known, layout_gain=float((pairs.random - pairs.spatial).mean()))
    for way in _WAYS:
        own = rows[rows.way == way]

        def cost(trial: Calibration, own: pd.DataFrame = own, way: str = way) -> float:
            middle, spread = middle_and_spread(trial, own, way)
            return -field_weights(own) @ stats.t.logpdf(own.log_ratio, trial.df, middle, spread)

        known = least(cost, known, **{f"{way}_{name}": span for name, span in _RANGES.items()})
        middle, spread = middle_and_spread(known, own, way)
        limit = middle + spread * stats.t.ppf(_USUAL_ASSURANCE, known.df)
        short = quantile(own.log_ratio - limit, own, _USUAL_ASSURANCE)
        known = replace(known, **{f"{way}_bias": getattr(known, f"{way}_bias") + short})
    return known


def judged(rows: pd.DataFrame, without: dict[str, Calibration]) -> pd.DataFrame:
    """``level`` is the least assurance with which the plan would have had its power."""
    parts = []
    for (source, way), own in rows[rows.way.isin(_WAYS)].groupby(["source", "way"]):
        middle, spread = middle_and_spread(without[source], own, way)
        level = stats.t.cdf(own.log_ratio, without[source].df, middle, spread)
        parts.append(own.assign(level=level))
    return pd.concat([*parts, rows[~rows.way.isin(_WAYS)]])


if __name__ == "__main__":
    fields = public_fields(Path(os.environ.get("FAIRFIELD_DATA_DIR", "."), "agridat"))
    cases = [c for f in fields for c in cases_of(f) if c.kind == "halves" and c.label in ("0", "1")]
    names = [f"{way}_{name}" for way in _WAYS for name in _RANGES]
    start = replace(constants(), layout_gain=0.05, **{name: getattr(START, name) for name in names})
    with ProcessPoolExecutor() as pool:
        table = pd.DataFrame(chain.from_iterable(pool.map(outcomes, cases, repeat(start))))
        table.to_csv(LAID_OUT, index=False, float_format="%.4g")
        sources = table.source.unique()
        rests = [table[table.source != source] for source in sources]
        left_out = dict(zip(sources, pool.map(fitted, repeat(start), rests), strict=True))
        cases = [case for case in cases if case.source in left_out]
        priced = pool.map(costs, cases, [left_out[case.source] for case in cases])
        priced = pd.DataFrame(chain.from_iterable(priced))
    write_constants(fitted(start, table))
    table = judged(table, left_out).merge(priced, "outer", [*_KEYS, "way"])
    table.to_csv(LAID_OUT, index=False, float_format="%.4g")
