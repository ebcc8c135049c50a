"""What `init` makes of a table of plots that have treatments."""

import shutil
from itertools import product

import numpy as np
import pandas as pd
import pytest
import yaml
from examples import ROOT, WHEAT_FILE, analysed, from_init, noise

from fairfield.cli import main
from fairfield.guessing.first_look import guess
from fairfield.guessing.guess import Chosen
from fairfield.guessing.template import config_text
from fairfield.shared.errors import InputError

HARVESTS = ROOT / "tests" / "cases" / "harvests"
BOOK, SHEET = (ROOT / "resources" / f"simulated_{name}.csv" for name in ("field_book", "harvest"))
PLACES = {"row": "row", "col": "col"}
USUAL = PLACES | {"treatment": "gen", "replicate": "rep", "value": "yield"}
NAMES = [f"L{number}" for number in range(12)]


def blocks(replicates=3, **factors):
    """Randomized complete blocks, each of two rows."""
    draws, levels = np.random.default_rng(1), pd.DataFrame(product(*factors.values()))
    parts = [levels.sample(frac=1, random_state=draws) for _ in range(replicates)]
    table = pd.concat(parts, ignore_index=True).set_axis(list(factors), axis=1)
    plot, width = table.index, len(levels) // 2
    places = {"rep": plot // len(levels) + 1, "row": plot // width + 1, "col": plot % width + 1}
    return table.assign(**places, **{"yield": (5 + noise(len(table))).round(2)})


def saved(table, folder):
    table.to_csv(folder / "t.csv", index=False)
    return folder / "t.csv"


def written(file, **chosen):
    """The dataset as the text of the config has it, and that text."""
    found = guess([file], Chosen(**chosen))
    text = config_text({"t": ("t.csv", found)})
    return yaml.safe_load(text)["datasets"]["t"], text


@pytest.mark.parametrize(
    ("name", "columns", "comparison"),
    [
        ("line_name_last", USUAL | {"treatment": "line"}, None),
        ("line_number_first_tkw", USUAL | {"treatment": "line", "value": "TKW"}, None),
        ("n_rate", USUAL | {"treatment": "N_rate"}, None),
        (
            "camel_headers",
            {"row": "rowNumber", "col": "colNumber", "treatment": "germplasmName"}
            | {"replicate": "replicate", "value": "yield"},
            None,
        ),
        ("no_places", {"treatment": "entry", "replicate": "rep", "value": "yield"}, None),
        ("rows_within_rep", USUAL, None),
        ("plants_in_plot", USUAL, None),
        (
            "four_tree_plots",
            USUAL | {"treatment": "clone", "plot": "plot", "value": "height"},
            None,
        ),
        ("rust_score", USUAL | {"value": "rust_score"}, {"better": "lower"}),
        (
            "split_crd",
            PLACES | {"treatment": ["water", "variety"], "value": "yield"},
            {"strata": [["mainplot"]]},
        ),
    ],
)
def test_a_harvest_leads_to_a_comparison(name, columns, comparison):
    dataset, text = written(HARVESTS / f"{name}.csv")
    expected = {"path": "t.csv", "purpose": "comparison", "columns": columns}
    assert dataset == expected | {"comparison": comparison}
    assert "\ndesign:" not in text and "{x: 1, y: 1}" not in text


@pytest.mark.parametrize(
    ("name", "treatment", "replicate", "block"),
    [
        ("SB_yield.csv", "Genotype", "Rep", "Subblock"),
        ("buntaran.wheat.txt", "gen", "rep", "alpha"),
        ("cochran.eelworms.txt", ["fumigant", "dose"], "block", None),
        ("federer.diagcheck.txt", "gen", None, None),
        ("gomez.seedrate.txt", "rate", "rep", None),
        ("gomez.splitsplit.txt", ["nitro", "management", "gen"], "rep", None),
        ("hernandez.nitrogen.txt", "nitro", "rep", None),
        ("john.alpha.txt", "gen", "rep", "block"),
    ],
)
def test_public_trials_get_their_published_columns(public_data, name, treatment, replicate, block):
    columns = written(public_data / "trials" / name)[0]["columns"]
    assert [*map(columns.get, ("treatment", "replicate", "block"))] == [treatment, replicate, block]


SPRAYS = blocks(spray=NAMES)
FACTORIAL = blocks(K=[0, 40, 80], lime=["no", "yes"], sown=["early", "late"])
SQUARE = pd.DataFrame(product(range(1, 6), repeat=2), columns=["row", "col"])
SQUARE = SQUARE.assign(
    diet=np.array([*"CAEBD"])[(SQUARE.row * 2 + SQUARE.col) % 5], gain=5 + noise(25)
)
NUMBERED = SPRAYS.assign(k=SPRAYS.index % 12 + 1)
TABLES = {
    "any header": (SPRAYS, {"treatment": "spray"}),
    "lost plots": (SPRAYS.drop([3, 17, 30]), {"treatment": "spray"}),
    "a plot's number in its replicate": (NUMBERED.iloc[:, ::-1], {"treatment": "spray"}),
    "a name before its number": (
        SPRAYS.assign(k=SPRAYS.spray.str[1:].astype(int) + 1).iloc[:, ::-1],
        {"treatment": "spray", "value": "yield"},
    ),
    "factors": (FACTORIAL, {"treatment": ["K", "lime", "sown"], "value": "yield"}),
    "factors beside their combination": (
        FACTORIAL.assign(trt=FACTORIAL.groupby(["K", "lime", "sown"]).ngroup()),
        {"treatment": ["K", "lime", "sown"]},
    ),
    "a Latin square": (SQUARE, {"treatment": "diet", "value": "gain"}),
    "complete blocks": (SPRAYS.rename(columns={"rep": "Block"}), {"replicate": "Block"}),
    "lines, and ranges with no rows": (
        SPRAYS.drop(columns="row").rename(columns={"spray": "line", "col": "range"}),
        {"treatment": "line", "row": None},
    ),
    "coordinates on no lattice": (
        SPRAYS.drop(columns=["row", "col"]).assign(x=noise(36, seed=2), y=noise(36, seed=3)),
        {"treatment": "spray", "x": None, "value": "yield"},
    ),
    "small sites": (
        pd.concat(blocks(2, gen=NAMES[:4]).assign(site=site) for site in "ab"),
        {"treatment": "gen", "purpose": "multi_environment", "site": "site"},
    ),
    "ids and no trait": (
        SPRAYS.drop(columns="yield").assign(ID2=range(36), k=np.arange(36) * 5 % 36, entryNo=3),
        {"value": "???"},
    ),
    "no sign of how labels were allotted": (SPRAYS.drop(columns="rep"), {"treatment": "???"}),
    "numbers in order, with no places": (
        NUMBERED[["rep", "k", "yield"]],
        {"treatment": "???", "value": "yield"},
    ),
    "replicates under any header": (
        blocks(gen=NAMES).rename(columns={"rep": "bench"}),
        {"replicate": "???", "value": "yield"},
    ),
    "incomplete blocks under any header": (
        SPRAYS.assign(tray=[*"aaaabbbbcccc"] * 3),
        {"treatment": "spray", "block": "???"},
    ),
    "repeated lines": (
        pd.concat([SPRAYS, SPRAYS.assign(**{"yield": noise(36)})])[
            ["rep", "spray", "yield"]
        ].rename(columns={"spray": "gen"}),
        {"comparison": {"strata": "???"}},
    ),
    "plants with no plot": (
        blocks(gen=NAMES, plant=[1, 2, 3]).drop(columns=["row", "col"]),
        {"treatment": "gen", "comparison": {"strata": [["gen"]]}},
    ),
}


@pytest.mark.parametrize("kind", TABLES)
def test_columns_are_known_by_their_pattern_or_else_are_open(kind, tmp_path):
    table, expected = TABLES[kind]
    dataset, _ = written(saved(table, tmp_path))
    assert {key: (dataset | dataset["columns"]).get(key) for key in expected} == expected


def test_factors_go_from_the_largest_plots_to_the_smallest(tmp_path):
    table = pd.read_csv(HARVESTS / "split_split.csv")
    table["subplot"] = table.groupby(["rep", "water"]).tillage.transform(lambda t: t.factorize()[0])
    table["MainPlot"] = table.groupby(["rep", "water"]).ngroup()
    dataset, _ = written(saved(table.iloc[:, ::-1], tmp_path))
    assert dataset["columns"]["treatment"] == ["water", "tillage", "variety"]
    assert dataset["comparison"] == {"strata": [["MainPlot"], ["MainPlot", "subplot"]]}


def test_a_uniformity_trial_in_blocks_has_no_treatments(tmp_path):
    table = NUMBERED.drop(columns="spray").rename(columns={"rep": "block"})
    assert "purpose" not in written(saved(table, tmp_path))[0]


def test_a_column_for_each_replicate_is_not_taken_for_a_map_of_the_field(tmp_path):
    wide = blocks(gen=NAMES).pivot(index="gen", columns="rep", values="yield").add_prefix("Rep ")
    with pytest.raises(InputError, match="a column for each replicate"):
        written(saved(wide.reset_index(), tmp_path))


YIELD, MOSAIC = "fresh root yield|CO_334:0000013", "cassava mosaic disease severity|CO_334:0000191"


def download(folder, change=lambda table: table):
    plots = blocks(gen=NAMES)
    table = pd.DataFrame(
        {
            **{"studyYear": 2024, "programDbId": 134, "programName": "IITA", "studyDbId": 139},
            **{"studyName": "24ayt", "studyDescription": "", "studyDesign": "RCBD"},
            **{"plotWidth": 4, "plotLength": 5, "plantingDate": "2024-May-01"},
            **{"locationDbId": 23, "locationName": "Ibadan"},
            "germplasmDbId": 38000 + plots.gen.str[1:].astype(int),
            **{"germplasmName": plots.gen, "germplasmSynonyms": "", "observationLevel": "plot"},
            "observationUnitDbId": 41000 + plots.index * 7,
            "observationUnitName": [f"24ayt_plot_{k}" for k in plots.index],
            **{"replicate": plots.rep, "blockNumber": plots.rep, "plotNumber": plots.index + 101},
            **{"rowNumber": plots.row, "colNumber": plots.col},
            **{"entryType": np.where(plots.gen == "L3", "check", "test"), "plantNumber": ""},
            **{MOSAIC: plots.index % 5 + 1, YIELD: plots["yield"], "notes": ""},
        }
    )
    titles = '"Date of Download: 2025-01-09_10:15:00"\n"Search Parameters: Data Level:plot"\n\n'
    (folder / "t.csv").write_text(titles + change(table).to_csv(index=False, quoting=1))
    return folder / "t.csv"


def test_a_download_of_breedbase_gives_its_design_its_checks_and_its_traits(tmp_path):
    dataset, text = written(download(tmp_path))
    assert dataset["columns"] == {
        **{"row": "rowNumber", "col": "colNumber", "treatment": "germplasmName"},
        **{"replicate": "replicate", "value": YIELD},
    }
    assert (dataset["comparison"], dataset["design"]) == ({"design": "rcbd"}, {"checks": ["L3"]})
    assert f'# other values: "{MOSAIC}"\n' in text


def of_plants(table):
    return table.assign(observationLevel="plant", plantNumber=1, **{YIELD: ""})


def sown_anew(table):
    return table.assign(germplasmName=table.germplasmName.to_numpy()[::-1])


def in_long_form(table):
    labels = [header for header in table if "|" not in header]
    return table.melt(labels, var_name="observationVariableName")


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda t: t.assign(rowNumber="", colNumber=""), {"row": None, "replicate": "replicate"}),
        (lambda t: t.assign(replicate=1), {"replicate": "blockNumber"}),
        (
            lambda t: t.assign(studyDesign="CRD", blockNumber=1),
            {"replicate": None, "comparison": {"design": "crd"}},
        ),
        (
            lambda t: t.assign(studyDesign="Alpha", blockNumber=t.index // 4),
            {"block": "blockNumber", "comparison": {"design": "incomplete_blocks"}},
        ),
        (lambda t: pd.concat([t, of_plants(t)]), {"where": {"observationLevel": "plot"}}),
        (
            lambda t: pd.concat([t, sown_anew(t).assign(studyName="25ayt", studyYear=2025)]),
            {"purpose": "multi_environment", "year": "studyYear"},
        ),
        (in_long_form, {"value": YIELD, "plot": None, "treatment": "germplasmName"}),
    ],
)
def test_other_downloads_of_breedbase(change, expected, tmp_path):
    dataset, _ = written(download(tmp_path, change))
    assert {key: (dataset | dataset["columns"]).get(key) for key in expected} == expected


