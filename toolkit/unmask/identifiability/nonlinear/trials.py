"""Simulated series of a GARCH, INGARCH or nonlinear model, on which its own tests are tried."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np

from unmask._typing import Bools, Floats, Ints
from unmask.engines.iterative import Iterative
from unmask.identifiability.identification import Identification, tally
from unmask.identifiability.marks import NEAR_SHARE
from unmask.identifiability.power import NEAR
from unmask.models.recursive.fit import RecursiveFit
from unmask.models.recursive.likelihood import Likelihood
from unmask.models.recursive.linearisation import Linearisation, Shapes
from unmask.models.recursive.recursion import BURN_IN
from unmask.problem.penalty import Penalty
from unmask.problem.skyline import inverse_forms
from unmask.problem.types import NO_OUTLIERS
from unmask.progress import checkpoint
from unmask.search.contract import Job

DRAWS = 500

_VALUES_AT_ONCE = 25_000
_EDGE = 25
_MOST_VALUES_KEPT = 500_000  # of clean series; their linearisations take some ten times as many
_FORGOTTEN = 1e-3  # the weight that is left to a recursion's start after the burn-in


def typical(information: Floats) -> Floats:
    """The geometric mean of the rows. The plain mean of a bilinear model's rests on a few rare series."""
    with np.errstate(divide="ignore"):
        return np.exp(np.log(information).mean(axis=0))


class _Batch:
    """Some series as a test sees them, and the columns that it allows for. What no size affects is kept."""

    def __init__(self, linear: Linearisation, nuisance: Floats, shapes: Shapes) -> None:
        self.linear, self.nuisance, self.shapes = linear, nuisance, shapes
        self._latest: tuple[Ints, Floats] | None = None

    @cached_property
    def information(self) -> Floats:
        return self.linear.efficient_scores(self.shapes, self.nuisance)[1]

    def columns(self, candidates: Ints) -> Floats:
        latest = self._latest
        if latest is None or not np.array_equal(candidates, latest[0]):
            latest = self._latest = (
                candidates,
                self.linear.net_columns(self.shapes, candidates, self.nuisance),
            )
        return latest[1]


