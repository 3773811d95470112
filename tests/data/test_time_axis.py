import datetime

import numpy as np
import pandas as pd
import pytest
from dateutil import tz

from unmask import limits
from unmask.data.series import LabelledSeries, as_series
from unmask.errors import InputError
from unmask.models.treatment.days import days_of


def on(index):
    return pd.Series(np.arange(len(index), dtype=float), index)


def dates(freq, n=80, start="2019-03-01", **more):
    """With no `freq` left on them, as dates come from a file."""
    return pd.DatetimeIndex(pd.date_range(start, periods=n, freq=freq, **more), freq=None)


REGULAR = {
    "month starts": (dates("MS"), (12,)),
    "month ends": (dates("ME"), (12,)),
    "mid-month": (dates("MS") + pd.Timedelta(days=14, hours=12), (12,)),
    "last business days": (dates("BME"), (12,)),
    "first business days": (dates("BMS"), (12,)),
    "zoned months": (dates("MS", tz="Europe/Rome"), (12,)),
    "half months": (dates("SME"), (24,)),
    "quarter ends": (dates("QE"), (4,)),
    "years": (dates("YS"), ()),
    "weeks": (dates("W"), (52.18,)),
    "four weeks": (dates("28D"), (13.04,)),
    "days": (dates("D"), (7, 365.25)),
    "zoned days": (dates("D", tz="America/New_York"), (7, 365.25)),
    "business days": (dates("B"), (5, 260.9)),
    "six-day weeks": (dates(pd.offsets.CustomBusinessDay(weekmask="1111110")), (6, 313.1)),
    "opening hours": (dates("bh", 200), (8, 40, 2087.1)),
    "hours into summer time": (dates("h", start="2021-03-27", tz="Europe/Berlin"), (24, 168, 8766)),
    "hours out of summer time": (dates("h", start="2021-10-30", tz="Europe/Berlin"), (24, 168, 8766)),
    "monthly periods": (pd.period_range("1600-01", periods=80, freq="M"), (12,)),
    "fiscal quarters": (pd.period_range("2001Q1", periods=80, freq="Q-MAR"), (4,)),
    "weekly periods": (pd.period_range("2001-01-01", periods=80, freq="W"), (52.18,)),
    "business-day periods": (dates("B").to_period("D"), (5, 260.9)),
    "durations": (pd.timedelta_range(0, periods=80, freq="h"), (24,)),
    "year numbers": (pd.Index(np.arange(1871, 1951)), ()),
    "every fifth": (pd.Index(np.arange(80) * 5 - 20), ()),
    "tenths": (pd.Index(np.arange(80) / 10), ()),
}


@pytest.mark.parametrize("name", REGULAR)
def test_regular_labels_have_no_gaps_and_continue(name):
    index, cycles = REGULAR[name]
    series = as_series(on(index[:-7]))
    assert (series.n, series.notes, series.cycles) == (len(index) - 7, (), cycles)
    future = series.future_index(7)
    assert np.allclose(future, index[-7:]) if index.dtype == float else future.equals(index[-7:])


@pytest.mark.parametrize("name", REGULAR)
def test_absent_rows_become_gaps_whichever_way_the_rows_run(name):
    index, cycles = REGULAR[name]
    data = on(index).drop(index[[1, 30, 31]])
    for given in (data, data.iloc[::-1]):
        series = as_series(given.rename_axis("when"))
        assert np.flatnonzero(np.isnan(series.values)).tolist() == [1, 30, 31]
        assert series.values[32, 0] == 32
        assert series.cycles == cycles
        assert [note[:17] for note in series.notes] == ["3 rows are absent"]
        pd.testing.assert_series_equal(series.restore(series.values), given.rename_axis("when"))


@pytest.mark.parametrize("name", REGULAR)
def test_every_time_and_its_short_label_lead_back_to_the_position(name):
    series = as_series(on(REGULAR[name][0]))
    for position in (0, 25, 26, 27, series.n - 1):
        assert series.position(series.time(position)) == position
        assert series.position(series.label(position)) == position


def test_holidays_keep_the_week_in_step():
    days = dates("B", 300, "2021-01-04")
    series = as_series(on(days.drop(pd.to_datetime(["2021-04-02", "2021-04-05", "2021-12-24"]))))
    assert series.index.equals(days)
    assert series.period == 5
    assert "2021-04-02" in series.notes[0]


