"""After any sequence of actions, Undo, the saved decisions and the copied code give what is on screen."""

import numpy as np
import pytest

import unmask
from unmask.presentation import Observations
from unmask_widgets import explore
from unmask_widgets.parts.canvas import Canvas
from widgets.series import stores

TABLE = stores()[["a", "b", "c"]].round(3)
TABLE.iloc[[7, 44], 0] = -999
FIRST_ROWS, ACTIONS = 42, 14
LABELS = ("Model", "Outlier types", "Alpha", "From", "To", "Variables", "Regressors")


class Sitting:
    """Each method is something that an analyst might do next. It returns False if it cannot be done now."""

    def __init__(self, user, rng):
        self.user, self.rng = user, rng

    def one_of(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def change(self, label, *values):
        if not self.user.sees(label):
            return False
        control = self.user.control(label)
        now = getattr(control, "label", None) if label == "Model" else control.value
        values = [each for each in values if (tuple(each) if isinstance(each, list) else each) != now]
        return self.user.set(label, self.one_of(*values))

    def decide(self):
        self.user.click(self.rng.integers(len(self.user.panel.result.data)))
        if self.rng.random() < 0.6 and len(self.user.table()):
            self.user.pick(self.rng.integers(len(self.user.table())))
        labels = ("Reject", "Let the search decide", *(f"Accept as {kind}" for kind in ("AO", "LS", "TC")))
        offered = [label for label in labels if self.user.sees(label)]
        return self.user.press(*offered) if offered else False

    def declare(self):
        start = self.rng.integers(1, len(self.user.panel.result.data) - 6)
        self.user.canvas().receive(event="mark", low=start, high=start + self.rng.integers(1, 5))
        offered = [
            label for label in ("Accept as LS", "Retype", "It is real: keep it") if self.user.sees(label)
        ]
        return self.user.press(self.one_of(*offered)) if offered else False

    def add_rows(self):
        last = TABLE.index.get_loc(self.user.panel._workspace.review.replay("").latest.data.index[-1])
        rows = TABLE[last + 1 - self.one_of(0, 0, 6) : last + 4].copy()
        rows.iloc[0] += self.one_of(0, 0, 4)
        self.user.upload(f"after {last}.csv", rows.to_csv().encode(), button="Add observations")

    def set_alpha(self):
        return self.change("Alpha", "0.001", "0.01", "0.05")

    def set_types(self):
        return self.change("Outlier types", ["AO"], ["AO", "LS"], ["AO", "LS", "TC"])

    def set_dates(self):
        return self.one_of(
            lambda: self.change("From", "", "2001-06", "2002"), lambda: self.change("To", "", "2004-03")
        )()

    def set_columns(self):
        if (
            self.rng.random() < 0.5
            and self.user.sees("Variables")
            and len(self.user.control("Variables").value) > 1
        ):
            return self.change("Regressors", [], [self.user.control("Variables").value[0]])
        return self.change("Variables", ["b"], ["a", "c"], ["a", "b", "c"])

    def set_file_option(self):
        self.user.control("File options").value = True
        return self.change("Missing mark", "", "-999")

    def open_series(self):
        self.user.tab("Overview")
        if self.rng.random() < 0.4:
            self.user.press("Analyse together")
        else:
            self.user.pick(self.rng.integers(3))
        return "turned"


def answer(result):
    outliers = result.outliers[["position", "type", "origin"]].to_numpy().tolist()
    values = np.nan_to_num(Observations(result).values).tolist()
    return outliers, round(result.log_likelihood, 6), list(map(str, result.settings["exclude"])), values


def screen(user):
    settings = {label: user.control(label).value for label in LABELS if user.sees(label)}
    return user.lead, user.table().to_numpy().tolist(), settings, answer(user.panel.result)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_undo_the_saved_decisions_and_the_code_reproduce_the_screen(use, tmp_path, monkeypatch, seed):
    monkeypatch.setattr(Canvas, "repaint", lambda canvas, change=None: None)
    monkeypatch.setattr(unmask.Result, "plot", lambda result: None)
    data, saved, copy = (tmp_path / name for name in ("sales.csv", "review.json", "copy.json"))
    TABLE[:FIRST_ROWS].to_csv(data)
    user = use(explore(data, model=unmask.VAR(0), decisions=saved))
    sitting, changes = Sitting(user, np.random.default_rng(seed)), 0
    names = [name for name in vars(Sitting) if name.startswith(("set_", "add_", "open_"))]
    names += ["decide", "decide", "declare"]
    for _ in range(ACTIONS):
        before, kept, action = screen(user), saved.read_text(), sitting.one_of(*names)
        outcome = getattr(sitting, action)()
        if outcome is False:
            continue
        if isinstance(user.panel.error, unmask.InputError):  # such as a gap in a regressor
            assert user.is_dimmed and saved.read_text() == kept, action
            user.press("Undo")
            assert screen(user) == before, action
            continue
        assert user.panel.error is None and not user.is_dimmed, action
        now = screen(user)
        assert answer(user.run_code()["result"]) == now[-1], action
        copy.write_bytes(saved.read_bytes())
        again = use(explore(data, decisions=copy))
        assert screen(again) == now, action
        assert again.download("Decisions") == user.download("Decisions") == saved.read_text(), action
        again.panel.close()
        if outcome is None:
            # Take it back, and then come here again by way of the file.
            here, changes = saved.read_bytes(), changes + 1
            user.press("Undo")
            assert screen(user) == before, action
            user.upload("decisions.json", here)
            assert screen(user) == now, action
    assert changes > ACTIONS / 3
