"""The self-exciting threshold autoregression."""

from dataclasses import dataclass

import numpy as np

from unmask._checks import number_between, whole_number
from unmask._compile import kernel
from unmask._typing import Floats
from unmask.errors import InputError
from unmask.models.nonlinear.base import Autoregression, Derivatives, lag_table
from unmask.models.recursive.family import labels
from unmask.models.recursive.recursion import FittedPath
from unmask.models.setup import Setup

_SMALLEST_REGIME = 0.15


@dataclass(frozen=True)
class SETAR(Autoregression):
    """An autoregression with two regimes, chosen by an earlier value.

    y[t] = low[0] + Σ low[i] y[t-i] + e[t] if y[t-delay] <= threshold, and likewise with `high` if not.
    e has the same `variance` in both.

    Parameters
    ----------
    order : int
    delay : int
    threshold : float, optional
        By default the least-squares one that leaves each regime 15% of the observations or more. Only then
        is it among the parameters.

    References
    ----------
    Galeano and Peña (2013), Finding outliers in linear and nonlinear time series, for its account of
    Battaglia and Orfei.

    Examples
    --------
    >>> import unmask
    >>> process = unmask.SETAR(1).with_parameters(threshold=0, low=[0.5, -0.6], high=[-0.5, 0.6], variance=1)
    >>> values = process.simulate(300, seed=1, outliers=[unmask.Outlier(100, "AO", size=8)])
    >>> unmask.detect(values, unmask.SETAR(1)).outliers[["time", "type"]].to_numpy().tolist()
    [[100, 'AO']]
    """

    order: int = 1
    delay: int = 1
    threshold: float | None = None

    def __post_init__(self) -> None:
        given = self.threshold
        vars(self).update(
            order=whole_number("order", self.order, 1, 100),
            delay=whole_number("delay", self.delay, 1, 100),
            threshold=None if given is None else number_between("threshold", given, -np.inf),
        )

    @property
    def layout(self) -> dict[str, tuple[str, ...] | None]:
        terms = labels(range(self.order + 1))
        groups = {"low": terms, "high": terms, "variance": None}
        return {"threshold": None, **groups} if self.threshold is None else groups

    @property
    def title(self) -> str:
        return f"SETAR({self.order}) with delay {self.delay}"

    @property
    def longest_lag(self) -> int:
        return max(self.order, self.delay)

    def check(self, setup: Setup) -> None:
        super().check(setup)
        switches = np.sort(setup.series.values[self.longest_lag - self.delay : -self.delay, 0])
        fewest = self._fewest(len(switches))
        if self.threshold is None and switches[fewest - 1] >= switches[-fewest]:
            raise InputError(
                f"No threshold leaves {fewest} observations in each regime: the series is too short, or too "
                "many values are equal. Use a lower order, or another model."
            )
        below = np.count_nonzero(switches <= (self.threshold or 0.0))
        if self.threshold is not None and min(below, len(switches) - below) < self.order + 3:
            raise InputError(
                f"The threshold {self.threshold:g} leaves {below} of {len(switches)} observations in the low "
                f"regime, and each regime needs {self.order + 3}. Move it, or leave it to be estimated."
            )

    def resting_value(self, parameters: Floats) -> float:
        return float(self._split(parameters[None])[0].item())

    def starts(self, values: Floats, disturbances: Floats) -> Floats:
        return self.concentrate(np.zeros((1, self.n_parameters)), values[None], disturbances[:, None])

    def concentrate(self, parameters: Floats, values: Floats, disturbances: Floats) -> Floats:
        clean, first = values - disturbances[0], self.longest_lag
        centre = clean.mean(axis=1, keepdims=True)
        switches = np.ascontiguousarray(clean[:, first - self.delay : -self.delay])
        rows = np.ones((*switches.shape, self.order + 2))
        rows[:, :, 1:-1] = lag_table(clean - centre, self.order, first)[:, :, first:].swapaxes(1, 2)
        rows[:, :, -1] = (clean - centre - disturbances[1])[:, first:]
        if self.threshold is None:
            fewest = self._fewest(switches.shape[1])
            parameters[:, 0] = _best_thresholds(rows, switches, switches.argsort(axis=1), fewest)
        thresholds, regimes = self._split(parameters)
        for regime, inside in enumerate((switches <= thresholds, switches > thresholds)):
            gram = (rows * inside[:, :, None]).swapaxes(1, 2) @ rows
            ridge = (1e-12 * np.einsum("bii->bi", gram) + 1e-290)[:, :-1, None] * np.eye(self.order + 1)
            fitted = np.linalg.solve(gram[:, :-1, :-1] + ridge, gram[:, :-1, -1:])[:, :, 0]
            fitted[:, 0] += centre[:, 0] * (1 - fitted[:, 1:].sum(axis=1))
            regimes[:, regime] = fitted
        parameters[:, -1 - regimes[0].size : -1] = regimes.reshape(len(regimes), -1)
        return super().concentrate(parameters, values, disturbances)

    def differentiate(self, parameters: Floats, values: Floats) -> Derivatives:
        (thresholds, regimes), first = self._split(parameters), self.longest_lag
        table, counted = lag_table(values, first, first), np.arange(values.shape[1]) >= first
        terms = np.concatenate([np.ones_like(table[:, :1]) * counted, table[:, : self.order]], axis=1)
        high = (table[:, self.delay - 1] > thresholds)[:, None]
        weights = np.where(high, regimes[:, 1, :, None], regimes[:, 0, :, None]) * counted
        none = np.zeros_like(table[:, :1])
        return Derivatives(
            values * counted - np.einsum("bit,bit->bt", weights, terms),
            weights[:, 1:].swapaxes(1, 2),
            np.empty((*values.shape, 0)),
            lambda: np.concatenate(
                [none] * (self.threshold is None) + [terms * ~high, terms * high, none], 1
            ),
        )

    def run(self, parameters: Floats, values: Floats, errors: Floats) -> None:
        thresholds, regimes = self._split(parameters[None])
        _run(thresholds.item(), regimes[0], self.delay, values, errors)

    def notes(self, path: FittedPath) -> list[str]:
        switches = (path.values - path.disturbances[0, 0])[self.longest_lag - self.delay : -self.delay]
        below = np.count_nonzero(switches <= path.parameters[0])
        if self.threshold is not None or min(below, len(switches) - below) > self._fewest(len(switches)):
            return []
        return [
            f"The {self.title} fit is on the boundary: its threshold leaves one regime the fewest "
            "observations allowed. There may be only one regime; try another delay, or unmask.ARIMA."
        ]

    def _fewest(self, count: int) -> int:
        return max(int(_SMALLEST_REGIME * count), self.order + 3)

    def _split(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Return the thresholds, (series, 1), and the coefficients, (series, regimes, terms)."""
        regimes = parameters[:, int(self.threshold is None) : -1].reshape(len(parameters), 2, -1).copy()
        given = self.threshold
        return parameters[:, :1] if given is None else np.full((len(parameters), 1), given), regimes


@kernel
def _run(threshold: float, regimes: Floats, delay: int, values: Floats, errors: Floats) -> None:
    order = regimes.shape[1] - 1
    for series in range(len(values)):
        for t in range(max(order, delay), values.shape[1]):
            regime = int(values[series, t - delay] > threshold)
            total = regimes[regime, 0] + errors[series, t]
            for lag in range(1, order + 1):
                total += regimes[regime, lag] * values[series, t - lag]
            values[series, t] = total


@kernel
def _best_thresholds(rows: Floats, switches: Floats, order: np.ndarray, fewest: int) -> Floats:
    """Try every split of the rows (regressors, then target), by recursive least squares from each end."""
    count, n, width = rows.shape
    thresholds, squares, row = np.zeros(count), np.empty((2, n)), np.empty(width)
    for series in range(count):
        for side in range(2):
            # Gentleman's rotations, which need no square roots and survive a lack of rank.
            factor, scales, total = np.zeros((width, width)), np.zeros(width), 0.0
            for step in range(n - fewest):
                weight, source = 1.0, order[series, n - 1 - step if side else step]
                for i in range(width):
                    row[i] = rows[series, source, i]
                for i in range(width - 1):
                    grown = scales[i] + weight * row[i] ** 2
                    if grown > 0.0:
                        gain, weight, scales[i] = weight * row[i] / grown, weight * scales[i] / grown, grown
                        for j in range(i + 1, width):
                            row[j] -= row[i] * factor[i, j]
                            factor[i, j] += gain * row[j]
                total += weight * row[-1] ** 2
                squares[side, step] = total
        least = np.inf
        for below in range(fewest, n - fewest + 1):
            lower, upper = switches[series, order[series, below - 1]], switches[series, order[series, below]]
            total = squares[0, below - 1] + squares[1, n - below - 1]
            if lower < upper and total < least:
                least, thresholds[series] = total, (lower + upper) / 2
    return thresholds
