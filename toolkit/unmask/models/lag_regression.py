"""Least-squares vector autoregressions of every order and form, from one pass over the data."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg.lapack import dgeqrf
from scipy.special import chdtr, chdtri

from unmask._compile import LONG, in_two_halves
from unmask._typing import Floats, Ints
from unmask.models.dynamics import differencing_weights
from unmask.models.terms import Terms
from unmask.problem.skyline import dense_factor

_CELLS_AT_A_TIME = 60_000
_MUCH_WORK = 30_000_000


@dataclass(frozen=True)
class Form:
    """What a VAR regresses on: `order` lags of the series differenced `diff` times, and the terms."""

    order: int
    diff: int
    terms: Terms

    def equation_terms(self) -> Terms:
        """The terms after differencing."""
        degree = (self.terms.trend if self.terms.trend or self.terms.constant else -1) - self.diff
        return Terms(constant=degree >= 0, trend=max(degree, 0), seasons=self.terms.seasons)


def _triangular(matrix: Floats) -> Floats:
    return np.triu(dgeqrf(matrix)[0][: matrix.shape[1]])


def _factor_of_moments(moments: Floats) -> Floats | None:
    """Return the factor that QR would give, several times sooner, unless squaring cost too many digits."""
    factor, pivots = dense_factor(moments)
    return np.tril(factor).T if (pivots**2 > 1e-7 * moments.diagonal()).all() else None


class LagRegression:
    """The triangular factor of [terms, y(t), y(t-1), ..., y(t-lags)], which stands in for the data.

    Parameters
    ----------
    skipped : array of int
        Times whose equation is left out because an innovation outlier absorbs it.
    uncertainty : array, optional
        For interpolated values, the sum over rows of the covariance of [y(t), ..., y(t-lags)].
    scale : array, optional
        The noise scale, by which each time's equation is divided.
    """

    def __init__(
        self,
        values: Floats,
        lags: int,
        terms: Terms,
        skipped: Ints,
        uncertainty: Floats | None = None,
        scale: Floats | None = None,
    ) -> None:
        n, self.width = values.shape
        self.lags, self.rows, self._names = lags, n - lags, terms.names()
        count = len(self._names)
        size = count + (lags + 1) * self.width
        factor = np.zeros((size, size))
        if uncertainty is not None:
            units = np.sqrt(np.where(uncertainty.diagonal() > 0, uncertainty.diagonal(), 1.0))
            variances, axes = np.linalg.eigh(uncertainty / units / units[:, None])
            factor[count:, count:] = np.sqrt(np.maximum(variances, 0))[:, None] * axes.T * units

        def blocks(first: int, last: int) -> Iterator[Floats]:
            """Yield the rows of the regression, a few thousand at a time."""
            step = max(_CELLS_AT_A_TIME // size, 4 * size)
            for start in range(lags + first, lags + last, step):
                stop = min(start + step, lags + last)
                block = np.empty((stop - start, size), order="F")
                block[:, :count] = terms.columns(n, start, stop)
                recent = np.asfortranarray(values[start - lags : stop])
                for lag in range(lags + 1):
                    block[:, count + lag * self.width :][:, : self.width] = recent[lags - lag :][
                        : stop - start
                    ]
                block[skipped[(skipped >= start) & (skipped < stop)] - start] = 0.0
                yield block if scale is None else block / scale[start:stop, None]

        quick = None
        if n > LONG or n * size**2 > _MUCH_WORK:
            halves = in_two_halves(self.rows, lambda *run: sum(block.T @ block for block in blocks(*run)))
            quick = _factor_of_moments(factor.T @ factor + sum(halves))
        for block in blocks(0, self.rows) if quick is None else ():
            factor = _triangular(np.vstack([factor, block]))
        factor = factor if quick is None else quick
        self._terms = factor[:, :count]
        self._lagged = factor[:, count:].reshape(size, lags + 1, self.width)

    def _factor(self, form: Form) -> tuple[Floats, int]:
        """Return the factor of [terms, lags 1 to order, response], and the number of terms."""
        weights = differencing_weights(form.diff)
        lagged: Any = sum(
            weight * self._lagged[:, lag : lag + form.order + 1] for lag, weight in enumerate(weights)
        )
        terms = self._terms[:, [self._names.index(name) for name in form.equation_terms().names()]]
        past = lagged[:, 1:].reshape(len(terms), -1)
        return _triangular(np.hstack([terms, past, lagged[:, 0]])), terms.shape[1]

    def log_determinants(self, form: Form) -> Floats:
        """Return log det of the residual covariance at each order up to the form's."""
        factor, count = self._factor(form)
        response = factor[:, -self.width :]
        blocks = response[count:].reshape(form.order + 1, self.width, self.width)
        squares = np.cumsum((blocks.swapaxes(1, 2) @ blocks)[::-1], axis=0)[::-1]
        # Without a floor, orders that all fit exactly would be ranked by their rounding errors.
        floor = np.diag(1e-24 * (self._lagged[:, 0] ** 2).sum(axis=0) + 1e-300)
        return np.linalg.slogdet((squares + floor) / self.rows)[1]

    def net_of_terms(self, form: Form) -> tuple[Floats, Floats]:
        """Return stand-ins for the lags and the response, with the terms regressed out."""
        factor, count = self._factor(form)
        return factor[count:, count : -self.width], factor[count:, -self.width :]

    def solve(
        self, form: Form, extra: Floats | None = None, extra_rows: float = 0.0
    ) -> tuple[Floats, Floats, Floats]:
        """Return the lag matrices, the residual covariance, and the matrices' standard errors.

        `extra` holds further rows of [lags, response], which count as `extra_rows` observations.
        """
        factor, count = self._factor(form)
        if extra is not None:
            factor = _triangular(np.vstack([factor, np.pad(extra, [(0, 0), (count, 0)])]))
        past, response = factor[count : -self.width, count : -self.width], factor[count:, -self.width :]
        lengths = np.sqrt((factor[:, count : -self.width] ** 2).sum(axis=0))
        lengths[lengths == 0] = 1.0
        inverse = np.linalg.pinv(past / lengths, 1e-12) / lengths[:, None] if form.order else past
        coefficients = inverse @ response[: len(past)]
        residual = np.vstack([response[: len(past)] - past @ coefficients, response[len(past) :]])
        cov = residual.T @ residual / (self.rows + extra_rows)
        errors = np.sqrt(np.outer((inverse**2).sum(axis=1), cov.diagonal()))
        shape = (form.order, self.width, self.width)
        return coefficients.reshape(shape).swapaxes(1, 2), cov, errors.reshape(shape).swapaxes(1, 2)


def trimmed_covariance(values: Floats, form: Form, ar: Floats, share: float, corrected: bool) -> Floats:
    """Return the covariance of the residuals without this share of their rows, the longest.

    What is left of Gaussian noise has the covariance P(χ²(s + 2) < c) / P(χ²(s) < c) times its own, where c
    cuts off the share. `corrected` undoes that.
    """
    differenced = np.diff(values, form.diff, axis=0)
    residuals = differenced[form.order :].copy()
    for lag, matrix in enumerate(ar, start=1):
        residuals -= differenced[form.order - lag : -lag] @ matrix.T
    terms = form.equation_terms().columns(len(values))[form.order + form.diff :]
    residuals -= terms @ np.linalg.lstsq(terms, residuals, rcond=None)[0]
    lengths = (np.linalg.qr(residuals)[0] ** 2).sum(axis=1)  # Mahalanobis, so that units do not matter
    kept = residuals[np.argsort(lengths, kind="stable")[: len(residuals) - round(share * len(residuals))]]
    width, dropped = values.shape[1], 1 - len(kept) / len(residuals)
    shrinkage = chdtr(width + 2, chdtri(width, dropped)) / (1 - dropped) if corrected else 1.0
    return kept.T @ kept / (len(kept) * shrinkage)
