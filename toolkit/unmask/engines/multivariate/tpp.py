"""The procedure of Tsay, Peña and Pankratz."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from unmask._checks import flag, probability, whole_number
from unmask._typing import Floats, Ints
from unmask.engines.outcomes import conclude, multivariate_objection, refitted
from unmask.errors import InputError
from unmask.models.base import Fit, Model
from unmask.problem.penalty import TIE_BREAK, Penalty
from unmask.problem.problem import Problem
from unmask.problem.skyline import PIVOT_TOLERANCE
from unmask.problem.types import NO_OUTLIERS
from unmask.progress import checkpoint
from unmask.search.contract import Job, Outcome, Procedure
from unmask.search.threshold import most_outliers

JOINT, COMPONENT = 0, 1
_NUMBERS_AT_A_TIME = 200_000


@dataclass(frozen=True, kw_only=True)
class TPP(Procedure):
    """The sequential procedure of Tsay, Peña and Pankratz, "Outliers in multivariate time series".

    Stage I takes out the most significant outlier, refits and repeats. Stage II estimates all that were found
    together, and drops those no longer significant. Stage III repeats both until nothing changes. A flat
    `penalty` is the critical value of the joint statistic, and then nothing is simulated.

    Parameters
    ----------
    stages : {1, 2, 3}
        The last stage to run.
    components : bool
        Whether, when no joint statistic J is significant, the largest t-ratio C of one variable is tested.
    simulations : int
        The clean series behind the critical values.
    level : float, optional
        Test each type's largest J and C at this level, as the paper does at 0.05. By default the critical
        values are raised together until `alpha` is the chance of any false alarm.

    Examples
    --------
    >>> import unmask
    >>> gas, engine = unmask.datasets.gas_furnace(), unmask.engines.TPP(stages=1)
    >>> unmask.detect(gas, unmask.VAR(6), ["AO"], engine, penalty=16.4).outliers["time"].tolist()
    [42, 54, 113, 199, 235, 264]
    """

    name = "tpp"
    stages: int = 3
    components: bool = True
    simulations: int = 1_000
    level: float | None = None

    def __post_init__(self) -> None:
        whole_number("stages", self.stages, 1, 3)
        flag("components", self.components)
        whole_number("simulations", self.simulations, 20, 1_000_000)
        if self.level is not None:
            probability("level", self.level)

    def objection(self, model: Model, types: tuple[str, ...]) -> str | None:
        return multivariate_objection(model, types)

    def run(self, job: Job) -> Outcome:
        fit = job.model.fit_to(job.setup)
        critical, cap = self._critical_values(job, fit), most_outliers(job, fit)
        seen: set[bytes] = set()
        while fit.pattern.tobytes() not in seen and (self.stages == 3 or not seen):
            seen.add(fit.pattern.tobytes())
            fit = refitted(job, fit, _one_at_a_time(job, fit, critical, cap))
            while self.stages > 1 and (weakest := _insignificant(fit, critical)) is not None:
                fit = refitted(job, fit, np.delete(fit.pattern, weakest))
        outcome = conclude(job, fit, Penalty(tuple(critical[JOINT].tolist())))
        details: dict[str, float | str | Floats] = {}
        for kind in job.setup.constraints.searched_kinds:
            name = job.setup.catalogue.names[kind]
            details[f"critical_joint_{name}"] = float(critical[JOINT, kind])
            if np.isfinite(critical[COMPONENT, kind]):
                details[f"critical_component_{name}"] = float(np.sqrt(critical[COMPONENT, kind]))
        return replace(outcome, solution=replace(outcome.solution, details=details))

    def _critical_values(self, job: Job, fit: Fit) -> Floats:
        """Return those of J and of C², (2, kinds)."""
        critical, kinds = np.full((2, len(job.setup.catalogue)), np.inf), job.setup.constraints.searched_kinds
        critical[JOINT] = job.penalty or 0.0
        if job.penalty is not None or not kinds:
            return critical
        if self.simulations * (level := self.level or job.alpha) < 1:
            raise InputError(
                f"Critical values at the level {level:g} need engine=unmask.engines.TPP(simulations=...) "
                f"with at least {np.ceil(1 / level):,.0f}."
            )
        rng, tests = np.random.default_rng(job.seed), 1 + self.components
        maxima = null_maxima(fit.problem, self.simulations, job.model.estimated, rng)
        maxima = maxima[:tests, kinds]
        if self.level is None:
            # All these maxima have tails like exp(-x / 2), so one rise gives each about the same level.
            medians = np.median(maxima, axis=2, keepdims=True)
            maxima = medians + (maxima - medians).max(axis=(0, 1))
        critical[:tests, kinds] = np.quantile(maxima, 1 - level, axis=2, method="weibull")
        return critical


def _one_at_a_time(job: Job, fit: Fit, critical: Floats, cap: int) -> Ints:
    """Stage I: return the fit's pattern with the outliers of its cleaned series. Sizes are never revised."""
    pattern, setup, kinds = fit.pattern.tolist(), job.setup, len(job.setup.catalogue)
    candidates, allowed = np.arange(setup.series.n * kinds), setup.constraints.allowed.copy()
    allowed[fit.pattern // kinds] = False
    if pattern:
        fit = _adjusted(job, fit, fit.pattern, fit.estimate.pattern_sizes, refit=False)
    while len(pattern) < cap:
        checkpoint("Searching")
        covariances = size_covariances(fit.estimate.information(candidates))
        scores = fit.estimate.scores
        values = statistics(covariances, scores[:, :, None]).reshape(2, -1, kinds)
        # The largest excess over its critical value has the smallest p-value.
        excess = np.where(allowed, values - critical[:, None] - TIE_BREAK * np.arange(kinds), -np.inf)
        significant = [test for test in excess if test.max() > 0]
        if not significant:
            break
        pattern.append(found := int(significant[0].argmax()))
        allowed[found // kinds] = False
        size = covariances[found] @ scores[found]
        fit = _adjusted(job, fit, np.array([found]), size[None], job.refit)
    return np.array(sorted(pattern), np.int64)


def _adjusted(job: Job, fit: Fit, outliers: Ints, sizes: Floats, refit: bool) -> Fit:
    """Return a fit of the series less these outliers, which is then a new series with none."""
    series = fit.setup.series
    setup = replace(
        fit.setup, series=replace(series, values=series.values - fit.effects(outliers, sizes, series.n))
    )
    held = job.model.restore(setup, NO_OUTLIERS, fit.state())
    return job.model.fit_to(setup, NO_OUTLIERS, held, choose=False) if refit else held


def _insignificant(fit: Fit, critical: Floats) -> int | None:
    """Stage II: return the index of the weakest outlier, if it passes neither test beside the others."""
    if not (count := len(fit.pattern)):
        return None
    estimate = fit.estimate
    components = component_statistics(estimate.covariances[-count:], estimate.pattern_sizes[:, :, None])
    values = np.stack([estimate.pattern_statistics, components[:, 0]])
    excess = (values - critical[:, fit.pattern % critical.shape[1]]).max(axis=0)
    return int(excess.argmin()) if excess.min() <= 0 else None


def size_covariances(information: Floats) -> Floats:
    """Invert blocks (candidates, width, width). A variable with no information gets a zero row and column."""
    diagonal = np.einsum("cii->ci", information)
    scale = np.where(diagonal > 0, diagonal, np.inf) ** -0.5
    scales = scale[:, :, None] * scale[:, None, :]
    return np.linalg.inv(information * scales + 1e-12 * np.eye(information.shape[1])) * scales


def component_statistics(covariances: Floats, sizes: Floats) -> Floats:
    """Return C², the largest squared t-ratio: (candidates, width, series) -> (candidates, series)."""
    variances = np.einsum("cii->ci", covariances)
    return (sizes**2 / np.where(variances > 0, variances, np.inf)[:, :, None]).max(axis=1)


def statistics(covariances: Floats, scores: Floats) -> Floats:
    """Return J and C² of each candidate alone: (candidates, width, series) -> (2, candidates, series)."""
    sizes = covariances @ scores
    return np.stack([np.einsum("cis,cis->cs", sizes, scores), component_statistics(covariances, sizes)])


def _frames(problem: Problem, rng: Generator) -> tuple[Floats, Floats]:
    """Return orthonormal axes for the innovations and for the unseen past, which turn with the variables.

    Noise drawn along them is the same series whatever the order or the signs of the columns.
    """
    weights = rng.standard_normal((problem.width, problem.n))
    innovations = _orthonormal((weights @ problem.baseline.residuals).T)
    past = problem.nuisance.start[:, :, problem.nuisance.precision[: problem.nuisance.n_start] > 0]
    noise = rng.standard_normal((past.shape[2], len(past), problem.width)) @ innovations.T
    return innovations, _orthonormal(np.einsum("tik,sti->ks", past, noise))


def _orthonormal(columns: Floats) -> Floats:
    axes, triangle = np.linalg.qr(columns)
    return axes * np.copysign(1, triangle.diagonal())


def null_maxima(problem: Problem, simulations: int, studentised: bool, rng: Generator) -> Floats:
    """Return the largest J and C² of each kind on clean series: (2, kinds, simulations).

    The parameters are held. If `studentised`, each series' innovations are scaled to a unit sample
    covariance, as the residuals of an estimated model are.
    """
    n, width, design, nuisance = problem.n, problem.width, problem.design, problem.nuisance
    candidates = np.arange(n * len(problem.catalogue))
    own, loadings = design.diagonal(0, n).reshape(-1, width, width), nuisance.loadings_at(candidates)
    information = own - loadings @ loadings.swapaxes(1, 2)
    live = np.einsum("cii->ci", information) > 100 * PIVOT_TOLERANCE * np.einsum("cii->ci", own)
    live &= problem.constraints.allowed.reshape(-1, 1)
    covariances = size_covariances(information * (live[:, :, None] & live[:, None, :]))
    cross = nuisance.cross(candidates).reshape(len(candidates) * width, nuisance.count)
    explained = cross @ size_covariances(nuisance.gram[None])[0]

    (innovations, past), drawn = _frames(problem, rng), nuisance.precision > 0
    maxima, step = [], max(_NUMBERS_AT_A_TIME // (len(candidates) * width), 1)
    for done in range(0, simulations, step):
        checkpoint("Calibrating", done / simulations)
        count = min(step, simulations - done)
        noise = rng.standard_normal((count, width, n))
        if studentised:
            noise = np.linalg.inv(np.linalg.cholesky(noise @ noise.swapaxes(1, 2) / n)) @ noise
        noise = innovations @ noise
        projections = np.array([nuisance.project(series.T) for series in noise])
        projections[:, drawn] += rng.standard_normal((count, len(past))) @ past.T
        scores = (
            design.correlate(np.ascontiguousarray(noise.T)).reshape(-1, count) - explained @ projections.T
        )
        scores = scores.reshape(-1, width, count)
        maxima.append(statistics(covariances, scores).reshape(2, n, -1, count).max(axis=1))
    return np.concatenate(maxima, axis=2)
