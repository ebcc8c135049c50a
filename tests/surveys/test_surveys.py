import json
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import shapely
from examples import EXPONENTIAL, POINTS, ROOT, analysed, noise
from scipy import integrate, stats

from fairfield import (
    Disc,
    Rectangle,
    Variogram,
    dispersion_variance,
    ordinary_kriging,
    simulate_samples,
)
from fairfield.reports.dataset import dataset_report
from fairfield.shared.domains.domain import Polygonal
from fairfield.shared.domains.shapes import shape_from
from fairfield.shared.errors import InputError
from fairfield.shared.georeference import turned
from fairfield.surveys.area import Area
from fairfield.surveys.mapping import GridKriging
from fairfield.surveys.pilot import tail_inflation
from fairfield.surveys.places import Sampler, compact_strata
from validation.surveys import censuses

BOUNDARY = ROOT / "resources/leest_boundary.csv"
NITRATE = pd.read_csv(ROOT / "resources/leest_nitrate.csv").rename(columns={"nitrate": "value"})
SQUARE = [[0, 0], [100, 0], [100, 100], [0, 100]]


def known(nugget=0, partial_sill=966, length=44.6, model="spherical"):
    return {
        "k": {
            "model": model,
            "nugget": nugget,
            "partial_sill": partial_sill,
            "length": length,
            "support": "point",
        }
    }


def leest(hypotheses=None, **survey):
    return analysed(
        None, hypotheses or known(), boundary=BOUNDARY, purpose="mean", mean=64.6, survey=survey
    )


def by_scheme(found, asked):
    return found.table("survey_designs").query("asked == @asked").set_index("scheme")


def shape(found):
    return shape_from(found.table("boundary"))


def test_the_variances_of_25_samples_at_leest_are_those_of_brus():
    variances = by_scheme(leest(samples=[25]), True).standard_error ** 2
    assert 25 * variances["random"] == pytest.approx(875.8, rel=1e-3)
    assert variances[["stratified", "grid"]].tolist() == pytest.approx([13.5, 8.3], rel=0.1)
    noisy = by_scheme(leest(known(483, 483), samples=[25]), True)
    assert noisy.standard_error["random"] ** 2 == pytest.approx(36.84, rel=1e-3)


def test_the_samples_for_a_margin_are_the_books_and_a_few_more_for_t():
    found = by_scheme(leest(margin={"absolute": 10}), False)
    fewest = next(n for n in range(2, 99) if stats.t.ppf(0.975, n - 1) ** 2 * 875.8 / n <= 100)
    assert found.samples["random"] == fewest == 34 + 3
    assert 13 <= found.samples["grid"] <= 13 + 3 and found.recommended["grid"]


def test_a_small_pilot_gives_the_design_based_number_for_a_finite_population():
    volumes = np.array([[41, 33, 24, 31, 10], [32, 62, 16, 66, 25]])
    found = analysed(
        volumes, EXPONENTIAL, extent={"x": 13, "y": 12}, purpose="mean", survey={"margin": 20}
    )
    # forestmangr stops after one round of t, at 25. With the t of 25 plots the margin is 20.1%.
    assert found.answer.samples == 26 and found.answer.scheme == "random"
    assert found.answer.standard_error == pytest.approx(np.sqrt(328 / 26 * (1 - 26 / 156)))
    assert "too small to trust" in dataset_report("a", found._tables)[0]


def test_compositing_lowers_the_fields_error_but_not_the_laboratorys():
    found = leest(
        cost={"per_core": 1, "per_analysis": 20}, laboratory_error=3, hypotheses=known(483, 483)
    )
    rows = found.table("survey_designs")
    random = rows[rows.scheme == "random"]
    expected = (25 * 36.84 - 9) / (random.samples * random.cores) + 9 / random.samples
    np.testing.assert_allclose(random.standard_error**2, expected, rtol=1e-3)
    best, places = found.answer, found.table("sample_places")
    assert best.cores > 1 and best.cost == rows.cost.min() == best.samples * (20 + best.cores)
    assert places.groupby("composite").size().tolist() == [best.cores] * best.samples


