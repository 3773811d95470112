"""The contract between an engine and the rest."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np

from unmask._registry import Registry
from unmask._typing import Floats, Ints
from unmask.models.base import Fit, Model
from unmask.models.setup import Setup
from unmask.problem.penalty import Penalty
from unmask.problem.problem import Problem
from unmask.problem.types import NO_OUTLIERS, Catalogue, Shape


@dataclass(frozen=True)
class Request:
    """What to look for: the `n_best` best patterns, the answer included. `start` is a good guess."""

    penalty: Penalty
    max_outliers: int | None = None
    n_best: int = 1
    start: Ints = field(default_factory=lambda: NO_OUTLIERS)
    seed: int = 0


@dataclass(frozen=True)
class Solution:
    """Distinct patterns, best first, and whether the first is proved to have the lowest objective.

    `notes` become warnings. `details` holds an engine's own record, such as a convergence trace, as
    numbers, text or arrays of numbers; it stays on the result and is saved with it.
    """

    patterns: tuple[Ints, ...]
    certified: bool = False
    notes: tuple[str, ...] = ()
    details: dict[str, float | str | Floats] = field(default_factory=dict)

    @property
    def best(self) -> Ints:
        return self.patterns[0]

    def noting(self, note: str) -> "Solution":
        return replace(self, notes=(*self.notes, note))


@dataclass(frozen=True, eq=False)
class Start:
    """An earlier answer on the first `length` times, of which the first `searched` had a full search.

    `detected` holds its pattern, `rows` the (position, type) of all that it listed, and `undecided` the
    positions of those that may yet change. The `penalty` is for the kinds of its `catalogue`. `revised` holds
    each position whose data have changed since, with what they were.
    """

    length: int
    searched: int
    detected: tuple[tuple[int, Shape], ...]
    rows: tuple[tuple[int, str], ...]
    undecided: tuple[int, ...]
    state: dict[str, Any]
    catalogue: Catalogue
    penalty: Penalty
    revised: tuple[tuple[int, str], ...] = ()

    def up_to(self, position: int) -> "Start":
        """Return the same answer, as one that has not seen the data from this position on."""
        return replace(self, length=min(self.length, position), searched=min(self.searched, position))

    def pattern_in(self, setup: Setup) -> Ints:
        """Return the detected outliers that this setup allows."""
        catalogue = setup.catalogue
        listed = [
            catalogue.candidate(*outlier) for outlier in self.detected if catalogue.kind(outlier[1]) >= 0
        ]
        candidates = np.array(listed, np.int64)
        return candidates[setup.constraints.allowed.ravel()[candidates]]


@dataclass(frozen=True)
class Job:
    """One call of `detect`, validated. A flat `penalty` takes the place of `alpha`."""

    model: Model
    setup: Setup
    alpha: float = 0.05
    penalty: float | None = None
    max_outliers: int | None = None
    n_best: int = 1
    refit: bool = True
    seed: int = 0
    start: Start | None = None

    @property
    def refits(self) -> bool:
        return self.refit and self.model.estimated

    def penalty_for(self, fit: Fit) -> Penalty:
        if self.penalty is not None:
            return Penalty.flat(self.penalty, self.setup.catalogue)
        return fit.calibrate(self.alpha, self.seed)


@dataclass(frozen=True)
class Outcome:
    """The final parameters, at the solution's best pattern, and the penalty that was applied."""

    fit: Fit
    penalty: Penalty
    solution: Solution

    def noting(self, *notes: str) -> "Outcome":
        return replace(self, solution=replace(self.solution, notes=(*self.solution.notes, *notes)))


class Engine:
    """A way to find outliers: a frozen dataclass of settings, known by its `name`."""

    name: ClassVar[str]

    def __init_subclass__(cls) -> None:
        if "name" in vars(cls):
            ENGINES.add(cls.name, cls)

    def objection(self, model: Model, types: tuple[str, ...]) -> str | None:
        """Say why this engine does not suit the model and types, if it does not."""
        return None


class Search(Engine, ABC):
    """An engine that minimises a problem's objective. `detect` does the fitting around it."""

    @abstractmethod
    def search(self, problem: Problem, request: Request) -> Solution: ...

    def delegate(self, problem: Problem) -> "Search":
        """Return the engine that really does this problem."""
        return self


class Procedure(Engine, ABC):
    """An engine that decides for itself when to fit and when to search, as published methods do."""

    @abstractmethod
    def run(self, job: Job) -> Outcome: ...


ENGINES: Registry[Engine] = Registry("engine", "unmask.engines")


def distinct(patterns: list[Ints]) -> list[Ints]:
    return list({np.asarray(pattern).tobytes(): pattern for pattern in patterns}.values())
