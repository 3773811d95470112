"""Inverse covariances, and the linear interpolator that they define."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from unmask._checks import whole_number
from unmask._typing import Floats
from unmask.errors import InputError
from unmask.identifiability.information import solve
from unmask.identifiability.sources import as_process, variable_names
from unmask.problem.linear_design import LinearDesign
from unmask.problem.types import Catalogue

_LONGEST_MEMORY = 3_000_000  # lags, times the variables squared


def inverse_covariances(source: Any, lags: int | None = None) -> xr.DataArray:
    """Return Γi(h), block (t, t + h) of the precision of a series that is infinite both ways.

    Integrated and seasonal processes have them too. Near an end or a gap they do not apply; `mdb` does.

    Parameters
    ----------
    source : Process or Result
    lags : int, optional
        The last lag. By default the last that is not negligible: the order of an autoregression.

    Returns
    -------
    xarray.DataArray
        Of dims (lag, variable, other), from lag 0. Γi(−h) is the transpose of Γi(h).

    References
    ----------
    Battaglia and Cucina, Outlier identifiability in time series, Sections 2 and 3.

    Examples
    --------
    >>> from unmask import Process
    >>> inverse_covariances(Process(ar=[0.5])).values.ravel().tolist()
    [1.25, -0.5]
    """
    blocks = _blocks(source, lags)
    return _labelled(source, blocks, np.arange(len(blocks)), "inverse_covariance")


def inverse_correlations(source: Any, lags: int | None = None) -> xr.DataArray:
    """Return `inverse_covariances`, scaled so that lag 0 has ones on its diagonal.

    References
    ----------
    Battaglia and Cucina, Outlier identifiability in time series, Section 2.

    Examples
    --------
    >>> from unmask import Process
    >>> inverse_correlations(Process(ma=[-1.125, 0.875]), lags=2).values.ravel().round(6).tolist()
    [1.0, 0.6, -0.2]
    """
    blocks = _blocks(source, lags)
    scale = np.sqrt(blocks[0].diagonal())
    return _labelled(source, blocks / scale / scale[:, None], np.arange(len(blocks)), "inverse_correlation")


def interpolator(source: Any, lags: int | None = None) -> xr.Dataset:
    """Return the best linear estimate of an observation from all the others, about the mean.

    Parameters
    ----------
    source, lags
        As in `inverse_covariances`.

    Returns
    -------
    xarray.Dataset
        `weights` (lag, variable, other): y[t] is estimated by the sum of weights[h] y[t + h], with h
        from −lags to lags. `error_covariance` (variable, other) is Γi(0)⁻¹.

    References
    ----------
    Battaglia and Cucina, Outlier identifiability in time series, Sections 1 and 2.

    Examples
    --------
    >>> from unmask import Process
    >>> interpolator(Process(diff=1))["weights"].values.ravel().round(6).tolist()
    [0.5, 0.0, 0.5]
    """
    blocks = _blocks(source, lags)
    error = solve(blocks[0], np.eye(blocks.shape[1]))
    weights = -error @ np.concatenate([blocks[:0:-1].swapaxes(1, 2), blocks])
    weights[len(blocks) - 1] = 0.0
    labelled = _labelled(source, weights, np.arange(1 - len(blocks), len(blocks)), "weights")
    return labelled.to_dataset().assign(error_covariance=(("variable", "other"), error))


def _blocks(source: Any, lags: int | None) -> Floats:
    process = as_process(source)
    length = max(_LONGEST_MEMORY // process.width**2, 2 * process.dynamics.whitener.order + 1000)
    design = LinearDesign(process.dynamics.whitener, Catalogue(("AO",)), length)
    reach = int(design.reach[0])
    if reach >= length:
        raise InputError(
            f"The moving average is so nearly non-invertible that its inverse covariances outlast {length:,} "
            "lags. Ask about a finite series instead, with unmask.mdb."
        )
    count = reach if lags is None else whole_number("lags", lags, 0, length) + 1
    # An outlier's own block, far from the end and with no start to allow for, is that of the infinite series.
    blocks, near = np.zeros((count, process.width, process.width)), np.arange(min(count, reach))
    blocks[near] = design.blocks(np.zeros_like(near), near)
    return blocks


def _labelled(source: Any, values: Floats, lags: Any, name: str) -> xr.DataArray:
    names = {
        dim: pd.Index(variable_names(source), name=dim, tupleize_cols=False) for dim in ("variable", "other")
    }
    return xr.DataArray(values, {"lag": lags, **names}, ("lag", "variable", "other"), name)
