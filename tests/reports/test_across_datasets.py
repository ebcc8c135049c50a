"""The tables and figures across datasets, and the Methods of each."""

import math
import re
from itertools import combinations

import numpy as np
import pytest
from examples import EXPONENTIAL, ROOT, WHEAT, WHEAT_FILE, WHEAT_GRID, analysed, indices, planned
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

from fairfield import replications
from fairfield.cli import main
from fairfield.config.design import DesignSettings
from fairfield.config.loading import load_config
from fairfield.config.sections import HeterogeneitySettings, VariogramSettings
from fairfield.reports.across.figures import across_figures
from fairfield.reports.across.tables import across_datasets
from fairfield.reports.canvas import styled
from fairfield.reports.dataset import dataset_report
from fairfield.reports.methods.context import Settings
from fairfield.reports.methods.references import _known

LEEST = {"layout": "points", "columns": {"x": "x", "y": "y", "value": "nitrate"}}


@pytest.fixture(scope="module")
def wheat():
    return analysed(WHEAT_FILE, ["exponential", "ladder"], tables="needed", **WHEAT)


@pytest.fixture(scope="module")
def nitrate():
    return analysed(ROOT / "resources/leest_nitrate.csv", EXPONENTIAL, purpose="kriging", **LEEST)


def test_a_row_has_the_figures_of_its_dataset(wheat, nitrate):
    across = across_datasets({"wheat": wheat._on_request, "nitrate": nitrate._tables})
    [trial], [mapped] = across.trials.itertuples(), across.variograms.itertuples()
    assert (trial.mean, trial.cv) == pytest.approx(
        (WHEAT_GRID.mean(), 100 * WHEAT_GRID.std(ddof=1) / WHEAT_GRID.mean())
    )
    observed = indices(wheat).loc["observed"]
    assert (trial.model, trial.b_lower, trial.b) == ("exponential", observed.b_lower, observed.b)
    assert trial.effective_range == wheat.variogram("exponential").effective_range
    assert trial.smith == pytest.approx(4 * trial.b / (1 - trial.b))
    errors = nitrate.table("cross_validation").eval("estimate - observed")
    assert mapped.rmse == pytest.approx(math.sqrt((errors**2).mean()))
    assert list(across.sheets) == ["trials", "variograms", "replications", "replications in full"]


@pytest.mark.parametrize("test", ["t", "tukey"])
def test_the_table_of_replications_follows_the_formula_and_holds_the_plan(test):
    found = planned(treatments=7, difference=12, test=test)
    table = found.table("replications")
    for row in table.itertuples():
        exact = replications(row.cv, row.treatments, row.difference, "rcbd", test=test)
        assert row.replications == max(math.ceil(exact), 2)
    own = table.query("treatments == 7 and difference == 12")
    assert own.replications_next_season.item() == found.answer.replications_next_season
    assert table.query("treatments == 50").cv.min() > table.query("treatments == 3").cv.max()


def test_the_names_of_like_datasets_neither_overlap_nor_leave_the_figure(wheat, nitrate):
    names = [f"_field $x$ with a long name, number {k}" for k in range(30)]
    with styled():
        pictures = across_figures(
            dict.fromkeys(names, wheat._tables) | dict.fromkeys("ab", nitrate._tables)
        )
        assert [each.name for each in pictures] == [
            "variance_and_size",
            "standardized_variograms",
            "small_maps",
        ]
        for picture in pictures[:2]:
            assert picture.svg
            FigureCanvasAgg(picture.figure).draw()
            boxes = [Text.get_window_extent(text) for text in picture.figure.axes[0].texts]
            assert len(boxes) >= 30 and not any(a.overlaps(b) for a, b in combinations(boxes, 2))
            assert all(picture.figure.bbox.contains(*box.max) for box in boxes)
    assert pictures[2].pdf().startswith(b"%PDF")


def test_init_writes_a_dataset_for_each_uniformity_trial(tmp_path):
    files = [
        WHEAT_FILE,
        ROOT / "resources/strickland_tomato.csv",
        ROOT / "tests/cases/six_by_six.csv",
    ]
    assert main(["init", *map(str, files), "--output", str(tmp_path / "c.yaml")]) == 0
    datasets = load_config(tmp_path / "c.yaml").datasets
    assert [own.columns.value for own in datasets.values()] == ["grain", "yield", None]


def test_init_keeps_a_file_that_has_the_name_of_a_numbered_one(tmp_path):
    names = ["a/trial.csv", "b/trial.csv", "trial_1.csv"]
    for file in (files := [tmp_path / name for name in names]):
        file.parent.mkdir(exist_ok=True)
        file.write_bytes(WHEAT_FILE.read_bytes())
    assert main(["init", *map(str, files), "--output", str(tmp_path / "c.yaml")]) == 0
    assert [own.path for own in load_config(tmp_path / "c.yaml").datasets.values()] == names


def methods(analysis, settings=None):
    report = dataset_report("a", analysis._tables, settings)
    text, _, listed = report.files["methods.txt"].decode().partition("\n\nReferences\n\n")
    assert "nan" not in text.split() and "–" not in text and text[-40:] in report.html
    return text, listed, report.files["references.bib"].decode()


def test_the_methods_say_what_was_done_and_nothing_else(wheat, nitrate):
    keys = {"variogram": {"estimator": "cressie_hawkins"}, "heterogeneity": {"weights": "federer"}}
    settings = Settings(
        None,
        VariogramSettings(**keys["variogram"]),
        HeterogeneitySettings(weights="federer"),
        seed=7,
    )
    other = analysed(
        WHEAT_GRID[:10],
        EXPONENTIAL,
        purpose="variogram",
        transform="log",
        fitting={"method": "reml"},
        **keys,
    )
    usual, robust, mapped = methods(wheat)[0], methods(other, settings)[0], methods(nitrate)[0]
    for words in (
        "logarithms",
        "Cressie and Hawkins 1980",
        "(REML)",
        "weighted by degrees",
        "seed 7",
        "250 values",
    ):
        assert words in robust and words not in usual
    for words in (
        "Matheron 1963",
        "Cressie 1985",
        "power of 80%",
        "Meier and Lessman 1971",
        "500 values",
    ):
        assert words in usual and words not in robust
    assert (
        "ordinary kriging" in mapped
        and "Smith" not in mapped
        and f"NumPy {np.__version__}" in mapped
    )


@pytest.mark.parametrize(
    ("design", "told", "untold"),
    [
        ({"replications": 3}, "was given 3 replications, which detect", "was planned with"),
        ({"fixed_units": {"x": 2, "y": 1}}, "was fixed at 2 × 1 units", "was chosen for"),
        ({"difference": 0.5}, "could not be detected within the limits", "meets the target"),
    ],
)
def test_the_methods_claim_no_choice_and_no_target_that_the_plan_lacks(design, told, untold):
    text = methods(planned(**design), Settings(design=DesignSettings(**design)))[0]
    assert told in text and untold not in text


def test_the_references_are_those_that_are_cited(wheat):
    text, listed, bibtex = methods(wheat)
    cited = {(name, year) for name, year in re.findall(r"[(;] ?(\w+)[^();]* (\d{4})(?=[);])", text)}
    assert cited == set(re.findall(r"^(\w+),.*\((\d{4})\)", listed, re.M)) and len(cited) > 5
    assert bibtex.count("@") == len(cited) + 1 and r"Parana{\'{\i}}ba" in bibtex
    for work in _known().values():
        assert work.bibtex.isascii() and work.bibtex.count("{") == work.bibtex.count("}")
