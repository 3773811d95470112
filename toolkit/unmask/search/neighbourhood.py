"""Local search among a short list of candidates whose Gram matrix is at hand.

Every move takes some outliers out of the best pattern and grows it again, scoring each step jointly with
all that is left. Taking none out is an add, one a drop, move or retype, and several a replacement of a
cluster. Growth goes on through a few losing steps, since a patch can pay only once it is whole.
"""

from typing import NamedTuple

import numpy as np

from unmask._compile import inlined, lean_kernel, signed, subroutine
from unmask._typing import Bools, Floats, Ints

_CLUSTER_GAP = 4
_LOSING_STEPS = 2
_RELATED = 0.5
"""Two candidates interact if one changes what the other gains by more than this."""


class Shortlist(NamedTuple):
    """Candidates in order of time. `gram`, `score` and `floor` have a row for each variable of each.

    A column whose pivot is not above its `floor` is redundant. Adjacent `additive` candidates earn the
    `discount`. The `steps` are level shifts. No two members may share a time from their position to their
    last, which is later only for a shift that ends.
    """

    gram: Floats
    score: Floats
    floor: Floats
    costs: Floats
    positions: Ints
    lasts: Ints
    additive: Bools
    steps: Bools
    discount: float


class _Stack(NamedTuple):
    """A growing Cholesky factor, and at each depth what it leaves of every score and block, and the costs."""

    factor: Floats
    scores: Floats
    blocks: Floats
    costs: Floats
    values: Floats
    chosen: Ints
    changes: Floats
    first_steps: Floats
    unmoved: Floats
    scratch: Floats


@subroutine
def _apart(problem: Shortlist, first: int, second: int) -> int:
    return max(
        problem.positions[first] - problem.lasts[second], problem.positions[second] - problem.lasts[first]
    )


@subroutine
def _push(problem: Shortlist, stack: _Stack, depth: int, candidate: int) -> None:
    _, _, width, count = stack.blocks.shape
    factor, scores, blocks = stack.factor, stack.scores[depth + 1], stack.blocks[depth + 1]
    for cell in range(count * width):
        scores[cell] = stack.scores[depth, cell]
    value, stack.chosen[depth] = stack.values[depth] + stack.costs[depth, candidate], candidate
    for other in range(count):
        cost = stack.costs[depth, other]
        if _apart(problem, other, candidate) <= 1:
            cost = _cost(problem, stack.chosen, depth + 1, other)
        stack.costs[depth + 1, other] = cost
    for variable in range(width):
        level, column = depth * width + variable, candidate * width + variable
        row = factor[level]
        for cell in range(count * width):
            row[cell] = problem.gram[column, cell]
        for earlier in range(level):
            weight = factor[earlier, column]
            for cell in range(count * width):
                row[cell] -= weight * factor[earlier, cell]
        scale = 1.0 / np.sqrt(row[column]) if row[column] > problem.floor[column] else 0.0
        solved = scores[column] * scale
        value -= solved * solved
        for cell in range(count * width):
            row[cell] *= scale
            scores[cell] -= solved * row[cell]
        source = stack.blocks[depth] if variable == 0 else blocks
        for i in range(width):
            for j in range(i + 1):
                for other in range(count):
                    blocks[i, j, other] = (
                        source[i, j, other] - row[other * width + i] * row[other * width + j]
                    )
    stack.values[depth + 1] = value


@inlined
def _cost(problem: Shortlist, chosen: Ints, depth: int, candidate: int) -> float:
    cost = problem.costs[candidate]
    for level in range(depth):
        apart = _apart(problem, chosen[level], candidate)
        if apart <= 0:
            return np.inf
        if apart == 1 and problem.additive[candidate] and problem.additive[chosen[level]]:
            cost -= problem.discount
    return cost


@subroutine
def _price(problem: Shortlist, stack: _Stack, depth: int) -> int:
    """Work out how adding each candidate would change the objective, and return the best."""
    _, _, width, count = stack.blocks.shape
    scratch, blocks, scores, changes = stack.scratch, stack.blocks[depth], stack.scores[depth], stack.changes
    floor = problem.floor
    if width == 1:  # the same, in a loop that vectorises
        for candidate in range(count):
            score, left = scores[candidate], blocks[0, 0, candidate]
            gain = score * score / left if left > floor[candidate] else 0.0
            changes[depth, candidate] = stack.costs[depth, candidate] - gain
    for candidate in range(count if width > 1 else 0):
        change = stack.costs[depth, candidate]
        for i in range(width):
            rest = scores[candidate * width + i]
            for j in range(i + 1):
                total = blocks[i, j, candidate]
                for k in range(j):
                    total -= scratch[i, k] * scratch[j, k]
                if j < i:
                    scratch[i, j] = total * scratch[j, j]
                    rest -= scratch[i, j] * scratch[width, j]
                else:
                    scratch[i, i] = 1.0 / np.sqrt(total) if total > floor[candidate * width + i] else 0.0
            scratch[width, i] = rest * scratch[i, i]
            change -= scratch[width, i] ** 2
        changes[depth, candidate] = change
    return _smallest(changes[depth])


