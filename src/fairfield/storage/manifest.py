"""Opening the manifest of a results folder."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from fairfield.shared.errors import InputError
from fairfield.storage.files import FORMAT_VERSION

MANIFEST = "manifest.json"


def purpose_in(manifest: dict, dataset: str) -> str:
    """Return the purpose that a dataset was run for. The first release knew only trials."""
    return manifest["plan"]["series"][dataset].get("purpose", "trial")


def with_paths(manifest: dict, moved: Mapping[str, str]) -> dict:
    """Return a copy of a manifest in which some of the files that were read have other paths."""

    def renamed(content: Any) -> Any:
        if isinstance(content, dict):
            return {moved.get(key, key): renamed(own) for key, own in content.items()}
        if isinstance(content, list):
            return list(map(renamed, content))
        return moved.get(content, content) if isinstance(content, str) else content

    def within(section: dict, *keys: str) -> dict:
        return section | {key: renamed(section[key]) for key in keys if key in section}

    plan = within(manifest["plan"], "files", "beside", "boundaries", "companions", "config")
    return within(manifest, "data", "companions") | {"plan": plan}


def files_read(manifest: dict) -> list[tuple[str, dict]]:
    """List each dataset with the path and checksum of each file that it reads."""
    others = manifest.get("companions", {}).items()
    return [
        *manifest["data"].items(),
        *((name, {"path": p, "sha256": sha}) for name, own in others for p, sha in own.items()),
    ]


def _check_entries(manifest: dict) -> None:
    """Raise a KeyError or a TypeError if the manifest lacks what an audit looks up."""
    texts = [manifest["code"], manifest["fairfield"], manifest["packages"]["python"]]
    texts += [failure["cause"] for failure in manifest["failed"].values()]
    texts += [own["sha256"] for _, own in files_read(manifest)]
    for entry in manifest["files"].values():
        texts += [entry["sha256"], *manifest["jobs"][entry["job"]]["inputs"].values()]
    if not all(isinstance(text, str) for text in texts) or "datasets" not in manifest["config"]:
        raise TypeError


def read_manifest(results: Path, as_written: bool = False) -> dict:
    """Read a manifest. That of an archive gives its data's paths from the folder above it."""
    path = results / MANIFEST
    try:
        manifest = json.loads(path.read_bytes())
        newer = manifest["format_version"] > FORMAT_VERSION
        names = [*manifest["files"], *manifest["jobs"], *manifest["plan"]["order"]]
        _check_entries(manifest)
        within = {own["path"] for _, own in files_read(manifest) if own["path"].startswith("data/")}
    except OSError:
        raise InputError(
            f"{results} has no {MANIFEST}. Give the folder of a finished run."
        ) from None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path} is damaged. Restore it, or delete it and run again.") from None
    if newer:
        raise InputError(
            f"{path} is of a later format than this fairfield knows. Upgrade fairfield."
        )
    if any(Path(name).is_absolute() or ".." in Path(name).parts for name in names):
        raise InputError(f"{path} names files outside its folder. Restore it.")
    if as_written or not within:
        return manifest
    return with_paths(manifest, {own: str(results.resolve().parent / own) for own in within})
