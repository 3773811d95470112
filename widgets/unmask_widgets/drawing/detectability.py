"""The noncentrality of a pattern over time, and its power as its sizes grow."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D

from unmask.presentation import Observations
from unmask_widgets.drawing.readings import read_along, read_times
from unmask_widgets.drawing.series import mark_outliers, mark_selection
from unmask_widgets.drawing.sheet import ORANGE, SKY, VERMILION, Look, Sheet
from unmask_widgets.drawing.time_axis import Window, lay_times

if TYPE_CHECKING:
    import xarray as xr

_MOST_MARKS = 400
_TIMELINE_HEIGHT = 120
_TROUBLES: dict[str, Look] = {
    "masked": {"marker": "o", "markersize": 13},
    "swamped": {"marker": "x", "mew": 1.4},
}


def draw_blank_timeline(sheet: Sheet, series: Observations, window: Window) -> None:
    (axes,) = sheet.rows([_TIMELINE_HEIGHT])
    axes.set_yticks([])
    advice = "Click a time to place an outlier"
    axes.text(0.5, 0.5, advice, transform=axes.transAxes, ha="center", color=sheet.colours.muted)
    lay_times(sheet, [axes], series, window)
    read_times(sheet, series, window, [])


def draw_timeline(
    sheet: Sheet,
    profile: "xr.Dataset",
    members: pd.DataFrame,
    series: Observations,
    window: Window,
    selected: int | None,
) -> None:
    (axes,), colours = sheet.rows([_TIMELINE_HEIGHT]), sheet.colours
    values = profile["noncentrality"].values
    sheet.title(axes, "noncentrality of each time, tested alone")
    sheet.stems(axes, *window.line(values, sheet), window.span)
    dashed: Look = {
        "color": colours.ink,
        "linestyle": (0, (4, 3)),
        "linewidth": 0.9,
        "drawstyle": "steps-mid",
    }
    keys = axes.plot(*window.line(profile["threshold"].values, sheet), **dashed, label="threshold")
    shown = members[window.holds(members["position"])]
    mark_outliers(sheet, axes, shown, values[shown["position"]])
    keys += sheet.type_keys(shown["type"].unique())
    for name, look in _TROUBLES.items():
        marked = window.first + np.flatnonzero(profile[name].values[window.first : window.last + 1])
        if len(marked := marked[:: 1 + len(marked) // _MOST_MARKS]):
            ink: Look = {"color": colours.ink, "mfc": "none", "linestyle": "none", "zorder": 6}
            axes.plot(marked, values[marked], **ink, **look, clip_on=False)
            keys.append(Line2D([], [], label=name, **ink, **look))
            keys[-1].set_markersize(7)
    mark_selection(sheet, axes, selected)
    axes.set_ylim(0, 1.15 * max(axes.dataLim.y1, 1e-9))
    sheet.legend(axes, keys)
    lay_times(sheet, [axes], series, window)
    notes = {row.position: f"{row.type}{', masked' * bool(row.masked)}" for row in shown.itertuples()}
    columns = [(name, profile[name].values.round(2)) for name in ("noncentrality", "threshold")]
    read_times(sheet, series, window, columns, notes, values)


def draw_power(
    sheet: Sheet, curve: pd.DataFrame, powers: dict[str, float], scale: float, wanted: float
) -> None:
    """The curve is over multiples of the scaled pattern. Drawn over `scale` itself, it stays put."""
    axes = sheet.single("Power of the whole pattern", "all sizes ×", height=160)
    looks: dict[str, Look] = {
        "series": {"color": sheet.colours.line, "linewidth": 2, "label": "alarm in a search"},
        "point": {"color": ORANGE, "linewidth": 1.4, "linestyle": "--", "label": "χ² test of known times"},
    }
    axes.axhline(wanted, color=sheet.colours.muted, linewidth=0.8, linestyle=":")
    for scope, look in looks.items():
        axes.plot(scale * curve.index, curve[scope], **look)
        axes.plot(scale, powers[scope], "o", color=look["color"], mec=sheet.colours.paper, zorder=5)
    axes.set(xlim=(0, scale * curve.index[-1]), ylim=(0, 1.06))
    sheet.legend_below(axes)
    scales = scale * curve.index.to_numpy()
    columns = [(look["label"], curve[scope].to_numpy().round(3)) for scope, look in looks.items()]
    read_along(sheet, scales, [f"sizes × {each:.3g}" for each in scales], columns)


def draw_least_sizes(
    sheet: Sheet, sizes: np.ndarray, series: Observations, point: tuple[int, float], title: str
) -> None:
    """The sizes are infinite at times where none would do."""
    axes, window = sheet.single(title, "time", "size", height=160), Window.whole(series.n)
    finite = sizes[np.isfinite(sizes)]
    reach = 1.25 * max(abs(point[1]), np.quantile(np.abs(finite), 0.9) if len(finite) else 0) or 1.0
    positions, heights = window.line(sizes.clip(-2 * reach, 2 * reach), sheet)
    look: Look = {"facecolor": (SKY, 0.2), "edgecolor": sheet.colours.line}
    axes.fill_between(positions, heights, **look, label="too small")
    axes.plot(*point, "o", color=VERMILION, mec=sheet.colours.paper, markersize=8, label="this size")
    axes.set_ylim((0, reach) if point[1] >= 0 else (-reach, 0))
    lay_times(sheet, [axes], series, window)
    sheet.legend_below(axes)
    read_times(sheet, series, window, [("least size", sizes)])
