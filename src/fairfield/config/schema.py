"""The whole config, and each dataset's view of it."""

from typing import Any, Literal, Self, TypeAlias

from pydantic import Field, field_validator, model_validator

from fairfield.config.covariates import check_covariates
from fairfield.config.dataset_keys import DatasetKeys
from fairfield.config.hypotheses import (
    OF_UNEQUAL_SUPPORTS,
    Hypothesis,
    default_hypotheses,
    hypotheses_of_polygons,
)
from fairfield.config.purpose import Purpose
from fairfield.config.purposes import purpose_names, purposes
from fairfield.config.sections import DESIGN_KEYS, Stages
from fairfield.config.studies import Study
from fairfield.geostatistics.models.hypothesis import COMBINED, OBSERVED
from fairfield.keys.section import FolderName, KeyedError
from fairfield.reading.layouts import layouts
from fairfield.reading.samples import keys as sample_keys
from fairfield.shared import limits
from fairfield.shared.errors import suggestion
from fairfield.shared.labels import folded
from fairfield.trials.guessed import typical_field

# Mappings that are one value, and are not merged key by key.
_WHOLE_VALUES = ("standard_error", "laboratory_error", "treatments", "contrasts")
_OF_A_HARVEST = {"design", "strata", "better", "rate", "prices", "visits", "contrasts"}
_OF_A_MEAN = {"allocation", "change", "power", "correlation"}
_OF_KRIGING = {"other_samples", "measurement_error"}
_DEFAULT_SET = "default"
_BIN_KEYS = {"bins", "cutoff", "scale"}

PurposeName: TypeAlias = Literal[*purpose_names()]  # type: ignore[valid-type]
WhichTables = Literal["all", "needed"]
_TABLES = "`needed` runs only the stages behind the report; `all` writes every released table."


