import numpy as np
import pandas as pd
import pytest
import xarray as xr

import unmask
from unmask_widgets import DetectPanel, explore
from widgets.series import noisier_later, stores


def times(result):
    return result.outliers["time"].tolist()


@pytest.fixture
def user(use, gas, table_10):
    return use(DetectPanel(gas, **table_10))


def test_it_shows_the_published_outliers_with_the_toolkits_figures(user, gas, table_10):
    expected = unmask.detect(gas, **table_10).outliers
    found = user.table().query("Status == 'detected'")
    assert found["Time"].tolist() == ["42", "54", "199", "264"]
    np.testing.assert_allclose(found["Statistic"].astype(float), expected["statistic"], atol=0.05)
    sizes = found["co2"].str.replace("−", "-").astype(float)
    np.testing.assert_allclose(sizes, expected["size_co2"], atol=0.005)
    assert "4 outliers" in user.text and "certified" in user.text


def test_the_picture_holds_the_series_the_cleaned_series_and_a_shape_for_each_type(use, gas):
    user = use(DetectPanel(gas, model=unmask.VAR(6)))
    result, (_, co2, statistic) = user.panel.result, user.canvas().paint().figure.axes
    lines = {line.get_label(): line.get_ydata() for line in co2.lines}
    np.testing.assert_array_equal(lines["observed"], gas["co2"])
    np.testing.assert_array_equal(lines["cleaned"], result.cleaned["co2"])
    filled = [line for line in statistic.lines if line.get_ls() == "None" and line.get_mfc() != "none"]
    by_type = result.outliers.groupby("type")["position"].agg(list)
    assert sorted(line.get_xdata().tolist() for line in filled) == sorted(by_type)
    assert len({line.get_marker() for line in filled}) == len(by_type) > 1


def test_the_choices_are_the_toolkits_own_lists(user):
    assert user.offered("Model") == ["Automatic", *unmask.model_families()]
    assert user.offered("Engine") == unmask.engine_names()
    assert user.offered("Outlier types") == list(unmask.VAR.supported_types)


def test_the_controls_make_the_call(use, gas):
    user = use(DetectPanel(gas))
    user.set("Variables", ["co2"])
    user.set("Model", "VAR")
    user.press("Settings")
    user.set("Order", "4")
    user.set("Outlier types", ["AO", "IO"])
    user.set("Engine", "local")
    user.set("Alpha", "1%")
    expected = unmask.detect(gas[["co2"]], unmask.VAR(4), ["AO", "IO"], "local", alpha=0.01)
    assert user.panel.result.pattern == expected.pattern != ()
    assert user.run_code(data=gas)["result"].objective == expected.objective


def test_alpha_and_a_flat_penalty_replace_each_other(user):
    assert user.control("Alpha").value == ""
    user.set("Alpha", "0.001")
    assert user.panel.result.settings["penalty"] is None and user.panel.result.thresholds["AO"] > 20
    user.press("Settings")
    user.set("Penalty", "12")
    assert user.panel.result.thresholds == {"AO": 12} and user.control("Alpha").value == ""


def test_a_click_or_a_row_explains_that_time(user):
    user.click(198.2)
    assert user.panel.selected == 199 and "199 is flagged" in user.text
    user.pick(0)
    assert user.panel.selected == 42
    assert "at 43" in user.table(1)["Could instead be"].iloc[0]
    user.click(9.8)
    assert user.panel.selected == 11 and user.sees("Accept as AO") and not user.sees("Reject")


def test_decisions_match_the_toolkits_and_can_be_undone(user, gas):
    first = user.panel.result
    row = user.table()["Status"].tolist().index("near miss")
    miss = int(user.table()["Time"][row])
    user.pick(row)
    user.press("Accept as AO")
    accepted = user.panel.result
    assert accepted.pattern == first.accept(miss).pattern and miss in times(accepted)
    user.panel.selected = 199
    user.press("Reject")
    assert user.panel.result.pattern == accepted.reject(199).pattern
    assert user.table().set_index("Time")["Status"][[str(miss), "199"]].tolist() == ["accepted", "rejected"]
    assert user.run_code(data=gas)["result"].pattern == user.panel.result.pattern
    user.press("Let the search decide")
    assert 199 in times(user.panel.result)
    for _ in range(3):
        user.press("Undo")
    assert user.panel.result is first and user.control("Undo").disabled


def test_a_decision_says_what_else_changed(use):
    user = use(DetectPanel(unmask.datasets.nile(), model=unmask.VAR(0)))
    user.pick(0)
    user.press("Reject")
    (moved,) = user.panel.result.pattern
    assert f"This also changed: LS at {moved.time} is new." in user.text
    user.panel.selected = 1913
    user.press("Accept as AO")
    assert "No other outlier changed." in user.text


