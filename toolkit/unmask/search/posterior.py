"""The chances around the best pattern.

Each outlier is weighed against every other reading of its event, and against none, with the rest of the
pattern in place. Each other time is weighed likewise, as one more outlier.

References
----------
Wang, Sarkar, Carbonetto and Stephens (2020), A simple new approach to variable selection in regression.
"""

from functools import cached_property

import numpy as np

from unmask._typing import Bools, Floats, Ints
from unmask.problem.prior import log_shares
from unmask.search.by_variable import ByVariable
from unmask.search.contract import Outcome
from unmask.search.decision import rows_of
from unmask.search.rivals import STEPS_AWAY, Rivals, rivals_of

_EXACT_BUDGET = 30_000_000  # pairs of a candidate and an estimated effect


class Posterior:
    """All is worked out when it is first asked for, from the answer as it stands."""

    def __init__(self, outcome: Outcome) -> None:
        self._outcome, self._fit, self._catalogue = outcome, outcome.fit, outcome.fit.setup.catalogue
        self._shares = log_shares(self._catalogue)
        self._rivals: dict[int, Rivals] = {}

    def rivals(self, outlier: int) -> Rivals:
        if outlier not in self._rivals:
            self._rivals[outlier] = rivals_of(self._outcome, outlier)
        return self._rivals[outlier]

    def readings(self, outlier: int) -> tuple[Ints, Floats]:
        """Return one of the pattern and then its rivals, with their chances. The rest is that of no event."""
        rivals, share = self.rivals(outlier), self._shares[self._catalogue.kinds(outlier)]
        penalty, candidates = self._outcome.penalty, np.append(outlier, rivals.candidates)
        against_none = penalty.log_odds(self._statistics[outlier], rivals.own_cost, share)
        # What was estimated inflates the differences between readings as it does their statistics.
        inflation = self._fit.inflation(len(self._fit.pattern))
        log_odds = -np.append(0.0, rivals.excess) / (2 * inflation)
        if penalty.odds:
            # A shape's cost also says how easily the noise imitates it, which is no evidence between shapes.
            kinds = self._catalogue.kinds(candidates)
            priors = self._shares[kinds] + np.take(penalty.costs, kinds) / (2 * inflation)
            log_odds += priors - priors[0]
        log_odds = np.append(log_odds, -against_none)
        return candidates, np.exp(log_odds - np.logaddexp.reduce(log_odds))[:-1]

    @cached_property
    def _statistics(self) -> dict[int, float]:
        return dict(zip(self._fit.estimate.outliers.tolist(), self._fit.tests()[0].tolist(), strict=True))

    @cached_property
    def gains(self) -> Floats:
        """What adding each candidate would gain, (n, kinds): exact for the best, within a budget."""
        estimate, width = self._fit.estimate, self._fit.problem.width
        gains = estimate.screening_gains.copy()
        if len(estimate.system.members):
            work = estimate.system.size * max(width, width**3 // 16)
            count = min(max(_EXACT_BUDGET // work, 200), 100_000, gains.size)
            best = np.sort(np.argpartition(-gains.ravel(), count - 1)[:count])
            gains.flat[best] = estimate.gains(best)
        return gains

    @cached_property
    def costs(self) -> Floats:
        """What each candidate would cost beside the pattern, (n, kinds)."""
        every = np.arange(self.gains.size)
        return self._outcome.penalty.marginal(every, self._fit.pattern, self._catalogue).reshape(
            self.gains.shape
        )

    @cached_property
    def _of_further(self) -> Floats:
        """The chance of each candidate as one more outlier, (n, kinds). Neighbours exclude each other."""
        fit = self._fit
        if self._outcome.penalty.by_support:
            singles, groups, _ = self._of_further_by_variable
            return (1 - (1 - singles).prod(axis=2) + groups).clip(max=1.0)
        odds = self._odds(self.gains, self.costs, self._shares) * fit.setup.constraints.allowed
        odds[self._catalogue.positions(fit.pattern)] = 0.0
        return odds / (1 + _window_sums(odds.sum(axis=1), STEPS_AWAY))[:, None]

    def _odds(self, gains: Floats, costs: Floats, shares: Floats) -> Floats:
        return np.exp(self._outcome.penalty.log_odds(gains, costs, shares).clip(max=20.0))

    @cached_property
    def by_variable(self) -> ByVariable:
        return ByVariable(self._outcome, self.gains, self.costs)

    @cached_property
    def _of_further_by_variable(self) -> tuple[Floats, Floats, Floats]:
        """The chance in each variable alone, in a group, and of either in each variable.

        Neighbours exclude each other only where they share a variable.
        """
        tests, groups = self.by_variable, self.by_variable.groups
        singles = self._odds(tests.singles, tests.single_costs[..., None], self._shares[:, None]) * tests.free
        shared, at = np.zeros(singles.shape), self._catalogue.split(groups.candidates)
        shared[at] = self._odds(groups.gains, groups.costs, self._shares[at[1]])[:, None] * groups.supports
        totals = 1 + np.apply_along_axis(_window_sums, 0, (singles + shared).sum(axis=1), STEPS_AWAY)[:, None]
        of_groups = shared.max(axis=2) / np.where(shared > 0, totals, 1.0).max(axis=2)
        return singles / totals, of_groups, singles / totals + of_groups[..., None] * (shared > 0)

    @cached_property
    def _of_listed(self) -> list[tuple[Ints, Ints, Floats]]:
        """For each outlier, the rows that its readings would give: their readings, candidates and chances."""
        pattern, listed = self._fit.pattern, []
        for rank, outlier in enumerate(pattern.tolist()):
            candidates, chances = self.readings(outlier)
            others = np.delete(pattern[max(rank - 8, 0) : rank + 9], min(rank, 8))
            rows = rows_of(candidates, self._catalogue, beside=np.append(others, self._fit.setup.known))
            listed.append((rows.members, rows.candidates, chances[rows.members]))
        known = self._fit.setup.known
        return listed + [(np.zeros(1, np.int64), outlier[None], np.ones(1)) for outlier in known]

    @cached_property
    def by_type(self) -> Floats:
        """The chance that a row of each plain type stands at each time, (n, types)."""
        return self._by_type(self._of_further, self._of_listed)

    def in_variable(self, variable: int) -> Floats:
        """Return `by_type` for the rows that touch one variable."""
        if not self._outcome.penalty.by_support:
            return self.by_type
        pairs = zip(self._of_listed, self._supports[:, variable], strict=True)
        further = self._of_further_by_variable[2][..., variable]
        return self._by_type(further, [listed for listed, touches in pairs if touches])

    @cached_property
    def _supports(self) -> Bools:
        """The variables of each of `_of_listed`."""
        return self._fit.setup.constraints.free(np.append(self._fit.pattern, self._fit.setup.known))

    def _by_type(self, further: Floats, outliers: list[tuple[Ints, Ints, Floats]]) -> Floats:
        catalogue = self._catalogue
        types = np.array([catalogue.kind(name) for name in catalogue.names])
        chances = further[:, : len(catalogue.types)].copy()
        for kind in range(len(catalogue.types), len(catalogue)):
            if further[:, kind].any():
                offsets, kinds = catalogue.split(rows_of(np.array([kind]), catalogue).candidates)
                for offset, listed in zip(offsets, types[kinds], strict=True):
                    chances[offset:, listed] += further[: len(further) - offset, kind]
        of_listed = np.zeros(chances.shape)
        for _, candidates, own in outliers:
            np.add.at(of_listed, (catalogue.positions(candidates), types[catalogue.kinds(candidates)]), own)
        # A further outlier can stand only where no reading of a listed one does.
        chances = of_listed + chances * (1 - of_listed.sum(axis=1, keepdims=True)).clip(0)
        return chances.clip(max=1.0)

    def of_listed_near(self, positions: Ints) -> Floats:
        """Return the chance that some reading of the listed outliers has a row within a step of each time."""
        absent = np.ones(len(positions))
        for readings, candidates, chances in self._of_listed:
            times = self._catalogue.positions(candidates)
            for row in range(*positions.searchsorted([times.min() - 1, times.max() + 2])):
                near = np.flatnonzero(np.abs(times - positions[row]) <= 1)
                absent[row] *= 1 - min(
                    chances[near[np.unique(readings[near], return_index=True)[1]]].sum(), 1.0
                )
        return 1 - absent

    def near(self, position: int) -> float:
        """Return the chance of any outlier within a step of one time."""
        listed, further = (
            near(np.array([position])).item() for near in (self.of_listed_near, self.of_further_near)
        )
        return 1 - (1 - listed) * (1 - further)

    def of_further_near(self, positions: Ints, supports: Bools | None = None) -> Floats:
        """Return the chance that one more outlier starts within a step of each time.

        With `supports`, it must touch the likeliest of that time's variables.
        """
        if supports is None:
            return _window_sums(self._of_further.sum(axis=1), 1)[positions].clip(max=1.0)
        chances = np.apply_along_axis(_window_sums, 0, self._of_further_by_variable[2].sum(axis=1), 1)
        return (chances[positions] * supports).max(axis=1).clip(max=1.0)


def _window_sums(values: Floats, radius: int) -> Floats:
    return np.convolve(values, np.ones(2 * radius + 1))[radius:-radius]