class Dataset(DatasetKeys):
    """A data file, or a unit and an extent to plan for without one."""

    purpose: PurposeName | None = Field(None, description="The question to answer.")
    tables: WhichTables | None = Field(None, description=_TABLES)

    @model_validator(mode="before")
    @classmethod
    def _points_unless_a_unit(cls, given: Any) -> Any:
        """Take a survey that is planned with no file and no unit to be of points."""
        if not isinstance(given, dict) or any(map(given.get, ("path", "url", "layout", "spacing"))):
            return given
        sides = given.get("unit") or {"x": 0}
        pointlike = isinstance(sides, dict) and str(sides.get("x")).strip("0.") == ""
        points = pointlike and (given.get("boundary") or given.get("strata"))
        if (purpose := purposes().get(str(given.get("purpose")))) and not purpose.lays_out_plots:
            points = pointlike or not purpose.can_have_a_variogram
        return given | {"layout": "points"} if points else given

    @model_validator(mode="before")
    @classmethod
    def _results_are_points(cls, given: Any) -> Any:
        """Take a survey's results to be of points, and to be on their sheet if no file is named."""
        if not isinstance(given, dict):
            return given
        purpose, sheet = purposes().get(str(given.get("purpose"))), given.get("sample_sheet")
        if sheet and not (given.get("path") or given.get("url")):
            given = given | {"path": sheet}
        columns = given.get("columns")
        in_rows = isinstance(columns, dict) and "row" in columns
        results = sheet or (purpose and purpose.reads_results and not in_rows)
        return given | {"layout": given.get("layout") or "points"} if results else given

    @property
    def has_results(self) -> bool:
        """Whether its lines are read as the results of a survey."""
        asked = self.sample_sheet or (self.purpose and purposes()[self.purpose].reads_results)
        return bool(asked) and self.layout == "points"

    @property
    def scattered(self) -> bool:
        return layouts()[self.layout].scattered or bool(self.other_samples)

    @model_validator(mode="after")
    def _suits_its_layout(self) -> Self:
        known = layouts()
        if self.layout not in known:
            problem = f"unknown layout '{self.layout}'. {suggestion(self.layout, known)}"
            raise KeyedError(problem, "layout")
        if self.sample_sheet and not self.has_results:
            raise KeyedError("the places of a sample sheet are points. Remove the key.", "layout")
        for key in () if self.has_results else sample_keys.OF_RESULTS:
            if getattr(self.columns, key) and not (key == "visit" and self.has_treatments):
                problem = "this is for samples that are back. Give `purpose: estimate` and"
                raise KeyedError(f"{problem} `layout: points`, or remove it.", "columns", key)
        of_trees = {"diameter_unit"} if self.has_results else set()
        for key in sorted(self.changed - known[self.layout].keys - of_trees):
            if others := ", ".join(name for name, each in known.items() if key in each.keys):
                raise KeyedError(f"this key is only for the layouts {others}. Remove it.", key)
        if self.design.prescription and not self.in_strips:
            raise KeyedError("`design.prescription` is for the strips of a yield map. Remove it.")
        if self.has_results:
            sample_keys.validate(self)
        # The purpose itself refuses a comparison with no treatments, and says what it needs.
        elif self.has_treatments or not (self.purpose and purposes()[self.purpose].compares):
            known[self.layout].validate(self)
        return self

    @model_validator(mode="after")
    def _distinct_covariates(self) -> Self:
        named = [header.casefold() for header in self.value_columns]
        for header in self.columns.covariates or ():
            if header.casefold() in named:
                problem = f"'{header}' is named twice as a value or a covariate. Remove one."
                raise KeyedError(problem, "columns", "covariates")
            named.append(header.casefold())
        return self

    def refuse_keys_of_other_trials(self, purpose: Purpose) -> None:
        """Raise a KeyedError for a key of several trials that the purpose would not follow."""
        if self.columns.trial and not purpose.pools:
            mend = (
                "name it as `site` or `year`" if purpose.of_each_trial else "give it as `split_by`"
            )
            problem = "this is for one plan from several trials. Choose `purpose: trial`, or"
            raise KeyedError(f"{problem} {mend}.", "columns", "trial")
        if self.paths[1:] and not (self.in_strips or purpose.of_each_trial):
            problem = (
                "only yield maps and the purposes `trial` and `multi_environment` take several"
            )
            raise KeyedError(f"{problem} files. Give one.", "path")
        if purpose.pools or not purpose.of_each_trial:
            self.refuse_keys_of_a_network(plans=purpose.pools or purpose.name == "trial")

    def refuse_keys_of_a_survey(self, purpose: Purpose) -> None:
        """Raise a KeyedError for strata, or a change to detect, that the purpose would ignore."""
        problem = f"`purpose: {purpose.name}` cannot follow it. Choose `mean`, or remove the key."
        if not purpose.takes_strata and (self.strata or self.columns.stratum):
            raise KeyedError(problem, *["strata"] if self.strata else ["columns", "stratum"])
        for key in sorted(self.survey.changed & _OF_A_MEAN) if purpose.name != "mean" else ():
            raise KeyedError(problem, "survey", key)

    def refuse_keys_of_kriging(self, purpose: Purpose) -> None:
        """Raise a KeyedError for polygons, other samples or covariates that it would ignore."""
        if self.of_areas and not purpose.takes_areas:
            problem = "means of polygons are for `purpose: kriging` or `variogram`. Choose one, or"
            raise KeyedError(f"{problem} for their centres `layout: points`.", "layout")
        for key in () if purpose.kriges else sorted(self.changed & _OF_KRIGING):
            raise KeyedError("this is for a kriged map. Add `purpose: kriging`, or remove it.", key)
        if not (self.scale.has_cv or purpose.kriges or (purpose.compares and not self.censors)):
            able = "`purpose: kriging`" if self.censors else "`purpose: comparison` or `kriging`"
            problem = f"a {self.scale.result} is only for {able}. Choose that, or remove the key."
            raise KeyedError(problem, "transform")
        if purpose.takes_covariates:
            return check_covariates(self)
        mend = "`kriging`, `variogram` or `estimate`. Choose one, or remove the key."
        for key in sorted(self.changed & {"covariate_maps", "classes"}):
            raise KeyedError(f"this is only for the purposes {mend}", key)
        if self.columns.covariates and not purpose.compares:
            problem = f"adjusting for covariates is only for `purpose: comparison`, {mend}"
            raise KeyedError(problem, "columns", "covariates")

    @model_validator(mode="after")
    def _can_start_from_its_cv(self) -> Self:
        refused = self.purpose and not purposes()[self.purpose].takes_a_cv
        if self.cv and (self.hypotheses or refused):
            problem = "a guessed CV is for a trial or a mean, in place of `hypotheses`. For a map"
            raise KeyedError(f"{problem} with no data, start with `purpose: pilot`.", "cv")
        if self.cv and not (self.support.area or self.purpose == "mean" or self.strata):
            problem = "give the plot that this CV is of, as `unit: {x: 1.5, y: 6}`. For a survey,"
            raise KeyedError(f"{problem} add `purpose: mean`.", "cv")
        return self


