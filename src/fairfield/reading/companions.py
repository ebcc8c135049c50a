"""The files beside a data file that belong to it."""

from pathlib import Path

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
