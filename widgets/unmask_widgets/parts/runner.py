"""Long work, off the kernel's thread, with progress and Cancel. Only the latest request may answer."""

import sys
import threading
import time
import warnings
from collections.abc import Callable
from contextvars import copy_context
from functools import partial
from typing import Any

import unmask
from unmask.presentation import compiled_kernels
from unmask_widgets.parts import controls
from unmask_widgets.parts.actions import Complaint
from unmask_widgets.parts.base import LOCK
from unmask_widgets.parts.prose import Markup, Prose, tag

_SECONDS_BETWEEN_REPORTS = 0.2


class _Superseded(BaseException):
    """Raised inside work that nobody waits for any more. Work that outlives its own errors lets it pass."""


def _compiled_so_far() -> tuple[str, float]:
    """A search needs most kernels, not all."""
    ready, most = compiled_kernels()
    return f"Compiling, this once: {ready} of at most {most} kernels", ready / most


def threads_can_draw() -> bool:
    """Colab shows no update that comes from a thread, and Pyodide has no threads."""
    return "google.colab" not in sys.modules and sys.platform != "emscripten"


def silence_warnings() -> None:
    """Panels show doubts themselves. Unlike catch_warnings, a filter by module is safe beside a cell."""
    warnings.filterwarnings("ignore", category=unmask.UnmaskWarning, module=r"unmask_widgets\.")


class Runner(Complaint):
    """Runs one piece of work at a time. `progress` and `message` are its widgets."""

    def __init__(self, background: bool) -> None:
        super().__init__()
        self.background = background
        self.on_change: Callable[[], None] = lambda: None
        self.on_progress: Callable[[str, float | None], tuple[str, float | None]] = lambda *report: report
        """Hears each report of the work, and returns the stage and the share to show."""
        self._stage = Prose()
        self._cancel_button = controls.button("Cancel", "Stop, and keep what is shown")
        self._cancel_button.on_click(lambda button: self.cancel())
        self.progress = controls.live(
            controls.styled(controls.bar(self._stage, self._cancel_button), "progress")
        )
        self._current: threading.Event | None = None
        self._reported = 0.0
        controls.set_visible(self._cancel_button, False)

    @property
    def busy(self) -> bool:
        return self._current is not None

    def submit(
        self,
        stage: str,
        work: Callable[[], Any],
        done: Callable[[Any], None],
        *,
        quick: bool = False,
        failed: Callable[[Exception], None] | None = None,
    ) -> None:
        """Drop the work in hand, and pass the answer of this one to `done`. Quick work runs in place."""
        ticket = threading.Event()
        with LOCK:
            self.clear()
            self._replace(ticket, shown=not quick)
            if not quick:
                self._show_stage(stage, None)
        # ipykernel 7.0 cannot send from a thread that lacks the context of the request that it answers.
        run = partial(copy_context().run, partial(self._run, ticket, work, done, failed or self.fail))
        if self.background and not quick:
            threading.Thread(target=run, name="unmask", daemon=True).start()
        else:
            run()

    def cancel(self) -> None:
        with LOCK:
            if self.busy:
                self.say("Cancelled.")
                self._replace(None)

    def drop(self) -> None:
        """Stop without a word, since the question has changed."""
        with LOCK:
            self.clear()
            if self.busy:
                self._replace(None)

    def wait(self) -> None:
        while (ticket := self._current) is not None:
            ticket.wait()

    def _replace(self, ticket: threading.Event | None, shown: bool = False) -> None:
        previous, self._current = self._current, ticket
        try:
            controls.set_visible(self._cancel_button, shown and self.background)
            if not shown:
                self._stage.show()
            if shown or ticket is None:
                self.on_change()
        finally:
            if previous is not None:
                previous.set()

    def _run(
        self,
        ticket: threading.Event,
        work: Callable[[], Any],
        done: Callable[[Any], None],
        failed: Callable[[Exception], None],
    ) -> None:
        def observe(stage: str, share: float | None) -> None:
            if ticket is not self._current:
                raise _Superseded
            compiling = stage.startswith("Compiling")
            if compiling or time.monotonic() > self._reported + _SECONDS_BETWEEN_REPORTS:
                with LOCK:
                    if ticket is self._current and self._stage.value:
                        self._show_stage(*_compiled_so_far() if compiling else self.on_progress(stage, share))

        silence_warnings()
        try:
            with unmask.watch(observe):
                answer = work()
            with LOCK:
                if ticket is self._current:
                    done(answer)
        except _Superseded:
            pass
        except Exception as error:
            with LOCK:
                if ticket is self._current:
                    failed(error)
        finally:
            with LOCK:
                if ticket is self._current:
                    self._replace(None)

    def _show_stage(self, stage: str, share: float | None) -> None:
        self._reported = time.monotonic()
        meter = "<progress></progress>" if share is None else f'<progress value="{share:.3f}"></progress>'
        self._stage.show(tag("span", stage, "hint"), Markup(meter))
