"""Format 2 left some answers to be worked out on loading. They must stay as its release gave them."""

import json
from pathlib import Path

import numpy as np
import pytest

import unmask
from unmask.identifiability.least_sizes import LeastSizes

ANSWERS = json.loads(Path(__file__).with_name("version_2_answers.json").read_text())


@pytest.fixture(params=ANSWERS)
def saved(request):
    return unmask.load(Path(__file__).with_name(f"version_2_{request.param}.nc")), ANSWERS[request.param]


def test_the_latest_level_is_kept(saved):
    result, answers = saved
    np.testing.assert_allclose(
        np.ravel(result.cleaned_to_latest)[::5], answers["cleaned_to_latest"], 1e-6, 1e-6
    )


def test_tolerated_times_are_kept(saved):
    result, answers = saved
    table = result.tolerated
    assert table[["position", "type"]].to_numpy().tolist() == [row[:2] for row in answers["tolerated"]]
    numbers = np.reshape([row[2:] for row in answers["tolerated"]], (-1, 2))
    np.testing.assert_allclose(table[["statistic", "threshold"]], numbers, 1e-4)


def test_remedies_are_kept(saved):
    result, answers = saved
    assert [[each.label, each.warning, repr(each.settings)] for each in result.remedies] == answers[
        "remedies"
    ]


def test_what_could_be_hiding_rests_on_the_same_model(saved, monkeypatch):
    """That release counted only an outlier's own test, and asked that a shift be dated too."""
    result, answers = saved
    expected = np.array(answers["hidden"], float)
    sizes = result.hidden()["mdb"].to_numpy()[::10, :, 0]
    assert not (sizes > expected * (1 + 1e-4)).any()
    monkeypatch.setattr(LeastSizes, "_share_left_by_rivals", lambda *arguments: 1.0)
    sizes = result.hidden()["mdb"].sel(type=["AO", "TC"]).to_numpy()[::10, :, 0]
    np.testing.assert_allclose(np.where(np.isfinite(sizes), sizes, np.nan), expected[:, [0, 2]], 1e-4, 1e-4)


def test_forecasts_are_kept(saved):
    result, answers = saved
    np.testing.assert_allclose(result.forecast(3)[["forecast", "std_error"]], answers["forecast"], 1e-6, 1e-6)
