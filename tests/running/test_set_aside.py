"""Nothing that a user typed or may have planted is destroyed."""

import json
import os
import shutil
from pathlib import Path

import pandas as pd
import pytest
from as_a_user import fairfield, host_workflow, project, run_config, snakemake, with_a_line_in
from examples import ROOT

from fairfield.running.set_aside import protect, setting_aside
from fairfield.running.writing import Writer
from fairfield.shared.errors import HeldOpenError, InputError, system_cause

BOOK = "datasets/a/field_book.csv"


def kept(results):
    found = (file for file in results.glob("set_aside/*/**/*") if file.is_file())
    return {"/".join(file.relative_to(results).parts[2:]): file for file in found}


def type_yields(book):
    pd.read_csv(book).assign(grain=4.25).to_csv(book, index=False, sep=";")
    return book.read_bytes()


def test_what_was_typed_or_added_is_kept_and_named_and_nothing_else(finished, tmp_path):
    results = tmp_path / "results"
    own = {BOOK: type_yields(results / BOOK)}
    for name in ("index.html", "datasets/a/figures/field_plan.svg", "datasets/a/designs.parquet"):
        own[name] = f"my {name}".encode()
        (results / name).write_bytes(own[name])
    added = [results / "datasets/a" / name for name in ("notes.txt", "figures/mine.png")]
    for file in added:
        file.write_text("stays")
    # The same plan, with the same layout.
    told = fairfield("run", project(tmp_path), "--", "--forceall", cwd=tmp_path).stderr
    assert {name: file.read_bytes() for name, file in kept(results).items()} == own
    assert all(str(file.relative_to(tmp_path)) in told for file in kept(results).values())
    assert [file.read_text() for file in added] == ["stays", "stays"]
    fairfield("verify", results)

    shutil.rmtree(results / "set_aside")
    planted = (results / BOOK).read_bytes()
    told = fairfield("run", project(tmp_path, seed=2, tables="all"), cwd=tmp_path).stderr
    assert kept(results)[BOOK].read_bytes() == planted and "already planted" in told
    assert sorted(file.name for file in kept(results).values()) == [
        *("field_book.csv", "field_book_app.csv", "field_plan.html")
    ]

    shutil.rmtree(results / "set_aside")
    fairfield("export", results)
    fairfield("export", results)
    assert not kept(results)
    (results / "export/summary.xlsx").write_text("my sums")
    assert "set_aside" in fairfield("export", results).stderr
    assert kept(results)["export/summary.xlsx"].read_text() == "my sums"

    outside = ["export", results, "--format", "csv", "--output", tmp_path / "out"]
    fairfield(*outside)
    fairfield(*outside)
    assert not kept(tmp_path / "out")
    typed = type_yields(tmp_path / "out" / BOOK)
    assert "set_aside" in fairfield(*outside).stderr
    assert {name: file.read_bytes() for name, file in kept(tmp_path / "out").items()} == {
        BOOK: typed
    }

    fairfield("export", results, "--format", "csv")
    fairfield("run", project(tmp_path, seed=2, tables="needed"), cwd=tmp_path)
    fairfield("export", results, "--format", "csv")
    assert not (results / "export/datasets/a/survey_plan.csv").exists()


def test_an_export_beside_the_data_does_not_replace_them(tmp_path):
    fairfield("run", project(tmp_path, names=["summary"]), cwd=tmp_path)
    data = (tmp_path / "summary.csv").read_bytes()
    told = fairfield(
        "export", "results", "--format", "csv", "--output", ".", cwd=tmp_path, status=2
    )
    assert "holds the data of dataset 'summary'" in told.stderr
    assert (tmp_path / "summary.csv").read_bytes() == data


def test_snakemakes_report_replaces_only_its_own_earlier_one(finished, tmp_path):
    page = tmp_path / "results/report.html"
    page.write_text("mine")
    for asking in (["--report", "report.html"], ["--report"]):
        fairfield("run", "config.yaml", "--", *asking, cwd=tmp_path)
    assert "<html" in page.read_text("utf-8")
    assert [file.read_text() for file in page.parent.glob("set_aside/*/*")] == ["mine"]