@pytest.mark.parametrize("digits", [2, 3, 6])
def test_rounded_fractional_years_are_monthly(digits):
    series = as_series(on(np.round(1949 + np.arange(1, 61) / 12, digits)))
    assert (series.n, series.period) == (60, 12)
    assert series.position(1950.0) == 11


@pytest.mark.parametrize("freq", ["WOM-3FRI", "BQE"])
def test_dates_that_wander_within_their_month(freq):
    series = as_series(on(dates(freq)))
    assert (series.n, series.period, series.notes) == (80, 4 if freq == "BQE" else 12, ())


def test_a_jittery_clock_is_accepted_with_a_note():
    jitter = pd.to_timedelta(np.random.default_rng(0).integers(-300, 300, 80), "ms")
    series = as_series(on(dates("min") + jitter))
    assert (series.n, series.period) == (80, 1440)
    assert "slightly uneven" in series.notes[0]


def test_shuffled_dates_are_sorted_and_restored():
    data = on(dates("MS")).sample(frac=1, random_state=0)
    series = as_series(data)
    assert series.values[:, 0].tolist() == list(range(80))
    assert "out of order" in series.notes[0]
    pd.testing.assert_series_equal(series.restore(series.values), data)


def test_text_labels_keep_their_order():
    series = as_series(on(["z", "a", "m"]))
    assert (series.position("a"), series.time(2), series.cycles) == (1, "m", ())


def moved(index, position, by):
    return index.delete(position).insert(position, index[position] + pd.Timedelta(by))


@pytest.mark.parametrize(
    ("index", "message"),
    [
        (moved(dates("h"), 10, "25min"), "irregular: 2019-03-01 10:25"),
        (moved(dates("D"), 10, "7h"), "irregular: 2019-03-11 07:00"),
        (moved(dates("MS"), 10, "11D"), "irregular: 2020-01-12"),
        (moved(dates("D"), 79, "36500D"), "irregular: 2119"),
        (pd.Index([1, 2, 4, 8, 16, 32, 64]), "irregular"),
        (pd.Index([0.0, 1.0, 2.0, 3.4, 4.0, 5.0]), "irregular: 3.4"),
        (moved(dates("D"), 10, "1D"), "2019-03-12 00:00:00 is repeated"),
        (pd.Index(["a", "b", "a"]), "a is repeated"),
        (pd.DatetimeIndex(["2020-01-01", None]), "Row 1 .* no time stamp"),
        (pd.Index([3, 0, 1, 2]), "out of order.*reset_index"),
        (pd.MultiIndex.from_product([[1, 2], [1, 2]]), "2 levels"),
    ],
)
def test_unusable_time_stamps_are_named(index, message):
    with pytest.raises(InputError, match=message):
        as_series(on(index))


def test_random_arrival_times_are_never_taken_for_regular():
    rng = np.random.default_rng(0)
    for unit in ["s", "min", "h", "D"] * 10:
        arrivals = np.cumsum(rng.geometric(1 / 9, 60))
        with pytest.raises(InputError, match="irregular"):
            as_series(on(pd.Timestamp("2020") + pd.to_timedelta(arrivals, unit)))


def test_gaps_count_towards_the_limit_on_length(monkeypatch):
    monkeypatch.setattr(limits, "MAX_LENGTH", 100)
    with pytest.raises(InputError, match="151 steps"):
        as_series(on([*range(60), 150]))


@pytest.mark.parametrize("index", [dates("MS"), dates("ME"), dates("MS").to_period("M")])
@pytest.mark.parametrize(
    "time", ["2020-02", "2020M02", "Feb 2020", "2020-02-01", pd.Period("2020-02"), datetime.date(2020, 2, 29)]
)
def test_natural_spellings_of_a_month(index, time):
    assert as_series(on(index)).position(time) == 11


@pytest.mark.parametrize(
    ("time", "message"),
    [
        ("1999-01", "'1999-01' is not in the series, which runs from 2019-03 to 2025-10"),
        ("2020", "covers 12 observations"),
        ("01/02/2020", "year first"),
        *[(time, "not in the series") for time in (5, None, "", "soon", [1], np.nan, pd.NaT)],
    ],
)
def test_times_outside_the_series_are_named(time, message):
    with pytest.raises(InputError, match=message):
        as_series(on(dates("MS"))).position(time)


