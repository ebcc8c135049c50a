"""The terms of the ANOVA: how the factors split the differences among the treatments.

A complete factorial has its main effects and interactions. So has any other orthogonal structure
(Bailey 2008), such as nested factors, or a factorial with an added control.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space
from scipy.sparse import csr_array, eye_array

from fairfield.shared.arrays import Floats, Integers, Mask
from fairfield.trials.groupings import (
    Labels,
    crossed,
    first_of_each,
    indicators,
    is_constant,
    linked,
    same_groups,
)

TREATMENTS, CONTROL, AMONG_CONTROLS = "treatments", "control against the rest", "among the controls"


class Term(NamedTuple):
    """An effect of some ``factors``, with its independent ``contrasts`` by [contrast, treatment].

    It is the same for all the treatments of one of its ``classes``.
    """

    name: str
    factors: tuple[str, ...]
    classes: Integers
    contrasts: csr_array


class TreatmentStructure(NamedTuple):
    """The ``parts`` of the differences among all the treatments, if the factors give any.

    ``factors`` are those with a main effect. The added ``controls`` have the code −1 in them.
    """

    parts: Sequence[Term] = ()
    factors: Sequence[Labels] = ()
    is_complete: bool = False
    controls: Sequence[int] = ()


def one_way_term(name: str, factors: Sequence[str], count: int) -> Term:
    steps = eye_array(count - 1, count) - eye_array(count - 1, count, k=1)
    return Term(name, tuple(factors), np.arange(count), csr_array(steps))


def level_weights(factor: Labels) -> Floats:
    """Return the weights that give a factor's marginal means, by [level, treatment]."""
    member = factor.codes == np.arange(len(factor))[:, None]
    return member / member.sum(axis=1, keepdims=True)


def treatment_structure(factors: Sequence[Labels]) -> TreatmentStructure:
    """Split the treatments by their ``factors``, which have a code for each treatment."""
    if not factors:
        return TreatmentStructure()
    if np.prod([len(factor) for factor in factors]) == len(factors[0].codes):
        return TreatmentStructure(list(_factorial_terms(factors)), factors, is_complete=True)
    found = _orthogonal_structure(_with_controls_apart(factors))
    return found if found.parts and found.controls else _orthogonal_structure(factors)


def _factorial_terms(factors: Sequence[Labels]) -> Iterator[Term]:
    count = len(factors[0].codes)
    for own in _subsets(factors):
        parts = [np.diff(level_weights(factor), axis=0) for factor in own]
        yield _term(own, reduce(lambda a, b: (a[:, None] * b).reshape(-1, count), parts))


def _subsets(factors: Sequence[Labels]) -> Iterator[tuple[Labels, ...]]:
    return (own for size in range(len(factors)) for own in combinations(factors, size + 1))


def _term(factors: Sequence[Labels], contrasts: Floats) -> Term:
    headers = tuple(factor.header for factor in factors)
    return Term(" × ".join(headers), headers, _classes(factors), csr_array(contrasts))


def _classes(factors: Sequence[Labels]) -> Integers:
    return crossed(*(factor.codes for factor in factors))


def _with_controls_apart(factors: Sequence[Labels]) -> list[Labels]:
    """Give a treatment that has one level to itself, as a rate of 0, its own level of each."""
    alone = np.any([np.bincount(own.codes)[own.codes] == 1 for own in factors], axis=0)
    apart = []
    for factor in factors:
        codes = np.where(alone, len(factor) + np.cumsum(alone) - 1, factor.codes)
        names = [*factor.names, *[""] * alone.sum()]
        apart.append(Labels(factor.header, names, codes).only(np.arange(len(codes))))
    return apart


def _orthogonal_structure(factors: Sequence[Labels]) -> TreatmentStructure:
    """Give each term what the coarser ones leave. There are none unless they are orthogonal."""
    groups, controls = _implied_groups(factors)
    distinct: dict[bytes, tuple[Labels, ...]] = {}
    for own in _subsets([*groups, *factors]):
        classes = _classes(own)
        first = first_of_each(classes)
        distinct.setdefault(first[classes].tobytes(), own)
    every = [_classes(own) for own in distinct.values()]
    bases = [_own_contrasts(classes, every) for classes in every]
    whole = np.vstack(bases)
    orthogonal = len(whole) == len(controls) - 1 and np.allclose(
        whole @ whole.T, np.eye(len(whole))
    )
    parts = [_term(own, basis) for own, basis in zip(distinct.values(), bases, strict=True)]
    parts = [term for term in parts if term.contrasts.shape[0]]
    main = [own for own in factors if any(term.factors == (own.header,) for term in parts)]
    if not (orthogonal and main and parts[1:]):
        return TreatmentStructure()
    main = [_without(factor, controls) for factor in main]
    return TreatmentStructure(parts, main, controls=np.flatnonzero(controls).tolist())


def _implied_groups(factors: Sequence[Labels]) -> tuple[list[Labels], Mask]:
    """Return the groups within which two factors cross, and which treatments are controls."""
    groups: list[Labels] = []
    controls = np.zeros(len(factors[0].codes), bool)
    for one, other in combinations(factors, 2):
        part = linked(one.codes, other.codes)
        if not part.any() or any(same_groups(part, each.codes) for each in (*factors, *groups)):
            continue
        cells = first_of_each(crossed(one.codes, other.codes))
        single = np.bincount(part[cells]) == 1
        name = f"groups of {one.header} and {other.header}"
        if (~single).sum() == 1:
            controls, name = controls | single[part], AMONG_CONTROLS
            groups.append(_numbered(CONTROL, single[part].astype(int)))
        groups.append(_numbered(name, part))
    return groups, controls


def _numbered(name: str, codes: Integers) -> Labels:
    return Labels(name, [""] * (codes.max() + 1), codes)


def _own_contrasts(classes: Integers, every: Sequence[Integers]) -> Floats:
    """Return orthonormal contrasts among some classes, but for those among coarser classes."""
    member = indicators(classes) / np.sqrt(np.bincount(classes))
    coarser = [own for own in every if own.max() < classes.max() and is_constant(own, classes)]
    taken = indicators(np.zeros_like(classes), *coarser)
    return (member @ null_space(taken.T @ member, 1e-9)).T


def _without(factor: Labels, controls: Mask) -> Labels:
    """Leave out the levels that only controls have."""
    kept = np.isin(factor.codes, factor.codes[~controls])
    own, codes = factor.only(kept), np.full(len(kept), -1)
    codes[kept] = own.codes
    return replace(own, codes=codes)
