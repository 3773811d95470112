"""Threshold accepting."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from unmask._checks import number_between, one_of, probability, whole_number
from unmask._typing import Floats
from unmask.engines.stochastic.base import RandomWalk
from unmask.engines.stochastic.objective import Objective

_SCHEDULES = ("data", "linear", "geometric")


@dataclass(frozen=True, kw_only=True)
class Threshold(RandomWalk):
    """Threshold accepting, as in Cucina, di Salvatore and Protopapas.

    Each step adds, removes or moves one outlier at random, and is accepted if the objective rises by less
    than a threshold that falls to zero. The answer is the best pattern seen.

    Parameters
    ----------
    evaluations : int
        Of the objective, in each restart. They are shared equally among the thresholds.
    schedule : {"data", "linear", "geometric"}
        "data" is Winker and Fang's: quantiles of the change between random patterns and their neighbours.
    thresholds : int
        How many there are.
    initial_threshold : float
        The first of a linear or geometric schedule.
    cooling : float
        The ratio of each threshold of a geometric schedule to the one before.
    samples : int
        The random pairs behind the "data" schedule. They do not count as evaluations.
    restarts, measure_gap
        As for `Annealing`.

    Examples
    --------
    >>> import unmask
    >>> gas, engine = unmask.datasets.gas_furnace(), unmask.engines.Threshold(schedule="linear", restarts=10)
    >>> result = unmask.detect(gas, unmask.VAR(6), ["AO"], engine, penalty=16.4, refit=False)
    >>> result.outliers["time"].tolist()
    [42, 54, 199, 264]
    """

    name = "threshold"
    schedule: str = "data"
    thresholds: int = 100
    initial_threshold: float = 14.0
    cooling: float = 0.96
    samples: int = 2_000

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of("schedule", self.schedule, _SCHEDULES)
        whole_number("thresholds", self.thresholds, 1, 1_000_000)
        number_between("initial_threshold", self.initial_threshold, 0)
        probability("cooling", self.cooling)
        whole_number("samples", self.samples, 1, 20_000)

    def levels(self, objective: Objective, rng: Generator) -> Floats:
        steps = np.arange(self.thresholds)
        if self.schedule == "data":
            levels = np.quantile(objective.sample_changes(self.samples, rng), steps[::-1] / self.thresholds)
        elif self.schedule == "linear":
            levels = np.linspace(self.initial_threshold, 0, self.thresholds)
        else:
            levels = self.initial_threshold * self.cooling**steps
        levels[-1] = 0.0
        return levels
