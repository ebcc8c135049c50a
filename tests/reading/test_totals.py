"""Totals and means among the lines of a table are left out, and data with such names are not."""

import numpy as np
import pandas as pd
import pytest
from examples import ROOT, WHEAT, WHEAT_FILE, analysed, from_init, noise

from fairfield.cli import main
from fairfield.config.loading import validate_config
from fairfield.config.series import located, series_of
from fairfield.shared.errors import InputError
from validation.saved_files import ingested

CASES = ROOT / "tests" / "cases"
SURVEY_FILE = CASES / "surveys" / "subtotal_rows.csv"
SITES_FILE = CASES / "harvests" / "total_row_as_site.csv"
SAMPLES = pd.read_csv(SURVEY_FILE).query("name.str.startswith('Point')")
SITES = pd.read_csv(SITES_FILE).iloc[:-1]
NORTH = SITES.query("site == 'North'").drop(columns="site")
AREAS = {"peat": 100, "clay": 200, "sand": 500}
SURVEY = {
    "purpose": "estimate",
    "columns": {"value": "nitrate", "stratum": "stratum"},
    "strata": AREAS,
    "estimate": {"scheme": "stratified"},
}
COLUMNS = {"value": "yield", "treatment": "variety", "replicate": "rep"}
TRIAL = {"purpose": "comparison", "columns": COLUMNS}


@pytest.fixture
def saved(tmp_path):
    def save(table, **form):
        table.to_csv(tmp_path / "a.csv", index=False, **form)
        return str(tmp_path / "a.csv")

    return save


@pytest.fixture
def read(saved):
    return lambda table, **keys: ingested(path=saved(table), **keys)


def with_subtotals(table, by, value, statistic, above=False, **cells):
    """Add a line to each group. `{}` in the cells stands for the group's label."""
    parts = []
    for label, own in table.groupby(by, sort=False):
        line = {key: cell.format(label) for key, cell in cells.items()}
        line = pd.DataFrame([line | {value: round(own[value].agg(statistic), 2)}])
        parts += [line, own] if above else [own, line]
    return pd.concat(parts, ignore_index=True)[table.columns]


def ending_in(table, **cells):
    return pd.concat([table, pd.DataFrame([cells])], ignore_index=True)


def values(tables):
    return sorted(tables["observations"]["value"])


def series_names(path, **keys):
    config = validate_config({"datasets": {"a": {"path": path} | keys}}, "")
    files = located(config.datasets["a"], ROOT)
    return [name for name, _ in series_of(config, "a", files.data, files)]


def test_subtotals_of_strata_are_no_samples():
    found = analysed(SURVEY_FILE, **SURVEY)
    means = SAMPLES.groupby("stratum").nitrate.mean()
    by_hand = np.average(means[list(AREAS)], weights=list(AREAS.values()))
    assert "1,310" in str(found.answer)
    assert found.table("estimates").estimate.iloc[0] == pytest.approx(by_hand)
    assert "lines 12 ('Total clay'), 23 ('Total peat'), 34 ('Total sand')" in found.warnings[0]
    assert found.table("ingest_record").query("text == 'a total'").line.tolist() == [12, 23, 34]


@pytest.mark.parametrize("above", [False, True])
@pytest.mark.parametrize(
    ("statistic", "cells"),
    [
        ("mean", {"name": "{} mean", "stratum": "{}"}),
        ("mean", {"name": "Average", "stratum": "{}"}),
        ("mean", {"name": "{} Total", "stratum": "{}"}),
        ("sum", {"name": "Total", "stratum": "{}"}),
        ("sum", {"name": "Subtotal", "stratum": "{}"}),
        ("sum", {"name": "total_{}"}),
        ("sum", {"name": "Sum of the ten cores", "stratum": "{}"}),
        ("sum", {"stratum": "{} Total"}),
        ("sum", {"name": "Summe {}", "stratum": "{}"}),
    ],
)
def test_subtotals_are_found_under_any_name_and_with_a_grand_total(read, statistic, cells, above):
    table = with_subtotals(SAMPLES, "stratum", "nitrate", statistic, above, **cells)
    table = ending_in(table, name="Grand total", nitrate=SAMPLES.nitrate.sum())
    assert values(read(table[table.columns[::-1]], **SURVEY)) == sorted(SAMPLES.nitrate)


def test_means_at_the_foot_of_unsorted_samples_are_found_in_a_continental_file(saved):
    means = SAMPLES.groupby("stratum", as_index=False).nitrate.mean().round(1)
    table = pd.concat([SAMPLES.sort_values("name"), means.assign(name="Mean")])
    tables = ingested(path=saved(table, sep=";", decimal=","), **SURVEY)
    assert values(tables) == sorted(SAMPLES.nitrate)


