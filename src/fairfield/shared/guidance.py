"""A curved guidance line, and the frame in which the passes beside it run straight."""

import numpy as np
import shapely
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import KDTree

from fairfield.shared.arrays import Floats, Mask

_MAX_POINTS = 1500


class Guide:
    """A guidance line. A place has a distance ``along`` it, and one ``across`` to its right.

    The line runs straight on beyond its ends.

    >>> bend = Guide.through(np.array([[0, 0], [0, 100], [100, 200]]), smoothing=10)
    >>> np.round(bend.straightened(*bend.on_ground([5], [110])), 3).ravel().tolist()
    [5.0, 110.0]
    """

    def __init__(self, text: str) -> None:
        self.text = text
        self._points = shapely.get_coordinates(shapely.from_wkt(text)) @ [1, 1j]
        self._along = np.append(0, np.abs(np.diff(self._points)).cumsum())
        self._angles = np.unwrap(np.angle(np.gradient(self._points)))

    @classmethod
    def through(cls, places: Floats, smoothing: float) -> "Guide":
        """Fit a line near some places, without the bends shorter than about ``smoothing``."""
        line = shapely.linestrings(places)
        count = int(np.clip(3 * line.length / smoothing, 4, _MAX_POINTS))
        even = shapely.get_coordinates(line.interpolate(np.linspace(0, 1, count), normalized=True))
        padded = np.pad(even, [(count, count), (0, 0)], "reflect", reflect_type="odd")
        smooth = gaussian_filter1d(padded, smoothing * count / line.length, axis=0)
        return cls(shapely.to_wkt(shapely.linestrings(smooth[count:-count]), rounding_precision=-1))

    @property
    def step(self) -> float:
        return float(self._along[-1] / (len(self._along) - 1))

    def reaches(self, along: Floats, margin: float) -> Mask:
        return (along > -margin) & (along < self._along[-1] + margin)

    def can_be_driven(self, radius: float) -> bool:
        """Say whether it never bends more tightly than this, and never turns back on itself."""
        bends = np.abs(np.gradient(self._angles, self._along))
        return bool(bends.max() < 1 / radius and np.ptp(self._angles) < np.pi)

    def heading(self, along: ArrayLike) -> np.ndarray:
        """Return the line's heading as a complex number of size 1."""
        return np.exp(1j * np.interp(np.asarray(along), self._along, self._angles))

    def stretch(self, across: ArrayLike, along: ArrayLike) -> Floats:
        """Return the length of a pass over that of the line. Passes fold where it falls to 0."""
        bends = np.gradient(self._angles, self._along)
        return 1 + np.asarray(across) * np.interp(np.asarray(along), self._along, bends, 0, 0)

    def on_ground(self, across: ArrayLike, along: ArrayLike) -> tuple[Floats, Floats]:
        along = np.asarray(along, float)
        within = along.clip(0, self._along[-1])
        beside = (along - within - 1j * np.asarray(across)) * self.heading(along)
        places = np.interp(within, self._along, self._points) + beside
        return places.real, places.imag

    def straightened(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Convert places to (across, along), by the nearest point of the line."""
        places = np.stack([x, y], axis=-1)
        farthest = np.hypot(*(places - self._points.view(float)[:2]).reshape(-1, 2).T).max(
            initial=0
        )
        beyond = np.linspace(0, farthest, 100)[1:]
        marks = np.concatenate([-beyond, self._along, self._along[-1] + beyond])
        along = marks[KDTree(np.column_stack(self.on_ground(0, marks))).query(places)[1]]
        for _ in range(4):
            foot_x, foot_y = self.on_ground(0, along)
            off = (places @ [1, 1j] - foot_x - 1j * foot_y) / self.heading(along)
            along = along + off.real / self.stretch(-off.imag, along).clip(0.5)
        return -off.imag, along
