"""From a linear model's parameters to its design and its nuisance, each in its cheapest exact form."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from unmask._compile import LONG
from unmask._typing import Bools, Floats
from unmask.errors import InputError
from unmask.limits import MAX_REGRESSION, MAX_STATE
from unmask.models.dynamics import Dynamics
from unmask.models.setup import Setup
from unmask.models.terms import Terms
from unmask.problem.cells import CellNuisance, takes_cells
from unmask.problem.cycle_nuisance import CycleNuisance
from unmask.problem.linear_design import LinearDesign
from unmask.problem.nuisance import Nuisance
from unmask.problem.separate_design import SeparateDesign
from unmask.problem.trend_nuisance import TrendNuisance

_MANY_CELLS = 1_000_000


class _Profile(NamedTuple):
    """One cycle of the regressors that repeat, their places, and the other regressors in full."""

    table: Floats
    places: Bools
    others: Floats


@dataclass(frozen=True, eq=False)
class RegressionColumns:
    """The terms, the calendar and the user's regressors. The last two are `centred` if the level is free."""

    setup: Setup
    terms: Terms
    centred: bool

    @cached_property
    def count(self) -> int:
        return len(self.terms.names()) + self.setup.regressors.shape[1]

    @cached_property
    def columns(self) -> Floats:
        return self._with(self.terms)

    def _with(self, terms: Terms) -> Floats:
        others, columns = self.setup.regressors, terms.columns(self.setup.series.n, clock=self.setup.clock)
        return np.hstack([columns, others - others.mean(axis=0) * self.centred])

    @cached_property
    def profile(self) -> _Profile | None:
        """None unless it saves much."""
        terms, (n, width) = self.terms, self.setup.missing.shape
        if width > 1 or not 0 < terms.cycle < n or self.setup.clock is not None:
            return None
        rest = terms.without_cycle()
        repeats = ~np.isin(terms.names(), rest.names())
        if n * np.count_nonzero(repeats) <= _MANY_CELLS:
            return None
        places = np.pad(repeats, (0, self.count - len(repeats)))
        return _Profile(terms.columns(n, 0, terms.cycle)[:, repeats], places, self._with(rest))

    def path(self, coefficients: Floats, used: slice) -> Floats:
        """Return what these of them add to the series, (n, width)."""
        if self.profile is None:
            return self.columns[:, used] @ coefficients[used]
        (table, places, others), chosen = self.profile, np.zeros(coefficients.shape)
        chosen[used] = coefficients[used]
        return np.resize(table @ chosen[places], (len(others), 1)) + others @ chosen[~places]


def design_of(dynamics: Dynamics, setup: Setup) -> LinearDesign | SeparateDesign:
    is_large = dynamics.state_size > MAX_STATE
    # The same columns at far less cost. But a plain autoregression has a band, which engines can use.
    is_apart = dynamics.diffuse and dynamics.parts and (len(dynamics.ma) or is_large)
    if is_apart and takes_cells(setup.series.values):
        parts = [_whole_design(part, setup) for part in dynamics.parts]
        return SeparateDesign(parts, dynamics.whitener.inverse_root)
    if is_apart and is_large:
        raise InputError(
            f"The series has too many rows or gaps for a process with {dynamics.state_size:,} lags in all. "
            "Use fewer variables, or a shorter stretch."
        )
    return _whole_design(dynamics, setup)


def _whole_design(dynamics: Dynamics, setup: Setup) -> LinearDesign:
    weights = None if setup.scale is None else np.repeat(1 / setup.scale[:, None], len(dynamics.cov), axis=1)
    return LinearDesign(dynamics.whitener, setup.catalogue, setup.series.n, weights)


def nuisance_of(
    dynamics: Dynamics, design: LinearDesign | SeparateDesign, regressors: RegressionColumns
) -> Nuisance:
    """Return the unseen past and the regressors, each of which acts on each variable."""
    if isinstance(design, SeparateDesign):
        parts = zip(dynamics.parts, design.parts, strict=True)
        return CellNuisance(design, [nuisance_of(*part, regressors) for part in parts], by_regressor=True)
    setup, terms, n, width = regressors.setup, regressors.terms, design.n, design.width
    past, precision = dynamics.start_columns(n)
    if setup.scale is not None:  # the unseen past is as noisy as the first time
        past = design.weighted(past) * np.where(precision > 0, setup.scale[0], 1.0)
    if not (cells := n * width**2 * regressors.count):
        return Nuisance(design, past, precision)
    periodic = terms.trend <= 1 and not (terms.fourier or setup.regressors.size)
    periodic = periodic and setup.scale is None and setup.clock is None
    if periodic and (cells > _MANY_CELLS or (n > LONG and not terms.seasons)):
        return TrendNuisance(design, past, precision, terms.columns(n, 0, terms.seasons + 2), terms.seasons)
    if cells > MAX_REGRESSION:
        raise InputError(
            f"The length times the regressors and terms times the square of the number of variables is "
            f"{cells:,}, and may be at most {MAX_REGRESSION:,}. Use fewer of one of them."
        )
    if (profile := regressors.profile) is not None:
        others = Nuisance(design, past, precision, design.whiten(profile.others[:, None]))
        return CycleNuisance.of(others, profile.table, profile.places)
    columns = (regressors.columns[:, None, :, None] * np.eye(width)[:, None, :]).reshape(n, width, -1)
    return Nuisance(design, past, precision, design.whiten(columns))
