"""A harvested trial: its plots, and the error strata that its design gave them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import qr

from fairfield.shared.arrays import Floats, Integers, Mask
from fairfield.shared.geometry import Rectangle
from fairfield.trials.analysis.covariance import Surface
from fairfield.trials.analysis.environments import random_groups, trials_of
from fairfield.trials.analysis.reml import ErrorContrasts
from fairfield.trials.groupings import (
    NEARLY_ALL,
    Labels,
    crossed,
    distinct_in_each,
    first_of_each,
    is_constant,
    same_groups,
)
from fairfield.trials.terms import (
    TREATMENTS,
    Term,
    TreatmentStructure,
    one_way_term,
    treatment_structure,
)

_BY_LINE = ("values", "row", "col", "proportions", "totals", "weights")


@dataclass(frozen=True)
class Stratum:
    """An error stratum: units of several lines that were randomized together, such as whole plots.

    ``groups`` numbers each line's unit from 0. ``headers`` mark a unit within a replicate, where
    any do. One that is ``fixed`` is taken out as replicates are, even if it is not complete. One
    ``of_trials`` is the interaction of a term with random sites or years.
    """

    name: str
    groups: Integers
    headers: tuple[str, ...] = ()
    fixed: bool = False
    of_trials: bool = False

    def __len__(self) -> int:
        return int(self.groups.max()) + 1


@dataclass(frozen=True)
class Covariate:
    header: str
    values: Floats


@dataclass(frozen=True)
class Harvest:
    """The data of a harvested trial, with a line for each plot or subsample.

    Attributes:
        row, col: The places, if there are any. They may be counted anew in each replicate.
        plot, pitch: The size and spacing of the lines. Without a pitch there is no spatial model.
        replicate: The complete blocks. A trial with none has one replicate.
        blocks: The incomplete blocks, within the replicates.
        factors, checks: These are by treatment, and not by line.
        strata: The design's error strata above the single lines. Every model has them.
        row_column: Whether the rows and columns within replicates are incomplete blocks.
        environments: The sites and the years, where several trials are analysed as one.
        pooled: The interactions with sites or years that are left to that with the trials.
        repeated: Whether each value is the mean or the total of several visits.
        proportions, totals: Where the values are the angles of counts out of these totals.
        weights: The relative precision of each line, where that is not the same for all.
    """

    values: Floats
    row: Integers | None
    col: Integers | None
    plot: Rectangle
    pitch: Rectangle
    treatment: Labels
    replicate: Labels
    blocks: Integers | None = None
    factors: tuple[Labels, ...] = ()
    strata: tuple[Stratum, ...] = ()
    checks: tuple[int, ...] = ()
    covariates: tuple[Covariate, ...] = ()
    row_column: bool = False
    lower_is_better: bool = False
    environments: tuple[Labels, ...] = ()
    pooled: tuple[str, ...] = ()
    repeated: bool = False
    proportions: Floats | None = None
    totals: Floats | None = None
    weights: Floats | None = None

    @cached_property
    def structure(self) -> TreatmentStructure:
        return treatment_structure(self.factors)

    @cached_property
    def terms(self) -> Sequence[Term]:
        """The terms to test. Only a complete factorial has none for the treatments as a whole."""
        if self.structure.is_complete:
            return self.structure.parts
        # Beside the sites or the visits, even a single factor goes by its header.
        is_named = not self.factors and (self.environments or self.repeated)
        name = self.treatment.header if is_named else TREATMENTS
        whole = one_way_term(name, list(self.factor_levels), len(self.treatment))
        return [whole, *self.structure.parts]

    @property
    def effects(self) -> Sequence[Term]:
        """The terms that add up to the differences among the treatments."""
        return self.structure.parts or self.terms

    @cached_property
    def trials(self) -> Labels:
        return trials_of(self.environments)

    @property
    def has_replicates(self) -> bool:
        return len(self.replicate) > (len(self.trials) if self.environments else 1)

    @property
    def precision(self) -> Floats:
        return np.ones(len(self.values)) if self.weights is None else self.weights

    @cached_property
    def interactions(self) -> list[tuple[Term, Stratum]]:
        """Each effect's interactions with the sites and the years."""
        return [
            (term, Stratum(f"{group.header} × {term.name}", groups, of_trials=True))
            for group in random_groups(self.environments)
            for term in self.effects
            if f"{group.header} × {term.name}" not in self.pooled
            for groups in [crossed(group.codes, term.classes[self.treatment.codes])]
        ]

    @cached_property
    def complete_blocks(self) -> list[Stratum]:
        """The strata that are fixed as replicates are, such as the lines of a Latin square."""
        return [each for each in self.strata if each.fixed or self.are_complete(each.groups)]

    @cached_property
    def error_strata(self) -> list[Stratum]:
        """The random strata, from the largest units to the smallest."""
        found: list[Stratum] = []
        for each in sorted([*(s for _, s in self.interactions), *self.strata], key=len):
            repeated = any(same_groups(each.groups, other.groups) for other in found)
            fixed = any(each is other for other in self.complete_blocks)
            if not (repeated or fixed or len(each) == len(self.values)):
                found.append(each)
        return found

    @cached_property
    def fixed_effects(self) -> Floats:
        """The design matrix of the replicates, other complete blocks and covariates.

        Each is centred, so that a treatment's mean is over all blocks and at the mean covariate.
        """
        member = np.eye(len(self.replicate))[self.replicate.codes]
        matrix = member[:, 1:] - member[:, :1]
        if self.environments:
            # Each trial counts alike, however many replicates it has.
            trial = self.trials.codes[first_of_each(self.replicate.codes)]
            matrix = (member - 1 / (len(self.trials) * np.bincount(trial)[trial]))[:, 1:]
        for each in self.complete_blocks:
            centred = np.eye(len(each))[each.groups] - 1 / len(each)
            new = ErrorContrasts(self.treatment.codes, matrix).residuals(centred)
            triangle, order = qr(new, mode="r", pivoting=True)
            rank = np.count_nonzero(np.abs(triangle.diagonal()) > 1e-8)
            matrix = np.column_stack([matrix, centred[:, order[:rank]]])
        scaled = [(c.values - c.values.mean()) / (c.values.std() or 1) for c in self.covariates]
        return np.column_stack([matrix, *scaled])

    @cached_property
    def contrasts(self) -> ErrorContrasts:
        return ErrorContrasts(self.treatment.codes, self.fixed_effects, self.weights)

    @property
    def is_located(self) -> bool:
        """Whether the distances between the lines are known."""
        return self.row is not None and self.pitch.area > 0

    @cached_property
    def surface(self) -> Surface:
        assert self.row is not None and self.col is not None
        return Surface(self.row, self.col, self.plot, self.pitch)

    @property
    def lines_of_each(self) -> Integers:
        return np.bincount(self.treatment.codes)

    @cached_property
    def plots(self) -> Stratum | None:
        """The stratum of the plots, where the lines are subsamples of them."""
        own = (each for each in self.error_strata if not each.of_trials)
        return next((each for each in own if is_constant(self.treatment.codes, each.groups)), None)

    @property
    def plots_of_each(self) -> Integers:
        if self.plots is None:
            return self.lines_of_each
        first = first_of_each(self.plots.groups)
        return np.bincount(self.treatment.codes[first])

    @cached_property
    def factor_levels(self) -> dict[str, Integers]:
        """Each line's level of each factor. Treatments that are not a factorial are one factor."""
        levels = {factor.header: factor.codes[self.treatment.codes] for factor in self.factors}
        return levels or {self.treatment.header: self.treatment.codes}

    def factors_on(self, groups: Integers) -> tuple[str, ...]:
        """Return the factors that have one level in each of these groups."""
        return tuple(h for h, levels in self.factor_levels.items() if is_constant(levels, groups))

    def are_complete(self, groups: Integers) -> bool:
        """Say whether these groups are complete blocks: each has nearly all the treatments."""
        held = distinct_in_each(groups, self.treatment.codes)
        return bool(np.median(held) > NEARLY_ALL * len(self.treatment))

    def within_replicates(self, *labels: Integers) -> Integers:
        return crossed(self.replicate.codes, *labels)

    def only(self, kept: Mask) -> "Harvest":
        """Return the trial as if the other lines were missing."""
        treatments = np.unique(self.treatment.codes[kept])
        by_line = {key: getattr(self, key) for key in _BY_LINE}
        return replace(
            self,
            **{key: own[kept] for key, own in by_line.items() if own is not None},
            environments=tuple(each.only(kept) for each in self.environments),
            treatment=self.treatment.only(kept),
            replicate=self.replicate.only(kept),
            blocks=None if self.blocks is None else crossed(self.blocks[kept]),
            factors=tuple(factor.only(treatments) for factor in self.factors),
            strata=tuple(replace(s, groups=crossed(s.groups[kept])) for s in self.strata),
            checks=tuple(np.flatnonzero(np.isin(treatments, self.checks)).tolist()),
            covariates=tuple(replace(c, values=c.values[kept]) for c in self.covariates),
        )
