"""One pattern at every size under a GARCH, INGARCH or nonlinear model, from few simulations."""

import numpy as np

from unmask._typing import Floats, Ints
from unmask.identifiability.nonlinear_trials import Trials, typical

# Simulations are one standard error apart near zero and, past this many, a fixed ratio apart.
_EVEN_UP_TO = 4.0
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
        self._roots: dict[int, Floats] = {}

    def power(self, scale: float, thresholds: Floats) -> Floats:
        """Return the share of series in which the pattern's joint statistic passes each threshold."""
        below = int(np.floor(_EVEN_UP_TO * np.arcsinh(scale * self._errors_per_scale / _EVEN_UP_TO)))
        share = (scale - self._knot(below)) / (self._knot(below + 1) - self._knot(below))
        roots = (1 - share) * self._sorted_roots(below) + share * self._sorted_roots(below + 1)
        return (roots[:, None] ** 2 > thresholds).mean(axis=0)

    def _knot(self, index: int) -> float:
        return float(_EVEN_UP_TO * np.sinh(index / _EVEN_UP_TO) / self._errors_per_scale)

    def _sorted_roots(self, index: int) -> Floats:
        if index not in self._roots:
            statistics = self._trials.statistics(self._candidates, self._knot(index) * self.sizes)
            self._roots[index] = np.sqrt(np.sort(np.nan_to_num(statistics).clip(0, _CERTAIN)))
        return self._roots[index]
