"""Several engines' answers over time, their convergence, and their record in a study."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
import pandas as pd

import unmask
from unmask import presentation
from unmask.presentation import Observations
from unmask_widgets.drawing.readings import read_times
from unmask_widgets.drawing.series import mark_outliers
from unmask_widgets.drawing.sheet import PIXELS_A_LETTER, Sheet
from unmask_widgets.drawing.time_axis import Window, lay_times

_DASHES = ("-", "--", "-.", ":")


def draw_answers(
    sheet: Sheet, outliers: Mapping[str, pd.DataFrame], series: Observations, window: Window
) -> None:
    sheet.left = 22 + PIXELS_A_LETTER * max(map(len, outliers))
    (axes,) = sheet.rows([max(22 * len(outliers), 40)])
    sheet.title(axes, "what each engine flags")
    for row, found in enumerate(outliers.values()):
        mark_outliers(sheet, axes, found, np.full(len(found), row))
    axes.set_yticks(range(len(outliers)), list(outliers))
    axes.set_ylim(len(outliers) - 0.5, -0.5)
    types = dict.fromkeys(name for found in outliers.values() for name in found["type"])
    sheet.legend(axes, sheet.type_keys(types))
    lay_times(sheet, [axes], series, window)
    notes: dict[int, list[str]] = {}
    for engine, found in outliers.items():
        for flag in found.itertuples():
            notes.setdefault(flag.position, []).append(f"{engine}: {flag.type}")
    read_times(sheet, series, window, [], {position: "\n".join(lines) for position, lines in notes.items()})


def draw_traces(sheet: Sheet, results: Mapping[str, unmask.Result], optimum: float | None) -> None:
    axes = sheet.single("Convergence", "evaluations of the objective", "best so far", height=150)
    traced = {name: result.details for name, result in results.items() if "trace" in result.details}
    colours = cycle([sheet.colours.line, *presentation.PALETTE[1:5]])
    for (name, details), colour, dash in zip(traced.items(), colours, cycle(_DASHES)):
        counts = np.maximum(details.get("evaluations", np.arange(len(details["trace"]))), 1)
        axes.plot(
            counts, details["trace"], dash, color=colour, linewidth=1.5, drawstyle="steps-post", label=name
        )
    if optimum is not None:
        axes.axhline(optimum, color=sheet.colours.ink, linewidth=0.8, label="certified optimum", zorder=1)
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.minorticks_off()
    sheet.legend_below(axes)
