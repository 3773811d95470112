"""Rules that give a number for `detect(penalty=...)`."""

import math
from functools import partial
from typing import Any

import numpy as np
from scipy.special import chdtri

from unmask._checks import one_of, probability, whole_number
from unmask._parallel import run_tasks
from unmask._typing import Floats
from unmask._wording import counted
from unmask.errors import InputError
from unmask.models.base import KnownModel
from unmask.problem.penalty import Penalty
from unmask.problem.types import NO_OUTLIERS
from unmask.search.auto import Auto
from unmask.search.contract import Request
from unmask.studies.method import Method, as_process

RULES = ("chi2", "gumbel", "bic", "simulation")


def critical_penalty(
    rule: str,
    n: int,
    width: int | None = None,
    *,
    alpha: float = 0.05,
    process: Any = None,
    **simulation: Any,
) -> float:
    """Return the flat cost of an outlier by a published rule. Divided by `width`, it is the papers' c.

    Parameters
    ----------
    rule : {"chi2", "gumbel", "bic", "simulation"}
        "chi2" is the exact 1 - alpha quantile of the largest of `n` independent χ² statistics, and
        "gumbel" its limit; both allow for one type alone. "bic" charges log(n) for each size and for the
        time, and ignores `alpha`. "simulation" is the quantile of `null_penalties`.
    n : int
        The length of the series.
    width : int, optional
        The number of variables: by default that of `process`, or 1.
    alpha : float
        The chance that a clean series yields any outlier.
    process : Process, optional
        What "simulation" draws from.
    **simulation
        Passed to `null_penalties`.

    Examples
    --------
    >>> round(critical_penalty("chi2", n=200, width=3) / 3, 2)
    6.38
    >>> round(critical_penalty("gumbel", n=200, width=3) / 3, 2)
    6.15
    """
    one_of("penalty rule", rule, RULES)
    n, alpha = whole_number("n", n, 3), probability("alpha", alpha)
    if process is not None and width not in (None, as_process(process).width):
        raise InputError(
            f"width is {width!r}, but the process has {counted(process.width, 'variable')}. Give one."
        )
    if rule == "simulation":
        if whole_number("replications", simulation.get("replications", 500), 1) * alpha < 1:
            raise InputError(f"alpha={alpha:g} needs at least {math.ceil(1 / alpha):,} replications.")
        return float(np.quantile(null_penalties(process, n, **simulation), 1 - alpha, method="weibull"))
    if simulation:
        raise InputError(f"Only the rule 'simulation' takes {', '.join(simulation)}.")
    if width is None:
        width = 1 if process is None else process.width
    width = whole_number("width", width, 1)
    if rule == "bic":
        return (width + 1) * math.log(n)
    if rule == "chi2":
        return float(chdtri(width, -math.expm1(math.log1p(-alpha) / n)))
    location = math.log(n) + (width / 2 - 1) * math.log(math.log(n)) - math.lgamma(width / 2)
    penalty = 2 * (location - math.log(-math.log1p(-alpha)))
    if penalty <= width:
        raise InputError(
            f"The Gumbel limit fails for {counted(width, 'variable')} at n={n}. Use the rule 'chi2'."
        )
    return penalty


def null_penalties(
    process: Any,
    n: int,
    *,
    model: Any = None,
    types: Any = None,
    replications: int = 500,
    decay: float = 0.7,
    seed: int = 0,
    executor: Any = None,
    progress: bool = True,
) -> Floats:
    """Return, for each of many clean series, the lowest flat penalty at which it yields no outlier.

    The model is fitted once to each series, as with `detect(refit=False)`. The arguments are those of
    `run_study`.

    Examples
    --------
    >>> import unmask
    >>> penalties = null_penalties(unmask.Process(ar=[0.6]), 100, model="true", replications=20)
    >>> penalties.shape, bool((penalties > 3).all())
    ((20,), True)
    """
    process, n = as_process(process), whole_number("n", n, 3)
    decay, seed = probability("decay", decay), whole_number("seed", seed)
    task = partial(_null_penalty, process, n, Method(model=model, types=types), decay, seed)
    draws = range(whole_number("replications", replications, 1))
    return np.array(run_tasks(task, draws, executor, "Calibrating", progress))


def _null_penalty(process: KnownModel, n: int, method: Method, decay: float, seed: int, draw: int) -> float:
    """Return the largest gain per outlier of any pattern, by Dinkelbach's iteration."""
    values = process.simulate(n, np.random.default_rng([seed, draw]))
    job, _ = method.prepare(values, process, decay, seed)
    job.model.check(job.setup)
    problem = job.model.fit_to(job.setup).problem.for_search(NO_OUTLIERS)
    cost = float(problem.baseline.screening_gains[problem.constraints.allowed].max())
    while True:
        penalty = Penalty.flat(cost, problem.catalogue)
        pattern = Auto().search(problem, Request(penalty)).best
        surplus = -problem.objective(pattern, penalty)
        if surplus < 1e-6:
            return cost
        cost += surplus / len(pattern)
