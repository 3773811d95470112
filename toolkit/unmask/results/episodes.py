"""Outliers that are one event: a patch of adjacent values, a shift that later reverts, or a cluster."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from unmask._typing import Bools, Floats, Ints
from unmask.models.base import Fit
from unmask.problem.estimate import Estimate
from unmask.problem.skyline import inverse_forms
from unmask.problem.types import TYPES
from unmask.search.decision import Rows, episode_reach

PATCH, REVERTING_SHIFT, CLUSTER = "patch", "reverting shift", "cluster"

_SINGLE_VALUES = ("AO", "LO", "SO")
_MOST_STEPS = 4  # by which a level may leave and come back


@dataclass(frozen=True)
class Episode:
    """`members` and `sized_at` index `Estimate.outliers`; the latter gives `size` its units.

    `size` is the average from `start` to `end`, both included; of a cluster, that of its
    strongest outlier. `severity` is the sum of the members' statistics.
    """

    kind: str
    members: list[int]
    start: int
    end: int
    size: Floats
    sized_at: int
    severity: float
    n_rows: int


def find_episodes(fit: Fit, rows: Rows) -> list[Episode]:
    """Return episodes in order of time. Every outlier with a row is in one, if only by itself."""
    estimate, catalogue = fit.estimate, fit.setup.catalogue
    order = np.argsort(estimate.outliers)
    order = order[np.isin(order, rows.members)]
    positions, kinds = catalogue.split(estimate.outliers)
    names, statistics = np.array(catalogue.names)[kinds], fit.tests()[0]
    ends, n_rows = catalogue.lasts(estimate.outliers), np.bincount(rows.members)
    in_patch = np.zeros(len(positions), bool)
    in_patch[rows.members] = np.isin(catalogue.names, _SINGLE_VALUES)[catalogue.kinds(rows.candidates)]
    supports, shifts = (
        fit.setup.constraints.free(estimate.outliers),
        order[kinds[order] == catalogue.kind("LS")],
    )
    alike = (shifts[(supports[shifts] == own).all(axis=1)] for own in np.unique(supports[shifts], axis=0))
    reverting = [run for own in alike for run in _reverting_runs(estimate, own.tolist())]
    labels = _linked(order, positions, ends, supports, episode_reach(fit.setup.series.n))
    for run in reverting:
        labels[np.isin(labels, labels[run])] = labels[run].min()
    groups: dict[int, list[int]] = {}
    for member in order.tolist():
        groups.setdefault(labels[member], []).append(member)

    def episode(run: list[int]) -> Episode:
        times, leader = positions[run], run[int(statistics[run].argmax())]
        kind, size, end = CLUSTER, estimate.sizes[leader], ends[run].max()
        if in_patch[run].all() and end > times[0] and (times[1:] == ends[run][:-1] + 1).all():
            kind, size = PATCH, np.average(estimate.sizes[run], 0, n_rows[run])
        elif len(run) == 1:
            is_temporary = names[leader] == "LS" and catalogue.lengths[kinds[leader]]
            kind = REVERTING_SHIFT if is_temporary else TYPES[names[leader]].title
        elif run in reverting:
            levels = estimate.sizes[run].cumsum(axis=0)[:-1]
            kind, size, end, leader = REVERTING_SHIFT, np.average(levels, 0, np.diff(times)), end - 1, run[0]
        severity = float(statistics[run].sum())
        return Episode(kind, run, int(times[0]), int(end), size, leader, severity, int(n_rows[run].sum()))

    return list(map(episode, groups.values()))


def _linked(order: Ints, positions: Ints, ends: Ints, supports: Bools, reach: int) -> Ints:
    """Label the outliers that start together, or that follow each other closely in some variable.

    Among many variables something happens nearly every step, so nearness alone would link them all.
    """
    chains = [(order, positions[order[:-1]])]
    for touched in supports.T:
        own = order[touched[order]]
        chains.append((own, np.maximum.accumulate(ends[own])[:-1] + reach))
    labels = np.arange(len(positions))
    for own, lasts in chains:
        for run in np.split(own, np.flatnonzero(positions[own[1:]] > lasts) + 1):
            if len(run) > 1:
                labels[np.isin(labels, labels[run])] = labels[run].min()
    return labels


def episode_numbers(episodes: list[Episode], count: int) -> Ints:
    """Return the episode of each of the `count` of `Estimate.outliers`, or -1."""
    numbers = np.full(count, -1)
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
    covariance = np.zeros((width, width))
    for variable in np.flatnonzero(estimate.estimable[run].any(axis=0)):
        contrast = np.zeros((len(system.members), width))
        contrast[members, variable] = 1.0
        covariance[variable] = system.solve(contrast, np.zeros(system.nuisance.count))[0][members].sum(axis=0)
    sizes = np.stack([estimate.sizes[run[0]], estimate.sizes[run].sum(axis=0)])
    first, left = inverse_forms(np.stack([covariance, covariance]), sizes)
    return bool(left < first / 4 and left < max(chdtri(width, 0.01), first / 100))
