"""Explaining each technical word where a page first uses it."""

import re
import tomllib
from functools import cache
from pathlib import Path
from typing import NamedTuple

from markupsafe import Markup

_PASSAGE = re.compile(r"<(p|figcaption|ul|table)\b[^>]*>(.*?)</\1>(</div>)?", re.DOTALL)
_NOT_PROSE = re.compile(r"<code>.*?</code>|<[^>]*>", re.DOTALL)


class GlossaryEntry(NamedTuple):
    name: str
    meaning: str
    pattern: re.Pattern


@cache
def terms() -> list[GlossaryEntry]:
    entries = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
    patterns = {name: entry.get("found_by", f"{name}s?") for name, entry in entries.items()}
    return [
        GlossaryEntry(
            name, entry["meaning"], re.compile(rf"\b(?:{patterns[name]})\b", re.IGNORECASE)
        )
        for name, entry in entries.items()
    ]


def explained(page: str) -> str:
    """Follow each passage with the meanings of its new terms. The answer stays in one piece."""
    waiting = list(terms())

    def meanings(html: str) -> str:
        prose = _NOT_PROSE.sub(" ", html).replace("&#39;", "'")
        new = [term for term in waiting if term.pattern.search(prose)]
        lines = []
        for term in new:
            waiting.remove(term)
            name = term.name[0].upper() + term.name[1:]
            lines.append(Markup("<span><dfn>{}.</dfn> {}</span>").format(name, term.meaning))
        return f'<small class="terms">{" ".join(lines)}</small>' if lines else ""

    def followed(passage: re.Match) -> str:
        whole, note = passage[0], meanings(passage[2])
        # A table's note stands outside the box that it scrolls in, and a caption's inside it.
        end = passage.end(2) if passage[1] in ("p", "figcaption") else passage.end()
        cut = end - passage.start()
        return whole[:cut] + note + whole[cut:]

    opening, answer_starts, rest = page.partition("</h1>")
    answer, first_heading, rest = rest.partition("<h2>")
    answer += meanings(answer)
    return opening + answer_starts + answer + first_heading + _PASSAGE.sub(followed, rest)
