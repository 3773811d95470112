"""The exact likelihood of a regression with seasonal ARIMA errors, by the Kalman filter.

The state is Harvey's, for the undifferenced series, so that a gap is a step with no update. The filter is
conditioned on the values that differencing uses up. Without gaps the state's covariance changes by rank
one at each step (Morf, Sidhu and Kailath), and a step costs as much as the model has lags.

`orders` is (p, q, P, Q, period), and `coefficients` holds the four groups in that order.
"""

from typing import NamedTuple

import numpy as np

from unmask._compile import lean_kernel, subroutine
from unmask._typing import Bools, Floats, Ints

_STEADY = 1e-14
_REDUNDANT = 1e-10  # of a column's squared length
# Without a floor, forms that all fit exactly would be ranked by their rounding errors.
_LEAST_VARIANCE = 1e-26
_NUDGE = 1e-6
_NO_CHANGES = np.empty((1, 0))
# The rows of the filter's working vectors, which are zero past their ends.
_AR, _MA, _LOADINGS, _PURE, _AUTOCOVARIANCES, _PSI, _FEEDBACK, _CHANGE, _GAIN, _COEFFICIENTS = range(10)
LARGEST_MA_ROOT = 0.999
"""The largest inverse root of a moving average. At 1 the series could not be whitened."""


def to_coefficients(point: Floats, orders: Ints) -> Floats:
    """Return the coefficients at a point of `coordinates`, the moving averages' with the sign 1 + θB."""
    coefficients = np.array(point, float)
    _unfold(coefficients, orders)
    return coefficients


