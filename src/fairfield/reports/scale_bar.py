"""The scale bar of a map."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import Affine2D, ScaledTranslation

from fairfield.reports.canvas import INK, add_margin
from fairfield.shared.lengths import round_length
from fairfield.shared.words import number

# The longest bar, as a share of the map's longer side.
_LONGEST = 0.35
# In inches: the strip that is added for the bar, the distance from the map down to the bar along x
# and across to that along y, and the gap before a bar's label.
_STRIP, _BELOW, _BESIDE, _GAP = 0.17, 0.54, 0.08, 0.07


def add_scale_bar(axes: Axes, length_unit: str, step: tuple[float, float] = (1.0, 1.0)) -> None:
    """Add a scale bar under a map. If its axes are not to one scale, each has a bar of its own.

    ``step`` is the length of 1 on each axis, for a map by column and row.
    """
    assert isinstance(axes.figure, Figure)
    add_margin(axes.figure, below=_STRIP)
    for along, length in zip("xy", step, strict=True):
        axes.add_artist(ScaleBar(axes, along, length, length_unit))


class ScaleBar(Artist):
    """A bar outside the map. Its length is chosen as it is drawn, so it follows any zoom."""

    def __init__(self, axes: Axes, along: str, step: float, length_unit: str) -> None:
        super().__init__()
        self._map, self._along, self._step = axes, along, step
        self._length_unit = length_unit or "length units"
        self.set_clip_on(False)
        # The line and its label are placed in inches, from a corner of the map and along the bar.
        if along == "x":
            corner, turned = 0, Affine2D().translate(0, -_BELOW)
        else:
            corner, turned = 1, Affine2D().rotate_deg(90).translate(_BESIDE, 0)
        origin = ScaledTranslation(corner, 0, axes.transAxes)  # type: ignore[arg-type]
        inches = turned + axes.figure.dpi_scale_trans + origin
        self.line = Line2D([], [], color=INK, linewidth=3, solid_capstyle="butt")
        self.label = Text(size=8, va="center", rotation=90 * corner, rotation_mode="anchor")
        for part in self.get_children():
            part.set(figure=axes.figure, transform=inches)

    def get_children(self) -> list[Artist]:
        return [self.line, self.label]

    def draw(self, renderer: RendererBase) -> None:
        one_scale = self._map.get_aspect() != "auto"
        if one_scale and self._along == "y":
            return
        side = "xy".index(self._along)
        inches = np.array(self._map.bbox.size) / self._map.figure.dpi
        per_inch = self._step * abs(self._map.viewLim.size[side]) / inches[side]
        length = round_length(_LONGEST * per_inch * (inches.max() if one_scale else inches[side]))
        words = f"{number(length)} {self._length_unit}"
        self.line.set_data([0, length / per_inch], [0, 0])
        self.label.set_x(length / per_inch + _GAP)
        self.label.set_text(words if one_scale else f"{words} along {self._along}")
        for part in self.get_children():
            part.draw(renderer)
