"""What the published procedures share: the jobs that they take, refitting, and their outcome."""

from collections.abc import Iterable

import numpy as np

from unmask._typing import Ints
from unmask.models.arima import ARIMA
from unmask.models.base import Fit, Model
from unmask.models.process import Process
from unmask.models.var import VAR
from unmask.models.varma import VARMA
from unmask.problem.penalty import Penalty
from unmask.search.contract import Job, Outcome, Solution, distinct
from unmask.search.notes import stopped_at
from unmask.search.threshold import most_outliers


def refitted(job: Job, fit: Fit, pattern: Ints, choose: bool = False) -> Fit:
    """Return the fit at this pattern, with new parameters if the job allows, and new orders if `choose`."""
    if job.refit and not np.array_equal(pattern, fit.pattern):
        return job.model.fit_to(job.setup, pattern, fit, choose)
    return fit.with_pattern(pattern)


def conclude(job: Job, fit: Fit, penalty: Penalty, rivals: Iterable[Ints] = ()) -> Outcome:
    """Answer with the fit's pattern, followed by those rivals that rank below it under its parameters."""
    patterns = distinct([fit.pattern, *rivals])
    if len(patterns) > 1:
        problem = fit.problem.for_search(fit.pattern)
        values = np.array([problem.objective(pattern, penalty) for pattern in patterns])
        order = np.argsort(values, kind="stable")
        patterns = [patterns[index] for index in order if values[index] >= values[0]][: job.n_best]
    is_full = job.max_outliers != len(fit.pattern) >= most_outliers(job, fit) > 0
    return Outcome(fit, penalty, Solution(tuple(patterns), notes=(stopped_at(len(fit.pattern)),) * is_full))


def multivariate_objection(model: Model, types: tuple[str, ...]) -> str | None:
    if not isinstance(model, VAR | VARMA | Process):
        return "its model must be a VAR, a VARMA or a Process"
    return None if set(types) <= {"AO", "IO", "LS", "TC"} else "it takes only the types AO, IO, LS and TC"


def univariate_objection(model: Model) -> str | None:
    if isinstance(model, ARIMA) or (isinstance(model, Process) and model.width == 1):
        return None
    return "it takes one variable, under ARIMA, ARMAX or a known Process"
