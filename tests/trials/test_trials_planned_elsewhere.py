"""The harvest of a strip trial: by a field book, a column of the map, polygons or a log."""

import json

import numpy as np
import pandas as pd
import pytest
import shapely
from as_a_user import fairfield, run_config
from examples import ROOT, analysed, from_init, noise
from scipy import stats

from fairfield.shared.errors import InputError
from fairfield.shared.georeference import transformed

CASES = ROOT / "tests/cases/strips"
COLUMNS = {"x": "easting", "y": "northing", "value": "yield"}
MAP = {"layout": "yield_map", "crs": "EPSG:32631", "tables": "needed"}
FIELD = pd.read_csv(CASES / "one_combine.csv")
ACROSS, ALONG = FIELD.easting - 500_000, FIELD.northing - 5_800_000
# Strips of 24 m from x = 3. The passes, of 9 m, keep to other lines.
RATES = np.array([0, 200, 100, 100, 0, 200, 200, 100, 0])
LEFTS = 3 + 24 * np.arange(8.0)


def compared(data, columns=COLUMNS, **keys):
    return analysed(data, columns=columns, purpose="comparison", **MAP | keys)


def means_of(found):
    return found.table("treatment_means").query("chosen").set_index("treatment").estimate


def harvest(lefts=LEFTS, rates=RATES, width=24):
    """The field, with a hundredth of the mean rate across the header added."""
    cut = np.minimum.outer(ACROSS.to_numpy() + 4.5, lefts + width) - np.maximum.outer(
        ACROSS.to_numpy() - 4.5, lefts
    )
    return FIELD.assign(**{"yield": FIELD["yield"] + cut.clip(0) @ rates[: len(lefts)] / 900})


def polygons(file, boxes, **properties):
    def in_degrees(xy):
        return np.column_stack(
            transformed(*np.add(xy, [500_000, 5_800_000]).T, "EPSG:32631", "EPSG:4326")
        )

    shapes = shapely.transform(shapely.box(*np.broadcast_arrays(*boxes)), in_degrees)
    features = [
        {"type": "Feature", "properties": own, "geometry": shapely.geometry.mapping(shape)}
        for own, shape in zip(pd.DataFrame(properties).to_dict("records"), shapes, strict=True)
    ]
    file.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return file


def test_only_passes_that_lie_in_one_plot_give_an_answer():
    def by_the_book(name):
        return compared(
            CASES / f"harvest_{name}.csv",
            COLUMNS | {"swath": "swath"},
            field_book=CASES / "book.csv",
        )

    means = means_of(by_the_book("aligned"))
    assert means["200"] - means["0"] == pytest.approx(2.05, abs=0.02)
    for name in ("shifted", "wider"):
        with pytest.raises(InputError, match=r"do not match the plots.*no answer"):
            by_the_book(name)


@pytest.mark.parametrize("form", ["polygons", "cells", "log"])
def test_a_trial_map_gives_its_strips_and_unmixed_yields(form, tmp_path):
    rates, lefts = np.array([0, 200, 100, 0, 100, 200, 0, 100]), LEFTS
    strip, y = (
        each.ravel() for each in np.meshgrid(np.arange(8), np.arange(0, 360, 4.0), indexing="ij")
    )
    logged = rates[strip] * (1 + 0.03 * noise(len(y)))
    if form == "polygons":
        file = polygons(tmp_path / "a.geojson", (lefts, 0, lefts + 24, 360), rate=rates)
    elif form == "cells":
        file = polygons(
            tmp_path / "a.geojson", (lefts[strip], y, lefts[strip] + 24, y + 4), rate=logged
        )
    else:
        log = {"x": 500_012 + lefts[strip], "y": 5_800_002 + y, "AppliedRate": logged}
        pd.DataFrame(log).to_csv(file := tmp_path / "a.csv", index=False)
    found, bare = (compared(each, trial_map=file) for each in (harvest(rates=rates), FIELD))
    assert found.table("observations").treatment.astype(float).tolist() == pytest.approx(
        rates, abs=1
    )
    assert np.diff(means_of(found) - means_of(bare)) == pytest.approx([1, 1], abs=0.02)
    coverage = found.table("plot_coverage")
    assert 0.5 < coverage.counted.sum() / coverage.records.sum() < 0.8