@dataclass(frozen=True)
class Trials:
    """Series of length `n` from a fit's parameters. One seed serves all, so that curves are smooth."""

    fit: RecursiveFit
    n: int
    seed: int = 0
    draws: int = DRAWS

    def series(self, candidates: Ints = NO_OUTLIERS, sizes: Floats | None = None) -> Iterator[Floats]:
        """Yield batches with these outliers, whose sizes are (outliers,) or (draws, outliers)."""
        sizes = np.broadcast_to(0.0 if sizes is None else sizes, (self.draws, len(candidates)))
        step = max(_VALUES_AT_ONCE // self.n, 1)
        for start in range(0, self.draws, step):
            checkpoint("Simulating", start / self.draws)
            disturbances = self.fit.shapes.disturbances(candidates, sizes[start : start + step], self.n)
            rng = np.random.default_rng([self.seed, 2, start])
            yield self.fit.family.sample(self.fit.parameters, disturbances, rng, self._burn_in)

    @cached_property
    def _burn_in(self) -> int:
        """Where weights add up to a persistence, the start fades by that factor every `longest_lag` steps."""
        family = self.fit.family
        if not (summed := family.region(self.fit.values).summed).any():
            return BURN_IN
        persistence = max(float(self.fit.parameters @ summed), _FORGOTTEN)
        return min(BURN_IN, family.longest_lag * math.ceil(math.log(_FORGOTTEN, persistence)))

    def linearised(self, candidates: Ints = NO_OUTLIERS, sizes: Floats | None = None) -> Iterable[_Batch]:
        """Return each batch as a test sees it, with no outlier modelled."""
        is_kept = not np.any(sizes) and self.n * self.draws <= _MOST_VALUES_KEPT
        return self._clean if is_kept else self._linearised(candidates, sizes)

    @cached_property
    def _clean(self) -> list[_Batch]:
        return list(self._linearised(NO_OUTLIERS, None))

    def _linearised(self, candidates: Ints, sizes: Floats | None) -> Iterator[_Batch]:
        fit = self.fit
        for values in self.series(candidates, sizes):
            likelihood = Likelihood(fit.family, values, fit.shapes, NO_OUTLIERS, estimated=fit.estimated)
            linear = likelihood.linearise(np.tile(fit.parameters, (len(values), 1)))
            yield _Batch(fit.family.for_tests(linear), likelihood.nuisance(linear), fit.shapes)

    def typical_information(self) -> Floats:
        """Return every candidate's information in a clean series, (n, kinds)."""
        shapes = self.fit.shapes
        information = self._typical(batch.information for batch in self.linearised()).T
        margin = _EDGE + 3 * self.fit.family.longest_lag
        if self.n > 2 * margin:  # away from the ends, only a shift's information depends on its time
            inside = information[margin:-margin]
            inside[:, ~shapes.persistent] = typical(inside[:, ~shapes.persistent])
        return information

    def noncentralities(self, candidates: Ints, sizes: Floats) -> tuple[float, Floats]:
        """Return the typical ω'Gω, and what the pattern gives the test of each single candidate."""
        joint: list[float] = []

        def single() -> Iterator[Floats]:
            for batch in self.linearised():
                own = sizes[len(joint) : len(joint) + len(batch.nuisance), None]
                effect = own @ batch.columns(candidates)
                joint.extend((effect**2).sum(axis=(1, 2)))
                scores = batch.linear.correlate(batch.shapes, effect)[:, 0]
                yield scores**2 / np.where(batch.information > 0, batch.information, np.inf)

        singles = self._typical(single()).T
        return float(typical(np.array(joint))), singles

    def _typical(self, batches: Iterable[Floats]) -> Floats:
        with np.errstate(divide="ignore"):
            return np.exp(sum(np.log(batch).sum(axis=0) for batch in batches) / self.draws)

    def information(self, candidates: Ints) -> Floats:
        """Return these candidates' information in each clean series, (draws, candidates)."""
        return np.concatenate([(batch.columns(candidates) ** 2).sum(axis=2) for batch in self.linearised()])

    def near(self, candidates: Ints) -> Bools:
        """Mark the candidates, (n, kinds), that are close to an outlier or explain half of a shift."""
        setup, near = self.fit.setup, np.zeros((self.n, len(self.fit.setup.catalogue)), bool)
        for at, position in enumerate(setup.catalogue.positions(candidates).tolist()):
            near[max(position - NEAR, 0) : position + NEAR + 1] = True
            if self.fit.shapes.is_shift(candidates[at]):
                whole, shown = self.noncentralities(candidates[[at]], np.ones((self.draws, 1)))
                near |= shown > NEAR_SHARE * whole
        return near & setup.constraints.allowed.any(axis=0)

    def statistics(self, candidates: Ints, sizes: Floats, costs: Floats | None = None) -> Floats:
        """Return the pattern's joint score statistic in each series that holds it.

        With `costs`, (n, kinds), return the largest of the single statistics as a multiple of its cost. That
        is the search's first step, which raises the alarm if it is above 1.
        """
        parts = []
        with np.errstate(all="ignore"):
            for batch in self.linearised(candidates, sizes):
                linear = batch.linear
                if costs is None:
                    columns = batch.columns(candidates)
                    scores = (columns @ linear.residuals[:, :, None])[:, :, 0]
                    statistics = inverse_forms(columns @ columns.swapaxes(1, 2), scores)
                else:
                    statistics = (linear.statistics(batch.shapes, batch.nuisance) / costs).max(axis=(1, 2))
                # A recursion that an outlier drives to overflow has certainly shown it.
                parts.append(np.where(np.isfinite(linear.deviance), statistics, np.inf))
        return np.concatenate(parts)

    def identify(self, candidates: Ints, sizes: Floats, near: Bools, penalty: Penalty) -> Identification:
        """Run the iterative engine on each series, with the parameters known."""
        setup, process, answers = replace(self.fit.setup, known=NO_OUTLIERS), self.fit.process, []
        for values in chain.from_iterable(self.series(candidates, sizes)):
            job = Job(process, replace(setup, series=setup.series.with_values(values)))
            answers.append(tuple(Iterative().run_with(job, penalty).fit.pattern.tolist()))
        return tally(answers, candidates, near.ravel(), setup)
