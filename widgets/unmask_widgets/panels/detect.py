"""The Detect panel."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import ipywidgets as w
import pandas as pd
import traitlets as t

import unmask
from unmask.presentation import Observations, x13_spec
from unmask_widgets.drawing.series import draw_analysis, draw_data, variable_options
from unmask_widgets.panels import detect_tables
from unmask_widgets.panels.base import Panel
from unmask_widgets.panels.decision_card import DecisionCard
from unmask_widgets.panels.detect_controls import DetectControls
from unmask_widgets.panels.file_options import add_file
from unmask_widgets.panels.monitor_card import MonitorCard
from unmask_widgets.panels.zoom import Zoom
from unmask_widgets.parts import controls
from unmask_widgets.parts.actions import Actions
from unmask_widgets.parts.base import discard
from unmask_widgets.parts.canvas import Canvas
from unmask_widgets.parts.exports import Download
from unmask_widgets.parts.prose import Prose, notice, tag
from unmask_widgets.parts.table import Table
from unmask_widgets.parts.upload import Upload
from unmask_widgets.parts.wording import in_plain_words
from unmask_widgets.state.analysis import Analysis
from unmask_widgets.state.review import WHOLE
from unmask_widgets.state.settings import Settings
from unmask_widgets.state.steps import Decision
from unmask_widgets.state.stretch import Stretch


class DetectPanel(Panel):
    """The series with its outliers, why each was flagged, and ways to overrule the search.

    Parameters
    ----------
    data, synchronous, **options
        As for `explore`.

    Examples
    --------
    >>> import unmask
    >>> panel = DetectPanel(unmask.datasets.nile(), model=unmask.VAR(0))
    >>> panel.result.outliers[["time", "type"]].to_numpy().tolist()
    [[1899, 'LS']]
    >>> panel.close()
    """

    title = "Detect"
    _purpose = "Find the outliers of a series, and see why each was flagged."

    def _build(self) -> Sequence[w.Widget]:
        actions, workspace = self._actions, self._workspace
        self._shown: tuple[Analysis | None, int | None] = (None, None)
        self._positions: list[int] = []
        self._notes: dict[int, str] = {}
        self._previewed: Observations | None = None
        self._take_view = controls.button(
            "Take the view", "Analyse only the stretch that you have zoomed in on"
        )
        tip = "Upload a file with later rows, and search those with the model and history kept"
        add = Upload("Add observations", tip, partial(add_file, workspace), workspace.reader.fail)
        self._controls = DetectControls(
            workspace,
            actions,
            lambda review: review.replay(review.showing or WHOLE),
            self._request,
            self._take_view,
            add,
            with_columns=True,
        )
        self._changes, self._summary, self._rank = Prose(), Prose(), Prose()
        self._doubts = _Notices(actions, self._remedy)
        self._by_event = controls.toggle(
            "By event", "List events, the most severe first. Flags a few steps apart are one event"
        )
        self._canvas = Canvas(
            "outliers", "The series with its outliers, above the chance of one at each time"
        )
        self._zoom = Zoom(actions, self._canvas, lambda: workspace.selected, self._draw)
        self._table, self._card = Table(), DecisionCard(actions, self._decide, self._draw)
        self._monitor = MonitorCard(workspace.runner.background, self._outdate_code)
        self._runners.append(self._monitor.runner)
        self._complaints.append(self._card.complaint)
        self._earlier = controls.button("‹", "The next better pattern")
        self._later = controls.button("›", "The next runner-up")
        tip = "Then drag across the picture, from the first time of an event to its last"
        self._marking = controls.toggle("Mark an event", tip)
        self._as_statistic = controls.toggle(
            "Statistic", "Draw each time's statistic and the threshold, in place of its chance of an outlier"
        )

        self._canvas.listen("click", actions.wrap(self._click))
        self._table.listen("pick", actions.wrap(lambda row: self._select(self._positions[row])))
        self._canvas.listen("mark", actions.wrap(self._mark))
        t.link((self._marking, "value"), (self._canvas, "marking"))
        actions.on(lambda: workspace.show_runner_up(self._analysis().rank - 1), self._earlier)
        actions.on(lambda: workspace.show_runner_up(self._analysis().rank + 1), self._later)
        actions.on(self._limit_to_view, self._take_view)
        actions.on(self._draw, self._as_statistic)
        actions.on(self._list_findings, self._by_event)

        self._standing = controls.styled(Prose(), "grow")
        paging = controls.live(controls.bar(self._earlier, self._rank, self._later))
        self._toolbar = controls.stack(
            self._summary,
            controls.bar(
                self._standing, paging, self._by_event, self._as_statistic, self._marking, self._zoom
            ),
        )
        self._findings = controls.columns(self._table, self._card)
        self._answer = controls.stack(self._canvas, self._changes, self._findings, self._monitor)
        return [self._controls, self._messages, self._doubts, self._toolbar, self._answer]

    @property
    def selected(self) -> Any:
        """The time that is being explained, or None. It can be set."""
        analysis, position = self._workspace.analysis, self._workspace.selected
        return None if analysis is None or position is None else analysis.series.time(position)

    @selected.setter
    def selected(self, time: Any) -> None:
        self.wait()
        self._select(None if time is None else self._analysis().series.position(time))

    def _refresh(self) -> None:
        workspace = self._workspace
        analysis = workspace.analysis
        controls.set_visible(self._controls, workspace.showing is not None)
        controls.set_visible(self._answer, analysis is not None or workspace.preview is not None)
        for widget in (self._doubts, self._toolbar, self._changes, self._findings, self._exports):
            controls.set_visible(widget, analysis is not None)
        for widget in (self._lead, self._doubts, self._toolbar, self._answer):
            controls.mark(widget, "outdated", workspace.outdated)
        if workspace.showing is not None:
            self._controls.refresh()
        if analysis is None:
            self._say("")
            self._shown = (None, None)
            self._monitor.offer(None)
            if workspace.preview is not None and workspace.preview is not self._previewed:
                self._previewed = workspace.preview
                self._zoom.fit(workspace.preview.n)
                self._draw()
            return
        count, idle = len(analysis.best.alternatives), not workspace.outdated and not workspace.runner.busy
        self._earlier.disabled = not idle or analysis.rank == 0
        self._later.disabled = not idle or analysis.rank + 1 >= count
        if self._shown[0] is not analysis:
            self._rank.show(tag("span", f"Pattern {analysis.rank + 1} of {count}", "hint"))
            self._say(detect_tables.lead(analysis))
            self._summary.show(f"Searched under {analysis.result.description}")
            self._standing.show(detect_tables.standing(analysis))
            self._changes.show(*detect_tables.changes(analysis))
            self._doubts.show(analysis)
            self._exports.offer({"X-13": x13_spec(analysis.result)})
            self._list_findings()
            self._zoom.fit(analysis.series.n)
            self._monitor.offer(analysis.best)
        for button in self._doubts.buttons:
            button.disabled = not idle
        self._card.enable(idle, workspace.runner.busy)
        if self._shown != (analysis, workspace.selected):
            self._shown = (analysis, workspace.selected)
            self._mark_row(workspace.selected)
            self._card.show(analysis, workspace.selected)
            self._draw()

    def _list_findings(self) -> None:
        analysis, selected = self._analysis(), self._workspace.selected
        rows = detect_tables.show_findings(self._table, analysis)
        self._positions, self._notes = [position for position, _ in rows], dict(reversed(rows))
        if self._by_event.value:
            self._positions = detect_tables.show_events(self._table, analysis)
        self._mark_row(selected)

    def _mark_row(self, position: int | None) -> None:
        self._table.selected = self._positions.index(position) if position in self._positions else -1

    def _draw(self) -> None:
        workspace, window = self._workspace, self._zoom.window
        self._take_view.disabled = self._zoom.whole.disabled
        if workspace.analysis is not None:
            event, as_statistic = (workspace.selected, self._card.end), self._as_statistic.value
            self._canvas.show(draw_analysis, workspace.analysis, window, event, self._notes, as_statistic)
        elif workspace.preview is not None:
            self._canvas.show(draw_data, workspace.preview, window)

    def _limit_to_view(self) -> None:
        analysis, window = self._analysis().best, self._zoom.window
        stretch = Stretch(*map(analysis.series.label, (window.first, window.last)))
        self._request(replace(self._settings(), stretch=stretch))

    def _settings(self) -> Settings:
        return self._workspace.present().settings(self._workspace.showing or WHOLE)

    def _request(self, settings: Settings) -> None:
        workspace = self._workspace
        workspace.change(
            workspace.present().with_settings(workspace.showing or WHOLE, settings), self._controls
        )

    def _remedy(self, options: dict[str, Any]) -> None:
        self._request(self._settings().having(**options))

    def _click(self, x: float, **_: float) -> None:
        if self._workspace.analysis is not None:
            self._select(self._zoom.nearest(x))

    def _mark(self, low: float, high: float) -> None:
        self._click(low)
        if self._workspace.analysis is not None and self._zoom.nearest(high) > self._zoom.nearest(low):
            self._card.mark_until(self._zoom.nearest(high))

    def _select(self, position: int | None) -> None:
        if position is not None:
            self._zoom.reveal(position)
        self._workspace.select(position)

    def _decide(self, position: int, *decisions: Decision) -> None:
        workspace = self._workspace
        workspace.selected, self._marking.value = position, False
        workspace.change(workspace.present().deciding(self._analysis().series, *decisions), self._controls)

    def _statements(self) -> list[str]:
        return [self._analysis().recipe.code(), *self._monitor.statements(), "result.plot()"]

    def _downloads(self) -> list[Download]:
        def result() -> unmask.Result:
            return self._analysis().result

        return [
            Download.csv(
                "Outliers", "outliers", "The table of outliers", lambda: detect_tables.outliers_of(result())
            ),
            Download.csv("Cleaned data", "cleaned", "The data without the outliers", self._cleaned),
            Download("Report", "report.html", "One page with plots, to send on", lambda: result().to_html()),
            Download(
                "X-13",
                "series.spc",
                "A spec with the data, the model and the outliers",
                lambda: x13_spec(result()) or result().to_x13(),
            ),
            self._decisions_download(),
        ]

    def _cleaned(self) -> pd.DataFrame:
        analysis = self._analysis()
        series = analysis.series
        names = [title for title, _ in variable_options(series)]
        table = pd.DataFrame(analysis.cleaned, columns=names)
        table.insert(0, series.index.name or "time", series.index, allow_duplicates=True)
        return table


class _Notices(w.VBox):
    """A result's warnings. The button of each remedy passes `on_remedy` the settings to change."""

    def __init__(self, actions: Actions, on_remedy: Callable[[dict[str, Any]], None]) -> None:
        super().__init__()
        self._actions, self._on_remedy = actions, on_remedy
        self.buttons: list[w.Button] = []
        self.children: Sequence[w.Widget] = ()

    def show(self, analysis: Analysis) -> None:
        old, self.buttons, rows = self.children, [], []
        for warning in analysis.warnings:
            remedies = [remedy for remedy in analysis.result.remedies if remedy.warning == warning]
            # The warning ends by spelling its remedy in Python, which the button does in its place.
            text = warning.partition(f" {remedies[0].label} with ")[0] if remedies else warning
            buttons = [self._button(remedy.label, remedy.settings) for remedy in remedies]
            rows.append(
                controls.styled(
                    w.HBox([controls.styled(Prose(notice(in_plain_words(text))), "grow"), *buttons]), "remedy"
                )
            )
            self.buttons += buttons
        self.children = rows
        discard(*old)

    def _button(self, label: str, settings: dict[str, Any]) -> w.Button:
        button = controls.button(label, "Search again with this change. Undo takes it back", "primary")
        self._actions.on(partial(self._on_remedy, settings), button)
        return button
