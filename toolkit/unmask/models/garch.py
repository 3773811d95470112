"""GARCH, with the level and volatility outliers of Hotta and Tsay, "Outliers in GARCH processes"."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from unmask._checks import flag, number_between, whole_number
from unmask._compile import kernel
from unmask._typing import Floats, Ints
from unmask.data.series import LabelledSeries
from unmask.errors import InputError
from unmask.models.recursive.family import RecursiveModel, check_persistence, labels
from unmask.models.recursive.filters import lagged, propagate
from unmask.models.recursive.linearisation import Linearisation
from unmask.models.recursive.recursion import FittedPath
from unmask.models.recursive.scoring import Region
from unmask.models.setup import Setup
from unmask.problem.types import Catalogue

_LONGEST_ORDER = 100
_CORRELATION_OF_PRICES = 0.7
_MOST_ZEROS = 0.2
_BACKCAST_WEIGHTS = 0.94 ** np.arange(75)
_BACKCAST_CAP = 50  # times the median square: 4.8 standard deviations of Gaussian noise


@dataclass(frozen=True)
class GARCH(RecursiveModel):
    """Returns whose volatility clusters.

    y[t] = mu + x[t], where x[t] has the variance h[t] = omega + Σ alpha[i] x[t-i]² + Σ beta[j] h[t-j].
    A level outlier (LO) changes one return and nothing else. A volatility outlier (VO) also enters the
    recursion, and so raises the variance of the returns that follow.

    Parameters
    ----------
    p, q : int
        The number of lagged squares and of lagged variances, as in the `arch` package.
    mean : bool
        Whether there is a mean, `mu`.
    degrees_of_freedom : float, optional
        Simulate, and so calibrate, with Student's t noise, whose tails then count as normal behaviour.
        Estimates maximise the Gaussian likelihood either way.

    References
    ----------
    Galeano and Peña (2013), Finding outliers in linear and nonlinear time series, for its account of
    Hotta and Tsay.

    Examples
    --------
    >>> import unmask
    >>> process = unmask.GARCH(1, 1).with_parameters(mu=0, omega=0.05, alpha=0.15, beta=0.8)
    >>> returns = process.simulate(1000, seed=1, outliers=[unmask.Outlier(400, "LO", size=10)])
    >>> unmask.detect(returns, unmask.GARCH(1, 1)).outliers[["time", "type"]].to_numpy().tolist()
    [[400, 'LO']]
    """

    p: int = 1
    q: int = 1
    mean: bool = True
    degrees_of_freedom: float | None = None

    default_types: ClassVar[tuple[str, ...]] = ("LO", "VO")
    supported_types: ClassVar[tuple[str, ...]] = default_types

    def __post_init__(self) -> None:
        tails = self.degrees_of_freedom
        vars(self).update(
            p=whole_number("p", self.p, 1, _LONGEST_ORDER),
            q=whole_number("q", self.q, 0, _LONGEST_ORDER),
            mean=flag("mean", self.mean),
            degrees_of_freedom=None if tails is None else number_between("degrees_of_freedom", tails, 2),
        )

    def timed(self, series: LabelledSeries) -> LabelledSeries:
        return series.in_trading_time()

    @property
    def layout(self) -> dict[str, tuple[str, ...] | None]:
        groups = {"omega": None, "alpha": labels(range(1, self.p + 1)), "beta": labels(range(1, self.q + 1))}
        return {"mu": None, **groups} if self.mean else groups

    @property
    def title(self) -> str:
        return f"GARCH({self.p}, {self.q})"

    @property
    def longest_lag(self) -> int:
        return max(self.p, self.q)

    def check_values(self, setup: Setup) -> None:
        # Clipped, so that a run of wild returns does not pass for a price path.
        values = setup.series.values[:, 0]
        centred = np.clip(values, *np.quantile(values, [0.1, 0.9]))
        centred -= centred.mean()
        telling = len(values) >= 20 or values.min() > 0
        if telling and centred[1:] @ centred[:-1] > _CORRELATION_OF_PRICES * (centred @ centred):
            raise InputError(
                "GARCH models returns, but these look like prices: successive values have a correlation of "
                f"{centred[1:] @ centred[:-1] / (centred @ centred):.2f}. Pass returns, such as "
                "100 * np.log(prices).diff().dropna(), or use unmask.ARIMA for the levels."
            )

    def check_parameters(self, parameters: Floats) -> None:
        named = list(zip(self.names, parameters.tolist(), strict=True))[self.mean :]
        check_persistence(named[0], dict(named[1:]))

    def region(self, values: Floats) -> Region:
        squares = (values - np.median(values)) ** 2
        lower = [-np.inf] * self.mean + [1e-8 * np.median(squares[squares > 0])] + [0.0] * (self.p + self.q)
        return Region(np.array(lower), np.full(len(lower), np.inf), np.arange(len(lower)) > self.mean)

    def starts(self, values: Floats, disturbances: Floats) -> Floats:
        clean = values - disturbances.sum(axis=0)
        mu = clean.mean() * self.mean
        variance, rows = np.mean((clean - mu) ** 2), []
        for alpha, beta in ((0.1, 0.8), (0.03, 0.95), (0.3, 0.2)):
            weights = [alpha / self.p] * self.p + [beta / max(self.q, 1)] * self.q
            rows.append([mu] * self.mean + [variance * (1 - sum(weights)), *weights])
        return np.array(rows)

    def linearise(
        self, parameters: Floats, values: Floats, disturbances: Floats, profile: bool
    ) -> Linearisation:
        mu, omega, alpha, beta = self._split(parameters)
        n, lags, feedback = values.shape[1], np.arange(1, self.q + 1), np.ascontiguousarray(beta[:, None])
        before, shocks = self._backcast(values), values - mu - disturbances[0]
        squares = [lagged(shocks**2, lag, before) for lag in range(1, self.p + 1)]
        variances = omega + sum(alpha[:, [i]] * square for i, square in enumerate(squares))
        for lag in lags:
            variances[:, :lag] += beta[:, [lag - 1]] * before
        propagate(variances[:, None], feedback, lags)
        precision_roots = 1 / np.sqrt(variances)
        noise = (shocks - disturbances[1]) * precision_roots
        taps = np.zeros((*shocks.shape, self.p + 1))
        for i in range(self.p):
            np.multiply(shocks, -2 * alpha[:, [i]], out=taps[:, :, i + 1])

        def inputs() -> Floats:
            by_mean = [sum(lagged(taps[:, :, i], i, 0.0) for i in range(1, self.p + 1))] if self.mean else []
            by_beta = [lagged(variances, lag, before) for lag in lags.tolist()]
            return np.stack([*by_mean, np.ones_like(variances), *squares, *by_beta], axis=1)

        return Linearisation(
            deviance=n * np.log(2 * np.pi) + (np.log(variances) + noise**2).sum(axis=1),
            residuals=np.hstack([noise, (noise**2 - 1) * np.sqrt(0.5)]),
            precision_roots=precision_roots,
            weights=np.sqrt(0.5) / variances,
            feedback=feedback,
            lags=lags,
            taps=taps,
            inputs=inputs,
            mean_parameter=0 if self.mean else None,
        )

    def for_tests(self, linear: Linearisation) -> Linearisation:
        """Give the variance Student's bounded score, or a far return would make an LO of the one before."""
        if (tails := self.degrees_of_freedom) is None:
            return linear
        noise = linear.residuals[:, : linear.n]
        scores = (tails + 1) * noise**2 / (tails - 2 + noise**2) - 1
        return replace(linear, residuals=np.hstack([noise, scores * np.sqrt((tails + 3) / (2 * tails))]))

    def preferred_sizes(
        self, parameters: Floats, values: Floats, catalogue: Catalogue, outliers: Ints, sizes: Floats
    ) -> Floats:
        # The likelihood sees only the square of what an LO leaves, so that keeps the return's own sign.
        positions, kinds = catalogue.split(outliers)
        returns = values[positions] - parameters[0] * self.mean
        return np.where(kinds == catalogue.kind("LO"), returns - np.copysign(returns - sizes, returns), sizes)

    def draw(self, parameters: Floats, disturbances: Floats, rng: np.random.Generator) -> Floats:
        if tails := self.degrees_of_freedom:
            noise = rng.standard_t(tails, disturbances.shape[1:]) * np.sqrt(1 - 2 / tails)
        else:
            noise = rng.standard_normal(disturbances.shape[1:])
        variance = parameters[int(self.mean)] / (1 - parameters[self.mean + 1 :].sum())
        return self._run(parameters, noise, disturbances, variance)

    def effect(self, path: FittedPath, disturbances: Floats) -> Floats:
        noise, before = np.zeros(disturbances.shape[1:]), self._backcast(path.values[None]).item()
        noise[0, : len(path.values)] = path.innovations
        with_them, without = (
            self._run(path.parameters, noise, some, before) for some in (disturbances, 0 * disturbances)
        )
        return (with_them - without)[0]

    def notes(self, path: FittedPath) -> list[str]:
        notes, stale = super().notes(path), np.mean(path.values == 0)
        if stale > _MOST_ZEROS:
            notes.append(
                f"{stale:.0%} of the returns are exactly zero, which makes the others look large. If prices "
                "were carried over days without trade, leave those days out, or take longer returns."
            )
        return notes

    def _run(self, parameters: Floats, noise: Floats, disturbances: Floats, before: float) -> Floats:
        mu, omega, alpha, beta = (part[0] for part in self._split(parameters[None]))
        return (
            mu
            + disturbances[0]
            + _shocks(omega[0], alpha.copy(), beta.copy(), noise, disturbances[1], before)
        )

    def _split(self, parameters: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        mu, rest = parameters[:, :1] * self.mean, parameters[:, self.mean :]
        return mu, rest[:, :1], rest[:, 1 : 1 + self.p], rest[:, 1 + self.p :]

    def _backcast(self, values: Floats) -> Floats:
        """The variance before the series, as `arch` takes it, but capped so that early outliers show."""
        head, weights = values[:, : len(_BACKCAST_WEIGHTS)], _BACKCAST_WEIGHTS[: values.shape[1]]
        squares = (head - values.mean(axis=1, keepdims=True) * self.mean) ** 2
        cap = _BACKCAST_CAP * np.sort(squares, axis=1)[:, [len(weights) // 2]]
        return np.minimum(squares, np.where(cap > 0, cap, np.inf)) @ weights[:, None] / weights.sum()


@kernel
def _shocks(omega: float, alpha: Floats, beta: Floats, noise: Floats, jumps: Floats, before: float) -> Floats:
    shocks, variances = np.empty(noise.shape), np.empty(noise.shape[1])
    for series in range(len(noise)):
        for t in range(noise.shape[1]):
            variance = omega
            for i in range(len(alpha)):
                variance += alpha[i] * (shocks[series, t - 1 - i] ** 2 if t > i else before)
            for j in range(len(beta)):
                variance += beta[j] * (variances[t - 1 - j] if t > j else before)
            variances[t] = variance
            shocks[series, t] = np.sqrt(variance) * noise[series, t] + jumps[series, t]
    return shocks


def from_arch(result: Any) -> GARCH:
    """Return the model that a result of the `arch` package specifies: its orders, mean and tails.

    The parameters are estimated afresh, since any outliers have biased the result's own.

    Examples
    --------
    >>> import unmask
    >>> from arch import arch_model
    >>> returns = unmask.GARCH().with_parameters(mu=0, omega=0.1, alpha=0.1, beta=0.8).simulate(500)
    >>> from_arch(arch_model(returns[:, 0], p=2, q=1).fit(disp="off"))
    GARCH(p=2, q=1, mean=True, degrees_of_freedom=None)
    """
    if not (hasattr(result, "params") and hasattr(getattr(result, "model", None), "volatility")):
        raise InputError(
            f"Pass the fitted result of an arch model, not a {type(result).__name__}: call .fit()."
        )
    model, volatility = result.model, result.model.volatility
    mean, noise = type(model).__name__, type(model.distribution).__name__
    if type(volatility).__name__ not in ("GARCH", "ARCH") or volatility.o or volatility.power != 2:
        raise InputError(f"The arch result's volatility is {volatility.name}. Only plain GARCH is supported.")
    if mean not in ("ConstantMean", "ZeroMean"):
        raise InputError(
            f"The arch result's mean is {model.name}. Only a constant or zero mean is supported: pass its "
            "residuals as the data, with model=unmask.GARCH(mean=False)."
        )
    if noise not in ("Normal", "StudentsT"):
        raise InputError(f"The arch result's noise is {model.distribution.name}. Use dist='normal' or 't'.")
    tails = float(result.params["nu"]) if noise == "StudentsT" else None
    return GARCH(volatility.p, volatility.q, mean == "ConstantMean", tails)
