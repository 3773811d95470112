"""Progress, Cancel, and answers out of order. Events hold the work, so no test waits on a clock."""

import contextvars
import functools
import re
import threading

import numba
import pytest

import unmask
from unmask.progress import checkpoint
from unmask_widgets import DetectPanel

PATIENCE = 120  # seconds


class Gate:
    """Holds the next call of `detect` just before it returns."""

    def __init__(self, monkeypatch, cancellable):
        self.reached, self._opened, self.returned = threading.Event(), threading.Event(), False
        detect = unmask.detect

        @functools.wraps(detect)
        def held(*arguments, **options):
            result = detect(*arguments, **options)
            if not self.reached.is_set():
                self._thread = threading.current_thread()
                self.reached.set()
                assert self._opened.wait(PATIENCE)
                if cancellable:
                    checkpoint("Searching")
                self.returned = True
            return result

        monkeypatch.setattr(unmask, "detect", held)

    def open(self):
        self._opened.set()
        self._thread.join(PATIENCE)


@pytest.fixture
def user(use, gas, table_10):
    user = use(DetectPanel(gas, **table_10), patient=False)
    user.panel.wait()
    return user


def test_cancel_stops_the_work_and_keeps_what_is_shown(user, monkeypatch):
    before, gate = user.panel.result, Gate(monkeypatch, cancellable=True)
    user.set("Alpha", "0.2")
    assert gate.reached.wait(PATIENCE)
    user.press("Cancel")
    gate.open()
    assert not gate.returned and user.panel.result is before
    assert "Cancelled" in user.text and not user.sees("Cancel")
    user.press("Run again")
    assert user.panel.result.settings["alpha"] == 0.2 and "Cancelled" not in user.text


def test_a_stale_answer_never_replaces_a_newer_one(user, monkeypatch):
    gate = Gate(monkeypatch, cancellable=False)
    user.set("Alpha", "0.2")
    assert gate.reached.wait(PATIENCE)
    user.set("Alpha", "0.01")
    newer = user.panel.result
    gate.open()
    assert gate.returned and user.panel.result is newer and newer.settings["alpha"] == 0.01


def test_undo_takes_back_a_change_that_is_still_being_worked_out(user, monkeypatch):
    before, gate = user.panel.result, Gate(monkeypatch, cancellable=False)
    user.set("Alpha", "0.2")
    assert gate.reached.wait(PATIENCE)
    user.press("Undo")
    gate.open()
    assert user.panel.result is before and user.control("Alpha").value == ""


def test_the_data_are_drawn_before_the_first_answer(use, gas, table_10, monkeypatch):
    gate = Gate(monkeypatch, cancellable=False)
    user = use(DetectPanel(gas, **table_10), patient=False)
    assert gate.reached.wait(PATIENCE)
    assert user.canvas().paint().figure.axes[1].lines[0].get_ydata().tolist() == gas["co2"].tolist()
    assert "296 observations" in user.text and user.sees("Cancel")
    gate.open()


def test_compiling_is_reported_with_how_far_it_is(user, monkeypatch):
    def fresh():
        return 1

    fresh.__module__, detect, said = "unmask.fresh", unmask.detect, []

    @functools.wraps(detect)
    def compiling(*arguments, **options):
        numba.njit(fresh)()
        said.append(user.text)
        return detect(*arguments, **options)

    monkeypatch.setattr(unmask, "detect", compiling)
    user.set("Alpha", "0.2")
    user.panel.wait()
    ready, most = map(int, re.search(r"Compiling, this once: (\d+) of at most (\d+)", said[0]).groups())
    assert 0 < ready <= most and "Compiling" not in user.text


def test_the_worker_has_the_context_of_its_request(user, monkeypatch):
    """ipykernel 7.0 keeps the request in a context variable with no default, and reads it to send."""
    request, detect, seen = contextvars.ContextVar("shell_parent"), unmask.detect, []
    monkeypatch.setattr(
        unmask, "detect", lambda *given, **options: seen.append(request.get()) or detect(*given, **options)
    )
    request.set("this cell")
    user.set("Alpha", "0.2")
    assert user.panel.error is None and seen == ["this cell"]


def test_an_unforeseen_error_is_shown_and_kept(user, monkeypatch):
    monkeypatch.setattr(unmask, "detect", lambda *arguments, **options: 1 / 0)
    user.set("Alpha", "0.2")
    assert isinstance(user.panel.error, ZeroDivisionError)
    assert "Something went wrong" in user.text and "Traceback" not in user.text


def test_synchronous_mode_starts_no_thread(use, gas, table_10, monkeypatch):
    monkeypatch.setattr(threading.Thread, "start", lambda thread: pytest.fail("a thread was started"))
    user = use(DetectPanel(gas, synchronous=True, **table_10), patient=False)
    assert "4 outliers" in user.text
