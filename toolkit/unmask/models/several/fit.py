"""An ARIMA model for each variable, with correlated innovations."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtri

from unmask._compile import WIDE
from unmask._typing import Bools, Floats, Ints
from unmask.limits import MAX_REGRESSION
from unmask.models.arima.fit import ARIMAFit
from unmask.models.dynamics import Dynamics
from unmask.models.linear import LinearFit
from unmask.models.process import Process
from unmask.models.setup import Setup
from unmask.models.terms import ARIMATerms
from unmask.models.treatment.calendar import Calendar
from unmask.models.treatment.inherited import Inherited
from unmask.models.treatment.transform import Transform
from unmask.models.treatment.treatment import Treatment
from unmask.problem.cells import CellNuisance, takes_cells
from unmask.problem.nuisance import Nuisance
from unmask.problem.prior import raised_cost
from unmask.problem.problem import Problem
from unmask.problem.separate_design import SeparateDesign

_USUAL_ALPHA = 0.05
_CLIPPED = 3.0  # deviations
_ALL_BUT_ONE = 0.999  # a Process must be invertible


def _diagonal(lags: list[Floats]) -> Floats:
    matrices = np.zeros((max(map(len, lags)), len(lags), len(lags)))
    for at, weights in enumerate(lags):
        matrices[: len(weights), at, at] = weights
    return matrices


def _start(width: int) -> dict[str, Any]:
    """An equilibrium would tie all lags of all variables together, which in many is too large a matrix."""
    return {"start": "diffuse"} if width >= WIDE else {}


def _threshold_factor(part: ARIMAFit) -> float:
    """By how much all that is known of one variable's noise raises its threshold."""
    cost = float(chdtri(1, _USUAL_ALPHA / part.setup.constraints.allowed.size))
    raised = raised_cost(cost, 1, part.clean_scores.diluted(part.design.concentrations.max()))
    return max(part.rounding_inflation * raised, part.least_threshold) / cost


def _shrunk_correlation(parts: Sequence[ARIMAFit]) -> tuple[Floats, Floats, float]:
    """Return it, the columns of unit length that it comes from, and the share that went to the identity.

    The innovations are clipped, so that no one time decides it.
    """
    judged = np.column_stack([part.judged_rows() for part in parts])
    rows = np.hstack([part.innovations() for part in parts]).clip(-_CLIPPED, _CLIPPED) * judged
    rows /= np.linalg.norm(rows, axis=0)
    correlation = rows.T @ rows
    # Schäfer and Strimmer's shrinkage: the correlations' sampling variance over their mean square.
    others = correlation[np.triu_indices(len(parts), 1)]
    share = min(((1 - others**2) ** 2).sum() / judged.sum(axis=0).min() / max(others @ others, 1e-12), 1.0)
    return (1 - share) * correlation + share * np.eye(len(parts)), rows, share


