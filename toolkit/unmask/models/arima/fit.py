"""A seasonal ARIMA model's parameters on one series."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from unmask._typing import Floats, Ints
from unmask.models.arima import effects
from unmask.models.arima.choice import Memory
from unmask.models.arima.form import Form
from unmask.models.arima.likelihood import polynomials
from unmask.models.arima.regression import Regression
from unmask.models.dynamics import Dynamics
from unmask.models.linear import LinearFit, parameter_table
from unmask.models.process import Process
from unmask.models.setup import Setup
from unmask.problem.calibration import typical_cost


@dataclass(frozen=True, eq=False)
class Parameters:
    """All that is estimated outside the regression. The last three fields serve only the refitting."""

    form: Form
    coefficients: Floats
    variance: float
    errors: Floats | None = None
    memory: Memory = field(default_factory=dict)
    chosen: frozenset[str] = frozenset()
    edge_price: float = 0.0

    def dynamics(self) -> Dynamics:
        ar, ma = (side[1:, None, None] for side in polynomials(self.coefficients, self.form.layout))
        return Dynamics(-ar, ma, np.array([[self.variance]]), self.form.differencing)

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Parameters":
        form = Form(**state["form"] | {"waves": tuple(map(tuple, state["form"]["waves"]))})
        coefficients, errors = np.array(state["coefficients"], float), np.array(state["errors"], float)
        return cls(form, coefficients, state["variance"], errors, chosen=frozenset(state.get("chosen", ())))


class ARIMAFit(LinearFit):
    """Exact maximum-likelihood estimates."""

    def __init__(
        self, setup: Setup, pattern: Ints, parameters: Parameters, notes: tuple[str, ...] = ()
    ) -> None:
        super().__init__(setup, pattern, parameters.dynamics(), parameters.form.terms, notes)
        self.parameters, self.form = parameters, parameters.form

    @property
    def process(self) -> Process:
        dynamics, form = self.dynamics, self.form
        return Process(
            dynamics.ar,
            dynamics.ma,
            dynamics.cov,
            self.differenced_mean(),
            diff=form.d,
            seasonal_diff=form.seasonal_d,
            period=self.setup.catalogue.period,
            inherited=self.inherited(),
        )

    @property
    def description(self) -> str:
        return self.describe(self.setup)

    def describe(self, setup: Setup) -> str:
        terms = self.terms.describe(setup)
        if self.form.n_lost:
            terms = terms.replace("a trend", "a drift")
        return f"{self.form}{' of the logarithms' * bool(self.treatment.transform)}{terms}"

    @property
    def n_parameters(self) -> int:
        return super().n_parameters + sum(self.form.orders)

    @property
    def criterion(self) -> float:
        form, n = self.form, self.design.n - self.setup.n_missing
        if self.parameters.chosen & {"d", "seasonal_d"}:
            unexplained = 0
            # The charge for the lost values falls with the variance, and so would reward every outlier too.
            offset = len(self.pattern) * typical_cost(n) * form.n_lost / self.n_effective
            criterion = form.criterion(self.deviance, self.parameters.variance, n) + offset
        else:
            unexplained, criterion = form.n_lost, self.deviance + form.price(n)
        return criterion + self.parameters.edge_price + self.setup.treatment_price(unexplained)

    @property
    def orders_were_chosen(self) -> bool:
        return bool(self.parameters.chosen)

    @property
    def may_yet_difference(self) -> bool:
        return "d" in self.parameters.chosen and not self.form.n_lost

    def regression(self, with_exog: bool = True) -> Regression:
        """Return the regression on this pattern, with effects held at this fit's sizes if they are many."""
        if effects.are_few(self.setup, self.pattern, len(self.form.waves)):
            return effects.free_regression(self.setup, self.pattern, self._level_is_free, with_exog)
        first_wave = len(self.form._replace(waves=()).terms.names())
        return effects.held_regression(
            self, slice(first_wave, None if with_exog else self.calendar_rows.stop)
        )

    @cached_property
    def standard_errors(self) -> Floats:
        if self.parameters.errors is not None:
            return self.parameters.errors
        return self.regression().surface(self.form).standard_errors(self.parameters.coefficients)

    def coefficients(self) -> pd.DataFrame:
        own = parameter_table(
            self.form.coefficient_names(), self.parameters.coefficients, self.standard_errors
        )
        return pd.concat([super().coefficients(), own])

    def state(self) -> dict[str, Any]:
        return {
            "form": self.form._asdict(),
            "coefficients": self.parameters.coefficients.tolist(),
            "errors": [error if np.isfinite(error) else None for error in self.standard_errors.tolist()],
            "variance": self.parameters.variance,
            "chosen": sorted(self.parameters.chosen),
            "treatment": self.treatment.state(),
        }
