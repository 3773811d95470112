"""The pictures of what could be found: of a pattern, of neighbouring times, and of a projection."""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr

from unmask.identifiability import MaskingReport
from unmask.presentation import Observations
from unmask.reports import identifiability, marks
from unmask.reports.axes import Window
from unmask.reports.style import SKY, VERMILION
from unmask_widgets.drawing.readings import read_along, read_times
from unmask_widgets.drawing.sheet import Sheet
from unmask_widgets.state.assessment import Assessment


def draw_timeline(
    sheet: Sheet, answer: Assessment | None, series: Observations, window: Window, selected: int | None
) -> None:
    (axes,), window = sheet.timeline([120], series, window)
    if answer is None:
        axes.set_yticks([])
        advice = "Click a time to place an outlier"
        axes.text(0.5, 0.5, advice, transform=axes.transAxes, ha="center", color=sheet.theme.muted)
        read_times(sheet, series, window, [])
        return
    sheet.title(axes, "noncentrality of each time, tested alone")
    identifiability.draw_profile(axes, answer.profile, answer.members, window)
    sheet.legend(axes)
    sheet.mark_selection(selected)
    masked = answer.profile["masked"].values
    notes = {
        row.position: f"{row.type}{', masked' * bool(masked[row.position])}"
        for row in answer.members.itertuples()
    }
    columns = [(name, answer.profile[name].values.round(2)) for name in ("noncentrality", "threshold")]
    read_times(sheet, series, window, columns, notes, columns[0][1])


def draw_power(sheet: Sheet, answer: Assessment) -> None:
    """The curve is over multiples of the scaled pattern. Drawn over the scale itself, it stays put."""
    curve, powers = answer.curve, (answer.verdict.series_power, answer.verdict.point_power)
    sheet.borrow(partial(identifiability.plot_power, curve, *powers, scale=answer.scale), 160)
    sheet.figure.axes[0].axhline(answer.wanted_power, color=sheet.theme.muted, linewidth=0.8, linestyle=":")
    scales = answer.scale * curve.index.to_numpy()
    names = {"series": "alarm in a search", "point": "χ² test of known times"}
    columns = [(name, curve[scope].to_numpy().round(3)) for scope, name in names.items()]
    read_along(sheet, scales, [f"sizes × {each:.3g}" for each in scales], columns)


def draw_least_sizes(
    sheet: Sheet, sizes: np.ndarray, series: Observations, point: tuple[int, float], title: str
) -> None:
    """The sizes are infinite at times where none would do."""
    (axes,), window = sheet.timeline([178], series, Window.whole(series.n))
    finite = sizes[np.isfinite(sizes)]
    reach = 1.25 * max(abs(point[1]), np.quantile(np.abs(finite), 0.9) if len(finite) else 0) or 1.0
    kept = window.thinned(heights := sizes.clip(-2 * reach, 2 * reach))
    axes.fill_between(
        kept, heights[kept], facecolor=(SKY, 0.2), edgecolor=sheet.theme.line, label="too small"
    )
    identifiability.mark_size(axes, *point)
    axes.set_ylim((0, reach) if point[1] >= 0 else (-reach, 0))
    sheet.title(axes, title)
    sheet.legend(axes)
    read_times(sheet, series, window, [("least size", sizes)])


def draw_scan(sheet: Sheet, report: MaskingReport, series: Observations, window: Window) -> None:
    (axes,), window = sheet.timeline([120], series, window)
    report.plot(ax=axes)
    sheet.retitle(axes)
    axes.set(xlabel="", ylabel="")
    sheet.legend(axes)
    statistics = report.statistics.to_numpy()
    notes = {series.position(time): "In the table" for times in report.clusters for time in times}
    read_times(sheet, series, window, [("statistic", statistics.round(2))], notes, statistics)


def draw_sweep(sheet: Sheet, plot: Callable[..., object], sweep: xr.Dataset) -> None:
    sheet.borrow(plot, 180)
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
    (axes,), window = sheet.timeline([130], series, window)
    sheet.title(axes, title)
    marks.draw_line(axes, observed, window, color=VERMILION, linewidth=1.0, label="with outliers")
    marks.draw_line(axes, clean, window, label="without")
    sheet.legend(axes)
    sheet.mark_selection(position)
    columns = [("with outliers", observed), ("without", clean)]
    read_times(sheet, series, window, columns, salience=np.abs(observed - clean))
