"""A dataset's keys apart from its purpose, which is what each purpose checks."""

from pydantic import Field

from fairfield.config.sections import Stages
from fairfield.keys.section import KeyedError, Label
from fairfield.keys.source import Source
from fairfield.keys.table import OF_A_HARVEST
from fairfield.reading.layouts import layouts
from fairfield.reading.layouts.grid import require_places


class DatasetKeys(Stages, Source):
    """The keys of the data, the dataset's own settings, and its hypotheses."""

    layout: str = Field("grid", json_schema_extra=lambda schema: schema.update(enum=[*layouts()]))
    hypotheses: list[Label] | None = Field(
        None, min_length=1, description="Which hypotheses; all that are declared by default."
    )

    def refuse_keys_of_a_harvest(self) -> None:
        """Raise a KeyedError for what only a comparison may have, or may leave out."""
        for key in sorted(self.columns.changed & {*OF_A_HARVEST}) if self.has_treatments else ():
            problem = "this is for the analysis of a harvest. Add `purpose: comparison`, or remove"
            raise KeyedError(f"{problem} it.", "columns", key)
        if self.layout == "grid" and self.columns.treatment and not self.field_book:
            try:
                require_places(self)
            except ValueError as error:
                hint = (
                    "To analyse this trial's treatments instead, add `purpose: comparison`. To "
                    "plan from several trials, which need no places, add `columns.trial`."
                )
                raise KeyedError(f"{error} {hint}", *getattr(error, "keys", ())) from None

    def refuse_keys_of_a_network(self, plans: bool) -> None:
        """Raise a KeyedError for what only trials at several sites or in several years may have."""
        problem = "this is for `purpose: multi_environment`. Choose that, or"
        instead = "`trial`, to plan from all the trials" if plans else "`split_by`"
        for key in sorted(self.columns.changed & {"site", "year"}):
            raise KeyedError(f"{problem} give the column as {instead}.", "columns", key)
        for key in sorted(self.design.changed & {"max_sites", "max_years"}):
            raise KeyedError(f"{problem} remove the key.", "design", key)
        if self.design.cost.per_trial is not None:
            raise KeyedError(f"{problem} remove the key.", "design", "cost", "per_trial")
