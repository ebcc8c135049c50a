"""Trials at several sites and in several years."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from as_a_user import fairfield, summary
from examples import analysed, from_init

from fairfield import load_results
from fairfield.shared import limits
from fairfield.shared.errors import InputError

COLUMNS = {"value": "yield", "treatment": "gen", "replicate": "rep", "site": "loc"}
ENTRIES, REPLICATES = 12, 3


def network(sites=4, years=1, genetic=1.0, interaction=0.6, seed=0):
    """Complete blocks, whose residuals have a mean square of exactly 1 in every trial."""
    draws, shape = np.random.default_rng(seed), (years, sites, REPLICATES, ENTRIES)
    error = draws.normal(size=shape)
    residual = error - error.mean(2, keepdims=True)
    residual -= residual.mean(3, keepdims=True)
    squares = np.square(residual).sum((2, 3), keepdims=True) / (REPLICATES - 1) / (ENTRIES - 1)
    values = 20 + error + residual * (squares**-0.5 - 1) + genetic * draws.normal(size=ENTRIES)
    values += draws.normal(0, 2, (years, sites, 1, 1))
    for own in {(years, sites), (1, sites), (years, 1)} - {(1, 1)}:
        values += interaction * draws.normal(size=(*own, 1, ENTRIES))
    year, site, replicate, entry = np.indices(shape).reshape(4, -1)
    labels = {"year": 2020 + year, "loc": [f"S{k}" for k in site], "rep": replicate + 1}
    return pd.DataFrame(labels | {"gen": [f"G{k:02d}" for k in entry], "yield": values.ravel()})


def over_sites(data, columns=COLUMNS, **keys):
    return analysed(data, columns=columns, **keys)


def components(found):
    return found.table("variance_components").set_index("source").variance


def mean_square(means, *axes):
    """Of the interaction of the entries, on the last axis, with these axes, for a table of means."""
    own = means.mean(tuple({0, 1} - {*axes}), keepdims=True)
    for axis in (*axes, 2):
        own = own - own.mean(axis, keepdims=True)
    df = np.prod([means.shape[axis] - 1 for axis in (*axes, 2)])
    return np.square(own).sum() * means.size / own.size / df


def test_balanced_trials_with_equal_errors_give_the_textbook_components_and_blups():
    data = network(sites=4, years=3)
    found = over_sites(data, COLUMNS | {"year": "year"})
    means = data["yield"].to_numpy().reshape(3, 4, REPLICATES, ENTRIES).mean(2)
    entry, by_year, by_site, both = (mean_square(means, *a) for a in ((), (0,), (1,), (0, 1)))
    expected = {
        "treatment": (entry - by_year - by_site + both) / 12,
        "treatment:site": (by_site - both) / 3,
        "treatment:year": (by_year - both) / 4,
        "treatment:site:year": both - 1 / REPLICATES,
        "residual": 1,
    }
    assert components(found).to_dict() == pytest.approx(expected, rel=1e-4)
    entries, plain = found.table("entry_means"), means.mean((0, 1))
    heritability = 12 * expected["treatment"] / entry
    assert entries.blue.tolist() == pytest.approx(plain)
    assert entries.blup.tolist() == pytest.approx(
        plain.mean() + heritability * (plain - plain.mean()), rel=1e-5
    )
    assert found.answer.heritability == pytest.approx(heritability, rel=1e-4)


def test_unbalanced_trials_are_weighed_by_their_errors():
    data = network().query("not (loc == 'S0' and gen < 'G03' or loc == 'S1' and gen > 'G08')")
    data.loc[data["loc"] == "S2", "yield"] += np.random.default_rng(1).normal(0, 5, 36)
    found = over_sites(data)
    cells, variances = found.table("environment_means"), components(found)
    entry, trial = (pd.get_dummies(cells[k]).to_numpy(float) for k in ("treatment", "environment"))
    covariance = variances["treatment"] * entry @ entry.T
    inverse = np.linalg.inv(
        covariance + np.diag(variances["treatment:site"] + cells.standard_error**2)
    )
    levels = np.linalg.solve(trial.T @ inverse @ trial, trial.T @ inverse @ cells.estimate)
    blups = variances["treatment"] * entry.T @ inverse @ (cells.estimate - trial @ levels)
    assert found.table("entry_means").blup.tolist() == pytest.approx(levels.mean() + blups)
    assert "S2 seems to have failed" in " ".join(found.warnings)


def test_a_table_of_means_gives_the_same_blups_as_its_plots():
    data = network()
    means = data.groupby(["loc", "gen"], as_index=False)["yield"].mean()
    found = over_sites(means, {key: h for key, h in COLUMNS.items() if key != "replicate"})
    whole = over_sites(data).table("entry_means").blup
    assert found.table("entry_means").blup.tolist() == pytest.approx(whole.tolist(), rel=1e-5)
    assert "replicated as before" in str(found.answer)


def test_a_trial_that_cannot_be_analysed_or_that_disagrees_is_named():
    data = network(sites=6, genetic=3).astype({"yield": object})
    data.loc[data["loc"] == "S1", "yield"] = 40 - data["yield"]
    data.loc[data["loc"] == "S2", "yield"] = 5
    data.loc[data["loc"] == "S3", "gen"] = "G00"
    found = over_sites(data)
    trials = found.table("environments").set_index("environment")
    assert list(trials.index[~trials.used]) == ["S2", "S3"]
    assert found.answer.status == "doubtful" and "Check S1" in str(found.answer)


def test_clear_differences_among_few_entries_are_not_called_unsure():
    found = over_sites(network(genetic=20, interaction=0.1).query("gen < 'G05'"))
    entries = found.table("entry_means")
    assert "unsure" not in str(found.answer)
    assert entries.blup_standard_error.tolist() == pytest.approx(entries.standard_error, rel=0.01)
    assert found.table("allocations").gain_lower.min() > 0.5 * found.answer.gain


@pytest.mark.parametrize(
    ("lines", "change", "words"),
    [
        ("loc == 'S1'", 10, "The mean of S1 is"),
        ("loc == 'S1' and gen == 'G03'", 0, "Check G03 at S1: its mean is 0"),
    ],
)
def test_another_unit_or_a_lost_entry_makes_the_answer_doubtful(lines, change, words):
    data = network()
    data.loc[data.query(lines).index, "yield"] *= change
    answer = over_sites(data).answer
    assert answer.status == "doubtful" and words in str(answer)


def test_other_spellings_and_the_foot_of_a_table_are_no_entries():
    means = network().groupby(["loc", "gen"], as_index=False)["yield"].mean()
    means["gen"] = means.gen.replace("G00", "Standard")
    means.loc[[0, 1, 2], "gen"] = ["Standrd", "g-1", "G 02"]
    foot = pd.DataFrame({"loc": "S0", "gen": ["LSD (5%)", "CV %", "Mean"], "yield": [1, 9, 20]})
    found = over_sites(
        pd.concat([means, foot]), {"value": "yield", "treatment": "gen", "site": "loc"}
    )
    assert len(found.answer.ranking) == ENTRIES + 1
    assert "Only S0 has 'Standrd', and it has no 'Standard'" in " ".join(found.warnings)


def test_each_trial_has_the_blocks_that_it_fills_in(tmp_path):
    data = network().assign(block=lambda own: own.gen.str[-1].astype(int) % 3)
    data["block"] = np.random.default_rng(0).permutation(data.block).astype(str)
    data.loc[data["loc"] > "S1", "block"] = ""
    trials = over_sites(data, COLUMNS | {"block": "block"}).table("environments")
    assert trials.used.all() and trials.model.tolist() == ["incomplete_blocks"] * 2 + ["blocks"] * 2
    data.to_csv(tmp_path / "a.csv", index=False)
    assert from_init(tmp_path, tmp_path / "a.csv").columns.block == "block"


def test_years_that_the_config_does_not_name_are_not_merged():
    with pytest.raises(InputError, match=r"Name it as `columns\.year`"):
        over_sites(network(years=2))


def test_an_absolute_difference_is_in_the_unit_of_the_values():
    found = over_sites(network(), transform="log", design={"difference": {"absolute": 2}})
    level = np.exp(np.log(network()["yield"]).mean())
    assert found.table("network_plan").difference.item() == pytest.approx(np.log1p(2 / level))


def test_groups_with_no_entry_in_common_are_not_compared():
    data = network()
    data.loc[data["loc"] > "S1", "gen"] += "b"
    found = over_sites(data)
    entries = found.table("entry_means")
    assert entries.groupby("group")["rank"].max().tolist() == [ENTRIES, ENTRIES]
    assert "cannot be compared" in str(found.answer) and len(found.answer.ranking) == ENTRIES


def test_entries_that_do_not_differ_are_not_ranked_in_words():
    data = network()
    data["yield"] -= data.groupby("gen")["yield"].transform("mean") - 20
    assert "no variance among the entries to select on" in str(over_sites(data).answer)


def test_the_plan_has_the_most_gain_for_what_was_spent():
    found = over_sites(network(), design={"cost": {"per_trial": 30, "per_plot": 1}})
    table, variances = found.table("allocations"), components(found)
    error = (variances["treatment:site"] + 1 / table.replications) / table.sites
    assert table.sed.tolist() == pytest.approx(np.sqrt(2 * error).tolist())
    assert table.cost.tolist() == (table.sites * (30 + 2 * ENTRIES * table.replications)).tolist()
    within = table[table.cost <= 4 * (30 + 2 * ENTRIES * REPLICATES)]
    assert found.answer.gain == within.gain.max()


def test_a_difference_is_detected_at_the_least_cost():
    found = over_sites(network(), design={"difference": {"absolute": 1.5}})
    enough = found.table("allocations").query("detectable_difference <= 1.5")
    assert found.answer.cost == enough.cost.min() and 2.8 * found.answer.sed < 1.5


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"purpose": "comparison", "design": {"keep": 5}}, "plans no next one"),
        ({"where": {"loc": "S0"}}, "For one, give `purpose: comparison`"),
        ({"design": {"layout": "alpha"}}, "has no use for this key"),
    ],
)
def test_what_a_network_cannot_honour_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        over_sites(network(), **keys)


def test_too_large_a_network_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "NETWORK_MEANS", 40)
    with pytest.raises(InputError, match="48 means of entries, over the limit"):
        over_sites(network())


def test_init_proposes_a_network_unless_told_otherwise(tmp_path):
    network(years=2).to_csv(file := tmp_path / "a.csv", index=False)
    dataset = from_init(tmp_path / "one", file)
    assert (dataset.purpose, dataset.columns.site) == ("multi_environment", "loc")
    assert dataset.columns.year == "year"
    assert from_init(tmp_path / "two", file, "--purpose", "comparison").split_by == ["year", "loc"]


def test_a_further_site_reruns_only_itself_and_the_books_come_back(tmp_path):
    data, results = network(sites=3), tmp_path / "results"
    own = {"path": "a.csv", "columns": COLUMNS, "design": {"checks": ["G00"]}}
    (tmp_path / "c.yaml").write_text(json.dumps({"datasets": {"a": own}}))
    data.query("loc < 'S2'").to_csv(tmp_path / "a.csv", index=False)
    fairfield("run", "c.yaml", cwd=tmp_path)
    first = results / "datasets/a-S0/treatment_means.parquet"
    written = first.stat().st_mtime_ns
    data.to_csv(tmp_path / "a.csv", index=False)
    assert "a-S0" not in fairfield("run", "c.yaml", cwd=tmp_path).stdout
    assert first.stat().st_mtime_ns == written and len(summary(results)) == 4
    fairfield("verify", results, "--rerun", "--strict", cwd=tmp_path)
    stored = load_results(results)["a"]
    assert stored.answer == over_sites(data, design=own["design"]).answer

    with zipfile.ZipFile(results / "datasets/a/field_books.zip") as books:
        books.extractall(tmp_path / "books")
    orders = set()
    for file in (files := sorted((tmp_path / "books").iterdir())):
        book = pd.read_csv(file)
        assert (pd.crosstab(book.block, book.treatment) == 1).all(axis=None)
        orders.add(tuple(book.treatment))
        noise = np.random.default_rng(len(orders)).normal(0, 0.1, len(book))
        book.assign(value=10 + book.treatment.str[1:].astype(int) + noise).to_csv(file, index=False)
    assert len(orders) == stored.answer.sites
    keys = from_init(tmp_path / "back", *files).model_dump(exclude_unset=True, exclude={"path"})
    back = analysed(files, **keys)
    assert back.answer.ranking == tuple(f"G{k:02d}" for k in reversed(range(ENTRIES)))
    assert back.table("entry_means").percent_of_check.max() == pytest.approx(210, abs=3)