@subroutine
def _smallest(values: Floats) -> int:
    best = 0
    for index in range(len(values)):
        if values[index] < values[best]:
            best = index
    return best


@subroutine
def _record(patterns: Bools, values: Floats, chosen: Ints, depth: int, value: float) -> None:
    """Enter a pattern in the ranking. Its last row is scratch space."""
    last, count = len(values) - 1, patterns.shape[1]
    margin = 1e-8 + 1e-13 * abs(value)
    if not value < values[last - 1] - margin:
        return
    for candidate in range(count):
        patterns[last, candidate] = False
    for level in range(depth):
        patterns[last, chosen[level]] = True
    for rank in range(last):
        same = values[rank] < np.inf
        for candidate in range(count):
            same = same and patterns[rank, candidate] == patterns[last, candidate]
        if same:
            return
    rank = last - 1
    while rank > 0 and value < values[rank - 1] - margin:
        values[rank] = values[rank - 1]
        for candidate in range(count):
            patterns[rank, candidate] = patterns[rank - 1, candidate]
        rank -= 1
    values[rank] = value
    for candidate in range(count):
        patterns[rank, candidate] = patterns[last, candidate]


@inlined
def _regrow(
    problem: Shortlist, stack: _Stack, base: int, patterns: Bools, values: Floats, breadth: int, whole: bool,
    opening: int, was_patch: bool,
) -> None:  # fmt: skip
    """Grow the pattern on the stack: by runs of AOs, and greedily from each of the best few first steps.

    Unless the pattern is `whole`, a first step must be one that the removal made more attractive. The
    start of an episode looks poor until its end is in, so one step is tried whatever its rank: the best
    if the pattern is whole, and otherwise the one at position `opening`. So is a patch from there.
    """
    room, count, incumbent = len(stack.chosen), len(problem.costs), values[0]
    _record(patterns, values, stack.chosen, base, stack.values[base])
    if base == room:
        for candidate in range(count):
            stack.unmoved[candidate] = np.inf
        return
    _price(problem, stack, base)
    first_steps = stack.first_steps
    for candidate in range(count):
        first_steps[candidate] = stack.changes[base, candidate]
        if stack.values[base] + first_steps[candidate] < values[-2]:
            stack.chosen[base] = candidate
            _record(patterns, values, stack.chosen, base + 1, stack.values[base] + first_steps[candidate])
        if whole:
            stack.unmoved[candidate] = first_steps[candidate]
        elif first_steps[candidate] > stack.unmoved[candidate] - _RELATED:
            first_steps[candidate] = np.inf

    step = run = -1
    for candidate in range(count):
        if problem.steps[candidate] and (whole or problem.positions[candidate] == opening):
            step = candidate if step < 0 or first_steps[candidate] < first_steps[step] else step
        if problem.additive[candidate] and problem.positions[candidate] == opening and not was_patch:
            run = candidate
    for attempt in range(-1 if step >= 0 else 0, breadth + 1):
        if run >= 0:
            _add_run(problem, stack, base, run, patterns, values)
        first = candidate = step if attempt < 0 else _smallest(first_steps)
        change, depth, lowest, losses = stack.changes[base, first], base, stack.values[base], 0
        if attempt == breadth or (attempt >= 0 and first_steps[first] == np.inf):
            return
        first_steps[first] = np.inf
        while change < np.inf:
            value = stack.values[depth] + change
            stack.chosen[depth] = candidate
            _record(patterns, values, stack.chosen, depth + 1, value)
            losses = 0 if value < lowest else losses + 1
            lowest = min(lowest, value)
            if depth + 1 == room or losses > _LOSING_STEPS or abs(value - incumbent) < 1e-8:
                break
            _push(problem, stack, depth, candidate)
            depth += 1
            candidate = _price(problem, stack, depth)
            change = stack.changes[depth, candidate]
            if change > 0.0 and change > stack.changes[depth - 1, candidate] - _RELATED:
                break
        run = (
            first
            if problem.additive[first] and stack.changes[base, first] < 0.85 * problem.costs[first]
            else -1
        )


