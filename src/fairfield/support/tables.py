"""The auxiliary-function and dispersion tables: one block of rows for each point model."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from fairfield.config.base import Counts, FixedSides
from fairfield.errors import InputError
from fairfield.field import Field
from fairfield.models.variogram import Variogram
from fairfield.support.dispersion import INFINITE, Means, dispersion
from fairfield.support.plots import candidate_plots, field_means, plot_means
from fairfield.support.uncertainty import Resampler


def auxiliary_table(
    models: Mapping[str, Variogram],
    field: Field,
    outline: pd.DataFrame,
    max_units: Counts | None,
    fixed: FixedSides,
    method: str,
) -> pd.DataFrame:
    """F, 1 − F and w / W of each candidate plot, and of the field."""
    least = (max_units.x, max_units.y) if max_units else (1, 1)
    # The approximations do not reach to long, thin plots.
    units_x, units_y = candidate_plots(
        field, least, method == "exact", (fixed.x or 1, fixed.y or 1)
    )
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
            plots = plot_means(model, field, units_x, units_y, method)
            whole = field_means(model, field, outline, method)
        except InputError as error:
            raise InputError(f"hypothesis '{name}': {error}") from None
        means = dict(zip(Means._fields, np.hstack([plots, whole]), strict=True))
        blocks.append(pd.DataFrame({"hypothesis": name, **shapes, **means}))
    return pd.concat(blocks, ignore_index=True)


def dispersion_table(
    models: Mapping[str, Variogram], auxiliary: pd.DataFrame, spectra: pd.DataFrame, seed: int
) -> pd.DataFrame:
    """V(W, W0) of each candidate plot in the field, and in an infinite one if there is a sill."""
    blocks = []
    for name, model in models.items():
        rows = auxiliary[auxiliary.hypothesis == name]
        plots, whole = rows[rows.region == "plot"], rows[rows.region == "field"]
        inside, domain = (Means(*part[list(Means._fields)].to_numpy().T) for part in (plots, whole))
        variance = dispersion(model, inside, domain)
        limits = Resampler(spectra, name, seed).limits(plots.units_x, plots.units_y, variance)
        blocks.append(
            plots[["hypothesis", "units_x", "units_y", "width", "height"]].assign(
                variance=variance,
                lower=limits[0],
                upper=limits[1],
                variance_infinite=dispersion(model, inside, INFINITE) if model.has_sill else np.nan,
            )
        )
    return pd.concat(blocks, ignore_index=True)
