"""What a recursive family must say about itself."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from unmask._checks import whole_number
from unmask._typing import Floats, Ints
from unmask.errors import InputError
from unmask.limits import MAX_STATE
from unmask.models.base import Fit, Model
from unmask.models.recursive.fit import RecursiveFit
from unmask.models.recursive.linearisation import Linearisation
from unmask.models.recursive.process import RecursiveProcess
from unmask.models.recursive.scoring import MOST_PERSISTENCE, Region
from unmask.models.setup import Setup
from unmask.models.suitability import check_capacity, check_estimable
from unmask.problem.types import NO_OUTLIERS

if TYPE_CHECKING:
    from unmask.problem.types import Catalogue

BURN_IN = 200


class _RecursiveModel(Model):
    """A model of one variable, given by a recursion.

    Methods work on a batch: `parameters` is (series, parameters), `values` is (series, n), and `shifts` is
    what `Shapes.shifts` returns.
    """

    default_engine: ClassVar[str] = "iterative"
    tests_allow_for_parameters: ClassVar[bool] = False
    """Whether score statistics are net of the parameters' columns. The family's own paper decides."""

    @property
    @abstractmethod
    def layout(self) -> dict[str, tuple[str, ...] | None]:
        """The groups of parameters in order, each with its members' labels, or None for a lone number."""

    @property
    @abstractmethod
    def title(self) -> str:
        """The model in a few words."""

    @property
    @abstractmethod
    def longest_lag(self) -> int: ...

    @abstractmethod
    def linearise(
        self, parameters: Floats, values: Floats, shifts: Floats, profile: bool
    ) -> Linearisation: ...

    @abstractmethod
    def starts(self, values: Floats, shifts: Floats) -> Floats:
        """Return rough estimates, a row each, from one series: values (n,) and shifts (2, n)."""

    @abstractmethod
    def draw(self, parameters: Floats, shifts: Floats, rng: np.random.Generator) -> Floats:
        """Simulate a batch from one set of parameters. The first `BURN_IN` values will be discarded."""

    @abstractmethod
    def response(self, fit: RecursiveFit, shifts: Floats) -> Floats:
        """Return what shifts (2, 1, length) add to the fit's clean series, also past its end."""

    def region(self, values: Floats) -> Region:
        """Return where estimates from this series may lie."""
        return Region.unbounded(self.n_parameters)

    def check_parameters(self, parameters: Floats) -> None:
        """Refuse parameters that define no process."""

    def check_values(self, setup: Setup) -> None:
        """Refuse values that the family cannot have produced."""

    def check_fit(self, fit: RecursiveFit) -> None:
        """Refuse estimates under which nothing can be tested."""

    def concentrate(self, parameters: Floats, values: Floats, shifts: Floats) -> Floats:
        """Put the parameters that have no derivative column at their best values."""
        return parameters

    def preferred_sizes(
        self, parameters: Floats, values: Floats, catalogue: "Catalogue", outliers: Ints, sizes: Floats
    ) -> Floats:
        """Choose among sizes that have the same likelihood."""
        return sizes

    def for_tests(self, linear: Linearisation) -> Linearisation:
        """Return the linearisation with the residuals that score tests use, if not the likelihood's own."""
        return linear

    def shift_guess(self, fit: RecursiveFit) -> tuple[int, float, Floats] | None:
        """Return a candidate, its size and parameters, for a level shift that the fit may have absorbed."""
        return None

    def surcharge(self, fit: RecursiveFit) -> float:
        """Return what these estimates must gain in deviance, to be preferred to those of another pattern."""
        return 0.0

    def standard_errors(self, fit: RecursiveFit, errors: Floats) -> Floats:
        """Fill in the errors of parameters that have no derivative column."""
        return errors

    def cleaned(self, fit: RecursiveFit, kept: Floats) -> Floats:
        """Return the series without the fit's shifts, bar those kept."""
        return fit.values - self.response(fit, fit.shifts - kept)

    def doubts(self, fit: RecursiveFit) -> list[str]:
        """Return warnings about estimates: here, about those on the boundary."""
        region, parameters, notes = self.region(fit.values), fit.parameters, []
        if (on_bound := region.on_bound(parameters)).any():
            names = [f"{self.names[at]} = {parameters[at]:.3g}" for at in np.flatnonzero(on_bound)]
            notes.append(
                f"The {self.title} fit is on the boundary of its parameters: {', '.join(names)}. The data "
                "do not support that part of the model, and its standard errors do not hold. Simplify it."
            )
        if parameters @ region.summed > MOST_PERSISTENCE - 1e-6:
            names = [self.names[at] for at in np.flatnonzero(region.summed)]
            notes.append(
                f"The {self.title} fit is on the boundary of stationarity: {' + '.join(names)} reaches 1. A "
                "trend or a lasting change may be the cause; try the stretches on either side of it apart."
            )
        return notes

    @property
    def names(self) -> list[str]:
        return [
            group if labels is None else f"{group}[{label}]"
            for group, labels in self.layout.items()
            for label in ([""] if labels is None else labels)
        ]

    @property
    def n_parameters(self) -> int:
        return sum(1 if labels is None else len(labels) for labels in self.layout.values())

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

    def sample(self, parameters: Floats, shifts: Floats, rng: np.random.Generator) -> Floats:
        """Simulate series that start in equilibrium, (series, n). One that explodes is not finite."""
        padded = np.concatenate([np.zeros((*shifts.shape[:2], BURN_IN)), shifts], axis=2)
        return np.ascontiguousarray(self.draw(parameters, padded, rng)[:, BURN_IN:])

    def check_series(self, setup: Setup) -> None:
        """Refuse what neither estimated nor known parameters can take."""
        series, name = setup.series, type(self).__name__
        if series.width != 1:
            raise InputError(f"{name} takes one variable, but the data have {series.width}. Pass one column.")
        if setup.missing.any():
            raise InputError(
                f"{name} cannot take gaps, since each step of its recursion needs the values before it: "
                f"{np.count_nonzero(setup.missing)} value(s) are missing, the first at "
                f"{series.label(int(setup.missing.argmax()))}. {_remedy_for_gaps(setup)}"
            )
        if setup.exog.values.size:
            raise InputError(f"{name} takes no regressors. Leave out exog, or use unmask.ARIMA.")
        if series.n <= self.longest_lag:
            raise InputError(
                f"The series is too short: {series.n} observation(s), where {self.title} looks "
                f"{self.longest_lag} back. Use shorter lags or a longer series."
            )
        self.check_values(setup)

    def check(self, setup: Setup) -> None:
        self.check_series(setup)
        check_estimable(setup)
        check_capacity(self.title, self.n_parameters + len(setup.known), setup.series.n - self.longest_lag, 1)

    def fit_to(
        self, setup: Setup, pattern: Ints = NO_OUTLIERS, start: Fit | None = None, choose: bool = True
    ) -> RecursiveFit:
        if not isinstance(start, RecursiveFit):
            start = RecursiveFit.first(self, setup)
        return start.revised(pattern, refit=True)

    def restore(self, setup: Setup, pattern: Ints, state: dict[str, Any]) -> RecursiveFit:
        return RecursiveFit.restore(self, setup, pattern, state, estimated=True)


RecursiveModel = _RecursiveModel  # the underscore keeps a base class out of the list of families


def _remedy_for_gaps(setup: Setup) -> str:
    present = np.flatnonzero(~setup.missing[:, 0])
    if len(present) == present[-1] - present[0] + 1:
        return "They are all at the ends, as after diff(): use data.dropna()."
    return (
        "Fill them, or pass a stretch without any. If nothing happens at those times, make the labels "
        "text, so that the rows simply follow each other: data.dropna().rename(index=str)."
    )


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