def test_a_subtotal_that_is_out_of_date_is_still_no_sample(read):
    table = pd.read_csv(SURVEY_FILE).replace({"nitrate": {1447.4: 1000, 895.6: 500}})
    assert len(values(read(table, **SURVEY))) == len(SAMPLES)


def test_a_total_is_no_site_for_init_for_a_network_or_for_split_by(tmp_path, capsys):
    dataset = from_init(tmp_path, SITES_FILE)
    assert dataset.columns.site == "site" and "line 56 ('Total')" in capsys.readouterr().out
    found = analysed(SITES_FILE, columns=COLUMNS | {"site": "site"})
    assert found.table("environments").environment.tolist() == ["Hill", "North", "River"]
    assert series_names(str(SITES_FILE), split_by="site", **TRIAL) == [
        "a-Hill",
        "a-North",
        "a-River",
    ]


def test_init_asks_for_no_area_of_a_subtotal(saved, tmp_path):
    file = saved(with_subtotals(SAMPLES, "stratum", "nitrate", "sum", stratum="Total {}"))
    assert main(["init", file, "--output", str(tmp_path / "c.yaml")]) == 0
    assert '{clay: "???", peat: "???", sand: "???"}' in (tmp_path / "c.yaml").read_text()


def test_the_means_over_the_sites_are_no_site():
    means = SITES.groupby(["site", "variety"], as_index=False)["yield"].mean().round(2)
    overall = means.groupby("variety", as_index=False)["yield"].mean().round(2).assign(site="Mean")
    columns = {"value": "yield", "treatment": "variety", "site": "site"}
    found = analysed(pd.concat([means, overall]), columns=columns)
    assert found.table("environments").environment.tolist() == ["Hill", "North", "River"]


@pytest.mark.parametrize(("name", "statistic"), [("Total", "sum"), ("Mean", "mean")])
def test_a_subtotal_in_each_replicate_is_no_entry(read, name, statistic):
    trial = NORTH.replace("V03", "Total N")
    table = with_subtotals(trial, "rep", "yield", statistic, rep="{}", variety=name)
    assert values(read(table, **TRIAL)) == sorted(NORTH["yield"])


def test_a_line_with_the_mean_coordinates_is_no_point(read):
    points = pd.DataFrame(noise(30, 3), columns=["x", "y", "value"]).round(3)
    table = ending_in(
        points.assign(id=[f"P{k}" for k in range(30)]), id="Mean", **points.mean().round(3)
    )
    tables = read(table, layout="points", columns={key: key for key in points})
    assert values(tables) == sorted(points["value"])


def test_subtotals_of_the_rows_of_a_grid_are_left_out(read):
    grid = pd.read_csv(WHEAT_FILE)[["row", "col", "grain"]].sort_values("row")
    table = with_subtotals(grid, "row", "grain", "sum", row="{}", col="Subtotal")
    assert values(read(table, **WHEAT)) == sorted(grid.grain)


@pytest.mark.parametrize("name", ["Total", "Mean", "Total N", "Soma"])
@pytest.mark.parametrize("form", ["plain", "merged", "lettered rows"])
def test_an_entry_named_like_a_total_is_kept(read, name, form):
    table, keys = NORTH.replace("V03", name), TRIAL
    if form == "merged":
        table["rep"] = table.rep.mask(table.rep.duplicated())
    if form == "lettered rows":
        table = table.assign(row="R" + table.rep.astype(str), col=list(range(1, 7)) * 3)
        keys = TRIAL | {"columns": COLUMNS | {"row": "row", "col": "col"}}
    tables = read(table, **keys)
    assert (tables["observations"].treatment == name).sum() == 3
    assert ("taken for a treatment" in " ".join(tables.warnings)) == (name in ("Total", "Mean"))


def test_sites_and_entries_of_such_names_stay_in_a_network_that_has_a_total():
    table = pd.read_csv(SITES_FILE).replace({"Hill": "Mean Creek", "V01": "Total", "V03": "Mean"})
    found = analysed(table, columns=COLUMNS | {"site": "site"})
    trials = found.table("environments")
    assert trials.environment.tolist() == ["Mean Creek", "North", "River"]
    assert trials.plots.tolist() == [18] * 3 and len(found.answer.ranking) == 6


def test_samples_strata_and_remarks_of_such_names_are_kept(read):
    table = SAMPLES.replace({"Point 4": "Total", "Point 3": "Mean Creek", "sand": "average"})
    table["remark"] = np.where(table.nitrate == 1291.2, "average", "")
    tables = read(table, **SURVEY | {"strata": {"peat": 1, "clay": 2, "average": 5}})
    assert values(tables) == sorted(SAMPLES.nitrate)
    assert "line 3 ('Total'): this is taken for data" in " ".join(tables.warnings)


