"""Groupings of a trial's lines or treatments, as codes from 0, and how they nest and cross."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from fairfield.shared.arrays import Floats, Integers, Mask
from fairfield.shared.labels import in_order

# A block is complete, but for missing plots, if it has over this share of the treatments.
NEARLY_ALL = 0.8


@dataclass(frozen=True)
class Labels:
    """A categorical variable: its column ``header``, its level ``names``, and each item's code."""

    header: str
    names: list[str]
    codes: Integers

    def __len__(self) -> int:
        return len(self.names)

    @classmethod
    def from_cells(cls, cells: pd.Series, header: str) -> "Labels":
        names = in_order(list(cells.astype("str").unique()))
        return cls(header, names, pd.Index(names).get_indexer(cells.astype("str")))

    def of(self, item: int) -> str:
        return self.names[self.codes[item]]

    def only(self, items: Mask | Integers) -> "Labels":
        """Return the labels of some items, without the levels that none of them has."""
        levels, codes = np.unique(self.codes[items], return_inverse=True)
        return Labels(self.header, [self.names[level] for level in levels], codes)


def crossed(*labels: Integers) -> Integers:
    """Number each combination of the labels that occurs, in the order of the labels."""
    codes = np.zeros(len(labels[0]), np.int64)
    for own in labels:
        codes = np.unique(codes * (np.ptp(own) + 1) + (own - own.min()), return_inverse=True)[1]
    return codes


def is_constant(labels: Integers, groups: Integers) -> bool:
    """Say whether each group, numbered from 0, has one label."""
    last = np.empty(groups.max() + 1, labels.dtype)
    last[groups] = labels
    return bool((last[groups] == labels).all())


def same_groups(one: Integers, other: Integers) -> bool:
    return bool(one.max() == other.max()) and is_constant(one, other)


def linked(one: Integers, other: Integers) -> Integers:
    """Number the parts that no label of either grouping has in common.

    >>> linked(np.array([0, 1, 1, 2]), np.array([0, 0, 1, 2])).tolist()
    [0, 0, 0, 1]
    """
    first, count = one.max() + 1, one.max() + other.max() + 2
    links = coo_array((np.ones(len(one)), (one, first + other)), (count, count))
    return crossed(connected_components(links, directed=False)[1][one])


def first_of_each(groups: Integers) -> Integers:
    """Return the place of the first item of each group."""
    return np.unique(groups, return_index=True)[1]


def distinct_in_each(groups: Integers, labels: Integers) -> Integers:
    """Count the different labels in each group."""
    return np.bincount(groups[first_of_each(crossed(groups, labels))])


def indicators(*groupings: Integers) -> Floats:
    """Return a column for each group, which is 1 for its items and 0 for the others."""
    return np.hstack([np.eye(own.max() + 1)[own] for own in groupings])


def less_group_means(values: Floats, groups: Integers, weights: Floats | None = None) -> Floats:
    """Subtract each group's mean from an array, along its first axis."""
    sums = np.zeros((groups.max() + 1, *values.shape[1:]))
    np.add.at(sums, groups, values if weights is None else (values.T * weights).T)
    return values - (sums.T / np.bincount(groups, weights)).T[groups]