def test_a_harvest_sheet_finds_the_book_beside_it_or_asks_for_it(tmp_path):
    assert written(shutil.copy(SHEET, tmp_path / "t.csv"))[0]["field_book"] == "???"
    shutil.copy(BOOK, tmp_path / "field_book.csv")
    dataset = from_init(tmp_path, tmp_path / "t.csv")
    assert (dataset.field_book, dataset.columns.value) == ("field_book.csv", "grain")


def test_a_book_with_the_yields_typed_in_is_its_own_book(tmp_path, capsys):
    table = pd.read_csv(BOOK).merge(pd.read_csv(SHEET), how="left").rename(columns={"grain": "tkw"})
    dataset = from_init(tmp_path, saved(table, tmp_path))
    assert (dataset.field_book, dataset.columns.value) == ("t.csv", "tkw")
    assert "63 values" in capsys.readouterr().out
    with pytest.raises(InputError, match="no results yet"):
        written(BOOK)


@pytest.mark.parametrize("in_long_form", [False, True])
def test_an_export_of_the_app_leads_to_the_book_and_not_to_its_own_rows(in_long_form, tmp_path):
    table = pd.read_csv(BOOK).iloc[:, :6].merge(pd.read_csv(SHEET))
    table = (
        table.melt(list(table)[:6], var_name="trait").assign(number=1) if in_long_form else table
    )
    dataset, _ = written(saved(table, tmp_path))
    assert dataset["columns"] == {"plot": "plot_id", "value": "grain"}
    assert dataset["field_book"] == "???"


