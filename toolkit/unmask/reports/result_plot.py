"""The pictures of a result: the series with its outliers, and its residuals."""

import re
from collections import Counter
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from scipy.special import ndtri

from unmask._typing import Floats
from unmask.data.series import LabelledSeries
from unmask.errors import InputError
from unmask.problem.types import TYPES
from unmask.reports import style
from unmask.reports.axes import time_coordinates
from unmask.reports.style import PrivateFigure, decimate, new_figure, plain, type_style
from unmask.reports.summary import MANY_VARIABLES, types_by_threshold
from unmask.results.findings import Findings

_MOST_PANELS, _MOST_LABELS, _MOST_SHADES = 6, 14, 200
_LONGEST_NAME, _MOST_MAPPED = 26, 64
_DASHES = ((4, 3), (1, 2), (6, 2, 1, 2), (10, 3))
_NEAR_MISS: dict[str, Any] = {"ms": 5, "mfc": "white", "mew": 0.8, "color": style.INK}
_NOTE: dict[str, Any] = {"fontsize": 7.5, "color": style.INK, "textcoords": "offset points"}


def plot_result(findings: Findings, variables: Any = None, statistics: bool = False) -> PrivateFigure:
    series, outliers, cleaned = findings.series, findings.outliers, findings.cleaned
    has_map = variables is None and series.width > MANY_VARIABLES and len(outliers) > 0
    columns = _chosen_columns(series, outliers, variables, _MOST_PANELS // 2 if has_map else _MOST_PANELS)
    mapped = _most_touched(series, outliers)[:_MOST_MAPPED] if has_map else []
    heights = [2.6 if len(columns) == 1 else 1.8] * len(columns) + [1.4]
    heights = [0.4 + 0.135 * len(mapped)] * has_map + heights
    figure, grid = new_figure(
        len(heights), size=(9.0, 0.8 + sum(heights)), sharex=True, height_ratios=heights
    )
    x = time_coordinates(series, grid[-1, 0])
    panels = grid[int(has_map) : -1, 0]
    if has_map:
        _draw_map(grid[0, 0], x, findings, sorted(mapped))
    for axes, column in zip(panels, columns, strict=True):
        name, observed = series.names[column], series.values[:, column]
        if len(outliers):
            _line(axes, x, observed, color=style.MUTED, linewidth=0.9, label="observed")
        _line(axes, x, cleaned[:, column], color=style.BLUE, label="cleaned" if len(outliers) else "observed")
        touched = outliers[np.array([name in names for names in outliers["variables"]], bool)]
        for kind, rows in touched.groupby("type"):
            axes.plot(x[rows["position"]], observed[rows["position"]], **type_style(kind))
        _mark_variance_changes(axes, x, findings, name)
        axes.set_ylabel(_variable_label(series, column))
        axes.margins(x=0.015, y=0.1)
    has_chances = findings.has_chances
    (_draw_chances if has_chances and not statistics else _draw_statistics)(grid[-1, 0], x, findings)
    _shade_episodes(grid[:, 0], x, findings)

    marks = [
        Line2D([], [], label=TYPES[name].title, **type_style(name))
        for name in TYPES
        if name in set(outliers["type"])
    ]
    handles = [
        *panels[0].get_legend_handles_labels()[0],
        *marks,
        *grid[-1, 0].get_legend_handles_labels()[0],
    ]
    columns_in_legend = len(handles) if len(handles) <= 6 else -(-len(handles) // 2)
    figure.legend(
        handles=handles, loc="outside upper center", ncols=columns_in_legend, frameon=False, fontsize=8.5,
        labelcolor=style.INK, columnspacing=1.3, handlelength=1.5, handletextpad=0.5,
    )  # fmt: skip
    if variables is None and len(columns) < series.width:
        figure.supxlabel(
            f"{len(columns)} of {series.width} variables; choose with plot(variables=...)", fontsize=8.5
        )
    figure.align_ylabels(grid[int(has_map) :, 0])
    return figure


def plot_residuals(findings: Findings) -> PrivateFigure:
    """Draw the standardised residuals over time, their autocorrelations, and their normal quantiles."""
    series, residuals = findings.series, findings.residuals[:, :_MOST_PANELS]
    figure, grid = new_figure(1, 3, size=(9.0, 2.7), width_ratios=[1.6, 1.1, 1])
    over_time, correlations, quantiles = grid[0]
    x = time_coordinates(series, over_time, ticks=5)
    lags = np.arange(1, min(max(20, min(2 * (series.period or 0), 50)), series.n // 3) + 1)
    for column, values in enumerate(residuals.T):
        colour = style.PALETTE[column]
        seen = np.sort(values[np.isfinite(values)])
        filled = np.nan_to_num(values)
        _line(over_time, x, values, color=colour, linewidth=0.7, label=_variable_label(series, column))
        products = np.array([filled[lag:] @ filled[:-lag] for lag in lags]) / (filled @ filled or 1.0)
        correlations.vlines(lags + 0.6 * column / residuals.shape[1], 0, products, color=colour)
        # Both tails in full, and a sample of the middle.
        shown = np.unique(np.r_[:200, -200:0, : len(seen) : 1 + len(seen) // 600] % len(seen))
        quantiles.plot(ndtri((shown + 0.5) / len(seen)), seen[shown], ".", color=colour, markersize=3)
    band = 1.96 / np.sqrt(series.n)
    correlations.axhspan(-band, band, color=style.MUTED, alpha=0.15, linewidth=0)
    correlations.set(xlabel="lag", ylabel="autocorrelation")
    correlations.xaxis.set_major_locator(ticker.MaxNLocator(5, integer=True))
    quantiles.axline((0, 0), slope=1, color=style.MUTED, linewidth=0.8)
    quantiles.set(xlabel="normal quantile", ylabel="residual")
    over_time.set_ylabel("standardised residual")
    if series.width > 1:
        figure.legend(loc="outside upper center", ncols=_MOST_PANELS, frameon=False, fontsize=8.5)
    return figure


def _most_touched(series: LabelledSeries, outliers: pd.DataFrame) -> list[int]:
    """List the columns that have outliers, from the most to the fewest."""
    counts = Counter(series.names.index(name) for names in outliers["variables"] for name in names)
    return sorted(counts, key=lambda column: (-counts[column], column))


def _draw_map(axes: Axes, x: Any, findings: Findings, columns: list[int]) -> None:
    """Mark each outlier against time and its variables, so that a common event is a vertical line."""
    series = findings.series
    rows = {series.names[column]: row for row, column in enumerate(columns)}
    for kind, outliers in findings.outliers.groupby("type"):
        pairs = zip(outliers["position"], outliers["variables"], strict=True)
        marks = np.array([(at, rows[name]) for at, names in pairs for name in names if name in rows], int)
        positions, heights = marks.reshape(-1, 2).T
        axes.plot(x[positions], heights, **type_style(kind))
    axes.set_yticks(range(len(columns)), [_variable_label(series, column) for column in columns], fontsize=7)
    axes.set(ylim=(len(columns) - 0.2, -0.8), xmargin=0.015)
    axes.tick_params(labelbottom=True)
    touched = len(_most_touched(series, findings.outliers))
    shown = f"; these are the {len(columns)} with most" * (len(columns) < touched)
    axes.set_title(f"{touched} of {series.width} variables have outliers{shown}", fontsize=8.5, loc="left")


def _chosen_columns(series: LabelledSeries, outliers: pd.DataFrame, variables: Any, most: int) -> list[int]:
    if variables is None:
        return sorted(list(dict.fromkeys([*_most_touched(series, outliers), *range(series.width)]))[:most])
    names = list(variables) if isinstance(variables, list | np.ndarray | pd.Index) else [variables]
    if isinstance(variables, tuple) and variables not in series.names:
        names = list(variables)
    if not names or any(name not in series.names for name in names):
        raise InputError(f"variables must be among {list(series.names)}, not {variables!r}.")
    return [series.names.index(name) for name in names]


def _variable_label(series: LabelledSeries, column: int) -> str:
    name = series.names[column]
    if name is None or (isinstance(name, int) and name == column):
        return "value" if series.width == 1 else f"variable {column}"
    return plain(name if len(str(name)) <= _LONGEST_NAME else f"{str(name)[: _LONGEST_NAME - 1]}…")


def _line(axes: Axes, x: Any, values: Floats, linewidth: float = 1.1, **look: Any) -> None:
    kept = decimate(values)
    seen = np.pad(np.isfinite(values[kept]), 1)
    alone = seen[1:-1] & ~seen[:-2] & ~seen[2:]  # between two gaps, a value has no line to lie on
    if alone.any():
        look |= {"marker": ".", "markersize": 3, "markevery": alone}
    axes.plot(x[kept], values[kept], linewidth=linewidth, **look)


def _draw_chances(axes: Axes, x: Any, findings: Findings) -> None:
    """Draw the chance that an outlier starts at each time, and mark the chance of one within a step."""
    outliers, misses = findings.outliers, findings.near_misses
    chances = findings.probabilities.to_numpy().sum(axis=1).clip(max=1.0)
    visible = np.flatnonzero(chances > 0.005)
    axes.vlines(x[visible], 0, chances[visible], color=style.INK, linewidth=1.0, alpha=0.75)
    for kind, rows in outliers.groupby("type"):
        axes.plot(x[rows["position"]], rows["probability"], **type_style(kind))
    if len(misses):
        axes.plot(x[misses["position"]], misses["probability"], "o", label="near miss", **_NEAR_MISS)
    axes.set(ylim=(0, 1.35), yticks=[0, 0.5, 1], ylabel="chance", xmargin=0.015)
    _label_outliers(axes, x, findings, at_the_top=True)


def _draw_statistics(axes: Axes, x: Any, findings: Findings) -> None:
    outliers, misses, costs = findings.outliers, findings.near_misses, sorted(findings.thresholds.values())
    highest = np.fmax.reduce(findings.statistics.to_numpy(), axis=1)
    highest[outliers["position"]] = outliers["statistic"]
    _line(axes, x, highest, color=style.INK, linewidth=0.6, alpha=0.75)
    groups = types_by_threshold(findings)
    for (cost, names), dashes in zip(groups.items(), cycle(_DASHES), strict=False):
        label = "threshold" if len(groups) == 1 else f"threshold for {', '.join(names)}"
        axes.axhline(cost, color=style.INK, linestyle=(0, dashes), linewidth=0.9, label=label)
    if by_support := findings.search.get("by_support"):
        guide: dict[str, Any] = {"color": style.MUTED, "linestyle": (0, _DASHES[2]), "linewidth": 0.9}
        axes.axhline(by_support[0] * costs[0], **guide, label="threshold in one variable")
    for kind, rows in outliers.groupby("type"):
        axes.plot(x[rows["position"]], rows["statistic"], **type_style(kind))
    if len(misses):
        axes.plot(x[misses["position"]], misses["statistic"], "o", label="near miss", **_NEAR_MISS)
    # Linear up to the threshold, where the decision is made, and logarithmic above it.
    top = max(np.fmax.reduce(highest, initial=0.0), costs[-1]) / costs[-1]
    decades = np.log10(top)
    axes.set_yscale("symlog", linthresh=costs[-1], linscale=max(decades, 0.6))
    axes.set_ylim(0, costs[-1] * top * 10 ** (0.55 * max(decades, 0.45)))
    marks = [0, costs[-1], *[float(f"{top * costs[-1]:.1g}")] * bool(top > 2.5)]
    axes.set_yticks(marks, [f"{mark:,.0f}" if 100 <= mark < 1e6 else f"{mark:.3g}" for mark in marks])
    axes.minorticks_off()
    axes.set_ylabel("statistic")
    axes.set_xmargin(0.015)
    _label_outliers(axes, x, findings)


def _label_outliers(axes: Axes, x: Any, findings: Findings, at_the_top: bool = False) -> None:
    """Write the times of the strongest outliers, without any zone's offset, where they have room."""
    series, strongest = findings.series, findings.outliers.nlargest(_MOST_LABELS, "statistic")
    taken: list[tuple[float, float]] = []
    for position, height in zip(strongest["position"], strongest["statistic"], strict=True):
        text, share = re.sub(r"(?<=:\d\d)[+-]\d\d:\d\d$", "", series.label(position)), position / series.n
        half = 0.0048 * (len(text) + 1)
        side = "left" if share < half else "right" if share > 1 - half else "center"
        middle = share + {"left": half, "center": 0, "right": -half}[side]
        if all(abs(middle - other) > half + room for other, room in taken):
            taken.append((middle, half))
            axes.annotate(plain(text), (x[position], 1.0 if at_the_top else height), (0, 6), ha=side, **_NOTE)


def _shade_episodes(panels: Any, x: Any, findings: Findings) -> None:
    spans = findings.outliers.groupby("episode")["position"].agg(["min", "max"])
    spans["max"] = np.maximum(spans["max"], spans["min"] + findings.episodes["length"] - 1)
    spans = spans[spans["max"] > spans["min"]]
    for start, end in spans.loc[(spans["max"] - spans["min"]).nlargest(_MOST_SHADES).index].to_numpy():
        for axes in panels:
            axes.axvspan(x[start], x[end], color=style.ORANGE, alpha=0.13, linewidth=0, zorder=0)


def _mark_variance_changes(axes: Axes, x: Any, findings: Findings, name: Any) -> None:
    breaks = findings.variance_changes
    breaks = breaks[breaks["column"] == str(name)] if "column" in breaks else breaks
    for number, (position, ratio) in enumerate(zip(breaks["position"], breaks["ratio"], strict=True)):
        label = "variance change" * (not number)
        axes.axvline(x[position], color=style.INK, linestyle=(0, (1, 2)), linewidth=0.9, label=label)
        if len(breaks) <= _MOST_LABELS // 2:
            place = ("data", "axes fraction")
            axes.annotate(f"× {ratio:.2g}", (x[position], 1), (3, -2), xycoords=place, va="top", **_NOTE)
