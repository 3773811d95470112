"""The design of a linear, time-invariant model: each column is a type's response, shifted in time."""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from unmask._compile import LONG, WIDE, lean_kernel
from unmask._typing import Bools, Floats, Ints
from unmask.problem.design import Design
from unmask.problem.filters import LagPolynomial, fed_backwards
from unmask.problem.responses import Responses, deduct, extend_diagonal, gram_blocks, project, weight_moments
from unmask.problem.types import TYPES, Catalogue
from unmask.problem.whitening import Whitener

_NEGLIGIBLE = 1e-11
_LONGEST_KEPT = 2000
_CELLS_KEPT, _MOST_CELLS_SHIFTED = 5_000_000, 1_000


@lean_kernel
def _extent(magnitudes: Floats, scale: Floats) -> int:
    """Return the number of lags up to the last at which a response, (lag, row, variable), matters."""
    for lag in range(len(magnitudes) - 1, -1, -1):
        for row in range(len(scale)):
            for variable in range(len(scale)):
                if abs(magnitudes[lag, row, variable]) > _NEGLIGIBLE * scale[variable]:
                    return lag + 1
    return 0


@lru_cache(maxsize=64)
def _shapes(catalogue: Catalogue) -> list[LagPolynomial]:
    return [LagPolynomial.scalar(catalogue.feedback(shape)) for shape in catalogue.shapes]


def shaped(catalogue: Catalogue, kind: int, impulses: Floats) -> Floats:
    """Return the effects of one kind that start with these impulses, (time, variable, column)."""
    if length := catalogue.lengths[kind]:
        impulses = np.concatenate([impulses[:length], impulses[length:] - impulses[:-length]])
    return _shapes(catalogue)[kind].feed_back(impulses)


@lru_cache(maxsize=16)
def _unit_effects(catalogue: Catalogue, horizon: int, width: int) -> Floats:
    impulse = np.zeros((horizon, width, width))
    impulse[0] = np.eye(width)
    return np.stack([shaped(catalogue, kind, impulse) for kind in range(len(catalogue))], axis=2)


@lru_cache(maxsize=64)
def _shape_table(catalogue: Catalogue) -> tuple[Ints, Floats]:
    """Return each type's lags and weights in a row, padded with weights of zero."""
    shapes = _shapes(catalogue)
    size = len(shapes), max(len(shape.lags) for shape in shapes)
    lags, weights = np.ones(size, np.int64), np.zeros(size)
    for kind, shape in enumerate(shapes):
        lags[kind, : len(shape.lags)], weights[kind, : len(shape.lags)] = shape.lags, shape.weights.ravel()
    return lags, weights


@lru_cache(maxsize=64)
def _persistent(catalogue: Catalogue, differencing: tuple[float, ...]) -> Bools:
    """Say which types have a root on the unit circle that the differences do not cancel."""
    longest = max(max(catalogue.feedback(shape), default=1) for shape in catalogue.shapes)
    settled = len(differencing) + catalogue.lengths.max()
    impulse = np.zeros((settled + 2 * longest + 2, 1, 1))
    impulse[: len(differencing), 0, 0] = differencing
    lasting = [abs(shape.weights.sum() - 1) < 1e-12 for shape in _shapes(catalogue)]
    left = [shaped(catalogue, kind, impulse)[settled:].any() for kind in range(len(catalogue))]
    return np.logical_and(lasting, left)


