import io
from functools import cache

import numpy as np
import pandas as pd
import pytest
import shapely
from examples import from_init

from fairfield import analyse
from fairfield.reports.handouts import handouts
from fairfield.shared.errors import InputError
from fairfield.storage.tables import Tables

CORNERS = np.array([[0, 0], [600, 0], [600, 400], [0, 400]])
FIELD = {"boundary": np.add(CORNERS, [500_000, 5_650_000]).tolist(), "crs": 32631}
SOIL = {"soil": {"model": "spherical", "nugget": 60, "partial_sill": 100, "length": 150}}
KNOWN = {"hypotheses": {"soil": SOIL["soil"] | {"support": "point"}}, "mean": 50}
PLANS = {
    "mean": FIELD | KNOWN | {"purpose": "mean", "survey": {"margin": 8, "scheme": "random"}},
    "bulked": FIELD
    | KNOWN
    | {"purpose": "mean", "survey": {"cost": {"per_core": 1, "per_analysis": 40}}},
    "map": FIELD | KNOWN | {"sampling": {"standard_error": 6, "block": {"x": 20, "y": 30}}},
    "pilot": {"purpose": "pilot", "boundary": (CORNERS / 1e5 + [3, 51]).tolist(), "crs": 4326},
}


@cache
def planned(kind):
    made = analyse(**PLANS[kind], tables="needed", lazy=True)._tables
    names = ("survey_plan", "sample_places", "field", "domain", "boundary", "georeference")
    return {name: made[name] for name in names}


def filled(kind, file="sample_places.csv", **tables):
    own = Tables(planned(kind) | tables, planned(kind)["survey_plan"].purpose[0])
    sheet = pd.read_csv(io.BytesIO(handouts("a", own, {"sample_places": None})[file]))
    assert sheet.value.isna().all()
    return sheet.assign(value=40.5 + np.arange(len(sheet)) % 17)


def back(data, **keys):
    return analyse(data, columns={"value": "value"}, purpose="estimate", lazy=True, **keys)


def test_a_sheet_brings_back_its_area_system_scheme_and_margin():
    found = back(filled("mean"))
    facts = found.table("sheet_facts").iloc[0]
    assert facts[["purpose", "scheme", "cores"]].tolist() == ["mean", "random", 1]
    assert facts[["target", "target_percent", "confidence"]].tolist() == [4, 8, 0.95]
    assert found._tables.area.area == pytest.approx(240_000)
    assert found.table("georeference").crs[0] == "EPSG:32631"


def test_a_map_s_sheet_brings_back_its_target_and_its_blocks():
    facts = back(filled("map")).table("sheet_facts").iloc[0]
    assert facts[["purpose", "scheme", "statistic"]].tolist() == ["map", "grid", "max"]
    assert facts[["target", "block_x", "block_y"]].tolist() == [6, 20, 30]


def test_the_laboratory_s_sheet_comes_back_alone_or_with_the_places(tmp_path):
    bags, plan = filled("bulked", "laboratory_sheet.csv"), planned("bulked")["survey_plan"].iloc[0]
    alone = back(bags)
    assert alone.table("observations").value.sum() == bags.value.sum()
    assert len(bags) == plan.samples and alone.table("sheet_facts").cores[0] == plan.cores > 1
    assert alone._tables.area.area == pytest.approx(240_000)
    filled("bulked").assign(value=None).to_csv(tmp_path / "places.csv", index=False)
    both = back(bags[1:], sample_sheet=tmp_path / "places.csv")
    assert len(both.table("observations")) == (plan.samples - 1) * plan.cores
    assert both.table("unreached").composite.tolist() == ["1"] * int(plan.cores)


@pytest.mark.parametrize("form", ["sorted", "german", "xlsx", "rounded"])
def test_a_sheet_survives_a_spreadsheet(tmp_path, form):
    sheet, file = filled("pilot"), tmp_path / "sheet"
    if form == "xlsx":
        sheet.to_excel(file := tmp_path / "sheet.xlsx", index=False)
    elif form == "german":
        sheet.to_csv(file, index=False, sep=";", decimal=",")
    else:
        (sheet.round(3) if form == "rounded" else sheet.sort_values("value")).to_csv(file)
    clean, found = back(sheet), back(file)
    for table in ("observations", "sheet_facts", "boundary"):
        one, other = (each.table(table) for each in (found, clean))
        if table == "observations":
            one, other = (own.sort_values("place", ignore_index=True) for own in (one, other))
        pd.testing.assert_frame_equal(one, other, atol=0.01)


def test_lost_lines_are_counted_and_take_no_facts_with_them():
    sheet = filled("mean")
    found = back(sheet[5:])
    assert found.table("sheet_facts").scheme[0] == "random"
    assert f"lists {len(sheet) - 5} of the plan's {len(sheet)}" in found._tables.warnings[0]
    with pytest.raises(InputError, match="changed or cut short"):
        back(sheet.assign(plan=sheet.plan.str[:40])).table("observations")


def test_strata_travel_and_a_reserve_with_a_value_is_a_sample():
    places = planned("mean")["sample_places"]
    places = places.assign(stratum=np.where(places.offset_x < 200, "01", "02"))
    reserves = places[:2].assign(sample_id=["R1", "R2"], role="reserve", y=places.y[:2] + 1)
    west = shapely.box(500_000, 5_650_000, 500_200, 5_650_400)
    strata = pd.DataFrame({"stratum": ["01", "02"], "area": [8e4, 16e4], "outline": [west.wkt, ""]})
    sheet = filled("mean", sample_places=places, reserve_places=reserves, strata=strata)
    assert sheet.sample_id[-2:].tolist() == ["R1", "R2"]
    sheet.loc[[0, len(sheet) - 1], "value"] = np.nan
    found = back(sheet)
    samples = found.table("observations")
    assert set(samples.place) == {*places.sample_id[1:], "R1"}
    assert set(samples.role) == {"sample"} and set(samples.stratum) == {"01", "02"}
    assert found.table("unreached").place.tolist() == [places.sample_id[0]]
    assert found.table("strata").area.tolist() == [8e4, 16e4]
    assert shapely.from_wkt(found.table("strata").outline[0]).equals(west)


def test_a_sheet_with_no_coordinates_comes_back():
    places = planned("mean")["sample_places"].assign(stratum="a")
    places[["x", "y", "offset_x", "offset_y"]] = np.nan
    samples = back(filled("mean", sample_places=places)).table("observations")
    assert len(samples) == len(places) and samples.x.isna().all()


@pytest.mark.parametrize(
    ("kind", "file", "purpose"),
    [
        ("mean", "sample_places.csv", "estimate"),
        ("bulked", "laboratory_sheet.csv", "estimate"),
        ("pilot", "sample_places.csv", "mean"),
    ],
)
def test_init_knows_each_sheet(tmp_path, capsys, kind, file, purpose):
    (sheet := filled(kind, file)).to_csv(tmp_path / file, index=False)
    assert from_init(tmp_path, tmp_path / file).purpose == purpose
    assert f"{len(sheet)} values, mean {sheet.value.mean():.6g}" in capsys.readouterr().out


def test_a_top_up_keeps_the_margin_of_the_plan(tmp_path):
    filled("mean").to_csv(tmp_path / "a.csv", index=False)
    survey = from_init(tmp_path, tmp_path / "a.csv", "--purpose", "mean").survey
    assert (survey.top_up, survey.margin) == (True, 8)
