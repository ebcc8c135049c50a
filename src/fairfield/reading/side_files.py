"""The files that go with a data file: those that its format needs, and those that keys name."""

from collections.abc import Sequence
from itertools import takewhile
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
    zones: Path | None = None
    covariate_maps: tuple[Path, ...] = ()
    other_samples: tuple[Path, ...] = ()

    @property
    def texts(self) -> list[str]:
        """Each path as text, empty for a file that is absent. An empty one ends a list of files."""
        files = (
            file for own in self for file in ((*own, None) if isinstance(own, tuple) else [own])
        )
        return [str(file or "") for file in files]

    @classmethod
    def of_texts(cls, texts: Sequence[str]) -> "SideFiles":
        """Undo `texts`. Those of an earlier release end early."""
        files = (Path(text) if text else None for text in texts)
        found: dict[str, Any] = {
            key: next(files, None) if default is None else tuple(takewhile(bool, files))
            for key, default in cls._field_defaults.items()
        }
        return cls(**found)
