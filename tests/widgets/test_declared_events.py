"""Retyping, and events that the user declares by a click or a drag."""

import numpy as np
import pandas as pd
import pytest

import unmask
from unmask_widgets import DetectPanel, explore


@pytest.fixture
def sales():
    """A dip of two deviations from 2003-05 to 2003-10, and a spike at 2006-11."""
    values = 100 + np.random.default_rng(0).standard_normal(96)
    values[28:34] -= 2
    values[70] += 12
    return pd.Series(values, pd.period_range("2001-01", periods=96, freq="M"), name="sales")


@pytest.fixture
def user(use, sales):
    return use(DetectPanel(sales, model=unmask.VAR(0), types=["AO"]))


def drag(user, low, high):
    user.press("Mark an event")
    assert user.canvas().marking
    user.canvas().receive(event="mark", low=low, high=high)


def rows(table):
    return [
        [str(cell) for cell in row if pd.notna(cell)] for row in table[["time", "type", "end"]].to_numpy()
    ]


def test_a_drag_declares_a_shift_with_its_end_which_is_saved_and_replayed(use, sales, tmp_path):
    options = {"model": unmask.VAR(0), "types": ["AO"], "decisions": tmp_path / "review.json"}
    user = use(explore(sales, **options))
    drag(user, 27.8, 33.3)
    assert user.control("Until").value == "2003-10"
    user.press("Accept as LS")
    assert not user.canvas().marking
    ordinary = sales.drop(sales.index[[*range(28, 34), 70]]).mean()
    for result in (user.panel.result, user.run_code()["result"], use(explore(sales, **options)).panel.result):
        assert rows(result.outliers) == [["2003-05", "LS", "2003-10"], ["2006-11", "AO"]]
        assert result.outliers["size"][0] == pytest.approx(sales.iloc[28:34].mean() - ordinary)
    assert user.table()["Time"][0] == "2003-05 to 2003-10"
    user.set("Until", "2003-12")
    user.press("Retype")
    user.set("Alpha", "0.01")
    assert rows(user.panel.result.outliers)[0] == ["2003-05", "LS", "2003-12"]


def test_a_dragged_event_can_be_kept_as_real(user, sales):
    drag(user, 28, 33)
    user.set("Type", "Ramp")
    user.press("It is real: keep it")
    assert rows(user.panel.result.kept) == [["2003-05", "RS", "2003-10"]]
    assert np.flatnonzero(user.panel.result.cleaned != sales).tolist() == [70]


@pytest.mark.parametrize("kind", unmask.ARIMA.supported_types)
def test_a_click_declares_any_type_of_the_model(use, sales, kind):
    user = use(DetectPanel(sales, model=unmask.ARIMA((0, 0, 0), (0, 1, 1))))
    user.click(50)
    user.set("Type", unmask.outlier_types()[kind].capitalize())
    user.press(f"Accept as {kind}")
    assert user.panel.error is None and ["2005-03", kind] in rows(user.panel.result.outliers)


def test_a_detected_outlier_is_retyped_and_given_back_to_the_search(user):
    user.click(70)
    assert user.control("Retype").disabled and user.sees("Reject") and not user.sees("Until")
    user.set("Type", "Temporary change")
    user.press("Retype")
    assert ["2006-11", "TC"] in rows(user.panel.result.outliers)
    user.press("Let the search decide")
    assert rows(user.panel.result.outliers) == [["2006-11", "AO"]]


@pytest.mark.parametrize(("end", "cause"), [("2002-01", "cannot end before it starts"), ("soon", "soon")])
def test_an_end_that_is_impossible_is_refused_beside_its_box(user, end, cause):
    drag(user, 28, 33)
    user.set("Until", end)
    assert cause in user.text and "um-fault" in user.control("Until")._dom_classes
    assert user.control("Accept as LS").disabled and user.control("It is real: keep it").disabled
    user.set("Until", "")
    user.press("Accept as LS")
    assert user.panel.error is None and ["2003-05", "LS"] in rows(user.panel.result.outliers)


def test_an_event_that_ends_outside_the_range_of_dates_lasts_to_its_last_row(user):
    drag(user, 28, 33)
    user.press("Accept as LS")
    user.set("To", "2003-08")
    assert user.panel.error is None and rows(user.panel.result.outliers) == [["2003-05", "LS"]]
    user.set("To", "")
    assert rows(user.panel.result.outliers)[0] == ["2003-05", "LS", "2003-10"]


def test_detectability_and_the_study_take_an_event_with_its_end(use, sales):
    user = use(explore(sales, model=unmask.Process(mean=100), types=["AO"]))
    drag(user, 28, 33)
    user.press("Accept as LS")
    user.tab("Detectability")
    user.pick(0)
    size = user.panel.detectability.pattern[0].size
    # In white noise of unit variance, each month adds the square of the size.
    assert user.table().loc[0, ["Time", "Alone"]].tolist() == ["2003-05 to 2003-10", f"{6 * size**2:.1f}"]
    user.set("Until", "2003-06")
    assert user.table()["Alone"][0] == f"{2 * size**2:.1f}"
    user.tab("Compare")
    user.set("Engines", ["auto"])
    user.panel.compare.run_study(1)
    assert user.panel.error is None and "end=33" in user.panel.code
