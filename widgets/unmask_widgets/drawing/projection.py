"""Power against the direction of a projection, and the projected series."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from unmask.presentation import Observations
from unmask_widgets.drawing.detection import draw_line, mark_selection
from unmask_widgets.drawing.readings import read_along, read_times
from unmask_widgets.drawing.sheet import GREEN, ORANGE, PURPLE, VERMILION, Look, Sheet
from unmask_widgets.drawing.time_axis import Window, lay_times

if TYPE_CHECKING:
    import xarray as xr

NAMES = {"optimum": "Optimum", "variance": "Γ(0)⁻¹ω", "inverse_variance": "Γi(0)ω", "size": "ω"}
_LOOKS = {
    "optimum": ("*", VERMILION, 19),
    "variance": ("s", GREEN, 7),
    "inverse_variance": ("D", ORANGE, 7),
    "size": ("^", PURPLE, 8),
}


def draw_sweep(sheet: Sheet, sweep: "xr.Dataset", table: pd.DataFrame, measure: str, angle: float) -> None:
    colours = sheet.colours
    axes = sheet.single(f"{measure.capitalize()} by direction", "degrees from the optimum", height=180)
    axes.plot(sweep["angle"].values, sweep[measure].values, color=colours.line, linewidth=2)
    for name, (marker, colour, size) in _LOOKS.items():
        look: Look = {"color": colour, "markersize": size, "mec": colours.paper, "mew": 0.7, "zorder": 5}
        axes.plot(table.at[name, "angle"], table.at[name, measure], marker, **look, label=NAMES[name])
    every = table.at["multivariate", measure]
    axes.axhline(every, color=colours.ink, linestyle=(0, (4, 3)), linewidth=0.9, label="all variables")
    axes.axvline(angle, color=colours.line, linewidth=7, alpha=0.22, zorder=0, solid_capstyle="butt")
    axes.set(xlim=(-92, 92), xticks=range(-90, 91, 30), ylim=(0, 1.08 * (1 if measure == "power" else every)))
    sheet.legend_below(axes)
    angles = sweep["angle"].values
    columns = [(name, sweep[name].values.round(3)) for name in ("power", "noncentrality")]
    read_along(sheet, angles, [f"{each:.0f}°".replace("-", "−") for each in angles], columns)


def draw_projected(
    sheet: Sheet,
    observed: np.ndarray,
    clean: np.ndarray,
    series: Observations,
    window: Window,
    position: int | None,
    title: str,
) -> None:
    (axes,) = sheet.rows([130])
    sheet.title(axes, title, 0.6)
    draw_line(sheet, axes, observed, window, color=VERMILION, linewidth=1.0, label="with outliers")
    draw_line(sheet, axes, clean, window, color=sheet.colours.line, label="without")
    sheet.legend(axes, axes.lines[:2])
    mark_selection(sheet, axes, position)
    lay_times(sheet, [axes], series, window)
    read_times(
        sheet,
        series,
        window,
        [("with outliers", observed), ("without", clean)],
        salience=np.abs(observed - clean),
    )
