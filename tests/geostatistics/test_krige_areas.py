import numpy as np
import pytest
import shapely
from examples import noise
from shapely import MultiPoint, MultiPolygon, Point, Polygon, box

from fairfield import Rectangle, Structure, Variogram, krige, krige_areas, regularized_variogram
from fairfield.geostatistics.kriging import neighbourhoods
from fairfield.geostatistics.support.between import SupportSemivariances
from fairfield.geostatistics.support.supports import Supports
from fairfield.shared.errors import InputError

SOIL = Variogram("exponential", 4, 10, 2, nugget_area=0.25)
HOLED = Polygon([(0, 0), (6, 0), (7, 5), (0, 4)], [[(1, 1), (3, 1), (3, 3), (1, 3)]])
IN_PARTS = MultiPolygon([box(8, 0, 9, 6), Polygon([(2, 6), (6, 7), (2, 9)])])
FIELD = box(0, 0, 20, 20)


def parcels(count):
    seeds = MultiPoint(np.random.default_rng(count).uniform(0, 20, (count, 2)))
    return shapely.get_parts(shapely.voronoi_polygons(seeds, extend_to=FIELD)) & FIELD


def between(model, one, other):
    supports = (Supports.of_shapes(np.array(shapes)) for shapes in (one, other))
    return SupportSemivariances(model, *supports)(*np.ix_(range(len(one)), range(len(other))))


def nodes(shape, step=0.125):
    x, y = np.mgrid[step / 2 : 10 : step, step / 2 : 10 : step].reshape(2, -1)
    shares = shapely.area(
        shapely.box(x - step / 2, y - step / 2, x + step / 2, y + step / 2) & shape
    )
    return x[shares > 0], y[shares > 0], shares[shares > 0] / shares.sum()


@pytest.mark.parametrize(
    "model",
    [
        SOIL,
        Variogram("exponential", 0.05),
        Variogram("spherical", 4),
        Variogram("gaussian", 2),
        Variogram("power", 2, shape=0.3),
        Variogram("matern", 9, ratio=0.1, angle=30),
        Variogram("spherical", 3, along="y"),
        Variogram("nugget", 0.5, along="x", nested=(Structure("nugget", 2, along="y"),)),
    ],
    ids=lambda model: f"{model.model} {model.length}",
)
def test_rectangles_as_polygons_have_the_semivariances_of_the_closed_form(model):
    dx, dy = np.vstack([[[0, 0], [3, 0], [3, 2]], 3 * noise(40, 2), 40 * noise(40, 2)]).T
    found = between(model, [box(0, 0, 3, 2)], shapely.box(dx, dy, dx + 3, dy + 2))[0]
    expected = regularized_variogram(model, Rectangle(3, 2), dx, dy)
    np.testing.assert_allclose(found, expected, atol=5e-5 * expected.max())


def test_holes_and_parts_have_the_semivariances_of_a_fine_grid():
    model = Variogram("spherical", 9, ratio=0.6, angle=20)
    cores = MultiPoint([(1, 2), (5, 5), (9, 1)])
    each = [nodes(HOLED), nodes(IN_PARTS), (*shapely.get_coordinates(cores).T, np.ones(3) / 3)]
    means = np.array(
        [
            [w @ model.gamma(x[:, None] - u, y[:, None] - v) @ s for u, v, s in each]
            for x, y, w in each
        ]
    )
    expected = means - (means.diagonal() + means.diagonal()[:, None]) / 2
    shapes = [HOLED, IN_PARTS, cores]
    np.testing.assert_allclose(between(model, shapes, shapes), expected, atol=2e-4)


def test_the_nugget_is_shared_by_area_and_divided_among_cores():
    model, other = Variogram("nugget", nugget=6, nugget_area=2), box(2, 2, 9, 9)
    variance = 12 * (
        1 / HOLED.area + 1 / other.area - 2 * (HOLED & other).area / HOLED.area / other.area
    )
    found = between(model, [HOLED], [other, Point(5, 1), MultiPoint([(0, 0), (1, 1), (2, 2)])])[0]
    np.testing.assert_allclose(
        2 * found, [variance, 12 / HOLED.area + 6, 12 / HOLED.area + 2], 1e-4
    )


