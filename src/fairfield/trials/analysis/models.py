"""The mixed models of a trial's error, and the rule that chooses among them."""

from collections.abc import Callable, Container
from dataclasses import dataclass, replace
from enum import StrEnum, auto
from functools import cache, cached_property

import numpy as np

from fairfield.shared.arrays import Floats, Integers
from fairfield.trials.analysis.covariance import Covariance, Prior, RandomTerm
from fairfield.trials.analysis.harvest import Harvest
from fairfield.trials.analysis.inference import TreatmentBlues
from fairfield.trials.analysis.reml import RemlFit, fit_reml, refitted_at
from fairfield.trials.analysis.sums_of_squares import anova_variances, least_error_df, residual_name
from fairfield.trials.groupings import crossed, same_groups

# The degrees of freedom that each error of the design needs for the spatial model to be chosen.
MIN_DF_FOR_SPATIAL = 12
# Round figures, from dummy trials on half of the public uniformity trials. They matter little.
PRIOR = Prior(surface=0.5, pitches=4, share_spread=1.3, length_spread=1.0, ratio_spread=1.8)
_PLOT_SHARE, _LINE_SHARE = 0.4, 0.05


class ErrorModel(StrEnum):
    BLOCKS = auto()
    INCOMPLETE_BLOCKS = auto()
    SPATIAL = auto()


@dataclass(frozen=True)
class FittedModel:
    """One model as it was fitted to a harvest, with its BLUEs and their ``covariance``."""

    model: ErrorModel
    harvest: Harvest
    fit: RemlFit

    @cached_property
    def blues(self) -> TreatmentBlues:
        return TreatmentBlues(self.fit)

    @property
    def covariance(self) -> Floats:
        """The covariance of the BLUEs, Kenward-Roger adjusted under the spatial model.

        The other models keep the unadjusted one, as lme4's ``vcov`` does. emmeans adjusts it.
        """
        return self.blues.adjusted if self.model == ErrorModel.SPATIAL else self.blues.unadjusted

    def adjusted_means(self, weights: Floats | None = None) -> tuple[Floats, Floats, Floats]:
        """Return the adjusted means, or weighted sums of them, with standard errors and df.

        A spatial mean is for this trial's own land, so its standard error leaves out the
        uncertainty of the spatial surface's level.
        """
        shares, level = np.zeros(len(self.harvest.treatment)), 0.0
        estimate = self.blues.estimate
        if self.model == ErrorModel.SPATIAL:
            shares = self.harvest.lines_of_each / len(self.harvest.values)
            estimate = estimate - shares @ estimate + self.harvest.values.mean()
            level = self.fit.variances[0] / len(self.harvest.values)

        def variances(matrix: Floats) -> Floats:
            with_all = matrix @ shares
            if weights is None:
                return matrix.diagonal() - 2 * with_all + shares @ with_all
            return ((weights @ matrix - 2 * with_all) * weights).sum(axis=1) + shares @ with_all

        # With variance components below 0, that of a mean can be too. A difference's never is.
        squared = variances(self.covariance) + level
        errors = np.sqrt(np.where(squared > 0, squared, np.nan))
        estimate = estimate if weights is None else weights @ estimate
        return estimate, errors, self.blues.satterthwaite_df(variances)


def covariances_of(harvest: Harvest) -> dict[ErrorModel, Covariance]:
    """Return the covariance structure of every model that the layout allows.

    If the trial has no incomplete blocks, its rows and columns are used as blocks.
    """
    own = _own_terms(harvest)
    incomplete = _distinct(
        harvest, own, incomplete_blocks(harvest) or _lines(harvest, harvest.replicate.codes)
    )
    found = {ErrorModel.BLOCKS: Covariance(own)}
    if len(incomplete) > len(own):
        found[ErrorModel.INCOMPLETE_BLOCKS] = Covariance(incomplete)
    if harvest.is_located:
        found[ErrorModel.SPATIAL] = spatial_covariance(harvest)
    return found


def spatial_covariance(harvest: Harvest) -> Covariance:
    """Build the spatial model: the design's terms, rows, columns and a spatial surface."""
    count = len(harvest.values)
    own = _own_terms(harvest, _PLOT_SHARE)
    lines = _lines(harvest, np.zeros(count, int), _LINE_SHARE)
    lines = (
        [replace(each, name=f"whole {each.name}") for each in lines]
        if harvest.row_column
        else lines
    )
    return Covariance(
        _distinct(harvest, own, incomplete_blocks(harvest) + lines), harvest.surface, PRIOR
    )


