"""The examples in the docs run, and the docs keep up with the product."""

import re

import pytest
import yaml
from as_a_user import fairfield
from examples import ROOT
from pydantic import BaseModel

from fairfield import __all__ as public_names
from fairfield import analyse
from fairfield.cli import _parser
from fairfield.config.design import Cost
from fairfield.config.hypotheses import Hypothesis
from fairfield.config.loading import validate_config
from fairfield.config.schema import Config, Dataset
from fairfield.config.sections import SurveyCost
from fairfield.config.studies import Study
from fairfield.keys.table import Numbering
from fairfield.keys.yield_map import Cleaning
from fairfield.stages.graph import MAKERS
from manual.glossary import with_glossary
from manual.walk import followed

FILES = {path.stem: path for path in [ROOT / "README.md", *(ROOT / "docs").rglob("*.md")]}
PAGES = {name: path.read_text("utf-8") for name, path in FILES.items()}


def blocks(page, *languages):
    return re.findall(rf"^```({'|'.join(languages)})\n(.*?)^```", PAGES[page], re.M | re.S)


def command(arguments, folder):
    return fairfield(*arguments, cwd=folder)


@pytest.mark.parametrize("page", sorted(name for name in PAGES if blocks(name, "console")))
def test_a_how_to_gives_what_it_shows(page, tmp_path, monkeypatch):
    assert followed(PAGES[page], tmp_path, command) == PAGES[page], "`make manual` renews it"
    if page == "uniformity-trial":
        monkeypatch.chdir(tmp_path)
        exec(blocks("results", "python")[0][1], {})


def test_the_python_page_gives_what_it_shows_and_names_all_that_is_public(tmp_path):
    command(["examples"], tmp_path)
    assert followed(PAGES["python"], tmp_path, command) == PAGES["python"]
    assert [name for name in public_names if name not in PAGES["python"]] == []
    assert sorted(re.findall(r"^::: fairfield\.(\w+)", PAGES["api"], re.M)) == sorted(public_names)


def test_the_first_example_gives_the_answer_that_the_readme_shows(monkeypatch):
    monkeypatch.chdir(ROOT)
    keys = yaml.safe_load(blocks("README", "yaml")[0][1])["datasets"]["wheat"]
    shown = " ".join(re.findall(r"^> (.*)", PAGES["README"], re.M))
    assert str(analyse(keys.pop("path"), **keys).answer) == shown


def test_the_glossary_is_that_of_the_reports():
    assert with_glossary(PAGES["concepts"]) == PAGES["concepts"]


def test_the_results_page_has_every_table_and_every_flag():
    assert [name for name in MAKERS if f"`{name}`" not in PAGES["results"]] == []
    for name, parser in _parser()._subparsers._group_actions[0].choices.items():
        shown = re.search(rf"^fairfield {name} .*", PAGES["results"], re.M)[0]
        assert set(re.findall(r"--[\w-]+", shown)) == set(
            re.findall(r"--[\w-]+", parser.format_usage())
        )


def test_the_config_page_has_valid_examples_and_every_key():
    for _, text in blocks("config", "yaml"):
        validate_config(yaml.safe_load(text), "docs")
    kinds = [Config, Dataset, Hypothesis, Study, Cost, SurveyCost, Cleaning, Numbering]
    kinds += [
        f.annotation
        for f in Config.model_fields.values()
        if isinstance(f.annotation, type) and issubclass(f.annotation, BaseModel)
    ]
    text = PAGES["config"] + PAGES["data"]
    assert not [
        key
        for kind in kinds
        for key in kind.model_fields
        if not re.search(rf"`{key}[`:]|^{key}:", text, re.M)
    ]


def test_the_rule_graph_names_every_rule():
    rules = re.findall(
        r"^rule (\w+):", "".join(path.read_text() for path in (ROOT / "rules").iterdir()), re.M
    )
    assert set(re.findall(r"\w+", blocks("architecture", "text")[0][1])) >= set(rules)


def validation_section(anchor):
    """Return the text under a heading of the validation page, with its subsections."""
    for heading in re.finditer(r"^(#+) (.+)", PAGES["validation"], re.M):
        if heading[2].lower().replace(" ", "-") == anchor:
            rest = PAGES["validation"][heading.end() :]
            return re.split(rf"^#{{1,{len(heading[1])}}} ", rest, flags=re.M)[0]
    raise LookupError(anchor)


def figures(text):
    return re.findall(r"\d+(?:\.\d+)?", text)


def validation_column(anchor, name):
    """Return the figures in the columns of this name, in a section of the validation page."""
    found = []
    for table in re.findall(r"(?:^\|.*\n)+", validation_section(anchor), re.M):
        rows = [line.strip("| ").split(" | ") for line in table.splitlines()]
        for header, *cells in zip(*rows, strict=True):
            if header == name:
                found += map(float, figures(" ".join(cells)))
    return found


def readme_results():
    """Return the held-out and worst-case cells of the README's table, by their section's anchor."""
    rows = re.findall(r"^\|.*?validation\.md#([\w-]+).*?\|(.*)\|(.*)\|$", PAGES["README"], re.M)
    return {anchor: (held_out, worst) for anchor, held_out, worst in rows}


def rounds_to(value, figure):
    return f"{float(value):.{len(figure.partition('.')[2])}f}" == figure


def test_each_figure_of_the_readme_is_in_a_section_that_its_row_links_to():
    assert 0 < len(readme_results()) <= 8
    for anchor, cells in readme_results().items():
        linked = [anchor, *re.findall(r"#([\w-]+)", " ".join(cells))]
        measured = figures(" ".join(map(validation_section, linked)))
        for figure in figures(" ".join(cells)):
            assert any(rounds_to(value, figure) for value in measured), (anchor, figure)


@pytest.mark.parametrize(
    ("anchor", "column", "worst_of"),
    [
        ("on-real-fields", "worst field", max),
        ("harvested-trials", "declared: false positives", max),
        ("harvested-trials", "doubtful", max),
        ("strip-trials", "worst bias", max),
        ("strip-trials", "false positives", max),
        ("the-optimum-rate", "with prices", min),
        ("several-sites-and-years", "MSE / MSE of centred means", max),
        ("surveys-for-a-mean", "worst pilot", min),
        ("surveys-for-a-mean", "nested: margin met", min),
        ("maps", "error: real / planned", max),
    ],
)
def test_the_readme_gives_the_worst_case_that_was_measured(anchor, column, worst_of):
    worst = worst_of(validation_column(anchor, column))
    assert any(rounds_to(worst, figure) for figure in figures(readme_results()[anchor][1]))


def test_the_validation_page_has_all_the_text_of_its_template():
    template = (ROOT / "validation/page.md").read_text("utf-8")
    texts = re.split(r"\{.*?\}", template)
    assert [text for text in texts if text not in PAGES["validation"]] == []


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    folder = FILES[page].parent
    assert not [
        link for link in re.findall(r"\]\(([^)#]+)", PAGES[page]) if not (folder / link).exists()
    ]
