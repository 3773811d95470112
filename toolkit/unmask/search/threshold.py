"""What an outlier costs, and how many outliers a series can bear."""

from dataclasses import replace
from itertools import cycle

import numpy as np

from unmask import tuning
from unmask.models.base import Fit
from unmask.models.suitability import rows_absorbed
from unmask.problem import prior
from unmask.problem.calibration import for_subsets
from unmask.problem.penalty import Penalty, share_of
from unmask.problem.prior import GAUSSIAN, Mixture, Odds
from unmask.search.contract import Job
from unmask.search.decision import event_statistics


def applied_penalty(job: Job, fit: Fit) -> Penalty:
    """Return the user's flat penalty, or the one for `alpha` with allowance for all that was estimated."""
    penalty = job.penalty_for(fit)
    return penalty if job.penalty is not None else inflated(penalty, job, fit)


def inflated(
    penalty: Penalty, job: Job, fit: Fit, n_outliers: float | None = None, clean: Mixture | None = None
) -> Penalty:
    """Return the price of the last of these outliers, by default the fit's, given what was estimated.

    `penalty` is the one for Gaussian noise, known parameters and no other outliers. Scores that are
    `clean` in a given way take the place of all that the fit learnt of the tails.
    """
    others = max((len(fit.pattern) if n_outliers is None else n_outliers) - 1, 0)
    least = 0.0 if clean else fit.least_threshold
    clean, width = clean or fit.clean_scores, fit.problem.width
    if fit.setup.supports is not None and width > 1:
        penalty = _in_subsets(penalty, clean, width)
    elif job.model.has_priors or clean is not GAUSSIAN:
        penalty = _from_odds(
            penalty, fit, clean, others + len(fit.setup.known) if job.model.has_priors else 0
        )
    penalty = penalty.scaled(fit.inflation(others))
    shifts = np.where(fit.problem.design.persistent, fit.shift_inflation(job.model.chooses), 1.0)
    return replace(penalty, costs=tuple(np.maximum(shifts * penalty.costs, least).tolist()))


def _from_odds(gaussian: Penalty, fit: Fit, clean: Mixture, others: float) -> Penalty:
    """Charge each shape the statistic at which it is as likely as not, beside so many other outliers."""
    width, counts = fit.problem.width, np.zeros(1)
    if others and len(fit.estimate.outliers):
        statistics = event_statistics(fit.estimate.outliers, fit.estimate.statistics, fit.problem)
        counts = prior.class_counts(statistics, width) * (len(statistics) - 1) / len(statistics)
        counts *= others / max(len(fit.estimate.outliers) - 1, others)
    clean = clean if clean is GAUSSIAN else clean.diluted(fit.problem.design.concentrations)
    statistics, curves = prior.odds_curves(gaussian.costs[0], width, clean, counts)
    shares = prior.log_shares(fit.setup.catalogue)
    costs = np.array([np.interp(-share, curve, statistics) for share, curve in zip(shares, cycle(curves))])
    odds = Odds(tuple((statistics / costs[0]).tolist()), tuple(curves[0].tolist()))
    discount = float(gaussian.discount * costs[0] / gaussian.costs[0])
    return Penalty(tuple(costs.tolist()), discount, odds=odds)


def _in_subsets(gaussian: Penalty, clean: Mixture, width: int) -> Penalty:
    penalty = for_subsets(gaussian, width)
    if clean is GAUSSIAN:
        return penalty
    costs = [
        prior.raised_cost(min(penalty.costs) * factor, size, clean)
        for size, factor in enumerate(penalty.by_support, 1)
    ]
    by_support = tuple(min(cost / costs[-1], 1.0) for cost in costs)
    return replace(penalty.scaled(costs[-1] / min(penalty.costs)), by_support=by_support)


def lenient(penalty: Penalty, share: float, fit: Fit) -> Penalty:
    """Lower the penalty to this share of its evidence, but by no more than a refit could make up."""
    problem, cost = fit.problem, min(penalty.costs)
    share = max(share, 1 - tuning.REFIT_REACH / problem.n)
    return penalty.scaled(share_of(cost, share, problem.width) / cost)


def most_outliers(job: Job, fit: Fit) -> int:
    """Return the user's cap, or the number that would leave too little to estimate the noise, if lower."""
    setup, width = fit.setup, job.setup.series.width
    spare = setup.series.n - setup.n_missing // width - fit.n_parameters - len(setup.known) - width
    bearable = max(spare // (1 + rows_absorbed(width)), 0)
    return bearable if job.max_outliers is None else min(job.max_outliers, bearable)
