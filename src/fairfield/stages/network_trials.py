"""Split a network into its trials, and screen each. One that is refused does not stop the rest."""

import hashlib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from fairfield.config.design import DesignSettings
from fairfield.config.purposes import purposes
from fairfield.config.series import Files, Series
from fairfield.keys.source import Source
from fairfield.reading.detect.formats import Data, name_of
from fairfield.reading.harvests.environments import trial_sheets, whole_trials
from fairfield.reading.side_files import SideFiles
from fairfield.reading.steps import Reading
from fairfield.shared import limits
from fairfield.shared.errors import InputError
from fairfield.shared.labels import YEAR_IN_A_NAME, folded
from fairfield.shared.record import Record
from fairfield.stages.screening import screened
from fairfield.storage.tables import Tables

_PLACES = ("row", "col", "x", "y")
_OF_A_DESIGN = ("replicate", "block", "plot", *_PLACES)
_YEAR = re.compile(YEAR_IN_A_NAME)


class Trial(NamedTuple):
    """A trial of a network, with the ``tables`` that were read, or the ``cause`` of none."""

    site: str
    year: str
    file: Data
    series: Series
    tables: Tables | None
    cause: str = ""
    warnings: Sequence[str] = ()
    reading: Reading | None = None

    @property
    def label(self) -> str:
        return " ".join(filter(None, [self.site, self.year]))


def trials_of(network: Series, data: Data, files: Files, record: Record) -> list[Trial]:
    """Read each file once, and each trial from its own lines of it."""
    every = [data, *files.beside.seasons]
    split = trial_sheets if network.source.layout == "grid" else whole_trials
    sheets = [(file, own) for file in every for own in split(file, network.source, record)]
    if len(sheets) > limits.SERIES:
        raise InputError(
            f"there are {len(sheets):,} trials, over the limit of {limits.SERIES:,}. Check "
            "the columns that tell them apart, or choose some with `where`."
        )
    columns, found = network.source.columns, []
    somewhere = {header for _, own in sheets for header in own.filled}
    for file, (where, sheet, filled) in sheets:
        site, year = _named_by(file) if every[1:] else ("", "")
        site = where.get(columns.site or "", "" if columns.site else site)
        if network.pools:
            site, year = " ".join([*_file_label(file, every), *where.values()]), ""
        source = _without(network.source, somewhere - filled).model_copy(
            update={"path": name_of(file), "where": network.source.where | where}
        )
        series = network.model_copy(
            update={
                "source": source,
                "purpose": purposes()[network.purpose].of_each_trial,
                "checksum": files.checksums.get(file) if isinstance(file, Path) else None,
                "companions": {},
                "tables": "needed",
                "trial": "",
                "in_a_network": True,
            }
            | (_as_an_old_trial(network) if network.pools else {})
        )
        trial = Trial(site, where.get(columns.year or "", year), file, series, None)
        found.append(_screened(trial, sheet))
    _check_usable(found, network.pools)
    record_left_out(found, record)
    return found


def _as_an_old_trial(pooled: Series) -> dict[str, object]:
    """Return the settings of a trial that only lends its error to a plan for another."""
    own: dict[str, object] = {"design": DesignSettings()}
    if not pooled.source.has_treatments:
        return own | {"purpose": "variogram"}
    return own | {"gives_a_curve": True, "hypotheses": pooled.with_needed_hypotheses().hypotheses}


def _file_label(file: Data, every: Sequence[Data]) -> list[str]:
    """Name one of several files by its stem, after its folder if another has that stem too."""
    if not (every[1:] and isinstance(file, Path)):
        return []
    alike = sum(Path(name_of(other)).stem == file.stem for other in every) > 1
    return [file.parent.name, file.stem] if alike else [file.stem]


def _named_by(file: Data) -> tuple[str, str]:
    """Return the site and any year in a file's name.

    >>> _named_by(Path("North_2023.csv")), _named_by(Path("2024.xlsx")), _named_by(Path("B12.csv"))
    (('North', '2023'), ('', '2024'), ('B12', ''))
    """
    stem = Path(name_of(file)).stem
    if not (year := _YEAR.search(stem)):
        return stem, ""
    return _YEAR.sub("", stem, 1).strip(" _-."), year[0]


def _without(source: Source, empty: set[str]) -> Source:
    """Drop the keys of a design that name columns which only the other trials have filled."""
    keys = [
        key for key in _OF_A_DESIGN if folded(getattr(source.columns, key) or "") in empty - {""}
    ]
    unplaced = bool({*keys} & {*_PLACES})
    columns = source.columns.model_copy(update=dict.fromkeys([*keys, *_PLACES * unplaced]))
    sizes = {"unit": None, "spacing": None} if unplaced else {}
    return source.model_copy(update={"columns": columns, **sizes})


def _screened(trial: Trial, lines: Data) -> Trial:
    try:
        series, reading, tables, warnings = screened(trial.series, lines, SideFiles())
    except InputError as error:
        return trial._replace(cause=str(error))
    return trial._replace(
        series=series.model_copy(update={"content": _digest(tables)}),
        tables=tables,
        warnings=warnings,
        reading=reading,
    )


def _digest(tables: Tables) -> str:
    """Return a checksum of what was read. It stays the same when another trial joins the file."""
    frames = (tables[name] for name in ("observations", "field", "ingest_record"))
    text = "".join(frame.to_csv(float_format="%.17g") for frame in frames)
    return hashlib.sha256(text.encode()).hexdigest()


def _check_usable(trials: Sequence[Trial], pools: bool) -> None:
    labels = pd.Series([trial.label for trial in trials])
    if labels.duplicated().any():
        raise InputError(
            f"the trial '{labels[labels.duplicated()].iloc[0]}' is in two files. Give each trial "
            "a name of its own, or join its lines in one file."
        )
    usable = [trial for trial in trials if not trial.cause]
    if pools and not usable:
        raise InputError(
            f"none of the trials can be analysed. For {trials[0].label}: {trials[0].cause}"
        )
    if pools:
        return
    if len(usable) < 2:
        why = next((f" For {t.label}: {t.cause}" for t in trials if t.cause), "")
        raise InputError(
            f"only {len(usable)} of the {len(trials)} trials can be analysed, and several sites or "
            f"years need two.{why or ' For one, give `purpose: comparison`.'}"
        )
    means = sum(
        trial.tables["observations"].treatment.nunique() for trial in usable if trial.tables
    )
    if means > limits.NETWORK_MEANS:
        raise InputError(
            f"the trials have {means:,} means of entries, over the limit of "
            f"{limits.NETWORK_MEANS:,}. Choose some years or sites with `where`."
        )


def record_left_out(trials: Sequence[Trial], record: Record) -> None:
    for trial in (trial for trial in trials if trial.cause):
        record.warn(f"The trial {trial.label} is left out: {trial.cause}")


def with_its_trials(
    network: Series, trials: Sequence[Trial], names: Sequence[str], record: Record
) -> Series:
    """Tell the network's series of its trials. ``names`` are of those that can be analysed."""
    named: Iterator[str] = iter(names)
    listed = [
        {
            "dataset": "" if t.cause else next(named),
            "site": t.site,
            "year": t.year,
            "cause": t.cause,
        }
        for t in trials
    ]
    return network.model_copy(update={"environments": listed, "cautions": record.warnings})
