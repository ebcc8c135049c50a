"""The whole config, and each dataset's view of it."""

from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from fairfield.config.design import DesignSettings
from fairfield.config.hypotheses import Hypothesis, default_hypotheses
from fairfield.config.sections import Stages
from fairfield.config.studies import Study
from fairfield.geostatistics.models.hypothesis import COMBINED, OBSERVED
from fairfield.reading.layouts import layouts
from fairfield.reading.source import Source
from fairfield.shared import limits
from fairfield.shared.errors import suggestion
from fairfield.shared.field import Purpose
from fairfield.shared.keys import FolderName, KeyedError, Label
from fairfield.trials.guessed import typical_field
from fairfield.trials.planner import objection

# Mappings that are one value, and are not merged key by key.
_WHOLE_VALUES = ("standard_error", "laboratory_error", "treatments")
_DEFAULT_SET = "default"
_BIN_KEYS = {"bins", "cutoff", "scale"}


class Dataset(Stages, Source):
    """A data file, or a unit and an extent to plan for without one."""

    layout: str = Field("grid", json_schema_extra=lambda schema: schema.update(enum=[*layouts()]))
    hypotheses: list[Label] | None = Field(
        None, min_length=1, description="Which hypotheses; all that are declared by default."
    )

    purpose: Purpose | None = Field(None, description="The question to answer first.")

    @model_validator(mode="before")
    @classmethod
    def _points_unless_a_unit(cls, given: Any) -> Any:
        """A survey that is planned with no file and no unit is of points."""
        if not isinstance(given, dict) or any(map(given.get, ("path", "url", "layout", "spacing"))):
            return given
        sides = given.get("unit") or {"x": 0}
        pointlike = isinstance(sides, dict) and str(sides.get("x")).strip("0.") == ""
        surveyed = given.get("boundary") or given.get("purpose") in ("mean", "map")
        points = (pointlike and surveyed) or given.get("purpose") == Purpose.PILOT
        return given | {"layout": "points"} if points else given

    @property
    def scattered(self) -> bool:
        return layouts()[self.layout].scattered

    @model_validator(mode="after")
    def _suits_its_layout(self) -> Self:
        known = layouts()
        if self.layout not in known:
            problem = f"unknown layout '{self.layout}'. {suggestion(self.layout, known)}"
            raise KeyedError(problem, "layout")
        for key in sorted(self.changed - known[self.layout].keys):
            if others := ", ".join(name for name, each in known.items() if key in each.keys):
                raise KeyedError(f"this key is only for the layouts {others}. Remove it.", key)
        known[self.layout].validate(self)
        return self

    @model_validator(mode="after")
    def _starts_from_nothing(self) -> Self:
        if self.purpose == Purpose.PILOT and (self.has_file or self.hypotheses):
            problem = "a pilot is for an area with no data and no `hypotheses`. With data, ask for"
            raise KeyedError(f"{problem} `purpose: mean`.", "purpose")
        if self.cv and (self.hypotheses or self.purpose not in (None, Purpose.TRIAL)):
            problem = "a guessed CV is for a trial, in place of `hypotheses`. For a survey with no"
            raise KeyedError(f"{problem} data, choose `purpose: pilot`.", "cv")
        if self.cv and not self.support.area:
            raise KeyedError("give the plot that this CV is of, as `unit: {x: 1.5, y: 6}`.", "cv")
        return self

    @model_validator(mode="after")
    def _can_be_compared(self) -> Self:
        if self.purpose == Purpose.COMPARISON and not self.has_treatments:
            raise KeyedError(
                "a comparison needs a grid of plots with `columns: {treatment: HEADER, …}`, or a "
                "`field_book`. Add one.",
                "purpose",
            )
        if self.purpose == Purpose.COMPARISON and self.columns.season:
            problem = "a comparison is of one season. Give this column as `split_by` instead."
            raise KeyedError(problem, "columns", "season")
        return self


