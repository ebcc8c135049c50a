"""Harvests as people keep them, read through the ingest stage."""

import zipfile
from datetime import date

import numpy as np
import pandas as pd
import pytest
from examples import LADDER_ONLY, ROOT, WHEAT, WHEAT_GRID, analysed

from fairfield.config.loading import validate_config
from fairfield.config.series import located, series_of
from fairfield.reading.field_book import read_field_book
from fairfield.reports.dataset import dataset_report
from fairfield.shared.errors import InputError
from fairfield.shared.record import Record
from fairfield.stages.screening import screened
from fairfield.storage.files import read_table, store_table
from validation.saved_files import ingested

CASES = ROOT / "tests" / "cases" / "harvests"
BOOK = ROOT / "resources" / "simulated_field_book.csv"
HARVEST = ROOT / "resources" / "simulated_harvest.csv"
UNPLACED = {"value": "yield", "treatment": "gen", "replicate": "rep"}
PLACED = UNPLACED | {"row": "row", "col": "col"}
UNIT = {"x": 2, "y": 5}


def case(name):
    return pd.read_csv(CASES / f"{name}.csv", dtype={"gen": str})


TRIAL = case("line_name_last").rename(columns={"line": "gen"})
PLANTS = case("plants_in_plot")


@pytest.fixture
def saved(tmp_path):
    def save(data, name="trial.csv"):
        if isinstance(data, pd.DataFrame):
            data.to_csv(tmp_path / name, index=False)
            return str(tmp_path / name)
        return str(data)

    return save


@pytest.fixture
def read(saved):
    return lambda data, columns=PLACED, **keys: ingested(
        path=saved(data), columns=columns, **{"purpose": "comparison"} | keys
    )


@pytest.fixture
def by_book(saved):
    return lambda data=HARVEST, book=BOOK, columns=None, **keys: ingested(
        path=saved(data),
        field_book=saved(book, "book.csv"),
        columns={"value": "grain"} | (columns or {}),
        **keys,
    )


def notes(tables):
    return " ".join(tables["ingest_record"].text)


def series_for(path, **keys):
    config = validate_config(
        {"datasets": {"a": {"path": path, "purpose": "comparison"} | keys}}, ""
    )
    files = located(config.datasets["a"], ROOT)
    return series_of(config, "a", files.data, files), files


def test_only_unique_places_with_a_unit_make_a_grid(read):
    assert (read(TRIAL, unit=UNIT).field.rows, read(TRIAL, unit=UNIT).field.columns) == (
        TRIAL.row.max(),
        TRIAL.col.max(),
    )
    within = case("rows_within_rep")
    for tables in (read(TRIAL), read(TRIAL, UNPLACED, unit=UNIT), read(within, unit=UNIT)):
        plots = tables["observations"]
        assert tables.field.rows == tables.field.columns == 0 and not tables.warnings
        assert len(plots) == 36 and plots[["x", "y"]].isna().all(axis=None)
    assert "counted within each replicate" in notes(tables)
    assert sorted(zip(plots.row, plots.col, plots["value"], strict=True)) == sorted(
        zip(within.row, within.col, within["yield"], strict=True)
    )
    unplaced = read(TRIAL, UNPLACED)["observations"]
    assert "row" not in unplaced and set(unplaced["column: row"]) == set(TRIAL.row.astype(str))


@pytest.mark.parametrize(
    ("transform", "scale"), [("none", np.asarray), ("log", np.log), ("sqrt", np.sqrt)]
)
def test_plants_are_averaged_on_the_scale_of_the_transform(read, transform, scale, tmp_path):
    plants = PLANTS.assign(stand=PLANTS.plant * PLANTS.col, soil="clay")[1:]
    tables = read(plants, PLACED | {"covariates": ["stand"]}, unit=UNIT, transform=transform)
    store_table(tmp_path / "observations.parquet", "observations", tables["observations"], {})
    plots = read_table(tmp_path / "observations.parquet")
    groups = plants.assign(scaled=scale(plants["yield"])).groupby(["row", "col"])
    assert plots["value"].tolist() == pytest.approx(groups.scaled.mean().tolist())
    assert scale(plots.measured.to_numpy()) == pytest.approx(plots["value"].to_numpy())
    assert plots["covariate: stand"].tolist() == pytest.approx(groups.stand.mean().tolist())
    assert plots.subsamples.tolist() == groups.size().tolist() and tables.field.gridded
    assert set(plots["column: soil"]) == {"clay"} and set(plots["column: plant"]) == {""}
    assert "told apart by 'plant'" in notes(tables)
    assert ("square root" in tables.field.value_label) == (transform == "sqrt")


