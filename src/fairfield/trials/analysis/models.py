"""The mixed models of a trial's error, and the rule that chooses among them."""

from dataclasses import dataclass
from enum import StrEnum, auto
from functools import cached_property
from itertools import combinations

import numpy as np

from fairfield.shared.arrays import Floats, Integers
from fairfield.trials.analysis.covariance import Covariance, Prior, RandomTerm
from fairfield.trials.analysis.harvest import Harvest, crossed, same_groups
from fairfield.trials.analysis.inference import TreatmentBlues
from fairfield.trials.analysis.reml import RemlFit, fit_reml

# The residual degrees of freedom that the spatial model needs in order to be chosen.
MIN_DF_FOR_SPATIAL = 12
# Round figures, from dummy trials on half of the public uniformity trials. They matter little.
PRIOR = Prior(surface=0.5, pitches=4, share_spread=1.3, length_spread=1.0, ratio_spread=1.8)
_PLOT_SHARE, _LINE_SHARE = 0.4, 0.05
PLOTS = "plots"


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

        The other models keep the unadjusted one, which is what REML packages print.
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
            shares = self.harvest.plots_of_each / len(self.harvest.values)
            estimate = estimate - shares @ estimate + self.harvest.values.mean()
            level = self.fit.variances[0] / len(self.harvest.values)

        def variances(matrix: Floats) -> Floats:
            with_all = matrix @ shares
            if weights is None:
                return matrix.diagonal() - 2 * with_all + shares @ with_all
            return ((weights @ matrix - 2 * with_all) * weights).sum(axis=1) + shares @ with_all

        errors = np.sqrt(variances(self.covariance) + level)
        estimate = estimate if weights is None else weights @ estimate
        return estimate, errors, self.blues.satterthwaite_df(variances)


def covariances_of(harvest: Harvest) -> dict[ErrorModel, Covariance]:
    """Return the covariance structure of every model that the layout allows.

    If the trial has no incomplete blocks, its rows and columns are used as blocks.
    """
    own = _distinct(
        harvest, [RandomTerm(PLOTS, np.arange(len(harvest.values)))], _whole_plots(harvest)
    )
    lines = [RandomTerm(name, harvest.within_replicates(line)) for name, line in _lines(harvest)]
    incomplete = _distinct(harvest, own, _blocks(harvest) or lines)
    found = {ErrorModel.BLOCKS: Covariance(own)}
    if len(incomplete) > len(own):
        found[ErrorModel.INCOMPLETE_BLOCKS] = Covariance(incomplete)
    return found | {ErrorModel.SPATIAL: spatial_covariance(harvest)}


def spatial_covariance(harvest: Harvest) -> Covariance:
    """Build the spatial model: the design's terms, rows, columns and a spatial surface."""
    plots = RandomTerm(PLOTS, np.arange(len(harvest.values)), _PLOT_SHARE)
    lines = [RandomTerm(name, crossed(line), _LINE_SHARE) for name, line in _lines(harvest)]
    terms = _distinct(harvest, [plots], _whole_plots(harvest) + _blocks(harvest) + lines)
    return Covariance(terms, harvest.surface, PRIOR)


def fitted_models(harvest: Harvest) -> dict[ErrorModel, FittedModel]:
    return {
        model: FittedModel(model, harvest, fit_reml(harvest.values, harvest.contrasts, covariance))
        for model, covariance in covariances_of(harvest).items()
    }


def _lines(harvest: Harvest) -> list[tuple[str, Integers]]:
    return [("rows", harvest.row), ("columns", harvest.col)]


def _blocks(harvest: Harvest) -> list[RandomTerm]:
    return [] if harvest.blocks is None else [RandomTerm("blocks", harvest.blocks)]


def _whole_plots(harvest: Harvest) -> list[RandomTerm]:
    """Return the whole-plot error terms. In a strip plot the factors' combination has one too."""
    factors = harvest.whole_plots
    sets = [each for size in range(len(factors)) for each in combinations(factors, size + 1)]
    return [
        RandomTerm(f"whole plots of {' × '.join(own)}", harvest.whole_plots_of(own)) for own in sets
    ]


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
    harvest: Harvest, fits: dict[ErrorModel, FittedModel], asked: str | None
) -> tuple[ErrorModel, str]:
    """Return the model to report, and the reason for it.

    The rule depends on the layout, and never on which model gives the smallest p-values.
    """
    if asked in fits:
        return ErrorModel(asked), "The config asks for this model."
    blocked = harvest.blocks is not None and ErrorModel.INCOMPLETE_BLOCKS in fits
    own, df = (
        ErrorModel.INCOMPLETE_BLOCKS if blocked else ErrorModel.BLOCKS,
        harvest.contrasts.residual_df,
    )
    if asked:
        return own, f"This layout has no `{asked}` to fit, so the design's own model is used."
    if df < MIN_DF_FOR_SPATIAL:
        return own, (
            f"With {df} residual degrees of freedom, fewer than {MIN_DF_FOR_SPATIAL}, the "
            "spatial model cannot be estimated well, so the design's own model is used."
        )
    if not fits[ErrorModel.SPATIAL].fit.converged:
        return own, "The spatial model did not converge, so the design's own model is used."
    return ErrorModel.SPATIAL, (
        f"The spatial model is used whenever a trial has {MIN_DF_FOR_SPATIAL} residual degrees of "
        f"freedom or more, and this one has {df:,}."
    )
