"""What a design of trials is. Each module of ``designs`` is one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fairfield.geostatistics.models.variogram import Variogram
from fairfield.plot_size.candidates import Candidates
from fairfield.shared.arrays import Floats, Integers
from fairfield.shared.domains.room import Room
from fairfield.shared.field import Field
from fairfield.trials.brief import Brief

Shape = tuple[int, int]


@dataclass(frozen=True)
class Site:
    """The land that a trial is planned for, and how it varies."""

    field: Field
    room: Room
    model: Variogram


@dataclass(frozen=True)
class Blocking:
    """Those candidate plots that a design can lay out, known by their ``places`` among all.

    Each has a block of ``block_x`` × ``block_y`` plots, or NaN for none; the ``spaces`` that one
    replication takes, spare ones too; and the variance of the trial's error.
    """

    places: Integers
    block_x: Floats
    block_y: Floats
    spaces: Floats
    error_variance: Floats


class Design(ABC):
    """``name`` is that of the config, and ``label`` that of a report.

    A trial is laid on the ground in tiles. In a ``blocked`` design a tile is a replication, and
    otherwise it is one plot.
    """

    name: str
    label: str
    blocked: bool

    @abstractmethod
    def objection(self, brief: Brief) -> str:
        """Why no trial of this design can meet the brief, and the mend; empty if one can."""

    @abstractmethod
    def error_freedom(self, replications: ArrayLike, treatments: int) -> Floats: ...

    @abstractmethod
    def blocking(self, plots: Candidates, site: Site, brief: Brief) -> Blocking: ...

    @abstractmethod
    def tiles(self, brief: Brief, field: Field) -> list[Shape]:
        """The shapes, in plots, that a tile may have."""

    @abstractmethod
    def randomized(
        self, tiles: int, spaces: int, treatments: int, draws: np.random.Generator
    ) -> Integers:
        """The treatment in each space, tile by tile. A number past the last marks a spare space."""

    @abstractmethod
    def instructions(self, treatments: int, block: Shape | None, strips: bool) -> str:
        """How to lay it out, in a sentence. There is no ``block`` if none fits the field."""

    def tiles_a_replication(self, treatments: int) -> int:
        return 1 if self.blocked else treatments
