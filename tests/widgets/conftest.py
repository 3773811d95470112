import sys
import warnings

import pytest
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

import unmask
from unmask_widgets.drawing.sheet import Sheet
from unmask_widgets.panels import monitor_card
from widgets.user import User


@pytest.fixture
def pixels():
    """Asked for by the tests that look at the pictures themselves."""


@pytest.fixture
def monitored():
    """Asked for by the tests that look at the monitor, whose threshold takes a simulation."""


@pytest.fixture
def use(request, monkeypatch):
    """Return a function that puts a user in front of a panel, which is closed afterwards."""
    if "pixels" not in request.fixturenames:
        # Every figure is still built. Turning it into pixels is most of the time of a test.
        monkeypatch.setattr(Sheet, "to_png", lambda sheet: b"picture")
    if "monitored" not in request.fixturenames:
        monkeypatch.setattr(monitor_card, "_watch", lambda *question: "Not monitored in this test.")
    panels = []

    def sit(panel, **manner):
        panels.append(panel)
        return User(panel, **manner)

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", unmask.UnmaskWarning)
        yield sit
    for panel in panels:
        panel.close()


@pytest.fixture
def shell(monkeypatch, tmp_path):
    """A notebook's IPython, which is gone afterwards."""
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])
    yield InteractiveShell.instance(config=Config({"HistoryManager": {"enabled": False}}))
    InteractiveShell.clear_instance()


@pytest.fixture
def gas():
    return unmask.datasets.gas_furnace()


@pytest.fixture
def table_10():
    """With these, Cucina, di Salvatore and Protopapas find 42, 54, 199 and 264 in the gas furnace."""
    return {"model": unmask.VAR(6), "types": ["AO"], "penalty": 16.4, "refit": False}
