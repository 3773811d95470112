"""The pictures of a result: the series with its outliers, and its residuals."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from functools import cached_property
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from unmask._typing import Floats
from unmask._wording import significant
from unmask.errors import InputError
from unmask.problem.types import TYPES
from unmask.reports import marks
from unmask.reports.axes import Window, keys_of, label_points, time_coordinates
from unmask.reports.style import (
    INK,
    ORANGE,
    PALETTE,
    Look,
    PrivateFigure,
    new_figure,
    plain,
    shortened,
    theme_of,
)
from unmask.reports.summary import MANY_VARIABLES, types_by_threshold
from unmask.results.findings import Findings, HoldsFindings, findings_of

_MOST_LABELS, _MOST_SHADES, _MOST_MAPPED = 14, 200, 64
_LONGEST_NAME = 180  # pixels
_DASHES = ((4, 3), (1, 2), (6, 2, 1, 2), (10, 3))
_LEGEND: Look = {"loc": "outside upper center", "frameon": False, "fontsize": 8.5, "labelcolor": INK}


def variable_title(names: Sequence[Hashable], column: int) -> str:
    name = names[column]
    if name is None or (isinstance(name, int) and name == column):
        return "series" if len(names) == 1 else f"variable {column}"
    return str(name)


class ResultPlots:
    """The parts of a result's picture. Each draws what lies in a window on the axes that it is given."""

    def __init__(self, source: Findings | HoldsFindings) -> None:
        self._findings = findings = source if isinstance(source, Findings) else findings_of(source)
        self._series, self._outliers = findings.series, findings.outliers
        columns = {name: column for column, name in enumerate(self._series.names)}
        rows = zip(*(self._outliers[name] for name in ("position", "type", "variables")), strict=True)
        flags = [(at, kind, columns[name]) for at, kind, names in rows for name in names or columns]
        table = pd.DataFrame(flags, columns=["position", "type", "column"])
        self.flags = table.astype({"position": int, "column": int})
        """A row for each outlier and each variable that it touched."""
        counts = Counter(self.flags["column"].tolist())
        self._touched = sorted(counts, key=lambda column: (-counts[column], column))
        self.mapped = sorted(self._touched[:_MOST_MAPPED])
        """The columns that have a row in the map."""
        self.statistics = np.fmax.reduce(findings.statistics.to_numpy(), axis=1)
        """At each time, that of its outlier, or else the highest of any type."""
        self.statistics[self._outliers["position"]] = self._outliers["statistic"]
        self.chances = (
            findings.probabilities.to_numpy().sum(axis=1).clip(max=1.0) if findings.has_chances else None
        )
        """At each time, that of an outlier of any type starting there. Early saved results have none."""

    def columns(self, most: int, position: int | None = None) -> list[int]:
        """Return those that the outlier at this position touched, and then those that most outliers did."""
        here = self.flags["column"][self.flags["position"] == position]
        return sorted(list(dict.fromkeys([*here, *self._touched, *range(self._series.width)]))[:most])

    def draw_series(self, ax: Axes, column: int, window: Window) -> None:
        observed = self._series.values[:, column]
        if len(self._outliers):
            marks.draw_line(ax, observed, window, color=theme_of(ax).muted, linewidth=0.9, label="observed")
        label = "cleaned" if len(self._outliers) else "observed"
        marks.draw_line(ax, self._findings.cleaned[:, column], window, label=label)
        self.mark_outliers(ax, column, window)
        self._mark_variance_changes(ax, column, window)
        self._shade_episodes(ax, window)
        ax.set_ymargin(0.1)

    def mark_outliers(self, ax: Axes, column: int, window: Window) -> None:
        own = self.flags[self.flags["column"] == column]
        marks.mark_outliers(ax, own, self._series.values[own["position"], column], window)

    def draw_map(self, ax: Axes, window: Window) -> str:
        """Mark each outlier against time and its variables. Return a title."""
        flags = self.flags[self.flags["column"].isin(self.mapped)]
        flags = flags.assign(row=np.searchsorted(self.mapped, flags["column"]))
        marks.draw_map(ax, flags, len(self.mapped), list(map(self.short_title, self.mapped)), window)
        shown = f"; these are the {len(self.mapped)} with most" * (len(self.mapped) < len(self._touched))
        return f"{len(self._touched)} of {self._series.width} variables have outliers{shown}"

    def short_title(self, column: int) -> str:
        return shortened(variable_title(self._series.names, column), _LONGEST_NAME)

    def draw_chances(self, ax: Axes, window: Window, rejected: Sequence[int] = ()) -> None:
        """Draw the chance that an outlier starts at each time, and mark the chance of one within a step."""
        assert self.chances is not None
        kept = window.thinned(self.chances)
        kept = kept[self.chances[kept] > 0.005]
        marks.draw_stems(ax, window.at(kept), self.chances[kept], window.span, color=theme_of(ax).muted)
        ax.set(ylim=(-0.06, 1.38), yticks=[0, 0.5, 1])
        self._mark_findings(ax, "probability", self.chances, window, rejected)

    def draw_statistics(self, ax: Axes, window: Window, rejected: Sequence[int] = ()) -> None:
        findings, theme = self._findings, theme_of(ax)
        costs, groups = sorted(findings.thresholds.values()), types_by_threshold(findings)
        marks.draw_line(ax, self.statistics, window, color=theme.muted, linewidth=0.7, marker="")
        for (cost, names), dashes in zip(groups.items(), cycle(_DASHES), strict=False):
            label = "threshold" if len(groups) == 1 else f"threshold for {', '.join(names)}"
            ax.axhline(cost, color=theme.ink, linestyle=(0, dashes), linewidth=0.9, label=label)
        if by_support := findings.search.get("by_support"):
            guide: Look = {"color": theme.muted, "linestyle": (0, _DASHES[2]), "linewidth": 0.9}
            ax.axhline(by_support[0] * costs[0], **guide, label="threshold in one variable")
        # Linear up to the threshold, where the decision is made, and logarithmic above it.
        limit = costs[-1] or 1.0
        top = max(np.fmax.reduce(self.statistics, initial=0.0), limit) / limit
        decades = np.log10(top)
        ax.set_yscale("symlog", linthresh=limit, linscale=max(decades, 0.6))
        ax.set_ylim(0, limit * top * 10 ** (0.7 * max(decades, 0.45)))
        ticks = [0, limit, *[float(f"{top * limit:.1g}")] * bool(top > 2.5)]
        ax.set_yticks(ticks, [significant(tick) if tick < 1e6 else f"{tick:.3g}" for tick in ticks])
        ax.minorticks_off()
        self._mark_findings(ax, "statistic", self.statistics, window, rejected)

    def _mark_findings(
        self, ax: Axes, measure: str, values: Floats, window: Window, rejected: Sequence[int]
    ) -> None:
        misses, kept = self._findings.near_misses, self._findings.kept
        marks.mark_outliers(ax, self._outliers, self._outliers[measure], window)
        for rows, label, marker in ((misses, "near miss", "o"), (kept, "kept", "+")):
            marks.mark_times(
                ax, rows["position"].to_numpy(), rows[measure], window, label, marker=marker, ms=6
            )
        times = np.array(rejected, int)
        marks.mark_times(ax, times, np.nan_to_num(values[times]), window, "rejected", marker="x")
        self._shade_episodes(ax, window)
        strongest = window.rows(self._outliers).nlargest(_MOST_LABELS, "statistic")
        positions = strongest["position"].to_numpy()
        # A zone's offset would take the room of two more labels.
        texts = (re.sub(r"(?<=:\d\d)[+-]\d\d:\d\d$", "", self._series.label(at)) for at in positions)
        heights = strongest[measure] if measure == "statistic" else np.ones(len(positions))
        label_points(ax, window.at(positions), heights, texts)

    @cached_property
    def _spans(self) -> Any:
        """The first and the last position of each episode that lasts."""
        spans = self._outliers.groupby("episode")["position"].agg(["min", "max"])
        spans["max"] = np.maximum(spans["max"], spans["min"] + self._findings.episodes["length"] - 1)
        spans = spans[spans["max"] > spans["min"]]
        return spans.loc[(spans["max"] - spans["min"]).nlargest(_MOST_SHADES).index].to_numpy(int)

    def _shade_episodes(self, ax: Axes, window: Window) -> None:
        for start, end in self._spans:
            if start <= window.last and end >= window.first:
                ax.axvspan(window.at(start), window.at(end), color=ORANGE, alpha=0.13, linewidth=0, zorder=0)

    def _mark_variance_changes(self, ax: Axes, column: int, window: Window) -> None:
        breaks, ink = window.rows(self._findings.variance_changes), theme_of(ax).ink
        breaks = breaks[breaks["column"] == str(self._series.names[column])] if "column" in breaks else breaks
        note: Look = {"xycoords": ("data", "axes fraction"), "textcoords": "offset points", "fontsize": 7.5}
        for position, ratio in zip(breaks["position"], breaks["ratio"], strict=True):
            ax.axvline(window.at(position), color=ink, linestyle=":", linewidth=0.9, label="variance change")
            if len(breaks) <= _MOST_LABELS // 2:
                ax.annotate(
                    f"× {significant(ratio, 2)}",
                    (window.at(position), 1),
                    (3, -2),
                    va="top",
                    color=ink,
                    **note,
                )


