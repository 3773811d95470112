"""Products of time-invariant outlier responses, at a cost that does not grow with the series."""

from typing import NamedTuple

import numpy as np

from unmask._compile import lean_kernel, signed, subroutine
from unmask._typing import Bools, Floats, Ints

_BLOCK = 1024  # rows


class Responses(NamedTuple):
    """Each kind's whitened response to a unit outlier in each variable.

    `values[kind, variable, lag * width + row]` is stored until it has died out, after `reach` lags, or
    settled. From lag `steady` on, a `persistent` response repeats every `cycle` lags, but for growing by
    `slopes[kind, variable, row]` a lag if it `grows`. By lag `settled`, all the others have died out.
    """

    values: Floats
    slopes: Floats
    reach: Ints
    persistent: Bools
    grows: Bools
    steady: int
    settled: int
    cycle: int
    has_tails: bool


def weight_moments(table: Responses, weights: Floats | None) -> Floats:
    """Return the squared weights. For tails, add their sums over each later cycle.

    For tails that grow, add those sums times the lag, and times its square.
    """
    if weights is None:
        return np.empty((4, 0))
    moments = np.zeros((4 if table.grows.any() else 1 + table.has_tails, weights.size))
    np.square(weights.reshape(-1), out=moments[0])
    if table.has_tails:
        _sum_later_cycles(moments, table.cycle, table.cycle * weights.shape[1])
    return moments


@lean_kernel
def _sum_later_cycles(moments: Floats, cycle: int, cells: int) -> None:
    for cell in range(moments.shape[1] - 1, -1, -1):
        moments[1, cell], later = moments[0, cell], cell + cells
        if later < moments.shape[1]:
            moments[1, cell] += moments[1, later]
        if later < moments.shape[1] and len(moments) > 2:
            moments[2, cell] = moments[2, later] + cycle * moments[1, later]
            moments[3, cell] = moments[3, later] + cycle * (2 * moments[2, later] + cycle * moments[1, later])


@subroutine
def _stored_lag(lag: int, settled: int, cycle: int) -> int:
    if lag < settled or cycle == 1:
        return min(lag, settled)
    return settled + (lag - settled) % cycle


