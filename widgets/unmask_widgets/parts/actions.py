"""How the user's doings reach a panel: one at a time, with any error shown in the panel."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import ipywidgets as w

import unmask
from unmask_widgets.parts.base import LOCK
from unmask_widgets.parts.chips import Chips
from unmask_widgets.parts.prose import Prose, notice
from unmask_widgets.parts.wording import in_plain_words

_log = logging.getLogger("unmask_widgets")
_AT_FAULT = "um-fault"


class Complaint:
    """`message` belongs beside the controls. A failure outlines the `suspect`, the last of them to change."""

    def __init__(self) -> None:
        self.message = Prose()
        self.error: Exception | None = None
        self.suspect: w.Widget | None = None
        self.on_error: Callable[[], None] = lambda: None
        """Hears when an error comes or goes."""
        self._outlined: w.Widget | None = None

    def fail(self, error: Exception) -> None:
        if not isinstance(error, unmask.InputError):
            _log.debug("A panel's work failed", exc_info=error)
        self.message.show(notice(in_plain_words(error), "error"))
        self._hold(error, self.suspect)
        self.on_error()

    def say(self, note: str) -> None:
        self.message.show(notice(note, "note"))

    def clear(self, quietly: bool = False) -> None:
        self.message.show()
        if self.error is not None:
            self._hold(None, None)
            if not quietly:
                self.on_error()

    def _hold(self, error: Exception | None, culprit: w.Widget | None) -> None:
        if self._outlined is not None:
            self._outlined.remove_class(_AT_FAULT)
        self.error, self._outlined = error, culprit
        if culprit is not None:
            culprit.add_class(_AT_FAULT)


class Actions:
    """An error goes to the `complaint`, and stays there until the next of these actions."""

    def __init__(self, complaint: Complaint, before_change: Callable[[], None] = lambda: None) -> None:
        self.complaint, self._before_change = complaint, before_change
        self.touched: w.Widget | None = None
        """During an action, of this or of one of its groups: the control whose new value began it."""
        self._root, self._muted = self, False

    def group(self, complaint: Complaint) -> "Actions":
        """Return the actions of controls that are read together, whose error no other action clears."""
        group = Actions(complaint, self._before_change)
        group._root = self._root
        return group

    def wrap(
        self, handler: Callable[..., None], changes: bool = True, control: w.Widget | None = None
    ) -> Callable[..., None]:
        """A handler that `changes` nothing, such as a download's, leaves the panel's message be."""

        def act(*arguments: Any, **details: Any) -> None:
            with LOCK:
                if self._root._muted:
                    return
                self._root.touched = self.complaint.suspect = control
                if changes:
                    self.complaint.clear()
                    self._before_change()
                try:
                    handler(*arguments, **details)
                except Exception as error:
                    self.complaint.fail(error)
                finally:
                    self._root.touched = self.complaint.suspect = None

        return act

    def on(self, handler: Callable[[], None], *widgets: w.Widget) -> None:
        """Call the handler when any of these buttons is pressed, or any of these controls changes."""
        for widget in widgets:
            if isinstance(widget, w.Button):
                widget.on_click(self.wrap(lambda button: handler()))
            else:
                act = self.wrap(lambda change: handler(), control=widget)
                widget.observe(act, "chosen" if isinstance(widget, Chips) else "value")

    @contextmanager
    def muted(self) -> Iterator[None]:
        """Set controls without setting off their handlers."""
        root = self._root
        with LOCK:
            was, root._muted = root._muted, True
            try:
                yield
            finally:
                root._muted = was
