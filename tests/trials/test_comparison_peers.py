"""Against lme4, emmeans, pbkrtest and nlme. `validation/peers.R` made the reference."""

import numpy as np
import pandas as pd
import pytest
from examples import REFERENCE, analysed

from fairfield.shared.geometry import POINT, Rectangle
from fairfield.trials.analysis.covariance import Covariance, Prior, RandomTerm, Surface
from fairfield.trials.analysis.inference import TreatmentBlues
from fairfield.trials.analysis.reml import ErrorContrasts, fit_reml

PEERS = pd.read_csv(REFERENCE / "peers_trials.csv", dtype={"of": str}, keep_default_na=False)
PLAIN = {"row": "row", "col": "col", "value": "yield", "treatment": "gen"}
TRIALS = {
    "john.alpha.txt": PLAIN | {"replicate": "rep", "block": "block"},
    "kempton.slatehall.txt": PLAIN | {"replicate": "rep"},
    "burgueno.rowcol.txt": PLAIN | {"replicate": "rep"},
    "durban.rowcol.txt": PLAIN | {"replicate": "rep", "col": "bed"},
    "federer.diagcheck.txt": PLAIN,
    "cochran.lattice.txt": PLAIN | {"value": "y", "treatment": "trt", "replicate": "rep"},
    "yates.oats.txt": PLAIN | {"treatment": ["gen", "nitro"], "replicate": "block"},
    "SB_yield.csv": PLAIN
    | {"col": "Column", "treatment": "Genotype", "replicate": "Rep", "block": "Subblock"},
}
FOUR_DIGITS = 1e-4


def compared(public_data, file):
    keys = {"where": {"Env": "HEAT06"}} if file.endswith("csv") else {}
    keys |= {"purpose": "comparison", "columns": TRIALS[file], "unit": {"x": 1.5, "y": 4}}
    return analysed(public_data / "trials" / file, **keys)


def theirs(file, model, quantity):
    rows = PEERS.query("trial == @file and model == @model and quantity == @quantity")
    return rows.set_index("of").value


def plots_of(public_data, file):
    plots = pd.read_csv(public_data / "trials" / file, sep="\t")
    return plots.assign(entry=pd.factorize(plots.gen, sort=True)[0])


@pytest.mark.parametrize("file", TRIALS)
def test_means_errors_and_f_tests_are_those_of_lme4_and_emmeans(public_data, file):
    found, checked = compared(public_data, file), 0
    models = set(PEERS.model[PEERS.trial == file]) - {"points", "aov"}
    for model in models:
        own = {
            name: found.table(name).query("model == @model", local_dict={"model": model})
            for name in (
                "treatment_means",
                "factor_means",
                "trial_tests",
                "trial_variances",
                "trial_models",
            )
        }
        means = pd.concat(
            [own["treatment_means"].set_index("treatment"), own["factor_means"].set_index("level")]
        )
        tests = own["trial_tests"].replace({"treatments": "gen", "gen × nitro": "gen:nitro"})
        ours = {
            **means[["estimate", "standard_error", "freedom"]],
            **tests.set_index("term")[["statistic", "error_freedom"]],
            "variance": own["trial_variances"].set_index("source").variance,
            "genetic_variance": own["trial_models"].genetic_variance.set_axis([""]),
        }
        for quantity, values in ours.items():
            expected = theirs(file, model, quantity)
            np.testing.assert_allclose(
                values[expected.index], expected, FOUR_DIGITS, 1e-12, err_msg=quantity
            )
            checked += len(expected)
        effects, expected = (
            means.shrunken - means.shrunken.mean(),
            theirs(file, model, "genetic_effect"),
        )
        np.testing.assert_allclose(
            effects[expected.index], expected, 0, FOUR_DIGITS * effects.std() + 1e-12
        )
    assert models and checked >= 21 * len(models)


PLACES, IN_REPS = {"row": "row", "col": "col"}, {"value": "yield", "replicate": "rep"}
TEXTBOOK = {
    "gomez.splitsplit.txt": (PLACES | IN_REPS | {"treatment": ["nitro", "management", "gen"]}, "split_split_plot"),
    "gomez.stripsplitplot.txt": (PLACES | IN_REPS | {"treatment": ["nitro", "gen", "planting"]}, "strip_plot"),
    "yates.oats.txt": (TRIALS["yates.oats.txt"], "split_plot"),
    "goulden.latin.txt": (PLAIN | {"treatment": "trt"}, "latin_square"),
    "gomez.seedrate.txt": (IN_REPS | {"treatment": "rate"}, "rcbd"),
    "cochran.crd.txt": (PLACES | {"value": "inf", "treatment": "trt"}, "crd"),
    "cochran.eelworms.txt": ({"value": "final", "treatment": ["fumigant", "dose"], "replicate": "block", "covariates": ["initial"]}, "rcbd"),
    "hernandez.nitrogen.txt": (IN_REPS | {"treatment": "nitro"}, "rcbd"),
}  # fmt: skip


