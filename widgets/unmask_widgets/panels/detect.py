"""The Detect panel."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import ipywidgets as w
import pandas as pd

import unmask
from unmask.presentation import Observations, event_at, x13_spec
from unmask_widgets.drawing.detection import draw_analysis, draw_data
from unmask_widgets.drawing.series import variable_title
from unmask_widgets.drawing.time_axis import nearest_position
from unmask_widgets.panels import detect_tables
from unmask_widgets.panels.base import Panel
from unmask_widgets.panels.detect_controls import DetectControls
from unmask_widgets.panels.file_options import add_file
from unmask_widgets.panels.notices import Notices
from unmask_widgets.panels.zoom import Zoom
from unmask_widgets.parts import controls
from unmask_widgets.parts.canvas import Canvas
from unmask_widgets.parts.exports import Download
from unmask_widgets.parts.prose import Prose, advice, tag
from unmask_widgets.parts.table import Table
from unmask_widgets.parts.upload import Upload
from unmask_widgets.parts.wording import in_plain_words
from unmask_widgets.state.analysis import Analysis
from unmask_widgets.state.review import MOST_TOGETHER, WHOLE
from unmask_widgets.state.settings import Settings
from unmask_widgets.state.steps import RELEASE, Decision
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
        self._explanation: Any = None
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
        self._changes, self._summary, self._rank, self._why = Prose(), Prose(), Prose(), Prose()
        self._doubts = Notices(actions, self._remedy)
        self._by_event = controls.toggle(
            "By event", "List events, the most severe first. Flags a few steps apart are one event"
        )
        self._canvas = Canvas(
            "outliers", "The series with its outliers, above the chance of one at each time"
        )
        self._zoom = Zoom(actions, self._canvas, lambda: workspace.selected, self._draw)
        self._table, self._rivals = Table(), Table()
        self._earlier = controls.button("‹", "The next better pattern")
        self._later = controls.button("›", "The next runner-up")
        self._accept = controls.button("Accept", "List an outlier here, whatever its statistic", "primary")
        self._reject = controls.button("Reject", "Search again with nothing allowed here", "primary")
        self._keep = controls.button(
            "It is real: keep it", "Leave it in the cleaned data, but keep it out of the fit"
        )
        self._as_statistic = controls.toggle(
            "Statistic", "Draw each time's statistic and the threshold, in place of its chance of an outlier"
        )
        self._release = controls.button(
            "Let the search decide", "Drop your decision about this time", "primary"
        )

        self._canvas.listen("click", actions.wrap(self._click))
        self._table.listen("pick", actions.wrap(lambda row: self._select(self._positions[row])))
        self._rivals.listen("pick", actions.wrap(self._pick_rival))
        actions.on(lambda: workspace.show_runner_up(self._analysis().rank - 1), self._earlier)
        actions.on(lambda: workspace.show_runner_up(self._analysis().rank + 1), self._later)
        actions.on(self._limit_to_view, self._take_view)
        actions.on(lambda: self._decide(_acceptance(self.selected, self._explanation.type)), self._accept)
        actions.on(lambda: self._decide(Decision("reject", self.selected)), self._reject)
        actions.on(self._keep_event, self._keep)
        actions.on(self._draw, self._as_statistic)
        actions.on(lambda: self._decide(Decision(RELEASE, self.selected)), self._release)
        actions.on(self._list_findings, self._by_event)
        self._swap = controls.button("Use this instead", "Accept the chosen alternative, and reject this one")
        actions.on(self._use_rival, self._swap)

        self._standing = controls.styled(Prose(), "grow")
        paging = controls.live(controls.bar(self._earlier, self._rank, self._later))
        self._toolbar = controls.stack(
            self._summary,
            controls.bar(self._standing, paging, self._by_event, self._as_statistic, self._zoom),
        )
        decisions = controls.bar(self._accept, self._reject, self._keep, self._release, self._swap)
        card = controls.styled(controls.stack(self._why, self._rivals, decisions), "card")
        self._findings = controls.columns(self._table, card)
        self._answer = controls.stack(self._canvas, self._changes, self._findings)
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
        for button in (self._accept, self._reject, self._keep, self._swap, *self._doubts.buttons):
            button.disabled = not idle
        self._release.disabled = workspace.runner.busy  # A decision may be why the settings are refused.
        if self._shown != (analysis, workspace.selected):
            self._shown = (analysis, workspace.selected)
            self._explain(analysis, workspace.selected)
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
            shown = workspace.analysis, window, workspace.selected, self._notes, self._as_statistic.value
            self._canvas.show(draw_analysis, *shown)
        elif workspace.preview is not None:
            self._canvas.show(draw_data, workspace.preview, window)

    def _limit_to_view(self) -> None:
        analysis, window = self._analysis().best, self._zoom.window
        stretch = Stretch(*map(analysis.series.label, (window.first, window.last)))
        self._request(replace(self._settings(), stretch=stretch))

    def _explain(self, analysis: Analysis, position: int | None) -> None:
        self._mark_row(position)
        self._rivals.selected, offered = -1, None
        if position is None:
            some = f" Of {analysis.series.width} variables, the {MOST_TOGETHER} most affected are drawn."
            how = "Click a point or a row to see why it was flagged, or was not. The wheel zooms."
            self._why.show(advice(how + some * (analysis.series.width > MOST_TOGETHER)))
            self._rivals.show([], [])
        else:
            self._explanation = explanation = analysis.result.explain(analysis.series.time(position))
            self._why.show(tag("p", in_plain_words(explanation.text)))
            detect_tables.show_rivals(self._rivals, analysis, explanation.rivals)
            origins = analysis.outliers["origin"][analysis.outliers["position"] == position]
            if position in (*analysis.rejected, *analysis.kept["position"]) or (origins == "known").any():
                offered = self._release
            elif explanation.type is not None:
                offered = self._reject if explanation.flagged else self._accept
                self._accept.description = f"Accept as {explanation.type}"
        controls.set_visible(self._rivals, bool(self._rivals.content["rows"]))
        for button in (self._accept, self._reject, self._release, self._swap):
            controls.set_visible(button, button is offered and not analysis.rank)
        controls.set_visible(self._keep, offered is self._reject and not analysis.rank)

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
        if (analysis := self._workspace.analysis) is not None:
            self._select(nearest_position(x, analysis.series))

    def _select(self, position: int | None) -> None:
        if position is not None:
            self._zoom.reveal(position)
        self._workspace.select(position)

    def _decide(self, *decisions: Decision) -> None:
        self._workspace.change(self._workspace.present().deciding(*decisions), self._controls)

    def _keep_event(self) -> None:
        """The decision spells the event out, so that a fresh search keeps the same one."""
        assert self._workspace.selected is not None
        event = event_at(self._analysis().result, self._workspace.selected)
        assert event is not None
        details = {name: getattr(event, name) for name in ("type", "end", "decay")}
        self._workspace.selected = self._analysis().series.position(event.time)
        self._decide(Decision("keep", event.time, {k: v for k, v in details.items() if v is not None}))

    def _pick_rival(self, row: int) -> None:
        self._rivals.selected = row
        controls.set_visible(self._swap, True)

    def _use_rival(self) -> None:
        rival = self._explanation.rivals.iloc[self._rivals.selected]
        rejection, self._workspace.selected = Decision("reject", self.selected), int(rival["position"])
        has_decay = detect_tables.has_other_decay(self._analysis(), rival)
        details = {"decay": float(rival["decay"])} if has_decay else {}
        self._decide(rejection, _acceptance(self.selected, rival["type"], **details))

    def _statements(self) -> list[str]:
        return [self._analysis().recipe.code(), "result.plot()"]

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
        names = [variable_title(series, at) for at in range(series.width)]
        table = pd.DataFrame(analysis.cleaned, columns=names)
        table.insert(0, series.index.name or "time", series.index, allow_duplicates=True)
        return table


def _acceptance(time: Any, kind: str, **details: Any) -> Decision:
    return Decision("accept", time, {"type": str(kind), **details})
