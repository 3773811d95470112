"""The monitor's chart of all the rows that were added, against the model of the history before them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import ipywidgets as w
import pandas as pd

import unmask
from unmask.presentation import Observations, counted
from unmask_widgets.drawing.series import draw_monitor
from unmask_widgets.parts import controls
from unmask_widgets.parts.actions import Actions
from unmask_widgets.parts.canvas import Canvas
from unmask_widgets.parts.prose import Prose, hint, tag, with_minus
from unmask_widgets.parts.runner import Runner
from unmask_widgets.parts.settings_form import parse_number
from unmask_widgets.parts.wording import in_plain_words
from unmask_widgets.state.code import assignment
from unmask_widgets.state.recipe import Recipe
from unmask_widgets.state.replay import Replay
from unmask_widgets.state.traced import Traced


@dataclass(frozen=True, eq=False)
class _Watch:
    history: Recipe
    rows: Traced
    run_length: float
    table: pd.DataFrame
    series: Observations


class MonitorCard(w.VBox):
    def __init__(self, background: bool, on_answer: Callable[[], None]) -> None:
        self.runner, self._on_answer = Runner(background), on_answer
        self._replay: Replay | None = None
        self._watch: _Watch | None = None
        tip = "The mean number of rows from one false alarm of the monitor to the next"
        self._run_length = controls.field(w.Text, "Rows per false alarm", tip, 130, value="500")
        Actions(self.runner).on(self._ask, self._run_length)
        self._finding, self._canvas = Prose(), Canvas("monitor", "The monitor's score on the added rows")
        self._answer = controls.styled(controls.stack(self._finding, self._canvas), "grow")
        line = controls.row(self._run_length, self.runner.progress)
        super().__init__([self._answer, line, self.runner.message])
        controls.styled(self, "stack", "card")
        self.offer(None)

    def offer(self, replay: Replay | None) -> None:
        self._replay = replay if replay is not None and replay.added_from is not None else None
        controls.set_visible(self, self._replay is not None)
        self._ask()

    def statements(self) -> list[str]:
        if (watch := self._watch) is None or self.runner.busy or self.runner.error:
            return []
        statement, data, keywords = watch.history.spelled("earlier")
        history = assignment("history", "unmask.detect", data, **keywords)
        another, rows = watch.rows.code("added")
        return [
            statement,
            history,
            another,
            assignment("alarms", "history.monitor", rows, run_length=watch.run_length),
        ]

    def _ask(self) -> None:
        self.runner.drop()
        controls.mark(self._answer, "outdated", True)
        if (replay := self._replay) is None:
            self._watch = None
            return
        known, typed = self._watch, self._run_length.value

        def work() -> _Watch | str:
            run_length = parse_number("The number of rows", typed)
            history, rows = replay.split()
            is_same = known and history.steps_after(known.history) == () and known.series.n == replay.series.n
            if known and is_same and known.run_length == run_length:
                return known
            try:
                result = history.run()
                if not isinstance(result.process, unmask.Process):
                    return "The added rows are not monitored, since that needs a linear model."
            except unmask.InputError as refusal:
                return f"The added rows are not monitored. {in_plain_words(refusal)}"
            table = result.monitor(rows.value, run_length=run_length)
            table["position"] = list(map(replay.series.position, table.index))
            return _Watch(history, rows, run_length, table, replay.series)

        self.runner.submit("Monitoring", work, self._present)

    def _present(self, watch: _Watch | str) -> None:
        controls.mark(self._answer, "outdated", False)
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


def _cause(alarm: dict[Any, Any], series: Observations) -> str:
    size = with_minus(f"{float(format(alarm['size'], '.3g')):+,.12g}") + f" in {alarm['variable']}" * (
        series.width > 1
    )
    if alarm["type"] == "AO":
        return f"a jump of {size}"
    return f"a shift of {size} since {series.label(series.position(alarm['since']))}"
