"""The filter that turns a linear process into unit white noise."""

import numpy as np

from unmask._typing import Floats
from unmask.problem.filters import LagPolynomial


class Whitener:
    """L⁻¹ Θ(B)⁻¹ Φ(B) δ(B) with zeros before the first row, where LL' is the innovation covariance.

    What the true past adds to the first rows is a nuisance of the problem, not of this filter.
    """

    def __init__(self, ar: Floats, ma: Floats, cov: Floats, differencing: Floats) -> None:
        self.width = len(cov)
        self.root = np.linalg.cholesky(cov)
        self.inverse_root = np.linalg.inv(self.root)
        self.differencing = tuple(differencing.tolist())
        self.differences = len(differencing) - 1
        self.order = len(ar) + self.differences
        self.ma_order = len(ma)
        self._ar, self._ma = ar, ma
        self._differencing = LagPolynomial.dense(differencing.reshape(-1, 1, 1))
        self._forward = LagPolynomial.dense(self.inverse_root @ np.concatenate([[np.eye(self.width)], -ar]))
        self._backward = LagPolynomial.dense(-self.inverse_root @ ma @ self.root, first_lag=1)

    def whiten(self, values: Floats) -> Floats:
        return self.whiten_differenced(self._differencing.apply(values) if self.differences else values)

    def whiten_differenced(self, values: Floats) -> Floats:
        filtered = self._forward.apply(values)
        return self._backward.feed_back(filtered) if self.ma_order else filtered

    def whiten_periodic(self, table: Floats) -> Floats:
        """Return what `whiten` settles to for one variable, whose columns repeat these rows for ever."""
        turns = np.exp(-2j * np.pi * np.fft.rfftfreq(len(table)))
        ar, differences, ma = (
            np.polynomial.polynomial.polyval(turns, weights)
            for weights in (np.append(1, -self._ar), self.differencing, np.append(1, self._ma))
        )
        spectra = np.fft.rfft(table, axis=0) * (ar * differences / ma)[:, None]
        return np.fft.irfft(spectra, len(table), axis=0) * self.inverse_root

    def whiten_shocks(self, shocks: Floats) -> Floats:
        """Whiten terms that are added to the right-hand side of the model's equation."""
        return self._backward.feed_back(self.inverse_root @ shocks)

    def adjoint(self, whitened: Floats) -> Floats:
        values = self._backward.feed_back(whitened, adjoint=True) if self.ma_order else whitened
        values = self._forward.apply(values, adjoint=True)
        return self._differencing.apply(values, adjoint=True) if self.differences else values

    def colour(self, innovations: Floats) -> Floats:
        """Return the series that these innovations, in the data's units, would generate from rest."""
        return self.propagate(innovations + LagPolynomial.dense(self._ma, first_lag=1).apply(innovations))

    def propagate(self, shocks: Floats) -> Floats:
        """Solve Φ(B) δ(B) y = shocks."""
        return self.integrate(LagPolynomial.dense(self._ar, first_lag=1).feed_back(shocks))

    def integrate(self, differenced: Floats) -> Floats:
        lags, weights = self._differencing.lags, self._differencing.weights
        return LagPolynomial(lags[1:], -weights[1:]).feed_back(differenced)