def test_a_plot_is_averaged_only_where_its_lines_have_no_places_of_their_own(read):
    trees = case("four_tree_plots").rename(columns={"clone": "gen", "height": "yield"})
    trees["plot"] = (trees["plot"] - 1) % 6 + 1
    apart = read(trees, PLACED | {"plot": "plot"}, unit=UNIT)["observations"]
    assert set(apart.groupby(["replicate", "plot"]).size()) == {4} and len(apart) == 72
    means = read(trees, UNPLACED | {"plot": "plot"})["observations"]
    assert means["value"].tolist() == pytest.approx(
        trees.groupby(["rep", "gen"])["yield"].mean().tolist()
    )
    assert len(read(trees, UNPLACED)["observations"]) == 72


def test_sites_under_an_unknown_header_get_the_advice_to_split(read):
    other = TRIAL[:12].assign(gen=TRIAL.gen[:12].to_numpy()[::-1], county="B")
    with pytest.raises(InputError, match="`split_by: county`"):
        read(pd.concat([TRIAL.assign(county="A"), other]))


def test_a_line_that_was_entered_twice_gets_a_warning(read):
    assert "entered twice" in read(pd.concat([TRIAL, TRIAL[:1]]), unit=UNIT).warnings[0]


@pytest.mark.parametrize(
    ("data", "columns", "keys", "message"),
    [
        (case("two_sites_rust"), PLACED, {}, "'site' tells them apart.*`split_by: site`"),
        (pd.concat([PLANTS.assign(year=1), PLANTS.assign(year=2)]), PLACED, {}, "`split_by: year`"),
        (case("rows_within_rep"), PLACED | {"replicate": None}, {}, "row 1, col 1 has 2 treatments.*add `replicate: rep` to `columns`.$"),
        (TRIAL.assign(col=TRIAL.col.mask(TRIAL.index == 1, 1)), PLACED, {}, r"'L11' \(line 2\), 'L7' \(line 3\).*Correct"),
        (TRIAL.assign(row=TRIAL.row.mask(TRIAL.index == 35, 1)), PLACED, {}, "most places have one plot"),
        (TRIAL, UNPLACED | {"plot": "row"}, {}, "plot 1 has .* treatments.*whole plots"),
        (case("rows_within_rep"), PLACED, {"unit": UNIT, "trend": "linear"}, "`trend` needs plots on one grid"),
        (TRIAL, UNPLACED, {"trend": "linear"}, "trend.*needs the plots' `row`"),
        (TRIAL, UNPLACED | {"row": "row"}, {}, "both `row` and `col`"),
        (TRIAL.assign(n=TRIAL.col.mask(TRIAL.index == 3)), PLACED | {"covariates": ["n"]}, {}, "line 5 .*no 'n'.*Fill it in"),
        (TRIAL, PLACED | {"covariates": ["yield"]}, {}, "named twice"),
        (PLANTS.replace(5.23, -0.1), PLACED, {"transform": "sqrt"}, "below 0, first at line 3"),
        (TRIAL, UNPLACED, {"purpose": "trial"}, "needs `columns.*`purpose: comparison`"),
        (TRIAL, PLACED, {"purpose": None}, "size of one unit.*`purpose: comparison`"),
        (TRIAL, PLACED, {"purpose": "trial", "unit": UNIT, "transform": "sqrt"}, "only for `purpose: comparison`"),
        (TRIAL, PLACED | {"covariates": ["col"]}, {"purpose": "trial", "unit": UNIT}, "only for `purpose: comparison`"),
    ],
)  # fmt: skip
def test_what_cannot_be_read_names_its_cause(read, data, columns, keys, message):
    with pytest.raises(InputError, match=message):
        read(data, columns, **keys)


def test_a_next_trial_is_planned_only_from_a_plain_harvest_on_a_grid(saved):
    def plans(data, columns=PLACED, **keys):
        [(_, series)], files = series_for(saved(data), columns=columns, **keys)
        return screened(series, files.data, files.beside).series.plans

    assert plans(TRIAL, unit=UNIT) and plans(PLANTS, unit=UNIT)
    assert not plans(TRIAL) and not plans(TRIAL, unit=UNIT, transform="sqrt")
    assert not plans(TRIAL, PLACED | {"covariates": ["col"]}, unit=UNIT)
    assert not plans(PLANTS.assign(**{"yield": 0.1})[1:], unit=UNIT)


def test_treatment_effects_are_those_of_the_plot_means():
    means = PLANTS.groupby(["rep", "row", "col", "gen"], as_index=False)["yield"].mean()
    keys = {"purpose": "comparison", "columns": PLACED, "unit": UNIT}
    effects = [
        analysed(own, LADDER_ONLY, **keys).table("treatment_effects") for own in (PLANTS, means)
    ]
    pd.testing.assert_frame_equal(*effects, atol=1e-4)


