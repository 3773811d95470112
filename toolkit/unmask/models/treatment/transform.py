"""Logarithms, for the variables that take them.

References
----------
Box and Cox (1964), An analysis of transformations.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from unmask._typing import Bools, Floats
from unmask.errors import InputError

LOGARITHM_PRICE = 2.0
"""-2 times the log prior odds of logarithms. Where they tie, the data keep their units."""

_MOST_ZEROS = 0.25  # past this share they are a state of their own, and a density says nothing of them
_MOST_NEGATIVES = 0.02  # past this share they are the data's own, and no errors


@dataclass(frozen=True)
class Transform:
    """Logarithms of some variables, or of none.

    Parameters
    ----------
    floors : tuple
        For each variable, None to leave it as it is, or the value that stands in for a zero. Empty for none.
    in_data_units : bool
        Whether sizes are reported in the data's units, and not as differences of logarithms.
    """

    floors: tuple[float | None, ...] = ()
    in_data_units: bool = True

    def __post_init__(self) -> None:
        floors = tuple(self.floors) if any(floor is not None for floor in self.floors) else ()
        object.__setattr__(self, "floors", floors)

    def __bool__(self) -> bool:
        return bool(self.floors)

    @cached_property
    def logged(self) -> Bools:
        return np.array([floor is not None for floor in self.floors] or [False])

    def floored(self, values: Floats) -> Floats:
        """Stand positive values in for any others: the floor for a zero, and ever less below that."""
        if not (self and (outside := self.logged & (values <= 0)).any()):
            return values
        floors = np.array([floor or 0.0 for floor in self.floors])
        return np.where(outside, floors * floors / (floors + np.abs(values) + np.finfo(float).tiny), values)

    def forward(self, values: Floats) -> Floats:
        return np.log(self.floored(values), out=values.copy(), where=self.logged) if self else values

    def backward(self, values: Floats) -> Floats:
        return np.exp(values, out=values.copy(), where=self.logged) if self else values

    def without(self, values: Floats, effects: Floats) -> Floats:
        """Take effects on the model's scale out of the data. Untouched values keep every digit."""
        if not self:
            return values - effects
        divided = self.floored(values) / np.exp(effects * self.logged)
        # A value that had a stand-in stays as it is, unless it is what the outlier did.
        kept = (values <= 0) & (effects > -np.log(2))
        return np.where(self.logged, np.where(kept, values, divided), values - effects)

    def size_on_own_scale(self, sizes: Floats, levels: Floats) -> Floats:
        """Convert the reported sizes of outliers that are to be added to clean values at these levels."""
        if not (self and self.in_data_units):
            return sizes
        levels = np.where(self.logged, self.floored(levels), np.inf)
        if (sizes <= -levels).any():
            level = levels[sizes <= -levels][0]
            raise InputError(
                f"A fall of {-sizes[sizes <= -levels][0]:g} from a level of {level:g} would leave nothing to "
                "take logarithms of. Give a smaller size."
            )
        return np.where(self.logged, np.log1p(sizes / levels), sizes)

    def size_as_reported(self, sizes: Floats, levels: Floats) -> Floats:
        """The inverse of `size_on_own_scale`."""
        if not (self and self.in_data_units):
            return sizes
        with np.errstate(over="ignore"):
            return np.where(self.logged, self.floored(levels) * np.expm1(sizes), sizes)

    def jacobian(self, values: Floats) -> float:
        """Return what makes a deviance on this scale one of these values of the data."""
        if not self:
            return 0.0
        floors = np.array([floor or 0.0 for floor in self.floors])
        slopes = np.where(values > 0, values, floors - values)[:, self.logged]
        return 2 * float(np.nansum(np.log(slopes)))


def floor_for_logarithms(values: Floats) -> float | None:
    """Return half the finest step among one variable's values, or None if it cannot take logarithms.

    A zero says only that the value was under that. So among counts it is ordinary, and elsewhere far out.
    """
    seen = values[~np.isnan(values)]
    if np.count_nonzero(seen < 0) > 1 + _MOST_NEGATIVES * len(seen) or np.mean(seen <= 0) > _MOST_ZEROS:
        return None
    positive = seen[seen > 0]
    steps = np.diff(np.sort(positive[:: 1 + len(positive) // 1000]), prepend=0.0)
    return float(min(steps[steps > 1e-9 * np.median(positive)].min(), positive.min())) / 2
