import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tsa.stattools import acf

import unmask
from unmask_widgets import FitPanel
from widgets.series import noisier_later, stores


def outline(user, band, position):
    vertices = user.canvas().paint().figure.axes[0].collections[band].get_paths()[0].vertices
    return np.unique(vertices[vertices[:, 0] == position, 1])


def test_the_band_and_the_forecast_of_a_known_process_have_their_closed_forms(use):
    process = unmask.Process(ar=[0.5])
    values = process.simulate(100)[:, 0]
    user = use(FitPanel(values, model=process, types=["AO"], penalty=16))
    # An AO weighs 1 + φ², and is found when its root statistic passes 4. Now and then a neighbour raises
    # the alarm in its place, which takes a little off the size.
    least = (4 + stats.norm.ppf(0.9)) / np.sqrt(1.25)
    low, high = outline(user, 0, 50)
    assert (low + high) / 2 == pytest.approx(values[50], abs=1e-3)
    assert 0.995 * least < (high - low) / 2 <= least
    np.testing.assert_allclose(outline(user, 1, 100), stats.norm.interval(0.95, values[-1] / 2))
    user.set("Forecast steps", "3")
    assert len(user.csv("Forecast")) == 3 and user.run_code()["forecast"].equals(user.panel.forecast)


def test_under_logarithms_the_band_is_in_the_datas_units(use):
    sales = stores()["a"]
    user = use(FitPanel(sales, model=unmask.ARIMA((0, 0, 0), transform="log")))
    low, high = outline(user, 0, 30)
    assert low * high == pytest.approx(sales.iloc[30] ** 2) and 103 < high < 110
    assert "forecast" in user.hover("2006-01")


def test_the_residual_checks_follow_the_chosen_variable(use, gas, table_10):
    user = use(FitPanel(gas, **table_10))
    user.set("Variable", "co2")
    residuals = user.panel.result.residuals["co2"]
    shown = [
        float(user.hover(f"lag {lag}", canvas=1)["correlation"].replace("−", "-")) for lag in range(1, 13)
    ]
    np.testing.assert_allclose(shown, acf(residuals, nlags=12, missing="conservative")[1:], atol=6e-4)
    quantiles = user.canvas(2).paint().figure.axes[0].lines[1].get_ydata()
    assert (quantiles[0], quantiles[-1]) == (residuals.min(), residuals.max())


def test_it_shows_a_change_in_the_noise(use):
    user = use(FitPanel(noisier_later()))
    (ratio,) = user.table(-2)["Spread"]
    early, late = (float(user.hover(time)["noise scale"]) for time in ("50", "250"))
    assert [float(ratio.removeprefix("× ")), late / early] == pytest.approx([3, 3], rel=0.2)


def test_it_shows_the_choices_and_the_calendar_effects(use):
    days = pd.date_range("2001", "2015-12-31")
    sales = pd.Series(np.where(days.day_of_week < 5, 100.0, 0.0), days).groupby(days.to_period("M")).sum()
    user = use(FitPanel(sales * np.exp(0.004 * np.random.default_rng(0).standard_normal(len(sales)))))
    result = user.panel.result
    assert user.table()["Reason"].tolist() == result.choices["reason"].tolist()
    assert user.table(1)["Effect"].tolist() == result.calendar_effects.index.tolist() != []


def test_a_refusal_takes_away_only_its_own_part(use, gas, table_10):
    user = use(FitPanel(gas, **table_10))
    user.set("For power", "2")
    assert "No band" in user.text and user.panel.hidden is None and user.panel.forecast is not None
