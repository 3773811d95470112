"""How numbers and missing values are spelled, as RE2 patterns that Arrow runs over whole columns."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute

from unmask._typing import Bools, Ints

strings: Any = pyarrow.compute  # Its functions are made at import, out of a type checker's sight.

_CELLS_IN_CACHE = 1 << 16
BLANKS = " \t\r\n\xa0\u2007\u2009\u202f\u200b\u200e\u200f\ufeff\x1a"


def as_text(cells: Iterable[str]) -> pa.Array:
    return pa.array(cells, pa.large_string())


def matches(text: pa.Array, pattern: str) -> Bools:
    return strings.match_substring_regex(text, pattern).to_numpy(zero_copy_only=False)


def replaced(text: pa.Array, pattern: str, replacement: str) -> pa.Array:
    return strings.replace_substring_regex(text, pattern, replacement)


def joined(*texts: pa.Array | str) -> pa.Array:
    parts = [pa.scalar(text, pa.large_string()) if isinstance(text, str) else text for text in (*texts, "")]
    return strings.binary_join_element_wise(*parts)


def as_bytes(text: pa.Array) -> tuple[np.ndarray, Ints]:
    """The bytes of all cells, and the bounds of each cell among them."""
    _, offsets, content = text.buffers()
    bounds = np.frombuffer(offsets, np.int64)[text.offset : text.offset + len(text) + 1]
    return np.frombuffer(content or b"", np.uint8)[bounds[0] : bounds[-1]], bounds - bounds[0]


def shapes(text: pa.Array) -> tuple[pa.Array, Ints]:
    """The distinct cells once every digit is made 0, and which of them each cell is.

    A million dates or numbers have a handful of shapes, so patterns need only be tried on those.
    """
    if not len(text):  # older Arrow cannot join no pieces
        return text, np.empty(0, np.int32)
    pieces = []
    for start in range(0, len(text), _CELLS_IN_CACHE):
        content, bounds = as_bytes(text[start : start + _CELLS_IN_CACHE])
        zeroed = pa.py_buffer(content - (digits := content - ord("0")) * (digits < 10))
        pieces.append(pa.LargeStringArray.from_buffers(len(bounds) - 1, pa.py_buffer(bounds), zeroed))
    encoded = pa.chunked_array(pieces, pa.large_string()).dictionary_encode().combine_chunks()
    return encoded.dictionary, encoded.indices.to_numpy()


def any_mark(marks: Iterable[str]) -> str:
    """Match the user's marks; -999 also stands for -999.0."""
    spelled = (
        "".join(f"\\x{{{ord(letter):x}}}" for letter in mark)
        + (r"(?:[.,]0+)?" if re.fullmatch(r"-?\d+", mark) else "")
        for mark in marks
    )
    return f"^(?:{'|'.join(spelled)})$"


MISSING = (
    r"(?i)^(?:[-–—−.…:?*_/]+|#?n[./]? ?[ad]\.?|<na>|-?nan|nat|null|\(null\)|\\n|none|undefined|nil|missing"
    r"|k\. ?a\.|\(na\)|\[[xzc]\]|: ?@?[a-z]{1,3}"
    r"|not available|no data|#(?:nv|div/0!|value!|num!|ref!|null!|name\?))$"
)

GROUPING = "[ '’\xa0\u2009\u202f]"
UNIT = r"(?:[%‰\p{Sc}]|(?:US|R|[ACS])\$|USD|EUR|GBP|CHF|JPY)"
PLAIN_NUMBER = r"^[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?$"
_SPACE = "[ \xa0\u202f]*"
_DIGITS = rf"(?:\d+(?:[.,]\d+|{GROUPING}\d{{3}})*[.,]?|[.,]\d+)(?:[ed][-+−]?\d+)?"
_NUMBER = (
    rf"(?:(?:[-+−–(]|{UNIT}){_SPACE}){{0,2}}(?:{_DIGITS}|inf|infinity)(?:{_SPACE}(?:[-)]|{UNIT})){{0,2}}"
)
NUMBER = rf"(?i)^(?:{_NUMBER}|true|false)$"
_LETTERS = "a-zµΩ°℃äéèöü"  # Far quicker to compile than every letter there is.
NOTE = r"(?:[*#†‡]|\([^()]+\)|\[[^\[\]]+\]|[¹²³⁴]\)?| \d\))"
MARKED = (
    rf"(?i)^(?P<bound>[<>≤≥]=?)? ?(?P<number>{_NUMBER}){_SPACE}"
    rf"(?P<word>[{_LETTERS}][{_LETTERS}/²³·]*(?:\d(?:/[a-z]+)?)?)?(?P<note>(?: ?{NOTE})*)$"
)
"""A number with a bound before it, or a unit, a flag or a reference to a note after it."""


def number_with(decimal: str) -> str:
    """A number, bare of signs and units, with this decimal mark and the other one or spaces in groups."""
    point, group = (r"\.", f"(?:,|{GROUPING})") if decimal == "." else (",", rf"(?:\.|{GROUPING})")
    grouped = rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    return rf"^[-+]?(?:(?:(?:\d+|{grouped})(?:{point}\d*)?|{point}\d+)(?:e[-+]?\d+)?|inf|infinity)$"
