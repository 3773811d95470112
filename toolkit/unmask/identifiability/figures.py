"""Plots of the minimal detectable bias."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from unmask._checks import one_of, probability, whole_number
from unmask.errors import InputError
from unmask.identifiability.power import critical_value, power_at
from unmask.reports import identifiability, impacts

if TYPE_CHECKING:
    import xarray as xr
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot_mdb(sizes: "xr.Dataset", variable: Hashable | None = None, ax: "Axes | None" = None) -> "Figure":
    """Draw what `mdb` returns: the detectable size over time, a line for each type.

    Parameters
    ----------
    sizes : xarray.Dataset
    variable : label, optional
        By default each variable gets a panel; on a given `ax`, the first is drawn.
    ax : matplotlib Axes, optional

    Examples
    --------
    >>> import unmask
    >>> figure = plot_mdb(unmask.mdb(unmask.Process(ar=[0.8]), scope="series", gaps=range(60, 65)))
    """
    if "mdb" not in getattr(sizes, "data_vars", ()) or sizes["mdb"].dims != ("time", "type", "variable"):
        raise InputError("plot_mdb draws the Dataset that unmask.mdb returns, with all its dimensions.")
    names = sizes.indexes["variable"].tolist()
    if variable is not None and variable not in names:
        raise InputError(f"Unknown variable {variable!r}. Choose from {names}.")
    shown = range(len(names) if ax is None else 1) if variable is None else [names.index(variable)]
    return identifiability.plot_sizes_over_time(sizes.isel(variable=list(shown)), ax)


def plot_impact(impact: "xr.Dataset", measure: str = "forecast", ax: "Axes | None" = None) -> "Figure":
    """Draw what `impact` returns: one of its figures against the time of the outlier, a line for each type.

    Parameters
    ----------
    impact : xarray.Dataset
        Of several variables, the one whose outlier does the most is drawn at each time.
    measure : str
        "forecast", "forecast_error", "level", "growth", or the name of a coefficient.
    ax : matplotlib Axes, optional

    Examples
    --------
    >>> import unmask
    >>> figure = plot_impact(unmask.detect(unmask.datasets.nile()).impact())
    """
    if "coefficients" not in getattr(impact, "data_vars", ()) or impact["forecast"].dims[:2] != (
        "time",
        "type",
    ):
        raise InputError("plot_impact draws the Dataset that impact returns, with all its dimensions.")
    return impacts.plot(impact, one_of("measure", measure, impacts.measures(impact)), ax)


def plot_power_function(
    alphas: Sequence[float] = (0.05, 0.01), degrees_of_freedom: int = 1, ax: "Axes | None" = None
) -> "Figure":
    """Draw the minimal detectable bias against the power, in standard errors of the estimated size.

    This is Figure 1 of Battaglia and Cucina. It holds for every process.

    Parameters
    ----------
    alphas : sequence of float
        A curve is drawn for each level.
    degrees_of_freedom : int
    ax : matplotlib Axes, optional

    Examples
    --------
    >>> figure = plot_power_function()
    """
    degrees = whole_number("degrees_of_freedom", degrees_of_freedom, 1)
    levels = [probability("Each of alphas", alpha) for alpha in np.ravel(alphas).tolist()]
    sizes = np.linspace(0, np.sqrt(critical_value(degrees, min(levels, default=0.01))) + 2.5, 201)
    powers = {level: power_at(critical_value(degrees, level), degrees, sizes**2) for level in levels}
    return identifiability.plot_power_function(pd.DataFrame(powers, sizes), ax)
