"""Outliers that are one event: a patch of adjacent values, a shift that later reverts, or a cluster."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from unmask._typing import Floats, Ints
from unmask.models.base import Fit
from unmask.models.treatment.noise import event_reach
from unmask.problem.estimate import Estimate
from unmask.problem.skyline import inverse_forms
from unmask.problem.types import TYPES
from unmask.results.recoveries import Recovery

PATCH, REVERTING_SHIFT, RECOVERY, CLUSTER = "patch", "reverting shift", "shift and recovery", "cluster"

_SINGLE_VALUES = ("AO", "LO", "SO")
_MOST_STEPS = 4  # by which a level may leave and come back
_FEW_STEPS = 3  # within which flags are always one event


@dataclass(frozen=True)
class Episode:
    """`members` and `sized_at` index `Estimate.outliers`; the latter gives `size` its units.

    `size` is the average from `start` to `end`, both included; of a recovery or a cluster, that of its
    strongest outlier. `severity` is the sum of the members' statistics.
    """

    kind: str
    members: list[int]
    start: int
    end: int
    size: Floats
    sized_at: int
    severity: float


def find_episodes(fit: Fit, recoveries: list[Recovery]) -> list[Episode]:
    """Return episodes in order of time. Every outlier is in one, if only by itself."""
    estimate, catalogue = fit.estimate, fit.setup.catalogue
    order = np.argsort(estimate.outliers)
    positions, kinds = catalogue.split(estimate.outliers)
    names, statistics = np.array(catalogue.names)[kinds], fit.tests()[0]
    reverting = _reverting_runs(estimate, order[names[order] == "LS"].tolist())
    near = max(_FEW_STEPS, event_reach(fit.setup.series.n))
    labels = np.empty(len(order), np.int64)
    labels[order] = np.cumsum(np.diff(positions[order], prepend=-near - 1) > near)
    for run in (*reverting, *(recovery.members for recovery in recoveries)):
        labels[np.isin(labels, labels[run])] = labels[run].min()
    groups: dict[int, list[int]] = {}
    for member in order.tolist():
        groups.setdefault(labels[member], []).append(member)

    def episode(run: list[int]) -> Episode:
        times, leader = positions[run], run[int(statistics[run].argmax())]
        kind, size, end = CLUSTER, estimate.sizes[leader], times[-1]
        if stops := [recovery.stop for recovery in recoveries if recovery.members[0] in run]:
            kind, end = RECOVERY, max(end, stops[-1] - 1)
        elif len(run) == 1:
            kind = TYPES[names[leader]].title
        elif run in reverting:
            levels = estimate.sizes[run].cumsum(axis=0)[:-1]
            kind, size, end, leader = REVERTING_SHIFT, np.average(levels, 0, np.diff(times)), end - 1, run[0]
        elif np.isin(names[run], _SINGLE_VALUES).all() and (np.diff(times) == 1).all():
            kind, size = PATCH, estimate.sizes[run].mean(axis=0)
        return Episode(kind, run, int(times[0]), int(end), size, leader, float(statistics[run].sum()))

    return list(map(episode, groups.values()))


def episode_numbers(episodes: list[Episode]) -> Ints:
    """Return the episode of each of `Estimate.outliers`."""
    numbers = np.empty(sum(len(episode.members) for episode in episodes), np.int64)
    for number, episode in enumerate(episodes):
        numbers[episode.members] = number
    return numbers


def _reverting_runs(estimate: Estimate, shifts: list[int]) -> list[list[int]]:
    """Take the shortest runs first, so that two episodes in a row are not read as one."""
    runs: list[list[int]] = []
    used: set[int] = set()
    for steps in range(2, _MOST_STEPS + 1):
        for first in range(len(shifts) - steps + 1):
            run = shifts[first : first + steps]
            if used.isdisjoint(run) and _reverts(estimate, run):
                runs.append(run)
                used.update(run)
    return runs


def _reverts(estimate: Estimate, run: list[int]) -> bool:
    """Whether the shifts leave under half of the first, and either under a tenth or nothing significant."""
    system, width = estimate.system, estimate.sizes.shape[1]
    members = np.array(run) + len(estimate.gap_sizes)
    covariance = np.empty((width, width))
    for variable in range(width):
        contrast = np.zeros((len(system.members), width))
        contrast[members, variable] = 1.0
        covariance[variable] = system.solve(contrast, np.zeros(system.nuisance.count))[0][members].sum(axis=0)
    sizes = np.stack([estimate.sizes[run[0]], estimate.sizes[run].sum(axis=0)])
    first, left = inverse_forms(np.stack([covariance, covariance]), sizes)
    return bool(left < first / 4 and left < max(chdtri(width, 0.01), first / 100))
