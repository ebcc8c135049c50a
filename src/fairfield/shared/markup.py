"""Text for XML and HTML, in which control characters are not allowed, even when escaped."""

import re
from xml.etree.ElementTree import Element, tostring

# All control characters but the tab and the line ends, lone surrogates, and two non-characters.
_FORBIDDEN = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def valid_in_markup(text: str) -> str:
    r"""Put the replacement character, U+FFFD, for each character that markup cannot hold.

    >>> valid_in_markup("wet\x0bpeat\n")
    'wet�peat\n'
    """
    return _FORBIDDEN.sub("\ufffd", text)


def xml_document(root: Element) -> str:
    """Return the text of an XML file that is to be saved as UTF-8."""
    return valid_in_markup(f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, "unicode")}\n')
