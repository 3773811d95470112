"""The tables of the Fit panel. One with nothing to say takes no room."""

from collections.abc import Sequence

import ipywidgets as w
import numpy as np

from unmask.presentation import p_number, size_text
from unmask_widgets.drawing.series import variable_title
from unmask_widgets.panels.detect_tables import percent_text
from unmask_widgets.parts import controls
from unmask_widgets.parts.prose import Prose, tag, with_minus
from unmask_widgets.parts.table import Table
from unmask_widgets.parts.wording import in_plain_words
from unmask_widgets.state.analysis import Analysis

_TIPS = {
    "Estimate": "With its standard error",
    "Effect": "The size of the departure, on the test's own scale",
    "Finding": "A test warns only if the departure is large enough to matter, too",
}


class _Titled(w.VBox):
    def __init__(self, title: str) -> None:
        self.table = controls.styled(Table(), "whole")
        super().__init__([Prose(tag("h4", title)), self.table])

    def show(
        self, columns: Sequence[str], rows: Sequence[Sequence[str]], numbers: Sequence[str] = ()
    ) -> None:
        self.table.show(columns, rows, words=[name for name in columns if name not in numbers], tips=_TIPS)
        controls.set_visible(self, bool(rows))


class FitTables(w.VBox):
    def __init__(self) -> None:
        self._choices, self._calendar, self._breaks = map(
            _Titled, ("What was chosen", "Calendar effects", "Variance changes")
        )
        self._coefficients, self._checks = _Titled("Coefficients"), _Titled("Checks")
        controls.styled(self._choices.table, "wrapping")
        sides = controls.stack(self._calendar, self._coefficients), controls.stack(self._breaks, self._checks)
        super().__init__([self._choices, controls.columns(*sides)])
        controls.styled(self, "stack")

    def show(self, analysis: Analysis) -> None:
        result, series = analysis.result, analysis.series
        rows = [
            [row.Index.capitalize(), row.choice, in_plain_words(row.reason)]
            for row in result.choices.itertuples()
        ]
        self._choices.show(["Part", "Choice", "Why"], rows)
        effects = result.calendar_effects
        parts = (effects.filter(regex=f"^{name}").to_numpy() for name in ("size", "std_error", "percent"))
        rows = [
            [
                f"{name}{f' in {variable_title(series, at)}' * (series.width > 1)}",
                with_minus(size_text(size, error)),
                percent_text(percent),
            ]
            for name, *columns in zip(effects.index, *parts, strict=True)
            for at, (size, error, percent) in enumerate(zip(*columns, strict=True))
        ]
        self._calendar.show(["Term", "Size", "%"], rows, ["Size", "%"])
        rows = [
            [
                series.label(row["position"]) + f" in {row.get('column')}" * ("column" in row),
                f"{row['ratio']:.2f}",
            ]
            for row in result.variance_changes.to_dict("records")
        ]
        self._breaks.show(["From", "Spread ×"], rows, ["Spread ×"])
        rows = [
            [str(row.Index), with_minus(size_text(row.estimate, row.std_error))]
            for row in result.coefficients.drop(effects.index, errors="ignore").itertuples()
        ]
        self._coefficients.show(["Parameter", "Estimate"], rows, ["Estimate"])
        rows = [
            [
                row.Index.capitalize(),
                "" if np.isnan(row.effect) else with_minus(f"{row.effect:.3g}"),
                p_number(row.p_value),
                "warns" if row.warns else "passes",
            ]
            for row in result.diagnostics.itertuples()
        ]
        self._checks.show(["Test", "Effect", "p-value", "Finding"], rows, ["Effect", "p-value"])
