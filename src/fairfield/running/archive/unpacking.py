"""Opening an archive that anyone may have made. Nothing is executed, and nothing is fetched."""

import re
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple
from zipfile import BadZipFile, ZipFile

import yaml

from fairfield.config.yaml_text import Document
from fairfield.running.archive import layout
from fairfield.running.archive.crate import checksums_in
from fairfield.running.plan import RunPlan
from fairfield.shared import limits
from fairfield.shared.checksums import checksum
from fairfield.shared.errors import InputError
from fairfield.storage.manifest import MANIFEST, files_read, read_manifest

_MANIFEST = f"{layout.RESULTS}/{MANIFEST}"


class Unpacked(NamedTuple):
    """An archive's ``results``, the ``problems`` of its files, and any ``unlisted`` ones."""

    results: Path
    problems: dict[str, str]
    unlisted: list[str]


@contextmanager
def unpacked(archive: Path) -> Iterator[Unpacked]:
    """Unpack the files that the crate lists into a temporary folder, and check them against it."""
    with tempfile.TemporaryDirectory(prefix="fairfield-") as scratch:
        folder = Path(scratch).resolve()
        try:
            checksums, problems, unlisted = _unpack(archive, folder)
        except (BadZipFile, NotImplementedError, UnicodeDecodeError):
            raise InputError(
                f"{archive} is not a whole zip. Give a results folder, or an archive that "
                "`fairfield export --format archive` wrote."
            ) from None
        if not problems:
            problems = _against_the_manifest(archive, folder, checksums)
        yield Unpacked(folder / layout.RESULTS, problems, unlisted)


def _unpack(archive: Path, folder: Path) -> tuple[dict[str, str], dict[str, str], list[str]]:
    with ZipFile(archive) as packed:
        if problem := layout.objection(packed.infolist(), archive.stat().st_size):
            raise InputError(f"{archive} is not unpacked, since {problem}. Ask for it anew.")
        members = {member.filename: member for member in packed.infolist() if not member.is_dir()}
        checksums, problems = _listed_in(packed, archive), {}
        needed = sum(members[name].file_size for name in members.keys() & checksums)
        if needed > shutil.disk_usage(folder).free:
            raise InputError(
                f"{archive} unpacks to {needed:,} bytes, more than is free in {folder.parent}. Set "
                "TMPDIR to a larger disk."
            )
        for name, expected in checksums.items():
            if name not in members:
                problems[name] = "missing"
            elif not _extracted(packed, name, folder) or checksum(folder / name) != expected:
                problems[name] = "changed: it is not the file that was archived"
    unlisted = [name for name in members if name not in checksums and name != layout.CRATE]
    return checksums, problems, unlisted


def _listed_in(packed: ZipFile, archive: Path) -> dict[str, str]:
    try:
        with packed.open(layout.CRATE) as crate:
            checksums = checksums_in(crate.read(limits.TEXT_BYTES))
    except (KeyError, ValueError, zlib.error, EOFError):
        checksums = {}
    if _MANIFEST not in checksums:
        raise InputError(
            f"{archive} has no {layout.CRATE} that lists {_MANIFEST}. Give an archive that "
            "`fairfield export --format archive` wrote."
        )
    return checksums


def _extracted(packed: ZipFile, name: str, folder: Path) -> bool:
    """Write one member, and say whether it was whole. zipfile stops at its declared size."""
    try:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        with packed.open(name) as source, (folder / name).open("xb") as target:
            shutil.copyfileobj(source, target)
    except (BadZipFile, zlib.error, EOFError, FileExistsError, NotADirectoryError):
        return False
    return True


def _against_the_manifest(archive: Path, folder: Path, checksums: dict[str, str]) -> dict[str, str]:
    """Check the data and the config, and refuse a manifest that reaches beyond the archive."""
    try:
        manifest = read_manifest(folder / layout.RESULTS, as_written=True)
        plan, read = RunPlan.model_validate(manifest["plan"]), files_read(manifest)
        for name in plan.names:
            if not layout.stays_inside(name) or re.search(r"[/{}]", name):
                raise ValueError(name)
        paths = [*plan.paths, *(data["path"] for _, data in read)]
        outside = [
            p for p in paths if not (layout.stays_inside(p) and p.startswith(f"{layout.DATA}/"))
        ]
        outside += [name for name in manifest["files"] if not layout.stays_inside(name)]
    except InputError as error:
        raise InputError(str(error).replace(str(folder), str(archive))) from None
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(
            f"the manifest in {archive} is damaged. Ask for the archive anew."
        ) from None
    if outside:
        raise InputError(
            f"the manifest in {archive} names {outside[0]!r}, outside it. Ask for the archive anew."
        )
    problems = {path: "missing" for path in paths if path not in checksums}
    for _, data in read:
        if checksums.get(data["path"], data["sha256"]) != data["sha256"]:
            problems[data["path"]] = "changed: it is not the file that the run read"
    if (given := manifest["plan"].get("config")) and _config_in(folder) != given:
        problems[layout.CONFIG] = "changed: it is not the config that the manifest records"
    return problems


def _config_in(folder: Path) -> object:
    try:
        with (folder / layout.CONFIG).open("rb") as file:
            text = file.read(limits.CONFIG_BYTES).decode()
        # Older PyYAML expands merges without limit. A Document limits them, but reads no numbers.
        Document(text, layout.CONFIG)
        return yaml.safe_load(text)
    except (InputError, OSError, ValueError, RecursionError, yaml.YAMLError):
        return None
