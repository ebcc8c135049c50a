import os
import re
import shutil
import sys
from functools import partial

import as_a_user
import pandas as pd
import pytest
from as_a_user import digests, fairfield, snakemake, summary
from examples import ROOT, WHEAT

from fairfield.config.loading import load_config
from fairfield.running.changes import rerun_in_a_line
from fairfield.running.plan import PLAN_FILE, RunPlan
from fairfield.running.screening import make_plan
from fairfield.shared.errors import Failure, Outcome

pytestmark = pytest.mark.xdist_group("reruns")
PLAIN = [sys.executable, "-m", "snakemake"]
project = partial(as_a_user.project, tables="all")
EVERY_RULE = {
    "ingest",
    "empirical_variogram",
    "point_models",
    "auxiliary",
    "dispersion",
    "regularization",
    "b_regression",
    "trial_plan",
    "optimum_plots",
    "sample_scales",
    "kriging_grids",
    "sampling_design",
    "report",
}


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    folder = tmp_path_factory.mktemp("first")
    done = fairfield("run", project(folder, "ab"), "--cores", 2, cwd=folder)
    (folder / "stderr.txt").write_text(done.stderr)
    return folder


@pytest.fixture
def folder(first, tmp_path):
    """The whole project, moved."""
    return shutil.copytree(first, tmp_path / "moved é")


def rerun(folder, says=None, **options):
    """The jobs that ran, known by their logs. The run ``says`` this line of itself."""

    def times():
        return {log: log.stat().st_mtime_ns for log in (folder / "results/logs").glob("*/*.log")}

    before = times()
    done = fairfield("run", "config.yaml", cwd=folder, **options)
    assert says is None or says in done.stderr.splitlines()
    return {(log.parent.name, log.stem) for log, time in times().items() if before.get(log) != time}


def test_a_first_run_tells_of_each_dataset_as_it_finishes_and_of_no_change(first):
    told = (first / "stderr.txt").read_text()
    finished = dict(re.findall(r"of 28 steps; (\d) of 2 datasets finished \(last: (\w)\)", told))
    assert list(finished) == ["1", "2"] and set(finished.values()) == {"a", "b"}
    assert "hanged" not in told


def test_neither_a_move_nor_a_new_time_on_the_data_reruns_a_stage(folder):
    (folder / "a.csv").touch()
    assert (
        rerun(folder, "The config and the data are unchanged. Only the summary was redone.")
        == set()
    )
    assert rerun(folder, "The config and the data are unchanged. Nothing was redone.") == set()
    assert "Nothing to be done" in (folder / "results/logs/snakemake.log").read_text()


def test_new_costs_and_a_fixed_side_rerun_only_the_plan_and_the_report(folder):
    project(folder, "ab", design={"cost": {"per_plot": 0.1}, "fixed_units": {"y": 17}})
    says = "Changed: `design.cost`, `design.fixed_units` of all datasets. Redone: all datasets (trial_plan, optimum_plots, report)."
    assert rerun(folder, says) == {
        (name, rule) for name in "ab" for rule in ("trial_plan", "optimum_plots", "report")
    }
    assert (summary(folder / "results")[["units_x", "units_y"]] == [1, 17]).all(axis=None)


def test_changed_data_with_an_old_time_rerun_that_dataset_alone(folder):
    (folder / "b.csv").write_text((folder / "b.csv").read_text().replace("4.22", "4.23"))
    os.utime(folder / "b.csv", (1e9, 1e9))
    says = "Changed: the data of b. Redone: b (13 stages, starting with ingest). Not redone: 1 of 2 datasets."
    assert rerun(folder, says) == {("b", rule) for rule in EVERY_RULE}


