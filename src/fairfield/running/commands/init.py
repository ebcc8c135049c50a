"""fairfield init: write a commented config, from a data file if one is given."""

import os
import re
import shlex
from argparse import Namespace
from pathlib import Path

from fairfield.config.loading import DEFAULT_CONFIG, load_config
from fairfield.guessing.first_look import guess
from fairfield.guessing.template import WITHOUT_DATA, config_text
from fairfield.reading.pinned import local_file
from fairfield.running.screening import make_plan
from fairfield.shared.errors import InputError


def execute(options: Namespace) -> int:
    output: Path = options.output or DEFAULT_CONFIG
    taken = InputError(f"{output} exists, and is left as it is. Choose another `--output`.")
    if os.path.lexists(output):
        raise taken
    text = _from_file(options.data_file, options, output) if options.data_file else WITHOUT_DATA
    output.parent.mkdir(parents=True, exist_ok=True)
    try:
        with output.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise taken from None
    print(f"Wrote {output}.")
    plan = make_plan(load_config(output), output.parent, observer=_describe)
    for name, failure in plan.refused.items():
        print(f"{name} needs more before it can run: {failure.cause}")
    for line in re.findall(r"^ +(\w+): .*# (?:FILL IN|CHECK): (.*)", text, re.MULTILINE):
        print("Set `{}` in it: {}.".format(*line))
    quoted = shlex.quote(str(output)) if os.name == "posix" else f'"{output}"'
    print("Then: fairfield run" + f" {quoted}" * (output != DEFAULT_CONFIG))
    return 0


def _from_file(given: Path, options: Namespace, output: Path) -> str:
    file, _ = local_file(str(given), Path(), None)
    found = guess(file, options.sheet, options.layer)
    name = re.sub(r"(\.\w{2,7})?(\.gz)?$", "", given.name, count=1)
    name = re.sub(r"[^\w.-]+", "_", name).strip("._")[:30] or "trial"
    folder = output.parent.resolve()
    # On Windows no relative path leads to another drive.
    path = Path(os.path.relpath(file, folder) if file.drive == folder.drive else file).as_posix()
    return config_text(name, {"path": path} | found.keys, found.others, found.entries)


def _describe(name: str, description: str, _: list[str]) -> None:
    print(f"{name}: {description}")
