"""Whether a trend with a few bends explains a series better than the fitted model does."""

import numpy as np

from unmask._typing import Floats
from unmask.models.linear import LinearFit

_KNOTS, _MOST_BENDS, _LONGEST = 48, 4, 10_000


def slope_changes(fit: LinearFit, cost: float) -> tuple[int, int, float]:
    """Return the best broken line's number of bends, its noise's lags (0 or 1), and its gain over the fit.

    A model with differences takes slope changes for persistence, and one without for a run of shifts, so
    neither shows them in its residuals.
    """
    setup, n = fit.setup, fit.design.n
    signs = np.sign(
        fit.estimate.pattern_sizes[setup.catalogue.kinds(fit.pattern) == setup.catalogue.kind("LS")]
    )
    shifts = len(signs)
    if n > _LONGEST or fit.dynamics.n_diffuse > 2 or not (fit.dynamics.n_diffuse or abs(signs.sum()) > 1):
        return 0, 0, 0.0
    values = fit.noise_series(keep="LS")[:, 0]
    time = np.linspace(0, 1, n)
    ramps = np.maximum(time[:, None] - np.linspace(0, 1, _KNOTS + 2)[1:-1], 0)
    columns = np.column_stack([ramps, values])
    line = np.linalg.qr(np.column_stack([np.ones(n), time]))[0]
    columns -= line @ (line.T @ columns)
    gram = columns.T @ columns
    present = (
        n * np.log(fit.dynamics.cov.item())
        + shifts * cost
        + np.log(n) * (fit.n_parameters - fit.n_regressors)
    )
    best = 0, 0, 0.0
    knots: list[int] = []
    for _ in range(_MOST_BENDS + 1):
        bends = columns.take(knots, axis=1)
        residuals = columns[:, -1] - bends @ np.linalg.lstsq(bends, columns[:, -1])[0]
        deviances = _deviances(residuals)
        gain = present - deviances.min() - cost * len(knots) - np.log(n)
        best = (len(knots), int(deviances.argmin()), gain) if gain > best[2] else best
        knots.append(_best_knot(gram, knots))
        for _ in range(2 * len(knots) - 2):  # each may have been placed between two true ones
            knots = [*knots[1:], _best_knot(gram, knots[1:])]
    return best


def _best_knot(gram: Floats, knots: list[int]) -> int:
    left = (
        gram - gram[:, knots] @ np.linalg.lstsq(gram[np.ix_(knots, knots)], gram[knots])[0] if knots else gram
    )
    return int((left[-1, :-1] ** 2 / (left.diagonal()[:-1].clip(0) + 1e-9 * gram.diagonal()[:-1])).argmax())


def _deviances(residuals: Floats) -> Floats:
    """Of white noise, and of an AR(1) with the price of its lag."""
    n, squares = len(residuals), residuals @ residuals + 1e-300
    correlation = residuals[1:] @ residuals[:-1] / squares
    return n * np.log(squares / n) + np.array([0.0, n * np.log1p(-(correlation**2)) + np.log(n)])
