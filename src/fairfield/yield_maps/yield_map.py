"""What is known of a yield map before it is cleaned, and what is made of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from fairfield.shared.arrays import Floats, Mask
from fairfield.shared.domains.shapes import Shape, ring_table
from fairfield.shared.domains.table import run_table
from fairfield.shared.georeference import Georeference
from fairfield.shared.placed import Book, Placed
from fairfield.yield_maps.machinery import Machinery
from fairfield.yield_maps.treatment_maps import TreatmentMap

_RECORD_TYPES = {"line": "int64", **dict.fromkeys(("x", "y", "value"), "float64"), "removed": "str"}
_COVERAGE_TYPES = {"plot_id": "str", "treatment": "str", "records": "int64", "counted": "int64"}
_COVERAGE_TYPES |= {"used": "bool"}


@dataclass(frozen=True)
class Flow:
    """A monitor's flow of grain, from the column ``header``, that is to be made a yield.

    Without a ``unit``, the ``factor`` converts it. ``by_distance`` says that the user has named a
    column of the distance travelled.
    """

    header: str
    unit: str | None = None
    factor: float = 1.0
    by_distance: bool = False


@dataclass(frozen=True)
class Harvesting:
    """What the user says of the machines and of the cleaning. What is None is found from the map.

    Attributes:
        metre: The length of a metre, in the unit of the places and of every length here.
        swath, applicator: The widths of the combine's header and of the spreader or drill.
        pass_angle: The direction of the passes, in degrees anticlockwise from x.
        straight: Whether the passes are to be taken as straight, even if they curve.
        smoothing: The shortest strip.
        delay: Of the grain, as a length.
        level: Whether to level the combines, where a column tells them apart.
        filters: Those thresholds of ``Filters`` that are known.
    """

    metre: float = 1.0
    swath: float | None = None
    applicator: float | None = None
    pass_angle: float | None = None
    straight: bool = False
    smoothing: float | None = None
    flow: Flow | None = None
    delay: float | None = None
    level: bool = True
    filters: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class YieldMap:
    """A combine's ``records`` by line, in an x and y that lead to the data's own by ``ground``.

    The ``boundary``, the ``guidance`` line and the map of what was ``applied`` are in the same x
    and y. A trial that we planned has its ``book``.
    """

    records: pd.DataFrame
    ground: Georeference
    harvesting: Harvesting
    boundary: Shape | None = None
    guidance: Floats | None = None
    applied: TreatmentMap | None = None
    book: Book | None = None

    @property
    def has_a_direction(self) -> bool:
        """Whether the user says how the passes run."""
        told = self.harvesting
        return self.guidance is not None or told.straight or told.pass_angle is not None


@dataclass(frozen=True)
class GatheredMap:
    """The units or plots that are ``placed``, and the ``records`` with why any was removed.

    A map to plan on has, by [row, col], the ``land`` that strips can use. Its ``edge`` is in the
    data's own coordinates, and has holes where no crop grew. A trial's map has neither, but the
    ``coverage`` of each plot.
    """

    placed: Placed
    records: pd.DataFrame
    machinery: Machinery = field(default_factory=Machinery)
    land: Mask | None = None
    edge: Shape | None = None
    coverage: pd.DataFrame | None = None


def yield_map_tables(gathered: GatheredMap | None) -> dict[str, pd.DataFrame]:
    """Return the tables that only a yield map fills."""
    records = gathered.records if gathered else pd.DataFrame(columns=list(_RECORD_TYPES))
    types = _RECORD_TYPES | dict.fromkeys(records.filter(["season", "treatment"]), "str")
    coverage = gathered.coverage if gathered else None
    coverage = pd.DataFrame(columns=list(_COVERAGE_TYPES)) if coverage is None else coverage
    return {
        "yield_records": records[list(types)].astype(types).reset_index(drop=True),
        "plot_coverage": coverage.astype(_COVERAGE_TYPES).reset_index(drop=True),
        "strip_land": run_table(gathered.land if gathered else None),
        "field_edge": ring_table(gathered.edge if gathered else None),
    }
