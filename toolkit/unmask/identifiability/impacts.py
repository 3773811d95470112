"""What an outlier that is just too small to detect would do: in geodesy, external reliability.

At given dynamics every estimate is linear in the data, so one pass of the filter gives its response to an
outlier of every type at every time.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from unmask._typing import Floats, Ints
from unmask.identifiability.arguments import as_gaps
from unmask.identifiability.bias import mdb
from unmask.identifiability.building import detector_of
from unmask.identifiability.sources import check_linear, is_result, widened
from unmask.models.linear import LinearFit, linear_fit
from unmask.problem.problem import Problem
from unmask.problem.system import System
from unmask.progress import checkpoint, progress_bar


def impact(
    source: Any,
    n: int | None = None,
    alpha: float | None = None,
    power: float = 0.9,
    *,
    types: Any = None,
    gaps: Any = None,
    penalty: float | None = None,
    decay: float | None = None,
    estimated: bool | None = None,
) -> xr.Dataset:
    """Return what an outlier of the minimal detectable size would do to the estimates, if it went unseen.

    The terms, the regression and the listed outliers are estimated again. The lag coefficients and the noise
    are held. Regressors keep their last values, unless those given to `detect` ran on.

    Parameters
    ----------
    source : Process or Result
        Of a linear model.
    n, alpha, power, types, gaps, penalty, decay, estimated
        As in `mdb`, whose scope here is the series'.

    Returns
    -------
    xarray.Dataset
        By `time` and `type`, for a rise of `size`. Four are in standard errors of the one-step forecast:
        `forecast`, by how much that forecast moves; `forecast_error`, by how much it is then too high, since
        a lasting outlier moves the future too; `level`, the change in the last cleaned value; and `growth`,
        that in its step from the one before. `coefficients` has the change in the mean, the trend and each
        calendar effect and regressor, in its own standard errors. Under logarithms all are changes of those.

        With several variables there is also the `variable` that holds the outlier, and each figure is that
        of the variable which it moves the most. A figure is missing where no size is detectable, as in a gap.

    References
    ----------
    Baarda (1968), A testing procedure for use in geodetic networks, for external reliability.

    Examples
    --------
    >>> import unmask
    >>> moved = impact(unmask.Process(ar=[0.5])).sel(type="AO", time=[198, 199])
    >>> moved["size"].values.round(1).tolist(), moved["forecast"].values.round(1).tolist()
    ([4.6, 5.1], [0.0, 2.6])
    """
    check_linear(source)
    shared: dict[str, Any] = {"alpha": alpha, "penalty": penalty, "decay": decay, "estimated": estimated}
    sizes = mdb(source, n, power=power, scope="series", types=types, gaps=gaps, **shared)
    return impact_of(sizes["mdb"], source, n, gaps, **shared)


def impact_of(
    hidden: xr.DataArray, source: Any, n: int | None = None, gaps: Any = None, **shared: Any
) -> xr.Dataset:
    """Return `impact` for the sizes that `mdb` gave with the same arguments."""
    check_linear(source)
    shown = tuple(hidden["type"].values.tolist())
    now = detector_of(source, n=n, other_types=shown, gaps=gaps, **shared)
    n, width = now.problem.n, now.problem.width
    if is_result(source):
        ahead = widened(source, now.fit.setup.types, now.problem.catalogue.names, extra=1, observed=False)
    else:
        missing = np.vstack([as_gaps([] if gaps is None else gaps, n, width), np.ones((1, width), bool)])
        ahead = detector_of(source, n=n + 1, other_types=shown, gaps=missing, **shared).fit
    sizes = now.units.at(np.s_[:, None]).saturating(np.where(np.isfinite(hidden), hidden, np.nan))
    kinds, dimensions = [now.problem.catalogue.kind(name) for name in shown], hidden.dims
    with progress_bar():
        at_the_end = _at_the_end(linear_fit(ahead), kinds)
        moved = {name: (dimensions, per_unit * sizes) for name, per_unit in at_the_end.items()}
        slopes = _of_coefficients(now.fit, kinds)
    by_name = np.reshape([per_unit * sizes for per_unit in slopes.values()], (len(slopes), *sizes.shape))
    coefficients = ((*dimensions, "coefficient"), np.moveaxis(by_name, 0, -1))
    dataset = xr.Dataset(
        {"size": hidden, **moved, "coefficients": coefficients},
        {"coefficient": np.array(list(slopes), str)},
        {name: value for name, value in hidden.attrs.items() if name != "long_name"},
    )
    return dataset if width > 1 else dataset.squeeze("variable", drop=True)


def _at_the_end(fit: LinearFit, kinds: list[int]) -> dict[str, Floats]:
    """Return changes for an outlier of unit size, (times, kinds, width). The fit ends in one more gap."""
    problem, system = fit.problem, fit.estimate.system
    n, width, units = problem.n - 1, problem.width, np.eye(problem.width)
    positions, member_kinds = problem.catalogue.split(system.members)
    # An effect depends only on the time since it began: (lag, kind, its variable, the one that shows it).
    used = np.union1d(kinds, member_kinds)
    effects = np.zeros((n + 1, len(used), width, width))
    for at, variable in np.ndindex(len(used), width):
        effects[:, at, variable] = fit.effects(used[[at]], units[[variable]], n + 1)

    def shown_at(time: int, variable: int, starts: Ints, own_kinds: Any) -> Floats:
        return (
            effects[(time - starts).clip(0), used.searchsorted(own_kinds), :, variable]
            * (starts <= time)[..., None]
        )

    def in_cleaned(time: int, variable: int) -> Floats:
        removed = _response(problem, system, shown_at(time, variable, positions, member_kinds))[0]
        return shown_at(time, variable, times, kinds) - removed[:n, kinds]

    times = np.arange(n)[:, None]
    largest: dict[str, Floats] = {}
    for variable in range(width):
        checkpoint("Weighing the impact", variable / width)
        next_value = np.zeros((len(positions), width))
        next_value[len(problem.gaps) - 1, variable] = 1.0
        surprise, error = _response(problem, system, next_value)
        level = in_cleaned(n - 1, variable)
        changes = {
            "forecast": shown_at(n, variable, times, kinds) - surprise[:n, kinds],
            "forecast_error": -surprise[:n, kinds],
            "level": level,
            "growth": level - in_cleaned(n - 2, variable),
        }
        for name, change in changes.items():
            largest[name] = _larger(largest.get(name, 0.0), change / error)
    return largest


def _of_coefficients(fit: LinearFit, kinds: list[int]) -> dict[str, Floats]:
    problem, system = fit.problem, fit.estimate.system
    no_sizes = np.zeros((len(system.members), problem.width))
    largest: dict[str, Floats] = {}
    for column, name in enumerate(_coefficient_names(fit), problem.nuisance.n_start):
        checkpoint("Weighing the impact")
        if name is not None:
            change, error = _response(problem, system, no_sizes, column)
            largest[name] = _larger(largest.get(name, 0.0), change[:, kinds] / (error or np.inf))
    return largest


def _coefficient_names(fit: LinearFit) -> Iterable[str | None]:
    """Name the regression's columns. Seasons and waves, which may be hundreds, get None."""
    if fit.parts:
        return [name for part in fit.parts for name in _coefficient_names(part)]
    terms, plain = fit.terms.names(), fit.terms.constant + fit.terms.trend
    names = [*terms[:plain], *[None] * len(terms[plain:]), *fit.setup.regressor_names]
    return [name for name in names for _ in range(fit.design.width)]


def _response(
    problem: Problem, system: System, on_sizes: Floats, column: int | None = None
) -> tuple[Floats, float]:
    """Return how a sum of the members' sizes, or a coefficient, moves with each candidate, and its error."""
    on_nuisance = (np.arange(problem.nuisance.count) == column).astype(float)
    sizes, coefficients = system.solve(on_sizes, on_nuisance)
    weights = np.zeros(problem.whitened.shape)
    if len(sizes):
        weights += problem.design.synthesize(system.members, sizes)
    problem.nuisance.deduct(weights, -coefficients)
    variance = np.vdot(on_sizes, sizes) + on_nuisance @ coefficients
    return problem.design.correlate(weights[:, :, None])[..., 0], float(np.sqrt(max(variance, 0.0)))


def _larger(first: Floats | float, second: Floats) -> Floats:
    return np.where(np.abs(first) > np.abs(second), first, second)
