import io
import re
import warnings

import numpy as np
import pytest
from examples import LADDER_ONLY, ROOT, WHEAT, WHEAT_FILE, analysed
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from fairfield.cli import main
from fairfield.reports import fonts
from fairfield.reports.canvas import colour_bar, new_axes, styled
from fairfield.reports.gallery import drawn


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


@pytest.fixture
def installed(monkeypatch):
    """The paths of the system's fonts: none at first."""
    paths = []
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: paths)
    monkeypatch.setattr(font_manager.fontManager, "ttflist", [*font_manager.fontManager.ttflist])
    fonts._search.cache_clear()
    yield paths
    fonts._search.cache_clear()


def font_of_squares(path, character):
    """A font whose one glyph is a filled square of one em."""
    pen, builder = TTGlyphPen(None), FontBuilder(1000)
    pen.moveTo((0, 0))
    for corner in [(0, 1000), (1000, 1000), (1000, 0)]:
        pen.lineTo(corner)
    pen.closePath()
    builder.setupGlyphOrder([".notdef", "square"])
    builder.setupCharacterMap({ord(character): "square"})
    builder.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "square": pen.glyph()})
    builder.setupHorizontalMetrics(dict.fromkeys([".notdef", "square"], (1000, 0)))
    builder.setupHorizontalHeader(ascent=1000, descent=0)
    builder.setupNameTable({"familyName": path.stem, "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(path)
    return str(path)


def with_a_green_tick_label(label):
    with styled():
        picture, axes = new_axes("means", "caption", "x", "y")
        axes.set_xticks([0.5], [label], size=24, color="#00ff00")
    return picture


def pixels(picture, colour):
    image = np.asarray(Image.open(io.BytesIO(picture.png())).convert("RGB"))
    return (np.abs(image - np.array(colour)).max(axis=2) < 60).sum()


def test_png_and_pdf_take_each_glyph_that_their_font_lacks_from_an_installed_font(
    installed, tmp_path
):
    (tmp_path / "broken.ttf").write_text("no font")
    installed += [font_of_squares(tmp_path / f"Squares{ord(c)}.ttf", c) for c in "麦क"]
    installed.append(str(tmp_path / "broken.ttf"))
    picture = with_a_green_tick_label("麦 क")
    with warnings.catch_warnings(action="error"):
        # At 150 dots to the inch, 24 points are 50 pixels.
        assert pixels(picture, (0, 255, 0)) == pytest.approx(2 * 50**2, rel=0.05)
        assert picture.pdf().count(b"/FontFile2") == 3
    assert b"Squares" not in picture.svg


def test_a_pdf_has_truetype_fonts_and_no_date():
    pdf = with_a_green_tick_label("Gülle").pdf()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf and b"Date" not in pdf


def test_every_figure_of_the_first_release_is_exported(tmp_path):
    results = ROOT / "tests" / "format_1" / "results"
    assert main(["export", str(results), "--format", "pdf", "--output", str(tmp_path)]) == 0
    stored = {file.stem for file in results.rglob("*.svg")}
    assert {file.stem for file in tmp_path.rglob("*.pdf")} == stored


def test_characters_that_no_font_has_are_named_in_a_warning_and_noted_on_the_png(installed):
    picture, red = with_a_green_tick_label("é麦क"), (213, 94, 0)
    with pytest.warns(UserWarning, match=r"has क \(U\+0915\), 麦 \(U\+9EA6\)\. Use means\.svg"):
        assert pixels(picture, red) > 500
    assert pixels(with_a_green_tick_label("é"), red) == 0 and not picture.figure.texts


def test_text_that_the_default_font_has_starts_no_search(monkeypatch):
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: pytest.fail("searched"))
    assert pixels(with_a_green_tick_label("Gülle × урожай"), (0, 255, 0))


def test_an_svg_has_the_labels_and_ticks_that_matplotlib_would_draw():
    def marks(svg):
        return sorted(re.findall(r"<text.*?</text>|<use [^>]*>", svg.decode(), re.DOTALL))

    pictures = drawn(analysed(WHEAT_FILE, LADDER_ONLY, tables="needed", **WHEAT)._tables)
    assert len(pictures) > 8
    for picture in pictures:
        assert marks(picture.svg) == marks(picture._saved("svg")), picture.name