def test_a_remedy_is_applied_with_the_other_settings_kept_and_can_be_undone(use):
    user = use(DetectPanel(noisier_later(), model=unmask.ARIMA((0, 0, 0)), alpha=0.02))
    before = user.panel.result
    remedy = before.remedies[0]
    user.press(remedy.label)
    assert user.panel.result.settings == before.apply(remedy).settings
    assert not user.sees(remedy.label) and len(user.panel.result.variance_changes) == 1
    assert "variance change" in [line.get_label() for line in user.canvas().paint().figure.axes[0].lines]
    user.press("Undo")
    assert user.panel.result is before and user.sees(remedy.label)


def test_a_variance_change_is_shown_in_its_own_variable_alone(use):
    steady = np.random.default_rng(1).standard_normal(300)
    user = use(explore(pd.DataFrame({"steady": steady, "noisy": noisier_later()})))
    rows = user.canvas().paint().figure.axes[:2]
    assert [sum(line.get_label() == "variance change" for line in axes.lines) for axes in rows] == [0, 1]
    user.tab("Fit")
    assert user.table(-2)["Variable"].item() == "noisy"


@pytest.mark.parametrize("first_row", [0, 45], ids=["the whole series again", "the later rows"])
def test_observations_are_added_from_a_file(use, first_row):
    table = stores()
    user = use(DetectPanel(table["c"][:45], model=unmask.VAR(0)))
    expected = user.panel.result.update(table["c"][45:])
    user.upload("later.csv", table[first_row:].to_csv().encode(), button="Add observations")
    assert "With the added observations: AO at 2005-03 is new." in user.text
    for result in (user.panel.result, user.run_code()["result"]):
        assert result.log_likelihood == pytest.approx(expected.log_likelihood)
    user.set("Alpha", "0.01")
    assert len(user.run_code()["result"].data) == len(user.panel.result.data) == 60
    user.upload("same.csv", table.to_csv().encode(), button="Add observations")
    assert "nothing after 2005-12" in user.text


def test_sizes_come_in_percent_and_flags_as_events(use):
    sales = stores()["b"]
    sales.iloc[[21, 45]] += [25, 12]
    user = use(DetectPanel(sales, model=unmask.VAR(0), types=["AO"]))
    assert float(user.table()["%"][0]) == pytest.approx(sales.iloc[20] - 100, abs=0.5)
    user.press("By event")
    assert user.table()[["From", "To", "Outliers"]].to_numpy().tolist() == [
        ["2002-09", "2002-10", "2"],
        ["2004-10", "", "1"],
    ]
    user.pick(1)
    assert str(user.panel.selected) == "2004-10"


def test_holidays_are_passed_on_and_an_unknown_country_is_named(use):
    user = use(DetectPanel(stores()["b"], model=unmask.ARIMA((0, 0, 0))))
    user.set("Holidays", "FR")
    assert user.panel.result.settings["holidays"] == "FR" and "holidays='FR'" in user.panel.code
    user.set("Holidays", "Atlantis")
    assert "Atlantis" in str(user.panel.error)


def test_a_rival_can_take_an_outliers_place(user):
    expected = user.panel.result.reject(42).accept(43, "AO")
    user.panel.selected = 42
    user.pick(0, table=1)
    user.press("Use this instead")
    assert user.panel.result.pattern == expected.pattern and user.panel.selected == 43


def test_the_runners_up_come_in_order(user, gas):
    best = user.panel.result
    for rank in (1, 2):
        user.press("›")
        assert times(user.panel.result) == [each.time for each in best.alternatives["outliers"][rank]]
        assert f"Pattern {rank + 1} of 5" in user.text
    assert times(user.run_code(data=gas)["result"]) == times(user.panel.result)
    user.press("‹")
    user.press("‹")
    assert user.panel.result is best


def test_zoom(user):
    def view():
        return user.canvas().frames[0]["x"]

    whole = view()
    user.canvas().receive(event="zoom", low=100, high=140)
    assert view() == pytest.approx([100, 140], abs=1)
    user.panel.selected = 264
    assert view()[0] < 263 < view()[1]
    user.press("Show all")
    assert view() == whole


def test_the_pointer_is_told_the_values_the_statistic_and_the_outlier(user, gas):
    result, reading = user.panel.result, user.hover("199")
    assert float(reading["co2"]) == gas["co2"][199] and reading["note"] == "Additive outlier, detected"
    assert float(reading["statistic"]) == pytest.approx(result.outliers["statistic"][2], abs=0.05)
    assert user.hover("100").keys() == {"gas_rate", "co2", "chance of starting here", "statistic", "note"}


