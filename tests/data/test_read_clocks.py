"""Files with several readings a day: hours across the page, clock changes and several sensors."""

import numpy as np
import pandas as pd
import pytest

from support.reading import advised, read_aloud
from unmask.errors import InputError

DAYS = pd.date_range("2023-04-14", periods=3)
VALUES = np.random.default_rng(0).normal(50, 5, (2, 3, 24)).round(1)
HEADINGS = {
    "starts": (0, [f"{hour:02}:00" for hour in range(24)]),
    "spans": (0, [f"{hour:02}:00-{(hour + 1) % 24:02}:00" for hour in range(24)]),
    "spans with no dash": (0, [f"{hour:02}:00 {(hour + 1) % 24:02}:00" for hour in range(24)]),
    "spans to 24:00": (0, [f"{hour:02}:00 - {hour + 1:02}:00" for hour in range(24)]),
    "ends": (1, [f"{hour}:00" for hour in range(1, 25)]),
    "ends, the last as 0:00": (1, [f"{hour % 24}:00" for hour in range(1, 25)]),
    "a gas day": (6, [f"{hour % 24:02}:00" for hour in range(6, 30)]),
    "hours ending": (1, [f"HE{hour:02}" for hour in range(1, 25)]),
    "numbers": (0, list(map(str, range(24)))),
}


def by_day(headings, values, lead="date", form="%Y-%m-%d"):
    rows = [",".join([f"{day:{form}}", *map(str, row)]) for day, row in zip(DAYS, values, strict=True)]
    return [",".join([lead, *headings]), *rows]


def hours_from(hour):
    return pd.date_range(DAYS[0] + pd.Timedelta(hours=hour), periods=72, freq="h").tolist()


@pytest.mark.parametrize("name", HEADINGS)
@pytest.mark.parametrize(
    ("lead", "form"), [("date", "%d/%m/%Y"), ("date", "%Y%m%d"), ("year,month,day", "%Y,%m,%d")]
)
@pytest.mark.parametrize("order", [1, -1])
def test_a_row_for_each_day_is_one_series(name, lead, form, order):
    first_hour, headings = HEADINGS[name]
    header, *rows = by_day(headings, VALUES[0], lead, form)
    frame, _ = read_aloud("\n".join([header, *rows[::order]]))
    assert frame.index.tolist() == hours_from(first_hour)
    assert frame.to_dict("list") == {"value": VALUES[0].ravel().tolist()}


@pytest.mark.parametrize("name", ["starts", "ends, the last as 0:00", "hours ending"])
@pytest.mark.parametrize(("meters", "options"), [(["A", "B"], {}), (["17", "23"], {"key": "meter"})])
def test_a_row_for_each_meter_and_day(name, meters, options):
    first_hour, headings = HEADINGS[name]
    first, second = (
        by_day(headings, values, "meter,date", f"{meter},%Y-%m-%d")
        for meter, values in zip(meters, VALUES, strict=True)
    )
    frame, _ = read_aloud("\n".join(first + second[1:]), **options)
    assert (list(frame), frame.index.tolist()) == (meters, hours_from(first_hour))
    np.testing.assert_array_equal(frame.T, VALUES.reshape(2, -1))


def test_numbered_columns_can_be_kept_as_series_as_the_warning_says():
    content = "\n".join(by_day(HEADINGS["numbers"][1], VALUES[0]))
    (options,) = advised(read_aloud(content)[1])
    np.testing.assert_array_equal(read_aloud(content, **options)[0], VALUES[0])


def test_other_numbered_columns_are_series():
    content = "\n".join(by_day([f"sensor{number}" for number in range(1, 25)], VALUES[0]))
    np.testing.assert_array_equal(read_aloud(content)[0], VALUES[0])


def test_a_row_out_of_place_stays_on_its_day():
    frame, said = read_aloud("t,x\n2023-04-14 10:00,1\n2023-04-14 11:00,2\n2023-04-14 09:00,3\n")
    assert frame["x"].tolist() == [3, 1, 2] and "out of order" in said


