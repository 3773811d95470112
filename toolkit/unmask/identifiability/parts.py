"""A pattern as the search meets it: short lists of candidates, and draws of their scores.

The search sees the data only through the scores, which are N(Gω, G). So no series is simulated. Parts of
the pattern that cannot interact get separate lists.
"""

from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.special import ndtri

from unmask._compile import WIDE
from unmask._typing import Bools, Floats, Ints
from unmask.identifiability.detector import Detector
from unmask.identifiability.information import orthonormal_basis, solve
from unmask.identifiability.marks import NEAR_SHARE, negligible
from unmask.identifiability.power import NEAR
from unmask.problem.penalty import TIE_BREAK, Penalty
from unmask.problem.types import NO_OUTLIERS, among
from unmask.search.local import WHOLE_LIST, make_shortlist
from unmask.search.neighbourhood import Shortlist, search_shortlist
from unmask.search.screening import LONGEST_BRIDGED

_BESIDE, _FARTHEST_RIVAL = 1, 400
# Far dates of a shift are nearly alike, so beyond the best few, ever fewer of them stand for the rest.
_RANKS = np.unique(np.r_[:20, np.geomspace(20, 4000, 36).astype(int)])
_LEAST_SHARE = 0.15
_GOLDEN = (np.sqrt(5) - 1) / 2

Answer = tuple[int, ...]