def test_each_dataset_is_told_with_its_own_cause_and_stages(first):
    earlier = RunPlan.read(first / "results" / PLAN_FILE)
    a, b = earlier.series.values()
    design = a.design.model_copy(update={"difference": 5.0})
    series = {"a": a.model_copy(update={"design": design}), "b": b, "c": b, "d": b}
    plan = earlier.model_copy(update={"series": series, "order": list(series)})
    earlier.order.append("c")
    earlier.refused["c"] = Failure(Outcome.BAD_INPUT, "empty")
    jobs = [("a", "trial_plan"), ("b", "report"), ("a", "report"), ("c", "ingest"), ("d", "ingest")]
    assert rerun_in_a_line(earlier, plan, {}, {job: time for time, job in enumerate(jobs)}) == (
        "Changed: `design.difference` of a; the data or the settings of c; added d. "
        "Missing or out of date: b. Redone: a (trial_plan, report); b (report); c, d (ingest)."
    )


def test_data_that_are_saved_during_a_run_are_not_recorded_as_the_earlier_ones(tmp_path):
    as_a_user.project(tmp_path)
    data = tmp_path / "a.csv"
    original, plots = data.read_bytes(), pd.read_csv(data)
    plots.assign(grain=plots.grain + 5).to_csv(tmp_path / "edited.csv", index=False)
    saving = f"os.replace({str(tmp_path / 'edited.csv')!r}, {str(data)!r})"
    before = as_a_user.with_a_line_in("ingest", tmp_path, saving)
    told = fairfield("run", "config.yaml", cwd=tmp_path, before=before, status=2).stderr
    assert "a.csv was changed during the run" in told
    data.write_bytes(original)
    fairfield("run", "config.yaml", cwd=tmp_path)
    read = pd.read_parquet(tmp_path / "results/datasets/a/observations.parquet")
    assert read.value.mean() == pytest.approx(plots.grain.mean())


def test_a_damaged_table_is_named_by_an_export_and_made_again_by_a_run(folder, first):
    table = folder / "results/datasets/a/dispersion.parquet"
    table.write_text("junk")
    told = fairfield("export", "results", cwd=folder, status=2).stderr
    assert "a/dispersion.parquet is damaged. Delete it" in told
    assert "It is kept as" in fairfield("run", "config.yaml", cwd=folder).stderr
    assert digests(table.parent) == digests(first / "results/datasets/a")


def test_a_table_that_is_gone_is_made_again(folder, first):
    (folder / "results/datasets/a/kriging_variances.parquet").unlink()
    assert rerun(folder) == {("a", "kriging_grids"), ("a", "report")}
    assert digests(folder / "results") == digests(first / "results")


def test_a_field_book_that_is_gone_is_made_again(folder):
    (folder / "results/datasets/a/field_book.csv").unlink()
    says = "Missing or out of date: a. Redone: a (report). Not redone: 1 of 2 datasets."
    assert rerun(folder, says) == {("a", "report")}
    assert (folder / "results/datasets/a/field_book.csv").is_file()


def test_all_tables_come_with_both_kinds_of_figure_and_needed_can_export_the_same_pdf(folder):
    released = digests(folder / "results", "*.png")
    assert len(released) == len(digests(folder / "results", "*.svg")) > 20
    fairfield("export", "results", "--format", "pdf", "--output", "of_all", cwd=folder)
    of_all = digests(folder / "of_all", "*.pdf")
    assert len(of_all) == len(released)
    fairfield("run", project(folder, "ab", tables="needed"), cwd=folder)
    assert digests(folder / "results", "*.png") == {}
    fairfield("export", "results", "--format", "pdf", cwd=folder)
    assert digests(folder / "results/export", "*.pdf").items() <= of_all.items()
    assert (folder / "results/export/datasets/b/figures/field_plan.pdf").is_file()


def test_a_dataset_taken_out_leaves_the_summary(folder):
    project(folder, "a")
    assert rerun(folder, "Changed: removed b. Only the summary was redone.") == set()
    assert list(summary(folder / "results").index) == ["a"]
    assert "datasets/b is no part of this run" in fairfield("verify", folder / "results").stdout


