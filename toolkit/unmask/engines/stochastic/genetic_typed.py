"""The genetic algorithm that types its outliers, and refits the VAR for every chromosome."""

from bisect import bisect
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from unmask._checks import number_between, whole_number
from unmask._typing import Floats, Ints
from unmask.engines.outcomes import conclude, refitted
from unmask.engines.stochastic.base import Stochastic, Trace, chance
from unmask.engines.stochastic.reestimation import adjusted_var_deviance
from unmask.errors import InputError
from unmask.models.base import Fit, Model
from unmask.models.var import VAR, VARFit
from unmask.problem.penalty import Penalty
from unmask.problem.types import NO_OUTLIERS
from unmask.progress import checkpoint
from unmask.search.contract import Job, Outcome, Procedure
from unmask.search.threshold import applied_penalty, most_outliers

_MOST_GENES = 62  # a chromosome is the bits of one integer


@dataclass(frozen=True, kw_only=True)
class TypedGenetic(Stochastic, Procedure):
    """The genetic algorithm of Yarmohammadi and Rahimpoor, for outliers of several types under a VAR.

    The population is the best single outliers, which never leave it, and one elite member. Each iteration
    breeds two children from their times and types. A child is scored by the likelihood of a VAR refitted
    to the series without its outliers, and becomes the elite if it beats every member.

    Parameters
    ----------
    population : int
        The single outliers, and so the most that an answer can hold. At most 62.
    iterations : int
    refit_every : int
        After this many iterations, the VAR that sizes the outliers is estimated with the elite.
    mutation : float
        The chance that any one gene of a child changes. The paper gives no figure.
    fitness_scale : float
        Parents are drawn in proportion to exp(-objective / fitness_scale).
    restarts, measure_gap
        As for `Annealing`.

    Examples
    --------
    >>> import unmask
    >>> planted = [unmask.Outlier(24, "AO", [8, 8]), unmask.Outlier(99, "LS", [8, 8])]
    >>> series = unmask.studies.typed_ga_models()[1].simulate(200, outliers=planted)
    >>> result = unmask.detect(series, unmask.VAR(1), engine="genetic-typed")
    >>> unmask.studies.score(result, planted).lenient_outcome
    'all_found'
    """

    name = "genetic-typed"
    population: int = 30
    iterations: int = 1_000
    refit_every: int = 100
    mutation: float = 0.03
    fitness_scale: float = 100.0

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("population", self.population, 1, _MOST_GENES)
        whole_number("iterations", self.iterations, 1)
        whole_number("refit_every", self.refit_every, 1, 100_000)
        chance("mutation", self.mutation)
        number_between("fitness_scale", self.fitness_scale, 0)

    def objection(self, model: Model, types: tuple[str, ...]) -> str | None:
        return (
            None if isinstance(model, VAR) else "it refits a VAR for every pattern, so the model must be one"
        )

    def run(self, job: Job) -> Outcome:
        if not job.refit:
            raise InputError(
                "The genetic-typed engine refits the VAR for every pattern, which refit=False forbids. "
                "Use engine='genetic', which takes the same types."
            )
        first, trace = job.model.fit_to(job.setup), Trace()
        penalty, cap = applied_penalty(job, first), most_outliers(job, first)
        genes = self._best_singles(first, penalty) if cap else NO_OUTLIERS
        start = _Fitness(first, genes, penalty, cap)
        ends = [self._evolve(job, start, rng, trace) for rng in self.streams(job.seed, trace)]
        last = min(ends, key=lambda fitness: fitness.fit.criterion + fitness.price(fitness.fit.pattern))
        rivals = [pattern for fitness in ends for pattern in fitness.best_patterns(2 * job.n_best)]
        outcome = conclude(job, last.fit, penalty, rivals)
        if len(last.fit.pattern) == self.population < cap:
            note = (
                f"All {self.population} members of the population are outliers, so more may be left. "
                "Raise TypedGenetic(population=...), or use engine='auto'."
            )
            outcome = outcome.noting(note)
        return self.reported_outcome(outcome, trace, job.max_outliers)

    def _best_singles(self, fit: Fit, penalty: Penalty) -> Ints:
        """Screen times under the first fit, and give each the type that does best with a refit."""
        scope, kinds = fit.setup.constraints, np.array(fit.setup.constraints.searched_kinds, np.int64)
        gains = np.where(scope.allowed, fit.estimate.screening_gains, -np.inf).max(axis=1)
        times = np.sort(np.argsort(-gains, kind="stable")[: min(self.population, np.isfinite(gains).sum())])
        if not len(times):
            return NO_OUTLIERS
        options = times * len(fit.setup.catalogue) + kinds[:, None]
        values = [_Fitness(fit, genes, penalty, 1).singles() for genes in options]
        return options[np.argmin(values, axis=0), np.arange(len(times))]

    def _evolve(self, job: Job, fitness: "_Fitness", rng: Generator, trace: Trace) -> "_Fitness":
        """Return the fitness under the last parameters, whose pattern is the answer."""
        singles = fitness.singles()
        if not len(singles) or singles.min() >= 0:
            return fitness
        trace.extend(singles)
        elite = (1 << len(singles)) - 1
        for done in range(0, self.iterations, self.refit_every):
            checkpoint("Searching", done / self.iterations)
            elite = self._breed(fitness, elite, min(self.refit_every, self.iterations - done), rng, trace)
            best = fitness.pattern(min(_members(fitness, elite), key=fitness))
            if not np.array_equal(best, fitness.fit.pattern):
                fitness = _Fitness(
                    refitted(job, fitness.fit, best, choose=True), fitness.genes, fitness.penalty, fitness.cap
                )
        return fitness

    def _breed(self, fitness: "_Fitness", elite: int, count: int, rng: Generator, trace: Trace) -> int:
        members, length = _members(fitness, elite), len(fitness.genes)
        spins = rng.random((count, 2)).tolist()
        heads = ((1 << rng.integers(1, max(length, 2), count)) - 1).tolist()
        flips = ((rng.random((count, 2, length)) < self.mutation) @ (1 << np.arange(length))).tolist()
        lowest, wheel = self._wheel(fitness, members)
        values = []
        for spin, head, flip in zip(spins, heads, flips, strict=True):
            checkpoint("Searching")
            mother, father = (members[bisect(wheel, point * wheel[-1], hi=length)] for point in spin)
            for child in (
                (mother & head | father & ~head) ^ flip[0],
                (father & head | mother & ~head) ^ flip[1],
            ):
                values.append(fitness(child))
                if values[-1] < lowest:
                    members[-1] = child
                    lowest, wheel = self._wheel(fitness, members)
        trace.extend(np.array(values))
        return members[-1]

    def _wheel(self, fitness: "_Fitness", members: list[int]) -> tuple[float, list[float]]:
        values = np.array([fitness(member) for member in members])
        return values.min(), np.exp((values.min() - values) / self.fitness_scale).cumsum().tolist()


