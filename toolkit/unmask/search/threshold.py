"""What an outlier costs once parameters are estimated, and how many outliers a series can bear."""

from dataclasses import replace

import numpy as np

from unmask import tuning
from unmask.models.base import Fit
from unmask.models.suitability import rows_absorbed
from unmask.problem.penalty import Penalty, share_of
from unmask.search.contract import Job


def applied_penalty(job: Job, fit: Fit) -> Penalty:
    """Return the user's flat penalty, or the one for `alpha` with allowance for estimated parameters."""
    penalty = job.penalty_for(fit)
    return penalty if job.penalty is not None else inflated(penalty, job, fit)


def inflated(penalty: Penalty, job: Job, fit: Fit, n_outliers: float | None = None) -> Penalty:
    """Return the price of the last of these outliers, by default the fit's, given what was estimated."""
    others = (len(fit.pattern) if n_outliers is None else n_outliers) - 1
    penalty = penalty.scaled(fit.inflation(max(others, 0)))
    shifts = np.where(fit.problem.design.persistent, fit.shift_inflation(job.model.chooses), 1.0)
    return replace(penalty, costs=tuple((shifts * penalty.costs).tolist()))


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
