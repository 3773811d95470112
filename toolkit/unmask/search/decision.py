"""From the most probable pattern to the rows that are listed.

Every outlier of that pattern is listed, unless events are so frequent that they are the series' habit.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from unmask._typing import Bools, Floats, Ints
from unmask.models.base import Fit
from unmask.models.linear import LinearFit
from unmask.models.noise.noise import event_reach
from unmask.models.noise.tails import looks_gaussian
from unmask.models.setup import LONGEST_PATCH
from unmask.problem.problem import Problem
from unmask.problem.types import Catalogue, among

HABIT_EVENTS = 10
"""So many events, in noise that is not Gaussian, are a habit."""
HABIT_MARGIN = 2.0
"""By what factor an outlier's statistic must then exceed the least of the largest so many."""
STANDS_OUT = 3.0
"""Events whose statistics are this many times the next lower one's are of another kind, and no habit."""

_FEW_STEPS = 3


def episode_reach(n: int) -> int:
    """Return the number of steps within which flags are one event."""
    return max(event_reach(n), _FEW_STEPS)


def event_statistics(outliers: Ints, statistics: Floats, problem: Problem) -> Floats:
    """Return the largest statistic of each group of outliers that lie within the reach of one event."""
    order, reach = np.argsort(outliers), episode_reach(problem.n)
    positions, firsts = problem.catalogue.positions(outliers[order]), [0]
    while (following := int(positions.searchsorted(positions[firsts[-1]] + 2 * reach, "right"))) < len(order):
        firsts.append(following)
    return np.maximum.reduceat(statistics[order], firsts)


def with_habit(fit: Fit, threshold: float) -> Fit | None:
    """Return the fit with only the outliers that stand out from a habit, if there is one.

    `threshold` is the one that all of its pattern passed.
    """
    if not isinstance(fit, LinearFit) or fit.least_threshold:
        return None
    statistics, noise = fit.estimate.pattern_statistics, fit.treatment.noise
    events = np.sort(event_statistics(fit.pattern, statistics, fit.problem))[::-1]
    gaps = np.flatnonzero(events > STANDS_OUT * np.append(events[1:], threshold))
    crowd = events[gaps.max(initial=-1) + 1 :]
    if len(crowd) < HABIT_EVENTS:
        return None
    # A changing scale can make bursts look Gaussian. It gets that credit only where the events are clear.
    fades_into_noise = np.quantile(crowd, 0.25) < HABIT_MARGIN * threshold
    scale = fit.setup.scale[:, None] if fades_into_noise and fit.setup.scale is not None else 1.0
    if np.isinf(noise.tail_degrees) and looks_gaussian((fit.innovations() * scale)[fit.judged_rows()]):
        return None
    noise = replace(noise, habit=float(HABIT_MARGIN * crowd[HABIT_EVENTS - 1]))
    fit = fit.on(fit.setup.treated(replace(fit.treatment, noise=noise)))
    return fit.with_pattern(fit.pattern[statistics > noise.habit])


class Rows(NamedTuple):
    """For each row, the outlier that it lists, the candidate that it shows, and the sign of its size."""

    members: Ints
    candidates: Ints
    signs: Floats


def first_rows(outliers: Ints, catalogue: Catalogue, beside: Ints) -> Ints:
    """Return the candidate that would open each outlier's rows."""
    rows = rows_of(outliers, catalogue, beside=beside)
    return rows.candidates[np.unique(rows.members, return_index=True)[1]]


def rows_of(
    outliers: Ints, catalogue: Catalogue, declared: Bools | bool = False, beside: Ints | None = None
) -> Rows:
    """List a temporary shift that was found as a patch of AOs, or as two shifts that cancel.

    It takes the other form where the usual one would share a time with one of the outliers `beside` it.
    """
    positions, kinds = catalogue.split(outliers)
    lengths = np.where(declared, 0, catalogue.lengths[kinds])
    if not lengths.any():
        order = np.argsort(outliers)
        return Rows(order, outliers[order], np.ones(len(order)))
    taken = np.sort(catalogue.positions(outliers if beside is None else beside))
    crossed = taken.searchsorted(positions + lengths) > taken.searchsorted(positions, "right")
    patches = (
        np.where(lengths > LONGEST_PATCH, among(positions + lengths, taken), True) & ~crossed & (lengths > 0)
    )
    members = np.repeat(np.arange(len(outliers)), np.where(patches, lengths, 1 + (lengths > 0)))
    steps = np.arange(len(members)) - members.searchsorted(members)
    candidates = np.select(
        [patches[members], lengths[members] > 0],
        [
            catalogue.candidate(positions[members] + steps, "AO"),
            catalogue.candidate(positions[members] + steps * lengths[members], "LS"),
        ],
        outliers[members],
    )
    order = np.argsort(candidates, kind="stable")
    return Rows(members[order], candidates[order], np.where(patches[members], 1.0, 1.0 - 2 * steps)[order])