def _members(fitness: "_Fitness", elite: int) -> list[int]:
    return [*(1 << gene for gene in range(len(fitness.genes))), elite]


def _regressor_basis(fit: VARFit) -> Floats:
    """Return what is refitted beside the lags and the intercept: a trend may only stand in for a shift."""
    columns = np.diff(fit.regressors, fit.form.diff, axis=0)
    columns = columns[:, np.ptp(columns, axis=0) > 1e-9 * np.abs(columns).max(axis=0)]
    centred = columns - columns.mean(axis=0)
    return np.ascontiguousarray(np.linalg.qr(centred)[0].T)


class _Fitness:
    """The objective of each chromosome, whose bits choose among `genes`. One fit sizes all the outliers."""

    def __init__(self, fit: Fit, genes: Ints, penalty: Penalty, cap: int) -> None:
        assert isinstance(fit, VARFit)
        self.fit, self.genes, self.penalty, self.cap = fit, genes, penalty, cap
        n, width, kinds = fit.design.n, fit.design.width, len(fit.setup.catalogue)
        series = fit.noise_series() + fit.effects(fit.pattern, fit.estimate.pattern_sizes, n)
        units = np.eye(width)[:, None]
        shapes = np.array(
            [[fit.effects(np.array([kind]), unit, n).T for unit in units] for kind in range(kinds)]
        )
        gram = fit.problem.gram(genes) if len(genes) else np.empty((0, 0))
        self._arrays = (series.T.copy(), shapes, genes, gram, fit.problem.baseline.scores[genes].ravel())
        self._form = (fit.form.diff, fit.form.order, _regressor_basis(fit))
        self._origin = adjusted_var_deviance(*self._arrays, 0, *self._form)
        self._seen = {0: 0.0}
        self._costs = penalty.ranked_costs()[genes % kinds].tolist()
        additive = genes % kinds == fit.setup.catalogue.kind("AO")
        self._patches = sum(
            1 << int(gene) for gene in np.flatnonzero(additive[1:] & (np.diff(genes) == kinds))
        )

    def __call__(self, chromosome: int) -> float:
        if chromosome not in self._seen:
            self._seen[chromosome] = np.inf if chromosome.bit_count() > self.cap else self._score(chromosome)
        return self._seen[chromosome]

    def _score(self, chromosome: int) -> float:
        price = sum(cost for gene, cost in enumerate(self._costs) if chromosome >> gene & 1)
        price -= self.penalty.discount * (chromosome & chromosome >> 1 & self._patches).bit_count()
        return adjusted_var_deviance(*self._arrays, chromosome, *self._form) - self._origin + price

    def singles(self) -> Floats:
        return np.array([self(1 << gene) for gene in range(len(self.genes))])

    def price(self, pattern: Ints) -> float:
        return self.penalty.total(pattern, self.fit.setup.catalogue)

    def pattern(self, chromosome: int) -> Ints:
        return self.genes[chromosome >> np.arange(len(self.genes)) & 1 == 1]

    def best_patterns(self, count: int) -> list[Ints]:
        ranked = sorted(self._seen, key=self)[:count]
        return [self.pattern(chromosome) for chromosome in ranked if self(chromosome) < np.inf]
