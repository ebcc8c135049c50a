import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from fairfield.reports.canvas import colour_bar, new_axes, styled


@pytest.mark.parametrize("scale", [1, -1.25e-7, 3e5, 2e11])
def test_long_numbers_leave_the_labels_inside_the_figure(scale):
    with styled():
        picture, axes = new_axes("name", "caption", "x", "y")
        image = axes.imshow(scale * np.eye(2), extent=(0, 1, 0, scale), aspect="auto")
        colour_bar(axes, image, "value")
        assert picture.svg
        FigureCanvasAgg(picture.figure).draw()
        left, right = (each.yaxis.label.get_window_extent() for each in picture.figure.axes)
    assert left.x0 >= 0 and right.x1 <= picture.figure.bbox.width
