"""A problem without data: the Gram matrix and the thresholds that `detect` would work with."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import chdtrc

from unmask._checks import flag, number_between, probability, whole_number
from unmask._typing import Bools, Floats, Ints
from unmask.data.series import LabelledSeries
from unmask.data.values import check_size
from unmask.errors import InputError
from unmask.identifiability.estimation import NOISE_HOLDS, Absorption, ToBeEstimated
from unmask.identifiability.hurdles import Hurdle
from unmask.identifiability.information import information_profile, local_gram, ranks
from unmask.identifiability.power import NEAR, critical_value
from unmask.identifiability.sources import (
    as_process,
    check_fixed_by_result,
    is_result,
    types_in_play,
    widened,
)
from unmask.identifiability.units import Units
from unmask.limits import MAX_LENGTH
from unmask.models.base import Fit
from unmask.models.linear import LinearFit
from unmask.models.process import Process
from unmask.models.setup import Setup, as_outliers, sizes_of, to_candidates
from unmask.models.several.fit import SeparateFit
from unmask.problem.penalty import Penalty
from unmask.problem.problem import Problem
from unmask.problem.skyline import dense_factor
from unmask.problem.types import Outlier
from unmask.results.findings import HoldsFindings, findings_of
from unmask.search.contract import Job
from unmask.search.threshold import applied_penalty

DEFAULT_LENGTH = 200

# A slider changes the pattern and seldom the detector, so small settings are kept.
_MOST_VALUES_KEPT = 50_000
_NO_RIVAL = 1e9  # stands in for infinity
_latest_of_results: WeakKeyDictionary[Fit, tuple[tuple, "Detector"]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Detector:
    """A call of `detect`, and a fit whose observed values play no part. `applied` is a result's penalty.

    If `estimated`, the series' scope allows for what a fit absorbs of an outlier, and for dating a shift.
    """

    job: Job
    fit: LinearFit
    units: Units
    estimated: bool = False
    applied: Penalty | None = None

    @property
    def alpha(self) -> float:
        return self.job.alpha

    @property
    def in_logarithms(self) -> bool:
        """Whether sizes are given and reported as differences of logarithms."""
        return bool(self.units.transform) and not self.units.converts

    @property
    def method(self) -> str:
        scale = " of the logarithms" * bool(self.units.transform)
        parameters = "allowing in a search for estimated parameters" * self.estimated
        return f"exact Gaussian likelihood{scale}, {parameters or 'with the parameters taken as known'}"

    @property
    def problem(self) -> Problem:
        return self.fit.problem

    @property
    def series(self) -> LabelledSeries:
        return self.fit.setup.series

    @cached_property
    def penalty(self) -> Penalty:
        return self.applied or applied_penalty(self.job, self.fit)

    @cached_property
    def false_alarms(self) -> float:
        """The rate λ at which a clean series yields no outlier with probability exp(-λ)."""
        rate, width = -np.log1p(-self.alpha), self.problem.width
        for _ in range(0 if self.job.penalty is None else 2):
            # The number of independent tests varies slowly with the threshold, so scale from a near one.
            near = float(np.clip(rate, 1e-9, 5.0))
            cost = self.fit.calibrate(-np.expm1(-near), 0).costs[0] * self.fit.inflation(0)
            rate = near * chdtrc(width, self.penalty.costs[0]) / chdtrc(width, cost)
        is_plain = self.problem.design.weights is None and np.isinf(self.fit.treatment.noise.tail_degrees)
        return float(rate - (self.estimated and not is_plain) * np.log(NOISE_HOLDS))

    @cached_property
    def information(self) -> Floats:
        """Each candidate's own block of G: (n, kinds, width, width)."""
        return information_profile(self.problem, self.problem.baseline)

    @cached_property
    def degrees(self) -> Ints:
        """The degrees of freedom of each candidate's test: (n, kinds)."""
        return ranks(self.information)

    @cached_property
    def critical_values(self) -> Floats:
        """The threshold of the point test, by its degrees of freedom."""
        return critical_value(np.arange(self.problem.width + 1), self.alpha)

    @cached_property
    def absorptions(self) -> list[Absorption]:
        """One for each variable."""
        if isinstance(self.fit, SeparateFit):
            return [Absorption(part) for part in self.fit.parts]
        return [Absorption(self.fit)] * self.problem.width

    def raised(self, costs: Floats, positions: Ints, kind: int, variable: int) -> Floats:
        """Return the statistics at fixed parameters that give likelihood ratios of these costs."""
        return self.absorptions[variable].raised(costs, positions, kind) if self.estimated else costs

    def variance(self, variable: int) -> float:
        return self.absorptions[variable].variance if self.estimated else 0.0

    def dating_gram(self, positions: Ints, kind: int) -> Floats | None:
        """Return G of a shift less the first that is too early, and too late: (times, 2, width, width).

        It is None if the type need not be dated, and infinite where there is no such rival.
        """
        design, catalogue = self.problem.design, self.problem.catalogue
        if not (self.estimated and kind == catalogue.kind("LS")):
            return None
        rivals = (positions[:, None] + [-NEAR - 1, NEAR + 1]).ravel()
        own, other = (
            catalogue.candidate(t, "LS") for t in (positions.repeat(2), rivals.clip(0, design.n - 1))
        )
        across = design.blocks(own, other)
        gram = design.blocks(own, own) + design.blocks(other, other) - across - across.swapaxes(1, 2)
        gram[(rivals < 1) | (rivals >= design.n)] = _NO_RIVAL * (gram.max() + 1) * np.eye(design.width)
        return gram.reshape(len(positions), 2, *gram.shape[1:])

    def touched(self, sizes: Floats) -> Bools:
        """Say in which variables each outlier is tested: all, unless subsets are searched."""
        every = np.ones(sizes.shape, bool)
        return (sizes != 0) | ~sizes.any(axis=1, keepdims=True) if self.penalty.by_support else every

    def leading_variables(self, sizes: Floats) -> Ints:
        return np.abs(sizes / np.sqrt(self.fit.dynamics.cov.diagonal())).argmax(axis=1)

    def hurdle(self, candidates: Ints, gram: Floats, sizes: Floats, scope: str) -> Hurdle:
        """Return the joint test of a pattern whose sizes are a multiple of these."""
        touched, catalogue = self.touched(sizes), self.problem.catalogue
        degrees = int(np.count_nonzero(dense_factor(restricted(gram, touched))[1]))
        if scope == "point":
            return Hurdle(float(critical_value(degrees, self.alpha)), degrees)
        order, counts = np.argsort(candidates), touched.sum(axis=1)
        threshold = self.penalty.total(candidates[order], catalogue, counts[order])
        if not self.estimated:
            return Hurdle(threshold, degrees)
        positions, kinds = catalogue.split(candidates)
        costs = np.take(self.penalty.costs, kinds) * self.penalty.factors(len(kinds), counts)
        leading, noncentrality = self.leading_variables(sizes), sizes.ravel() @ gram @ sizes.ravel()
        raised, sharpness = 0.0, []
        for at, (kind, size) in enumerate(zip(kinds.tolist(), sizes, strict=True)):
            raised += self.raised(costs[[at]], positions[[at]], kind, leading[at]).item()
            if noncentrality > 0 and (dating := self.dating_gram(positions[[at]], kind)) is not None:
                sharpness.append(tuple((dating[0] @ size @ size / noncentrality).tolist()))
        variance = float(np.mean([self.variance(variable) for variable in leading]))
        return Hurdle(threshold * raised / (costs.sum() or 1.0), degrees, variance, tuple(sharpness))

    def candidates(self, outliers: tuple[Outlier, ...]) -> Ints:
        return to_candidates(outliers, self.series, self.problem.catalogue)

    def units_at(self, candidates: Ints) -> Units:
        return self.units.at(self.problem.catalogue.positions(candidates))

    def sizes(self, outliers: tuple[Outlier, ...]) -> Floats:
        """Return the outliers' sizes on the model's scale: (outliers, width)."""
        return self.units_at(self.candidates(outliers)).on_model_scale(sizes_of(outliers, self.problem.width))

    def noiseless(self, candidates: Ints, sizes: Floats) -> Problem:
        """Return the problem of a series that holds these outliers and no noise: its scores are Gω."""
        problem = self.problem
        return Problem(problem.design.synthesize(candidates, sizes), problem.nuisance, problem.constraints)

    def checked_gram(
        self, outliers: tuple[Outlier, ...], candidates: Ints, touched: Bools | None = None
    ) -> Floats:
        """Return G, in the `touched` variables if given, or refuse a singular pattern."""
        gram, width = local_gram(self.problem, candidates), self.problem.width
        gram = gram if touched is None else restricted(gram, touched)
        added = np.count_nonzero(dense_factor(gram)[1].reshape(-1, width), axis=1)
        for index in np.flatnonzero(added < width):
            own = slice(index * width, (index + 1) * width)
            name, alone = f"{outliers[index].type} at {outliers[index].time}", ranks(gram[own, own])
            if not alone:
                raise InputError(
                    f"The pattern is singular: the {name} leaves no trace, since it falls on a gap or "
                    "repeats the unknown level, a regressor or a known outlier. Move it or leave it out."
                )
            if added[index] < alone:
                raise InputError(
                    f"The pattern is singular: the {name} repeats the effect of the outliers listed before "
                    "it, so their sizes cannot be told apart. Leave one out."
                )
        return gram


