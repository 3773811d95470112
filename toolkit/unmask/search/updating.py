"""Carrying an earlier answer on, with its parameters, its thresholds and its decided outliers kept."""

from dataclasses import replace

import numpy as np

from unmask.models.linear import listed_supports
from unmask.search.contract import Job, Outcome, Request, Search, Solution
from unmask.search.descent import MOST_TURNS
from unmask.search.several import supports_of
from unmask.search.subsets import pattern_of, thinned
from unmask.search.sweeps import searched_supports

OPEN_FOR = 12
"""The steps for which later values can still change how an event is read, or first reveal it."""


def continued(job: Job, engine: Search) -> Outcome:
    """Search the times from just before the end of the last full search, and the undecided outliers again.

    A shift is sought at any time, since new values are evidence for one that began long before them.
    """
    start, setup, catalogue = job.start, job.setup, job.setup.catalogue
    assert start is not None
    earlier = start.pattern_in(setup)
    undecided = np.isin(catalogue.positions(earlier), start.undecided)
    settled = np.setdiff1d(np.arange(start.searched - OPEN_FOR), start.undecided)
    held = replace(setup, known=np.union1d(setup.known, earlier[~undecided]), settled=settled)
    penalty = start.penalty.renumbered(start.catalogue, catalogue)
    room = None if job.max_outliers is None else max(job.max_outliers - int((~undecided).sum()), 0)
    fit = job.model.restore(held, earlier[undecided], start.state)
    if penalty.by_support:
        found = searched_supports(
            fit.problem, penalty, supports_of(fit), setup.series.n if room is None else room
        )
        found = thinned(fit.problem, penalty, found)
        pattern = np.union1d(earlier[~undecided], pattern_of(found))
        listed = listed_supports(found, catalogue)
        fit = job.model.restore(
            setup, pattern, start.state | {"supports": [*start.state["supports"], *listed]}
        )
        return Outcome(fit, penalty, Solution((pattern,)))
    for _ in range(MOST_TURNS):  # a model that is not linear is searched at its linearisation, which moves
        request = Request(penalty, room, job.n_best, fit.pattern, job.seed)
        solution = engine.search(fit.problem.for_search(fit.pattern), request)
        if np.array_equal(solution.best, fit.pattern):
            break
        fit = fit.with_pattern(solution.best)
    patterns = tuple(np.union1d(earlier[~undecided], pattern) for pattern in solution.patterns)
    solution = replace(solution, patterns=patterns, certified=False)
    return Outcome(job.model.restore(setup, solution.best, start.state), penalty, solution)
