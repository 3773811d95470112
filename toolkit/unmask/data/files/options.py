"""What the user has settled about a file. None always means: work it out from the file."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from numbers import Real
from typing import Any

from unmask._checks import as_list, flag, one_of, whole_number
from unmask.errors import InputError

SPACES = " "
NO_ROWS = "The file has at most a header, and no rows of data. Save the data again."
FIXED_WIDTHS = "Columns of fixed width that run together or are blank need pandas.read_fwf."
_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "space": SPACES, "comma": ",", "semicolon": ";"}


@dataclass(frozen=True)
class Options:
    time: tuple[str, ...] | None = None
    """Empty if no column is time."""
    columns: tuple[str, ...] | None = None
    key: tuple[str, ...] | None = None
    sheet: str | None = None
    header: int | None = None
    """A line number, or 0 if there is no header."""
    delimiter: str | None = None
    decimal: str | None = None
    dayfirst: bool | None = None
    encoding: str | None = None
    missing: tuple[str, ...] = ()
    step: Any = None
    may_repeat: bool = False
    """Whether rows may share a time, because a `step` will average them, here or in `detect`."""
    doubts: list[str] = field(default_factory=list)
    """What the reader has assumed or left out so far, to be issued as warnings."""


def checked_options(step: Any = None, **given: Any) -> Options:
    checked = {name: CHECKS[name](value) for name, value in given.items() if value is not None}
    return Options(**checked, step=step, may_repeat=step is not None)


def _names(option: str, value: Any) -> tuple[str, ...]:
    items = as_list(value)
    if not items or any(isinstance(item, bool) or not isinstance(item, str | Real) for item in items):
        raise InputError(f"{option} must be a name or a list of names, not {value!r}.")
    return tuple(dict.fromkeys(str(item).strip() for item in items))


def _header(value: Any) -> int:
    return 0 if value is False else whole_number("header (a line number, or False for none)", value, 1)


def _delimiter(value: Any) -> str:
    delimiter = _DELIMITER_NAMES.get(value, value) if isinstance(value, str) else ""
    if len(delimiter) != 1 or delimiter in '"\r\n\0':
        raise InputError(f"delimiter must be one character, 'tab' or 'space', not {value!r}.")
    return delimiter


def _encoding(value: Any) -> str:
    try:
        "a".encode(value)
    except (LookupError, TypeError, ValueError):
        raise InputError(f"Unknown encoding {value!r}. Give a name such as 'utf-8' or 'cp1252'.") from None
    return value


CHECKS: dict[str, Callable[[Any], Any]] = {
    "time": lambda value: () if value is False else _names("time", value),
    "columns": partial(_names, "columns"),
    "key": partial(_names, "key"),
    "sheet": str,
    "header": _header,
    "delimiter": _delimiter,
    "decimal": partial(one_of, "decimal", options=(".", ",")),
    "dayfirst": partial(flag, "dayfirst"),
    "encoding": _encoding,
    "missing": partial(_names, "missing"),
}
