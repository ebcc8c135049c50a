"""Amounts that may be given in percent of the mean, or in the unit of the values."""

from typing import Annotated

from pydantic import Field

from fairfield.keys.section import BY_FORM, COMPOUND, PLAIN, Positive, Section

Percent = Annotated[float, Field(gt=0, le=1000)]


class Absolute(Section):
    """An amount in the unit of the values, and not in percent of their mean."""

    absolute: Positive


Amount = Annotated[Annotated[Percent, PLAIN] | Annotated[Absolute, COMPOUND], BY_FORM]
