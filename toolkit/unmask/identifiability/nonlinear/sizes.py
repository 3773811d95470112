"""One pattern at every size under a GARCH, INGARCH or nonlinear model, from few simulations."""

from functools import cached_property

import numpy as np

from unmask._typing import Floats, Ints
from unmask.identifiability.nonlinear.trials import Trials, typical
from unmask.identifiability.power import least_scale

# In standard errors. Each gap is half as wide again as the last, since the root straightens as it grows.
_KNOTS = np.r_[0, np.cumsum(1.5 ** np.arange(200))]
_CERTAIN = 1e12  # stands in for an infinite statistic

Test = float | tuple[float, ...]
"""The threshold of the pattern's joint test, or the cost of each type in a search near it."""


class SizeScan:
    """Noncentralities grow with the square of the size, so one simulation of clean series serves every size.

    The root of the statistic is nearly linear in the size, so its quantiles are interpolated between knots.
    Those are fixed, and simulated when first needed, so an answer does not depend on what was asked before.

    Parameters
    ----------
    direction : array (outliers,)
        The pattern's sizes at scale 1.
    observed : array (outliers,), optional
        Their information in a result's series. Each draw's sizes then stand out as much as they do there.
    """

    def __init__(self, trials: Trials, candidates: Ints, direction: Floats, observed: Floats | None) -> None:
        self._trials, self._candidates = trials, candidates
        self.information = trials.information(candidates)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = np.ones_like(self.information) if observed is None else observed / self.information
            self.sizes = direction * np.sqrt(ratios)
            own = self.sizes**2 * self.information
            self.alone = typical(own)
            self.near = trials.near(candidates)
        self._errors_per_scale = float(np.sqrt(np.median(own.sum(axis=1)))) or 1.0
        self._roots: dict[tuple, Floats] = {}

    @cached_property
    def noncentralities(self) -> tuple[float, Floats]:
        """At scale 1: that of the joint test, and that of each candidate's, (n, kinds)."""
        return self._trials.noncentralities(self._candidates, self.sizes)

    def power(self, scales: Floats, test: Test) -> Floats:
        """Return the share of series that fail the test, at each scale."""
        errors = np.abs(scales) * self._errors_per_scale
        following = _KNOTS[:-1].searchsorted(errors, "right")
        below, above = _KNOTS[following - 1], _KNOTS[following]
        costs, threshold = (test, 1.0) if isinstance(test, tuple) else (None, test)
        low, high = (
            np.array([self._sorted_roots(knot, costs) for knot in np.copysign(at, scales)])
            for at in (below, above)
        )
        roots = low + ((errors - below) / (above - below))[:, None] * (high - low)
        return (roots**2 > threshold).mean(axis=1)

    def scale_for(self, power: float, test: Test) -> float:
        first = (np.sqrt(np.max(test)) + 1) / self._errors_per_scale
        return least_scale(lambda scale: self.power(np.array([scale]), test).item(), power, first)[0]

    def _sorted_roots(self, knot: float, costs: tuple[float, ...] | None) -> Floats:
        if (knot, costs) not in self._roots:
            sizes = knot / self._errors_per_scale * self.sizes
            near_costs = None if costs is None else np.where(self.near, costs, np.inf)
            statistics = self._trials.statistics(self._candidates, sizes, near_costs)
            self._roots[knot, costs] = np.sqrt(np.sort(np.nan_to_num(statistics).clip(0, _CERTAIN)))
        return self._roots[knot, costs]
