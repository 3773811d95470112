"""A vector autoregression's estimates on one series."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtri

from unmask._compile import WIDE
from unmask._typing import Floats, Ints
from unmask.models.dynamics import Dynamics
from unmask.models.lag_regression import Form
from unmask.models.linear import LinearFit, parameter_table
from unmask.models.process import Process
from unmask.models.setup import Setup
from unmask.models.shrinkage import Shrinkage
from unmask.models.terms import Terms
from unmask.models.var_choice import TERM_LEVEL, form_prices

_SETTLED = 0.1  # of the deviance


class VARFit(LinearFit):
    """The lags are conditional least-squares estimates; the likelihood and the outliers' tests are exact."""

    def __init__(
        self,
        setup: Setup,
        pattern: Ints,
        dynamics: Dynamics,
        terms: Terms,
        errors: Floats,
        criterion: str,
        order_is_chosen: bool,
        notes: tuple[str, ...] = (),
        shrinkage: Shrinkage | None = None,
    ) -> None:
        super().__init__(setup, pattern, dynamics, terms, notes)
        self.form = Form(len(dynamics.ar), len(dynamics.differencing) - 1, terms)
        self._errors, self.shrinkage = errors, shrinkage
        self._criterion, self._order_is_chosen = criterion, order_is_chosen

    @property
    def process(self) -> Process:
        ar, cov, period = self.dynamics.ar, self.dynamics.cov, self.setup.catalogue.period
        return Process(
            ar,
            cov=cov,
            mean=self.differenced_mean(),
            diff=self.form.diff,
            period=period,
            inherited=self.inherited(),
        )

    @property
    def description(self) -> str:
        differences = ("", " in differences", " in second differences")[self.form.diff]
        logarithms = " of the logarithms" * bool(self.treatment.transform)
        name = "Shrunk " * bool(self.shrinkage) + ("VAR" if self.design.width > 1 else "AR")
        return f"{name}({self.form.order}){differences}{logarithms}{self.terms.describe(self.setup)}"

    @property
    def n_parameters(self) -> int:
        # Under shrinkage, the prior's rows pay for all lags but a variable's own.
        return super().n_parameters + self.form.order * (1 if self.shrinkage else self.design.width)

    @property
    def n_effective(self) -> float:
        return super().n_effective + (self.shrinkage.rows if self.shrinkage else 0)

    @property
    def criterion(self) -> float:
        if self.shrinkage:
            return self.deviance + self.shrinkage.price + self.setup.treatment_price()
        price = form_prices(self._criterion, self.form, self.design.n, self.design.width)[-1]
        # Differencing leaves the first values unexplained; charge for them as for draws of the noise.
        first_values = np.linalg.slogdet(2 * np.pi * np.exp(1) * self.dynamics.cov)[1]
        return float(self.deviance + price + self.form.diff * first_values + self.setup.treatment_price())

    def inflation(self, n_outliers: float) -> float:
        # Choosing the order costs about what one more lag does, unless a lag is too dear for any doubt.
        chosen = self._order_is_chosen and self.design.width < WIDE
        return super().inflation(n_outliers) * (1 + chosen * self.design.width / self.n_effective)

    def agrees_with(self, previous: "VARFit") -> bool:
        """Whether one more round would change the deviance by next to nothing."""
        if self.setup.regressors.size or len(self.setup.constraints.gap_positions):
            return previous.form == self.form and abs(previous.deviance - self.deviance) < _SETTLED
        moved = self.estimate.sizes - previous.estimate.sizes
        return bool(self.estimate.weigh(moved).sum() < 2 * _SETTLED)

    def trend_is_idle(self) -> bool:
        """Whether shifts could take the trend's place, which a series already cleaned of them cannot show."""
        if not (
            self.terms.trend
            and self.design.persistent[self.setup.catalogue.kinds(self.estimate.outliers)].any()
        ):
            return False
        row, width = int(self.terms.constant), self.design.width
        ratios = self.regression_coefficients[row] / self.estimate.coefficient_errors.reshape(-1, width)[row]
        return bool(ratios @ ratios < chdtri(width, TERM_LEVEL))

    def autoregressive_part(self) -> Floats:
        """Return the series less regressors and outliers. IOs stay, since they follow the dynamics."""
        values, count = self.completed(keep="IO"), self.setup.regressors.shape[1]
        if count:
            values -= self.regressors[:, -count:] @ self.regression_coefficients[-count:]
        return values

    def gap_uncertainty(self, lags: int) -> Floats:
        """Return the EM algorithm's addition to the moments of [y(t), ..., y(t - lags)].

        The outliers' sizes are held. One that acts inside a gap is barely known there, and its variance
        would pass for noise and grow with every round.
        """
        times, width, system = (
            self.setup.constraints.gap_positions,
            self.design.width,
            self.problem.gap_system,
        )
        moments = np.zeros((lags + 1, width, lags + 1, width))
        for apart in range(min(lags + 1, int(self.design.reach[self.setup.catalogue.kind("AO")]))):
            later = np.flatnonzero(np.isin(times - apart, times))
            earlier = np.searchsorted(times, times[later] - apart)
            blocks = system.covariance(system.columns[later][:, :, None], system.columns[earlier][:, None, :])
            for lag in range(lags + 1 - apart):
                total = blocks[(times[later] + lag >= lags) & (times[later] + lag < self.design.n)].sum(
                    axis=0
                )
                moments[lag, :, lag + apart], moments[lag + apart, :, lag] = total, total.T
        return moments.reshape((lags + 1) * width, -1)

    def coefficients(self) -> pd.DataFrame:
        variables = self.setup.series.names
        sources = [""] if len(variables) == 1 else [f" of {variable}" for variable in variables]
        names = [f"lag {lag}{source}" for lag in range(1, self.form.order + 1) for source in sources]
        estimates, errors = self.dynamics.ar.swapaxes(1, 2).ravel(), self._errors.swapaxes(1, 2).ravel()
        return pd.concat(
            [super().coefficients(), parameter_table(self.by_variable(names), estimates, errors)]
        )

    def state(self) -> dict[str, Any]:
        shrinkage = {"shrinkage": asdict(self.shrinkage)} if self.shrinkage else {}
        return super().state() | {"errors": self._errors.tolist()} | shrinkage
