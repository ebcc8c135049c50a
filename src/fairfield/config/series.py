"""One series of values, with every setting resolved: the unit of work of the pipeline."""

import re
from collections.abc import Mapping
from pathlib import Path, PurePosixPath
from typing import Any, Literal, NamedTuple, TypeAlias

from pydantic import Field

from fairfield.config.amounts import Absolute
from fairfield.config.hypotheses import Hypothesis
from fairfield.config.purposes import purposes
from fairfield.config.schema import Config, Dataset, WhichTables
from fairfield.config.sections import KrigingSettings, Stages
from fairfield.geostatistics.models.hypothesis import AUTO, LADDER
from fairfield.geostatistics.variography.bins import is_robust
from fairfield.keys.section import KeyedError
from fairfield.keys.source import Source
from fairfield.keys.yield_map import STRAIGHT
from fairfield.reading.detect.formats import Data, as_sheet, detect, name_of
from fairfield.reading.layouts import layouts
from fairfield.reading.parse.long_table import groups_in, split_labels
from fairfield.reading.parse.numbers import is_missing
from fairfield.reading.parse.table import filtered
from fairfield.reading.pinned import local_file, pinned_file
from fairfield.reading.samples.keys import lists_trees
from fairfield.reading.samples.lines import result_table
from fairfield.reading.samples.sheet import open_sample_sheet
from fairfield.reading.side_files import SIDE_KEYS, SideFiles, companions
from fairfield.shared import limits
from fairfield.shared.checksums import checksum
from fairfield.shared.errors import InputError
from fairfield.shared.record import Record

AnyPurpose: TypeAlias = Literal[*purposes()]  # type: ignore[valid-type]


class Series(Stages):
    """One column of values, with all its settings.

    ``source`` names one value column and has no ``split_by``. ``checksum`` is its file's.

    ``companions`` has the checksums of the other files that are read, by name. A harvest that
    is too small to show the field beneath it ``plans`` no next trial.
    ``site`` names a series that would otherwise be randomized as an earlier one is.
    A harvest of several traits has a series for each, with one name as their ``trial``.
    ``traits`` has the series that share one plan with this one, by their value columns.
    A network lists its ``environments``, each with its `dataset` or the `cause` that it has none,
    and has ``cautions`` from reading them. Its later traits have their field ``books_in`` the
    series of the first. Each trial ``in_a_network`` has a checksum of its own
    ``content``. Old trials that are pooled are such a network too, and one whose plots have places
    ``gives_a_curve`` of variance against plot size.
    """

    source: Source
    checksum: str | None = None
    companions: dict[str, str] = Field({})
    purpose: AnyPurpose = "trial"
    tables: WhichTables = "all"
    hypotheses: dict[str, Hypothesis]
    seed: int
    plans: bool = True
    site: str = ""
    trial: str = ""
    traits: dict[str, str] = Field({})
    environments: list[dict[str, str]] = Field([])
    cautions: list[str] = Field([])
    books_in: str = ""
    in_a_network: bool = False
    content: str = ""
    gives_a_curve: bool = False

    @property
    def pools(self) -> bool:
        return purposes()[self.purpose].pools

    @property
    def combines(self) -> bool:
        return purposes()[self.purpose].combines

    @property
    def is_absolute(self) -> bool:
        """Whether the difference to detect is in the unit of the values."""
        return isinstance(self.design.difference, Absolute)

    @property
    def is_a_network(self) -> bool:
        return bool(purposes()[self.purpose].of_each_trial)

    @property
    def trials(self) -> list[str]:
        return [own["dataset"] for own in self.environments if own["dataset"]]

    @property
    def bounded(self) -> bool:
        """Whether a trial must fit the field."""
        return self.source.bounded and purposes()[self.purpose].lays_out_plots

    @property
    def compares(self) -> bool:
        return purposes()[self.purpose].compares

    @property
    def reads_results(self) -> bool:
        return purposes()[self.purpose].reads_results

    @property
    def needs_places(self) -> bool:
        return purposes()[self.purpose].needs_places

    @property
    def scattered(self) -> bool:
        return layouts()[self.source.layout].scattered or bool(self.source.other_samples)

    @property
    def kriges(self) -> bool:
        return purposes()[self.purpose].kriges

    @property
    def has_drift(self) -> bool:
        """Whether its variogram is fitted with covariates, or with a trend to be mapped."""
        covariates = self.lists_sources and self.source.covariate_names
        return bool(covariates or (self.kriges and self.source.trend != "none"))

    @property
    def lists_sources(self) -> bool:
        return purposes()[self.purpose].takes_areas

    @property
    def map_keys(self) -> KrigingSettings:
        """The keys of `kriging` that ingest depends on. Only maps of covariates need the cells."""
        own = self.kriging
        keys: dict[str, Any] = {key: _file_name(path) for key, path in own.files.items()}
        if self.source.covariate_maps and self.kriges:
            keys["resolution"] = own.resolution
        if self.source.covariate_names and self.kriges:
            # Only whether there is a threshold matters.
            keys |= {"block": own.block, "threshold": [0.0] if own.threshold else []}
        return KrigingSettings(**keys)

    @property
    def plans_a_map(self) -> bool:
        return purposes()[self.purpose].plans_a_map

    @property
    def wanted_tables(self) -> tuple[str, ...]:
        """The tables that its stages follow from."""
        purpose = purposes()[self.purpose]
        besides = self.tables == "all" and (self.plans or not purpose.compares)
        added = ("sample_places",) if self.kriges and self.kriging.add_samples else ()
        curve = ("heterogeneity", "point_models") * self.gives_a_curve
        return (*purpose.needs, *added, *curve, *purpose.shows, *purpose.released * besides)

    @property
    def has_variogram(self) -> bool:
        return "point_models" in self.wanted_tables

    @property
    def removes_treatment_effects(self) -> bool:
        return self.source.has_treatments and self.has_variogram

    @property
    def usual_fit(self) -> str:
        """The method of fitting. REML is not robust, so it never replaces a robust estimator."""
        robust = is_robust(self.variogram.estimator)
        return "wls" if robust and self.fitting.method == AUTO else self.fitting.method

    @property
    def effects_seed(self) -> int | None:
        """The seed, if treatment effects are drawn from it. No other ingest depends on the seed."""
        return self.seed if self.removes_treatment_effects else None

    def with_needed_hypotheses(self) -> "Series":
        """Return the series with only the hypotheses that its answer rests on.

        On a grid, `combined` is made from the ladder alone, and a trial is planned from `combined`.
        """
        ladders = [name for name, own in self.hypotheses.items() if own.model == LADDER]
        on_a_grid = self.source.has_file and not self.scattered
        if not (ladders and on_a_grid and "recommendation" in purposes()[self.purpose].needs):
            return self
        return self.model_copy(update={"hypotheses": {ladders[0]: self.hypotheses[ladders[0]]}})

    def without_a_plan(self) -> "Series":
        return self.model_copy(update={"plans": False})

    def setting(self, key: str) -> Any:
        """Look up a setting by a key such as ``design`` or ``fitting.method``."""
        value: Any = self
        for name in key.split("."):
            value = getattr(value, name)
        return value


