"""A model that goes to gstat or to GSTools kriges there as it does here."""

import numpy as np
import pandas as pd
import pytest
from examples import REFERENCE, ROOT

from fairfield import Structure, Variogram, krige
from validation.exported_models import MODELS

SAMPLES = pd.read_csv(ROOT / "resources/leest_nitrate.csv")
GSTAT = pd.read_csv(REFERENCE / "gstat_exported.csv")
NOT_IN_GSTOOLS = {"linear": "no sill", "power": "no sill", "crossed": "several", "rows": "zonal"}
MICHAELIS_MENTEN = Variogram("michaelis_menten", 8, 800, 50, ratio=0.5, angle=70)


def ours(model, places):
    return krige(model, SAMPLES.x, SAMPLES.y, SAMPLES.nitrate, places.x, places.y)


@pytest.mark.parametrize("name", MODELS)
def test_gstat_kriges_the_same_with_the_exported_call(name):
    theirs = GSTAT[GSTAT.model == name]
    assert set(theirs.call) == {MODELS[name].to_gstat()}
    found = ours(MODELS[name], theirs)
    np.testing.assert_allclose(found.estimate, theirs.estimate, rtol=1e-7)
    np.testing.assert_allclose(found.standard_error**2, theirs.variance, rtol=1e-7)


@pytest.mark.parametrize("name", sorted({*MODELS, "michaelis_menten"} - NOT_IN_GSTOOLS.keys()))
def test_gstools_kriges_the_same_with_the_exported_model(name):
    gstools = pytest.importorskip("gstools")
    model, places = MODELS.get(name, MICHAELIS_MENTEN), GSTAT[GSTAT.model == "nugget"]
    given = [SAMPLES.x, SAMPLES.y], SAMPLES.nitrate.to_numpy()
    kriging = gstools.krige.Ordinary(model.to_gstools(), *given, exact=True)
    estimates, variances = kriging([places.x, places.y])
    found = ours(model, places)
    np.testing.assert_allclose(found.estimate, estimates, rtol=1e-7)
    np.testing.assert_allclose(found.standard_error**2, variances, rtol=1e-7)


@pytest.mark.parametrize(("name", "cause"), NOT_IN_GSTOOLS.items())
def test_a_model_that_gstools_lacks_is_refused(name, cause):
    pytest.importorskip("gstools")
    with pytest.raises(ValueError, match=f"GSTools.*{cause}"):
        MODELS[name].to_gstools()


def test_a_model_that_gstat_lacks_is_refused():
    with pytest.raises(ValueError, match="gstat has no michaelis_menten model"):
        MICHAELIS_MENTEN.to_gstat()


def test_the_sill_and_the_range_are_those_of_the_whole_model():
    model = Variogram("spherical", 10, 1, 0.5, nested=[Structure("exponential", 100, 3)])
    assert (model.partial_sill, model.length, model.sill) == (1, 10, 4.5)
    # Beyond the first range, 3 exp(−h / 100) is the last 5% of the structures' 4.
    assert model.effective_range == pytest.approx(100 * np.log(15), rel=1e-4)
    assert Variogram("exponential", 10, ratio=3).effective_range == pytest.approx(30 * np.log(20))
    assert Variogram("linear", nugget=1).sill == np.inf
