"""What every panel is: a view of a workspace that can stand alone or sit in a tab."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Generic, TypeVar

import ipywidgets as w

import unmask
from unmask_widgets.panels.frame import Frame
from unmask_widgets.parts import controls
from unmask_widgets.parts.actions import Actions, Complaint
from unmask_widgets.parts.base import LOCK
from unmask_widgets.parts.exports import Download, Exports
from unmask_widgets.parts.prose import Prose, tag
from unmask_widgets.parts.runner import Runner
from unmask_widgets.state.analysis import Analysis
from unmask_widgets.state.code import script
from unmask_widgets.state.workspace import Workspace

Answer = TypeVar("Answer")


class Panel(Frame):
    """Subclasses give `_build`, `_refresh`, `_statements` and `_downloads`."""

    title: ClassVar[str]
    _purpose: ClassVar[str] = ""
    """What a panel that needs data says while it has none."""

    def __init__(self, data: Any = None, *, synchronous: bool | None = None, **options: Any) -> None:
        in_tab = isinstance(data, Workspace)
        if in_tab:
            w.VBox.__init__(self)
            self._workspace = data
        else:
            super().__init__(data, synchronous, options)
        self._runners: list[Runner] = []
        self._faults: list[Complaint] = []
        self._complaints: list[Complaint] = []
        """Those that dim no more than a part of the answer."""
        self._visible, self._stale = not in_tab, True
        with LOCK:
            if not in_tab:
                self._frame(*self._assemble())
            self._workspace.listeners.append(self._invalidate)
            self._invalidate()

    def _assemble(self) -> list[w.Widget]:
        self._runner = Runner(self._workspace.runner.background)
        self._runners.append(self._runner)
        self._slips = Complaint()
        self._complaints.append(self._slips)
        self._actions = Actions(self._slips, self._outdate_code)
        self._messages = controls.styled(w.VBox([self._runner.message, self._slips.message]), "said")
        self._lead = Prose()
        self._exports = Exports(self._downloads())
        self._exports.listen("download", self._actions.wrap(self._send_file, changes=False))
        self._exports.listen("code", self._actions.wrap(self._send_code, changes=False))
        self._welcome = Prose()
        return [self._welcome, self._lead, *self._build(), self._exports]

    def _group(self) -> Actions:
        """Return the actions of some controls. While those are at fault, the answer is dimmed."""
        self._faults.append(fault := Complaint())
        fault.on_error = self._dim
        return self._actions.group(fault)

    def _dim(self) -> None:
        """Dim what is not true of the controls."""

    def _say(self, sentence: str) -> None:
        """Lead with the answer."""
        self._lead.show(*[tag("p", sentence, "lead")] * bool(sentence))

    def _build(self) -> Sequence[w.Widget]:
        raise NotImplementedError

    def _refresh(self) -> None:
        """Bring the panel into line with the workspace."""
        raise NotImplementedError

    def _statements(self) -> list[str]:
        raise NotImplementedError

    def _downloads(self) -> list[Download]:
        raise NotImplementedError

    @property
    def code(self) -> str:
        """Python that reproduces what is shown."""
        self.wait()
        return script(*self._statements())

    @property
    def error(self) -> Exception | None:
        """The exception behind the message that is shown, if any."""
        self.wait()
        workspace = self._workspace
        places = (*self._complaints, *self._faults, *self._runners, workspace.reader, workspace.runner)
        errors = (place.error for place in places)
        return next((error for error in errors if error is not None), None)

    def wait(self) -> None:
        """Return when the panel has no work left to do."""
        self._workspace.wait()
        self._catch_up()
        for runner in self._runners:
            runner.wait()

    def close(self) -> None:
        """Stop any work, and release every widget."""
        if self.comm is not None:
            for runner in self._runners:
                runner.drop()
            super().close()

    def _show(self, visible: bool) -> None:
        """A hidden tab does no work until it is opened, or asked for its state."""
        self._visible = visible
        if visible:
            self._catch_up()

    def _invalidate(self) -> None:
        self._stale = True
        self._show(self._visible)

    def _catch_up(self) -> None:
        with LOCK:
            # A tab gets its widgets when first needed. anywidget gives up on those that a busy page takes
            # over two seconds to load.
            if not self._runners:
                self.children = self._assemble()
                controls.styled(self, "stack")
            if self._stale:
                self._stale = False
                self._outdate_code()
                idle = self._purpose and self._workspace.source is None
                welcome = f"{self._purpose} Choose example data above, or upload a file."
                self._welcome.show(*[tag("p", welcome, "welcome")] * bool(idle))
                try:
                    self._refresh()
                except Exception as error:
                    self._slips.fail(error)

    def _analysis(self) -> Analysis:
        if self._workspace.analysis is None:
            raise unmask.InputError("There is no result yet. Open an example or upload a file.")
        return self._workspace.analysis

    def _decisions_download(self) -> Download:
        tip = "The settings, the added rows and your decisions. Upload the file to restore them"
        return Download("Decisions", "decisions.json", tip, self._workspace.decisions)

    def _outdate_code(self) -> None:
        self._exports.revision += 1

    def _send_file(self, file: int, view: float) -> None:
        download = self._exports.downloads[file]
        self._exports.send_file(self._file_name(download), download.content(), view)

    def _file_name(self, download: Download) -> str:
        return download.name

    def _send_code(self, view: float) -> None:
        self._exports.send_code(script(*self._statements()), view)


class QuestionPanel(Panel, Generic[Answer]):
    """Its controls put one question to the toolkit, and its body shows the latest answer.

    Subclasses give `_follow` in place of `_refresh`, `_question` and `_show_answer`.
    """

    _stage: ClassVar[str]
    _no_answer: ClassVar[str]
    _takes_known: ClassVar[bool] = False
    """Whether known parameters can stand in for the result."""
    _answer_parts: Sequence[w.Widget] = ()
    _answer: Answer | None = None
    _unanswered = False
    _based_on: Analysis | None = None

    def _follow(self) -> None:
        """Bring the controls into line with the workspace, and `_ask` if that changes the question."""
        raise NotImplementedError

    def _question(self) -> Callable[[], Answer]:
        """Read the controls, and return the work that answers them."""
        raise NotImplementedError

    def _show_answer(self, answer: Answer) -> None:
        raise NotImplementedError

    def _refresh(self) -> None:
        self._dim()
        self._follow()

    def _rebase(self, analysis: Analysis | None, *asking: w.Widget) -> Analysis | None:
        """Turn to this analysis, and return the one before. With none, hide the controls and the answer."""
        previous, self._based_on = self._based_on, analysis
        for widget in asking:
            controls.set_visible(widget, analysis is not None)
        if analysis is None:
            self._forget()
        return previous

    def _outdate(self) -> None:
        self._unanswered = True
        self._dim()

    def _ask(self, quick: bool = False) -> None:
        self._outdate()
        self._runner.suspect = self._actions.touched
        try:
            question = self._question()
        except unmask.InputError as error:
            self._runner.drop()
            self._runner.fail(error)
        else:
            self._runner.submit(self._stage, question, self._present, quick=quick)

    def _forget(self) -> None:
        self._runner.drop()
        self._present(None)

    def _present(self, answer: Answer | None) -> None:
        self._answer, self._unanswered = answer, False
        self._dim()
        for widget in (*self._answer_parts, self._exports):
            controls.set_visible(widget, answer is not None)
        if answer is None:
            self._say("")
        else:
            self._show_answer(answer)

    def _dim(self) -> None:
        for widget in (self._lead, *self._answer_parts):
            controls.mark(widget, "outdated", self._is_outdated())

    def _is_outdated(self) -> bool:
        workspace = self._workspace
        old_result = workspace.outdated and not (self._takes_known and workspace.known)
        return self._unanswered or old_result or any(fault.error for fault in self._faults)

    def _awaited(self) -> Answer | None:
        self.wait()
        return self._answer

    def _shown(self) -> Answer:
        if self._answer is None:
            raise unmask.InputError(self._no_answer)
        return self._answer
