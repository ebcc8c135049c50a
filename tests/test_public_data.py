"""Real trials and surveys, which the project does not carry."""

import html

import numpy as np
import pandas as pd
import pytest
from examples import ROOT, analysed, indices

from fairfield.cli import main
from fairfield.config.loading import load_config
from fairfield.config.series import located, series_of
from fairfield.plot_size.heterogeneity import additivity_test
from fairfield.reports.dataset import dataset_report
from validation import printed

CLASSIC = ROOT / "config/classic-trials.yaml"


def every_series(path, hypotheses=None):
    """The datasets of a config, analysed in this process."""
    config = load_config(path)
    for name, dataset in config.datasets.items():
        files = located(dataset, path.parent)
        for part, series in series_of(config, name, files.data, files):
            keys = series.model_dump(
                exclude_unset=True, exclude={"hypotheses", "checksum", "companions"}
            )
            yield part, analysed(files.data, hypotheses, **keys.pop("source"), **keys)


def test_the_classic_trials_match_table_3_and_their_b_is_predicted(public_data):
    laws = pd.concat({name: indices(found) for name, found in every_series(CLASSIC, ["ladder"])})
    observed, ladder = (laws.xs(source, level="source") for source in ("observed", "ladder"))
    paper = pd.DataFrame(printed.INDICES, ["b_x", "b_y", "b_s"]).T
    assert ((paper - observed[paper.columns]).abs().median() <= [0.05, 0.05, 0.08]).all()
    assert len(observed) == additivity_test(observed).datasets[0] == 18
    # The ladder has seen the variogram alone. It must come nearer than a guess that knows nothing
    # of the trial (the median of the others), by a factor of 2.
    observed = observed[["b", "b_x", "b_y"]]
    guessed = pd.DataFrame([observed.drop(n).median() - observed.loc[n] for n in observed.index])
    assert ((ladder[observed.columns] - observed).abs().median() < guessed.abs().median() / 2).all()


# More complete grids, and files that are awkward as real ones are.
OTHERS = """barrientosgarcia.sesame davies.pasture jurowski.wheat larsen.timothy mauricio.maize
moore.bushbean panse.cotton smith.wheat barrantesaguilar.sugarcane baker.wheat day.wheat
hutchinson.cotton strickland.grape bose.multi mcclelland.corn evans.sugarcane kirk.potato"""


def test_init_writes_a_config_that_reads_every_public_file(tmp_path, public_data, capsys):
    for file in sorted((public_data / "agridat").iterdir()):
        assert main(["init", str(file), "--output", str(tmp_path / f"{file.name}.yaml")]) == 0
        told = capsys.readouterr().out
        assert "values" in told and "needs more" not in told, told
        assert "uniformity" not in file.name or "two questions" not in told, told


def from_init(file, folder, *flags):
    assert main(["init", str(file), *flags, "--output", str(folder / "config.yaml")]) == 0
    return dict(every_series(folder / "config.yaml"))


@pytest.mark.parametrize("name", OTHERS.split())
def test_other_trials_run_from_init_to_an_answer(tmp_path, public_data, name):
    series = from_init(public_data / f"agridat/{name}.uniformity.txt", tmp_path)
    assert ("bose.multi.uniformity-1931" in series) == (name == "bose.multi")
    found = next(iter(series.values()))
    assert found.answer.units_x >= 1 and len(found.table("scale_triplet"))
    if name in ("baker.wheat", "mcclelland.corn", "evans.sugarcane", "kirk.potato"):
        assert html.escape(str(found.answer)) in dataset_report(name, found._tables)[0]


@pytest.mark.parametrize("name", ["gilmour.serpentine", "gilmour.slatehall", "stroup.nin"])
def test_init_finds_the_varieties_of_a_trial_and_their_effects_go(tmp_path, public_data, name):
    (found,) = from_init(
        public_data / f"agridat/{name}.txt", tmp_path, "--purpose", "trial"
    ).values()
    plots = found.table("observations")
    assert plots.treatment.nunique() >= 25 and plots["value"].mean() == pytest.approx(
        plots.measured.mean()
    )
    assert found.answer.replications_same_season >= found.answer.replications >= 2


def test_tree_densities_at_10_and_20_m_are_predicted_from_5_m(public_data):
    keys = {"layout": "events", "columns": {"x": "x", "y": "y"}, "unit": {"x": 5, "y": 5}}
    trees = public_data / "surveys/bei_trees.csv"
    found = analysed(trees, ["ladder"], extent={"x": 1000, "y": 500}, **keys)
    observed = found.table("aggregated")
    np.testing.assert_allclose(observed.variance, [6.18445e-4, 3.01605e-4, 1.62495e-4], rtol=1e-5)
    np.testing.assert_allclose(
        observed.variance_to_mean_of_counts, observed.variance / 0.007208 * [25, 100, 400]
    )
    assert found.table("histograms").query("width == 10").blocks.sum() == 5000
    for _, predicted in found.table("supports").groupby("hypothesis"):
        np.testing.assert_allclose(predicted.variance, observed.variance, rtol=0.15)
    np.testing.assert_allclose(
        observed.variance / predicted.variance_classical.to_numpy(), [1, 2, 4], rtol=0.06
    )
