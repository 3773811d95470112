"""A first look at a series that needs no model."""

import numpy as np

from unmask._typing import Floats, Ints
from unmask.models.setup import Setup
from unmask.problem.types import NO_OUTLIERS

_HALF_WINDOW = 5
_WILD, _GROSS = 5.0, 8.0
"""In robust deviations: worth a start of their own, and beyond anything that a choice of model should see."""
_DWARFS = 3.0


def _distances_from_median(column: Floats, times: Ints) -> Floats:
    """Return each time's distance from the median of its window, which keeps its width at the ends."""
    size = min(2 * _HALF_WINDOW + 1, len(column))
    windows = column[(times - _HALF_WINDOW).clip(0, len(column) - size)[:, None] + np.arange(size)]
    windows.sort()
    return np.abs(column[times] - windows[:, size // 2])


def wild_values(setup: Setup, deviations: float = _WILD) -> Ints:
    """Return, as a pattern, values far from their running median by the standard of all such distances."""
    name = next((name for name in ("AO", "TC", "IO") if name in setup.types), None)
    if name is None:
        return NO_OUTLIERS
    n, wild = setup.series.n, [NO_OUTLIERS]
    sample = np.arange(0, n, 1 + n // 5000)
    for column in (interpolated(setup.series.values) if setup.n_missing else setup.series.values).T.copy():
        steps, distances = np.abs(np.diff(column)), _distances_from_median(column, sample)
        # On a smooth trend the distances are zero, so the steps set a floor.
        limit = deviations * max(_quantile(distances, 0.68), _quantile(steps[sample[:-1]], 0.5))
        times = sample
        if n > len(sample):  # only the neighbours of a large step are worth a median
            jumps = np.flatnonzero(steps > limit * 0.7)
            times = np.unique(np.clip(jumps[:, None] + np.arange(-2, 4), 0, n - 1))
            distances = _distances_from_median(column, times)
        wild.append(times[distances > limit] if limit > 0 else NO_OUTLIERS)
    candidates = setup.catalogue.candidate(np.unique(np.concatenate(wild)), name)
    return candidates[setup.constraints.allowed.ravel()[candidates]]


def gross_values(setup: Setup) -> Ints:
    """Return those of the wildest values that dwarf what stands about a season earlier, or else later."""
    wild, n, period = wild_values(setup, _GROSS), setup.series.n, setup.catalogue.period or 1
    if period < 2 or not len(wild):
        return wild
    times, gross = setup.catalogue.positions(wild), np.zeros(len(wild), bool)
    seasons = times[:, None, None] + np.array([-period, period])[:, None] + np.arange(-1, 2)
    for column in interpolated(setup.series.values).T:
        usual = (
            _distances_from_median(column, seasons.clip(0, n - 1).ravel()).reshape(seasons.shape).max(axis=2)
        )
        usual[(seasons[:, :, 1] < 0) | (seasons[:, :, 1] >= n)] = np.inf
        gross |= (_distances_from_median(column, times) > _DWARFS * usual.min(axis=1)) | np.isinf(usual).all(
            axis=1
        )
    return wild[gross]


def _quantile(values: Floats, level: float) -> float:
    rank = int(level * len(values))
    return float(np.partition(values, rank)[rank])


def interpolated(values: Floats, positions: Ints = NO_OUTLIERS) -> Floats:
    """Return the values with straight lines across the gaps and across these positions."""
    unusable = np.isnan(values)
    unusable[positions] = True
    if not unusable.any():
        return values
    filled = values.copy()
    for column, absent in zip(filled.T, unusable.T, strict=True):
        if absent.all():
            column[np.isnan(column)] = np.nanmedian(column)
        else:
            column[absent] = np.interp(np.flatnonzero(absent), np.flatnonzero(~absent), column[~absent])
    return filled
