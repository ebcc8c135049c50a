"""Plan on one part of a uniformity trial, and lay that plan everywhere on another."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from fairfield import Analysis, analyse
from fairfield.geostatistics.support.plots import shapes_up_to
from fairfield.geostatistics.variography.blocks import block_variances
from fairfield.geostatistics.variography.power_law import heterogeneity_indices, law_variance
from fairfield.shared.calibration import Calibration, using
from fairfield.trials.assurance import VarianceRatio
from fairfield.trials.designs.rcbd import block_shapes
from fairfield.trials.power import detectable_deviations
from validation.public_trials import PublicField

TREATMENTS, DIFFERENCE, PER_PLOT = 10, 10, 4
DESIGN = {"objective": "cheapest_trial", "treatments": TREATMENTS, "difference": DIFFERENCE}
# With a limit of its own, a plan is not made to fit the half that it was planned on.
DESIGN |= {"max_area": 1e12}
_UNPICKED = 6


@dataclass(frozen=True)
class Case:
    """``kind`` is `halves`, `season` for one season and those beside it, or `pooled` for the rest.

    ``others`` are the grids that the plan is tried on, by name.
    """

    source: str
    field: str
    kind: str
    label: str
    known: list[np.ndarray]
    others: dict[str, np.ndarray]

    def analysed(self) -> Analysis:
        """`combined` draws on the ladder alone, so the other default hypotheses can be spared."""
        season, row, col = np.indices((len(self.known), *self.known[0].shape)).reshape(3, -1)
        table = pd.DataFrame({"season": season, "row": row, "col": col})
        table["value"] = np.ravel(self.known)
        keys = {"columns": {key: key for key in table}, "unit": {"x": 1, "y": 1}, "missing": []}
        return analyse(table, hypotheses=["ladder"], lazy=True, design=DESIGN, **keys)


def cases_of(field: PublicField) -> Iterator[Case]:
    named = field.source, field.name
    for number, (known, other) in enumerate(field.halves()):
        yield Case(*named, "halves", str(number), [known], {str(number ^ 1): other})
    seasons = list(field.seasons.items())
    for k, (label, grid) in enumerate(seasons if len(seasons) > 1 else ()):
        beside = dict(seasons[max(k - 1, 0) : k] + seasons[k + 1 : k + 2])
        yield Case(*named, "season", label, [grid], beside)
        if len(seasons) > 2:
            rest = [other for name, other in seasons if name != label]
            yield Case(*named, "pooled", label, rest, {label: grid})


def real_variance(
    grid: np.ndarray, plot: tuple[int, int], block: tuple[float, float], whole_blocks: bool = False
) -> float:
    """The mean variance within a block, over every place for one, relative to the squared mean.

    With ``whole_blocks``, only where each plot has at least half of its units.
    """
    (across, up), height, width = plot, *grid.shape
    if math.isnan(block[0]):
        block = width // across, height // up
    span = (int(block[1] - 1) * up + 1, int(block[0] - 1) * across + 1)
    if span[0] + up - 1 > height or span[1] + across - 1 > width:
        return math.nan
    with warnings.catch_warnings(action="ignore"):
        plots = sliding_window_view(grid, (up, across))
        means = np.nanmean(plots, axis=(2, 3))
        if whole_blocks:
            means[np.isnan(plots).mean(axis=(2, 3)) > 0.5] = np.nan
        blocks = sliding_window_view(means, span)[:, :, ::up, ::across]
        within = (np.var if whole_blocks else np.nanvar)(blocks, axis=(2, 3), ddof=1)
        return float(np.nanmean(within) / np.nanmean(grid) ** 2)


def needed(variance: float, layout: str = "rcbd", treatments: int = TREATMENTS) -> float:
    """The replications that give the power, in hindsight."""
    deviations = detectable_deviations(treatments, layout, "t", 0.05, 0.8)
    enough = deviations * math.sqrt(variance) <= DIFFERENCE / 100
    return math.nan if math.isnan(variance) else 2 + len(enough) - int(enough.sum())


def tried(case: Case, constants: Calibration) -> list[dict]:
    """A row for the plan on each other grid, and for a few plots that were not picked."""
    with using(constants):
        found = case.analysed()
        plan = found.table("recommendation").iloc[0]
        designs = found.table("designs").query("layout == @plan.layout and test == 't'")
        seasons = np.log(found.table("seasons").relative_variance.to_numpy())
        horizon = "same_season" if case.kind == "halves" else "next_season"
        unpicked = designs.iloc[:: math.ceil(len(designs) / _UNPICKED)]
        rows = []
        for name, other in case.others.items():
            shared = {"source": case.source, "field": case.field, "kind": case.kind}
            shared |= {"known": case.label, "other": name, "seasons": seasons}
            rows += [shared | _outcome(each, other) for _, each in unpicked.iterrows()]
            row = shared | _outcome(plan, other) | {"picked": True}
            outlook = VarianceRatio(np.array([plan.variance_error]), True, seasons)
            row["level"] = outlook.cdf(horizon, np.exp([row["log_ratio"]]), 0)[0]
            middle, _ = getattr(outlook, horizon)()
            row |= {"miss": row["log_ratio"] - middle[0]} | _against_hindsight(
                plan, designs, other, horizon
            )
            rows.append(
                row | (curve_errors(found, *case.known, other) if case.kind == "halves" else {})
            )
    return rows


def _real(design: pd.Series, other: np.ndarray) -> float:
    plot = int(design.units_x), int(design.units_y)
    return real_variance(other, plot, (design.block_x, design.block_y))


def _outcome(design: pd.Series, other: np.ndarray) -> dict:
    ratio = _real(design, other) / (design.cv / 100) ** 2
    return {"picked": False, "log_ratio": math.log(ratio), "error": design.variance_error}


def _against_hindsight(
    plan: pd.Series, designs: pd.DataFrame, other: np.ndarray, horizon: str
) -> dict:
    real = needed(_real(plan, other), plan.layout)
    costs = [
        (PER_PLOT + x * y) * needed(real_variance(other, (x, y), block))
        for x, y in zip(designs.units_x, designs.units_y, strict=True)
        for block in block_shapes(TREATMENTS)
    ]
    own = (PER_PLOT + plan.units) * real
    return {
        "needed": real,
        "as_predicted": plan.replications,
        "assured": plan[f"replications_{horizon}"],
        "held": plan.replications_lower <= real <= plan.replications_upper,
        "at_edge": plan.status == "at_edge",
        "cost_ratio": own / np.nanmin([*costs, own]),
    }


def scored_shapes(grid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Those up to 8 × 8 that give 10 blocks and fit twice each way."""
    x, y = shapes_up_to(8, 8)
    across, up = grid.shape[1] // x, grid.shape[0] // y
    keep = (across >= 2) & (up >= 2) & (across * up >= 10)
    return x[keep], y[keep]


