"""One evaluation of the objective, compiled and in plain NumPy, on the gas furnace series. CPU time."""

import numpy as np

import unmask
from timing import cpu_seconds
from unmask.data.series import as_series
from unmask.engines.stochastic.objective import Objective
from unmask.models.setup import Setup
from unmask.problem.penalty import Penalty
from unmask.search.contract import Request

PENALTY, PAIRS, REPEATS = 16.4, 2_000, 5


def numpy_objective(gram, scores, pattern):
    """The fastest plain form: the whole Gram matrix and every score are formed beforehand."""
    columns = (2 * pattern[:, None] + np.arange(2)).ravel()
    score = scores[columns]
    return PENALTY * len(pattern) - score @ np.linalg.solve(gram[np.ix_(columns, columns)], score)


def compare(problem, cap):
    """Return microseconds an evaluation, on random patterns of up to `cap` outliers and their neighbours."""
    objective = Objective(problem, Request(Penalty.flat(PENALTY, problem.catalogue), cap))
    patterns, counts = objective.draw(PAIRS, np.random.default_rng(0))
    listed = [pattern[:count] for pattern, count in zip(patterns, counts, strict=True)]
    gram, scores = problem.gram(np.arange(problem.n)), problem.baseline.scores.ravel()
    calls = (
        lambda: objective.score(patterns, counts),
        lambda: [numpy_objective(gram, scores, pattern) for pattern in listed],
    )
    np.testing.assert_allclose(*(call() for call in calls), atol=1e-8)
    return [1e6 * cpu_seconds(call, REPEATS) / len(listed) for call in calls]


def main():
    gas = unmask.datasets.gas_furnace()
    problem = unmask.VAR(6).fit(gas).fit_to(Setup.build(as_series(gas), ["AO"])).problem
    for cap in (5, 15):
        compiled, plain = compare(problem, cap)
        print(
            f"An objective of up to {cap:2} outliers: {compiled:.2f} µs, plain NumPy {plain:.1f} µs, "
            f"ratio {plain / compiled:.0f}"
        )


if __name__ == "__main__":
    main()
