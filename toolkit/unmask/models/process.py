"""A linear process whose parameters are known."""

import copy
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np

from unmask._checks import finite_array, one_of, probability, whole_number
from unmask._typing import Floats, Ints
from unmask.data.series import LabelledSeries
from unmask.errors import InputError
from unmask.limits import MAX_LENGTH, MAX_STATE, MAX_VALUES
from unmask.models.base import Fit, KnownModel, column_names
from unmask.models.dynamics import Dynamics, are_diagonal, differencing_weights, spectral_radius
from unmask.models.linear import LinearFit
from unmask.models.linear_model import refuse_for_logarithms
from unmask.models.noise.estimation import estimate_noise
from unmask.models.noise.noise import Noise
from unmask.models.setup import Setup, as_outliers, shape_of, sizes_of, to_candidates
from unmask.models.terms import Terms
from unmask.models.treatment.inherited import Inherited
from unmask.models.treatment.transform import Transform
from unmask.models.treatment.treatment import Treatment
from unmask.problem.linear_design import LinearDesign
from unmask.problem.types import NO_OUTLIERS, Catalogue

_ROOT_ROUNDING = 1e-4  # a root of multiplicity m is computed to about 1e-16^(1/m)


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Process(KnownModel):
    """A VARMA process, possibly integrated, whose parameters are known and never refitted.

    With w the differenced series less `mean`: w[t] = Σ ar[j] w[t-1-j] + e[t] + Σ ma[j] e[t-1-j].

    Parameters
    ----------
    ar, ma : sequence of matrices
        One matrix a lag; numbers serve for one variable. If `ar` is not stationary, nothing is assumed
        about the first values.
    cov : matrix or float, optional
        The covariance of e; the identity by default. A number scales the identity.
    mean : sequence or float, optional
        The mean of the differenced series; zero by default.
    diff, seasonal_diff : int
        How often the series is differenced, at lag 1 and at lag `period`.
    period : int, optional
    start : {"stationary", "diffuse"}
        Whether the first values of w are draws from its equilibrium, or are taken as given. Choose
        "diffuse" for a series that begins far from `mean`.
    inherited : optional
        Set by `Result.process`: the logarithms, calendar, seasons and noise that were chosen. The other
        parameters are then those of the transformed series, while data and sizes stay in their own units.

    Examples
    --------
    >>> Process(ar=[0.6], cov=2.0)
    Process(ar=[0.6], cov=2.0, mean=0.0)
    >>> Process(ar=[[[0.6, 0.2], [0.2, 0.4]]]).simulate(200, seed=1).shape
    (200, 2)
    """

    ar: Floats
    ma: Floats
    cov: Floats
    mean: Floats
    diff: int
    seasonal_diff: int
    period: int | None
    start: str
    inherited: Inherited | None
    _columns: ClassVar[tuple[str, ...]] = ()  # no setting: `named` puts it on a copy

    def __init__(
        self,
        ar: Any = (),
        ma: Any = (),
        cov: Any = None,
        mean: Any = None,
        *,
        diff: int = 0,
        seasonal_diff: int = 0,
        period: int | None = None,
        start: str = "stationary",
        inherited: Any = None,
    ) -> None:
        ar, ma = _lag_matrices("ar", ar), _lag_matrices("ma", ma)
        cov = finite_array("cov", 1.0 if cov is None else cov)
        mean = finite_array("mean", 0.0 if mean is None else mean)
        width = _common_width(ar, ma, cov, mean)
        settings = {
            "ar": ar.reshape(-1, width, width),
            "ma": ma.reshape(-1, width, width),
            "cov": _covariance(cov, width),
            "mean": mean * np.ones(width),
            "diff": whole_number("diff", diff, 0, 3),
            "seasonal_diff": whole_number("seasonal_diff", seasonal_diff, 0, 2),
            "period": None if period is None else whole_number("period", period, 1),
            "start": one_of("start", start, ("stationary", "diffuse")),
            "inherited": Inherited.of(inherited),
        }
        for name, value in settings.items():
            if isinstance(value, np.ndarray):
                value.setflags(write=False)
            object.__setattr__(self, name, value)
        self._check_dynamics()

    def _check_dynamics(self) -> None:
        if self.seasonal_diff and (self.period or 1) < 2:
            raise InputError("seasonal_diff needs a period of at least 2. Pass period=12 for monthly data.")
        lags = max(len(self.ar) + self.diff + self.seasonal_diff * (self.period or 0), len(self.ma))
        are_apart = self.start == "diffuse" and are_diagonal(self.ar) and are_diagonal(self.ma)
        if lags * (1 if are_apart else self.width) > MAX_STATE:
            raise InputError(
                f"{lags} lags of {self.width} variable(s) pass the limit of {MAX_STATE:,}. Use fewer lags."
            )
        if (radius := spectral_radius(-self.ma)) >= 1 - 1e-9:
            remedy = (
                "Give the invertible form, with the sign 1 + θB."
                if radius > 1 + _ROOT_ROUNDING
                else "A unit root cancels a difference. Drop both, or write 0.999 for a coefficient of 1."
            )
            raise InputError(
                f"The process is not invertible: its moving-average part has a root of modulus "
                f"{1 / radius:.4g}, which must be above 1. {remedy}"
            )

    @property
    def width(self) -> int:
        """The number of variables."""
        return len(self.cov)

    @property
    def autoregressive(self) -> bool:
        return not self.ma.any()

    @cached_property
    def dynamics(self) -> Dynamics:
        ma = self.ma[: 0 if self.autoregressive else None]
        differencing = differencing_weights(self.diff, self.seasonal_diff, self.period)
        return Dynamics(self.ar, ma, self.cov, differencing, self.start == "diffuse")

    @property
    def variables(self) -> tuple[str | int, ...]:
        """The names by which sizes can be given: the columns that it was estimated from, or their numbers."""
        return self._columns or tuple(range(self.width))

    def named(self, columns: tuple[str, ...]) -> Self:
        named = copy.copy(self)
        object.__setattr__(named, "_columns", columns)
        return named

    def in_order_of(self, series: LabelledSeries) -> Self:
        given = column_names(series)
        if given == self._columns or sorted(given) != sorted(set(self._columns)):
            return self
        order = [self._columns.index(name) for name in given]
        moved: dict[str, Any] = {
            name: getattr(self, name)[..., order, :][..., order] for name in ("ar", "ma", "cov")
        }
        moved |= {"mean": self.mean[order], "inherited": self.inherited and self.inherited.reordered(order)}
        return self.from_settings(self.settings() | moved).named(given)

    def simulate(
        self, n: int, seed: int | np.random.Generator | None = 0, outliers: Any = (), decay: float = 0.7
    ) -> Floats:
        """Draw `n` observations, of shape (n, variables), with these outliers at positions from 0.

        The stationary part starts in equilibrium, and an integrated part from zero.
        """
        whole_number("n", n, 1, min(MAX_LENGTH, MAX_VALUES // self.width))
        values = self.dynamics.simulate(n, np.random.default_rng(seed)) + self.dynamics.mean_path(
            self.mean, n
        )
        transform = self.inherited.transform if self.inherited else Transform()
        if self.inherited and transform and len(self.dynamics.differencing) > 1:
            values += transform.forward(np.array(self.inherited.level))
        if outliers := [each.in_variables(self.variables) for each in as_outliers("outliers", outliers)]:
            for outlier in outliers:
                one_of("outlier type", outlier.type, self.supported_types)
            series = LabelledSeries.unlabelled(values)
            shapes = [shape_of(outlier, series) for outlier in outliers]
            catalogue = Catalogue.of(shapes, probability("decay", decay), self.period)
            candidates = to_candidates(outliers, series, catalogue)
            design = LinearDesign(self.dynamics.whitener, catalogue, n)
            levels = transform.backward(values[catalogue.positions(candidates)])
            values += design.effects(
                candidates, transform.size_on_own_scale(sizes_of(outliers, self.width), levels), n
            )
        return transform.backward(values)

    def check(self, setup: Setup) -> None:
        if setup.series.width != self.width:
            raise InputError(
                f"The process has {self.width} variable(s) but the data have {setup.series.width}. "
                "Time runs down the rows, with a column for each variable."
            )
        needed = self.dynamics.n_diffuse + setup.exog.values.shape[1] + 1
        if (observed := setup.series.n - int(setup.missing.all(axis=1).sum())) < needed:
            raise InputError(
                f"The series is too short: {observed} observations, where this process needs {needed}."
            )

    def fit_to(
        self, setup: Setup, pattern: Ints = NO_OUTLIERS, start: Fit | None = None, choose: bool = True
    ) -> Fit:
        if start is not None:
            return start.with_pattern(pattern)
        if (inherited := self.inherited) is None:
            return _KnownFit(self, setup, pattern)
        refuse_for_logarithms(setup.series, inherited.transform)
        fit = _KnownFit(self, setup.treated(Treatment(inherited.transform)), pattern)
        noise = estimate_noise(fit) if inherited.varying_noise else Noise()
        noise = replace(noise, tail_degrees=inherited.degrees, habit=inherited.habit)
        return fit.on(setup.treated(Treatment(inherited.transform, noise=noise)))

    def restore(self, setup: Setup, pattern: Ints, state: dict[str, Any]) -> Fit:
        return _KnownFit(self, setup.treated(Treatment.of_fit_state(state)), pattern)

    def settings(self) -> dict[str, Any]:
        settings = {field.name: np.asarray(getattr(self, field.name)).tolist() for field in fields(self)}
        del settings["inherited"]
        settings |= {"inherited": self.inherited.settings()} if self.inherited else {}
        if self.start == "stationary":  # so that earlier releases can rebuild a saved result
            del settings["start"]
        return settings

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Process) and self.settings() == other.settings()

    def __hash__(self) -> int:
        return hash(repr(self))

    def __repr__(self) -> str:
        settings = self.settings()
        if self.width == 1:
            settings |= {"ar": self.ar.ravel().tolist(), "ma": self.ma.ravel().tolist()}
            settings |= {"cov": self.cov.item(), "mean": self.mean.item()}
        settings["inherited"] = self.inherited
        shown = (f"{name}={value!r}" for name, value in settings.items() if value or name == "mean")
        return f"Process({', '.join(shown)})"


class _KnownFit(LinearFit):
    """Only the regressors' coefficients, if any, are estimated."""

    def __init__(self, process: Process, setup: Setup, pattern: Ints) -> None:
        known_mean = process.dynamics.mean_path(process.mean, setup.series.n)
        inherited, terms, notes = process.inherited, Terms(constant=False), []
        if inherited and (calendar := inherited.calendar_path(setup.series)) is not None:
            known_mean += calendar
        elif inherited:
            notes.append("The process has calendar effects, which are left out since the data have no dates.")
        if inherited and inherited.terms and setup.series.n > 2 * len(inherited.terms.names()):
            terms = inherited.terms
        elif inherited and inherited.terms:
            notes.append(
                "The data are too few to estimate the process's trend or seasons from, so they are left out. "
                "Use result.check or result.update for new observations."
            )
        super().__init__(setup, pattern, process.dynamics, terms, tuple(notes), known_mean)
        self._process = process

    @property
    def process(self) -> Process:
        return self._process

    @property
    def description(self) -> str:
        return "a known process" + self.terms.describe(self.setup)

    def shift_inflation(self, chosen: bool) -> float:
        return 1.0

    def inflation(self, n_outliers: float) -> float:
        return 1.0


def _lag_matrices(name: str, value: Any) -> Floats:
    matrices = finite_array(name, () if value is None else value)
    if matrices.size == 0:
        return np.empty(0)
    if matrices.ndim < 2 or matrices.shape[1:] == (1,):
        return matrices.reshape(-1, 1, 1)
    if matrices.ndim > 3 or matrices.shape[-1] != matrices.shape[-2]:
        raise InputError(
            f"{name} must be a list of square matrices, one a lag, not of shape {matrices.shape}."
        )
    return matrices.reshape(-1, *matrices.shape[-2:])


def _common_width(ar: Floats, ma: Floats, cov: Floats, mean: Floats) -> int:
    if mean.ndim > 1:
        raise InputError(f"mean must be one number a variable, not of shape {mean.shape}.")
    given = {"ar": ar, "ma": ma, "cov": cov, "mean": mean}
    widths = {name: array.shape[-1] for name, array in given.items() if array.ndim and array.size}
    if len(set(widths.values())) > 1:
        counts = ", ".join(f"{name} has {width}" for name, width in widths.items())
        raise InputError(f"The parameters disagree on the number of variables: {counts}.")
    return next(iter(widths.values()), 1)


def _covariance(cov: Floats, width: int) -> Floats:
    cov = cov.item() * np.eye(width) if cov.size == 1 else cov
    if cov.shape != (width, width):
        raise InputError(f"cov must be a {width} by {width} matrix, not of shape {cov.shape}.")
    if (cov.diagonal() <= 0).any():
        raise InputError("cov must have positive variances on its diagonal.")
    scale = np.sqrt(cov.diagonal())
    correlation = cov / scale / scale[:, None]
    if not np.allclose(correlation, correlation.T, atol=1e-8):
        raise InputError("cov must be symmetric.")
    if np.linalg.eigvalsh(correlation)[0] < 1e-13:
        raise InputError(
            "cov must be positive definite: no variable's noise may be a combination of the others'."
        )
    return (cov + cov.T) / 2
