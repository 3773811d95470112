"""One pattern at every size under a GARCH, INGARCH or nonlinear model, from few simulations."""

import numpy as np

from unmask._typing import Floats, Ints
from unmask.identifiability.nonlinear.trials import Trials, typical

# In standard errors. Each gap is half as wide again as the last, since the root straightens as it grows.
_KNOTS = np.r_[0, np.cumsum(1.5 ** np.arange(200))]
_CERTAIN = 1e12  # stands in for an infinite statistic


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
            self.joint, self.shown = trials.noncentralities(candidates, self.sizes)
            self.near = trials.near(candidates, self.sizes)
        self._errors_per_scale = float(np.sqrt(np.median(own.sum(axis=1)))) or 1.0
        self._roots: dict[tuple, Floats] = {}

    def point_power(self, scales: Floats, threshold: float) -> Floats:
        """Return the share of series whose joint statistic passes the threshold, at each scale."""
        return (self._interpolated(scales, None) ** 2 > threshold).mean(axis=1)

    def alarm_chance(self, scales: Floats, costs: tuple[float, ...]) -> Floats:
        """Return the share of series in which a candidate near the pattern passes the cost of its type."""
        return (self._interpolated(scales, costs) > 1).mean(axis=1)

    def _interpolated(self, scales: Floats, costs: tuple[float, ...] | None) -> Floats:
        errors = np.abs(scales) * self._errors_per_scale
        following = _KNOTS[:-1].searchsorted(errors, "right")
        below, above = _KNOTS[following - 1], _KNOTS[following]
        low, high = (
            np.array([self._sorted_roots(knot, costs) for knot in np.copysign(at, scales)])
            for at in (below, above)
        )
        return low + ((errors - below) / (above - below))[:, None] * (high - low)

    def _sorted_roots(self, knot: float, costs: tuple[float, ...] | None) -> Floats:
        if (knot, costs) not in self._roots:
            sizes = knot / self._errors_per_scale * self.sizes
            near_costs = None if costs is None else np.where(self.near, costs, np.inf)
            statistics = self._trials.statistics(self._candidates, sizes, near_costs)
            self._roots[knot, costs] = np.sqrt(np.sort(np.nan_to_num(statistics).clip(0, _CERTAIN)))
        return self._roots[knot, costs]