def test_init_names_both_questions_and_the_designs_of_a_factorial(tmp_path, capsys):
    table = FACTORIAL.drop(columns="yield")
    assert main(["init", str(saved(table, tmp_path)), "--output", str(tmp_path / "c.yaml")]) == 0
    said = capsys.readouterr().out
    assert "two questions" in said and "`--purpose trial`" in said and "Set `value`" in said
    assert "Check `design` in it: no column shows" in said and "split_split_plot" in said


def test_the_other_question_gets_the_template_of_a_plan(tmp_path, capsys):
    dataset = from_init(tmp_path, HARVESTS / "n_rate.csv", "--purpose", "trial")
    assert (dataset.purpose, dataset.columns.treatment) == ("trial", "N_rate")
    assert "objective: cheapest_trial" in (tmp_path / "c.yaml").read_text()
    assert "two questions" not in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ([WHEAT_FILE, "--purpose", "compare"], "Did you mean 'comparison'?"),
        ([WHEAT_FILE, "--purpose", "pilot"], "a pilot is for an area with no data"),
        (["--purpose", "comparison"], "needs a data file"),
    ],
)
def test_a_purpose_that_cannot_be_had_writes_nothing(arguments, said, tmp_path, capsys):
    assert main(["init", *map(str, arguments), "--output", str(tmp_path / "c.yaml")]) == 2
    assert said in capsys.readouterr().err and not (tmp_path / "c.yaml").exists()


@pytest.mark.parametrize(
    ("table", "columns", "mend"),
    [
        (SPRAYS, {}, "spray"),
        (NUMBERED.iloc[:, ::-1], {}, "spray"),
        (FACTORIAL, {"treatment": "K"}, "[K, lime, sown]"),
        (SQUARE.rename(columns={"gain": "yield"}), {}, "diet"),
        (NUMBERED.drop(columns="spray"), {}, None),
        (NUMBERED.drop(columns="spray").assign(k=[*range(1, 7), *range(12, 6, -1)] * 3), {}, None),
        (NUMBERED.assign(name="new " + SPRAYS.spray), {"treatment": "spray"}, None),
    ],
)
def test_treatments_that_a_config_leaves_out_get_a_warning(table, columns, mend, tmp_path):
    keys = {"columns": PLACES | {"value": "yield"} | columns, "unit": {"x": 1, "y": 1}}
    record = analysed(saved(table, tmp_path), **keys).table("ingest_record")
    warned = record.text[(record.kind == "warning") & record.text.str.contains("recur")]
    assert [text.split("`")[1] for text in warned] == [f"treatment: {mend}"] * bool(mend)
