"""What the plain call chooses, and how that reaches tables, forecasts, processes and files."""

from functools import partial

import holidays
import numpy as np
import pandas as pd
import pytest
from dateutil.easter import easter
from scipy.signal import lfilter

import unmask
from unmask import InputError, Process
from unmask.data.series import as_series
from unmask.models.treatment.calendar import RAMADAN, Calendar, Effect
from unmask.models.treatment.days import days_of

MONTHS = pd.period_range("2000-01", periods=204, freq="M")


def trading_days(months):
    return np.array(
        [3.5 * len(pd.bdate_range(m.start_time, m.end_time)) - 2.5 * m.days_in_month for m in months]
    )


@pytest.fixture(scope="module")
def whole():
    """Growing sales with a season and trading days, whose noise is 2%."""
    rng, time = np.random.default_rng(0), np.arange(len(MONTHS))
    logarithms = 5 + 0.01 * time + 0.3 * np.sin(time * np.pi / 6) + 0.01 * trading_days(MONTHS)
    return pd.Series(np.exp(logarithms + rng.normal(0, 0.02, len(time))), MONTHS)


@pytest.fixture(scope="module")
def sales(whole):
    time = np.arange(192)
    return whole[:192] * np.where(time == 60, 1.3, 1) * np.where(time >= 120, 0.8, 1)


@pytest.fixture(scope="module")
def result(sales):
    return unmask.detect(sales)


def test_sizes_under_chosen_logarithms_are_in_the_data_s_units(result, sales, whole):
    table = result.outliers
    assert result.choices["choice"][["transform", "calendar"]].tolist() == ["logarithms", "trading days"]
    assert table[["position", "type"]].to_numpy().tolist() == [[60, "AO"], [120, "LS"]]
    np.testing.assert_allclose(table["size"], result.effects.iloc[[60, 120]])
    assert (abs(table["size"] - (sales - whole).iloc[[60, 120]].to_numpy()) < 3 * table["std_error"]).all()
    np.testing.assert_allclose(table["percent"], [30, -20], atol=6)
    assert [outlier.size for outlier in result.pattern] == table["size"].tolist()
    assert result.calendar_effects["percent"].item() == pytest.approx(1, abs=0.15)


def test_logarithms_that_were_asked_for_keep_their_scale(sales):
    for transform in ("log", "auto"):
        result = unmask.detect(sales, unmask.ARIMA(transform=transform))
        assert result.outliers["size"].iloc[0] == pytest.approx(np.log(1.3), abs=0.1)
        assert result.calendar_effects.empty


def test_cleaning_keeps_the_calendar_and_can_keep_the_latest_level(result, sales, whole):
    np.testing.assert_allclose(result.cleaned, whole[:192], rtol=0.06)
    np.testing.assert_allclose(result.cleaned_to_latest, 0.8 * whole[:192], rtol=0.06)
    np.testing.assert_allclose(result.cleaned_to_latest[120:], sales[120:])


def test_forecasts_checks_and_updates_follow_the_calendar(result, whole):
    later = 0.8 * whole[192:]
    errors = np.log(result.forecast(12)["forecast"] / later)
    assert errors.abs().max() < 0.07 and abs(np.polyfit(trading_days(later.index), errors, 1)[0]) < 0.005
    later.iloc[5] *= 1.2
    checked = result.check(later)
    assert checked["flagged"].tolist() == [at == 5 for at in range(12)]
    assert checked["size"][5] == pytest.approx(later.iloc[5] / 6, rel=0.3)
    updated = result.update(later)
    assert updated.changes[["position", "change"]].to_numpy().tolist() == [[197, "added"]]
    assert updated.description == result.description
    assert result.update(later, refit=True).outliers["position"].tolist() == [60, 120, 197]


def test_the_process_and_the_settings_give_the_answer_again(result, sales):
    again = unmask.detect(sales, result.process).outliers
    assert again["position"].tolist() == [60, 120]
    np.testing.assert_allclose(again["percent"], result.outliers["percent"], atol=2)
    assert Process(**result.process.settings()) == result.process
    assert (result.process.simulate(50) > 0).all()
    assert "no dates" in unmask.detect(sales.to_numpy(), result.process).warnings[0]
    for each in (result, result.reject("2005-01"), result.update(sales.iloc[-12] * 1.5)):
        assert unmask.detect(each.data, **each.settings).outliers["time"].equals(each.outliers["time"])


