"""What one more outlier would gain in each variable alone, and in its best group of variables."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from unmask._typing import Bools, Floats, Ints
from unmask.models.linear import linear_fit
from unmask.problem.estimate import Estimate
from unmask.problem.penalty import NEAR_MISS, VARIABLE_PRICE, Penalty, evidence_shares
from unmask.search.contract import Outcome
from unmask.search.subsets import candidate_supports, those_that_pay

_EXACT = 100  # candidates by each ranking, which is far more than chance brings near their costs


class Supported(NamedTuple):
    """Candidates, each with the variables in which it acts, and its gain and its cost there."""

    candidates: Ints
    supports: Bools
    gains: Floats
    costs: Floats


def on_best_supports(
    estimate: Estimate, penalty: Penalty, candidates: Ints, costs: Floats, free: Bools, fewest: int = 1
) -> Supported:
    """Give each candidate the group of `fewest` or more `free` variables in which it comes nearest to paying.

    As in a listed outlier, variables that do not pay are left out, unless the rest would be no near miss.
    `costs` are those in all variables. Without such a group, the cost is infinite.
    """
    blocks, scores = estimate.information(candidates), estimate.scores[candidates]
    free = free & (np.einsum("cii->ci", blocks) > 0)
    supports, gains = candidate_supports(blocks * free[:, :, None] * free[:, None], scores * free)
    supports = supports & free[:, None]

    def prices(counts: Ints, costs: Floats) -> Floats:
        return np.where(counts >= fewest, costs * np.take(penalty.by_support, counts - 1), np.inf)

    best = np.arange(len(candidates)), (gains - prices(supports.sum(axis=2), costs[:, None])).argmax(axis=1)
    supports, gains = supports[best], gains[best]
    for row in np.flatnonzero(supports.sum(axis=1) > 1):
        own = np.flatnonzero(supports[row])
        units = np.sqrt(blocks[row].diagonal()[own])
        covariance = np.linalg.pinv(blocks[row][np.ix_(own, own)] / np.outer(units, units), hermitian=True)
        kept, lost = those_that_pay(covariance @ (scores[row, own] / units), covariance)
        cost = costs[row] * penalty.by_support[len(kept) - 1]
        if evidence_shares(gains[row] - lost, cost, np.array(len(kept))) >= NEAR_MISS:
            supports[row, np.delete(own, kept)], gains[row] = False, gains[row] - lost
    return Supported(candidates, supports, gains, prices(supports.sum(axis=1), costs))


class ByVariable:
    """The tests beside a finished answer. `gains` and `costs` are those in all variables, (n, kinds)."""

    def __init__(self, outcome: Outcome, gains: Floats, costs: Floats) -> None:
        self._fit, self._penalty, self._gains, self._costs = outcome.fit, outcome.penalty, gains, costs
        setup, outliers = self._fit.setup, self._fit.estimate.outliers
        supports, factors = setup.constraints.free(outliers), self._penalty.by_support or (1.0,)
        self.single_costs = costs * factors[0]
        # To join an outlier that is there already, a variable pays only for the larger support.
        steps = np.take(np.diff(factors, append=1.0), supports.sum(axis=1) - 1, mode="clip")
        self.single_costs.flat[outliers] = np.maximum(costs.flat[outliers] * steps, VARIABLE_PRICE)
        taken = setup.missing.copy()
        np.logical_or.at(taken, setup.catalogue.positions(outliers), supports)
        self.free = ~taken[:, None] & setup.constraints.allowed[:, :, None]
        """Where a further outlier may act, (n, kinds, width)."""

    @cached_property
    def singles(self) -> Floats:
        """The gain in each variable alone, (n, kinds, width): exact for the best, and else a little low."""
        fit = self._fit
        if fit.parts:  # each variable's own equations, which spares a factor of the width
            own = np.hstack([part.problem.single_information for part in fit.parts])
            variances = np.ravel([part.dynamics.cov for part in fit.parts])
            information = own * np.linalg.inv(linear_fit(fit).dynamics.cov).diagonal() * variances
        else:
            information = fit.problem.single_information.copy()
        squares = fit.estimate.scores**2
        screened = (squares / np.where(information > 0, information, np.inf)).reshape(self.free.shape)
        best = self._leaders((screened * self.free).max(axis=2) / self.single_costs)
        information[best] = np.einsum("cii->ci", fit.estimate.information(best))
        return (squares / np.where(information > 0, information, np.inf)).reshape(self.free.shape)

    @cached_property
    def groups(self) -> Supported:
        """The candidates that do best in all variables or in one, each in its best group of two or more."""
        singly = (self.singles * self.free).max(axis=2) / self.single_costs
        best = np.union1d(self._leaders(self._gains / self._costs), self._leaders(singly))
        best = np.setdiff1d(best, self._fit.estimate.outliers)
        free = self.free.reshape(-1, self.free.shape[2])[best]
        return on_best_supports(self._fit.estimate, self._penalty, best, self._costs.flat[best], free, 2)

    def _leaders(self, shares: Floats) -> Ints:
        ranked = np.argsort(-(shares * self.free.any(axis=2)).ravel(), kind="stable")
        return np.sort(ranked[:_EXACT])
