"""A length and sill corrected for the bias that a dataset's own design gives them."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from fairfield.geostatistics.fitting.conditioning import likelihood_sample
from fairfield.geostatistics.models.formulas import NUGGET
from fairfield.geostatistics.models.structure import Structure
from fairfield.geostatistics.models.variogram import Variogram
from fairfield.geostatistics.scales.batch_fits import SampleDistances, fit_by_ml
from fairfield.geostatistics.simulation.samples import covariance_root, gamma_matrix
from fairfield.geostatistics.support.same_type import sill_share
from fairfield.shared.field import Field
from fairfield.shared.seeds import generator

COLUMNS = ["model", "observations", "length", "sill", "nugget"]
COLUMNS += ["corrected_length", "corrected_sill"]
_MAX_OBSERVATIONS = 1024


def bias_table(
    field: Field, observations: pd.DataFrame, reference: Variogram, realizations: int, seed: int
) -> pd.DataFrame:
    """Find the true length at which the median ML estimate, at these places, is the one observed.

    The estimates take the observations as points. The simulations have their support, so the
    corrected length and sill are those of the point model, with the nugget at the unit's support.
    """
    sample = likelihood_sample(observations, field, generator(seed, "bias"))
    sample = sample.head(_MAX_OBSERVATIONS)
    x, y, values = (sample[key].to_numpy() for key in ("x", "y", "value"))
    parts = reference.structures
    plain = len(parts) == 1 and parts[0].has_sill and parts[0].model != NUGGET
    structure = (
        Structure(parts[0].model, shape=parts[0].shape) if plain else Structure("exponential")
    )
    side = math.sqrt(field.extent.area)
    distances = np.hypot(x[:, None] - x, y[:, None] - y)
    places = SampleDistances(distances, field.spacing, field.spacing / 50, 10 * side)
    length, sill, nugget, _ = (
        part[0] for part in fit_by_ml(structure, places, values[None], [3])[3]
    )

    truths, simulated = np.geomspace(field.spacing / 4, 2 * side, 12), []
    noise = generator(seed, "bias", "noise").standard_normal((realizations, len(x)))
    for truth in truths:
        point = replace(structure, length=truth)
        point = replace(point, partial_sill=(1 - nugget / sill) / sill_share(point, field.unit))
        model = Variogram.of([point], nugget / sill, field.unit.area)
        simulated.append(noise @ covariance_root(gamma_matrix(model, field.unit, x, y), 1.0).T)
    fits = fit_by_ml(structure, places, np.vstack(simulated), [3])[3]
    lengths, sills = (np.median(np.log(p).reshape(len(truths), -1), axis=1) for p in fits[:2])
    lengths = np.maximum.accumulate(lengths)
    row = [structure.model, len(x), length, sill, nugget, math.nan, math.nan]
    if not lengths[0] < math.log(length) < lengths[-1]:
        note = (
            "No correction is possible: this design cannot tell the length from a far "
            f"{'shorter' if math.log(length) <= lengths[0] else 'longer'} one."
        )
        return pd.DataFrame([row], columns=COLUMNS).assign(note=note)
    truth = math.exp(np.interp(math.log(length), lengths, np.log(truths)))
    at_unit = sill / math.exp(np.interp(math.log(length), lengths, sills))
    share = sill_share(replace(structure, length=truth), field.unit)
    row[-2:] = truth, at_unit * (nugget / sill + (1 - nugget / sill) / share)
    return pd.DataFrame([row], columns=COLUMNS).assign(note="")
