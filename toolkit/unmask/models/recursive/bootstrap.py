"""The distribution of the largest score statistics of a clean series, by parametric bootstrap."""

import math

import numpy as np

from unmask._typing import Floats
from unmask.errors import InputError
from unmask.models.recursive.likelihood import Likelihood
from unmask.models.recursive.linearisation import Shapes
from unmask.models.recursive.recursion import FittedPath, Recursion
from unmask.problem.null_distribution import NullDistribution
from unmask.progress import checkpoint

_USUAL_REPLICATES, _USUAL_VALUES = (199, 499), 400_000
_FEWEST_EXCEEDANCES, _MOST_REPLICATES = 5, 500_000
_VALUES_AT_ONCE = 25_000  # a batch that stays in the cache
_TELLING_VALUES = 12  # the fewest that a model is fitted to, and they have 479 million orders
_EXPLOSION = 1e6  # times the range of the data
# A replicate starts at its true parameters, and a tenth of a standard error moves no statistic.
_TOLERANCE, _MOST_STEPS = 0.02, 12


class ExplosiveFitError(InputError):
    """The fitted model cannot be simulated."""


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


def _stream(seed: int, values: Floats) -> np.random.Generator:
    """Give each series draws of its own, whatever its units and its later values.

    One set of 499 draws has a level of its own: 0.01 ± 0.004. A bootstrap test is exact only on average over
    the draws, so if all series shared one set, they would all share its error.
    """
    return np.random.default_rng([seed, *np.argsort(values[:_TELLING_VALUES], kind="stable").tolist()])


def bootstrap(
    family: Recursion, path: FittedPath, estimated: bool, replicates: int, seed: int
) -> NullDistribution:
    """Simulate the fitted model, refit each series if it was estimated, and scan it as the data were.

    Level shifts stay in the replicates, since they change the distribution of all that follows.
    """
    shapes, n = Shapes(path.setup.catalogue), len(path.values)
    is_shift = shapes.is_shift(path.outliers)
    outliers, truth = path.outliers[is_shift], np.concatenate([path.parameters, path.sizes[is_shift]])
    region = family.region(path.values) if estimated else None
    widest = _EXPLOSION * np.ptp(path.values) if estimated else np.inf
    rng, batch = _stream(seed, path.values), max(_VALUES_AT_ONCE // n, 1)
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
            path.parameters, shapes.disturbances(outliers, points[:, len(path.parameters) :], n), rng
        )
        bounded = np.abs(values - path.values[0]).max(axis=1) < widest
        if not bounded.any():
            continue
        likelihood = Likelihood(family, values[bounded], shapes, outliers, estimated=estimated)
        points = points[bounded]
        if estimated or len(outliers):
            points = likelihood.maximise(points, region, _TOLERANCE, _MOST_STEPS)[0]
        statistics = likelihood.statistics(likelihood.concentrate(points) if estimated else points)
        largest = (statistics * path.setup.constraints.allowed).max(axis=1)
        maxima.extend(largest[np.isfinite(largest).all(axis=1)])
    return NullDistribution(np.array(maxima))