def test_sites_without_places_are_split_and_merged_replicates_are_carried_down(read, saved):
    sites = case("two_sites_rust")
    found, _ = series_for(saved(sites), columns=UNPLACED, split_by="site")
    assert [name for name, _ in found] == [f"a-{site}" for site in sorted(set(sites.site))]
    merged = TRIAL.assign(rep=TRIAL.rep.astype(str).mask(TRIAL.rep.duplicated(), ""))
    assert read(merged, UNPLACED)["observations"].equals(read(TRIAL, UNPLACED)["observations"])


def test_a_total_that_also_sums_the_rows_and_columns_is_left_out(read):
    total = TRIAL.sum(numeric_only=True).to_frame().T.assign(rep="Total", gen="all")
    assert read(pd.concat([TRIAL, total]))["observations"].equals(read(TRIAL)["observations"])


def test_a_treatment_named_like_a_total_is_kept(read):
    tables = read(TRIAL.replace("L7", "average"), UNPLACED)
    assert len(tables["observations"]) == 36 and "taken for a treatment" in tables.warnings[0]


DAYS = pd.Series(pd.Timestamp("2025-12-20") + pd.to_timedelta(TRIAL.index, "D"))


@pytest.mark.parametrize(
    "form", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%y", "%d.%m.%Y", "%d-%b-%y", "%B %d, %Y", "cells"]
)
def test_dates_are_days_from_the_first_of_january(read, form, tmp_path):
    data = TRIAL.assign(**{"yield": DAYS if form == "cells" else DAYS.dt.strftime(form)})
    if form == "cells":
        data.to_excel(data := tmp_path / "trial.xlsx", index=False)
    tables, first = read(data, unit=UNIT), date(2025, 12, 20).timetuple().tm_yday
    assert sorted(tables["observations"]["value"]) == list(range(first, first + 36))
    assert tables.field.value_unit == "day of the year" and "2025 is day 1" in notes(tables)


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        (["01/05/2026", "02/05/2026"], "the day or the month first"),
        (["2026-01-05", "13/05/2026"], "swapped"),
        (["13-May", "14-May"], "not a date with"),
        (["2026-02-28", "2026-02-30"], "line 3.*not a date"),
    ],
)
def test_dates_in_doubt_are_refused(read, dates, message):
    with pytest.raises(InputError, match=f"{message}.*year-month-day"):
        read(TRIAL.assign(**{"yield": dates * 18}))


@pytest.mark.parametrize("pair", [("7.1", "7.10"), ("7", "007"), ("Rht", "rht")])
@pytest.mark.parametrize("columns", [PLACED, PLACED | {"replicate": None}])
def test_names_stay_apart_only_with_plots_of_their_own(read, by_book, pair, columns):
    sisters = TRIAL.replace({"L1": pair[0], "L2": pair[1]})
    assert set(read(sisters, columns)["observations"].treatment) == set(sisters.gen)
    slip = TRIAL.replace("L1", pair[0])
    slip.loc[(slip.gen == pair[0]).idxmax(), "gen"] = pair[1]
    tables = read(slip, columns)
    assert set(tables["observations"].treatment) == set(slip.gen) - {pair[1]}
    assert tables.warnings == [
        f"In column 'gen', '{pair[1]}' is taken to be the same as '{pair[0]}'."
    ]
    book = pd.read_csv(BOOK).replace({"V01": pair[0], "V02": pair[1]})
    assert by_book(book=book)["observations"].treatment.nunique() == 16


def test_the_sample_slips_are_named(read, by_book):
    assert {"7.1", "7.10"} <= set(read(CASES / "sister_lines.csv")["observations"].treatment)
    mistyped = by_book(book=CASES / "book_name_mistyped.csv")
    assert mistyped["observations"].equals(by_book()["observations"])
    assert "'v01' is taken to be the same as 'V01'" in mistyped.warnings[0]
    with pytest.raises(InputError, match=r"'1\.1' stands twice in every complete block"):
        by_book(book=CASES / "book_names_merged.csv")
    assert "'V01' stands twice" in by_book(book=pd.read_csv(BOOK).replace("V02", "V01")).warnings[0]


def test_mistyped_and_converted_names_get_a_warning(read):
    [typo] = read(TRIAL.assign(gen=TRIAL.gen.mask(TRIAL.index == 0, "LI1"))).warnings
    assert "'LI1' (line 2) has one plot, and 'L11' lacks one in that block (1)" in typo
    assert not read(TRIAL.assign(gen=TRIAL.gen.mask(TRIAL.index == 0, "Spare"))).warnings
    dates, exponents = read(TRIAL.replace({"L1": "1-Mar", "L2": "2.31E+13"})).warnings
    assert "dates: 1-Mar" in dates and "exponent: 2.31E+13" in exponents
    assert not read(TRIAL.assign(gen=TRIAL.gen.str[1:] + "-Mar")).warnings


