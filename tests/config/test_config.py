import json

import jsonschema
import pytest
import yaml
from examples import ROOT

from fairfield.config.json_schema import json_schema
from fairfield.config.loading import load_config
from fairfield.shared.errors import InputError

SMALLEST = "datasets:\n  a:\n    path: a.csv\n    columns: {row: r, col: c, value: v}\n    unit: {x: 1, y: 2}\n"


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "config.yaml").write_bytes(text.encode(encoding))
        return load_config(tmp_path / "config.yaml")

    return load


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (SMALLEST, "utf-8-sig"),
        (SMALLEST, "utf-16"),
        (SMALLEST.replace("\n", "\r\n") + "# Größe\r\n", "cp1252"),
        (SMALLEST.replace("  ", "\t"), "utf-8"),
        (SMALLEST.replace("y: 2", "y: 2e0").replace("path: ", "path:\t"), "utf-8"),
        (SMALLEST.replace("path: ", "path:\xa0"), "utf-8"),
        (SMALLEST + "    where:\n", "utf-8"),
    ],
)
def test_ordinary_variation_gives_the_same_config(load, text, encoding):
    assert load(text, encoding) == load(SMALLEST)


def test_a_config_in_two_encodings_keeps_each_label(tmp_path, capsys):
    pasted = "    value_unit: µg/m²\n".encode() + "    length_unit: Füße\n".encode("cp1252")
    (tmp_path / "c.yaml").write_bytes(SMALLEST.encode() + pasted)
    [dataset] = load_config(tmp_path / "c.yaml").datasets.values()
    assert (dataset.value_unit, dataset.length_unit) == ("µg/m²", "Füße")
    assert "a mix of UTF-8 and cp1252" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["1910", "no", "007", "1.10", "null", "2020-05-01"])
def test_a_name_stays_as_it_was_typed(load, name):
    assert list(load(SMALLEST.replace("  a:", f"  {name}:")).datasets) == [name]


def test_a_dataset_overrides_the_top_key_by_key(load):
    config = load(
        SMALLEST + "    design: {cost: {per_plot: 9}}\n    variogram: {cutoff: 5}\n"
        "design: {cost: {per_unit: 2}, power: 0.9}\nvariogram: {edges: [0, 1], tolerance: 9}\n"
    )
    sections = config.sections_of(config.datasets["a"])
    assert sections["design"] == {"cost": {"per_plot": 9, "per_unit": 2}, "power": 0.9}
    assert sections["variogram"] == {"cutoff": 5, "tolerance": 9}


def test_merge_keys_share_settings(load):
    config = load(SMALLEST.replace("  a:", "  a: &usual") + "  b: {<<: *usual, path: b.csv}\n")
    assert (config.datasets["b"].path, config.datasets["b"].unit.y) == ("b.csv", 2)


BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]\n" for i in range(1, 12)
)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            SMALLEST.replace("unit", "uint"),
            "line 5: datasets.a.uint: unknown key 'uint'. Did you mean 'unit'?",
        ),
        (SMALLEST + "    path: b.csv\n", "line 6: the key 'path' is given twice"),
        (
            SMALLEST.replace("x: 1", "x: -1"),
            "datasets.a.unit.x: expected greater than or equal to 0",
        ),
        (SMALLEST.replace("x: 1", "x: 1 m"), "expected a number"),
        (SMALLEST.replace("x: 1", "x: nan"), "finite"),
        (SMALLEST.replace("    unit", "\tunit"), "line 5: indentation mixes tabs and spaces"),
        (SMALLEST.replace("}\n    unit", "\n    unit"), "not valid YAML"),
        (SMALLEST.replace("  a:", "  ../a:"), "becomes a folder"),
        (SMALLEST.replace(", value: v", ""), "value: HEADER"),
        (SMALLEST + "    hypotheses: [sperical]\n", "Did you mean 'spherical'?"),
        (SMALLEST + "hypotheses: {h: {model: exponentail}}", "Did you mean 'exponential'?"),
        (SMALLEST + "hypotheses: {combined: {model: linear}}", "reserved"),
        (SMALLEST + "hypotheses: {h: {model: linear, smoothness: 1}}", "no smoothness"),
        (SMALLEST + "variogram: {edges: [0, 4, 2]}", "above the one before"),
        (SMALLEST + "variogram: {bins: 1000000000}", "less than or equal to 1000"),
        (
            SMALLEST
            + "hypotheses: {"
            + ", ".join(f"h{i}: {{model: linear}}" for i in range(101))
            + "}",
            "limit is 100",
        ),
        (SMALLEST + "    band: 1\n", "only for the layouts raster"),
        ("datasets: {a: {unit: {x: 1, y: 1}, extent: {x: 9, y: 9}}}", "no data file to fit"),
        ("studies: {s: {kind: scale_triplet, samples: [50]}}", "square numbers"),
        ("", "nothing to run"),
        ("- a\n", "not a config"),
        (BOMB, "aliases expand"),
        ("a: &a [*a]", "aliases expand"),
    ],
    ids=lambda value: value[-25:],
)
def test_a_bad_config_gets_its_place_and_cause(load, text, words):
    with pytest.raises(InputError) as error:
        load(text)
    assert words in str(error.value)


def test_the_stored_schema_is_current_and_accepts_the_ready_made_configs():
    stored = (ROOT / "workflow/schemas/config.schema.json").read_text()
    assert stored == json_schema(), "run `make schema`"
    for path in (ROOT / "config").glob("*.yaml"):
        jsonschema.validate(yaml.safe_load(path.read_text()), json.loads(stored))
        load_config(path)
