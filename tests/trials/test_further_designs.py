"""Visits, added controls, nested factors, contrasts, several sites and proportions, against R."""

import numpy as np
import pandas as pd
import pytest
from as_a_user import fairfield, run_config, summary
from examples import REFERENCE, ROOT, analysed, noise
from scipy import stats

from fairfield.reports.dataset import dataset_report
from fairfield.shared.errors import InputError
from validation.null_trials import outcomes, rejected

HARVESTS = ROOT / "tests/cases/harvests"
PEERS = pd.read_csv(REFERENCE / "peers_harvests.csv")
ORCHARD = {"value": "yield", "treatment": "variety", "replicate": "block", "visit": "year"}
CUTS = ORCHARD | {"visit": "cut", "plot": "plot"}
CONTROL = {"value": "yield", "treatment": ["source", "rate"], "replicate": "block"}
SITES = {"value": "yield", "treatment": "nitrogen", "replicate": "rep", "site": "site"}
SEEDS = {"value": "germinated", "out_of": "sown", "treatment": "lot"}


def table(name):
    return pd.read_csv(HARVESTS / f"{name}.csv")


def compared(data, columns, comparison=None, **keys):
    data = HARVESTS / f"{data}.csv" if isinstance(data, str) else data
    keys = {"purpose": "comparison", "tables": "needed"} | keys
    return analysed(data, columns=columns, comparison=comparison, **keys)


def by_term(found):
    tests = found.table("trial_tests").query("model == 'blocks'")
    return tests.set_index(tests.term.replace("control against the rest", "control"))


def assert_as_in_r(found, case):
    theirs = PEERS[PEERS.case == case].set_index("term")
    ours = by_term(found).loc[theirs.index]
    assert len(theirs)
    np.testing.assert_allclose(
        ours[["statistic", "freedom", "error_freedom"]],
        theirs[["statistic", "df", "error_df"]],
        1e-4,
    )


SPLIT = SITES | {"treatment": ["nitrogen", "variety"]}
YEARS = SITES | {"treatment": "gen", "site": "loc", "year": "year"}
AS_IN_R = {
    "orchard": lambda: compared("orchard", ORCHARD),
    "orchard, logarithms": lambda: compared("orchard", ORCHARD, transform="log"),
    "orchard, 3 lost": lambda: compared(table("orchard").drop([2, 39, 76]), ORCHARD),
    "cuts": lambda: compared("cuts", CUTS, {"visits": "total"}),
    "control": lambda: compared("factorial_plus_control", CONTROL),
    "rates at sites": lambda: compared("n_rate_sites", SITES),
    "split plots at sites": lambda: compared("n_by_variety_sites", SPLIT, {"design": "split_plot"}),
    "sites and years": lambda: compared(
        table("env_loc_year").query("env != 'A18' or gen != 'VarA'"), YEARS
    ),
}


@pytest.mark.parametrize("case", AS_IN_R)
def test_the_f_tests_are_those_of_aov_or_lme4(case):
    assert_as_in_r(AS_IN_R[case](), case)


NESTED = {"value": "yield", "treatment": ["fert", "group", "gen"], "replicate": "rep"}


@pytest.mark.parametrize(
    ("case", "file", "columns", "design"),
    [
        ("asparagus", "snedecor.asparagus", ORCHARD | {"treatment": "trt"}, "rcbd"),
        ("nested", "gomez.groupsplit", NESTED, "split_split_plot"),
        ("unequal rates at sites", "hernandez.nitrogen", SITES | {"treatment": "nitro"}, "rcbd"),
    ],
)
def test_so_are_those_of_public_trials(public_data, case, file, columns, design):
    assert_as_in_r(compared(public_data / f"trials/{file}.txt", columns, {"design": design}), case)


