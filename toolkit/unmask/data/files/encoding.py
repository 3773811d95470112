"""The encoding of a file of text."""

import codecs
import io
import re

from unmask.data.files.options import Options
from unmask.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_BYTES = 200_000


def find_encoding(content: bytes, options: Options) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    if options.encoding:
        return options.encoding
    # Digits in UTF-16 are a zero byte and another.
    even, odd, pairs = content[:2000:2].count(0), content[1:2000:2].count(0), min(len(content), 2000) / 2
    if max(even, odd) > pairs / 2 and min(even, odd) < pairs / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    if _decodes(content, "utf-8"):
        return "utf-8"
    _check_not_mixed(content)
    guess = "cp1252" if _decodes(content, "cp1252") else "latin-1"
    options.doubts.append(
        f"The file is not UTF-8, and was read as Western European ({guess}). If names look wrong, set "
        "encoding, for example to 'cp1250', 'cp1251' or 'shift_jis'."
    )
    return guess


def _decodes(content: bytes, encoding: str) -> bool:
    text = io.TextIOWrapper(io.BytesIO(content), encoding)
    try:
        while text.read(1 << 22):
            pass
    except UnicodeError:
        return False
    return True


def _check_not_mixed(content: bytes) -> None:
    """Read as a code page, a UTF-8 file with a stray byte would spell one name in two ways."""
    text = content[:_SAMPLE_BYTES].decode(errors="replace")
    stray = text.count("\ufffd")
    if len(re.findall(r"[^\x00-\x7f]", text)) > 5 * stray:
        line = f" in line {text.count(chr(10), 0, text.index(chr(0xFFFD))) + 1}" if stray else ""
        raise InputError(f"The file is UTF-8 but for a stray byte{line}. Retype that text.")
