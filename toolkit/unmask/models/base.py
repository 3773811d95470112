"""The contract between a model family and the rest."""

import inspect
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from unmask._registry import Registry
from unmask._typing import Bools, Floats, Ints
from unmask.data.series import LabelledSeries, as_series
from unmask.errors import InputError, UnmaskWarning
from unmask.models.noise import tails
from unmask.models.setup import Setup
from unmask.models.treatment.treatment import Treatment
from unmask.problem.calibration import calibrate
from unmask.problem.estimate import Estimate
from unmask.problem.null_distribution import NullDistribution
from unmask.problem.penalty import Penalty
from unmask.problem.prior import GAUSSIAN, Mixture
from unmask.problem.problem import Problem
from unmask.problem.types import NO_OUTLIERS, Outlier

if TYPE_CHECKING:
    import pandas as pd

    from unmask.models.linear import LinearFit


class Model(ABC):
    """A family of models for the clean series: a frozen dataclass of settings."""

    default_types: ClassVar[tuple[str, ...]] = ("AO", "LS", "TC")
    supported_types: ClassVar[tuple[str, ...]] = ("AO", "LS", "TC", "IO", "RS", "SLS")
    default_engine: ClassVar[str] = "auto"
    """The engine that "auto" stands for."""
    estimated: ClassVar[bool] = True
    """Whether parameters are fitted to the data, so that outliers can bias them."""

    takes_variants: ClassVar[bool] = True
    """Whether an outlier may have an end, or a decay of its own."""

    def __init_subclass__(cls) -> None:
        if not (cls.__name__.startswith("_") or inspect.isabstract(cls)):
            MODELS.add(cls.__name__, cls)

    @property
    def autoregressive(self) -> bool:
        """Whether every fit is a finite linear autoregression."""
        return False

    @property
    def chooses(self) -> bool:
        """Whether orders or terms may be left to the data."""
        return True

    @property
    def has_priors(self) -> bool:
        """Whether outliers are judged by the probability model, and not by a penalised likelihood."""
        return False

    @property
    def searches_subsets(self) -> bool:
        """Whether an outlier may hit only some of the variables."""
        return getattr(self, "subsets", False)

    @property
    def season(self) -> int | None:
        """The period that the model was given, if any."""
        return getattr(self, "period", None)

    def timed(self, series: LabelledSeries) -> LabelledSeries:
        """Return the series on the family's own clock."""
        return series

    def check_variants(self, outliers: Iterable[Outlier]) -> None:
        for outlier in () if self.takes_variants else outliers:
            if outlier.end is not None or outlier.decay is not None:
                raise InputError(
                    f"The {outlier.type} at {outlier.time} has an end or a decay of its own, which only a "
                    "linear model such as ARIMA or VAR can take. Leave it out, or use such a model."
                )

    @abstractmethod
    def check(self, setup: Setup) -> None:
        """Refuse data that the family cannot take, naming the cause."""

    @abstractmethod
    def fit_to(
        self, setup: Setup, pattern: Ints = NO_OUTLIERS, start: "Fit | None" = None, choose: bool = True
    ) -> "Fit":
        """Estimate the parameters jointly with the sizes of the pattern and of the known outliers.

        `start` is an earlier fit to begin from. Its orders and terms are kept, unless `choose` is set.
        """

    def fit(self, data: Any, exog: Any = None) -> "KnownModel":
        """Estimate the parameters from the data as they are, with no search for outliers.

        Returns
        -------
        Process, or its like for other families
            The estimates, as a model that is never refitted.

        Examples
        --------
        >>> import unmask
        >>> unmask.VAR(6).fit(unmask.datasets.gas_furnace()).cov.round(3).tolist()
        [[0.034, -0.002], [-0.002, 0.056]]
        """
        setup = Setup.build(self.timed(as_series(data)), self.default_types, exog=exog, period=self.season)
        self.check(setup)
        fit = self.fit_to(setup)
        for doubt in (*setup.series.notes, *fit.notes):
            warnings.warn(doubt, UnmaskWarning, stacklevel=2)
        return fit.process.named(column_names(setup.series))

    def first_fit(self, setup: Setup, pattern: Ints) -> "Fit":
        """Return the fit from which a search starts, which may leave a choice until it has outliers."""
        return self.fit_to(setup, pattern)

    def choose_noise(self, fit: "Fit") -> "Fit":
        """Return the fit with the noise that it shows without its outliers; itself, if that is no news."""
        return fit

    def suspects(self, setup: Setup) -> Ints:
        """Return a pattern of values so wild that a first fit should be tried without them."""
        return NO_OUTLIERS

    def gross_errors(self, setup: Setup) -> Ints:
        """Return a pattern of values so wild that not even the model should be chosen with them."""
        return NO_OUTLIERS

    @abstractmethod
    def restore(self, setup: Setup, pattern: Ints, state: dict[str, Any]) -> "Fit":
        """Rebuild a fit from `Fit.state`, on the same series or a longer one, without estimating it."""

    def settings(self) -> dict[str, Any]:
        """Return the settings as JSON values."""
        return asdict(self)  # type: ignore[call-overload]

    @classmethod
    def from_settings(cls, settings: dict[str, Any]) -> Self:
        return cls(**settings)


