"""A newcomer presses whatever there is, on each example, and changes no setting.

Simulations are cut to their first draws, unless UNMASK_FULL_SIMULATIONS is set. They then take minutes.
"""

import os
import re

import ipywidgets as w
import pytest

import unmask
from unmask_widgets import explore
from unmask_widgets.parts.exports import Exports
from unmask_widgets.parts.table import Table

LAST = {"Remove": 1, "Take detected": 2, "Clear": 3, "Analyse together": 1}
PYTHON = re.compile(
    r"unmask\.|result\.|\w\(\)|\b[a-z_]+=\S|`|\b[a-z]+_[a-z]+=|\bexog\b|inherited|replications"
)


@pytest.fixture(autouse=True)
def few_draws(monkeypatch):
    if not os.environ.get("UNMASK_FULL_SIMULATIONS"):
        experiment, run_study = unmask.Result.experiment, unmask.studies.run_study
        monkeypatch.setattr(
            unmask.Result,
            "experiment",
            lambda result, pattern, trials, **options: experiment(result, pattern, 1, **options),
        )
        monkeypatch.setattr(
            unmask.studies,
            "run_study",
            lambda *given, **options: run_study(*given, **options | {"replications": 1}),
        )


def buttons(user):
    shown = user.all((w.Button, w.ToggleButton))
    return [each for each in shown if not each.disabled and each.description != "Undo"]


def check(user, doing):
    user.panel.wait()
    assert user.panel.error is None, doing
    controls = user.all((w.Button, w.ToggleButton, w.Dropdown, w.Text))
    cells = (cell for table in user.all(Table) for row in table.content["rows"] for cell in row)
    words = [user.text, *(f"{each.description} {each.tooltip}" for each in controls), *map(str, cells)]
    assert not [text for text in words if PYTHON.search(text)], doing


@pytest.mark.slow
@pytest.mark.parametrize("example", unmask.datasets.names())
def test_every_button_works_with_the_defaults(use, example):
    user, pressed = use(explore()), set()
    user.open_example(example.replace("_", " "))
    (tabs,) = user.all(w.Tab)
    several = user.panel.result.data.ndim > 1
    for title in (*tabs.titles[1:], *["Overview"] * several):
        user.tab(title)
        check(user, title)
        assert re.fullmatch(r"[A-Z](?!.*\. ).*\.", user.lead) and not user.is_dimmed, title
        seen = set()
        while True:
            if (tables := user.all(Table)) and tables[0].content["rows"] and title != "Overview":
                user.pick(0)
            waiting = [each for each in buttons(user) if (each.description, each.tooltip) not in seen]
            if not waiting:
                break
            # Those that empty the tab, or leave it, come last.
            button = min(waiting, key=lambda each: LAST.get(each.description, 0))
            if button.description in ("Remove", "Analyse together"):
                download_everything(user, title)
            seen.add((button.description, button.tooltip))
            result = user.panel.result
            if isinstance(button, w.Button):
                button.click()
            else:
                button.value = True
            check(user, f"{title}: {button.description}")
            if user.panel.result is not result and not user.control("Undo").disabled:
                user.press("Undo")
        if title not in ("Detectability", "Overview"):
            download_everything(user, title)
        pressed |= {label for label, _ in seen}
    assert {"Reject", "Check by experiment", "Compare", "Run the study", "Use this engine"} <= pressed


def download_everything(user, title):
    for exports in user.all(Exports):
        sent = []
        exports.send = lambda message, buffers=None, sent=sent: sent.append(message)
        files = [at for at, (label, _) in enumerate(exports.files) if label not in exports.idle]
        for file in files:
            exports.receive(event="download", file=file, view=0.5)
        exports.receive(event="code", view=0.5)
        del exports.send
        check(user, f"{title}: the downloads")
        assert len(sent) == len(files) + 1
