"""The tables of the Fit panel. One with nothing to say takes no room."""

from collections.abc import Sequence

import ipywidgets as w
import numpy as np

from unmask.presentation import p_number, size_text
from unmask_widgets.parts import controls
from unmask_widgets.parts.prose import Prose, tag, with_minus
from unmask_widgets.parts.table import Table
from unmask_widgets.state.analysis import Analysis

_TIPS = {
    "Estimate": "With its standard error",
    "Effect": "The size of the departure, on the test's own scale",
    "Finding": "A test warns only if the departure is large enough to matter, too",
}


class _Titled(w.VBox):
    def __init__(self, title: str) -> None:
        self._table = controls.styled(Table(), "whole")
        super().__init__([Prose(tag("h4", title)), self._table])

    def show(
        self, columns: Sequence[str], rows: Sequence[Sequence[str]], numbers: Sequence[str] = ()
    ) -> None:
        self._table.show(columns, rows, words=[name for name in columns if name not in numbers], tips=_TIPS)
        controls.set_visible(self, bool(rows))


class FitTables(w.VBox):
    def __init__(self) -> None:
        self._coefficients, self._checks = _Titled("Coefficients"), _Titled("Checks")
        super().__init__([controls.columns(self._coefficients, self._checks)])
        controls.styled(self, "stack")

    def show(self, analysis: Analysis) -> None:
        result = analysis.result
        rows = [
            [str(row.Index), with_minus(size_text(row.estimate, row.std_error))]
            for row in result.coefficients.itertuples()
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
