"""Where the Snakefile and its companions are, and a fingerprint of all the code."""

import hashlib
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]


def workflow_root() -> Path:
    """Return the checkout when running from one, and otherwise the copy in the wheel."""
    checkout = _PACKAGE.parents[1]
    in_checkout = _PACKAGE.parent.name == "src" and (checkout / "Snakefile").is_file()
    return checkout if in_checkout else _PACKAGE / "bundle"


@cache
def code_fingerprint() -> str:
    """Return a checksum of all the source files, since Snakemake does not see into modules."""
    digest = hashlib.sha256()
    for root in (_PACKAGE, workflow_root() / "scripts"):
        names = sorted(path.relative_to(root) for path in root.rglob("*.*"))
        for name in names:
            if (
                name.suffix in (".py", ".jinja", ".css", ".js", ".toml")
                and name.parts[0] != "bundle"
            ):
                digest.update(name.as_posix().encode() + b"\0" + (root / name).read_bytes())
    return digest.hexdigest()
