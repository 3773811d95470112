"""Pictures of what could be found: power, noncentrality over time, detectable sizes and projections."""

from collections.abc import Hashable, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import chdtri, chndtr

from unmask._checks import one_of, probability, whole_number
from unmask._typing import Floats, Ints
from unmask.data.series import LabelledSeries
from unmask.errors import InputError
from unmask.reports import marks
from unmask.reports.axes import Window, axes_or_new, finish, label_times, time_coordinates
from unmask.reports.style import (
    GREEN,
    MUTED,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    Look,
    new_figure,
    outlier_look,
    theme_of,
)

if TYPE_CHECKING:
    import xarray as xr

_GUIDE: Look = {"color": MUTED, "linestyle": "--", "linewidth": 1}
_DASHES = ("-", "--", "-.", ":")
_CHANCES = np.linspace(0, 1, 6)
_MARGIN, _MOST_MARKS = 8, 400
_TROUBLES: dict[str, Look] = {
    "masked": {"marker": "o", "markersize": 12},
    "swamped": {"marker": "x", "mew": 1.4},
}
IMPACT_TITLES = {
    "forecast": "the next forecast",
    "forecast_error": "the next forecast's error",
    "level": "the latest level",
    "growth": "the latest growth",
}
_DIRECTIONS = {
    "optimum": ("best", "*", VERMILION, 13),
    "variance": ("by variance", "s", GREEN, 7),
    "inverse_variance": ("by precision", "D", ORANGE, 7),
    "size": ("by size", "^", PURPLE, 8),
}


def plot_power(
    curve: pd.DataFrame, series_power: float, point_power: float, ax: Axes | None, scale: float = 1.0
) -> Figure:
    """The curve is over multiples of a pattern, whose own sizes are drawn at `scale`."""
    ax = axes_or_new(ax, (5.0, 3.4))
    theme, scales = theme_of(ax), scale * curve.index.to_numpy()
    ax.plot(scales, curve["series"], color=theme.line, linewidth=2, label="alarm in a search")
    ax.plot(scales, curve["point"], "--", color=ORANGE, linewidth=1.4, label="χ² test of known times")
    for power, colour in ((point_power, ORANGE), (series_power, theme.line)):
        ax.plot(scale, power, "o", color=colour, mec=theme.paper, zorder=5)
    ax.set(xlim=(0, scales[-1]), ylim=(0, 1.05), yticks=_CHANCES)
    return finish(ax, "Power of the whole pattern", "multiple of the sizes", "power", 2)


