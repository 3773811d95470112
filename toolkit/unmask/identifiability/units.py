"""Sizes as the user gives and reads them, and as the model sees them."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from unmask._typing import Floats
from unmask.models.linear import LinearFit
from unmask.models.process import Process
from unmask.models.treatment.transform import Transform

_BISECTIONS = 60
_ALL_BUT_NOTHING = 1e-12  # of the level


@dataclass(frozen=True, eq=False)
class Units:
    """The transform, and the `levels` (times, width) to which an outlier at each time is added.

    Only under logarithms that were chosen do the two kinds of size differ. A level is missing where it is
    unknown, or where a share of it would mean nothing.
    """

    transform: Transform
    levels: Floats

    @classmethod
    def of_fit(cls, fit: LinearFit) -> "Units":
        """The levels are the data, less any outlier that begins at that time."""
        transform, estimate = fit.treatment.transform, fit.estimate
        values = transform.forward(fit.levels).copy()
        np.subtract.at(values, fit.setup.catalogue.positions(estimate.outliers), estimate.sizes)
        levels = transform.backward(values)
        return cls(transform, np.where((levels > 0) & (fit.levels.min(axis=0) >= 0), levels, np.nan))

    @classmethod
    def of_process(cls, process: Process, n: int) -> "Units":
        inherited = process.inherited
        transform = inherited.transform if inherited else Transform()
        level = np.where(transform.logged, inherited.level if inherited else np.nan, np.nan)
        return cls(transform, np.broadcast_to(level, (n, process.width)))

    @property
    def converts(self) -> bool:
        return bool(self.transform) and self.transform.in_data_units

    def at(self, positions: Any) -> "Units":
        return replace(self, levels=self.levels[positions])

    def on_model_scale(self, sizes: Floats) -> Floats:
        """Convert what the user gave, or refuse a fall to below zero."""
        if not self.converts:
            return sizes
        to_zero = self.transform.logged & np.isclose(-sizes, self.levels, rtol=1e-9, atol=0)
        floors = self.transform.floored(np.zeros(sizes.shape))
        return self.transform.size_on_own_scale(np.where(to_zero, floors - self.levels, sizes), self.levels)

    def saturating(self, sizes: Floats) -> Floats:
        """Convert sizes that were scaled up, of which a fall takes the whole level at most."""
        if not self.converts:
            return sizes
        shares = np.maximum(sizes / self.levels, _ALL_BUT_NOTHING - 1)
        return np.where(self.transform.logged, np.log1p(shares), sizes)

    def reported(self, sizes: Floats) -> Floats:
        return self.transform.size_as_reported(sizes, self.levels)

    def percent(self, sizes: Floats) -> Floats:
        """Of sizes on the model's scale."""
        with np.errstate(over="ignore"):
            return 100 * np.where(self.transform.logged, np.expm1(sizes), sizes / self.levels)

    @property
    def slopes(self) -> Floats:
        """What a small size on the model's scale is multiplied by when it is reported."""
        return np.where(self.transform.logged & self.converts, self.levels, 1.0)

    def factor(self, sizes: Floats, factors: Floats, back: bool = False) -> Floats:
        """Restate factors on the model's `sizes` as factors on the reported ones, or `back`.

        It is exact for one size. Of several it follows the largest logarithm, which bends the most.
        """
        logarithms = (sizes * self.transform.logged).ravel()
        if not (self.converts and logarithms.any()):
            return factors
        largest = logarithms[np.abs(logarithms).argmax()]
        if back:
            return np.log1p(np.maximum(factors * np.expm1(largest), _ALL_BUT_NOTHING - 1)) / largest
        with np.errstate(over="ignore"):
            return np.where(np.isinf(factors), factors, np.expm1(factors * largest) / np.expm1(largest))

    def multiple(self, direction: Floats, gram: Floats, required: Floats) -> Floats:
        """Return the multiple of a reported size, (..., times, width), with the required noncentrality."""

        def reached(sizes: Floats) -> Floats:
            flat = sizes.reshape(*sizes.shape[:-2], -1)
            return np.abs(np.einsum("...i,...ij,...j->...", flat, gram, flat))

        with np.errstate(divide="ignore"):
            linear = np.sqrt(required / reached(direction / self.slopes))
        if not self.converts:
            return linear
        start = np.where(np.isfinite(linear), linear, 1.0)
        low, high = np.log(start) - 30, np.log(start) + 30
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            enough = reached(self.saturating(np.exp(middle)[..., None, None] * direction)) >= required
            low, high = np.where(enough, low, middle), np.where(enough, middle, high)
        return np.where(np.isfinite(linear), np.exp(high), np.inf)
