"""The works that a paragraph cites: in its text, as a list, and as BibTeX."""

import tomllib
import unicodedata
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from fairfield import __version__

# As TeX writes them, so that classic BibTeX sorts the names.
_ACCENTS = {"\u0301": "'", "\u0303": "~", "\u0308": '"', "\u0327": "c"}
_SOFTWARE = {
    "author": "{The fairfield authors}",
    "title": "{fairfield: plot size, plot shape and sampling design from the variogram}",
    "note": f"Software, version {__version__}",
}


@dataclass(frozen=True)
class Reference:
    """An article in the journal ``source``; or with no ``volume``, a book of that publisher."""

    key: str
    authors: list[str]
    year: int
    title: str
    source: str
    volume: int = 0
    pages: str = ""

    @property
    def in_text(self) -> str:
        first, *others = (author.partition(",")[0] for author in self.authors)
        names = f"{first} et al." if others[1:] else " and ".join([first, *others])
        return f"{names} {self.year}"

    @property
    def in_a_list(self) -> str:
        title = self.title if self.title.endswith("?") else f"{self.title}."
        place = f"{self.source} {self.volume}, {self.pages}" if self.volume else self.source
        return f"{', '.join(self.authors)} ({self.year}). {title} {place}."

    @property
    def bibtex(self) -> str:
        fields = {"author": " and ".join(self.authors), "title": f"{{{self.title}}}"}
        fields["year"] = str(self.year)
        if not self.volume:
            return _entry("book", self.key, fields | {"publisher": self.source})
        fields |= {"journal": self.source, "volume": str(self.volume), "pages": self.pages}
        return _entry("article", self.key, fields)


class Citations:
    """Words each citation, and remembers the works."""

    def __init__(self) -> None:
        self._keys: set[str] = set()

    def __call__(self, *keys: str) -> str:
        self._keys.update(keys)
        return f"({'; '.join(_known()[key].in_text for key in keys)})"

    @property
    def works(self) -> list[Reference]:
        return [_known()[key] for key in sorted(self._keys)]

    @property
    def bibtex(self) -> str:
        return "\n".join(
            [*(work.bibtex for work in self.works), _entry("misc", "fairfield", _SOFTWARE)]
        )


@cache
def _known() -> dict[str, Reference]:
    works = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
    return {key: Reference(key, **fields) for key, fields in works.items()}


def _entry(kind: str, key: str, fields: dict[str, str]) -> str:
    lines = (f"  {name} = {{{''.join(map(_in_tex, text))}}},\n" for name, text in fields.items())
    return f"@{kind}{{{key},\n{''.join(lines)}}}\n"


def _in_tex(character: str) -> str:
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if not marks:
        return "--" if character == "–" else character
    base = "\\i" if letter == "i" else letter
    return f"{{\\{_ACCENTS[marks[0]]}{{{base}}}}}"
