"""Several matrices in one sheet are analysed apart, and never joined unasked."""

import numpy as np
import pandas as pd
import pytest
from as_a_user import fairfield, summary
from examples import ROOT, analysed, from_init

from fairfield.shared.errors import InputError

FILE = ROOT / "tests/cases/stacked_matrices.csv"
TABLE = pd.read_csv(FILE)
TRIALS = {name: own.drop(columns="trial").set_index("row") for name, own in TABLE.groupby("trial")}
NAMES, NUMBERS = ["T1", "T2", "T3"], ["1", "2", "3"]
ONCE = TABLE.assign(trial=TABLE.trial.mask(TABLE.trial.duplicated()))
NUMBERED = TABLE.assign(trial=TABLE.trial.str[1])
BARE = {"header": False, "index": False}


def stacked(above="", between="", **written):
    parts = [above.format(name, name[1]) + own.to_csv(**written) for name, own in TRIALS.items()]
    return between.join(parts)


FORMS = {
    "a column of labels": (FILE.read_text(), "trial", NAMES),
    "the label given once": (ONCE.to_csv(index=False), "trial", NAMES),
    "any header": (ONCE.rename(columns={"trial": "ensaio"}).to_csv(index=False), "ensaio", NAMES),
    "no header": (TABLE.to_csv(**BARE), "matrix", NAMES),
    "no row labels": (TABLE.drop(columns="row").to_csv(index=False), "trial", NAMES),
    "numbers for labels": (NUMBERED.drop(columns="row").to_csv(**BARE), "matrix", NUMBERS),
    "labels last": (TABLE[[*TABLE.columns[1:], "trial"]].to_csv(index=False), "trial", NAMES),
    "line numbers first": (TABLE.to_csv(), "trial", NAMES),
    "one site": (TABLE.assign(site="Hill").set_index("site").to_csv(), "trial", NAMES),
    "no headers, two labels": (
        TABLE.assign(site="Hill").set_index("site").to_csv(header=False),
        "matrix",
        [f"Hill {name}" for name in NAMES],
    ),
    "sorted by row": (TABLE.sort_values(["row", "trial"]).to_csv(index=False), "trial", NAMES),
    "labels, headers and blank lines": (
        "\n".join(own.to_csv(index=False) for _, own in TABLE.groupby("trial")),
        "trial",
        NAMES,
    ),
    "totals": (
        FILE.read_text().replace("T2,1,", "Total," + ",999" * 8 + "\nT2,1,"),
        "trial",
        NAMES,
    ),
    "blank lines": (stacked(between="\n", **BARE), "matrix", NUMBERS),
    "lines of commas": (stacked(between=",,,,,,,\n" * 2, **BARE), "matrix", NUMBERS),
    "titles": (stacked("{}\n", **BARE), "matrix", NAMES),
    "titles of two cells": (
        stacked("Trial,{1}\n", **BARE),
        "matrix",
        [f"Trial {n}" for n in "123"],
    ),
    "years for titles": (stacked("202{1}\n", header=False), "matrix", ["2021", "2022", "2023"]),
    "comments for titles": (stacked("# {}\n", **BARE), "matrix", NAMES),
    "titles and headers": ("Oats\n\n" + stacked("{}\n", "\n"), "matrix", NAMES),
    "repeated headers": (stacked(index=False), "matrix", NUMBERS),
    "one header in capitals": (stacked(index=False).replace("col", "COL", 8), "matrix", NUMBERS),
    "repeated column numbers": (stacked("1,2,3,4,5,6,7,8\n", **BARE), "matrix", NUMBERS),
    "titles in the corner": (stacked("{},1,2,3,4,5,6,7,8\n", header=False), "matrix", NAMES),
    "rows that start again": (stacked(header=False), "matrix", NUMBERS),
}


def grid_of(path, **keys):
    found = analysed(path, layout="matrix", unit={"x": 1, "y": 1}, **keys).table("observations")
    return found.pivot(index="row", columns="col", values="value").to_numpy()


@pytest.fixture
def saved(tmp_path):
    def saved(text):
        (tmp_path / "trials.csv").write_text(text)
        return tmp_path / "trials.csv"

    return saved


