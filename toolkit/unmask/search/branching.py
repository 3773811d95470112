"""Branch and bound for additive and innovation outliers under a finite autoregression.

With `lags` lags, an AO touches lags + 1 whitened rows and an IO one, so a pattern's cost (sum of squares
plus penalty) splits wherever no outlier's size is still undecided. Going backwards, two suffix problems
are solved at each time t:

- `closed[t]`, the least cost of rows t.. when nothing earlier reaches them;
- `relaxed[t]`, the least cost of rows t + lags.. with outliers from t on. No earlier choice can do better,
  so this bounds the depth-first search of every earlier cluster.

A node of that search is the triangular factor of the sizes that are still undecided.
"""

from typing import NamedTuple

import numpy as np

from unmask._compile import inlined, lean_kernel, signed, subroutine
from unmask._typing import Bools, Floats, Ints

CLEAN, ADDITIVE, INNOVATION = 0, 1, 2
_CLUSTER, _RELAXED, _LISTING = map(signed, range(3))
_NODE_MEMORY = 8_000_000


class Rows(NamedTuple):
    """A banded problem.

    `squares` sums each row of `residuals`, squared.
    `band[j]` is an AO's effect j rows on. `start` is the effect of the unseen past on the first rows, and
    `start_precision` its prior. `choices[choice, t]` is the cost of a choice, infinite if it is barred.
    `fixed[t]` marks gaps and known outliers, and `free[t]` the variables whose size costs nothing there.
    `weights` multiply the band's rows at each time; it has no rows if they are all 1.
    """

    residuals: Floats
    squares: Floats
    band: Floats
    start: Floats
    start_precision: Floats
    choices: Floats
    discount: float
    free: Bools
    fixed: Bools
    tolerances: Floats
    weights: Floats


class Tables(NamedTuple):
    """The suffix solutions, and `promise[t]`: a bound on what a cluster opening at t can gain, net."""

    closed: Floats
    relaxed: Floats
    promise: Floats


class Nodes(NamedTuple):
    """Three children at each depth, the path being followed, and room to list clusters.

    `counters` holds the nodes left in the budget, negative once it is spent, and the cells used of
    `clusters`. A listed cluster is: regret, first time, time after its last row, outliers, then for each
    outlier 3 * time + choice.
    """

    factors: Floats
    unknowns: Ints
    sizes: Ints
    costs: Floats
    bounds: Floats
    path: Ints
    row: Floats
    counters: Ints
    clusters: Floats


