"""Holidays and weekends are those of the calendar that was passed."""

import holidays
import numpy as np
import pandas as pd
import pytest

import unmask
from unmask.data.series import as_series
from unmask.models.treatment.calendar import Calendar, Effect
from unmask.models.treatment.days import days_of
from unmask.models.treatment.holiday_list import as_holiday_list

DAYS = pd.date_range("2021", "2023-12-31")


def edited():
    calendar = holidays.FR()
    calendar.append({"2022-03-03": "stocktaking"})
    calendar.pop("2021-07-14")
    return calendar


class Works(holidays.HolidayBase):
    weekend = frozenset({0})

    def _populate(self, year):
        self[f"{year}-08-08"] = "maintenance"


CALENDARS = {
    "market": holidays.NYSE,
    "countries": lambda: holidays.FR() + holidays.DE(),
    "regions": lambda: holidays.DE(subdiv="BY") + holidays.DE(subdiv="BE"),
    "edited": edited,
    "unobserved": lambda: holidays.US(observed=False),
    "categories": lambda: holidays.IL(categories=("public", "optional")),
    "subclass": Works,
    "fixed years": lambda: holidays.FR(years=2022, expand=False),
}


def column(effect, calendar, days=DAYS):
    own = days_of(as_series(pd.Series(0.0, days)).axis)
    return Calendar((effect,), as_holiday_list(calendar)).columns(own)[:, 0]


def closing_on_days_off(calendar, days=DAYS):
    off = [day.date() in calendar or day.weekday() in calendar.weekend for day in days]
    return pd.Series(np.random.default_rng(0).normal(100, 2, len(days)) - 30 * np.array(off), days)


@pytest.mark.parametrize("make", CALENDARS.values(), ids=CALENDARS)
def test_the_holidays_are_those_of_the_calendar_that_was_passed(make):
    calendar, asked = make(), make()
    expected = [day.date() in asked for day in DAYS]
    assert any(expected) and (column(Effect("holiday", ""), calendar) > 0).tolist() == expected
    assert dict(calendar) == dict(make())


def test_a_plain_calendar_is_kept_as_its_code():
    assert as_holiday_list(holidays.DE(subdiv="BY", years=2020)) == "DE-BY"


@pytest.mark.parametrize(
    ("calendar", "week"),
    [("FR", "1111100"), ("IL", "1111001"), (holidays.IL() + holidays.IL(), "1111001"), (Works(), "0111111")],
    ids=["FR", "IL", "sum", "subclass"],
)
def test_working_days_follow_the_calendars_weekend(calendar, week):
    dates, n_worked = DAYS.to_numpy().astype("M8[D]"), week.count("1")
    working = np.is_busday(dates, week)
    trading = np.where(working, 1, -n_worked / (7 - n_worked))
    np.testing.assert_allclose(column(Effect("trading days"), calendar), trading)
    months = dates.astype("M8[M]")
    first = np.busday_offset(months.astype("M8[D]"), 0, "forward", week)
    last = np.busday_offset((months + 1).astype("M8[D]") - 1, 0, "backward", week)
    np.testing.assert_array_equal(column(Effect("first working day"), calendar), dates == first)
    np.testing.assert_array_equal(column(Effect("last working day"), calendar), dates == last)


def test_a_bridge_day_lies_between_a_holiday_and_the_calendars_weekend():
    # Israel's Independence Day of 2023 was a Wednesday, and France's Ascension Day a Thursday.
    assert column(Effect("bridge day", ""), "IL")[DAYS.get_loc("2023-04-27")] == 1
    assert column(Effect("bridge day", ""), "FR")[DAYS.get_loc("2023-05-19")] == 1


def test_a_weekend_that_moved_is_that_of_its_year():
    working = column(Effect("trading days"), "AE") > 0
    assert working[DAYS.get_indexer(["2021-03-05", "2021-03-07", "2022-03-04", "2022-03-06"])].tolist() == [
        0,
        1,
        1,
        0,
    ]


def test_days_off_in_israel_are_no_outliers():
    assert unmask.detect(closing_on_days_off(holidays.IL()), holidays="IL").outliers.empty


def test_a_markets_calendar_goes_on_after_a_save(tmp_path):
    series = closing_on_days_off(holidays.NYSE())
    result = unmask.detect(series[:"2022"], holidays=holidays.NYSE())
    result.save(tmp_path / "result.nc")
    loaded = unmask.load(tmp_path / "result.nc")
    assert result.outliers.empty and loaded.settings["holidays"] == result.settings["holidays"]
    assert loaded.forecast(100)["forecast"]["2023-04-07"] == pytest.approx(70, abs=3)  # Good Friday
    assert loaded.update(series["2023":"2023-04"]).outliers.empty


def test_years_that_a_calendar_lacks_are_named():
    start = holidays.ES().start_year
    months = pd.period_range(f"{start - 3}-01", periods=72, freq="M")
    series = pd.Series(np.random.default_rng(0).normal(size=72), months)
    with pytest.warns(unmask.UnmaskWarning, match=f"no dates for {start - 3} to {start - 1},"):
        unmask.detect(series, holidays="ES")
    with pytest.warns(unmask.UnmaskWarning, match=f"no dates for {start + 2} on,"):
        unmask.detect(series[36:], holidays=holidays.ES(years=[start, start + 1], expand=False))
    assert not any("holiday" in each for each in unmask.detect(series[36:], holidays="ES").warnings)
