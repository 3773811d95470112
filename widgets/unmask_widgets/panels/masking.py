"""The Masking report panel."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import ipywidgets as w
import numpy as np
import pandas as pd

import unmask
from unmask.identifiability import MaskingReport
from unmask.presentation import counted
from unmask_widgets.drawing.detectability import draw_scan
from unmask_widgets.drawing.sheet import Sheet
from unmask_widgets.panels.base import QuestionPanel
from unmask_widgets.panels.variable_pair import VariablePair
from unmask_widgets.panels.zoom import Zoom
from unmask_widgets.parts import controls
from unmask_widgets.parts.actions import Complaint
from unmask_widgets.parts.canvas import Canvas
from unmask_widgets.parts.exports import Download
from unmask_widgets.parts.prose import Prose, advice, hint
from unmask_widgets.parts.settings_form import parse_number
from unmask_widgets.parts.table import Table
from unmask_widgets.state.analysis import Analysis
from unmask_widgets.state.code import Expression, assignment

_FIGURE_SPACE = "\u2007"  # As wide as a digit, so that decimal points line up whatever the stars.
_VERDICTS = {
    "t1_swamps_t2": ("delta_t2_from_t1",),
    "t2_swamps_t1": ("delta_t1_from_t2",),
    "t1_masked": ("delta1_alone", "delta1_in_cluster"),
    "t2_masked": ("delta2_alone", "delta2_in_cluster"),
}
_EXPORTS = (
    ("CSV", "csv", "to_csv", "The table, with every digit"),
    ("LaTeX", "tex", "to_latex", "The tables; they need booktabs"),
    ("Word", "docx", "to_docx", "The tables and their readings"),
    ("Excel", "xlsx", "to_xlsx", "The tables, with every digit"),
    ("Markdown", "md", "to_markdown", "The tables and their readings"),
    ("HTML", "html", "to_html", "The tables and their readings"),
)
_TIPS = {
    "t1 alone": "The statistic of t1, tested alone",
    "t2 alone": "The statistic of t2, tested alone",
    "Jointly": "The statistic of the whole cluster",
    "t1 swamps t2": "An outlier at t1 alone would make a clean t2 look anomalous",
    "t2 swamps t1": "An outlier at t2 alone would make a clean t1 look anomalous",
    "t1 masked": "t1 would be significant alone, and is not beside its neighbours",
    "t2 masked": "t2 would be significant alone, and is not beside its neighbours",
}


@dataclass(frozen=True, eq=False)
class _Answer:
    analysis: Analysis
    of_result: bool
    keywords: dict[str, Any]
    report: MaskingReport
    rows: pd.DataFrame


class MaskingPanel(QuestionPanel[_Answer]):
    """Which neighbouring times swamp or mask each other, for the result's outliers or any pairs.

    Parameters
    ----------
    data, synchronous, **options
        As for `explore`.

    Examples
    --------
    >>> import unmask
    >>> panel = MaskingPanel(unmask.datasets.gas_furnace(), model=unmask.VAR(6))
    >>> panel.pairs = [(42, 43), (264, 265)]
    >>> panel.report.clusters
    [(42, 43), (264, 265)]
    >>> panel.close()
    """

    title = "Masking report"
    _purpose = "See which neighbouring times swamp or mask each other."
    _stage, _no_answer = "Testing each time", "There is no report yet."

    def _build(self) -> Sequence[w.Widget]:
        tip = "The result's parameters, which its outliers no longer bias, or a plain fit to the data"
        bases = [("From the result", True), ("Plain fit", False)]
        self._basis = controls.field(w.Dropdown, "Parameters", tip, 136, options=bases)
        tip = "Times with commas, and semicolons between pairs. A lone time takes its worse neighbour"
        self._pairs = controls.field(w.Text, "Pairs", tip, 110, placeholder="automatic")
        self._pairs.layout.flex = "1 1 110px"
        self._type = controls.field(
            w.Dropdown, "Type", "The type tested. As found: AO, but each outlier as its own", 96
        )
        self._alpha = controls.level(
            "Judged at", "The level at which swamping and masking are judged", 0.01, 78
        )
        tip = "A statistic earns a star for each of these levels"
        self._stars = controls.field(w.Text, "Stars at", tip, 96, value="0.05, 0.01")
        tip = "The levels of the tests whose regions are drawn"
        self._region_levels = controls.field(w.Text, "Regions at", tip, 96, value="0.1, 0.001")
        tip = "Sizes estimated one time at a time are themselves shrunk by masking"
        sizes = [("Joint", "joint"), ("One by one", "single")]
        self._sizes = controls.field(w.Dropdown, "Sizes", tip, 108, options=sizes)
        tip = "Show beside each yes and no the noncentrality that decides it"
        self._figures = controls.field(
            w.Dropdown, "Verdicts", tip, 116, options=[("Yes or no", False), ("With figures", True)]
        )
        self._regional = self._actions.group(Complaint())
        self._variables = VariablePair(self._regional, self._draw_sizes)
        self._caption, self._reading, self._table = Prose(), Prose(), Table()
        self._scan = Canvas("statistics", "The statistic of each time. Click one to examine it")
        self._cluster = Canvas("cluster", "The statistics around the selected row")
        self._regions = Canvas("regions", "The suspects' sizes, and the regions that the tests accept")
        self._region_box, fault = w.VBox([self._regions]), self._regional.complaint
        fault.on_error = lambda: controls.mark(self._region_box, "outdated", fault.error is not None)
        self._complaints.append(fault)

        self._zoom = Zoom(self._actions, self._scan, lambda: self._workspace.selected, self._draw_scan)

        asked = (self._basis, self._pairs, self._type, self._alpha, self._stars, self._sizes, self._figures)
        self._actions.on(self._ask, *asked)
        self._regional.on(self._draw_sizes, self._region_levels)
        self._table.listen("pick", self._actions.wrap(self._pick))
        self._scan.listen("click", self._actions.wrap(self._click))
        self._controls = controls.row(*asked)
        body = controls.stack(
            controls.bar(controls.styled(Prose(advice("Click a time to examine it.")), "grow"), self._zoom),
            self._scan,
            self._table,
            self._caption,
            controls.styled(self._reading, "card"),
            controls.columns(
                self._cluster,
                controls.stack(
                    self._region_box,
                    controls.row(self._region_levels, self._variables),
                    self._regional.complaint.message,
                ),
            ),
        )
        self._answer_parts = [body]
        return [self._controls, self._runner.progress, self._messages, body]

    @property
    def report(self) -> MaskingReport | None:
        """The `MaskingReport` that is shown, or None."""
        return None if (answer := self._awaited()) is None else answer.report

    @property
    def pairs(self) -> list[tuple] | None:
        """The clusters of times that were asked for, or None for the automatic ones. It can be set."""
        self.wait()
        return self._read_pairs(self._analysis())

    @pairs.setter
    def pairs(self, pairs: Sequence[Sequence[Any]] | None) -> None:
        self.wait()
        series = self._analysis().series
        self._write_pairs([[series.position(time) for time in times] for times in pairs or ()])

    def _follow(self) -> None:
        previous = self._rebase(analysis := self._workspace.analysis, self._controls)
        if analysis is not None and analysis is not previous:
            if previous is not None and previous.series.names != analysis.series.names:
                self._present(None)  # Its pictures could not be redrawn for the new variables.
            with self._actions.muted():
                if previous is None or previous.recipe.source.title != analysis.recipe.source.title:
                    self._pairs.value = ""
                types = analysis.result.model.supported_types
                options = [("As found", ""), *((name, name) for name in types)]
                controls.offer(self._type, options, self._type.value)
                self._variables.offer(analysis.series)
            self._ask()
        elif (row := self._row_of(self._workspace.selected)) not in (None, self._table.selected):
            self._pick(row)

    def _read_pairs(self, analysis: Analysis) -> list[tuple] | None:
        series, groups = analysis.series, [group for group in self._pairs.value.split(";") if group.strip()]
        times = [[text.strip() for text in group.split(",") if text.strip()] for group in groups]
        return [tuple(series.time(series.position(text)) for text in group) for group in times] or None

    def _write_pairs(self, clusters: list[list[int]]) -> None:
        label = self._analysis().series.label
        self._pairs.value = "; ".join(", ".join(map(label, positions)) for positions in clusters)

    def _question(self) -> Callable[[], _Answer]:
        analysis, of_result = self._analysis(), self._basis.value
        keywords: dict[str, Any] = {
            "pairs": self._read_pairs(analysis),
            "alpha": parse_number("The level", self._alpha.value),
            "levels": _levels(self._stars),
            "sizes": self._sizes.value,
            "type": self._type.value or None,
        }

        def work() -> _Answer:
            result = analysis.result
            if of_result:
                report = unmask.masking_report(result, **keywords)
            else:
                exog = result.settings["exog"]
                report = unmask.masking_report(result.data, result.model, exog=exog, **keywords)
            return _Answer(analysis, of_result, keywords, report, report.to_frame())

        return work

    def _show_answer(self, answer: _Answer) -> None:
        series, report = answer.analysis.series, answer.report
        digits = max((len(f"{statistic:.2f}") for statistic in answer.rows["u_joint"]), default=0)

        def starred(statistic: float, p_value: float) -> str:
            stars = sum(p_value < level for level in report.levels)
            return f"{statistic:{_FIGURE_SPACE}>{digits}.2f}{'*' * stars}"

        def verdict(row: dict[str, Any], name: str) -> str:
            figures = " → ".join(f"{row[column]:.1f}" for column in _VERDICTS[name])
            return ("yes" if row[name] else "–") + f" ({figures})" * self._figures.value

        rows = [
            [
                *(series.label(series.position(row[name])) for name in ("t1", "t2")),
                *(starred(row[f"u{end}"], row[f"p{end}"]) for end in ("1", "2", "_joint")),
                *(verdict(row, name) for name in _VERDICTS),
            ]
            for row in answer.rows.to_dict("records")
        ]
        empty = "Nothing to examine. Click a time in the picture, or name some pairs."
        self._table.show(["t1", "t2", *_TIPS], rows, words=["t1", "t2", *_TIPS], tips=_TIPS, empty=empty)
        stars = ", ".join(f"{'*' * count} at {level:g}" for count, level in enumerate(report.levels, 1))
        self._caption.show(hint(f"{report.description}. Significant: {stars}, each time taken as known."))
        self._say(_finding(answer.rows))
        self._zoom.fit(series.n)
        self._draw_scan()
        self._pick(self._row_of(self._workspace.selected) or 0)
        self._regional.wrap(self._draw_sizes, control=self._region_levels)()

    def _draw_scan(self) -> None:
        answer = self._shown()
        self._scan.show(draw_scan, answer.report, answer.analysis.series, self._zoom.window)

    def _row_of(self, position: int | None) -> int | None:
        """Return a row that has this time, the selected one if it does."""
        if self._answer is None or position is None:
            return None
        table, time = self._answer.rows, self._analysis().series.time(position)
        rows = np.flatnonzero((table["t1"] == time) | (table["t2"] == time)).tolist()
        return self._table.selected if self._table.selected in rows else min(rows, default=None)

    def _pick(self, row: int) -> None:
        answer, self._table.selected = self._shown(), row
        if answer.rows.empty:
            self._reading.show()
            self._cluster.clear()
        else:
            self._reading.show(answer.rows["reading"].iloc[row])
            self._cluster.show(Sheet.borrow, partial(answer.report.plot, row))

    def _click(self, x: float, **_: float) -> None:
        """Select the row of the time under the pointer, adding one if it has none."""
        series = self._analysis().series
        position = self._zoom.nearest(x)
        self._workspace.select(position)
        if self._row_of(position) is None:
            clusters = [[series.position(time) for time in times] for times in self._shown().report.clusters]
            self._write_pairs(sorted([*clusters, [position]]))

    def _draw_sizes(self) -> None:
        keywords = {"levels": _levels(self._region_levels), **self._variables.keywords()}
        self._regions.show(Sheet.borrow, partial(self._shown().report.plot_sizes, **keywords))

    def _statements(self) -> list[str]:
        answer = self._shown()
        keywords = {name: value for name, value in answer.keywords.items() if value is not None}
        arguments = ["result"] if answer.of_result else ["result.data", "result.model"]
        if not answer.of_result and answer.analysis.result.settings["exog"] is not None:
            keywords["exog"] = Expression("result.settings['exog']")
        call = assignment("report", "unmask.masking_report", *map(Expression, arguments), **keywords)
        return [answer.analysis.recipe.code(), call, "report"]

    def _downloads(self) -> list[Download]:
        def export(method: str) -> Any:
            content = getattr(self._shown().report, method)()
            return f'<!doctype html><meta charset="utf-8">{content}' if method == "to_html" else content

        return [
            Download(label, f"masking.{ending}", tip, partial(export, method))
            for label, ending, method, tip in _EXPORTS
        ]


def _finding(rows: pd.DataFrame) -> str:
    if rows.empty:
        return "There are no suspect times to examine."
    swamping, masking = (int(rows.filter(like=word).any(axis=1).sum()) for word in ("swamps", "masked"))
    examined = f"{counted(len(rows), 'pair')} of neighbouring times"
    if not swamping and not masking:
        return f"There is no masking or swamping in the {examined}."
    return f"Of the {examined}, masking affects {masking or 'none'} and swamping {swamping or 'none'}."


def _levels(control: w.Text) -> list[float]:
    return [parse_number(control.description, text) for text in control.value.replace(",", " ").split()]
