"""The likelihood of parameters and outlier sizes together."""

from dataclasses import dataclass

import numpy as np

from unmask._typing import Bools, Floats, Ints
from unmask.models.recursive.linearisation import Linearisation, Shapes
from unmask.models.recursive.recursion import Recursion
from unmask.models.recursive.scoring import Region, maximise


@dataclass(frozen=True)
class Likelihood:
    """Of a batch of series with the same outliers. A *point* is the parameters, then the outliers' sizes.

    Attributes
    ----------
    values : array (series, n)
    held : array (2, 1, n) or 0
        The disturbances of further outliers, whose sizes do not move.
    estimated : bool
        Whether the parameters come from these data, so that tests allow for them.
    """

    family: Recursion
    values: Floats
    shapes: Shapes
    outliers: Ints
    held: Floats | float = 0.0
    estimated: bool = True

    def disturbances(self, points: Floats) -> Floats:
        sizes = points[:, self.family.n_parameters :]
        return self.held + self.shapes.disturbances(self.outliers, sizes, self.values.shape[1])

    def linearise(self, points: Floats, series: Ints | None = None, profile: bool = False) -> Linearisation:
        """With `profile`, a constant noise variance takes its best value, whatever the points say."""
        values = self.values if series is None or len(self.values) == 1 else self.values[series]
        values = np.broadcast_to(values, (len(points), values.shape[1]))
        with np.errstate(all="ignore"):
            parameters = np.ascontiguousarray(points[:, : self.family.n_parameters])
            return self.family.linearise(parameters, values, self.disturbances(points), profile)

    def columns(self, linear: Linearisation, parameters: bool) -> Floats:
        outliers = linear.outlier_columns(self.shapes, self.outliers)
        if not parameters:
            return outliers
        columns = linear.parameter_columns()
        return np.concatenate([columns, outliers], axis=1) if outliers.size else columns

    def nuisance(self, linear: Linearisation) -> Floats:
        return self.columns(linear, self.estimated and self.family.tests_allow_for_parameters)

    def statistics(self, points: Floats) -> Floats:
        """Return the score statistic of one more outlier, (series, n, kinds)."""
        with np.errstate(all="ignore"):
            linear = self.family.for_tests(self.linearise(points))
            return linear.statistics(self.shapes, self.nuisance(linear))

    def maximise(
        self, starts: Floats, region: Region | None, tolerance: float, most_steps: int
    ) -> tuple[Floats, Floats, Bools]:
        """Return the best point from each start, its deviance, and whether it converged.

        Without a `region` the parameters are held, and only the sizes move.
        """
        count, refit = self.family.n_parameters, region is not None
        fixed = starts[:, : 0 if refit else count]

        def evaluate(moving: Floats, series: Ints) -> tuple[Floats, Floats, Floats]:
            linear = self.linearise(np.hstack([fixed[series], moving]), series, refit)
            columns = self.columns(linear, refit)
            information = columns @ columns.swapaxes(1, 2)
            sound = np.isfinite(linear.deviance + information.sum(axis=(1, 2)))
            scores = (columns @ linear.residuals[:, :, None])[:, :, 0]
            return np.where(sound, linear.deviance, np.inf), scores, information

        bounds = (region or Region.unbounded(0)).extended(len(self.outliers))
        with np.errstate(all="ignore"):
            moved, deviances, converged = maximise(
                evaluate, starts[:, fixed.shape[1] :], bounds, tolerance, most_steps
            )
        return np.hstack([fixed, moved]), deviances, converged

    def concentrate(self, points: Floats) -> Floats:
        """Put the parameters that scoring does not move at their best values."""
        count, values = self.family.n_parameters, self.values
        values = np.broadcast_to(values, (len(points), values.shape[1]))
        with np.errstate(all="ignore"):
            parameters = self.family.concentrate(points[:, :count].copy(), values, self.disturbances(points))
        return np.hstack([parameters, points[:, count:]])
