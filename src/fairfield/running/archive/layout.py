"""What an archive holds and where, and how large it may be."""

import re
import stat
from collections.abc import Mapping, Sequence
from pathlib import PurePosixPath
from typing import Any
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipInfo

import yaml

from fairfield.shared import limits

ARCHIVE, CRATE = "archive.zip", "ro-crate-metadata.json"
RESULTS, DATA, CONFIG, REQUIREMENTS = "results", "data", "config.yaml", "requirements.txt"


def stays_inside(name: str) -> bool:
    """Say whether a name is a plain relative path, on every system.

    >>> [stays_inside(n) for n in ("data/a.csv", "../a", "/a", "C:/a", "a\\\\..\\\\b", "a/./b")]
    [True, False, False, False, False, False]
    """
    parts = name.split("/")
    odd = re.search(r"[\\\x00-\x1f]|(^|/)[A-Za-z]:", name)
    return (
        not odd
        and all(part.strip(". ") for part in parts)
        and not PurePosixPath(name).is_absolute()
    )


def objection(members: Sequence[ZipInfo], packed_bytes: int) -> str:
    """Return why these members of a zip of this size must not be unpacked; or nothing."""
    if len(members) > limits.ARCHIVE_FILES:
        return f"it has {len(members):,} files, and the limit is {limits.ARCHIVE_FILES:,}"
    names: set[str] = set()
    for member in members:
        name, kind = member.orig_filename.removesuffix("/"), stat.S_IFMT(member.external_attr >> 16)
        if not stays_inside(name):
            return f"the name {name!r} would lead out of its folder"
        if kind not in (0, stat.S_IFREG, stat.S_IFDIR):
            return f"{name!r} is a link or a device"
        if member.flag_bits & 1 or member.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
            return f"{name!r} is encrypted, or packed in another way than Deflate"
        if member.file_size > limits.FILE_BYTES:
            return (
                f"{name!r} has {member.file_size:,} bytes, and the limit is {limits.FILE_BYTES:,}"
            )
        if name in names:
            return f"it has {name!r} twice"
        names.add(name)
    total = sum(member.file_size for member in members)
    most = min(
        max(limits.ARCHIVE_GROWTH * packed_bytes, limits.ANY_ARCHIVE_BYTES), limits.ARCHIVE_BYTES
    )
    if total > most:
        return f"it unpacks to {total:,} bytes, and the limit for a zip of its size is {most:,}"
    return ""


def config_text(manifest: Mapping[str, Any]) -> str:
    """Return the config of a run as YAML, or "" if its version did not record it."""
    given = manifest["plan"].get("config")
    return yaml.safe_dump(given, allow_unicode=True, sort_keys=False) if given else ""
