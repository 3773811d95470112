from itertools import pairwise

import ipywidgets as w
import numpy as np
import pandas as pd
import pytest

import unmask
from unmask_widgets import MaskingPanel, explore
from widgets.series import growing, noisier_later


@pytest.fixture
def user(use, gas, table_10):
    return use(MaskingPanel(gas, **table_10))


def test_it_gives_the_verdicts_of_table_2(user, gas):
    """Battaglia and Cucina's pairs, with the statistics of a least-squares VAR(6)."""
    user.set("Parameters", "Plain fit")
    user.set("Pairs", "42, 43; 198, 199; 264, 265")
    table = user.table()
    assert table["t1 alone"].str.strip().tolist() == ["35.68**", "19.23**", "24.28**"]
    assert table["t2 alone"].str.strip().tolist() == ["35.16**", "25.14**", "4.14"]
    assert table["t1 swamps t2"].tolist() == ["yes", "–", "yes"]
    assert table["t2 swamps t1"].tolist() == ["yes", "yes", "–"]
    assert user.run_code(data=gas)["report"].to_frame().equals(user.panel.report.to_frame())


def test_by_default_it_reports_on_the_result(user, gas):
    expected = unmask.masking_report(user.panel.result).to_frame()
    assert user.panel.report.to_frame().equals(expected)
    assert user.run_code(data=gas)["report"].to_frame().equals(expected)
    np.testing.assert_allclose(user.csv("CSV")["u_joint"], expected["u_joint"])
    assert r"\toprule" in user.download("LaTeX") and "<table" in user.download("HTML")
    assert "| 42" in user.download("Markdown").replace("  ", " ")


def test_the_code_of_a_plain_fit_names_the_model_that_was_chosen(use):
    user = use(MaskingPanel(growing()))
    user.set("Parameters", "Plain fit")
    assert "logarithms" in user.panel.report.description
    assert str(user.run_code()["report"]) == str(user.panel.report)


@pytest.mark.parametrize(
    ("model", "label", "size"),
    [
        (None, "size", 1000 * np.exp(3.6) * np.expm1(0.3)),
        (unmask.ARIMA(transform="log"), "size in logarithms", 0.3),
    ],
)
def test_sizes_are_drawn_in_the_datas_units_unless_logarithms_were_asked_for(use, model, label, size):
    (axes,) = use(MaskingPanel(growing(), model=model)).canvas(2).paint().figure.axes
    assert axes.get_ylabel() == label
    assert dict(axes.lines[-1].get_xydata())[120] == pytest.approx(size, rel=0.15)


def test_the_accepted_sizes_follow_the_noise(use):
    user = use(MaskingPanel(noisier_later(), model=unmask.ARIMA((0, 0, 0), noise="auto")))
    user.set("Regions at", "0.05")
    upper = user.canvas(2).paint().figure.axes[0].lines[0].get_ydata()
    assert upper[[50, 250]] == pytest.approx([1.96, 3 * 1.96], rel=0.15)


def test_a_temporary_change_is_tested_as_one_unless_a_type_is_chosen(use):
    values = unmask.Process([0.3]).simulate(150, 0, [unmask.Outlier(70, "TC", 9)])[:, 0]
    user = use(MaskingPanel(values, model=unmask.VAR(1)))
    result = user.panel.result
    assert result.outliers["type"].tolist() == ["TC"]
    assert str(user.panel.report) == str(unmask.masking_report(result))
    user.set("Type", "AO")
    assert str(user.panel.report) == str(unmask.masking_report(result, type="AO"))
    assert str(user.panel.report) != str(unmask.masking_report(result))


def test_the_levels_are_adjustable(user):
    user.panel.pairs = [(264, 265)]
    assert user.panel.report.clusters == [(264, 265)]
    assert user.table()["t1 swamps t2"][0] == "yes"
    user.set("Judged at", "0.0001")
    assert user.table()["t1 swamps t2"][0] == "–"
    user.set("Stars at", "0.1, 0.05, 0.01")
    assert user.table()["t1 alone"][0].endswith("***")
    user.set("Regions at", "0.2")
    legend = user.canvas(2).paint().figure.axes[0].get_legend()
    assert [text.get_text() for text in legend.texts] == ["accepted at level 0.2"]
    user.set("Regions at", "2")
    assert "levels" in str(user.panel.error) and user.canvas(2).to_file("svg")


def test_a_row_shows_its_picture_and_a_click_adds_a_row(user):
    rows = len(user.table())
    user.pick(rows - 1)
    low, high = user.canvas(1).frames[0]["x"]
    assert 250 < low < 263 < high and user.panel.report.to_frame()["reading"].iloc[-1] in user.text
    user.click(112)
    assert len(user.table()) == rows + 1
    assert any(113 in cluster for cluster in user.panel.report.clusters)


def test_a_time_that_is_not_in_the_series_is_named(user):
    before = user.panel.report
    user.set("Pairs", "42, 999")
    assert "999" in str(user.panel.error) and user.panel.report is before
    user.panel._workspace.select(41)
    assert any("um-outdated" in box._dom_classes for box in user.all(w.VBox))


def test_a_report_on_other_variables_is_not_left_on_show(use, gas, table_10):
    user = use(explore(gas, **table_10))
    user.tab("Masking report")
    user.set("Judged at", "never")
    user.tab("Detect")
    user.set("Variables", ["co2"])
    assert user.panel.masking.report is None and "must be a number" in str(user.panel.masking.error)


def test_long_times_do_not_run_into_each_other(use, gas, table_10):
    user = use(MaskingPanel(gas.set_axis(pd.date_range("2021", periods=296, freq="9s")), **table_10))
    for number in range(3):
        user.canvas(number).viewport = {"width": 400, "ratio": 1, "dark": False}
        (axes,) = user.canvas(number).paint().figure.axes
        low, high = axes.get_xlim()
        labels = (each for each in axes.get_xticklabels() if low <= each.get_position()[0] <= high)
        boxes = [label.get_window_extent() for label in labels if label.get_text()]
        assert boxes and boxes[0].x0 >= 0 and boxes[-1].x1 <= 400
        assert all(left.x1 < right.x0 for left, right in pairwise(boxes))


def test_a_clean_series_says_that_there_is_nothing_to_examine(use):
    user = use(MaskingPanel(np.tile([0.5, -0.5], 30), model=unmask.Process()))
    assert user.panel.error is None and user.table().empty
    user.click(10)
    assert len(user.table()) == 1