@pytest.mark.parametrize("model", ["exponential", "spherical", "gaussian", "linear"])
@pytest.mark.parametrize("length", [0.02, 0.7, 30])
def test_a_disc_is_exact_against_quadrature(model, length):
    def density(r):
        return 4 * r / np.pi * (np.arccos(r / 2) - r / 2 * np.sqrt(1 - r * r / 4))

    soil, field = Variogram(model, length), Rectangle(50, 50)
    within = integrate.quad(lambda r: density(r) * soil.gamma(r), 0, 2, points=[min(length, 1)])[0]
    drop = dispersion_variance(soil, Rectangle(0, 0), field) - dispersion_variance(
        soil, Disc(1), field
    )
    assert drop == pytest.approx(within, rel=1e-5)


@pytest.mark.parametrize("scheme", ["random", "stratified", "grid"])
def test_the_standard_error_is_that_of_the_drawn_places_on_simulated_fields(scheme):
    ring = [[0, 0], [120, 0], [120, 40], [50, 40], [50, 90], [0, 90]]
    found = analysed(
        None,
        known(0.1, 1, 25, "exponential"),
        boundary=ring,
        purpose="mean",
        survey={"samples": [20]},
    )
    model, area, draws = (
        Variogram("exponential", 25, 1, 0.1),
        Area(shapely.Polygon(ring)),
        np.random.default_rng(1),
    )
    cells, placer, variances = (
        area.centres(Rectangle(2.5, 2.5)),
        Sampler(area, scheme, Rectangle(0, 0), 20),
        [],
    )

    def mean_gamma(one, other):
        return model.gamma(*(one[:, None] - other).T).mean()

    whole = mean_gamma(cells, cells)
    for _ in range(200):
        places = placer.draw(draws)
        assert len(places) == 20 and area.holds(places).all()
        variances.append(2 * mean_gamma(places, cells) - mean_gamma(places, places) - whole)
    assert by_scheme(found, True).standard_error[scheme] ** 2 == pytest.approx(
        np.mean(variances), rel=0.1
    )


@pytest.mark.parametrize("turn", [0, 20, 31.7, 45, 58.3])
def test_a_grid_does_not_fall_in_step_with_rows_along_the_fields_sides(turn):
    area = Area(shapely.affinity.rotate(shapely.Polygon(SQUARE), turn, (0, 0)))
    placer, draws = Sampler(area, "grid", Rectangle(0, 0), 64), np.random.default_rng(1)
    effects, means = draws.standard_normal(100), []
    for _ in range(200):
        across, _ = turned(*placer.draw(draws).T, -turn)
        means.append(effects[across.astype(int)].mean())
    # A grid square to the rows sees 8 of them, and has 8 times the variance of random places.
    assert np.var(means) < 1.5 * effects.var() / 64


def test_the_allowance_for_a_long_tail_brings_the_margin_near_its_confidence():
    pilots = np.random.default_rng(1).lognormal(0, 1, (1000, 50))
    planned = (pilots.std(axis=1, ddof=1) / pilots.mean(axis=1)) ** 2

    def met(factors):
        return np.mean(2 * stats.norm.cdf(1.96 * np.sqrt(planned * factors / (np.e - 1))) - 1)

    assert met(1) < 0.905 and 0.92 < met([tail_inflation(each, 1) for each in pilots]) < 0.96


def test_a_pilot_with_a_long_tail_gets_more_samples_and_says_so_but_a_census_does_not():
    values = np.arange(1.0, 51).reshape(5, 10) ** 8
    pilot, census = (
        analysed(values, EXPONENTIAL, purpose="mean", survey={"samples": [10]}, **keys)
        for keys in ({"extent": {"x": 1000, "y": 1000}}, {})
    )
    allowance = pilot.table("survey_plan").allowance.item()
    assert allowance > 1.1 and census.table("survey_plan").allowance.item() == 1
    assert by_scheme(pilot, True).standard_error["random"] ** 2 == pytest.approx(
        allowance * values.var(ddof=1) / 10, rel=1e-4
    )
    assert f"allows for {allowance - 1:.0%} more" in dataset_report("a", pilot._tables)[0]


@pytest.mark.parametrize("count", [5, 9, 16, 24])
def test_every_quadrat_has_the_same_chance_however_they_divide_into_strata(count):
    placer = Sampler(Area(shapely.box(0, 0, 6, 4)), "stratified", Rectangle(1, 1), count)
    draws = np.random.default_rng(1)
    taken = np.array([placer.draw(draws).astype(int) @ [1, 6] for _ in range(2000)])
    assert all(len(set(each)) == count for each in taken)
    chance = count / 24
    error = np.sqrt(chance * (1 - chance) / 2000)
    np.testing.assert_allclose(np.bincount(taken.ravel()) / 2000, chance, atol=4 * error)


