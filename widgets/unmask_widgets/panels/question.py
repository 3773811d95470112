"""A panel whose controls put one question to the toolkit, and whose body shows the latest answer."""

from collections.abc import Callable, Sequence
from typing import ClassVar, Generic, TypeVar

import ipywidgets as w

import unmask
from unmask_widgets.panels.base import Panel
from unmask_widgets.parts import controls

Answer = TypeVar("Answer")


class QuestionPanel(Panel, Generic[Answer]):
    """Subclasses give `_follow` in place of `_refresh`, `_question` and `_show_answer`."""

    _stage: ClassVar[str]
    _no_answer: ClassVar[str]
    _takes_known: ClassVar[bool] = False
    """Whether known parameters can stand in for the result."""
    _answer_parts: Sequence[w.Widget] = ()
    _answer: Answer | None = None
    _unanswered = False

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
