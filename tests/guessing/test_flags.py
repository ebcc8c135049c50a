import json
from types import SimpleNamespace

import pytest
import yaml
from examples import ROOT

from fairfield.cli import main
from fairfield.running.commands import init

CASES = ROOT / "tests" / "cases"
# Each kind of file, and some of its headers: two of numbers, a value, and labels with one label.
KINDS = {
    "grid": ("grid_clean.csv", "row", "col", "grain", "row", "1"),
    "matrix": ("six_by_six.csv", "a", "b", "c", "d", "1"),
    "raster": ("maps/small_raster.asc", "a", "b", "c", "d", "1"),
    "points": ("points_two_years.csv", "y", "x", "nitrate", "year", "2024"),
    "stems": ("stems_with_status.csv", "gy", "gx", "dbh", "status", "A"),
    "trial": ("harvests/no_places.csv", "rep", "rep", "yield", "rep", "1"),
    "sheet": ("surveys/cores_sheet_back.csv", "offset_x", "offset_y", "value", "role", "sample"),
    "polygons": ("maps/parcels.geojson", "a", "b", "soc", "soc", "40.16"),
}
LAYOUTS = ("grid", "matrix", "points", "events", "areas", "raster", "yield_map")


def flags_for(one, other, value, group, label):
    """List each flag, with the keys that show it to be followed."""
    return [
        *((["--layout", name], {"layout": name}) for name in LAYOUTS),
        *((["--purpose", name], {"purpose": name}) for name in ("kriging", "comparison")),
        (["--row", one, "--col", other], {"columns": {"row": one, "col": other}}),
        (["--x", one, "--y", other], {"columns": {"x": one, "y": other}}),
        (["--value", value], {"columns": {"value": value}}),
        (["--treatment", group], {"columns": {"treatment": group}}),
        (["--split-by", group], {"split_by": group}),
        (["--where", f"{group}={label}"], {"where": {group: label}}),
        (["--sheet", "a"], {"sheet": "a"}),
        (["--layer", "parcels"], {"layer": "parcels"}),
    ]


@pytest.mark.parametrize("kind", [*KINDS, "none"])
def test_each_flag_is_followed_or_refused(tmp_path, capsys, monkeypatch, kind):
    monkeypatch.setattr(init, "make_plan", lambda *_, **__: SimpleNamespace(refused={}))
    monkeypatch.setattr(init, "load_config", str)
    file, *headers = KINDS.get(kind, ("", *"abcde"))
    for number, (flags, keys) in enumerate(flags_for(*headers)):
        output, files = tmp_path / f"{number}.yaml", [str(CASES / file)] if file else []
        status = main(["init", *files, *flags, "--output", str(output)])
        said = capsys.readouterr().err
        if status:
            assert status == 2 and said and not output.exists(), flags
            continue
        (written,) = yaml.safe_load(output.read_text())["datasets"].values()
        for key, own in keys.items():
            found = written.get(key, "grid" if key == "layout" else {})
            followed = own.items() <= found.items() if isinstance(own, dict) else own == found
            assert followed, (flags, json.dumps(written))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--layout", "raster"], "needs a GeoTIFF"),
        (["--layout", "areas"], "needs a GIS file of polygons"),
        (["--where", "row=1", "--where", "row=2"], "one label for each column"),
    ],
)
def test_a_refusal_gives_the_cause(tmp_path, capsys, flags, words):
    assert main(["init", str(CASES / "grid_clean.csv"), *flags, "--output", f"{tmp_path}/c"]) == 2
    assert words in capsys.readouterr().err


def test_a_second_value_is_refused(capsys):
    with pytest.raises(SystemExit):
        main(["init", "a.csv", "--value", "a", "--value", "b"])
    assert "--value: give it once" in capsys.readouterr().err