class SeparateFit(LinearFit):
    """The `parts` give each variable's treatment and dynamics. Sizes and regressions are estimated jointly.

    `covariance` is that of their standardised innovations, widened where a part's threshold is raised.
    """

    parts: tuple[ARIMAFit, ...]

    def __init__(self, setup: Setup, pattern: Ints, parts: Sequence[ARIMAFit], covariance: Floats) -> None:
        self.parts, self.covariance = tuple(parts), covariance
        source = setup.source or setup
        floors = tuple(next(iter(part.treatment.transform.floors), None) for part in parts)
        series = replace(source.series, values=np.hstack([part.setup.series.values for part in parts]))
        treated = replace(setup, series=series, treatment=Treatment(Transform(floors)), source=source)
        notes = tuple(dict.fromkeys(note for part in parts for note in part.notes))
        super().__init__(treated, pattern, self._joint_dynamics(), self._joint_terms(), notes)

    @classmethod
    def of_parts(cls, setup: Setup, pattern: Ints, parts: Sequence[ARIMAFit]) -> "SeparateFit":
        correlation = _shrunk_correlation(parts)[0]
        widths = np.sqrt([_threshold_factor(part) for part in parts])
        return cls(setup, pattern, parts, correlation * np.outer(widths, widths))

    def inflation_in_new_rows(self) -> float:
        """Return the variance of a new row's score in one variable, given the others, where the fit says 1.

        Each row of the history stands for a new one, under the correlations that leave it out.
        """
        correlation, rows, share = _shrunk_correlation(self.parts)
        precision = np.linalg.inv(correlation)
        scores = rows @ precision
        left_out = scores / (1 - (1 - share) * (scores * rows).sum(axis=1, keepdims=True))
        return float(np.mean((left_out**2).sum(axis=0) / precision.diagonal()))

    def _joint_dynamics(self) -> Dynamics:
        """The same model as a VARMA with diagonal lags, whose autoregression holds the differences."""
        own = [part.dynamics for part in self.parts]
        ar = _diagonal([-np.convolve(np.append(1, -each.ar), each.differencing)[1:] for each in own])
        ma, spreads = _diagonal([each.ma.ravel() for each in own]), np.sqrt([each.cov.item() for each in own])
        return Dynamics(ar, ma, self.covariance * np.outer(spreads, spreads), np.ones(1))

    def commonly_differenced(self) -> Process:
        """In a variable that needs fewer differences, moving averages all but cancel the rest."""
        forms = [part.form for part in self.parts]
        d, seasonal_d = max(form.d for form in forms), max(form.seasonal_d for form in forms)
        averages = [np.append(1, part.dynamics.ma) for part in self.parts]
        for at, form in enumerate(forms):
            for lag in [1] * (d - form.d) + [form.period] * (seasonal_d - form.seasonal_d):
                averages[at] = np.convolve(averages[at], np.r_[1, np.zeros(lag - 1), -_ALL_BUT_ONE])
        ar = _diagonal([part.dynamics.ar.ravel() for part in self.parts])
        ma = _diagonal([weights[1:] for weights in averages])
        common = {"ar": ar, "ma": ma, "diff": d, "seasonal_diff": seasonal_d}
        drift = {"mean": np.zeros(len(forms))} if d or seasonal_d else {}
        return Process.from_settings(self.process.settings() | common | drift | _start(len(forms)))

    def _joint_terms(self) -> ARIMATerms:
        own = [part.terms for part in self.parts]
        waves = tuple(dict.fromkeys(wave for terms in own for wave in terms.fourier))
        return ARIMATerms(
            True, int(any(terms.trend for terms in own)), max(terms.seasons for terms in own), waves
        )

    @cached_property
    def design(self) -> SeparateDesign:  # type: ignore[override]
        # The symmetric root of the correlations, so that the order of the variables plays no part.
        spreads = np.sqrt(self.covariance.diagonal())
        variances, axes = np.linalg.eigh(self.covariance / spreads / spreads[:, None])
        return SeparateDesign(
            [part.design for part in self.parts], (axes / np.sqrt(variances)) @ axes.T / spreads
        )

    @cached_property
    def offset(self) -> Floats:
        return np.concatenate([part.offset for part in self.parts])

    @cached_property
    def regressors(self) -> Floats:
        """Those of each variable in turn."""
        return np.hstack([part.regressors for part in self.parts])

    def regression_path(self, used: slice = slice(None)) -> Floats:
        return self.regressors[:, used] @ self.regression_coefficients[used]

    @cached_property
    def n_regressors(self) -> int:
        return max(part.n_regressors for part in self.parts)

    @property
    def regression_coefficients(self) -> Floats:
        owners = np.repeat(np.arange(len(self.parts)), [part.n_regressors for part in self.parts])
        return self.estimate.coefficients[:, None] * (owners[:, None] == np.arange(len(self.parts)))

    @property
    def fits_in_memory(self) -> bool:
        """Without cells, each variable's regressors have a column in every variable."""
        values = self.setup.series.values
        return takes_cells(values) or values.size * self.regressors.shape[1] <= MAX_REGRESSION

    @cached_property
    def problem(self) -> Problem:
        design, own = self.design, [part.problem.nuisance for part in self.parts]
        whitened = np.hstack([part.problem.whitened for part in self.parts]) @ design.mixing.T
        if takes_cells(self.setup.series.values):
            return Problem(whitened, CellNuisance(design, own), self.setup.constraints)

        def mixed(columns: list[Floats]) -> Floats:
            rows = max(map(len, columns))
            padded = [np.pad(each, [(0, rows - len(each)), (0, 0), (0, 0)]) for each in columns]
            return np.concatenate([design.mixing[:, [at]] * each for at, each in enumerate(padded)], axis=2)

        precision = np.concatenate([each.precision[: each.n_start] for each in own])
        nuisance = Nuisance(
            design, mixed([each.start for each in own]), precision, mixed([each.regression for each in own])
        )
        return Problem(whitened, nuisance, self.setup.constraints)

    @cached_property
    def deviance(self) -> float:
        design = self.design
        observed = sum(part.n_effective for part in self.parts)
        scale = design.n * np.linalg.slogdet(self.dynamics.cov)[1] + 2 * sum(
            np.log(part.setup.scale).sum() for part in self.parts if part.setup.scale is not None
        )
        return float(
            observed * np.log(2 * np.pi) + scale + self.problem.log_determinant + self.estimate.sum_of_squares
        )

    @property
    def criterion(self) -> float:
        """The parts' criteria, less what the correlations explain."""
        spreads = np.sqrt(self.covariance.diagonal())
        shared = np.linalg.slogdet(self.covariance / spreads / spreads[:, None])[1]
        return sum(part.criterion for part in self.parts) + self.design.n * float(shared)

    @property
    def n_parameters(self) -> int:
        return round(np.mean([part.n_parameters for part in self.parts]))

    @property
    def n_effective(self) -> float:
        return float(np.mean([part.n_effective for part in self.parts]))

    def inflation(self, n_outliers: float) -> float:
        # Most outliers take a degree of freedom from one variable alone.
        return super().inflation(n_outliers / len(self.parts))

    @property
    def orders_were_chosen(self) -> bool:
        return True

    def shift_inflation(self, chosen: bool) -> float:
        # Among many stationary variables, one is nearly always differenced by chance.
        stationary = sum(part.design.persistent.any() for part in self.parts)
        return super().shift_inflation(chosen) if 2 * stationary > len(self.parts) else 1.0

    def judged_rows(self) -> Bools:
        judged = super(LinearFit, self).judged_rows()
        judged[: max(part.dynamics.n_diffuse for part in self.parts)] = False
        return judged

    @property
    def process(self) -> Process:
        own = [part.inherited() for part in self.parts]
        effects = tuple(
            dict.fromkeys(effect for part in self.parts for effect in part.treatment.calendar.effects)
        )
        calendar = Calendar(effects, self.setup.holidays)
        sizes = pd.DataFrame(0.0, calendar.names(), range(len(own)))
        for at, each in enumerate(own):
            if each and each.calendar.effects:
                sizes.loc[each.calendar.names(), at] = np.ravel(each.effect_sizes)
        transform, dynamics = self.treatment.transform, self.dynamics
        last = self.completed()[-1] + self.offset
        inherited = Inherited(
            transform,
            tuple(transform.backward(last).tolist()),
            calendar,
            tuple(map(tuple, sizes.to_numpy().tolist())),
            any(part.setup.scale is not None for part in self.parts),
            None,
            self.terms,
        )
        # A variable with a unit root starts from zero when simulated, so its mean is where it stands now.
        means = np.where(
            [part.dynamics.n_diffuse > 0 for part in self.parts],
            last,
            self.completed().mean(axis=0) + self.offset,
        )
        return Process(
            dynamics.ar,
            dynamics.ma,
            dynamics.cov,
            means,
            period=self.setup.catalogue.period,
            inherited=inherited,
            **_start(len(own)),
        )

    @property
    def description(self) -> str:
        return "ARIMA for each variable, with correlated innovations"

    def coefficients(self) -> pd.DataFrame:
        tables = zip(self.setup.series.names, (part.coefficients() for part in self.parts), strict=True)
        return pd.concat([table.rename(lambda row, name=name: f"{name}: {row}") for name, table in tables])

    def state(self) -> dict[str, Any]:
        parts = [part.state() for part in self.parts]
        return {"parts": parts, "covariance": self.covariance.tolist(), **self.support_state()}