def fitted_model(harvest: Harvest, model: ErrorModel, covariance: Covariance) -> FittedModel:
    """Fit one model. That of a balanced design's own strata is the textbook ANOVA.

    So its variance components are not bounded at 0, which would pool the errors of two strata.
    """
    fit = fit_reml(harvest.values, harvest.contrasts, covariance)
    if model == ErrorModel.BLOCKS and harvest.error_strata:
        variances = anova_variances(harvest)
        fit = (variances is not None and refitted_at(fit, variances)) or fit
    return FittedModel(model, harvest, fit)


def fitted_models(harvest: Harvest) -> dict[ErrorModel, FittedModel]:
    return {
        model: fitted_model(harvest, model, own) for model, own in covariances_of(harvest).items()
    }


def fitted_by_rule(harvest: Harvest, asked: str | None) -> FittedModel:
    """Fit only the model that would be reported."""
    covariances = covariances_of(harvest)
    fitted = cache(lambda model: fitted_model(harvest, model, covariances[model]))
    model, _ = chosen_model(harvest, covariances, asked, lambda own: fitted(own).fit.converged)
    return fitted(model)


def _lines(harvest: Harvest, within: Integers, share: float | None = None) -> list[RandomTerm]:
    lines = {"rows": harvest.row, "columns": harvest.col}
    return [
        RandomTerm(name, crossed(within, own), share)
        for name, own in lines.items()
        if own is not None
    ]


def incomplete_blocks(harvest: Harvest) -> list[RandomTerm]:
    """Return the incomplete blocks that the design is known to have."""
    blocks = [] if harvest.blocks is None else [RandomTerm("blocks", harvest.blocks)]
    return blocks + (_lines(harvest, harvest.replicate.codes) if harvest.row_column else [])


def _own_terms(harvest: Harvest, share: float | None = None) -> list[RandomTerm]:
    """Return the residual, with any prior ``share``, and the error strata."""
    lines = np.arange(len(harvest.values))
    residual = RandomTerm(residual_name(harvest), lines, share, 1 / harvest.precision)
    return [residual, *(RandomTerm(each.name, each.groups) for each in harvest.error_strata)]


def _distinct(
    harvest: Harvest, terms: list[RandomTerm], more: list[RandomTerm]
) -> list[RandomTerm]:
    """Add to ``terms`` those of ``more`` that no other term or fixed effect already covers."""
    terms = list(terms)
    for term in more:
        fixed = harvest.contrasts.spans(term.groups)
        if not (fixed or any(same_groups(term.groups, other.groups) for other in terms)):
            terms.append(term)
    return terms


def chosen_model(
    harvest: Harvest,
    models: Container[ErrorModel],
    asked: str | None,
    converges: Callable[[ErrorModel], bool],
) -> tuple[ErrorModel, str]:
    """Return which of the ``models`` to report, and the reason for it.

    The rule depends on the layout, and never on which model gives the smallest p-values.
    """
    if asked and ErrorModel(asked) in models:
        return ErrorModel(asked), "The config asks for this model."
    blocked = bool(incomplete_blocks(harvest)) and ErrorModel.INCOMPLETE_BLOCKS in models
    own, df = (
        ErrorModel.INCOMPLETE_BLOCKS if blocked else ErrorModel.BLOCKS,
        least_error_df(harvest),
    )
    if asked:
        return own, f"This layout has no `{asked}` to fit, so the design's own model is used."
    if harvest.environments:
        return own, "The design's own model is used. A spatial one is only for a single trial."
    if ErrorModel.SPATIAL not in models:
        return own, (
            "The design's own model is used. A spatial one needs `columns.row` and `columns.col`, "
            "counted across the whole field, and the size of a plot as `unit`."
        )
    if df < MIN_DF_FOR_SPATIAL:
        return own, (
            f"With {df} degrees of freedom for error, fewer than {MIN_DF_FOR_SPATIAL}, the "
            "spatial model cannot be estimated well, so the design's own model is used."
        )
    if not converges(ErrorModel.SPATIAL):
        return own, "The spatial model did not converge, so the design's own model is used."
    return ErrorModel.SPATIAL, (
        f"The spatial model is used whenever a trial has {MIN_DF_FOR_SPATIAL} degrees of freedom "
        f"for error or more, and this one has {df:,}."
    )
