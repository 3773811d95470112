"""Each family, chosen with the controls, on every tab."""

import numpy as np
import pandas as pd
import pytest

import unmask
from unmask import Outlier
from unmask_widgets import DetectabilityPanel, explore
from unmask_widgets.parts.canvas import Canvas

COUNTS = unmask.INGARCH().with_parameters(intercept=2, past_obs=0.4, past_mean=0.3)


def autoregression():
    return unmask.Process(ar=[0.5]).simulate(120, 0, [Outlier(60, "AO", 9)])[:, 0]


def monthly_growth():
    logarithms = 0.02 * autoregression() + 0.3 * np.sin(np.arange(120) * np.pi / 6)
    return pd.Series(np.exp(logarithms), pd.period_range("2001-01", periods=120, freq="M"))


def driven():
    feed = unmask.Process(ar=[0.3]).simulate(121, 1)[:, 0]
    return pd.DataFrame({"feed": feed[1:], "yield": 3 * feed[:-1] + autoregression()})


def returns():
    values = np.random.default_rng(0).standard_normal(120)
    values[60] = 12
    return values


CASES = {
    "ARIMA": (monthly_growth, {"Order": "1, 0, 0", "Transform": "log", "Seasonal": "0, 1, 1"}),
    "ARMAX": (driven, {"Order": "1, 0, 0", "Transfer": "1, 0, 0", "Regressors": ["feed"]}),
    "GARCH": (returns, {}),
    "INGARCH": (lambda: COUNTS.simulate(120, 0, [Outlier(60, "SO", 40)]), {}),
    "SETAR": (autoregression, {}),
    "EXPAR": (autoregression, {}),
    "Bilinear": (autoregression, {}),
}


@pytest.mark.slow
@pytest.mark.parametrize("family", CASES)
def test_every_tab_works_or_says_why_not(use, family):
    make, settings = CASES[family]
    data = make()
    user = use(explore(data, model=unmask.VAR(0)))
    dashboard = user.panel
    user.set("Model", family)
    user.control("Settings").value = True
    for label, value in settings.items():
        user.set(label, value)
    result = dashboard.result
    assert dashboard.error is None and type(result.model).__name__ == family
    assert 60 in result.outliers["position"].tolist()
    assert user.run_code(data=data)["result"].pattern == result.pattern
    user.click(60)
    assert "is flagged" in user.text

    user.tab("Fit")
    assert dashboard.error is None and result.description in user.text
    assert (dashboard.fit.forecast is None) == ("No forecast" in user.text)

    user.tab("Detectability")
    assert dashboard.error is None and dashboard.detectability.verdict.point_power > 0.9
    assert dashboard.detectability.verdict.method in user.text
    assert len(user.all(Canvas)) == 3

    user.tab("Masking report")
    user.set("Parameters", "Plain fit")
    assert dashboard.error is None and len(user.table())

    user.tab("Projection")
    assert "two variables or more" in user.text

    user.tab("Compare")
    dashboard.compare.compare(["auto"])
    dashboard.compare.run_study(1)
    assert dashboard.error is None and 60 in dashboard.compare.results["auto"].outliers["position"].tolist()
    assert dashboard.compare.study["hits"].sel(pattern="planted").sizes["replication"] == 1


def test_a_nonlinear_process_has_a_detectable_size_at_each_time(use):
    user = use(DetectabilityPanel(COUNTS, n=60))
    least = unmask.mdb(COUNTS, n=60, scope="series")["mdb"].sel(time=30, type="SO").item()
    outline = user.canvas(2).paint().figure.axes[0].collections[0].get_paths()[0].vertices
    assert outline[outline[:, 0] == 30, 1].max() == pytest.approx(least)
    user.click(30, least, canvas=2)
    assert user.panel.verdict.series_power == pytest.approx(0.9, abs=0.05)
    assert user.run_code()["verdict"].power == user.panel.verdict.power


def test_a_column_is_a_variable_or_a_regressor_never_both(use):
    data = driven()
    user = use(explore(data, model=unmask.VAR(1)))
    user.set("Regressors", ["feed"])
    expected = unmask.detect(data[["yield"]], unmask.VAR(1), exog=data[["feed"]])
    assert user.panel.result.log_likelihood == expected.log_likelihood
    user.set("Variables", ["feed", "yield"])
    assert user.panel.result.settings["exog"] is None
    user.press("Undo")
    assert user.panel.result.log_likelihood == expected.log_likelihood
    assert user.control("Regressors").chosen == [0]