def plot_result(findings: Findings, variables: Any = None, statistics: bool = False) -> PrivateFigure:
    series, plots = findings.series, ResultPlots(findings)
    has_map = variables is None and series.width > MANY_VARIABLES and bool(plots.mapped)
    most = MANY_VARIABLES // 2 if has_map else MANY_VARIABLES
    columns = plots.columns(most) if variables is None else _named_columns(series.names, variables)
    heights = [2.6 if len(columns) == 1 else 1.8] * len(columns) + [1.4]
    heights = [0.4 + 0.135 * len(plots.mapped)] * has_map + heights
    figure, grid = new_figure(
        len(heights), size=(9.0, 0.8 + sum(heights)), sharex=True, height_ratios=heights
    )
    *panels, last = grid[int(has_map) :, 0]
    window = time_coordinates(last, series.index, series.label)
    for ax in grid[:, 0]:
        ax.set_xmargin(0.015)
    for ax, column in zip(panels, columns, strict=True):
        plots.draw_series(ax, column, window)
        ax.set_ylabel(plain(plots.short_title(column)))
    if has_map:
        grid[0, 0].set_title(plots.draw_map(grid[0, 0], window), fontsize=8.5, loc="left")
        grid[0, 0].tick_params(labelbottom=True)
    as_chances = findings.has_chances and not statistics
    (plots.draw_chances if as_chances else plots.draw_statistics)(last, window)
    last.set_ylabel("chance" if as_chances else "statistic")

    keys = keys_of([*panels, last])
    labels = [TYPES[label].title if label in TYPES else label for label in keys]
    across = len(keys) if len(keys) <= 6 else -(-len(keys) // 2)
    spacing: Look = {"columnspacing": 1.3, "handlelength": 1.5, "handletextpad": 0.5}
    figure.legend(keys.values(), labels, ncols=across, **_LEGEND, **spacing)
    if variables is None and len(columns) < series.width:
        figure.supxlabel(
            f"{len(columns)} of {series.width} variables; choose with plot(variables=...)", fontsize=8.5
        )
    figure.align_ylabels([*panels, last])
    return figure


def plot_residuals(findings: Findings) -> PrivateFigure:
    """Draw the standardised residuals over time, their autocorrelations, and their normal quantiles."""
    series, residuals = findings.series, findings.residuals[:, :MANY_VARIABLES]
    figure, grid = new_figure(1, 3, size=(9.0, 2.7), width_ratios=[1.6, 1.1, 1])
    over_time, correlations, quantiles = grid[0]
    window, count = time_coordinates(over_time, series.index, series.label), residuals.shape[1]
    for column, (values, colour) in enumerate(zip(residuals.T, PALETTE, strict=False)):
        label = plain(shortened(variable_title(series.names, column), _LONGEST_NAME))
        marks.draw_line(over_time, values, window, color=colour, linewidth=0.7, label=label)
        marks.draw_correlations(
            correlations, values, series.period, 0.6 * column / count, color=colour, linewidth=1.5
        )
        marks.draw_quantiles(quantiles, values, color=colour)
    for ax, name in zip(grid[0], ("standardised residual", "autocorrelation", "residual"), strict=True):
        ax.set_ylabel(name)
    if series.width > 1:
        figure.legend(handles=over_time.lines, ncols=count, **_LEGEND)
    return figure


def _named_columns(names: tuple[Hashable, ...], variables: Any) -> list[int]:
    several = isinstance(variables, list | np.ndarray | pd.Index) or (
        isinstance(variables, tuple) and variables not in names
    )
    asked = list(variables) if several else [variables]
    if not asked or any(name not in names for name in asked):
        raise InputError(f"variables must be among {list(names)}, not {variables!r}.")
    return [names.index(name) for name in asked]
