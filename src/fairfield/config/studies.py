"""Studies, which need no dataset."""

from math import isqrt
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from fairfield.config.hypotheses import Model, Term
from fairfield.geostatistics.models.formulas import FORMULAS
from fairfield.geostatistics.scales.cases import Batch, batches, split_into_jobs
from fairfield.keys.section import KeyedError, Positive, Section

Samples = Annotated[int, Field(ge=9, le=2500)]


class Study(Section):
    """standard_charts takes no other key. The lengths of scale_triplet are in true lengths."""

    model_config = ConfigDict(json_schema_extra={"required": []})

    kind: Literal["standard_charts", "scale_triplet"] = Field(description="By default, its name.")
    model: Model = Field("exponential", description="The true model, and the fitted one.")
    smoothness: Positive | None = Field(None, description="ν, for the matern model.")
    samples: list[Samples] = Field([16, 100], min_length=1, max_length=20)
    sampling: list[Literal["gridded", "random"]] = Field(["gridded"], min_length=1)
    extents: list[Positive] = Field([0.3, 1, 3, 10, 30, 100], max_length=100)
    supports: list[Positive] = Field([], max_length=100, description="Sides of square supports.")
    support_extent: Positive = Field(10, description="The extent at which supports are varied.")
    parameters: list[Annotated[int, Field(ge=1, le=3)]] = Field([1, 2, 3], min_length=1)
    methods: list[Literal["wls", "ml"]] = Field(["wls", "ml"])
    realizations: int = Field(200, ge=2, le=100_000)
    jobs: int | None = Field(None, ge=1, le=10_000, description="By default, one a minute of work.")

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if self.kind == "standard_charts" and (others := self.changed - {"kind"}):
            raise KeyedError("the standard charts take no settings. Remove the key.", min(others))
        if self.model not in FORMULAS or FORMULAS[self.model].correlation is None:
            raise KeyedError("choose a model with a length and a sill.", "model")
        Term(model=self.model, smoothness=self.smoothness)
        if "gridded" in self.sampling and any(isqrt(n) ** 2 != n for n in self.samples):
            raise KeyedError("a grid needs square numbers, such as 16, 100 or 1024.", "samples")
        if not (self.extents or self.supports):
            raise KeyedError("give at least one extent or support.", "extents")
        return self

    @property
    def shares(self) -> list[list[Batch]]:
        """The work of each job."""
        scales = [("extent", float(extent), 0.0) for extent in self.extents]
        scales += [("support", float(self.support_extent), float(side)) for side in self.supports]
        return split_into_jobs(
            batches(scales, self.sampling, self.samples, self.realizations), self.jobs
        )
