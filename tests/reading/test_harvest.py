import json
import shutil

import numpy as np
import pandas as pd
import pytest
from as_a_user import fairfield, summary
from examples import LADDER_ONLY, ROOT, WHEAT, WHEAT_GRID, analysed, field_of

from fairfield import load_results
from fairfield.reading.field_book import read_field_book
from fairfield.reports.dataset import dataset_report
from fairfield.shared.errors import InputError
from fairfield.shared.labels import FACTOR
from fairfield.shared.record import Record

BOOK = ROOT / "resources" / "simulated_field_book.csv"
HARVEST = pd.read_csv(ROOT / "resources" / "simulated_harvest.csv")


def harvested(data, book=BOOK, value="grain"):
    return analysed(data, LADDER_ONLY, field_book=book, columns={"value": value})


def as_the_database(table):
    lines = table.assign(lodging="none").melt("plot_id", var_name="trait")
    return lines.assign(
        timestamp="2026-08-01 10:00:00.000+02:00", person=" ", location="", number=1
    )


def test_ids_and_traits_give_what_the_full_table_does_in_either_export(tmp_path):
    full = pd.read_csv(BOOK).merge(HARVEST)
    columns = {
        "row": "row",
        "col": "column",
        "value": "grain",
        "treatment": "treatment",
        "replicate": "block",
    }
    plain = analysed(full, purpose="comparison", columns=columns, unit={"x": 7.53, "y": 3.3})
    as_the_database(HARVEST).to_csv(tmp_path / "database.csv", index=False, quoting=1)
    for data in (HARVEST[::-1], full, tmp_path / "database.csv"):
        pd.testing.assert_frame_equal(
            harvested(data).table("treatment_means"), plain.table("treatment_means")
        )


def test_a_plan_with_guards_comes_back_with_its_plots_spacing_and_names(tmp_path):
    design = {
        "treatments": ["+N", "Gülle", "007"],
        "guard": {"x": 1},
        "fixed_units": {"x": 2, "y": 2},
    }
    plan = analysed(
        WHEAT_GRID, LADDER_ONLY, unit=WHEAT["unit"], design=design | {"replications": 6}
    )
    (tmp_path / "book.csv").write_bytes(dataset_report("a", plan._tables)[2]["field_book.csv"])
    book = plan.table("field_book")
    found = harvested(book[["plot_id"]].assign(grain=np.sin(book.index)), tmp_path / "book.csv")
    field = field_of(found)
    assert (field.unit.width, field.step.width, field.step.height) == pytest.approx(
        (5.02, 10.04, 6.6)
    )
    assert set(found.answer.ranking) == set(design["treatments"])


def test_factors_named_like_formulas_are_text_in_the_book_and_come_back_by_name(tmp_path):
    design = {"treatments": {"=SUM(2)": ["a", "b"], "+N": ["0", "-5"]}, "replications": 4}
    plan = analysed(WHEAT_GRID, LADDER_ONLY, unit=WHEAT["unit"], design=design)
    (tmp_path / "book.csv").write_bytes(dataset_report("a", plan._tables)[2]["field_book.csv"])
    assert list(pd.read_csv(tmp_path / "book.csv"))[-2:] == ["'=SUM(2)", "'+N"]
    plots = read_field_book(tmp_path / "book.csv", Record()).plots
    assert set(plots[FACTOR + "=SUM(2)"]) == {"a", "b"} and set(plots[FACTOR + "+N"]) == {"0", "-5"}


def test_ids_that_are_missing_unknown_or_repeated_are_named():
    [lost] = set(pd.read_csv(BOOK).plot_id) - set(HARVEST.plot_id)
    assert lost in harvested(HARVEST).warnings[0]
    wrong = HARVEST.replace({HARVEST.plot_id[0]: "T0_999", HARVEST.plot_id[1]: HARVEST.plot_id[2]})
    with pytest.raises(InputError) as error:
        harvested(wrong)
    twice = f"'{HARVEST.plot_id[2]}' (line 3), '{HARVEST.plot_id[2]}' (line 4)"
    assert "'T0_999' (line 2)" in str(error.value) and twice in str(error.value)
    with pytest.raises(InputError, match="Did you mean 'grain'"):
        harvested(as_the_database(HARVEST), value="grian")


def test_the_pipeline_takes_several_traits_and_never_overwrites_the_book(tmp_path):
    traits = HARVEST.assign(straw=HARVEST.grain[::-1].to_numpy())
    as_the_database(traits).to_csv(tmp_path / "export.csv", index=False)
    dataset = {
        "path": "export.csv",
        "field_book": shutil.copy(BOOK, tmp_path),
        "columns": {"value": ["grain", "straw"]},
    }
    config = tmp_path / "config.yaml"
    config.write_text(json.dumps({"datasets": {"a": dataset}, "hypotheses": LADDER_ONLY}))
    fairfield("run", config, cwd=tmp_path)
    stored = load_results(tmp_path / "results")
    assert stored["a-grain"].answer == harvested(HARVEST).answer != stored["a-straw"].answer
    assert set(summary(tmp_path / "results").purpose) == {"comparison"}
    planted, planned = pd.read_csv(BOOK), stored["a-grain"].table("field_book")
    assert set(planned.treatment) == set(planted.treatment) and planned.plot_id.is_unique
    assert not set(planned.plot_id) & set(planted.plot_id)
    assert not (tmp_path / "results/datasets/a-grain/field_book.csv").exists()
    wide = pd.read_excel(tmp_path / "results/entries_by_traits.xlsx", "a", engine="calamine")
    assert list(wide) == ["entry", "grain", "grain: group", "straw", "straw: group"]
    assert list(wide.entry) == [*stored["a-grain"].answer.ranking, "LSD", "CV (%)"]
    dataset["field_book"] = "results/datasets/a-grain/next_field_book.csv"
    next_book = pd.read_csv(tmp_path / dataset["field_book"])
    next_book.assign(grain=np.sin(next_book.index), straw=np.cos(next_book.index)).to_csv(
        tmp_path / "export.csv"
    )
    config.write_text(json.dumps({"datasets": {"a": dataset}}))
    assert "Copy the book out" in fairfield("run", config, cwd=tmp_path, status=2).stderr
