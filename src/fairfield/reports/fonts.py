"""Installed fonts for the characters that the figures' own font lacks."""

import unicodedata
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple

import matplotlib
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font


def fallback_fonts(text: str) -> tuple[tuple[str, ...], str]:
    """Return the font families that a text needs beside DejaVu Sans, and the characters in none.

    The system's fonts are searched only if DejaVu Sans lacks a character.

    >>> fallback_fonts("Gülle × урожай, m²")
    ((), '')
    """
    lacking = "".join(
        each
        for each in sorted(set() if text.isascii() else set(text))
        if unicodedata.category(each) not in ("Cc", "Cf") and ord(each) not in _default_glyphs()
    )
    return _search(lacking) if lacking else ((), "")


@cache
def _default_glyphs() -> frozenset[int]:
    file = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
    return frozenset(FT2Font(str(file)).get_charmap())


@cache
def _search(characters: str) -> tuple[tuple[str, ...], str]:
    """Take the font that has the most of the characters, and so on until none adds any."""
    # Not matplotlib's cached list of fonts, which misses any that were installed after it was made.
    paths = sorted(font_manager.findSystemFonts())
    fonts = [font for path in paths if (font := _font_with(characters, path))]
    families, missing = [], set(characters)
    while fonts := [font for font in fonts if font.glyphs & missing]:
        best = max(fonts, key=lambda font: (len(font.glyphs & missing), font.regular, font.sans))
        font_manager.fontManager.addfont(best.path)
        families.append(best.family)
        missing -= best.glyphs
    return tuple(families), "".join(sorted(missing))


class _Font(NamedTuple):
    path: str
    family: str
    regular: bool
    sans: bool
    glyphs: set[str]


def _font_with(characters: str, path: str) -> _Font | None:
    """Return a font with those of the characters that it has, or None if it cannot draw them."""
    with suppress(OSError, RuntimeError, ValueError):
        font = FT2Font(path)
        family = font.family_name
        # A "last resort" font has a box for every character.
        if font.scalable and "lastresort" not in family.casefold().replace(" ", ""):
            glyphs = {each for each in characters if font.get_char_index(ord(each))}
            regular = font.style_name in ("Regular", "Book")
            return _Font(path, family, regular, "Sans" in family, glyphs)
    return None
