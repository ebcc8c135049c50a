"""The two causes to doubt an analysis: a rival reading of the design, and slips in the values."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from fairfield.shared.arrays import Floats, Mask
from fairfield.shared.errors import InputError
from fairfield.trials.analysis.effects import anova_f_tests, interaction_tests
from fairfield.trials.analysis.estimability import check_estimable
from fairfield.trials.analysis.harvest import Harvest
from fairfield.trials.analysis.models import FittedModel, fitted_by_rule
from fairfield.trials.analysis.residuals import residuals_of
from fairfield.trials.analysis.sums_of_squares import error_lines
from fairfield.trials.analysis.undeclared import FoundDesign, Sign
from fairfield.trials.groupings import is_constant

# Units whose own error is significant at this level are real enough to doubt any verdict for.
_EVIDENT = 0.01
# At this level they also make the LSD of an effect on them wrong, even where the F tests agree.
_CERTAIN = 0.001
# A suspect plot with this share of the error's sum of squares decides too much.
DECISIVE = 0.5
# An outlier is doubted below the first p-value if it changes a verdict, always below the second.
_UNLIKELY, _GROSS = 0.005, 0.0005
# Zeros are lost plots if their treatments' other plots lie this many standard deviations above 0.
_FAR_FROM_ZERO = 4
_SMALL_COUNTS = 10


class Disagreement(NamedTuple):
    """A ``term`` that is significant under only one reading: ``with_`` a sign's strata, or without.

    A p-value is NaN where that reading cannot test the term.
    """

    sign: Sign
    term: str
    with_: float
    without: float


def p_values(fitted: FittedModel | None) -> dict[str, float]:
    """Return the p of each term, and of its interactions with any sites and years."""
    if fitted is None:
        return {}
    own = {term.name: test.p for term, test in anova_f_tests(fitted)}
    return own | {name: test.p for name, test in interaction_tests(fitted.harvest)}


def disagreement(
    fitted: FittedModel, found: FoundDesign, asked: str | None, alpha: float
) -> Disagreement | None:
    """Return the first way in which a rival reading of the design would change the verdict.

    That is so if an effect is significant only when its units' own error is ignored. Other
    differences count where the data show that the units have such an error.
    """
    harvest, own = fitted.harvest, p_values(fitted) if found.possible or found.assumed else {}
    only_in_lsd = None
    for sign in (*found.assumed, *found.possible):
        is_taken = any(sign is each for each in found.assumed)
        others = tuple(s for s in harvest.strata if not any(s is each for each in sign.strata))
        plain, richer = (
            replace(harvest, strata=others),
            replace(harvest, strata=others + sign.strata),
        )
        on_units = [
            term.name
            for term in harvest.terms
            if any(
                is_constant(term.classes[harvest.treatment.codes], s.groups) for s in sign.strata
            )
        ]
        own_error = _p_of_own_error(plain, richer)
        evident = own_error < _EVIDENT
        if not (evident or is_taken or any(own[term] < alpha for term in on_units)):
            continue
        rival = p_values(fitted_if_estimable(plain if is_taken else richer, asked))
        for term, p in own.items():
            with_, without = (
                (p, rival.get(term, np.nan)) if is_taken else (rival.get(term, np.nan), p)
            )
            overstated = term in on_units and without < alpha
            if (with_ < alpha) != (without < alpha) and (overstated or evident):
                return Disagreement(sign, term, with_, without)
            if overstated and own_error < _CERTAIN and not (is_taken or harvest.environments):
                only_in_lsd = only_in_lsd or Disagreement(sign, term, with_, without)
    return only_in_lsd


def _p_of_own_error(plain: Harvest, richer: Harvest) -> float:
    """Test whether the further strata explain more of the residual than chance would."""
    before, after = error_lines(plain)[-1], error_lines(richer)[-1]
    df = before.df - after.df
    if min(df, after.df) < 1 or not after.sum_of_squares:
        return 1.0
    ratio = (before.sum_of_squares - after.sum_of_squares) / df / after.mean_square
    return float(fdtrc(df, after.df, max(ratio, 0)))


def fitted_if_estimable(harvest: Harvest, asked: str | None) -> FittedModel | None:
    try:
        check_estimable(harvest)
    except InputError:
        return None
    return fitted_by_rule(harvest, asked) if np.ptp(harvest.values) else None


class Slips(NamedTuple):
    """The ``lines`` that may be wrong and decide the answer, and the fit ``without`` them."""

    lines: Mask
    without: FittedModel | None = None


def slips_in(fitted: FittedModel, measured: Floats, asked: str | None, alpha: float) -> Slips:
    """Find zeros that stand for lost plots, or else an outlier that decides the answer."""
    harvest = fitted.harvest
    if (zeros := _lost_plots(harvest, measured)).any():
        return Slips(zeros, fitted_if_estimable(harvest.only(~zeros), asked))
    residuals, none = residuals_of(fitted), Slips(np.zeros(len(measured), bool))
    worst = int(np.nanargmax(np.abs(residuals.score)))
    decisive = residuals.score[worst] ** 2 >= DECISIVE * harvest.contrasts.residual_df
    if not (residuals.suspect[worst] and decisive and residuals.outlier_p[worst] < _UNLIKELY):
        return none
    outlier = np.arange(len(measured)) == worst
    if not np.ptp(measured[~outlier]):
        # Such as a score of lodging, where one plot has lodged.
        return none
    without = fitted_if_estimable(harvest.only(~outlier), asked)
    verdicts = [{t: p < alpha for t, p in p_values(each).items()} for each in (fitted, without)]
    matters = verdicts[0] != verdicts[1] or residuals.outlier_p[worst] < _GROSS
    return Slips(outlier, without) if matters else none


def _lost_plots(harvest: Harvest, measured: Floats) -> Mask:
    """Find the zeros that lie far below their treatments' other plots.

    Several of them hide each other from a test for outliers. Small counts and scores may well be 0,
    and a treatment with 0 on each of several plots has failed.
    """
    zero, treatment = measured == 0, harvest.treatment.codes
    counted = not (measured % 1).any() and np.median(measured) < _SMALL_COUNTS
    if counted or not 0 < zero.mean() < 0.5 or measured.min() < 0:
        return np.zeros(len(zero), bool)
    rest = harvest.only(~zero)
    if rest.contrasts.residual_df < 1:
        return np.zeros(len(zero), bool)
    squares = np.square(rest.contrasts.residuals(measured[~zero])).sum()
    deviation = np.sqrt(squares / rest.contrasts.residual_df)
    others = np.bincount(treatment, ~zero)
    usual = np.bincount(treatment, measured) / np.maximum(others, 1)
    usual[(others == 0) & (harvest.lines_of_each == 1)] = measured[~zero].min()
    return zero & (usual[treatment] > _FAR_FROM_ZERO * deviation)