@lean_kernel
def _unfold(coefficients: Floats, orders: Ints) -> None:
    first = 0
    for group in range(4):
        for order in range(orders[group]):
            partial = coefficients[first + order] if group % 2 else np.tanh(coefficients[first + order])
            coefficients[first + order] = partial
            for j in range((order + 1) // 2):
                low, high = coefficients[first + j], coefficients[first + order - 1 - j]
                coefficients[first + j] = low - partial * high
                coefficients[first + order - 1 - j] = high - partial * low
        damping = -1.0
        for order in range(orders[group] if group % 2 else 0):
            damping *= LARGEST_MA_ROOT
            coefficients[first + order] *= damping
        first += orders[group]


def polynomials(coefficients: Floats, orders: Ints) -> tuple[Floats, Floats]:
    """Return the autoregressive and the moving-average polynomial, each from its leading 1."""
    p, q = _degrees(orders)
    products = np.zeros((2, max(p, q) + 1))
    _multiply_out(coefficients, orders, products)
    return products[0, : p + 1], products[1, : q + 1]


def _degrees(orders: Ints) -> tuple[int, int]:
    p, q, seasonal_p, seasonal_q, period = orders.tolist()
    return p + seasonal_p * period, q + seasonal_q * period


@lean_kernel
def _multiply_out(coefficients: Floats, orders: Ints, products: Floats) -> None:
    """Add the two polynomials to the first two rows of `products`."""
    for side in range(2):
        sign, first_short, first_long = (
            2.0 * side - 1,
            side * orders[0],
            orders[0] + orders[1] + side * orders[2],
        )
        for i in range(orders[side] + 1):
            left = sign * coefficients[first_short + i - 1] if i else 1.0
            for j in range(orders[2 + side] + 1):
                right = sign * coefficients[first_long + j - 1] if j else 1.0
                products[side, i + j * orders[4]] += left * right


@subroutine
def _state_loadings(vectors: Floats, p: int, q: int, size: int, table: Floats) -> None:
    """Work out the stationary state's covariance with its first element, which is NaN if there is none."""
    ar, ma, loadings = vectors[_AR], vectors[_MA], vectors[_LOADINGS]
    pure, autocovariances, psi = vectors[_PURE], vectors[_AUTOCOVARIANCES], vectors[_PSI]
    # Levinson's recursion, run down and then up, gives the autocovariances of the autoregression alone.
    pure[0] = 1.0
    for j in range(1, p + 1):
        table[p, j] = -ar[j]
    for order in range(p, 0, -1):
        partial = table[order, order]
        unexplained = 1.0 - partial * partial if abs(partial) < 1.0 else np.nan
        pure[0] /= unexplained
        for j in range(1, order):
            table[order - 1, j] = (table[order, j] + partial * table[order, order - j]) / unexplained
    for lag in range(1, p + q + 1):
        for j in range(1, min(lag, p) + 1):
            pure[lag] += table[min(lag, p), j] * pure[lag - j]

    for apart in range(-q, q + 1):
        weight = 0.0
        for j in range(q + 1 - abs(apart)):
            weight += ma[j] * ma[j + abs(apart)]
        for lag in range(p + 1):
            autocovariances[lag] += weight * pure[abs(lag + apart)]
    for lag in range(q + 1):
        psi[lag] = ma[lag]
        for j in range(1, min(lag, p) + 1):
            psi[lag] -= ar[j] * psi[lag - j]
    for i in range(size):
        for lag in range(1, p + 1 - i):
            loadings[i] -= ar[i + lag] * autocovariances[lag]
        for lag in range(q + 1 - i):
            loadings[i] += ma[i + lag] * psi[lag]


@subroutine
def _whiten(
    vectors: Floats, p: int, q: int, differencing: Floats, observed: Bools, rows: Floats, shocks: Floats,
    states: Floats, covariance: Floats,
) -> float:  # fmt: skip
    """Overwrite each row, plus the model's response to its shocks, with standardised prediction errors.

    Return the sum of the errors' log variances. `covariance` has no rows unless there are gaps to filter.
    """
    (count, n), lost = rows.shape, len(differencing) - 1
    size = max(p + lost, q + 1)
    ar, impact, loadings = vectors[_AR], vectors[_MA], vectors[_LOADINGS]
    feedback, change, gain = vectors[_FEEDBACK], vectors[_CHANGE], vectors[_GAIN]
    for i in range(p + 1):
        for j in range(0 if i else 1, lost + 1):
            feedback[i + j - 1] -= ar[i] * differencing[j]

    for row in range(count):
        state = states[row]
        for i in range(size):
            state[i] = 0.0
        for t in range(n if len(shocks) else 0):
            response = state[0] + shocks[row, t]
            rows[row, t] += response
            for i in range(size):
                state[i] = state[i + 1] + feedback[i] * response + impact[i + 1] * shocks[row, t]
        for i in range(size if len(shocks) else 0):
            state[i] = 0.0
        for i in range(lost):
            carried = 0.0
            for lag in range(i + 1, lost + 1):
                carried -= differencing[lag] * rows[row, lost + i - lag]
            for j in range(p + 1):
                state[i + j] += ar[j] * carried
        for t in range(lost):
            rows[row, t] = 0.0

    gapped = len(covariance) > 0  # it holds its upper triangle
    for i in range(size - 1, -1, -1):
        change[i] = loadings[i + 1] - ar[i + 1] * loadings[0]
        for j in range(i, size if gapped else 0):
            carried = covariance[i + 1, j + 1] - ar[j + 1] * change[i] - ar[i + 1] * loadings[j + 1]
            covariance[i, j] = carried + impact[i] * impact[j]

    scale, steady, one = 1.0, False, np.uint64(1)
    log_variances, product = 0.0, 1.0
    for t in range(lost, n):
        if not (steady and observed[t]):
            variance, unsettled = loadings[0], 0.0
            precision = 1.0 / variance if observed[t] else 0.0
            if observed[t]:
                scale = np.sqrt(precision)
                product *= variance
                if product > 1e100:
                    log_variances, product = log_variances + np.log(product), 1.0
            if gapped:
                for i in range(size):
                    gain[i] = loadings[i + 1] * precision
                    ahead = 0.0 if observed[t] else loadings[i + 1] + feedback[i] * variance
                    across = -gain[i] if observed[t] else feedback[i]
                    own, above, below = impact[i], covariance[i], covariance[i + 1]
                    for j in range(np.uint64(i), np.uint64(size)):
                        above[j] = below[j + one] + across * loadings[j + one] + own * impact[j]
                    for j in range(np.uint64(i), np.uint64(0 if observed[t] else size)):
                        above[j] += feedback[j] * ahead
                    unsettled += abs(above[i] - own * own)
                for i in range(size):
                    loadings[i] = covariance[0, i]
                steady = observed[t] and unsettled + abs(variance - 1.0) < _STEADY
            else:
                lead = change[0]
                for i in range(size):
                    gain[i] = loadings[i + 1] * precision
                    unsettled += change[i] * change[i]
                    loadings[i] -= precision * lead * change[i]
                    change[i] = change[i + 1] - gain[i] * lead
                steady = precision * unsettled < _STEADY
        for row in range(count):
            value = rows[row, t] if observed[t] else states[row, 0]
            error = value - states[row, 0]
            error = 0.0 if abs(error) < 1e-100 else error  # denormal numbers are very slow
            rows[row, t] = error * scale
            for i in range(size):
                states[row, i] = states[row, i + 1] + feedback[i] * value + gain[i] * error
    return log_variances + np.log(product)


@subroutine
def _regress(rows: Floats, n_diffuse: int, factor: Floats, weights: Floats) -> tuple[float, float]:
    """Leave the last row's residuals on the others in it, and in `weights` the combination that gives them.

    Return their sum of squares, and the log determinant of the first `n_diffuse` rows' Gram matrix.
    """
    (count, n), squares, log_determinant = rows.shape, 0.0, 0.0
    # Gram-Schmidt, since the normal equations would cancel to nothing beside a gross outlier.
    for i in range(count):
        explained = 0.0
        for j in range(i + 1):
            squares = factor[j, i] = 0.0
            for t in range(n):
                squares += rows[i, t] * rows[j, t]
            if j < i and factor[j, j] > 0.0:
                share = factor[j, i] = squares / factor[j, j]
                explained += share * squares
                for t in range(n):
                    rows[i, t] -= share * rows[j, t]
        if squares > _REDUNDANT * explained:
            factor[i, i] = squares
            log_determinant += np.log(squares) if i < n_diffuse else 0.0
    for i in range(count - 1, -1, -1):
        weight = 1.0 if i == count - 1 else 0.0
        for j in range(i + 1, count):
            weight -= factor[i, j] * weights[j]
        weights[i] = weight
    return squares, log_determinant


@lean_kernel
def _profile(
    point: Floats, is_folded: bool, rows: Floats, shocks: Floats, whitened: Floats, changes: Floats,
    deviances: Floats, weights: Floats, orders: Ints, differencing: Floats, observed: Bools,
    row_weights: Floats, n_diffuse: int, degrees: int, vectors: Floats, table: Floats, states: Floats,
    covariance: Floats, factor: Floats,
) -> float:  # fmt: skip
    """Enter the deviance and the residuals last, and before them any derivatives. Return the variance."""
    (count, n), last, variance = rows.shape, len(deviances) - 1, 0.0
    p, q = orders[0] + orders[2] * orders[4], orders[1] + orders[3] * orders[4]
    coefficients = vectors[_COEFFICIENTS]
    for moved in range(last, -1, -1):
        for row in range(len(vectors)):
            for i in range(vectors.shape[1]):
                vectors[row, i] = 0.0
        step = 0.0 if moved == last else -_NUDGE if point[moved] > 0 else _NUDGE
        for i in range(len(point)):
            coefficients[i] = point[i]
        coefficients[moved] += step
        if is_folded:
            _unfold(coefficients, orders)
        _multiply_out(coefficients, orders, vectors)
        _state_loadings(vectors, p, q, max(p + len(differencing) - 1, q + 1), table)
        for row in range(count):
            for t in range(n):
                whitened[row, t] = rows[row, t]
        log_variances = _whiten(vectors, p, q, differencing, observed, whitened, shocks, states, covariance)
        for row in range(count):
            for t in range(len(row_weights)):
                whitened[row, t] *= row_weights[t]
        squares, log_determinant = _regress(whitened, n_diffuse, factor, weights)
        variance = squares / degrees + _LEAST_VARIANCE
        deviance = degrees * (np.log(2 * np.pi * variance) + 1.0) + log_variances + log_determinant
        deviances[moved] = deviance if moved == last else (deviance - deviances[last]) / step
        for t in range(changes.shape[1]):
            residual = whitened[count - 1, t]
            changes[moved, t] = residual if moved == last else (residual - changes[last, t]) / step
    return variance


class Series(NamedTuple):
    """What the filter needs to know of a regression's rows under one differencing, whatever the orders.

    The first `n_diffuse` rows are integrated out, and the rest maximised over. Any `row_weights` multiply
    the prediction errors. That is exact once the filter is steady, and keeps its cheap recursion; fits are
    compared by the exact likelihood of their `Problem`.
    """

    differencing: Floats
    observed: Bools
    row_weights: Floats
    n_diffuse: int
    degrees: int
    log_scales: float

    @classmethod
    def of(cls, differencing: Floats, observed: Bools, row_weights: Floats, n_diffuse: int) -> "Series":
        lost = len(differencing) - 1
        degrees = int(np.count_nonzero(observed[lost:])) - n_diffuse
        log_weights = float(np.log(row_weights[lost:]) @ observed[lost:]) if len(row_weights) else 0.0
        return cls(differencing, observed, row_weights, n_diffuse, degrees, -2 * log_weights)


class Filter:
    """The filter of one form for up to `count` rows, with its working space. `shocks` may have no rows."""

    def __init__(self, orders: Ints, series: Series, count: int) -> None:
        (p, q), lost = _degrees(orders), len(series.differencing) - 1
        size = max(p + lost, q + 1) + 1
        gapped = series.degrees + series.n_diffuse + lost < len(series.observed)
        self._log_scales = series.log_scales
        self._fixed = (
            orders,
            *series[:-1],
            np.empty((_COEFFICIENTS + 1, size + q + sum(orders[:4].tolist()))),
            np.empty((p + 1, p + 1)),
            np.zeros((count, size)),
            np.zeros((size * gapped, size)),
            np.empty((count, count)),
        )

    def profile(
        self, point: Floats, is_folded: bool, rows: Floats, shocks: Floats
    ) -> tuple[float, float, Floats, Floats]:
        """Regress the last row on the others, at a point of `coordinates` or else at these coefficients.

        Return -2 log-likelihood, the innovation variance, the whitened residuals and the combination of the
        rows that gives them.
        """
        whitened, deviance, weights = np.empty(rows.shape), np.empty(1), np.empty(len(rows))
        variance = _profile(
            point, is_folded, rows, shocks, whitened, _NO_CHANGES, deviance, weights, *self._fixed
        )
        return deviance.item() + self._log_scales, variance, whitened[-1].copy(), weights

    def slope(self, point: Floats, rows: Floats, shocks: Floats) -> tuple[Floats, Floats, float]:
        """Return the derivatives of the deviance and of the last row's residuals, and the variance."""
        size, (count, n) = len(point), rows.shape
        gradient, changes = np.empty(size + 1), np.empty((size + 1, n))
        whitened, weights = np.empty((count, n)), np.empty(count)
        variance = _profile(point, True, rows, shocks, whitened, changes, gradient, weights, *self._fixed)
        return gradient[:size], changes[:size], variance


def prediction_errors(ar: Floats, ma: Floats, differencing: Floats, values: Floats) -> Floats:
    """Return those of a complete series, each over its deviation in innovations. Polynomials lead with 1."""
    orders, n = np.array([len(ar) - 1, len(ma) - 1, 0, 0, 1]), len(values)
    series, coefficients = (
        Series.of(differencing, np.ones(n, bool), np.empty(0), 0),
        np.append(-ar[1:], ma[1:]),
    )
    return Filter(orders, series, 1).profile(coefficients, False, np.array([values]), np.empty((0, n)))[2]
