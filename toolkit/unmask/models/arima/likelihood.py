"""The exact likelihood of a regression with seasonal ARIMA errors, by the Kalman filter.

The state is Harvey's, for the undifferenced series, so that a gap is a step with no update. The filter is
conditioned on the values that differencing uses up. Without gaps the state's covariance changes by rank
one at each step (Morf, Sidhu and Kailath), and a step costs as much as the model has lags.

`orders` is (p, q, P, Q, period), and `coefficients` holds the four groups in that order.
"""

import numpy as np

from unmask._compile import kernel
from unmask._typing import Bools, Floats, Ints

_STEADY = 1e-14
_REDUNDANT = 1e-10  # of a column's squared length
# Without a floor, forms that all fit exactly would be ranked by their rounding errors.
_LEAST_VARIANCE = 1e-26
_NUDGE = 1e-6
LARGEST_MA_ROOT = 0.999
"""The largest inverse root of a moving average. At 1 the series could not be whitened."""


@kernel
def to_coefficients(point: Floats, orders: Ints) -> Floats:
    """Return the coefficients at a point of `coordinates`, the moving averages' with the sign 1 + θB."""
    coefficients, first = np.zeros(len(point)), 0
    for group in range(4):
        for order in range(orders[group]):
            partial = point[first + order] if group % 2 else np.tanh(point[first + order])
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
    return coefficients


@kernel
def multiply_out(coefficients: Floats, orders: Ints, moving_average: bool) -> Floats:
    """Return the autoregressive or the moving-average polynomial, from its leading 1."""
    side, sign = (1, 1.0) if moving_average else (0, -1.0)
    short, long, period = orders[side], orders[2 + side], orders[4]
    first_short, first_long = side * orders[0], orders[0] + orders[1] + side * orders[2]
    product = np.zeros(short + long * period + 1)
    for i in range(short + 1):
        left = sign * coefficients[first_short + i - 1] if i else 1.0
        for j in range(long + 1):
            product[i + j * period] += left * (sign * coefficients[first_long + j - 1] if j else 1.0)
    return product


@kernel
def _state_loadings(ar: Floats, ma: Floats, size: int) -> Floats:
    """Return the stationary state's covariance with its first element, or NaN if there is none."""
    p, q = len(ar) - 1, len(ma) - 1
    # Levinson's recursion, run down and then up, gives the autocovariances of the autoregression alone.
    table, pure = np.zeros((p + 1, p + 1)), np.zeros(p + q + 1)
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

    autocovariances, psi, loadings = np.zeros(p + 1), np.zeros(q + 1), np.zeros(size + 1)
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
    return loadings


@kernel
def whiten(
    ar: Floats, ma: Floats, differencing: Floats, observed: Bools, rows: Floats, shocks: Floats
) -> float:
    """Overwrite each row, plus the model's response to its shocks, with standardised prediction errors.

    Return the sum of the errors' log variances. `shocks` may have no rows.
    """
    (count, n), lost = rows.shape, len(differencing) - 1
    size = max(len(ar) - 1 + lost, len(ma))
    stationary, feedback, impact = np.zeros(size + 1), np.zeros(size + 1), np.zeros(size + 1)
    for i in range(len(ar)):
        stationary[i - 1] = -ar[i] if i else 0.0
        for j in range(0 if i else 1, lost + 1):
            feedback[i + j - 1] -= ar[i] * differencing[j]
    for i in range(len(ma)):
        impact[i] = ma[i]

    states = np.zeros((count, size + 1))
    for row in range(count):
        state = np.zeros(size + 1)
        for t in range(n if len(shocks) else 0):
            response = state[0] + shocks[row, t]
            rows[row, t] += response
            for i in range(size):
                state[i] = state[i + 1] + feedback[i] * response + impact[i + 1] * shocks[row, t]
        for i in range(lost):
            carried = 0.0
            for lag in range(i + 1, lost + 1):
                carried -= differencing[lag] * rows[row, lost + i - lag]
            for j in range(len(ar)):
                states[row, i + j] += ar[j] * carried
        for t in range(lost):
            rows[row, t] = 0.0

    gapped = False
    for t in range(lost, n):
        gapped |= not observed[t]
    loadings, change, gain = _state_loadings(ar, ma, size), np.zeros(size + 1), np.zeros(size + 1)
    covariance = np.zeros((size + 1 if gapped else 0, size + 1))  # its upper triangle
    for i in range(size - 1, -1, -1):
        change[i] = loadings[i + 1] + stationary[i] * loadings[0]
        for j in range(i, size if gapped else 0):
            carried = covariance[i + 1, j + 1] + stationary[j] * change[i] + stationary[i] * loadings[j + 1]
            covariance[i, j] = carried + impact[i] * impact[j]

    weight, scale, steady = 1.0 / loadings[0], 1.0, False
    log_variances, product = 0.0, 1.0
    for t in range(lost, n):
        if not (steady and observed[t]):
            variance, unsettled = loadings[0], 0.0
            if observed[t]:
                scale = 1.0 / np.sqrt(variance)
                product *= variance
                if product > 1e100:
                    log_variances, product = log_variances + np.log(product), 1.0
            precision = scale * scale if observed[t] else 0.0
            for i in range(size):
                gain[i] = loadings[i + 1] * precision
            if gapped:
                for i in range(size):
                    ahead = 0.0 if observed[t] else loadings[i + 1] + feedback[i] * variance
                    across = -gain[i] if observed[t] else feedback[i]
                    for j in range(i, size):
                        carried = covariance[i + 1, j + 1] + feedback[j] * ahead + across * loadings[j + 1]
                        covariance[i, j] = carried + impact[i] * impact[j]
                    unsettled += abs(covariance[i, i] - impact[i] * impact[i])
                for i in range(size):
                    loadings[i] = covariance[0, i]
                steady = observed[t] and unsettled + abs(variance - 1.0) < _STEADY
            else:
                lead = change[0]
                for i in range(size):
                    unsettled += change[i] * change[i]
                    loadings[i] -= weight * lead * change[i]
                    change[i] = change[i + 1] - gain[i] * lead
                steady = weight * unsettled < _STEADY
                weight *= variance / loadings[0]
        for row in range(count):
            value = rows[row, t] if observed[t] else states[row, 0]
            error = value - states[row, 0]
            error = 0.0 if abs(error) < 1e-100 else error  # denormal numbers are very slow
            rows[row, t] = error * scale
            for i in range(size):
                states[row, i] = states[row, i + 1] + feedback[i] * value + gain[i] * error
    return log_variances + np.log(product)


