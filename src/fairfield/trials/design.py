"""The interface of a trial design. Each module of ``designs`` implements it."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fairfield.shared.arrays import Floats, Integers
from fairfield.trials.brief import Brief
from fairfield.trials.precision import Strata, Tile
from fairfield.trials.spaces import GridShape, Spaces, roomy_rectangles

MAX_REPLICATIONS = 1000
FILLER = -1


@dataclass(frozen=True)
class Allocation:
    """The treatment (or ``FILLER``) of each space, and any incomplete block within its tile."""

    treatment: Integers
    block: Integers | None = None


@dataclass(frozen=True)
class TrialGround:
    """The ``spaces`` of a trial, in tiles of one ``shape``, and the covariance of their plots.

    ``covariance`` gives that among some of the spaces. Tiles that are not ``in_field`` lie on a
    plain rectangle.
    """

    spaces: Spaces
    shape: GridShape
    in_field: bool
    tile: Callable[[], Tile]
    covariance: Callable[[Spaces], Floats]


class Design(ABC):
    """An experimental design. ``name`` is used in the config, and ``label`` in reports.

    A trial is laid on the ground in tiles, and by default a tile is one whole replication. `best`
    tries those with a ``rank``, from the lowest. A ``textbook`` design has tables under a plain
    brief, a ``spatial`` one is always analysed by that model, and an ``optimized`` one searches
    for its layout.
    """

    name: str
    label: str
    rank: int | None = None
    textbook = False
    blocked = True
    spatial = False
    optimized = False

    def objection(self, brief: Brief) -> str:
        """Say why this design cannot meet the brief and what could, or return "" if it can."""
        count = brief.replications or 2
        if count < 2 or count % 1:
            return (
                f"`design.layout: {self.name}` has every treatment in each of 2 or more whole "
                f"replications, and not {count:g}. Give {max(round(count), 2)}; for fewer than 2, "
                "choose `augmented` or `p_rep`."
            )
        return ""

    def suits(self, brief: Brief, strips: bool) -> bool:
        """Return whether `layout: best` should try this design."""
        return self.rank is not None and not self.objection(brief)

    def counts(self, brief: Brief) -> np.ndarray:
        """Return the numbers of replications that this design can have."""
        return np.arange(2, MAX_REPLICATIONS + 1)

    def in_a_tile(self, brief: Brief) -> Integers:
        """Return the number of plots that each treatment has in one tile."""
        return np.ones(brief.treatments, int)

    def tile_count(self, replications: ArrayLike, brief: Brief) -> np.ndarray:
        return np.asarray(replications)

    def shapes(self, brief: Brief, strips: bool) -> list[GridShape]:
        """List the possible shapes of a tile.

        Strips lie side by side, so that a machine drives the whole length of a tile on one strip.
        """
        plots = int(self.in_a_tile(brief).sum())
        return [(plots, 1)] if strips else roomy_rectangles(plots)

    def error_df(self, replications: ArrayLike, treatments: int) -> Floats:
        """Return the error degrees of freedom.

        Incomplete blocks, or a spatial model, use about a quarter of those of complete blocks.
        """
        return np.maximum(0.75 * (np.atleast_1d(replications) - 1.0) * (treatments - 1), 1)

    def strata(self, tile: Tile, brief: Brief) -> Strata:
        """Return the error strata of this design's own analysis."""
        return tile.whole

    @abstractmethod
    def arranged(
        self, ground: TrialGround, brief: Brief, draws: np.random.Generator
    ) -> Allocation: ...

    @abstractmethod
    def instructions(self, treatments: int, shape: GridShape | None, strips: bool) -> str:
        """Say in a sentence how to lay the trial out. ``shape`` is None if no tile fits."""