def test_a_polygon_of_very_many_corners_is_as_its_circle():
    fine, rough = (Point(0, 0).buffer(5, quad_segs=corners) for corners in (20_000, 100))
    found = between(SOIL, [Point(1, 2), box(3, 3, 8, 8)], [fine, rough])
    np.testing.assert_allclose(*found.T, rtol=1e-3)


def test_points_and_boxes_are_kriged_as_by_krige():
    x, y, values = 5 * noise(3, 30)
    to_x, to_y = 5 * noise(2, 6, seed=2)
    targets = [*shapely.box(to_x - 2, to_y - 1, to_x + 2, to_y + 1), *shapely.points(to_x, to_y)]
    found = krige_areas(SOIL, shapely.points(x, y), values, targets)
    expected = [krige(SOIL, x, y, values, to_x, to_y, block) for block in (Rectangle(4, 2), None)]
    np.testing.assert_allclose(found, np.vstack(expected), atol=1e-4)


@pytest.mark.parametrize("neighbours", [None, 8])
def test_the_parts_of_a_parcel_give_its_mean_back(neighbours):
    shapes, values = parcels(25), 3 * noise(25)
    x, y = np.mgrid[:20, :20].reshape(2, -1)
    for shape, value in zip(shapes[:4], values, strict=False):
        parts = shapely.box(x, y, x + 1, y + 1) & shape
        parts = parts[shapely.area(parts) > 0]
        found = krige_areas(SOIL, shapes, values, parts, neighbours=neighbours)
        assert np.average(found.estimate, weights=shapely.area(parts)) == pytest.approx(
            value, abs=2e-3
        )


def test_the_whole_of_the_parcels_is_known_without_error():
    shapes, values = parcels(25), noise(25)
    found = krige_areas(SOIL, shapes, values, [FIELD, shapes[3]])
    expected = [np.average(values, weights=shapely.area(shapes)), values[3]]
    np.testing.assert_allclose(found, np.column_stack([expected, [0, 0]]), atol=5e-3)


@pytest.mark.parametrize("most_inside", [1000, 100])
@pytest.mark.parametrize("zone", [box(1, 2, 17, 15), box(-10, -10, 30, 30)])
def test_a_large_polygon_uses_all_its_samples_whatever_the_neighbours(
    zone, most_inside, monkeypatch
):
    monkeypatch.setattr(neighbourhoods, "_MOST_INSIDE", most_inside)
    x, y = np.random.default_rng(1).uniform(0, 20, (2, 500))
    given = SOIL, shapely.points(x, y), x / 4 + noise(500), [zone]
    (local, error), (exact, least) = (krige_areas(*given, neighbours=n).iloc[0] for n in (16, None))
    assert local == pytest.approx(exact, abs=0.2 * least) and error == pytest.approx(least, rel=0.1)


@pytest.mark.parametrize(
    ("shape", "told"),
    [
        (
            Polygon([(0, 0), (2, 2), (2, 0), (0, 2)]),
            r"to_shapes\[1\] is invalid: Self-inter.*make_valid",
        ),
        (Polygon(), r"to_shapes\[1\] is empty"),
        (shapely.LineString([(0, 0), (1, 1)]), r"to_shapes\[1\] is a LineString"),
        (None, r"to_shapes\[1\] is a NoneType"),
    ],
)
def test_a_bad_shape_is_named(shape, told):
    with pytest.raises(InputError, match=told):
        krige_areas(SOIL, parcels(5), noise(5), [HOLED, shape])


def test_a_far_shape_is_named():
    with pytest.warns(UserWarning, match=r"to_shapes\[0\] lies far"):
        krige_areas(SOIL, parcels(5), noise(5), [Point(5e5, 5e6)])
