"""What all sections of the config share."""

import re
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    WithJsonSchema,
    model_validator,
)

from fairfield.shared.errors import suggestion
from fairfield.shared.geometry import Rectangle

Positive = Annotated[float, Field(gt=0, le=1e100)]
NonNegative = Annotated[float, Field(ge=0, le=1e100)]
# YAML gives no sign that 1910 or no is meant as text.
Label = Annotated[str, WithJsonSchema({"type": ["string", "number", "boolean"]})]
# For a key that takes one value, or else a list or mapping: an error speaks of the form given.
PLAIN, COMPOUND = Tag("[plain]"), Tag("[compound]")
BY_FORM = Discriminator(
    lambda given: (COMPOUND if isinstance(given, list | tuple | dict | BaseModel) else PLAIN).tag
)


# What `init` writes where it cannot tell.
OPEN = "???"


def _folder_name(name: str) -> str:
    if not re.fullmatch(r"[^./\\{}\s\x00-\x1f][^/\\{}\x00-\x1f]{0,79}", name) or name[-1] == " ":
        raise ValueError(
            "the name becomes a folder, so it cannot hold / \\ { } or a control character, "
            "start with a dot, start or end with a space, or pass 80 characters. Rename it."
        )
    if re.search("<[a-z][a-z0-9_]*>", name):
        raise ValueError("Snakemake takes a <word> in a folder's name for a variable. Rename it.")
    return name


FolderName = Annotated[str, AfterValidator(_folder_name)]


class KeyedError(ValueError):
    """A problem with one key below the section that found it."""

    def __init__(self, message: str, *keys: str | int) -> None:
        super().__init__(message)
        self.keys = keys


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        for key in given:
            if key not in cls.model_fields:
                raise KeyedError(f"unknown key '{key}'. {cls.advice_on(str(key))}", key)
            own = given[key]
            if any(
                isinstance(each, str) and each == OPEN
                for each in (own.values() if isinstance(own, dict) else [own])
            ):
                raise KeyedError(f"a choice is still open. Put yours in place of {OPEN}.", key)
        # A key with nothing after it is as good as absent.
        return {key: value for key, value in given.items() if value is not None}

    @classmethod
    def advice_on(cls, key: str) -> str:
        """Suggest what an unknown key may have been meant as."""
        return suggestion(key, cls.model_fields)

    @property
    def changed(self) -> set[str]:
        """The keys that differ from their defaults. A default that is typed does not count."""
        return set(self.model_dump(exclude_defaults=True))


class Size(Section):
    """Lengths along x (across the columns) and y (across the rows)."""

    x: Positive
    y: Positive

    @property
    def rectangle(self) -> Rectangle:
        return Rectangle(self.x, self.y)


class Sides(Size):
    """The sides of a rectangle, or 0 and 0 for a point."""

    x: NonNegative
    y: NonNegative

    @model_validator(mode="after")
    def _point_or_area(self) -> "Sides":
        if (self.x == 0) != (self.y == 0):
            raise ValueError("give two sides above 0, or 0 for both to mean a point.")
        return self


class Place(Section):
    """Coordinates."""

    x: float = 0.0
    y: float = 0.0


class Margins(Section):
    """Units on each side of a plot, along x and along y."""

    x: int = Field(0, ge=0, le=100)
    y: int = Field(0, ge=0, le=100)


class FixedSides(Section):
    """The units of a plot along x, along y, or both."""

    x: int | None = Field(None, ge=1, le=100)
    y: int | None = Field(None, ge=1, le=100)


class Counts(Section):
    """Numbers of units along x and y."""

    x: int = Field(ge=1, le=100)
    y: int = Field(ge=1, le=100)