class Config(Stages):
    """A fairfield analysis."""

    seed: int = Field(1, ge=0, description="Every random draw follows from it.")
    tables: WhichTables = Field("all", description=_TABLES)
    datasets: dict[FolderName, Dataset] = Field({})
    hypotheses: dict[str, Hypothesis] = Field({}, max_length=limits.HYPOTHESES)
    studies: dict[FolderName, Study] = Field({})

    @field_validator("studies", mode="before")
    @classmethod
    def _kind_from_name(cls, studies: Any) -> Any:
        if not isinstance(studies, dict):
            return studies
        return {
            name: {"kind": name} | (keys or {}) if isinstance(keys or {}, dict) else keys
            for name, keys in studies.items()
        }

    @model_validator(mode="after")
    def _references(self) -> Self:
        if not (self.datasets or self.studies):
            raise ValueError("there is nothing to run. Add a dataset under `datasets:`.")
        for name in self.hypotheses.keys() & {COMBINED, OBSERVED}:
            raise KeyedError(f"the name '{name}' is reserved. Choose another.", "hypotheses", name)
        for name, dataset in self.datasets.items():
            try:
                if not self.purpose_of(dataset).compares:
                    dataset.refuse_keys_of_a_harvest()
                dataset.refuse_keys_of_kriging(self.purpose_of(dataset))
                dataset.refuse_keys_of_other_trials(self.purpose_of(dataset))
                dataset.refuse_keys_of_a_survey(self.purpose_of(dataset))
                self.purpose_of(dataset).check(dataset, Stages(**self.sections_of(dataset)))
                self._check_hypotheses(dataset)
            except KeyedError as error:
                raise KeyedError(str(error), "datasets", name, *error.keys) from None
        self._check_comparison_keys()
        self._check_keys_of_results()
        return self

    def _check_keys_of_results(self) -> None:
        """Refuse a key of `kriging` or `estimate` that would not be followed."""
        for key in sorted(self.kriging.changed & {"at", "zones"}):
            problem = "places are in the coordinates of one dataset. Move the key into it."
            raise KeyedError(problem, "kriging", key)
        for name, dataset in self.datasets.items():
            needs = self.purpose_of(dataset).needs
            sheet_decides = dataset.sample_sheet and not dataset.purpose
            if dataset.kriging.changed and not ("predictions" in needs or sheet_decides):
                problem = "this is for a kriged map. Add `purpose: kriging`, or remove it."
                raise KeyedError(problem, "datasets", name, "kriging")
            unused = "estimates" not in needs and dataset.estimate.scheme
            if unused or (dataset.estimate.depth and not dataset.has_results):
                problem = "this is for a survey's results. Add `purpose: estimate`, or remove it."
                raise KeyedError(problem, "datasets", name, "estimate")

    def _check_comparison_keys(self) -> None:
        """Refuse a key of `comparison` that no dataset would follow."""
        harvests = {n: each for n, each in self.datasets.items() if self.purpose_of(each).compares}
        problem = "this is for the analysis of a harvest. Add `purpose: comparison`, or remove it."
        for name in self.datasets.keys() - harvests.keys():
            for key in sorted(self.datasets[name].comparison.changed & _OF_A_HARVEST):
                raise KeyedError(problem, "datasets", name, "comparison", key)
        for key in sorted(self.comparison.changed & _OF_A_HARVEST) if not harvests else ():
            raise KeyedError(problem, "comparison", key)
        traits = [trait for each in harvests.values() for trait in each.value_columns]
        for name in self.comparison.better if isinstance(self.comparison.better, dict) else ():
            if folded(name) not in map(folded, traits):
                problem = f"'{name}' is no trait of any dataset. {suggestion(name, traits)}"
                raise KeyedError(problem, "comparison", "better")

    def _check_hypotheses(self, dataset: Dataset) -> None:
        known = self._available(dataset)
        for wanted in dataset.hypotheses or []:
            if wanted not in (*known, _DEFAULT_SET):
                problem = f"no hypothesis is called '{wanted}'. {suggestion(wanted, known)}"
                raise KeyedError(problem, "hypotheses")
        fitted = [COMBINED, *self.hypotheses_of(dataset)]
        # What the top of the config says of maps is not held against other datasets.
        for_a_map = self.purpose_of(dataset).plans_a_map
        sampling = self.sections_of(dataset)["sampling"] if for_a_map else dict(dataset.sampling)
        for wanted in sampling.get("hypotheses", []):
            if wanted not in fitted:
                problem = f"`sampling.hypotheses` names '{wanted}', which this dataset lacks."
                raise KeyedError(f"{problem} {suggestion(wanted, fitted)}")
        for wanted, hypothesis in self.hypotheses_of(dataset).items():
            if hypothesis.missing and not dataset.has_file:
                raise KeyedError(
                    f"there is no data file to fit hypothesis '{wanted}' to. Give its "
                    f"{', '.join(hypothesis.missing)} under `hypotheses`, or list only fully "
                    "given ones in this dataset's `hypotheses`. With no variogram, give a "
                    "guessed `cv`, or `purpose: pilot` for a survey."
                )
            in_rows = any(term.model == "nugget" for term in hypothesis.terms)
            if in_rows and dataset.scattered and dataset.unit is None:
                raise KeyedError(
                    f"hypothesis '{wanted}' has row or column effects, but points have no rows. "
                    "Leave it out of `hypotheses`."
                )

    def _available(self, dataset: Dataset) -> dict[str, Hypothesis]:
        of_polygons = hypotheses_of_polygons() if dataset.of_areas else {}
        return default_hypotheses(not dataset.scattered) | of_polygons | self.hypotheses

    def hypotheses_of(self, dataset: Dataset) -> dict[str, Hypothesis]:
        """Return the hypotheses that the dataset lists, else those declared, else the defaults."""
        if not self.purpose_of(dataset).can_have_a_variogram:
            return {}
        if dataset.cv and not self.purpose_of(dataset).lays_out_plots:
            noise = (dataset.cv / 100 * dataset.level) ** 2
            return {"guess": Hypothesis(model="spherical", nugget=noise, partial_sill=0, length=1)}
        if dataset.cv:
            model = typical_field(dataset.support, (dataset.cv / 100 * dataset.level) ** 2)
            given = {
                key: getattr(model, key) for key in ("model", "nugget", "partial_sill", "length")
            }
            return {"typical_field": Hypothesis(**given, support="point")}
        known = self._available(dataset)
        names: list[str] = []
        usual = list(default_hypotheses(not dataset.scattered))
        if all(own.of_areas for own in (dataset, *dataset.other_samples)):
            usual = list(hypotheses_of_polygons())
        elif dataset.other_samples or dataset.columns.composite:
            usual = list(OF_UNEQUAL_SUPPORTS)
        for name in dataset.hypotheses or self.hypotheses or [_DEFAULT_SET]:
            names += [name] if name in known else usual
        return {name: known[name] for name in names}

    def purpose_of(self, dataset: Dataset) -> Purpose:
        """Return a dataset's purpose. That of a map's sheet is settled later, by `series_of`."""
        asked = purposes()[dataset.purpose] if dataset.purpose else self._default_purpose(dataset)
        forms = (each for each in purposes().values() if each.asked_as == asked.name)
        return next((each for each in forms if each.is_the_form_for(dataset)), asked)

    def _default_purpose(self, dataset: Dataset) -> Purpose:
        sections = Stages(**self.sections_of(dataset))
        return next(each for each in purposes().values() if each.is_default(dataset, sections))

    def sections_of(self, dataset: Dataset) -> dict[str, dict[str, Any]]:
        """Return each stage's settings: the dataset's own keys, laid over those at the top."""
        sections = {}
        for name in Stages.model_fields:
            top = getattr(self, name).model_dump(exclude_unset=True)
            own = getattr(dataset, name).model_dump(exclude_unset=True)
            rivals = _BIN_KEYS if "edges" in own else {"edges"} if own.keys() & _BIN_KEYS else set()
            rivals = {*DESIGN_KEYS} if own.keys() & {*DESIGN_KEYS} else rivals
            sections[name] = _overlaid({k: v for k, v in top.items() if k not in rivals}, own)
        return sections


def _overlaid(under: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    both = (key for key in over if isinstance(over[key], dict) and isinstance(under.get(key), dict))
    both = (key for key in both if key not in _WHOLE_VALUES)
    return under | over | {key: _overlaid(under[key], over[key]) for key in both}
