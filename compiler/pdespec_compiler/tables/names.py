"""The ways in which a header may spell a name."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

# Text that is not Unicode is read as Western. Its numbers are the same in every code page, so
# nothing need be guessed: a name is looked for as each of the other pages would have stored it.
WESTERN = "cp1252"
_CODE_PAGES = (
    *(f"cp{page}" for page in (1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 949, 950, 437, 850)),
    "gb18030",
    "mac_roman",
)

# A unit without brackets has to be recognised, or "u error" would pass for u.
_SYMBOL = (
    r"(?:[pnuμmcdhkMG]?(?:m|s|g|Pa|N|J|W|V|A|K|Hz|L|l|mol|M|bar|rad|T|S|C|Ω|P|St)|[°o] ?[CF]|°|%"
    r"|deg ?[CFK]?|sec|min|hr?|d|yr|in|ft|px|pix|pixels?|psi|atm|mmHg|ppm)(?:\^?[-−]?\d)?"
)
_UNIT = rf"(?:1/)?{_SYMBOL}(?:[ */.·]{_SYMBOL})*"
_BRACKETS = r"\(.*\)|\[.*\]"
_SUFFIX = re.compile(rf"\s*(?:{_BRACKETS}|(?:\s|,|/|\sin\s)\s*{_UNIT})?\s*(?:@.*)?$")
_LONGEST_NAME = 200


def is_unit(text: str) -> bool:
    return re.fullmatch(f"{_BRACKETS}|{_UNIT}", _plain(text)) is not None


def matches(name: str, headers: Sequence[str]) -> list[int]:
    """The headers that come closest to `name`, of those that can be read as it."""
    spaceless = [_spaceless(header) for header in headers]
    unitless = [_spaceless(_SUFFIX.sub("", _plain(header), count=1)) for header in headers]
    for spelling in _spellings(name):
        short = _spaceless(spelling)
        # Case comes last: a file may hold both "t (s)" and "T (K)".
        for wanted, candidates in (
            (spelling, headers),
            (short, spaceless),
            (short, unitless),
            (short.casefold(), map(str.casefold, spaceless)),
            (short.casefold(), map(str.casefold, unitless)),
        ):
            if found := [index for index, own in enumerate(candidates) if own == wanted]:
                return found
    return []


def _spellings(name: str) -> Iterator[str]:
    yield name
    for page in () if name.isascii() else _CODE_PAGES:
        try:
            yield name.encode(page).decode(WESTERN, "replace")
        except UnicodeEncodeError:
            continue


def _plain(text: str) -> str:
    """With one form of each character, single spaces, and nothing invisible."""
    normal = unicodedata.normalize("NFKC", text[:_LONGEST_NAME])
    return " ".join("".join(c for c in normal if unicodedata.category(c) != "Cf").split())


def _spaceless(text: str) -> str:
    return _plain(text).replace(" ", "")
