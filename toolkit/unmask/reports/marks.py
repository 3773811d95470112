"""Lines and marks on given axes, of which the toolkit's plots and those of the panels are made."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy.special import ndtri

from unmask._typing import Floats, Ints
from unmask.reports.axes import Window, pixels_of
from unmask.reports.style import Look, outlier_look, plain, theme_of

_MOST_DOTTED = 90
_FEWEST_LAGS, _MOST_LAGS = 24, 120
_MOST_QUANTILES = 400


def draw_line(ax: Axes, values: Floats, window: Window, **look: Any) -> None:
    """Each value is a dot too where there are few, and where it has no line because it lies between gaps."""
    kept = window.thinned(values)
    seen = np.pad(np.isfinite(values[kept]), 1)
    dotted = seen[1:-1] & ((window.span < _MOST_DOTTED) | ~(seen[:-2] | seen[2:]))
    dots = {"marker": ".", "markersize": 4, "markevery": dotted} if dotted.any() else {}
    ax.plot(window.at(kept), values[kept], **{"linewidth": 1.2, "color": theme_of(ax).line, **dots, **look})


def draw_stems(ax: Axes, x: Any, heights: Floats, span: int, **look: Any) -> None:
    """Draw bars, with room for `span` of them, as one broken line, which is far faster."""
    width = np.clip(0.45 * pixels_of(ax)[0] / (span + 1), 0.9, 7)
    ends = np.column_stack([np.zeros(len(heights)), heights, np.full(len(heights), np.nan)]).ravel()
    usual: Look = {"color": theme_of(ax).line, "linewidth": width, "solid_capstyle": "butt"}
    ax.plot(x.repeat(3), ends, **usual | look)


def mark_outliers(ax: Axes, rows: pd.DataFrame, heights: Any, window: Window, **look: Any) -> None:
    """Mark those rows that are in view, each at its `position` by the shape of its `type`."""
    positions, types = rows["position"].to_numpy(int), rows["type"].to_numpy()
    shown, heights = window.holds(positions), np.asarray(heights)
    for name in sorted(set(types[shown])):
        own = shown & (types == name)
        ax.plot(window.at(positions[own]), heights[own], label=name, **outlier_look(name, ax) | look)


def mark_times(ax: Axes, positions: Ints, heights: Any, window: Window, label: str, **look: Any) -> None:
    """Mark, in plain ink, those of these times that are in view."""
    if (shown := window.holds(positions)).any():
        ink: Look = {"color": theme_of(ax).ink, "mfc": "none", "ls": "none", "zorder": 6, "clip_on": False}
        ax.plot(window.at(positions[shown]), np.asarray(heights)[shown], label=label, **ink | look)


def draw_map(ax: Axes, flags: pd.DataFrame, count: int, names: Sequence[str], window: Window) -> None:
    """Mark each flag against time in its `row`, from 0 at the top, so that a common event is a column."""
    size = np.clip(pixels_of(ax)[1] / count + 2, 2.5, 7)
    mark_outliers(ax, flags, flags["row"] + 1, window, markersize=size, markeredgewidth=0, clip_on=False)
    ax.set_ylim(count + 0.5, 0.5)
    if names:
        ax.set_yticks(np.arange(len(names)) + 1, [plain(name) for name in names], fontsize=8)


def draw_correlations(
    ax: Axes, residuals: Floats, period: int | None, shift: float = 0.0, **look: Any
) -> pd.Series:
    """Return them by lag. Gaps count as zeros, and each lag is divided by the whole sum of squares."""
    count, centred = np.isfinite(residuals).sum(), np.nan_to_num(residuals - np.nanmean(residuals))
    lags = np.arange(1, max(min(np.clip(2 * (period or 1), _FEWEST_LAGS, _MOST_LAGS), count // 2), 1) + 1)
    correlations = np.array([centred[lag:] @ centred[:-lag] for lag in lags]) / (centred @ centred or 1.0)
    if not ax.has_data():
        limit = ndtri(0.975) / np.sqrt(count)
        ax.axhspan(-limit, limit, color=theme_of(ax).muted, alpha=0.18, lw=0, label="95% of white noise")
    draw_stems(ax, lags + shift, correlations, len(lags), **look)
    ax.set(xlim=(0, len(lags) + 1), xlabel="lag")
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    return pd.Series(correlations, lags)


def draw_quantiles(ax: Axes, residuals: Floats, **look: Any) -> pd.Series:
    """Return those that are drawn, by their normal quantiles."""
    ordered, theme = np.sort(residuals[np.isfinite(residuals)]), theme_of(ax)
    normal = ndtri((np.arange(len(ordered)) + 0.5) / len(ordered))
    # Evenly along the axis, which keeps every point of the tails.
    evenly = np.linspace(normal[0], normal[-1], _MOST_QUANTILES)
    kept = np.unique(normal.searchsorted(evenly).clip(max=len(normal) - 1))
    if not ax.has_data():
        ax.plot(normal[[0, -1]], normal[[0, -1]], color=theme.muted, linewidth=0.9, label="Gaussian noise")
    ax.plot(normal[kept], ordered[kept], ".", **{"color": theme.line, "markersize": 3.5, **look})
    ax.set_xlabel("normal quantile")
    return pd.Series(ordered[kept], normal[kept])