class Part:
    """Outliers that interact, with the candidates `listed` near them. The `others` are in the model.

    `members` are their places in the pattern. `faint` outliers move the scores, and nothing else.
    """

    def __init__(
        self, detector: Detector, members: Ints, truth: Ints, sizes: Floats, listed: Ints, others: Ints,
        faint: tuple[Ints, Floats],
    ) -> None:  # fmt: skip
        self.detector, self.members, self.truth, self.sizes = detector, members, truth, sizes
        self.listed, self.others, self._faint = listed, others, faint
        self.touched = np.asarray(detector.touched(sizes).any(axis=0))
        self.width = int(self.touched.sum())
        self._variable = int(detector.leading_variables(sizes)[0])
        self._cells = np.tile(self.touched, len(listed))

    @cached_property
    def gram(self) -> Floats:
        """In the variables that are touched, with zeros for what the data say nothing about."""
        gram = self.detector.problem.gram_in(self.touched, self.listed, self.others)
        live = gram.diagonal() > self._priced.floor[self._cells]
        return gram * live * live[:, None]

    @cached_property
    def effect(self) -> tuple[Floats, float]:
        """The scores that the outliers give, and their noncentrality."""
        estimate = self.detector.noiseless(self.truth, self.sizes).estimate(self.others)
        return estimate.scores[self.listed].ravel()[self._cells], estimate.sum_of_squares

    @cached_property
    def mean(self) -> Floats:
        if not len(self._faint[0]):
            return self.effect[0]
        scores = self.detector.noiseless(*self._faint).estimate(self.others).scores
        return self.effect[0] + scores[self.listed].ravel()[self._cells]

    @cached_property
    def penalty(self) -> Penalty:
        """The costs at fixed parameters, for rivals in the same variables."""
        detector, penalty = self.detector, self.detector.penalty
        position = detector.problem.catalogue.positions(self.truth[:1])
        penalty = penalty.scaled(penalty.factors(1, np.array([self.width])).item())
        costs = [
            detector.raised(np.array([cost]), position, kind, self._variable).item()
            for kind, cost in enumerate(penalty.costs)
        ]
        return replace(penalty, costs=tuple(costs), by_support=())

    @cached_property
    def _priced(self) -> Shortlist:
        nothing = np.empty(0)
        return make_shortlist(self.detector.problem, self.listed, nothing, nothing, self.penalty, self.others)

    def draws(self, count: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Return the scores' noise, (cells, count), and the factor on their mean that estimation leaves.

        The noise in the outliers' own direction decides the most, so it is spread evenly over its quantiles.
        """
        noise = score_root(self.gram, self.gram.diagonal() > 0) @ rng.standard_normal((len(self.gram), count))
        sizes, ranks = solve(self.gram, self.mean), np.arange(count)
        if (length := np.sqrt(max(float(sizes @ self.mean), 0.0))) > 0:
            own = sizes @ noise / length
            ranks = own.argsort().argsort()
            noise += np.outer(self.gram @ sizes / length, ndtri((ranks + 0.5) / count) - own)
        errors = ndtri((ranks + 1) * _GOLDEN % 1)
        return noise, np.exp(np.sqrt(self.detector.variance(self._variable)) / 2 * errors)

    def search(self, scores: Floats, n_best: int) -> list[Bools]:
        """Run the engine's own search on each column, and return its best patterns as flags on the list."""
        shortlist = self._priced._replace(gram=self.gram, floor=self._priced.floor[self._cells])
        positions = self.detector.problem.catalogue.positions(self.truth)
        findable = among(self.truth, self.listed).all() and np.diff(positions).all()
        start = np.searchsorted(self.listed, self.truth) if findable else NO_OUTLIERS
        return [
            search_shortlist(shortlist._replace(score=score), start, n_best=n_best)[0]
            for score in np.ascontiguousarray(scores.T)
        ]

    def test_of(self, flags: Bools) -> tuple[Bools, Floats, float]:
        """Return a pattern's cells, the matrix that whitens their scores, and its cost."""
        cells, catalogue = np.repeat(flags, self.width), self.detector.problem.catalogue
        pattern = self.listed[flags]
        cost = self.penalty.total(pattern, catalogue) + TIE_BREAK * catalogue.kinds(pattern).sum()
        return cells, orthonormal_basis(self.gram[cells][:, cells]).T, cost


def parts_of(detector: Detector, candidates: Ints, sizes: Floats, given: Ints = NO_OUTLIERS) -> list[Part]:
    """Split a pattern, beside `given` outliers. Negligible outliers are in no part.

    Close outliers share a part, as do all shifts. One whose list is too long is cut at its widest gap, and
    at last loses its farthest rivals.
    """
    problem, catalogue = detector.problem, detector.problem.catalogue
    alone = np.einsum("ai,aij,aj->a", sizes, problem.information(candidates, given), sizes)
    is_faint = alone < negligible(alone.max())
    faint, order = (candidates[is_faint], sizes[is_faint]), np.flatnonzero(~is_faint)
    order = order[np.argsort(candidates[order])]
    truth, sizes = candidates[order], sizes[order]
    lists = [_rivals(detector, truth[[at]], sizes[[at]], given) for at in range(len(truth))]
    times = [catalogue.positions(np.r_[listed, member]) for listed, member in zip(lists, truth, strict=True)]
    firsts, lasts = np.array([(own.min(), own.max()) for own in times]).T
    positions, lasting = catalogue.positions(truth), problem.design.persistent[catalogue.kinds(truth)]
    number = np.arange(len(truth))
    for at in range(len(truth)):
        linked = (
            (positions[at] - positions <= LONGEST_BRIDGED) | (lasting & lasting[at]) | (lasts >= firsts[at])
        )
        number[np.isin(number, number[: at + 1][linked[: at + 1]])] = at
    parts, waiting = [], [np.flatnonzero(number == each) for each in np.unique(number)[::-1]]
    while waiting:
        own = waiting.pop()
        insides = [np.arange(a, b) for a, b in pairwise(positions[own]) if b - a <= LONGEST_BRIDGED]
        listed = [lists[at] for at in own] + [catalogue.candidate(inside, "AO") for inside in insides]
        if len(own) > 1:
            listed.append(_rivals(detector, truth[own], sizes[own], given))
        near, others = np.unique(np.concatenate(listed)), np.sort(np.r_[np.delete(truth, own), given])
        near = near[problem.constraints.allowed.ravel()[near]]
        near = near[~among(catalogue.positions(near), catalogue.positions(others))]
        room = WHOLE_LIST // int(detector.touched(sizes[own]).any(axis=0).sum())
        if len(near) > room and len(own) > 1 and (gaps := np.diff(positions[own])).max() > 1:
            waiting += np.split(own, [gaps.argmax() + 1])[::-1]
            continue
        steps = np.abs(catalogue.positions(near)[:, None] - positions[own]).min(axis=1)
        near = near[steps <= max(np.sort(steps)[:room].max(initial=0), _BESIDE)]
        parts.append(Part(detector, order[own], truth[own], sizes[own], near, others, faint))
    return parts


def _rivals(detector: Detector, outliers: Ints, sizes: Floats, given: Ints) -> Ints:
    """Return all shapes at and beside some outliers, and what else near them could take their place."""
    problem, kinds = detector.problem, len(detector.problem.catalogue)
    positions = problem.catalogue.positions(outliers)
    reach = _FARTHEST_RIVAL if problem.design.persistent.any() else NEAR
    first, stop = max(positions[0] - reach, 0), min(positions[-1] + reach + 1, problem.n)
    near = first * kinds + np.flatnonzero(problem.constraints.allowed[first:stop])
    estimate = detector.noiseless(outliers, sizes).estimate(given)
    touched = detector.touched(sizes).any(axis=0)
    if problem.width >= WIDE and touched.sum() == 1:  # a whole block costs the square of the width
        information = detector.information_by_variable[..., touched].ravel()[near]
        gains = estimate.scores[near, touched.argmax()] ** 2 / np.where(information > 0, information, np.inf)
    else:
        gains = estimate.gains(near)
    # Rounded, so that rivals which are as good as each other keep their order in any units.
    shares = (gains / (estimate.sum_of_squares or 1.0)).round(9)
    steps = np.abs(problem.catalogue.positions(near)[:, None] - positions).min(axis=1)
    ranked = np.argsort(-shares, kind="stable")
    ranked = ranked[shares[ranked] >= np.where(steps[ranked] <= NEAR, _LEAST_SHARE, NEAR_SHARE)]
    return np.union1d(near[ranked[_RANKS[len(ranked) > _RANKS]]], near[steps <= _BESIDE])


def score_root(gram: Floats, live: Bools) -> Floats:
    """Return R with RR' = G. Rivals repeat each other, so G is singular, which eigenvalues take safely."""
    lengths = np.sqrt(np.where(live, gram.diagonal(), 1.0))
    variances, axes = np.linalg.eigh(gram * (live / lengths) * (live / lengths)[:, None])
    return lengths[:, None] * (axes * np.sqrt(np.where(variances > 1e-11, variances, 0.0))) @ axes.T
