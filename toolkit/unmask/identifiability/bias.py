"""The minimal detectable bias at every time."""

from typing import Any

import numpy as np
import xarray as xr

from unmask._checks import flag, one_of
from unmask._typing import Floats
from unmask.errors import InputError
from unmask.identifiability.arguments import as_direction, as_types, check_power
from unmask.identifiability.bias_dataset import bias_dataset
from unmask.identifiability.building import detector_of
from unmask.identifiability.detector import Detector
from unmask.identifiability.identifiable import identifiable_sizes
from unmask.identifiability.information import information_profile, ranks, solve
from unmask.identifiability.nonlinear import questions as nonlinear
from unmask.identifiability.other_variables import help_from_others
from unmask.identifiability.power import SCOPES, required_of_each
from unmask.identifiability.sources import is_nonlinear, is_result, model_of, size_names
from unmask.progress import progress_bar
from unmask.results.findings import findings_of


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
    estimated: bool | None = None,
    identifiable: bool = False,
) -> xr.Dataset:
    """Return the minimal detectable bias: how large one outlier must be to be found with this power.

    To be found is to have a statistic above the threshold of the scope. In the series' scope that raises an
    alarm, so a verdict on this size gives at least this power. For a result, this is how large an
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
    direction : sequence of float, Series or dict, optional
        Adds `along`, the multiple of this size that is detectable.
    gaps : sequence of int, or mask of shape (n,) or (n, variables), optional
    penalty, decay : float, optional
        As in `detect`.
    estimated : bool, optional
        Whether the series' scope allows for the model being estimated from the series. A shift must then
        also be dated within three steps. By default it does for a result whose model was estimated.
    identifiable : bool
        Adds `mib`, the minimal identifiable bias: the size at which `detect` gets the date and the shape with
        this power, as in `Verdict.chances`. It needs a linear model and the series' scope, and is simulated,
        which takes a few seconds for each variable.

    Returns
    -------
    xarray.Dataset
        `mdb` (time, type, variable), for an outlier in that variable alone, in its units; it is infinite
        where no size would do, as in a gap. `percent` is the same as a share of the level, for positive
        data. Under logarithms both are those of a rise; a fall shows a little sooner.
        With several variables, `help` (type, variable) is the factor by which the size would grow without
        the others. `threshold` and `noncentrality` (time, type) are what the statistic must exceed, and what
        that takes. The attributes name the scope and the method, and `units` is "logarithms" for a model in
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
    if flag("identifiable", identifiable) and (scope == "point" or is_nonlinear(source)):
        raise InputError(
            "The identifiable size is that of a search under a linear model. Pass scope='series', or for "
            "another model use the sizes_for method of a verdict."
        )
    shared = {"n": n, "alpha": alpha, "gaps": gaps, "penalty": penalty, "decay": decay}
    shown = None if types is None else as_types(types, model_of(source))
    searched = (*findings_of(source).job.setup.types, *shown) if is_result(source) and shown else shown
    if is_nonlinear(source):
        return nonlinear.mdb(source, searched, shown, power, scope, direction, estimated=estimated, **shared)
    detector = detector_of(source, types=searched, estimated=estimated, **shared)
    power, shown = check_power(power, detector.alpha), shown or detector.fit.setup.types
    along = None if direction is None else as_direction("direction", direction, size_names(source))
    with progress_bar():
        return _sizes_over_time(detector, shown, scope, power, along, identifiable)


def _sizes_over_time(
    detector: Detector,
    shown: tuple[str, ...],
    scope: str,
    power: float,
    along: Floats | None,
    identifiable: bool,
) -> xr.Dataset:
    n, width = detector.problem.n, detector.problem.width
    kinds = [detector.problem.catalogue.kind(name) for name in shown]
    information = _beside_found_outliers(detector)
    if len(kinds) < information.shape[1]:
        information = information.take(kinds, axis=1)
    # Variables differ in their tests only if each is searched alone, or its estimation is allowed for.
    alike = not (detector.penalty.by_support or (detector.estimated and scope == "series"))
    directions = np.eye(width)[: 1 if alike else width]
    tests = [_requirements(detector, kinds, information, each, scope, power) for each in directions]
    thresholds, required = tests[0][0], np.stack([test[1] for test in tests], axis=2)
    with np.errstate(divide="ignore"):
        sizes = np.abs(np.einsum("tkii->tki", information))
        np.sqrt(np.divide(required, sizes, out=sizes), out=sizes)
    units, multiples = detector.units.at(np.s_[:, None]), None
    if along is not None:
        typical = along / np.median(np.broadcast_to(detector.units.slopes, (n, width)), axis=0)
        needed = _requirements(detector, kinds, information, typical, scope, power)[1]
        multiples = detector.units.at(np.s_[:, None, None]).multiple(along, information, needed)
    attributes = {"scope": scope, "alpha": detector.alpha, "power": power, "method": detector.method}
    attributes |= {"units": "logarithms"} if detector.in_logarithms else {}
    dataset = bias_dataset(
        detector.series, shown, units.reported(sizes), thresholds, required.min(axis=2), attributes, multiples
    )
    if identifiable:
        dataset["mib"] = (
            dataset["mdb"].dims,
            units.reported(identifiable_sizes(detector, kinds, sizes, power)),
        )
    if not np.isnan(units.levels).all():
        dataset["percent"] = dataset["mdb"].dims, units.percent(sizes)
    if width > 1:
        dataset["help"] = ("type", "variable"), help_from_others(detector.fit, kinds)
    return dataset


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
        own = covariance.diagonal() > 0
        information[position, kind][np.ix_(own, own)] = solve(covariance[np.ix_(own, own)], np.eye(own.sum()))
    return information


def _requirements(
    detector: Detector, kinds: list[int], information: Floats, direction: Floats, scope: str, power: float
) -> tuple[Floats, Floats]:
    """Return each candidate's threshold, and the noncentrality in this direction that gives the power."""
    problem, touched = detector.problem, np.flatnonzero(detector.touched(direction[None]))
    degrees = ranks(
        information[..., touched[:, None], touched] if len(touched) < problem.width else information
    )
    if scope == "point":
        thresholds = detector.critical_values[degrees]
        required = required_of_each(thresholds.ravel(), degrees.ravel(), 0.0, None, power)
        return thresholds, required.reshape(degrees.shape)
    catalogue, pattern, times = problem.catalogue, detector.fit.pattern, np.arange(problem.n)
    thresholds = np.tile(np.take(detector.penalty.costs, kinds), (problem.n, 1))
    reach = detector.penalty.reach  # only this near an outlier can there be a discount
    beside = (catalogue.positions(pattern)[:, None] + np.arange(-reach, reach + 1)).reshape(-1, 1)
    beside = beside.clip(0, problem.n - 1)
    costs = detector.penalty.marginal((beside * len(catalogue) + kinds).ravel(), pattern, catalogue)
    thresholds[beside[:, 0]] = np.maximum(costs, 0.0).reshape(-1, len(kinds))
    thresholds *= detector.penalty.factors(1, np.array([len(touched)]))
    degrees[detector.fit.setup.excluded] = 0
    required, variable = np.empty(degrees.shape), detector.leading_variables(direction[None]).item()
    for at, kind in enumerate(kinds):
        if (sharpness := detector.dating_gram(times, kind)) is not None:
            reached = np.maximum(information[:, at] @ direction @ direction, 1e-200)
            sharpness = sharpness @ direction @ direction / reached[:, None]
        raised = detector.raised(thresholds[:, at], times, kind, variable)
        required[:, at] = required_of_each(
            raised, degrees[:, at], detector.variance(variable), sharpness, power
        )
    return thresholds, required
