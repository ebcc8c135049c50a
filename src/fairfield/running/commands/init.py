"""fairfield init: write a commented config, from a data file if one is given."""

import os
import re
import shlex
from argparse import Namespace
from dataclasses import replace
from pathlib import Path

from fairfield.config.folder_names import folder_name
from fairfield.config.loading import DEFAULT_CONFIG, load_config, validate_config
from fairfield.config.purposes import purpose_names
from fairfield.config.yaml_text import Document
from fairfield.guessing.first_look import guess
from fairfield.guessing.flags import check_flags_are_followed
from fairfield.guessing.guess import NETWORK, Chosen, Guess
from fairfield.guessing.template import WITHOUT_DATA, config_text
from fairfield.keys.section import OPEN
from fairfield.reading.pinned import local_file
from fairfield.running.commands.check import describe
from fairfield.running.screening import make_plan
from fairfield.shared.errors import InputError, listed, suggestion

_ROLES = ("row", "col", "x", "y", "value", "treatment")


def execute(options: Namespace) -> int:
    output: Path = options.output or DEFAULT_CONFIG
    taken = InputError(f"{output} exists, and is left as it is. Choose another `--output`.")
    if os.path.lexists(output):
        raise taken
    if options.purpose not in (None, *purpose_names()):
        hint = suggestion(options.purpose, purpose_names())
        raise InputError(f"`--purpose`: there is no purpose '{options.purpose}'. {hint}")
    guesses, text = _from_files(options, output) if options.data_file else _from_nothing(options)
    is_open = f'"{OPEN}"' in text
    flags = _flags_given(options) + ([f"--purpose {options.purpose}"] if options.purpose else [])
    if flags and not is_open:
        validate_config(Document(text, str(output)).values, ", ".join(f"`{own}`" for own in flags))
    output.parent.mkdir(parents=True, exist_ok=True)
    try:
        with output.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise taken from None
    print(f"Wrote {output}.")
    for name, own in guesses.items():
        _tell_columns(own, name if len(guesses) > 1 else "")
    found = next(iter(guesses.values()), Guess())
    if found.keys.get("purpose") == NETWORK and not options.purpose:
        print("This config ranks the entries over all the trials, and plans the next ones.")
        print("To analyse each trial apart, delete it and add `--purpose comparison`.")
    elif found.compares and not options.purpose:
        print("There are two questions for a trial: analyse this harvest, or plan the next trial.")
        print("This config is for the first. For the second, delete it and add `--purpose trial`.")
    if is_open:
        print(f"Some choices are open. Put yours in place of each {OPEN} in it.")
    else:
        plan = make_plan(load_config(output), output.parent, observer=describe)
        for name, failure in plan.refused.items():
            print(f"{name} needs more before it can run: {failure.cause}")
    marked = re.findall(r"^ +(?:# )?(\w+):.*? # (FILL IN|CHECK|CHOOSE): (.*)", text, re.M)
    for key, mark, note in dict.fromkeys(marked):
        print(f"{'Check' if mark == 'CHECK' else 'Set'} `{key}` in it: {note}.")
    quoted = shlex.quote(str(output)) if os.name == "posix" else f'"{output}"'
    print("Then: fairfield run" + (f" {quoted}" if output != DEFAULT_CONFIG else ""))
    return 0


def _from_nothing(options: Namespace) -> tuple[dict[str, Guess], str]:
    for flag in _flags_given(options):
        raise InputError(f"`{flag}` describes a data file. Give the file, or remove the flag.")
    if (text := WITHOUT_DATA.get(options.purpose or "trial")) is None:
        raise InputError(
            f"`--purpose {options.purpose}` needs a data file. Give one, or choose from: "
            f"{listed(list(WITHOUT_DATA))}."
        )
    return {}, text


def _from_files(options: Namespace, output: Path) -> tuple[dict[str, Guess], str]:
    files = [local_file(str(given), Path(), None)[0] for given in options.data_file]
    chosen = _chosen(options)
    if uniformity_trials := _each_apart(files, chosen):
        names = _distinct([_name_of(own) for own in options.data_file])
        each = zip(names, files, uniformity_trials, strict=True)
        datasets: dict = {name: (_relative(file, output), own) for name, file, own in each}
    else:
        datasets = _as_one_dataset(options.data_file, files, chosen, output)
    return {name: own for name, (_, own) in datasets.items()}, config_text(datasets)