def restricted(gram: Floats, touched: Bools) -> Floats:
    """Return G with zeros for the variables in which an outlier is not tested."""
    return gram if touched.all() else gram * np.outer(touched, touched)


def as_pattern(name: str, pattern: Any) -> tuple[Outlier, ...]:
    outliers = as_outliers(name, pattern)
    if not outliers:
        raise InputError(f"{name} is empty. Give an outlier, such as unmask.Outlier(100, 'AO', size=4).")
    return outliers


def detector_of(
    source: Any,
    outliers: tuple[Outlier, ...] = (),
    *,
    n: int | None = None,
    alpha: float | None = None,
    types: Any = None,
    other_types: tuple[str, ...] = (),
    penalty: float | None = None,
    gaps: Any = None,
    decay: float | None = None,
    estimated: bool | None = None,
) -> Detector:
    """Validate the arguments that all questions share. Unless `types` says otherwise, the search is the
    source's usual one, widened to the types of the `outliers`."""
    process = as_process(source)
    alpha = None if alpha is None else probability("alpha", alpha)
    penalty = None if penalty is None else number_between("penalty", penalty, 0)
    decay = None if decay is None else probability("decay", decay)
    if estimated is None:
        estimated = is_result(source) and findings_of(source).job.model.estimated
    estimated = flag("estimated", estimated)
    searched, scored = types_in_play(source, types, outliers, [*other_types, "AO"])
    if is_result(source):
        check_fixed_by_result(source, n, gaps, decay)
        return _of_result(source, outliers, searched, scored, alpha, penalty, estimated)
    n = DEFAULT_LENGTH if n is None else whole_number("n", n, 1, MAX_LENGTH)
    check_size(n, process.width)
    missing = b"" if gaps is None else _missing(gaps, n, process.width).tobytes()
    build = _of_process if n * process.width <= _MOST_VALUES_KEPT else _of_process.__wrapped__
    return build(process, n, searched, scored, alpha or 0.05, penalty, missing, decay or 0.7, estimated)


