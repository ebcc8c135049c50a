"""Real trials and surveys, which the project does not carry."""

import json

import numpy as np
import pandas as pd
import yaml
from running import fairfield, summary

from benchmarks.split_field import CLASSIC
from fairfield.cli import main
from validation import figures


def test_the_classic_trials_match_table_3_and_their_b_is_predicted(tmp_path, public_data):
    fairfield("run", CLASSIC, "--results", tmp_path)
    trials = figures.classic_trials(tmp_path)
    printed, ladder = (
        (trials[source] - trials["observed"]).abs().median() for source in ("printed", "ladder")
    )
    assert (printed[["b_x", "b_y", "b_s"]] <= [0.05, 0.05, 0.08]).all()
    # The ladder has seen the variogram alone. It must come nearer than a guess that knows nothing
    # of the trial (the median of the others), by a factor of 2.
    observed = trials["observed"][["b", "b_x", "b_y"]]
    guessed = pd.DataFrame(
        [observed.drop(name).median() - observed.loc[name] for name in observed.index]
    )
    assert (ladder[observed.columns] < guessed.abs().median() / 2).all()
    assert (
        summary(tmp_path).b_predicted.count()
        == pd.read_parquet(tmp_path / "additivity.parquet").datasets[0]
        == 18
    )


# More complete grids, and files that are awkward as real ones are.
OTHERS = """barrientosgarcia.sesame davies.pasture jurowski.wheat larsen.timothy mauricio.maize
moore.bushbean panse.cotton smith.wheat barrantesaguilar.sugarcane baker.wheat day.wheat
hutchinson.cotton strickland.grape bose.multi mcclelland.corn evans.sugarcane kirk.potato"""


def test_init_writes_a_config_that_reads_every_public_file(tmp_path, public_data, capsys):
    for file in sorted((public_data / "agridat").iterdir()):
        assert main(["init", str(file), "--output", str(tmp_path / f"{file.name}.yaml")]) == 0
        told = capsys.readouterr().out
        assert "values" in told and "needs more" not in told, told


def test_other_trials_run_from_init_to_a_report(tmp_path, public_data):
    datasets = {}
    for name in [*(f"{name}.uniformity" for name in OTHERS.split()), "gartner.corn"]:
        config = tmp_path / f"{name}.yaml"
        main(["init", str(public_data / f"agridat/{name}.txt"), "--output", str(config)])
        datasets |= yaml.safe_load(config.read_text())["datasets"]
    (tmp_path / "all.yaml").write_text(json.dumps({"datasets": datasets}))
    fairfield("run", "all.yaml", cwd=tmp_path)
    table = summary(tmp_path / "results")
    assert len(table) == len(datasets) + 2 and (table.units_x >= 1).all()
    assert "bose.multi.uniformity-1931" in table.index
    corn = figures.table(
        tmp_path / "results", "gartner.corn", "point_models", hypothesis="spherical"
    )
    assert table.length_unit["gartner.corn"] == "m" and 20 < corn.effective_range.item() < 800


def test_tree_densities_at_10_and_20_m_are_predicted_from_5_m(tmp_path, public_data):
    trees = {
        "path": str(public_data / "surveys/bei_trees.csv"),
        "layout": "events",
        "columns": {"x": "x", "y": "y"},
    }
    trees |= {"unit": {"x": 5, "y": 5}, "extent": {"x": 1000, "y": 500}}
    (tmp_path / "config.yaml").write_text(json.dumps({"datasets": {"bei": trees}}))
    fairfield("run", "config.yaml", cwd=tmp_path)
    observed = figures.table(tmp_path / "results", "bei", "aggregated")
    np.testing.assert_allclose(observed.variance, [6.18445e-4, 3.01605e-4, 1.62495e-4], rtol=1e-5)
    np.testing.assert_allclose(
        observed.variance_to_mean_of_counts, observed.variance / 0.007208 * [25, 100, 400]
    )
    assert figures.table(tmp_path / "results", "bei", "histograms", width=10).blocks.sum() == 5000
    for hypothesis in ("ladder", "combined"):
        predicted = figures.table(tmp_path / "results", "bei", "supports", hypothesis=hypothesis)
        np.testing.assert_allclose(predicted.variance, observed.variance, rtol=0.15)
    np.testing.assert_allclose(
        observed.variance / predicted.variance_classical.to_numpy(), [1, 2, 4], rtol=0.06
    )
