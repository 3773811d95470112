"""Forecasts after an outlier whose type is still open."""

import numpy as np
import pytest
from scipy.stats import norm

import unmask
from unmask import Outlier, Process

AR = Process(ar=[0.5])


def test_each_reading_is_the_forecast_with_that_outlier_known():
    values = AR.simulate(100, 0, [Outlier(30, "LS", 6), Outlier(99, "AO", 12)])[:, 0]
    readings = unmask.detect(values, AR).forecast(4, by_reading=True)
    for name in ("AO", "LS", "TC"):
        known = unmask.detect(values, AR, known=[(99, name)]).forecast(4)
        np.testing.assert_allclose(readings.loc[f"{name} 99", list(known)], known)


@pytest.mark.parametrize("transform", [None, "log"])
def test_the_forecast_is_the_mixture_of_the_readings(transform, tmp_path):
    values = 5 + 0.1 * AR.simulate(100, 0, [Outlier(98, "TC", 6)])[:, 0]
    back, forth = (np.exp, np.log) if transform else (np.asarray, np.asarray)
    result = unmask.detect(back(values), unmask.ARIMA((1, 0, 0), transform=transform))
    mixed, parts = (
        result.forecast(3, level=0.8).iloc[-1],
        result.forecast(3, by_reading=True).xs(102, level=1),
    )
    means, errors = (
        forth(parts["forecast"]),
        (forth(parts["upper"]) - forth(parts["forecast"])) / norm.ppf(0.975),
    )
    assert len(parts) > 1 and parts["probability"].sum() == pytest.approx(1)
    assert forth(mixed["forecast"]) == pytest.approx(parts["probability"] @ means)
    for bound, share in (("lower", 0.1), ("upper", 0.9)):
        assert parts["probability"] @ norm.cdf(forth(mixed[bound]), means, errors) == pytest.approx(share)
    result.save(tmp_path / "result.nc")
    np.testing.assert_allclose(unmask.load(tmp_path / "result.nc").forecast(3), result.forecast(3))


@pytest.mark.parametrize("name", ["AO", "TC", "LS", None])
def test_the_interval_covers_whatever_the_last_outlier_is(name):
    covered = []
    for seed in range(40):
        values = AR.simulate(106, seed, [Outlier(99, name, 12)] if name else [])[:, 0]
        forecast = unmask.detect(values[:100], AR).forecast(6)
        covered.append((forecast["lower"] < values[100:]) & (values[100:] < forecast["upper"]))
    assert (0.8 if name else 0.9) < np.mean(covered) < (1.01 if name else 0.99)


def test_an_outlier_in_one_variable_leaves_the_others_forecast_narrow():
    values = Process(cov=np.eye(3)).simulate(120, 0, [Outlier(119, "AO", [15, 0, 0])])
    last = unmask.detect(values).forecast(3).iloc[-1]
    assert last["upper_0"] > 12 and last["lower_0"] < 0 and last["upper_1"] - last["lower_1"] < 5