def test_all_that_was_chosen_is_saved(sales, tmp_path):
    noisy = sales * np.exp(np.random.default_rng(1).normal(0, 0.08, 192) * (np.arange(192) > 140))
    result = unmask.detect(noisy, holidays="FR").reject("2005-01")
    assert len(result.variance_changes) == 1
    result.save(tmp_path / "result.nc")
    loaded = unmask.load(tmp_path / "result.nc")
    for name in ("outliers", "episodes", "choices", "calendar_effects", "variance_changes", "changes"):
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(result, name))
    pd.testing.assert_series_equal(loaded.noise_scale, result.noise_scale)
    pd.testing.assert_frame_equal(loaded.forecast(3), result.forecast(3))
    assert loaded.settings["holidays"] == "FR" and str(loaded) == str(result)


def test_a_zero_among_growing_sales_is_an_outlier_under_logarithms(sales, whole):
    result = unmask.detect(sales.mask(sales.index == "2013-04", 0.0))
    assert result.choices["choice"]["transform"] == "logarithms"
    assert result.cleaned["2013-04"] == pytest.approx(whole["2013-04"], rel=0.08)
    assert result.outliers["position"].tolist() == [60, 120, 159]


@pytest.mark.parametrize("labels", [lambda m: m, lambda m: m.start_time, lambda m: m.end_time.normalize()])
@pytest.mark.parametrize("freq", ["M", "Q", "W"])
def test_calendar_columns_count_days(freq, labels):
    periods = pd.period_range("2011-01-01", "2020-12-31", freq=freq)
    if freq == "W" and labels(periods)[0] == periods[0].start_time:
        pytest.skip("a week is named after its last day")
    days = pd.date_range(periods[0].start_time, periods[-1].end_time)
    sundays = pd.to_datetime([easter(year) for year in days.year])
    expected = {
        Effect("trading days"): np.where(days.day_of_week < 5, 1, -2.5),
        Effect("leap year"): (days.month == 2) & (days.day == 29),
        Effect("Easter", (-8, -1)): (days < sundays) & (days >= sundays - pd.Timedelta(days=8)),
        Effect("week 53"): days.isocalendar().week.to_numpy() == 53,
        Effect("holiday", "", True): np.isin(days.date, list(holidays.FR(years=range(2010, 2022))))
        & (days.day_of_week < 5),
    }
    own = days_of(as_series(pd.Series(0.0, labels(periods))).axis)
    for effect, by_day in expected.items():
        totals = pd.Series(np.array(by_day, float)).groupby(days.to_period(freq)).sum()
        np.testing.assert_allclose(Calendar((effect,), "FR").columns(own)[:, 0], totals)


def test_ramadan_is_the_month_before_eid():
    days = pd.date_range("2019", "2019-12-31")
    column = Calendar((RAMADAN,)).columns(days_of(as_series(pd.Series(0.0, days)).axis))[:, 0]
    assert [str(day.date()) for day in days[column > 0][[0, -1]]] == ["2019-05-06", "2019-06-04"]


def test_the_weeks_of_christmas_and_easter_are_modelled():
    weeks = pd.period_range("2012-01-01", "2019-12-31", freq="W")
    feasts = [pd.Period(day, "W") for year in range(2012, 2020) for day in (easter(year), f"{year}-12-23")]
    result = unmask.detect(
        pd.Series(np.random.default_rng(0).normal(100, 2, len(weeks)) + 30 * weeks.isin(feasts), weeks)
    )
    assert result.outliers.empty and len(result.calendar_effects) == 2


def test_the_user_s_own_dates_are_holidays():
    rng, days = np.random.default_rng(0), pd.date_range("2023", periods=400)
    closed = days[rng.choice(400, 8, replace=False)]
    series = pd.Series(rng.normal(100, 2, 400) - 30 * days.isin(closed), days)
    assert len(unmask.detect(series).outliers) == 8
    result = unmask.detect(series, holidays=closed)
    assert result.outliers.empty
    assert result.calendar_effects["size"].item() == pytest.approx(-30, abs=3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"holidays": "Atlantis"}, "no country"),
        ({"holidays": "DE-XX"}, "no region 'XX'"),
        ({"holidays": ["soon"]}, "not a date"),
        ({"holidays": "FR", "model": Process()}, "cannot estimate"),
        ({"model": unmask.ARIMA(transform="log")}, "positive values"),
        ({"model": unmask.ARIMA(noise="auto"), "engine": "chen-liu"}, "one variance"),
        ({"start": [3]}, "earlier result"),
    ],
)
def test_refusals_name_their_cause(sales, options, message):
    with pytest.raises(InputError, match=message):
        unmask.detect(sales - 200, **options)


