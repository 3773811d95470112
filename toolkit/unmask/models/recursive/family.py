"""The base class of the recursive families, and the checks of their settings."""

from typing import Any

import numpy as np

from unmask._checks import whole_number
from unmask._typing import Floats, Ints
from unmask.errors import InputError
from unmask.limits import MAX_STATE
from unmask.models.base import Fit
from unmask.models.recursive.fit import RecursiveFit
from unmask.models.recursive.process import RecursiveProcess
from unmask.models.recursive.recursion import Recursion
from unmask.models.setup import Setup
from unmask.models.suitability import check_capacity, check_estimable
from unmask.problem.types import NO_OUTLIERS


class RecursiveModel(Recursion):
    """A recursion that can be fitted, or given its parameters."""

    def with_parameters(self, **parameters: Any) -> RecursiveProcess:
        """Return this model with known parameters: it can be simulated, and is never refitted.

        Parameters
        ----------
        **parameters : float or sequence of float
            Each that the family's description names.

        Examples
        --------
        >>> import unmask
        >>> process = unmask.GARCH(1, 1).with_parameters(mu=0, omega=0.05, alpha=0.1, beta=0.85)
        >>> process.simulate(500, seed=1, outliers=[unmask.Outlier(100, "LO", size=8)]).shape
        (500, 1)
        """
        return RecursiveProcess(self, parameters)

    def process_at(self, parameters: Floats) -> RecursiveProcess:
        return RecursiveProcess(self, parameters)

    def check(self, setup: Setup) -> None:
        self.check_series(setup)
        check_estimable(setup)
        check_capacity(self.title, self.n_parameters + len(setup.known), setup.series.n - self.longest_lag, 1)

    def fit_to(
        self, setup: Setup, pattern: Ints = NO_OUTLIERS, start: Fit | None = None, choose: bool = True
    ) -> RecursiveFit:
        if not isinstance(start, RecursiveFit):
            start = RecursiveFit.without_outliers(self, setup)
        return start.revised(pattern, refit=True)

    def restore(self, setup: Setup, pattern: Ints, state: dict[str, Any]) -> RecursiveFit:
        took_heavier_tails = len(state["parameters"]) > self.n_parameters
        family = self.heavier_tailed if took_heavier_tails else self
        assert family is not None
        return RecursiveFit.restore(family, setup, pattern, state, estimated=True)


def as_lags(name: str, lags: Any) -> tuple[int, ...]:
    """Accept a list of lags, or a number for all lags up to it."""
    if lags is None:
        return ()
    if isinstance(lags, str) or not np.iterable(lags):
        return tuple(range(1, whole_number(name, lags, 0, MAX_STATE) + 1))
    listed = [whole_number(f"Each lag of {name}", lag, 1, MAX_STATE) for lag in lags]
    if len(set(listed)) < len(listed):
        raise InputError(f"{name} lists a lag twice: {listed}. List each once.")
    return tuple(sorted(listed))


def labels(lags: Any) -> tuple[str, ...]:
    return tuple(map(str, lags))


def check_persistence(level: tuple[str, float], weights: dict[str, float]) -> None:
    """Refuse a recursion for a variance or an intensity that is not positive and stationary."""
    if level[1] <= 0:
        raise InputError(f"{level[0]} must be above 0, not {level[1]:g}.")
    for name, weight in weights.items():
        if weight < 0:
            raise InputError(f"{name} must not be negative, but is {weight:g}.")
    if sum(weights.values()) >= 1:
        raise InputError(
            f"The process is not stationary: {' + '.join(weights)} is {sum(weights.values()):g}, and must be "
            "below 1."
        )
