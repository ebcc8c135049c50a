"""Samples that were taken along lines: one transect, or the tracks of a sensor."""

import math

import numpy as np
import shapely

from fairfield.shared.arrays import Floats
from fairfield.shared.georeference import turned_places

# A transect is at least this many times as long as it is wide.
SLENDER = 20
# A triangle across a gap is this many times as long as it is wide, and nearly has a right angle.
_THIN, _LEAST_SINE = 4, 0.9
# Among random points, under a fifth of the triangles are so.
_SHARE_ACROSS, _FEWEST_ACROSS = 0.3, 10
# A gap over so many usual ones is land that was left out.
_MOST_UNEVEN = 3.5


def transect_angle(places: Floats) -> float | None:
    """Return the degrees from x of the straight line that the places follow, if there is one.

    >>> round(transect_angle(np.array([[0, 0], [1, 1], [3, 3]])))
    45
    """
    x, y = (centred := places - places.mean(axis=0)).T
    angle = math.degrees(math.atan2(2 * x @ y, x @ x - y @ y)) / 2
    length, width = np.ptp(turned_places(centred, -angle), axis=0)
    return angle if length > SLENDER * width else None


def oblique_angle(places: Floats) -> float:
    """Return the angle of a transect that the rectangle along x and y fits badly, or else 0."""
    if len(places) < 3 or not (angle := transect_angle(places)):
        return 0.0
    length, width = np.ptp(turned_places(places, -angle), axis=0)
    return angle if np.ptp(places, axis=0).min() > 1.5 * max(width, length / len(places)) else 0.0


def gap_between_lines(places: Floats, spacing: float) -> float:
    """Return the widest gap between lines of samples that lie side by side, or 0 if there are none.

    ``spacing`` is the side of the mean area of a sample.
    """
    for cell in (spacing / 2, spacing, 2 * spacing):
        if len(gaps := _gaps(_smoothed(places, cell))):
            return float(gaps[gaps <= _MOST_UNEVEN * np.quantile(gaps, 0.75)].max())
    return 0.0


def _smoothed(places: Floats, cell: float) -> Floats:
    """Return local means of the places, a ``cell`` apart, so that no line has a width."""
    from scipy.spatial import KDTree

    some = _thinned(places, cell / 4)
    near = KDTree(some).query_ball_point(_thinned(some, cell), 1.5 * cell)
    counts = np.array([len(own) for own in near])
    sums = np.add.reduceat(some[np.concatenate(near)], counts.cumsum() - counts)
    return _thinned(sums / counts[:, None], cell / 2)


def _thinned(places: Floats, cell: float) -> Floats:
    return places[np.unique((places // cell) @ [1, 1j], return_index=True)[1]]


def _gaps(places: Floats) -> Floats:
    """Return the lengths of the Delaunay triangles that reach from line to line, if many do."""
    triangles = shapely.get_parts(shapely.delaunay_triangles(shapely.multipoints(places)))
    corners = shapely.get_coordinates(triangles).reshape(-1, 4, 2)
    short, middle, long = np.sort(np.linalg.norm(np.diff(corners, axis=1), axis=2)).T
    across = (long > _THIN * short) & (2 * shapely.area(triangles) > _LEAST_SINE * short * middle)
    many = across.sum() > max(_SHARE_ACROSS * len(across), _FEWEST_ACROSS)
    return long[across & many]
