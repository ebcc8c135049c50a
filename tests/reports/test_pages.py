"""The pages in headless Chromium, with labels that look like markup, mathematics and formulas."""

import base64
import shutil
from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pytest
from as_a_user import fairfield, project
from examples import WHEAT, WHEAT_FILE
from playwright.sync_api import sync_playwright

from fairfield.reports.across.tables import across_datasets
from fairfield.reports.index import index_page

pytestmark = pytest.mark.xdist_group("pages")
NAME, HYPOTHESIS, COLUMN = "=1+1 <B> $x$ #'é", "=SUM(A1) </script><i>$\\frac$", "<img src=x> $a_$"


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pages")
    pd.read_csv(WHEAT_FILE).rename(columns={"grain": COLUMN}).to_csv(folder / "odd.csv")
    dataset = WHEAT | {
        "path": "odd.csv",
        "columns": WHEAT["columns"] | {"value": COLUMN},
        "purpose": "trial",
        "length_unit": "</script>$",
    }
    hypotheses = {HYPOTHESIS: {"model": "exponential"}, "ladder": {"model": "ladder"}}
    sampling = {
        "standard_error": [0.1, 0.46],
        "pattern": [{"x": 9}, {"y": 20}],
        "bias_correction": True,
        "realizations": 20,
    }
    fairfield(
        "run",
        project(
            folder, datasets={NAME: dataset}, hypotheses=hypotheses, sampling=sampling, tables="all"
        ),
        cwd=folder,
    )
    return folder / "results"


@pytest.fixture
def page():
    if not shutil.which("chromium"):
        pytest.skip("chromium is not on PATH")
    with sync_playwright() as playwright:
        quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
        page = playwright.chromium.launch(
            executable_path=shutil.which("chromium"), args=quiet
        ).new_page()
        trouble = []
        page.on("console", lambda message: trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(error))
        page.on(
            "request",
            lambda r: (
                None
                if r.is_navigation_request() or r.url.startswith("data:")
                else trouble.append(r.url)
            ),
        )
        yield page
        assert not trouble


def test_the_report_opens_from_the_index_and_labels_stay_text(results, page):
    page.goto((results / "index.html").as_uri())
    page.get_by_role("link", name=NAME).first.click()
    assert page.inner_text("h1") == NAME
    assert page.inner_text("#answer").startswith("Use plots of")
    assert page.locator("h2").all_inner_texts() == [
        "The plan",
        "Caveats",
        "What if",
        "Evidence",
        "Methods",
        "Provenance",
    ]
    text = page.inner_text("body")
    assert all(
        words in text
        for words in (
            HYPOTHESIS,
            COLUMN,
            "out of reach",
            "sample every",
            "maximum likelihood",
            "The objective is",
        )
    )
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    drawn = [
        base64.b64decode(uri.split(",")[1])
        for uri in page.eval_on_selector_all("img", "all => all.map(i => i.src)")
    ]
    words = " ".join(word for svg in drawn for word in ElementTree.fromstring(svg).itertext())
    assert HYPOTHESIS in words and COLUMN in words


def test_the_controls_show_the_pipelines_scenarios_and_the_page_fits_a_phone(results, page):
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto((results / "datasets" / NAME / "report.html").as_uri())
    scenarios = pd.read_parquet(results / "datasets" / NAME / "scenarios.parquet").set_index(
        ["cost_ratio", "difference"]
    )
    seen = set()
    for ratio, difference in (("0", "1"), ("8", "1"), ("8", "6")):
        page.fill("#ratio", ratio)
        page.fill("#difference", difference)
        row = scenarios.loc[
            tuple(float(page.inner_text(f"#{key}-shown")) for key in ("ratio", "difference"))
        ]
        seen.add(sentence := page.inner_text("#scenario"))
        assert (
            f"{row.units_x} × {row.units_y} units" in sentence
            and f"{row.planned_replications} replications" in sentence
        )
    assert len(seen) == 3
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_an_index_of_150_datasets_filters_and_sorts(results, page, tmp_path):
    one = pd.read_parquet(results / "summary.parquet")
    many = pd.concat(
        [one.assign(dataset=f"trial {i}", b_observed=(i * 7 % 150) / 100) for i in range(150)]
    )
    (tmp_path / "index.html").write_text(
        index_page(many, pd.DataFrame(), {}, [], across_datasets({}), {})[0]
    )
    page.goto((tmp_path / "index.html").as_uri())
    for _ in range(2):
        page.get_by_role("button", name="b observed").click()
    assert "1.49" in page.locator("tbody tr").first.inner_text()
    page.fill("#filter", "trial 14")
    assert page.locator("tbody tr:visible").count() == 11


def test_a_label_is_no_formula_in_an_export(results):
    for kind in ("csv", "xlsx"):
        fairfield("export", results, "--format", kind)
    cell = openpyxl.load_workbook(results / "export/summary.xlsx")["summary"]["A2"]
    assert (cell.value, cell.data_type) == (NAME, "s")
    assert pd.read_csv(results / "export/summary.csv").dataset[0] == f"'{NAME}"


def test_the_methods_say_where_the_intervals_come_from(results, tmp_path):
    survey = {
        "path": "a.csv",
        "layout": "points",
        "columns": {"x": "col", "y": "row", "value": "grain"},
    }
    fairfield("run", project(tmp_path, datasets={"a": survey}), cwd=tmp_path)
    points = (tmp_path / "results/datasets/a/report.html").read_text()
    grid = (results / "datasets" / NAME / "report.html").read_text()
    assert "leave plausible" in points and "bootstrap" not in points
    assert "bootstrap" in grid and "leave plausible" not in grid


def test_each_term_is_explained_once_and_where_it_first_appears(results, page):
    page.goto((results / "datasets" / NAME / "report.html").as_uri())
    names = page.locator("dfn").all_text_contents()
    assert len(names) == len(set(names))
    assert {"Variogram.", "Nugget.", "Sill.", "Support.", "Kriging.", "Assurance."} <= set(names)
    passages = page.locator("p, figcaption, li, thead, .terms").all_text_contents()
    for word in ("nugget", "kriging", "assurance"):
        first = next(k for k, text in enumerate(passages) if word in text.lower())
        explains = next(k for k, text in enumerate(passages) if f"{word.title()}. " in text)
        assert 0 <= explains - first <= 6