def draw_profile(ax: Axes, profile: "xr.Dataset", members: pd.DataFrame, window: Window) -> None:
    """Draw each time's noncentrality and threshold, and mark the pattern and what it masks or swamps."""
    values, thresholds = profile["noncentrality"].values, profile["threshold"].values
    kept, steps = window.thinned(values), window.thinned(thresholds)
    marks.draw_stems(ax, kept, values[kept], window.span)
    ax.step(steps, thresholds[steps], where="mid", **_GUIDE, label="threshold")
    marks.mark_outliers(ax, members, values[members["position"]], window)
    for name, look in _TROUBLES.items():
        times = window.first + np.flatnonzero(profile[name].values[window.first : window.last + 1])
        times = times[:: 1 + len(times) // _MOST_MARKS]
        marks.mark_times(ax, times, values[times], window, name, **look)
    ax.set_ylim(0, 1.12 * max(ax.dataLim.y1, 1e-9))


def plot_profile(
    profile: "xr.Dataset",
    series: LabelledSeries,
    positions: Ints,
    types: list[str],
    whole: bool,
    ax: Axes | None,
) -> Figure:
    ax = axes_or_new(ax)
    notable = np.r_[positions, np.flatnonzero(profile["swamped"].values), [0, series.n - 1] * whole].astype(
        int
    )
    window = Window(max(notable.min() - _MARGIN, 0), min(notable.max() + _MARGIN, series.n - 1))
    draw_profile(ax, profile, pd.DataFrame({"position": positions, "type": types}), window)
    label_times(ax, series.index, series.label)
    return finish(ax, f"Each time tested alone ({profile.scope} scope)", "time", "noncentrality", 4)


def plot_ellipse(outline: pd.DataFrame, size: Floats | None, title: str, ax: Axes | None) -> Figure:
    ax = axes_or_new(ax, (4.8, 4.2) if outline.shape[1] > 1 else (5.0, 2.2))
    points = outline.to_numpy()
    names = [f"size in {_coordinate(name)}" for name in outline.columns]
    if len(names) == 1:
        low, high = points[:, 0]
        ax.axvspan(
            low, high, 0.1, 0.6, facecolor=SKY, alpha=0.3, edgecolor=theme_of(ax).line, label="too small"
        )
        ax.set(yticks=[], ylim=(-1, 2))
        names, size = ["size", ""], None if size is None else np.r_[size, 0.0]
    else:
        ax.fill(
            *points.T, facecolor=(SKY, 0.2), edgecolor=theme_of(ax).line, linewidth=1.5, label="too small"
        )
        lengths = np.hypot(*points.T)
        for label, at, colour, dash in [
            ("easiest", lengths.argmin(), GREEN, "-"),
            ("hardest", lengths.argmax(), PURPLE, "--"),
        ]:
            ax.plot(*np.transpose([-points[at], points[at]]), dash, color=colour, linewidth=1.3, label=label)
    if size is not None:
        mark_size(ax, *size)
    ax.use_sticky_edges = False
    ax.margins(0.12)
    return finish(ax, title, names[0], names[1], 4)


def mark_size(ax: Axes, x: float, y: float, label: str = "this size") -> None:
    ax.plot(x, y, "o", color=VERMILION, mec=theme_of(ax).paper, markersize=8, label=label)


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
    theme = theme_of(ax)
    ax.plot(sweep["angle"], sweep[measure], color=theme.line, linewidth=2)
    if measure == "noncentrality":
        ax.plot(sweep["angle"], sweep["bound"], color=theme.ink, linewidth=0.7, label="upper bound")
    ax.axhline(table.loc["multivariate", measure], **_GUIDE, label="all variables")
    for name, (label, marker, colour, size) in _DIRECTIONS.items():
        style: Look = {"color": colour, "markersize": size, "mec": theme.paper, "zorder": size}
        ax.plot(*table.loc[name, ["angle", measure]], marker, **style, label=label)
    if angle is not None:
        ax.axvline((angle + 90) % 180 - 90, ymax=0.8, color=theme.ink, linewidth=1)
    top = 1.0 if measure == "power" else table[measure].max()
    ax.set(xlim=(-90, 90), xticks=range(-90, 91, 30), ylim=(0, 1.08 * top))
    title = (
        f"Power by direction ({sweep.scope} scope)" if measure == "power" else "Noncentrality by direction"
    )
    if measure == "power":
        ax.set_yticks(_CHANCES)
    return finish(ax, title, "degrees from the best direction", measure, 3)


def plot_separation(curve: pd.Series, chance: float, confidence: float, ax: Axes | None) -> Figure:
    ax = axes_or_new(ax, (5.0, 3.4))
    ax.plot(curve, color=theme_of(ax).line, linewidth=2)
    ax.axhline(confidence, **_GUIDE, label=f"confidence {confidence:g}")
    mark_size(ax, 1, chance, "these sizes")
    ax.set(xlim=(0, curve.index[-1]), ylim=(0, 1.04), yticks=_CHANCES)
    return finish(
        ax, "The truth against its rival", "multiple of the true sizes", "chance to be preferred", 2
    )


def _draw_by_type(ax: Axes, lines: Floats, types: list[str], window: Window, note: str = "") -> None:
    """Draw a column of `lines` for each type. Those with a note are thinner."""
    for kind, line, dash in zip(types, np.where(np.isfinite(lines), lines, np.nan).T, cycle(_DASHES)):
        look: Look = {"color": outlier_look(kind, ax)["color"], "linewidth": 0.7 if note else 1.4}
        marks.draw_line(ax, line, window, linestyle=dash, marker="", label=f"{kind}{note}", **look)


def plot_mdb(sizes: "xr.Dataset", variable: Hashable | None = None, ax: Axes | None = None) -> Figure:
    """Draw what `mdb` returns: the detectable size over time, a line for each type.

    Parameters
    ----------
    sizes : xarray.Dataset
    variable : label, optional
        By default each variable gets a panel; on a given `ax`, the first is drawn.
    ax : matplotlib Axes, optional

    Examples
    --------
    >>> import unmask
    >>> figure = plot_mdb(unmask.mdb(unmask.Process(ar=[0.8]), scope="series", gaps=range(60, 65)))
    """
    if "mdb" not in getattr(sizes, "data_vars", ()) or sizes["mdb"].dims != ("time", "type", "variable"):
        raise InputError("plot_mdb draws the Dataset that unmask.mdb returns, with all its dimensions.")
    names = sizes.indexes["variable"].tolist()
    if variable is not None and variable not in names:
        raise InputError(f"Unknown variable {variable!r}. Choose from {names}.")
    shown = range(len(names) if ax is None else 1) if variable is None else [names.index(variable)]
    sizes, types = sizes.isel(variable=list(shown)), sizes["type"].values.tolist()
    panels = [ax] if ax is not None else new_figure(len(shown), sharex=True)[1][:, 0]
    subject = f"Size in {sizes.units}" if "units" in sizes.attrs else "Size"
    title = f"{subject} detectable with power {sizes.power:g} at alpha {sizes.alpha:g} ({sizes.scope} scope)"
    window = time_coordinates(panels[-1], sizes.indexes["time"])
    for number, (panel, name) in enumerate(zip(panels, sizes.indexes["variable"], strict=True)):
        _draw_by_type(panel, sizes["mdb"].values[:, :, number], types, window)
        if "mib" in sizes:
            _draw_by_type(panel, sizes["mib"].values[:, :, number], types, window, " identified")
        panel.set_ylim(bottom=0)
        xlabel = "time" * (number == len(panels) - 1)
        ylabel = "size" if name == 0 == len(panels) - 1 else _coordinate(name)
        figure = finish(panel, "" if number else title, xlabel, ylabel, 6)
    return figure


def impact_measures(impact: "xr.Dataset") -> list[str]:
    return [*IMPACT_TITLES, *impact["coefficient"].values.tolist()]


def strongest_impact(impact: "xr.Dataset", measure: str) -> Floats:
    """Return (times, types), for the variable whose outlier does the most."""
    own = impact[measure] if measure in IMPACT_TITLES else impact["coefficients"].sel(coefficient=measure)
    values = own.values.reshape(*own.shape[:2], -1)
    return np.take_along_axis(values, np.nan_to_num(np.abs(values)).argmax(axis=2)[..., None], 2)[..., 0]


def plot_impact(impact: "xr.Dataset", measure: str = "forecast", ax: Axes | None = None) -> Figure:
    """Draw what `impact` returns: one of its figures against the time of the outlier, a line for each type.

    Parameters
    ----------
    impact : xarray.Dataset
        Of several variables, the one whose outlier does the most is drawn at each time.
    measure : str
        "forecast", "forecast_error", "level", "growth", or the name of a coefficient.
    ax : matplotlib Axes, optional

    Examples
    --------
    >>> import unmask
    >>> figure = plot_impact(unmask.detect(unmask.datasets.nile()).impact())
    """
    if "coefficients" not in getattr(impact, "data_vars", ()) or impact["forecast"].dims[:2] != (
        "time",
        "type",
    ):
        raise InputError("plot_impact draws the Dataset that impact returns, with all its dimensions.")
    measure, ax = one_of("measure", measure, impact_measures(impact)), axes_or_new(ax)
    window = time_coordinates(ax, impact.indexes["time"])
    ax.axhspan(-1, 1, color=MUTED, alpha=0.15, linewidth=0, label="within one error")
    _draw_by_type(ax, strongest_impact(impact, measure), impact["type"].values.tolist(), window)
    title = f"What a just detectable rise would do to {IMPACT_TITLES.get(measure, measure)}"
    return finish(ax, title, "time of the outlier", "standard errors", 6)


def plot_power_function(
    alphas: Sequence[float] = (0.05, 0.01), degrees_of_freedom: int = 1, ax: Axes | None = None
) -> Figure:
    """Draw the minimal detectable bias against the power, in standard errors of the estimated size.

    This is Figure 1 of Battaglia and Cucina. It holds for every process.

    Parameters
    ----------
    alphas : sequence of float
        A curve is drawn for each level.
    degrees_of_freedom : int
    ax : matplotlib Axes, optional

    Examples
    --------
    >>> figure = plot_power_function()
    """
    degrees = whole_number("degrees_of_freedom", degrees_of_freedom, 1)
    levels = [probability("Each of alphas", alpha) for alpha in np.ravel(alphas).tolist()]
    ax = axes_or_new(ax, (5.0, 3.6))
    sizes = np.linspace(0, np.sqrt(chdtri(degrees, min(levels, default=0.01))) + 2.5, 201)
    for level, dash in zip(levels, cycle(_DASHES)):
        powers = 1 - chndtr(chdtri(degrees, level), degrees, sizes**2)
        ax.plot(powers, sizes, dash, linewidth=1.6, label=f"alpha {level:g}")
    ax.set(xlim=(0, 1), ylim=(0, sizes[-1]))
    return finish(ax, "Minimal detectable bias", "power", "size, in standard errors", 3)


def plot_delay(curve: pd.DataFrame, power: float, ax: Axes | None) -> Figure:
    ax = axes_or_new(ax, (6.5, 3.6))
    for kind, own in curve.groupby("type", sort=False):
        for column, dash, label in (("power", "-", "alarm"), ("date", ":", "date"), ("shape", "--", "shape")):
            colour = outlier_look(kind, ax)["color"]
            ax.plot(own[column].droplevel("type"), dash, color=colour, label=f"{kind} {label}")
    ax.axhline(power, color=MUTED, linewidth=0.8)
    ax.set(ylim=(0, 1.05), yticks=_CHANCES)
    ax.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    return finish(ax, "An outlier at the last point", "more observations", "chance", 3)
