"""Sizes that are given by the names of their variables."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from unmask._checks import finite_array
from unmask._typing import Floats
from unmask.errors import InputError


class NamedSizes(tuple):
    """The numbers of a Series or a dict, which remember their names until the variables are known."""

    names: tuple[Hashable, ...]
    is_ordered: bool

    def __eq__(self, other: object) -> bool:
        return tuple(self) == other if not isinstance(other, NamedSizes) else repr(self) == repr(other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = tuple.__hash__

    def __repr__(self) -> str:
        return repr(dict(zip(self.names, self, strict=True)))


def named(name: str, sizes: Any) -> NamedSizes | None:
    """Return None unless the sizes have labels. A Series with the default index has none."""
    if isinstance(sizes, NamedSizes):
        return sizes
    is_labelled = isinstance(sizes, pd.Series) and not isinstance(sizes.index, pd.RangeIndex)
    if not (is_labelled or isinstance(sizes, Mapping)):
        return None
    values = finite_array(name, [value for _, value in sizes.items()])
    if values.ndim != 1 or len(set(sizes.keys())) < len(values):
        raise InputError(f"{name} needs one number for each name, and each name once, not {sizes!r}.")
    kept = NamedSizes(values.tolist())
    kept.names, kept.is_ordered = tuple(sizes.keys()), is_labelled
    return kept


def in_order(name: str, sizes: Any, variables: Sequence[Hashable]) -> Floats:
    """Return the sizes as an array. Named ones take their variables' places, and the rest are zero.

    The names may be those of a result's table, `size_<name>`. If the variables have only numbers, a whole
    Series under other labels is taken in its own order.
    """
    if (given := named(name, sizes)) is None:
        return np.ravel(finite_array(name, sizes))
    places = {f"size_{each}" if len(variables) > 1 else "size": at for at, each in enumerate(variables)}
    places |= {str(each): at for at, each in enumerate(variables)}
    if unknown := [each for each in given.names if str(each) not in places]:
        if given.is_ordered and len(unknown) == len(given) and list(variables) == list(range(len(given))):
            return np.array(given)
        raise InputError(f"{name} names an unknown variable, {unknown[0]!r}. Choose from {list(variables)}.")
    ordered = np.zeros(len(variables))
    ordered[[places[str(each)] for each in given.names]] = given
    return ordered
