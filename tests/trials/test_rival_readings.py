"""`init` reads a trial by its structure, and the run checks any config against its file."""

import numpy as np
import pandas as pd
import pytest
import yaml
from examples import ROOT, WHEAT_GRID, analysed, from_init, noise

from validation import unedited

HARVESTS = ROOT / "tests/cases/harvests"
GRAIN, NITROGEN = "grain yield|CO_321:0001218", "nitrogen|EXPERIMENT_TREATMENT:0000002"
PLAIN = {"value": "yield", "treatment": "gen", "replicate": "rep"}
ORCHARD = {"value": "yield", "treatment": "variety", "replicate": "block"}


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("entry_numbers", {"treatment": "gen", "site": "site", "year": "year"}),
        ("env_loc_year", {"site": "loc", "year": "year"}),
        ("locality", {"treatment": "Genotype", "site": "Locality", "purpose": "multi_environment"}),
        ("orchard", {"visit": "year", "year": None, "purpose": "comparison"}),
        ("cuts", {"treatment": "variety", "visit": "cut", "visits": "total"}),
        ("lattice_square", {"design": "row_column"}),
        ("n_rate_sites", {"site": "site", "purpose": "comparison", "split_by": None}),
        ("n_by_variety_sites", {"treatment": ["nitrogen", "variety"], "site": "site"}),
        ("breedbase_treatments", {"treatment": ["germplasmName", NITROGEN], "value": GRAIN}),
        ("breedbase_timestamps", {"treatment": "germplasmName", "value": GRAIN}),
    ],
)
def test_init_follows_what_the_file_shows_and_the_run_agrees(name, expected):
    dataset = unedited.first_config(HARVESTS / f"{name}.csv")
    keys = dataset | dataset["columns"] | dataset.get("comparison", {})
    assert {key: keys.get(key) for key in expected} == expected
    if name not in ("env_loc_year", "n_by_variety_sites"):
        assert next(unedited.analyses(dataset)).answer.status == "ok"


@pytest.mark.parametrize("neutral", [False, True])
def test_init_misreads_no_public_trial(public_data, neutral):
    files = [public_data / "trials" / name for name in unedited.PUBLISHED]
    found = [unedited.outcome(file, neutral, run=False) for file in files]
    assert unedited.WRONG not in found and found.count(unedited.RIGHT) >= (10 if neutral else 25)


def blocks(entries=6, replicates=4):
    rep, gen = np.indices((replicates, entries)).reshape(2, -1)
    return pd.DataFrame({"rep": rep + 1, "gen": [f"G{k}" for k in gen]}), gen, noise(len(gen))


def with_an_earlier_size():
    plots, gen, error = blocks()
    size = pd.Series(noise(len(gen), seed=2))
    size = 10 + 2 * (size - size.groupby(gen).transform("mean"))
    return plots.assign(girth=size, **{"yield": 0.8 * gen + 2 * size + 1.2 * error})


def with_totals():
    plots, gen, _ = blocks()
    sown = np.where(gen == 0, 60, 20) + plots.rep
    return plots.assign(n=sown, up=np.random.default_rng(1).binomial(sown, 0.4 + gen / 10))


def with_incomplete_blocks():
    plots = pd.read_csv(HARVESTS / "lattice_square.csv")
    plots["yield"] -= plots.groupby(["rep", "col"])["yield"].transform("mean") - 30
    plots["yield"] += 8 * noise(3, 5)[plots.rep - 1, plots.row - 1]
    return plots.drop(columns="col").rename(columns={"row": "bench"})


