"""What an unseen outlier would do, in a sentence, a table and a picture."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from unmask._typing import Floats
from unmask.data.series import LabelledSeries
from unmask.reports.axes import axes_or_new, finish
from unmask.reports.identifiability import plotted_times
from unmask.reports.style import TYPE_COLOURS, decimate

if TYPE_CHECKING:
    import xarray as xr

_TITLES = {
    "forecast": "the next forecast",
    "forecast_error": "the next forecast's error",
    "level": "the latest level",
    "growth": "the latest growth",
}


def measures(impact: "xr.Dataset") -> list[str]:
    return [*_TITLES, *impact["coefficient"].values.tolist()]


def _values(impact: "xr.Dataset", measure: str) -> Floats:
    """Return (times, types), for the variable whose outlier does the most."""
    own = impact[measure] if measure in _TITLES else impact["coefficients"].sel(coefficient=measure)
    values = own.values.reshape(*own.shape[:2], -1)
    return np.take_along_axis(values, np.nan_to_num(np.abs(values)).argmax(axis=2)[..., None], 2)[..., 0]


def explanation(impact: "xr.Dataset") -> str:
    return (
        f"This is what an outlier of the size that is detectable with power {impact.power:g} would do if it "
        "went unseen, in standard errors, at the time where it would do the most. Those of the forecast, the "
        "level and the growth are the one-step forecast's. A blind spot matters where the figure is above 1."
    )


def worst_cases(impact: "xr.Dataset", series: LabelledSeries) -> pd.DataFrame:
    """Return a row for each estimate and a column for each type."""
    rows = []
    for measure in measures(impact):
        moved = np.nan_to_num(np.abs(_values(impact, measure))).round(6)
        latest = len(moved) - 1 - moved[::-1].argmax(axis=0)
        cells = [f"{moved[time, at]:.1f} at {series.label(time)}" for at, time in enumerate(latest.tolist())]
        rows.append([_TITLES.get(measure, measure), *cells])
    return pd.DataFrame(rows, columns=["change in", *impact["type"].values.tolist()])


def plot(impact: "xr.Dataset", measure: str, ax: Axes | None) -> Figure:
    ax, times = axes_or_new(ax), plotted_times(impact.indexes["time"])
    ax.axhspan(-1, 1, color="#8A929B", alpha=0.15, linewidth=0, label="within one error")
    for kind, line in zip(impact["type"].values.tolist(), _values(impact, measure).T, strict=True):
        kept = decimate(line)
        ax.plot(times[kept], line[kept], color=TYPE_COLOURS[kind], linewidth=1.4, label=kind)
    ax.margins(y=0.25)
    title = f"What a just detectable rise would do to {_TITLES.get(measure, measure)}"
    return finish(ax, title, "time of the outlier", "standard errors", 6, "upper center")
