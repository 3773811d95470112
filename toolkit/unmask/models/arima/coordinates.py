"""Coordinates in which every point of a box is a stationary, invertible model.

Each polynomial is given by its partial autocorrelations. An autoregression's are stretched by artanh,
since its likelihood falls away at a unit root. A moving average's are not: its maximum is often right there.
"""

from functools import lru_cache

import numpy as np

from unmask._typing import Floats

Orders = tuple[int, int, int, int]
"""(p, q, P, Q)."""

_AR_BOUND = float(np.arctanh(0.9999))


@lru_cache(maxsize=256)
def bounds(orders: Orders) -> Floats:
    return np.repeat([_AR_BOUND, 1.0, _AR_BOUND, 1.0], orders)


def pulled_in(point: Floats, orders: Orders) -> Floats:
    """Move off the edges, where the slope is zero whether or not they are best."""
    lowest, highest = _inner_box(orders)
    return np.minimum(np.maximum(point, lowest), highest)


@lru_cache(maxsize=256)
def _inner_box(orders: Orders) -> tuple[Floats, Floats]:
    limits = np.repeat([3.0, 0.95, 3.0, 0.95], orders)
    return -limits, limits


@lru_cache(maxsize=256)
def cold_starts(orders: Orders) -> tuple[Floats, ...]:
    """Return where to start from. A mixed model often has one peak on each side of its cancelling roots."""
    p, q, seasonal_p, seasonal_q = orders
    leads = [(0.3, -0.2 if p else 0.3, 0.3, -0.1 if seasonal_p else 0.5)]
    if p and q:
        leads.append((1.5, 0.7, *leads[0][2:]))
    if seasonal_p and seasonal_q:
        leads.append((*leads[0][:2], 1.5, 0.7))
    return tuple(resized(np.array(lead), (1, 1, 1, 1), orders) for lead in leads)


def resized(point: Floats, orders: Orders, wanted: Orders) -> Floats:
    """Cut each group, or pad it with zeros."""
    values, result = point.tolist(), []
    for have, want in zip(orders, wanted, strict=True):
        result += (values[:have] + [0.0] * want)[:want]
        values = values[have:]
    return np.array(result, float)
