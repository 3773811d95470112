"""The exact engine: the best patterns of additive and innovation outliers, with proof."""

from bisect import bisect_left
from collections import Counter, defaultdict
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

import numpy as np

from unmask._checks import whole_number
from unmask._typing import Ints
from unmask.errors import InputError
from unmask.models.base import Model
from unmask.problem.penalty import TIE_BREAK, Penalty
from unmask.problem.problem import BANDED_TYPES, Problem
from unmask.progress import checkpoint
from unmask.search import branching
from unmask.search.branching import ADDITIVE, INNOVATION, Nodes, Rows, Tables
from unmask.search.contract import Request, Search, Solution, distinct
from unmask.search.local import Local

_CHOICES = {ADDITIVE: "AO", INNOVATION: "IO"}
_WORK_BETWEEN_CHECKPOINTS = 5e7


@dataclass(frozen=True)
class Exact(Search):
    """Find the best patterns of AO and IO under an autoregression, by branch and bound.

    Parameters
    ----------
    nodes_per_observation : int
        The budget. If it runs out, the local engine answers, `certified` is false and a warning says so.

    Examples
    --------
    >>> import unmask
    >>> gas = unmask.datasets.gas_furnace()
    >>> unmask.detect(gas, unmask.VAR(6), types=["AO"], engine="exact").certified
    True
    """

    name = "exact"
    nodes_per_observation: int = 400

    def __post_init__(self) -> None:
        whole_number("nodes_per_observation", self.nodes_per_observation, 1)

    def objection(self, model: Model, types: tuple[str, ...]) -> str | None:
        if not set(types) <= set(BANDED_TYPES):
            return "it takes only the types AO and IO, whose effects end"
        return None if model.autoregressive else "it needs a linear model without moving-average terms"

    def search(self, problem: Problem, request: Request) -> Solution:
        if problem.band is None:
            raise InputError(
                "The exact engine needs the types AO and IO alone, and a linear model without "
                "moving-average terms. Use engine='auto' or 'local'."
            )
        rows = _rows(problem, request.penalty)
        # A short series may spend as much an observation as one of 5,000 would in all.
        nodes = branching.allocate(rows, self.nodes_per_observation * max(problem.n, 5_000))
        budget = int(nodes.counters[0])
        tables = Tables(np.zeros(problem.n + 1), np.zeros(problem.n + 1), branching.screen(rows))
        patterns: list[Ints] = []
        solved = _sweep(rows, tables, nodes, slack=-1.0)
        slack, ceiling = TIE_BREAK / 4, _ceiling(rows, tables, request.penalty)
        while solved and len(patterns) < request.n_best:
            if not (solved := _sweep(rows, tables, nodes, slack)):
                break
            patterns = _best_paths(problem, rows, tables, nodes, slack, request)
            if slack > ceiling:
                break
            slack += max(3.0, slack / 4)
        details: dict[str, Any] = {"nodes": budget - max(int(nodes.counters[0]), 0)}
        if solved:
            return Solution(tuple(patterns), certified=True, details=details)

        fallback = Local().search(problem, request)
        if patterns:
            note = f"The answer is certified, but only the best {len(patterns)} of the alternatives are."
        else:
            note = (
                "The exact search ran out of its budget, so the local search answered and nothing is "
                "certified. Long lags, a low penalty, dense outliers or a binding max_outliers cause this; "
                "engine=unmask.engines.Exact(nodes_per_observation=...) raises the budget."
            )
        merged = distinct([*patterns, *fallback.patterns])[: request.n_best]
        return Solution(tuple(merged), bool(patterns), (note, *fallback.notes), details)


