"""The user's own contrasts among the treatments, or among the levels of a factor."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit

from fairfield.shared.arrays import Floats
from fairfield.shared.errors import InputError, listed, suggestion
from fairfield.shared.labels import label_key
from fairfield.trials.analysis.harvest import Harvest
from fairfield.trials.analysis.models import FittedModel
from fairfield.trials.terms import level_weights

# The coefficient of each treatment or level, by the contrast's name.
Contrasts = Mapping[str, Mapping[str, float]]
_TYPES = {"name": "str"} | dict.fromkeys(
    ("estimate", "standard_error", "df", "lower", "upper", "p"), "float64"
)


def contrast_weights(harvest: Harvest, contrasts: Contrasts) -> Floats:
    """Return the weights by [contrast, treatment]. Raise an InputError if one has no estimate."""
    rows = np.zeros((len(contrasts), len(harvest.treatment)))
    means = _named_means(harvest) if contrasts else []
    for row, (name, coefficients) in zip(rows, contrasts.items(), strict=True):
        place = f"`comparison.contrasts.{name}`"
        for level, coefficient in coefficients.items():
            row += coefficient * _mean_named(level, means, place)
        if np.abs(row).max() < 1e-9 * max(map(abs, coefficients.values())):
            raise InputError(
                f"{place} cannot be estimated: its two sides are the same treatments. Check its "
                "levels."
            )
    return rows


def _named_means(harvest: Harvest) -> list[tuple[str, str, Floats | None]]:
    """List each treatment and level, with its factor and the weights of its mean, if it has one."""
    treatments, structure = np.eye(len(harvest.treatment)), harvest.structure
    found: list[tuple[str, str, Floats | None]] = [
        ("" if harvest.factors else harvest.treatment.header, name, own)
        for name, own in zip(harvest.treatment.names, treatments, strict=True)
    ]
    # The mean of a level leaves out any added control that happens to have it.
    marginal = {
        (factor.header, name): own
        for factor in structure.factors
        for name, own in zip(factor.names, level_weights(factor), strict=True)
    }
    for factor in harvest.factors:
        for name, own in zip(factor.names, level_weights(factor), strict=True):
            plain = own if structure.parts or own.max() == 1 else None
            found.append((factor.header, name, marginal.get((factor.header, name), plain)))
    return found


def _mean_named(level: str, means: list[tuple[str, str, Floats | None]], place: str) -> Floats:
    def spellings(factor: str, name: str) -> list[str]:
        return [name, f"{factor}={name}", name.replace(" × ", " x ")]

    matches = [each for each in means if level in spellings(*each[:2])]
    matches = matches or [
        each for each in means if label_key(level) in map(label_key, spellings(*each[:2]))
    ]
    if not matches:
        hint = suggestion(level, list(dict.fromkeys(name for _, name, _ in means)))
        raise InputError(
            f"{place} names '{level}', which is no treatment or level with a value. {hint}"
        )
    weights = matches[0][2]
    if weights is None:
        raise InputError(
            f"{place} cannot be estimated: some combinations of the factors have no plot, so "
            f"'{level}' has no mean over the others. Name whole treatments, such as "
            f"'{means[0][1]}'."
        )
    if not all(np.array_equal(weights, own) for *_, own in matches):  # type: ignore[arg-type]
        forms = listed([f"'{factor}={name}'" for factor, name, _ in matches])
        raise InputError(f"{place} names '{level}', which is ambiguous. Write one of {forms}.")
    return weights


def contrast_table(fitted: FittedModel | None, contrasts: Contrasts, alpha: float) -> pd.DataFrame:
    """Test each contrast against the errors of its own strata, with Satterthwaite's df."""
    if fitted is None or not contrasts:
        return pd.DataFrame(columns=list(_TYPES)).astype(_TYPES)
    weights = contrast_weights(fitted.harvest, contrasts)

    def variances(covariance: Floats) -> Floats:
        return (weights @ covariance * weights).sum(axis=1)

    estimate, error = weights @ fitted.blues.estimate, np.sqrt(variances(fitted.covariance))
    df = fitted.blues.satterthwaite_df(variances)
    half_width, p = error * stdtrit(df, 1 - alpha / 2), 2 * stdtr(df, -np.abs(estimate / error))
    columns = list(contrasts), estimate, error, df, estimate - half_width, estimate + half_width, p
    return pd.DataFrame(dict(zip(_TYPES, columns, strict=True))).astype(_TYPES)
