"""The genetic algorithm on a fixed objective."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from unmask._checks import number_between, one_of, whole_number
from unmask._typing import Floats, Ints
from unmask.engines.stochastic.base import RandomSearch, chance
from unmask.engines.stochastic.breeding import Genome, breed, rank_weights, room_for
from unmask.engines.stochastic.objective import Objective


@dataclass(frozen=True, kw_only=True)
class Genetic(RandomSearch):
    """The genetic algorithm of Cucina, di Salvatore and Protopapas.

    A gene says whether a time holds an outlier and, if several types are sought, of which. In each
    generation, children by uniform crossover and mutation replace all but the best.

    Parameters
    ----------
    evaluations : int
        Of the objective, in each restart: the population times the generations.
    population : int
    crossover : float
        The chance that two parents are crossed.
    mutation : float
        The chance that any one gene of a child changes.
    start : {"seeded", "random"}
        The first generation: the best single outliers, whose screening does not count as evaluations, or
        random patterns.
    selection : {"rank", "fitness"}
        Parents are drawn in proportion to their rank among the distinct objectives, as the paper's text
        says, or to exp(-objective / fitness_scale), as its pseudocode does.
    fitness_scale : float
    restarts, measure_gap
        As for `Annealing`.

    Examples
    --------
    >>> import unmask
    >>> gas, engine = unmask.datasets.gas_furnace(), unmask.engines.Genetic(restarts=10)
    >>> result = unmask.detect(gas, unmask.VAR(6), ["AO"], engine, penalty=16.4, refit=False)
    >>> result.outliers["time"].tolist()
    [42, 54, 199, 264]
    """

    name = "genetic"
    population: int = 100
    crossover: float = 0.6
    mutation: float = 0.001
    start: str = "seeded"
    selection: str = "rank"
    fitness_scale: float = 100.0

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("population", self.population, 2, 10_000)
        whole_number("evaluations, which must cover one generation,", self.evaluations, self.population)
        chance("crossover", self.crossover)
        chance("mutation", self.mutation)
        one_of("start", self.start, ("seeded", "random"))
        one_of("selection", self.selection, ("rank", "fitness"))
        number_between("fitness_scale", self.fitness_scale, 0)

    def explore(self, objective: Objective, rng: Generator) -> Iterator[Floats]:
        n_kinds, rates = len(objective.table.slots), (float(self.crossover), float(self.mutation))
        genome = Genome(objective.loci, objective.kinds, n_kinds, *rates)
        patterns, counts = self._first_generation(objective, rng)
        for _ in range(self.evaluations // self.population):
            values = objective.score(patterns, counts)
            yield values
            if self.selection == "rank":
                weights = rank_weights(values)
            else:
                weights = np.exp((values.min() - values) / self.fitness_scale)
            patterns, counts = breed(patterns, counts, weights.cumsum(), int(values.argmin()), genome, rng)

    def _first_generation(self, objective: Objective, rng: Generator) -> tuple[Ints, Ints]:
        patterns = np.zeros((self.population, room_for(objective.cap)), np.int64)
        if self.start == "random":
            drawn, counts = objective.draw(self.population, rng)
            patterns[:, : objective.cap] = drawn[::2]
            return patterns, counts[::2].copy()
        values = (objective.table.costs - objective.table.lone_gains)[objective.allowed]
        patterns[:, 0] = np.resize(objective.allowed[values.argsort(kind="stable")], self.population)
        return patterns, np.ones(self.population, np.int64)
