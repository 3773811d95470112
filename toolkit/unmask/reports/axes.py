"""Titles, legends and the labels of time."""

from typing import Any, cast

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from unmask.data.series import LabelledSeries
from unmask.reports.style import INK, new_figure, plain


def axes_or_new(ax: Axes | None, size: tuple[float, float] = (7.5, 3.4)) -> Axes:
    return new_figure(size=size)[1][0, 0] if ax is None else ax


def finish(ax: Axes, title: str, xlabel: Any, ylabel: Any, columns: int = 1, place: Any = "best") -> Figure:
    ax.set_title(plain(title), loc="left", fontsize=10, color=INK)
    ax.set(xlabel=plain(xlabel), ylabel=plain(ylabel))
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc=place, ncols=columns, fontsize=8, labelcolor=INK, edgecolor="none", columnspacing=1.2)
    return cast(Figure, ax.figure)


def time_coordinates(series: LabelledSeries, ax: Axes, ticks: int = 9) -> Any:
    """Label the axis, and return where each time lies: at its own date or number, if it has one."""
    index = series.index
    ax.set_xlabel("time" if index.name is None else plain(index.name))
    dated = isinstance(index, pd.PeriodIndex | pd.DatetimeIndex)
    if dated and pd.Timestamp.min.year < index[0].year and index[-1].year < pd.Timestamp.max.year:
        stamps = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
        locator = dates.AutoDateLocator(stamps.tz, minticks=ticks // 2, maxticks=ticks + 2)
        ax.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator, stamps.tz))
        return (stamps if stamps.tz is None else stamps.tz_convert(None)).to_numpy()
    if index.dtype.kind in "iuf" and index.is_monotonic_increasing:
        ax.xaxis.set_major_locator(MaxNLocator(ticks, integer=index.dtype.kind != "f", steps=[1, 2, 5, 10]))
        ax.ticklabel_format(axis="x", style="plain", useOffset=False)
        return index.to_numpy()
    label_times(ax, series, ticks)
    return np.arange(series.n)


def label_times(ax: Axes, series: LabelledSeries, ticks: int = 8) -> None:
    """The axis runs over positions, whatever the labels are, and shows the user's own."""

    def label(position: float, _: Any) -> str:
        return plain(series.label(int(position))) if position % 1 == 0 and 0 <= position < series.n else ""

    count = min(ticks, 45 // max(len(series.label(series.n - 1)), 1) + 1)
    ax.xaxis.set_major_locator(_RoundTimes(count, series))
    ax.xaxis.set_major_formatter(FuncFormatter(label))


class _RoundTimes(MaxNLocator):
    """Ticks at the positions of round whole labels, and of round years in monthly and quarterly data."""

    def __init__(self, count: int, series: LabelledSeries) -> None:
        super().__init__(count, integer=True, steps=[1, 2, 5, 10])
        ends, steps = series.index[[0, -1]], max(series.n - 1, 1)
        self._first, self._year = 0, 1
        if ends.dtype.kind == "i" and ends[1] - ends[0] == steps:
            self._first = int(ends[0])
        elif isinstance(ends, pd.DatetimeIndex | pd.PeriodIndex):
            first, last = (12 * ends.year + ends.month - 1).tolist()
            if (months := (last - first) / steps) in (1, 3):
                self._first, self._year = first // int(months), 12 // int(months)

    def tick_values(self, vmin: float, vmax: float) -> Any:
        unit = self._year if vmax - vmin > 3 * self._year else 1
        ticks = super().tick_values((vmin + self._first) / unit, (vmax + self._first) / unit)
        return unit * np.asarray(ticks) - self._first
