"""Titles, legends and labels of time for plots whose axis runs over positions."""

from typing import Any, cast

import numpy as np
import pandas as pd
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


def label_times(ax: Axes, series: LabelledSeries) -> None:
    """The axis runs over positions, whatever the labels are, and shows the user's own."""

    def label(position: float, _: Any) -> str:
        return plain(series.label(int(position))) if position % 1 == 0 and 0 <= position < series.n else ""

    count = min(8, 45 // max(len(series.label(series.n - 1)), 1) + 1)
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
