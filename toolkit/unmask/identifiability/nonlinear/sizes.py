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
        self._errors_per_scale = float(np.sqrt(np.median(own.sum(axis=1)))) or 1.0
        self._roots: dict[float, Floats] = {}

    def power(self, scales: Floats, thresholds: Floats) -> Floats:
        """Return the share of series whose joint statistic passes each threshold: (thresholds, scales)."""
        errors = np.abs(scales) * self._errors_per_scale
        following = _KNOTS[:-1].searchsorted(errors, "right")
        below, above = _KNOTS[following - 1], _KNOTS[following]
        low, high = (np.array([*map(self._sorted_roots, np.copysign(at, scales))]) for at in (below, above))
        roots = low + ((errors - below) / (above - below))[:, None] * (high - low)
        return (roots**2 > thresholds[:, None, None]).mean(axis=2)

    def _sorted_roots(self, knot: float) -> Floats:
        if knot not in self._roots:
            statistics = self._trials.statistics(self._candidates, knot / self._errors_per_scale * self.sizes)
            self._roots[knot] = np.sqrt(np.sort(np.nan_to_num(statistics).clip(0, _CERTAIN)))
        return self._roots[knot]