def test_a_total_that_the_config_selects_is_a_series(read, saved):
    cuts = [
        NORTH.assign(cut=cut, **{"yield": NORTH["yield"] * k})
        for cut, k in {"a": 1, "b": 2, "Total": 3}.items()
    ]
    tables = read(pd.concat(cuts), where={"cut": "Total"}, **TRIAL)
    assert values(tables) == pytest.approx(sorted(3 * NORTH["yield"]))
    assert series_names(saved(pd.concat(cuts)), split_by="cut", **TRIAL) == [
        "a-a",
        "a-b",
        "a-Total",
    ]


def test_a_line_in_doubt_stops_the_reading_until_the_key_settles_it(read):
    table = ending_in(SAMPLES, name="sand mean", nitrate=1350.5, stratum="sand")
    with pytest.raises(
        InputError, match=r"line 32 \('sand mean'\).*`totals: true`.*`totals: false`"
    ):
        read(table, **SURVEY)
    assert values(read(table, totals=True, **SURVEY)) == sorted(SAMPLES.nitrate)
    assert values(read(table, totals=False, **SURVEY)) == sorted(table.nitrate)


def test_subtotals_inside_a_matrix_are_left_out(saved):
    cells = pd.DataFrame(noise(6, 5) + 9, range(1, 7), list("ABCDE")).round(2)
    table = pd.concat([cells[:3], cells[:3].sum().to_frame("Subtotal").T, cells[3:]])
    tables = ingested(
        path=saved(table.reset_index(names="")), layout="matrix", unit={"x": 1, "y": 1}
    )
    assert values(tables) == sorted(cells.to_numpy().ravel())


def test_totals_false_keeps_a_line_of_a_matrix_whatever_its_label(saved):
    cells = pd.DataFrame(noise(6, 5) + 9, [*"abcde", "Mean Creek"], list("ABCDE")).round(2)
    file = saved(cells.reset_index(names=""))
    tables = ingested(path=file, layout="matrix", unit={"x": 1, "y": 1}, totals=False)
    assert values(tables) == sorted(cells.to_numpy().ravel())


@pytest.mark.parametrize("name", ["Total harvested", "Mean of checks"])
def test_a_line_with_no_replicate_is_a_total_whatever_its_number(read, name):
    table = ending_in(NORTH.astype({"rep": str}), variety=name, **{"yield": 1234})
    assert values(read(table, **TRIAL)) == sorted(NORTH["yield"])


def test_a_published_mean_of_more_entries_than_are_listed_is_no_entry():
    means = SITES.groupby(["site", "variety"], as_index=False)["yield"].mean().round(2)
    table = with_subtotals(means, "site", "yield", "min", site="{}", variety="Mean")
    found = analysed(table, columns={"value": "yield", "treatment": "variety", "site": "site"})
    assert len(found.answer.ranking) == 6


def test_rounded_means_of_whole_scores_are_no_samples(read):
    scores = SAMPLES.assign(nitrate=(SAMPLES.nitrate / 300).round())
    table = with_subtotals(scores, "stratum", "nitrate", "mean", name="{} mean", stratum="{}")
    assert values(read(table.round(), **SURVEY)) == sorted(scores.nitrate)


def test_one_sample_named_total_that_equals_a_mean_is_not_left_out_unasked(read):
    table = ending_in(SAMPLES, name="Total", nitrate=1313.8, stratum="sand")
    with pytest.raises(InputError, match="`totals: false`"):
        read(table, **SURVEY)


def test_subtotals_of_like_size_are_found_under_names_that_are_no_strata(read):
    table = pd.read_csv(SURVEY_FILE).replace(
        {"Total clay": "Total east", "Total sand": "Total west"}
    )
    assert values(read(table, **SURVEY)) == sorted(SAMPLES.nitrate)


def with_summaries(table, by, value, column, statistics):
    """Add lines below each group, with the statistics' names in a column."""
    parts = []
    for label, own in table.groupby(by, sort=False):
        lines = [
            {by: label, column: name, value: round(own[value].agg(formula), 2)}
            for name, formula in statistics.items()
        ]
        parts += [own, pd.DataFrame(lines)]
    return pd.concat(parts, ignore_index=True)


SUMMARIES = [
    {"Mean": "mean", "SD": "std", "n": "count"},
    {"n": "count", "Average": "mean", "Min": "min", "Max": "max", "Median": "median"},
    {"Total": "sum", "Count": "count"},
    {"Mean": "mean", "S.E.": "sem", "Std. dev.": "std", "Variance": "var"},
]
UNSTRATIFIED = {"purpose": "estimate", "columns": {"value": "nitrate"}}