@inlined
def _add_run(
    problem: Shortlist, stack: _Stack, base: int, first: int, patterns: Bools, values: Floats
) -> None:
    """Add AOs one after another from `first`. A patch may gain nothing until its last one is in."""
    depth, lowest = base, stack.values[base]
    for candidate in range(first, len(problem.costs)):
        if (
            depth == len(stack.chosen)
            or problem.positions[candidate] - problem.positions[first] > depth - base
        ):
            return
        if problem.additive[candidate] and stack.costs[depth, candidate] < np.inf:
            _push(problem, stack, depth, candidate)
            depth += 1
            _record(patterns, values, stack.chosen, depth, stack.values[depth])
            lowest = min(lowest, stack.values[depth])
            # The far end of a patch gains about what its near end did, give or take the cost of an outlier.
            if stack.values[depth] - lowest > 3 * problem.costs[first] - stack.changes[base, first]:
                return


@lean_kernel
def _improve(
    problem: Shortlist,
    stack: _Stack,
    start: Ints,
    patterns: Bools,
    values: Floats,
    breadth: int,
    members: Ints,
) -> float:
    """Try every move on the best pattern, again after each success, and return the value of `start`."""
    for level in range(len(start)):
        _push(problem, stack, level, start[level])
    initial, incumbent = stack.values[len(start)], np.inf
    _record(patterns, values, stack.chosen, len(start), initial)
    while values[0] < incumbent:
        incumbent, size, built = values[0], signed(0), 0
        for candidate in range(len(members)):
            if patterns[0, candidate]:
                members[size] = candidate
                size += 1
        # A move takes out members `low` and `high`, and with `between` all that lie between them.
        for move in range(2 * size * size, -1, -1):
            whole = move == 2 * size * size
            low, high, between = move // max(2 * size, 1), move // 2 % max(size, 1), move % 2 == 1
            if whole:
                low = high = size
            elif high < low or not _worth_trying(problem, members, size, low, high, between):
                continue
            depth = min(built, low)
            for index in range(depth, size):
                if index != low and index != high and not (between and low < index < high):
                    _push(problem, stack, depth, members[index])
                    depth += 1
            built = low
            opening = problem.positions[members[low]] if high > low else -1
            was_patch = high > low and problem.additive[members[low]] and problem.additive[members[high]]
            tries = 2 * breadth if whole else breadth
            _regrow(problem, stack, depth, patterns, values, tries, whole, opening, was_patch)
            if values[0] < incumbent:
                break
    return initial


@inlined
def _worth_trying(problem: Shortlist, members: Ints, size: int, low: int, high: int, between: bool) -> bool:
    """Take out one outlier, two that may be related, or a cluster of three or in full."""
    positions = problem.positions
    if not between:
        close = positions[members[high]] - positions[members[low]] <= _CLUSTER_GAP
        lasting = not problem.additive[members[low]] and not problem.additive[members[high]]
        return high <= low + 2 and (close or lasting)
    for index in range(low, high):
        if positions[members[index + 1]] - positions[members[index]] > _CLUSTER_GAP:
            return False
    opens = low == 0 or positions[members[low]] - positions[members[low - 1]] > _CLUSTER_GAP
    closes = high == size - 1 or positions[members[high + 1]] - positions[members[high]] > _CLUSTER_GAP
    return high == low + 2 or (high > low + 2 and opens and closes)


def search_shortlist(
    problem: Shortlist, start: Ints, room: int | None = None, n_best: int = 1, breadth: int = 4
) -> tuple[Bools, Floats]:
    """Return the best patterns found, as rows of flags, and their objectives less that of `start`.

    `start` holds indices into the list, and a pattern may have at most `room` outliers.
    """
    count, cells = len(problem.costs), len(problem.score)
    width = cells // count
    room = count if room is None else min(room, count)
    stack = _Stack(
        factor=np.empty((room * width, cells)),
        scores=np.empty((room + 1, cells)),
        blocks=np.empty((room + 1, width, width, count)),
        costs=np.empty((room + 1, count)),
        values=np.empty(room + 1),
        chosen=np.empty(room, np.int64),
        changes=np.empty((room + 1, count)),
        first_steps=np.empty(count),
        unmoved=np.empty(count),
        scratch=np.empty((width + 1, width)),
    )
    patterns, values = np.zeros((n_best + 1, count), bool), np.full(n_best + 1, np.inf)
    stack.scores[0], stack.costs[0], stack.values[0] = problem.score, problem.costs, 0.0
    stack.blocks[0] = problem.gram.reshape(count, width, count, width).diagonal(0, 0, 2)
    initial = _improve(problem, stack, start, patterns, values, breadth, np.empty(count, np.int64))
    found = np.isfinite(values)
    return patterns[found], values[found] - initial
