"""A recursive model's parameters and outlier sizes on one series."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from unmask._typing import Bools, Floats, Ints
from unmask.errors import InputError
from unmask.models.base import Fit, KnownModel
from unmask.models.linear import parameter_table
from unmask.models.recursive.bootstrap import bootstrap, replicates_for
from unmask.models.recursive.design import ParameterColumns, RecursiveDesign
from unmask.models.recursive.likelihood import Likelihood
from unmask.models.recursive.linearisation import Linearisation, Shapes, inverse_lengths, orthonormal
from unmask.models.recursive.recursion import FittedPath, Recursion
from unmask.models.setup import Setup
from unmask.problem.null_distribution import NullDistribution
from unmask.problem.penalty import Penalty
from unmask.problem.problem import Problem
from unmask.progress import checkpoint

_TOLERANCE, _TRIAL_TOLERANCE, _MOST_STEPS = 1e-7, 5e-4, 200
_REACH = 25  # steps within which two outliers are always estimated together
_MOST_RIVALS = 6
_FAR_WORSE = 10.0  # in deviance
_RATIO_DISCOUNT = 0.7  # under 1% of clean series then pass, even at a persistence of 0.98
_MOST_MOVING = 12  # sizes estimated at once; distant ones hardly interact, and are held meanwhile


class RecursiveFit(Fit):
    """Maximum likelihood estimates. `sizes` and `is_shift` follow `outliers`: the known, then the found."""

    def __init__(
        self,
        family: Recursion,
        setup: Setup,
        parameters: Floats,
        sizes: dict[int, float],
        estimated: bool,
        converged: bool = True,
        null: NullDistribution | None = None,
    ) -> None:
        known = setup.known.tolist()
        self.setup, self.pattern = setup, np.array(sorted(set(sizes) - set(known)), np.int64)
        self.family, self.parameters, self.estimated = family, parameters, estimated
        self.outliers = np.array([c for c in known if c in sizes] + self.pattern.tolist(), np.int64)
        self.sizes = np.array([sizes[candidate] for candidate in self.outliers.tolist()], float)
        self.values, self.shapes = setup.series.values[:, 0], Shapes(setup.catalogue)
        self.is_shift = self.shapes.is_shift(self.outliers)
        self.converged, self.null, self._by_candidate = converged, null, sizes

    @classmethod
    def without_outliers(cls, family: Recursion, setup: Setup) -> "RecursiveFit":
        """Fit the series as it is, from each of the family's starts."""
        values = setup.series.values[:, 0]
        starts = family.starts(values, np.zeros((2, len(values))))
        return cls(family, setup, starts[0], {}, estimated=True)._maximised(np.empty(0, bool), starts)

    @classmethod
    def restore(
        cls, family: Recursion, setup: Setup, pattern: Ints, state: dict[str, Any], estimated: bool
    ) -> "RecursiveFit":
        catalogue, saved = setup.catalogue, state.get("sizes", ())
        sizes = {catalogue.candidate(at, name): size for at, name, size in saved if name in catalogue.names}
        maxima = state.get("maxima") or {}
        complete = set(maxima) == set(catalogue.names)
        null = (
            NullDistribution(np.column_stack([maxima[name] for name in catalogue.names]))
            if complete
            else None
        )
        parameters = np.array(state["parameters"], float)
        fit = cls(family, setup, parameters, sizes, estimated, state.get("converged", True), null)
        return fit.with_pattern(pattern)

    def state(self) -> dict[str, Any]:
        names, split = self.setup.catalogue.names, self.setup.catalogue.split
        positions, kinds = (part.tolist() for part in split(self.outliers))
        return {
            "parameters": self.parameters.tolist(),
            "sizes": [
                [at, names[kind], size]
                for at, kind, size in zip(positions, kinds, self.sizes.tolist(), strict=True)
            ],
            "converged": self.converged,
            "maxima": self.null and dict(zip(names, self.null.maxima.T.tolist(), strict=True)),
        }

    def with_pattern(self, pattern: Ints) -> "RecursiveFit":
        return self.revised(pattern, refit=False)

    def with_null(self, null: NullDistribution | None) -> "RecursiveFit":
        """Return the same fit, with the distribution from which its p-values come."""
        return RecursiveFit(
            self.family, self.setup, self.parameters, self._by_candidate, self.estimated, self.converged, null
        )

    def revised(self, pattern: Ints, refit: bool) -> "RecursiveFit":
        """Return the estimates with another pattern, starting from these."""
        fit = self._moved_to([*self.setup.known.tolist(), *pattern.tolist()], refit)
        return fit if fit is self else fit.polished(refit)

    def plus(self, candidate: int, refit: bool) -> "RecursiveFit":
        """Return a trial with one more outlier: distant sizes are held, and the precision is modest."""
        return self._moved_to([*self.outliers.tolist(), candidate], refit)

    def without(self, candidate: int, refit: bool) -> "RecursiveFit":
        return self._moved_to([other for other in self.outliers.tolist() if other != candidate], refit)

    def with_absorbed_shift(self) -> "RecursiveFit | None":
        """Return a trial with the most obvious step in the series, from parameters that suit it."""
        if (guess := self.family.shift_guess(self.path)) is None:
            return None
        candidate, size, parameters = guess
        fit = self._with(parameters, self._by_candidate | {candidate: size}, self.converged)
        return fit._maximised(fit._near(candidate), parameters[None], _TRIAL_TOLERANCE)

    def shift_evidence(self, smaller: "RecursiveFit") -> float:
        """Return the likelihood ratio against the same fit with one shift fewer, discounted.

        A large shift passes for persistence, and then has a small score. This stands in for it; the discount
        keeps it from adding to the false alarms, since the bootstrap covers the scores alone.
        """
        return _RATIO_DISCOUNT * (smaller.deviance - self.deviance)

    def polished(self, refit: bool) -> "RecursiveFit":
        """Re-estimate every size, a stretch at a time, and to full precision."""
        fit, stretches = self, np.argsort(np.argsort(self.outliers)) // _MOST_MOVING
        for stretch in range(stretches.max(initial=0) + 1):
            moving = (stretches == stretch) | self.is_shift
            fit = fit._maximised(moving, fit.parameters[None] if refit else None)
        return fit

    def scan(self, around: int | None = None) -> Floats:
        """Return the score statistic of one more outlier, (n, kinds), zero where none may be added."""
        statistics = self._statistics(around) * self.setup.constraints.allowed
        statistics[self.setup.catalogue.positions(self.pattern)] = 0.0
        return statistics

    def information(self) -> Floats:
        """Return the information on one outlier, (n, kinds), in the series cleaned of all but its shifts."""
        is_shift = self.is_shift
        likelihood, point = self._likelihood(is_shift)
        values = self.family.cleaned(
            self.path,
            self.shapes.disturbances(likelihood.outliers, self.sizes[None, is_shift], len(self.values)),
        )
        likelihood = replace(likelihood, values=values[None], held=0.0)
        linear = likelihood.linearise(point)
        information = linear.efficient_scores(self.shapes, likelihood.nuisance(linear))[1][0].T.copy()
        variances = self.estimate.covariances[is_shift, 0, 0]
        information.flat[likelihood.outliers] = 1 / np.where(variances > 0, variances, np.inf)
        return information

    def tests(self) -> tuple[Floats, Floats]:
        """Test each outlier by its score, with the model refitted without it.

        A known outlier's p-value is from χ². So is a found one's if there was no bootstrap.
        """
        statistics = self._statistics_without_each
        p_values, found = chdtrc(1, statistics), slice(len(self.setup.known), None)
        if self.null is not None:
            p_values[found] = self.null.p_values(statistics[found], self.setup.catalogue.kinds(self.pattern))
        return statistics, p_values

    def known_statistic(self) -> float:
        """Return the joint score statistic of the known outliers, with the model refitted without them."""
        smaller = self._moved_to(self.pattern.tolist(), self.estimated)
        likelihood, point = smaller._likelihood(smaller._allowed_for(None))
        linear = self.family.for_tests(likelihood.linearise(point))
        basis = orthonormal(linear.net_columns(self.shapes, self.setup.known, likelihood.nuisance(linear)))
        return float(np.sum((basis[0] @ linear.residuals[0]) ** 2))

    def exact_excess(self, outlier: int, rivals: Ints, excess: Floats) -> Floats:
        """Refit the closest rivals, and replace their linearised loss by the rise in `criterion`."""
        positions, excess = self.setup.catalogue.positions, excess.copy()
        elsewhere = positions(rivals) != positions(outlier)
        smaller = self.without(outlier, refit=False)
        closest = np.lexsort((excess, elsewhere))[:_MOST_RIVALS]
        for index in closest[(excess[closest] < _FAR_WORSE) | ~elsewhere[closest]]:
            excess[index] = smaller.plus(int(rivals[index]), refit=self.estimated).criterion - self.criterion
        return excess

    def neighbours(self, candidate: int) -> set[int]:
        """Return the outliers that interact with this candidate."""
        return set(self.outliers[self._near(candidate)].tolist()) - {candidate}

    def calibrate(self, alpha: float, seed: int) -> Penalty:
        return self.bootstrap(replicates_for(alpha, len(self.values)), seed).penalty(alpha)

    def bootstrap(self, replicates: int, seed: int) -> NullDistribution:
        return bootstrap(self.family, self.path, self.estimated, replicates, seed)

    @cached_property
    def path(self) -> FittedPath:
        return FittedPath(
            self.setup, self.parameters, self.outliers, self.sizes, self.disturbances, self.linear
        )

    @cached_property
    def linear(self) -> Linearisation:
        likelihood, point = self._likelihood(np.zeros(len(self.outliers), bool))
        return likelihood.linearise(point)

    @cached_property
    def disturbances(self) -> Floats:
        return self.shapes.disturbances(self.outliers, self.sizes[None], len(self.values))

    @cached_property
    def problem(self) -> Problem:
        design, free = RecursiveDesign(self.linear, self.shapes), np.zeros(len(self.parameters), bool)
        if self.estimated and self.family.tests_allow_for_parameters:
            free = ~self.family.region(self.values).on_bound(self.parameters)
        columns = orthonormal(self.linear.parameter_columns()[:, free])
        nuisance = ParameterColumns(design, columns[0, columns[0].any(axis=1)])
        # At a bound or a regime's edge the score is not zero. Without it, least squares returns these sizes.
        whitened = self.family.for_tests(self.linear).residuals.T
        rest = Problem(whitened, nuisance, self.setup.constraints).estimate(self.pattern).residuals
        return Problem(
            rest + design.synthesize(self.outliers, self.sizes[:, None]), nuisance, self.setup.constraints
        )

    @property
    def process(self) -> KnownModel:
        return self.family.process_at(self.parameters)

    @property
    def description(self) -> str:
        return self.family.title + ("" if self.estimated else " with known parameters")

    @cached_property
    def notes(self) -> tuple[str, ...]:  # type: ignore[override]
        notes = self.family.notes(self.path) if self.estimated else []
        if not self.converged:
            notes.append(
                f"The {self.family.title} fit did not converge in {_MOST_STEPS} steps: the likelihood is "
                "nearly flat, so the data do not determine all its parameters. Try a simpler model."
            )
        return tuple(notes)

    @property
    def deviance(self) -> float:
        return float(self.linear.deviance[0])

    @property
    def criterion(self) -> float:
        return self.deviance + (self.family.extra_penalty(self.path) if self.estimated else 0.0)

    @property
    def n_parameters(self) -> int:
        return len(self.parameters) if self.estimated else 0

    @cached_property
    def standard_errors(self) -> Floats:
        """From the conditional information, net of all shifts, and of the other outliers if they are few."""
        likelihood, _ = self._likelihood(self._allowed_for(None))
        columns = likelihood.columns(self.linear, parameters=True)[0]
        gram = columns @ columns.T
        scale = inverse_lengths(gram)
        inverse = np.linalg.inv(gram * scale * scale[:, None] + 1e-13 * np.eye(len(gram)))
        errors = np.where(scale > 0, scale * np.sqrt(np.abs(inverse.diagonal())), np.nan)
        return self.family.standard_errors(self.path, errors[: len(self.parameters)])

    def coefficients(self) -> pd.DataFrame:
        if not self.estimated:
            return parameter_table([], [], [])
        return parameter_table(self.family.names, self.parameters, self.standard_errors)

    def effects(self, candidates: Ints, sizes: Floats, length: int) -> Floats:
        disturbances = self.shapes.disturbances(
            candidates, np.reshape(sizes, (1, -1)), max(length, len(self.values))
        )
        return self.family.effect(self.path, disturbances)[:length, None]

    def cleaned_to_latest(self, cleaned: Floats, members: Ints) -> Floats:
        """A shift enters the recursion, which makes it larger, so the recursion is run again."""
        kept = self._kept_disturbances()
        kept[0] += self.sizes[self.is_shift & ~self.is_kept].sum()
        return self.family.cleaned(self.path, kept)[:, None]

    def cleaned(self) -> Floats:
        return self.family.cleaned(self.path, self._kept_disturbances())[:, None]

    def _kept_disturbances(self) -> Floats:
        sizes = (self.sizes * self.is_kept)[None]
        return self.shapes.disturbances(self.estimate.outliers, sizes, len(self.values))

    def innovations(self) -> Floats:
        return self.path.innovations[:, None]

    @cached_property
    def _statistics_without_each(self) -> Floats:
        statistics = []
        for candidate, is_shift in zip(self.outliers.tolist(), self.is_shift, strict=True):
            smaller = self.without(candidate, self.estimated)
            score = smaller._statistics(candidate).ravel()[candidate]
            statistics.append(max(score, self.shift_evidence(smaller)) if is_shift else score)
        return np.array(statistics)

    def _statistics(self, around: int | None) -> Floats:
        likelihood, point = self._likelihood(self._allowed_for(around))
        return np.nan_to_num(likelihood.statistics(point)[0])

    def _allowed_for(self, around: int | None) -> Bools:
        return self._near(around) | (len(self.outliers) <= _MOST_MOVING)

    def _near(self, candidate: int | None) -> Bools:
        """Say which sizes move with a change at this candidate: all shifts, and the nearest others."""
        positions, near = self.setup.catalogue.positions, self.is_shift.copy()
        if candidate is not None:
            distances = np.abs(positions(self.outliers) - positions(candidate))
            nearest = np.argsort(distances, kind="stable")[:_MOST_MOVING]
            near[nearest] |= distances[nearest] <= _REACH + self.family.longest_lag
        return near

    def _likelihood(self, moving: Bools) -> tuple[Likelihood, Floats]:
        held = self.shapes.disturbances(self.outliers[~moving], self.sizes[None, ~moving], len(self.values))
        likelihood = Likelihood(
            self.family, self.values[None], self.shapes, self.outliers[moving], held, self.estimated
        )
        return likelihood, np.concatenate([self.parameters, self.sizes[moving]])[None]

    def _with(self, parameters: Floats, sizes: dict[int, float], converged: bool) -> "RecursiveFit":
        return RecursiveFit(self.family, self.setup, parameters, sizes, self.estimated, converged, self.null)

    def _moved_to(self, outliers: list[int], refit: bool) -> "RecursiveFit":
        changed = sorted(set(outliers) ^ set(self._by_candidate))
        if not changed:
            return self
        kept = {c: size for c, size in self._by_candidate.items() if c in outliers}
        fit = self._with(self.parameters, kept, self.converged)
        for candidate in outliers:
            if candidate not in kept:
                fit = fit._seeded(candidate)
        moving = np.any([fit._near(candidate) for candidate in changed[:_MOST_MOVING]], axis=0)
        return fit._maximised(moving, fit._starts() if refit else None, _TRIAL_TOLERANCE)

    def _starts(self) -> Floats:
        """These parameters, and a fresh start unless it is far worse: outliers can lead to a poor peak."""
        likelihood, _ = self._likelihood(np.zeros(len(self.outliers), bool))
        starts = np.vstack([self.parameters, self.family.starts(self.values, self.disturbances[:, 0])])
        deviances = np.nan_to_num(likelihood.linearise(starts, profile=True).deviance, nan=np.inf)
        fresh = 1 + int(deviances[1:].argmin())
        return starts[[0, fresh] if deviances[fresh] <= deviances[0] + _FAR_WORSE else [0]]

    def _seeded(self, candidate: int) -> "RecursiveFit":
        """Add an outlier at the best of several sizes, since its likelihood can have more than one peak."""
        position, linear = self.setup.catalogue.positions(candidate), self.linear
        column = linear.outlier_columns(self.shapes, np.array([candidate]))[0, 0]
        with np.errstate(all="ignore"):
            step = column @ linear.residuals[0] / (column @ column)
            around_own = (linear.residuals[0, position] + np.linspace(-2, 2, 9)) / linear.precision_roots[
                0, position
            ]
        guesses = np.array(
            [0.0, step / 2, step, 2 * step, *around_own, self.values[position] - self.setup.centre[0]]
        )
        guesses = guesses[np.isfinite(guesses)]
        likelihood = Likelihood(
            self.family, self.values[None], self.shapes, np.array([candidate]), self.disturbances
        )
        points = np.column_stack([np.tile(self.parameters, (len(guesses), 1)), guesses])
        best = np.nan_to_num(likelihood.linearise(points).deviance, nan=np.inf).argmin()
        return self._with(
            self.parameters, self._by_candidate | {candidate: float(guesses[best])}, self.converged
        )

    def _maximised(
        self, moving: Bools, starts: Floats | None, tolerance: float = _TOLERANCE
    ) -> "RecursiveFit":
        """Estimate some sizes and, from each of any `starts`, the parameters."""
        checkpoint("Fitting")
        family, count = self.family, len(self.parameters)
        likelihood, points = self._likelihood(moving)
        if starts is not None:
            points = np.hstack([starts, np.tile(self.sizes[moving], (len(starts), 1))])
        region = None if starts is None else family.region(self.values)
        points, deviances, converged = likelihood.maximise(points, region, tolerance, _MOST_STEPS)
        best = int(deviances.argmin())
        if not np.isfinite(deviances[best]):
            raise InputError(
                f"{family.title} has no finite likelihood for this series: its recursion diverges, or "
                "predicts the series exactly and leaves no noise. Try another model."
            )
        point = points[best] if starts is None else likelihood.concentrate(points[best, None])[0]
        outliers = self.outliers[moving]
        sizes = family.preferred_sizes(
            point[:count], self.values, self.setup.catalogue, outliers, point[count:]
        )
        moved = dict(zip(outliers.tolist(), sizes.tolist(), strict=True))
        has_converged = self.converged if starts is None else bool(converged[best])
        fit = self._with(point[:count], self._by_candidate | moved, has_converged)
        if starts is not None:
            family.check_fit(fit.path)
        return fit
