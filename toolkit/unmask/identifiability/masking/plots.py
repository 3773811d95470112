"""Pictures of a masking report."""

from collections.abc import Callable, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import chdtri

from unmask._typing import Bools, Floats, Ints
from unmask.data.series import LabelledSeries
from unmask.errors import InputError
from unmask.identifiability.masking.clusters import Cluster, Scan
from unmask.reports.axes import axes_or_new, finish, label_points, label_times
from unmask.reports.style import (
    GREEN,
    MUTED,
    ORANGE,
    SKY,
    VERMILION,
    decimate,
    outlier_look,
    plain,
    theme_of,
)

_MOST_LABELLED = 15
_MARGIN = 3


def plot_scan(
    scan: Scan, series: LabelledSeries, clusters: Sequence[Cluster], alpha: float, ax: Axes | None
) -> Figure:
    ax = axes_or_new(ax, (9.0, 3.4))
    statistics = np.where(scan.dof > 0, scan.statistics, np.nan)
    kept = decimate(statistics)
    ax.plot(kept, statistics[kept], color=theme_of(ax).line, linewidth=0.9, label="each time alone")
    _draw_level(ax, series.width, alpha)
    if clusters:
        members = np.concatenate([cluster.positions for cluster in clusters])
        ax.plot(members, statistics[members], **outlier_look(scan.type, ax), label="examined")
    ax.set_ylim(0, 1.15 * ax.get_ylim()[1])
    label_times(ax, series.index, series.label)
    figure = finish(ax, f"{scan.type} statistic at each time", "time", "statistic", 3)
    strongest = sorted(clusters, key=lambda cluster: -cluster.joint_statistic)[:_MOST_LABELLED]
    peaks = np.array([cluster.positions[cluster.statistics.argmax()] for cluster in strongest], int)
    label_points(ax, peaks, statistics[peaks], map(series.label, peaks))
    return figure


def plot_cluster(
    scan: Scan, series: LabelledSeries, cluster: Cluster, alpha: float, sizes: str, ax: Axes | None
) -> Figure:
    """Set what was observed beside what the strongest time alone would cause, and what masking hides."""
    ax = axes_or_new(ax, (6.5, 3.6))
    around = (cluster.positions[:, None] + np.arange(-_MARGIN, _MARGIN + 1)).ravel()
    around = np.unique(around.clip(0, series.n - 1))
    is_scanned = scan.cluster(cluster.positions).types == cluster.types  # a result's shift is tested apart
    wide = scan.cluster(around[scan.dof[around] > 0]) if is_scanned else cluster
    inside = np.isin(wide.positions, cluster.positions)
    ax.bar(wide.positions[inside], wide.statistics[inside], 0.7, color=SKY, label="observed")
    ax.bar(wide.positions[~inside], wide.statistics[~inside], 0.7, color=MUTED, alpha=0.4)
    strongest = np.sort(cluster.positions[np.argsort(-cluster.statistics)[:2]])
    for position, colour, marker in zip(strongest, (VERMILION, GREEN), "os", strict=True):
        spill, label = wide.spill[np.searchsorted(wide.positions, position)], series.label(position)
        style: dict[str, Any] = {"color": colour, "marker": marker, "markersize": 4.5, "linewidth": 1}
        ax.plot(wide.positions, spill, **style, label=plain(f"caused by {label} alone"))
    if (masked := cluster.masked(alpha, sizes)).any():
        alone = cluster.noncentralities(sizes)[0][masked]
        ax.plot(
            cluster.positions[masked],
            alone,
            "^",
            color=theme_of(ax).ink,
            mfc="none",
            ms=8,
            label="if not masked",
        )
    _draw_level(ax, series.width, alpha)
    label_times(ax, series.index, series.label)
    first, last = (series.label(position) for position in cluster.positions[[0, -1]])
    title = f"{first} to {last}: joint statistic {cluster.joint_statistic:.2f}"
    return finish(ax, title, "time", "statistic or noncentrality", 3)


def plot_sizes(
    scan: Scan,
    series: LabelledSeries,
    alpha: float,
    shown: list[int],
    levels: list[float],
    logged: Bools,
    ax: Axes | None,
    reported: Callable[[Ints, Floats], Floats],
) -> Figure:
    """`reported` puts sizes at some positions in the user's units."""
    ax = axes_or_new(ax, (5.4, 4.4))
    complete = np.flatnonzero(scan.dof == series.width)
    if not len(complete):
        raise InputError("No time has all its variables observed, so there is no region to draw.")
    middle = complete[len(complete) // 2]
    for level, (colour, dash) in zip(levels, cycle([(theme_of(ax).line, "-"), (ORANGE, "--"), (GREEN, ":")])):
        critical = chdtri(series.width, level)
        if series.width == 1:
            outlines = _bounds(scan.blocks, complete, critical, reported)
        else:
            ellipse = _ellipse(np.linalg.inv(scan.blocks[middle]), shown, critical)
            outlines = [reported(np.full(len(ellipse), middle), ellipse)[:, shown]]
        for number, outline in enumerate(outlines):
            label = None if number else f"accepted at level {level:g}"
            ax.plot(*outline.T, dash, color=colour, linewidth=1.3, label=label)
    positions = np.flatnonzero(scan.significant(alpha))
    points = reported(positions, scan.sizes(positions))[:, shown]
    points = np.column_stack([positions, points]) if series.width == 1 else points
    ax.plot(*points.T, **outlier_look(scan.type, ax))
    ax.margins(0.1, 0.12)
    # Logarithms that were asked for are reported as they are.
    in_logarithms = logged & (reported(np.array([middle]), np.ones((1, series.width)))[0] == 1)
    if series.width == 1:
        label_times(ax, series.index, series.label)
        title = "Sizes estimated one time at a time"
        names = ["time", "size" + " in logarithms" * bool(in_logarithms[0])]
    else:
        title = f"Sizes, each alone; regions at {series.label(middle)}"
        names = [f"size in {'log ' * bool(in_logarithms[at])}{series.names[at]}" for at in shown]
    figure, order = finish(ax, title, names[0], names[1], 2), np.argsort(-scan.statistics[positions])
    label_points(ax, points[order, 0], points[order, 1], map(series.label, positions[order[:_MOST_LABELLED]]))
    return figure


def _draw_level(ax: Axes, degrees: int, alpha: float) -> None:
    ax.axhline(chdtri(degrees, alpha), color=MUTED, linestyle="--", linewidth=1, label=f"level {alpha:g}")


def _bounds(
    blocks: Floats, positions: Ints, critical: float, reported: Callable[[Ints, Floats], Floats]
) -> list[Floats]:
    """Return the highest and the lowest size that each time's test accepts, as rows of position and size."""
    reach = np.sqrt(critical / blocks[positions, 0])
    bounds = (np.column_stack([positions, reported(positions, sign * reach)]) for sign in (1, -1))
    return [bound[decimate(bound[:, 1])] for bound in bounds]


def _ellipse(covariance: Floats, shown: list[int], radius_squared: float) -> Floats:
    """Return the outline of x' covariance⁻¹ x ≤ `radius_squared` in two variables, with zeros in the rest."""
    angles = np.linspace(0, 2 * np.pi, 241)
    circle = np.sqrt(radius_squared) * np.column_stack([np.cos(angles), np.sin(angles)])
    outline = np.zeros((len(angles), len(covariance)))
    outline[:, shown] = circle @ np.linalg.cholesky(covariance[np.ix_(shown, shown)]).T
    return outline
