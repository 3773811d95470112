"""The local engine: screen the whole series, search short lists jointly, and repeat."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from unmask._checks import whole_number
from unmask._compile import LONG
from unmask._typing import Bools, Floats, Ints
from unmask.problem.estimate import Estimate
from unmask.problem.penalty import TIE_BREAK, Penalty
from unmask.problem.problem import Problem
from unmask.problem.skyline import PIVOT_TOLERANCE
from unmask.problem.types import NO_OUTLIERS, among, union
from unmask.progress import checkpoint
from unmask.search.contract import Request, Search, Solution, distinct
from unmask.search.isolated import ISOLATED
from unmask.search.neighbourhood import Shortlist, search_shortlist
from unmask.search.screening import promising_candidates, shift_candidates

# Sizes of a short list, in columns: searched whole up to the first, else in windows of the second.
WHOLE_LIST, _WINDOW = 420, 120
_MOST_MEMBERS_WHOLE = 24
_SHIFT_ROUNDS = 8
_SHIFT_COLUMNS, _FEW_SHIFTS = 480, 40
_GAP_MARGIN, _GAP_BUDGET = 50, 100_000
# Beside a statistic this large, rounding would drown every other choice.
_OVERWHELMING = 1e8


class _Edit(NamedTuple):
    change: float
    removed: Ints
    added: Ints


@dataclass(frozen=True)
class Local(Search):
    """Search by adding, dropping, moving and retyping outliers, adding patches and replacing clusters.

    Every move is scored jointly with the rest of the pattern. It suits any model and type, but proves
    nothing: `certified` is false.

    Parameters
    ----------
    breadth : int
        How many first steps each move tries.
    max_rounds : int
        How often the series may be screened before the search stops with a warning.
    max_shifts : int, optional
        The most outliers that never die out, whose cost grows as the cube of their number. Reaching it
        gives a warning. By default 480 divided by the number of variables, and at least 40.

    Examples
    --------
    >>> import unmask
    >>> gas = unmask.datasets.gas_furnace()
    >>> unmask.detect(gas, unmask.VAR(6), engine=unmask.engines.Local(breadth=8)).certified
    False
    """

    name = "local"
    breadth: int = 4
    max_rounds: int = 40
    max_shifts: int | None = None

    def __post_init__(self) -> None:
        whole_number("breadth", self.breadth, 1)
        whole_number("max_rounds", self.max_rounds, 1)
        if self.max_shifts is not None:
            whole_number("max_shifts", self.max_shifts, 1)

    def search(self, problem: Problem, request: Request) -> Solution:
        start = request.start[problem.constraints.allowed.ravel()[request.start]]
        start = start if problem.catalogue.are_apart(start) else _without_overlaps(start, problem)
        cap = request.max_outliers
        if cap is not None:
            free = self.search(problem, replace(request, max_outliers=None, n_best=1))
            start = _trim(problem, free.best, cap)
        most_shifts = self.max_shifts or max(_SHIFT_COLUMNS // problem.width, _FEW_SHIFTS)
        climb, notes = _Climb(problem, request, self.breadth, most_shifts, problem.estimate(start)), []
        if all(climb.step() for _ in range(self.max_rounds)):
            notes.append(
                f"The local search was still improving after {self.max_rounds} rounds, so a better pattern "
                "may exist. Pass engine=unmask.engines.Local(max_rounds=...) with more."
            )
        if climb.shifts_are_spent:
            notes.append(
                f"The local search reached its budget of {most_shifts} shifts, so others are missing or show "
                "as patches. Difference the series (diff=1), which makes a shift a short effect, or pass "
                "engine=unmask.engines.Local(max_shifts=...) with more."
            )
        return Solution(climb.ranking(), notes=tuple(notes))


class _Climb:
    """The state of one search."""

    def __init__(
        self, problem: Problem, request: Request, breadth: int, most_shifts: int, estimate: Estimate
    ) -> None:
        self.problem, self.request, self.breadth, self.estimate = problem, request, breadth, estimate
        self._most_shifts, self._positions = most_shifts, problem.catalogue.positions
        self._runners_up: list[tuple[_Edit, _Edit]] = []  # each with its window's best
        self._searched = self._earlier = NO_OUTLIERS
        self._rounds, self._was_whole = 0, False

    def _lasts(self, candidates: Ints) -> Bools:
        return self.problem.design.persistent[self.problem.catalogue.kinds(candidates)]

    @property
    def _n_shifts(self) -> int:
        return int(np.count_nonzero(self._lasts(self.estimate.pattern)))

    @property
    def shifts_are_spent(self) -> bool:
        """Whether there is no room for the two ends of one more episode."""
        return self._n_shifts >= max(self._most_shifts - 1, 1)

    def step(self) -> bool:
        """Make one round of moves, and say whether any succeeded."""
        checkpoint("Searching")
        self._rounds += 1
        listed = self._listed() if self.problem.n <= LONG else None
        if listed is not None and self._fits_whole(listed):
            if self._was_whole and len(self._searched) and among(listed, self._searched).all():
                return False
            if self._was_whole and self._fits_whole(wider := union(listed, self._searched)):
                listed = wider
            self._searched, self._was_whole = listed, True
            if self._apply([listed]):
                return True
            # Rounding beside an overwhelming outlier hides every other gain; the next round holds it fixed.
            self._searched = NO_OUTLIERS
            return self._rounds == 1 and not self._ordinary.all()
        # Shifts first: until they are in, every time looks anomalous.
        shifted = self._was_whole = False
        for _ in range(_SHIFT_ROUNDS):
            shifts = shift_candidates(self.problem, self.estimate, self.request.penalty, shortest=16)
            before, few = self.estimate.sum_of_squares, self._n_shifts <= _FEW_SHIFTS
            shifted |= self._apply(
                self._windows(shifts, WHOLE_LIST if few else _WINDOW), keep_runners_up=True
            )
            gain = before - self.estimate.sum_of_squares
            if gain < max(self.request.penalty.costs) or self.shifts_are_spent:
                break
        listed = self._listed() if shifted or listed is None else listed
        fresh = self._unsearched(listed)
        self._searched, self._earlier = union(self._searched, listed), self.estimate.pattern
        return self._apply(self._windows(fresh, _WINDOW), keep_runners_up=len(fresh) < len(listed)) or shifted

    def _unsearched(self, listed: Ints) -> Ints:
        """Return the list without its isolated clusters that an earlier round has dealt with."""
        if not len(listed):
            return listed
        times, members = (
            self._positions(listed),
            self._positions(self.estimate.pattern),
        )
        cluster = np.concatenate([[0], np.cumsum(np.diff(times) > ISOLATED)])
        searched = self._positions(self._searched)
        new = ~(among(times - 1, searched) | among(times, searched) | among(times + 1, searched))
        members = members[among(members, times)]
        n_members = np.bincount(cluster[np.searchsorted(times, members)], minlength=cluster[-1] + 1)
        # Windows cut a cluster at other places in the next round, so one of several outliers gets two.
        moved = among(times, self._positions(np.setxor1d(self._earlier, self.estimate.pattern))) | (
            self._rounds <= 2
        )
        unsettled = (n_members > 1) & (np.bincount(cluster, moved) > 0)
        return listed[((np.bincount(cluster, new) > 0) | unsettled)[cluster]]

    def ranking(self) -> tuple[Ints, ...]:
        best, cap = self.estimate.pattern, self.request.max_outliers
        ranked = [best]
        for edit, made in sorted(self._runners_up, key=lambda pair: pair[0].change - pair[1].change):
            if len(ranked) == self.request.n_best:
                break
            if among(made.added, best).all():
                other = _edited(best, [_Edit(0.0, made.added, edit.added)])
                if (cap is None or len(other) <= cap) and self.problem.catalogue.are_apart(other):
                    ranked = distinct([*ranked, other])
        return tuple(ranked)

    def _listed(self) -> Ints:
        # Faint times are listed once, as runners-up; they would not stop changing from round to round.
        at_least = 0 if self._was_whole else self.request.n_best + 1
        return promising_candidates(self.problem, self.estimate, self.request.penalty, at_least)

    def _fits_whole(self, listed: Ints) -> bool:
        small = len(listed) <= max(WHOLE_LIST // self.problem.width, 32)
        return small and len(self.estimate.pattern) <= _MOST_MEMBERS_WHOLE

    def _windows(self, listed: Ints, columns: int) -> list[Ints]:
        """Cut the list where its candidates are farthest apart, at other places from round to round."""
        size = max(columns // self.problem.width, 8 * len(self.problem.catalogue))
        apart = np.diff(self._positions(listed))
        cuts = [0]
        while len(listed) - cuts[-1] > size:
            earliest = cuts[-1] + (size // 2 if self._rounds % 2 else size // 3)
            cuts.append(earliest + 1 + int(apart[earliest : cuts[-1] + size].argmax()))
        return [listed[low:high] for low, high in pairwise([*cuts, len(listed)])]

    def _apply(self, windows: list[Ints], keep_runners_up: bool = False) -> bool:
        """Search each window against the same residuals, and keep the edits that help together."""
        rankings, estimate = [], self.estimate
        weights = estimate.weigh(estimate.sizes)[len(estimate.sizes) - len(estimate.pattern) :]
        self._ordinary = weights < _OVERWHELMING
        for done, window in enumerate(windows):
            checkpoint("Searching", done / len(windows))
            if len(window):
                rankings.append(self._search_window(window, alone=len(windows) == 1))
        edits = sorted((ranking[0] for ranking in rankings if ranking[0].change < 0), key=lambda e: e.change)
        cap, before = self.request.max_outliers, self.estimate.pattern
        others = [(edit, ranking[0]) for ranking in rankings for edit in ranking[1:]]
        self._runners_up = others + self._runners_up * keep_runners_up
        proposed = len(edits)
        edits = self._within_shift_budget(edits)
        while edits:
            pattern = _edited(before, edits)
            if (cap is None or len(pattern) <= cap) and self.problem.catalogue.are_apart(pattern):
                estimate = self.problem.estimate(pattern)
                if self._value(estimate) < self._value(self.estimate):
                    if self.problem.n > LONG:
                        self.estimate.forget_scores()
                    self.estimate = estimate
                    if edits[0].change < -_OVERWHELMING or len(edits) < proposed:
                        self._searched = NO_OUTLIERS
                    return True
            edits = edits[: len(edits) // 2]
        return False

    def _within_shift_budget(self, edits: list[_Edit]) -> list[_Edit]:
        if len(edits) < 2:
            return edits
        kept: list[_Edit] = []
        count = self._n_shifts
        for edit in edits:
            growth = self._lasts(edit.added).sum() - self._lasts(edit.removed).sum()
            if growth <= 0 or count + growth <= self._most_shifts or not kept:
                kept.append(edit)
                count += growth
        return kept

    def _value(self, estimate: Estimate) -> float:
        catalogue, pattern = self.problem.catalogue, estimate.pattern
        ties = TIE_BREAK * (catalogue.kinds(pattern)).sum()
        return estimate.sum_of_squares + self.request.penalty.total(pattern, catalogue) + ties

    def _search_window(self, window: Ints, alone: bool) -> list[_Edit]:
        problem, estimate = self.problem, self.estimate
        pattern = estimate.pattern
        inside = among(pattern, window)
        if inside.any() and self._rounds > 1:
            inside &= self._ordinary
        outside = pattern[~inside]
        if self.shifts_are_spent:
            window = window[~self._lasts(window) | among(window, pattern)]
        if len(outside):
            # The last outside member that starts by a candidate's last time must end before its first.
            before = self._positions(outside).searchsorted(problem.catalogue.lasts(window), "right")
            window = window[np.r_[-1, problem.catalogue.lasts(outside)][before] < self._positions(window)]
        if not len(window):
            return [_Edit(0.0, NO_OUTLIERS, NO_OUTLIERS)]
        members = pattern[inside]
        start = np.searchsorted(window, members)

        many_gaps = len(problem.gaps) * len(window) > (_GAP_BUDGET if alone else _GAP_BUDGET // 20)
        given = outside if alone and len(outside) <= 100 else self._neighbours(window, outside)
        gram = problem.gram(window, given, _GAP_MARGIN if many_gaps else None)
        sizes = np.zeros((len(window), problem.width))
        sizes[start] = estimate.pattern_sizes[inside]
        score = estimate.scores[window].ravel() + gram @ sizes.ravel()
        shortlist = make_shortlist(problem, window, gram, score, self.request.penalty, outside)
        cap = self.request.max_outliers
        room = None if cap is None else cap - len(outside)
        found, changes = search_shortlist(shortlist, start, room, self.request.n_best, self.breadth)
        return [_Edit(change, members, window[flags]) for flags, change in zip(found, changes, strict=True)]

    def _neighbours(self, window: Ints, outside: Ints) -> Ints:
        """Return the outliers to re-estimate with a window. The rest keep their sizes, which is safe."""
        persistent = self._lasts(outside)
        nearest = []
        for group in (outside[persistent], outside[~persistent]):
            low, high = np.searchsorted(group, window[[0, -1]])
            nearest += [group[max(low - 2, 0) : low], group[low:high][:100], group[high : high + 2]]
        return np.concatenate(nearest)


def make_shortlist(
    problem: Problem, candidates: Ints, gram: Floats, score: Floats, penalty: Penalty, beside: Ints
) -> Shortlist:
    """Price sorted candidates for `search_shortlist`, `beside` outliers that are not on the list."""
    catalogue = problem.catalogue
    positions, kinds = catalogue.split(candidates)
    floor = PIVOT_TOLERANCE * np.einsum("cii->ci", problem.design.blocks(candidates, candidates)).ravel()
    costs = penalty.marginal(candidates, beside, catalogue) + TIE_BREAK * kinds
    additive, steps = kinds == catalogue.kind("AO"), kinds == catalogue.kind("LS")
    return Shortlist(
        gram,
        score,
        floor,
        costs,
        positions,
        catalogue.lasts(candidates),
        additive,
        steps,
        float(penalty.discount),
    )


def _without_overlaps(pattern: Ints, problem: Problem) -> Ints:
    lasts = np.maximum.accumulate(problem.catalogue.lasts(pattern))
    return pattern[np.r_[-1, lasts[:-1]] < problem.catalogue.positions(pattern)]


def _edited(pattern: Ints, edits: list[_Edit]) -> Ints:
    kept = pattern[~among(pattern, np.sort(np.concatenate([edit.removed for edit in edits])))]
    return np.sort(np.concatenate([kept, *(edit.added for edit in edits)]))


def _trim(problem: Problem, pattern: Ints, cap: int) -> Ints:
    """Drop the weakest outliers, a few at a time since each drop changes the rest, down to the cap."""
    while len(pattern) > cap:
        weakest = np.argsort(problem.estimate(pattern).pattern_statistics, kind="stable")
        pattern = np.delete(pattern, weakest[: max((len(pattern) - cap) // 4, 1)])
    return pattern
