"""Power against the direction of a projection, and the projected series."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from unmask.presentation import Observations
from unmask_widgets.drawing.borrowed import Plot, draw_borrowed
from unmask_widgets.drawing.readings import read_along, read_times
from unmask_widgets.drawing.series import draw_line, mark_selection
from unmask_widgets.drawing.sheet import VERMILION, Sheet
from unmask_widgets.drawing.time_axis import Window, lay_times

if TYPE_CHECKING:
    import xarray as xr


def draw_sweep(sheet: Sheet, plot: Plot, sweep: "xr.Dataset", names: dict[str, str]) -> None:
    """The key takes these names for the toolkit's symbols."""

    def named(ax: Axes) -> None:
        plot(ax=ax)
        for artist, label in zip(*ax.get_legend_handles_labels(), strict=True):
            artist.set_label(names.get(label, label))

    draw_borrowed(sheet, named, 180)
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
    sheet.title(axes, title)
    draw_line(sheet, axes, observed, window, color=VERMILION, linewidth=1.0, label="with outliers")
    draw_line(sheet, axes, clean, window, color=sheet.colours.line, label="without")
    sheet.legend(axes, axes.lines[:2])
    mark_selection(sheet, axes, position)
    lay_times(sheet, [axes], series, window)
    columns = [("with outliers", observed), ("without", clean)]
    read_times(sheet, series, window, columns, salience=np.abs(observed - clean))
