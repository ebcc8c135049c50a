"""`fit_variogram`: the stages of the variogram, for arrays in memory."""

from collections.abc import Mapping
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fairfield.config.hypotheses import Hypothesis, default_hypotheses
from fairfield.config.loading import validated
from fairfield.config.sections import FittingSettings, VariogramSettings
from fairfield.geostatistics.fitting.evidence import Evidence
from fairfield.geostatistics.fitting.point_models import PointModels, fit_point_models
from fairfield.geostatistics.fitting.status import MEANINGS, Flag
from fairfield.geostatistics.models.formulas import MODEL_NAMES
from fairfield.geostatistics.models.hypothesis import AUTO, COMBINED
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.change import variogram_curve
from fairfield.geostatistics.variography.empirical import Variography
from fairfield.preparation.arrays import prepare_arrays
from fairfield.shared.errors import InputError, suggestion
from fairfield.shared.geometry import POINT, Rectangle
from fairfield.shared.threads import one_blas_thread
from fairfield.shared.words import fixed, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_defaults = cache(default_hypotheses)


def fit_variogram(
    x: ArrayLike,
    y: ArrayLike,
    values: ArrayLike,
    model: str | Mapping[str, Any] | None = None,
    support: Rectangle = POINT,
    *,
    method: str = AUTO,
    covariates: Any = None,
    edges: ArrayLike | None = None,
    trend: str = "none",
    seed: int = 1,
) -> "VariogramFit":
    """Fit a variogram to some values, and deduce its point model, as the pipeline does.

    Args:
        x: The places along x; of a support, its centre.
        y: The places along y, in the same unit of length.
        values: One for each place. NaN is a missing value.
        model: A name such as ``"spherical"``, or a hypothesis as in a config, such as
            ``{"model": "matern", "nugget": 0}``. With None, the default hypotheses are fitted, and
            the model is their `combined`.
        support: The area that each value is the mean over. Supports that lie edge to edge in rows
            and columns are taken as a grid.
        method: As the config's `fitting.method`.
        covariates: A frame with a row for each place. Text and categories are classes. The
            variogram is then that of the residuals, and by default is fitted by REML.
        edges: Of the lag bins. By default there are 15, up to half the diagonal.
        trend: As the config's `trend`. The variogram is then that of the residuals.
        seed: For the sample that the likelihood takes of many values.

    >>> from fairfield import simulate_samples
    >>> x, y = np.random.default_rng(1).uniform(0, 500, (2, 600))
    >>> soil = Variogram("spherical", length=60, partial_sill=4, nugget=1)
    >>> fit = fit_variogram(x, y, simulate_samples(soil, x, y)[0], "spherical")
    >>> round(fit.model.length), round(fit.model.sill, 1), fit.status
    (79, 4.8, 'ok')
    """
    fitting = validated(FittingSettings, {"method": method}, "fit_variogram")
    bins = {} if edges is None else {"edges": np.asarray(edges).tolist()}
    binning = validated(VariogramSettings, bins, "fit_variogram").binning
    field, domain, grid, points = prepare_arrays(x, y, values, support, trend, covariates)
    hypotheses = _hypotheses(model, field.gridded)
    stated = {name: keys.as_hypothesis(fitting.method) for name, keys in hypotheses.items()}
    empirical = Variography(field, grid, points, binning)
    evidence = Evidence(field, domain, grid, points, empirical, seed, (), covariates is not None)
    with one_blas_thread():
        return VariogramFit(fit_point_models(stated, evidence), empirical)


def _hypotheses(model: str | Mapping[str, Any] | None, gridded: bool) -> dict[str, Hypothesis]:
    defaults = _defaults(gridded)
    if model is None or model == COMBINED:
        return defaults
    if isinstance(model, str):
        if model not in (known := [*defaults, *MODEL_NAMES]):
            raise InputError(f"fit_variogram: unknown model '{model}'. {suggestion(model, known)}")
        return {model: defaults.get(model) or Hypothesis(model=model)}
    if not isinstance(model, Mapping):
        raise InputError(
            "fit_variogram: model must be a name, a mapping such as {'model': 'spherical', "
            f"'nugget': 0}}, or None, not a {type(model).__name__}."
        )
    hypothesis = validated(Hypothesis, dict(model), "fit_variogram: model")
    if not gridded and any(term.model == "nugget" for term in hypothesis.terms):
        raise InputError(
            "fit_variogram: the model has row or column effects, but these places are no grid. "
            "Give the `support` of a plot, or remove those structures."
        )
    return {hypothesis.model or "nested": hypothesis}


class VariogramFit:
    """What ``fit_variogram`` gives. It prints as the model, and how the fit went.

    Attributes:
        model: The point model.
        hypothesis: The name of the hypothesis that it is, or on a grid is pooled from.
        method: How it was fitted, as in the column `fit` of `point_models`.
    """

    def __init__(self, found: PointModels, empirical: Variography) -> None:
        self._found, self._empirical = found, empirical
        self.model: Variogram = found.combined.model
        self.hypothesis: str = found.basis
        self.method: str = found.combined.deduced.fit

    @cached_property
    def status(self) -> str:
        """`ok`, `given`, or flags joined by commas, as in the table `point_models`."""
        with one_blas_thread():
            return self._found.status(COMBINED)

    @property
    def aic(self) -> float:
        """Akaike's criterion, from the restricted likelihood. Lower is better, on the same data."""
        with one_blas_thread():
            return float(self._found.combined.aic)

    @property
    def empirical(self) -> pd.DataFrame:
        """The empirical variogram over all directions: lag, pairs and gamma."""
        return self._empirical.bins.copy()

    @property
    def point_models(self) -> pd.DataFrame:
        """The table of that name: every hypothesis that was fitted, and `combined`."""
        with one_blas_thread():
            return self._found.to_tables()["point_models"]

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the empirical variogram, and the model at the values' support. Return the axes.

        Args:
            ax: Where to draw. By default, in a new figure of pyplot.
        """
        from fairfield.reports.variogram_figures import draw_variogram

        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots()[1]
        points, support = self._empirical.bins, self._empirical.field.unit
        curves = {self._label: variogram_curve(self.model, support, "all", points.lag.max())}
        draw_variogram(ax, points, curves)
        ax.set(xlabel="lag", ylabel="semivariance")
        return ax

    @property
    def _label(self) -> str:
        return f"pooled {self.hypothesis}" if self.method == "pooled" else self.hypothesis

    def __str__(self) -> str:
        values = number(self._empirical.field.observations)
        how = f"{self.hypothesis}: {values} values, {self.method}, AIC {fixed(self.aic, 1)}"
        flags = [Flag(name) for name in self.status.split(", ")]
        return "\n".join([how, str(self.model), *(f"{flag}: {MEANINGS[flag]}" for flag in flags)])

    __repr__ = __str__
