"""Change of support and of field size: what a point model says of other supports and domains."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd

from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.dispersion import INFINITE, dispersion, support_means
from fairfield.geostatistics.support.regularization import regularized_variogram
from fairfield.geostatistics.support.same_type import at_support
from fairfield.shared.arrays import Floats
from fairfield.shared.domains.domain import Domain
from fairfield.shared.field import Field
from fairfield.shared.geometry import POINT, Rectangle

_DIRECTIONS = {"x": np.zeros(1), "y": np.full(1, 90.0), "all": np.arange(11.25, 180, 22.5)}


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


def curve_table(
    models: Mapping[str, Variogram],
    rules: Mapping[str, str],
    field: Field,
    supports: list[Rectangle],
    method: str,
) -> pd.DataFrame:
    """Tabulate the exact regularized variogram and the same-type one. ``all`` averages angles."""
    blocks = []
    for support in supports:
        labels, dx, dy, place = _curve_lags(field, support)
        angles, exact, alike = np.bincount(place), [], []
        for name, model in models.items():
            approximate = same_type_model(model, support, rules[name], method)
            exact.append(np.bincount(place, regularized_variogram(model, support, dx, dy)) / angles)
            alike.append(np.bincount(place, approximate.gamma(dx, dy)) / angles)
        columns = {
            "hypothesis": [name for name in models for _ in angles],
            "width": support.width,
            "height": support.height,
            **{key: each * len(models) for key, each in labels.items()},
            "gamma": np.concatenate(exact),
            "gamma_same_type": np.concatenate(alike),
        }
        blocks.append(pd.DataFrame(columns))
    return pd.concat(blocks, ignore_index=True)


def _curve_lags(field: Field, support: Rectangle) -> tuple[dict, Floats, Floats, np.ndarray]:
    """List lags to half the field's diagonal: fractions and multiples of the support, and steps."""
    reach = field.extent.diagonal / 2
    lags: list[float] = []
    names, dx, dy, place = [], [], [], []
    for name, angles in _DIRECTIONS.items():
        side, step = (
            {"x": r.width, "y": r.height, "all": math.sqrt(r.area)}[name]
            for r in (support, field.step)
        )
        long = step * np.rint(np.geomspace(1, max(reach / step, 2), 16))
        near = (side or step) * np.array([0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5])
        every = np.sort([*near, *step * np.arange(1, 9), *long])
        every = every[np.diff(every, prepend=0) > 1e-9 * every]
        for lag in every[every <= max(reach + step, 2 * side)]:
            place += [len(lags)] * len(angles)
            names.append(name)
            lags.append(lag)
            dx.append(lag * np.cos(np.radians(angles)).round(15))
            dy.append(lag * np.sin(np.radians(angles)).round(15))
    labels = {"direction": names, "lag": lags}
    return labels, np.concatenate(dx), np.concatenate(dy), np.array(place)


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
