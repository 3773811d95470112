"""The minimal detectable bias at every time."""

from typing import TYPE_CHECKING, Any

import numpy as np

from unmask._checks import one_of
from unmask._typing import Floats
from unmask.identifiability import nonlinear
from unmask.identifiability.bias_dataset import as_direction, bias_dataset
from unmask.identifiability.detector import Detector, detector_of
from unmask.identifiability.information import information_profile, ranks, solve
from unmask.identifiability.power import SCOPES, check_power, noncentrality_at
from unmask.identifiability.sources import as_process, as_types, is_nonlinear, is_result
from unmask.progress import progress_bar
from unmask.results.findings import findings_of

if TYPE_CHECKING:
    import xarray as xr


def mdb(
    source: Any,
    n: int | None = None,
    alpha: float | None = None,
    power: float = 0.9,
    scope: str = "point",
    *,
    types: Any = None,
    direction: Any = None,
    gaps: Any = None,
    penalty: float | None = None,
    decay: float | None = None,
) -> "xr.Dataset":
    """Return the minimal detectable bias: how large one outlier must be to be found with this power.

    To be found is to have a statistic above the threshold of the scope. For a result, this is how large an
    outlier could still be hiding at each time, beside those that it lists.

    Parameters
    ----------
    source : Process, other known model or Result
    n : int, optional
        The length of the series: 200 by default, or the result's.
    alpha : float, optional
        0.05 by default, or the result's.
    power : float
    scope : {"point", "series"}
        "point" tests one time, known beforehand, at level `alpha`. "series" takes the threshold that
        `detect` applies, at which a whole clean series raises an alarm with probability `alpha`.
    types : sequence of str, optional
        The types to profile, which `detect` is taken to search; by default its usual ones, or the result's.
    direction : sequence of float, optional
        Adds `along`, the multiple of this size that is detectable.
    gaps : sequence of int, or mask of shape (n,) or (n, variables), optional
    penalty, decay : float, optional
        As in `detect`.

    Returns
    -------
    xarray.Dataset
        `mdb` (time, type, variable), for an outlier in that variable alone, in its units; it is infinite
        where no size would do, as in a gap. `percent` is the same as a share of the level, for positive
        data. Under logarithms both are those of a rise; a fall shows a little sooner.
        `threshold` and `noncentrality` (time, type) are what the statistic must exceed, and what that
        takes. The attributes name the scope and the method, and `units` is "logarithms" for a model in
        which those were asked for.

    Examples
    --------
    >>> import unmask
    >>> process = unmask.Process(ar=[0.6])
    >>> for scope in ("series", "point"):
    ...     sizes = unmask.mdb(process, n=200, scope=scope)["mdb"].sel(type="AO", variable=0)
    ...     print(scope, sizes.sel(time=[100, 199]).values.round(1))
    series [4.4 5.1]
    point [2.8 3.2]
    """
    scope = one_of("scope", scope, SCOPES)
    shared = {"n": n, "alpha": alpha, "gaps": gaps, "penalty": penalty, "decay": decay}
    if is_nonlinear(source):
        return nonlinear.mdb(source, power=power, scope=scope, types=types, direction=direction, **shared)
    shown = None if types is None else as_types(types, as_process(source))
    searched = (*findings_of(source).job.setup.types, *shown) if is_result(source) and shown else shown
    detector = detector_of(source, types=searched, **shared)
    power, shown = check_power(power, detector.alpha), shown or detector.fit.setup.types
    along = None if direction is None else as_direction("direction", direction, detector.problem.width)
    kinds = [detector.problem.catalogue.kind(name) for name in shown]
    with progress_bar():
        information = _beside_found_outliers(detector)
    if len(kinds) < information.shape[1]:
        information = information.take(kinds, axis=1)
    thresholds, required = _requirements(detector, kinds, information, scope, power)
    with np.errstate(divide="ignore"):
        sizes = np.abs(np.einsum("tkii->tki", information))
        np.sqrt(np.divide(required[..., None], sizes, out=sizes), out=sizes)
    units, multiples = detector.units.at(np.arange(detector.series.n)[:, None]), None
    if along is not None:
        multiples = detector.units.at(np.arange(len(sizes))[:, None, None]).multiple(
            along, information, required
        )
    percent = None if np.isnan(units.levels).all() else units.percent(sizes)
    attributes = {"scope": scope, "alpha": detector.alpha, "power": power, "method": detector.method}
    attributes |= {"units": "logarithms"} if detector.in_logarithms else {}
    dataset = bias_dataset(
        detector.series, shown, units.reported(sizes), thresholds, required, attributes, multiples
    )
    return dataset if percent is None else dataset.assign(percent=(dataset["mdb"].dims, percent))


def _beside_found_outliers(detector: Detector) -> Floats:
    """Return the information given the outliers in the model, and for each of those, given the others."""
    problem = detector.problem
    if not len(detector.fit.pattern) and not len(problem.constraints.known):
        return detector.information
    estimate = detector.fit.estimate
    information = information_profile(problem, estimate)
    for position, kind, covariance in zip(
        *problem.catalogue.split(estimate.outliers), estimate.covariances, strict=True
    ):
        information[position, kind] = solve(covariance, np.eye(problem.width))
    return information


def _requirements(
    detector: Detector, kinds: list[int], information: Floats, scope: str, power: float
) -> tuple[Floats, Floats]:
    """Return each candidate's threshold, and the noncentrality that clears it with this power."""
    problem, degrees = detector.problem, ranks(information)
    if scope == "point":
        thresholds = detector.critical_values[degrees]
    else:
        catalogue, pattern = problem.catalogue, detector.fit.pattern
        thresholds = np.tile(np.take(detector.penalty.costs, kinds), (problem.n, 1))
        # Only beside an outlier can a candidate cost less than its type.
        beside = (catalogue.positions(pattern)[:, None] + [-1, 1]).clip(0, problem.n - 1).reshape(-1, 1)
        costs = detector.penalty.marginal((beside * len(catalogue) + kinds).ravel(), pattern, catalogue)
        thresholds[beside[:, 0]] = np.maximum(costs, 0.0).reshape(-1, len(kinds))
        degrees[detector.fit.setup.excluded] = 0
    required, left = np.full(degrees.shape, np.inf), degrees > 0
    while left.any():  # there are only a few distinct tests
        first = left.argmax()
        threshold, count = float(thresholds.flat[first]), int(degrees.flat[first])
        alike = (thresholds == threshold) & (degrees == count)
        required[alike] = max(noncentrality_at(threshold, count, power), np.finfo(float).tiny)
        left &= ~alike
    return thresholds, required
