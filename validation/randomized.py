"""Trials of each design, randomized as a textbook would, for laying on any field."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

Randomizer = Callable[[np.random.Generator], pd.DataFrame]


class Case(NamedTuple):
    """A design. ``units`` list the columns that mark each of its larger units in a replicate.

    ``declared`` are its keys of `comparison`, and ``given`` the keys of `columns` besides the
    treatments. Columns of the frame that are not given are unknown to the analysis.
    """

    randomized: Randomizer
    declared: dict
    units: tuple[tuple[str, ...], ...] = ()
    given: tuple[str, ...] = ("row", "col", "replicate")


def _frame(rows: int, cols: int, **columns: np.ndarray) -> pd.DataFrame:
    row, col = np.indices((rows, cols)).reshape(2, -1)
    return pd.DataFrame({"row": row, "col": col} | {k: own.ravel() for k, own in columns.items()})


def _orders(draws: np.random.Generator, count: int, *shape: int) -> np.ndarray:
    """Return independent random orders of so many levels, along a last axis."""
    return draws.random((*shape, count)).argsort(axis=-1)


def _replicates(count: int, size: int) -> np.ndarray:
    return np.repeat(np.arange(count), size)


def crd(draws: np.random.Generator) -> pd.DataFrame:
    return _frame(6, 4, a=draws.permutation(24) % 6)


def rcbd(draws: np.random.Generator, entries: int, across: int, reps: int) -> pd.DataFrame:
    rows, replicate = entries * reps // across, _replicates(reps, entries)
    plots = _frame(rows, across, a=_orders(draws, entries, reps), replicate=replicate)
    return plots.assign(block=plots.row)


def factorial(draws: np.random.Generator, levels: int, others: int, across: int) -> pd.DataFrame:
    plots = rcbd(draws, levels * others, across, 4)
    return plots.assign(a=plots.a // others, b=plots.a % others)


def latin_square(draws: np.random.Generator, side: int) -> pd.DataFrame:
    rows, cols, names = _orders(draws, side, 3)
    return _frame(side, side, a=names[(rows[:, None] + cols) % side])


def augmented(draws: np.random.Generator) -> pd.DataFrame:
    """Six blocks, each with four checks and six entries of its own."""
    entries = 4 + draws.permutation(36).reshape(6, 6)
    held = np.hstack([np.tile(np.arange(4), (6, 1)), entries])
    return _frame(12, 5, a=draws.permuted(held, axis=1), block=_replicates(6, 10))


def split_plot(draws: np.random.Generator, wholes: int, within: int, across: int) -> pd.DataFrame:
    """Whole plots run along the rows, and go on in the next where they do not end with one."""
    a, b = np.repeat(_orders(draws, wholes, 4), within), _orders(draws, within, 4, wholes)
    return _frame(a.size // across, across, a=a, b=b, replicate=_replicates(4, wholes * within))


def _in_squares(labels: np.ndarray) -> np.ndarray:
    """Give each label a square of 2 × 2 plots."""
    return np.kron(labels, np.ones((2, 2), int))


def _within_squares(draws: np.random.Generator, rows: int, cols: int) -> np.ndarray:
    return _orders(draws, 4, rows, cols).reshape(rows, cols, 2, 2).transpose(0, 2, 1, 3)


def split_plot_without_replicates(draws: np.random.Generator) -> pd.DataFrame:
    whole = _in_squares(np.arange(8).reshape(4, 2))
    a = (draws.permutation(8) % 2)[whole]
    return _frame(8, 4, a=a, b=_within_squares(draws, 4, 2), block=whole)


def split_split_plot(draws: np.random.Generator) -> pd.DataFrame:
    a, b = np.repeat(_orders(draws, 2, 3), 12), _in_squares(_orders(draws, 3, 6))
    return _frame(12, 6, a=a, b=b, c=_within_squares(draws, 6, 3), replicate=_replicates(3, 24))


def strip_plot(draws: np.random.Generator) -> pd.DataFrame:
    a, b = np.repeat(_orders(draws, 3, 3), 4), np.repeat(_orders(draws, 4, 3), 3, axis=0)
    return _frame(9, 4, a=a, b=b, replicate=_replicates(3, 12))


def four_tree_plots(draws: np.random.Generator) -> pd.DataFrame:
    a = _in_squares(_orders(draws, 6, 3))
    return _frame(6, 12, a=a, plot=a, replicate=_replicates(3, 24))


_SPLIT, _A = {"design": "split_plot"}, (("a",),)
_PLACES, _WITH_BLOCKS = ("row", "col"), ("row", "col", "replicate", "block")
_COMPLETE = {
    "complete blocks, 8 × 3": partial(rcbd, entries=8, across=4, reps=3),
    "complete blocks, 4 × 4": partial(rcbd, entries=4, across=4, reps=4),
    "2 × 2 factorial in four square blocks": partial(factorial, levels=2, others=2, across=2),
    "2 × 3 factorial in four blocks": partial(factorial, levels=2, others=3, across=3),
}
CASES = {
    "completely randomized": Case(crd, {"design": "crd"}, given=_PLACES),
    **{name: Case(own, {"design": "rcbd"}) for name, own in _COMPLETE.items()},
    "2 × 3 factorial, no places": Case(
        _COMPLETE["2 × 3 factorial in four blocks"], {"design": "rcbd"}, given=("replicate",)
    ),
    "Latin square of 4": Case(
        partial(latin_square, side=4), {"design": "latin_square"}, (("row",), ("col",)), _PLACES
    ),
    "incomplete blocks": Case(
        partial(rcbd, entries=16, across=4, reps=3),
        {"design": "incomplete_blocks"},
        (("block",),),
        _WITH_BLOCKS,
    ),
    "row-column": Case(
        partial(rcbd, entries=16, across=4, reps=3), {"design": "row_column"}, (("row",), ("col",))
    ),
    "augmented": Case(augmented, {"design": "augmented"}, (("block",),), (*_PLACES, "block")),
    "split plot": Case(partial(split_plot, wholes=3, within=4, across=4), _SPLIT, _A),
    "split plot, 2 × 2": Case(partial(split_plot, wholes=2, within=2, across=2), _SPLIT, _A),
    "split plot, round the end of a row": Case(
        partial(split_plot, wholes=2, within=6, across=4), _SPLIT, _A
    ),
    "split plot, no places": Case(
        partial(split_plot, wholes=3, within=4, across=4), _SPLIT, _A, ("replicate",)
    ),
    "split plot, no replicates": Case(
        split_plot_without_replicates, _SPLIT, (("block",),), _PLACES
    ),
    "split-split plot": Case(
        split_split_plot, {"design": "split_split_plot"}, (("a",), ("a", "b"))
    ),
    "strip plot": Case(strip_plot, {"design": "strip_plot"}, (("a",), ("b",))),
    "four trees to a plot": Case(four_tree_plots, {"strata": [["a"]]}, _A),
}