class LinearDesign(Design):
    """Outlier columns under a `Whitener`, whose rows are then multiplied by any `weights`, (n, width)."""

    def __init__(
        self, whitener: Whitener, catalogue: Catalogue, n: int, weights: Floats | None = None
    ) -> None:
        self.weights, self.time_invariant = weights, weights is None
        self.n, self.width, self.catalogue, self.whitener = n, whitener.width, catalogue, whitener
        self._shapes = _shapes(catalogue)
        self._dynamic = [TYPES[name].drives_dynamics for name in catalogue.names]
        self._cycle = (catalogue.period or 1) if "SLS" in catalogue.names else 1
        self.persistent = _persistent(catalogue, whitener.differencing)
        self._blocks: dict[tuple[int, ...], Floats] = {}
        # A response that is steady for this many lags in a row is steady for ever.
        margin = whitener.order + whitener.ma_order + 2 * self._cycle + 2 + int(catalogue.lengths.max())
        horizon = 2 * margin + (min(n, 800) if whitener.ma_order else 160 * ("TC" in catalogue.names))
        while not self._tabulate(horizon, margin):
            horizon *= 3

    @cached_property
    def _moments(self) -> Floats:
        return weight_moments(self._table, self.weights)

    def weighted(self, columns: Floats) -> Floats:
        """Apply the weights to the first rows of whitened columns, (rows, width, k)."""
        return columns if self.weights is None else columns * self.weights[: len(columns), :, None]

    def whiten(self, columns: Floats) -> Floats:
        return self.weighted(self.whitener.whiten(columns))

    def adjoint(self, whitened: Floats) -> Floats:
        """The transpose of `whiten`."""
        return self.whitener.adjoint(self.weighted(whitened))

    def _tabulate(self, horizon: int, margin: int) -> bool:
        """Store the responses, unless the horizon shows neither their tails nor the whole series."""
        cycle, width, names = self._cycle, self.width, self.catalogue.names
        responses = self._responses(horizon)
        scale = np.abs(self.whitener.inverse_root).max(axis=0)
        slopes = np.zeros((len(names), width, width))
        reach, steady = np.full(len(names), self.n), 1
        for kind, response in enumerate(responses):
            if self.persistent[kind]:
                steps = response[cycle:] - response[:-cycle]
                rounding = 1 + 1e-3 * horizon * (names[kind] == "RS")
                steady = max(steady, _extent(steps - steps[-1], scale * rounding))
                slopes[kind] = steps[-1] / cycle * _extent(steps[-1:], scale)
            else:
                reach[kind] = min(_extent(response, scale), self.n)
        settled = int(reach[~self.persistent].max(initial=steady))
        if 2 * settled + margin > horizon:
            if horizon < self.n:
                return False
            steady = settled = self.n
        by_variable = responses[:, : 2 * settled + cycle].transpose(0, 3, 1, 2)
        values = np.ascontiguousarray(by_variable).reshape(len(names), width, -1)
        self.reach = reach
        slopes, grows = slopes.swapaxes(1, 2).copy(), np.abs(slopes).max(axis=(1, 2)) > 0
        self._table = Responses(
            values, slopes, reach, self.persistent, grows, steady, settled, cycle, bool(self.persistent.any())
        )
        return True

    def _responses(self, horizon: int) -> Floats:
        """Return each kind's whitened response to a unit in each variable: (kinds, lags, width, width)."""
        is_short = horizon * self.width <= _LONGEST_KEPT
        effects = (_unit_effects if is_short else _unit_effects.__wrapped__)(
            self.catalogue, horizon, self.width
        )
        whitened = self.whitener.whiten(effects.reshape(horizon, self.width, -1)).reshape(effects.shape)
        for kind in np.flatnonzero(self._dynamic):
            whitened[:, :, kind] = self.whitener.inverse_root @ effects[:, :, kind]
        return whitened.transpose(2, 0, 1, 3).copy()

    def blocks(self, first: Ints, second: Ints) -> Floats:
        if self.width < WIDE or self._cycle > 1 or not len(first) or self.weights is not None:
            return gram_blocks(self._table, self._moments, self.n, first, second)
        keys = list(zip(*(part.tolist() for part in self._likeness(first, second)), strict=True))
        new = {key: pair for pair, key in enumerate(keys) if key not in self._blocks}
        pairs = list(new.values())
        found = dict(
            zip(
                new, gram_blocks(self._table, self._moments, self.n, first[pairs], second[pairs]), strict=True
            )
        )
        blocks = np.stack([found[key] if key in found else self._blocks[key] for key in keys])
        if (len(self._blocks) + len(found)) * self.width**2 < _CELLS_KEPT:
            self._blocks.update(found)
        return blocks

    def _likeness(self, first: Ints, second: Ints) -> tuple[Ints | Bools, ...]:
        """Return all that a block depends on: the kinds, and the gap and the rows left while they matter."""
        table = self._table
        (t, a), (u, b) = self.catalogue.split(first), self.catalogue.split(second)
        early, gap, left = np.where(first <= second, a, b), np.abs(u - t), self.n - np.maximum(t, u)
        matters = np.where(self.persistent[early], table.steady, self.reach[early])
        gap = np.where(table.grows[early], gap, np.minimum(gap, matters))
        left = np.where(self.persistent[a] & self.persistent[b], left, np.minimum(left, table.settled))
        return a, b, first <= second, gap, left

    def columns(self, candidates: Ints) -> Floats | None:
        if self._shifted is None:
            return None
        positions, kinds = self.catalogue.split(candidates)
        columns = self._shifted[kinds, :, (self.n - positions) * self.width].reshape(-1, self.n * self.width)
        return columns if self.weights is None else columns * self.weights.ravel()

    @cached_property
    def _shifted(self) -> Floats | None:
        """Every delay of each response, in a short series that they outlast, as under a seasonal MA."""
        values, cells = self._table.values, self.n * self.width
        if not 0 < cells <= min(values.shape[2], _MOST_CELLS_SHIFTED) or not self.whitener.ma_order:
            return None
        padded = np.concatenate([np.zeros((*values.shape[:2], cells)), values[:, :, :cells]], axis=2)
        return sliding_window_view(padded, cells, axis=2)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_shifted"}

    def diagonal(self, start: int, stop: int) -> Floats:
        if self.weights is not None:
            return super().diagonal(start, stop)
        kinds = len(self.catalogue)
        diagonal = np.empty((stop - start, kinds, self.width, self.width))
        last = np.arange((stop - 1) * kinds, stop * kinds)
        diagonal[-1] = self.blocks(last, last)
        extend_diagonal(self._table, diagonal, self.n - stop + 1)
        return diagonal

    def correlate(self, columns: Floats) -> Floats:
        columns = self.weighted(columns)
        observed = self.whitener.adjoint(columns)
        if self.catalogue.names == ("AO",):
            return observed[:, None]
        products = fed_backwards(observed, *_shape_table(self.catalogue))
        for kind, shape in enumerate(self._shapes):
            if self._dynamic[kind]:
                products[:, kind] = shape.feed_back(self.whitener.inverse_root.T @ columns, adjoint=True)
            if length := self.catalogue.lengths[kind]:
                products[:-length, kind] -= products[length:, kind]
        return products

    def project(self, candidates: Ints, whitened: Floats) -> Floats:
        whitened = whitened if self.weights is None else whitened * self.weights
        return project(self._table, np.ascontiguousarray(whitened), candidates)

    def deduct(self, whitened: Floats, candidates: Ints, sizes: Floats) -> None:
        target = whitened if self.weights is None else np.zeros(whitened.shape)
        deduct(self._table, target, candidates, np.ascontiguousarray(sizes))
        if self.weights is not None:
            whitened += target * self.weights

    def synthesize(self, candidates: Ints, sizes: Floats) -> Floats:
        whitened = np.zeros((self.n, self.width))
        self.deduct(whitened, candidates, -np.asarray(sizes, float))
        return whitened

    def effects(self, candidates: Ints, sizes: Floats, length: int) -> Floats:
        """Return the effect of these outliers on the observations, which may run past the series' end."""
        positions, kinds = self.catalogue.split(candidates)
        if self._are_plain(kinds, length):
            return self._unfiltered(length).synthesize(candidates, sizes)
        total = None
        for kind in sorted(set(kinds.tolist())):
            effect = np.zeros((length, self.width, 1))
            np.add.at(effect[:, :, 0], positions[kinds == kind], sizes[kinds == kind])
            if len(self._shapes[kind].lags):
                effect = shaped(self.catalogue, kind, effect)
            if self._dynamic[kind]:
                effect = self.whitener.colour(effect)
            total = effect if total is None else np.add(total, effect, out=total)
        return np.zeros((length, self.width)) if total is None else total[:, :, 0]

    def deduct_effects(self, values: Floats, candidates: Ints, sizes: Floats) -> None:
        """Take `effects` from the values, in place."""
        if self._are_plain(self.catalogue.kinds(candidates), len(values)) and values.flags.c_contiguous:
            self._unfiltered(len(values)).deduct(values, candidates, sizes)
        else:
            values -= self.effects(candidates, sizes, len(values))

    def _are_plain(self, kinds: Ints, length: int) -> bool:
        return length > LONG and not any(self._dynamic[kind] for kind in set(kinds.tolist()))

    def _unfiltered(self, length: int) -> "LinearDesign":
        """Unfiltered, a response is the effect itself, and costs only the rows that it reaches."""
        no_lags = np.empty((0, self.width, self.width))
        return LinearDesign(
            Whitener(no_lags, no_lags, np.eye(self.width), np.ones(1)), self.catalogue, length
        )

    @cached_property
    def concentrations(self) -> Floats:
        """A lasting effect counts as concentrated as any, since a burst of noise can pass for its start."""
        values = self._table.values
        squares = np.square(values).reshape(*values.shape[:2], -1, self.width).sum(axis=(1, 3))[:, : self.n]
        shares = squares.max(axis=1) / squares.sum(axis=1)
        return np.where(self.persistent, shares.max(), shares)

    def additive_band(self) -> Floats | None:
        if self.whitener.ma_order:
            return None
        impulse = np.zeros((max(self.whitener.order, 1) + 1, self.width, self.width))
        impulse[0] = np.eye(self.width)
        return self.whitener.whiten(impulse)
