"""The ready-made configs, against the printed figures and those recomputed where these are wrong."""

import numpy as np
import pandas as pd
import pytest
from as_a_user import fairfield
from examples import ROOT

from validation import figures


def run(name, folder):
    fairfield("run", ROOT / "config" / f"{name}.yaml", "--results", folder)
    return folder


def differing(found):
    return {figure.what: figure.computed for figure in found if not figure.agrees}


def test_zhang_1990_and_the_kriging_tables(tmp_path):
    found = differing(figures.zhang_1990(run("zhang-1990", tmp_path)))
    assert found == {
        "b_R, spherical, w/a² = 0.01": pytest.approx(0.0859, abs=5e-5),
        "Table 8, b, cotton, michaelis_menten": pytest.approx(0.37, abs=5e-3),
        "Table 9, W0 = inf W": pytest.approx(4.1335, abs=5e-5),
        "Table 9, W0 = 5 W": pytest.approx(3.0952, abs=5e-5),
    }
    assert figures.kriging_differences(tmp_path)["largest difference"].max() <= 0.01
    peaks = (
        pd.read_parquet(tmp_path / "studies/charts/cost_peaks.parquet")
        .groupby("z")
        .relative_cost.mean()
    )
    assert peaks[20] == pytest.approx(peaks[1 / 20])


def test_zhang_1994(tmp_path, public_data):
    found = differing(figures.zhang_1994(run("zhang-1994", tmp_path)))
    assert list(found.values()) == pytest.approx([0.1274, 1.541, 0.996, 0.875], abs=5e-4)
    assert figures.christidis(tmp_path)[0].computed == pytest.approx(194, abs=0.5)


def test_bellehumeur_1997(tmp_path):
    found = figures.bellehumeur_1997(run("bellehumeur-1997", tmp_path))
    assert [f.computed for f in found if "F," in f.what] == pytest.approx(
        [0.07531, 0.14375, 0.26275], abs=5e-6
    )
    assert [f.computed for f in found] == pytest.approx(
        [float(f.printed) for f in found], rel=0.006
    )


def test_the_small_scale_triplet_study_agrees_with_exact_realizations(tmp_path):
    folder = run("scale-triplet-small", tmp_path) / "studies/scale_triplet"
    case = "analysis == 'extent' and samples == 100"
    expected = pd.read_parquet(folder / "expectations.parquet")
    np.testing.assert_allclose(
        expected.query(case).variance, [0.143, 0.735, 0.959, 1.000], atol=5e-4
    )
    estimates = pd.read_parquet(folder / "estimates.parquet")
    variances = (
        estimates.query("method == 'nonparametric'")
        .groupby(["analysis", "samples", "extent", "support"], sort=False)
        .sill
    )
    assert (
        np.abs(variances.mean().to_numpy() - expected.variance) < 4 * variances.sem().to_numpy()
    ).all()
    lengths = estimates.query(case).groupby(["method", "extent"]).length.median()
    # Both sets of medians are of 400 realizations, and those of WLS depend on the bins.
    np.testing.assert_allclose(lengths["ml"], [0.15, 0.69, 0.92, 10 / 50], rtol=0.2)
    np.testing.assert_allclose(lengths["wls"], [0.3, 0.8, 1.0, 1.6], rtol=0.35)
    fairfield("verify", tmp_path)
