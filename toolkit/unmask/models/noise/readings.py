"""Readings that repeat themselves: closed hours, a sensor that sticks, clips or rounds, and rare orders."""

import numpy as np

from unmask._typing import Bools, Floats, Ints

_CHANCE = 1e-6  # that a healthy series has a run so long; low, as repeats come in bunches
_FEWEST_REPEATS = 3


def closed_times(values: Floats, cycles: tuple[float, ...], clock: Ints | None) -> Bools:
    """Mark the parts of the season that are nearly always zero, if the others hardly ever are."""
    closed, time = np.zeros(len(values), bool), np.arange(len(values)) if clock is None else clock
    for cycle in cycles if (values == 0).any() else ():
        if isinstance(cycle, int) and _FEWEST_REPEATS * cycle <= len(values):
            phases = time % cycle
            shares = np.bincount(phases, values == 0) / np.maximum(np.bincount(phases, ~np.isnan(values)), 1)
            shut = shares[phases] > 3 / 4
            if not shut.all() and np.mean(values[~shut] == 0) < 1 / 4:
                closed |= shut & (values == 0)
    return closed


def stuck_runs(values: Floats) -> tuple[tuple[int, int], ...]:
    """Return the runs of one value that are too long for chance."""
    starts = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    lengths = np.diff(starts, append=len(values))
    # Counting runs, and not values, keeps the long ones from vouching for themselves.
    repeats = (np.count_nonzero(lengths > 1) + 1) / (np.count_nonzero(~np.isnan(values[starts])) + 2)
    long = (lengths - 1) * np.log(repeats) < np.log(_CHANCE / len(starts))
    # Where runs are the rule, as in coarse rounding or intermittent demand, they are the data.
    if repeats > 1 / 4 or 2 * lengths[long].sum() > len(values):
        return ()
    return tuple(zip(starts[long].tolist(), (starts + lengths)[long].tolist(), strict=True))


def ordinary_step(values: Floats) -> float:
    """Return a step that the readings take as a matter of course, however small their variance, or 0.

    In intermittent demand it is the largest usual order, by Tukey's fence. In rounded readings it is the
    smallest step, if they flicker by it both ways.
    """
    orders, zeros = values[values > 0], np.count_nonzero(values == 0)
    if zeros > len(orders) > _FEWEST_REPEATS and not (values < 0).any():
        low, high = np.quantile(orders, [0.25, 0.75])
        return float(high + 1.5 * (high - low))
    steps = np.diff(values)
    sizes = np.abs(steps)
    smallest = sizes[sizes > 0].min(initial=np.inf)
    flickers = steps[(sizes > 0) & (sizes < smallest * (1 + 1e-6))]
    return float(smallest) if min((flickers > 0).sum(), (flickers < 0).sum()) >= _FEWEST_REPEATS else 0.0