def test_proportions_are_tested_as_by_a_weighted_lm_of_their_angles(public_data):
    columns = {"value": "y", "out_of": "n", "treatment": "gen", "replicate": "block"}
    found = compared(public_data / "trials/gotway.hessianfly.txt", columns)
    expected = PEERS.query("case == 'proportions'").statistic.item()
    assert by_term(found).statistic.item() == pytest.approx(expected, 1e-4)
    lines = found.table("anova").set_index("kind").sum_of_squares
    assert lines.drop("total").sum() == pytest.approx(lines["total"])


@pytest.mark.parametrize(
    "name",
    [
        "the same, and a deviation that triples",
        "4 sites, with an interaction",
        "90% of 50, overdispersed",
    ],
)
def test_false_alarms_are_no_commoner_than_stated(name):
    count = 100
    assert rejected(outcomes(name, count)).max() <= stats.binom.ppf(0.999, count, 0.05) / count


def test_totals_are_three_times_the_means_of_three_cuts():
    total, mean = (compared("cuts", CUTS, {"visits": way}) for way in ("total", "mean"))
    means = total.table("treatment_means").set_index("treatment").estimate
    assert means["V5"] == pytest.approx(11.395) and "totals of 3 visits" in str(total.answer)
    np.testing.assert_allclose(means, 3 * mean.table("treatment_means").estimate)


def test_a_lost_visit_does_not_lower_its_plots_total():
    year, block, variety = np.indices((3, 4, 5)).reshape(3, -1)
    values = 10.0 * year + variety + noise(4, 5)[block, variety]
    plots = pd.DataFrame({"year": year, "block": block, "variety": variety, "yield": values})
    whole, lacking = (compared(own, ORCHARD, {"visits": "total"}) for own in (plots, plots[:-1]))
    np.testing.assert_allclose(*(own.table("treatment_means").estimate for own in (whole, lacking)))
    assert "1 of the 60 values at the visits" in " ".join(lacking.warnings)


def test_totals_of_a_treatment_that_lacks_a_whole_visit_are_doubtful():
    plots = table("cuts").query("variety != 'V1' or cut != 3")
    answer = compared(plots, CUTS, {"visits": "total"}).answer
    assert answer.status == "doubtful" and "No plot has a value for V1 at 3" in str(answer)


def test_visits_may_be_columns_or_come_with_a_field_book():
    wide = table("cuts").pivot(index=["block", "variety"], columns="cut", values="yield")
    columns = {"treatment": "variety", "replicate": "block", "visit": ["c1", "c2", "c3"]}
    found = by_term(compared(wide.add_prefix("c").reset_index(), columns))
    np.testing.assert_allclose(found.statistic, PEERS.query("case == 'cuts'").statistic, 1e-4)
    book, sheet = (ROOT / f"resources/simulated_{name}.csv" for name in ("field_book", "harvest"))
    once = pd.read_csv(sheet)
    twice = pd.concat(once.assign(cut=k, grain=once.grain + k * noise(len(once))) for k in (-1, 1))
    each = [
        compared(data, {"value": "grain"} | more, {"model": "blocks"}, field_book=book)
        for data, more in ((once, {}), (twice, {"visit": "cut"}))
    ]
    assert by_term(each[0]).statistic.iloc[0] == pytest.approx(by_term(each[1]).statistic.iloc[0])


def test_several_sites_may_have_such_plots():
    one = table("orchard")
    both = pd.concat(
        one.assign(site=k, **{"yield": one["yield"] + noise(120, seed=k)}) for k in (1, 2, 3)
    )
    found = compared(both, ORCHARD | {"site": "site"})
    means = both.groupby(["site", "block", "variety"], as_index=False)["yield"].mean()
    expected = by_term(compared(means, ORCHARD | {"site": "site", "visit": None}))
    assert by_term(found).statistic["variety"] == pytest.approx(expected.statistic["variety"])
    assert by_term(found).error_freedom[["variety", "variety × year"]].round().tolist() == [10, 40]
    ranked = compared(both, ORCHARD | {"site": "site"}, purpose="multi_environment")
    assert len(ranked.table("environments")) == 3