@pytest.mark.parametrize(
    ("zone", "day"),
    [("Europe/Lisbon", "2024-10-26"), ("Europe/Madrid", "2024-10-26"), ("America/Chicago", "2024-11-02")],
)
@pytest.mark.parametrize("step", ["15min", "h"])
@pytest.mark.parametrize("layout", ["oldest first", "newest first", "long", "with the zone's name"])
def test_the_hour_that_comes_twice_is_kept_twice(zone, day, step, layout):
    times = pd.date_range(f"{day} 20:00", periods=48, freq=step, tz=zone)
    values = VALUES.reshape(2, -1)[:, :48]
    form = "%Y-%m-%d %H:%M" + ",%Z" * (layout == "with the zone's name")
    rows = [f"{time:{form}},{value}" for time, value in zip(times, values[0], strict=True)]
    rows = [f"{row},{key}" for key in "ab" for row in rows] if layout == "long" else rows
    frame, said = read_aloud("\n".join(rows[::-1] if layout == "newest first" else rows))
    assert frame.index.tz_localize(None).tolist() == times.tz_localize(None).tolist()
    assert (np.diff(frame.index) == times[1] - times[0]).all() and "clocks go back" in said
    np.testing.assert_array_equal(frame.iloc[:, -1], values[0])


def test_an_hour_repeated_on_another_night_is_no_clock_change():
    with pytest.raises(InputError, match="comes again"):
        read_aloud("t,x\n" + "\n".join(f"2024-10-20 0{hour}:00,{hour}" for hour in (1, 2, 2, 3)))


def test_sensors_on_clocks_of_their_own_are_not_blended():
    rows = (
        f"{name},2023-04-14 10:0{minute}:0{second},{level + minute % 2}"
        for name, second, level in (("hot", 1, 80), ("cold", 4, 10))
        for minute in range(4)
    )
    frame, _ = read_aloud("\n".join(["sensor,time,x", *rows]), step="1min")
    assert frame.to_dict("list") == {"hot": [80, 81, 80, 81], "cold": [10, 11, 10, 11]}


def test_stretches_of_one_series_in_the_wrong_order_are_joined():
    frame, _ = read_aloud("year,status,x\n2003,draft,3\n2004,draft,5\n2001,final,1\n2002,final,4\n")
    assert frame.to_dict("list") == {"x": [1, 4, 3, 5]}


def test_a_step_that_may_blend_numbered_series_says_so():
    _, said = read_aloud("t,tank,x\n1,7,1\n1,9,2\n2,7,3\n2,9,5\n", step="auto")
    assert advised(said) == [{"key": "tank"}]


@pytest.mark.parametrize("name", ["store", "time_zone_id"])
def test_numbers_of_four_digits_beside_a_date_are_not_always_a_clock(name):
    rows = (f"2023-04-1{day},{store},{day * store % 7}" for day in range(3, 7) for store in (1001, 1102))
    with pytest.raises(InputError, match=f"key='{name}'"):
        read_aloud("\n".join([f"date,{name},x", *rows]))


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("rows", [1, -1])
def test_a_span_in_four_columns_goes_by_its_start(order, rows):
    times = pd.date_range("2023-04-14 12:00", periods=73, freq="h")
    table = [
        [f"{start:%Y-%m-%d}", f"{start:%H:%M}", f"{end:%Y-%m-%d}", f"{end:%H:%M}", str(value)]
        for start, end, value in zip(times, times[1:], VALUES[0].ravel(), strict=False)
    ]
    lines = [["from day", "from", "to day", "to", "x"], *table[::rows]]
    frame, _ = read_aloud("\n".join(",".join(line[::order]) for line in lines))
    assert frame["x"].to_dict() == dict(zip(times, VALUES[0].ravel(), strict=False))