def test_the_config_of_init_runs_as_three_series(tmp_path):
    from_init(tmp_path, FILE)
    fairfield("run", "c.yaml", cwd=tmp_path)
    assert summary(tmp_path / "results").index.tolist() == [
        f"stacked_matrices-{name}" for name in NAMES
    ]
    for name, own in TRIALS.items():
        folder = tmp_path / f"results/datasets/stacked_matrices-{name}"
        found = pd.read_parquet(folder / "observations.parquet")
        np.testing.assert_array_equal(found.pivot(index="row", columns="col", values="value"), own)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_names_its_key_and_is_read_with_it(saved, tmp_path, form):
    text, key, labels = FORMS[form]
    path = saved(text)
    if form in ("blank lines", "lines of commas"):
        # These may be the alleys of one field, as which they have always been read.
        joined = analysed(path, layout="matrix", unit={"x": 1, "y": 1})
        assert len(joined.table("observations")) == 3 * 6 * 8
        assert any(f"`split_by: {key}`" in warning for warning in joined.warnings)
    else:
        with pytest.raises(InputError, match=f"has 3 matrices.*`split_by: {key}`"):
            grid_of(path)
    for label, own in zip(labels, TRIALS.values(), strict=True):
        np.testing.assert_array_equal(grid_of(path, where={key: label}), own)
    dataset = from_init(tmp_path, path)
    assert (dataset.layout, dataset.split_by) == ("matrix", key)


def test_matrices_may_differ_in_size(saved):
    parts = [TRIALS["T1"].iloc[:4, :5], TRIALS["T2"], TRIALS["T3"].iloc[:3, :6]]
    path = saved("\n".join(own.to_csv() for own in parts))
    for number, own in enumerate(parts, 1):
        np.testing.assert_array_equal(grid_of(path, where={"matrix": number}), own)


def test_two_columns_of_labels_are_both_named(saved, tmp_path):
    years = pd.concat({2020: TABLE, 2021: TABLE[:12]}, names=["year"]).droplevel(1)
    path = saved(years.to_csv())
    with pytest.raises(InputError, match=r"5 matrices.*`split_by: \[year, trial\]`"):
        grid_of(path)
    np.testing.assert_array_equal(grid_of(path, where={"year": 2021, "trial": "T2"}), TRIALS["T2"])
    dataset = from_init(tmp_path, path, "--where", "year=2021")
    assert (dataset.where, dataset.split_by) == ({"year": "2021"}, "trial")


def test_parts_are_one_field_if_they_are_listed_or_their_rows_count_on(saved):
    whole = TABLE.drop(columns=["trial", "row"]).set_axis(range(1, 19))
    listed = grid_of(saved(stacked(between="\n", **BARE)), where={"matrix": [1, 2, 3]})
    np.testing.assert_array_equal(listed, whole)
    pages = whole[:9].to_csv() + "\n" + whole[9:].to_csv()
    np.testing.assert_array_equal(grid_of(saved(pages)), whole)
    double_spaced = whole.to_csv(**BARE).replace("\n", "\n\n")
    np.testing.assert_array_equal(grid_of(saved(double_spaced)), whole)


def test_a_line_of_dashes_under_the_header_does_not_hide_the_labels(saved):
    path = saved(FILE.read_text().replace("\nT1,1,", "\n" + ",-" * 9 + "\nT1,1,"))
    with pytest.raises(InputError, match="`split_by: matrix`"):
        grid_of(path)
    with pytest.raises(InputError, match="line 2 has no 'matrix'"):
        grid_of(path, split_by="matrix")


def test_a_row_label_that_is_mistyped_starts_no_matrix(saved):
    with pytest.raises(InputError, match="the label 'R1' twice"):
        grid_of(
            saved(TABLE.iloc[:, 2:].set_axis([f"R{n}" for n in (1, 1, *range(3, 19))]).to_csv())
        )


@pytest.mark.parametrize(
    ("data", "keys", "message"),
    [
        (FILE, {"split_by": "trail"}, "no column 'trail'.*trial"),
        (FILE, {"where": {"trial": ["T1", "T2"]}}, "line 8: the row labels start again"),
        (FILE, {"where": {"trial": "T4"}}, "no row with trial = T4"),
        (TRIALS["T1"].to_numpy(), {"where": {"trial": "T1"}}, "an array is one matrix"),
        (TRIALS["T1"].to_numpy(), {"split_by": "trial"}, "an array is one matrix"),
    ],
)
def test_a_key_that_gives_no_one_matrix_is_refused(data, keys, message):
    with pytest.raises(InputError, match=message):
        grid_of(data, **keys)
