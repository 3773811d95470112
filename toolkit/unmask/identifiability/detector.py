"""A problem without data: the Gram matrix and the thresholds that `detect` would work with."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from unmask._typing import Bools, Floats, Ints
from unmask.data.series import LabelledSeries
from unmask.errors import InputError
from unmask.identifiability.estimation import NOISE_HOLDS, EstimationLoss
from unmask.identifiability.information import (
    information_by_variable,
    information_profile,
    local_gram,
    rank,
    ranks,
    restricted,
)
from unmask.identifiability.power import NEAR, JointTest, critical_value
from unmask.identifiability.units import Units
from unmask.models.linear import LinearFit
from unmask.models.setup import sizes_of, to_candidates
from unmask.problem.penalty import Penalty
from unmask.problem.problem import Problem
from unmask.problem.skyline import dense_factor
from unmask.problem.types import Outlier
from unmask.search.contract import Job
from unmask.search.threshold import applied_penalty, inflated


@dataclass(frozen=True, eq=False)
class Detector:
    """A call of `detect`, and a fit whose observed values play no part. `applied` is a result's penalty.

    If `estimated`, the series' scope allows for what a fit absorbs of an outlier.
    """

    job: Job
    fit: LinearFit
    units: Units
    estimated: bool = False
    applied: Penalty | None = None

    @property
    def alpha(self) -> float:
        return self.job.alpha

    @property
    def in_logarithms(self) -> bool:
        """Whether sizes are given and reported as differences of logarithms."""
        return bool(self.units.transform) and not self.units.converts

    @property
    def method(self) -> str:
        scale = " of the logarithms" * bool(self.units.transform)
        parameters = "allowing in a search for estimated parameters" * self.estimated
        return f"exact Gaussian likelihood{scale}, {parameters or 'with the parameters taken as known'}"

    @property
    def problem(self) -> Problem:
        return self.fit.problem

    @property
    def series(self) -> LabelledSeries:
        return self.fit.setup.series

    @cached_property
    def penalty(self) -> Penalty:
        return self.applied or applied_penalty(self.job, self.fit)

    @cached_property
    def false_alarms(self) -> float:
        """The rate λ at which a clean series yields no outlier with probability exp(-λ)."""
        rate, width = -np.log1p(-self.alpha), self.problem.width
        for _ in range(0 if self.job.penalty is None else 2):
            # The number of independent tests varies slowly with the threshold, so scale from a near one.
            near = float(np.clip(rate, 1e-9, 5.0))
            cost = inflated(self.fit.calibrate(-np.expm1(-near), 0), self.job, self.fit, 0).costs[0]
            rate = near * chdtrc(width, self.penalty.costs[0]) / chdtrc(width, cost)
        is_plain = self.problem.design.weights is None and np.isinf(self.fit.treatment.noise.tail_degrees)
        return float(rate - (self.estimated and not is_plain) * np.log(NOISE_HOLDS))

    def information(self, kind: int) -> Floats:
        """Return the own block of G of this kind at each time: (n, width, width)."""
        if kind not in (known := vars(self).setdefault("_information", {})):
            known[kind] = information_profile(self.problem, self.problem.baseline, [kind])[:, 0]
        return known[kind]

    @cached_property
    def information_by_variable(self) -> Floats:
        """The diagonals of those blocks: (n, kinds, width)."""
        kinds = range(len(self.problem.catalogue))
        return information_by_variable(self.problem, self.problem.baseline, kinds)

    @cached_property
    def critical_values(self) -> Floats:
        """The threshold of the point test, by its degrees of freedom."""
        return critical_value(np.arange(self.problem.width + 1), self.alpha)

    @cached_property
    def near_outliers(self) -> Bools:
        """Mark the times within `NEAR` steps of the outliers in the model."""
        near, found = (
            np.zeros(self.problem.n, bool),
            self.problem.catalogue.positions(self.fit.estimate.outliers),
        )
        near[(found[:, None] + np.arange(-NEAR, NEAR + 1)).clip(0, len(near) - 1)] = True
        return near

    @cached_property
    def losses(self) -> list[EstimationLoss]:
        """One for each variable."""
        return [*map(EstimationLoss, self.fit.parts)] or [EstimationLoss(self.fit)] * self.problem.width

    def raised(self, costs: Floats, positions: Ints, kind: int, variable: int) -> Floats:
        """Return the statistics at fixed parameters that give likelihood ratios of these costs."""
        return self.losses[variable].raised(costs, positions, kind) if self.estimated else costs

    def variance(self, variable: int) -> float:
        return self.losses[variable].variance if self.estimated else 0.0

    def touched(self, sizes: Floats) -> Bools:
        """Say in which variables each outlier is tested: all, unless subsets are searched."""
        every = np.ones(sizes.shape, bool)
        return (sizes != 0) | ~sizes.any(axis=1, keepdims=True) if self.penalty.by_support else every

    def leading_variables(self, sizes: Floats) -> Ints:
        return np.abs(sizes / np.sqrt(self.fit.dynamics.cov.diagonal())).argmax(axis=1)

    def costs(self, candidates: Ints, touched: Bools) -> Floats:
        """Return what each outlier costs alone, in the variables that it has `touched`."""
        factors = self.penalty.factors(len(candidates), touched.sum(axis=1))
        return np.take(self.penalty.costs, self.problem.catalogue.kinds(candidates)) * factors

    def total_cost(self, candidates: Ints, touched: Bools) -> float:
        order = np.argsort(candidates)
        return self.penalty.total(candidates[order], self.problem.catalogue, touched.sum(axis=1)[order])

    def joint_test(self, candidates: Ints, gram: Floats, sizes: Floats, scope: str) -> JointTest:
        """Return the joint test of a pattern whose sizes are a multiple of these."""
        touched = self.touched(sizes)
        dof = rank(restricted(gram, touched))
        if scope == "point":
            return JointTest(float(critical_value(dof, self.alpha)), dof)
        threshold = self.total_cost(candidates, touched)
        if not self.estimated:
            return JointTest(threshold, dof)
        (positions, kinds), costs = self.problem.catalogue.split(candidates), self.costs(candidates, touched)
        leading = self.leading_variables(sizes)
        raised = sum(
            self.raised(costs[[at]], positions[[at]], kind, leading[at]).item()
            for at, kind in enumerate(kinds.tolist())
        )
        variance = float(np.mean([self.variance(variable) for variable in leading]))
        return JointTest(threshold * raised / (costs.sum() or 1.0), dof, variance)

    def candidates(self, outliers: tuple[Outlier, ...]) -> Ints:
        return to_candidates(outliers, self.series, self.problem.catalogue)

    def units_at(self, candidates: Ints) -> Units:
        return self.units.at(self.problem.catalogue.positions(candidates))

    def sizes(self, outliers: tuple[Outlier, ...]) -> Floats:
        """Return the outliers' sizes on the model's scale: (outliers, width)."""
        return self.units_at(self.candidates(outliers)).on_model_scale(sizes_of(outliers, self.problem.width))

    def noiseless(self, candidates: Ints, sizes: Floats) -> Problem:
        """Return the problem of a series that holds these outliers and no noise: its scores are Gω."""
        problem, key = self.problem, candidates.tobytes() + sizes.tobytes()
        latest = vars(self).get(
            "_noiseless"
        )  # its scores take a pass over the series, and serve several times
        if latest is None or latest[0] != key:
            effect = problem.design.synthesize(candidates, sizes)
            latest = vars(self)["_noiseless"] = key, Problem(effect, problem.nuisance, problem.constraints)
        return latest[1]

    def checked_gram(
        self, outliers: tuple[Outlier, ...], candidates: Ints, touched: Bools | None = None
    ) -> Floats:
        """Return G, in the `touched` variables if given, or refuse a singular pattern."""
        gram, width = local_gram(self.problem, candidates), self.problem.width
        gram = gram if touched is None else restricted(gram, touched)
        added = np.count_nonzero(dense_factor(gram)[1].reshape(-1, width), axis=1)
        for index in np.flatnonzero(added < width):
            own = slice(index * width, (index + 1) * width)
            name, alone = f"{outliers[index].type} at {outliers[index].time}", ranks(gram[own, own])
            if not alone:
                raise InputError(
                    f"The pattern is singular: the {name} leaves no trace, since it falls on a gap or "
                    "repeats the unknown level, a regressor or a known outlier. Move it or leave it out."
                )
            if added[index] < alone:
                raise InputError(
                    f"The pattern is singular: the {name} repeats the effect of the outliers listed before "
                    "it, so their sizes cannot be told apart. Leave one out."
                )
        return gram
