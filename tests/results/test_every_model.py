"""A result works through the contract of a fit alone, so it does everything for every family."""

import numpy as np
import pandas as pd
import pytest

import unmask
from unmask import Outlier

AR = unmask.Process(ar=[0.5])
INPUT = pd.Series(AR.simulate(210, 5)[:, 0], name="input")


def saturating(coefficients, values, errors):
    return coefficients[0] * np.tanh(values[0])


def autoregression():
    return AR.simulate(200, 0, [Outlier(100, "AO", 10)])[:, 0]


def returns():
    process = unmask.GARCH().with_parameters(mu=0, omega=0.1, alpha=0.1, beta=0.8)
    return process.simulate(400, 0, [Outlier(100, "LO", 12)])[:, 0]


def counts():
    process = unmask.INGARCH().with_parameters(intercept=2, past_obs=0.4, past_mean=0.2)
    return process.simulate(200, 0, [Outlier(100, "SO", 30)])[:, 0]


# A flat penalty spares the bootstraps, which have their own tests.
CASES = {
    "ARIMA": lambda: (np.exp(3 + autoregression() / 10), unmask.ARIMA((1, 0, 1), transform="log"), None),
    "ARMAX": lambda: (autoregression() + 0.5 * INPUT[:200].to_numpy(), unmask.ARMAX((1, 0, 0)), INPUT),
    "GARCH": lambda: (returns(), unmask.GARCH(), None),
    "INGARCH": lambda: (counts(), unmask.INGARCH(), None),
    "SETAR": lambda: (autoregression(), unmask.SETAR(1), None),
    "EXPAR": lambda: (autoregression(), unmask.EXPAR(1), None),
    "Bilinear": lambda: (autoregression(), unmask.Bilinear(), None),
    "Nonlinear": lambda: (autoregression(), unmask.Nonlinear(saturating, start=[1.0]), None),
}


@pytest.mark.slow
@pytest.mark.parametrize("family", CASES)
def test_it_prints_plots_saves_loads_and_checks(family, tmp_path):
    values, model, exog = CASES[family]()
    result = unmask.detect(values, model, exog=exog, penalty=25)
    assert result.outliers["time"].tolist() == [100]
    assert result.description in result.summary() and "nan" not in result.summary() + result.explain(100).text
    np.testing.assert_array_equal(result.cleaned[:100], values[:100])
    assert result.cleaned[100] < values[100]
    assert len(result.plot().axes) == 2 and result.regressors(3).shape == (len(values) + 3, 1)

    arrivals = [np.rint(np.median(values)), np.rint(2 * values.max())]
    checked = result.check(arrivals)
    assert checked["flagged"].tolist() == [False, True]
    assert (checked["statistic"] > checked["threshold"]).tolist() == [False, True]

    result.save(tmp_path / "result.nc")
    loaded = unmask.load(tmp_path / "result.nc")
    assert loaded.summary() == result.summary()
    if family == "Nonlinear":
        with pytest.raises(unmask.InputError, match="files hold no code"):
            loaded.check(arrivals)
    else:
        assert loaded.settings["model"] == model and loaded.settings["engine"] == result.settings["engine"]
        pd.testing.assert_frame_equal(loaded.check(arrivals), checked)


def test_a_count_model_refuses_what_it_cannot_do():
    result = unmask.detect(counts(), unmask.INGARCH(), penalty=25)
    with pytest.raises(unmask.InputError, match="linear model"):
        result.forecast(3)
    with pytest.raises(unmask.InputError, match="-2"):
        result.check([-2])
