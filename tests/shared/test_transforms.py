import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fairfield.shared.transforms import TRANSFORMS

# Normal scores follow from the data, and are tested with the maps that take them.
FORMULAS = {name: own for name, own in TRANSFORMS.items() if not own.by_rank}
EACH = pytest.mark.parametrize("transform", FORMULAS.values(), ids=FORMULAS)
AMOUNTS = st.floats(0.01, 1000)


@EACH
@given(AMOUNTS, AMOUNTS)
def test_a_difference_raises_the_measured_mean_by_its_amount_or_percent(transform, level, amount):
    mean = float(transform.forward(level))
    step = transform.from_absolute(amount, mean)
    assert transform.back(mean + step) == pytest.approx(level + amount)
    assert transform.to_absolute(step, mean) == pytest.approx(amount)
    assert transform.to_percent(step, mean) == pytest.approx(100 * amount / level)
    assert transform.from_percent(100 * amount / level, mean) == pytest.approx(step)


@EACH
def test_it_refuses_just_the_values_that_have_no_finite_result(transform):
    values = pd.Series([-1.0, 0, 1])
    with np.errstate(all="ignore"):
        assert list(transform.cannot_take(values)) == list(~np.isfinite(transform.forward(values)))
