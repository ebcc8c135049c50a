"""The description of an archive as an RO-Crate, version 1.1."""

import json
import os
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import PurePosixPath
from typing import Any, NamedTuple
from urllib.parse import quote, unquote

from fairfield.running.archive.layout import CONFIG, CRATE, DATA, REQUIREMENTS, RESULTS
from fairfield.shared.errors import InputError, listed

_SPECIFICATION = "https://w3id.org/ro/crate/1.1"
_FORMATS = {
    ".parquet": "application/vnd.apache.parquet",
    ".csv": "text/csv",
    ".html": "text/html",
    ".json": "application/json",
    ".svg": "image/svg+xml",
    ".png": "image/png",
    ".txt": "text/plain",
    ".yaml": "application/yaml",
}
# The format needs a date, and the same results must give the same bytes.
_NO_DATE = "1980-01-01"


class Listed(NamedTuple):
    """A file of the archive: its checksum, its size in bytes, and any URL that it came from."""

    sha256: str
    size: int
    url: str = ""


def crate_of(manifest: Mapping[str, Any], files: Mapping[str, Listed]) -> dict:
    inputs = [name for name in files if name == CONFIG or name.startswith(f"{DATA}/")]
    results = [name for name in files if name.startswith(f"{RESULTS}/")]
    date, names = _date(), [*manifest["plan"]["order"], *manifest["plan"].get("studies", {})]
    description = (
        "The data, the config, the package versions and the results of an analysis. Check and "
        "rerun it with `fairfield verify ARCHIVE.zip --rerun`."
    )
    entities = [
        {
            "@id": CRATE,
            "@type": "CreativeWork",
            "conformsTo": {"@id": _SPECIFICATION},
            "about": {"@id": "./"},
        },
        {
            "@id": "./",
            "@type": "Dataset",
            "name": f"fairfield analysis of {listed(names, 5)}",
            "description": description + " Its date is a placeholder." * (date == _NO_DATE),
            "datePublished": date,
            "license": "No licence is stated. Ask whoever published this archive.",
            "hasPart": _links(list(files)),
            "mentions": {"@id": "#run"},
        },
        {
            "@id": "#run",
            "@type": "CreateAction",
            "name": "fairfield run",
            "instrument": {"@id": "#fairfield"},
            "object": _links(inputs),
            "result": _links(results),
        },
        {
            "@id": "#fairfield",
            "@type": "SoftwareApplication",
            "name": "fairfield",
            "version": manifest["fairfield"],
            "identifier": manifest["code"],
            "softwareRequirements": {"@id": REQUIREMENTS},
        },
        *(_file(name, own) for name, own in files.items()),
    ]
    checksum = {"sha256": "https://w3id.org/ro/terms/workflow-run#sha256"}
    return {"@context": [f"{_SPECIFICATION}/context", checksum], "@graph": entities}


def _date() -> str:
    if not (seconds := os.environ.get("SOURCE_DATE_EPOCH")):
        return _NO_DATE
    try:
        return datetime.fromtimestamp(int(seconds), UTC).date().isoformat()
    except (ValueError, OverflowError, OSError):
        raise InputError(
            "SOURCE_DATE_EPOCH must be the seconds since 1970. Correct or unset it."
        ) from None


def _links(names: list[str]) -> list[dict[str, str]]:
    return [{"@id": quote(name)} for name in names]


def _file(name: str, own: Listed) -> dict[str, str]:
    entity = {"@id": quote(name), "@type": "File", "name": PurePosixPath(name).name}
    entity |= {"contentSize": str(own.size), "sha256": own.sha256}
    further = {"encodingFormat": _FORMATS.get(PurePosixPath(name).suffix), "contentUrl": own.url}
    return entity | {key: value for key, value in further.items() if value}


def checksums_in(crate: bytes) -> dict[str, str]:
    """Return the checksum of each file that a crate lists. Raises a ValueError if it is damaged."""
    try:
        files = [entity for entity in json.loads(crate)["@graph"] if "sha256" in entity]
        return {unquote(entity["@id"]): entity["sha256"] for entity in files}
    except (KeyError, TypeError, RecursionError) as error:
        raise ValueError from error