def test_strata_are_equal_and_about_as_compact_as_squares():
    area = Area(shapely.Polygon(pd.read_csv(BOUNDARY)))
    cells = area.centres(Rectangle(2, 2))
    strata = compact_strata(cells, 23, area)
    assert (
        sorted(np.concatenate(strata)) == list(range(len(cells)))
        and np.ptp([len(s) for s in strata]) <= 2
    )
    assert np.mean([cells[s].var(axis=0).sum() for s in strata]) < 1.1 * 10450.9 / 23 / 6


def test_a_boundary_with_a_hole_and_two_parts_is_the_same_inline_and_as_a_table(tmp_path):
    rings = [SQUARE, [[20, 20], [60, 20], [20, 60]], [[150, 0], [180, 0], [180, 50]]]
    labelled = [(k, *corner) for k, ring in enumerate(rings) for corner in ring]
    pd.DataFrame(labelled, columns=["ring", "Easting", "Northing"]).to_csv(
        tmp_path / "a.csv", sep=";", index=False
    )
    np.savetxt(tmp_path / "b.txt", [corner for ring in rings for corner in [*ring, ring[0]]])
    inline, *others = (
        shape(analysed(None, known(), boundary=b))
        for b in (rings, tmp_path / "a.csv", tmp_path / "b.txt")
    )
    assert inline.area == 10000 - 800 + 750 and all(inline.equals(other) for other in others)
    model, draws = Variogram("exponential", 30), np.random.default_rng(1)
    one, other = (Area(inline).at_random(1_000_000, draws) for _ in "ab")
    assert dispersion_variance(model, Rectangle(0, 0), Polygonal(inline)) == pytest.approx(
        model.gamma(*(one - other).T).mean(), rel=1e-3
    )


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"boundary": [[0, 0], [10, 10], [10, 0], [0, 10]]}, "crosses itself at 5, 5"),
        ({"boundary": [SQUARE, [[90, 50], [120, 50], [120, 80]]]}, "rings 1 and 2 cross at 100"),
        ({"boundary": SQUARE}, "30 of the 30 observations lie outside.*same coordinates"),
        (
            {"boundary": BOUNDARY},
            r"1 of the 30 .* \(line 2, at 597285.6, 5654792\).*`outside: drop`",
        ),
    ],
)
def test_a_bad_boundary_gets_a_message_that_names_the_place(keys, words):
    moved = NITRATE.assign(x=NITRATE.x - 100 * (NITRATE.index == 0))
    with pytest.raises(InputError, match=words):
        analysed(moved, **POINTS, **keys).table("field")
    dropped = analysed(moved, **POINTS, boundary=BOUNDARY, outside="drop")
    assert (
        len(dropped.table("observations")) == 29 and dropped.table("ingest_record").line.max() == 2
    )


def test_without_a_boundary_the_outline_follows_the_points():
    bend = shapely.Polygon([[0, 0], [200, 0], [200, 40], [40, 40], [40, 200], [0, 200]])
    places = Area(bend).at_random(200, np.random.default_rng(1))
    found = shape(
        analysed(pd.DataFrame(places, columns=["x", "y"]).assign(value=noise(200)), **POINTS)
    )
    assert (found ^ bend).area < 0.25 * bend.area and shapely.intersects_xy(found, *places.T).all()


def test_stems_give_the_sum_of_their_weights_and_a_plan_with_no_word_of_trials():
    draws = np.random.default_rng(1)
    stems = pd.DataFrame(
        {
            "x": 100 * draws.random(400) ** 2,
            "y": 100 * draws.random(400),
            "g": draws.exponential(size=400),
        }
    )
    columns = {"x": "x", "y": "y", "weight": "g"}
    found = analysed(
        stems, EXPONENTIAL, layout="events", columns=columns, unit={"x": 5, "y": 5}, boundary=SQUARE
    )
    assert found.table("field")["mean"].item() == pytest.approx(stems.g.sum() / 1e4)
    assert {"circle", "rectangle"} == set(found.table("survey_designs")["shape"])
    page = dataset_report("a", found._tables)[0]
    assert not [
        word
        for word in ("replications", "Outliers", "treatments", "correlation lengths")
        if word in page
    ]


