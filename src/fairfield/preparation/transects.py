"""The turning of an oblique transect, so that it is analysed as the same line along x."""

from dataclasses import replace

import numpy as np

from fairfield.shared.domains.survey_lines import oblique_angle
from fairfield.shared.georeference import turned_places
from fairfield.shared.placed import Placed
from fairfield.shared.record import Record


def along_its_line(placed: Placed, record: Record) -> Placed:
    """Give points on an oblique line an x from its start, and a y across it. Leave any others."""
    places = placed.units[["x", "y"]].to_numpy()
    if not (placed.located and (angle := oblique_angle(places))):
        return placed
    middle = places.mean(axis=0)
    turned = turned_places(places - middle, -angle)
    start = np.array([[turned[:, 0].min(), 0.0]])
    # Without the rounding, samples that are exactly in line would no longer be.
    x, y = (turned - start).round(9).T + 0.0
    where = placed.georeference.moved(*(middle + turned_places(start, angle)[0]))
    record.warn(
        f"The samples lie on a line at {angle % 180:.1f}° from x, so the area is a strip along it. "
        "In the figures, and for any `unit`, `block` or `angle`, x runs along the line. "
        "Predictions and new places keep your coordinates. For a wider area, give a `boundary`."
    )
    units = placed.units.assign(x=x, y=y)
    return replace(placed, units=units, georeference=replace(where, angle=angle))
