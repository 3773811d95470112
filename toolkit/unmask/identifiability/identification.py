"""The chance that the search returns exactly the true pattern.

The search sees the data only through the scores, which are N(Gω, G). So no series is simulated: scores
are drawn for a short list of rivals around the pattern, and the engine's own search runs on them. Parts
of the pattern that cannot interact get separate lists, and the rest of the series a false-alarm rate.

The same few patterns are the answer again and again. Once the best of those met so far matches the search
on a whole batch of draws, the remaining draws only compare them, which takes one matrix product a pattern.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from unmask._typing import Bools, Floats, Ints
from unmask.identifiability.detector import Detector
from unmask.identifiability.information import orthonormal_basis, restricted
from unmask.identifiability.verdict import Identification
from unmask.models.setup import Setup
from unmask.problem.penalty import TIE_BREAK, Penalty
from unmask.problem.problem import Problem
from unmask.problem.types import NO_OUTLIERS, among
from unmask.progress import checkpoint, progress_bar
from unmask.reports.wording import listing
from unmask.search.local import make_shortlist
from unmask.search.neighbourhood import search_shortlist

_BESIDE, _LONGEST_PATCH, _FARTHEST_RIVAL = 1, 12, 400
_MOST_RIVALS, _RIVALS_SHARED = 48, 200
# A rival that explains this much less than an outlier wins under one time in a thousand.
_FAR_WORSE, _LEAST_SHARE = 38.0, 0.15
_MOST_ANSWERS = 10
_DRAWS_AT_A_TIME, _RUNNERS_UP, _MISSES_ALLOWED = 150, 2, 5

Answer = tuple[int, ...]


def identify(detector: Detector, candidates: Ints, sizes: Floats, draws: int, seed: int) -> Identification:
    """Simulate the search on this pattern."""
    order = np.argsort(candidates)
    truth, sizes = candidates[order], sizes[order]
    answers: list[Answer] = [()] * draws
    with progress_bar():
        groups = _groups(detector, truth, sizes)
        for number, (members, listed) in enumerate(groups):
            found = _searched(
                detector, truth, sizes, members, listed, draws, np.random.default_rng([seed, number])
            )
            answers = [earlier + part for earlier, part in zip(answers, found, strict=True)]
    allowed = detector.problem.constraints.allowed
    elsewhere = 1 - sum(len(listed) for _, listed in groups) / max(int(allowed.sum()), 1)
    quiet = float(np.exp(-detector.false_alarms * max(elsewhere, 0.0)))
    return tally(answers, truth, detector.fit.setup, quiet)


def _searched(
    detector: Detector,
    truth: Ints,
    sizes: Floats,
    members: Ints,
    listed: Ints,
    draws: int,
    rng: np.random.Generator,
) -> list[Answer]:
    """Return the best pattern on the list for each draw, with the other groups' outliers in the model."""
    problem, own, others = detector.problem, truth[members], np.delete(truth, members)
    if not len(listed):
        return [()] * draws
    touched = np.tile(detector.touched(sizes[members]).any(axis=0), (len(listed), 1))
    gram = restricted(problem.gram(listed, others), touched)
    mean = (detector.noiseless(own, sizes[members]).estimate(others).scores[listed] * touched).ravel()
    variable = int(detector.leading_variables(sizes[members])[0])
    penalty = _penalty_near(detector, own[:1], variable, int(touched[0].sum()))
    shortlist = make_shortlist(problem, listed, gram, mean, penalty, others)
    live = gram.diagonal() > shortlist.floor
    findable = among(own, listed).all() and np.diff(problem.catalogue.positions(own)).all()
    start = np.searchsorted(listed, own) if findable else NO_OUTLIERS
    scores = rng.standard_normal((draws, len(mean))) @ score_root(gram, live).T
    scores += mean * np.exp(np.sqrt(detector.variance(variable)) / 2 * rng.standard_normal((draws, 1)))
    known = _KnownPatterns(problem, penalty, listed, gram * live * live[:, None], scores)
    truth_key = tuple(own.tolist())
    answers: list[Answer] = []
    while len(answers) < draws:
        checkpoint("Simulating the search", len(answers) / draws)
        batch = slice(len(answers), len(answers) + _DRAWS_AT_A_TIME)
        expected = known.best_patterns(batch)
        met: set[bytes] = set()
        for score in scores[batch]:
            ranking = search_shortlist(shortlist._replace(score=score), start, n_best=_RUNNERS_UP + 1)[0]
            answers.append(tuple(listed[ranking[0]].tolist()))
            met.update(flags.tobytes() for flags in ranking)
        known.add(met)
        misses = [pair for pair in zip(expected, answers[batch], strict=True) if pair[0] != pair[1]]
        if len(misses) <= _MISSES_ALLOWED and not any(truth_key in pair for pair in misses):
            answers += known.best_patterns(slice(len(answers), draws))
    return answers


def _penalty_near(detector: Detector, candidate: Ints, variable: int, n_variables: int) -> Penalty:
    """Return the costs at fixed parameters around one outlier, for rivals in the same variables."""
    penalty, position = detector.penalty, detector.problem.catalogue.positions(candidate)
    penalty = penalty.scaled(penalty.factors(1, np.array([n_variables])).item())
    costs = [
        detector.raised(np.array([cost]), position, kind, variable) for kind, cost in enumerate(penalty.costs)
    ]
    return replace(penalty, costs=tuple(np.ravel(costs).tolist()), by_support=())