class Files(NamedTuple):
    """A dataset's files, and the checksum of each that is read."""

    data: Path | None = None
    beside: SideFiles = SideFiles()
    checksums: Mapping[Path, str] = {}

    @property
    def companions(self) -> dict[str, str]:
        found: dict[str, str] = {}
        for file, sha in self.checksums.items():
            if file != self.data:
                found[f"{file.name} ({len(found)})" if file.name in found else file.name] = sha
        return found


def located(dataset: Dataset, folder: Path, data_given: bool = False) -> Files:
    """Find a dataset's files from the config's ``folder``, and compute their checksums."""
    data, beside, checksums, seasons = None, {}, dict[Path, str](), list[Path]()
    if dataset.url and dataset.sha256:
        data = pinned_file(dataset.url, dataset.sha256)
        checksums[data] = dataset.sha256.lower()
    elif dataset.paths and not data_given:
        checksums |= dict(local_file(path, folder, dataset.sha256) for path in dataset.paths)
        if len(checksums) < len(dataset.paths):
            raise InputError("`path` names one file twice. Give each file once.")
        data, *seasons = checksums
    for key, path in _side_paths(dataset).items():
        beside[key], found = local_file(path, folder, None, key)
        checksums[beside[key]] = found
    maps = [
        local_file(m.path, folder, None, "covariate_maps") for m in dataset.covariate_maps.values()
    ]
    others = [local_file(o.paths[0], folder, None, "other_samples") for o in dataset.other_samples]
    checksums |= dict(maps + others)
    for file in list(checksums):
        checksums |= {each: checksum(each) for each in companions(file).values()}
    files = SideFiles(
        **beside,
        seasons=tuple(seasons),
        covariate_maps=tuple(file for file, _ in maps),
        other_samples=tuple(file for file, _ in others),
    )
    return Files(data, files, checksums)


def with_whole_paths(dataset: Dataset, files: Files) -> dict[str, Any]:
    """Return the keys that were given, with the path at which each file was found."""
    keys, beside = dataset.model_dump(mode="json", exclude_unset=True), files.beside
    if dataset.paths:
        found = [str(file) for file in (files.data, *beside.seasons)]
        keys["path"] = found if found[1:] else found[0]
    for key in _side_paths(dataset):
        (keys if key in SIDE_KEYS else keys["kriging"])[key] = str(getattr(beside, key))
    further = *keys.get("covariate_maps", {}).values(), *keys.get("other_samples", ())
    for own, file in zip(further, beside.covariate_maps + beside.other_samples, strict=True):
        own["path"] = str(file)
    return keys


