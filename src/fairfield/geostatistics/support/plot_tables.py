"""The auxiliary-function and dispersion tables: one block of rows for each point model."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.support.dispersion import (
    INFINITE,
    SupportMeans,
    dispersion,
    support_means,
)
from fairfield.geostatistics.support.plots import candidate_plots, plot_means
from fairfield.shared.arrays import Integers
from fairfield.shared.domains.domain import Domain
from fairfield.shared.errors import InputError
from fairfield.shared.field import Field


def auxiliary_table(
    models: Mapping[str, Variogram],
    field: Field,
    domain: Domain,
    plots: tuple[Integers, Integers],
    method: str,
) -> pd.DataFrame:
    """Tabulate F, 1 − F and w / W of each plot, given as units along x and y, and of the field."""
    units_x, units_y = plots
    shapes = {
        "region": [*["plot"] * len(units_x), "field"],
        "units_x": np.append(units_x, field.steps[0]),
        "units_y": np.append(units_y, field.steps[1]),
        "width": np.append(units_x * field.step.width, field.extent.width),
        "height": np.append(units_y * field.step.height, field.extent.height),
    }
    blocks = []
    for name, model in models.items():
        try:
            parts = [plot_means(model, field, *plots, method), support_means(model, domain, method)]
        except InputError as error:
            raise InputError(f"hypothesis '{name}': {error}") from None
        means = dict(zip(SupportMeans._fields, np.hstack(parts), strict=True))
        blocks.append(pd.DataFrame({"hypothesis": name, **shapes, **means}))
    return pd.concat(blocks, ignore_index=True)


def dispersion_table(models: Mapping[str, Variogram], auxiliary: pd.DataFrame) -> pd.DataFrame:
    """Tabulate V(W, W0) of each plot in the field, and in an infinite one if there is a sill."""
    means = auxiliary[list(SupportMeans._fields)].to_numpy()
    finite, infinite = np.full((2, len(auxiliary)), np.nan)
    for name, rows in auxiliary.groupby("hypothesis").indices.items():
        model, plots, field = models[name], rows[:-1], rows[-1:]
        finite[plots] = dispersion(
            model, SupportMeans(*means[plots].T), SupportMeans(*means[field].T)
        )
        if model.has_sill:
            infinite[plots] = dispersion(model, SupportMeans(*means[plots].T), INFINITE)
    table = auxiliary[["hypothesis", "units_x", "units_y", "width", "height"]]
    table = table.assign(variance=finite, variance_infinite=infinite)
    return table[auxiliary.region == "plot"].reset_index(drop=True)


def with_fixed_sides(
    predicted: pd.DataFrame,
    fixed: tuple[int | None, int | None],
    models: Mapping[str, Variogram],
    field: Field,
    domain: Domain,
    method: str,
    further: Iterable[tuple[int, int]] = (),
) -> pd.DataFrame:
    """Add to a dispersion table the plots that it lacks: of a fixed side, and any ``further``."""
    listed = set(zip(predicted.units_x, predicted.units_y, strict=True))
    plots = candidate_plots(field, (1, 1), method == "exact", (fixed[0] or 1, fixed[1] or 1))
    wanted = dict.fromkeys([*zip(*plots, strict=True), *further])
    lacking = [plot for plot in wanted if plot not in listed]
    if not lacking:
        return predicted
    units_x, units_y = np.transpose(lacking)
    means = auxiliary_table(models, field, domain, (units_x, units_y), method)
    both = pd.concat([predicted, dispersion_table(models, means)], ignore_index=True)
    order = np.lexsort((both.units_y, both.units_x, pd.factorize(both.hypothesis)[0]))
    return both.iloc[order]
