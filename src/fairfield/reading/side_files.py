"""The files that go with a data file: those that its format needs, and those that keys name."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

SIDE_KEYS = ("boundary", "field_book", "guidance", "sample_sheet", "strata", "trial_map")

SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
SHAPEFILE_MARK = b"\x00\x00\x27\x0a"
# By the signature of the file. A suffix follows the stem, or the whole name if it starts with +.
_BESIDE = {
    SHAPEFILE_MARK: SHAPEFILE_PARTS,
    **dict.fromkeys((b"II", b"MM"), ("+.msk", "+.aux.xml", ".prj", ".tfw", ".wld")),
    **dict.fromkeys((b"ncols", b"NCOLS", b"\xef\xbb\xbfn"), ("+.msk", "+.aux.xml", ".prj")),
}


def companions(path: Path) -> dict[str, Path]:
    """Find a file's companions, by suffix in lower case whatever the case on the disk."""
    with path.open("rb") as file:
        head = file.read(64).lstrip()
    suffixes = next((own for mark, own in _BESIDE.items() if head.startswith(mark)), ())
    found = {}
    for suffix in suffixes:
        stem, ending = (path.name, suffix[1:]) if suffix[0] == "+" else (path.stem, suffix)
        names = (path.with_name(stem + spelling) for spelling in (ending, ending.upper()))
        if beside := next((each for each in names if each.is_file() and each != path), None):
            found[ending] = beside
    return found


class SideFiles(NamedTuple):
    """The files that a dataset names beside its data. ``seasons`` are those after the first."""

    boundary: Path | None = None
    field_book: Path | None = None
    guidance: Path | None = None
    seasons: tuple[Path, ...] = ()
    sample_sheet: Path | None = None
    strata: Path | None = None
    at: Path | None = None
    trial_map: Path | None = None

    @property
    def texts(self) -> list[str]:
        """Each path as text, empty for a file that is absent. An empty one ends the seasons."""
        later = ["", *self[4:]] if any(self[4:]) else []
        return [str(file or "") for file in (*self[:3], *self.seasons, *later)]

    @classmethod
    def of_texts(cls, texts: Sequence[str]) -> "SideFiles":
        boundary, book, line, *rest = (Path(text) if text else None for text in [*texts, *[""] * 4])
        end = rest.index(None)
        later: dict[str, Any] = dict(zip(cls._fields[4:], rest[end + 1 :], strict=False))
        return cls(boundary, book, line, tuple(filter(None, rest[:end])))._replace(**later)