def test_an_upgrade_sets_aside_only_what_was_edited(tmp_path):
    shutil.copytree(ROOT / "tests/format_1", tmp_path, dirs_exist_ok=True)
    (tmp_path / "results/datasets/trial/report.html").write_text("my remarks")
    fairfield("run", "config.yaml", cwd=tmp_path)
    assert list(kept(tmp_path / "results")) == ["datasets/trial/report.html"]


@pytest.mark.parametrize("as_module", [False, True])
def test_plain_snakemake_keeps_them_too(finished, tmp_path, as_module):
    config, results = project(tmp_path), tmp_path / "results"
    typed = type_yields(results / BOOK)
    (results / "datasets/a/figures/mine.png").write_text("mine")
    command = ["--snakefile", ROOT / "Snakefile", "--configfile", config]
    if as_module:
        host_workflow(tmp_path)
        command = []
    forced = "plots_report" if as_module else "report"
    done = snakemake(*command, "--cores", 2, "--forcerun", forced, cwd=tmp_path)
    assert set(kept(results)) == {BOOK}
    assert (results / "datasets/a/figures/mine.png").read_text() == "mine"
    assert kept(results)[BOOK].read_bytes() == typed and str(kept(results)[BOOK]) in done.stderr


def test_after_a_killed_run_the_next_one_sets_aside(tmp_path, capsys):
    (tmp_path / BOOK).parent.mkdir(parents=True)
    for text in ("first yields", "second yields"):
        (tmp_path / BOOK).write_text(text)
        protect(tmp_path, [tmp_path / BOOK])
    Writer(tmp_path, "report").write(tmp_path / BOOK, b"blank")
    with setting_aside(tmp_path):
        assert capsys.readouterr().err.count("It is kept as") == 2
    assert {file.read_text() for file in kept(tmp_path).values()} == {
        *("first yields", "second yields")
    }


def test_a_typed_sheet_keeps_its_gps_file_and_is_not_replaced_while_it_is_read(tmp_path):
    corners = [[500_000 + x, 5_600_000 + y] for x, y in [(0, 0), (90, 0), (90, 70), (0, 70)]]
    wood = {"purpose": "pilot", "boundary": corners, "crs": 32631, "tables": "needed"}
    run_config(tmp_path, {"datasets": {"wood": wood}})
    sheet = tmp_path / "results/datasets/wood/sample_places.csv"
    pd.read_csv(sheet).assign(carbon=range(48)).to_csv(sheet, index=False)
    back = {
        "path": str(sheet),
        "layout": "points",
        "columns": {"x": "x", "y": "y", "value": "carbon"},
    }
    (tmp_path / "back.yaml").write_text(
        json.dumps({"seed": 2, "datasets": {"wood": wood, "back": back}})
    )
    assert "Copy the file out" in fairfield("run", "back.yaml", cwd=tmp_path, status=2).stderr
    (sheet.parent / "provenance.json").write_text("a note")
    run_config(tmp_path, {"seed": 2, "datasets": {"wood": wood}})
    assert {file.name for file in kept(tmp_path / "results").values()} == {
        *("sample_places.csv", "sample_places.gpx", "sample_places.geojson", "provenance.json")
    }


def test_what_is_saved_while_a_run_goes_on_is_kept(tmp_path):
    plots = pd.read_csv(ROOT / "tests/cases/harvests/latin4.csv")
    plots.assign(straw=plots["yield"][::-1].to_numpy()).to_csv(tmp_path / "a.csv", index=False)
    columns = {"row": "row", "col": "col", "treatment": "gen", "value": ["yield", "straw"]}
    harvest = {"path": "a.csv", "layout": "grid", "purpose": "comparison", "columns": columns}
    fairfield("run", project(tmp_path, datasets={"a": harvest}), cwd=tmp_path)
    # The first is written beside the outputs of a rule, and the others are outputs.
    saved = ["entries_by_traits.xlsx", "index.html", "datasets/a-straw/report.html"]
    saving = f"[open(name, 'w').write('my ' + name) for name in {saved}]"
    before = with_a_line_in("ingest", tmp_path, saving)
    told = fairfield("run", "config.yaml", "--", "-F", cwd=tmp_path, before=before).stderr
    texts = {name: file.read_text() for name, file in kept(tmp_path / "results").items()}
    assert texts == {name: f"my {name}" for name in saved} and told.count("It is kept as") == 3
    fairfield("verify", tmp_path / "results")