def log_curve(grid: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """ln(V(shape) / V(1 × 1)), as observed."""
    variances = block_variances(grid, x, y).set_index(["units_x", "units_y"]).variance
    found = variances.where(variances > 0).reindex(list(zip(x, y, strict=True))).to_numpy()
    return np.log(found / found[0])


def curve_errors(found: Analysis, known: np.ndarray, other: np.ndarray) -> dict[str, float]:
    """The mean absolute error of the other half's curve, by predictor."""
    x, y = scored_shapes(other)
    observed = log_curve(known, x, y)
    law = heterogeneity_indices(x, y, np.exp(observed))
    b_x, b_y = np.nan_to_num([law.b_x, law.b_y])
    curves = {"observed": observed, "smith": np.log(law_variance(law.b, law.b, x, y))}
    curves["b_x_b_y"] = np.log(law_variance(b_x, b_y, x, y))
    table = found.table("dispersion").set_index(["hypothesis", "units_x", "units_y"]).variance
    for name in ("ladder", "combined"):
        predicted = table[name].reindex(list(zip(x, y, strict=True))).to_numpy()
        curves[name] = np.log(predicted / predicted[0])
    truth = log_curve(other, x, y)
    return {f"error_{k}": np.nanmean(np.abs(curve - truth)[1:]) for k, curve in curves.items()}
