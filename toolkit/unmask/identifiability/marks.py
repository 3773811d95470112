"""What it means that an answer raises an alarm near a pattern, dates it, and gets its shape.

The simulation of the search and the experiment on real series both mark their answers here.
"""

from typing import NamedTuple

import numpy as np

from unmask._typing import Bools, Floats, Ints
from unmask.identifiability.information import solve, unique_shares
from unmask.identifiability.power import NEAR
from unmask.problem.types import Catalogue
from unmask.search.decision import rows_of

CHANCES = ("alarm", "date", "shape")
NEAR_SHARE = 0.5
"""A flag is near an outlier if it is within `NEAR` steps, or explains this share of its effect."""

_ROUNDING = 1e-7


class Marks(NamedTuple):
    """Of the flags near a pattern. `flagged` says of each outlier whether they account for it."""

    alarm: bool
    date: bool
    shape: bool
    flagged: Bools


def negligible(noncentrality: float) -> float:
    """Return the noncentrality that is of no account beside this one: under a thousandth, and under 1."""
    return min(noncentrality / 1000, 1.0)


def misfit(gram: Floats, scores: Floats, noncentrality: float) -> float:
    """Return what an answer with these noiseless `scores` (outliers, width) leaves of a pattern's effect.

    It is infinite if the answer holds an outlier that the effect does not need.
    """
    sizes = solve(gram, scores.ravel()).reshape(scores.shape)
    left, slight = noncentrality - float(np.vdot(sizes, scores)), negligible(noncentrality)
    if left <= slight and (unique_shares(gram, sizes) <= _ROUNDING * slight).any():
        return np.inf
    return left


def marked(
    answer: Ints, truth: Ints, catalogue: Catalogue, left: float = np.inf, noncentrality: float = 0.0
) -> Marks:
    """Mark the flags near a sorted pattern, of whose `noncentrality` they leave `left` unexplained.

    Outliers a few steps apart are one event, which is dated by a flag at its first time. The shape is right
    if the rows have the pattern's times and types, or if they date it and have the same effect.
    """
    if not len(answer):
        return Marks(False, False, False, np.zeros(len(truth), bool))
    found, true = (
        [
            (position, shape.name)
            for position, shape in catalogue.described(rows_of(each, catalogue).candidates)
        ]
        for each in (answer, truth)
    )
    times, true_times = {time for time, _ in found}, [time for time, _ in true]
    onsets = [
        time for time, gap in zip(true_times, np.diff([-np.inf, *true_times]), strict=True) if gap > NEAR
    ]
    date = times.issuperset(onsets) or left <= _ROUNDING * noncentrality
    shape = found == true or (date and left <= negligible(noncentrality))
    flagged = np.array([shape or time in times for time in catalogue.positions(truth).tolist()])
    return Marks(True, date, shape, flagged)
