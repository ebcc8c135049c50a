"""The examples in the docs run, and the docs keep up with the product."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from examples import ROOT
from pydantic import BaseModel

import fairfield
from fairfield.config.hypotheses import Hypothesis
from fairfield.config.loading import validate_config
from fairfield.config.schema import Config, Dataset
from fairfield.config.sections import Cost
from fairfield.config.studies import Study

PAGES = {
    path.stem: path.read_text() for path in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
}


def blocks(page, *languages):
    return re.findall(rf"^```({'|'.join(languages)})\n(.*?)^```", PAGES[page], re.M | re.S)


def test_the_tutorial_runs_and_its_results_are_as_described(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("FAIRFIELD", str(ROOT))
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    for language, text in blocks("tutorial", "sh", "yaml"):
        if language == "yaml":
            Path("config/config.yaml").write_text(text)
        else:
            subprocess.run(["sh", "-ec", text], check=True)
    assert Path("results/export/datasets/wheat.xlsx").is_file()
    exec(blocks("results", "python")[0][1], {})
    assert all(
        f"`{file.stem}`" in PAGES["results"]
        for file in Path("results/datasets/wheat").glob("*.parquet")
    )


def test_the_python_page_runs_and_shows_every_public_name(monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {}
    exec("".join(text for _, text in blocks("python", "python")), names)
    assert set(fairfield.__all__) <= set(names)


def test_the_config_page_has_valid_examples_and_every_key():
    for _, text in blocks("config", "yaml"):
        validate_config(yaml.safe_load(text), "docs")
    kinds = [Config, Dataset, Hypothesis, Study, Cost]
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
    assert set(re.findall(r"\w+", blocks("architecture", "mermaid")[0][1])) - {
        "graph",
        "LR",
    } == set(rules)


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    folder = ROOT if page == "README" else ROOT / "docs"
    assert not [
        link for link in re.findall(r"\]\(([^)#]+)", PAGES[page]) if not (folder / link).exists()
    ]