@pytest.mark.parametrize("statistics", SUMMARIES)
@pytest.mark.parametrize("keys", [SURVEY, UNSTRATIFIED])
def test_other_statistics_are_no_samples(read, statistics, keys):
    table = with_summaries(SAMPLES, "stratum", "nitrate", "name", statistics)
    assert values(read(table, **keys)) == sorted(SAMPLES.nitrate)


@pytest.mark.parametrize("statistics", SUMMARIES)
@pytest.mark.parametrize(("by", "column"), [("rep", "variety"), ("variety", "rep")])
def test_other_statistics_are_no_entries_and_no_replicates(read, statistics, by, column):
    table = with_summaries(NORTH, by, "yield", column, statistics)
    table.insert(0, "site", "N")
    assert values(read(table, **TRIAL)) == sorted(NORTH["yield"])


@pytest.mark.parametrize(
    ("word", "statistic"), [("Total", "sum"), ("Average", "mean"), ("Count", "count")]
)
@pytest.mark.parametrize("with_ids", [False, True])
def test_subtotals_are_found_in_a_column_that_the_config_does_not_name(
    read, word, statistic, with_ids
):
    table = with_subtotals(SAMPLES, "stratum", "nitrate", statistic, stratum="{} " + word)
    table = table[["name"] * with_ids + ["nitrate", "stratum"]]
    assert values(read(table, **UNSTRATIFIED)) == sorted(SAMPLES.nitrate)


def test_a_sum_with_no_word_is_found_where_it_lacks_an_id(read):
    table = with_subtotals(SAMPLES, "stratum", "nitrate", "sum", stratum="{}")
    assert values(read(table, **SURVEY)) == sorted(SAMPLES.nitrate)
    table = ending_in(SAMPLES, nitrate=SAMPLES.nitrate.sum())
    assert values(read(table, **UNSTRATIFIED)) == sorted(SAMPLES.nitrate)


def test_a_sample_that_only_lacks_its_id_is_kept(read):
    table = ending_in(SAMPLES, nitrate=1313.8, stratum="sand")
    assert values(read(table, **SURVEY)) == sorted(table.nitrate)


def test_the_key_settles_all_the_means_that_are_out_of_date(read):
    table = with_subtotals(SAMPLES, "stratum", "nitrate", "max", stratum="{} mean")
    table = table[["nitrate", "stratum"]]
    with pytest.raises(InputError, match=r"clay mean.*peat mean.*sand mean"):
        read(table, **SURVEY)
    assert values(read(table, totals=True, **SURVEY)) == sorted(SAMPLES.nitrate)


@pytest.mark.parametrize("name", ["N", "Max", "Min", "SE", "All", "R2", "V01 Max", "Combined"])
@pytest.mark.parametrize("statistics", [{}, {"Total": "sum"}, {"Mean": "mean"}])
@pytest.mark.parametrize("entry", ["V02", "V06"])
def test_an_entry_named_like_a_statistic_is_kept(read, name, statistics, entry):
    table = with_summaries(NORTH.replace(entry, name), "rep", "yield", "variety", statistics)
    assert values(read(table, **TRIAL)) == sorted(NORTH["yield"])


def test_a_level_called_average_is_kept_between_low_and_high(read):
    levels = {"Low": 5.0, "Average": 6.04, "High": 7.0}
    lines = [(rep, name, mean + rep / 10) for rep in (1, 2, 3, 4) for name, mean in levels.items()]
    table = pd.DataFrame(lines, columns=["rep", "variety", "yield"])
    table["yield"] += [0.11, 0, -0.02, 0.03, 0.05, -0.07] * 2
    assert values(read(table, **TRIAL)) == pytest.approx(sorted(table["yield"]))


@pytest.mark.parametrize("name", ["P value", "F-test", "Std Dev", "Heritability", "Check mean"])
@pytest.mark.parametrize("site", ["Overall", "All sites"])
def test_the_margins_of_a_published_table_are_no_entries_and_no_sites(name, site):
    means = SITES.groupby(["site", "variety"], as_index=False)["yield"].mean().round(2)
    table = with_summaries(means, "variety", "yield", "site", {site: "mean"})
    table = with_summaries(table, "site", "yield", "variety", {name: lambda _: 0.4})
    found = analysed(table, columns={"value": "yield", "treatment": "variety", "site": "site"})
    assert len(found.answer.ranking) == 6 and len(found.table("environments")) == 3


def test_a_network_without_its_column_of_entries_is_refused():
    with pytest.raises(InputError, match="variety"):
        analysed(SITES.drop(columns="variety"), columns=COLUMNS | {"site": "site"}).table(
            "environments"
        )
