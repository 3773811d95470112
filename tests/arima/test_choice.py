"""What ARIMA chooses, and the settings that restrict it."""

import json
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import unmask
from unmask import ARIMA, InputError, Outlier, Process

pytestmark = pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")

AIRLINE = Process(ma=np.convolve([1, -0.4], [1, *[0] * 11, -0.6])[1:], diff=1, seasonal_diff=1, period=12)


def monthly(values):
    return pd.Series(np.ravel(values), pd.period_range("2000-01", periods=len(values), freq="M"))


def form_of(*arguments, **options):
    return unmask.detect(*arguments, **options)._findings.fit.form


@pytest.mark.slow
@pytest.mark.parametrize(
    ("process", "expected"),
    [
        (Process(ar=[0.6]), "ARIMA(1,0,0)"),
        (Process(ar=[1.0, -0.5]), "ARIMA(2,0,0)"),
        (Process(ma=[-0.5], diff=1), "ARIMA(0,1,1)"),
        (AIRLINE, "ARIMA(0,1,1)(0,1,1)[12]"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_true_orders_are_mostly_chosen_in_spite_of_outliers(process, expected):
    outliers = [Outlier(40, "AO", 30), Outlier(100, "LS", 15), Outlier(150, "TC", -12)]
    chosen = Counter(str(form_of(monthly(process.simulate(240, seed, outliers)))) for seed in range(12))
    assert chosen[expected] >= 8


def test_fixed_parts_stay_and_the_rest_is_chosen():
    series = monthly(AIRLINE.simulate(200, 1))
    assert str(form_of(series, ARIMA((2, 1, 0)))) == "ARIMA(2,1,0)"
    assert str(form_of(series, ARIMA((2, 1, 0), (None, None, None)))) == "ARIMA(2,1,0)(0,1,1)[12]"
    assert form_of(series, ARIMA((None, 0, None), (0, 1, 1))).d == 0
    unseasonal = form_of(series, ARIMA(seasonal=(0, 0, 0)))
    assert not (unseasonal.seasonal_d or unseasonal.seasonal_means or unseasonal.waves)


def test_a_trend_is_a_constant_in_the_differences():
    values = Process(ma=[-0.3], diff=2, mean=0.5).simulate(400, 2)
    assert ARIMA((0, 2, 1), trend=True).fit(values).mean.item() == pytest.approx(0.5, abs=0.12)
    assert ARIMA((0, 2, 1)).fit(values).mean.item() == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("orders", [(), ((0, 1, 1), (0, 1, 1))], ids=["chosen", "given"])
@pytest.mark.parametrize("unit", [1e-4, 1e4])
def test_logarithms_are_taken_where_they_fit(orders, unit):
    noise = AIRLINE.simulate(150, 3, [Outlier(70, "AO", 9)])[:, 0]
    growth = np.arange(150) + noise - noise.min()
    model = ARIMA(*orders, transform="auto")
    for series, log in ((monthly(unit * np.exp(growth / 40)), True), (monthly(unit * (growth + 5)), False)):
        result = unmask.detect(series, model)
        assert (result.choices["choice"]["transform"] == "logarithms") == log
        assert 70 in result.outliers["position"].tolist()
    assert "logarithms" not in unmask.detect(monthly(growth - 10), model).description


def test_under_logarithms_the_cleaned_series_and_forecasts_are_in_the_users_units():
    logarithms = monthly(5 + Process(ar=[0.5], cov=0.01).simulate(120, 4, [Outlier(60, "AO", 1.0)]))
    result = unmask.detect(np.exp(logarithms), ARIMA((1, 0, 0), transform="log"))
    by_hand = unmask.detect(logarithms, ARIMA((1, 0, 0)))
    assert result.outliers["position"].tolist() == [60]
    np.testing.assert_allclose(result.cleaned, np.exp(by_hand.cleaned))
    assert result.cleaned.drop(logarithms.index[60]).equals(np.exp(logarithms).drop(logarithms.index[60]))
    np.testing.assert_allclose(result.forecast(3).iloc[:, 0], np.exp(by_hand.forecast(3).iloc[:, 0]))


def test_long_cycles_get_the_harmonics_that_they_have():
    time = np.arange(1500)
    cycles = (
        3 * (time % 7 > 4) + 8 * np.sin(2 * np.pi * time / 365.25) + 2 * np.cos(10 * np.pi * time / 365.25)
    )
    noise = Process(ar=[0.6]).simulate(1500, 5, [Outlier(700, "AO", 8)])[:, 0]
    days = pd.date_range("2020", periods=1500)
    result = unmask.detect(pd.Series(cycles + noise, days))
    assert result._findings.fit.form.waves == ((365.25, 1), (365.25, 5))
    assert result.outliers["position"].tolist() == [700]
    assert form_of(pd.Series(noise, days)).waves == ()
    assert form_of(pd.Series(cycles + noise, days), ARIMA(fourier={})).waves == ()
    assert form_of(cycles + noise, ARIMA((1, 0, 0), fourier={7: 3, 14: 2})).waves[2:] == ((7, 3), (14, 1))


def test_a_weekend_in_hourly_data_is_modelled_though_few_of_its_harmonics_stand_out():
    hours = np.arange(24 * 120)
    values = Process(ar=[0.7]).simulate(len(hours), 0)[:, 0] + 4 * (hours % 168 > 120)
    process = ARIMA().fit(pd.Series(values, pd.date_range("2020", periods=len(hours), freq="h")))
    # Left in, the weekend's edges add a fifth to the variance, and pass for persistence.
    assert process.cov.item() == pytest.approx(1, abs=0.08)
    assert process.ar[0].item() == pytest.approx(0.7, abs=0.04)


def test_fourier_terms_reach_the_search_in_a_long_series():
    cycle = 9 * np.sin(2 * np.pi * np.arange(25_000) / 50)
    values = Process(ar=[0.5]).simulate(25_000, 0, Outlier(900, "AO", 8))[:, 0] + cycle
    result = unmask.detect(values, ARIMA((1, 0, 0), fourier={50: 1}))
    assert result.outliers["position"].tolist() == [900]
    assert result.coefficients["estimate"]["sin(1/50)"] == pytest.approx(9, abs=0.1)


def test_a_long_series_with_many_shifts_is_not_differenced():
    outliers = [Outlier(500 + 700 * index, "LS", 8 * (-1) ** index) for index in range(28)]
    outliers += [Outlier(250 + 300 * index, "AO", 10) for index in range(60)]
    result = unmask.detect(Process(ar=[0.6]).simulate(20_000, 6, outliers))
    assert str(result._findings.fit.form) == "ARIMA(1,0,0)"
    assert set(result.outliers["position"]) >= {outlier.time for outlier in outliers}


def test_few_clean_series_raise_an_alarm():
    series = [monthly(AIRLINE.simulate(120, seed)) for seed in range(60)]
    # At a true rate of 5%, more than 8 of 60 has a chance of 0.3%.
    assert sum(len(unmask.detect(one).outliers) > 0 for one in series) <= 8


@pytest.mark.parametrize("kind", ["AO", "LS", "TC", "IO", "RS", "SLS"])
def test_every_type_is_found_under_the_airline_model(kind):
    series = monthly(AIRLINE.simulate(180, 7, [Outlier(90, kind, 4 if kind == "RS" else 14)]))
    table = unmask.detect(series, ARIMA((0, 1, 1), (0, 1, 1)), ARIMA.supported_types).outliers
    assert (90, kind) in zip(table["position"], table["type"], strict=True)


def test_pure_autoregressions_are_searched_exactly():
    series = monthly(AIRLINE.simulate(100, 8, [Outlier(50, "AO", 9)]))
    assert unmask.detect(series, ARIMA((2, 1, 0)), ["AO", "IO"], "exact").certified
    with pytest.raises(InputError, match="exact"):
        unmask.detect(series, ARIMA((0, 1, 1)), ["AO"], "exact")


def test_identifiability_under_a_result_matches_its_process():
    result = unmask.detect(monthly(AIRLINE.simulate(96, 9)), ARIMA((0, 1, 1), (0, 1, 1)))
    np.testing.assert_allclose(
        unmask.mdb(result)["mdb"].sel(type="AO"),
        unmask.mdb(result.process, n=96)["mdb"].sel(type="AO"),
        rtol=1e-6,
    )


def test_a_saved_result_opens_whole(tmp_path):
    series = monthly(np.exp(AIRLINE.simulate(120, 10, [Outlier(60, "LS", 9)]) / 100))
    model = ARIMA((None, 1, None), (0, 1, 1), transform="log", fourier={30.5: 1})
    assert ARIMA.from_settings(json.loads(json.dumps(model.settings()))) == model
    result = unmask.detect(series, model)
    result.save(tmp_path / "result.nc")
    loaded = unmask.load(tmp_path / "result.nc")
    pd.testing.assert_frame_equal(loaded.outliers, result.outliers)
    pd.testing.assert_frame_equal(loaded.forecast(6), result.forecast(6))
    pd.testing.assert_frame_equal(loaded._findings.fit.coefficients(), result._findings.fit.coefficients())


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"order": (1, 1)}, "three numbers"),
        ({"order": 1}, "three numbers"),
        ({"order": (1, -1, 0)}, r"order\[1\]"),
        ({"seasonal": (0, 1, 1, 12)}, "period="),
        ({"transform": "sqrt"}, "Unknown transform"),
        ({"fourier": 3}, "fourier must map"),
        ({"fourier": {7: 4}}, "from 1 to 3"),
        ({"seasonal": (0, 1, 1)}, "needs a period"),
        ({"order": (30, 0, 30)}, "more parameters"),
        ({"seasonal": (0, 1, 1), "period": 8766}, "fourier="),
        ({"transform": "log"}, "positive values"),
    ],
)
def test_bad_settings_are_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        unmask.detect(Process().simulate(60, 0), ARIMA(**settings))


def test_several_variables_are_refused():
    with pytest.raises(InputError, match="one variable"):
        unmask.detect(unmask.datasets.gas_furnace(), ARIMA())
