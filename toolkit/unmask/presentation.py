"""What a front end needs to label, style and escape results as unmask's own tables and plots do.

Only what `__all__` names is public. The rest is for unmask's own panels.
"""

import sys
from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from unmask._compile import KERNELS
from unmask._typing import Floats
from unmask._wording import abridged as abridged
from unmask._wording import counted, p_number, size_text
from unmask._wording import departures as departures
from unmask._wording import percent_text as percent_text
from unmask._wording import significant as significant
from unmask.batch.results import Results, numbered_outliers
from unmask.data.containers import unpack
from unmask.data.long_tables import rows_by_key
from unmask.data.series import as_series
from unmask.data.stamps import time_text as time_text
from unmask.errors import InputError
from unmask.limits import MAX_FILE_BYTES
from unmask.problem.types import Outlier
from unmask.progress import checkpoint as checkpoint
from unmask.reports import summary
from unmask.reports.style import FAINT, INK, MUTED, PALETTE, decimate, plain, style_axes, type_style
from unmask.reports.tables import Table, escape_html, to_csv
from unmask.result import Result
from unmask.results import outlier_table, x13
from unmask.results.findings import findings_of

__all__ = [
    "FAINT",
    "INK",
    "MAX_FILE_BYTES",
    "MUTED",
    "PALETTE",
    "Observations",
    "counted",
    "decimate",
    "escape_html",
    "event_at",
    "logged_variables",
    "p_number",
    "plain",
    "rows_by_key",
    "size_text",
    "sizes_in_logarithms",
    "stacked_outliers",
    "style_axes",
    "to_csv",
    "type_style",
    "x13_spec",
]


class Observations:
    """Data as unmask counts them: oldest first, with a row for each `position` in a result's tables.

    Parameters
    ----------
    data
        Anything that `detect` takes, or a `Result`, for the rows that it was found on.

    Attributes
    ----------
    values : array (n, width)
        NaN marks a gap.
    index : Index
        The time of each row.
    names : tuple
        The name of each variable.
    n, width : int

    Examples
    --------
    >>> import unmask
    >>> flow = Observations(unmask.datasets.nile())
    >>> flow.position(1899), flow.label(28), flow.values.shape
    (28, '1899', (100, 1))
    """

    values: Floats
    index: pd.Index
    names: tuple[Hashable, ...]
    n: int
    width: int

    def __init__(self, data: Any) -> None:
        self._series = series = findings_of(data).series if isinstance(data, Result) else as_series(data)
        self.values, self.index, self.names = series.values.view(), series.index, series.names
        self.values.flags.writeable = False
        self.n, self.width = series.values.shape

    def position(self, time: Any) -> int:
        """Return the row of a time, or of a natural spelling of it such as "1983-02"."""
        return self._series.position(time)

    def time(self, position: int) -> Any:
        """Return the user's own label for a row."""
        return self._series.time(position)

    def label(self, position: int) -> str:
        """Return short text for a row's time, which `position` reads back."""
        return self._series.label(position)

    def extended(self, steps: int) -> "Observations":
        """Return these rows followed by gaps at the next times, as room for a forecast."""
        gaps = np.full((steps, self.width), np.nan)
        index = self.index.append(self._series.future_index(steps))
        axis = replace(self._series.axis, index=index, rows=None)
        return Observations(replace(self._series, values=np.vstack([self.values, gaps]), axis=axis))

    def to_frame(self) -> pd.DataFrame:
        """Return a copy as a table, indexed by time."""
        return pd.DataFrame(self.values.copy(), self.index, pd.Index(self.names, tupleize_cols=False))

    def align(self, companion: Any) -> Floats:
        """Return something shaped like the data, such as `Result.cleaned`, laid out as `values` is."""
        aligned = np.full(self.values.shape, np.nan)
        aligned[self._series.axis.row_positions] = unpack(companion).values
        return aligned


def gridded(data: Any, step: Any = None) -> Observations:
    """Return the rows that `detect` makes of these data under this `step`."""
    return Observations(as_series(data, step))


