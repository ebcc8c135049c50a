"""What every stage needs to know of a dataset, apart from its values."""

import math
from dataclasses import asdict, dataclass

import pandas as pd

from fairfield.geometry import Rectangle

_RECTANGLES = ("unit", "step", "extent")


@dataclass(frozen=True)
class Field:
    """The geometry and the headline statistics of a dataset.

    ``unit`` is the support of one observation, and ``extent`` the domain's bounding rectangle.
    Candidate plots grow by ``step``, which on a grid is its pitch. ``columns`` and ``rows`` span
    the observed grid. ``layout`` is ``none`` for a dataset with no file.
    """

    layout: str
    unit: Rectangle
    step: Rectangle
    extent: Rectangle
    columns: int = 0
    rows: int = 0
    observations: int = 0
    mean: float = math.nan
    variance: float = math.nan
    length_unit: str = ""
    value_label: str = ""
    transform: str = "none"
    trend: str = "none"

    @property
    def gridded(self) -> bool:
        """Whether there are observations, and on a grid."""
        return self.columns > 0

    @property
    def spaced(self) -> bool:
        """Whether a plot is a set of units with gaps between them, and not one rectangle."""
        return self.layout != "points" and self.step != self.unit

    @property
    def steps(self) -> tuple[int, int]:
        """How many steps fit in the extent, along x and along y."""
        across = (self.extent.width / self.step.width, self.extent.height / self.step.height)
        return max(int(across[0] + 1e-9), 1), max(int(across[1] + 1e-9), 1)

    @property
    def spacing(self) -> float:
        """The distance from an observation to its nearest neighbours; a mean, off a grid."""
        if self.layout == "points":
            return math.sqrt(self.extent.area / self.observations)
        return min(self.step.width, self.step.height)

    @property
    def sample_variance(self) -> float:
        """s², which divides by n − 1 where ``variance`` divides by n."""
        return self.variance / (1 - 1 / self.observations)

    def to_frame(self) -> pd.DataFrame:
        row = asdict(self)
        for name in _RECTANGLES:
            sides = row.pop(name)
            row[f"{name}_x"], row[f"{name}_y"] = float(sides["width"]), float(sides["height"])
        return pd.DataFrame([row])

    @classmethod
    def from_frame(cls, frame: pd.DataFrame) -> "Field":
        row = frame.to_dict("records")[0]
        sides = {n: Rectangle(row.pop(f"{n}_x"), row.pop(f"{n}_y")) for n in _RECTANGLES}
        return cls(**(row | sides))
