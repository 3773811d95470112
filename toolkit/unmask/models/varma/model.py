"""The settings of a vector ARMA model, and how it is estimated beside the outliers."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from unmask._checks import flag, whole_number
from unmask._typing import Floats, Ints
from unmask.errors import InputError
from unmask.models.arima.likelihood import LARGEST_MA_ROOT
from unmask.models.dynamics import Dynamics, spectral_radius
from unmask.models.invertibility import damped, invertible_form
from unmask.models.linear import LinearFit, restore_linear
from unmask.models.linear_model import LinearModel
from unmask.models.setup import Setup
from unmask.models.suitability import check_capacity, check_noise
from unmask.models.var import VAR
from unmask.models.varma.fit import VARMAFit
from unmask.models.varma.likelihood import Likelihood

_MOST_COEFFICIENTS = 400  # each costs a pass of the filter for every step of every refit
_MOST_ROUNDS, _CONVERGED = 25, 0.02  # in deviance
_LARGEST_STARTING_ROOT = 0.98
_FLAT = (
    "The VARMA fit did not converge. Its two polynomials probably cancel in part, which leaves the "
    "coefficients undetermined but the outliers' tests sound. Lower p or q, or use unmask.VAR."
)


@dataclass(frozen=True)
class VARMA(LinearModel):
    """A vector autoregression with a moving average, by exact maximum likelihood.

    With w the differenced series less its mean and terms: w[t] = Σ ar[j] w[t-1-j] + e[t] + Σ ma[j] e[t-1-j].
    Its orders and terms are never chosen from the data.

    Parameters
    ----------
    p, q : int
        The orders of the autoregression and of the moving average.
    diff : int
        How often every variable is differenced.
    trend : bool
        A linear trend, which under one difference is a drift.
    seasonal : bool
        A mean for each season.
    period : int, optional
        By default the one that the index implies.
    transform, calendar, noise
        As in `VAR`.

    References
    ----------
    Yarmohammadi and Rahimpoor (2022), Identification of outliers in time series with VARMA models using
    genetic algorithm.

    Examples
    --------
    >>> import unmask
    >>> process = unmask.Process(ar=[[[0.6, 0.2], [0.2, 0.4]]], ma=[[[0.7, -0.2], [0.1, 0.4]]])
    >>> values = process.simulate(200, seed=1, outliers=[unmask.Outlier(80, "AO", [4, -4])])
    >>> unmask.detect(values, unmask.VARMA(1, 1)).outliers["time"].tolist()
    [80]
    """

    p: int = 1
    q: int = 1
    diff: int = 0
    trend: bool = False
    seasonal: bool = False
    period: int | None = None
    transform: str | None = field(default=None, kw_only=True)
    calendar: Any = field(default=None, kw_only=True)
    noise: Any = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        self.check_treatment_options()
        vars(self).update(
            p=whole_number("p", self.p, 0, _MOST_COEFFICIENTS),
            q=whole_number("q", self.q, 0, _MOST_COEFFICIENTS),
            diff=whole_number("diff", self.diff, 0, 2),
            trend=flag("trend", self.trend),
            seasonal=flag("seasonal", self.seasonal),
        )
        vars(self).update(period=self._autoregression(0).period)

    @property
    def autoregressive(self) -> bool:
        return self.q == 0

    @property
    def chooses(self) -> bool:
        return self.chooses_treatment

    def _autoregression(self, order: int) -> VAR:
        terms = {"trend": self.trend, "seasonal": self.seasonal}
        return VAR(order, diff=self.diff, period=self.period, shrink=False, **terms)  # type: ignore[arg-type]

    def check(self, setup: Setup) -> None:
        self._autoregression(0).check(setup)
        width, lags, name = setup.series.width, self.p + self.q, f"VARMA({self.p}, {self.q})"
        if lags * width**2 > _MOST_COEFFICIENTS:
            raise InputError(
                f"{name} has {lags * width**2:,} coefficients for {width} variable(s), and the limit is "
                f"{_MOST_COEFFICIENTS}. Use lower orders, fewer variables, or unmask.VAR."
            )
        # Differences lose the value after a gap too.
        rows = np.isfinite(np.diff(setup.series.values, self.diff, axis=0)).sum(axis=0).min()
        terms = 1 + self.trend + self.seasonal * ((setup.catalogue.period or 1) - 1) + len(setup.exog.names)
        check_capacity(name, lags * width + terms, rows - lags - len(setup.known), width)

    def fit_treated(self, setup: Setup, pattern: Ints, start: Any, choose: bool) -> LinearFit:
        """Alternate maximum likelihood for the dynamics with GLS for the terms, regressors and outliers."""
        if isinstance(start, VARMAFit):
            fit: LinearFit = start.on(setup).with_pattern(pattern)
        else:
            fit = self._long_autoregression(setup, pattern)
        for round_ in range(_MOST_ROUNDS):
            previous, fit = fit, self._step(fit, afresh=round_ == 0 and (choose or start is None))
            if isinstance(previous, VARMAFit) and (
                fit.notes or previous.deviance - fit.deviance < _CONVERGED
            ):
                break
        return fit

    def _long_autoregression(self, setup: Setup, pattern: Ints) -> LinearFit:
        """Its residuals stand in for the innovations. Hannan and Rissanen's order grows as log n."""
        n, width = setup.series.values.shape
        order = max(min(int(np.log(n)) + self.p, n // (4 * width)), self.p + self.q) if self.q else self.p
        fit = self._autoregression(order).fit_to(setup, pattern)
        assert isinstance(fit, LinearFit)
        return fit

    def _step(self, fit: LinearFit, afresh: bool) -> VARMAFit:
        setup, estimate, dynamics = fit.setup, fit.estimate, fit.dynamics
        # An IO follows the dynamics, so it stays in the series, as a known part of its innovation.
        noise = fit.noise_series(keep="IO")
        positions, kinds = setup.catalogue.split(estimate.outliers)
        shocks, is_io = np.zeros(noise.shape), kinds == setup.catalogue.kind("IO")
        shocks[positions[is_io]] = estimate.sizes[is_io]
        values = np.diff(np.where(setup.missing, np.nan, noise), self.diff, axis=0)
        units = np.sqrt(dynamics.cov.diagonal())
        likelihood = Likelihood(self.p, self.q, values, shocks[self.diff :], units)

        starts = [(dynamics.ar, dynamics.ma, dynamics.cov)] if isinstance(fit, VARMAFit) else []
        starts += self._regression_starts(fit, units) if afresh else []
        point, errors, converged = likelihood.maximise(np.array([likelihood.point(*one) for one in starts]))
        ar, ma, cov = likelihood.parameters(point)
        check_noise(setup, fit.pattern, cov, np.nanmean(np.abs(values), axis=0))
        fitted = Dynamics(ar, *invertible_form(ma, cov, LARGEST_MA_ROOT), dynamics.differencing)
        notes = () if converged else (_FLAT,)
        if (
            setup.scale is not None
        ):  # the lags are consistent without the scale, but the covariance is relative to it
            unscaled = VARMAFit(setup, fit.pattern, fitted, fit.terms, errors)
            innovations = unscaled.innovations()[unscaled.judged_rows()] @ fitted.whitener.root.T
            fitted = replace(fitted, cov=innovations.T @ innovations / len(innovations))
        return VARMAFit(setup, fit.pattern, fitted, fit.terms, errors, notes)

    def _regression_starts(self, fit: LinearFit, units: Floats) -> list[tuple[Floats, Floats, Floats]]:
        """Regress the series on its past and the fit's past innovations, and on its past alone."""
        width, first = len(units), max(self.p, self.q)
        noise = np.diff(fit.noise_series(), self.diff, axis=0)
        innovations = fit.innovations()[self.diff :] @ fit.dynamics.whitener.root.T
        lagged = [noise[first - lag : -lag] / units for lag in range(1, self.p + 1)]
        lagged += [innovations[first - lag : -lag] / units for lag in range(1, self.q + 1)]
        starts = []
        for count in sorted({self.p + self.q, self.p}):
            lags = np.zeros((len(lagged), width, width))
            past = np.hstack([noise[first:, :0], *lagged[:count]])
            weights = np.linalg.lstsq(past, noise[first:], rcond=None)[0]
            lags[:count] = weights.reshape(count, width, width).swapaxes(1, 2) / units
            ar, ma = lags[: self.p], lags[self.p :]
            stable = damped(ar, spectral_radius(ar), _LARGEST_STARTING_ROOT)
            starts.append((stable, *invertible_form(ma, fit.dynamics.cov, _LARGEST_STARTING_ROOT)))
        return starts

    def restore_treated(self, setup: Setup, pattern: Ints, state: dict[str, Any]) -> LinearFit:
        dynamics, terms = restore_linear(state)
        return VARMAFit(
            setup, pattern, dynamics, terms, np.reshape(state["errors"], (-1, *dynamics.cov.shape))
        )
