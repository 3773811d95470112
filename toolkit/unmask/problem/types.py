"""Outlier types, and the numbering of candidates."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from unmask._checks import finite_array, one_of
from unmask._typing import Bools, Ints
from unmask.errors import InputError
from unmask.limits import MAX_LENGTH

NO_OUTLIERS: Ints = np.empty(0, dtype=np.int64)


@dataclass(frozen=True)
class OutlierType:
    """The shape of an effect: a unit impulse, plus `weight` times the effect `lag` steps earlier.

    `feedback` maps the decay rate and the period to {lag: weight}. A type that `drives_dynamics` enters
    the model's own recursion; any other is added to the observations.
    """

    title: str
    feedback: Callable[[float, int], dict[int, float]] = lambda decay, period: {}
    drives_dynamics: bool = False


# Where the data cannot tell two types apart, the earlier one here is reported.
TYPES = {
    "AO": OutlierType("additive outlier"),
    "LO": OutlierType("level outlier"),
    "SO": OutlierType("spike", drives_dynamics=True),
    "LS": OutlierType("level shift", lambda decay, period: {1: 1.0}),
    "TC": OutlierType("temporary change", lambda decay, period: {1: decay}),
    "TS": OutlierType("transient shift", lambda decay, period: {1: decay}, drives_dynamics=True),
    "IO": OutlierType("innovation outlier", drives_dynamics=True),
    "VO": OutlierType("volatility outlier", drives_dynamics=True),
    "RS": OutlierType("ramp", lambda decay, period: {1: 2.0, 2: -1.0}),
    "SLS": OutlierType("seasonal shift", lambda decay, period: {period: 1.0}),
}
SHIFTS = ("LS", "RS", "SLS")
"""The types whose effect on the observations never dies out."""


def outlier_types() -> dict[str, str]:
    """Return the code and the full name of every outlier type.

    Examples
    --------
    >>> outlier_types()["TC"]
    'temporary change'
    """
    return {name: kind.title for name, kind in TYPES.items()}


@dataclass(frozen=True)
class Outlier:
    """One outlier: when, of what type and how large.

    Parameters
    ----------
    time : label
        The series' own label, or a position where there are no labels.
    type : str
        A code from `outlier_types`.
    size : float or sequence of float, optional
        One number for each variable.

    Examples
    --------
    >>> Outlier(100, "AO", size=[3.5, 3.5])
    Outlier(time=100, type='AO', size=(3.5, 3.5))
    """

    time: Hashable
    type: str = "AO"
    size: Any = None

    def __post_init__(self) -> None:
        one_of("outlier type", self.type, TYPES)
        if self.size is not None:
            size = finite_array("An outlier's size", self.size)
            if size.ndim > 1:
                raise InputError(f"An outlier's size is one number a variable, not of shape {size.shape}.")
            object.__setattr__(self, "size", tuple(size.tolist()) if size.ndim else float(size))


@dataclass(frozen=True)
class Catalogue:
    """The types in play. A candidate is the number `position * len(names) + kind`.

    A pattern is a sorted array of candidates, with at most one at any position.
    """

    names: tuple[str, ...]
    decay: float = 0.7
    period: int | None = None

    @classmethod
    def of(cls, names: Iterable[str], decay: float = 0.7, period: int | None = None) -> "Catalogue":
        wanted = {one_of("outlier type", name, TYPES) for name in names}
        if (period or 1) > MAX_LENGTH:
            raise InputError(
                f"A period of {period:,} is longer than any series can be ({MAX_LENGTH:,}). Give the number "
                "of observations in one season, such as period=12 for monthly data."
            )
        if "SLS" in wanted and (period or 1) < 2:
            raise InputError(
                "A seasonal shift (SLS) needs a period. Give the data a monthly, quarterly, daily or "
                "hourly index, or give the model a period."
            )
        return cls(tuple(name for name in TYPES if name in wanted), decay, period)

    def __len__(self) -> int:
        return len(self.names)

    def kind(self, name: str) -> int:
        """Return the type's number, or -1 if it is not in play."""
        return self.names.index(name) if name in self.names else -1

    def candidate(self, position: Any, name: str) -> Any:
        return position * len(self) + self.names.index(name)

    def split(self, candidates: Ints) -> tuple[Ints, Ints]:
        """Return positions and kinds."""
        return np.divmod(candidates, len(self))

    def positions(self, candidates: Any) -> Any:
        return candidates // len(self)

    def kinds(self, candidates: Any) -> Any:
        return candidates % len(self)

    def feedback(self, name: str) -> dict[int, float]:
        return TYPES[name].feedback(self.decay, self.period or 1)


def among(values: Ints, ordered: Ints) -> Bools:
    """Say which values are in a sorted array. On a handful of them, `np.isin` is ten times slower."""
    return ordered.searchsorted(values) < ordered.searchsorted(values, side="right")


def union(*groups: Ints) -> Ints:
    """Return the distinct values in order. On a few hundred, `np.unique` is three times slower."""
    values = np.concatenate(groups)
    values.sort()
    is_new = np.ones(len(values), bool)
    np.not_equal(values[1:], values[:-1], out=is_new[1:])
    return values[is_new]
