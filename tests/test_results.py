"""Each analysis is a function of plain values, and its result comes back whole from its tables."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely
from examples import ROOT, WHEAT, WHEAT_FILE, noise
from scipy import stats

from fairfield import Rectangle, Variogram, analyse
from fairfield.geostatistics.fitting import point_models
from fairfield.geostatistics.sources import Sources
from fairfield.reading import steps
from fairfield.shared.field import Field
from fairfield.shared.geometry import POINT
from fairfield.shared.georeference import Georeference
from fairfield.storage.files import as_stored
from fairfield.surveys.design import Survey
from fairfield.surveys.estimation import estimate_mean
from fairfield.surveys.kriged_map import krige_map
from fairfield.surveys.map_model import MapModel
from fairfield.surveys.map_places import listed_in
from fairfield.trials.analysis.brief import ComparisonBrief
from fairfield.trials.analysis.comparison import compare_treatments
from fairfield.trials.networks.analysis import analyse_network
from fairfield.trials.networks.first_stage import Environment
from fairfield.trials.networks.planning import NetworkRequest, plan_network
from fairfield.trials.recommendation import Recommendation

FIELD = Field("points", POINT, Rectangle(1, 1), Rectangle(100, 100), mean=10)
SQUARE = shapely.box(0, 0, 100, 100)
PLACES = np.random.default_rng(1).random((40, 2)) * 100
SAMPLES = pd.DataFrame({"x": PLACES[:, 0], "y": PLACES[:, 1], "value": 10 + noise(40)})


def stored_and_read(result):
    tables = {name: as_stored(table) for name, table in result.to_tables().items()}
    again = type(result).from_tables(tables)
    for name, table in again.to_tables().items():
        pd.testing.assert_frame_equal(as_stored(table), tables[name])
    return again


def in_blocks(yields):
    """Compare yields that are by [block, entry]."""
    block, entry = np.indices(yields.shape).reshape(2, -1).astype(str)
    plots = pd.DataFrame({"measured": yields.ravel(), "treatment": entry, "replicate": block})
    return compare_treatments(plots, FIELD, ComparisonBrief(design="rcbd"))


def test_a_comparison_has_the_textbooks_lsd_and_doubts_a_slip():
    yields = 10 + noise(4, 6) / 2 + np.arange(6)
    result = stored_and_read(in_blocks(yields))
    residuals = yields - yields.mean(0) - yields.mean(1, keepdims=True) + yields.mean()
    lsd = stats.t.ppf(0.975, 15) * math.sqrt(2 * np.square(residuals).sum() / 15 / 4)
    assert result.model.lsd == pytest.approx(lsd) and result.significant_terms == ["treatments"]
    assert not result.doubt and result.without_slips is None
    yields[2, 3] *= 10
    slipped = stored_and_read(in_blocks(yields))
    assert "plot of 3 at replicate 2" in slipped.doubt
    assert slipped.without_slips.ranked.plots.sum() == 23


@pytest.mark.parametrize(("rate", "warned"), [(None, True), ("variety", False)])
def test_prices_for_numbered_entries_are_warned_of(rate, warned):
    plots = pd.DataFrame({"measured": noise(15), "treatment": [f"V{k % 5}" for k in range(15)]})
    brief = ComparisonBrief("variety", design="crd", price_ratio=0.1, rate=rate)
    record = compare_treatments(plots, FIELD, brief).comparison_record
    assert record.text.str.contains("taken for rates from 0 to 4").any() == warned


def test_a_balanced_network_has_the_plain_means_and_a_plan_within_its_budget():
    yields = 10 + noise(4, 3, 8) + noise(4, 1, 8, seed=2) / 2 + np.arange(8)
    # The same errors at each site give the trials equal weights.
    yields = yields.mean(1, keepdims=True) + (yields - yields.mean(1, keepdims=True))[0]
    trials = [
        Environment("", f"S{k}", "", "", in_blocks(own), FIELD) for k, own in enumerate(yields)
    ]
    network = stored_and_read(analyse_network(trials))
    np.testing.assert_allclose(network.entry_means.blue, yields.mean((0, 1)))
    plan = stored_and_read(plan_network(network, NetworkRequest(4, 1, 100, max_cost=900), seed=1))
    best = plan.best
    assert best.cost == best.sites * (100 + 5 * 8 * best.replications) <= 900
    assert not plan.is_over_budget and not network.doubt


def test_an_estimate_has_students_limits_and_knows_if_it_meets_a_margin():
    none = pd.DataFrame(columns=["stratum", "area", "outline"])
    survey, values = Survey(SAMPLES, FIELD, SQUARE, none, scheme="random"), SAMPLES["value"]
    margin = stats.t.ppf(0.975, 39) * values.sem()
    for share, meets in ((1.01, True), (0.99, False)):
        result = stored_and_read(estimate_mean(survey, margin=share * margin))
        assert result.meets_margin is meets and not result.doubt
    assert result.latest["mean"].margin == pytest.approx(margin)
    assert result.latest["total"].estimate == pytest.approx(1e4 * values.mean())
    assert "have no result" in estimate_mean(replace(survey, unreached=30)).doubt


@pytest.mark.parametrize(("nugget", "doubtful"), [(1.0, False), (0.1, True)])
def test_a_map_of_noise_is_the_mean_and_is_doubted_if_its_limits_are_narrow(nugget, doubtful):
    at = listed_in(SQUARE, Georeference(), pd.DataFrame({"x": [5.0, 120], "y": 5.0}), "at.csv")
    model = Variogram("nugget", nugget=nugget, nugget_area=0)
    result = stored_and_read(
        krige_map(MapModel(model, SAMPLES, FIELD, Sources.of(SAMPLES, FIELD.unit)), at)
    )
    np.testing.assert_allclose(result.predictions.estimate, SAMPLES["value"].mean())
    assert result.standard_error == pytest.approx(math.sqrt(nugget * (1 + 1 / 40)))
    assert bool(result.doubt) == doubtful and result.summary.outside == 1


def test_a_recommendation_of_the_first_release_keeps_its_figures():
    stored = pd.read_parquet(ROOT / "tests/format_1/results/datasets/trial/recommendation.parquet")
    best = Recommendation.from_frame(stored)
    assert best.predicted.replications == stored.replications.item() and not best.plan_status
    assert list(best.to_frame().sort_index(axis=1)) == sorted(best.columns())


def calls_of(monkeypatch, module, name):
    calls, real = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: calls.append(given) or real(*given))
    return calls


def test_a_trials_answer_fits_only_the_ladder_and_the_others_come_on_request(monkeypatch):
    keys = WHEAT | {"hypotheses": ["exponential", "ladder"]}
    every, fitted = analyse(WHEAT_FILE, **keys), calls_of(monkeypatch, point_models, "deduce")
    needed = analyse(WHEAT_FILE, tables="needed", **keys)
    assert needed.answer == every.answer
    assert [hypothesis.is_ladder for hypothesis, *_ in fitted] == [True]
    for name in needed.tables:
        pd.testing.assert_frame_equal(needed.table(name), every.table(name), check_exact=True)


def test_a_harvest_is_read_once_though_its_effects_are_fitted(monkeypatch):
    opened = calls_of(monkeypatch, steps, "detect")
    columns = {"row": "row", "col": "col", "value": "yield", "treatment": "variety"}
    keys = {"columns": columns, "unit": {"x": 1.5, "y": 4}, "purpose": "comparison"}
    found = analyse(ROOT / "resources/simulated_variety_trial.csv", tables="needed", **keys)
    assert len(found.table("treatment_effects")) == len(found.answer.ranking)
    assert len(opened) == 1
