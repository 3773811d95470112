"""Annealing, threshold accepting and the genetic algorithm on a fixed objective."""

from collections import Counter
from functools import cache
from math import comb

import numpy as np
import pytest
from scipy.stats import chisquare

import unmask
from support import dense
from unmask.engines import Annealing, Genetic, Threshold
from unmask.engines.stochastic.breeding import Genome, breed, rank_weights
from unmask.engines.stochastic.objective import Objective
from unmask.problem.penalty import Penalty
from unmask.search.contract import Request

pytestmark = pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")

SEARCHES = [Annealing, Threshold, Genetic]
VARIANTS = [
    (Annealing, {}),
    *((Threshold, {"schedule": schedule}) for schedule in ("data", "linear", "geometric")),
    (Genetic, {}),
    (Genetic, {"start": "random"}),
    (Genetic, {"selection": "fitness"}),
]


@cache
def table_10_setting():
    gas = unmask.datasets.gas_furnace()
    fit = unmask.VAR(6).fit(gas)
    return gas, unmask.Process(fit.ar, cov=fit.cov * 290 / 296, mean=gas.mean())


def search_gas(engine, **options):
    return unmask.detect(*table_10_setting(), "AO", engine, penalty=16.4, max_outliers=15, **options)


def objective_of(values, cost, cap, types=("AO",)):
    problem = dense.problem_of(unmask.Process(ar=[0.5]), np.reshape(values, (-1, 1)), types)
    return Objective(problem, Request(Penalty.flat(cost, problem.catalogue), cap))


def test_the_defaults_are_the_papers():
    annealing, threshold, genetic = Annealing(), Threshold(), Genetic()
    assert annealing.levels(None, None) == pytest.approx(8 * 0.95 ** np.arange(99))
    assert (threshold.schedule, threshold.thresholds, threshold.samples) == ("data", 100, 2000)
    assert (genetic.population, genetic.crossover, genetic.mutation) == (100, 0.6, 0.001)
    assert annealing.evaluations == threshold.evaluations == genetic.evaluations == 10_000


@pytest.mark.parametrize(("search", "settings"), VARIANTS)
def test_restarts_reach_the_published_optimum_and_certify_it(search, settings):
    result = search_gas(search(restarts=20, **settings))
    assert result.outliers["time"].tolist() == [42, 54, 199, 264]
    assert result.objective == pytest.approx(-53.82, abs=0.03)
    assert result.certified
    assert result.details["gap"] == 0


def test_a_long_annealing_ranks_the_ten_patterns_of_table_10():
    published = [-53.82, -53.29, -51.42, -50.89, -50.10, -49.57, -48.55, -48.02, -47.78, -47.70]
    result = search_gas(Annealing(evaluations=1_000_000), alternatives=10)
    assert result.alternatives["objective"].tolist() == pytest.approx(published, abs=0.05)


@pytest.mark.parametrize("search", SEARCHES)
def test_a_short_search_reports_how_far_it_falls_short(search):
    result, optimum = search_gas(search(evaluations=100)), search_gas("exact")
    assert result.details["gap"] == pytest.approx(result.objective - optimum.objective)
    assert result.details["gap"] > 0
    assert not result.certified


def test_there_is_no_gap_without_a_certified_optimum():
    unmeasured = search_gas(Annealing(restarts=20, measure_gap=False))
    with_shifts = unmask.detect(*table_10_setting(), ["AO", "LS"], "annealing")
    for result in (unmeasured, with_shifts):
        assert "gap" not in result.details
        assert not result.certified


@pytest.mark.parametrize("search", SEARCHES)
def test_the_trace_falls_to_the_answer_over_all_restarts(search):
    result = search_gas(search(evaluations=1000, restarts=4))
    trace, evaluations, restarts = map(result.details.get, ("trace", "evaluations", "restart_objectives"))
    assert (trace[0], evaluations[0], evaluations[-1]) == (0, 0, 4000)
    assert (np.diff(trace) <= 0).all()
    assert (np.diff(evaluations) > 0).all()
    assert trace[-1] == pytest.approx(result.objective) == restarts.min()

    fewer, reseeded = (search_gas(search(evaluations=1000, restarts=2), seed=seed) for seed in (0, 1))
    assert fewer.details["restart_objectives"] == pytest.approx(restarts[:2])
    assert not np.array_equal(fewer.details["evaluations"], reseeded.details["evaluations"])


@pytest.mark.parametrize("engine", [Annealing(restarts=3), Threshold(restarts=3), Genetic(mutation=0.1)])
def test_small_problems_of_four_types_end_at_the_brute_force_optimum(engine):
    types = ("AO", "IO", "LS", "TC")
    for seed in range(6):
        rng = np.random.default_rng(seed)
        process = dense.random_process(rng, 2, 1, 1)
        values = 2 * process.simulate(6, rng)
        result = unmask.detect(values, process, types, engine, penalty=6, max_outliers=2)
        best = dense.brute_force(process, values, types, 6, most=2)[0][0]
        assert result.objective == pytest.approx(best, abs=1e-4)