def _each_apart(files: list[Path], chosen: Chosen) -> list[Guess]:
    """Guess each of several files by itself, if all are uniformity trials."""
    found = []
    for file in files if files[1:] else ():
        own = guess([file], alone := replace(chosen, several_files=False))
        if own.compares or not own.is_a_uniformity_trial:
            return []
        check_flags_are_followed(own, alone, file.name)
        found.append(own)
    return found


def _as_one_dataset(
    given: list[Path], files: list[Path], chosen: Chosen, output: Path
) -> dict[str, tuple[str | list[str], Guess]]:
    found = guess(files, chosen)
    check_flags_are_followed(found, chosen, files[0].name)
    beside = [found.keys.get(key) for key in ("trial_map", "field_book")] if files[1:] else []
    given = [own for own, file in zip(given, files, strict=True) if file not in beside]
    files = [file for file in files if file not in beside]
    name = _name_of(given[0])
    if files[1:] and (found.pools or (found.compares and found.keys["layout"] == "grid")):
        name = "trials"
    elif files[1:] and found.keys["layout"] == "yield_map":
        name = _name_of(given[0], for_all_seasons=True)
    elif files[1:]:
        raise InputError(
            "several files must all be uniformity trials, or all trials with treatments, or the "
            "yield maps of one field. Give one file."
        )
    paths = [_relative(file, output) for file in files]
    for key in ("field_book", "sample_sheet", "trial_map"):
        if isinstance(file := found.keys.get(key), Path):
            found.keys[key] = _relative(file, output)
    return {name: (paths if len(paths) > 1 else paths[0], found)}


def _name_of(file: Path, for_all_seasons: bool = False) -> str:
    stem = re.sub(r"(\.\w{2,7})?(\.gz)?$", "", file.name, count=1)
    stem, ends = (re.sub(r"\d", "", stem), "._-") if for_all_seasons else (stem, "._")
    return re.sub(r"[^\w.-]+", "_", stem).strip(ends)[:30] or "trial"


def _distinct(names: list[str]) -> list[str]:
    """Number the names that occur more than once."""
    keys = [name.casefold() for name in names]
    taken: list[str] = []
    for place, (name, key) in enumerate(zip(names, keys, strict=True)):
        numbered = f"{name}_{keys[: place + 1].count(key)}" if keys.count(key) > 1 else name
        taken.append(folder_name(numbered, taken))
    return taken


def _tell_columns(found: Guess, dataset: str) -> None:
    if dataset and found.keys.get("columns"):
        print(f"{dataset}:")
    for role, header in found.keys.get("columns", {}).items():
        others = f" (also possible: {listed(own, 12)})" if (own := found.others.get(role)) else ""
        between = " × " if role == "treatment" else ", "
        print(f"  {role}: {between.join(header) if isinstance(header, list) else header}{others}")
    if covariates := found.others.get("covariates"):
        print(f"  could serve as covariates: {listed(covariates, 12)}")
    if found.groups:
        print(f"  each apart, by: {listed(found.groups)}")


def _flags_given(options: Namespace) -> list[str]:
    """List the flags that describe a file."""
    names = (*_ROLES, "layout", "where", "split_by", "sheet", "layer")
    return [f"--{name.replace('_', '-')}" for name in names if getattr(options, name)]


def _relative(file: Path, config: Path) -> str:
    folder = config.parent.resolve()
    # On Windows no relative path leads to another drive.
    return Path(os.path.relpath(file, folder) if file.drive == folder.drive else file).as_posix()


def _chosen(options: Namespace) -> Chosen:
    columns = {role: header for role in _ROLES if (header := getattr(options, role))}
    if columns.keys() & set(_ROLES[:4]) not in (set(), {"row", "col"}, {"x", "y"}):
        raise InputError("give `--row` with `--col`, or `--x` with `--y`.")
    if not all("=" in each for each in options.where):
        raise InputError("`--where` takes a column and a label, as in `--where year=2024`.")
    where = dict(each.split("=", 1) for each in options.where)
    if len(where) < len(set(options.where)):
        raise InputError(
            "`--where` takes one label for each column. Give one, and list the others in the "
            "config, as in `where: {year: [2023, 2024]}`."
        )
    return Chosen(
        columns,
        options.layout,
        where,
        options.split_by,
        options.sheet,
        options.layer,
        options.purpose,
        several_files=len(options.data_file) > 1,
    )
