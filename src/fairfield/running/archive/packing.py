"""Writing an archive. It holds no time and no path of this machine."""

import hashlib
import shutil
import stat
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path, PurePath
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from fairfield.running import audit
from fairfield.running.archive import layout
from fairfield.running.archive.crate import Listed, crate_of
from fairfield.running.plan import RunPlan
from fairfield.shared.errors import InputError, listed
from fairfield.storage.files import json_bytes
from fairfield.storage.manifest import MANIFEST, files_read, with_paths

_UNIX = 3


def pack(results: Path, manifest: dict, target: Path) -> list[str]:
    """Write the archive of a run to ``target``, and return the names of the data files in it."""
    _refuse_altered(results, manifest)
    found = audit.data_files(results, manifest, "archive")
    checksums = {data["path"]: data["sha256"] for _, data in files_read(manifest)}
    # Old trials in files of one name are named by their folders.
    pools = any(own.pools for own in RunPlan.model_validate(manifest["plan"]).series.values())
    names = _names_of(checksums, keeps_folders=pools)
    urls = _pinned(manifest)
    portable = with_paths(manifest, names)
    _unpin(portable, {checksums[path]: name for path, name in names.items()})
    texts = {
        layout.CONFIG: layout.config_text(portable).encode(),
        layout.REQUIREMENTS: _requirements(manifest).encode(),
        f"{layout.RESULTS}/{MANIFEST}": json_bytes(portable),
    }
    contents: dict[str, Path | bytes] = {name: text for name, text in texts.items() if text}
    files = {n: Listed(hashlib.sha256(t).hexdigest(), len(t)) for n, t in texts.items() if t}
    for path, name in names.items():
        contents[name] = found[path]
        files[name] = Listed(
            checksums[path], found[path].stat().st_size, urls.get(checksums[path], "")
        )
    for name, entry in manifest["files"].items():
        contents[inside := f"{layout.RESULTS}/{name}"] = results / name
        files[inside] = Listed(entry["sha256"], (results / name).stat().st_size)
    crate = json_bytes(crate_of(manifest, dict(sorted(files.items()))))
    _write(target, {layout.CRATE: crate} | dict(sorted(contents.items())))
    return list(names.values())


def _refuse_altered(results: Path, manifest: dict) -> None:
    if problems := audit.file_problems(results, manifest):
        told = listed([f"{name} ({how})" for name, how in problems.items()], 3)
        raise InputError(
            f"{results} is not as its run left it, so it is not archived: {told}. Run the analysis "
            "again with `-- --forceall`, which sets your own edits aside."
        )


def _names_of(paths: Iterable[str], keeps_folders: bool) -> dict[str, str]:
    """Name each file in the archive. Like names of several folders get a numbered folder each.

    The parts of a shapefile or a raster thereby stay together.
    """
    folders: dict[str, dict[PurePath, None]] = defaultdict(dict)
    stems = {path: PurePath(path).name.casefold().partition(".")[0] for path in paths}
    for path, stem in stems.items():
        folders[stem][PurePath(path).parent] = None
    names = {}
    for path, stem in stems.items():
        file, alike = PurePath(path), list(folders[stem])
        within = [str(alike.index(file.parent) + 1), file.parent.name * keeps_folders]
        names[path] = "/".join(filter(None, [layout.DATA, *within * (len(alike) > 1), file.name]))
    return names


def _unpin(manifest: dict, names: Mapping[str, str]) -> None:
    """Give each dataset the path of its file, by its checksum, in place of a URL."""
    datasets = manifest["plan"].get("config", {}).get("datasets", {})
    for name, keys in datasets.items():
        if keys.get("url"):
            renamed = {"path" if key == "url" else key: own for key, own in keys.items()}
            datasets[name] = renamed | {"path": names[keys["sha256"].lower()]}


def _pinned(manifest: dict) -> dict[str, str]:
    """Return the URL of each file that was downloaded, by its checksum."""
    datasets = manifest["plan"].get("config", {}).get("datasets", {}).values()
    return {own["sha256"].lower(): own["url"] for own in datasets if own.get("url")}


def _requirements(manifest: dict) -> str:
    packages = dict(manifest["packages"])
    head = f"# With Python {packages.pop('python')}, and {audit.maker_of(manifest)}.\n"
    pinned = {"fairfield": manifest["fairfield"]} | packages
    return head + "".join(f"{name}=={version}\n" for name, version in pinned.items() if version)


def _write(target: Path, contents: Mapping[str, Path | bytes]) -> None:
    with ZipFile(target, "w") as archive:
        for name, content in contents.items():
            member = ZipInfo(name)
            member.compress_type, member.create_system = ZIP_DEFLATED, _UNIX
            member.external_attr = (stat.S_IFREG | 0o644) << 16
            if isinstance(content, bytes):
                archive.writestr(member, content)
                continue
            member.file_size = content.stat().st_size
            with content.open("rb") as source, archive.open(member, "w") as packed:
                shutil.copyfileobj(source, packed)
    if problem := layout.objection(archive.infolist(), target.stat().st_size):
        raise InputError(
            f"`verify` would refuse this archive, since {problem}. Rename or leave out that "
            "dataset."
        )
