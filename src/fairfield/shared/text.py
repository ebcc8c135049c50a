"""From the bytes of a user's file to text."""

import codecs
import re
from collections.abc import Sequence
from itertools import cycle, repeat
from typing import NamedTuple

from fairfield.shared.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1257, 932, 936, 850)]


_LATIN_PAGES = ("cp1252", "cp1250", "cp1254", "cp1257", "cp850", "mac_roman")
# A whole run of bytes beyond ASCII that has the form of UTF-8.
_UTF8_RUN = re.compile(
    rb"(?<![\x80-\xff])((?:[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}"
    rb"|[\xf0-\xf4][\x80-\xbf]{3})+)(?![\x80-\xff])"
)


class Decoded(NamedTuple):
    text: str
    encoding: str
    guessed: bool


def decode(
    raw: bytes, name: str, encoding: str | None = None, words: Sequence[str] = ()
) -> Decoded:
    """Decode as declared, as marked, as UTF-8, or else in a code page that spells ``words``.

    >>> decode("Größe".encode("cp1252"), "trial.csv", words=["größe"])
    Decoded(text='Größe', encoding='cp1252', guessed=True)
    """
    marked = encoding or _marked(raw)
    try:
        text = raw.decode(marked or "utf-8")
        found = Decoded(text.lstrip("\ufeff"), marked or "utf-8", False)
    except LookupError:
        raise InputError(f"`encoding: {encoding}` is unknown. Try utf-8 or cp1252.") from None
    except UnicodeError:
        if marked:
            raise InputError(
                f"{name} is not valid {marked} text. Save it as UTF-8, or correct `encoding`."
            ) from None
        found = _guessed(raw, words)
    if "\0" in found.text:
        raise InputError(f"{name} is not a text file. Save it as plain text, in UTF-8.")
    return found


def _marked(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    head = raw[:2000]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 3:
            return encoding
    return None


def _guessed(raw: bytes, words: Sequence[str]) -> Decoded:
    """Decode text of an unknown encoding.

    Text that was pasted together may be UTF-8 in parts, and in a Latin code page in others.

    >>> _guessed("Müller ".encode() + "Größe".encode("cp1252"), [])
    Decoded(text='Müller Größe', encoding='a mix of UTF-8 and cp1252', guessed=True)
    """
    rest, pasted = _UTF8_RUN.subn(b"", raw)
    unspelt = [word for word in words if word.encode() not in raw]
    # In other scripts a short word may be valid UTF-8 by chance.
    if pasted and (page := _code_page(rest, unspelt)) in _LATIN_PAGES:
        parts = _UTF8_RUN.split(raw)
        text = "".join(map(bytes.decode, parts, cycle((page, "utf-8")), repeat("replace")))
        return Decoded(text, f"a mix of UTF-8 and {page}", True)
    page = _code_page(raw, words)
    return Decoded(raw.decode(page, errors="replace"), page, True)


def _code_page(raw: bytes, words: Sequence[str]) -> str:
    from charset_normalizer import from_bytes

    if accented := [word.casefold() for word in words if not word.isascii()]:
        for page in (*_CODE_PAGES, "mac_roman"):
            text = raw.decode(page, errors="replace").casefold()
            if all(word in text for word in accented):
                return page
    matches = from_bytes(raw[:1_000_000], cp_isolation=_CODE_PAGES)
    # A few accents among numbers cannot tell the Western page from its neighbours: prefer it.
    best = matches.best()
    western = any("cp1252" in match.could_be_from_charset for match in matches)
    return "cp1252" if western or best is None else best.encoding
