"""Plan on one half of a uniformity trial, lay the plan on the other half, and analyse it there."""

import math
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from fairfield.config.design import DesignSettings
from fairfield.shared.calibration import Calibration, constants, using
from fairfield.shared.geometry import Rectangle
from fairfield.shared.grids.units import block_means
from fairfield.shared.seeds import generator
from fairfield.stages.site import plot_costs, site_of
from fairfield.trials.analysis.effects import least_significant_differences
from fairfield.trials.analysis.harvest import Harvest
from fairfield.trials.analysis.models import ErrorModel, covariances_of, fitted_by_rule
from fairfield.trials.brief import Brief, TrialStatus
from fairfield.trials.design import FILLER, Allocation
from fairfield.trials.designs import designs
from fairfield.trials.groupings import Labels, crossed
from fairfield.trials.land import ground_for
from fairfield.trials.plan import TrialPlan
from fairfield.trials.planner import planned
from fairfield.trials.site import Site
from fairfield.trials.spaces import Spaces
from validation.dummy_trials import DESIGN, Case

LAID_OUT = Path(__file__).with_suffix(".csv")
# By entries: how often each plan is laid.
SIZES = {10: 12, 32: 6, 100: 4}
_MOST_PLOTS, _MOST_MISSING = 300, 0.1
BEST = {"layout": "best", "analysis": "spatial"}


def brief_for(entries: int, **keys: object) -> Brief:
    return DesignSettings.model_validate(DESIGN | {"treatments": entries} | keys).brief_on(False)


def site_for(case: Case) -> Site:
    tables = case.analysed()._tables
    return site_of(tables, plot_costs(tables, brief_for(10).plot, "exact"), 1)


def outcomes(case: Case, known: Calibration) -> list[dict]:
    """A row for each number of entries and each way to lay them out and analyse them."""
    rows, [other], site = [], case.others.values(), site_for(case)
    incomplete = {"layout": ("alpha", "row_column")[int(case.label) % 2]}
    for entries in SIZES:
        limits = {"land": "field", "max_replications": _MOST_PLOTS // entries}
        with using(known):
            plans = [
                planned(site, brief_for(entries, **limits, **keys)).plan
                for keys in (BEST, incomplete)
            ]
            tried = [
                ("spatial", plans[0], plans[0].trials.design),
                ("blocks", plans[1], plans[1].trials.design),
            ]
            tried += [("random", plans[0], designs()["rcbd"])] * (entries == 32)
            for way, plan, design in tried:
                if plan.status == TrialStatus.OVER_LIMITS:
                    continue
                draws = generator(1, "laid out", case.field, case.label, entries)
                ground = ground_for(plan, site)
                layout = design.arranged(ground, plan.trials.brief, draws)
                laid = list(
                    islice(_laid(plan, ground.spaces, layout, other, draws), SIZES[entries])
                )
                if laid:
                    own = {"source": case.source, "field": case.field, "half": case.label}
                    own |= {"entries": entries, "way": way, "layout": design.name}
                    rows.append(own | _scored(plan, laid, way, np.nanmean(other)))
    return rows


def _laid(
    plan: TrialPlan,
    spaces: Spaces,
    layout: Allocation,
    grid: np.ndarray,
    draws: np.random.Generator,
) -> Iterator[Harvest]:
    """Mirrored in turn, and shifted as far as the land allows."""
    (across, up), planted = plan.plot, layout.treatment != FILLER
    x, y = spaces.first_x - spaces.first_x.min(), spaces.first_y - spaces.first_y.min()
    spare = np.subtract(grid.shape, (y.max() + up, x.max() + across))
    for turn in range(40 * int(spare.min() >= 0)):
        top, left = draws.integers(spare + 1)
        own = grid[:: (1, -1)[turn % 2], :: (1, -1)[turn // 2 % 2]][top:, left:]
        values = np.array(
            [
                block_means(own[b : b + up, a : a + across], across, up).item()
                for a, b in zip(x, y, strict=True)
            ]
        )
        known = planted & np.isfinite(values)
        every = len(set(layout.treatment[known])) == plan.trials.brief.treatments
        if every and known.sum() >= (1 - _MOST_MISSING) * planted.sum():
            labels = [labels_from(each[known]) for each in (layout.treatment, spaces.tile)]
            if layout.block is not None:
                labels.append(crossed(spaces.tile[known], layout.block[known]))
            sides = [Rectangle(across, up)] * 2
            yield Harvest(values[known], spaces.row[known], spaces.col[known], *sides, *labels)


def labels_from(codes: np.ndarray) -> Labels:
    names, codes = np.unique(codes, return_inverse=True)
    return Labels("", list(map(str, names)), codes)


def _scored(plan: TrialPlan, laid: list[Harvest], way: str, mean: float) -> dict[str, float]:
    """``log_ratio`` is of the squares of two differences: that which the t-tests find with the
    power, and that which is predicted for a random layout.
    """
    trials, brief = plan.trials, plan.trials.brief
    needed = np.concatenate([significant_from(each, way, brief.alpha) for each in laid])
    real = np.quantile(needed, brief.power) / mean
    predicted = trials.detectable_difference(1.0, trials.place_of(plan.replications))[plan.place]
    return {
        "freedom": (plan.replications - 1) * (brief.treatments - 1),
        "error": trials.variance_ratio.errors[plan.place],
        "log_ratio": 2 * math.log(real * trials.field.mean / predicted)
        - constants().layout_gain * trials.design.spatial,
    }


def significant_from(harvest: Harvest, way: str, alpha: float) -> np.ndarray:
    """For each ordered pair: the least true difference that this trial would call significant."""
    models = covariances_of(harvest)
    own = (
        ErrorModel.INCOMPLETE_BLOCKS
        if ErrorModel.INCOMPLETE_BLOCKS in models
        else ErrorModel.BLOCKS
    )
    found = fitted_by_rule(harvest, own if way == "blocks" else None)
    _, pair = next(least_significant_differences(found, alpha))
    errors, covariance = found.blues.estimate, found.covariance
    variances = covariance.diagonal()[:, None] + covariance.diagonal() - 2 * covariance
    distinct = ~np.eye(len(errors), dtype=bool)
    return pair.lsd / pair.sed * np.sqrt(variances[distinct]) - (errors[:, None] - errors)[distinct]


def costs(case: Case, known: Calibration) -> list[dict]:
    """The best plan's cost over that of complete blocks, for one target on land without end."""
    rows, site = [], site_for(case)
    for entries in SIZES:
        with using(known):
            plain, best = (
                planned(site, brief_for(entries, max_replications=1000, **keys)).plan
                for keys in ({}, BEST)
            )
        if plain.status == best.status == TrialStatus.OK:
            own = {"field": case.field, "half": case.label, "entries": entries, "way": "spatial"}
            rows.append(own | {"cost_ratio": best.cost / plain.cost})
    return rows
