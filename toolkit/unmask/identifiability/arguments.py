"""Checks of the arguments that several questions take."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np

from unmask._checks import as_list, one_of, probability, whole_number
from unmask._typing import Bools, Floats
from unmask.errors import InputError
from unmask.models.base import Model
from unmask.models.setup import as_outliers
from unmask.problem.sizes import in_order
from unmask.problem.types import TYPES, Outlier


def as_pattern(name: str, pattern: Any) -> tuple[Outlier, ...]:
    outliers = as_outliers(name, pattern)
    if not outliers:
        raise InputError(f"{name} is empty. Give an outlier, such as unmask.Outlier(100, 'AO', size=4).")
    return outliers


def as_types(types: Any, model: Model) -> tuple[str, ...]:
    """Accept one code or several, and return them in the catalogue's order."""
    names = {one_of("outlier type", name, model.supported_types) for name in as_list(types)}
    if not names:
        raise InputError(f"types is empty. Name at least one of {', '.join(model.supported_types)}.")
    return tuple(name for name in TYPES if name in names)


def as_direction(name: str, direction: Any, variables: Sequence[Hashable]) -> Floats:
    vector, length = in_order(name, direction, variables), len(variables)
    if len(vector) != length:
        raise InputError(f"{name} needs {length} number(s), one a variable, but has {len(vector)}.")
    if not vector.any():
        raise InputError(f"{name} is all zeros, so it points nowhere. Give it a nonzero entry.")
    return vector


def as_gaps(gaps: Any, n: int, width: int) -> Bools:
    """Read positions, or a mask of shape (n,) or (n, width)."""
    listed = list(gaps) if isinstance(gaps, Iterable) and not hasattr(gaps, "shape") else gaps
    missing, given = np.zeros((n, width), bool), np.atleast_1d(np.asarray(listed, object))
    if given.size and isinstance(given.flat[0], bool | np.bool_):
        if given.shape not in ((n,), (n, width)):
            raise InputError(f"As a mask, gaps must have shape ({n},) or ({n}, {width}), not {given.shape}.")
        missing[:] = given.astype(bool).reshape(n, -1)
    else:
        missing[[whole_number("A position in gaps", position, 0, n - 1) for position in given]] = True
    return missing


def check_power(power: Any, alpha: float) -> float:
    if probability("power", power) <= alpha:
        raise InputError(
            f"power ({power:g}) must be above alpha ({alpha:g}), which the test reaches with no outlier at "
            "all. Ask for more power, or lower alpha."
        )
    return float(power)


def variable_pair(names: tuple[Hashable, ...], wanted: Any) -> list[int]:
    """Return the places of the two variables to draw: by default the first two, or the only one."""
    if wanted is None:
        return [0, 1][: len(names)]
    listed = as_list(wanted)
    places = [names.index(name) for name in listed if name in names]
    if len(set(places)) != len(listed) or len(listed) != min(len(names), 2):
        raise InputError(f"variables must be two of {list(names)}, not {wanted!r}.")
    return places
