"""The distribution of the largest score statistics of a clean series, by parametric bootstrap."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from unmask._typing import Floats, Ints
from unmask.errors import InputError
from unmask.models.recursive.likelihood import Likelihood
from unmask.problem.penalty import Penalty
from unmask.progress import checkpoint

if TYPE_CHECKING:
    from unmask.models.recursive.fit import RecursiveFit

_USUAL_REPLICATES, _USUAL_VALUES = (199, 499), 400_000
_FEWEST_EXCEEDANCES, _MOST_REPLICATES = 5, 500_000
_VALUES_AT_ONCE = 25_000  # a batch that stays in the cache
_EXPLOSION = 1e6  # times the range of the data
# A replicate starts at its true parameters, and a tenth of a standard error moves no statistic.
_TOLERANCE, _MOST_STEPS = 0.02, 12


class ExplosiveFitError(InputError):
    """The fitted model cannot be simulated."""


@dataclass(frozen=True, eq=False)
class NullDistribution:
    """Each replicate's largest statistic of each kind, (replicates, kinds); zero for kinds not searched.

    Every kind is tested at the same level, and that level is set by how often any kind passes. So the
    p-values allow for the search over both times and types.
    """

    maxima: Floats

    def penalty(self, alpha: float) -> Penalty:
        """Return the critical values."""
        ranks = np.arange(1, len(self.maxima) + 1)
        rank = np.interp(alpha, self._levels, ranks)
        return Penalty(tuple(float(np.interp(rank, ranks, column)) for column in self._descending.T))

    def p_values(self, statistics: Floats, kinds: Ints) -> Floats:
        """Return how often a clean series yields anything as extreme: at least 1 / (replicates + 1)."""
        pairs, least = zip(statistics, kinds, strict=True), 1 / (len(self.maxima) + 1)
        return np.array(
            [np.interp(-s, -self._descending[:, kind], self._levels, least, 1) for s, kind in pairs]
        )

    @cached_property
    def _descending(self) -> Floats:
        return -np.sort(-self.maxima, axis=0)

    @cached_property
    def _levels(self) -> Floats:
        """For each rank, the share of replicates that reach it in some kind."""
        count, searched = len(self.maxima), self.maxima[:, self.maxima.any(axis=0)]
        best = np.argsort(np.argsort(-searched, axis=0, kind="stable"), axis=0).min(axis=1, initial=count - 1)
        return np.bincount(best, minlength=count).cumsum() / (count + 1)


def replicates_for(alpha: float, n: int, asked: int | None = None) -> int:
    """Fewer replicates cost a little power and leave the level as it is, so long series get fewer."""
    if _FEWEST_EXCEEDANCES / alpha > _MOST_REPLICATES:
        raise InputError(
            f"alpha={alpha:g} is too small to calibrate by simulation. Use at least "
            f"{_FEWEST_EXCEEDANCES / _MOST_REPLICATES:g}, or give a penalty instead."
        )
    return max(
        asked or int(np.clip(_USUAL_VALUES // n, *_USUAL_REPLICATES)),
        math.ceil(_FEWEST_EXCEEDANCES / alpha) - 1,
    )


def bootstrap(fit: "RecursiveFit", replicates: int, seed: int) -> NullDistribution:
    """Simulate the fitted model, refit each series if it was estimated, and scan it as the data were.

    Level shifts stay in the replicates, since they change the distribution of all that follows.
    """
    family, shapes, n = fit.family, fit.shapes, len(fit.values)
    outliers, truth = fit.outliers[fit.lasting], np.concatenate([fit.parameters, fit.sizes[fit.lasting]])
    region = family.region(fit.values) if fit.estimated else None
    widest = _EXPLOSION * np.ptp(fit.values) if fit.estimated else np.inf
    # A stream of its own, or the first replicate would repeat data simulated with the same seed.
    rng, batch = np.random.default_rng([seed, 1]), max(_VALUES_AT_ONCE // n, 1)
    maxima: list[Floats] = []
    drawn = 0
    while len(maxima) < replicates:
        checkpoint("Calibrating", len(maxima) / replicates)
        if drawn > 2 * len(maxima) + 50:
            raise ExplosiveFitError(
                f"Series simulated from the {family.title} fit explode, so no critical values can be found. "
                "The model does not suit the data: remove any trend, try another model, or give a penalty."
            )
        points = np.tile(truth, (min(batch, replicates - len(maxima)), 1))
        drawn += len(points)
        values = family.sample(
            fit.parameters, shapes.shifts(outliers, points[:, len(fit.parameters) :], n), rng
        )
        tame = np.abs(values - fit.values[0]).max(axis=1) < widest
        if not tame.any():
            continue
        likelihood = Likelihood(family, values[tame], shapes, outliers, estimated=fit.estimated)
        points = points[tame]
        if fit.estimated or len(outliers):
            points = likelihood.maximise(points, region, _TOLERANCE, _MOST_STEPS)[0]
        statistics = likelihood.statistics(likelihood.concentrate(points) if fit.estimated else points)
        largest = (statistics * fit.setup.constraints.allowed).max(axis=1)
        maxima.extend(largest[np.isfinite(largest).all(axis=1)])
    return NullDistribution(np.array(maxima))
