"""Outlier types, and the numbering of candidates."""

from collections.abc import Callable, Hashable, Iterable
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from unmask._checks import finite_array, one_of, probability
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
    end : label, optional
        For a level shift, the last time at which it holds. For a ramp, the last at which it climbs, after
        which it stays level.
    decay : float, optional
        For a temporary change, the share that is left after each step, if it is not the call's `decay`.

    Examples
    --------
    >>> Outlier(100, "AO", size=[3.5, 3.5])
    Outlier(time=100, type='AO', size=(3.5, 3.5))
    >>> Outlier("2020-03", "LS", end="2020-06")
    Outlier(time='2020-03', type='LS', size=None, end='2020-06')
    """

    time: Hashable
    type: str = "AO"
    size: Any = None
    _: KW_ONLY
    end: Hashable = None
    decay: float | None = None

    def __post_init__(self) -> None:
        one_of("outlier type", self.type, TYPES)
        if self.end is not None and self.type not in ("LS", "RS"):
            raise InputError(
                f"The {self.type} at {self.time} has an end, which only a level shift (LS) or a ramp (RS) "
                "can have. Change its type, or leave the end out."
            )
        if self.decay is not None:
            if self.type != "TC":
                raise InputError(
                    f"The {self.type} at {self.time} has a decay, which only a temporary change (TC) can "
                    "have. Change its type, or leave the decay out."
                )
            object.__setattr__(self, "decay", probability("An outlier's decay", self.decay))
        if self.size is not None:
            size = finite_array("An outlier's size", self.size)
            if size.ndim > 1:
                raise InputError(f"An outlier's size is one number a variable, not of shape {size.shape}.")
            object.__setattr__(self, "size", tuple(size.tolist()) if size.ndim else float(size))

    def __repr__(self) -> str:
        shown = {name: value for name, value in vars(self).items() if value is not None or name == "size"}
        return f"Outlier({', '.join(f'{name}={value!r}' for name, value in shown.items())})"


class Shape(NamedTuple):
    """A type, with a `decay` of its own, or with its opposite following after `length` steps."""

    name: str
    decay: float | None = None
    length: int | None = None

    @property
    def lasts(self) -> bool:
        """Whether its effect on the observations never dies out."""
        return self.name in SHIFTS and not (self.name == "LS" and self.length)


@dataclass(frozen=True)
class Catalogue:
    """The shapes in play: the plain `types`, and then their `variants`. Each has a number, its kind.

    A candidate is the number `position * len(catalogue) + kind`. A pattern is a sorted array of
    candidates, with at most one at any position.
    """

    types: tuple[str, ...]
    decay: float = 0.7
    period: int | None = None
    variants: tuple[Shape, ...] = ()

    @classmethod
    def of(cls, shapes: Iterable[str | Shape], decay: float = 0.7, period: int | None = None) -> "Catalogue":
        listed = [Shape(shape) if isinstance(shape, str) else Shape(*shape) for shape in shapes]
        wanted = {one_of("outlier type", shape.name, TYPES) for shape in listed}
        variants = {shape for shape in listed if shape.length or shape.decay not in (None, decay)}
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
        ordered = sorted(variants, key=lambda shape: (shape.length or 0, shape.decay or 0, shape.name))
        return cls(tuple(name for name in TYPES if name in wanted), decay, period, tuple(ordered))

    def including(self, shapes: Iterable[str | Shape]) -> "Catalogue":
        return Catalogue.of([*self.shapes, *shapes], self.decay, self.period)

    @cached_property
    def shapes(self) -> tuple[Shape, ...]:
        return (*map(Shape, self.types), *self.variants)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The type of each kind."""
        return tuple(shape.name for shape in self.shapes)

    @cached_property
    def lengths(self) -> Ints:
        """After how many steps each kind ends, or 0."""
        return np.array([shape.length or 0 for shape in self.shapes], np.int64)

    def __len__(self) -> int:
        return len(self.shapes)

    def kind(self, shape: str | Shape) -> int:
        """Return the number of a plain type or a shape, or -1 if it is not in play."""
        shape = Shape(shape) if isinstance(shape, str) else shape
        shape = shape._replace(decay=None) if shape.decay == self.decay else shape
        return self.shapes.index(shape) if shape in self.shapes else -1

    def candidate(self, position: Any, shape: str | Shape) -> Any:
        if (kind := self.kind(shape)) < 0:
            raise ValueError(f"{shape} is not in play")
        return position * len(self) + kind

    def renumbered(self, candidates: Ints, old: "Catalogue") -> Ints:
        """Return the numbers here of another catalogue's candidates."""
        positions, kinds = old.split(candidates)
        return positions * len(self) + np.array([self.kind(shape) for shape in old.shapes])[kinds]

    def described(self, candidates: Ints) -> list[tuple[int, Shape]]:
        """Return each candidate's position and shape, which mean the same in any catalogue."""
        positions, kinds = self.split(candidates)
        return [(t, self.shapes[kind]) for t, kind in zip(positions.tolist(), kinds.tolist(), strict=True)]

    def split(self, candidates: Ints) -> tuple[Ints, Ints]:
        """Return positions and kinds."""
        return np.divmod(candidates, len(self))

    def positions(self, candidates: Any) -> Any:
        return candidates // len(self)

    def lasts(self, candidates: Ints) -> Ints:
        """Return each one's position, or for one that ends, the last that it covers."""
        return self.positions(candidates) + np.maximum(self.lengths[self.kinds(candidates)] - 1, 0)

    def are_apart(self, pattern: Ints) -> bool:
        return bool((self.lasts(pattern)[:-1] < self.positions(pattern)[1:]).all())

    def kinds(self, candidates: Any) -> Any:
        return candidates % len(self)

    def feedback(self, shape: Shape) -> dict[int, float]:
        return TYPES[shape.name].feedback(shape.decay or self.decay, self.period or 1)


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
