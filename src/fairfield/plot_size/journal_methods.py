"""The classical methods applied to a dataset, as rows beside the other optima."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from fairfield.plot_size import classical
from fairfield.plot_size.candidates import PlotStatus
from fairfield.plot_size.optimum import Optimum
from fairfield.shared.arrays import Floats
from fairfield.shared.field import Field
from fairfield.shared.grids.units import seasons_of

HATHEWAY_REPLICATIONS = 4
_NOTES = {
    PlotStatus.OK: "",
    PlotStatus.AT_EDGE: "The CV is still falling at the largest block, so there is no plateau "
    "to find.",
    PlotStatus.NO_DECLINE: "The CV does not fall with the size of the block.",
    PlotStatus.TOO_FEW_SIZES: f"The blocks have fewer than {classical.FEWEST_SIZES} different "
    "sizes, too few to fit this curve reliably.",
}
_CURVES = {"method": "str", "units": "float64", "cv": "float64"}
_HATHEWAY = dict.fromkeys(("replications", "difference", "units"), "float64")


class Aim(NamedTuple):
    """What Hatheway's method needs of a trial: a difference in percent, and the error's df."""

    difference: float
    alpha: float
    power: float
    error_df: Callable[[Floats], Floats]


class JournalMethods(NamedTuple):
    """Each method's optimum, the fits of those that have a CV curve, and two tables."""

    optima: dict[str, Optimum]
    fits: dict[str, classical.PlotSize]
    cv_curves: pd.DataFrame
    hatheway: pd.DataFrame


def journal_methods(
    field: Field, grid: Floats, blocks: pd.DataFrame, b: float, aim: Aim
) -> JournalMethods:
    """Return each method's optimum, the CV curves and Hatheway's table, for the observed ``b``.

    These methods are defined with variances that divide by n − 1, and so use those.
    """
    found, fits, curves = {}, {}, [pd.DataFrame(columns=list(_CURVES))]
    table = pd.DataFrame(columns=list(_HATHEWAY))
    if field.gridded and field.has_scale and not field.transform.changes_values:
        blocks = blocks[blocks.in_cv_curves].dropna(subset="cv")
        sizes, cv = blocks.units_x * blocks.units_y, blocks.cv / np.sqrt(1 - 1 / blocks.blocks)
        curves.append(pd.DataFrame({"method": "observed", "units": sizes, "cv": cv}))
        for method in classical.METHODS:
            if sizes.nunique() < 3:
                too_few = PlotStatus.TOO_FEW_SIZES
                found[method] = Optimum(status=too_few, note=_NOTES[too_few])
                continue
            fit = fits[method] = classical.optimum_plot_size(sizes, cv, method)
            found[method] = Optimum(fit.size, status=fit.status, note=_NOTES[fit.status])
            along = np.geomspace(1, sizes.max(), 60)
            curves.append(pd.DataFrame({"method": method, "units": along, "cv": fit.curve(along)}))
        variance = field.sample_variance
        rho = float(np.mean(list(map(classical.serpentine_autocorrelation, seasons_of(grid)))))
        size = classical.paranaiba_size(rho, variance, field.mean)
        found["paranaiba"] = Optimum(size, note=f"ρ = {rho:.2f}, on a walk along the rows.")
        if b > 0:
            table = _hatheway(b, 100 * math.sqrt(variance) / field.mean, field, aim)
            found["hatheway"] = _convenient(table, aim)
    lines = pd.concat([each.astype(_CURVES) for each in curves], ignore_index=True)
    return JournalMethods(found, fits, lines, table.astype(_HATHEWAY))


def _hatheway(b: float, cv: float, field: Field, aim: Aim) -> pd.DataFrame:
    """Tabulate Hatheway's plot size, with NaN where it would exceed the whole field."""
    differences = np.union1d([5, 10, 15, 20, 25, 30], aim.difference)
    count, difference = (each.ravel() for each in np.meshgrid(np.arange(2, 9), differences))
    df = aim.error_df(count.astype(float))
    quantiles = stdtrit(df, 1 - aim.alpha / 2) + stdtrit(df, aim.power)
    units = classical.hatheway_size(b, cv, count, difference, quantiles)
    units[units > field.observations / field.seasons] = math.nan
    return pd.DataFrame({"replications": count, "difference": difference, "units": units})


def _convenient(table: pd.DataFrame, aim: Aim) -> Optimum:
    row = (table.replications == HATHEWAY_REPLICATIONS) & (table.difference == aim.difference)
    units = table.units[row].iloc[0]
    note = f"For {HATHEWAY_REPLICATIONS} replications and a difference of {aim.difference:g}%"
    if math.isnan(units):
        return Optimum(
            status=PlotStatus.BEYOND_FIELD, note=f"{note}, a plot would exceed the whole field."
        )
    return Optimum(units, note=f"{note}.")
