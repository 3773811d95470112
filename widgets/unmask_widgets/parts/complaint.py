"""A place for the reason why some controls have no answer."""

import logging
from collections.abc import Callable

import ipywidgets as w

import unmask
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
