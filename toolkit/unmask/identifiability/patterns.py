"""The power to find a pattern, by its own test or by that of another."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from unmask._checks import one_of, whole_number
from unmask._typing import Floats
from unmask.errors import InputError
from unmask.identifiability import nonlinear
from unmask.identifiability.detector import Detector, as_pattern, detector_of
from unmask.identifiability.identification import identify
from unmask.identifiability.information import own_blocks, unique_shares
from unmask.identifiability.power import SCOPES, power_at
from unmask.identifiability.sources import is_nonlinear, is_result
from unmask.identifiability.verdict import Evidence, Verdict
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
    types: Any = None,
    probe: str | None = None,
    gaps: Any = None,
    penalty: float | None = None,
    decay: float | None = None,
    seed: int = 0,
) -> Verdict:
    """Say whether a pattern of outliers could be found, and what would go wrong.

    Parameters
    ----------
    source : Process, other known model or Result
    pattern : Outlier or sequence of Outlier
        With sizes. For a result, its own outliers by default.
    n, alpha, gaps, penalty, decay
        As in `mdb`.
    scope : {"point", "series"}
        The threshold behind `power`, `masked` and `swamped`. The verdict holds both powers either way.
    types : sequence of str, optional
        The types that `detect` is taken to search: by default its usual ones and the pattern's.
    probe : str, optional
        The type tested at clean times, to see if they are swamped; additive by default.
    seed : int
        For `identification_probability`.

    Returns
    -------
    Verdict

    Raises
    ------
    InputError
        If a size has the wrong length, a time is outside the series or the pattern is singular.

    Examples
    --------
    >>> import unmask
    >>> patch = [unmask.Outlier(time, "AO", size=5) for time in (100, 101, 102)]
    >>> verdict = unmask.detectability(unmask.Process(ar=[0.8]), patch, n=200)
    >>> round(verdict.noncentrality, 1), verdict.masked, verdict.swamped
    (43.0, [101], [99, 103])
    """
    scope, seed = one_of("scope", scope, SCOPES), whole_number("seed", seed)
    if pattern is None and is_result(source):
        pattern = findings_of(source).pattern
    outliers = as_pattern("pattern", () if pattern is None else pattern)
    shared = {"n": n, "alpha": alpha, "types": types, "gaps": gaps, "penalty": penalty, "decay": decay}
    if is_nonlinear(source):
        return nonlinear.detectability(source, outliers, scope=scope, probe=probe, seed=seed, **shared)
    probe = probe or "AO"
    detector = detector_of(source, outliers, other_types=(probe,), **shared)
    return _verdict(detector, outliers, scope, probe, seed)


def _verdict(detector: Detector, outliers: tuple[Outlier, ...], scope: str, probe: str, seed: int) -> Verdict:
    catalogue, width, penalty = detector.problem.catalogue, detector.problem.width, detector.penalty
    sizes, candidates = detector.sizes(outliers), detector.candidates(outliers)
    units, given = detector.units_at(candidates), sizes_of(outliers, width)
    gram, degrees = detector.checked_gram(outliers, candidates)
    _check_representable(outliers, gram, sizes)
    scores, blocks = (gram @ sizes.ravel()).reshape(sizes.shape), own_blocks(gram, width)
    noncentrality, joint_degrees, ordered = (
        float(np.vdot(sizes, scores)),
        int(degrees.sum()),
        np.sort(candidates),
    )
    joint_thresholds = np.array([detector.threshold(candidates, joint_degrees, each) for each in SCOPES])

    def scaled(scale: float) -> Floats:
        return sizes if scale == 1 else units.saturating(scale * given)

    def powers(scales: Floats) -> tuple[Floats, Floats]:
        reached = np.array([each @ gram @ each for each in (scaled(scale).ravel() for scale in scales)])
        point, series = power_at(joint_thresholds[:, None], joint_degrees, reached)
        return point, series

    probed, (positions, kinds) = catalogue.kind(probe), catalogue.split(candidates)
    if scope == "point":
        own_thresholds, thresholds = (
            detector.critical_values[d] for d in (degrees, detector.degrees[:, probed])
        )
    else:
        own_thresholds, thresholds = (
            np.array(penalty.costs)[kinds],
            np.full(detector.series.n, penalty.costs[probed]),
        )
    shown = detector.noiseless(candidates, sizes).baseline.scores[probed :: len(catalogue)]
    costs = np.maximum(penalty.marginal(candidates, ordered, catalogue), 0.0)
    evidence = Evidence(
        series=detector.series,
        positions=positions,
        alone=np.einsum("ai,aij,aj->a", sizes, blocks, sizes),
        within=inverse_forms(blocks, scores),
        own_thresholds=own_thresholds,
        over_time=inverse_forms(detector.information[:, probed], shown),
        thresholds=thresholds,
        powers=powers,
        identify=lambda scale, draws, seed: identify(detector, candidates, scaled(scale), draws, seed),
        reported_factor=partial(units.factor, sizes),
        member_powers=power_at(costs, degrees, unique_shares(gram, sizes)),
    )
    point_power, series_power = powers(np.ones(1))
    return Verdict(
        pattern=outliers,
        noncentrality=noncentrality,
        degrees_of_freedom=joint_degrees,
        point_power=float(point_power[0]),
        series_power=float(series_power[0]),
        alpha=detector.alpha,
        scope=scope,
        method=detector.method,
        _evidence=evidence,
        _seed=seed,
    )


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
) -> pd.Series:
    """Return what a test of the wrong pattern, or of a part of the right one, still sees.

    These are Theorems 2 to 4 of Battaglia and Cucina.

    Parameters
    ----------
    source : Process or Result
    pattern : sequence of Outlier
        The truth, with sizes.
    tested : sequence of Outlier
        The times and types that are tested. Sizes are not needed.
    n, alpha, types, gaps, penalty, decay
        As in `detectability`.

    Returns
    -------
    Series
        `noncentrality`; `lost`, by how much the true pattern's is larger; `degrees_of_freedom`;
        `series_power` and `point_power`.

    Examples
    --------
    >>> from unmask import Outlier, Process
    >>> truth = [Outlier(99, size=1), Outlier(101, size=1)]
    >>> for time in (99, 100):
    ...     print(power_of_test(Process(ma=[-1.125, 0.875]), truth, Outlier(time))["noncentrality"].round(2))
    4.27
    9.6
    """
    truth, tested = as_pattern("pattern", pattern), as_pattern("tested", tested)
    detector = detector_of(
        source, (*truth, *tested), n=n, alpha=alpha, types=types, gaps=gaps, penalty=penalty, decay=decay
    )
    sizes, true_candidates = detector.sizes(truth), detector.candidates(truth)
    candidates = detector.candidates(tested)
    full = sizes.ravel() @ detector.checked_gram(truth, true_candidates)[0] @ sizes.ravel()
    gram, degrees = detector.checked_gram(tested, candidates)
    scores = detector.noiseless(true_candidates, sizes).baseline.scores[candidates]
    noncentrality = inverse_forms(gram[None], scores.reshape(1, -1))[0]
    thresholds = np.array([detector.threshold(candidates, degrees.sum(), scope) for scope in SCOPES])
    point, series = power_at(thresholds, degrees.sum(), noncentrality)
    return pd.Series(
        {
            "noncentrality": noncentrality,
            "lost": max(full - noncentrality, 0.0),
            "degrees_of_freedom": degrees.sum(),
            "series_power": series,
            "point_power": point,
        }
    )