def test_a_control_may_have_a_level_of_another_factor_and_is_the_rate_0():
    plots = table("factorial_plus_control").replace({"source": {"none": "urea"}})
    found = compared(plots, CONTROL)
    assert_as_in_r(found, "control")
    assert found.table("response_curves").rate.min() == 0
    means = found.table("factor_means").query("factor == 'source'").set_index("level").estimate
    assert means["urea"] == pytest.approx(
        plots.query("source == 'urea' and rate > 0")["yield"].mean()
    )


def test_a_second_control_stays_out_of_the_factorial_and_of_the_curve():
    one = table("factorial_plus_control")
    manured = one.query("rate == 0").assign(source="manure", **{"yield": 6 + noise(4) / 10})
    alone, both = compared(one, CONTROL), compared(pd.concat([one, manured]), CONTROL)
    for name in ("factor_means", "anova"):
        first, second = (found.table(name) for found in (alone, both))
        key, column = ("level", "estimate") if "level" in first else ("source", "sum_of_squares")
        same = ["urea", "CAN", "50"] if key == "level" else ["source", "rate", "source × rate"]
        np.testing.assert_allclose(*(own.set_index(key)[column][same] for own in (first, second)))
    assert set(both.table("response").control) == {"none × 0"}
    assert "The controls differ from one another" in str(both.answer)


def test_each_site_counts_alike_however_many_replicates_it_has():
    plots = table("n_rate_sites")
    plots = plots[(plots.site != plots.site[0]) | (plots.rep <= 2)]
    means = compared(plots, SITES).table("treatment_means").estimate
    of_sites = plots.groupby("site")["yield"].mean()
    assert means.mean() == pytest.approx(of_sites.mean())


def test_contrasts_have_the_errors_that_emmeans_gives_them():
    contrasts = {
        "sowing": {"early": 1, "late": -1},
        "variety": {"A": 1, "B": 1, "C": -2},
        "across": {"early × A": 1, "late x A": -1},
    }
    columns = {"value": "yield", "treatment": ["sowing", "variety"], "replicate": "rep"}
    found = compared("split_wrapped", columns, {"design": "split_plot", "contrasts": contrasts})
    ours, theirs = found.table("contrasts"), PEERS.query("case == 'contrasts'")
    np.testing.assert_allclose(
        np.square(ours.estimate / ours.standard_error), theirs.statistic, 1e-4
    )
    np.testing.assert_allclose(ours[["df", "p"]], theirs[["error_df", "p"]], 1e-4)


def seeds(**changes):
    counts = [50, 49, 50, 48, 30, 41, 22, 35, 0, 0, 0, 0, 3, 0, 9, 1, 44, 47, 39, 45]
    lots = pd.DataFrame({"lot": np.repeat([*"ABCDE"], 4), "germinated": counts, "sown": 50})
    return lots.assign(**changes)


@pytest.mark.parametrize("total", ["sown", 50])
def test_proportions_are_the_measured_ones_and_their_limits_lie_between_0_and_1(total):
    found = compared(seeds(), SEEDS | {"out_of": total}, {"design": "crd"})
    means = found.table("treatment_means")
    np.testing.assert_allclose(means.estimate, seeds().groupby("lot").germinated.mean() / 50)
    assert (
        (means.lower >= 0).all() and (means.upper <= 1).all() and (means.upper > means.lower).all()
    )
    binomial = stats.binomtest(128, 200).proportion_ci(method="wilson")
    assert means.lower[1] < binomial.low and means.upper[1] > binomial.high
    assert "a proportion of 0.985" in str(found.answer)


def test_under_a_transform_a_mean_is_as_measured_and_the_lsd_names_its_scale():
    columns = {"value": "larvae", "treatment": "treatment", "replicate": "block", "plot": "plot"}
    found, counts = compared("sparse_counts", columns, transform="sqrt"), table("sparse_counts")
    assert found.table("trial_models").trial_mean.item() == pytest.approx(counts.larvae.mean())
    raw = counts.groupby("treatment").larvae.mean()
    np.testing.assert_allclose(found.table("treatment_means").raw_mean, raw)
    assert f"a mean of {raw.max():.2f}" in str(found.answer)
    assert "on the scale of square roots at 5%" in str(found.answer)


