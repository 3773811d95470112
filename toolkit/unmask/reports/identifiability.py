"""Pictures of what could be found: power, noncentrality over time, detectable sizes and projections."""

from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from unmask._typing import Floats, Ints
from unmask.data.series import LabelledSeries
from unmask.reports.axes import axes_or_new, finish, label_times
from unmask.reports.style import (
    BLUE,
    GREEN,
    INK,
    MUTED,
    ORANGE,
    PURPLE,
    SKY,
    TYPE_COLOURS,
    VERMILION,
    decimate,
    new_figure,
    type_style,
)

if TYPE_CHECKING:
    import xarray as xr

_GUIDE: dict[str, Any] = {"color": MUTED, "linestyle": "--", "linewidth": 1}
_DASHES = ("-", "--", "-.", ":")
_MARGIN, _MOST_BARS, _MOST_MARKS = 8, 120, 2000
_DIRECTIONS = {
    "optimum": ("optimum", "*", VERMILION, 13),
    "variance": ("Γ(0)⁻¹ω", "s", GREEN, 7),
    "inverse_variance": ("Γi(0)ω", "D", ORANGE, 7),
    "size": ("ω", "^", PURPLE, 8),
}


def plot_power(curve: pd.DataFrame, series_power: float, point_power: float, ax: Axes | None) -> Figure:
    ax = axes_or_new(ax, (5.0, 3.4))
    ax.plot(curve["series"], color=BLUE, linewidth=2, label="alarm in a search")
    ax.plot(curve["point"], color=ORANGE, linewidth=1.4, linestyle="--", label="χ² test of known times")
    ax.axvline(1, ymax=1 / 1.2, color=MUTED, linestyle=":", linewidth=1)
    ax.scatter([1, 1], [point_power, series_power], color=[ORANGE, BLUE], edgecolor="white", zorder=5)
    ax.set(xlim=(0, curve.index[-1]), ylim=(0, 1.2), yticks=np.linspace(0, 1, 6))
    return finish(ax, "Power", "multiple of the pattern's sizes", "power", 2, "upper center")


