"""Which coordinate system holds, where the config, the data and the boundary may each name one.

The config overrides the data file. A boundary keeps its own system, and data that have none take it
if they then lie on the boundary. A system is a name for PROJ, and empty for plain lengths.
"""

from fairfield.keys.area import AreaKeys
from fairfield.keys.source import Source
from fairfield.shared.georeference import WGS84
from fairfield.shared.lengths import metres_in


def of_data(source: AreaKeys, in_file: str) -> str:
    return source.crs or (WGS84 if source.coordinates == "degrees" else in_file)


def of_points(source: AreaKeys, in_file: str) -> str:
    """Return the system of points. Unlike pixels, they can always be declared plain lengths."""
    return of_data(source, "" if source.coordinates == "lengths" else in_file)


def of_boundary(source: AreaKeys, in_file: str) -> str:
    return in_file or of_data(source, "")


def may_borrow(source: Source, of_outline: str) -> bool:
    """Return whether the data may turn out to be in their boundary's system."""
    return bool(of_outline) and source.position_keys == ("x", "y") and not source.crs


def length_unit(source: AreaKeys, otherwise: str) -> str:
    """Choose the unit of length: metres for degrees, unless another known unit is asked for."""
    return "m" if source.coordinates == "degrees" and not metres_in(otherwise) else otherwise