def test_a_range_of_dates_limits_the_analysis_and_keeps_decisions_outside_it(use):
    sales = stores()["b"]
    user = use(DetectPanel(sales, model=unmask.VAR(0)))
    user.panel.selected = "2002-09"
    user.press("Reject")
    user.panel.selected = "2004-01"
    user.set("From", "2003")
    user.set("To", "2004")
    assert user.panel.result.data.equals(sales.iloc[24:48]) and str(user.panel.selected) == "2004-01"
    assert user.run_code()["result"].log_likelihood == user.panel.result.log_likelihood
    user.set("From", "")
    assert user.table().set_index("Time")["Status"]["2002-09"] == "rejected"
    user.canvas().receive(event="zoom", low=6, high=41)
    user.press("Take the view")
    assert user.panel.result.data.equals(sales.iloc[6:42])
    for text, cause in (("2030", "no observations from 2030"), ("01/02/2003", "year first")):
        user.set("From", text)
        assert cause in user.text and len(user.panel.result.data) == 36


def test_unlabelled_regressors_follow_a_range_of_dates(use):
    table = stores()
    user = use(DetectPanel(table["b"], model=unmask.VAR(0), exog=table["a"].to_numpy()))
    user.set("From", "2002")
    expected = unmask.detect(table["b"][12:], unmask.VAR(0), exog=table["a"][12:])
    assert (
        user.run_code()["result"].log_likelihood
        == user.panel.result.log_likelihood
        == expected.log_likelihood
    )


def test_a_setting_of_none_is_not_called_auto(use):
    user = use(DetectPanel(stores()["b"], model=unmask.ARIMA((0, 0, 0))))
    user.press("Settings")
    assert user.offered("Transform") == ["none", "log", "auto"]
    user.set("Transform", "auto")
    assert user.panel.result.model.transform == "auto"


def test_fit_warnings_are_in_plain_view(use, gas):
    user = use(DetectPanel(gas, model=unmask.VAR(0)))
    assert user.panel.result.warnings
    assert all(doubt.partition(". ")[0] in user.text for doubt in user.panel.result.warnings)


@pytest.mark.parametrize(
    ("label", "value", "cause"),
    [
        ("Alpha", "a lot", "Alpha must be a number"),
        ("Alpha", "5", "“Alpha” must be"),
        ("Outlier types", [], "at least one outlier type"),
        ("Variables", [], "at least one column"),
        ("Engine", "chen-liu", "does not suit"),
        ("Model", "GARCH", "one variable"),
        ("Model", "Nonlinear", "in the cell that opens"),
    ],
)
def test_a_bad_setting_is_named_and_the_result_stays(user, label, value, cause):
    before = user.panel.result
    user.set(label, value)
    assert isinstance(user.panel.error, unmask.InputError)
    assert user.text.count(cause) == 1 and user.panel.result is before
    user.click(100)
    assert user.is_dimmed and cause in user.text and "um-fault" in user.control(label)._dom_classes
    user.press("Undo")
    assert not user.is_dimmed and cause not in user.text and user.control(label).value != value


def test_a_decision_is_not_lost_to_a_model_without_its_type(user):
    user.panel.selected = 10
    user.press("Accept as AO")
    user.set("Model", "GARCH")
    assert "You declared the AO at 10" in user.text
    assert 10 in times(user.panel.result) and not user.control("Let the search decide").disabled


def test_downloads(user):
    result = user.panel.result
    assert user.csv("Outliers")["statistic"].tolist() == pytest.approx(result.outliers["statistic"].tolist())
    np.testing.assert_allclose(user.csv("Cleaned data")[["gas_rate", "co2"]], result.cleaned)
    assert "264" in user.download("Report") and "<img" in user.download("Report")


def test_a_saved_result_opens_as_it_is(use, gas, table_10, tmp_path):
    unmask.detect(gas, **table_10).save(tmp_path / "gas.nc")
    loaded = unmask.load(tmp_path / "gas.nc")
    user = use(DetectPanel(loaded))
    assert user.panel.result is loaded
    user.panel.selected = 199
    user.press("Reject")
    assert user.run_code()["result"].pattern == user.panel.result.pattern != loaded.pattern


_CONTAINERS = {
    "array": lambda table: table.to_numpy(),
    "list": lambda table: table.to_numpy().tolist(),
    "periods": lambda table: table.set_axis(pd.period_range("1990", periods=len(table), freq="Q")),
    "zoned": lambda table: table.set_axis(
        pd.date_range("2021-03-26", periods=len(table), freq="h", tz="Europe/Rome")
    ),
    "newest first": lambda table: table.set_axis(pd.date_range("2021", periods=len(table)))[::-1],
    "columns of dates and words": lambda table: table.assign(
        day=pd.date_range("2021", periods=len(table)), remark="fine"
    ),
    "dataset": lambda table: xr.Dataset.from_dataframe(table.rename_axis("time")),
    "data array": lambda table: xr.DataArray(table.to_numpy(), dims=("time", "site")),
}


