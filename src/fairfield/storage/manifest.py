"""Opening the manifest of a results folder."""

import json
from pathlib import Path

from fairfield.shared.errors import InputError
from fairfield.storage.files import FORMAT_VERSION

MANIFEST = "manifest.json"


def purpose_in(manifest: dict, dataset: str) -> str:
    """Return the purpose that a dataset was run for. The first release knew only trials."""
    return manifest["plan"]["series"][dataset].get("purpose", "trial")


def read_manifest(results: Path) -> dict:
    path = results / MANIFEST
    try:
        manifest = json.loads(path.read_bytes())
        newer = manifest["format_version"] > FORMAT_VERSION
        names = [*manifest["files"], *manifest["jobs"], *manifest["plan"]["order"]]
    except OSError:
        raise InputError(
            f"{results} has no {MANIFEST}. Give the folder of a finished run."
        ) from None
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path} is damaged. Restore it, or delete it and run again.") from None
    if newer:
        raise InputError(
            f"{path} is of a later format than this fairfield knows. Upgrade fairfield."
        )
    if any(Path(name).is_absolute() or ".." in Path(name).parts for name in names):
        raise InputError(f"{path} names files outside its folder. Restore it.")
    return manifest
