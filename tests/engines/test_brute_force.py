from itertools import combinations

import numpy as np
import pytest

import unmask
from support import dense
from unmask.data.series import as_series
from unmask.models.setup import Setup
from unmask.problem.penalty import Penalty
from unmask.problem.types import Shape
from unmask.search.auto import Auto
from unmask.search.contract import Request
from unmask.search.exact import Exact


def small_problem(seed, types, n, moving_average=False):
    rng = np.random.default_rng(seed)
    width = int(rng.integers(1, 3))
    shape = {"q": int(moving_average and rng.integers(2)), "diff": int(rng.random() < 0.2)}
    process = dense.random_process(rng, width, int(rng.integers(0, 4)), **shape)
    values = process.simulate(n, rng)
    for position in rng.choice(n, rng.integers(0, 4), replace=False):
        effect = dense.column(process, n, position, rng.choice(types)) @ rng.normal(scale=5, size=width)
        values += effect.reshape(n, width)
    if rng.random() < 0.5:
        values[rng.integers(n, size=3), rng.integers(width, size=3)] = np.nan
    return rng, process, values, rng.uniform(3, 12)


@pytest.mark.parametrize("seed", range(160))
def test_exact_ranks_patterns_as_brute_force_does(seed):
    types, n = (("AO",), 11) if seed % 2 else (("AO", "IO"), 7)
    rng, process, values, cost = small_problem(seed, types, n)
    discount = rng.choice([0, cost / 2])
    most = int(rng.integers(0, 3)) if seed % 5 == 0 else None
    known = [(int(rng.integers(n)), str(rng.choice(["AO", "IO"])))] if seed % 3 == 0 else []
    scale = rng.lognormal(0, 0.7, n) if seed >= 120 else None
    problem = dense.problem_of(process, values, types, scale, known=[unmask.Outlier(*item) for item in known])
    penalty = Penalty((cost,) * len(problem.catalogue), discount)

    solution = Exact().search(problem, Request(penalty, most, n_best=6))

    ranking = dense.brute_force(
        process, values, types, cost, discount=discount, most=most, known=known, scale=scale
    )
    found = [problem.objective(pattern, penalty) for pattern in solution.patterns]
    assert solution.certified
    assert found == pytest.approx([objective for objective, _ in ranking[:6]], abs=1e-5)


@pytest.mark.slow
def test_auto_reaches_the_optimum_with_four_types():
    types, reached = ("AO", "IO", "LS", "TC"), []
    for seed in range(100):
        _, process, values, cost = small_problem(seed, types, 5, moving_average=True)
        problem = dense.problem_of(process, values, types)
        penalty = Penalty.flat(cost, problem.catalogue)
        found = problem.objective(Auto().search(problem, Request(penalty)).best, penalty)
        reached.append(found < dense.brute_force(process, values, types, cost)[0][0] + 1e-4)
    assert np.mean(reached) >= 0.99


def test_exact_beats_or_equals_local_on_long_series_with_patches_and_gaps():
    for seed in range(10):
        rng = np.random.default_rng(seed)
        process = dense.random_process(rng, 2, 2)
        values = process.simulate(3000, rng)
        for start in rng.integers(2990, size=40):
            values[start : start + rng.integers(1, 4)] += rng.normal(scale=5, size=2)
        values[rng.integers(3000, size=30), rng.integers(2, size=30)] = np.nan
        exact, local = (unmask.detect(values, process, ["AO", "IO"], engine) for engine in ("exact", "local"))
        assert exact.certified
        assert not local.certified
        assert exact.objective <= local.objective + 1e-5
        assert local.objective < 0.995 * exact.objective


def test_a_spent_budget_is_admitted():
    process = unmask.Process(ar=[0.1] * 8)
    with pytest.warns(unmask.UnmaskWarning, match="ran out of its budget"):
        result = unmask.detect(
            process.simulate(400), process, ["AO"], Exact(nodes_per_observation=1), penalty=3
        )
    assert not result.certified
    assert result.objective < 0


@pytest.mark.parametrize("seed", range(10))
def test_the_local_search_finds_the_best_of_shifts_that_end(seed):
    rng, process, n = np.random.default_rng(seed), unmask.Process(diff=1), 9
    values = process.simulate(n, rng)[:, 0] + rng.normal(0, 5) * (np.arange(n) // 3 == 1)
    variants = [Shape("LS", length=2), Shape("LS", length=3)]
    setup = Setup.build(as_series(values), ["AO", "LS"], variants=variants)
    problem, penalty = process.fit_to(setup).problem, Penalty((8.0, 8.0, 10.0, 10.0))

    def objective(pattern):
        lengths = [(1, n, 2, 3)[candidate % 4] for candidate in pattern]
        columns = [(np.arange(n) - c // 4) // length == 0 for c, length in zip(pattern, lengths, strict=True)]
        steps, changes = np.diff(np.array(columns, float)).T, np.diff(values)
        fitted = steps @ np.linalg.lstsq(steps, changes)[0]
        return sum(penalty.costs[candidate % 4] for candidate in pattern) - fitted @ fitted

    allowed = np.flatnonzero(setup.constraints.allowed)
    patterns = [np.array(each) for size in (1, 2, 3) for each in combinations(allowed, size)]
    lowest = min([0.0] + [objective(each) for each in patterns if setup.catalogue.are_apart(each)])
    best = Auto().search(problem, Request(penalty, max_outliers=3)).best
    assert problem.objective(best, penalty) == pytest.approx(lowest, abs=1e-5)
