"""The recommendation, as numbers and in a sentence."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from fairfield.field import Field
from fairfield.geometry import Rectangle
from fairfield.plot_design.brief import TrialStatus
from fairfield.plot_design.power import MOST_REPLICATIONS
from fairfield.reporting.words import number, size
from fairfield.results.tables import Tables


@dataclass(frozen=True)
class TrialAnswer:
    """Which plot, block and number of replications. ``str()`` is the report's headline.

    Attributes:
        objective: What chose the plot: ``cheapest_trial`` or ``direct_search``.
        units_x, units_y: The plot, in units.
        plot: The plot, in lengths.
        block: Plots along x and y in a block; None for a trial without blocks.
        replications: For a field just like this one. None, like the three below, with no mean.
        detectable_difference, cv: In percent of the mean.
        status: ``ok``; ``limited`` if limits leave the target unmet; ``over_limits`` if none fits.
    """

    objective: str
    units_x: int
    units_y: int
    plot: Rectangle
    block: tuple[int, int] | None
    replications: int | None
    detectable_difference: float | None
    cv: float | None
    status: TrialStatus | None
    headline: str

    def __str__(self) -> str:
        return self.headline


def answer_of(tables: Tables) -> TrialAnswer:
    best = tables["recommendation"].iloc[0]
    # The direct search compares plots at equal precision, before replications are rounded up.
    basis = " for a set precision" * (best.method == "direct_search")
    trial = bool(best.trial_status)
    return TrialAnswer(
        objective=best.method,
        units_x=int(best.units_x),
        units_y=int(best.units_y),
        plot=Rectangle(float(best.width), float(best.height)),
        block=(int(best.block_x), int(best.block_y)) if best.block_x > 0 else None,
        replications=int(best.replications) if trial else None,
        detectable_difference=float(best.detectable_difference) if trial else None,
        cv=float(best.cv) if trial else None,
        status=TrialStatus(best.trial_status) if trial else None,
        headline=_sentence(best, best.trial_status, tables.field, basis),
    )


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
    if status == TrialStatus.OVER_LIMITS:
        return f"No trial fits the limits: not even 2 replications of {plots}."
    if status == TrialStatus.LIMITED and row.replications == MOST_REPLICATIONS:
        return f"Use {plots}. Even {MOST_REPLICATIONS} replications would not detect {target}."
    if status == TrialStatus.LIMITED:
        return (
            f"Within the limits, {target} is out of reach. Use {plots} with "
            f"{row.replications:.0f} replications to detect {number(row.detectable_difference)}%."
        )
    trial = f" with {row.replications:.0f} replications to detect {target}" if status else ""
    near = "no other size costs"
    if row.near_smallest < row.near_largest:
        near = f"the best shapes from {row.near_smallest:.0f} to {row.near_largest:.0f} units cost"
    return f"Use {plots}{trial}; {near} within 5% of the best{basis}."
