"""Files of decisions that released versions wrote. Those in `saved/` are never written again."""

from pathlib import Path

import pytest

import unmask
from unmask_widgets import explore
from widgets.series import stores

SAVED = Path(__file__).with_name("saved")


@pytest.fixture
def copy_of(tmp_path):
    """A file that is opened is also written, so the tests open a copy."""

    def copy(name):
        (tmp_path / name).write_bytes((SAVED / name).read_bytes())
        return tmp_path / name

    return copy


def decided(result):
    settings = result.settings
    return [(str(each.time), each.type) for each in settings["known"]], list(map(str, settings["exclude"]))


def test_format_1_of_one_series(use, gas, copy_of):
    path, engine = copy_of("format_1_one_series.json"), unmask.engines.Local(max_rounds=50)
    options = {"penalty": 16.4, "refit": False, "known": [unmask.Outlier(20, "AO")]}
    expected = unmask.detect(
        gas[["co2"]][:280], unmask.VAR(6), ["AO"], engine, exog=gas[["gas_rate"]], **options
    )
    expected = expected.reject(199).accept(100, "AO")
    for _ in range(2):  # The second time, it has been written in the present format.
        result = use(explore(gas, decisions=path)).panel.result
        assert decided(result) == ([("20", "AO"), ("100", "AO")], ["199"])
        assert result.pattern == expected.pattern and result.settings["engine"] == engine


def test_format_1_of_many_series(use, copy_of):
    path = copy_of("format_1_many_series.json")
    for _ in range(2):
        results = use(explore(stores(), decisions=path)).panel.overview.results
        assert [each.settings["alpha"] for each in results.values()] == [0.001, 0.002, *[0.001] * 4]
        assert {(len(each.data), each.model) for each in results.values()} == {(58, unmask.ARIMA((0, 0, 0)))}
        assert list(map(decided, results.values())) == [
            ([("2003-01", "LS")], []),
            ([], ["2002-09"]),
            *[([], [])] * 4,
        ]


def test_format_1_with_a_decision_on_added_rows_opens_on_the_longer_series(use, copy_of):
    result = use(explore(stores()["c"], decisions=copy_of("format_1_added_rows.json"))).panel.result
    assert decided(result) == ([("2002-01", "AO")], ["2005-03"]) and result.model == unmask.VAR(0)


def test_format_1_with_a_decision_on_added_rows_waits_for_those_rows(use, copy_of):
    sales = stores()[["c"]]
    user = use(explore(sales[:48], decisions=copy_of("format_1_added_rows.json")))
    assert decided(user.panel.result) == ([("2002-01", "AO")], []) and "1 decision (2005-03)" in user.text
    user.upload("later.csv", sales[48:].to_csv().encode(), button="Add observations")
    assert decided(user.panel.result) == ([("2002-01", "AO")], ["2005-03"]) and "1 decision" not in user.text
