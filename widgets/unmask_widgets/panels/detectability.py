"""The Detectability panel."""

import time
from collections.abc import Callable, Sequence
from functools import partial

import ipywidgets as w
import numpy as np
import pandas as pd

import unmask
from unmask.identifiability import Verdict, plot_impact
from unmask.presentation import counted
from unmask_widgets.drawing.detectability import draw_power, draw_timeline
from unmask_widgets.drawing.sheet import Sheet
from unmask_widgets.panels.base import QuestionPanel
from unmask_widgets.panels.detect_tables import span_text
from unmask_widgets.panels.detectable_size import DetectableSize
from unmask_widgets.panels.pattern_editor import READY_MADE, PatternEditor
from unmask_widgets.panels.process_picker import ProcessPicker
from unmask_widgets.panels.trials import TrialsCard
from unmask_widgets.panels.zoom import Zoom
from unmask_widgets.parts import controls
from unmask_widgets.parts.base import LOCK
from unmask_widgets.parts.canvas import Canvas
from unmask_widgets.parts.exports import Download
from unmask_widgets.parts.prose import Prose, advice, headline_figures, hint, notice, tag
from unmask_widgets.parts.runner import Runner
from unmask_widgets.parts.settings_form import parse_number
from unmask_widgets.parts.table import Table
from unmask_widgets.parts.wording import in_plain_words
from unmask_widgets.state.assessment import Assessment
from unmask_widgets.state.code import Expression, assignment, listing
from unmask_widgets.state.subject import Subject

_QUICK = 0.1  # CPU seconds. A verdict that took less is redone in place, so that a slider drags smoothly.
_AN_EXAMPLE = "This outlier is only an example, and was not detected. Set its time, type and size below."
_CHANCES = {"alarm": "An alarm", "date": "The right date", "shape": "The right shape"}
_TIPS = {
    "Alone": "Its noncentrality, were it the only outlier",
    "In pattern": "The noncentrality of its own test, with the others present",
    "Masked": "Significant alone, and not within the pattern",
    "Power": "The chance that the search flags this very time, or gives an answer with the same effect",
}