BREEDBASE = {"value": GRAIN, "treatment": "germplasmName", "replicate": "replicate"}
NUMBERS = PLAIN | {"treatment": "entry_number", "site": "site", "year": "year"}
MISREAD = {
    "names": ("entry_numbers", NUMBERS, "gen", ["4 leads", "`columns.treatment: gen`", "VarG leads"]),
    "places": ("env_loc_year", PLAIN | {"site": "env"}, "loc", ["3 sites and not 18", "heritability 0.47", "`columns.site: loc`"]),
    "years": ("orchard", ORCHARD | {"year": "year"}, "year", ["heritability 0.75", "`columns.visit: year`", "p = 0.51"]),
    "years as a factor": ("orchard", ORCHARD | {"treatment": ["variety", "year"]}, "year", ["`columns.visit: year`", "p = 0.51"]),
    "a factor": ("breedbase_treatments", BREEDBASE, NITROGEN, ["p = 0.64", "`columns.treatment: [germplasmName, "]),
    "rows and columns": ("lattice_square", PLAIN, ["row", "col"], ["p = 0.73", "`columns.row: row`", "G24 leads", "settled: [row, col]"]),
    "a covariate": (with_an_earlier_size, PLAIN, "girth", ["`columns.covariates: [girth]`"]),
    "a total": (with_totals, PLAIN | {"value": "up"}, "n", ["G0 leads", "`columns.out_of: n`", "G5 leads"]),
    "a count of all": (lambda: with_totals().rename(columns={"n": "No. of ears"}), PLAIN | {"value": "up"}, "No. of ears", ["`columns.out_of: ", "G5 leads"]),
    "blocks": (with_incomplete_blocks, PLAIN, "bench", ["`columns.block: bench`"]),
}  # fmt: skip


@pytest.mark.parametrize("kind", MISREAD)
def test_a_config_that_misreads_its_file_is_doubted_until_that_is_settled(kind):
    data, columns, header, words = MISREAD[kind]
    data = HARVESTS / f"{data}.csv" if isinstance(data, str) else data()
    keys = {
        "purpose": None if columns.keys() & {"site", "year"} else "comparison",
        "tables": "needed",
    }
    keys["comparison"] = {"strata": []} if kind in ("a factor", "years as a factor") else None
    answer = analysed(data, columns=columns, **keys).answer
    assert answer.status == "doubtful" and "`columns.settled: [" in str(answer)
    assert [each for each in words if each not in str(answer)] == []
    settled = analysed(data, columns=columns | {"settled": header}, **keys)
    assert "may misread" not in " ".join([str(settled.answer), *settled.warnings])


def test_a_lattice_square_keeps_its_rows_and_columns_unless_another_design_is_declared():
    keys = {"purpose": "comparison", "columns": PLAIN | {"row": "row", "col": "col"}}
    found = analysed(HARVESTS / "lattice_square.csv", tables="needed", **keys)
    assert (found.answer.ranking[0], found.answer.status) == ("G24", "ok")
    declared = analysed(HARVESTS / "lattice_square.csv", comparison={"design": "rcbd"}, **keys)
    assert declared.answer.model == "blocks" and "row_column" in " ".join(declared.warnings)


def test_new_plots_in_each_year_stay_a_network(tmp_path):
    plots = (
        pd.read_csv(HARVESTS / "env_loc_year.csv")
        .query("loc == 'Alpha'")
        .drop(columns=["env", "loc"])
    )
    plots.to_csv(tmp_path / "t.csv", index=False)
    dataset = unedited.first_config(tmp_path / "t.csv")
    assert (dataset["purpose"], dataset["columns"]["year"]) == ("multi_environment", "year")


def test_init_takes_columns_of_cuts_for_visits(tmp_path):
    lines = pd.read_csv(HARVESTS / "cuts.csv")
    wide = lines.pivot(index=["block", "variety"], columns="cut", values="yield")
    wide.add_prefix("Cut ").to_csv(tmp_path / "t.csv")
    dataset = unedited.first_config(tmp_path / "t.csv")
    assert dataset["columns"]["visit"] == ["Cut 1", "Cut 2", "Cut 3"]
    assert "totals of 3 visits" in str(next(unedited.analyses(dataset)).answer)


def test_the_usual_extra_columns_seldom_raise_a_doubt():
    found = pd.DataFrame(
        unedited.simulated(unedited.ordinary_trial(k, [WHEAT_GRID])) for k in range(12)
    )
    assert not found.asks.any() and found.doubtful.sum() <= 2


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("breedbase_timestamps", [f"V{k}" for k in range(1, 9)]),
        ("split_wrapped", {"sowing": ["early", "late"], "variety": [*"ABCDEF"]}),
    ],
)
def test_the_next_trial_keeps_the_files_entries(tmp_path, name, expected):
    from_init(tmp_path, HARVESTS / f"{name}.csv", "--purpose", "trial")
    assert yaml.safe_load((tmp_path / "c.yaml").read_text())["design"]["treatments"] == expected
