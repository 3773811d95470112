"""A search ends within its budget, says what it left undone, and can be stopped."""

import os
import signal
import subprocess
import sys

import numpy as np
import pytest

import unmask
from unmask.search import local
from unmask.search.descent import Descent

PROCESS = unmask.Process(ar=[0.5])


def patched(n=600, length=10):
    values = PROCESS.simulate(n)[:, 0]
    planted = np.arange(n) % (10 * length) >= 9 * length
    return values + 9 * np.roll(planted, -25), np.roll(planted, -25)


def test_dense_patches_are_cleaned():
    values, planted = patched()
    np.testing.assert_array_equal(unmask.detect(values, unmask.VAR(1)).effects > 4.5, planted)


@pytest.mark.parametrize(
    ("engine", "types", "says"),
    [
        (unmask.engines.Local(max_shifts=4), ["AO", "LS"], "budget of 4 shifts"),
        (unmask.engines.Local(max_rounds=1), ["AO", "LS"], "still improving after 1 rounds"),
        (unmask.engines.Exact(nodes_per_observation=1), ["AO"], "ran out of its budget"),
    ],
)
def test_a_spent_budget_is_reported(engine, types, says):
    with pytest.warns(unmask.UnmaskWarning) as raised:
        result = unmask.detect(patched(3000, 50)[0], PROCESS, types, engine, penalty=6)
    assert any(says in str(warning.message) for warning in raised)
    assert not result.certified
    assert len(result.pattern) > 4


def test_a_search_that_spends_its_budget_is_not_repeated_from_every_start(monkeypatch):
    descents, from_starts = [], Descent.from_starts

    def counted(descent, starts):
        best = from_starts(descent, starts)
        descents.append((len(starts), len(descent.minima)))
        return best

    monkeypatch.setattr(Descent, "from_starts", counted)
    for budget in ("_SHIFT_COLUMNS", "_FEW_SHIFTS"):
        monkeypatch.setattr(local, budget, 2)
    with pytest.warns(unmask.UnmaskWarning, match="budget of 2 shifts"):
        unmask.detect(patched()[0], unmask.VAR(1))
    starts, minima = descents[0]
    assert starts > minima == 1


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_ctrl_c_stops_a_search_that_would_take_hours():
    program = """
import signal, unmask
signal.signal(signal.SIGINT, signal.default_int_handler)
values = unmask.Process(ar=[0.03] * 25).simulate(200_000)
def announce(stage, share):
    if share:
        print(stage, flush=True)
with unmask.watch(announce):
    unmask.detect(values, unmask.VAR(25), ["AO"], unmask.engines.Exact(10**9), penalty=0.5, refit=False)
"""
    with subprocess.Popen([sys.executable, "-c", program], stdout=-1, stderr=-1, text=True) as process:
        try:
            assert process.stdout.readline() == "Searching\n"
            process.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in process.communicate(timeout=120)[1]
        finally:
            process.kill()
