import json

import pandas as pd
from as_a_user import digests, fairfield, project, summary
from examples import WHEAT, WHEAT_FILE

from fairfield.running.lock import claim


def test_bad_input_gets_one_message_and_leaves_earlier_results_alone(finished, tmp_path):
    config, results, good = project(tmp_path), tmp_path / "results", WHEAT_FILE.read_text()
    before = digests(results, "*")
    for text, words in [
        (good.replace("grain", "straw"), "no column 'grain'"),
        (good.replace("4.22", "lodged"), "'lodged'"),
        (good + "1,1,3\n", "2 values for row 1, col 1"),
        (None, "there is no file"),
    ]:
        (tmp_path / "a.csv").write_text(text) if text else (tmp_path / "a.csv").unlink()
        for command in ("run", "check"):
            (message,) = fairfield(command, config, cwd=tmp_path, status=2).stderr.splitlines()
            assert message.startswith("dataset 'a': ") and words in message
    assert (
        "Did you mean 'seed'"
        in fairfield("run", project(tmp_path, sed=1), cwd=tmp_path, status=2).stderr
    )
    assert digests(results, "*") == before


def test_one_bad_dataset_does_not_stop_the_others_whenever_it_fails(tmp_path):
    pd.concat([pd.read_csv(WHEAT_FILE).assign(year=year) for year in (1910, 1911)]).to_csv(
        tmp_path / "years.csv"
    )
    thin = {"unit": {"x": 30, "y": 1}, "auxiliary": {"method": "rational"}}
    datasets = {
        "years": {"path": "years.csv", "split_by": "year", **WHEAT},
        "absent": {"path": "absent.csv", **WHEAT},
        "late": {"path": "a.csv", **WHEAT, **thin},
    }
    done = fairfield("run", project(tmp_path, datasets=datasets), cwd=tmp_path, status=2)
    table = summary(tmp_path / "results")
    assert table.status.to_dict() == {
        "years-1910": "ok",
        "years-1911": "ok",
        "absent": "bad_input",
        "late": "bad_input",
    }
    assert "absent.csv" in table.cause["absent"] and "exact method" in table.cause["late"]
    assert table.cause["late"] in done.stderr
    assert set(json.loads((tmp_path / "results/manifest.json").read_text())["failed"]) == {
        "absent",
        "late",
    }
    fairfield("verify", tmp_path / "results")
    fairfield("run", project(tmp_path, datasets={"years": datasets["years"]}), cwd=tmp_path)
    assert list(summary(tmp_path / "results").index) == ["years-1910", "years-1911"]


def test_a_folder_in_use_is_refused_and_a_dry_run_writes_nothing(tmp_path):
    config = project(tmp_path)
    assert "point_models" in fairfield("run", config, "--dry-run", cwd=tmp_path).stdout
    assert not (tmp_path / "results").exists()
    with claim(tmp_path / "results"):
        assert "in use" in fairfield("run", config, cwd=tmp_path, status=1).stderr
    assert (
        "Snakemake did not finish"
        in fairfield("run", config, "--", "--no-such", cwd=tmp_path, status=1).stderr
    )


def test_a_model_far_from_the_variance_of_the_data_gets_a_caveat(tmp_path):
    datasets = {name: {"path": "a.csv", "hypotheses": [name], **WHEAT} for name in ("near", "far")}
    hypotheses = {"near": {"model": "exponential"}, "far": {"model": "nugget", "nugget": 0.5}}
    fairfield("run", project(tmp_path, datasets=datasets, hypotheses=hypotheses), cwd=tmp_path)
    near, far = ((tmp_path / f"results/datasets/{n}/report.html").read_text() for n in datasets)
    assert "it expects 0.5 among the observations, and they have 0.21" in far
    assert "it expects" not in near
