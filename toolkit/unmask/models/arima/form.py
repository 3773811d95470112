"""One fully specified seasonal ARIMA model, short of its parameters."""

from functools import lru_cache
from math import log, pi
from typing import NamedTuple

import numpy as np

from unmask._typing import Floats, Ints
from unmask.models.arima.coordinates import Orders
from unmask.models.dynamics import differencing_weights
from unmask.models.terms import ARIMATerms

Waves = tuple[tuple[float, int], ...]
"""Pairs of a cycle's length and the number of one of its harmonics."""

# A trend can imitate a shift that is real, so it must pass a test at 0.1%.
_TREND_PRICE = 10.83
# With the price of a root, this puts the choice of differencing near the 5% point of Dickey and Fuller.
_MEAN_PRICE = 2.0

_differencing = lru_cache(maxsize=64)(differencing_weights)


class Form(NamedTuple):
    """ARIMA(p, d, q)(P, D, Q) with its terms. Saved results hold these fields by name."""

    p: int = 0
    d: int = 0
    q: int = 0
    seasonal_p: int = 0
    seasonal_d: int = 0
    seasonal_q: int = 0
    period: int = 1
    mean: bool = True
    trend: bool = False
    seasonal_means: bool = False
    waves: Waves = ()

    @property
    def orders(self) -> Orders:
        return self.p, self.q, self.seasonal_p, self.seasonal_q

    @property
    def layout(self) -> Ints:
        """The orders and the period, as the kernels take them."""
        return np.array((*self.orders, self.period), np.int64)

    @property
    def differencing(self) -> Floats:
        return _differencing(self.d, self.seasonal_d, self.period)

    @property
    def n_lost(self) -> int:
        """How many values differencing uses up."""
        return self.d + self.seasonal_d * self.period

    @property
    def terms(self) -> ARIMATerms:
        differences = self.d + self.seasonal_d
        return ARIMATerms(
            constant=self.mean and not differences,
            trend=max(differences, 1) * self.trend,
            seasons=self.period * self.seasonal_means,
            fourier=self.waves,
        )

    @property
    def n_coefficients(self) -> int:
        """How many coefficients the orders and the terms take."""
        terms = (self.mean and not self.n_lost) + self.trend + (self.period - 1) * self.seasonal_means
        return sum(self.orders) + terms + 2 * len(self.waves)

    @lru_cache(maxsize=1024)  # noqa: B019 (a form is a small tuple)
    def price(self, n: int) -> float:
        """Return Schwarz's price of the orders and terms, raised where n leaves few degrees of freedom."""
        price = log(n) * (sum(self.orders) + 2 * len(self.waves))
        price += _MEAN_PRICE * (self.mean and not self.n_lost)
        price += self.trend * (log(n) if self.d else max(_TREND_PRICE, log(n)))
        # What a seasonal difference costs when the moving average cancels it, which is the same model.
        price += self.seasonal_means * (self.period - 1) * (log(n / self.period) + 1)
        left = n - self.n_lost
        return price * left / max(left - self.n_coefficients - 1, 1)

    def criterion(self, deviance: float, variance: float, n: int) -> float:
        """Return the priced deviance, made comparable across differences whatever the units."""
        # Differencing leaves the first values unexplained; charge for them as for draws of the noise.
        return deviance + self.price(n) + self.n_lost * (log(2 * pi * variance) + 1)

    def coefficient_names(self) -> list[str]:
        groups = zip(("ar", "ma", "seasonal ar", "seasonal ma"), self.orders, strict=True)
        return [f"{name} {lag}" for name, order in groups for lag in range(1, order + 1)]

    def __str__(self) -> str:
        seasonal = self.seasonal_p, self.seasonal_d, self.seasonal_q
        suffix = "({},{},{})[{}]".format(*seasonal, self.period) if any(seasonal) else ""
        return f"ARIMA({self.p},{self.d},{self.q}){suffix}"
