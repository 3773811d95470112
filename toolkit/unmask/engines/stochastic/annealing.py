"""Simulated annealing."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from unmask._checks import number_between, probability
from unmask._typing import Floats
from unmask.engines.stochastic.base import RandomWalk
from unmask.engines.stochastic.objective import Objective


@dataclass(frozen=True, kw_only=True)
class Annealing(RandomWalk):
    """Simulated annealing, as in Cucina, di Salvatore and Protopapas.

    Each step adds, removes or moves one outlier at random. A rise Δ in the objective is accepted with
    probability exp(-Δ / temperature). The answer is the best pattern seen.

    Parameters
    ----------
    evaluations : int
        Of the objective, in each restart. They are shared equally among the temperatures.
    initial_temperature, final_temperature : float
    cooling : float
        The ratio of each temperature to the one before.
    restarts : int
        Independent runs, whose patterns are ranked together.
    measure_gap : bool
        Whether to run the exact engine too, where it applies, to report how far the answer falls short.

    Examples
    --------
    >>> import unmask
    >>> gas, engine = unmask.datasets.gas_furnace(), unmask.engines.Annealing(restarts=10)
    >>> result = unmask.detect(gas, unmask.VAR(6), ["AO"], engine, penalty=16.4, refit=False)
    >>> result.outliers["time"].tolist()
    [42, 54, 199, 264]
    """

    name = "annealing"
    initial_temperature: float = 8.0
    final_temperature: float = 0.05
    cooling: float = 0.95

    def __post_init__(self) -> None:
        super().__post_init__()
        highest = number_between("initial_temperature", self.initial_temperature, 0)
        number_between("final_temperature", self.final_temperature, 0, highest)
        probability("cooling", self.cooling)

    def levels(self, objective: Objective, rng: Generator) -> Floats:
        fall = math.log(self.final_temperature) - math.log(self.initial_temperature)
        count = math.ceil(fall / math.log(self.cooling))
        # With more temperatures than evaluations, some are skipped so that the walk still ends cold.
        return self.initial_temperature * self.cooling ** np.linspace(
            0, count - 1, min(count, self.evaluations)
        )

    def limits(self, levels: Floats, rng: Generator) -> Floats:
        return levels * rng.standard_exponential(len(levels))
