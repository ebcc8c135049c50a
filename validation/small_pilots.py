"""Plan a survey from a pilot of 48 quadrats, and set its cost against the least in hindsight."""

import io
import math
import subprocess
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from scipy.optimize import nnls
from scipy.special import logit, stdtrit

from fairfield import Rectangle, analyse, dispersion_variance
from fairfield.geostatistics.variography.blocks import block_variances
from fairfield.shared.calibration import Calibration, constants, using
from fairfield.shared.domains.shapes import rings_of
from fairfield.surveys.area import Area
from fairfield.surveys.places import Sampler
from fairfield.surveys.planned_survey import SurveyPlan
from fairfield.surveys.scales import Scales
from validation.public_trials import public_fields
from validation.surveys import Census, censuses

SAMPLES, PILOTS, _DRAWS, _PER_VISIT = 48, 30, 200, 4
_SHAPES = [(k, k) for k in (1, 2, 3, 4, 6, 8)] + [(4, 1), (1, 4), (8, 2), (2, 8), (16, 4), (4, 16)]
# Stands of the R package spatstat.data: what to take of each, its metres to a length, and its unit.
_OTHER_STANDS = {
    "Lansing, stems": ("lansing", "1", 281.6, 5),
    "Lansing, maples": ("lansing", "p$marks == 'maple'", 281.6, 10),
    "Paracou, stems": ("paracou", "1", 1, 10),
    "Waka, basal area": ("waka", "p$marks^2", 1, 5),
}


def other_stands() -> Iterator[Census]:
    for name, (stand, weight, metres, side) in _OTHER_STANDS.items():
        script = (
            f"p <- unclass(spatstat.data::{stand}); w <- p$window; write.csv(data.frame(x = p$x - "
            f"w$xrange[1], y = p$y - w$yrange[1], weight = 1 * ({weight}), width = diff(w$xrange), "
            "height = diff(w$yrange)))"
        )
        table = pd.read_csv(io.BytesIO(subprocess.check_output(["Rscript", "-e", script])))
        sides = metres * table[["width", "height"]].iloc[0].to_numpy()
        places = (metres * table[["x", "y"]].to_numpy()).clip(1e-3, sides - 1e-3)
        area = Area(shapely.box(0, 0, *sides))
        yield Census(name, places, table.weight.to_numpy(float), area, side, True, 20, ())


