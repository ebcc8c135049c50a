"""The kriging error over a whole area, edges included, and the grid that meets a target for it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np
from scipy.optimize import brentq
from scipy.spatial import KDTree

from fairfield.geostatistics.kriging.solver import neighbourhood_weights
from fairfield.geostatistics.kriging.spacing import GridPlan, GridStatus, spacing_range
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.dispersion import rectangle_means
from fairfield.geostatistics.support.regularization import regularized_variogram
from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.errors import InputError
from fairfield.shared.geometry import Rectangle
from fairfield.shared.seeds import generator
from fairfield.surveys.area import Area

STATISTICS: dict[str, Callable[[Floats], float]] = {
    "mean": np.mean,
    "median": np.median,
    "p90": partial(np.quantile, q=0.9),
}
_STARTS = 8
_PLACES = 250
_MAX_NODES = 100_000
_CELLS_AT_ONCE = 2_000_000
_NARROWING = 3.0
_TOLERANCE = 0.005
_MAX_STRETCH = 4


@dataclass(frozen=True)
class GridKriging:
    """Kriging from samples of this ``support`` to a like one, or to the mean of a ``block``.

    The grid is turned by ``angle``. Its nodes and their variances are those ``on_its_axes``.
    """

    area: Area
    model: Variogram
    neighbours: int
    aspect: float
    support: Rectangle
    block: Rectangle | None
    angle: float = 0.0

    @property
    def on_its_axes(self) -> "GridKriging":
        if not self.angle:
            return self
        model = rotated_variogram(self.model, self.angle)
        return replace(self, area=self.area.turned(-self.angle), model=model, angle=0.0)

    def turns(self, stretch: bool) -> list["GridKriging"]:
        """List the grids to try: along x, along the area's sides, and along any anisotropy."""
        if any(each.along for each in self.model.structures):
            return [self]
        found = [self, replace(self, angle=round(self.area.side_angle, 1) % 90)]
        main = max(self.model.structures, key=lambda each: each.partial_sill, default=None)
        if main and main.ratio != 1:
            aspect = float(np.clip(main.ratio, 1 / _MAX_STRETCH, _MAX_STRETCH))
            along = round(main.angle, 1) % 180
            found.append(replace(self, angle=along, aspect=aspect if stretch else self.aspect))
        return list({(each.angle, each.aspect): each for each in found}.values())

    def nodes(self, spacing: float, shift: Floats) -> Floats:
        return self.area.centres(Rectangle(spacing, spacing * self.aspect), shift)

    def variances(self, nodes: Floats, spacing: float, targets: Floats) -> Floats:
        """Return the kriging variance at each target, from the nearest nodes of a grid."""
        from fairfield.geostatistics.kriging.neighbours import in_tiles

        count, pitch = min(self.neighbours, len(nodes)), np.array([spacing, spacing * self.aspect])
        near = KDTree(nodes).query(targets, list(range(1, count + 1)))[1]
        column, row = np.rint((nodes - nodes[0]) / pitch).astype(np.int64).T
        # Nodes are numbered in rows so wide that a difference of two numbers gives their lag.
        width = 2 * int(np.ptp(column)) + 1
        numbers = row * width + column
        toward = self._to_targets(nodes[near] - targets[:, None])
        # A tiny nugget keeps a smooth model that has none solvable.
        ridge = 1e-10 * max(toward.max(), 1e-300)

        def among(first: Integers, second: Integers) -> Floats:
            apart = np.abs(numbers[first] - numbers[second])
            return self._on_lattice(apart, width, pitch) + ridge * (apart > 0)

        order = in_tiles(targets)
        parts = np.array_split(order, 1 + len(targets) * count**2 // _CELLS_AT_ONCE)
        solved = (
            neighbourhood_weights(near[p], among, toward[p] + ridge / 2, checked=False)
            for p in parts
        )
        return np.concatenate([each.variances for each in solved])[np.argsort(order)]

    def _on_lattice(self, apart: Integers, width: int, pitch: Floats) -> Floats:
        """Return the semivariance between nodes whose numbers are so far ``apart``."""
        used = np.flatnonzero(np.bincount(apart))
        rows, gamma = (used + width // 2) // width, np.zeros(used[-1] + 1)
        lags = (used - rows * width) * pitch[0], rows * pitch[1]
        gamma[used] = regularized_variogram(self.model, self.support, *lags)
        return gamma[apart]

    def _to_targets(self, lags: Floats) -> Floats:
        """Return the semivariance between a sample and a target, by a Gauss rule over both."""
        model, sample, goal = self.model, self.support, self.block or self.support
        nodes, weights = np.polynomial.legendre.leggauss(6 if goal.area else 1)
        across, up = math.hypot(sample.width, goal.width), math.hypot(sample.height, goal.height)
        between = sum(
            weight_x
            * weight_y
            / 4
            * model.bare.gamma(lags[..., 0] + u * across / 2, lags[..., 1] + v * up / 2)
            for u, weight_x in zip(nodes, weights, strict=True)
            for v, weight_y in zip(nodes, weights, strict=True)
        )
        sides = [sample.width, goal.width], [sample.height, goal.height]
        own = rectangle_means(model, *sides, "exact")
        structured = model.structured_sill * np.maximum(between - own.F.mean(), 0.0)
        return structured + model.nugget * own.nugget_share.mean()

    def widest(self, target: float, statistic: str, seed: int) -> GridPlan:
        """Find the spacing at which a statistic of the kriging variance equals target².

        The statistic is taken over several random starts of the grid.
        """
        draws = generator(seed, "grid starts")
        starts = [(draws.random(2), self.area.at_random(_PLACES, draws)) for _ in range(_STARTS)]

        @cache
        def error(spacing: float) -> float:
            grids = [(self.nodes(spacing, shift), targets) for shift, targets in starts]
            if not all(len(nodes) for nodes, _ in grids):
                return math.inf
            each = [self.variances(nodes, spacing, targets) for nodes, targets in grids]
            return math.sqrt(STATISTICS[statistic](np.concatenate(each)))

        def plan(spacing: float, status: GridStatus, note: str) -> GridPlan:
            count = math.ceil(self.area.size / spacing**2 / self.aspect)
            return GridPlan(spacing, spacing * self.aspect, count, error(spacing), status, note)

        finest = spacing_range(self.area.bounds, self.support, self.aspect, 0.0)[0]
        finest = max(finest, math.sqrt(self.area.bounds.area / _MAX_NODES / self.aspect))
        good = bad = max(math.sqrt(self.area.size / 4 / self.aspect), finest)
        if error(bad) <= target:
            return plan(bad, GridStatus.ANY_SPACING, "Any grid meets this target.")
        while error(good) > target and good > finest:
            good, bad = max(good / _NARROWING, finest), good
        if (least := error(good)) > target:
            note = (
                f"This target is out of reach: no grid does better than {least:.3g}. Estimate "
                "means over larger blocks."
            )
            return GridPlan(math.nan, math.nan, None, least, GridStatus.OUT_OF_REACH, note)
        return plan(_last_within(error, target, good, bad), GridStatus.OK, "")


def rotated_variogram(model: Variogram, degrees: float) -> Variogram:
    """Return the variogram on axes that are rotated by this many degrees."""
    if not degrees:
        return model
    if any(each.along for each in model.structures):
        raise InputError(
            "a grid cannot turn under a variogram with `along`. Remove `sampling.angle`."
        )
    turned = (s if s.ratio == 1 else replace(s, angle=s.angle - degrees) for s in model.structures)
    return Variogram.of(turned, model.nugget, model.nugget_area)


def variogram_inflation(count: int) -> float:
    """Return the factor that raises a fitted variogram by one standard error of a variance.

    >>> round(variogram_inflation(150), 2)
    1.12
    """
    return math.exp(math.sqrt(2 / count))


def _last_within(error: Callable[[float], float], target: float, good: float, bad: float) -> float:
    """Search for the spacing at the target, and return the widest one tried that meets it."""
    met = [good]

    def excess(stretch: float) -> float:
        spacing = bad if stretch == 1 else good * (bad / good) ** stretch
        if error(spacing) <= target:
            met.append(spacing)
        # A grid that misses the area has an infinite error.
        return min(error(spacing) / target, 10.0) - 1

    brentq(excess, 0.0, 1.0, xtol=_TOLERANCE)
    return max(met)