@subroutine
def _in_order(first: int, second: int, kinds: int) -> tuple[int, int, int, int]:
    """Return the earlier candidate's kind, the later one's kind and time, and the steps between them."""
    # Narrow unsigned integers divide several times faster.
    early, late = np.uint32(min(first, second)), np.uint32(max(first, second))
    t, u = signed(early // np.uint32(kinds)), signed(late // np.uint32(kinds))
    return signed(early) - t * kinds, signed(late) - u * kinds, u, u - t


def gram_blocks(table: Responses, moments: Floats, n: int, first: Ints, second: Ints) -> Floats:
    """`moments` are those of the rows' weights, or have no columns if every weight is 1."""
    width = table.values.shape[1]
    blocks = np.zeros((len(first), width, width))
    _multiply_stored(table, moments[0], n, first, second, blocks)
    if table.has_tails:
        _multiply_tails(table, moments, n, first, second, blocks)
    return blocks


@lean_kernel
def _multiply_stored(
    table: Responses, squares: Floats, n: int, first: Ints, second: Ints, blocks: Floats
) -> None:
    responses, reach, persistent, steady = table.values, table.reach, table.persistent, table.steady
    kinds, width, _ = responses.shape
    for pair in range(len(first)):
        a, b, u, gap = _in_order(first[pair], second[pair], kinds)
        rows = min(n - u, min(reach[a] - gap, steady if persistent[a] and persistent[b] else reach[b]))
        if rows <= 0:
            continue
        # Unsigned indices let the dot products vectorise.
        shift = np.uint64((_stored_lag(gap, steady, table.cycle) if persistent[a] else gap) * width)
        here, cells = np.uint64(u * width), np.uint64(rows * width)
        for i in range(width):
            for j in range(width):
                total = 0.0
                if len(squares):
                    for cell in range(cells):
                        total += responses[a, i, shift + cell] * responses[b, j, cell] * squares[here + cell]
                else:
                    for cell in range(cells):
                        total += responses[a, i, shift + cell] * responses[b, j, cell]
                left, right = (j, i) if first[pair] > second[pair] else (i, j)
                blocks[pair, left, right] = total


@lean_kernel
def _multiply_tails(
    table: Responses, moments: Floats, n: int, first: Ints, second: Ints, blocks: Floats
) -> None:
    """Add what an earlier response has grown by since it was last stored, and the product of two tails."""
    responses, slopes, reach, persistent, grows, steady, _, cycle, _ = table
    kinds, width, _ = responses.shape
    weighted = moments.shape[1] > 0
    for pair in range(len(first)):
        a, b, u, gap = _in_order(first[pair], second[pair], kinds)
        if not (persistent[a] and (grows[a] or persistent[b])):
            continue
        remaining, unstored = n - u, gap - _stored_lag(gap, steady, cycle)
        grown = min(remaining, steady if persistent[b] else reach[b]) if grows[a] and unstored else 0
        for i in range(width):
            for j in range(width):
                total = 0.0
                for lag in range(grown):
                    for row in range(width):
                        weight = moments[0, (u + lag) * width + row] if weighted else 1.0
                        total += weight * slopes[a, i, row] * unstored * responses[b, j, lag * width + row]
                for lag in range(steady, min(steady + cycle, remaining) if persistent[b] else 0):
                    stored, count = _stored_lag(lag + gap, steady, cycle), np.ceil((remaining - lag) / cycle)
                    steps = cycle * count * (count - 1) / 2
                    squared_steps = steps * cycle * (2 * count - 1) / 3
                    for row in range(np.uint64(width)):
                        if weighted:
                            at = np.uint64((u + lag) * width) + row
                            count = moments[1, at]
                            if len(moments) > 2:
                                steps, squared_steps = moments[2, at], moments[3, at]
                        slope_a, slope_b = slopes[a, i, row], slopes[b, j, row]
                        start_a = responses[a, i, np.uint64(stored * width) + row]
                        start_a += slope_a * (lag + gap - stored)
                        start_b = responses[b, j, np.uint64(lag * width) + row]
                        total += count * start_a * start_b + steps * (start_a * slope_b + start_b * slope_a)
                        total += squared_steps * slope_a * slope_b
                left, right = (j, i) if first[pair] > second[pair] else (i, j)
                blocks[pair, left, right] += total


@lean_kernel
def extend_diagonal(table: Responses, diagonal: Floats, remaining: int) -> None:
    """Fill the blocks backwards from the last, which has `remaining` rows: each has one row more."""
    responses, slopes, reach, _, _, _, settled, cycle, _ = table
    count, kinds, width, _ = diagonal.shape
    for t in range(count - 2, -1, -1):
        lag = remaining + count - 2 - t
        stored = _stored_lag(lag, settled, cycle)
        for kind in range(kinds):
            for i in range(width):
                for j in range(i + 1):
                    total = diagonal[t + 1, kind, i, j]
                    for row in range(width if lag < reach[kind] else 0):
                        left = responses[kind, i, stored * width + row] + slopes[kind, i, row] * (
                            lag - stored
                        )
                        right = responses[kind, j, stored * width + row] + slopes[kind, j, row] * (
                            lag - stored
                        )
                        total += left * right
                    diagonal[t, kind, i, j] = diagonal[t, kind, j, i] = total


def deduct(table: Responses, target: Floats, candidates: Ints, sizes: Floats) -> None:
    """Take the effects of outliers from `target`. Their tails share one pass."""
    positions, kinds = np.divmod(candidates, len(table.reach))
    _deduct_stored(table, target.reshape(-1), positions, kinds, sizes)
    if table.has_tails and len(tailed := _with_tails(table, positions, kinds, len(target))):
        levels, growth = np.zeros((table.cycle, target.shape[1])), np.zeros(target.shape[1])
        _deduct_tails(table, target, positions[tailed], kinds[tailed], sizes[tailed], levels, growth)


def project(table: Responses, source: Floats, candidates: Ints) -> Floats:
    """Return the products of `source` with the columns of candidates."""
    (positions, kinds), width = np.divmod(candidates, len(table.reach)), source.shape[1]
    products = np.zeros((len(candidates), width))
    if table.has_tails and len(tailed := _with_tails(table, positions, kinds, len(source))):
        tails, sums = np.empty((len(tailed), width)), np.zeros((table.cycle, width))
        _project_tails(table, source, positions[tailed], kinds[tailed], tails, sums, np.zeros(width))
        products[tailed] = tails
    _project_stored(table, source.reshape(-1), positions, kinds, products)
    return products


def _with_tails(table: Responses, positions: Ints, kinds: Ints, n: int) -> Ints:
    """Return the indices, in order of time, of the effects that outlast what is stored of them."""
    (tailed,) = (table.persistent[kinds] & (positions < n - table.settled)).nonzero()
    return tailed[positions[tailed].argsort()]


@lean_kernel
def _deduct_stored(table: Responses, cells: Floats, positions: Ints, kinds: Ints, sizes: Floats) -> None:
    width = sizes.shape[1]
    for index in range(len(kinds)):
        kind, first = kinds[index], positions[index] * width
        for variable in range(width):
            for cell in range(min(min(table.reach[kind], table.settled) * width, len(cells) - first)):
                cells[first + cell] -= sizes[index, variable] * table.values[kind, variable, cell]


@lean_kernel
def _project_stored(table: Responses, cells: Floats, positions: Ints, kinds: Ints, products: Floats) -> None:
    width = products.shape[1]
    for index in range(len(kinds)):
        kind, first = kinds[index], positions[index] * width
        for variable in range(width):
            total = 0.0
            for cell in range(min(min(table.reach[kind], table.settled) * width, len(cells) - first)):
                total += cells[first + cell] * table.values[kind, variable, cell]
            products[index, variable] += total


@lean_kernel
def _deduct_tails(
    table: Responses,
    target: Floats,
    positions: Ints,
    kinds: Ints,
    sizes: Floats,
    levels: Floats,
    growth: Floats,
) -> None:
    (n, width), settled, cycle = target.shape, table.settled, table.cycle
    for index in range(len(kinds)):
        t, kind = positions[index], kinds[index]
        for variable in range(width):
            for row in range(width):
                size, slope = sizes[index, variable], table.slopes[kind, variable, row]
                growth[row] += size * slope
                for lag in range(settled, settled + cycle):
                    level = table.values[kind, variable, lag * width + row] - slope * (t + lag)
                    levels[(t + lag) % cycle, row] += size * level
        stop = positions[index + 1] + settled if index + 1 < len(kinds) else n
        # A block at a time, so that each variable's pass finds it in the cache.
        for start in range(t + settled, stop, _BLOCK):
            for lag in range(cycle):
                for row in range(width):
                    level, slope = levels[(start + lag) % cycle, row], growth[row]
                    for time in range(start + lag, min(start + _BLOCK, stop), cycle):
                        target[np.uint64(time), row] -= level + slope * time


@lean_kernel
def _project_tails(
    table: Responses,
    source: Floats,
    positions: Ints,
    kinds: Ints,
    products: Floats,
    sums: Floats,
    moments: Floats,
) -> None:
    (n, width), settled, cycle = source.shape, table.settled, table.cycle
    for index in range(len(kinds) - 1, -1, -1):
        t, kind = positions[index], kinds[index]
        stop = positions[index + 1] + settled if index + 1 < len(kinds) else n
        for start in range(t + settled, stop, _BLOCK):
            for lag in range(cycle):
                for row in range(width):
                    total = moment = 0.0
                    for time in range(start + lag, min(start + _BLOCK, stop), cycle):
                        total += source[np.uint64(time), row]
                        moment += source[np.uint64(time), row] * time
                    sums[(start + lag) % cycle, row] += total
                    moments[row] += moment
        for variable in range(width):
            total = 0.0
            for row in range(width):
                slope = table.slopes[kind, variable, row]
                total += slope * moments[row]
                for lag in range(settled, settled + cycle):
                    level = table.values[kind, variable, lag * width + row] - slope * (t + lag)
                    total += level * sums[(t + lag) % cycle, row]
            products[index, variable] = total
