"""Events so frequent that they are the series' ordinary behaviour.

Where the innovations are not Gaussian, theory says little of their far tail, but the series shows it: an
outlier must stand out from the events that keep recurring.
"""

import numpy as np
from scipy.special import ndtr

from unmask import tuning
from unmask._lazy import lazy_module
from unmask.models.linear import LinearFit
from unmask.models.treatment.noise import event_reach
from unmask.models.treatment.tails import usual_cost
from unmask.problem.calibration import heavy_tailed_cost

ndimage = lazy_module("scipy.ndimage")

_KOLMOGOROV = 1.63  # the 1% point of √n times the largest distance between two distribution functions
_MOST_TESTED = 50_000


def routine_cost(fit: LinearFit, searched: bool) -> float:
    """Return the threshold that clears the routine events, or 0 if the usual one does.

    Events above a wide gap in size are of another kind than the rest, and so never routine.
    """
    estimate, design, noise = fit.estimate, fit.design, fit.treatment.noise
    if (np.isinf(noise.tail_degrees) and not searched) or is_gaussian(fit):
        return 0.0
    flagged = fit.setup.catalogue.positions(fit.pattern)
    gains = (estimate.rough_gains * fit.problem.constraints.allowed * ~design.persistent).max(axis=1)
    gains[flagged] = estimate.pattern_statistics
    is_peak = gains == ndimage.maximum_filter1d(gains, 2 * event_reach(design.n) + 1)
    floor = usual_cost(design.n, design.width)
    events = np.sort(gains[is_peak])[::-1]
    gaps = np.flatnonzero(events[:-1] > np.maximum(tuning.ROUTINE_GAP * events[1:], floor))
    crowd = events[gaps.max(initial=-1) + 1 :]
    if len(crowd) < tuning.ROUTINE_EVENTS:
        return 0.0
    cost = tuning.ROUTINE_MARGIN * crowd[tuning.ROUTINE_EVENTS - 1]
    # The variance will take in the flags that fall short, and lose the peaks that pass.
    is_peak[flagged], statistics = False, estimate.pattern_statistics
    change = statistics[statistics < cost].sum() - gains[is_peak & (gains > cost)].sum()
    cost /= max(1 + change / estimate.sum_of_squares, 1 / design.n)
    return float(cost) if cost > heavy_tailed_cost(floor, design.width, noise.degrees) else 0.0


def is_gaussian(fit: LinearFit) -> bool:
    """Whether the tails are light, and the innovations pass Kolmogorov's test, which outliers hardly move."""
    if np.isfinite(fit.treatment.noise.tail_degrees):
        return False
    values = fit.innovations()[fit.judged_rows()].ravel()
    values = np.sort(values[:: 1 + len(values) // _MOST_TESTED])
    low, centre, high = np.quantile(values, ndtr([-1, 0, 1])) if len(values) else (0, 0, 0)
    if low == high:
        return True
    distances = ndtr(2 * (values - centre) / (high - low)) - (np.arange(len(values)) + 0.5) / len(values)
    return bool(np.abs(distances).max() * np.sqrt(len(values)) < _KOLMOGOROV)
