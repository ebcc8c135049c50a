"""Each printed figure, with the one that a ready-made config gives for it."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from fairfield import Rectangle, Variogram, auxiliary_function, grid_kriging_variance
from fairfield.geostatistics.variography.power_law import law_variance
from fairfield.plot_size.cost_laws import optimum_over_cost_ratio
from fairfield.plot_size.heterogeneity import additivity_test
from validation import printed


class Figure(NamedTuple):
    """``why`` explains a difference beyond the rounding of the printed figure."""

    what: str
    printed: str
    computed: float
    why: str = ""

    @property
    def decimals(self) -> int:
        return len(self.printed.partition(".")[2])

    @property
    def agrees(self) -> bool:
        return abs(self.computed - float(self.printed)) <= 0.501 * 10**-self.decimals


def table(results: Path, dataset: str, name: str, **equal: object) -> pd.DataFrame:
    rows = pd.read_parquet(results / "datasets" / dataset / f"{name}.parquet")
    return rows[(rows[list(equal)] == pd.Series(equal)).all(axis=1)] if equal else rows


def zhang_1990(results: Path) -> list[Figure]:
    exact, rational = (
        table(results, name, "auxiliary").F.iloc[0]
        for name in ("worked_example", "worked_example_rational")
    )
    chart = pd.read_parquet(results / "studies/charts/b_chart.parquet")
    b_r = chart[(chart.model == "spherical") & np.isclose(chart["size"], 0.01)].b_R.item()
    found = [
        Figure("F, spherical, 2.4 × 1.2", "0.727", exact),
        Figure("the same by Eq. 22", "0.726", rational),
        Figure("b_R, spherical, w/a² = 0.01", "0.096", b_r, "The paper reads it from a chart."),
    ]
    unsure = "The last digit differs by 1. The paper does not give its field or its plot sizes."
    for crop, b in (("wheat", "0.44"), ("cotton", "0.38")):
        for model in ("michaelis_menten", "exponential"):
            row = table(results, crop, "heterogeneity", source=f"{crop}_{model}")
            found.append(Figure(f"Table 8, b, {crop}, {model}", b, row.b.item(), unsure))
    sizes = table(results, "soil_moisture", "field_sizes", hypothesis="combined")
    variances = sizes.variance.set_axis((sizes.domain_width * sizes.domain_height / 1500).round())
    for size, variance, why in (
        (np.inf, "4.14", "The last digit differs by 1. Adaptive quadrature also gives 4.1335."),
        (1000, "4.13", ""),
        (100, "4.07", ""),
        (10, "3.59", ""),
        (5, "2.86", "A misprint: 2.86 is the value for 4 W."),
        (2, "1.79", ""),
    ):
        found.append(Figure(f"Table 9, W0 = {size:g} W", variance, variances[size], why))
    return found


def zhang_1994(results: Path) -> list[Figure]:
    law = table(results, "wheat", "heterogeneity", source="observed").iloc[0]
    first = table(results, "wheat", "block_variances").variance.iloc[0]
    along_x, along_y, square = first * law_variance(law.b_x, law.b_y, [4, 1, 2], [1, 4, 2])
    slip = "An arithmetic error: the paper's own 0.210 / 4^0.359 is 0.128."
    found = [
        Figure("Table 2, V1", "0.210", first),
        Figure("Table 2, b_x", "0.607", law.b_x),
        Figure("Table 2, b_y", "0.359", law.b_y),
        Figure("Table 2, b_s", "0.960", law.b_s),
        Figure("Eq. 7, variance of 4 × 1", "0.0904", along_x),
        Figure("Eq. 8, variance of 1 × 4", "0.125", along_y, slip),
        Figure("Eq. 9, variance of 2 × 2", "0.107", square),
        Figure("Eq. 10, the same by b_s", "0.108", first / 2**law.b_s),
        Figure("Eq. 26, n / K from the printed b_x", "3.85", float(optimum_over_cost_ratio(0.794))),
    ]
    indices = pd.DataFrame([*printed.INDICES.values(), printed.COTTON_INDICES])
    test = additivity_test(indices.set_axis(["b_x", "b_y", "b_s"], axis=1)).iloc[0]
    why = "The paper's text does not follow from its own Table 3."
    return [
        *found,
        Figure("t, from the printed Table 3", "1.313", test.t, why),
        Figure("its slope", "0.971", test.slope, why),
        Figure("its r²", "0.854", test.r_squared, why),
    ]


def christidis(results: Path) -> list[Figure]:
    why = "The public data differ a little from the paper's."
    blocks = table(results, "christidis", "block_variances")
    law = table(results, "christidis", "heterogeneity", source="observed").iloc[0]
    best = table(results, "christidis", "optimum_plots", method="anisotropic", source="observed")
    tail = f"{why} The paper also does not say which blocks it regressed."
    return [
        Figure("Table 4, V1", "192", blocks.variance.iloc[0], why),
        Figure("Christidis, b_x", "0.794", law.b_x, tail),
        Figure("Eq. 26, n / K from the data", "3.85", best.units_x.item(), "It follows from b_x."),
    ]


def bellehumeur_1997(results: Path) -> list[Figure]:
    point = table(results, "pasoh", "point_models", hypothesis="combined").iloc[0]
    supports = table(results, "pasoh", "supports", hypothesis="combined").set_index("width")
    found = [
        Figure("point length", "33.0", point.length),
        Figure("point partial sill", "0.0163", point.partial_sill),
    ]
    model, why = Variogram("exponential", point.length), "The paper averages random lags."
    for side, share, within in (
        (5, "0.0755", "0.00123"),
        (10, "0.143", "0.00234"),
        (20, "0.263", "0.00429"),
    ):
        mean = auxiliary_function(model, Rectangle(side, side))
        found.append(Figure(f"Table 2, F, {side} m", share, mean, why))
        found.append(Figure(f"Table 2, γ̄, {side} m", within, mean * point.partial_sill, why))
    why = "The paper adds figures that it has rounded."
    for side, *row in ((10, "0.0112", "0.0140", "0.0252"), (20, "0.00279", "0.0120", "0.0148")):
        for key, value in zip(("nugget", "partial_sill", "sill"), row, strict=True):
            found.append(Figure(f"Table 3, {key}, {side} m", value, supports[key][side], why))
    return found


def kriging_differences(results: Path) -> pd.DataFrame:
    """The largest difference in each printed column of Warrick and Myers's Tables 2 and 3."""
    keys = ["model", "relative_nugget", "neighbours", "length_over_spacing"]
    chart = pd.read_parquet(results / "studies/charts/kriging_chart.parquet").set_index(keys)
    rows = []
    for case, column in printed.KRIGING.items():
        computed = [chart.standardized[(*case, ratio)] for ratio in printed.LENGTHS_OVER_SPACING]
        rows.append((*case, column[4], computed[4], np.abs(np.subtract(computed, column)).max()))
    return pd.DataFrame(
        rows, columns=[*keys[:3], "printed at 2", "computed at 2", "largest difference"]
    )


def cover_loam() -> list[Figure]:
    model, why = Variogram("spherical", 101, 604, 187), "The paper takes the nearest table entry."
    return [
        Figure(f"cover loam, {spacing} m", value, grid_kriging_variance(model, spacing), why)
        for spacing, value in ((25, "340"), (50, "510"))
    ]


def classic_trials(results: Path) -> pd.DataFrame:
    """Printed and observed indices, and those predicted by `combined` and by the ladder alone."""
    rows = []
    for name, row in printed.INDICES.items():
        laws = table(results, name, "heterogeneity").set_index("source")
        sources = {"printed": dict(zip(("b_x", "b_y", "b_s"), row, strict=True))}
        sources |= {source: laws.loc[source] for source in laws.index}
        keys = ("b", "b_x", "b_y", "b_s")
        rows.append({(s, k): each[k] for s, each in sources.items() for k in keys if k in each})
    return pd.DataFrame(rows, list(printed.INDICES), pd.MultiIndex.from_tuples(rows[0]))