@kernel
def profile(
    coefficients: Floats, orders: Ints, differencing: Floats, observed: Bools, row_weights: Floats,
    rows: Floats, shocks: Floats, n_diffuse: int, weights: Floats,
) -> tuple[float, float]:  # fmt: skip
    """Regress the last row on the others, and return -2 log-likelihood and the innovation variance.

    The first `n_diffuse` rows are integrated out, and the rest maximised over. The last row is left holding
    the whitened residuals, and `weights` the combination of the rows that gives them.

    Any `row_weights` multiply the prediction errors. That is exact once the filter is steady, and keeps its
    cheap recursion; fits are compared by the exact likelihood of their `Problem`.
    """
    ar, ma = multiply_out(coefficients, orders, False), multiply_out(coefficients, orders, True)
    log_determinant = whiten(ar, ma, differencing, observed, rows, shocks)
    count, n = rows.shape
    degrees = -n_diffuse
    for t in range(len(differencing) - 1, n):
        degrees += observed[t]
    product = 1.0
    for t in range(len(differencing) - 1, len(row_weights)):
        product *= row_weights[t] if observed[t] else 1.0
        if t + 1 == n or not 1e-100 < product < 1e100:
            log_determinant, product = log_determinant - 2 * np.log(product), 1.0
    for i in range(count):
        for t in range(len(row_weights)):
            rows[i, t] *= row_weights[t]

    # Gram-Schmidt, since the normal equations would cancel to nothing beside a gross outlier.
    factor, squares = np.zeros((count, count)), 0.0
    for i in range(count):
        explained = 0.0
        for j in range(i + 1):
            squares = 0.0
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
        weights[i] = 1.0 if i == count - 1 else 0.0
        for j in range(i + 1, count):
            weights[i] -= factor[i, j] * weights[j]
    variance = squares / degrees + _LEAST_VARIANCE
    return degrees * (np.log(2 * np.pi * variance) + 1.0) + log_determinant, variance


@kernel
def slope(
    point: Floats, orders: Ints, differencing: Floats, observed: Bools, row_weights: Floats,
    rows: Floats, shocks: Floats, n_diffuse: int,
) -> tuple[Floats, Floats, float]:  # fmt: skip
    """Return the derivatives of the deviance and of the last row's residuals, and the variance."""
    size, (count, n) = len(point), rows.shape
    gradient, changes, unused = np.zeros(size + 1), np.zeros((size + 1, n)), np.zeros(count)
    whitened, nudged, variance = np.zeros((count, n)), np.zeros(size), 0.0
    for moved in range(size, -1, -1):  # the point itself first
        step = -_NUDGE if moved < size and point[moved] > 0 else _NUDGE
        for i in range(size):
            nudged[i] = point[i] + step * (i == moved)
        for row in range(count):
            for t in range(n):
                whitened[row, t] = rows[row, t]
        coefficients = to_coefficients(nudged, orders)
        deviance, variance = profile(
            coefficients, orders, differencing, observed, row_weights, whitened, shocks, n_diffuse, unused
        )  # fmt: skip
        gradient[moved] = deviance if moved == size else (deviance - gradient[size]) / step
        for t in range(n):
            residual = whitened[count - 1, t]
            changes[moved, t] = residual if moved == size else (residual - changes[size, t]) / step
    return gradient[:size], changes[:size], variance
