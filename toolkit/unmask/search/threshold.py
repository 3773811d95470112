"""What an outlier costs, and how many a series can bear."""

from dataclasses import replace

import numpy as np

from unmask.models.base import Fit
from unmask.models.suitability import rows_absorbed
from unmask.problem.penalty import Penalty
from unmask.search.contract import Job


def applied_penalty(job: Job, fit: Fit) -> Penalty:
    """Return the user's flat penalty, or the one for `alpha` with allowance for estimated parameters."""
    penalty = job.penalty_for(fit)
    return penalty if job.penalty is not None else inflated(penalty, fit, fit.shift_inflation)


def inflated(penalty: Penalty, fit: Fit, for_shifts: float, n_outliers: int | None = None) -> Penalty:
    """Return the price of the last of these outliers, by default the fit's, given what was estimated."""
    others = (len(fit.pattern) if n_outliers is None else n_outliers) - 1
    penalty = penalty.scaled(fit.inflation(max(others, 0)))
    shifts = np.where(fit.problem.design.persistent, for_shifts, 1.0)
    return replace(penalty, costs=tuple((shifts * penalty.costs).tolist()))


def most_outliers(job: Job, fit: Fit) -> int:
    """Return the user's cap, or the number that would leave too little to estimate the noise, if lower."""
    setup, width = job.setup, job.setup.series.width
    spare = setup.series.n - setup.n_missing // width - fit.n_parameters - len(setup.known) - width
    bearable = max(spare // (1 + rows_absorbed(width)), 0)
    return bearable if job.max_outliers is None else min(job.max_outliers, bearable)
