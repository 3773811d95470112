"""What the pictures of a series share: its variables' names, its line, and the marks on it."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from unmask.presentation import Observations
from unmask_widgets.drawing.sheet import Sheet
from unmask_widgets.drawing.time_axis import Window

_MOST_DOTTED = 90


def variable_title(series: Observations, variable: int) -> str:
    name = series.names[variable]
    if name == variable and isinstance(name, int):
        return "series" if series.width == 1 else f"variable {name}"
    return str(name)


def variable_options(series: Observations) -> list[tuple[str, int]]:
    return [(variable_title(series, at), at) for at in range(series.width)]


def touching(outliers: pd.DataFrame, name: Hashable) -> pd.DataFrame:
    return outliers.loc[[name in names or not names for names in outliers["variables"]]]


def draw_line(sheet: Sheet, axes: Axes, values: np.ndarray, window: Window, **look: object) -> None:
    positions, heights = window.line(values, sheet)
    # A value between two gaps has no line to stand on.
    seen = np.pad(np.isfinite(heights), 1)
    dotted = seen[1:-1] & ((window.span < _MOST_DOTTED) | ~(seen[:-2] | seen[2:]))
    dots = {"marker": ".", "markersize": 4.5, "markevery": dotted} if dotted.any() else {}
    axes.plot(positions, heights, **{"linewidth": 1.2, **dots, **look})


def mark_outliers(
    sheet: Sheet, axes: Axes, rows: pd.DataFrame, heights: np.ndarray, hollow: bool = False
) -> None:
    positions, types = rows["position"].to_numpy(), rows["type"].to_numpy()
    for name in dict.fromkeys(types):
        axes.plot(positions[types == name], heights[types == name], **sheet.marker(name, hollow))


def mark_selection(sheet: Sheet, axes: Axes, position: int | None) -> None:
    if position is not None:
        axes.axvline(
            position, color=sheet.colours.line, linewidth=7, alpha=0.18, zorder=0, solid_capstyle="butt"
        )
