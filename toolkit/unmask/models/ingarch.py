"""INGARCH, with the outliers of Fokianos and Fried, "Interventions in INGARCH processes"."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.signal import lfilter
from scipy.special import gammaln, xlogy

from unmask._compile import kernel
from unmask._typing import Floats, Ints
from unmask.errors import InputError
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
_PRICE_OF_IMITATION = 10.0  # two spare parameters gain more than this under 1% of the time
_TABULATED_FACTORIALS = gammaln(np.arange(1000) + 1.0)


@dataclass(frozen=True)
class INGARCH(RecursiveModel):
    """Counts that are Poisson given their past.

    The mean is m[t] = intercept + Σ past_obs[i] y[t-i] + Σ past_mean[j] m[t-j]. An outlier adds to m once
    (a spike, SO), with a decay (a transient shift, TS) or for good (a level shift, LS), and the recursion
    carries it on.

    Parameters
    ----------
    past_obs, past_mean : sequence of int, or int
        The lags of the counts and of the mean. A number stands for all lags up to it.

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

    default_types: ClassVar[tuple[str, ...]] = ("SO", "TS", "LS")
    supported_types: ClassVar[tuple[str, ...]] = default_types
    tests_allow_for_parameters: ClassVar[bool] = True

    def __post_init__(self) -> None:
        vars(self).update({name: as_lags(name, getattr(self, name)) for name in ("past_obs", "past_mean")})
        if self.past_mean and not self.past_obs:
            raise InputError(
                "Without past_obs the mean never moves, so past_mean cannot be estimated. For independent "
                "counts, pass past_mean=[] as well."
            )

    @property
    def layout(self) -> dict[str, tuple[str, ...] | None]:
        return {"intercept": None, "past_obs": labels(self.past_obs), "past_mean": labels(self.past_mean)}

    @property
    def title(self) -> str:
        return f"INGARCH(past_obs={list(self.past_obs)}, past_mean={list(self.past_mean)})"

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
        check_persistence(named[0], dict(named[1:]))

    def region(self, values: Floats) -> Region:
        summed = np.arange(self.n_parameters) > 0
        return Region(np.where(summed, 0.0, _LEAST_INTENSITY), np.full(len(summed), np.inf), summed)

    def starts(self, values: Floats, disturbances: Floats) -> Floats:
        level, rows = max(np.mean(values - disturbances[0]), 0.01), []
        for on_counts, on_means in ((0.3, 0.3), (0.15, 0.8), (0.6, 0.05)):
            weights = [on_counts / len(self.past_obs) for _ in self.past_obs]
            weights += [on_means / len(self.past_mean) for _ in self.past_mean]
            rows.append([level * (1 - sum(weights)), *weights])
        return np.array(rows)

    def linearise(
        self, parameters: Floats, values: Floats, disturbances: Floats, profile: bool
    ) -> Linearisation:
        # Counts and means before the series are the stationary mean, as in R's tscount.
        weights, lags = parameters[:, 1:], np.array(self.past_mean, np.int64)
        slack = 1 - weights.sum(axis=1, keepdims=True)
        level = parameters[:, :1] / slack
        counts = [lagged(values, lag, level) for lag in self.past_obs]
        means = (
            parameters[:, :1] + disturbances[0] + sum(weights[:, [i]] * past for i, past in enumerate(counts))
        )
        feedback = np.ascontiguousarray(weights[:, None, len(counts) :])
        for j, lag in enumerate(lags):
            means[:, :lag] += feedback[:, :, j] * level
        propagate(means[:, None], feedback, lags)
        intensities = np.maximum(means, _LEAST_INTENSITY)
        precision_roots = 1 / np.sqrt(intensities)

        def inputs() -> Floats:
            stacked = np.stack(
                [np.ones_like(means), *counts, *(lagged(means, j, level) for j in lags)], axis=1
            )
            by_level = np.hstack([1 / slack, np.broadcast_to(level / slack, weights.shape)])
            for i, lag in enumerate(self.past_obs + self.past_mean):
                stacked[:, :, :lag] += (weights[:, [i]] * by_level)[:, :, None]
            return stacked

        return Linearisation(
            deviance=2 * (intensities - values * np.log(intensities) + _log_factorials(values)).sum(axis=1),
            residuals=(values - intensities) * precision_roots,
            precision_roots=precision_roots,
            weights=precision_roots,
            feedback=feedback,
            lags=lags,
            taps=np.ones((len(values), 1, 1)),
            inputs=inputs,
        )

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
        weights = np.full(self.n_parameters - 1, 0.2 / self.n_parameters)
        intercept, size = np.array([before[best], after[best] - before[best]]) * (1 - weights.sum())
        return catalogue.candidate(best + 1, "LS"), size, np.array([max(intercept, 0.01), *weights])

    def surcharge(self, path: FittedPath) -> float:
        """Under a memory that hardly fades a spike is a level shift, with spare parameters to fit noise."""
        memory = 1 / (1 - path.parameters[1:].sum())
        return _PRICE_OF_IMITATION if memory > _LASTING_SHARE * len(path.values) else 0.0

    def draw(self, parameters: Floats, disturbances: Floats, rng: np.random.Generator) -> Floats:
        lags = np.array(self.past_obs + self.past_mean, np.int64)
        return _counts(parameters, lags, len(self.past_obs), disturbances[0], np.empty((2, 0)), rng)

    def effect(self, path: FittedPath, disturbances: Floats) -> Floats:
        """The expected number of extra counts."""
        polynomial = np.eye(1, self.longest_lag + 1)[0]
        np.subtract.at(polynomial, list(self.past_obs + self.past_mean), path.parameters[1:])
        return lfilter([1.0], polynomial, disturbances[0, 0])

    def cleaned(self, path: FittedPath, kept: Floats) -> Floats:
        lags = np.array(self.past_obs + self.past_mean, np.int64)
        observed = np.stack([path.values, path.linear.precision_roots[0] ** -2])
        unused = np.random.default_rng(0)
        return _counts(path.parameters, lags, len(self.past_obs), kept[0], observed, unused)[0]

    def notes(self, path: FittedPath) -> list[str]:
        notes, squares = super().notes(path), path.innovations**2
        dispersion = squares.sum() / (len(squares) - self.n_parameters - len(path.outliers))
        if dispersion > 1.2 and dispersion - 1 > 3 * squares.std() / np.sqrt(len(squares)):
            notes.append(
                f"The counts vary {dispersion:.1f} times as much as Poisson counts would, so ordinary values "
                "may be flagged. Add seasonal lags, or use unmask.ARIMA on the counts' square roots."
            )
        return notes


def _log_factorials(counts: Floats) -> Floats:
    if counts.max() < len(_TABULATED_FACTORIALS):
        return _TABULATED_FACTORIALS.take(counts.astype(np.intp))
    return gammaln(counts + 1)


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
    level = parameters[0] / (1 - parameters[1:].sum())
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
                counts[series, t] = rng.poisson(max(mean, 0.0)) if mean < 1e15 else np.inf
                continue
            count, intensity = observed[0, t], observed[1, t]
            exact = count * mean / intensity if mean < intensity else count + mean - intensity
            counts[series, t] = max(np.rint(exact + remainder), 0.0)
            remainder = min(max(exact + remainder - counts[series, t], -0.499), 0.499)
    return counts
