"""Each purpose runs its own stages, and no other stage can fail it."""

import json

import pandas as pd
import pytest
from as_a_user import fairfield, run_config, summary
from examples import LADDER_ONLY, ROOT, WHEAT, WHEAT_FILE, analysed

from fairfield import analyse
from fairfield.config.purposes import purposes
from fairfield.reports.dataset import dataset_report
from fairfield.shared.errors import InputError

SOIL = {"model": "exponential", "nugget": 0.1, "partial_sill": 1, "length": 30, "support": "point"}
AREA = {"extent": {"x": 100, "y": 80}, "unit": {"x": 4, "y": 4}, "mean": 8}
LEEST = ROOT / "resources/leest_nitrate.csv"
NITRATE = {"layout": "points", "columns": {"x": "x", "y": "y", "value": "nitrate"}}
VARIETIES = ROOT / "resources/simulated_variety_trial.csv"
HARVEST = {"columns": {"row": "row", "col": "col", "value": "yield", "treatment": "variety"}}
HARVEST |= {"unit": {"x": 1.5, "y": 4}}


def dataset_for(purpose):
    if purposes()[purpose].compares:
        return HARVEST | {"path": str(VARIETIES), "purpose": purpose, "hypotheses": ["soil"]}
    return AREA | {"purpose": purpose}


def test_every_change_of_purpose_gives_what_a_new_folder_would(tmp_path):
    """Five datasets each take another road, so that four changes cover all twenty."""
    names = ["trial", "mean", "map", "pilot", "comparison"]
    assert set(names) <= set(purposes())
    top, fresh = {"hypotheses": {"soil": SOIL}, "tables": "needed"}, {}
    steps = [0, 1, 3, 6, 10]
    for step in steps:
        own = {f"d{k}": names[(k + step) % 5] for k in range(5)}
        found = run_config(
            tmp_path, top | {"datasets": {k: dataset_for(p) for k, p in own.items()}}
        )
        assert summary(tmp_path / "results").purpose.to_dict() == own
        for name, purpose in own.items():
            folder = tmp_path / "results/datasets" / name
            files = sorted(str(file.relative_to(folder)) for file in folder.rglob("[!.]*"))
            assert fresh.setdefault(purpose, (files, found[name].answer.headline)) == (
                files,
                found[name].answer.headline,
            )
            assert set(purposes()[purpose].needs) <= set(found[name].tables)
    assert "no part of this run" not in fairfield("verify", tmp_path / "results").stdout


@pytest.mark.parametrize(
    ("data", "keys", "absent"),
    [
        (WHEAT_FILE, WHEAT, "sample_places"),
        (LEEST, NITRATE, "field_book"),
        (LEEST, NITRATE | {"purpose": "map"}, "heterogeneity"),
        (VARIETIES, HARVEST | {"purpose": "comparison"}, "recommendation"),
    ],
)
def test_needed_tables_give_the_same_answer_and_the_rest_come_on_request(data, keys, absent):
    every, needed = (analysed(data, LADDER_ONLY, tables=w, **keys) for w in ("all", "needed"))
    assert needed.answer == every.answer
    assert absent in every.tables and absent not in needed.tables
    pd.testing.assert_frame_equal(needed.table(absent), every.table(absent))
    assert str(needed.answer)[:20] in dataset_report("a", needed._tables).html


@pytest.mark.parametrize(
    "design", [{"objective": "selection"}, {"treatments": 6, "block": {"x": 2, "y": 2}}]
)
def test_a_trial_that_cannot_be_planned_does_not_fail_a_survey(tmp_path, design):
    config = {"design": design, "hypotheses": LADDER_ONLY}
    config["datasets"] = {"soil": NITRATE | {"path": str(LEEST)}}
    (tmp_path / "c.yaml").write_text(json.dumps(config))
    assert "`trial_plan` failed" in fairfield("run", "c.yaml", cwd=tmp_path).stderr
    folder = tmp_path / "results/datasets/soil"
    assert summary(tmp_path / "results").status.item() == "ok"
    assert pd.read_parquet(folder / "field_book.parquet").empty
    assert pd.read_parquet(folder / "optimum_plots.parquet").recommended.sum() == 1
    assert "the answer does not need it" in (folder / "report.html").read_text()
    with pytest.raises(InputError):
        analyse(LEEST, hypotheses=LADDER_ONLY, design=design, purpose="trial", **NITRATE)


def test_a_change_of_support_that_fails_leaves_the_plan_and_its_page(monkeypatch):
    monkeypatch.setattr("fairfield.stages.regularization.curve_table", None)
    found = analyse(WHEAT_FILE, hypotheses=LADDER_ONLY, tables="needed", **WHEAT)
    assert found.answer.status == "ok" and not found.warnings
    page = dataset_report("a", found._tables).html
    assert (
        "`regularization` failed" in found.warnings[0] and "change_of_support" not in found.figures
    )
    assert "the answer does not need it" in page and "Change of support" not in page


def test_a_next_plan_that_fails_leaves_the_comparison():
    keys = HARVEST | {"purpose": "comparison", "variogram": {"edges": [0, 0.1]}}
    found = analyse(VARIETIES, hypotheses=LADDER_ONLY, **keys)
    assert found.answer.status == "ok" and "field_plan" not in found.figures
    with pytest.warns(UserWarning, match="`empirical_variogram` failed"):
        assert found.table("field_book").empty
    assert "next_plan.html" not in dataset_report("a", found._tables).files
