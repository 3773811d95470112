"""A vector ARMA model's estimates on one series."""

from typing import Any

import numpy as np
import pandas as pd

from unmask._typing import Floats, Ints
from unmask.models.dynamics import Dynamics
from unmask.models.linear import LinearFit, parameter_table
from unmask.models.process import Process
from unmask.models.setup import Setup
from unmask.models.terms import Terms


class VARMAFit(LinearFit):
    """`errors` are the standard errors of the autoregression's matrices, then of the moving average's."""

    def __init__(
        self,
        setup: Setup,
        pattern: Ints,
        dynamics: Dynamics,
        terms: Terms,
        errors: Floats,
        notes: tuple[str, ...] = (),
    ) -> None:
        super().__init__(setup, pattern, dynamics, terms, notes)
        self._errors, self._diff = errors, len(dynamics.differencing) - 1

    @property
    def process(self) -> Process:
        dynamics, mean, period = self.dynamics, self.differenced_mean(), self.setup.catalogue.period
        return Process(
            dynamics.ar,
            dynamics.ma,
            dynamics.cov,
            mean,
            diff=self._diff,
            period=period,
            inherited=self.inherited(),
        )

    @property
    def description(self) -> str:
        differences = ("", " in differences", " in second differences")[self._diff]
        logarithms = " of the logarithms" * bool(self.treatment.transform)
        orders = f"{len(self.dynamics.ar)}, {len(self.dynamics.ma)}"
        return f"VARMA({orders}){differences}{logarithms}{self.terms.describe(self.setup)}"

    @property
    def criterion(self) -> float:
        return self.deviance + self.setup.treatment_price(self._diff)

    @property
    def n_parameters(self) -> int:
        return super().n_parameters + len(self._errors) * self.design.width

    def coefficients(self) -> pd.DataFrame:
        variables, sides = self.setup.series.names, {"ar": self.dynamics.ar, "ma": self.dynamics.ma}
        sources = [""] if len(variables) == 1 else [f" of {variable}" for variable in variables]
        lags = [f"{side} {lag + 1}" for side, matrices in sides.items() for lag in range(len(matrices))]
        names = self.by_variable([lag + source for lag in lags for source in sources])
        estimates, errors = np.concatenate([*sides.values()]).swapaxes(1, 2), self._errors.swapaxes(1, 2)
        return pd.concat([super().coefficients(), parameter_table(names, estimates.ravel(), errors.ravel())])

    def state(self) -> dict[str, Any]:
        return super().state() | {"errors": self._errors.tolist()}
