"""Refusing a trial whose design leaves some effect, or its error, impossible to estimate."""

from dataclasses import replace

import numpy as np

from fairfield.shared.errors import InputError
from fairfield.trials.analysis.harvest import Harvest
from fairfield.trials.analysis.sums_of_squares import error_lines
from fairfield.trials.groupings import linked, same_groups


def check_estimable(harvest: Harvest) -> None:
    """Raise an InputError unless the treatment contrasts and their errors are estimable."""
    treatment, replicate, count = harvest.treatment, harvest.replicate, len(harvest.values)
    if len(treatment) < 2:
        raise InputError(
            f"every plot with a value has the treatment '{treatment.names[0]}', so there is "
            f"nothing to compare. Check that '{treatment.header}' is the right `columns.treatment`."
        )
    _check_not_confounded(harvest)
    if harvest.contrasts.residual_df < 1:
        others = (
            ", and the other blocks or covariates" if harvest.strata or harvest.covariates else ""
        )
        raise InputError(
            f"there are no residual degrees of freedom: {count:,} plots with a value are used up "
            f"by {len(treatment):,} treatments and {len(replicate):,} replicate(s){others}, so "
            "nothing shows how far plots differ by chance. Repeat some treatments, as checks are, "
            f"and see that '{treatment.header}' (`columns.treatment`) does not number the plots."
        )
    _check_covariates(harvest)
    *strata, residual = error_lines(harvest)
    for stratum, line in zip(harvest.error_strata, strata, strict=True):
        if line.df < 1 and stratum.of_trials:
            raise InputError(
                f"the trials have too few treatments in common to estimate {stratum.name}, which "
                "is the error over all of them. Check that they name the treatments alike, or "
                "analyse each apart, with `purpose: comparison` and `split_by`."
            )
        if line.df < 1 and (factors := harvest.factors_on(stratum.groups)):
            raise InputError(
                f"the effect of {' × '.join(factors)} cannot be tested: its {len(stratum)} "
                f"{stratum.name} leave no degrees of freedom for their own error. Each level must "
                "be on two or more such units. Name the column that tells them apart, as "
                "`columns.replicate` or in `comparison.strata`; if there is only one of each, "
                "analyse the levels apart with `split_by`."
            )
    if residual.df < 1:
        raise InputError(
            f"the strata use up all the degrees of freedom, and leave none for the {residual.name}."
            " Take the smallest unit out of `comparison.strata`."
        )
    if residual.sum_of_squares <= 1e-12 * count * harvest.values.var() and np.ptp(harvest.values):
        raise InputError(
            "the treatments and blocks explain every value exactly, so there is no residual "
            "variance for an ANOVA. Give each plot's own value once, not means or fitted values."
        )


def _check_covariates(harvest: Harvest) -> None:
    for place, covariate in enumerate(harvest.covariates):
        before = replace(harvest, covariates=harvest.covariates[:place]).contrasts
        if before.residuals(covariate.values).var() <= 1e-12 * np.square(covariate.values).mean():
            raise InputError(
                f"the covariate '{covariate.header}' is constant, or follows from the treatments, "
                "the blocks and the other covariates, so its slope cannot be estimated. Take it "
                "out of `columns.covariates`."
            )


def _check_not_confounded(harvest: Harvest) -> None:
    treatment, replicate = harvest.treatment, harvest.replicate
    if (part := linked(treatment.codes, replicate.codes)).any():
        plot = int(np.argmax(part == np.bincount(part).argmin()))
        if harvest.environments:
            raise InputError(
                f"the trial {harvest.trials.of(plot)} has no treatment in common with the others: "
                f"it has '{treatment.of(plot)}', for one. Name them alike, or give `split_by`."
            )
        raise InputError(
            f"treatment '{treatment.of(plot)}' is confounded with {replicate.header} "
            f"'{replicate.of(plot)}': no treatment links that to the rest of the trial, so their "
            f"effects cannot be told apart. Check that '{replicate.header}' holds the replicates; "
            "if it holds separate trials, give it as `split_by`."
        )
    blocks = harvest.blocks
    if blocks is not None and same_groups(blocks, treatment.codes):
        raise InputError(
            f"treatment '{treatment.of(0)}' is confounded with its block, as is every other: each "
            "has one block to itself, so their effects cannot be told apart. Check "
            "`columns.block`. If it is right, a block's plots are subsamples, not replicates."
        )