def plot_profile(
    profile: "xr.Dataset",
    series: LabelledSeries,
    positions: Ints,
    types: list[str],
    whole: bool,
    ax: Axes | None,
) -> Figure:
    ax = axes_or_new(ax)
    values, swamped = profile["noncentrality"].values, np.flatnonzero(profile["swamped"].values)
    notable = np.r_[positions, swamped, [0, series.n - 1] * whole].astype(int)
    first, stop = max(notable.min() - _MARGIN, 0), min(notable.max() + _MARGIN + 1, series.n)
    times = first + decimate(values[first:stop])
    if len(times) <= _MOST_BARS:
        ax.vlines(times, 0, values[times], color=SKY, linewidth=min(140 / len(times), 5))
    else:
        ax.plot(times, values[times], color=BLUE, linewidth=0.9)
    ax.step(
        times, profile["threshold"].values[times], where="mid", **_GUIDE, label=f"{profile.scope} threshold"
    )
    for name in dict.fromkeys(types):
        own = positions[np.array(types) == name]
        ax.plot(own, values[own], **type_style(name), label=name)
    if len(masked := np.flatnonzero(profile["masked"].values)):
        ax.plot(
            masked, values[masked], "o", mfc="none", color=INK, markersize=13, label="masked", clip_on=False
        )
    if len(swamped):
        swamped = swamped[:: 1 + len(swamped) // _MOST_MARKS]
        ax.plot(swamped, values[swamped], "x", color=INK, markersize=7, mew=1.5, label="swamped", zorder=5)
    ax.set_ylim(0, 1.25 * ax.get_ylim()[1])
    label_times(ax, series)
    return finish(ax, "Each time tested alone", "time", "noncentrality", 4, "upper center")


def plot_ellipse(outline: pd.DataFrame, size: Floats | None, title: str, ax: Axes | None) -> Figure:
    ax = axes_or_new(ax, (4.8, 4.2) if outline.shape[1] > 1 else (5.0, 2.2))
    points = outline.to_numpy()
    names = [f"size in {_coordinate(name)}" for name in outline.columns]
    if len(names) == 1:
        low, high = points[:, 0]
        ax.axvspan(low, high, 0.1, 0.6, facecolor=SKY, alpha=0.3, edgecolor=BLUE, label="too small")
        ax.set(yticks=[], ylim=(-1, 2))
        names, size = ["size", ""], None if size is None else np.r_[size, 0.0]
    else:
        ax.fill(*points.T, facecolor=(SKY, 0.2), edgecolor=BLUE, linewidth=1.5, label="too small")
        lengths = np.hypot(*points.T)
        for label, at, colour, dash in [
            ("easiest", lengths.argmin(), GREEN, "-"),
            ("hardest", lengths.argmax(), PURPLE, "--"),
        ]:
            ax.plot(*np.transpose([-points[at], points[at]]), dash, color=colour, linewidth=1.3, label=label)
    if size is not None:
        ax.plot(*size, "o", color=VERMILION, markeredgecolor="white", markersize=8, label="this size")
    ax.use_sticky_edges = False
    ax.margins(0.12, 0.25)
    return finish(ax, title, names[0], names[1], 4, "upper center")


def _coordinate(name: Any) -> str:
    def variable(label: Any) -> str:
        return f"variable {label}" if isinstance(label, int | np.integer) else str(label)

    return (
        f"{variable(name[2])}, {name[1]} at {name[0]}"
        if isinstance(name, tuple) and len(name) == 3
        else variable(name)
    )


def plot_sweep(
    sweep: "xr.Dataset", table: pd.DataFrame, measure: str, angle: float | None, ax: Axes | None
) -> Figure:
    ax = axes_or_new(ax, (6.5, 3.8))
    ax.plot(sweep["angle"], sweep[measure], color=BLUE, linewidth=2)
    if measure == "noncentrality":
        ax.plot(sweep["angle"], sweep["bound"], color=SKY, linewidth=1, label="upper bound")
    ax.axhline(table.loc["multivariate", measure], **_GUIDE, label="all variables")
    for name, (label, marker, colour, size) in _DIRECTIONS.items():
        style: dict[str, Any] = {"color": colour, "markersize": size, "markeredgecolor": "white", "zorder": 5}
        ax.plot(*table.loc[name, ["angle", measure]], marker, **style, label=label)
    if angle is not None:
        ax.axvline((angle + 90) % 180 - 90, ymax=0.8, color=INK, linewidth=1)
    top = 1.0 if measure == "power" else table[measure].max()
    ax.set(xlim=(-90, 90), xticks=range(-90, 91, 30), ylim=(0, 1.28 * top))
    title = (
        f"Power by direction ({sweep.scope} scope)" if measure == "power" else "Noncentrality by direction"
    )
    if measure == "power":
        ax.set_yticks(np.linspace(0, 1, 6))
    return finish(ax, title, "degrees from the best direction", measure, 3, "upper center")


def plot_separation(curve: pd.Series, probability: float, confidence: float, ax: Axes | None) -> Figure:
    ax = axes_or_new(ax, (5.0, 3.4))
    ax.plot(curve, color=BLUE, linewidth=2)
    ax.axhline(confidence, **_GUIDE, label=f"confidence {confidence:g}")
    ax.plot(1, probability, "o", color=VERMILION, markeredgecolor="white", markersize=8, label="these sizes")
    ax.set(xlim=(0, curve.index[-1]), ylim=(0, 1.04))
    return finish(ax, "The truth against its rival", "multiple of the true sizes", "chance to be preferred")


def plotted_times(index: pd.Index) -> pd.Index:
    times = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    return times if times.dtype.kind in "iufM" else pd.RangeIndex(len(times))


def plot_sizes_over_time(sizes: "xr.Dataset", ax: Axes | None) -> Figure:
    table, index = sizes["mdb"], sizes.indexes["time"]
    panels = [ax] if ax is not None else new_figure(table.shape[2], sharex=True)[1][:, 0]
    times = plotted_times(index)
    subject = f"Size in {sizes.units}" if "units" in sizes.attrs else "Size"
    title = f"{subject} detectable with power {sizes.power:g} at alpha {sizes.alpha:g} ({sizes.scope} scope)"
    for number, (panel, name) in enumerate(zip(panels, sizes.indexes["variable"], strict=True)):
        lines = np.where(np.isfinite(table.values[:, :, number]), table.values[:, :, number], np.nan)
        for kind, line, dash in zip(table["type"].values.tolist(), lines.T, cycle(_DASHES)):
            kept = decimate(line)
            label = None if number else kind
            panel.plot(times[kept], line[kept], dash, color=TYPE_COLOURS[kind], linewidth=1.4, label=label)
            if "mib" in sizes:
                larger = sizes["mib"].sel(type=kind).values[kept, number]
                label = label and f"{kind} identified"
                panel.plot(times[kept], larger, dash, color=TYPE_COLOURS[kind], linewidth=0.7, label=label)
        panel.set_ylim(0, 1.2 * panel.get_ylim()[1])
        xlabel = "time" * (number == len(panels) - 1)
        ylabel = "size" if name == 0 == len(panels) - 1 else _coordinate(name)
        figure = finish(panel, "" if number else title, xlabel, ylabel, 6, "upper center")
    return figure


def plot_power_function(powers: pd.DataFrame, ax: Axes | None) -> Figure:
    ax = axes_or_new(ax, (5.0, 3.6))
    for (level, power), dash in zip(powers.items(), cycle(_DASHES)):
        ax.plot(power, powers.index, dash, linewidth=1.6, label=f"alpha {level:g}")
    ax.set(xlim=(0, 1), ylim=(0, powers.index[-1]))
    return finish(ax, "Minimal detectable bias", "power", "size, in standard errors", place="upper left")


def plot_delay(curve: pd.DataFrame, power: float, ax: Axes | None) -> Figure:
    ax = axes_or_new(ax, (6.5, 3.6))
    for kind, own in curve.groupby("type", sort=False):
        for column, dash, label in (("power", "-", "detected"), ("typed", "--", "typed")):
            ax.plot(own[column].droplevel("type"), dash, color=TYPE_COLOURS[kind], label=f"{kind} {label}")
    ax.axhline(power, color=MUTED, linestyle=":", linewidth=1)
    ax.set(ylim=(0, 1.25), yticks=np.linspace(0, 1, 6))
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    return finish(ax, "An outlier at the last point", "more observations", "chance", 3, "upper center")
