"""What every random search offers: restarts, a convergence trace and the gap to the optimum."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
from numpy.random import Generator

from unmask._checks import flag, whole_number
from unmask._typing import Floats
from unmask.engines.stochastic.objective import Objective
from unmask.errors import InputError
from unmask.problem.problem import Problem
from unmask.progress import checkpoint
from unmask.search.auto import Auto
from unmask.search.contract import Outcome, Request, Search, Solution
from unmask.search.exact import Exact

_SAME_OBJECTIVE = 1e-5
_STEPS_AT_A_TIME = 20_000


def chance(name: str, value: Any) -> float:
    """Accept a probability, 0 and 1 included."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= 1:
        raise InputError(f"{name} must be a number from 0 to 1, not {value!r}.")
    return float(value)


class Trace:
    """The best objective so far, kept where it improves. It starts at 0, that of the empty pattern."""

    def __init__(self) -> None:
        self.count = 0
        self._evaluations, self._best = [0], [0.0]
        self._restarts: list[float] = []

    def restart(self) -> None:
        self._restarts.append(0.0)

    def extend(self, values: Floats) -> None:
        """Record the objectives of further evaluations."""
        lowest = float(values.min())
        self._restarts[-1] = min(self._restarts[-1], lowest)
        if lowest < self._best[-1]:
            best = np.minimum.accumulate(np.concatenate([self._best[-1:], values]))
            # One pattern's objective can differ in its last digits from one visit to the next.
            improved = np.flatnonzero(np.diff(best) < -1e-9)
            self._evaluations += (self.count + 1 + improved).tolist()
            self._best += best[improved + 1].tolist()
        self.count += len(values)

    def details(self) -> dict[str, Any]:
        closing = self.count > self._evaluations[-1]
        return {
            "trace": np.array(self._best + self._best[-1:] * closing),
            "evaluations": np.array(self._evaluations + [self.count] * closing, float),
            "restart_objectives": np.array(self._restarts),
        }


@dataclass(frozen=True, kw_only=True)
class Stochastic:
    """The settings that all random searches have."""

    restarts: int = 1
    measure_gap: bool = True

    def __post_init__(self) -> None:
        whole_number("restarts", self.restarts, 1)
        flag("measure_gap", self.measure_gap)

    def streams(self, seed: int, trace: Trace) -> Iterator[Generator]:
        """Yield a random stream for each restart. More restarts leave the earlier ones as they were."""
        for restart in range(self.restarts):
            trace.restart()
            yield np.random.default_rng([seed, restart])

    def reported(self, solution: Solution, trace: Trace, problem: Problem, request: Request) -> Solution:
        """Add the trace and, where the optimum can be certified, the gap to it."""
        details = trace.details()
        if self.measure_gap and isinstance(exact := Auto().delegate(problem), Exact):
            optimum = exact.search(problem, replace(request, n_best=1))
            if optimum.certified:
                found, least = (problem.objective(one.best, request.penalty) for one in (solution, optimum))
                details["gap"] = found - least if found - least > _SAME_OBJECTIVE else 0.0
        return replace(solution, certified=details.get("gap") == 0, details=details)

    def reported_outcome(self, outcome: Outcome, trace: Trace, max_outliers: int | None) -> Outcome:
        problem = outcome.fit.problem.for_search(outcome.fit.pattern)
        request = Request(outcome.penalty, max_outliers, start=outcome.fit.pattern)
        return replace(outcome, solution=self.reported(outcome.solution, trace, problem, request))


@dataclass(frozen=True, kw_only=True)
class RandomSearch(Stochastic, Search):
    """A random search of a fixed objective. It takes no hint from `request.start`, as in the papers."""

    evaluations: int = 10_000

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("evaluations", self.evaluations, 1)

    @abstractmethod
    def explore(self, objective: Objective, rng: Generator) -> Iterable[Floats]:
        """Make one run, yielding the objectives that it evaluates, a few at a time."""

    def search(self, problem: Problem, request: Request) -> Solution:
        objective, trace = Objective(problem, request), Trace()
        for rng in self.streams(request.seed, trace):
            for values in self.explore(objective, rng) if objective.cap else ():
                trace.extend(values)
                checkpoint("Searching", trace.count / (self.restarts * self.evaluations))
        solution = Solution(objective.best_patterns())
        if objective.cap_is_ours and len(solution.best) == objective.cap:
            note = f"A random search holds at most {objective.cap} outliers here. Use engine='auto' for more."
            solution = solution.noting(note)
        return self.reported(solution, trace, problem, request)


@dataclass(frozen=True, kw_only=True)
class RandomWalk(RandomSearch):
    """A walk from a random pattern that spends an equal share of its evaluations at each of some levels."""

    @abstractmethod
    def levels(self, objective: Objective, rng: Generator) -> Floats:
        """Return the temperatures or thresholds, in order."""

    def limits(self, levels: Floats, rng: Generator) -> Floats:
        """Return, for steps at these levels, the rise in the objective that each must stay below."""
        return levels

    def explore(self, objective: Objective, rng: Generator) -> Iterator[Floats]:
        levels = self.levels(objective, rng)
        patterns, counts = objective.draw(1, rng)
        pattern, count = patterns[0], int(counts[0])
        for start in range(0, self.evaluations, _STEPS_AT_A_TIME):
            steps = np.arange(start, min(start + _STEPS_AT_A_TIME, self.evaluations))
            limits = self.limits(levels[steps * len(levels) // self.evaluations], rng)
            values, count = objective.walk(pattern, count, limits, rng)
            yield values
