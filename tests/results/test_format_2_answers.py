"""Format 2 left some answers to be worked out on loading. They must stay as its release gave them."""

import json
from pathlib import Path

import numpy as np
import pytest

import unmask
from unmask.storage import format_2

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


def test_what_could_be_hiding_is_kept(saved):
    result, answers = saved
    expected = np.array(answers["hidden"], float)
    sizes = result.hidden()["mdb"].to_numpy()[::10, :, 0]
    np.testing.assert_allclose(np.where(np.isfinite(sizes), sizes, np.nan), expected, 1e-4, 1e-4)


def test_forecasts_are_kept(saved):
    result, answers = saved
    np.testing.assert_allclose(result.forecast(3)[["forecast", "std_error"]], answers["forecast"], 1e-6, 1e-6)


def test_a_remedy_outlives_a_rewording_of_its_warning():
    ending = "Search for ramps with types=('AO', 'RS')."
    saved = f"A trend whose slope changes 2 time(s) fits better. {ending}"
    offered = unmask.Remedy(f"A trend with 2 changes of slope fits better. {ending}", "Search for ramps", {})
    (remedy,) = format_2.remedies(("Another warning.", saved), (offered,))
    assert (remedy.warning, remedy.label) == (saved, "Search for ramps")
    assert format_2.remedies(("Another warning.",), (offered,)) == ()
