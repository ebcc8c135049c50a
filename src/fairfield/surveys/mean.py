"""The sample size that meets a margin of error for the mean, and the cheapest design."""

import math
from itertools import product

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from fairfield.shared import limits
from fairfield.shared.errors import InputError
from fairfield.shared.geometry import Disc, Rectangle
from fairfield.surveys.precision import SampleVariancePrecision, VariogramPrecision, population_size
from fairfield.surveys.request import Costs, Plot, Request, Scheme

Precision = SampleVariancePrecision | VariogramPrecision
TYPES = {
    **dict.fromkeys(("scheme", "support", "shape"), "str"),
    **dict.fromkeys(("width", "height"), "float64"),
    **dict.fromkeys(("samples", "cores"), "int64"),
    **dict.fromkeys(("standard_error", "absolute_margin", "cost"), "float64"),
    **dict.fromkeys(("meets", "asked", "recommended"), "bool"),
    "power": "float64",
}
_CORES = (1, 2, 3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30, 40, 50, 75, 100)
_SIDES = (1, 2, 3, 4, 6, 8)
# The area must hold this many of a plot, for a sample of them to be a sample.
_MIN_PLOTS = 30


def design_table(precision: Precision, unit: Rectangle, request: Request) -> pd.DataFrame:
    """Tabulate the sample size for each scheme, plot and composite, then the sizes asked for."""
    costs = request.costs_for(unit)
    composites = {k for k in (*_CORES, request.max_cores) if k <= request.max_cores}
    options = product(
        Scheme, _plots(precision, unit, request), sorted(composites) if costs.per_analysis else [1]
    )
    rows = []
    for scheme, plot, cores in options if request.margin > 0 else ():
        design = _SurveyDesign(precision, request, costs, scheme, plot, cores)
        rows.append(design.row(design.required_sample_size()) | {"asked": False})
    for scheme, count in product(Scheme, request.samples):
        design = _SurveyDesign(precision, request, costs, scheme, unit, 1)
        rows.append(design.row(count) | {"asked": True})
    table = pd.DataFrame(rows, columns=list(TYPES))
    return table.assign(recommended=table.index == _cheapest(table, precision, request)).astype(
        TYPES
    )


def _plots(precision: Precision, unit: Rectangle, request: Request) -> list[Plot]:
    """List the plots to compare. Without a variogram, only the pilot's own can be used."""
    area = precision.area
    if request.supports and not unit.area:
        raise InputError("`survey.quadrats` and `radii` need the `unit` of the pilot. Give it.")
    for plot in request.supports:
        if not area.domain.holds(plot.bounds):
            raise InputError(
                f"the `survey` has a plot, {described(plot)}, that does not fit in the area. "
                "Remove it."
            )
    if isinstance(precision, SampleVariancePrecision):
        return [unit]
    if request.supports or not unit.area or (request.costs and request.costs.per_analysis):
        return list(request.supports) or [unit]
    shapes = [(k, k) for k in _SIDES] + [
        each for k in (1, 2, 4) for each in ((4 * k, k), (k, 4 * k))
    ]
    plots: list[Plot] = [unit.times(*shape) for shape in shapes[1:]]
    plots += [Disc(k * math.sqrt(unit.area / math.pi)) for k in _SIDES]
    roomy = (plot for plot in plots if _MIN_PLOTS * plot.area <= area.size)
    return [unit, *(plot for plot in roomy if area.domain.holds(plot.bounds.times(2, 2)))]


def described(plot: Plot) -> str:
    if isinstance(plot, Disc):
        return f"circle of radius {plot.radius:.4g}"
    return f"{plot.width:.4g} × {plot.height:.4g}" if plot.area else "point"


class _SurveyDesign:
    """One scheme, plot and number of cores.

    The cores of a composite come from all over the area, and are placed by the scheme.
    """

    def __init__(
        self,
        precision: Precision,
        request: Request,
        costs: Costs,
        scheme: Scheme,
        plot: Plot,
        cores: int,
    ) -> None:
        self.precision, self.request, self.scheme = precision, request, scheme
        self.plot, self.cores, self.price = plot, cores, costs.of_sample(plot, cores)

    def errors(self, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the standard error and the margin of error, for each sample size.

        The pilot's values included the laboratory's error, so that is first taken out.
        """
        places, laboratory = samples * self.cores, self.request.laboratory_error**2
        in_field = self.precision.variance_of_mean(self.scheme, self.plot, places)
        in_field = np.maximum(
            in_field - min(laboratory, self.precision.noise(self.plot)) / places, 0
        )
        error = np.sqrt(in_field + laboratory / samples)
        return error, error * stdtrit(samples - 1, (1 + self.request.confidence) / 2)

    def required_sample_size(self) -> int:
        """Return the fewest samples that meet the margin, or else the most that fit."""
        area, plot = self.precision.area, self.plot
        # Circles cannot fill the area, and nor can a grid of plots that are not square.
        room = population_size(area, plot) if self.scheme != Scheme.GRID else math.inf
        if plot.area and math.isinf(room):
            room = area.size / max(plot.bounds.width, plot.bounds.height) ** 2
        low, high = 1, int(max(min(room + 1e-6, limits.SAMPLES) // self.cores, 2))
        while high - low > 1:
            counts = np.unique(np.geomspace(low + 1, high, 24).round())
            met = self.errors(counts)[1] <= self.request.margin
            first = int(met.argmax()) if met.any() else len(counts) - 1
            low, high = int(counts[first - 1]) if first else low, int(counts[first])
        return high

    def row(self, samples: int) -> dict:
        error, margin = (each.item() for each in self.errors(np.array([float(samples)])))
        shape = (
            "circle" if isinstance(self.plot, Disc) else "rectangle" if self.plot.area else "point"
        )
        return {
            "scheme": self.scheme.value,
            "support": described(self.plot),
            "shape": shape,
            "width": self.plot.bounds.width,
            "height": self.plot.bounds.height,
            "samples": samples,
            "cores": self.cores,
            "standard_error": error,
            "absolute_margin": margin,
            "cost": samples * self.price,
            "meets": margin <= self.request.margin,
        }


def _cheapest(table: pd.DataFrame, precision: Precision, request: Request) -> int:
    """Return the row of the cheapest design that meets the margin, or else of the nearest.

    Among equal costs, the design that depends least on the variogram is chosen.
    """
    scheme = request.scheme or (
        Scheme.RANDOM if isinstance(precision, SampleVariancePrecision) else None
    )
    own = table[~table.asked.astype(bool) & ((table.scheme == scheme) | (scheme is None))]
    if own.empty:
        return -1
    safety = own.scheme.map({Scheme.STRATIFIED: 0, Scheme.RANDOM: 1, Scheme.GRID: 2})
    short = own.absolute_margin.where(~own.meets.astype(bool), 0.0)
    return int(own.index[np.lexsort((safety, (own.cost / own.cost.max()).round(9), short))[0]])
