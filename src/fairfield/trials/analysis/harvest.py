"""A harvested trial: its plots, and the structure that its design gave them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.errors import InputError
from fairfield.shared.geometry import Rectangle
from fairfield.trials.analysis.covariance import Surface
from fairfield.trials.analysis.reml import ErrorContrasts


@dataclass(frozen=True)
class Labels:
    """A categorical variable: its column ``header``, its level ``names``, and each item's code."""

    header: str
    names: list[str]
    codes: Integers

    def __len__(self) -> int:
        return len(self.names)

    def of(self, item: int) -> str:
        return self.names[self.codes[item]]


@dataclass(frozen=True)
class Harvest:
    """The data of a harvested trial.

    Arrays are by plot, except ``factors`` and ``checks``, which are by treatment. A trial without
    replicates has one. ``blocks`` are incomplete ones, within the replicates. ``whole_plots`` names
    the factors that were applied to groups of plots.
    """

    values: Floats
    row: Integers
    col: Integers
    plot: Rectangle
    pitch: Rectangle
    treatment: Labels
    replicate: Labels
    blocks: Integers | None = None
    factors: tuple[Labels, ...] = ()
    whole_plots: tuple[str, ...] = ()
    checks: tuple[int, ...] = ()

    @cached_property
    def replicate_effects(self) -> Floats:
        """The design matrix of the replicates, in sum-to-zero coding.

        With this coding, a treatment's mean is its mean over all the replicates.
        """
        member = np.eye(len(self.replicate))[self.replicate.codes]
        return member[:, 1:] - member[:, :1]

    @cached_property
    def contrasts(self) -> ErrorContrasts:
        return ErrorContrasts(self.treatment.codes, self.replicate_effects)

    @cached_property
    def surface(self) -> Surface:
        return Surface(self.row, self.col, self.plot, self.pitch)

    @property
    def plots_of_each(self) -> Integers:
        return np.bincount(self.treatment.codes)

    def within_replicates(self, *labels: Integers) -> Integers:
        return crossed(self.replicate.codes, *labels)

    def whole_plots_of(self, headers: tuple[str, ...]) -> Integers:
        """Number the whole plots of these factors.

        Blocks that were given are the whole plots, if each has one level of the factors.
        """
        levels = [f.codes[self.treatment.codes] for f in self.factors if f.header in headers]
        if self.blocks is not None and same_groups(self.blocks, crossed(self.blocks, *levels)):
            return self.blocks
        return self.within_replicates(*levels)


def crossed(*labels: Integers) -> Integers:
    """Number each combination of the labels that occurs."""
    return np.unique(np.column_stack(labels), axis=0, return_inverse=True)[1].ravel()


def same_groups(one: Integers, other: Integers) -> bool:
    return bool(one.max() == other.max() == crossed(one, other).max())


def factors_in_whole_plots(harvest: Harvest) -> tuple[str, ...]:
    """Find the whole-plot factors of a split plot.

    Each level of such a factor fills a block, or a rectangle of its own in every replicate.
    """
    found = []
    for factor in harvest.factors:
        groups = harvest.whole_plots_of((factor.header,))
        given = groups is harvest.blocks
        replicated = groups.max() + 1 > len(factor)
        if replicated and np.bincount(groups).max() > 1 and (given or _apart(harvest, groups)):
            found.append(factor.header)
    return tuple(found)


def _apart(harvest: Harvest, groups: Integers) -> bool:
    places = pd.DataFrame({"row": harvest.row, "col": harvest.col})
    low, high = places.groupby(groups).min().to_numpy(), places.groupby(groups).max().to_numpy()
    inside = ((places.to_numpy() >= low[:, None]) & (places.to_numpy() <= high[:, None])).all(
        axis=2
    )
    return bool((inside.sum(axis=0) == 1).all())


def check_estimable(harvest: Harvest) -> None:
    """Raise an InputError unless the treatment contrasts and the error variance are estimable."""
    treatment, replicate, count = harvest.treatment, harvest.replicate, len(harvest.values)
    if len(treatment) < 2:
        raise InputError(
            f"every plot with a value has the treatment '{treatment.names[0]}', so there is "
            f"nothing to compare. Check that '{treatment.header}' is the right `columns.treatment`."
        )
    _check_not_confounded(harvest)
    if harvest.contrasts.residual_df < 1:
        raise InputError(
            f"there are no residual degrees of freedom: {count:,} plots with a value are used up "
            f"by {len(treatment):,} treatments and {len(replicate):,} replicate(s), so nothing "
            "shows how far plots differ by chance. Repeat some treatments, as checks are, and see "
            f"that '{treatment.header}' (`columns.treatment`) does not number the plots."
        )
    if harvest.contrasts.residuals(harvest.values).var() <= 1e-12 * harvest.values.var():
        raise InputError(
            "the treatments and replicates explain every value exactly, so there is no residual "
            "variance for an ANOVA. Give the plots' own values, not means or fitted values."
        )


def _check_not_confounded(harvest: Harvest) -> None:
    treatment, replicate = harvest.treatment, harvest.replicate
    ends = (treatment.codes, len(treatment) + replicate.codes)
    links = coo_array((np.ones(len(harvest.values)), ends), (len(treatment) + len(replicate),) * 2)
    parts, part = connected_components(links, directed=False)
    if parts > 1:
        plot = int(np.argmax(part[treatment.codes] == np.bincount(part).argmin()))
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
