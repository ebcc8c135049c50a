"""The examples in the docs run, and the docs keep up with the product."""

import re

import pytest
import yaml
from as_a_user import fairfield
from examples import ROOT
from pydantic import BaseModel

from fairfield import __all__ as public_names
from fairfield.cli import _parser
from fairfield.config.design import Cost
from fairfield.config.hypotheses import Hypothesis
from fairfield.config.loading import validate_config
from fairfield.config.schema import Config, Dataset
from fairfield.config.sections import SurveyCost
from fairfield.config.studies import Study
from fairfield.reading.source import Cleaning, Numbering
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


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    folder = FILES[page].parent
    assert not [
        link for link in re.findall(r"\]\(([^)#]+)", PAGES[page]) if not (folder / link).exists()
    ]
