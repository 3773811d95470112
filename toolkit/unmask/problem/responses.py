"""Products of time-invariant outlier responses, at a cost that does not grow with the series."""

from typing import NamedTuple

import numpy as np

from unmask._compile import kernel, signed
from unmask._typing import Bools, Floats, Ints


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


@kernel
def weight_moments(weights: Floats, cycle: int) -> Floats:
    """Return the squared weights, and their sums over each later cycle times 1, the lag and its square."""
    n, width = weights.shape
    moments = np.zeros((4, n * width))
    for t in range(n - 1, -1, -1):
        for row in range(width):
            cell, later = t * width + row, (t + cycle) * width + row
            moments[0, cell] = moments[1, cell] = weights[t, row] ** 2
            if t + cycle < n:
                moments[1, cell] += moments[1, later]
                moments[2, cell] = moments[2, later] + cycle * moments[1, later]
                moments[3, cell] = moments[3, later] + cycle * (
                    2 * moments[2, later] + cycle * moments[1, later]
                )
    return moments


@kernel
def _stored_lag(lag: int, settled: int, cycle: int) -> int:
    if lag < settled or cycle == 1:
        return min(lag, settled)
    return settled + (lag - settled) % cycle


@kernel
def gram_blocks(table: Responses, moments: Floats, n: int, first: Ints, second: Ints) -> Floats:
    """`moments` are those of the rows' weights, or have no columns if every weight is 1."""
    responses, slopes, reach, persistent, grows, steady, _, cycle = table
    kinds, width, stride = responses.shape
    blocks, cells = np.zeros((len(first), width, width)), responses.reshape(-1)
    weighted, squares = moments.shape[1] > 0, moments[0]
    for pair in range(len(first)):
        # Narrow unsigned integers divide several times faster, and let the dot product vectorise.
        early, late = np.uint32(min(first[pair], second[pair])), np.uint32(max(first[pair], second[pair]))
        t, u = signed(early // np.uint32(kinds)), signed(late // np.uint32(kinds))
        a, b, gap, remaining = early - t * kinds, late - u * kinds, u - t, n - u
        both_persist = persistent[a] and persistent[b]
        rows = min(remaining, reach[a] - gap, steady if both_persist else reach[b])
        if rows <= 0:
            continue
        shift = _stored_lag(gap, steady, cycle) if persistent[a] else gap
        for i in range(width):
            for j in range(width):
                left = np.uint64((a * width + i) * stride + shift * width)
                right = np.uint64((b * width + j) * stride)
                total = 0.0
                if weighted:
                    here = np.uint64(u * width)
                    for cell in range(np.uint64(rows * width)):
                        total += cells[left + cell] * cells[right + cell] * squares[here + cell]
                else:
                    for cell in range(np.uint64(rows * width)):
                        total += cells[left + cell] * cells[right + cell]
                for lag in range(rows if gap > shift and grows[a] else 0):
                    for row in range(width):
                        weight = squares[(u + lag) * width + row] if weighted else 1.0
                        total += (
                            weight * slopes[a, i, row] * (gap - shift) * responses[b, j, lag * width + row]
                        )
                blocks[pair, i, j] = total
        for lag in range(steady, min(steady + cycle, remaining) if both_persist else 0):
            stored, count = _stored_lag(lag + gap, steady, cycle), np.ceil((remaining - lag) / cycle)
            steps = cycle * count * (count - 1) / 2
            squared_steps = steps * cycle * (2 * count - 1) / 3
            for i in range(width):
                for j in range(width):
                    total = 0.0
                    for row in range(np.uint64(width)):
                        if weighted:
                            at = np.uint64((u + lag) * width) + row
                            count, steps, squared_steps = moments[1, at], moments[2, at], moments[3, at]
                        slope_a, slope_b = slopes[a, i, row], slopes[b, j, row]
                        start_a = responses[a, i, np.uint64(stored * width) + row]
                        start_a += slope_a * (lag + gap - stored)
                        start_b = responses[b, j, np.uint64(lag * width) + row]
                        total += count * start_a * start_b + steps * (start_a * slope_b + start_b * slope_a)
                        total += squared_steps * slope_a * slope_b
                    blocks[pair, i, j] += total
        for i in range(width if first[pair] > second[pair] else 0):
            for j in range(i):
                blocks[pair, i, j], blocks[pair, j, i] = blocks[pair, j, i], blocks[pair, i, j]
    return blocks


@kernel
def extend_diagonal(table: Responses, diagonal: Floats, remaining: int) -> None:
    """Fill the blocks backwards from the last, which has `remaining` rows: each has one row more."""
    responses, slopes, reach, _, _, _, settled, cycle = table
    count, kinds, width = diagonal.shape[:3]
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


@kernel
def deduct(table: Responses, target: Floats, candidates: Ints, sizes: Floats) -> None:
    """Take the effects of outliers, in order of time, from `target`. Their tails share one pass."""
    responses, slopes, reach, persistent, _, _, settled, cycle = table
    n, width = target.shape
    cells = target.reshape(-1)
    levels, growth, done = np.zeros((cycle, width)), np.zeros(width), n
    for index in range(len(candidates) + 1):
        t, kind = divmod(candidates[index], len(reach)) if index < len(candidates) else (n, -1)
        if kind < 0 or persistent[kind]:
            for time in range(done, min(t + settled, n)):
                phase = time % cycle if cycle > 1 else 0
                for row in range(width):
                    target[time, row] -= levels[phase, row] + growth[row] * time
            done = t + settled
        for variable in range(width if kind >= 0 else 0):
            size = sizes[index, variable]
            for cell in range(min(reach[kind], settled, n - t) * width):
                cells[t * width + cell] -= size * responses[kind, variable, cell]
            for row in range(width if persistent[kind] and done < n else 0):
                slope = slopes[kind, variable, row]
                growth[row] += size * slope
                for lag in range(settled, settled + cycle):
                    level = responses[kind, variable, lag * width + row] - slope * (t + lag)
                    levels[(t + lag) % cycle, row] += size * level


@kernel
def project(table: Responses, source: Floats, candidates: Ints) -> Floats:
    """Return the products of `source` with the columns of candidates in order of time."""
    responses, slopes, reach, persistent, _, _, settled, cycle = table
    n, width = source.shape
    cells, products = source.reshape(-1), np.zeros((len(candidates), width))
    sums, moments, done = np.zeros((cycle, width)), np.zeros(width), n
    for index in range(len(candidates) - 1, -1, -1):
        t, kind = divmod(candidates[index], len(reach))
        has_tail = persistent[kind] and t + settled < n
        if has_tail:
            for time in range(t + settled, done):
                phase = time % cycle if cycle > 1 else 0
                for row in range(width):
                    sums[phase, row] += source[time, row]
                    moments[row] += source[time, row] * time
            done = t + settled
        for variable in range(width):
            total = 0.0
            for cell in range(min(reach[kind], settled, n - t) * width):
                total += cells[t * width + cell] * responses[kind, variable, cell]
            for row in range(width if has_tail else 0):
                slope = slopes[kind, variable, row]
                total += slope * moments[row]
                for lag in range(settled, settled + cycle):
                    level = responses[kind, variable, lag * width + row] - slope * (t + lag)
                    total += level * sums[(t + lag) % cycle, row]
            products[index, variable] = total
    return products