def _rows(problem: Problem, penalty: Penalty) -> Rows:
    band, constraints, catalogue, nuisance = (
        problem.band,
        problem.constraints,
        problem.catalogue,
        problem.nuisance,
    )
    assert band is not None
    choices, free = np.zeros((3, problem.n)), constraints.missing.copy()  # a clean time costs nothing
    for choice, name in _CHOICES.items():
        kind = catalogue.kind(name)
        choices[choice] = np.inf
        if kind >= 0:
            np.copyto(choices[choice], penalty.ranked_costs()[kind], where=constraints.allowed[:, kind])
    positions, kinds = catalogue.split(constraints.known)
    additive = kinds == catalogue.kind("AO")
    free[positions[additive]] = True
    choices[:, positions[~additive]] = np.array([[np.inf], [np.inf], [0.0]])
    fixed = np.zeros(problem.n, bool)
    fixed[positions] = fixed[constraints.gap_positions] = True

    start = np.zeros((len(band), problem.width, nuisance.n_start))
    start[: len(nuisance.start)] = nuisance.start
    # Taking out what the gaps and known outliers explain changes no cost, and sharpens the screen.
    residuals = problem.whitened
    if fixed.any():
        baseline = problem.baseline
        sizes = np.concatenate([baseline.gap_sizes, baseline.sizes])
        residuals = residuals - problem.design.synthesize(baseline.system.members, sizes)
    lengths = np.sqrt(np.concatenate([(band**2).sum(axis=(0, 1)), (start**2).sum(axis=(0, 1))]))
    precision = nuisance.precision[: nuisance.n_start]
    return Rows(
        np.ascontiguousarray(residuals),
        np.einsum("tv,tv->t", residuals, residuals),
        band,
        start,
        precision,
        choices,
        float(penalty.discount),
        free,
        fixed,
        1e-7 * lengths,
        np.empty((0, problem.width)) if problem.design.weights is None else problem.design.weights,
    )


def _ceiling(rows: Rows, tables: Tables, penalty: Penalty) -> float:
    """Return a regret that no pattern exceeds."""
    dearest = max(penalty.costs) + 1.0
    return float(rows.squares.sum() + dearest * len(rows.fixed) - tables.closed[0])


def _sweep(rows: Rows, tables: Tables, nodes: Nodes, slack: float) -> bool:
    """Run one backward pass, and say whether the budget lasted."""
    n, width = rows.residuals.shape
    work = int(_WORK_BETWEEN_CHECKPOINTS / (width * nodes.factors.shape[1] ** 2 + 100)) + 1
    nodes.counters[1], reached = 0, n
    while reached > 0 and nodes.counters[0] >= 0:
        checkpoint("Searching", 1 - reached / n)
        reached = branching.sweep(rows, tables, nodes, reached, slack, work)
    return bool(nodes.counters[0] >= 0)


_Path = tuple[float, int, Any, Any]
"""A pattern for the rest of the series: its regret, its length, its first cluster and the path beyond."""


def _best_paths(
    problem: Problem, rows: Rows, tables: Tables, nodes: Nodes, slack: float, request: Request
) -> list[Ints]:
    """Join the listed clusters into the best whole patterns. Regrets add along a pattern."""
    cells = nodes.clusters[: nodes.counters[1]].tolist()
    clusters: dict[int, list[tuple[float, int, list[float]]]] = defaultdict(list)
    at = 0
    while at < len(cells):
        regret, first, after, count = cells[at : at + 4]
        clusters[int(first)].append((regret, int(after), cells[at + 4 : at + 4 + int(count)]))
        at += 4 + int(count)

    openings = sorted(clusters)
    paths: list[list[_Path]] = [[] for _ in openings] + [[(0.0, 0, None, None)]]
    cap = problem.n if request.max_outliers is None else request.max_outliers
    for index in reversed(range(len(openings))):
        t = openings[index]
        options = clusters[t]
        if t > 0 and not rows.fixed[t]:
            clean = rows.squares[t] + tables.closed[t + 1] - tables.closed[t]
            options.append((max(float(clean), 0.0), t + 1, []))
        joined = [
            (regret + rest[0], len(cluster) + rest[1], cluster, rest)
            for regret, after, cluster in options
            for rest in paths[bisect_left(openings, after)]
            if regret + rest[0] <= slack and len(cluster) + rest[1] <= cap
        ]
        joined.sort(key=itemgetter(0))
        paths[index] = (
            joined[: request.n_best] if cap >= problem.n else _best_of_each_length(joined, request.n_best)
        )
    return [_pattern(problem, path) for path in paths[0][: request.n_best]]


def _best_of_each_length(paths: list[_Path], n_best: int) -> list[_Path]:
    """Under a cap, a worse path with fewer outliers may be the one that fits."""
    kept, seen = [], Counter[int]()
    for path in paths:
        seen[path[1]] += 1
        if seen[path[1]] <= n_best:
            kept.append(path)
    return kept


def _pattern(problem: Problem, path: _Path) -> Ints:
    codes: list[float] = []
    while path[-1] is not None:
        _, _, cluster, path = path
        codes += cluster
    positions, choices = np.divmod(np.array(codes, np.int64), 3)
    kinds = np.where(choices == ADDITIVE, problem.catalogue.kind("AO"), problem.catalogue.kind("IO"))
    return positions * len(problem.catalogue) + kinds
