"""The genetic algorithm for additive and innovation outliers, scored through the linear interpolator."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from unmask._checks import number_between, whole_number
from unmask._typing import Bools, Floats, Ints
from unmask.engines.outcomes import conclude, refitted, univariate_objection
from unmask.engines.stochastic.base import Stochastic, Trace, chance
from unmask.engines.stochastic.breeding import Genome, breed, room_for
from unmask.engines.stochastic.reestimation import interpolator_deviances
from unmask.errors import InputError
from unmask.models.base import Model
from unmask.models.linear import LinearFit
from unmask.problem.penalty import Penalty
from unmask.problem.problem import BANDED_TYPES
from unmask.problem.types import NO_OUTLIERS
from unmask.progress import checkpoint
from unmask.search.contract import Job, Outcome, Procedure, distinct
from unmask.search.threshold import applied_penalty, most_outliers


class Segment(NamedTuple):
    """A stretch that is searched alone, and the part of it for which its answer counts."""

    start: int
    stop: int
    owned: range


def segments(n: int, length: int, overlap: int) -> list[Segment]:
    """Cover n positions with the fewest stretches of this length that share at least `overlap`."""
    length = min(length, n)
    count = 1 if length == n else -(-(n - overlap) // (length - overlap))
    starts = np.linspace(0, n - length, count).round().astype(int).tolist()
    borders = [0, *((early + length + late) // 2 for early, late in pairwise(starts)), n]
    return [Segment(s, s + length, range(*owned)) for s, owned in zip(starts, pairwise(borders), strict=True)]


@dataclass(frozen=True, kw_only=True)
class ArmaxGenetic(Stochastic, Procedure):
    """The genetic algorithm of Chen and Chen, for AO and IO in one variable.

    The model serves only to take out the inputs, the mean and any differences, and to size the answer.
    Each chromosome is scored by inverse autocovariances, estimated by the linear interpolator of the
    series without its outliers. The first and last `lags` values have no interpolator, and are never flagged.

    Parameters
    ----------
    generations : int
        For each segment. The population is every single outlier, and the empty pattern.
    lags : int
        How many neighbours on each side interpolate a value.
    psi_lags : int
        How long an IO's effect lasts.
    adjustments : int
        How often sizes and interpolator are estimated in turn.
    crossover, mutation : float
        The chances that two parents are crossed, and that a child mutates.
    fitness_base : float
        Parents are drawn in proportion to fitness_base ** -objective.
    segment_length, overlap : int
        A longer series is searched in overlapping segments. Each half of an overlap belongs to one of them.
    segment_outliers : int
        The most that a segment may hold. Reaching it gives a warning.
    restarts, measure_gap
        As for `Annealing`.

    Examples
    --------
    >>> import unmask
    >>> planted = [unmask.Outlier(40, "AO", 9.0)]
    >>> series = unmask.Process(ar=[0.6]).simulate(100, outliers=planted)
    >>> engine = unmask.engines.ArmaxGenetic(generations=100)
    >>> result = unmask.detect(series, unmask.ARIMA((1, 0, 0)), ["AO", "IO"], engine)
    >>> unmask.studies.score(result, planted).lenient_outcome
    'all_found'
    """

    name = "genetic-armax"
    generations: int = 1_000
    lags: int = 2
    psi_lags: int = 9
    adjustments: int = 3
    crossover: float = 0.8
    mutation: float = 0.05
    fitness_base: float = 1.0001
    segment_length: int = 100
    overlap: int = 20
    segment_outliers: int = 10

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("generations", "adjustments", "segment_outliers"):
            whole_number(name, getattr(self, name), 1)
        whole_number("lags", self.lags, 1, 30)
        whole_number("psi_lags", self.psi_lags, 1, 200)
        chance("crossover", self.crossover)
        chance("mutation", self.mutation)
        number_between("fitness_base", self.fitness_base, 1)
        whole_number("segment_length", self.segment_length, self._shortest, 10_000)
        whole_number("overlap", self.overlap, 2 * self.lags, self.segment_length - 1)

    @property
    def _shortest(self) -> int:
        return 5 * self.lags + 10

    def objection(self, model: Model, types: tuple[str, ...]) -> str | None:
        if not set(types) <= set(BANDED_TYPES):
            return "it takes only the types AO and IO"
        return univariate_objection(model)

    def run(self, job: Job) -> Outcome:
        first, trace = job.model.fit_to(job.setup), Trace()
        assert isinstance(first, LinearFit)
        differencing = first.dynamics.differencing
        series, lost = np.convolve(first.noise_series()[:, 0], differencing, "valid"), len(differencing) - 1
        if len(series) < self._shortest:
            raise InputError(
                f"The genetic-armax engine needs {self._shortest + lost} observations with lags={self.lags}. "
                "Use engine='auto'."
            )
        penalty, most = applied_penalty(job, first), most_outliers(job, first)
        cap = min(most, self.segment_outliers)
        searches = [
            _SegmentSearch(self, first, series, segment, penalty, cap)
            for segment in segments(len(series), self.segment_length, self.overlap)
        ]
        runs = [self._search(searches, rng, trace) for rng in self.streams(job.seed, trace)]
        pattern = min(runs, key=lambda run: run[0])[1]
        while len(pattern) > most:  # each segment may have filled the user's cap
            pattern = np.delete(pattern, first.problem.estimate(pattern).pattern_statistics.argmin())
        rivals = [
            np.sort(np.concatenate([pattern[~search.owns(pattern)], rival]))
            for search in searches
            for rival in search.rivals[: 2 * job.n_best]
        ]
        rivals = [rival for rival in rivals if len(rival) <= most]
        outcome = conclude(job, refitted(job, first, pattern), penalty, rivals)
        if cap < most and any(search.filled for search in searches):
            note = (
                f"A segment holds the most outliers allowed, {cap}. Raise ArmaxGenetic(segment_outliers=...)."
            )
            outcome = outcome.noting(note)
        return self.reported_outcome(outcome, trace, job.max_outliers)

    def _search(self, searches: list["_SegmentSearch"], rng: Generator, trace: Trace) -> tuple[float, Ints]:
        """Return the sum of the segments' objectives, and their outliers."""
        total, found = 0.0, [NO_OUTLIERS]
        for done, search in enumerate(searches):
            lowest = 0.0
            for generation, values in enumerate(search.evolve(rng)):
                checkpoint("Searching", (done + generation / self.generations) / len(searches))
                trace.extend(total + values)
                lowest = values.min()
            total += lowest
            found += search.rivals[:1]
        return total, np.concatenate(found)


