"""Delimited text: its delimiter and its cells."""

import contextlib
import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.csv

from unmask import limits
from unmask.data.files.cells import Batch, Cells, Kind, classify, tidy
from unmask.data.files.encoding import find_encoding
from unmask.data.files.options import FIXED_WIDTHS, SPACES, Options
from unmask.data.files.patterns import as_text
from unmask.data.files.source import check_cells
from unmask.errors import InputError

ONE_COLUMN = "\x1f"
"""A delimiter that text does not hold."""

_CODE_AND_YEAR = re.compile(r"(?!(?:19|20)\d{6})\w{8,}(?:1[789]|20)\d\d\w*(?:[- ][- A-Za-z]*\d+){12}")
"""Climate archives write a station and a year as one word, and then a year's or a month's values."""
_SAMPLE_LINES = 400
_SAMPLE_CHARACTERS = 200_000
_BLOCK_CHARACTERS = 1 << 20
_FIRST_BLOCK_CHARACTERS = 1 << 15  # Titles make it ragged, and so slow.


def read_cells(content: bytes, options: Options) -> tuple[Cells, str]:
    """Return the cells and the delimiter that parted them."""
    encoding = find_encoding(content, options)
    try:
        file = io.TextIOWrapper(io.BytesIO(content), encoding, newline=None)
        lines = file.read(_BLOCK_CHARACTERS).split("\n")[:_SAMPLE_LINES]
        sample = [line[:_SAMPLE_CHARACTERS] for line in lines]
        _check_is_table("\n".join(sample)[:_SAMPLE_CHARACTERS])
        declared = re.fullmatch(r'"?sep=([^"\n])"?\s*', sample[0], re.IGNORECASE)
        file.seek(0)
        start = "\n" if declared and file.readline() else file.read(_FIRST_BLOCK_CHARACTERS)
        delimiter = options.delimiter or (declared[1] if declared else _delimiter(sample, options))
        if len(content) > limits.MAX_LENGTH:  # A block is whole lines, so one vast line must not get so far.
            height, parts = content.count(b"\n") + 1, content.count(delimiter.encode())
            check_cells(height, 1 + parts // height if delimiter != SPACES else 1)
        batches = _batches(_blocks(start, file), delimiter)
        return Cells.gathered(batches, options.missing, "line"), delimiter
    except UnicodeError as error:
        raise InputError(f"The file is not valid {encoding} text ({error}). Set encoding.") from None
    except csv.Error as error:
        raise InputError(f"The text is no table ({error}). Look for a stray quotation mark.") from None


def _check_is_table(text: str) -> None:
    if not text.strip():
        raise InputError("The file is empty. Save the data again.")
    binary = re.search(r"[\x00-\x08]", text)
    if binary or re.match(r'\s*(<[?!a-z]+[\s>]|%PDF|\{\s*"|\[\s*[{\[])', text, re.IGNORECASE):
        raise InputError(
            "The file is not CSV, TSV, Excel, Parquet, Stata or netCDF. Export it as one of those."
            + " If it is text in an unusual encoding, set encoding." * bool(binary)
        )


def _blocks(block: str, file: io.TextIOWrapper) -> Iterator[str]:
    """Whole lines. A block that ends inside quotation marks runs on, as far as a cell may."""
    while block := block + file.readline():
        is_open, rest = block.count('"') % 2, io.StringIO()
        while is_open and rest.tell() < csv.field_size_limit() and (line := file.readline()):
            is_open ^= line.count('"') % 2
            rest.write(line)
        yield block + rest.getvalue()
        block = file.read(_BLOCK_CHARACTERS)


def _batches(blocks: Iterable[str], delimiter: str) -> Iterator[Batch]:
    first = 1
    for block in blocks:
        block = _single_spaced(block) if delimiter == SPACES else block
        count = block.count("\n") + (not block.endswith("\n"))
        if rectangle := _rectangle(block, delimiter, np.arange(first, first + count)):
            yield rectangle
        elif numbered := list(_rows(io.StringIO(block), delimiter, first)):
            lines, rows = zip(*numbered, strict=True)
            yield Batch.of(rows, lines)
        first += count


def _rectangle(block: str, delimiter: str, lines: np.ndarray) -> Batch | None:
    """Arrow parts lines many times faster than Python does, if each is one row and all are as long."""
    width = len(next(csv.reader(io.StringIO(block), delimiter=delimiter), []))
    if not 0 < width < len(lines) or "\n\n" in block or f'{delimiter} "' in block or block.startswith(' "'):
        return None
    names = [str(at) for at in range(width)]
    with contextlib.suppress(pa.ArrowInvalid, ValueError):
        table = pyarrow.csv.read_csv(
            pa.BufferReader(block.encode()),
            pyarrow.csv.ReadOptions(use_threads=False, column_names=names, block_size=8 * _BLOCK_CHARACTERS),
            pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
        if len(table) == len(lines):
            text = pa.concat_arrays([chunk for column in table.columns for chunk in column.chunks])
            by_rows = np.arange(len(text), dtype=np.int32).reshape(width, -1).T.ravel()
            return Batch(text, by_rows, lines, np.full(len(lines), width), np.zeros(len(text), bool))
    return None


def _single_spaced(text: str) -> str:
    """One space between cells. A comment's mark joins its first word, so that names keep their places."""
    return re.sub(r"(?m)^ | $|(?<=^#) ", "", re.sub(r"[ \t]{2,}|\t", " ", text))


def _rows(lines: Iterable[str], delimiter: str, first: int = 1) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = first
    for row in reader:
        if reader.line_num + first - 1 > line:
            _check_no_rows_swallowed(row, line, delimiter)
        yield line, row
        line = reader.line_num + first


def _split(line: str, delimiter: str) -> list[str]:
    return next(_rows([_single_spaced(line) if delimiter == SPACES else line], delimiter))[1]


def _check_no_rows_swallowed(row: list[str], line: int, delimiter: str) -> None:
    """A cell may span lines, but one that holds what look like rows of data has lost its closing quote."""
    data_line = re.compile(rf"\n[^\n]*\d{re.escape(delimiter)}[-+]?\d|\n[-+\d][^\n]*{re.escape(delimiter)}")
    if delimiter in (SPACES, ONE_COLUMN) or any(data_line.search(cell) for cell in row):
        raise InputError(f"A quotation mark in line {line} is not closed on that line. Close or remove it.")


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
    cells: dict[str, list[str]] = {}
    for delimiter in shares:
        occurs = delimiter in (ONE_COLUMN, SPACES) or any(delimiter in line for line in lines)
        rows = [_split(line, delimiter) for line in lines if occurs]
        if rows and (delimiter == ONE_COLUMN or 2 * sum(len(row) > 1 for row in rows) > len(rows)):
            cells[delimiter] = list(chain.from_iterable(rows))
    # One pass for all, since compiling the patterns costs more than running them.
    kinds = classify(tidy(as_text(chain.from_iterable(cells.values()))))
    for delimiter, parted in cells.items():
        shares[delimiter], kinds = float(np.mean(kinds[: len(parted)] != Kind.TEXT)), kinds[len(parted) :]
    return shares


def _parts_columns(sample: list[str], numbers: list[str], mark: str, options: Options) -> bool:
    """Whether "1,234" is two cells, when every line would also pass for one number or date."""
    rows = [_split(line, mark) for line in numbers]
    lengths = {len(row) for row in rows}
    if (classify(tidy(as_text(numbers))) == Kind.DATE).any():
        return True  # Times alone are no data, so what follows the seconds is a value.
    if mark == "," and options.decimal == ",":
        return False
    firsts = [int(row[0]) for row in rows if re.fullmatch(r"\d{1,18}", row[0])]
    counting = len(firsts) == len(rows) > 2 and len(set(np.diff(firsts))) == 1 and firsts[0] != firsts[1]
    if counting and len(lengths) == 1:
        return True
    above = [line for line in sample[: sample.index(numbers[0])] if re.search(r"[^\W\d_eE]", line)]
    if above:
        return mark == "," and len(_split(above[-1], mark)) == max(lengths)
    if len(lengths) > 1:
        return False
    one_number = r"[-+]?(\d+,\d+|[1-9]\d{0,2}([., ]\d{3})+([.,]\d+)?)\s*"
    if not all(re.fullmatch(one_number, line) for line in numbers):
        return True
    raise InputError(
        f"A line such as {numbers[0].strip()!r} may be one number or several. Set delimiter={mark!r} for "
        "several, or delimiter=';' for one."
    )