@pytest.mark.parametrize("block", [None, Rectangle(8, 6)])
def test_the_map_of_errors_is_that_of_ordinary_kriging(block):
    model = Variogram("exponential", 20, 1, 0.3, ratio=0.5, angle=30, nugget_area=0)
    mapper = GridKriging(Area(shapely.Polygon(SQUARE)), model, 9, 1.5, Rectangle(0, 0), block)
    nodes, targets = (
        mapper.nodes(13, np.array([0.3, 0.6])),
        np.array([[1.0, 2], [47, 55], [99, 70]]),
    )
    for target, variance in zip(targets, mapper.variances(nodes, 13, targets), strict=True):
        near = nodes[np.argsort(np.hypot(*(nodes - target).T))[:9]]
        assert variance == pytest.approx(
            ordinary_kriging(model, *near.T, tuple(target), block=block).variance, rel=5e-3
        )


def test_a_map_in_degrees_gets_places_for_a_receiver():
    x, y = np.random.default_rng(1).random((2, 120))
    values = 10 + simulate_samples(Variogram("exponential", 0.3), x, y)[0]
    pilot = pd.DataFrame({"x": 4.4 + x / 100, "y": 51 + y / 100, "value": values})
    sampling = {"standard_error": {"percent": 6}, "statistic": "p90"}
    found = analysed(pilot, EXPONENTIAL, **POINTS, coordinates="degrees", sampling=sampling)
    places, (_, _, files) = found.table("sample_places"), dataset_report("<&>", found._tables)
    assert places.x.between(4.4, 4.41).all() and places.y.between(51, 51.01).all()
    assert (places.role == "close_pair").sum() == np.ceil(found.answer.samples / 10)
    assert 0.05 < found.table("error_map").standard_error.quantile(0.9) / values.mean() <= 0.06
    points = [
        each["geometry"]["coordinates"]
        for each in json.loads(files["sample_places.geojson"])["features"]
    ]
    gpx = ElementTree.fromstring(files["sample_places.gpx"])
    waypoints = [
        [float(point.get(key)) for key in ("lon", "lat")] for point in gpx.findall("{*}wpt")
    ]
    np.testing.assert_allclose([points, waypoints], [places[["x", "y"]]] * 2, rtol=0, atol=1e-8)
    assert gpx.find("{*}metadata/{*}name").text == "<&>"


@pytest.mark.parametrize(
    ("statistic", "kilometres"), [("mean", 8.6), ("median", 9.2), ("p90", 6.8)]
)
def test_the_spacings_for_amhara_are_those_of_brus(public_data, statistic, kilometres):
    cells = pd.read_csv(public_data / "surveys/amhara_cells.csv").to_numpy().round() / 1000
    area = Area(shapely.union_all(shapely.box(*(cells - 0.5001).T, *(cells + 0.5001).T)))
    mapper = GridKriging(
        area, Variogram("spherical", 36.9, 0.68, 0.56, nugget_area=0), 100, 1, Rectangle(0, 0), None
    )
    assert mapper.widest(0.8**0.5, statistic, 1).spacing_x == pytest.approx(kilometres, rel=0.05)


def test_the_decimal_mark_that_an_error_asks_for_settles_a_table_of_corners(tmp_path):
    (tmp_path / "corners.csv").write_text("x;y\n1,000;1,000\n9,500;1,000\n1,000;5,000\n")
    known = {"known": {"model": "nugget", "nugget": 1}}
    keys = {"boundary": tmp_path / "corners.csv", "layout": "points", "mean": 5}
    with pytest.raises(InputError, match="`decimal: ','`"):
        analysed(None, known, **keys).table("field")
    assert analysed(None, known, decimal=",", **keys).table("field").extent_x.item() == 8.5


def test_large_plots_in_a_clumped_census_meet_their_margin(public_data):
    bei = next(censuses(public_data / "surveys"))
    keys = {"columns": {"x": "x", "y": "y"}, "unit": {"x": 10, "y": 10}, "layout": "events"}
    survey = {"margin": 20, "scheme": "stratified", "quadrats": [{"x": 80, "y": 80}]}
    file, extent = public_data / "surveys/bei_trees.csv", {"x": 1000, "y": 500}
    plan = analysed(file, ["ladder"], extent=extent, survey=survey, **keys).answer
    placer, tree = Sampler(bei.area, plan.scheme, plan.support, plan.samples), bei.tree()
    draws = np.random.default_rng(1)
    means = np.array(
        [bei.measured(placer.draw(draws), plan.support, tree).mean() for _ in range(400)]
    )
    assert (np.abs(means / bei.mean - 1) <= 0.2).mean() >= 0.9