def test_holidays_need_dates(sales):
    with pytest.raises(InputError, match="holidays need dates"):
        unmask.detect(sales.to_numpy(), holidays="FR")


def test_what_heavy_tails_excuse_is_listed():
    values = np.random.default_rng(0).standard_t(3, 3000)
    result, gaussian = unmask.detect(values), unmask.detect(values, unmask.ARIMA((0, 0, 0)), refit=False)
    assert (
        "Student" in result.choices["choice"]["tails"] and len(result.outliers) < len(gaussian.outliers) / 2
    )
    assert set(gaussian.outliers["position"]) <= {*result.outliers["position"], *result.tolerated["position"]}


def test_recurring_peaks_are_named_kept_and_can_be_flagged(tmp_path):
    values = 10 + np.random.default_rng(0).pareto(2, 4000)
    result = unmask.detect(values)
    assert result.outliers["threshold"].min() >= 0.99 * float(result.choices["choice"]["least threshold"])
    remedy = next(each for each in result.remedies if "recurring" in each.warning)
    assert len(result.apply(remedy).outliers) > 2 * len(result.outliers) and len(result.tolerated)
    assert len(unmask.detect(values, result.process).outliers) < 2 * len(result.outliers)
    result.save(tmp_path / "result.nc")
    assert np.allclose(unmask.load(tmp_path / "result.nc").hidden()["mdb"], result.hidden()["mdb"])


def test_remedies_keep_the_other_settings_and_are_not_offered_twice(sales):
    result = unmask.detect(sales, unmask.ARIMA(), ["AO", "LS"], alpha=0.02, exclude=["2001-01"])
    applied = []
    while result.remedies and len(applied) < 4:
        applied.append(result.remedies[0].label)
        result = result.apply(result.remedies[0])
    assert (result.model.transform, result.model.calendar) == ("auto", "auto")
    assert len(set(applied)) == len(applied) and not result.warnings
    assert (result.settings["alpha"], result.settings["types"]) == (0.02, ("AO", "LS"))


@pytest.mark.parametrize("family", [unmask.VAR, partial(unmask.VARMA, q=1)])
def test_vector_models_take_the_same_treatments(family):
    rng, time = np.random.default_rng(0), np.arange(len(MONTHS))
    noise = rng.normal(size=(len(time), 2)) * np.where(time < 100, 1, 3)[:, None]
    noise = lfilter([1, 0.5], [1, -0.5], noise, axis=0)  # in white noise a VARMA(1, 1) is not identified
    noise[50] += 8
    growth = np.exp(0.02 * time + 0.02 * trading_days(MONTHS) + 0.02 * noise[:, 0])
    data = pd.DataFrame({"growth": growth, "balance": noise[:, 1]}, MONTHS)
    result = unmask.detect(data, family(1, trend=True, transform="auto", calendar="auto", noise="auto"))
    assert result.choices["choice"].tolist()[:3] == ["logarithms of growth", "trading days", "with breaks"]
    assert result.outliers["position"].tolist() == [50]


@pytest.mark.reference
def test_the_seat_belt_law_is_found(reference_folder):
    table = unmask.detect(unmask.read(reference_folder / "data" / "uk_driver_deaths.csv")).outliers
    assert (pd.Period("1983-02"), "LS") in [
        (pd.Period(t, "M"), name) for t, name in table[["time", "type"]].values
    ]


@pytest.mark.reference
@pytest.mark.parametrize(("code", "most"), [("FR", 3), (None, 6)])
def test_french_births_flag_a_low_day_and_few_holidays(reference_folder, code, most):
    births = unmask.read(reference_folder / "real" / "french_births.csv")["births"]["2015":"2019"].astype(
        float
    )
    births.loc["2018-10-17"] *= 0.85
    days = [pd.Timestamp(str(time)) for time in unmask.detect(births, holidays=code).outliers["time"]]
    assert pd.Timestamp("2018-10-17") in days
    assert sum(day in holidays.FR() for day in days) <= most