@pytest.mark.slow
@pytest.mark.parametrize("container", _CONTAINERS)
def test_the_code_reproduces_the_variables_decisions_and_dates_in_any_container(use, shell, container):
    values = unmask.Process(cov=np.eye(2)).simulate(80, 0, [unmask.Outlier(30, "AO", [9, 9])])
    data = _CONTAINERS[container](pd.DataFrame(values, columns=["a", "b"]))
    shell.user_ns["held"] = data
    user = use(DetectPanel(data, model=unmask.VAR(0)))
    user.set("Variables", user.offered("Variables")[1:])
    user.click(60)
    user.press(f"Accept as {user.panel.result.explain(user.panel.selected).type}")
    assert user.panel.result.outliers["position"].tolist() == [30, 60]
    assert user.run_code(held=data)["result"].pattern == user.panel.result.pattern
    user.set("From", user.canvas().hover["titles"][10])
    assert user.panel.result.outliers["position"].tolist() == [20, 50]
    assert user.run_code(held=data)["result"].pattern == user.panel.result.pattern
    assert "held" in user.panel.code
    del shell.user_ns["held"]
    assert user.run_code()["result"].pattern == user.panel.result.pattern


def test_later_edits_to_the_users_table_do_not_reach_the_panel(user, gas):
    gas.iloc[100] = 1000
    user.set("Engine", "local")
    assert times(user.panel.result) == [42, 54, 199, 264]


@pytest.mark.slow
def test_a_spike_among_many_points_is_drawn_and_can_be_pointed_at(use):
    values = np.random.default_rng(0).standard_normal(100_000)
    values[61_234] = 12
    user = use(DetectPanel(values, model=unmask.Process(), types=["AO"], max_outliers=0))
    positions, heights = user.canvas().paint().figure.axes[0].lines[0].get_data()
    assert len(positions) < 2000 and positions[heights.argmax()] == 61_234
    assert user.hover("61234")["observed"] == "12" and len(user.canvas().hover["x"]) < 2000


def test_an_event_is_kept_as_real_and_released(use):
    planted = [unmask.Outlier(60, "LS", 14, end=62), unmask.Outlier(100, "AO", 10)]
    values = unmask.Process(ar=[0.5]).simulate(150, 3, planted)[:, 0]
    user = use(DetectPanel(values))
    user.click(61)
    user.press("It is real: keep it")
    assert (
        user.table().query("Status == 'kept'")["Time"].tolist() == ["60 to 62"]
        and "kept as real" in user.text
    )
    assert "tl61-63" in user.download("X-13")
    user.set("Alpha", "1%")  # which searches afresh
    for result in (user.panel.result, user.run_code(data=values)["result"]):
        assert np.flatnonzero(result.effects).tolist() == [100] and result.kept["end"].tolist() == [62]
    user.click(60)
    user.press("Let the search decide")
    assert times(user.panel.result) == [60, 61, 62, 100]


def test_the_chances_are_drawn_unless_the_statistic_is_asked_for(use):
    user = use(DetectPanel(unmask.datasets.nile()))
    positions, tops = user.canvas().paint().figure.axes[-1].lines[0].get_xydata()[1::3].T
    chances = user.panel.result.probabilities.sum(axis=1).to_numpy()
    np.testing.assert_allclose(np.bincount(positions.astype(int), tops, len(chances)), chances, atol=0.005)
    user.press("Statistic")
    assert "threshold" in user.canvas().paint().figure.axes[-1].lines[1].get_label()


def test_a_wide_result_leads_with_a_map_of_its_variables_against_time(use):
    values = np.random.default_rng(0).standard_normal((80, 9))
    values[30, [1, 4, 6, 7]] += 12
    values[60, 8] -= 12
    table = pd.DataFrame(values).add_prefix("shop ")
    user = use(DetectPanel(table, model=unmask.Process(cov=np.eye(9))))
    chart, *drawn, _ = user.canvas().paint().figure.axes
    names = [label.get_text() for label in chart.get_yticklabels()]
    marks = {(time, names[int(row) - 1]) for line in chart.lines for time, row in line.get_xydata().tolist()}
    assert marks == set(
        user.panel.result.outliers[["time", "variables"]].explode("variables").itertuples(False)
    )
    assert {(30, "shop 4"), (60, "shop 8")} <= marks and len(drawn) == 3
    assert "shop 8" not in user.hover("60")
    user.click(60)
    assert "shop 8" in user.hover("60")
