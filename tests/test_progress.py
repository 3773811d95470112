import sys
from types import SimpleNamespace

import ipykernel  # noqa: F401  (as a script that runs notebooks does)
import IPython
import pytest

from unmask import progress


@pytest.mark.parametrize(
    ("shell", "terminal", "shown"),
    [(None, False, False), (None, True, True), (SimpleNamespace(kernel=object()), False, True)],
    ids=["log file", "terminal", "notebook"],
)
def test_a_bar_is_drawn_only_where_a_person_may_be_looking(shell, terminal, shown, monkeypatch, capsys):
    monkeypatch.setattr(progress, "_SECONDS_BEFORE_A_BAR", -1.0)
    monkeypatch.setattr(IPython, "get_ipython", lambda: shell)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    drawn = []

    class Bar(SimpleNamespace):
        n = 0.0
        update = close = lambda *_: None

        def set_description_str(self, stage, refresh):
            drawn.append(stage)

    monkeypatch.setattr("tqdm.auto.tqdm", Bar)
    with progress.progress_bar():
        progress.checkpoint("Searching", 0.5)
    assert drawn == (["Searching"] if shown else [])
