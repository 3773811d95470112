"""The monitor's chart of all the rows that were added, against the model of the history before them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import ipywidgets as w
import pandas as pd

import unmask
from unmask.presentation import Observations, counted, significant
from unmask_widgets.drawing.series import draw_monitor
from unmask_widgets.parts import controls
from unmask_widgets.parts.actions import Actions
from unmask_widgets.parts.canvas import Canvas
from unmask_widgets.parts.prose import Prose, hint, tag, with_minus
from unmask_widgets.parts.runner import Runner
from unmask_widgets.parts.settings_form import parse_number
from unmask_widgets.parts.wording import in_plain_words
from unmask_widgets.state.analysis import Analysis
from unmask_widgets.state.code import literal
from unmask_widgets.state.steps import VERDICTS, time_of


@dataclass(frozen=True, eq=False)
class _Watch:
    series: Observations
    settings: str
    code: list[str]
    table: pd.DataFrame


class MonitorCard(w.VBox):
    def __init__(self, background: bool, on_answer: Callable[[], None]) -> None:
        self.runner, self._on_answer = Runner(background), on_answer
        self._analysis: Analysis | None = None
        self._watch: _Watch | None = None
        tip = "The mean number of rows from one false alarm of the monitor to the next"
        self._run_length = controls.field(w.Text, "Rows per false alarm", tip, 130, value="500")
        self._asking = Actions(self.runner)
        self._asking.on(self._ask, self._run_length)
        self._finding, self._canvas = Prose(), Canvas("monitor", "The monitor's score on the added rows")
        sentence, picture = controls.styled(w.VBox([self._finding]), "grow"), w.VBox([self._canvas])
        self._answer = sentence, picture
        line = controls.bar(sentence, self.runner.progress, self._run_length)
        super().__init__([line, self.runner.message, picture])
        controls.styled(self, "stack", "card")
        self.offer(None)

    def offer(self, analysis: Analysis | None) -> None:
        self._analysis = analysis if analysis and analysis.recipe.added_from else None
        controls.set_visible(self, self._analysis is not None)
        self._asking.wrap(self._ask, control=self._run_length)()

    def statements(self) -> list[str]:
        return [] if self._watch is None or self.runner.busy or self.runner.error else self._watch.code

    def _ask(self) -> None:
        self.runner.drop()
        self._dim(True)
        if self._analysis is None:
            self._watch = None
        else:
            run_length = parse_number("The number of rows", self._run_length.value)
            self.runner.submit(
                "Monitoring", partial(_watch, self._analysis, run_length, self._watch), self._present
            )

    def _dim(self, outdated: bool) -> None:
        for part in self._answer:
            controls.mark(part, "outdated", outdated)

    def _present(self, watch: _Watch | str) -> None:
        self._dim(False)
        self._watch = None if isinstance(watch, str) else watch
        self._on_answer()
        if isinstance(watch, str):
            self._finding.show(hint(watch))
            self._canvas.clear()
            return
        table, series = watch.table, watch.series
        causes = {row["position"]: _cause(row, series) for row in table[table["alarm"]].to_dict("records")}
        rows = counted(len(table), "added row")
        text = f"The monitor raises no alarm on the {rows}."
        if causes:
            first, count = min(causes), counted(len(causes), "alarm")
            which = ", the first" * (len(causes) > 1)
            text = (
                f"The monitor raises {count} on the {rows}{which} at {series.label(first)}: {causes[first]}."
            )
        self._finding.show(tag("b", text))
        self._canvas.show(draw_monitor, table, series, {at: f"Alarm: {text}" for at, text in causes.items()})


def _watch(analysis: Analysis, run_length: float, before: _Watch | None) -> _Watch | str:
    """Search the history alone, and monitor the rest. Text is the reason why that cannot be done."""
    result, series, count = analysis.result, analysis.series, analysis.recipe.added_from
    assert count is not None
    if not isinstance(result.process, unmask.Process):
        return "The added rows are not monitored, since that needs a linear model."

    def is_past(time: Any) -> bool:
        return time is None or series.position(time) < count

    changes: dict[str, Any] = {"start": None, "refit": analysis.recipe["refit"]}
    for keyword in VERDICTS.values():
        changes[keyword] = [
            item if is_past(getattr(item, "end", None)) else replace(item, end=None)
            for item in result.settings.get(keyword, ())
            if is_past(time_of(item))
        ]
    code = [
        "rows = Observations(result).to_frame()",
        f"history = unmask.detect(rows.iloc[:{count}], **result.settings | {literal(changes)})",
        f"alarms = history.monitor(rows.iloc[{count}:], run_length={run_length:.12g})",
    ]
    rows, settings = series.to_frame(), result.settings | changes
    # A decision about an added row changes nothing here.
    asked = literal(settings)
    if before and (before.settings, before.code) == (asked, code) and before.series.to_frame().equals(rows):
        return before
    try:
        history = unmask.detect(rows.iloc[:count], **settings)
    except unmask.InputError as refusal:
        return f"The added rows are not monitored, since the history has no model. {in_plain_words(refusal)}"
    table = history.monitor(rows.iloc[count:], run_length=run_length)
    return _Watch(series, asked, code, table.assign(position=series.index.get_indexer(table.index)))


def _cause(alarm: dict[Any, Any], series: Observations) -> str:
    size = "+" * (alarm["size"] > 0) + with_minus(significant(alarm["size"]))
    size += f" in {alarm['variable']}" * (series.width > 1)
    if alarm["type"] == "AO":
        return f"a jump of {size}"
    return f"a shift of {size} since {series.label(series.position(alarm['since']))}"