@lru_cache(maxsize=8)
def _of_process(
    process: Process, n: int, searched: tuple[str, ...], scored: tuple[str, ...], alpha: float,
    penalty: float | None, missing: bytes, decay: float, estimated: bool,
) -> Detector:  # fmt: skip
    values = np.ones((n, process.width))
    if missing:
        values[np.frombuffer(missing, bool).reshape(values.shape)] = np.nan
    series = LabelledSeries.unlabelled(values)
    setup = Setup.build(series, searched, other_types=scored, decay=decay, period=process.period)
    process.check(setup)
    if process.inherited:  # without data there is no changing noise to estimate
        steady = replace(process.inherited, varying_noise=False)
        process = Process.from_settings(process.settings() | {"inherited": steady})
    fit = ToBeEstimated(process, setup) if estimated else process.fit_to(setup)
    assert isinstance(fit, LinearFit)
    return Detector(Job(process, setup, alpha, penalty), fit, Units.of_process(process, n), estimated)


def _of_result(
    result: HoldsFindings, outliers: tuple[Outlier, ...], searched: tuple[str, ...], scored: tuple[str, ...],
    alpha: float | None, penalty: float | None, estimated: bool,
) -> Detector:  # fmt: skip
    job, series = findings_of(result).job, findings_of(result).job.setup.series
    known = set(job.setup.catalogue.positions(job.setup.known).tolist())
    released = known & {series.position(outlier.time) for outlier in outliers} if known else known
    question = (searched, scored, alpha, penalty, released, estimated)
    if (latest := _latest_of_results.get(findings_of(result).fit)) and latest[0] == question:
        return latest[1]
    fit, real = widened(result, searched, scored, released), None
    if alpha not in (None, job.alpha) or penalty is not None:
        job = replace(job, alpha=alpha or job.alpha, penalty=penalty)
    elif searched == job.setup.types:
        applied = findings_of(result).outcome.penalty
        costs = dict(zip(job.setup.catalogue.names, applied.costs, strict=True))
        names = fit.setup.catalogue.names
        real = replace(applied, costs=tuple(costs.get(name, max(applied.costs)) for name in names))
    own = findings_of(result).fit
    assert isinstance(own, LinearFit) and isinstance(fit, LinearFit)
    detector = Detector(replace(job, setup=fit.setup), fit, Units.of_fit(own), estimated, real)
    if series.values.size <= _MOST_VALUES_KEPT:
        _latest_of_results[findings_of(result).fit] = question, detector
    return detector


def _missing(gaps: Any, n: int, width: int) -> Bools:
    """Read positions, or a mask of shape (n,) or (n, width)."""
    listed = list(gaps) if isinstance(gaps, Iterable) and not hasattr(gaps, "shape") else gaps
    missing, given = np.zeros((n, width), bool), np.atleast_1d(np.asarray(listed, object))
    if given.size and isinstance(given.flat[0], bool | np.bool_):
        if given.shape not in ((n,), (n, width)):
            raise InputError(f"As a mask, gaps must have shape ({n},) or ({n}, {width}), not {given.shape}.")
        missing[:] = given.astype(bool).reshape(n, -1)
    else:
        missing[[whole_number("A position in gaps", position, 0, n - 1) for position in given]] = True
    return missing
