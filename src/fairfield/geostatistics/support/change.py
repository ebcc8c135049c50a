"""Change of support and of field size: what a point model says of other supports and domains."""

import math
from collections.abc import Collection, Mapping
from itertools import product

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fairfield.geostatistics.models.hypothesis import COMBINED
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.dispersion import INFINITE, dispersion, support_means
from fairfield.geostatistics.support.regularization import regularized_variogram
from fairfield.geostatistics.support.same_type import at_support
from fairfield.shared.arrays import Floats
from fairfield.shared.domains.domain import Domain
from fairfield.shared.field import Field
from fairfield.shared.geometry import POINT, Rectangle

# A figure shows `combined`, the user's hypotheses, and so many of the best others.
RIVALS_DRAWN = 2
_DIRECTIONS = {"x": [0.0], "y": [90.0], "all": [11.25 + 22.5 * k for k in range(8)]}
# A curve between areas needs fewer lags, since averaging has smoothed it, and each costs more.
_LAGS_OF_POINTS, _LAGS_OF_AREAS = 100, 20
# The root of the first lag, as a share of the longest. At 0 itself γ is 0, whatever the nugget.
_FIRST = 1e-3
_AROUND_A_CORNER = (0.4, 0.6, 0.85, 0.98, 1, 1.02, 1.2, 1.4, 1.7)


def target_supports(field: Field, asked: list[Rectangle] | None) -> list[Rectangle]:
    """List the unit, then the supports asked for, or else squares of 2 and 4 steps.

    Those squares must fit twice along each side.
    """
    squares = [field.step.times(k, k) for k in (2, 4) if 2 * k <= min(field.steps)]
    return list(dict.fromkeys([field.unit, *(squares if asked is None else asked)]))


def same_type_model(model: Variogram, support: Rectangle, shorten: str, method: str) -> Variogram:
    """Return the variogram at a support by rules 2 and 3 of Bellehumeur et al. (1997)."""
    structures = [at_support(each, support, shorten, method) for each in model.structures]
    nugget = model.nugget * float(model.nugget_share(support.area))
    return Variogram.of(structures, nugget, support.area)


def variogram_curve(
    model: Variogram,
    support: Rectangle,
    direction: str | float,
    longest_lag: float,
    also_at: ArrayLike = (),
) -> pd.DataFrame:
    """Return ``lag`` and ``gamma`` of the variogram between supports, at enough lags to draw it.

    The first lag is just above 0. There gamma is about the nugget between points, and 0 between
    areas.

    Args:
        model: The point variogram.
        support: The support of one observation.
        direction: "x", "y", degrees anticlockwise from x, or "all" for the mean over angles.
        longest_lag: The lag at which the curve ends.
        also_at: Further lags that the curve must have.

    >>> soil = Variogram("spherical", length=25, partial_sill=23.4, nugget=2)
    >>> variogram_curve(soil, POINT, 45, 30).iloc[[0, -1]].to_numpy().round(3).tolist()
    [[0.0, 2.0], [30.0, 25.4]]
    """
    given = np.asarray(also_at, float)
    own = _drawn_lags(support, direction, longest_lag)
    repeated = np.isclose(own[:, None], given, rtol=1e-9, atol=0).any(axis=1)
    lags = np.union1d(given, own[~repeated])
    return pd.DataFrame({"lag": lags, "gamma": _gamma_along(model, support, direction, lags)})


def curve_table(
    models: Mapping[str, Variogram],
    rules: Mapping[str, str],
    field: Field,
    supports: list[Rectangle],
    method: str,
    empirical: pd.DataFrame,
    drawn: Collection[str],
) -> pd.DataFrame:
    """Tabulate the exact regularized variogram and the same-type one. ``all`` averages angles.

    At the unit's support, each direction of the ``empirical`` variogram has a curve. Those of the
    ``drawn`` hypotheses have more lags, and reach its last one.
    """
    last_lags = empirical.groupby("direction", sort=False).lag.max().to_dict()
    rows: list[tuple] = []
    for support in supports:
        observed = last_lags if support == field.unit else {}
        usual = {each: _usual_lags(field, support, each) for each in [*_DIRECTIONS, *observed]}
        same_type = {
            name: same_type_model(model, support, rules[name], method)
            for name, model in models.items()
        }
        for (name, model), (direction, lags) in product(models.items(), usual.items()):
            # More lags take time, so only the curves that figures show have them.
            if (support == field.unit and name in drawn) or (name, direction) == (COMBINED, "x"):
                longest = max(lags[-1], observed.get(direction, 0.0))
                curve = variogram_curve(model, support, direction, longest, lags)
                lags, exact = curve.lag.to_numpy(), curve.gamma.to_numpy()
            else:
                exact = _gamma_along(model, support, direction, lags)
            alike = _gamma_along(same_type[name], POINT, direction, lags)
            keys = (name, support.width, support.height, direction)
            rows += [(*keys, *row) for row in zip(lags, exact, alike, strict=True)]
    columns = ["hypothesis", "width", "height", "direction", "lag", "gamma", "gamma_same_type"]
    return pd.DataFrame(rows, columns=columns)