class _KnownPatterns:
    """The patterns that searches have met so far, and the best of them in every draw."""

    def __init__(
        self, problem: Problem, penalty: Penalty, listed: Ints, gram: Floats, scores: Floats
    ) -> None:
        self._problem, self._penalty = problem, penalty
        self._listed, self._gram, self._scores = listed, gram, scores.T.copy()
        self._seen: set[bytes] = set()
        self._answers: list[Answer] = [()]
        self._best, self._objectives = np.zeros(len(scores), np.int64), np.zeros(len(scores))

    def add(self, patterns: set[bytes]) -> None:
        """Take patterns as the bytes of their flags."""
        catalogue, width = self._problem.catalogue, self._problem.width
        for flags in (np.frombuffer(key, bool) for key in sorted(patterns - self._seen)):
            pattern, cells = self._listed[flags], np.repeat(flags, width)
            whitened = orthonormal_basis(self._gram[cells][:, cells]).T @ self._scores[cells]
            cost = self._penalty.total(pattern, catalogue) + TIE_BREAK * sum(catalogue.kinds(pattern))
            objectives = cost - np.einsum("id,id->d", whitened, whitened)
            better = objectives < self._objectives
            self._best[better], self._objectives[better] = len(self._answers), objectives[better]
            self._answers.append(tuple(pattern.tolist()))
        self._seen |= patterns

    def best_patterns(self, draws: slice) -> list[Answer]:
        return [self._answers[index] for index in self._best[draws].tolist()]


def score_root(gram: Floats, live: Bools) -> Floats:
    """Return R with RR' = G. Rivals repeat each other, so G is singular, which eigenvalues take safely."""
    lengths = np.sqrt(np.where(live, gram.diagonal(), 1.0))
    variances, axes = np.linalg.eigh(gram * (live / lengths) * (live / lengths)[:, None])
    return lengths[:, None] * (axes * np.sqrt(np.where(variances > 1e-11, variances, 0.0))) @ axes.T


def _groups(detector: Detector, truth: Ints, sizes: Floats) -> list[tuple[Ints, Ints]]:
    """Return parts of the pattern, as indices, each with its short list. All shifts are in one part."""
    problem, catalogue = detector.problem, detector.problem.catalogue
    lists = [_rivals(detector, truth, sizes, index) for index in range(len(truth))]
    times = [catalogue.positions(np.r_[listed, member]) for listed, member in zip(lists, truth, strict=True)]
    positions = problem.catalogue.positions(truth)
    lasting = problem.design.persistent[problem.catalogue.kinds(truth)]
    part = np.arange(len(truth))
    for later in range(len(truth)):
        for earlier in range(later):
            close = positions[later] - positions[earlier] <= _LONGEST_PATCH
            if close or (lasting[earlier] and lasting[later]) or times[earlier].max() >= times[later].min():
                part[part == part[later]] = part[earlier]
    groups = []
    for members in (np.flatnonzero(part == number) for number in np.unique(part)):
        insides = [np.arange(a, b) for a, b in pairwise(positions[members]) if b - a <= _LONGEST_PATCH]
        patches = [problem.catalogue.candidate(inside, "AO") for inside in insides]
        listed = np.unique(np.concatenate([lists[index] for index in members] + patches))
        groups.append((members, listed[problem.constraints.allowed.ravel()[listed]]))
    return groups


def _rivals(detector: Detector, truth: Ints, sizes: Floats, index: int) -> Ints:
    """Return all types at and beside one outlier, and what else could nearly take its place."""
    problem, kinds = detector.problem, len(detector.problem.catalogue)
    position = problem.catalogue.positions(truth[index])
    first, stop = max(position - _FARTHEST_RIVAL, 0), min(position + _FARTHEST_RIVAL + 1, problem.n)
    near = first * kinds + np.flatnonzero(problem.constraints.allowed[first:stop])
    estimate = detector.noiseless(truth[[index]], sizes[[index]]).estimate(np.delete(truth, index))
    gains, whole = estimate.gains(near), estimate.sum_of_squares
    best = np.argsort(-gains, kind="stable")[: min(_MOST_RIVALS, 8 + _RIVALS_SHARED // len(truth))]
    best = best[gains[best] > max(whole - _FAR_WORSE, _LEAST_SHARE * whole)]
    return np.union1d(near[best], near[np.abs(problem.catalogue.positions(near) - position) <= _BESIDE])


def tally(answers: Sequence[Answer], truth: Ints, setup: Setup, quiet: float = 1.0) -> Identification:
    """Count the answers. `quiet` is the chance of no false alarm at the times that were not searched."""
    counts, draws = Counter(tuple(sorted(answer)) for answer in answers), len(answers)
    share = counts.pop(tuple(sorted(truth.tolist())), 0) / draws
    rows: list[tuple] = [("a false alarm elsewhere in the series", None, 1 - quiet)] if quiet < 1 else []
    for answer, count in counts.most_common(_MOST_ANSWERS):
        pattern = np.array(answer, np.int64)
        members = zip(*setup.catalogue.split(pattern), strict=True)
        names = [f"{setup.catalogue.names[kind]} at {setup.series.label(at)}" for at, kind in members]
        rows.append((listing(names) or "nothing", setup.to_outliers(pattern), quiet * count / draws))
    wrong = pd.DataFrame(sorted(rows, key=lambda row: -row[2]), columns=["answer", "outliers", "probability"])
    return Identification(share * quiet, float(quiet * np.sqrt(share * (1 - share) / draws)), wrong, draws)
