"""Choosing the noise scale, by how well it predicts each squared innovation from the others.

No time takes part in its own scale, so an outlier cannot hide by raising it, and the likelihood is a
predictive one, which needs little price for flexibility.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, product, repeat
from math import inf, log

import numpy as np

from unmask import tuning
from unmask._compile import lean_kernel
from unmask._typing import Bools, Floats, Ints
from unmask.models.treatment.noise import Noise, event_reach

_PASSES = 3
_FEWEST = 30
_MOST_BLOCKS, _SHORTEST_REGIME, _UNCERTAIN_STEPS = 400, 10, 4
_FEWEST_SEASONS = 4
_MOST_JUDGED = 50_000


def choose_scale(
    squares: Floats,
    judged: Bools,
    flagged: Ints,
    phases: Ints | None,
    cycle: int,
    width: int,
    margin: float,
    briefest: int,
) -> Noise:
    """Return the best of a constant, a slow scale, a seasonal one and their product.

    `squares` are the mean squared innovations of each time, of which only the `judged` count. A scale
    must gain the `margin`, and change over no fewer steps than the `briefest`. The `flagged` times cannot
    place a break.
    """
    if np.count_nonzero(judged) < _FEWEST or not squares[judged].any():
        return Noise()
    if phases is not None and len(squares) < _FEWEST_SEASONS * cycle:
        phases = None
    weights = judged.astype(float)
    squares = np.where(judged, squares, 0.0) / squares[judged].mean()
    clipped = _winsorised(squares, weights, phases)
    judge = _Judge(squares, judged, width)
    variances = slow_part = constant = np.broadcast_to(1.0, len(squares))
    best = Noise()
    remaining = ["slow"] + ["seasonal"] * (phases is not None)
    while remaining:
        relative = clipped / variances
        relative /= relative.sum() / weights.sum()
        slow = _slow(relative, weights, flagged, briefest) if "slow" in remaining else ()
        seasonal = (
            _seasonal(relative, weights, phases, cycle)
            if phases is not None and "seasonal" in remaining
            else ()
        )
        lowest, found = judge.loss(variances), None
        for kind, (own, factor) in chain(zip(repeat("slow"), slow), zip(repeat("seasonal"), seasonal)):
            if (loss := judge.loss(variances * own) + factor.price) < lowest:
                lowest, found = loss, (kind, own, factor)
        if found is None:
            break
        kind, own, factor = found
        remaining.remove(kind)
        slow_part = own if kind == "slow" else slow_part
        variances, best = variances * own, _product(best, factor)
    gain = judge.loss(constant) - judge.loss(variances)
    if best.form == "constant" or gain < margin:
        return Noise()
    for at, _ in best.breaks:  # its date is uncertain, so the larger variance holds around it
        near = slice(at - _UNCERTAIN_STEPS, at + _UNCERTAIN_STEPS)
        variances[near] *= slow_part[[at - 1, at]].max() / slow_part[near]
    return replace(best, scale=np.sqrt(variances / variances.mean()), gain=gain)


def _product(first: Noise, second: Noise) -> Noise:
    if first.form == "constant":
        return second
    return Noise(
        form=f"{first.form} and {second.form}",
        cycle=max(first.cycle, second.cycle),
        breaks=first.breaks + second.breaks,
        price=first.price + second.price,
        scale_degrees=1 / (1 / first.scale_degrees + 1 / second.scale_degrees),
    )


class _Judge:
    """-2 log-likelihood under Student's t, so that neither outliers nor heavy tails can pick a scale."""

    def __init__(self, squares: Floats, judged: Bools, width: int) -> None:
        times = np.flatnonzero(judged)
        self._times = times[:: 1 + len(times) // _MOST_JUDGED]
        self._squares, self._width = squares[self._times], width

    def loss(self, variances: Floats) -> float:
        variances, degrees, width = variances[self._times], tuning.JUDGING_DEGREES, self._width
        ratios = self._squares / variances
        level = ratios.mean()
        for _ in range(2 * _PASSES):  # the EM algorithm for the overall level
            shares = np.reciprocal(ratios + degrees * level / width)  # but for a common factor
            level = shares @ ratios / shares.sum()
        misfit = (degrees + width) * np.log1p(width * ratios / (level * degrees))
        return float(width * np.log(variances * level).sum() + misfit.sum())


def _winsorised(squares: Floats, weights: Floats, phases: Ints | None) -> Floats:
    """Clip each square by the variance of its neighbours, which is raised in a noisy season."""
    seen = squares[weights > 0]
    variances = np.minimum(seen, np.quantile(seen[:: 1 + len(seen) // _MOST_JUDGED], 0.95)).mean() or 1.0
    for _ in range(_PASSES):
        clipped = np.minimum(squares, tuning.WINSOR**2 * variances)
        overall = clipped.sum() / weights.sum()
        variances = overall * _smoothed(clipped / overall, weights, tuning.SMOOTHING_WIDTHS[1], 1.0)[0]
        if phases is not None:
            relative = clipped / variances
            variances *= np.maximum(
                _grouped(relative * weights.sum() / relative.sum(), weights, phases, tuning.SHRINKAGE[0])[0],
                1.0,
            )
    return np.minimum(squares, tuning.WINSOR**2 * variances)


def _slow(squares: Floats, weights: Floats, flagged: Ints, briefest: int) -> Iterator[tuple[Floats, Noise]]:
    for width, prior in product(tuning.SMOOTHING_WIDTHS, tuning.SHRINKAGE):
        if briefest <= width and 4 * width <= len(squares):
            variances, degrees = _smoothed(squares, weights, width, prior)
            form = "clustered" if width == tuning.SMOOTHING_WIDTHS[0] else "smoothly varying"
            yield (
                variances,
                Noise(form=form, price=tuning.SCALE_PRICE, scale_degrees=tuning.SCALE_CREDIT * degrees),
            )
    price = tuning.BREAK_PRICE * log(weights.sum())
    calm = weights.copy()
    calm[flagged] = 0.0
    if breaks := _breaks(squares * calm, calm, price, max(2 * briefest, _SHORTEST_REGIME)):
        regimes = np.searchsorted(breaks, np.arange(len(squares)), side="right")
        variances, degrees = _grouped(squares, weights, regimes, 1.0)
        levels = np.bincount(regimes, squares) / np.bincount(regimes, weights)
        changes = tuple(
            zip(breaks, np.sqrt(levels[1:] / np.maximum(levels[:-1], 1e-300)).tolist(), strict=True)
        )
        yield (
            variances,
            Noise(
                form="with breaks",
                breaks=changes,
                price=price * len(breaks),
                scale_degrees=tuning.SCALE_CREDIT * degrees,
            ),
        )


def _seasonal(squares: Floats, weights: Floats, phases: Ints, cycle: int) -> Iterator[tuple[Floats, Noise]]:
    for prior in tuning.SHRINKAGE:
        variances, degrees = _grouped(squares, weights, phases, prior)
        yield (
            variances,
            Noise(
                form="seasonal",
                cycle=cycle,
                price=tuning.SCALE_PRICE,
                scale_degrees=tuning.SCALE_CREDIT * degrees,
            ),
        )


def _grouped(squares: Floats, weights: Floats, groups: Ints, prior: float) -> tuple[Floats, float]:
    """Return the mean of the others in each time's group, shrunk towards 1, and its degrees of freedom."""
    counts = np.bincount(groups, weights)[groups] - weights + prior
    return (np.bincount(groups, squares)[groups] - squares + prior) / counts, 1 / float(np.mean(1 / counts))


def _smoothed(squares: Floats, weights: Floats, width: float, prior: float) -> tuple[Floats, float]:
    """Likewise under exponential weights, without the neighbours, in which the same event shows."""
    decay, lag = np.exp(-1 / width), 1 + event_reach(len(squares))
    totals, counts = np.full(len(squares), float(prior)), np.full(len(squares), float(prior))
    _add_two_sided(squares, decay, lag, totals)
    _add_two_sided(weights, decay, lag, counts)
    degrees = 2 * (1 + decay) / (1 - decay) * weights.mean() + prior
    return np.divide(totals, counts, out=totals), degrees


@lean_kernel
def _add_two_sided(values: Floats, decay: float, lag: int, sums: Floats) -> None:
    n, before, after = len(values), 0.0, 0.0
    for t in range(lag, n):
        before = decay * before + values[t - lag] + 1e-100  # denormal numbers are very slow
        after = decay * after + values[n - 1 - t + lag] + 1e-100
        sums[t] += before
        sums[n - 1 - t] += after


def _breaks(squares: Floats, weights: Floats, price: float, shortest: int) -> list[int]:
    """Partition the series into regimes of one variance: first by blocks, then placing each break exactly."""
    totals, counts = np.zeros((2, len(squares) + 1))
    np.cumsum(weights, out=counts[1:])
    np.cumsum(squares + 1e-4 * weights, out=totals[1:])
    edges = np.append(np.arange(0, len(squares), 1 + len(squares) // _MOST_BLOCKS), len(squares))
    previous, cuts = np.zeros(len(edges), np.int64), [len(edges) - 1]
    _partition(totals[edges], counts[edges], price, shortest, np.zeros(len(edges)), previous)
    while cuts[0]:
        cuts.insert(0, int(previous[cuts[0]]))
    bounds = edges[cuts].tolist()
    for index in range(1, len(bounds) - 1) if edges[1] > 1 else ():
        near = np.arange(bounds[index] - edges[1] + 1, bounds[index] + edges[1]).clip(0, len(squares))
        deviances = np.zeros(len(near))
        for start, stop in ((bounds[index - 1], near), (near, bounds[index + 1])):
            count = counts[stop] - counts[start]
            variance = np.maximum(totals[stop] - totals[start], 1e-300) / np.maximum(count, 1)
            deviances += np.where(count < shortest, inf, count * np.log(variance))
        bounds[index] = int(near[deviances.argmin()])
    return bounds[1:-1]


@lean_kernel
def _partition(
    totals: Floats, counts: Floats, price: float, shortest: int, best: Floats, previous: Ints
) -> None:
    """Optimal partitioning: enter, for each end, where the last regime of the best partition starts."""
    for stop in range(1, len(totals)):
        best[stop] = np.inf
        for start in range(stop):
            count = counts[stop] - counts[start]
            if count >= shortest:
                value = best[start] + price + count * np.log((totals[stop] - totals[start]) / count)
                if value < best[stop]:
                    best[stop], previous[stop] = value, start
