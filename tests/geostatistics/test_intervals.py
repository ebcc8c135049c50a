import numpy as np
import pandas as pd
import pytest
from examples import (
    POINTS,
    analysed,
    field_of,
    predicted,
)
from scipy import stats
from scipy.linalg import null_space

from benchmarks.coverage import CASES, coverage, survey_coverage
from fairfield import (
    Variogram,
    dispersion_variance,
    regularized_variogram,
)


@pytest.mark.parametrize("case", ["exponential, range 4", "exponential, range 36"])
def test_intervals_on_variances_cover_the_truth_nine_times_in_ten(case):
    shares = coverage(CASES[case], 100, with_design=False)
    assert 0.85 <= shares.filter(like="V ").mean() <= 0.95


@pytest.mark.parametrize("case", ["exponential, range 4", "exponential, range 36"])
def test_intervals_from_a_sparse_survey_cover_the_truth(case):
    # Three standard errors below 90%.
    assert survey_coverage(CASES[case], 40).mean() >= 0.9 - 3 * np.sqrt(0.09 / 40)


# A limit is a quantile of 199 draws: three standard errors of its level.
LEVEL_ERROR = 3 * np.sqrt(0.95 * 0.05 / 199)


def noise_survey(count, side):
    x, y, value = np.random.default_rng(3).random((3, count)) * 100
    survey = pd.DataFrame({"x": x, "y": y, "value": value})
    return analysed(survey, {"h": {"model": "exponential"}}, unit={"x": side, "y": side}, **POINTS)


@pytest.mark.parametrize("side", [0, 1])
def test_the_upper_limit_of_a_small_survey_is_that_of_a_plain_posterior(side):
    found = noise_survey(30, side)
    field, (x, y, z) = field_of(found), found.table("observations").to_numpy().T
    upper = predicted(found).upper[1, 1]
    contrasts, weights, below = null_space(np.ones((1, 30))), [], []
    for length in np.geomspace(field.spacing / 8, field.extent.diagonal, 24):
        model = Variogram("exponential", length)
        structure = (
            -contrasts.T
            @ regularized_variogram(model, field.unit, x[:, None] - x, y[:, None] - y)
            @ contrasts
        )
        scale, plot = np.trace(structure) / 29, dispersion_variance(model, field.step, field.extent)
        for share in np.arange(0.025, 1, 0.05):
            covariance = share * structure / scale + (1 - share) * np.eye(29)
            squares = z @ contrasts @ np.linalg.solve(covariance, contrasts.T @ z)
            weights.append(np.linalg.det(covariance) ** -0.5 * squares**-14.5)
            variance = share * plot / scale + (1 - share) * side
            below.append(stats.chi2.sf(squares * variance / upper, 29))
    assert np.average(below, weights=weights) == pytest.approx(0.95, abs=LEVEL_ERROR)


@pytest.mark.parametrize("side", [0, 0.1])
def test_a_large_survey_of_noise_allows_plots_no_more_variance_than_its_samples_may_have(side):
    found = noise_survey(1100, side)
    limit = 1100 * field_of(found).variance / stats.chi2.ppf(0.05 - LEVEL_ERROR, 1099)
    assert 0 < predicted(found).upper.max() <= limit