def allocate(rows: Rows, budget: int) -> Nodes:
    n, width = rows.residuals.shape
    most = len(rows.band) * width + len(rows.start_precision)
    depth = min(n + 2, max(_NODE_MEMORY // (3 * most * (most + 3)), 4 * len(rows.band)))
    return Nodes(
        factors=np.empty((3 * depth, most, most + 1)),
        unknowns=np.empty((3 * depth, most, 2), np.int64),
        sizes=np.empty(3 * depth, np.int64),
        costs=np.empty(3 * depth),
        bounds=np.empty(3 * depth),
        path=np.empty(depth, np.int64),
        row=np.empty(most + 1),
        counters=np.array([budget, 0]),
        clusters=np.empty(1_000_000 + 4 * n),
    )


def screen(rows: Rows) -> Floats:
    """Bound each cluster's net gain by letting its outliers absorb whole every row that they touch."""
    promise = np.empty(len(rows.squares))
    _screen(rows, promise)
    return promise


@lean_kernel
def _screen(rows: Rows, promise: Floats) -> None:
    n, lags, squares = len(promise), len(rows.band) - 1, rows.squares
    for t in range(n - 1, -1, -1):
        absorbed, gross, discount = squares[t], 0.0, rows.discount
        for later in range(np.uint64(t + 1), np.uint64(min(t + lags + 1, n))):
            gross, discount = max(gross, absorbed + promise[later] + discount), 0.0
            absorbed += squares[later]
        cost = 0.0 if rows.fixed[t] else min(rows.choices[ADDITIVE, t], rows.choices[INNOVATION, t])
        promise[t] = max(gross, absorbed) - cost


@inlined
def _advance(rows: Rows, nodes: Nodes, parent: int, child: int, t: int, choice: int, counted: bool) -> float:
    """Make a choice at t, rotate in that time's rows, and return what they add to the sum of squares."""
    width, lags = rows.residuals.shape[1], len(rows.band) - 1
    factors, unknowns, row = nodes.factors, nodes.unknowns, nodes.row
    right = factors.shape[2] - 1
    # Sizes whose rows are all behind us lead the factor; minimising over them just deletes their rows.
    gone = 0
    while gone < nodes.sizes[parent] and unknowns[parent, gone, 0] + lags < t:
        gone += 1
    kept = size = nodes.sizes[parent] - gone
    for variable in range(width):
        if choice == ADDITIVE or rows.free[t, variable]:
            unknowns[child, size, 0], unknowns[child, size, 1] = t, variable
            size += 1
    for i in range(size):
        for j in range(i, size):
            factors[child, i, j] = factors[parent, gone + i, gone + j] if j < kept else 0.0
        factors[child, i, right] = factors[parent, gone + i, right] if i < kept else 0.0
        if i < kept:
            unknowns[child, i, 0] = unknowns[parent, gone + i, 0]
            unknowns[child, i, 1] = unknowns[parent, gone + i, 1]
    nodes.sizes[child] = size

    squares = 0.0
    for equation in range(width if counted and choice != INNOVATION else 0):
        weight = rows.weights[t, equation] if len(rows.weights) else 1.0
        for i in range(size):
            time, variable = unknowns[child, i, 0], unknowns[child, i, 1]
            if time < 0:
                row[i] = rows.start[t, equation, variable]
            else:
                row[i] = weight * rows.band[t - time, equation, variable]
        residual = rows.residuals[t, equation]
        for i in range(size):
            pivot = factors[child, i, i]
            tolerance = rows.tolerances[unknowns[child, i, 1] + (width if unknowns[child, i, 0] < 0 else 0)]
            if row[i] == 0.0 or (pivot == 0.0 and abs(row[i]) <= tolerance):
                continue
            length = np.sqrt(pivot * pivot + row[i] * row[i])
            cosine, sine = pivot / length, row[i] / length
            for j in range(i, size):
                upper = factors[child, i, j]
                factors[child, i, j], row[j] = cosine * upper + sine * row[j], cosine * row[j] - sine * upper
            upper = factors[child, i, right]
            factors[child, i, right] = cosine * upper + sine * residual
            residual = cosine * residual - sine * upper
        squares += residual * residual
    return squares


@subroutine
def _explore(rows: Rows, tables: Tables, nodes: Nodes, first: int, mode: int, limit: float) -> float:
    """Search the clusters that open at `first` for costs below `limit`; list them, or return the least."""
    n, lags = len(rows.residuals), len(rows.band) - 1
    counted_from = first + lags if mode == _RELAXED else first
    root = len(nodes.sizes) - 1
    n_start = len(rows.start_precision) if first == 0 and mode != _RELAXED else 0
    nodes.sizes[root], nodes.costs[root] = n_start, 0.0
    for i in range(n_start):
        nodes.unknowns[root, i, 0], nodes.unknowns[root, i, 1] = -1, i
        for j in range(nodes.factors.shape[2]):
            nodes.factors[root, i, j] = rows.start_precision[i] if i == j else 0.0

    depth, parent = 0, root
    while True:
        t = first + depth
        if parent >= 0:
            nodes.counters[0] -= 1
            if nodes.counters[0] < 0 or depth + 2 > len(nodes.path):
                nodes.counters[0] = -1
                return limit
            for choice in range(3):
                child, cost = 3 * depth + choice, rows.choices[choice, t]
                nodes.bounds[child] = np.inf
                opens_nothing = choice == CLEAN and depth == 0 and first > 0 and not rows.fixed[t]
                if cost == np.inf or (opens_nothing and mode != _RELAXED):
                    continue
                if choice == ADDITIVE and depth > 0 and nodes.path[depth - 1] == ADDITIVE:
                    cost -= rows.discount
                cost += nodes.costs[parent]
                rest = tables.relaxed[t + 1] - (rows.discount if choice == ADDITIVE else 0.0)
                if cost + rest < limit:
                    nodes.costs[child] = cost + _advance(
                        rows, nodes, parent, child, t, choice, t >= counted_from
                    )
                    nodes.bounds[child] = nodes.costs[child] + rest

        child = 3 * depth
        for other in range(3 * depth + 1, 3 * depth + 3):
            if nodes.bounds[other] < nodes.bounds[child]:
                child = other
        parent = -1
        if not nodes.bounds[child] < limit:
            if depth == 0:
                return limit
            depth -= 1
            continue
        nodes.bounds[child], nodes.path[depth] = np.inf, child % 3
        size = nodes.sizes[child]
        undecided = size > 0 and nodes.unknowns[child, size - 1, 0] + lags > t
        if t + 1 < n and (undecided or t + 1 < counted_from):
            depth, parent = depth + 1, child
            continue
        total = nodes.costs[child] + tables.closed[t + 1]
        if total < limit and mode == _LISTING:
            _list(rows, nodes, total - tables.closed[first], first, depth + 1)
        elif total < limit:
            limit = total


@inlined
def _list(rows: Rows, nodes: Nodes, regret: float, first: int, length: int) -> None:
    used, clusters = nodes.counters[1], nodes.clusters
    if used + 4 + length > len(clusters):
        nodes.counters[0] = -1
        return
    count = 0
    for depth in range(length):
        if rows.choices[nodes.path[depth], first + depth] > 0.0:  # neither clean nor known
            clusters[used + 4 + count] = 3 * (first + depth) + nodes.path[depth]
            count += 1
    clusters[used], clusters[used + 1], clusters[used + 2], clusters[used + 3] = (
        regret,
        first,
        first + length,
        count,
    )
    nodes.counters[1] += 4 + count


@lean_kernel
def sweep(rows: Rows, tables: Tables, nodes: Nodes, stop: int, slack: float, work: int) -> int:
    """Go backwards from `stop` for about `work` nodes, and return the time reached.

    A negative `slack` fills the tables. Otherwise every cluster within it of the best is listed.
    """
    n, width = rows.residuals.shape
    lags, pause = len(rows.band) - 1, nodes.counters[0] - work
    for t in range(stop - 1, -1, -1):
        if nodes.counters[0] < max(pause, 0):
            return t + 1
        opens = t == 0 or rows.fixed[t]
        if slack >= 0.0 and not (opens or tables.promise[t] > -slack):
            continue
        reachable = True
        for earlier in range(max(t - lags, 0), t):
            for variable in range(width if rows.fixed[earlier] else 0):
                reachable = reachable and not rows.free[earlier, variable]
        if slack >= 0.0:
            if reachable:
                _explore(rows, tables, nodes, t, _LISTING, tables.closed[t] + slack)
            continue

        best = np.inf
        if reachable and not opens:
            best = tables.closed[t + 1] + rows.squares[t]
        if reachable and (opens or tables.promise[t] > 0.0):
            best = _explore(rows, tables, nodes, t, _CLUSTER, best)
        tables.closed[t] = best

        if t + lags < n:
            best, quiet = tables.closed[t + lags], True
            for later in range(t, t + lags):
                quiet = quiet and not rows.fixed[later] and tables.promise[later] <= 0.0
            tables.relaxed[t] = best if quiet else _explore(rows, tables, nodes, t, _RELAXED, best)
    return 0
