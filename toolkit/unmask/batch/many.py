"""Running `detect` over a collection."""

import warnings
from collections.abc import Hashable
from dataclasses import fields
from typing import Any

from unmask._checks import flag, one_of
from unmask._parallel import check_executor
from unmask.batch.layouts import layout_of
from unmask.batch.layouts.base import Roles, named_regressors
from unmask.batch.results import Results
from unmask.batch.work import Plan
from unmask.errors import UnmaskWarning
from unmask.options import Options


def detect_many(
    data: Any,
    executor: Any = None,
    *,
    key: Any = None,
    time: Hashable | None = None,
    exog: Any = None,
    progress: bool = True,
    keep: str = "results",
    values: Any = None,
    **options: Any,
) -> Results:
    """Find the outliers of many series, each on its own.

    Every series gets the answer that `detect` would give it, whatever the executor. One that fails is
    reported with its reason, and costs no other its result.

    Parameters
    ----------
    data : mapping, DataFrame, DataArray or Dataset
        Names and series; or a long table; or an xarray object with dimensions besides time. One that is
        backed by Dask is computed lazily, a chunk a task.
    executor : concurrent.futures.Executor or distributed.Client, optional
        By default every core of this machine, if there is work enough to start them.
    key : label or list of labels, optional
        The columns of a long table, or the dimensions, that tell the series apart. By default all
        dimensions but time and one called "variable".
    time : label, optional
        The column or dimension of time, if it is not the index or plain from the data.
    exog : list of labels, regressors, or a mapping of regressors by key, optional
        Labels name columns of a long table, or variables of a Dataset. One that is constant in a series is
        left out of that series, with a warning.
    progress : bool
        Whether a long run shows a bar.
    keep : {"results", "tables"}
        With "tables", only the outliers, warnings and failures stay in memory, and a series' whole result is
        worked out again when it is asked for.
    values : label or list of labels, optional
        The columns or variables to search and clean. By default all that hold numbers and have no other
        role; but "y" alone in a table with "ds", "y" and named regressors.
    **options
        As for `detect`, the same for every series.

    Returns
    -------
    Results

    Examples
    --------
    >>> import unmask
    >>> gas = unmask.datasets.gas_furnace()
    >>> results = unmask.detect_many({"early": gas[:150], "late": gas[150:]}, model=unmask.VAR(6))
    >>> list(results), len(results.failures)
    (['early', 'late'], 0)
    >>> long = gas.set_axis(["gas", "co2"], axis=1).assign(half=["early"] * 150 + ["late"] * 146)
    >>> unmask.detect_many(long, key="half", exog=["gas"]).cleaned.columns.tolist()
    ['gas', 'co2', 'half']
    """
    for name in options:
        one_of("option", name, [field.name for field in fields(Options)])
    check_executor(executor)
    shared = Options(**options)
    whole = one_of("keep", keep, ("results", "tables")) == "results"
    named = named_regressors(exog, data)
    layout = layout_of(data, Roles(key, time, values, named))
    plan = Plan(shared, named, exog is not None and not named, whole)
    regressors = layout.regressors() if named else layout.by_key(exog)
    results = Results(layout, plan, regressors, executor, flag("progress", progress))
    for note in layout.notes:
        warnings.warn(note, UnmaskWarning, stacklevel=2)
    return results if layout.lazy else results.compute()