def _side_paths(dataset: Dataset) -> dict[str, str]:
    given = {key: getattr(dataset, key) for key in SIDE_KEYS} | dataset.kriging.files
    return {key: path for key, path in given.items() if isinstance(path, str) and path != STRAIGHT}


def series_of(
    config: Config, name: str, data: Data | None, files: Files
) -> list[tuple[str, Series]]:
    """Return a named series for each value column and each group of a dataset."""
    dataset = _with_the_purpose_of_its_sheet(config, config.datasets[name], files)
    purpose = config.purpose_of(dataset)
    shared = {
        "checksum": files.data and files.checksums[files.data],
        "companions": files.companions,
        "purpose": purpose.name,
        "tables": dataset.tables or config.tables,
        "hypotheses": config.hypotheses_of(dataset),
        "seed": config.seed,
    }
    shared |= config.sections_of(dataset)
    if dataset.in_strips and not purpose.lays_out_plots:
        # A survey needs true distances in every direction.
        dataset = dataset.model_copy(update={"guidance": STRAIGHT})
    together = purpose.compares and not purpose.pools and len(dataset.value_columns) > 1
    return [
        (part, Series(source=own, **shared, **({"trial": group} if together else {})))
        for part, group, own in _sources(name, dataset, data)
    ]


def _with_the_purpose_of_its_sheet(config: Config, dataset: Dataset, files: Files) -> Dataset:
    """Ask for the map, where a dataset names no purpose and its sheet was planned for one."""
    if dataset.purpose or files.beside.sample_sheet is None:
        return dataset
    sheet = open_sample_sheet(files.beside.sample_sheet, dataset, Record())
    if sheet.facts.purpose != "map":
        if dataset.kriging.changed:
            problem = f"{sheet.name} is the sheet of a mean. For a map of it, add"
            raise InputError(f"{problem} `purpose: kriging`; or else remove the section `kriging`.")
        return dataset
    dataset = dataset.model_copy(update={"purpose": "kriging"})
    try:
        config.purpose_of(dataset).check(dataset, Stages(**config.sections_of(dataset)))
    except KeyedError as error:
        raise InputError(f"{sheet.name} is the sheet of a map, for which {error}") from None
    return dataset


def share_a_plan(one: Series, other: Series) -> bool:
    """Say whether two series of one dataset are traits of the same plots, which get one plan."""
    together = (
        one.plans
        and not one.is_a_network
        and other.plans
        and not one.design.plain
        and one.source.where == other.source.where
    )
    return (
        together
        and purposes()[one.purpose].lays_out_plots
        and not one.design.brief_on(False).absolute
    )


def _sources(name: str, dataset: Dataset, data: Data | None) -> list[tuple[str, str, Source]]:
    """Split a dataset into sources, each with its own name and that of its group of lines.

    A source holds the names of its files, but not their folders.
    """
    kept = set(Source.model_fields) - {"url", "sha256", "split_by"}
    keys = dataset.model_dump(include=kept, exclude_unset=True)
    for key, path in _side_paths(dataset).items():
        keys |= {key: _file_name(path)} if key in SIDE_KEYS else {}
    for own in (*keys.get("covariate_maps", {}).values(), *keys.get("other_samples", ())):
        own["path"] = _file_name(own["path"])
    if data is None:
        return [(name, name, Source(**keys))]
    keys["path"] = list(map(_file_name, dataset.paths)) if dataset.paths[1:] else name_of(data)
    variants = [(name, keys)]
    if dataset.split_by:
        variants = [
            (named_after(name, "-".join(group.values())), keys | {"where": dataset.where | group})
            for group in _groups(dataset, data)
        ]
    if len(variants) * len(dataset.value_columns) > limits.SERIES:
        raise InputError(f"`split_by` gives over {limits.SERIES:,} series, the limit. Check it.")
    if len(dataset.value_columns) <= 1:
        return [(group, group, Source(**own)) for group, own in variants]
    return [
        (
            named_after(group, value),
            group,
            Source(**own | {"columns": own["columns"] | {"value": value}}),
        )
        for group, own in variants
        for value in dataset.value_columns
    ]


def _groups(dataset: Dataset, data: Data) -> list[dict[str, str]]:
    content = detect(data, dataset, Record())
    if not dataset.has_results:
        return split_labels(content, dataset)
    table = result_table(as_sheet(content), dataset, Record())
    table = filtered(table, dataset.conditions, Record())
    if lists_trees(dataset):
        # The line of an empty plot has no species.
        for header in dataset.split_columns:
            named = ~is_missing(table.sheet.text[table.column(header, "split_by")])
            table = table.only(named, "", Record())
    return groups_in(table, dataset)


def _file_name(path: str) -> str:
    return PurePosixPath(path.replace("\\", "/")).name


def named_after(dataset: str, label: str) -> str:
    return f"{dataset}-" + re.sub(r"[^\w.-]+", "_", label)[:40]
