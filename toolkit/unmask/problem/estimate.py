"""The joint generalised least-squares fit of one pattern."""

from functools import cached_property

import numpy as np

from unmask._compile import LONG, WIDE
from unmask._typing import Bools, Floats, Ints
from unmask.problem import skyline
from unmask.problem.gains import rough_gains, screening_gains
from unmask.problem.system import System


class Estimate:
    """Sizes of a pattern's outliers, estimated jointly with the gaps, the known outliers and the nuisance.

    Attributes
    ----------
    outliers : array of int
        The known outliers, then the pattern. `sizes`, `covariances` and `statistics` follow this order.
    gap_sizes : array (gaps, width)
        What must be taken from the values standing in for the gaps to interpolate them.
    coefficients : array
        Of the regression columns.
    residuals : array (n, width)
        What is left of the whitened series.
    """

    def __init__(
        self, whitened: Floats, nuisance_scores: Floats, n_gaps: int, pattern: Ints, system: System
    ) -> None:
        self.pattern, self.system = pattern, system
        self._design, self._nuisance, self._n_gaps = system.nuisance.design, system.nuisance, n_gaps
        self.outliers = system.members[self._n_gaps :]
        member_scores = np.empty((0, self._design.width))
        if len(system.members):
            member_scores = self._design.project(system.members, whitened)
        sizes, coefficients = system.solve(member_scores, nuisance_scores)
        self.gap_sizes, self.sizes = sizes[: self._n_gaps], sizes[self._n_gaps :]
        self.coefficients = coefficients[self._nuisance.n_start :]
        self.residuals = whitened.copy()
        self._nuisance.deduct(self.residuals, coefficients)
        if len(sizes):
            self._design.deduct(self.residuals, system.members, sizes)
        # Summed from the residuals: z'Qz - b'G⁻¹b would cancel to nothing beside a gross outlier.
        prior = self._nuisance.precision @ coefficients**2
        self.sum_of_squares = float(np.vdot(self.residuals, self.residuals) + prior)

    def residuals_of(self, whitened: Floats) -> Floats:
        """Return what the same effects leave of another whitened series."""
        scores = self._nuisance.project(whitened)
        return Estimate(whitened, scores, self._n_gaps, self.pattern, self.system).residuals

    @property
    def pattern_sizes(self) -> Floats:
        return self.sizes[len(self.sizes) - len(self.pattern) :]

    @property
    def estimable(self) -> Bools:
        """Whether the data say anything about each outlier's size in each variable."""
        return self.system.pivots[self.system.columns[self._n_gaps :]] > 0

    def weigh(self, sizes: Floats) -> Floats:
        """Return the statistic that each outlier would have at these sizes, were nothing else estimated."""
        return np.einsum("ki,kij,kj->k", sizes, self._design.blocks(self.outliers, self.outliers), sizes)

    @cached_property
    def covariances(self) -> Floats:
        columns = self.system.columns[self._n_gaps :]
        return self.system.covariance(columns[:, :, None], columns[:, None, :])

    @cached_property
    def statistics(self) -> Floats:
        """How much worse the fit is without each outlier, all else re-estimated: χ² if it is absent."""
        return skyline.inverse_forms(self.covariances, self.sizes)

    @property
    def pattern_statistics(self) -> Floats:
        return self.statistics[len(self.sizes) - len(self.pattern) :]

    @property
    def coefficient_errors(self) -> Floats:
        columns = np.arange(self.system.size)[self.system.nuisance_columns][self._nuisance.n_start :]
        return np.sqrt(self.system.covariance(columns, columns))

    @cached_property
    def scores(self) -> Floats:
        """X' residuals, of shape (all candidates, width)."""
        return self._design.correlate(self.residuals[:, :, None]).reshape(-1, self._design.width)

    @cached_property
    def screening_gains(self) -> Floats:
        """A lower bound on what each candidate would gain, (n, kinds). It is exact far from other effects."""
        return screening_gains(self._nuisance, self.scores)

    @cached_property
    def rough_gains(self) -> Floats:
        """As `screening_gains`, but in a long series a slightly lower bound that costs far less."""
        if self._design.n > LONG and self._design.width < WIDE and self._design.time_invariant:
            return rough_gains(self._nuisance, self.scores)
        return self.screening_gains

    def forget_scores(self) -> None:
        """Free what is held for every candidate, several copies of the series. It can be had again."""
        for name in ("scores", "screening_gains", "rough_gains"):
            vars(self).pop(name, None)

    def information(self, candidates: Ints) -> Floats:
        """Return each candidate's Gram block given everything estimated here: (candidates, width, width).

        Rows and columns of variables in which nothing could be learnt are zero.
        """
        return self.system.information(candidates)

    def gains(self, candidates: Ints) -> Floats:
        """Return exactly what adding each candidate alone would take off the sum of squares."""
        return skyline.inverse_forms(self.information(candidates), self.scores[candidates])
