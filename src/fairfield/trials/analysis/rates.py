"""Find the factor of a trial that is a quantity, and fit the response to it."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from fairfield.shared.arrays import Floats
from fairfield.shared.errors import InputError, listed, suggestion
from fairfield.shared.field import Field
from fairfield.shared.labels import folded, label_key
from fairfield.shared.record import Record
from fairfield.trials.analysis.brief import ComparisonBrief
from fairfield.trials.analysis.harvest import Harvest
from fairfield.trials.analysis.models import FittedModel
from fairfield.trials.analysis.response import no_response, response_tables
from fairfield.trials.groupings import Labels, is_constant
from fairfield.trials.terms import level_weights

_MIN_RATES, _MAX_RATES = 3, 15
_RATE = r"(.*[\W_])?(n|p|k|nitro(gen)?|fert\w*|lime|\w*rates?|dos(e|age|is)|density|kg.*)([\W_].*)?"
_AMOUNT = r"([^\d-]*?)(-?\d+(?:[.,]\d+)?)(\D*)"
_NONE = r"(?i)none|nil|zero|untreated|unfertili[sz]ed|control"
_ENTRY = r".*(gen|entr|line|variet|cultivar|clone|hybrid|access|name|code|year|date).*"


def has_rates(treatment: Labels) -> bool:
    return _are_rates(treatment) and _is_a_quantity(treatment)


def rate_factor(harvest: Harvest, field: Field, brief: ComparisonBrief) -> Labels | None:
    """Return the factor to fit a response to, with its codes by treatment.

    Raise an InputError if the brief asks for a response that cannot be fitted.
    """
    factors = {factor.header: _as_rates(factor, harvest) for factor in _factors(harvest)}
    numeric = [factor for factor in factors.values() if _are_rates(factor)]
    likely = [factor for factor in numeric if _is_a_quantity(factor)]
    if brief.rate and brief.rate not in factors:
        problem = f"`comparison.rate` names '{brief.rate}', which is no factor of this trial."
        raise InputError(f"{problem} {suggestion(brief.rate, factors)}")
    if brief.rate:
        likely = [factor for factor in numeric if factor.header == brief.rate]
    priced = brief.price_ratio is not None
    asked = "rate" if brief.rate else "prices" if priced else ""
    likely = likely or (numeric if asked == "prices" else [])
    if asked and not likely:
        problem = f"`comparison.{asked}` needs a factor with {_MIN_RATES} or more levels that are"
        raise InputError(
            f"{problem} numbers, such as 0, 50 and 100. Name them so, or remove the key."
        )
    if asked and len(likely) > 1:
        names = listed([factor.header for factor in likely])
        raise InputError(f"`comparison.prices` may be of {names}. Name one as `comparison.rate`.")
    if priced and (field.transform.changes_values or harvest.lower_is_better):
        raise InputError(
            "`comparison.prices` need a yield as it was measured, of which more is better. Remove "
            "any `transform`, `columns.out_of` and `comparison.better`, or else the prices."
        )
    crossing = [factor for factor in likely[:1] if _crosses_the_others(factor, harvest)]
    if asked and not crossing:
        problem = f"`comparison.{asked}` needs plots of every combination of the factors. Choose"
        raise InputError(f"{problem} a complete part of the trial with `where`, or remove the key.")
    return next(iter(crossing), None)


def _factors(harvest: Harvest) -> Sequence[Labels]:
    whole = replace(harvest.treatment, codes=np.arange(len(harvest.treatment)))
    return harvest.factors or [whole]


def _as_rates(factor: Labels, harvest: Harvest) -> Labels:
    """Leave the added controls out of a factor, but for one that is its rate 0."""
    own = next((f for f in harvest.structure.factors if f.header == factor.header), factor)
    control = _untreated_control(factor, own, harvest)
    if control is None:
        return own
    codes = np.where(np.arange(len(own.codes)) == control, len(own), own.codes)
    return Labels(own.header, [*own.names, "none"], codes)


def _untreated_control(factor: Labels, of_the_rest: Labels, harvest: Harvest) -> int | None:
    """Return the added control that had none of a rate, and nothing else in its place."""

    def is_none(level: str) -> bool:
        return rates_in([*of_the_rest.names[:1], level])[-1] == 0 or bool(
            re.fullmatch(_NONE, level)
        )

    controls = [each for each in harvest.structure.controls if is_none(factor.of(each))]
    if len(harvest.structure.controls) > 1:
        controls = [c for c in controls if all(is_none(own.of(c)) for own in harvest.factors)]
    return controls[0] if len(controls) == 1 and 0 not in rates_in(of_the_rest.names) else None


def _crosses_the_others(rates: Labels, harvest: Harvest) -> bool:
    """Say whether the rates have a main effect, and no other factor changes with them."""
    if not harvest.factors or harvest.structure.is_complete:
        return True
    tried = rates.codes >= 0
    others = (own.codes[tried] for own in harvest.factors if own.header != rates.header)
    has_an_effect = any(own.header == rates.header for own in harvest.structure.factors)
    return has_an_effect and not any(is_constant(own, rates.codes[tried]) for own in others)


def rates_in(names: Sequence[str]) -> Floats:
    """Return the amounts in some names, or NaN unless they differ only by an amount.

    >>> rates_in(["N0", "N50"]).tolist(), rates_in(["0,5 t", "2 t", "None"]).tolist()
    ([0.0, 50.0], [0.5, 2.0, 0.0])
    """
    given = [name for name in names if not re.fullmatch(_NONE, name)]
    found = {name: match for name in given if (match := re.fullmatch(_AMOUNT, name))}
    if found.keys() != {*given} or len({(each[1], each[3]) for each in found.values()}) > 1:
        return np.full(len(names), np.nan)
    return np.array([float(found[n][2].replace(",", ".")) if n in found else 0.0 for n in names])


def _are_rates(factor: Labels) -> bool:
    rates = rates_in(factor.names)
    return bool(np.isfinite(rates).all()) and len(set(rates)) == len(factor) >= _MIN_RATES


def _is_a_quantity(factor: Labels) -> bool:
    """Say whether numbers are amounts. Entries and codes are numbered too, one after another."""
    header, rates = folded(factor.header), rates_in(factor.names)
    plain, consecutive = (
        isinstance(label_key(factor.names[0]), float),
        np.median(np.diff(np.sort(rates))) == 1,
    )
    if re.fullmatch(_RATE, header):
        return plain or not consecutive
    if not plain:
        amounts = rates_in([name for name in factor.names if not re.fullmatch(_NONE, name)])
        return amounts.min() == 0 and not consecutive
    numbered = np.median(np.diff(np.sort(rates))) <= 1 and rates.min() != 0
    return not (numbered or re.fullmatch(_ENTRY, header) or len(rates) > _MAX_RATES)


def rate_tables(
    fitted: FittedModel | None,
    field: Field,
    brief: ComparisonBrief,
    record: Record,
) -> dict[str, pd.DataFrame]:
    """Fit the response to the marginal means of the rates, against that factor's own error."""
    factor = rate_factor(fitted.harvest, field, brief) if fitted else None
    if fitted is None or factor is None:
        return _of_factor(no_response(), "", None)
    rates = rates_in(factor.names)
    if not (brief.rate or _is_a_quantity(factor)):
        record.warn(
            f"The levels of {factor.header} look like names or codes, but are taken for rates from "
            f"{rates.min():g} to {rates.max():g}. If they are rates, give `comparison.rate`; if "
            "not, remove `comparison.prices`."
        )
    weights = level_weights(factor)[np.argsort(rates)]
    tests = {t.factors: fitted.blues.f_test(t.contrasts) for t in fitted.harvest.effects}
    for term, test in tests.items():
        if len(term) > 1 and factor.header in term and test.p < brief.alpha:
            record.warn(
                f"The response to {factor.header} is a mean over the other factors, but their "
                f"interaction ({' × '.join(term)}) is significant. For a curve at each level, "
                "analyse the levels apart with `split_by`."
            )
    ratio = brief.price_ratio
    made = response_tables(
        np.sort(rates),
        fitted.adjusted_means(weights)[0],
        weights @ fitted.covariance @ weights.T,
        tests[factor.header,].denominator_df,
        ratio,
        brief.alpha,
        fitted.harvest.lower_is_better,
    )
    added = [each for each in fitted.harvest.structure.controls if factor.codes[each] >= 0]
    control = "".join(fitted.harvest.treatment.names[each] for each in added)
    return _of_factor(made, factor.header, ratio, control)


def _of_factor(
    made: dict[str, pd.DataFrame], header: str, ratio: float | None, control: str = ""
) -> dict[str, pd.DataFrame]:
    response = made["response"]
    facts = {
        "factor": pd.Series(header, response.index, "str"),
        "price_ratio": pd.Series(ratio, response.index, "float64"),
        "control": pd.Series(control, response.index, "str"),
    }
    return made | {"response": response.assign(**facts)}