class Config(Stages):
    """A fairfield analysis."""

    seed: int = Field(1, ge=0, description="Every random draw follows from it.")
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
            known = self._available(dataset)
            for wanted in dataset.hypotheses or []:
                if wanted not in (*known, _DEFAULT_SET):
                    problem = f"no hypothesis is called '{wanted}'. {suggestion(wanted, known)}"
                    raise KeyedError(problem, "datasets", name, "hypotheses")
            self._refuse_unfit_design(dataset, name)
            fitted = [COMBINED, *self.hypotheses_of(dataset)]
            for wanted in self.sections_of(dataset)["sampling"].get("hypotheses", []):
                if wanted not in fitted:
                    problem = f"`sampling.hypotheses` names '{wanted}', which this dataset lacks."
                    raise KeyedError(f"{problem} {suggestion(wanted, fitted)}", "datasets", name)
            for wanted, hypothesis in self.hypotheses_of(dataset).items():
                if hypothesis.missing and not dataset.has_file:
                    raise KeyedError(
                        f"there is no data file to fit hypothesis '{wanted}' to. Give its "
                        f"{', '.join(hypothesis.missing)} under `hypotheses`, or list only fully "
                        "given ones in this dataset's `hypotheses`. With no variogram, give a "
                        "guessed `cv` for a trial, or `purpose: pilot` for a survey.",
                        "datasets",
                        name,
                    )
                if dataset.scattered and dataset.unit is None:
                    self._refuse_strips(hypothesis, wanted, name)
        return self

    def _refuse_unfit_design(self, dataset: Dataset, name: str) -> None:
        design, strips = (
            DesignSettings(**self.sections_of(dataset)["design"]),
            dataset.layout == "yield_map",
        )
        design = design.for_strips(0) if strips else design
        brief = design.brief_on(False)
        problem = objection(brief) or design.rate_objection
        if dataset.design.prescription and not strips:
            problem = "`design.prescription` is for the strips of a yield map. Remove it."
        if (
            not problem
            and brief.absolute
            and (dataset.columns.season or dataset.paths[1:] or dataset.transform == "log")
        ):
            problem = (
                "logarithms and pooled seasons are on a relative scale. Give `design.difference` "
                "in percent."
            )
        if brief.absolute and dataset.cv and not dataset.mean:
            problem = "an absolute `design.difference` needs a `mean` beside the `cv`. Give it."
        if problem:
            raise KeyedError(problem, "datasets", name)

    @staticmethod
    def _refuse_strips(hypothesis: Hypothesis, wanted: str, dataset: str) -> None:
        if any(term.model == "nugget" for term in hypothesis.terms):
            problem = f"hypothesis '{wanted}' has row or column effects, but points have no rows."
            raise KeyedError(f"{problem} Leave it out of `hypotheses`.", "datasets", dataset)

    def _available(self, dataset: Dataset) -> dict[str, Hypothesis]:
        return default_hypotheses(not dataset.scattered) | self.hypotheses

    def hypotheses_of(self, dataset: Dataset) -> dict[str, Hypothesis]:
        """Those that the dataset lists, else those declared, else the default set."""
        if dataset.purpose == Purpose.PILOT:
            return {}
        if dataset.cv:
            model = typical_field(dataset.support, (dataset.cv / 100 * dataset.level) ** 2)
            given = {
                key: getattr(model, key) for key in ("model", "nugget", "partial_sill", "length")
            }
            return {"typical_field": Hypothesis(**given, support="point")}
        known = self._available(dataset)
        names: list[str] = []
        for name in dataset.hypotheses or self.hypotheses or [_DEFAULT_SET]:
            names += [name] if name in known else default_hypotheses(not dataset.scattered)
        return {name: known[name] for name in names}

    def purpose_of(self, dataset: Dataset) -> Purpose:
        if dataset.purpose:
            return dataset.purpose
        if dataset.field_book:
            return Purpose.COMPARISON
        if self.sections_of(dataset)["sampling"].get("standard_error"):
            return Purpose.MAP
        return Purpose.MEAN if dataset.layout in ("points", "events") else Purpose.TRIAL

    def sections_of(self, dataset: Dataset) -> dict[str, dict[str, Any]]:
        """Each stage's settings: the dataset's own keys, laid over those at the top."""
        sections = {}
        for name in Stages.model_fields:
            top = getattr(self, name).model_dump(exclude_unset=True)
            own = getattr(dataset, name).model_dump(exclude_unset=True)
            rivals = _BIN_KEYS if "edges" in own else {"edges"} if own.keys() & _BIN_KEYS else ()
            sections[name] = _overlaid({k: v for k, v in top.items() if k not in rivals}, own)
        return sections


def _overlaid(under: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    both = (key for key in over if isinstance(over[key], dict) and isinstance(under.get(key), dict))
    both = (key for key in both if key not in _WHOLE_VALUES)
    return under | over | {key: _overlaid(under[key], over[key]) for key in both}