def _as_grid(census: Census) -> np.ndarray:
    side = census.side or np.diff(np.unique(census.places[:, 0])).min()
    col, row = (census.places // side).astype(int).T
    grid = np.full((row.max() + 1, col.max() + 1), 0.0 if census.stems else np.nan)
    grid[row, col] = 0
    np.add.at(grid, (row, col), census.weights)
    return grid


def patch_odds(grid: np.ndarray) -> float:
    """The log odds of the rungs against the nugget, from the variances of square blocks."""
    whole = Rectangle(*grid.shape[::-1])
    scales = Scales(Area(shapely.box(0, 0, whole.width, whole.height)), Rectangle(1, 1))
    sides = np.arange(1, min(max(min(grid.shape) // 3, 2), 8) + 1)
    seen = block_variances(grid, sides, sides).variance.to_numpy()
    terms = [[dispersion_variance(r, Rectangle(k, k), whole) for r in scales.rungs] for k in sides]
    sills = nnls(terms / seen[:, None], np.ones(len(seen)))[0]
    return float(logit(np.clip(sills[1:].sum() / sills.sum(), 0.02, 0.98)))


def known_odds(folder: Path) -> pd.DataFrame:
    named = censuses(folder / "surveys")
    rows = [(each.name, "wild", patch_odds(_as_grid(each))) for each in named]
    for field in public_fields(folder / "agridat"):
        if min((grid := next(iter(field.seasons.values()))).shape) >= 12:
            rows.append((field.name, "crop", patch_odds(grid)))
    return pd.DataFrame(rows, columns=["name", "kind", "odds"])


def with_prior(known: Calibration, odds: pd.DataFrame, without: str = "") -> Calibration:
    """The few forests and soils weigh as much as the many crops."""
    odds = odds[odds.name != without]
    weights = 1 / odds.groupby("kind").odds.transform("size")
    mean = float(np.average(odds.odds, weights=weights))
    spread = float(np.average((odds.odds - mean) ** 2, weights=weights) ** 0.5)
    return replace(known, patch_share=mean, patch_spread=spread)


def _errors(census: Census, scheme: str, plot: object, count: int, draws: int) -> np.ndarray:
    """Of the mean, in percent."""
    placer, tree = Sampler(census.area, scheme, plot, count), census.tree()
    random = np.random.default_rng(count)
    means = [census.measured(placer.draw(random), plot, tree).mean() for _ in range(draws)]
    return 100 * (np.array(means) / census.mean - 1)


def least_cost(census: Census) -> float:
    """Of the stratified designs of rectangles whose real standard error meets the margin."""
    least = math.inf
    for across, up in sorted(_SHAPES, key=math.prod, reverse=True):
        plot, price = Rectangle(across * census.side, up * census.side), _PER_VISIT + across * up
        if census.area.size >= 30 * plot.area and census.area.bounds.holds(plot.times(2, 2)):
            most = min(least / price, 0.9 * census.area.size / plot.area)
            least = min(least, price * _fewest(census, plot, most))
    return least


def _fewest(census: Census, plot: Rectangle, most: float) -> float:
    """Counts rise by a quarter, and the last two are interpolated. Infinite past ``most``."""
    counts, excesses = [4], [math.inf]
    while counts[-1] < most and excesses[-1] > 0:
        counts.append(min(math.ceil(1.25 * counts[-1]), int(most) + 1))
        error = np.sqrt(np.square(_errors(census, "stratified", plot, counts[-1], 400)).mean())
        excesses.append(math.log(stdtrit(counts[-1] - 1, 0.975) * error / census.margin))
    return np.interp(0, excesses[:-3:-1], counts[:-3:-1]) if excesses[-1] <= 0 else math.inf


def trial(census: Census, nested: bool, seed: int, known: Calibration) -> dict:
    random, survey = np.random.default_rng([SAMPLES, seed]), {"margin": census.margin}
    with using(known):
        places = None
        if nested:
            keys = {"boundary": [ring.tolist() for ring in rings_of(census.area.shape)]}
            keys |= {"unit": {"x": census.side, "y": census.side}, "pilot": {"samples": SAMPLES}}
            pilot = analyse(purpose="pilot", seed=seed, **keys)
            places = pilot.table("sample_places")[["x", "y"]].to_numpy()
        keys = {"hypotheses": ["exponential"], "places": places}
        plan = census.piloted(SAMPLES, random, survey=survey, **keys).answer
    errors = _errors(census, plan.scheme, plan.support, plan.samples, _DRAWS)
    return {"cost": plan.cost, "met": (np.abs(errors) <= census.margin).mean()}


def large_plots(census: Census, mapped: Callable = map) -> dict[str, float]:
    """From the whole census: how often each design with plots from 16 units meets its margin."""
    stems, bounds = pd.DataFrame(census.places, columns=["x", "y"]), census.area.bounds
    keys = {
        "extent": {"x": bounds.width, "y": bounds.height},
        "unit": dict.fromkeys("xy", census.side),
    }
    keys |= {"columns": {"x": "x", "y": "y"}, "survey": {"margin": census.margin}}
    designs = analyse(stems, layout="events", lazy=True, **keys).table("survey_designs")
    large = designs[designs.meets & (designs.width * designs.height >= 16 * census.side**2)]
    cases = [
        (census, row.scheme, SurveyPlan.from_columns(row).plot, row.samples, 1000)
        for _, row in large.iterrows()
    ]
    met = [
        (np.abs(each) <= census.margin).mean()
        for each in mapped(_errors, *zip(*cases, strict=True))
    ]
    return {"large_designs": len(met), "large_mean": np.mean(met), "large_worst": min(met)}


def summary(folder: Path, mapped: Callable = map) -> pd.DataFrame:
    odds, rows = known_odds(folder), {}
    groups: dict[str, Sequence[Census]] = {
        "development": [each for each in censuses(folder / "surveys") if each.stems],
        "held-out": list(other_stands()),
    }
    for kind, stands in groups.items():
        results = []
        for census, least in zip(stands, mapped(least_cost, stands), strict=True):
            known = with_prior(constants(), odds, census.name)
            cases = [
                (census, nested, seed, known) for nested in (True, False) for seed in range(PILOTS)
            ]
            each = pd.DataFrame(mapped(trial, *zip(*cases, strict=True)))
            results.append(each.assign(cost=each.cost / least, nested=each.index < PILOTS))
            rows[f"{census.name}, {census.side} m"] = _row(results[-1])
        rows[f"**All {kind}**"] = _row(pd.concat(results))
    return pd.DataFrame(rows).T


def _row(trials: pd.DataFrame) -> dict[str, str]:
    row = {}
    for name, own in (("nested", trials[trials.nested]), ("random", trials[~trials.nested])):
        row[f"{name}: cost / lowest cost"] = f"{own.cost.median():.2f}"
        row[f"{name}: margin met"] = f"{own.met.mean():.1%}"
    return row
