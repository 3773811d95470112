"""The series with its outliers and cleaned values, above the chance of an outlier, or its statistic."""

from collections import Counter
from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from unmask.presentation import Observations
from unmask_widgets.drawing.readings import read_times
from unmask_widgets.drawing.series import draw_line, mark_outliers, mark_selection, touching, variable_title
from unmask_widgets.drawing.sheet import Look, Sheet
from unmask_widgets.drawing.time_axis import Window, lay_times
from unmask_widgets.state.analysis import Analysis
from unmask_widgets.state.review import MOST_TOGETHER

_HEIGHTS = {1: 190, 2: 104, 3: 84, 4: 70, 5: 62}


def _drawn_variables(analysis: Analysis, selected: int | None) -> list[int]:
    """Among many, return those that the selected outlier touched, then those that most outliers did."""
    outliers, names = analysis.outliers, analysis.series.names
    touches = Counter(name for touched in outliers["variables"] for name in touched)
    here = {name for touched in outliers["variables"][outliers["position"] == selected] for name in touched}
    ranked = sorted(range(len(names)), key=lambda at: (names[at] not in here, -touches[names[at]]))
    return sorted(ranked[:MOST_TOGETHER])


def draw_data(sheet: Sheet, series: Observations, window: Window) -> None:
    """Draw the series while its analysis is awaited."""
    variables = range(min(series.width, MOST_TOGETHER))
    columns = [(variable_title(series, variable), series.values[:, variable]) for variable in variables]
    rows = sheet.rows([_HEIGHTS[len(variables)]] * len(variables))
    for axes, (title, values) in zip(rows, columns, strict=True):
        sheet.title(axes, title)
        draw_line(sheet, axes, values, window, color=sheet.colours.muted, linewidth=1.0)
        axes.margins(y=0.1)
    lay_times(sheet, rows, series, window)
    read_times(sheet, series, window, columns)


def draw_analysis(
    sheet: Sheet,
    analysis: Analysis,
    window: Window,
    selected: int | None,
    notes: Mapping[int, str],
    as_statistic: bool = False,
) -> None:
    """The notes say, by position, what was found there."""
    series, variables = analysis.series, _drawn_variables(analysis, selected)
    *rows, last = sheet.rows([_HEIGHTS[len(variables)]] * len(variables) + [78])
    outliers = analysis.outliers[window.holds(analysis.outliers["position"])]
    columns, breaks = [], []
    for axes, variable in zip(rows, variables, strict=True):
        observed, cleaned = series.values[:, variable], analysis.cleaned[:, variable]
        name, title = series.names[variable], variable_title(series, variable)
        sheet.title(axes, title)
        draw_line(sheet, axes, observed, window, color=sheet.colours.muted, linewidth=1.0, label="observed")
        draw_line(sheet, axes, cleaned, window, color=sheet.colours.line, label="cleaned")
        touched = touching(outliers, name)
        mark_outliers(sheet, axes, touched, observed[touched["position"]])
        breaks += _mark_variance_changes(sheet, axes, analysis.result.variance_changes, name)
        axes.margins(y=0.1)
        changed = np.where(np.isclose(cleaned, observed, rtol=1e-6, atol=0), np.nan, cleaned)
        columns += [(title if series.width > 1 else "observed", observed), ("cleaned", changed)]
    kinds = sheet.type_keys(analysis.outliers["type"].unique())
    sheet.legend(rows[0], [*rows[0].lines[:2], *kinds, *breaks[:1]])
    (_draw_evidence if as_statistic else _draw_chances)(sheet, last, analysis, outliers, window)
    for axes in (*rows, last):
        mark_selection(sheet, axes, selected)
    lay_times(sheet, [*rows, last], series, window)
    columns += [("chance", analysis.chances.round(2))]
    columns += [("statistic", analysis.statistic.round(1)), ("÷ threshold", analysis.evidence.round(2))]
    read_times(sheet, series, window, columns, notes, analysis.evidence)


