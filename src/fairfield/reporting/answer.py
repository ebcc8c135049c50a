"""The recommendation, in a sentence."""

from typing import Any

import pandas as pd

from fairfield.field import Field
from fairfield.plot_design.power import MOST_REPLICATIONS
from fairfield.reporting.words import number, size


def answer(best: pd.Series, field: Field) -> str:
    # The direct search compares plots at equal precision, before replications are rounded up.
    basis = " for a set precision" * (best.method == "direct_search")
    return _sentence(best, best.trial_status, field, basis)


def sliders(scenarios: pd.DataFrame, best: pd.Series, field: Field) -> dict | None:
    """What the page's two controls range over, and the sentence for each of their settings."""
    if scenarios.empty:
        return None
    ratios, differences = (scenarios[key].unique().tolist() for key in ("cost_ratio", "difference"))
    return {
        "ratios": [number(ratio) for ratio in ratios],
        "differences": [number(difference) for difference in differences],
        "ratio": ratios.index(best.cost_per_plot / best.cost_per_unit),
        "difference": differences.index(best.difference),
        "sentences": [_sentence(row, row.status, field) for row in scenarios.itertuples()],
    }


def _sentence(row: Any, status: str, field: Field, basis: str = "") -> str:
    lengths = size(row.width, row.height, field.length_unit)
    plots = f"plots of {size(row.units_x, row.units_y)} units ({lengths})"
    target = f"a {number(row.difference)}% difference"
    if status == "over_limits":
        return f"No trial fits the limits: not even 2 replications of {plots}."
    if status == "limited" and row.replications == MOST_REPLICATIONS:
        return f"Use {plots}. Even {MOST_REPLICATIONS} replications would not detect {target}."
    if status == "limited":
        return (
            f"Within the limits, {target} is out of reach. Use {plots} with "
            f"{row.replications:.0f} replications to detect {number(row.detectable_difference)}%."
        )
    trial = f" with {row.replications:.0f} replications to detect {target}" if status else ""
    near = "no other size costs"
    if row.near_smallest < row.near_largest:
        near = f"the best shapes from {row.near_smallest:.0f} to {row.near_largest:.0f} units cost"
    return f"Use {plots}{trial}; {near} within 5% of the best{basis}."
