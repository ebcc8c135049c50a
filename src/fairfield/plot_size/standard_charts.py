"""The papers' charts and tables, which depend on no data. Sizes are areas over length squared."""

from itertools import product

import numpy as np
import pandas as pd

from fairfield.geostatistics.kriging.ordinary import grid_kriging_variance, ordinary_kriging
from fairfield.geostatistics.kriging.transect import transect_kriging
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.dispersion import INFINITE, dispersion, rectangle_means
from fairfield.geostatistics.support.plots import shapes_up_to
from fairfield.geostatistics.variography.power_law import heterogeneity_indices
from fairfield.plot_size import cost_laws
from fairfield.plot_size.heterogeneity import geometric_index
from fairfield.shared.geometry import Rectangle

WITH_SILL = ("spherical", "exponential", "gaussian", "michaelis_menten")
_SIZES = 10 ** np.linspace(-3, 3, 61)
_SIZE_RATIOS = (1 / 20, 1 / 4, 2, 4, 10, 20)
_SIDES = np.arange(1, 9)


def standard_charts() -> dict[str, pd.DataFrame]:
    indices = _indices()
    return {
        "auxiliary_chart": _auxiliary(),
        "variance_ratios": _variance_ratios(indices),
        "b_chart": indices,
        "shape_effects": _shape_effects(),
        "relative_costs": _relative_costs(indices),
        "cost_peaks": _cost_peaks(indices),
        "kriging_chart": _kriging(),
        "transects": _transects(),
    }


def _auxiliary() -> pd.DataFrame:
    """Tabulate the auxiliary function, as in Zhang et al. (1990), Figs. 3 to 5."""
    blocks = []
    for model, shape in product((*WITH_SILL, "linear"), (1, 5, 10, 20, 40)):
        sides = np.sqrt(_SIZES * shape), np.sqrt(_SIZES / shape)
        means = rectangle_means(Variogram(model), *sides, "exact")
        rest = np.nan if model == "linear" else means.complement
        chart = {"model": model, "shape": shape, "size": _SIZES, "F": means.F, "complement": rest}
        blocks.append(pd.DataFrame(chart))
    return pd.concat(blocks, ignore_index=True)


def _square_variances(model: str, size: float, sides: np.ndarray) -> np.ndarray:
    side = sides * np.sqrt(size)
    variogram = Variogram(model)
    return dispersion(variogram, rectangle_means(variogram, side, side, "exact"), INFINITE)


def _indices() -> pd.DataFrame:
    """Tabulate b for squares in an infinite field (Zhang et al. 1990, Fig. 7; 1994, Fig. 4)."""
    rows = []
    for model, size in product(WITH_SILL, np.union1d(_SIZES, [0.05, 0.5, 5])):
        b_r = geometric_index(Variogram(model), Rectangle(size**0.5, size**0.5), None, 100)
        line = heterogeneity_indices(_SIDES, _SIDES, _square_variances(model, size, _SIDES))
        rows.append((model, size, b_r, line.b, float(cost_laws.optimum_over_cost_ratio(b_r))))
    return pd.DataFrame(rows, columns=["model", "size", "b_R", "b", "optimum_over_cost_ratio"])


def _variance_ratios(indices: pd.DataFrame) -> pd.DataFrame:
    """Tabulate a spherical model's curve and two straight lines (Zhang et al. 1990, Fig. 6)."""
    blocks, sides = [], np.linspace(1, 10, 37)
    for size in (0.05, 0.5, 5):
        exact = _square_variances("spherical", size, sides)
        line = heterogeneity_indices(_SIDES, _SIDES, _square_variances("spherical", size, _SIDES))
        b_r = indices.set_index(["model", "size"]).b_R["spherical", size]
        curves = {
            "exact": exact / exact[0],
            "by_b_R": sides ** (-2 * b_r),
            "by_regression": line.intercept / exact[0] * sides ** (-2 * line.b),
        }
        blocks.append(pd.DataFrame({"size": size, "units": sides**2} | curves))
    return pd.concat(blocks, ignore_index=True)


def _shape_effects() -> pd.DataFrame:
    """Tabulate the effect of a plot's shape, as in Zhang et al. (1994), Fig. 3."""
    x, y = shapes_up_to(10, 10)
    effect = cost_laws.shape_effect(0.3, 0.6, x, y)
    return pd.DataFrame(
        {"b_x": 0.3, "b_y": 0.6, "units_x": x, "units_y": y, "shape_effect": effect}
    )


def _relative_costs(indices: pd.DataFrame) -> pd.DataFrame:
    """Tabulate the cost of a plot of the wrong size, as in Zhang et al. (1994), Fig. 5."""
    table = indices[["model", "size", "b_R"]].merge(pd.DataFrame({"z": _SIZE_RATIOS}), "cross")
    return table.assign(relative_cost=cost_laws.relative_cost(table.b_R, table.z))


def _cost_peaks(indices: pd.DataFrame) -> pd.DataFrame:
    """Tabulate where a wrong size costs most (Eq. 19), with NaN if the model never has that b."""
    rows = []
    for (model, chart), z in product(indices.groupby("model", sort=False), _SIZE_RATIOS):
        b = float(cost_laws.costliest_index(z))
        size = 10 ** np.interp(b, chart.b_R, np.log10(chart["size"]), np.nan, np.nan)
        rows.append((model, z, b, size, float(cost_laws.relative_cost(b, z))))
    return pd.DataFrame(rows, columns=["model", "z", "b", "size", "relative_cost"])


def _kriging() -> pd.DataFrame:
    """Tabulate kriging variances as in Warrick and Myers (1987), Tables 2 and 3, and between."""
    cases = [(model, 0.0, count) for model in (*WITH_SILL, "linear") for count in (4, 25)]
    cases += [("spherical", nugget, 25) for nugget in (0.05, 0.1, 0.25, 0.5, 0.75)]
    ratios = (0.1, 0.14, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.85, 1, 1.2, 1.5, 2, 3, 5, 7, 10)
    rows = []
    for (model, nugget, count), ratio in product(cases, ratios):
        variance = grid_kriging_variance(Variogram(model, ratio, 1 - nugget, nugget), 1, count)
        rows.append((model, nugget, count, ratio, variance))
    columns = ["model", "relative_nugget", "neighbours", "length_over_spacing", "standardized"]
    return pd.DataFrame(rows, columns=columns)


def _transects() -> pd.DataFrame:
    """Krige ten samples a unit apart, under models of slope 1 at 0 (Hemyari and Nofziger 1987)."""
    x, rows = np.arange(-4.0, 6), []
    models = {("linear", np.inf): Variogram("linear")}
    for length in (2.0, 5.0, 20.0):
        models["spherical", length] = Variogram("spherical", length, length / 1.5)
        models["exponential", length] = Variogram("exponential", length, length)
    for (name, model), place in product(models.items(), np.linspace(0, 1, 21)):
        line = transect_kriging(Variogram("linear"), x, place)
        found = ordinary_kriging(model, x, 0 * x, (place, 0))
        gap = np.abs(found.weights - line.weights).max()
        rows.append((*name, place, found.variance, line.variance, gap))
    variances = ["variance", "closed_form_variance", "largest_weight_difference"]
    return pd.DataFrame(rows, columns=["model", "length", "place", *variances])
