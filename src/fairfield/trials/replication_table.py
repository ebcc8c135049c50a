"""The replications for other differences and numbers of treatments, with the plan's own plot."""

import math
from itertools import accumulate

import numpy as np
import pandas as pd

from fairfield.trials.assurance import Horizon
from fairfield.trials.design import MAX_REPLICATIONS
from fairfield.trials.designs.rcbd import block_shapes
from fairfield.trials.plan import TrialPlan
from fairfield.trials.power import detectable_deviations
from fairfield.trials.precision import LONGEST_TILE, PlotSemivariances
from fairfield.trials.site import Site
from fairfield.trials.spaces import GridShape

_TREATMENTS, _STRIP_TREATMENTS = (3, 5, 10, 20, 50), (2, 3, 4, 6)
_PERCENTS = np.array([5, 10, 15, 20, 30])
_NEEDS = ("replications", "replications_same_season", "replications_next_season")
_TYPES = {"layout": "str", "test": "str", "treatments": "int64"}
_TYPES |= dict.fromkeys(("difference", "absolute_difference", "cv", *_NEEDS), "float64")


def replication_table(plan: TrialPlan | None, site: Site) -> pd.DataFrame:
    """Tabulate the sample size in complete blocks, or with none if the plan has none.

    More treatments make a larger block, with more error and more degrees of freedom.
    """
    rows: list[tuple] = []
    if plan:
        trials, brief = plan.trials, plan.trials.brief
        layout = "rcbd" if trials.design.blocked else "crd"
        usual = _PERCENTS / 10 * brief.difference if brief.absolute else _PERCENTS
        factors = [1.0, *(trials.assured[horizon][plan.place] for horizon in Horizon)]
        for count, variance in _error_variances(plan, site).items():
            deviations = detectable_deviations(count, layout, trials.test, brief.alpha, brief.power)
            counts = np.append(np.arange(2, MAX_REPLICATIONS + 1), math.nan)
            for difference in np.union1d(usual, brief.difference):
                gaps = brief.gap(site.field, difference) / np.sqrt(
                    np.maximum(np.multiply(factors, variance), 1e-300)
                )
                amounts = (
                    brief.percent(site.field, difference),
                    difference if brief.absolute else math.nan,
                )
                needs = counts[np.searchsorted(-deviations, -gaps)]
                rows.append(
                    (layout, trials.test, count, *amounts, float(site.field.cv(variance)), *needs)
                )
    return pd.DataFrame(rows, columns=list(_TYPES)).astype(_TYPES)


def _error_variances(plan: TrialPlan, site: Site) -> dict[int, float]:
    """Return the error variance by the number of treatments, each in its best block."""
    design, brief = plan.trials.design, plan.trials.brief
    counts = sorted({*(_STRIP_TREATMENTS if site.strips else _TREATMENTS), brief.treatments})
    if not design.blocked:
        return dict.fromkeys(counts, plan.variance)
    blocks = {count: _blocks_of(count, plan.pitch, site) for count in counts}
    spans = np.multiply([(1, 1), *(shape for own in blocks.values() for shape in own)], plan.pitch)
    gamma = PlotSemivariances(site.model, site.field, brief.plot.guard, spans.max(axis=0).tolist())
    found = {
        count: min(gamma.among(plan.plot, shape) for shape in shapes)
        for count, shapes in blocks.items()
        if shapes
    }
    # A block too long for the field is not to seem more even than a smaller one that fits.
    found = dict(zip(found, accumulate(found.values(), max), strict=True))
    return found | (
        {brief.treatments: plan.variance} if design.textbook and not brief.spatial else {}
    )


def _blocks_of(treatments: int, pitch: GridShape, site: Site) -> list[GridShape]:
    """List the shapes of a block that a plan would try: those that fit the field, if any do."""
    shapes = [(treatments, 1)] if site.strips else block_shapes(treatments)
    spans = {shape: np.multiply(shape, pitch).tolist() for shape in shapes}
    spans = {shape: span for shape, span in spans.items() if max(span) <= LONGEST_TILE}
    fitting = {shape: span for shape, span in spans.items() if site.room.fits(*span)}
    return site.trusted(fitting or spans)