def _gamma_along(
    model: Variogram, support: Rectangle, direction: str | float, lags: Floats
) -> Floats:
    cos, sin = _unit_vectors(direction)
    dx, dy = np.outer(lags, cos).ravel(), np.outer(lags, sin).ravel()
    return regularized_variogram(model, support, dx, dy).reshape(len(lags), -1).mean(axis=1)


def _unit_vectors(direction: str | float) -> tuple[Floats, Floats]:
    """Return the cosine and the sine of each angle that a direction stands for."""
    angles = np.radians(_DIRECTIONS.get(str(direction)) or [float(direction)])
    return np.cos(angles).round(15), np.sin(angles).round(15)


def _drawn_lags(support: Rectangle, direction: str | float, longest: float) -> Floats:
    """List lags that are closest near 0, and where two supports cease to overlap."""
    if not support.area:
        return longest * np.linspace(_FIRST, 1, _LAGS_OF_POINTS) ** 2
    cos, sin = _unit_vectors(direction)
    # The nugget gives the curve a corner at each of these lags.
    corners = 1 / np.maximum(np.abs(cos) / support.width, np.abs(sin) / support.height)
    around = corners * _AROUND_A_CORNER if len(corners) == 1 else np.unique(corners.round(12))
    lags = np.append(
        longest * np.linspace(_FIRST, 1, _LAGS_OF_AREAS) ** 2, around[around < longest]
    )
    return _distinct(lags)


def _usual_lags(field: Field, support: Rectangle, direction: str) -> Floats:
    """List lags to half the field's diagonal: fractions and multiples of the support, and steps."""
    reach = field.extent.diagonal / 2
    side, step = (
        {"x": r.width, "y": r.height}.get(direction, math.sqrt(r.area))
        for r in (support, field.step)
    )
    long = step * np.rint(np.geomspace(1, max(reach / step, 2), 16))
    near = (side or step) * np.array([0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5])
    every = _distinct(np.array([*near, *step * np.arange(1, 9), *long]))
    return every[every <= max(reach + step, 2 * side)]


def _distinct(lags: Floats) -> Floats:
    """Sort lags, and drop those that differ only by rounding."""
    lags = np.sort(lags)
    return lags[np.diff(lags, prepend=-1) > 1e-9 * lags]


def support_table(
    models: Mapping[str, Variogram],
    rules: Mapping[str, str],
    field: Field,
    domain: Domain,
    supports: list[Rectangle],
    method: str,
) -> pd.DataFrame:
    """Tabulate the variogram's parameters and the variance at each support, and the 1 / n law."""
    rows = []
    for name, model in models.items():
        whole = support_means(model, domain, method)
        means = [support_means(model, each, method) for each in supports]
        variances = [float(dispersion(model, each, whole)[0]) for each in means]
        at_unit = field.variance if field.observations else variances[0]
        for support, mean, variance in zip(supports, means, variances, strict=True):
            like = same_type_model(model, support, rules[name], method)
            sill = float(dispersion(model, mean, INFINITE)[0]) if model.has_sill else math.nan
            units = support.area / field.unit.area if field.unit.area else math.nan
            single = like.structures[0].length if len(like.structures) == 1 else math.nan
            # White noise measured over an area has no finite variance at a point.
            boundless = model.nugget and support == POINT and field.unit != POINT
            rows.append(
                {
                    "hypothesis": name,
                    "width": support.width,
                    "height": support.height,
                    "units": units,
                    "nugget": math.nan if boundless else like.nugget,
                    "partial_sill": like.structured_sill,
                    "length": single,
                    "effective_range": like.effective_range,
                    "relative_nugget": like.nugget / sill if sill > 0 else math.nan,
                    "sill": sill,
                    "variance": variance if domain.holds(support) else math.nan,
                    "variance_classical": at_unit / units if units > 0 else math.nan,
                    "model_only": not support.holds(field.unit),
                }
            )
    table = pd.DataFrame(rows)
    table.loc[table.nugget.isna(), ["relative_nugget", "sill", "variance"]] = math.nan
    return table


def field_size_table(
    models: Mapping[str, Variogram],
    field: Field,
    supports: list[Rectangle],
    others: list[Rectangle],
    method: str,
) -> pd.DataFrame:
    """Tabulate V(W, W0) of each support in the field, in other domains and in an infinite one."""
    domains = list(dict.fromkeys([field.extent, *others]))
    rows = []
    for name, model in models.items():
        fields = [(d, support_means(model, d, method)) for d in domains]
        for support in supports:
            plot = support_means(model, support, method)
            sized = [(d.width, d.height, means, d.holds(support)) for d, means in fields]
            for *sides, means, holds in [*sized, (math.inf, math.inf, INFINITE, model.has_sill)]:
                variance = float(dispersion(model, plot, means)[0]) if holds else math.nan
                rows.append((name, support.width, support.height, *sides, variance))
    columns = ["hypothesis", "width", "height", "domain_width", "domain_height", "variance"]
    return pd.DataFrame(rows, columns=columns)