class _SegmentSearch:
    """The search of one segment. Inside it, positions count from the segment's start."""

    def __init__(
        self,
        engine: ArmaxGenetic,
        fit: LinearFit,
        series: Floats,
        segment: Segment,
        penalty: Penalty,
        cap: int,
    ) -> None:
        self.engine, self.penalty, self.cap, self.catalogue = engine, penalty, cap, fit.setup.catalogue
        self.rivals: list[Ints] = []
        self.filled = False
        lost, kinds, scope = len(fit.dynamics.differencing) - 1, len(self.catalogue), fit.setup.constraints
        self._series = series[segment.start : segment.stop] - series[segment.start : segment.stop].mean()
        self._shift = (segment.start + lost) * kinds
        self._owned = ((segment.owned.start + lost) * kinds, (segment.owned.stop + lost) * kinds)
        inner = scope.allowed[segment.start + lost + engine.lags : segment.stop + lost - engine.lags]
        loci = engine.lags + np.flatnonzero(inner.any(axis=1))
        rates = float(engine.crossover), engine.mutation / max(len(loci), 1)
        self._genome = Genome(loci, np.array(scope.searched_kinds, np.int64), kinds, *rates)

        # Every kind is an AO, as the differences show it, but for the IO, whose weights are estimated.
        self._shapes = np.zeros((kinds, max(lost, engine.psi_lags) + 1))
        additive = np.arange(kinds) != self.catalogue.kind("IO")
        self._shapes[additive, : lost + 1] = fit.dynamics.differencing
        self._psi = np.empty(1) if additive.all() else self._shapes[additive.argmin(), : engine.psi_lags + 1]
        self._cosines = np.cos(
            np.outer(np.linspace(0, np.pi, 32 * engine.lags + 1), np.arange(1, engine.lags + 1))
        )

    def owns(self, pattern: Ints) -> Bools:
        return (pattern >= self._owned[0]) & (pattern < self._owned[1])

    def evolve(self, rng: Generator) -> Iterator[Floats]:
        """Yield the objectives of each generation, and leave the last one, best first, in `rivals`."""
        genome, engine = self._genome, self.engine
        if not (len(genome.loci) and self.cap):
            return
        patterns = np.zeros((len(genome.loci) + 1, room_for(self.cap)), np.int64)
        patterns[1:, 0] = genome.loci * genome.n_kinds + genome.kinds[0]
        counts = np.minimum(np.arange(len(patterns)), 1)
        values = self._objectives(patterns, counts)
        origin = values[0]
        yield values - origin
        for _ in range(engine.generations - 1):
            wheel = (float(engine.fitness_base) ** (values.min() - values)).cumsum()
            patterns, counts = breed(patterns, counts, wheel, int(values.argmin()), genome, rng)
            values = self._objectives(patterns, counts)
            yield values - origin
        ranked = [
            patterns[i, : counts[i]] + self._shift
            for i in values.argsort(kind="stable")
            if values[i] < np.inf
        ]
        self.rivals = distinct([pattern[self.owns(pattern)] for pattern in ranked])
        self.filled |= len(ranked[0]) == self.cap

    def _objectives(self, patterns: Ints, counts: Ints) -> Floats:
        held, kinds = np.arange(patterns.shape[1]) < counts[:, None], self.catalogue.kinds(patterns)
        patches = (
            held[:, 1:]
            & (np.diff(patterns) == len(self.catalogue))
            & (kinds[:, 1:] == self.catalogue.kind("AO"))
        )
        costs = (self.penalty.ranked_costs()[kinds] * held).sum(axis=1)
        settings = self.cap, self._shapes, self._psi, self._cosines, self.engine.adjustments
        deviances = interpolator_deviances(self._series, patterns, counts, *settings)
        return costs - self.penalty.discount * patches.sum(axis=1) + deviances
