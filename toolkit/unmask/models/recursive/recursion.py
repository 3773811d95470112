"""What a recursive family must say about itself."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from unmask._typing import Floats, Ints
from unmask._wording import counted
from unmask.errors import InputError
from unmask.models.base import KnownModel, Model
from unmask.models.recursive.linearisation import Linearisation
from unmask.models.recursive.scoring import MOST_PERSISTENCE, Region
from unmask.models.setup import Setup
from unmask.problem.types import Catalogue

BURN_IN = 200


@dataclass(frozen=True, eq=False)
class FittedPath:
    """A recursion run over one series, at estimates of its parameters and of its outliers' sizes."""

    setup: Setup
    parameters: Floats
    outliers: Ints
    sizes: Floats
    disturbances: Floats
    linear: Linearisation

    @property
    def values(self) -> Floats:
        return self.setup.series.values[:, 0]

    @property
    def innovations(self) -> Floats:
        return self.linear.residuals[0, : len(self.values)]


class Recursion(Model):
    """A model of one variable, given by a recursion.

    Methods work on a batch: `parameters` is (series, parameters), `values` is (series, n), and `disturbances`
    is what `Shapes.disturbances` returns.
    """

    default_engine: ClassVar[str] = "iterative"
    takes_variants: ClassVar[bool] = False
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
        self, parameters: Floats, values: Floats, disturbances: Floats, profile: bool
    ) -> Linearisation: ...

    @abstractmethod
    def starts(self, values: Floats, disturbances: Floats) -> Floats:
        """Return rough estimates, a row each, from one series: values (n,) and disturbances (2, n)."""

    @abstractmethod
    def draw(self, parameters: Floats, disturbances: Floats, rng: np.random.Generator) -> Floats:
        """Simulate a batch from one set of parameters. `sample` discards the first values."""

    @abstractmethod
    def effect(self, path: FittedPath, disturbances: Floats) -> Floats:
        """Return what disturbances (2, 1, length) add to the fit's clean series, also past its end."""

    @abstractmethod
    def process_at(self, parameters: Floats) -> KnownModel: ...

    @property
    def heavier_tailed(self) -> "Recursion | None":
        """A family with one more parameter, last, under whose noise this one's outliers might be ordinary."""
        return None

    def region(self, values: Floats) -> Region:
        """Return where estimates from this series may lie."""
        return Region.unbounded(self.n_parameters)

    def check_parameters(self, parameters: Floats) -> None:
        """Refuse parameters that define no process."""

    def check_values(self, setup: Setup) -> None:
        """Refuse values that the family cannot have produced."""

    def check_fit(self, path: FittedPath) -> None:
        """Refuse estimates under which nothing can be tested."""

    def concentrate(self, parameters: Floats, values: Floats, disturbances: Floats) -> Floats:
        """Put the parameters that have no derivative column at their best values."""
        return parameters

    def preferred_sizes(
        self, parameters: Floats, values: Floats, catalogue: Catalogue, outliers: Ints, sizes: Floats
    ) -> Floats:
        """Choose among sizes that have the same likelihood."""
        return sizes

    def for_tests(self, linear: Linearisation) -> Linearisation:
        """Return the linearisation with the residuals that score tests use, if not the likelihood's own."""
        return linear

    def shift_guess(self, path: FittedPath) -> tuple[int, float, Floats] | None:
        """Return a candidate, its size and parameters, for a level shift that the fit may have absorbed."""
        return None

    def extra_penalty(self, path: FittedPath) -> float:
        """Return what these estimates must gain in deviance, to be preferred to those of another pattern."""
        return 0.0

    def standard_errors(self, path: FittedPath, errors: Floats) -> Floats:
        """Fill in the errors of parameters that have no derivative column."""
        return errors

    def cleaned(self, path: FittedPath, kept: Floats) -> Floats:
        """Return the series without the fit's disturbances, bar those kept."""
        return path.values - self.effect(path, path.disturbances - kept)

    def notes(self, path: FittedPath) -> list[str]:
        """Return warnings about estimates: here, about those on the boundary."""
        region, parameters, notes = self.region(path.values), path.parameters, []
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

    def sample(
        self, parameters: Floats, disturbances: Floats, rng: np.random.Generator, burn_in: int = BURN_IN
    ) -> Floats:
        """Simulate series that start in equilibrium, (series, n). One that explodes is not finite."""
        padded = np.concatenate([np.zeros((*disturbances.shape[:2], burn_in)), disturbances], axis=2)
        return np.ascontiguousarray(self.draw(parameters, padded, rng)[:, burn_in:])

    def check_series(self, setup: Setup) -> None:
        """Refuse what neither estimated nor known parameters can take."""
        series, name = setup.series, type(self).__name__
        if series.width != 1:
            raise InputError(f"{name} takes one variable, but the data have {series.width}. Pass one column.")
        if setup.missing.any():
            raise InputError(
                f"{name} cannot take gaps, since each step of its recursion needs the values before it: "
                f"the series has {counted(setup.n_missing, 'missing value')}, the first at "
                f"{series.label(int(setup.missing.argmax()))}. {_remedy_for_gaps(setup)}"
            )
        if setup.exog.values.size:
            raise InputError(f"{name} takes no regressors. Leave out exog, or use unmask.ARIMA.")
        if series.n <= self.longest_lag:
            raise InputError(
                f"The series is too short: {counted(series.n, 'observation')}, where {self.title} looks "
                f"{self.longest_lag} back. Use shorter lags or a longer series."
            )
        self.check_values(setup)


def _remedy_for_gaps(setup: Setup) -> str:
    present = np.flatnonzero(~setup.missing[:, 0])
    if len(present) == present[-1] - present[0] + 1:
        return "They are all at the ends, as after diff(): use data.dropna()."
    return (
        "Fill them, or pass a stretch without any. If nothing happens at those times, make the labels "
        "text, so that the rows simply follow each other: data.dropna().rename(index=str)."
    )