def with_contrast(**levels):
    return {"contrasts": {"mine": levels}}


@pytest.mark.parametrize(
    ("data", "columns", "comparison", "words"),
    [
        ("orchard", ORCHARD, with_contrast(T1=1, TT2=-1), r"contrasts.mine` names 'TT2'.*Did you mean 'T2'"),
        ("orchard", ORCHARD, with_contrast(T1=1, T2=1), "mine.*add up to 2"),
        ("orchard", ORCHARD, with_contrast(T1=1, t1=-1), "mine` cannot be estimated"),
        (table("factorial_plus_control").query("source != 'CAN' or rate != 50"), CONTROL, with_contrast(CAN=1, urea=-1), "cannot be estimated.*whole treatments"),
        (seeds(sown=[50] * 4 + [20] + [50] * 15), SEEDS, {}, r"line 6: the count 30 is above its total \(20"),
        (seeds(sown=[None] + [50] * 19), SEEDS, {}, "line 2: the count 50 has no total"),
        (seeds(germinated=0.5), SEEDS, {}, "proportions already"),
        ("orchard", ORCHARD | {"replicate": None}, {}, "nothing tells which lines are of the same plot"),
        (table("cuts").assign(plot=range(60)), CUTS, {}, "only one visit"),
        (table("cuts").assign(cut=lambda own: own.cut.mask(own.index == 7, 9)), CUTS, {}, "line 9: only 1 of the 20 plots"),
        (table("n_rate_sites").assign(nitrogen=lambda own: own.nitrogen + (own.site == own.site[0])), SITES, {}, "no treatment in common"),
        (table("cuts").assign(variety=lambda own: own.variety.str[1].astype(int) * 40), CUTS, {"prices": {"crop": 9, "input": 1}}, "what one dose"),
        ("cuts", CUTS | {"visit": None}, {"visits": "total"}, "needs `columns.visit`"),
        ("cuts", CUTS | {"treatment": ["variety", "cut"]}, {}, "named for another key too"),
    ],
)  # fmt: skip
def test_what_cannot_be_analysed_is_an_error_with_its_place(data, columns, comparison, words):
    with pytest.raises(InputError, match=words):
        compared(data, columns, comparison)


@pytest.mark.parametrize("key", ["visit", "out_of", "settled"])
def test_a_plan_refuses_the_keys_of_a_harvest(key):
    columns = {"row": "row", "col": "col", "value": "yield", "treatment": "gen", key: "rep"}
    with pytest.raises(InputError, match="Add `purpose: comparison`"):
        compared("lattice_square", columns, purpose="trial", unit={"x": 1, "y": 1})


def test_rates_in_a_network_are_no_entries_and_its_released_tables_stay(tmp_path):
    dataset = {"path": str(HARVESTS / "n_rate_sites.csv"), "columns": SITES}
    found = run_config(tmp_path, {"datasets": {"n": dataset}, "tables": "all"})["n"]
    assert_as_in_r(found, "rates at sites")
    squares = found.table("anova").set_index("source").mean_square
    assert squares[["nitrogen", "site × nitrogen"]].tolist() == pytest.approx([13.23, 0.0828], 1e-3)
    assert "best rate of nitrogen" in str(found.answer) and "eritab" not in str(found.answer)
    assert (found.answer.sites, len(found.table("entry_means"))) == (4, 5)
    assert summary(tmp_path / "results").purpose["n"] == "multi_environment"
    fairfield("verify", tmp_path / "results")


@pytest.mark.parametrize(
    ("found", "words"),
    [
        (lambda: compared("cuts", CUTS, with_contrast(V1=1, V2=-1)), ["variety × cut", "mine"]),
        (lambda: compared(seeds(), SEEDS), ["Proportion", "LSD at 5% (angles)"]),
    ],
)
def test_the_page_has_the_further_tests_and_names_its_scales(found, words):
    page = dataset_report("a", found()._tables).html
    assert [each for each in words if each not in page] == []
