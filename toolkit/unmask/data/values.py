"""The observations themselves: a float copy of each column, or the reason that there can be none."""

from collections.abc import Hashable, Sequence
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from unmask import limits
from unmask._typing import Floats
from unmask.errors import InputError


def check_size(n: int, width: int, what: str = "data") -> None:
    if n == 0 or width == 0:
        raise InputError(f"The {what} are empty: {n} rows and {width} columns of values. Give observations.")
    if n > limits.MAX_LENGTH:
        raise InputError(
            f"The {what} have {n:,} rows; the limit is {limits.MAX_LENGTH:,}. Analyse them in stretches."
        )
    if width > limits.MAX_VARIABLES:
        raise InputError(
            f"The {what} have {width:,} columns; the limit is {limits.MAX_VARIABLES}. Time must run down "
            "the rows: transpose the data if it does not, or choose fewer columns."
        )
    if n * width > limits.MAX_VALUES:
        raise InputError(
            f"The {what} have {n * width:,} values; the limit is {limits.MAX_VALUES:,}. Use fewer rows or "
            "columns."
        )


def float_table(columns: Sequence[Any], names: Sequence[Hashable], labels: pd.Index, what: str) -> Floats:
    """Copy one-dimensional numpy or pandas arrays into an (n, s) table with NaN for missing values."""
    if len(set(names)) < len(names):
        repeated = next(name for at, name in enumerate(names) if name in names[:at])
        raise InputError(f"The {what} have two columns named {repeated!r}. Rename or drop one.")
    table = np.empty((len(labels), len(columns)))
    for at, (column, name) in enumerate(zip(columns, names, strict=True)):
        table[:, at] = _floats(column, f"Column {name!r} of the {what}", labels)
    table[np.isnan(table)] = np.nan  # R's NA is a signalling NaN, which numpy's nanmin does not pass over
    infinite = np.isinf(table)
    if infinite.any():
        row, at = divmod(int(infinite.argmax()), len(columns))
        raise InputError(
            f"Column {names[at]!r} of the {what} is infinite at {labels[row]}. Correct the value, or "
            "replace it by NaN to treat it as a gap."
        )
    return table


def _floats(column: Any, subject: str, labels: pd.Index) -> Any:
    kind = column.dtype.kind
    if kind == "c":
        raise InputError(f"{subject} is complex. Pass its real and imaginary parts, or its modulus.")
    if kind in "Mm":
        raise InputError(f"{subject} holds times, not measurements. Make it the index, or leave it out.")
    if isinstance(column, np.ma.MaskedArray):
        unmasked = np.ma.filled(column.astype(np.float64 if kind in "biuf" else object), np.nan)
        return _floats(unmasked, subject, labels)
    if kind in "biuf":
        return column if isinstance(column, np.ndarray) else column.to_numpy(np.float64, na_value=np.nan)

    cells = np.asarray(column, dtype=object)
    missing = pd.isna(cells)
    for row in np.flatnonzero(~missing):
        cell = cells[row]
        if not isinstance(cell, Real | Decimal | np.bool_):
            found = (
                f"text ({str(cell)[:40]!r})" if isinstance(cell, str) else f"a {type(cell).__name__} value"
            )
            raise InputError(
                f"{subject} holds {found} at {labels[row]}. Give real numbers, with NaN for gaps: convert "
                "the column with pandas.to_numeric, make it the index if it is time, or leave it out."
            )
    try:
        return np.where(missing, np.nan, cells).astype(np.float64)
    except OverflowError:
        raise InputError(f"{subject} holds a number too large for floating point. Rescale it.") from None