def grid_times(rows: Observations, readings: pd.Index) -> pd.Index:
    """Return the times to which the rows' `step` takes these readings."""
    axis = rows._series.axis
    if axis.gridding is None or axis.gridding.step is None or (labels := axis.comparable(readings)) is None:
        return readings
    times, places = axis.gridding.place(labels)
    return times[places]


def compiled_kernels() -> tuple[int, int]:
    """Return how many kernels are ready, and how many there are in the modules imported so far."""
    return sum(bool(each.overloads) for each in KERNELS), len(KERNELS)


def fit_sections(result: Result) -> list[Table]:
    """Return, whole, the summary's tables of the calendar, coefficients, variance changes and diagnostics."""
    findings = findings_of(result)
    return [
        summary.calendar_section(findings, sys.maxsize),
        summary.coefficient_section(findings, but=findings.calendar_effects.index),
        summary.variance_change_section(findings, sys.maxsize),
        summary.diagnostic_section(findings),
    ]


def event_section(result: Result) -> Table:
    """Return the summary's table of events, with a row for each of `Result.episodes`."""
    return summary.event_section(findings_of(result), sys.maxsize)


def logged_variables(result: Result) -> list[bool]:
    """Return whether each variable was modelled in logarithms, be they chosen or asked for.

    Examples
    --------
    >>> import unmask
    >>> logged_variables(unmask.detect(unmask.datasets.nile(), unmask.ARIMA(transform="log")))
    [True]
    """
    findings = findings_of(result)
    transform = findings.fit.treatment.transform
    return [bool(each) for each in transform.logged] if transform else [False] * findings.series.width


def event_at(result: Result, position: int) -> Outlier | None:
    """Return what `Result.keep` would keep of the row at this position, without searching again.

    Examples
    --------
    >>> import unmask
    >>> event_at(unmask.detect([0.3, -1.2, 9.0, 0.1], unmask.Process()), 2)
    Outlier(time=2, type='AO', size=None)
    """
    return outlier_table.event_at(findings_of(result).fit, position)


def x13_spec(result: Result) -> str | None:
    """Return `Result.to_x13`, or None if there is none. Its warnings are left to the comments that head it.

    Examples
    --------
    >>> import unmask
    >>> "start = 1871" in x13_spec(unmask.detect(unmask.datasets.nile()))
    True
    """
    try:
        return x13.spec_of(findings_of(result))[0]
    except InputError:
        return None


def sizes_in_logarithms(result: Result) -> bool:
    """Return whether a result's sizes are those of the logarithms, and not in the data's units.

    Examples
    --------
    >>> import unmask
    >>> sizes_in_logarithms(unmask.detect(unmask.datasets.nile(), unmask.ARIMA(transform="log")))
    True
    """
    transform = findings_of(result).fit.treatment.transform
    return bool(transform) and not transform.in_data_units


def stacked_outliers(results: Iterable[Result] | Results) -> pd.DataFrame:
    """Return the `time`, `position`, `type` and `statistic` of every outlier, and its result's `number`.

    Of `Results` it reads the table that they keep, and so runs no search again.

    Examples
    --------
    >>> import unmask
    >>> results = [unmask.detect(values, unmask.Process()) for values in ([0.3, -1.2], [0.4, 7.5, 0.1])]
    >>> stacked_outliers(results)[["number", "time", "type"]].to_numpy().tolist()
    [[1, 1, 'AO']]
    """
    columns = ["time", "position", "type", "statistic"]
    if isinstance(results, Results):
        return numbered_outliers(results)[[*columns, "number"]]
    tables = [findings_of(result).outliers for result in results]
    counts = list(map(len, tables))
    found = [table for table, count in zip(tables, counts, strict=True) if count]
    stacked = pd.concat(found, ignore_index=True)[columns] if found else pd.DataFrame(columns=columns)
    return stacked.assign(number=np.arange(len(counts)).repeat(counts))