def test_each_export_of_the_app_and_retyped_ids_give_the_clean_harvest(by_book):
    clean, sheet = by_book()["observations"], pd.read_csv(HARVEST)
    names = ["app_database_with_places.csv", "app_both_formats.zip", "harvest_with_total.csv"]
    retyped = [
        sheet.plot_id.str.lower(),
        *(sheet.plot_id.str.replace("_", s) for s in (" ", " _ ")),
    ]
    for data in (*(CASES / name for name in names), *(sheet.assign(plot_id=i) for i in retyped)):
        pd.testing.assert_frame_equal(by_book(data)["observations"][list(clean)], clean)
    both = CASES / "app_both_formats.zip"
    assert by_book(both, columns={"value": "heading"}).field.value_unit == "day of the year"
    assert "2026_table.csv is read" in notes(by_book(both, sheet="2026_table.csv"))


def test_a_zip_of_several_tables_asks_which(by_book, tmp_path):
    with zipfile.ZipFile(tmp_path / "two.zip", "w") as archive:
        for name in ("north.csv", "south.csv"):
            archive.write(HARVEST, name)
    with pytest.raises(InputError, match=r"`sheet: north\.csv`"):
        by_book(tmp_path / "two.zip")


def test_repeated_readings_and_covariates_come_from_the_long_export(by_book):
    clean, first = by_book()["observations"], pd.read_csv(CASES / "app_database_with_places.csv")
    second = first.assign(value=first["value"] + 1, number=2, location="-96.6;39.2")
    stand = first.assign(trait="stand", value=first["value"] * 10)
    plots = by_book(pd.concat([stand, first, second]), columns={"covariates": ["stand"]})[
        "observations"
    ]
    assert plots["value"].tolist() == pytest.approx((clean["value"] + 0.5).tolist())
    assert plots["covariate: stand"].tolist() == pytest.approx((clean["value"] * 10).tolist())
    assert set(plots.subsamples) == {2}
    with pytest.raises(InputError, match="more than one value"):
        by_book(pd.concat([first, second.assign(number=1)]))
    with pytest.raises(InputError, match="line 2 has a value, but its plot has no 'stand'"):
        by_book(pd.concat([first, stand[1:]]), columns={"covariates": ["stand"]})


def test_a_book_gives_its_design_and_order_and_may_lack_lengths(by_book):
    book = pd.read_csv(BOOK).assign(trial_design="rcbd")
    plots = by_book(book=book)["observations"].set_index("plot_id")
    assert set(plots.design) == {"rcbd"} and plots.filter(like="factor").empty
    assert plots.planting_order.equals(book.set_index("plot_id").planting_order[plots.index])
    short = book[["plot_id", "block", "row", "column", "treatment"]]
    assert not by_book(book=short).field.gridded
    assert by_book(book=short, unit={"x": 7.53, "y": 3.3}).field.rows == 16


@pytest.mark.parametrize(
    "design",
    [
        {"layout": "crd", "treatments": 6, "replications": 3},
        {"layout": "augmented", "treatments": 30, "checks": ["A", "B"]},
        {"layout": "p_rep", "treatments": 30, "checks": ["A"]},
        {"layout": "alpha", "treatments": 20, "replications": 2},
        {"treatments": {"n": ["0", "1"], "gen": ["a", "b"]}, "checks": ["Old"], "replications": 3},
    ],
)
def test_a_book_as_the_plan_wrote_it_gets_no_warning(design, tmp_path):
    plan = analysed(
        WHEAT_GRID,
        LADDER_ONLY,
        unit=WHEAT["unit"],
        design=design | {"fixed_units": {"x": 1, "y": 2}},
    )
    (tmp_path / "book.csv").write_bytes(dataset_report("a", plan._tables)[2]["field_book.csv"])
    plots = read_field_book(tmp_path / "book.csv", record := Record()).plots
    assert (
        not record.warnings
        and plots.treatment.tolist() == plan.table("field_book").treatment.tolist()
    )


def test_a_level_that_disagrees_with_its_treatment_is_refused(by_book):
    book = pd.read_csv(BOOK)
    number = book.treatment.rank(method="dense").astype(int)
    book = book.assign(n=(number % 4).astype(str), gen="G" + ((number - 1) // 4).astype(str))
    book["treatment"] = book.n + " × " + book.gen
    book.loc[3, "n"] = "9"
    with pytest.raises(InputError, match=r"line 5: the treatment .* does not agree with its n '9'"):
        by_book(book=book)
