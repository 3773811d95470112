"""Many series at a glance: a map of their outliers against time, and a sparkline of each."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from unmask import presentation
from unmask.presentation import Observations
from unmask_widgets.drawing.readings import read_times
from unmask_widgets.drawing.sheet import PIXELS_A_LETTER, Look, Sheet
from unmask_widgets.drawing.time_axis import Window, lay_times
from unmask_widgets.state.ranking import Ranking

_MAP_HEIGHT, _NAMED_ROW = 190, 14  # pixels
_MOST_NAMED = 4
_SPARK_WIDTH, _SPARK_HEIGHT, _SPARK_DOT = 150, 24, 2.5


def draw_map(sheet: Sheet, ranking: Ranking, names: Sequence[str], window: Window) -> None:
    """A row for each series, as far down the list as there are outliers."""
    count = int(ranking.flags["row"].to_numpy().max(initial=0)) + 1
    flags = ranking.flags[window.holds(ranking.flags["x"])]
    row_height = min(_MAP_HEIGHT / count, 1.5 * _NAMED_ROW)
    if named := row_height >= _NAMED_ROW:
        labels = [sheet.fitted(names[number], 150) for number in ranking.numbers[:count]]
        sheet.left = max(sheet.left, 16 + PIXELS_A_LETTER * max(map(len, labels), default=0))
    above, axes = sheet.rows([48, max(round(count * row_height), 2 * _NAMED_ROW)])
    x, rows, types = flags["x"].to_numpy(int), flags["row"].to_numpy(int), flags["type"].to_numpy()
    flagged = np.bincount(np.unique(x * count + rows) // count, minlength=ranking.axis.n).astype(float)
    sheet.title(above, "series with an outlier at each time")
    sheet.stems(above, *window.line(flagged, sheet), window.span)
    above.set_ylim(0, 1.1 * max(flagged.max(), 1))
    above.yaxis.set_major_locator(MaxNLocator(2, integer=True))
    sheet.title(axes, "outliers, by rank in the list")
    size = float(np.clip(row_height + 2, 2.5, 7))
    kinds = sorted(set(types))
    for kind in kinds:
        look: Look = sheet.marker(kind) | {"markersize": size, "markeredgewidth": 0, "clip_on": False}
        axes.plot(x[types == kind], rows[types == kind] + 1, **look)
    sheet.legend(axes, sheet.type_keys(kinds))
    axes.set_ylim(count + 0.5, 0.5)
    if named:
        axes.set_yticks(np.arange(len(labels)) + 1, labels)
    lay_times(sheet, [above, axes], ranking.axis, window)

    numbers, strongest = flags["number"].tolist(), _strongest_at_each_time(flags)
    notes = {
        at: ", ".join(names[number] for number in owners) + ", …" * bool(flagged[at] > len(owners))
        for at, owners in strongest.items()
    }
    read_times(sheet, ranking.axis, window, [("series flagged", flagged)], notes, flagged)
    if row_height >= 1:  # Thinner rows cannot be pointed at.
        marks = zip(x.tolist(), rows.tolist(), types, numbers, strict=True)
        sheet.hover["points"] = [
            [1, at, row + 1, names[number], f"{kind} at {ranking.axis.label(at)}", number]
            for at, row, kind, number in marks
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