def test_forcing_a_run_does_not_replace_a_datasets_own_data(finished, tmp_path):
    book = tmp_path / "results" / BOOK
    plots = pd.read_csv(book)
    plots.assign(grain=4 + plots.index % 7 / 10).to_csv(book, index=False)
    typed, config = book.read_bytes(), json.loads((tmp_path / "config.yaml").read_text())
    columns = {"value": "grain", "treatment": "treatment", "block": "block"}
    harvest = {"path": str(book), "layout": "grid", "purpose": "comparison"}
    config["datasets"]["harvest"] = harvest | {"columns": columns | {"row": "row", "col": "column"}}
    run_config(tmp_path, config)
    for forcing in (["--forceall"], ["-F"], ["--forcerun", "report"]):
        told = fairfield("run", "config.yaml", "--", *forcing, cwd=tmp_path, status=2).stderr
        assert "Copy the file out" in told and book.read_bytes() == typed
    # Plain Snakemake is stopped by the writer itself.
    command = ["--snakefile", ROOT / "Snakefile", "--configfile", "config.yaml", "--cores", 1]
    snakemake(*command, "--forcerun", "report", cwd=tmp_path, status=1)
    assert book.read_bytes() == typed
    with pytest.raises(InputError, match="holds the data of dataset 'harvest'"):
        Writer(tmp_path / "results", "any").remove(book)


@pytest.mark.skipif(os.name != "posix", reason="a link to nowhere stands in for an unreadable file")
def test_the_lock_files_of_spreadsheets_are_passed_over(finished, tmp_path):
    fairfield("export", "results", cwd=tmp_path)
    names = ["~$summary.parquet", "export/~$summary.xlsx", "datasets/a/~$designs.parquet"]
    locks = [tmp_path / "results" / name for name in (*names, "datasets/a/.~lock.field_book.csv#")]
    for lock in locks:
        lock.symlink_to(lock.name)
    fairfield("run", project(tmp_path, seed=2), cwd=tmp_path)
    fairfield("export", "results", cwd=tmp_path)
    fairfield("verify", "results", cwd=tmp_path)
    assert all(lock.is_symlink() for lock in locks)
    assert not [name for name in kept(tmp_path / "results") if "~" in name]


def test_a_file_that_is_held_open_is_named_and_needs_no_closing_if_it_is_the_same(
    tmp_path, monkeypatch
):
    writer, sheet = Writer(tmp_path, "summary"), tmp_path / "entries_by_traits.xlsx"
    writer.write(sheet, b"first")

    def as_on_windows(source, target):
        if target == sheet:
            raise PermissionError(13, "Access is denied", str(source), 5, str(target))
        return usual(source, target)

    usual = Path.replace
    monkeypatch.setattr(Path, "replace", as_on_windows)
    writer.write(sheet, b"first")
    with pytest.raises(HeldOpenError) as raised:
        writer.write(sheet, b"second")
    told = system_cause(raised.value)
    assert str(sheet) in told and "close" in told.lower() and sheet.read_bytes() == b"first"
    assert [file.name for file in tmp_path.iterdir() if file.is_file()] == [sheet.name]


def test_an_entry_that_a_kill_cut_short_costs_no_other(tmp_path):
    writer, files = Writer(tmp_path, "summary"), [tmp_path / name for name in "abc"]
    for file in files[:2]:
        writer.write(file, b"first")
    (record,) = tmp_path.glob(".fairfield/written/*.json")
    record.write_bytes(record.read_bytes()[:-9])
    writer.write(files[2], b"first")
    with setting_aside(tmp_path):
        for file in files:
            writer.write(file, b"second")
    assert list(kept(tmp_path)) == ["b"]