def test_a_column_of_rates_is_tested_against_its_strips_in_their_blocks(tmp_path):
    dataset = from_init(tmp_path, CASES / "old_trial.csv")
    found = analysed(CASES / "old_trial.csv", **dataset.model_dump(exclude_unset=True))
    strips = found.table("observations").pivot(
        index="replicate", columns="treatment", values="value"
    )
    values = strips.to_numpy()
    residuals = values - values.mean(0) - values.mean(1, keepdims=True) + values.mean()
    ratio = 4 * values.mean(0).var(ddof=1) / (np.square(residuals).sum() / 6)
    assert found.table("trial_tests").query("chosen").p.item() == pytest.approx(
        stats.f.sf(ratio, 2, 6)
    )
    assert np.diff(values.mean(0)) == pytest.approx([1, 1], abs=0.1)


def test_rates_are_taken_out_before_a_plan_is_made(tmp_path):
    dataset = from_init(
        tmp_path, CASES / "old_trial.csv", "--treatment", "n_rate", "--purpose", "trial"
    )
    plan = analysed(CASES / "old_trial.csv", ["ladder"], **dataset.model_dump(exclude_unset=True))
    assert plan.answer.replications_same_season == 3
    unnamed = analysed(CASES / "old_trial.csv", columns=COLUMNS, **MAP)
    assert "add `treatment: n_rate`" in " ".join(unnamed.warnings)


@pytest.mark.parametrize("kept", [ALONG > -1, ~ALONG.between(150, 220), ~ACROSS.between(36, 81)])
@pytest.mark.parametrize("treated", [ACROSS > 108, ACROSS.between(99, 117)])
def test_a_field_that_was_only_split_gets_its_difference_and_no_test(kept, treated):
    data = FIELD.assign(
        product=np.where(treated, "new", "old"), **{"yield": FIELD["yield"] + treated}
    )
    found = compared(data[kept], COLUMNS | {"treatment": "product"})
    assert found.answer.status == "doubtful" and found.table("trial_tests").empty
    assert "cannot be tested" in str(found.answer) and "a difference of" in str(found.answer)
    assert means_of(found)["new"] - means_of(found)["old"] == pytest.approx(1, abs=0.3)


SIX = np.array([100, 0, 200, 0, 100, 200])


