"""A dataset's kriging variances, grid plans and weights. Samples have the support of its unit."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import astuple, dataclass, fields
from itertools import product

import numpy as np
import pandas as pd

from fairfield.geostatistics.kriging.ordinary import grid_kriging_variance, ordinary_kriging
from fairfield.geostatistics.kriging.spacing import (
    GridPlan,
    samples_needed,
    spacing_range,
    widest_spacing,
)
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.dispersion import dispersion_variance
from fairfield.shared.field import Field
from fairfield.shared.geometry import Rectangle

Search = Callable[[Variogram, int, float], GridPlan]


@dataclass(frozen=True)
class Grids:
    """Grids of one ``aspect``, kriged to a ``block`` under each model and count of neighbours."""

    field: Field
    models: Mapping[str, Variogram]
    neighbours: Sequence[int]
    aspect: float
    block: Rectangle | None

    def variances(self, spacings: Sequence[float]) -> pd.DataFrame:
        unit, extent = self.field.unit, self.field.extent
        closest, widest = spacing_range(extent, unit, self.aspect, 0.01)
        spread = np.geomspace(1.05 * closest, max(widest / 2, 2 * closest), 8)
        steps = spacings or dict.fromkeys(float(f"{step:.2g}") for step in spread)
        rows = []
        for (name, model), count, step in product(self.models.items(), self.neighbours, steps):
            sill = dispersion_variance(model, unit) if model.has_sill else math.nan
            pitch = (step, step * self.aspect)
            variance = grid_kriging_variance(model, pitch, count, block=self.block, support=unit)
            errors = (variance, math.sqrt(variance), variance / sill if sill else math.nan)
            rows.append((name, count, *pitch, samples_needed(extent, *pitch), *errors))
        grid = ["hypothesis", "neighbours", "spacing_x", "spacing_y", "samples"]
        table = pd.DataFrame(rows, columns=[*grid, "variance", "standard_error", "standardized"])
        target = self.block or unit
        return table.assign(width=target.width, height=target.height)

    def plans(self, targets: Sequence[float], search: Search | None = None) -> pd.DataFrame:
        """Tabulate the widest grid that meets each target.

        For the largest error inside a grid, unless another ``search`` is given.
        """
        grid: dict = {"aspect": self.aspect, "block": self.block, "support": self.field.unit}
        rows = []
        for (name, model), count, target in product(self.models.items(), self.neighbours, targets):
            if search:
                plan = search(model, count, target)
            else:
                plan = widest_spacing(model, target, self.field.extent, count, **grid)
            rows.append((name, count, target, *astuple(plan)))
        columns = ["hypothesis", "neighbours", "target", *(each.name for each in fields(GridPlan))]
        texts = dict.fromkeys(("hypothesis", "status", "note"), "str")
        return pd.DataFrame(rows, columns=columns).astype(dict.fromkeys(columns, "float64") | texts)

    def weights(self, x: Sequence[float], y: Sequence[float]) -> pd.DataFrame:
        rows = []
        for name, model in self.models.items() if x else ():
            found = ordinary_kriging(model, x, y, block=self.block, support=self.field.unit)
            samples = zip(x, y, found.weights, strict=True)
            rows += [(name, *sample, found.variance) for sample in samples]
        types = {"hypothesis": "str"} | dict.fromkeys(("x", "y", "weight", "variance"), "float64")
        return pd.DataFrame(rows, columns=list(types)).astype(types)