class KnownModel(Model):
    """A model whose parameters are all given. It is never refitted, and can be simulated."""

    estimated: ClassVar[bool] = False

    @property
    def width(self) -> int:
        """The number of variables."""
        return 1

    def named(self, columns: tuple[str, ...]) -> Self:
        """Return the same model, remembering the columns that it was estimated from."""
        return self

    def in_order_of(self, series: LabelledSeries) -> Self:
        """Return the model with its variables in the series' order, if that has the columns remembered."""
        return self

    @abstractmethod
    def simulate(
        self, n: int, seed: int | np.random.Generator | None = 0, outliers: Any = (), decay: float = 0.7
    ) -> Floats:
        """Draw `n` observations, of shape (n, variables), with these outliers at positions from 0."""


class Fit(ABC):
    """A model's parameters on one series, and the pattern with which they were estimated."""

    null: NullDistribution | None = None
    """A bootstrap of the largest statistics of a clean series, where p-values come from one and not χ²."""
    parts: "Sequence[LinearFit]" = ()
    """The fit of each variable, where each has a model of its own."""

    def __init__(self, setup: Setup, pattern: Ints, notes: tuple[str, ...] = ()) -> None:
        self.setup, self.pattern, self.notes = setup, pattern, notes

    @property
    def as_linear(self) -> "LinearFit | None":
        """This fit, if the effects of outliers add up, so that one `problem` serves every pattern."""
        return None

    @property
    def treatment(self) -> Treatment:
        return self.setup.treatment or Treatment()

    @property
    @abstractmethod
    def problem(self) -> Problem:
        """Score and information under these parameters. A nonlinear model linearises at its pattern."""

    @property
    @abstractmethod
    def process(self) -> KnownModel:
        """The fitted parameters as a model of their own, which is never refitted."""

    @property
    @abstractmethod
    def description(self) -> str:
        """The model in a few words, such as 'VAR(6) with a mean'."""

    @property
    @abstractmethod
    def deviance(self) -> float:
        """-2 log-likelihood, with the pattern."""

    @property
    @abstractmethod
    def n_parameters(self) -> int:
        """How many coefficients were estimated for each variable, outliers and variances aside."""

    @property
    def criterion(self) -> float:
        """The deviance plus a price for the orders and terms chosen, by which fits of one model compare."""
        return self.deviance

    @abstractmethod
    def effects(self, candidates: Ints, sizes: Floats, length: int) -> Floats:
        """Return what these outliers add to the observations, (length, width), also past the series' end."""

    @abstractmethod
    def coefficients(self) -> "pd.DataFrame":
        """Return a row for each estimated parameter, with columns `estimate` and `std_error`."""

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """Return the parameters as JSON values, for `Model.restore`."""

    @abstractmethod
    def with_pattern(self, pattern: Ints) -> "Fit":
        """Return the same parameters with another pattern."""

    def release(self) -> None:  # noqa: B027
        """Free any copies of a long series that were worked out. They can be had again."""

    def __getstate__(self) -> dict[str, Any]:
        """Leave out what can be worked out again, which is most of a fit sent between processes."""
        derived = {
            name for name in vars(self) if isinstance(getattr(type(self), name, None), cached_property)
        }
        return {name: value for name, value in vars(self).items() if name not in derived}

    @cached_property
    def estimate(self) -> Estimate:
        """The sizes of the known outliers and the pattern."""
        return self.problem.estimate(self.pattern)

    def tests(self) -> tuple[Floats, Floats]:
        """Return the statistic and the p-value of each of `estimate.outliers`."""
        statistics, degrees = self.estimate.statistics, self.estimate.estimable.sum(axis=1)
        return statistics, self.p_values(self.estimate.outliers, statistics, degrees)

    @property
    def clean_scores(self) -> Mixture:
        """The distribution of a standardised innovation where there is no outlier."""
        return GAUSSIAN

    @property
    def least_threshold(self) -> float:
        """What an outlier must pass to stand out from the events that are the series' habit."""
        return 0.0

    def p_values(self, candidates: Ints, statistics: Floats, degrees: Ints) -> Floats:
        """Of single tests with these degrees of freedom."""
        if (clean := self.clean_scores) is not GAUSSIAN:
            clean = clean.diluted(self.problem.design.concentrations[self.setup.catalogue.kinds(candidates)])
        return tails.p_values(statistics, degrees, clean)

    def exact_excess(self, outlier: int, rivals: Ints, excess: Floats) -> Floats:
        """Refine `excess`, the loss of fit that `problem` gives for each rival in an outlier's place.

        It is exact already, unless the problem is a linearisation.
        """
        return excess

    @property
    def is_kept(self) -> Bools:
        """Which of `estimate.outliers` stay in the cleaned series."""
        return np.isin(self.estimate.outliers, self.setup.kept)

    def removed_effects(self) -> Floats:
        estimate, removed = self.estimate, ~self.is_kept
        return self.effects(estimate.outliers[removed], estimate.sizes[removed], self.setup.series.n)

    def cleaned(self) -> Floats:
        """Return the series without the effects of the outliers that are not kept. Gaps stay gaps."""
        return self.setup.series.values - self.removed_effects()

    @abstractmethod
    def cleaned_to_latest(self, cleaned: Floats, members: Ints) -> Floats:
        """Put the shifts among these of `estimate.outliers` back, as if they had always been there."""

    def in_reported_units(self, candidates: Ints, sizes: Floats) -> tuple[Floats, Floats]:
        """Return the sizes of outliers that are in the data as results give them, and the map's slopes."""
        return sizes, np.ones(sizes.shape)

    def percentages(self, candidates: Ints, sizes: Floats) -> Floats:
        """Return each size as a percentage of the value that its time would have had without it."""
        return np.full(sizes.shape, np.nan)

    def calendar_effects(self) -> tuple[Floats, Floats, Floats]:
        """Return their sizes as reported, standard errors and percentages, each (effects, width)."""
        none = np.empty((0, self.setup.series.width))
        return none, none, none

    def judged_rows(self) -> Bools:
        """Say which innovations show the noise: none at a gap or just after, an outlier or a barred time."""
        setup, judged = self.setup, np.ones(self.setup.series.n, bool)
        gaps = setup.constraints.gap_positions
        judged[gaps] = judged[np.minimum(gaps + 1, len(judged) - 1)] = False
        judged[setup.catalogue.positions(self.estimate.outliers)] = judged[setup.excluded] = False
        return judged

    def innovations(self) -> Floats:
        """Return standardised residuals, (n, width), that are white noise if the model fits."""
        return self.estimate.residuals

    def calibrate(self, alpha: float, seed: int) -> Penalty:
        """Return the penalty at which a clean series yields any outlier with probability alpha."""
        return calibrate(self.problem, alpha)

    def shift_inflation(self, chosen: bool) -> float:
        """The further inflation for a persistent type, if persistence was estimated or could be `chosen`."""
        return 1.0

    def inflation(self, n_outliers: float) -> float:
        """By how much estimating the parameters inflates the likelihood ratio of one more outlier."""
        return 1.0


def column_names(series: LabelledSeries) -> tuple[str, ...]:
    """Return the names by which variables are matched. An array has none."""
    return () if series.container.kind in ("array", "masked", "list") else tuple(map(str, series.names))


MODELS: Registry[Model] = Registry("model", "unmask.models")