def test_strips_at_the_rate_of_the_land_around_them_are_still_plots():
    strip = ((ACROSS - 27) // 27).astype(int)
    within = strip.between(0, 5) & ALONG.between(40, 320)
    rate = np.where(within, SIX[strip.clip(0, 5)], 100)
    found = compared(FIELD.assign(rate=rate), COLUMNS | {"treatment": "rate"})
    plots = found.table("observations")
    assert plots.treatment.astype(int).tolist() == SIX.tolist() and plots.replicate.nunique() == 2


@pytest.mark.parametrize("place", [0, 6])
def test_a_polygon_of_the_whole_field_lies_beneath_the_plots(place, tmp_path):
    lefts = 27 + 27 * np.arange(6)
    sides = lefts, np.full(6, 40), lefts + 27, np.full(6, 320)
    boxes = [np.insert(side, place, end) for side, end in zip(sides, (0, 0, 216, 360), strict=True)]
    file = polygons(tmp_path / "a.geojson", boxes, rate=np.insert(SIX, place, 100))
    found = compared(FIELD, trial_map=file)
    assert found.table("observations").treatment.astype(int).tolist() == SIX.tolist()


def test_a_map_with_one_feature_to_a_rate_has_its_strips_for_plots(tmp_path):
    lefts = 27 * np.arange(6)
    file = polygons(tmp_path / "a.geojson", (lefts, 0, lefts + 27, 360), rate=SIX)
    layer = json.loads(file.read_text())
    for first, second in ((0, 4), (1, 3), (2, 5)):
        parts = [layer["features"][k]["geometry"]["coordinates"] for k in (first, second)]
        layer["features"][first]["geometry"] = {"type": "MultiPolygon", "coordinates": parts}
    file.write_text(json.dumps(layer | {"features": layer["features"][:3]}))
    assert len(compared(FIELD, trial_map=file).table("observations")) == 6


def test_the_land_beside_strips_of_one_product_is_their_control(tmp_path):
    lefts = np.array([27, 90, 153])
    file = polygons(tmp_path / "a.geojson", (lefts, -9, lefts + 27, 369), treatment=["new"] * 3)
    with_, bare = (
        means_of(compared(data, trial_map=file))
        for data in (harvest(lefts, np.full(3, 100), 27), FIELD)
    )
    assert (with_ - bare).to_dict() == pytest.approx({"new": 1, "untreated": 0}, abs=0.03)


def test_treatments_that_each_had_their_own_combine_get_no_answer():
    treated = ACROSS // 27 % 2
    data = FIELD.assign(product=treated, machine=np.where(treated, "A", "B"))
    columns = COLUMNS | {"treatment": "product"}
    with pytest.raises(InputError, match=r"cut by different machines \(A, B\)"):
        compared(data, columns)
    assert len(compared(data, columns, cleaning={"level": False}).table("observations")) == 8


def test_the_delay_of_the_grain_is_found_on_a_checkerboard():
    cell = (ACROSS // 18 * 6 + ALONG // 60).astype(int)
    rate = np.random.default_rng(0).permutation(np.arange(72) % 4)[cell]
    late = (FIELD["yield"] + rate).groupby(ACROSS // 9).shift(5).bfill()
    found = compared(FIELD.assign(rate=rate, **{"yield": late}), COLUMNS | {"treatment": "rate"})
    assert "(5 records), for the delay" in " ".join(found.warnings)


def test_init_takes_crossed_factors_and_whole_plots_are_not_passed_over(tmp_path):
    lefts, hybrid, rate = 18 * np.arange(12), list("AABBBBAAAABB"), [0, 100, 100, 0] * 3
    file = polygons(
        tmp_path / "a.geojson", (lefts, 0, lefts + 18, 360), hybrid=hybrid, N=rate, rep=lefts // 72
    )
    fairfield("init", CASES / "one_combine.csv", file, cwd=tmp_path)
    assert "treatment: [hybrid, " in (tmp_path / "config/config.yaml").read_text()
    found = compared(
        FIELD, COLUMNS | {"treatment": ["hybrid", "N"], "block": "rep"}, trial_map=file
    )
    assert "the plots with the same hybrid lie together" in " ".join(found.warnings)


def test_strips_that_a_waterway_cuts_are_not_counted_twice():
    trial = pd.read_csv(CASES / "old_trial.csv")
    cut = trial[~(trial.northing - 5_800_000 - 0.3 * ACROSS).between(120, 170)]
    assert len(compared(cut, COLUMNS | {"treatment": "n_rate"}).table("observations")) == 12


def test_our_own_map_of_the_plots_serves_as_the_field_book_does(tmp_path):
    own = MAP | {
        "columns": COLUMNS,
        "path": str(CASES / "one_combine.csv"),
        "hypotheses": ["ladder"],
    }
    design = {"treatments": [0, 100, 200], "prescription": {"unit": "kg/ha", "base": 50}}
    run_config(tmp_path, {"datasets": {"a": own | {"applicator": 21, "design": design}}})
    folder = tmp_path / "results/datasets/a"
    by_book = compared(FIELD, field_book=folder / "field_book.csv")
    by_map = compared(FIELD, trial_map=folder / "field_book.geojson")
    assert by_map.answer.sed == pytest.approx(by_book.answer.sed)
    by_prescription = compared(FIELD, trial_map=folder / "prescription.zip")
    assert means_of(by_prescription).tolist() == pytest.approx(means_of(by_book).tolist(), abs=0.03)
    told = fairfield("init", folder / "TASKDATA.zip", cwd=tmp_path, status=2).stderr
    assert "ISOXML" in told and "shapefile" in told


@pytest.mark.parametrize(
    ("left", "properties", "words"),
    [
        (5000, {"rate": RATES[:8]}, r"no record of the yield map lies on a.geojson.*`crs`"),
        (0, {"rate": RATES[:8], "unit": ["kg/ha", "lb/ac"] * 4}, "in several units"),
        (0, {"colour": RATES[:8]}, "Name one as `columns.treatment`: colour"),
    ],
)
def test_a_map_that_cannot_be_used_is_refused(left, properties, words, tmp_path):
    file = polygons(tmp_path / "a.geojson", (LEFTS + left, 0, LEFTS + left + 24, 360), **properties)
    with pytest.raises(InputError, match=words):
        compared(FIELD, trial_map=file)


@pytest.mark.parametrize(("year", "optimum"), [(1999, 77.4), (2001, 44.4)])
def test_las_rosas_has_its_known_optimum_within_the_limits(year, optimum, public_data):
    found = analysed(
        public_data / "trials/lasrosas.corn.txt",
        layout="yield_map",
        purpose="comparison",
        columns={"x": "long", "y": "lat", "value": "yield", "treatment": "nitro"},
        coordinates="degrees",
        where={"year": year},
        comparison={"prices": {"crop": 6.85, "input": 0.4348}},
    )
    best = found.table("response").query("chosen").iloc[0]
    assert len(found.table("observations")) == 18 and best.lower < optimum < best.upper


def test_henrys_runs_from_its_two_files(public_data, tmp_path):
    files = (public_data / f"gis/henrys-2016-{part}.zip" for part in ("applied", "yield"))
    fairfield("init", *files, cwd=tmp_path)
    assert "The treatments differ" in fairfield("run", cwd=tmp_path).stdout
    page = (tmp_path / "results/datasets/henrys-2016-yield/report.html").read_text("utf-8")
    assert "How well the passes matched" in page
