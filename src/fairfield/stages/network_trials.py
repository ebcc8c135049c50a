"""Split a network into its trials, and screen each. One that is refused does not stop the rest."""

import hashlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from fairfield.config.design import DesignSettings
from fairfield.config.purposes import purposes
from fairfield.config.series import Files, Series
from fairfield.reading.detect.formats import Data
from fairfield.reading.harvests.environments import trial_files
from fairfield.reading.side_files import SideFiles
from fairfield.reading.steps import Reading
from fairfield.shared import limits
from fairfield.shared.errors import InputError
from fairfield.shared.record import Record
from fairfield.stages.screening import screened
from fairfield.storage.tables import Tables
from fairfield.trials.analysis.rates import has_rates
from fairfield.trials.groupings import Labels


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


def trials_of(
    network: Series, data: Data, files: Files, record: Record
) -> tuple[Series, list[Trial]]:
    """Read each trial from its own lines. Return them, after the network in the form they need."""
    parts = trial_files([data, *files.beside.seasons], network.source, network.pools, record)
    found = []
    for part in parts:
        series = network.model_copy(
            update={
                "source": part.source,
                "purpose": purposes()[network.purpose].of_each_trial,
                "checksum": files.checksums.get(part.file) if isinstance(part.file, Path) else None,
                "companions": {},
                "tables": "needed",
                "trial": "",
                "in_a_network": True,
                # A trial need not have every treatment that a contrast names.
                "comparison": network.comparison.model_copy(update={"contrasts": {}}),
            }
            | (_as_an_old_trial(network) if network.pools else {})
        )
        found.append(_screened(Trial(part.site, part.year, part.file, series, None), part.sheet))
    _check_distinct(found)
    if _needs_combining(network, found):
        network = network.model_copy(update={"purpose": "combined_network"})
    if not network.combines:
        _check_usable(found, network.pools)
    record_left_out(found, record)
    return network, found


def _needs_combining(network: Series, trials: Sequence[Trial]) -> bool:
    """Say whether a network's treatments are factors or rates, which are not ranked as entries."""
    plots = [trial.tables["observations"] for trial in trials if trial.tables]
    if network.pools or network.combines:
        return False
    asked = network.comparison
    if asked.rate or asked.prices or asked.contrasts:
        return True
    if not 0 < sum(map(len, plots)) <= limits.TREATED_UNITS:
        return False
    first, *others = network.source.factors
    names = pd.concat(own.treatment.astype("str") for own in plots)
    return bool(others) or has_rates(Labels.from_cells(names, first))


def _as_an_old_trial(pooled: Series) -> dict[str, object]:
    """Return the settings of a trial that only lends its error to a plan for another."""
    own: dict[str, object] = {"design": DesignSettings()}
    if not pooled.source.has_treatments:
        return own | {"purpose": "variogram"}
    return own | {"gives_a_curve": True, "hypotheses": pooled.with_needed_hypotheses().hypotheses}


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


def _check_distinct(trials: Sequence[Trial]) -> None:
    labels = pd.Series([trial.label for trial in trials])
    if labels.duplicated().any():
        raise InputError(
            f"the trial '{labels[labels.duplicated()].iloc[0]}' is in two files. Give each trial "
            "a name of its own, or join its lines in one file."
        )


def _check_usable(trials: Sequence[Trial], pools: bool) -> None:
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