def test_whole_number_times_are_plain_ints():
    series = as_series(on(np.arange(1871, 1900)))
    assert type(series.time(3)) is int
    assert as_series(on(dates("YS"))).position(2021) == 1
    for time in (1872.5, True, 10**30):
        with pytest.raises(InputError, match="1871 to 1899"):
            series.position(time)


def saved(series):
    return LabelledSeries.from_dataset(series.to_dataset())


@pytest.mark.parametrize("holidays", [["2021-01-18", "2021-03-03"], ["2021-03-03"]])
def test_the_future_keeps_to_the_users_own_holidays(holidays):
    days = pd.date_range("2021-01-04", "2021-03-10", freq=pd.offsets.CustomBusinessDay(holidays=holidays))
    past, future = days[:-7], days[-7:]
    series = as_series(on(past))
    same = {
        "plain": series,
        "saved": saved(series),
        "newest first": as_series(on(past[::-1])),
        "restored": as_series(series.restore(series.values)),
        "extended": as_series(on(past[:-3])).extend([1.0, 2.0, 3.0]),
        "in trading time": series.in_trading_time(),
    }
    for name, each in same.items():
        assert each.future_index(7).equals(future), name


def test_arrow_durations_are_times():
    index = pd.Index(pd.to_timedelta([0, 1, 2, 4, 5], unit="h")).astype("duration[s][pyarrow]")
    series = as_series(on(index))
    assert (series.n, series.period) == (6, 24)


@pytest.mark.parametrize("zone", [tz.gettz("Europe/Paris"), tz.UTC, tz.tzoffset(None, -7200)])
def test_a_dateutil_zone_is_loaded_as_one(zone):
    loaded = saved(as_series(on(pd.date_range("2021-10-30", periods=60, freq="h", tz=zone))))
    assert loaded.index.tz == zone and type(loaded.index.tz) is type(zone)


@pytest.mark.parametrize(
    ("last", "zone", "freq", "expected"),
    [
        ("2023-04-26", "Africa/Cairo", "D", ["04-27 00:00", "04-28 01:00", "04-29 00:00"]),
        ("2023-04-27", "Africa/Cairo", "D", ["04-28 01:00", "04-29 00:00", "04-30 00:00"]),
        ("2023-04-26", "Africa/Cairo", "B", ["04-27 00:00", "04-28 01:00", "05-01 00:00"]),
        ("2023-10-27 02:30", "Europe/Berlin", "D", ["10-28 02:30", "10-29 02:30", "10-30 02:30"]),
        ("2023-10-22 02:30", "Europe/Berlin", "W", ["10-29 02:30", "11-05 02:30", "11-12 02:30"]),
        ("2023-10-29 01:00", "Europe/Berlin", "h", ["10-29 02:00", "10-29 02:00", "10-29 03:00"]),
    ],
)
def test_the_future_crosses_a_local_time_that_is_skipped_or_repeated(last, zone, freq, expected):
    index = pd.date_range(end=last, periods=20, freq=freq, tz=zone)
    series = as_series(pd.Series(np.arange(20.0), index))
    future = series.future_index(3)
    assert (future.strftime("%m-%d %H:%M").tolist(), str(future.tz)) == (expected, zone)
    longer = series.extend(pd.Series([1.0, 2, 3], future))
    assert longer.n == 23 and longer.index[20:].equals(future)
    assert as_series(longer.restore(longer.values)).n == 23


def test_python_datetimes_in_a_pytz_zone_keep_it_across_a_clock_change():
    zone = pytest.importorskip("pytz").timezone("Europe/Berlin")
    days = [zone.localize(day) for day in pd.date_range("2021-03-01", periods=60).to_pydatetime()]
    series = as_series(pd.Series(np.arange(60.0), pd.Index(days, dtype=object)))
    assert (series.n, series.period, series.index.tolist()) == (60, 7, days)


def test_months_from_before_the_range_of_nanoseconds():
    months = pd.period_range("1659-01", periods=300, freq="M")
    series = as_series(pd.Series(np.arange(300.0), months))
    assert (series.position("1660-02"), str(series.future_index(1)[0])) == (13, "1684-01")
    days = days_of(series.axis)
    assert (days.last - days.first + 1).tolist() == [month.days_in_month for month in months]
    assert as_series(pd.Series(np.arange(300.0), months), step="YS").n == 25
