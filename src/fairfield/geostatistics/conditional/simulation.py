"""Conditional simulation: an unconditional field, plus the kriging of the data less that field."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from fairfield.geostatistics.conditional.unconditional import SimulationPath, UnconditionalFields
from fairfield.geostatistics.kriging.kriger import Kriger
from fairfield.geostatistics.kriging.prediction import KrigingTask, at_places, over_shapes
from fairfield.geostatistics.kriging.regression import Kriged
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.supports import Supports
from fairfield.shared.arrays import Floats
from fairfield.shared.geometry import POINT, Rectangle
from fairfield.shared.long_tasks import LongTask
from fairfield.shared.seeds import generator
from fairfield.shared.threads import one_blas_thread

# So many values of realizations are drawn at once, and so many are kriged at once.
_VALUES_DRAWN, _VALUES_KRIGED = 26_000_000, 2_000_000
_MOST_AT_ONCE = 250
_MOST_RETURNED = 1_000_000_000


def simulate_conditional(
    model: Variogram,
    x: ArrayLike,
    y: ArrayLike,
    values: ArrayLike,
    to_x: ArrayLike,
    to_y: ArrayLike,
    realizations: int = 200,
    seed: int = 1,
    *,
    block: Rectangle | None = None,
    neighbours: int | None = None,
    support: Rectangle = POINT,
    covariates: Any = None,
    to_covariates: Any = None,
    threads: int | None = None,
) -> Floats:
    """Simulate Gaussian fields that honour the samples, by [realization, place].

    Their mean and variance are those of ``krige``, but each is as rough as the variogram says. So
    they answer what a smooth map cannot, such as the share of the area above a limit.

    Args:
        model: The point variogram, with or without a sill; with covariates, that of the residuals.
        x: The samples' places along x.
        y: Their places along y.
        values: Their values. A sample with NaN is left out.
        to_x: The targets' places along x. A regular grid, whole or in part, is by far the fastest.
        to_y: Their places along y.
        realizations: How many fields. The first ones do not depend on how many follow.
        seed: The same seed gives the same fields.
        block: Simulate the mean over this rectangle about each target, not a single sample.
        neighbours: Condition each target on so many of the nearest places; by default, on all.
        support: The area that each sample is the mean over.
        covariates: As for ``krige``.
        to_covariates: The same columns for the targets; of a block, their means over it.
        threads: By default, the cores in reach. The result does not depend on it.

    >>> fields = simulate_conditional(Variogram("linear"), [0, 4], [0, 0], [10, 30], [0, 1], [0, 0])
    >>> fields.shape, set(fields[:, 0].tolist()), round(fields[:, 1].mean())
    ((200, 2), {10.0}, 15)
    """
    task = at_places((x, y), values, (to_x, to_y), block, support, covariates, to_covariates)
    return _simulated(
        Kriger(model, task.samples, neighbours, threads, True), task, realizations, seed
    )


def simulate_areas(
    model: Variogram,
    shapes: ArrayLike,
    values: ArrayLike,
    to_shapes: ArrayLike,
    realizations: int = 200,
    seed: int = 1,
    *,
    neighbours: int | None = None,
    covariates: Any = None,
    to_covariates: Any = None,
    threads: int | None = None,
) -> Floats:
    """Simulate the means over some shapes, given those over others, by [realization, shape].

    It is to ``krige_areas`` what ``simulate_conditional`` is to ``krige``.

    Args:
        model: The point variogram, as for ``krige_areas``.
        shapes: What each value is the mean over: Shapely's points and polygons, mixed freely.
        values: One for each shape. A shape with NaN is left out.
        to_shapes: The targets.
        realizations: How many fields.
        seed: The same seed gives the same fields.
        neighbours: As for ``krige_areas``.
        covariates: As for ``krige``; of a polygon, their means over it.
        to_covariates: The same columns for the targets.
        threads: By default, the cores in reach. The result does not depend on it.

    >>> from shapely import box
    >>> halves, soil = [box(0, 0, 5, 10), box(5, 0, 10, 10)], Variogram("exponential", 8)
    >>> fields = simulate_areas(soil, [box(0, 0, 10, 10)], [30], halves, realizations=3)
    >>> fields.mean(axis=1).round(2).tolist()
    [30.0, 30.0, 30.0]
    """
    task = over_shapes(shapes, values, to_shapes, covariates, to_covariates)
    task = task._replace(targets=_as_blocks(task.targets))
    return _simulated(
        Kriger(model, task.samples, neighbours, threads, True), task, realizations, seed
    )


def _as_blocks(targets: Supports) -> Supports:
    """Take equal rectangles along x and y for blocks, which may then be simulated as a grid."""
    if not (len(targets) and targets.is_drawn.all() and targets.areas.all()):
        return targets
    bounds = shapely.bounds(targets.as_shapes())
    sides = bounds[:, 2:] - bounds[:, :2]
    ratios = np.column_stack([sides / sides[0], targets.areas / sides[0].prod()])
    equal = np.abs(ratios - 1).max() < 1e-6
    return Supports.alike(targets.places, Rectangle(*sides[0])) if equal else targets


def _is_whole(number: Any) -> bool:
    return isinstance(number, Real) and float(number).is_integer()


def _simulated(kriger: Kriger, task: KrigingTask, realizations: int, seed: int) -> Floats:
    most = _MOST_RETURNED // max(len(task.targets), 1)
    if not _is_whole(seed):
        raise ValueError(f"seed must be a whole number, not {seed!r}")
    if not (_is_whole(realizations) and 1 <= realizations <= most):
        raise ValueError(
            f"realizations must be a whole number from 1 to {most:,} for so many places, not "
            f"{realizations!r}. For more, call again with another seed"
        )
    fields = np.empty((int(realizations), len(task.targets)))
    if not fields.size:
        return fields
    progress = LongTask(len(fields), "realizations")
    simulation = Simulation(
        kriger, SimulationPath(task.targets, kriger.samples.supports), task.terms
    )
    for batch in simulation.batches(range(len(fields))):
        fields[batch] = simulation.draw([generator(seed, "realization", k) for k in batch])[0]
        progress.advance(len(batch))
    return fields


class Simulation:
    """Realizations at the targets of a ``path``, where the drift has these ``terms``."""

    def __init__(self, kriger: Kriger, path: SimulationPath, terms: Floats | None) -> None:
        self._kriger, self._targets = kriger, path.targets
        self._terms = np.empty((len(path.targets), 0)) if terms is None else terms
        with one_blas_thread():
            self._fields = UnconditionalFields(kriger, path)

    def batches(self, numbers: range) -> list[range]:
        """Split some realizations into batches that fit in memory."""
        places = len(self._targets) + len(self._kriger.samples)
        size = int(np.clip(_VALUES_DRAWN // places, 1, _MOST_AT_ONCE))
        return [numbers[start : start + size] for start in range(0, len(numbers), size)]

    def draw(
        self, streams: Sequence[np.random.Generator], changes: Floats | float = 0.0
    ) -> tuple[Floats, Kriged]:
        """Return a realization for each random stream, and the kriging of the samples.

        Each may honour values of its own: the samples' plus ``changes``, by [realization, place].
        """
        with one_blas_thread():
            fields, at_samples = self._fields.draw(streams)
        values, count = self._kriger.samples.values, len(self._targets)
        sets, kriged = np.vstack([values, values + changes - at_samples]).T, np.empty((3, count))
        step = _VALUES_KRIGED // (len(streams) + 1)
        for part in (slice(start, start + step) for start in range(0, count, step)):
            found = self._kriger.predict_sets(sets, self._targets.take(part), self._terms[part])
            kriged[:, part] = found.estimates[0], found.variances, found.multipliers
            fields[:, part] += found.estimates[1:]
        if np.isscalar(changes):
            # At a sample, the sum would be off by its rounding.
            fields[:, kriged[1] == 0] = kriged[0, kriged[1] == 0]
        return fields, Kriged(*kriged)
