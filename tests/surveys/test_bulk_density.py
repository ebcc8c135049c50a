import pandas as pd
import pytest
from examples import ROOT, analysed

VISITS = pd.read_csv(ROOT / "tests" / "cases" / "surveys" / "two_visits_campaign.csv")
OF_HORIZONS = {"top": "top", "bottom": "bottom"}


@pytest.mark.parametrize(
    ("header", "unit", "more", "visits", "warned"),
    [
        ("soc", "t/ha", {}, 2, True),
        ("value", "Mg C/ha", {}, 2, True),
        ("nitrogen", "t/ha", OF_HORIZONS, 2, True),
        ("soc", "t/ha", {}, 1, False),
        ("soc", "%", OF_HORIZONS, 2, False),
        ("growing_stock", "m3/ha", {}, 2, False),
    ],
)
def test_a_change_in_a_soil_stock_has_a_caveat(header, unit, more, visits, warned):
    table = VISITS[VISITS.campaign.isin(VISITS.campaign.unique()[:visits])]
    found = analysed(
        table.rename(columns={"soc": header}).assign(top=0, bottom=30),
        layout="points",
        purpose="estimate",
        columns={"value": header, "place": "point", "visit": "campaign"} | more,
        estimate={"scheme": "random"},
        value_unit=unit,
    )
    notes = " ".join(found.table("estimate_record").text)
    assert ("equivalent soil mass" in notes) == warned
