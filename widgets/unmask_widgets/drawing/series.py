"""The pictures of an analysed series: its outliers, the watch on added rows, and the fit."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from unmask.presentation import Observations
from unmask.reports import marks
from unmask.reports.axes import Window
from unmask.reports.result_plot import variable_title
from unmask.reports.style import ORANGE, SKY, VERMILION
from unmask_widgets.drawing.readings import number, read_along, read_times
from unmask_widgets.drawing.sheet import NAMED_ROW, Sheet
from unmask_widgets.state.analysis import Analysis
from unmask_widgets.state.review import MOST_TOGETHER

_HEIGHTS = {1: 190, 2: 104, 3: 84, 4: 70, 5: 62}
_BESIDE_A_MAP = 3


def variable_options(series: Observations) -> list[tuple[str, int]]:
    return [(variable_title(series.names, at), at) for at in range(series.width)]


def draw_data(sheet: Sheet, series: Observations, window: Window) -> None:
    """Draw the series while its analysis is awaited."""
    columns = [(title, series.values[:, at]) for title, at in variable_options(series)[:MOST_TOGETHER]]
    rows, window = sheet.timeline([_HEIGHTS[len(columns)]] * len(columns), series, window)
    for axes, (title, values) in zip(rows, columns, strict=True):
        sheet.title(axes, title)
        marks.draw_line(axes, values, window, color=sheet.theme.muted, linewidth=1.0)
        axes.set_ymargin(0.1)
    read_times(sheet, series, window, columns)


def draw_analysis(
    sheet: Sheet,
    analysis: Analysis,
    window: Window,
    selected: tuple[int | None, int | None],
    notes: Mapping[int, str],
    as_statistic: bool,
) -> None:
    """`selected` are the first and the last position of an event. The notes say what was found where."""
    series, plots = analysis.series, analysis.plots
    has_map = series.width > MOST_TOGETHER and bool(plots.mapped)
    variables = plots.columns(_BESIDE_A_MAP if has_map else MOST_TOGETHER, selected[0])
    if has_map:
        sheet.make_room_for(map(plots.short_title, plots.mapped))
    heights = [NAMED_ROW * (len(plots.mapped) + 1)] * has_map + [_HEIGHTS[len(variables)]] * len(variables)
    (*rows, last), window = sheet.timeline([*heights, 88], series, window)
    if has_map:
        sheet.title(rows[0], plots.draw_map(rows[0], window))
    columns = []
    for axes, variable in zip(rows[has_map:], variables, strict=True):
        observed, cleaned = series.values[:, variable], analysis.cleaned[:, variable]
        sheet.title(axes, title := variable_title(series.names, variable))
        plots.draw_series(axes, variable, window)
        changed = np.where(np.isclose(cleaned, observed, rtol=1e-6, atol=0), np.nan, cleaned)
        columns += [(title if series.width > 1 else "observed", observed), ("cleaned", changed)]
    if as_statistic or plots.chances is None:
        sheet.title(last, "statistic")
        plots.draw_statistics(last, window, analysis.rejected)
    else:
        sheet.title(last, "chance of an outlier")
        plots.draw_chances(last, window, analysis.rejected)
        columns.append(("chance of starting here", plots.chances.round(2)))
    sheet.legend(last, but=analysis.outliers["type"])
    sheet.legend(*rows)
    sheet.mark_selection(*selected)
    columns.append(("statistic", plots.statistics.round(1)))
    read_times(sheet, series, window, columns, notes, plots.statistics)


def draw_monitor(sheet: Sheet, table: pd.DataFrame, series: Observations, notes: Mapping[int, str]) -> None:
    """The table is the monitor's, with the `position` of each row. The notes are by position."""
    positions, scores = table["position"].to_numpy(), np.full(series.n, np.nan)
    scores[positions], threshold = table["score"], table["threshold"].iloc[0]
    (axes,), window = sheet.timeline([84], series, Window(positions.min(), positions.max()))
    sheet.title(axes, "evidence of a spike or a shift")
    marks.draw_line(axes, scores, window)
    axes.axhline(threshold, color=sheet.theme.ink, linestyle="--", linewidth=0.9, label="threshold")
    alarms = positions[table["alarm"]]
    marks.mark_times(
        axes, alarms, scores[alarms], window, "alarm", marker="o", color=VERMILION, mfc=VERMILION
    )
    # One gross value must not flatten the threshold.
    axes.set_yscale("symlog", linthresh=threshold)
    axes.set_ylim(0, 1.3 * np.nanmax(scores, initial=threshold))
    axes.set_yticks([0, threshold], ["0", f"{threshold:.3g}"])
    axes.minorticks_off()
    sheet.legend(axes)
    read_times(sheet, series, window, [("score", scores.round(1))], notes, scores)


@dataclass(frozen=True, eq=False)
class Fitted:
    """One variable. Each array runs over `axis`, which goes on past the data for the forecast."""

    analysis: Analysis
    variable: int
    axis: Observations
    observed: np.ndarray
    residuals: np.ndarray
    noise: np.ndarray | None
    hidden: np.ndarray | None
    """The lower and the upper edge of the band."""
    hidden_label: str
    forecast: np.ndarray | None
    """The forecast, the two ends of its 95% interval, and those of its inner one."""


def draw_fit(sheet: Sheet, fitted: Fitted, window: Window) -> None:
    rows, window = sheet.timeline([190, 70, *[56] * (fitted.noise is not None)], fitted.axis, window)
    top, below = rows[:2]
    sheet.title(top, variable_title(fitted.axis.names, fitted.variable))
    marks.draw_line(top, fitted.observed, window, label="observed")
    fitted.analysis.plots.mark_outliers(top, fitted.variable, window)
    columns = [("observed", fitted.observed)]

    def band(low: np.ndarray, high: np.ndarray, colour: str, label: str = "") -> None:
        kept = np.union1d(window.thinned(low), window.thinned(high))
        top.fill_between(kept, low[kept], high[kept], facecolor=(colour, 0.3), label=label)

    if fitted.hidden is not None:
        band(fitted.hidden[0], fitted.hidden[1], SKY, fitted.hidden_label)
        columns += [("could hide, up to", fitted.hidden[1] - fitted.observed)]
    if fitted.forecast is not None:
        band(fitted.forecast[1], fitted.forecast[2], ORANGE, "forecast, with 50% and 95% intervals")
        band(fitted.forecast[3], fitted.forecast[4], ORANGE)
        marks.draw_line(top, fitted.forecast[0], window, color=ORANGE)
        columns += zip(("forecast", "from", "to"), fitted.forecast[:3], strict=True)
    sheet.legend(top)
    sheet.title(below, "standardised residuals")
    marks.draw_line(below, fitted.residuals, window, color=sheet.theme.muted, linewidth=0.8)
    columns.append(("residual", fitted.residuals))
    if fitted.noise is not None:
        sheet.title(rows[2], "noise scale")
        marks.draw_line(rows[2], fitted.noise, window)
        rows[2].set_ylim(0, 1.15 * np.nanmax(fitted.noise))
        columns.append(("noise scale", fitted.noise))
    read_times(sheet, fitted.axis, window, columns, salience=np.abs(fitted.residuals))


def draw_check(sheet: Sheet, plot: Callable[..., pd.Series], title: str, along: str, name: str) -> None:
    """Draw a check on the residuals. Its `plot` returns the values, of this `name`, that it has drawn."""
    drawn = sheet.borrow(plot, 120, title)
    titles = [f"{along} {number(round(each, 2))}" for each in drawn.index]
    read_along(sheet, drawn.index.to_numpy(), titles, [(name, drawn.to_numpy().round(3))])
