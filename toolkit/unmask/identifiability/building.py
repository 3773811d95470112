"""From a process or a result, and the arguments of a question, to its `Detector`."""

from dataclasses import replace
from functools import lru_cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from unmask._checks import flag, number_between, probability, whole_number
from unmask.data.series import LabelledSeries
from unmask.data.values import check_size
from unmask.identifiability.arguments import as_gaps
from unmask.identifiability.detector import Detector
from unmask.identifiability.estimation import ToBeEstimated
from unmask.identifiability.sources import (
    as_process,
    check_fixed_by_result,
    check_linear,
    is_result,
    types_in_play,
    widened,
)
from unmask.identifiability.units import Units
from unmask.limits import MAX_LENGTH
from unmask.models.base import Fit
from unmask.models.linear import linear_fit
from unmask.models.process import Process
from unmask.models.setup import Setup, shape_of
from unmask.problem.types import Outlier, Shape
from unmask.results.findings import HoldsFindings, findings_of
from unmask.search.contract import Job

DEFAULT_LENGTH = 200

# A slider changes the pattern and seldom the detector, so small settings are kept.
_MOST_VALUES_KEPT = 50_000
_latest_of_results: WeakKeyDictionary[Fit, tuple[tuple, Detector]] = WeakKeyDictionary()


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
    check_linear(source)
    alpha = None if alpha is None else probability("alpha", alpha)
    penalty = None if penalty is None else number_between("penalty", penalty, 0)
    decay = None if decay is None else probability("decay", decay)
    if estimated is None:
        estimated = is_result(source) and findings_of(source).job.model.estimated
    estimated = flag("estimated", estimated)
    searched, names = types_in_play(source, types, outliers, [*other_types, "AO"])
    if is_result(source):
        check_fixed_by_result(source, n, gaps, decay)
        scored = _with_variants(names, outliers, findings_of(source).series)
        return _of_result(source, outliers, searched, scored, alpha, penalty, estimated)
    process = as_process(source)
    n = DEFAULT_LENGTH if n is None else whole_number("n", n, 1, MAX_LENGTH)
    check_size(n, process.width)
    scored = _with_variants(names, outliers, LabelledSeries.unlabelled(np.empty(n)))
    missing = b"" if gaps is None else as_gaps(gaps, n, process.width).tobytes()
    build = _of_process if n * process.width <= _MOST_VALUES_KEPT else _of_process.__wrapped__
    return build(process, n, searched, scored, alpha or 0.05, penalty, missing, decay or 0.7, estimated)


def _with_variants(
    names: tuple[str, ...], outliers: tuple[Outlier, ...], series: LabelledSeries
) -> tuple[str | Shape, ...]:
    own = (shape_of(outlier, series) for outlier in outliers)
    return (*names, *dict.fromkeys(shape for shape in own if shape.length or shape.decay))


@lru_cache(maxsize=8)
def _of_process(
    process: Process, n: int, searched: tuple[str, ...], scored: tuple[str | Shape, ...], alpha: float,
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
    fit = ToBeEstimated(process, setup) if estimated else linear_fit(process.fit_to(setup))
    return Detector(Job(process, setup, alpha, penalty), fit, Units.of_process(process, n), estimated)


def _of_result(
    result: HoldsFindings, outliers: tuple[Outlier, ...], searched: tuple[str, ...],
    scored: tuple[str | Shape, ...],
    alpha: float | None, penalty: float | None, estimated: bool,
) -> Detector:  # fmt: skip
    findings = findings_of(result)
    job, own, series = findings.job, linear_fit(findings.fit), findings.job.setup.series
    known = set(job.setup.catalogue.positions(job.setup.known).tolist())
    released = known & {series.position(outlier.time) for outlier in outliers} if known else known
    question = (searched, scored, alpha, penalty, released, estimated)
    if (latest := _latest_of_results.get(own)) and latest[0] == question:
        return latest[1]
    fit, applied = linear_fit(widened(result, searched, scored, released)), None
    if alpha not in (None, job.alpha) or penalty is not None:
        job = replace(job, alpha=alpha or job.alpha, penalty=penalty)
    elif searched == job.setup.types:
        applied = findings.outcome.penalty.renumbered(job.setup.catalogue, fit.setup.catalogue)
    detector = Detector(replace(job, setup=fit.setup), fit, Units.of_fit(own), estimated, applied)
    if series.values.size <= _MOST_VALUES_KEPT:
        _latest_of_results[own] = question, detector
    return detector
