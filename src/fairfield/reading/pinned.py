"""Finding a dataset's file, downloading it if need be, and checking that it is the right one."""

import os
import time
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import unquote, urlsplit

from platformdirs import user_cache_path

from fairfield.shared import limits
from fairfield.shared.checksums import checksum
from fairfield.shared.errors import InputError, suggestion

DATA_DIR = "FAIRFIELD_DATA_DIR"
# Seconds before each further try of a download.
_WAITS = (1, 3, 9)
_TRANSIENT_STATUSES = (408, 425, 429, 500, 502, 503, 504)


def local_file(path: str, folder: Path, sha256: str | None, key: str = "path") -> tuple[Path, str]:
    """Return a file that is named in a config in ``folder``, and its checksum."""
    file = folder / os.path.expanduser(path)  # noqa: PTH111 - Path's raises for an unknown user
    try:
        if not file.exists() and "\\" in path:
            file = folder / path.replace("\\", "/")
        if not file.is_file():
            beside = [p.name for p in file.parent.iterdir()] if file.parent.is_dir() else []
            hint = suggestion(file.name, beside)
            raise InputError(
                f"there is no file {os.path.normpath(file)}. `{key}` is relative to the config "
                f"file. {hint if hint.startswith('Did') else 'Correct it.'}"
            )
        if file.stat().st_size > limits.FILE_BYTES:
            raise InputError(f"{file} is over {limits.FILE_BYTES:,} bytes, the limit. Split it.")
        found = checksum(file)
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}. Check the path.") from None
    if sha256 and found != sha256.lower():
        raise InputError(
            f"{file} has the checksum {found}, not the `sha256` of the config. Restore the file, "
            "or update `sha256` if the change is meant."
        )
    # A link is not followed, since the files that belong to it lie beside the link.
    return file.parent.resolve() / file.name, found


def pinned_file(url: str, sha256: str) -> Path:
    """Get the file with this checksum: from the data folder, else the cache, else the network."""
    sha256 = sha256.lower()
    name = Path(unquote(urlsplit(url).path)).name.strip(".") or "data"
    return known_file(name, sha256) or _download(url, sha256, _cached(name, sha256))


def known_file(name: str, sha256: str, places: Iterable[Path] = ()) -> Path | None:
    """Find a file with this checksum: at one of some places, in the data folder or in the cache."""
    for file in (*places, *_in_data_folder(name), _cached(name, sha256)):
        if file.is_file() and checksum(file) == sha256:
            return file.resolve()
    return None


def _cached(name: str, sha256: str) -> Path:
    return user_cache_path("fairfield") / "downloads" / sha256 / name


def _in_data_folder(name: str) -> list[Path]:
    folder = os.environ.get(DATA_DIR)
    walk = os.walk(folder) if folder else ()
    return sorted(Path(parent) / name for parent, _, files in walk if name in files)


class _TransientError(InputError):
    """A failure that is probably temporary."""


def _download(url: str, sha256: str, target: Path) -> Path:
    for wait in _WAITS:
        try:
            return _try_download(url, sha256, target)
        except _TransientError:
            time.sleep(wait)
    return _try_download(url, sha256, target)


def _try_download(url: str, sha256: str, target: Path) -> Path:
    import pooch
    import requests

    offline = f"put {target.name} with that checksum in a folder and set {DATA_DIR} to it"
    pooch.get_logger().setLevel("WARNING")
    try:
        pooch.retrieve(url, f"sha256:{sha256}", target.name, target.parent, downloader=_fetch)
    except requests.HTTPError as error:
        status = getattr(error.response, "status_code", "unknown")
        answered = f"{url} answered with status {status}"
        if status in _TRANSIENT_STATUSES:
            raise _TransientError(
                f"{answered}: the server is busy or down. Run again later, or {offline}."
            ) from None
        mend = (
            f"Download it in a browser, and {offline}" if status in (401, 403) else "Correct `url`"
        )
        raise InputError(f"{answered}. {mend}.") from None
    except requests.exceptions.ChunkedEncodingError:
        raise _TransientError(
            f"the download of {url} was cut off. Run again, or {offline}."
        ) from None
    except requests.RequestException:
        raise _TransientError(f"no connection to {url}. Check the network, or {offline}.") from None
    except InputError:
        raise
    except ValueError:
        raise InputError(
            f"the file at {url} does not have the checksum in `sha256`, and was discarded. If it "
            "was meant to change, download it, check it and update `sha256`."
        ) from None
    except OSError as error:
        raise InputError(
            f"cannot save {target}: {error.strerror}. Free it, or {offline}."
        ) from None
    return target


def _fetch(url: str, file: str, _: object) -> None:
    """Download for pooch, and stop at the limit whatever size the server has announced."""
    import requests

    too_large = InputError(
        f"the file at {url} is over {limits.FILE_BYTES:,} bytes, the limit. Check `url`, or "
        "download the file and split it."
    )
    with requests.get(url, stream=True, timeout=30) as response, Path(file).open("wb") as saved:
        response.raise_for_status()
        announced = response.headers.get("Content-Length", "")
        if announced.isdecimal() and int(announced) > limits.FILE_BYTES:
            raise too_large
        for chunk in response.iter_content(1 << 16):
            if saved.tell() + len(chunk) > limits.FILE_BYTES:
                raise too_large
            saved.write(chunk)