def _mark_variance_changes(sheet: Sheet, axes: Axes, changes: pd.DataFrame, name: Hashable) -> list[Line2D]:
    own = changes[changes["column"] == str(name)] if "column" in changes else changes
    look: Look = {"color": sheet.colours.ink, "linewidth": 0.9, "linestyle": ":", "label": "variance change"}
    return [axes.axvline(position - 0.5, **look) for position in own["position"]]


def _draw_chances(
    sheet: Sheet, axes: Axes, analysis: Analysis, outliers: pd.DataFrame, window: Window
) -> None:
    colours, chances = sheet.colours, analysis.chances
    sheet.title(axes, "chance that an outlier starts here")
    axes.plot(*window.line(chances, sheet), color=colours.muted, linewidth=0.8)
    misses = analysis.near_misses[window.holds(analysis.near_misses["position"])]
    for rows, hollow in ((misses, True), (outliers, False)):
        mark_outliers(sheet, axes, rows, chances[rows["position"]], hollow)
    keys = [_near_miss_key(sheet)] * bool(len(misses))
    for marker, label, decided in (
        ("x", "rejected", analysis.rejected),
        ("+", "kept", analysis.kept["position"]),
    ):
        if shown := [position for position in decided if window.holds(position)]:
            keys += axes.plot(shown, chances[shown], marker, color=colours.ink, label=label)
    axes.set_yticks([0, 0.5, 1], ["0", "0.5", "1"])
    axes.set_ylim(-0.08, 1.12)
    if keys:
        sheet.legend(axes, keys)


def _near_miss_key(sheet: Sheet) -> Line2D:
    return Line2D(
        [], [], color=sheet.colours.ink, marker="o", mfc="none", linestyle="none", label="near miss"
    )


def _draw_evidence(
    sheet: Sheet, axes: Axes, analysis: Analysis, outliers: pd.DataFrame, window: Window
) -> None:
    """The scale is a square root, so that one huge statistic does not flatten the threshold."""
    thresholds, colours = analysis.result.thresholds, sheet.colours
    shared = np.ptp(list(thresholds.values())) < 0.05 and min(thresholds.values()) > 0
    unit = max(thresholds.values()) if shared else 1.0
    sheet.title(axes, "statistic" if shared else "statistic ÷ its type's threshold")
    positions, ratios = window.line(analysis.evidence, sheet)
    axes.plot(positions, np.sqrt(ratios.clip(0)), color=colours.muted, linewidth=0.8)
    label = f"threshold {unit:.1f}" if shared else "threshold"
    keys = [axes.axhline(1, color=colours.ink, linestyle=(0, (4, 3)), linewidth=0.9, label=label)]
    misses = analysis.near_misses[window.holds(analysis.near_misses["position"])]
    for rows, hollow in ((misses, True), (outliers, False)):
        limits = np.maximum([thresholds.get(name, max(thresholds.values())) for name in rows["type"]], 1e-9)
        mark_outliers(sheet, axes, rows, np.sqrt((rows["statistic"].to_numpy() / limits).clip(0)), hollow)
    keys += [_near_miss_key(sheet)] * bool(len(misses))
    if rejected := [position for position in analysis.rejected if window.holds(position)]:
        heights = np.sqrt(np.nan_to_num(analysis.evidence[rejected]).clip(0))
        keys += axes.plot(rejected, heights, "x", color=colours.ink, label="rejected")
    top = 1.15 * max(axes.dataLim.y1, 1.1)
    round_values = MaxNLocator(4, steps=[1, 2, 5, 10]).tick_values(0, top**2 * unit)
    highest = max(value for value in round_values if value <= top**2 * unit)
    # The threshold has a tick of its own, wherever that leaves room to read it.
    ticks = [0, *[unit] * bool(top < 6), *[highest] * bool(np.sqrt(highest / unit) > 1 + top / 6)]
    axes.set_yticks(np.sqrt(np.divide(ticks, unit)), [f"{tick:.3g}" for tick in ticks])
    axes.set_ylim(0, top)
    sheet.legend(axes, keys)
