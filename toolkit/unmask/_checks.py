"""Validation of arguments, with one wording for every refusal."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

from unmask._typing import Floats
from unmask.errors import InputError


def whole_number(name: str, value: Any, minimum: int = 0, maximum: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not minimum <= int(value) <= maximum:
        span = f"of at least {minimum}" if maximum == math.inf else f"from {minimum} to {maximum:,}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}.")
    return int(value)


def number_between(name: str, value: Any, low: float, high: float = math.inf) -> float:
    """Accept a finite number strictly inside the interval."""
    if isinstance(value, bool) or not isinstance(value, Real) or not low < float(value) < high:
        span = f"above {low:g}" if high == math.inf else f"strictly between {low:g} and {high:g}"
        raise InputError(f"{name} must be a finite number {span}, not {value!r}.")
    return float(value)


def probability(name: str, value: Any) -> float:
    return number_between(name, value, 0, 1)


def one_of(name: str, value: Any, options: Collection[str]) -> str:
    if not isinstance(value, str) or value not in options:
        raise InputError(f"Unknown {name} {value!r}. Choose from {', '.join(map(repr, options))}.")
    return value


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def finite_array(name: str, value: Any) -> Floats:
    """Return a float copy."""
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers in a regular shape, not {value!r}.") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds a missing or infinite value. Give finite numbers.")
    return array


def as_list(value: Any) -> list[Any]:
    """Accept one item in place of a sequence of them. Text is one item."""
    return [*value] if np.iterable(value) and not isinstance(value, str) else [value]