def assert_same_tests(found, file, model):
    tests = found.table("trial_tests").query("model == 'blocks'")
    for quantity in ("statistic", "error_freedom"):
        expected = theirs(file, model, quantity)
        ours = tests.set_index(tests.term.str.replace(" × ", ":"))[quantity]
        ours = ours[["treatments"]] if "treatments" in ours else ours
        expected = expected[-1:] if "treatments" in ours else expected[ours.index]
        np.testing.assert_allclose(ours, expected, FOUR_DIGITS, err_msg=quantity)


@pytest.mark.parametrize("declared", [True, False])
@pytest.mark.parametrize("file", TEXTBOOK)
def test_f_tests_are_those_of_aov_whether_or_not_the_design_is_declared(
    public_data, file, declared
):
    columns, design = TEXTBOOK[file]
    keys = {"comparison": {"design": design}} if declared else {}
    keys |= {"where": {"site": "S1"}} if file.startswith("hernandez") else {}
    found = analysed(public_data / "trials" / file, purpose="comparison", columns=columns, **keys)
    assert_same_tests(found, file, "aov")


def test_a_split_plot_with_lost_plots_has_the_tests_of_lme4(public_data):
    plots = plots_of(public_data, file := "gomez.splitsplit.txt")
    plots = plots[(plots.index % 11 > 0) & (plots.management == "Optimum")]
    columns = IN_REPS | {"treatment": ["nitro", "gen"]}
    found = analysed(
        plots, purpose="comparison", columns=columns, comparison={"design": "split_plot"}
    )
    assert_same_tests(found, file, "lost")


def test_john_alpha_has_its_published_values(public_data):
    found = compared(public_data, "john.alpha.txt")
    variances = found.table("trial_variances").query("model == 'incomplete_blocks'").variance
    model = found.table("trial_models").set_index("model").loc["incomplete_blocks"]
    assert variances.round(5).tolist() == [0.08523, 0.06194]
    assert (round(model.sed**2, 5), round(model.genetic_variance, 4)) == (0.07011, 0.1429)
    assert round(model.heritability, 3) == 0.809


def test_the_kenward_roger_adjustment_is_that_of_pbkrtest(public_data):
    plots = plots_of(public_data, "john.alpha.txt")
    blocks = pd.factorize(plots.rep + plots.block)[0]
    member = pd.get_dummies(plots.rep).to_numpy(float)
    contrasts = ErrorContrasts(plots.entry.to_numpy(), member[:, 1:] - member[:, :1])
    covariance = Covariance(
        [RandomTerm("plots", np.arange(len(plots))), RandomTerm("blocks", blocks)]
    )
    means = TreatmentBlues(fit_reml(plots["yield"].to_numpy(), contrasts, covariance))
    expected = theirs("john.alpha.txt", "incomplete_blocks", "adjusted_error")
    np.testing.assert_allclose(np.sqrt(means.adjusted.diagonal()[:6]), expected, FOUR_DIGITS)


def test_the_default_standard_errors_of_emmeans_are_up_to_4_percent_larger():
    values = PEERS.set_index(["quantity", "trial", "model", "of"]).value
    ratios = (values["adjusted_error"] / values["standard_error"]).dropna()
    assert (round(ratios.min(), 2), round(ratios.max(), 2)) == (1, 1.04)


def test_on_points_with_one_length_and_no_prior_the_spatial_fit_is_nlmes(public_data):
    file = "kempton.slatehall.txt"
    plots = plots_of(public_data, file)
    surface = Surface(plots.row.to_numpy(), plots.col.to_numpy(), POINT, Rectangle(1.5, 4))
    flat = Prior(0.5, 4, share_spread=1e6, length_spread=1e6, ratio_spread=1e-4)
    covariance = Covariance([RandomTerm("plots", np.arange(len(plots)), 0.5)], surface, flat)
    covariance.start[-2:] = 2
    contrasts = ErrorContrasts(plots.entry.to_numpy(), np.empty((len(plots), 0)))
    fit = fit_reml(plots["yield"].to_numpy(float), contrasts, covariance)
    means = TreatmentBlues(fit)
    np.testing.assert_allclose(means.estimate[:6], theirs(file, "points", "estimate"), FOUR_DIGITS)
    assert fit.log_likelihood == pytest.approx(
        theirs(file, "points", "log_likelihood").item(), abs=1e-3
    )
