"""The power to find a pattern, by its own test or by that of another."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from unmask._checks import one_of, probability, whole_number
from unmask._typing import Floats
from unmask.errors import InputError
from unmask.identifiability.alarms import Alarms
from unmask.identifiability.arguments import as_pattern
from unmask.identifiability.building import detector_of
from unmask.identifiability.detector import Detector
from unmask.identifiability.identification import identify
from unmask.identifiability.information import own_blocks, ranks, solve
from unmask.identifiability.nonlinear import questions as nonlinear
from unmask.identifiability.parts import Part, parts_of
from unmask.identifiability.power import SCOPES, SWAMPING_LEVEL, critical_value
from unmask.identifiability.single_tests import SingleTests
from unmask.identifiability.sources import is_nonlinear, is_result, with_ordered_sizes
from unmask.identifiability.verdict import Verdict
from unmask.models.setup import sizes_of
from unmask.problem.skyline import inverse_forms
from unmask.problem.types import Outlier
from unmask.results.findings import findings_of

_MOST_STANDARD_ERRORS = 1e12  # past this, rounding alone would swamp the neighbours


def detectability(
    source: Any,
    pattern: Any = None,
    n: int | None = None,
    alpha: float | None = None,
    *,
    scope: str = "point",
    power: float = 0.9,
    types: Any = None,
    probe: str | None = None,
    gaps: Any = None,
    penalty: float | None = None,
    decay: float | None = None,
    estimated: bool | None = None,
    seed: int = 0,
) -> Verdict:
    """Say whether a pattern of outliers could be found, and what would go wrong.

    Parameters
    ----------
    source : Process, other known model or Result
    pattern : Outlier or sequence of Outlier
        With sizes. For a result, its own outliers by default. Where the result's search takes subsets of
        the variables, a size of zero leaves that variable out of the test.
    n, alpha, gaps, penalty, decay, estimated
        As in `mdb`. Unless `alpha` is given, masking and swamping in a result are judged at 0.01, as in its
        masking report.
    power : float
        The power in a search of the whole series from which the verdict says "detectable".
    scope : {"point", "series"}
        The test behind `power`, `masked`, `swamped` and the first sentence: Battaglia and Cucina's χ² test of
        known times, or the search of `detect`. The verdict holds both powers either way.
    types : sequence of str, optional
        The types that `detect` is taken to search: by default its usual ones and the pattern's.
    probe : str, optional
        The type tested at clean times, to see if they are swamped; additive by default.
    seed : int
        For the draws behind the chances of the search, whose errors are about 0.01.

    Returns
    -------
    Verdict

    Raises
    ------
    InputError
        If a size has the wrong length, a time is outside the series or the pattern is singular.

    References
    ----------
    Battaglia and Cucina, Outlier identifiability in time series, Sections 3 and 4.
    Zaminpardaz and Teunissen (2024), MDBs versus MIBs in case of multiple hypotheses, for the chances.

    Examples
    --------
    >>> import unmask
    >>> patch = [unmask.Outlier(time, "AO", size=5) for time in (100, 101, 102)]
    >>> verdict = unmask.detectability(unmask.Process(ar=[0.8]), patch, n=200)
    >>> round(verdict.noncentrality, 1), verdict.masked, verdict.swamped
    (43.0, [101], [99, 103])
    """
    scope, seed = one_of("scope", scope, SCOPES), whole_number("seed", seed)
    power = probability("power", power)
    if pattern is None and is_result(source):
        pattern = findings_of(source).pattern
    outliers = with_ordered_sizes(source, as_pattern("pattern", () if pattern is None else pattern))
    shared: dict[str, Any] = {"n": n, "alpha": alpha, "gaps": gaps, "penalty": penalty, "decay": decay}
    if is_nonlinear(source):
        verdict = nonlinear.detectability(
            source, outliers, scope=scope, types=types, probe=probe, seed=seed, estimated=estimated, **shared
        )
    else:
        detector = detector_of(
            source, outliers, other_types=(probe or "AO",), types=types, estimated=estimated, **shared
        )
        level = SWAMPING_LEVEL if alpha is None and is_result(source) else detector.alpha
        verdict = _verdict(detector, outliers, scope, probe or "AO", level, seed)
    return replace(verdict, wanted_power=power)


def _verdict(
    detector: Detector, outliers: tuple[Outlier, ...], scope: str, probe: str, level: float, seed: int
) -> Verdict:
    catalogue, width = detector.problem.catalogue, detector.problem.width
    sizes, candidates = detector.sizes(outliers), detector.candidates(outliers)
    units, given = detector.units_at(candidates), sizes_of(outliers, width)
    touched = detector.touched(sizes)
    gram = detector.checked_gram(outliers, candidates, touched)
    _check_representable(outliers, gram, sizes)
    scores, blocks = (gram @ sizes.ravel()).reshape(sizes.shape), own_blocks(gram, width)
    test, parts = detector.joint_test(candidates, gram, sizes, "point"), parts_of(detector, candidates, sizes)
    alarms = Alarms(parts, seed)

    def scaled(scale: float) -> Floats:
        return sizes if scale == 1 else units.saturating(scale * given)

    def powers(scales: Floats) -> tuple[Floats, Floats]:
        reached = np.array([each @ gram @ each for each in (scaled(scale).ravel() for scale in scales)])
        return test.power(reached), alarms.chance(units.factor(sizes, scales, back=True))

    def parts_at(scale: float) -> list[Part]:
        return parts if scale == 1 else parts_of(detector, candidates, scaled(scale))

    def alarm_scale(power: float) -> float:
        scale = float(units.factor(sizes, np.array(alarms.scale(power))))
        # Logarithms bend each size differently, so the pattern's direction moves with its scale.
        for _ in range(2 * (units.converts and np.count_nonzero(sizes) > 1 and 0 < scale < np.inf)):
            scale *= float(units.factor(scaled(scale), np.array(Alarms(parts_at(scale), seed).scale(power))))
        return scale

    probed, positions = catalogue.kind(probe), catalogue.positions(candidates)
    shown = detector.noiseless(candidates, sizes).baseline.scores[probed :: len(catalogue)]
    over_time = inverse_forms(detector.information(probed), shown)
    if scope == "point":
        critical = critical_value(np.arange(width + 1), level)
        own_thresholds, thresholds = critical[ranks(blocks)], critical[ranks(detector.information(probed))]
    else:
        own_thresholds = detector.costs(candidates, touched)
        thresholds = _search_thresholds(detector, probed, shown, over_time)
    tests = SingleTests(
        series=detector.series,
        positions=positions,
        alone=np.einsum("ai,aij,aj->a", sizes, blocks, sizes),
        within=inverse_forms(blocks, scores),
        own_thresholds=own_thresholds,
        over_time=over_time,
        thresholds=thresholds,
        reported_factor=partial(units.factor, sizes),
        level=level if scope == "point" else None,
    )
    point_power, series_power = powers(np.ones(1))
    return Verdict(
        pattern=outliers,
        noncentrality=float(np.vdot(sizes, scores)),
        degrees_of_freedom=test.dof,
        point_power=point_power.item(),
        series_power=series_power.item(),
        alpha=detector.alpha,
        scope=scope,
        method=detector.method,
        _tests=tests,
        _powers=powers,
        _alarm_scale=alarm_scale,
        _identify=lambda scale, draws, seed: identify(parts_at(scale), len(outliers), draws, seed),
        _seed=seed,
    )


def _search_thresholds(detector: Detector, probed: int, scores: Floats, in_all: Floats) -> Floats:
    """Return what each time's noncentrality in all variables must exceed for the search to flag it.

    Where subsets are searched, it is enough that one variable pays the cost of one.
    """
    thresholds = np.full(len(scores), detector.penalty.costs[probed])
    if detector.penalty.by_support:
        own = np.einsum("tii->ti", detector.information(probed))
        in_one = (scores**2 / np.where(own > 0, own, np.inf)).max(axis=1)
        ratios = np.divide(in_all, in_one, out=np.ones(len(scores)), where=in_one > 0)
        thresholds *= np.minimum(detector.penalty.by_support[0] * ratios, 1.0)
    return thresholds


def _check_representable(outliers: tuple[Outlier, ...], gram: Floats, sizes: Floats) -> None:
    huge = np.abs(sizes.ravel()) > _MOST_STANDARD_ERRORS / np.sqrt(gram.diagonal() + 1e-300)
    if huge.any():
        outlier = outliers[int(huge.argmax()) // sizes.shape[1]]
        raise InputError(
            f"The {outlier.type} at {outlier.time} is too large to compute with: over "
            f"{_MOST_STANDARD_ERRORS:g} standard errors. Check that its size is in the process's units."
        )


def power_of_test(
    source: Any,
    pattern: Any,
    tested: Any,
    n: int | None = None,
    alpha: float | None = None,
    *,
    types: Any = None,
    gaps: Any = None,
    penalty: float | None = None,
    decay: float | None = None,
    estimated: bool | None = None,
) -> pd.Series:
    """Return what a test of the wrong pattern, or of a part of the right one, still sees.

    Parameters
    ----------
    source : Process or Result
    pattern : sequence of Outlier
        The truth, with sizes.
    tested : sequence of Outlier
        The times and types that are tested. Sizes are not needed.
    n, alpha, types, gaps, penalty, decay, estimated
        As in `detectability`.

    Returns
    -------
    Series
        `noncentrality`; `lost`, by how much the true pattern's is larger; `degrees_of_freedom`;
        `series_power` and `point_power`. Both are of that one test, at the threshold of each scope.

    References
    ----------
    Battaglia and Cucina, Outlier identifiability in time series, Theorems 2 to 4.

    Examples
    --------
    >>> from unmask import Outlier, Process
    >>> truth = [Outlier(99, size=1), Outlier(101, size=1)]
    >>> for time in (99, 100):
    ...     print(power_of_test(Process(ma=[-1.125, 0.875]), truth, Outlier(time))["noncentrality"].round(2))
    4.27
    9.6
    """
    truth, tested = with_ordered_sizes(source, as_pattern("pattern", pattern)), as_pattern("tested", tested)
    shared: dict[str, Any] = {"n": n, "alpha": alpha, "gaps": gaps, "penalty": penalty, "decay": decay}
    detector = detector_of(source, (*truth, *tested), types=types, estimated=estimated, **shared)
    sizes, true_candidates = detector.sizes(truth), detector.candidates(truth)
    candidates, touched = detector.candidates(tested), detector.touched(sizes)
    full = sizes.ravel() @ detector.checked_gram(truth, true_candidates, touched) @ sizes.ravel()
    # The test is of the variables that the truth touches.
    touched = np.tile(touched.any(axis=0), (len(tested), 1))
    gram = detector.checked_gram(tested, candidates, touched)
    scores = detector.noiseless(true_candidates, sizes).baseline.scores[candidates]
    fitted = solve(gram, scores.ravel()).reshape(scores.shape)
    noncentrality = float(np.vdot(fitted, scores))
    point, series = (detector.joint_test(candidates, gram, fitted, scope) for scope in SCOPES)
    return pd.Series(
        {
            "noncentrality": noncentrality,
            "lost": max(full - noncentrality, 0.0),
            "degrees_of_freedom": point.dof,
            "series_power": float(series.power(noncentrality)),
            "point_power": float(point.power(noncentrality)),
        }
    )