def test_moves_add_remove_and_relocate_with_the_papers_chances():
    _, counts = objective_of(np.zeros(50), 10, cap=3).draw(9000, np.random.default_rng(0))
    before, change = counts[::2], counts[1::2] - counts[::2]
    for held, possible in ((1, [-1, 0, 1]), (2, [-1, 0, 1]), (3, [-1, 0])):
        seen, frequencies = np.unique(change[before == held], return_counts=True)
        assert seen.tolist() == possible
        assert chisquare(frequencies).pvalue > 0.001


def test_annealing_at_one_temperature_has_the_stationary_law_of_its_chain():
    # On a flat series only the count matters, which is then a birth-and-death chain.
    cost, temperature, rng = 2.0, 3.0, np.random.default_rng(0)
    objective = objective_of(np.zeros(50), cost, cap=2)
    pattern, count, visits = np.zeros(2, int), 0, Counter()
    for _ in range(3000):
        _, count = objective.walk(pattern, count, Annealing().limits(np.full(25, temperature), rng), rng)
        visits[count] += 1
    accepted = np.exp(-cost / temperature)
    law = np.cumprod([1, accepted / (1 / 3), (accepted / 3) / (1 / 2)])
    assert chisquare([visits[count] for count in range(3)], 3000 * law / law.sum()).pvalue > 0.001


def test_threshold_schedules():
    assert Threshold(schedule="linear", thresholds=3).levels(None, None).tolist() == [14, 7, 0]
    geometric = Threshold(schedule="geometric", thresholds=4, cooling=0.5)
    assert geometric.levels(None, None).tolist() == [14, 7, 3.5, 0]
    # On a flat series a move changes nothing, and the other two thirds change the objective by the penalty.
    levels = Threshold().levels(objective_of(np.zeros(50), 10, cap=None), np.random.default_rng(0))
    assert levels[:62] == pytest.approx(10)
    assert levels[71:] == pytest.approx(0)


def test_equal_objectives_share_a_rank():
    assert rank_weights(np.array([-5, 3, -5 + 1e-12, 1e200, 0])).tolist() == [4, 2, 4, 1, 3]


def children_of(parents, weights, crossover=0.0, mutation=0.0, size=4001, kinds=1):
    """Breed from a population in which only these parents have any weight. The first is the elite."""
    patterns, counts, wheel = np.zeros((size, 20), np.int64), np.zeros(size, np.int64), np.zeros(size)
    for row, parent in enumerate(parents):
        patterns[row, : len(parent)], counts[row], wheel[row] = parent, len(parent), weights[row]
    genome = Genome(np.arange(10), np.arange(kinds), kinds, crossover, mutation)
    patterns, counts = breed(patterns, counts, wheel.cumsum(), 0, genome, np.random.default_rng(0))
    elite, *children = (tuple(row[:count].tolist()) for row, count in zip(patterns, counts, strict=True))
    assert elite == parents[0]
    return children


def assert_frequencies(items, chances):
    seen = Counter(items)
    assert set(seen) <= set(chances)
    assert (
        chisquare([seen[item] for item in chances], np.multiply([*chances.values()], len(items))).pvalue
        > 0.001
    )


def test_parents_are_drawn_by_their_weights():
    assert_frequencies(children_of([(1,), (2,), (3,)], [1, 0, 3]), {(1,): 0.25, (3,): 0.75})


def test_crossover_is_uniform_and_shares_out_the_parents_genes():
    children = children_of([(1, 5), (5, 8)], [1, 1], crossover=0.6)
    couples = {
        tuple(sorted(first + second)) for first, second in zip(children[::2], children[1::2], strict=True)
    }
    assert couples == {(1, 1, 5, 5), (1, 5, 5, 8), (5, 5, 8, 8)}
    mixed = 0.5 * 0.6 / 4
    assert_frequencies(
        children[::2], {(5,): mixed, (1, 5, 8): mixed, (1, 5): 0.5 - mixed, (5, 8): 0.5 - mixed}
    )


def test_each_gene_mutates_on_its_own():
    changed = [min(len({*child} ^ {2, 7}), 3) for child in children_of([(2, 7)], [1], mutation=0.1)]
    chances = {count: comb(10, count) * 0.1**count * 0.9 ** (10 - count) for count in range(3)}
    assert_frequencies(changed, chances | {3: 1 - sum(chances.values())})


def test_a_typed_gene_mutates_to_any_other_value():
    children = children_of([(7,)], [1], mutation=1.0, kinds=3)
    genes = [tuple(candidate for candidate in child if candidate // 3 == 2) for child in children]
    assert_frequencies(genes, dict.fromkeys([(), (6,), (8,)], 1 / 3))


def test_editing_the_details_leaves_the_result_as_it_was():
    result = unmask.detect([0.3, -1.2, 7.4, 1.0], unmask.Process(), engine="annealing")
    result.details["trace"][:] = 7
    assert result.details["trace"][0] == 0
