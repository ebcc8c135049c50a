import inspect
import re
import subprocess
import sys
from dataclasses import FrozenInstanceError

import numpy as np
import pandas as pd
import pytest
from examples import EXPONENTIAL, ROOT, WHEAT, WHEAT_FILE, WHEAT_GRID, analysed

import fairfield
from fairfield import analyse, load_results
from fairfield.shared.errors import InputError


def test_a_file_a_frame_and_an_array_give_one_analysis_and_write_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = pd.read_csv(WHEAT_FILE).set_index(["row", "col"]).assign(mixed=[1, "a"] * 250)
    from_file, *others = (
        analyse(data, hypotheses=EXPONENTIAL, **WHEAT)
        for data in (str(WHEAT_FILE), frame, WHEAT_GRID.tolist())
    )
    for other in others:
        for name in set(other.tables) - {"field", "ingest_record"}:
            pd.testing.assert_frame_equal(
                other.table(name), from_file.table(name), check_exact=True
            )
    assert not list(tmp_path.iterdir())


def test_the_answer_is_frozen_and_a_table_is_a_copy():
    found = analysed(WHEAT_GRID, EXPONENTIAL)
    with pytest.raises(FrozenInstanceError):
        found.answer.replications = 1
    table = found.table("observations")
    table.loc[0, "value"] = -1
    assert found.table("observations").value[0] == WHEAT_GRID[0, 0]


def test_a_notebook_shows_the_answer_and_figures_with_labels_as_text():
    found = analysed(WHEAT_GRID, EXPONENTIAL, length_unit="<m>")
    page = found._repr_html_()
    assert page.count("<img") >= 4 and "&lt;m&gt;" in page and "<m>" not in page
    assert all("<svg" in found.figure(name)._repr_svg_() for name in ("variogram", "field"))


@pytest.mark.parametrize(
    ("data", "keys", "words"),
    [
        (
            WHEAT_GRID,
            {"desing": {}},
            "analyse: desing: unknown key 'desing'. Did you mean 'design'",
        ),
        (WHEAT_GRID, {"design": {"fixed_units": {"x": 99}}}, "fixed_units"),
        (WHEAT_GRID[0], {}, "2-D array"),
        ("absent.csv", WHEAT, "there is no file"),
        (WHEAT_FILE, WHEAT | {"split_by": "row"}, "20 series"),
        (
            pd.DataFrame({"row": [1], "col": [1], "grains": [3]}),
            WHEAT,
            "data frame has no column 'grain'",
        ),
        (None, {}, "extent"),
    ],
)
def test_bad_arguments_get_their_cause_at_once(data, keys, words):
    with pytest.raises(InputError, match=words):
        analyse(data, hypotheses=["exponential"], **keys)


def test_results_of_format_1_load():
    trial = load_results(ROOT / "tests/format_1/results")["trial"]
    page = (ROOT / "tests/format_1/results/datasets/trial/report.html").read_text()
    assert f"{trial.answer.units_x} × {trial.answer.units_y} units" in page
    assert trial.variogram("linear").model == "linear"
    assert np.isfinite(trial.table("heterogeneity").b).all()
    assert all(trial.figure(name).axes for name in trial.figures) and trial._repr_html_()
    with pytest.raises(InputError, match="Did you mean 'heterogeneity'"):
        trial.table("heterogenity")
    with pytest.raises(InputError, match=r"'predictions' was not made for 'trial'.*`purpose`"):
        trial.table("predictions")


@pytest.mark.parametrize("name", fairfield.__all__)
def test_every_public_function_documents_its_parameters_and_has_a_doctest(name):
    thing = getattr(fairfield, name)
    assert thing.__doc__
    if inspect.isfunction(thing):
        listed = re.findall(r"^ {8}([*\w, ]+):", thing.__doc__, re.M)
        assert set(re.findall(r"\w+", " ".join(listed))) == set(inspect.signature(thing).parameters)
        assert ">>>" in thing.__doc__


def test_a_type_checker_sees_through_the_lazy_exports(tmp_path):
    (tmp_path / "use.py").write_text(
        "import fairfield\nreveal_type(fairfield.analyse().answer.headline)\n"
    )
    options = [
        "--ignore-missing-imports",
        "--follow-imports=silent",
        "--cache-dir",
        ROOT / ".mypy_cache/use",
    ]
    command = [sys.executable, "-m", "mypy", "--no-site-packages", *options, "use.py"]
    told = subprocess.run(
        command, cwd=tmp_path, env={"MYPYPATH": str(ROOT / "src")}, capture_output=True, text=True
    )
    assert re.search(r'Revealed type is "(builtins.)?str"', told.stdout), told.stdout
