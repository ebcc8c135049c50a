"""The picture for the choice of a sampling grid."""

import pandas as pd

from fairfield.reports.canvas import COLOURS, DASHES, INK, Picture, logarithmic, new_axes
from fairfield.shared.field import Field
from fairfield.shared.words import labelled, size


def error_against_spacing(field: Field, variances: pd.DataFrame, plans: pd.DataFrame) -> Picture:
    target = size(variances.width.iloc[0], variances.height.iloc[0], field.length_unit)
    picture, axes = new_axes(
        "kriging",
        f"The largest error of kriging to {target}, inside a grid of samples.",
        labelled("spacing along x", field.length_unit),
        f"standard error of {field.value_label}",
    )
    groups = variances.sort_values("spacing_x").groupby(["hypothesis", "neighbours"])
    for place, ((name, count), rows) in enumerate(groups):
        style: dict = {"color": COLOURS[place % 6], "linestyle": DASHES[place % 4], "marker": "."}
        axes.plot(
            rows.spacing_x, rows.standard_error, label=f" {name}, {count} neighbours", **style
        )
    met = plans[plans.status == "ok"]
    if len(met):
        axes.plot(met.spacing_x, met.standard_error, "D", color=INK, label="meets a target")
    axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    logarithmic(axes, "x")
    axes.legend(loc="lower right")
    return picture
