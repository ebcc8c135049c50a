import json
import re
from dataclasses import replace
from io import BytesIO

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from examples import LADDER_ONLY, WHEAT, WHEAT_GRID, analysed, field_of, noise, recommended
from pyproj import Transformer
from scipy import stats

from fairfield.config.design import DesignSettings
from fairfield.reports.dataset import dataset_report
from fairfield.shared.errors import InputError
from fairfield.shared.georeference import Georeference
from fairfield.trials.design import TrialGround
from fairfield.trials.field_book import field_book
from fairfield.trials.spaces import Spaces


def planned(grid=WHEAT_GRID, **design):
    return analysed(grid, LADDER_ONLY, unit=WHEAT["unit"], design=design)


def boxes(book):
    return shapely.box(book.x_min, book.y_min, book.x_max, book.y_max)


@pytest.mark.parametrize(
    "design",
    [{"treatments": 7}, {"treatments": 4, "guard": {"x": 1}}, {"treatments": 4, "layout": "crd"}],
)
def test_the_plots_lie_apart_inside_the_outline_and_each_block_is_complete(design):
    grid = WHEAT_GRID.copy()
    grid[:6, :7] = np.nan
    found = planned(grid, difference=15, **design)
    book, best = found.table("field_book"), recommended(found)
    outline = shapely.box(0, 0, 25 * 2.51, 66) - shapely.box(0, 0, 7 * 2.51, 6 * 3.3)
    guard = 2.51 * best.guard_x
    gross = boxes(book.assign(x_min=book.x_min - guard, x_max=book.x_max + guard))
    assert best.fits and outline.buffer(1e-9).covers(gross).all()
    assert shapely.union_all(gross).area == pytest.approx(shapely.area(gross).sum())
    assert shapely.area(boxes(book)).tolist() == pytest.approx(
        [best.width * best.height] * len(book)
    )
    counts = pd.crosstab(book.block, book.treatment)
    assert counts.shape[1] == best.treatments and (counts.sum() == best.planned_replications).all()
    assert best.layout == "crd" or (counts == 1).all(axis=None)
    assert book.plot_id.is_unique and book["plot"].is_unique


def test_planting_goes_along_a_row_and_back_along_the_next():
    fixed = {"fixed_units": {"x": 5, "y": 2}, "block": {"x": 2, "y": 2}, "replications": 4}
    found = planned(treatments=list("ABCD"), **fixed)
    book = found.table("field_book").sort_values("planting_order")
    assert book.column.tolist() == [1, 2, 3, 4, 4, 3, 2, 1] * 2
    assert book.row.tolist() == np.repeat([1, 2, 3, 4], 4).tolist()
    assert set(book.treatment) == set("ABCD") and "Your 4 replications" in str(found.answer)


@pytest.mark.parametrize(("layout", "shape"), [("rcbd", (2, 3)), ("crd", (1, 1))])
def test_each_treatment_is_equally_likely_in_each_plot(layout, shape):
    brief = DesignSettings(treatments=5, layout=layout).brief_on(False)
    tiles = 2 if layout == "rcbd" else 10
    corners = np.c_[np.arange(tiles) * 2, np.zeros(tiles, int)]
    ground = TrialGround(Spaces.of_tiles(corners, shape, (1, 1)), shape, True, None, None)
    field = field_of(planned())
    books = pd.concat(field_book(ground, field, brief, Georeference(), seed) for seed in range(200))
    counts = pd.crosstab([books.row, books.column], books.treatment)
    assert counts.shape == (tiles * np.prod(shape), 5)
    assert stats.chisquare(counts, axis=None).pvalue > 0.001
    other = field_book(ground, replace(field, observations=9), brief, Georeference(), 199)
    assert not set(other.plot_id) & set(books.plot_id[-10:])


def test_a_plan_that_does_not_fit_is_drawn_on_a_plain_rectangle():
    found = planned(treatments=10, replications=25, difference=20, fixed_units={"x": 4, "y": 1})
    page, _, files = dataset_report("a", found._tables)
    assert len(found.table("field_book")) == 250 and not found.answer.fits
    assert "plain rectangle" in page and b"a rectangle of your own" in files["field_plan.html"]


@pytest.mark.parametrize(
    ("design", "words"),
    [
        ({"treatments": 6, "block": {"x": 2, "y": 2}}, "4 plots for 6 treatments"),
        ({"treatments": ["A", "A"]}, "treatments: 'A' is given twice"),
        ({"difference": {"absolut": 1}}, "difference.absolut: unknown key"),
    ],
)
def test_a_design_that_cannot_be_is_refused(design, words):
    with pytest.raises(InputError, match=words):
        planned(**design)


def test_the_files_suit_the_app_and_the_plots_lie_on_the_raster(tmp_path):
    layout = {"width": 30, "height": 24, "count": 1, "dtype": "float64", "crs": "EPSG:32631"}
    values = 10 + noise(24, 30)
    values[:, :3] = np.nan
    place = rasterio.Affine(2, 0, 600_000, 0, -3, 5_650_000)
    with rasterio.open(tmp_path / "a.tif", "w", transform=place, **layout) as file:
        file.write(values, 1)
    names = ["=A1", "<b>é", "+N"]
    found = analysed(tmp_path / "a.tif", LADDER_ONLY, layout="raster", design={"treatments": names})
    book, (_, _, files) = found.table("field_book"), dataset_report("a", found._tables)
    assert (book.x_min.min(), book.y_min.min()) == (600_006, 5_650_000 - 72)
    header = files["field_book_app.csv"].decode().splitlines()[0]
    assert files["field_book.csv"].startswith(b"\xef\xbb\xbfplot_id,")
    for_the_app = pd.read_csv(BytesIO(files["field_book_app.csv"]))
    assert set(for_the_app.treatment) == set(names)
    assert header.startswith("plot_id,") and not re.search(r'[/?<>*|"]', header)
    assert b",'=A1," in files["field_book.csv"] and b"<b>" not in files["field_plan.html"]
    features = json.loads(files["field_book.geojson"])["features"]
    assert {each["properties"]["treatment"] for each in features} == set(names)
    rings = np.array([each["geometry"]["coordinates"][0] for each in features])
    east, north = Transformer.from_crs(4326, 32631, always_xy=True).transform(*rings[:, 2].T)
    np.testing.assert_allclose([east, north], [book.x_max, book.y_max], rtol=0, atol=0.005)
    middles = for_the_app.geo_coordinates.str.split(";", expand=True).astype(float)
    np.testing.assert_allclose(middles, rings[:, :4].mean(axis=1), rtol=0, atol=2e-8)
