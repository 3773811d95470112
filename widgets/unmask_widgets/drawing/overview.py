"""Many series, or many engines, at a glance: maps of their outliers against time, and sparklines."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

import unmask
from unmask import presentation
from unmask.presentation import PALETTE, Observations
from unmask.reports import marks
from unmask.reports.axes import Window
from unmask.reports.style import shortened
from unmask_widgets.drawing.readings import read_times
from unmask_widgets.drawing.sheet import NAMED_ROW, Sheet
from unmask_widgets.state.ranking import Ranking

_MAP_HEIGHT = 190  # pixels
_MOST_NAMED = 4
_SPARK_WIDTH, _SPARK_HEIGHT, _SPARK_DOT = 150, 24, 2.5


def draw_answers(
    sheet: Sheet, results: Mapping[str, unmask.Result], series: Observations, window: Window
) -> None:
    engines, notes = list(results), dict[int, str]()
    sheet.make_room_for(engines)
    (axes,), window = sheet.timeline([max(22 * len(engines), 40)], series, window)
    sheet.title(axes, "what each engine flags")
    flags = pd.concat(each.outliers.assign(row=row) for row, each in enumerate(results.values()))
    marks.draw_map(axes, flags, len(engines), engines, window)
    sheet.legend(axes)
    for flag in flags.itertuples():
        notes[flag.position] = f"{notes.get(flag.position, '')}\n{engines[flag.row]}: {flag.type}".strip()
    read_times(sheet, series, window, [], notes)


def draw_traces(sheet: Sheet, results: Mapping[str, unmask.Result], optimum: float | None) -> None:
    axes = sheet.single(150)
    sheet.title(axes, "Convergence")
    axes.set(xlabel="evaluations of the objective", ylabel="best so far")
    traced = {name: result.details for name, result in results.items() if "trace" in result.details}
    colours = cycle([sheet.theme.line, *PALETTE[1:5]])
    for (name, details), colour, dash in zip(traced.items(), colours, cycle(("-", "--", "-.", ":"))):
        counts = np.maximum(details.get("evaluations", np.arange(len(details["trace"]))), 1)
        axes.plot(
            counts, details["trace"], dash, color=colour, linewidth=1.5, drawstyle="steps-post", label=name
        )
    if optimum is not None:
        axes.axhline(optimum, color=sheet.theme.ink, linewidth=0.8, label="certified optimum", zorder=1)
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.minorticks_off()
    sheet.legend(axes)


def draw_map(sheet: Sheet, ranking: Ranking, names: Sequence[str], window: Window) -> None:
    """A row for each series, as far down the list as there are outliers."""
    count = int(ranking.flags["row"].to_numpy().max(initial=0)) + 1
    flags = ranking.flags[window.holds(ranking.flags["x"])]
    row_height, labels = min(_MAP_HEIGHT / count, 1.5 * NAMED_ROW), []
    if row_height >= NAMED_ROW:
        sheet.make_room_for(labels := [shortened(names[number], 150) for number in ranking.numbers[:count]])
    heights = [48, max(round(count * row_height), 2 * NAMED_ROW)]
    (above, axes), window = sheet.timeline(heights, ranking.axis, window)
    x, rows, types = flags["x"].to_numpy(int), flags["row"].to_numpy(int), flags["type"].to_numpy()
    flagged = np.bincount(np.unique(x * count + rows) // count, minlength=ranking.axis.n).astype(float)
    sheet.title(above, "series with an outlier at each time")
    marks.draw_stems(above, kept := window.thinned(flagged), flagged[kept], window.span)
    above.set_ylim(0, 1.1 * max(flagged.max(), 1))
    above.yaxis.set_major_locator(MaxNLocator(2, integer=True))
    sheet.title(axes, "outliers, by rank in the list")
    marks.draw_map(axes, flags.assign(position=x), count, labels, window)
    sheet.legend(axes)

    numbers, strongest = flags["number"].tolist(), _strongest_at_each_time(flags)
    notes = {
        at: ", ".join(names[number] for number in owners) + ", …" * bool(flagged[at] > len(owners))
        for at, owners in strongest.items()
    }
    read_times(sheet, ranking.axis, window, [("series flagged", flagged)], notes, flagged)
    if row_height >= 1:  # Thinner rows cannot be pointed at.
        points = zip(x.tolist(), rows.tolist(), types, numbers, strict=True)
        sheet.hover["points"] = [
            [1, at, row + 1, names[number], f"{kind} at {ranking.axis.label(at)}", number]
            for at, row, kind, number in points
        ]


def _strongest_at_each_time(flags: pd.DataFrame) -> dict[int, list[int]]:
    top = flags[::-1].drop_duplicates(["x", "number"]).groupby("x").head(_MOST_NAMED)
    owners: dict[int, list[int]] = {}
    for at, number in zip(top["x"].tolist(), top["number"].tolist(), strict=True):
        owners.setdefault(at, []).append(number)
    return owners


def sparkline(series: Observations | None, positions: Sequence[int], types: Sequence[str]) -> dict[str, Any]:
    """Return a table's cell: the first variable, with a dot for each outlier."""
    cell: dict[str, Any] = {"width": _SPARK_WIDTH, "height": _SPARK_HEIGHT, "shapes": []}
    if series is None:
        return cell
    values, margin = series.values[:, 0], _SPARK_DOT + 0.5
    kept = presentation.decimate(values, _SPARK_WIDTH)
    low, high = np.nanmin(values[kept]), np.nanmax(values[kept])

    def place(at: np.ndarray) -> list[list[float]]:
        across = margin + at * (_SPARK_WIDTH - 2 * margin) / max(series.n - 1, 1)
        share = (high - values[at]) / (high - low) if high > low else 0.5 + 0 * values[at]
        down = margin + share * (_SPARK_HEIGHT - 2 * margin)
        return np.column_stack([across, down]).round(1).tolist()

    seen = np.isfinite(values[kept])
    moves = np.where(np.pad(seen, (1, 0))[:-1][seen], "L", "M")
    path = "".join(f"{move}{x},{y}" for move, (x, y) in zip(moves, place(kept[seen]), strict=True))
    cell["shapes"].append(
        ["path", {"d": path, "fill": "none", "stroke": presentation.MUTED, "stroke-width": 0.9}]
    )
    for (x, y), kind in zip(place(np.array(positions, int)), types, strict=True):
        colour = presentation.type_style(kind)["color"]
        fill = "currentColor" if colour == presentation.INK else colour
        cell["shapes"].append(
            ["circle", {"cx": x, "cy": y if np.isfinite(y) else margin, "r": _SPARK_DOT, "fill": fill}]
        )
    return cell
