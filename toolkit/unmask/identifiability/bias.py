"""The minimal detectable bias at every time."""

from typing import Any

import numpy as np
import xarray as xr

from unmask._checks import flag, one_of
from unmask._typing import Floats
from unmask.errors import InputError
from unmask.identifiability.arguments import as_direction, as_types, check_power
from unmask.identifiability.building import detector_of
from unmask.identifiability.detector import Detector
from unmask.identifiability.least_sizes import LeastSizes, bias_dataset
from unmask.identifiability.nonlinear import questions as nonlinear
from unmask.identifiability.other_variables import help_from_others
from unmask.identifiability.power import SCOPES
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

    In the point scope, to be found is to fail the χ² test of that time. In the series' scope it is to raise
    an alarm, the first of `Verdict.chances`. For a result, this is how large an outlier could still be hiding
    at each time, beside those that it lists.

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
        Whether the series' scope allows for the model being estimated from the series. By default it does for
        a result whose model was estimated.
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
        the others. `threshold` and `noncentrality` (time, type) are what an outlier's own statistic must
        exceed, and the noncentrality at that size. The attributes name the scope and the method, and `units`
        is "logarithms" for a model in which those were asked for.

    References
    ----------
    Baarda (1968), A testing procedure for use in geodetic networks.
    Battaglia and Cucina, Outlier identifiability in time series, Sections 2 and 3.
    Zaminpardaz and Teunissen (2024), MDBs versus MIBs in case of multiple hypotheses, for `mib`.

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
    least = LeastSizes(detector, shown, scope, power)
    thresholds, required = least.requirements(np.eye(width))
    sizes, units, multiples = least.sizes(required), detector.units.at(np.s_[:, None]), None
    if along is not None:
        typical = along / np.median(np.broadcast_to(detector.units.slopes, (n, width)), axis=0)
        needed = least.requirements(typical[None])[1][..., 0]
        multiples = detector.units.at(np.s_[:, None, None]).multiple(along, least.information, needed)
    attributes = {"scope": scope, "alpha": detector.alpha, "power": power, "method": detector.method}
    attributes |= {"units": "logarithms"} if detector.in_logarithms else {}
    dataset = bias_dataset(
        detector.series, shown, units.reported(sizes), thresholds, required.min(axis=2), attributes, multiples
    )
    if identifiable:
        dataset["mib"] = dataset["mdb"].dims, units.reported(least.identifiable(sizes))
    if not np.isnan(units.levels).all():
        dataset["percent"] = dataset["mdb"].dims, units.percent(sizes)
    if width > 1:
        dataset["help"] = ("type", "variable"), help_from_others(detector.fit, least.kinds)
    return dataset
