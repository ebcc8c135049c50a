"""An upgrade leaves the randomization of an unchanged plan alone. Never regenerate these books."""

import pandas as pd
import pytest
from examples import LADDER_ONLY, ROOT, WHEAT, WHEAT_GRID, analysed, planned

FIXED = {"fixed_units": {"x": 1, "y": 2}, "replications": 3}
FACTORS = {"water": ["dry", "wet"], "variety": ["A", "B", "C"]}
DESIGNS = {
    "crd": {"treatments": 5},
    "rcbd": {"treatments": 6, "block": {"x": 3, "y": 2}},
    "alpha": {"treatments": 20, "block_size": 4},
    "row_column": {"treatments": 12},
    "spatial": {"treatments": 12, "analysis": "spatial"},
    "split_plot": {"treatments": FACTORS},
    "augmented": {"treatments": 30, "checks": ["X", "Y", "Z"], "replications": 1},
    "p_rep": {"treatments": 40, "replications": 1.25, "analysis": "spatial"},
}
COLUMNS = ["plot_id", "row", "column", "treatment"]


def on_wheat(grid=WHEAT_GRID, **design):
    return analysed(grid, LADDER_ONLY, unit=WHEAT["unit"], design=FIXED | design)


def after_a_trial(**design):
    columns = {"row": "row", "col": "col", "value": "yield", "treatment": "variety"}
    file = ROOT / "resources/simulated_variety_trial.csv"
    return analysed(file, LADDER_ONLY, columns=columns, unit=WHEAT["unit"], design=FIXED | design)


PLANS = {name: (planned, FIXED | keys | {"layout": name}) for name, keys in DESIGNS.items()}
PLANS["wheat_numbered"] = (on_wheat, {"treatments": 4, "block": {"x": 2, "y": 2}})
PLANS["wheat_named"] = (on_wheat, {"treatments": list("ABCD"), "block": {"x": 2, "y": 2}})
PLANS["after_a_trial"] = (after_a_trial, {"treatments": list("ABCD"), "block": {"x": 4, "y": 1}})


def book_of(name):
    plan, design = PLANS[name]
    return plan(**design).table("field_book")[COLUMNS]


@pytest.mark.parametrize("name", PLANS)
def test_the_book_is_the_stored_one(name):
    stored = pd.read_csv(ROOT / f"tests/books/{name}.csv", dtype={"treatment": str})
    assert book_of(name).to_numpy().tolist() == stored.to_numpy().tolist()


@pytest.mark.parametrize("layout", ["rcbd", "alpha"])
def test_correcting_a_name_changes_only_that_name(layout):
    names = [f"line {number}" for number in range(11)]
    wrong, right = (
        on_wheat(treatments=[name, *names], layout=layout).table("field_book")
        for name in ("Zpollo", "Apollo")
    )
    pd.testing.assert_frame_equal(wrong.replace("Zpollo", "Apollo"), right)


def test_named_treatments_on_another_field_get_other_draws_and_ids():
    one, other = (
        on_wheat(grid, treatments=list("ABCDEF")).table("field_book")
        for grid in (WHEAT_GRID, WHEAT_GRID + 1)
    )
    assert not set(one.plot_id) & set(other.plot_id)
    assert list(one.treatment) != list(other.treatment)
