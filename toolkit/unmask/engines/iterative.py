"""The procedure of the GARCH, INGARCH and nonlinear papers: test, take one outlier in, refit, and repeat."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc, chdtri

from unmask._checks import one_of, whole_number
from unmask._typing import Floats, Ints
from unmask.models.base import Fit, Model
from unmask.models.recursive.bootstrap import ExplosiveFitError, replicates_for
from unmask.models.recursive.family import RecursiveModel
from unmask.models.recursive.fit import RecursiveFit
from unmask.models.recursive.process import RecursiveProcess
from unmask.problem.penalty import Penalty
from unmask.progress import checkpoint
from unmask.search.contract import Job, Outcome, Procedure, Solution
from unmask.search.notes import stopped_at
from unmask.search.threshold import most_outliers

_LOOK_AHEAD = 0.75  # of the critical values, since outliers that are still in the data hide each other
_MOST_ROUNDS = 5
_NEIGHBOURHOOD = 3  # how far an outlier that dies out may move when it is reviewed
_CLEAR = 1.4  # times the critical value: too far above it to need a second review
_GROSS = 60.0  # a fall in deviance
_TAILS_CRITICAL_VALUE = float(chdtri(1, 0.002))  # a one-sided test at 0.1%
_TIE = 2e-3  # deviances this close count as equal, and the earlier type is taken


@dataclass(frozen=True)
class Iterative(Procedure):
    """Score tests at every time against bootstrap critical values, with a refit after each outlier.

    Sizes and parameters are estimated jointly. Each outlier is finally tested again, given all the others.

    Parameters
    ----------
    replicates : int, optional
        The size of the bootstrap: by default 499, falling to 199 for series of 2,000 values or more. It is
        raised to 5 / alpha if that is more.
    choice : {"likelihood", "p-value"}
        How to choose among the types whose statistics are significant. The papers take the smallest
        p-value. The likelihood, with each of them fitted, names the right type more often.

    References
    ----------
    Galeano and Peña (2013), Finding outliers in linear and nonlinear time series, for its account of
    Battaglia and Orfei, and of Fokianos and Fried.

    Examples
    --------
    >>> import unmask
    >>> process = unmask.INGARCH().with_parameters(intercept=2, past_obs=0.4, past_mean=0.2)
    >>> counts = process.simulate(200, seed=1, outliers=[unmask.Outlier(80, "SO", size=30)])
    >>> engine = Iterative(replicates=999, choice="p-value")
    >>> unmask.detect(counts, unmask.INGARCH(), engine=engine).outliers["p_value"].tolist()
    [0.001]
    """

    name = "iterative"

    replicates: int | None = None
    choice: str = "likelihood"

    def __post_init__(self) -> None:
        if self.replicates is not None:
            whole_number("replicates", self.replicates, 19, 1_000_000)
        one_of("choice", self.choice, ("likelihood", "p-value"))

    def objection(self, model: Model, types: tuple[str, ...]) -> str | None:
        if isinstance(model, RecursiveModel | RecursiveProcess):
            return None
        return "it is for GARCH, INGARCH and nonlinear models"

    def run(self, job: Job) -> Outcome:
        given = None if job.penalty is None else Penalty.flat(job.penalty, job.setup.catalogue)
        outcome = self.run_with(job, given)
        heavier = job.model.heavier_tailed if isinstance(job.model, RecursiveModel) else None
        if heavier is None or not (job.refit and len(outcome.fit.pattern)):
            return outcome
        return self._unless_ordinary(outcome, replace(job, model=heavier), given)

    def _unless_ordinary(self, outcome: Outcome, heavier: Job, given: Penalty | None) -> Outcome:
        """Answer under heavier tails instead, if they explain the outliers better than their being there."""
        # One cost for both, since each family's bootstrap has a scale of its own.
        cost = heavier.penalty or _bonferroni(heavier)
        to_beat = outcome.fit.criterion + cost * len(outcome.fit.pattern) - _TAILS_CRITICAL_VALUE

        def wins(fit: Fit) -> bool:
            return fit.criterion + cost * len(fit.pattern) < to_beat

        plain = heavier.model.fit_to(heavier.setup)
        # The real outliers may be none of them, all, or only the shift after which the series is another.
        pattern, catalogue = outcome.fit.pattern, heavier.setup.catalogue
        shifts = pattern[catalogue.kinds(pattern) == catalogue.kind("LS")]
        rivals = (heavier.model.fit_to(heavier.setup, own, plain) for own in (pattern, *shifts[:, None]))
        if not (wins(plain) or any(map(wins, rivals))):
            return outcome
        other = self.run_with(heavier, given)
        if np.array_equal(other.fit.pattern, outcome.fit.pattern):
            return outcome
        note = (
            f"Under {outcome.fit.description} ordinary values would pass for outliers "
            f"({len(outcome.fit.pattern)} were flagged), so the model is {other.fit.description}."
        )
        return replace(other, solution=other.solution.noting(note))

    def run_with(self, job: Job, penalty: Penalty | None) -> Outcome:
        """Apply these critical values or, if there are none, those of a bootstrap."""
        return _Iteration(self, job, penalty).run()


def _bonferroni(job: Job) -> float:
    return float(chdtri(1, job.alpha / job.setup.constraints.allowed.size))


def _record(fit: RecursiveFit) -> dict[str, float | str | Floats]:
    details: dict[str, float | str | Floats] = {"replicates": len(fit.null.maxima) if fit.null else 0}
    if count := len(fit.setup.known):
        statistic = fit.known_statistic()
        details |= {"known_statistic": statistic, "known_p_value": float(chdtrc(count, statistic))}
    return details


class _Iteration:
    def __init__(self, engine: Iterative, job: Job, given: Penalty | None) -> None:
        self.engine, self.job, self.given = engine, job, given
        plain = job.model.fit_to(job.setup)
        assert isinstance(plain, RecursiveFit)
        self.fit = self.plain = plain
        self.refit = job.refits
        self.catalogue, self.kinds = job.setup.catalogue, len(job.setup.catalogue)
        self.capacity = most_outliers(replace(job, max_outliers=None), plain)
        self.cap = self.capacity if job.max_outliers is None else min(job.max_outliers, self.capacity)
        self.bonferroni = _bonferroni(job)
        self.penalty = given or Penalty.flat(self.bonferroni, job.setup.catalogue)
        self.calibrated_at: RecursiveFit | None = None
        self.settled: dict[int, set[int]] = {}  # outliers that passed clearly, and beside which others

    def run(self) -> Outcome:
        self._calibrate()
        self._grow(_LOOK_AHEAD)
        self._review_all()
        if self._stale():
            self._calibrate()
            self._review_all()
        fit, notes = self.fit.polished(self.refit), []
        if len(fit.pattern) >= self.capacity != self.job.max_outliers:
            notes.append(stopped_at(self.capacity))
        if self.calibrated_at is None:
            notes.append(
                f"Series simulated from the {fit.family.title} fit explode, so there is no bootstrap: the "
                "threshold is Bonferroni's, and the p-values take each time as known. Remove any trend, or "
                "try another model."
            )
        solution = Solution(self._ranked(fit), notes=tuple(notes), details=_record(fit))
        return Outcome(fit, self.penalty, solution)

    @property
    def costs(self) -> Floats:
        return np.maximum(self.penalty.costs, 1e-9)

    def _calibrate(self) -> None:
        if self.given is None:
            count = replicates_for(self.job.alpha, len(self.fit.values), self.engine.replicates)
            try:
                null = self.fit.bootstrap(count, self.job.seed)
            except ExplosiveFitError:  # outliers may be to blame, so there is another try without them
                return
            self.fit, self.plain = self.fit.with_null(null), self.plain.with_null(null)
            self.penalty, self.settled = null.penalty(self.job.alpha), {}
        self.calibrated_at = self.fit

    def _stale(self) -> bool:
        """Whether the parameters have moved by a standard error since the critical values were found."""
        if self.calibrated_at is None:
            return True
        moved = np.abs(self.fit.parameters - self.calibrated_at.parameters)
        return bool(moved.any() and (moved > self.fit.standard_errors).any())

    def _grow(self, share: float) -> None:
        """Add outliers while any statistic passes this share of its critical value."""
        while len(self.fit.pattern) < self.cap:
            checkpoint("Searching")
            larger = self._best_addition(self.fit, self.fit.scan(), share)
            if self.refit and self.engine.choice == "likelihood":
                shifted = self.fit.with_absorbed_shift()
                if (
                    shifted
                    and self._shift_passes(shifted, self.fit)
                    and (not larger or shifted.criterion < larger.criterion - _TIE)
                ):
                    larger = shifted
            if larger is None:
                return
            # A gross outlier moves the parameters, and with them the sizes that were held meanwhile.
            gross = self.fit.deviance - larger.deviance > _GROSS
            shifted_first = larger.is_shift.any() and not self.fit.is_shift.any()
            self.fit = larger.polished(self.refit) if gross else larger
            if gross and shifted_first:  # the fit that absorbed the shift describes neither level
                self._calibrate()

    def _review_all(self) -> None:
        seen = set()
        for _ in range(_MOST_ROUNDS):
            seen.add(self.fit.pattern.tobytes())
            for candidate in self.fit.pattern[::-1].tolist():
                if self.settled.get(candidate) != self.fit.neighbours(candidate):
                    self._review(candidate)
            self._grow(1.0)
            if self.fit.pattern.tobytes() in seen:
                return

    def _review(self, candidate: int) -> None:
        """Take an outlier out, and put back the best one nearby that is significant, if any is."""
        checkpoint("Searching")
        smaller = self.plain if len(self.fit.pattern) == 1 else self.fit.without(candidate, self.refit)
        statistics, (position, kind) = smaller.scan(candidate), self.catalogue.split(np.array(candidate))
        far = np.abs(np.arange(len(statistics)) - position) > _NEIGHBOURHOOD
        persistent = self.fit.shapes.persistent
        statistics[far[:, None] & ~(persistent & persistent[kind])] = 0.0
        best = self._best_addition(smaller, statistics, 1.0, candidate)
        stands = persistent[kind] and self._shift_passes(self.fit, smaller)
        if not stands or (best and best.criterion < self.fit.criterion - _TIE):
            self.fit = best or smaller
        if statistics[position, kind] > _CLEAR * self.costs[kind]:
            self.settled[candidate] = self.fit.neighbours(candidate)

    def _shift_passes(self, larger: RecursiveFit, smaller: RecursiveFit) -> bool:
        # A fit that has absorbed a shift bootstraps to wild critical values, which a ratio does not need.
        cost = self.costs[self.job.setup.catalogue.kind("LS")]
        return larger.shift_evidence(smaller) > (cost if self.given else min(cost, self.bonferroni))

    def _best_addition(
        self, fit: RecursiveFit, statistics: Floats, share: float, incumbent: int | None = None
    ) -> RecursiveFit | None:
        ratios = statistics / self.costs
        peaks = ratios.argmax(axis=0)
        if self.engine.choice == "p-value":
            rivals = peaks * self.kinds + np.arange(self.kinds)
        else:
            positions = np.unique(
                peaks if incumbent is None else [*peaks, self.catalogue.positions(incumbent)]
            )
            rivals = (positions[:, None] * self.kinds + np.arange(self.kinds)).ravel()
        rivals = rivals[ratios.ravel()[rivals] > share]
        if not len(rivals):
            return None
        if self.engine.choice == "p-value":
            kinds, passed = self.catalogue.kinds(rivals), statistics.ravel()[rivals]
            p_values = fit.null.p_values(passed, kinds) if fit.null else np.zeros(len(rivals))
            # Past the largest replicate the p-values tie, and the larger statistic decides.
            rivals = rivals[np.lexsort((-passed, p_values))[:1]]
        trials = [self.fit if rival == incumbent else fit.plus(int(rival), self.refit) for rival in rivals]
        criteria = [trial.criterion for trial in trials] + _TIE * self.catalogue.kinds(rivals)
        return trials[int(np.argmin(criteria))]

    def _ranked(self, fit: RecursiveFit) -> tuple[Ints, ...]:
        """The answer, then the patterns one outlier away that come closest to its linearised objective."""
        wanted, pattern = self.job.n_best - 1, fit.pattern
        if not wanted:
            return (pattern,)
        weakest = np.argsort(fit.estimate.pattern_statistics)[:wanted]
        others = [np.delete(pattern, index) for index in weakest]
        if len(pattern) < self.cap:
            ratios = (fit.scan() / self.costs).ravel()
            nearest = np.argsort(-ratios, kind="stable")[:wanted]
            others += [
                np.sort(np.append(pattern, candidate)) for candidate in nearest if ratios[candidate] > 0
            ]
        own = fit.problem.objective(pattern, self.penalty)
        objectives = np.array([fit.problem.objective(other, self.penalty) for other in others])
        order = [index for index in np.argsort(objectives, kind="stable") if objectives[index] >= own]
        return (pattern, *(others[index] for index in order[:wanted]))
