"""Delimited text: its encoding, its delimiter and its cells."""

import codecs
import io
import re

import numpy as np
import pyarrow as pa
import pyarrow.csv

from unmask import limits
from unmask.data.files.cells import Cells, Kind, classify, tidy
from unmask.data.files.options import FIXED_WIDTHS, SPACES, Options
from unmask.data.files.parting import BLOCK_CHARACTERS, ONE_COLUMN, batches, parted
from unmask.data.files.patterns import as_text, matches
from unmask.data.files.source import check_cells
from unmask.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_AND_YEAR = re.compile(r"(?!(?:19|20)\d{6})\w{8,}(?:1[789]|20)\d\d\w*(?:[- ][- A-Za-z]*\d+){12}")
"""Climate archives write a station and a year as one word, and then a year's or a month's values."""
_SAMPLE_LINES = 400
_SAMPLE_CHARACTERS = 200_000


def read_cells(content: bytes, options: Options) -> tuple[Cells, str]:
    """Return the cells and the delimiter that parted them."""
    encoding = _encoding(content, options)
    try:
        file = io.TextIOWrapper(io.BytesIO(content), encoding, newline=None)
        lines = file.read(BLOCK_CHARACTERS).split("\n")[:_SAMPLE_LINES]
        sample = [line[:_SAMPLE_CHARACTERS] for line in lines]
        _check_is_table("\n".join(sample)[:_SAMPLE_CHARACTERS])
        declared = re.fullmatch(r'"?sep=([^"\n])"?\s*', sample[0], re.IGNORECASE)
        file.seek(0)
        if declared:
            file.readline()
        delimiter = options.delimiter or (declared[1] if declared else _delimiter(sample, options))
        if len(content) > limits.MAX_LENGTH:  # A block is whole lines, so one vast line must not get so far.
            height, parts = content.count(b"\n") + 1, content.count(delimiter.encode())
            check_cells(height, 1 + parts // height if delimiter != SPACES else 1)
        return Cells.gathered(
            batches(file, delimiter, 1 + bool(declared)), options.missing, "line"
        ), delimiter
    except UnicodeError as error:
        raise InputError(f"The file is not valid {encoding} text ({error}). Set encoding.") from None


def _check_is_table(text: str) -> None:
    if not text.strip():
        raise InputError("The file is empty. Save the data again.")
    binary = re.search(r"[\x00-\x08]", text)
    if binary or re.match(r'\s*(<[?!a-z]+[\s>]|%PDF|\{\s*"|\[\s*[{\[])', text, re.IGNORECASE):
        raise InputError(
            "The file is not CSV, TSV, Excel, Parquet, Stata or netCDF. Export it as one of those."
            + " If it is text in an unusual encoding, set encoding." * bool(binary)
        )


def _encoding(content: bytes, options: Options) -> str:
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
    text = content[:_SAMPLE_CHARACTERS].decode(errors="replace")
    stray = text.count("\ufffd")
    if len(re.findall(r"[^\x00-\x7f]", text)) > 5 * stray:
        line = f" in line {text.count(chr(10), 0, text.index(chr(0xFFFD))) + 1}" if stray else ""
        raise InputError(f"The file is UTF-8 but for a stray byte{line}. Retype that text.")


def _delimiter(sample: list[str], options: Options) -> str:
    """Choose the delimiter that leaves the largest share of cells readable as numbers and dates."""
    lines = [line for line in sample if re.search(r"\d", line) and not line.startswith("#")]
    # Titles come first and footnotes last, so the middle is the best evidence.
    middle = lines[len(lines) // 4 : len(lines) - len(lines) // 6]
    middle = middle[: max(_SAMPLE_CHARACTERS // max(map(len, middle), default=1), 2)]
    if len(set(map(len, middle))) == 1 and all(map(_CODE_AND_YEAR.match, middle)):
        raise InputError(f"A code runs into the year in {middle[0].split()[0][:40]!r}. {FIXED_WIDTHS}")
    shares = _readable_shares(middle)
    marked = max("\t;|,", key=shares.__getitem__)
    best = marked if shares[marked] > 0 else max((ONE_COLUMN, SPACES), key=shares.__getitem__)
    commas_in_numbers = not any(re.search(r"\D,|,\D", line) for line in middle)
    if best == "," and shares[SPACES] > shares[","] and commas_in_numbers:
        best = SPACES
    for mark in (",", SPACES):
        if best in (mark, ONE_COLUMN) and shares[mark] > 0 and shares[ONE_COLUMN] > 0.9:
            return mark if _parts_columns(sample, middle, mark, options) else ONE_COLUMN
    return "," if best == ONE_COLUMN and shares[best] <= 0 else best


def _readable_shares(lines: list[str]) -> dict[str, float]:
    """For each delimiter, the share of cells that are not plain text; -1 if most lines lack it."""
    shares = dict.fromkeys(("\t", ";", "|", ",", ONE_COLUMN, SPACES), -1.0)
    cells = {}
    for delimiter in shares if lines else ():
        batch = parted("\n".join(lines), delimiter)[0]
        if delimiter == ONE_COLUMN or np.mean(batch.lengths > 1) > 0.5:
            cells[delimiter] = batch.text
    # One pass for all, since compiling the patterns costs more than running them.
    kinds = classify(tidy(pa.concat_arrays([as_text([]), *cells.values()])))
    for delimiter, own in cells.items():
        shares[delimiter], kinds = float(np.mean(kinds[: len(own)] != Kind.TEXT)), kinds[len(own) :]
    return shares


def _parts_columns(sample: list[str], numbers: list[str], mark: str, options: Options) -> bool:
    """Whether "1,234" is two cells, when every line would also pass for one number or date."""
    rows = parted("\n".join(numbers), mark)[0]
    lengths = set(rows.lengths.tolist())
    if (classify(tidy(as_text(numbers))) == Kind.DATE).any():
        return True  # Times alone are no data, so what follows the seconds is a value.
    if mark == "," and options.decimal == ",":
        return False
    firsts = tidy(rows.text.take(rows.lengths.cumsum() - rows.lengths))
    steps = np.diff(firsts.cast("int64")) if matches(firsts, r"^\d{1,18}$").all() else np.zeros(0)
    counting = len(steps) > 1 and steps[0] and not np.ptp(steps)
    if counting and len(lengths) == 1:
        return True
    above = [line for line in sample[: sample.index(numbers[0])] if re.search(r"[^\W\d_eE]", line)]
    if above:
        return mark == "," and parted(above[-1], mark)[0].lengths[0] == max(lengths)
    if len(lengths) > 1:
        return False
    one_number = r"[-+]?(\d+,\d+|[1-9]\d{0,2}([., ]\d{3})+([.,]\d+)?)\s*"
    if not all(re.fullmatch(one_number, line) for line in numbers):
        return True
    raise InputError(
        f"A line such as {numbers[0].strip()!r} may be one number or several. Set delimiter={mark!r} for "
        "several, or delimiter=';' for one."
    )
