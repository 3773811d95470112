"""INGARCH, with the outliers of Fokianos and Fried, "Interventions in INGARCH processes"."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from scipy.signal import lfilter
from scipy.special import xlogy

from unmask._checks import flag
from unmask._compile import kernel
from unmask._typing import Floats, Ints
from unmask.errors import InputError
from unmask.models.counts import (
    LEAST_DISPERSION,
    best_dispersion,
    dispersion_error,
    negative_binomial_deviance,
    poisson_deviance,
)
from unmask.models.recursive.family import RecursiveModel, as_lags, check_persistence, labels
from unmask.models.recursive.filters import lagged, propagate
from unmask.models.recursive.linearisation import Linearisation
from unmask.models.recursive.recursion import FittedPath
from unmask.models.recursive.scoring import Region
from unmask.models.setup import Setup

_LEAST_INTENSITY = 1e-6  # where a negative outlier would take it lower
_LARGEST_COUNT = 1e12
_OBVIOUS_STEP = 50.0  # a likelihood ratio
_LASTING_SHARE = 0.25  # of the series
_NEAR_UNIT_ROOT_PENALTY = 10.0  # two spare parameters gain more than this under 1% of the time


@dataclass(frozen=True)
class INGARCH(RecursiveModel):
    """Counts that are Poisson, or negative binomial, given their past.

    The mean is m[t] = intercept + Σ past_obs[i] y[t-i] + Σ past_mean[j] m[t-j]. An outlier adds to m once
    (a spike, SO), with a decay (a transient shift, TS) or for good (a level shift, LS), and the recursion
    carries it on.

    Parameters
    ----------
    past_obs, past_mean : sequence of int, or int
        The lags of the counts and of the mean. A number stands for all lags up to it.
    overdispersed : bool, optional
        Whether the counts are negative binomial, with the variance m + dispersion · m². By default they are
        Poisson, unless `detect` finds that this would make outliers of ordinary counts.

    References
    ----------
    Galeano and Peña (2013), Finding outliers in linear and nonlinear time series, for its account of
    Fokianos and Fried.

    Examples
    --------
    >>> import unmask
    >>> process = unmask.INGARCH().with_parameters(intercept=2, past_obs=0.4, past_mean=0.2)
    >>> counts = process.simulate(200, seed=1, outliers=[unmask.Outlier(80, "SO", size=30)])
    >>> unmask.detect(counts, unmask.INGARCH()).outliers[["time", "type"]].to_numpy().tolist()
    [[80, 'SO']]
    """

    past_obs: Any = (1,)
    past_mean: Any = (1,)
    overdispersed: bool | None = None

    default_types: ClassVar[tuple[str, ...]] = ("SO", "TS", "LS")
    supported_types: ClassVar[tuple[str, ...]] = default_types
    tests_allow_for_parameters: ClassVar[bool] = True

    def __post_init__(self) -> None:
        vars(self).update({name: as_lags(name, getattr(self, name)) for name in ("past_obs", "past_mean")})
        if self.overdispersed is not None:
            vars(self).update(overdispersed=flag("overdispersed", self.overdispersed))
        if self.past_mean and not self.past_obs:
            raise InputError(
                "Without past_obs the mean never moves, so past_mean cannot be estimated. For independent "
                "counts, pass past_mean=[] as well."
            )

    @property
    def layout(self) -> dict[str, tuple[str, ...] | None]:
        groups = {"intercept": None, "past_obs": labels(self.past_obs), "past_mean": labels(self.past_mean)}
        return groups | {"dispersion": None} if self.overdispersed else groups

    @property
    def title(self) -> str:
        name = "Negative binomial INGARCH" if self.overdispersed else "INGARCH"
        return f"{name}(past_obs={list(self.past_obs)}, past_mean={list(self.past_mean)})"

    @property
    def heavier_tailed(self) -> "INGARCH | None":
        return replace(self, overdispersed=True) if self.overdispersed is None else None

    @property
    def _weights(self) -> slice:
        """The place of `past_obs` and `past_mean` among the parameters."""
        return slice(1, 1 + len(self.past_obs) + len(self.past_mean))

    @property
    def longest_lag(self) -> int:
        return max(self.past_obs + self.past_mean, default=0)

    def check_values(self, setup: Setup) -> None:
        values = setup.series.values[:, 0]
        for wrong, cause in (
            (values < 0, "is negative"),
            (values != np.rint(values), "is not a whole number"),
            (values > _LARGEST_COUNT, f"is above {_LARGEST_COUNT:g}"),
        ):
            if wrong.any():
                first = int(wrong.argmax())
                raise InputError(
                    f"INGARCH models counts, but the value at {setup.series.label(first)}, "
                    f"{values[first]:.15g}, {cause}. Pass the raw counts, not rates or differences, or use "
                    "unmask.ARIMA."
                )

    def check_parameters(self, parameters: Floats) -> None:
        named = list(zip(self.names, parameters.tolist(), strict=True))
        check_persistence(named[0], dict(named[self._weights]))
        if self.overdispersed and parameters[-1] < LEAST_DISPERSION / 2:
            raise InputError(
                f"dispersion must be at least {LEAST_DISPERSION:g}, not {parameters[-1]:g}. For Poisson "
                "counts, leave out both it and overdispersed."
            )

    def region(self, values: Floats) -> Region:
        summed = np.zeros(self.n_parameters, bool)
        summed[self._weights] = True
        lower = [_LEAST_INTENSITY, *np.zeros(summed.sum()), *[LEAST_DISPERSION] * bool(self.overdispersed)]
        return Region(np.array(lower), np.full(len(summed), np.inf), summed)

    def starts(self, values: Floats, disturbances: Floats) -> Floats:
        level, rows = max(np.mean(values - disturbances[0]), 0.01), []
        for on_counts, on_means in ((0.3, 0.3), (0.15, 0.8), (0.6, 0.05)):
            weights = [on_counts / len(self.past_obs) for _ in self.past_obs]
            weights += [on_means / len(self.past_mean) for _ in self.past_mean]
            rows.append([level * (1 - sum(weights)), *weights, *[1 / level] * bool(self.overdispersed)])
        return np.array(rows)

    def linearise(
        self, parameters: Floats, values: Floats, disturbances: Floats, profile: bool
    ) -> Linearisation:
        means, counts, level = self._means(parameters, values, disturbances)
        weights, lags = parameters[:, self._weights], np.array(self.past_mean, np.int64)
        slack = 1 - weights.sum(axis=1, keepdims=True)
        intensities = np.maximum(means, _LEAST_INTENSITY)
        if self.overdispersed:
            dispersion = parameters[:, -1:]
            dispersion = best_dispersion(values, intensities, dispersion) if profile else dispersion
            deviance = negative_binomial_deviance(values, intensities, dispersion)
        else:
            dispersion, deviance = np.zeros(1), poisson_deviance(values, intensities)
        precision_roots = 1 / np.sqrt(intensities * (1 + dispersion * intensities))

        def inputs() -> Floats:
            stacked = np.stack(
                [np.ones_like(means), *counts, *(lagged(means, j, level) for j in lags)], axis=1
            )
            by_level = np.hstack([1 / slack, np.broadcast_to(level / slack, weights.shape)])
            for i, lag in enumerate(self.past_obs + self.past_mean):
                stacked[:, :, :lag] += (weights[:, [i]] * by_level)[:, :, None]
            # The dispersion is orthogonal to the mean, and is profiled out.
            return np.pad(stacked, [(0, 0), (0, 1), (0, 0)]) if self.overdispersed else stacked

        return Linearisation(
            deviance=deviance,
            residuals=(values - intensities) * precision_roots,
            precision_roots=precision_roots,
            weights=precision_roots,
            feedback=np.ascontiguousarray(weights[:, None, len(counts) :]),
            lags=lags,
            taps=np.ones((len(values), 1, 1)),
            inputs=inputs,
        )

    def concentrate(self, parameters: Floats, values: Floats, disturbances: Floats) -> Floats:
        if self.overdispersed:
            intensities = self._intensities(parameters, values, disturbances)
            parameters[:, -1:] = best_dispersion(values, intensities, parameters[:, -1:])
        return parameters

    def standard_errors(self, path: FittedPath, errors: Floats) -> Floats:
        if not self.overdispersed:
            return errors
        intensities = self._intensities(path.parameters[None], path.values[None], path.disturbances)[0]
        return np.append(errors[:-1], dispersion_error(path.values, intensities, path.parameters[-1]))

    def _means(
        self, parameters: Floats, values: Floats, disturbances: Floats
    ) -> tuple[Floats, list[Floats], Floats]:
        """Return the conditional means, the lagged counts, and the stationary mean."""
        # Counts and means before the series are the stationary mean, as in R's tscount.
        weights, lags = parameters[:, self._weights], np.array(self.past_mean, np.int64)
        level = parameters[:, :1] / (1 - weights.sum(axis=1, keepdims=True))
        counts = [lagged(values, lag, level) for lag in self.past_obs]
        means = (
            parameters[:, :1] + disturbances[0] + sum(weights[:, [i]] * past for i, past in enumerate(counts))
        )
        feedback = np.ascontiguousarray(weights[:, None, len(counts) :])
        for j, lag in enumerate(lags):
            means[:, :lag] += feedback[:, :, j] * level
        propagate(means[:, None], feedback, lags)
        return means, counts, level

    def _intensities(self, parameters: Floats, values: Floats, disturbances: Floats) -> Floats:
        return np.maximum(self._means(parameters, values, disturbances)[0], _LEAST_INTENSITY)

    def shift_guess(self, path: FittedPath) -> tuple[int, float, Floats] | None:
        """Take the best single step in the mean, were the cleaned counts independent."""
        catalogue, counts = path.setup.catalogue, self.cleaned(path, 0 * path.disturbances)
        if "LS" not in path.setup.types:
            return None
        sums, lengths = counts.cumsum()[:-1], np.arange(1, len(counts))
        before, after = sums / lengths, (counts.sum() - sums) / lengths[::-1]
        ratios = 2 * (
            xlogy(sums, before) + xlogy(counts.sum() - sums, after) - xlogy(counts.sum(), counts.mean())
        )
        free = path.setup.constraints.allowed[:, catalogue.kind("LS")].copy()
        free[catalogue.positions(path.outliers)] = False
        best = int((ratios * free[1:]).argmax())
        if not free[best + 1] or ratios[best] < _OBVIOUS_STEP:
            return None
        weights = np.full(self._weights.stop - 1, 0.2 / self._weights.stop)
        intercept, size = np.array([before[best], after[best] - before[best]]) * (1 - weights.sum())
        parameters = np.array([max(intercept, 0.01), *weights, *path.parameters[self._weights.stop :]])
        return catalogue.candidate(best + 1, "LS"), size, parameters

    def extra_penalty(self, path: FittedPath) -> float:
        """Near a unit root a spike imitates a level shift, and leaves spare parameters to fit noise."""
        memory = 1 / (1 - path.parameters[self._weights].sum())
        return _NEAR_UNIT_ROOT_PENALTY if memory > _LASTING_SHARE * len(path.values) else 0.0

    def draw(self, parameters: Floats, disturbances: Floats, rng: np.random.Generator) -> Floats:
        lags = np.array(self.past_obs + self.past_mean, np.int64)
        return _counts(parameters, lags, len(self.past_obs), disturbances[0], np.empty((2, 0)), rng)

    def effect(self, path: FittedPath, disturbances: Floats) -> Floats:
        """The expected number of extra counts."""
        polynomial = np.eye(1, self.longest_lag + 1)[0]
        np.subtract.at(polynomial, list(self.past_obs + self.past_mean), path.parameters[self._weights])
        return lfilter([1.0], polynomial, disturbances[0, 0])

    def cleaned(self, path: FittedPath, kept: Floats) -> Floats:
        lags = np.array(self.past_obs + self.past_mean, np.int64)
        observed = np.vstack(
            [path.values, self._intensities(path.parameters[None], path.values[None], path.disturbances)]
        )
        unused = np.random.default_rng(0)
        return _counts(path.parameters, lags, len(self.past_obs), kept[0], observed, unused)[0]

    def notes(self, path: FittedPath) -> list[str]:
        notes, squares = super().notes(path), path.innovations**2
        dispersion = squares.sum() / (len(squares) - self.n_parameters - len(path.outliers))
        if (
            not self.overdispersed
            and dispersion > 1.2
            and dispersion - 1 > 3 * squares.std() / np.sqrt(len(squares))
        ):
            notes.append(
                f"The counts vary {dispersion:.1f} times as much as Poisson counts would, so ordinary values "
                "may be flagged. Add seasonal lags, or pass INGARCH(overdispersed=True)."
            )
        return notes


@kernel
def _counts(
    parameters: Floats,
    lags: Ints,
    n_on_counts: int,
    disturbances: Floats,
    observed: Floats,
    rng: np.random.Generator,
) -> Floats:
    """Run the recursion on random counts, or on `observed` counts and intensities moved to its own mean.

    A count is thinned by the share of its intensity that outliers explain, or topped up by what they took.
    What rounding leaves over goes to the next count, or the level would be biased.
    """
    level = parameters[0] / (1 - parameters[1 : 1 + len(lags)].sum())
    dispersion = parameters[-1] if len(parameters) > 1 + len(lags) else 0.0
    counts, means, remainder = np.empty(disturbances.shape), np.empty(disturbances.shape), 0.0
    # Time runs outermost, so that batches drawn from one seed agree until their outliers differ.
    for t in range(disturbances.shape[1]):
        for series in range(len(disturbances)):
            mean = parameters[0] + disturbances[series, t]
            for i in range(len(lags)):
                then = t - lags[i]
                past = level if then < 0 else counts[series, then] if i < n_on_counts else means[series, then]
                mean += parameters[1 + i] * past
            means[series, t] = mean
            if not observed.size:
                mean *= rng.gamma(1 / dispersion, dispersion) if dispersion else 1.0
                counts[series, t] = rng.poisson(max(mean, 0.0)) if mean < 1e15 else np.inf
                continue
            count, intensity = observed[0, t], observed[1, t]
            exact = count * mean / intensity if mean < intensity else count + mean - intensity
            counts[series, t] = max(np.rint(exact + remainder), 0.0)
            remainder = min(max(exact + remainder - counts[series, t], -0.499), 0.499)
    return counts