class DetectabilityPanel(QuestionPanel[Assessment]):
    """Could this pattern be found? The verdict follows the pattern as it is built.

    Parameters
    ----------
    data, synchronous, **options
        As for `explore`. A `Process` needs no data.

    Examples
    --------
    >>> import unmask
    >>> panel = DetectabilityPanel(unmask.Process(ar=[0.8]), n=200)
    >>> panel.pattern = [unmask.Outlier(time, "AO", size=5) for time in (100, 101, 102)]
    >>> round(panel.verdict.noncentrality, 1)
    43.0
    >>> panel.close()
    """

    title = "Detectability"
    _stage, _no_answer = "Weighing the pattern", "The pattern is empty. Click a time to place an outlier."
    _takes_known = True

    def _build(self) -> Sequence[w.Widget]:
        actions = self._actions
        self._subject: Subject | None = None
        self._seconds = np.inf
        self._picker = ProcessPicker(actions, self._group(), self._workspace, self._compute)
        self._power = controls.field(
            w.Text, "Wanted power", "The power at which a size counts as detectable", 90, value="0.9"
        )
        self._take = controls.button("Take detected", "Start again from the outliers that were detected")
        self._ready = w.Dropdown(tooltip="Start again from a usual pattern", layout={"width": "190px"})
        self._clear = controls.button("Clear", "Start again from no outliers")
        editing = self._group()
        self._editor = PatternEditor(editing, actions, self._compute)
        self._size = DetectableSize(actions, self._editor.resize)
        self._example, self._verdict, self._method, self._table = Prose(), Prose(), Prose(), Table()
        self._aside, self._remarks = Prose(), Prose()
        self._timeline = Canvas(
            "noncentrality", "Noncentrality over time. Click to place or select an outlier"
        )
        self._curve = Canvas("power", "Power against the size of the pattern")
        self._zoom = Zoom(actions, self._timeline, lambda: self._editor.selected, self._draw_timeline)
        self._trials = TrialsCard(self._workspace.runner.background, self._outdate_code)
        self._sizer, self._simulator = (Runner(self._workspace.runner.background) for _ in range(2))
        self._rows = w.VBox([self._table])
        self._aim = w.Dropdown(
            options=[(f"For {title.lower()}", name) for name, title in _CHANCES.items()],
            tooltip="The chance that should reach the wanted power",
            layout={"width": "170px"},
        )
        tip = "Multiply every size by the least factor that reaches the wanted power"
        apply = controls.button("Apply the size needed", tip, "primary")
        self._impact = Canvas(
            "impact", "What an outlier that is just too small to detect would do to the forecast"
        )
        self._impact_shown: object = None
        self._runners += [self._sizer, self._simulator, self._trials.runner]

        actions.on(self._compute, self._power)
        actions.on(self._apply_size, apply)
        actions.on(partial(self._restart, "detected"), self._take)
        actions.on(self._take_ready_made, self._ready)
        actions.on(partial(self._restart, "nothing"), self._clear)
        self._timeline.listen("click", actions.wrap(self._click))
        self._table.listen(
            "pick", actions.wrap(lambda row: self._select(self._table.content["keys"][0][row]))
        )
        how = controls.styled(Prose(advice("Click to add an outlier.")), "grow")
        waiting = self._sizer.progress, self._simulator.progress
        details = controls.stack(
            controls.bar(self._editor.extend, self._editor.remove, apply, self._aim, *waiting),
            self._sizer.message,
            self._simulator.message,
            self._remarks,
            controls.columns(self._curve, self._size),
            controls.columns(self._rows, self._trials),
            self._impact,
            self._method,
        )
        self._picture = w.VBox([self._timeline])
        self._body = controls.stack(
            self._example,
            self._aside,
            self._verdict,
            controls.bar(how, self._ready, self._take, self._clear, self._zoom),
            self._picture,
            self._editor,
            editing.complaint.message,
            details,
        )
        controls.styled(self._lead, "steady")
        self._answer_parts = [self._example, self._verdict, details]
        asked = controls.row(*self._picker.fields, self._power, self._runner.progress)
        return [asked, self._picker.form, self._messages, self._body]

    @property
    def pattern(self) -> list[unmask.Outlier]:
        """The outliers that are asked about. It can be set."""
        self.wait()
        return self._editor.outliers()

    @pattern.setter
    def pattern(self, outliers: Sequence[unmask.Outlier]) -> None:
        self.wait()
        if self._subject is None:
            self._analysis()
        with LOCK:
            self._editor.take([outliers] if isinstance(outliers, unmask.Outlier) else outliers)
            self._editor.edited = True
            self._actions.wrap(self._compute)()

    @property
    def verdict(self) -> Verdict | None:
        """The `Verdict` that is shown, or None if the pattern is empty."""
        return None if (answer := self._awaited()) is None else answer.verdict

    def _follow(self) -> None:
        workspace, editor, (subject, previous, follow) = self._workspace, self._editor, self._picker.follow()
        self._subject = subject
        controls.set_visible(self._body, subject is not None)
        if subject is None:
            editor.members, editor.aside, editor.edited = {}, {}, False
            self._forget()
            return
        follow &= subject.analysis is not None
        if subject != previous:
            self._seconds = np.inf
            editor.adopt(subject, keep=previous is not None and _keeps_pattern(previous, subject, editor))
            self._zoom.fit(subject.series.n)
            with self._actions.muted():
                self._size.variables.offer(subject.series)
                possible = (
                    name
                    for name, shape in READY_MADE.items()
                    if all(kind in (None, *subject.types) for _, kind, _ in shape)
                )
                controls.offer(
                    self._ready, [("Ready-made pattern…", ""), *((name, name) for name in possible)], ""
                )
            controls.set_visible(self._take, subject.analysis is not None)
            self._take.disabled = subject.analysis is None or not len(subject.analysis.outliers)
            if not editor.members and not (editor.aside and editor.edited):
                self._start_pattern(subject)
        if follow and workspace.selected in editor.members:
            editor.select(workspace.selected)
        if subject != previous or follow:
            self._compute()

    def _start_pattern(self, subject: Subject, start: str = "detected") -> None:
        detected = subject.analysis.result.pattern if subject.analysis and start == "detected" else ()
        middle = unmask.Outlier(subject.series.time(subject.series.n // 2), subject.types[0])
        self._editor.take([] if start == "nothing" else detected or [middle])
        self._editor.edited, self._editor.is_example = False, start != "nothing" and not detected

    def _restart(self, start: str) -> None:
        assert self._subject is not None
        self._start_pattern(self._subject, start)
        self._compute()

    def _take_ready_made(self) -> None:
        name = self._ready.value
        with self._actions.muted():
            self._ready.value = ""
        self._editor.take(self._editor.ready_made(name))
        self._editor.edited = True
        self._compute()

    def _apply_size(self) -> None:
        verdict, chance = self._shown().verdict, self._aim.value

        def work() -> float:
            if not 0 < (factor := verdict.scale_for(chance)) < np.inf:
                raise unmask.InputError(
                    f"No multiple of these sizes gives {_CHANCES[chance].lower()} with power "
                    f"{verdict.wanted_power:g}. Ask for less power, or change the pattern."
                )
            return factor

        self._sizer.submit("Simulating", work, self._actions.wrap(self._editor.multiply))

    def _dim(self) -> None:
        super()._dim()
        controls.mark(self._picture, "outdated", self._is_outdated())

    def _click(self, x: float, **_: float) -> None:
        if (position := self._zoom.nearest(x)) in self._editor.members:
            self._select(position)
        else:
            self._editor.add(position)

    def _select(self, position: int) -> None:
        self._editor.select(position if position in self._editor.members else self._editor.selected)
        self._zoom.reveal(position)
        self._compute()

    def _compute(self) -> None:
        self._simulator.drop()
        if self._subject is None or self._editor.selected is None:
            self._forget()
        else:
            self._ask(quick=self._seconds < _QUICK)

    def _question(self) -> Callable[[], Assessment]:
        subject, editor = self._subject, self._editor
        assert subject is not None and editor.selected is not None
        pattern, selected = editor.outliers(), editor.outlier(editor.selected)
        scale, keywords = editor.scale.value, self._picker.keywords(subject)
        power = parse_number("The wanted power", self._power.value)
        previous = self._answer

        def work() -> Assessment:
            start = time.thread_time()
            answer = Assessment.of(subject, pattern, selected, keywords, scale, power, previous)
            self._seconds = time.thread_time() - start
            return answer

        return work

    def _present(self, answer: Assessment | None) -> None:
        self._trials.offer(answer)
        self._sizer.drop()
        super()._present(answer)
        if answer is None and self._subject is not None:
            self._say(self._no_answer)
        aside = counted(len(self._editor.aside), "outlier")
        note = notice(f"Set aside, since this process has no such time or type: {aside}.", "note")
        self._aside.show(note if self._editor.aside else "")
        self._draw_timeline()
        if answer is not None:
            # The next step of a slider drops this, so that a drag never waits for a simulation.
            controls.mark(self._rows, "outdated", True)
            self._simulator.submit(
                "Simulating", answer.simulate, lambda found: self._show_simulated(answer, *found)
            )

    def _show_answer(self, answer: Assessment) -> None:
        verdict = answer.verdict
        first, stop, rest = in_plain_words(verdict.text).partition(". ")
        self._say(first + stop.strip())
        self._show_figures(answer, {})
        self._remarks.show(*[tag("p", rest)] * bool(rest))
        self._example.show(*[notice(_AN_EXAMPLE, "note")] * self._editor.is_example)
        self._method.show(hint(f"Method: {verdict.method}."))
        self._curve.show(draw_power, answer)
        self._size.show(answer)
        controls.set_visible(self._impact, answer.impact is not None)
        if answer.impact is not None and answer.impact is not self._impact_shown:
            self._impact.show(Sheet.borrow, partial(plot_impact, answer.impact), 140)
        self._impact_shown = answer.impact

    def _show_figures(self, answer: Assessment, simulated: dict[str, float]) -> None:
        verdict, chances = answer.verdict, {"alarm": answer.verdict.series_power} | simulated
        names = _CHANCES if answer.subject.linear else chances
        figures = {
            **{_CHANCES[name]: f"{chances[name]:.2f}" if name in chances else "…" for name in names},
            **dict(filter(None, [answer.least_size()])),
            "Times known": f"{verdict.point_power:.2f}",
            "Noncentrality": f"{verdict.noncentrality:,.1f}",
            **{name.capitalize(): f"{answer.profile[name].values.sum():,}" for name in ("masked", "swamped")},
        }
        self._verdict.show(headline_figures(figures))

    def _show_simulated(self, answer: Assessment, members: pd.DataFrame, chances: dict[str, float]) -> None:
        self._show_figures(answer, chances)
        series, verdict = answer.subject.series, answer.verdict
        ends = {series.position(each.time): each.end for each in verdict.pattern}
        rows = [
            [
                span_text(series, row.position, ends.get(row.position)),
                row.type,
                f"{row.alone:,.1f}",
                f"{row.in_pattern:,.1f}",
                "–" if np.isnan(row.series_power) else f"{row.series_power:.2f}",
                "yes" if row.masked else "–",
            ]
            for row in members.itertuples()
        ]
        columns = ["Time", "Type", "Alone", "In pattern", "Power", "Masked"]
        positions = members["position"].tolist()
        self._table.show(
            columns, rows, words=["Time", "Type", "Masked"], tips=_TIPS, keys={"Time": positions}
        )
        self._table.selected = positions.index(series.position(answer.selected.time))
        controls.mark(self._rows, "outdated", False)

    def _draw_timeline(self) -> None:
        if (subject := self._answer.subject if self._answer else self._subject) is not None:
            view = subject.series, self._zoom.window, self._editor.selected
            self._timeline.show(draw_timeline, self._answer, *view)

    def _statements(self) -> list[str]:
        answer = self._shown()
        opening, source = answer.subject.opening()
        keywords = {"power": answer.wanted_power, **answer.keywords}
        call = assignment("verdict", "unmask.detectability", source, Expression("pattern"), **keywords)
        further = self._trials.statements()
        return [opening, listing("pattern", list(answer.verdict.pattern)), call, *further, "verdict.plot()"]

    def _downloads(self) -> list[Download]:
        def curve() -> pd.DataFrame:
            return self._shown().curve.reset_index()

        def profile() -> pd.DataFrame:
            return self._shown().profile.to_dataframe().reset_index()

        return [
            Download.csv(
                "Pattern", "pattern", "Each outlier's figures", lambda: self._shown().verdict.outliers
            ),
            Download.csv("Power curve", "power", "Power by the scale of the pattern", curve),
            Download.csv("Profile", "profile", "Noncentrality at every time", profile),
        ]


def _keeps_pattern(before: Subject, now: Subject, editor: PatternEditor) -> bool:
    """A pattern outlives any change of process. It gives way to a new result's, unless it is the user's."""
    if before.analysis is None or now.analysis is None:
        return True
    return editor.edited and before.series.names == now.series.names