def test_changed_library_code_reruns(folder, tmp_path):
    for name in ("src", "rules", "scripts", "workflow"):
        shutil.copytree(ROOT / name, tmp_path / name)
    shutil.copy2(ROOT / "Snakefile", tmp_path)
    options = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(tmp_path / "src")}}
    assert "rule ingest" not in fairfield("run", "config.yaml", "--dry-run", **options).stdout
    with (tmp_path / "src/fairfield/geostatistics/support/moments.py").open("a") as file:
        file.write("# edited\n")
    assert "rule ingest" in fairfield("run", "config.yaml", "--dry-run", **options).stdout


def test_without_snakemakes_record_a_changed_setting_is_still_seen(folder):
    shutil.rmtree(folder / "results/.snakemake")
    project(folder, "a", tables="needed", design={"cost": {"per_plot": 0.1}})
    assert ("a", "optimum_plots") in rerun(folder)


def test_plain_snakemake_gives_the_same_bytes_and_shares_the_record(first, tmp_path):
    arguments = [
        "--snakefile",
        ROOT / "Snakefile",
        "--cores",
        1,
        "--configfile",
        project(tmp_path, "ab"),
    ]
    (tmp_path / "b.csv").write_text("")
    assert "b.csv is empty" in snakemake(*arguments, cwd=tmp_path, status=1, command=PLAIN).stderr
    assert summary(tmp_path / "results").status.to_dict() == {"a": "ok", "b": "bad_input"}
    assert digests(tmp_path / "results/datasets/a", "*") == digests(
        first / "results/datasets/a", "*"
    )
    project(tmp_path, "a")
    assert rerun(tmp_path) == set()
    project(tmp_path, sed=1)
    assert "unknown key" in snakemake(*arguments, cwd=tmp_path, status=2).stderr


def test_parsing_reads_no_data_and_lint_finds_only_the_explained_exception(tmp_path):
    config = project(tmp_path)
    (tmp_path / "a.csv").unlink()
    arguments = ["--snakefile", ROOT / "Snakefile", "--configfile", config]
    assert "point_models" in snakemake(*arguments, "--list-rules", cwd=tmp_path).stdout
    told = snakemake(*arguments, "--lint", cwd=tmp_path, status=1)
    lines = map(str.strip, (told.stdout + told.stderr).splitlines())
    lints = {line for line in lines if line.startswith("*")}
    assert lints == {"* Specify a conda environment or container for each rule.:"}


def test_if_the_warm_server_cannot_start_plain_jobs_give_the_same_bytes(folder, first):
    (folder / "results/datasets/a/report.html").unlink()
    (folder / "fatal.py").write_text("import os; os._exit(1)")
    code = "from fairfield.running import warm_start; warm_start._IMPORTS.insert(0, 'fatal'); from fairfield.cli import main; raise SystemExit(main())"
    done = fairfield(
        "run",
        "config.yaml",
        cwd=folder,
        command=[sys.executable, "-c", code],
        env=os.environ | {"PYTHONPATH": str(folder)},
    )
    assert done.stderr.count("The warm start failed") == 1
    assert digests(folder / "results/datasets", "*") == digests(first / "results/datasets", "*")


def test_treatment_effects_are_fitted_by_the_run_and_only_once(tmp_path, monkeypatch):
    columns = {"row": "row", "col": "col", "value": "yield", "treatment": "variety"}
    trial = {
        "path": str(ROOT / "resources/simulated_variety_trial.csv"),
        **WHEAT,
        "columns": columns,
    }
    config = project(tmp_path, datasets={"a": trial}, tables="needed")
    monkeypatch.setattr("fairfield.trials.treatment_effects.drawn_effects", None)
    assert list(make_plan(load_config(config), tmp_path).series) == ["a"]
    fairfield("run", config, cwd=tmp_path)
    effects = tmp_path / "results/datasets/a/treatment_effects.parquet"
    made = effects.stat().st_mtime_ns
    project(tmp_path, datasets={"a": trial}, tables="needed", design={"treatments": 5})
    assert ("a", "trial_plan") in rerun(tmp_path)
    assert effects.stat().st_mtime_ns == made
