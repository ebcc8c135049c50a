"""Plan a trial from nothing but its rightly guessed CV, and lay it on the field itself."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.special import expit

from fairfield import Rectangle, analyse, dispersion_variance
from fairfield.shared.calibration import Calibration, constants, using
from fairfield.trials.guessed import PLOTS_A_BLOCK, typical_field
from validation.dummy_trials import DESIGN, needed, real_variance
from validation.public_trials import FEWEST_TO_HALVE, PublicField, trimmed

_PLOTS = [(2, 1), (1, 2), (2, 2), (4, 1), (1, 4), (3, 3)]
_BLOCKS = [(2, 5), (5, 2)]


def _error(grid: np.ndarray, plot: tuple[int, int]) -> float:
    """Nobody knows beforehand which way a block had best lie."""
    return float(np.mean([real_variance(grid, plot, block) for block in _BLOCKS]))


def curves(fields: list[PublicField]) -> pd.DataFrame:
    """By field: its grid, its error variance, and ln of that of larger plots over it."""
    rows = []
    for field in fields:
        grid = trimmed(next(iter(field.seasons.values())))
        if np.isfinite(grid).sum() >= FEWEST_TO_HALVE and (own := _error(grid, (1, 1))) > 0:
            logs = np.log([_error(grid, plot) / own for plot in _PLOTS])
            rows.append((field.source, grid, own, logs))
    return pd.DataFrame(rows, columns=["source", "grid", "variance", "logs"])


def with_typical_field(known: Calibration, fields: pd.DataFrame) -> Calibration:
    logs, plots = np.array(list(fields.logs)), [Rectangle(*plot) for plot in _PLOTS]

    def trial(theta: np.ndarray) -> Calibration:
        return replace(
            known, guess_nugget=float(expit(theta[0])), guess_length=float(np.exp(theta[1]))
        )

    def misses(theta: np.ndarray) -> np.ndarray:
        with using(trial(theta)):
            model = typical_field(Rectangle(1, 1), 1.0)
        within = [
            np.mean([dispersion_variance(model, plot, plot.times(*block)) for block in _BLOCKS])
            for plot in plots
        ]
        return logs - np.log(np.divide(within, 1 - 1 / PLOTS_A_BLOCK))

    bounds = [-4, -1], [4, 3]
    best = least_squares(lambda theta: np.nanmean(misses(theta), axis=0), [0, 1], bounds=bounds).x
    spread = np.sqrt(np.nanmean(np.square(misses(best) / np.log([plot.area for plot in plots]))))
    return replace(trial(best), guess_spread=float(spread))


def tried(field: pd.Series, others: pd.DataFrame) -> dict:
    with using(with_typical_field(constants(), others)):
        keys = {"cv": 100 * field.variance**0.5, "unit": {"x": 1, "y": 1}}
        plan = analyse(design=DESIGN | {"max_replications": 1000}, lazy=True, **keys).answer
    real = needed(real_variance(field.grid, (plan.units_x, plan.units_y), plan.block))
    return {"planned": plan.replications_same_season, "needed": real}


def summary(fields: list[PublicField], mapped: Callable = map) -> dict[str, float]:
    known = curves(fields)
    cases = [(field, known[known.source != field.source]) for _, field in known.iterrows()]
    each = pd.DataFrame(mapped(tried, *zip(*cases, strict=True))).dropna()
    return {
        "guessed_fields": len(each),
        "guessed_power": (each.planned >= each.needed).mean(),
        "guessed_replications": (each.planned / each.needed).median(),
    }
