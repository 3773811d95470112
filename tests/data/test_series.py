import copy
import datetime
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from unmask import datasets, limits
from unmask.data.regressors import as_regressors
from unmask.data.series import LabelledSeries, as_series
from unmask.errors import InputError

MONTHS = pd.date_range("2020-01-01", periods=6, freq="MS", name="month")
VALUES = np.array([[1, 10], [2, 20], [np.nan, 30], [4, 40], [5, 50], [6, 60.0]])
FRAME = pd.DataFrame(VALUES, MONTHS, ["a", "b"])


def with_attrs(data):
    data = data.copy()
    data.attrs = {"unit": "kg", "checked": True, "none": None, "one": [1], "deep": {1: (2.5, np.float32(3))}}
    return data


def relabelled(index):
    return FRAME["b"].set_axis(index)


CONTAINERS = {
    "list": VALUES[:, 1].tolist(),
    "nested list": VALUES[:, [1, 1]].tolist(),
    "array": VALUES[:, 0],
    "column-major array": np.asfortranarray(VALUES),
    "masked array": np.ma.masked_invalid(VALUES),
    "series": with_attrs(FRAME["a"]),
    "unnamed series": pd.Series(VALUES[:, 0]),
    "frame": with_attrs(FRAME.rename_axis(columns="site")),
    "odd names": FRAME.set_axis([1, "1"], axis=1),
    "dates as names": FRAME.set_axis(MONTHS[:2].tolist(), axis=1),
    "two levels of names": FRAME.set_axis(pd.MultiIndex.from_tuples([("x", 1), ("x", 2)]), axis=1),
    "time column": FRAME.reset_index()[["a", "month", "b"]],
    "filtered time column": FRAME.reset_index().drop(index=3),
    "newest first with a row absent": FRAME.drop(MONTHS[3]).iloc[::-1],
    "zoned": relabelled(pd.date_range("2021-10-31", periods=6, freq="h", tz="Europe/Berlin")),
    "fixed offset": relabelled(pd.date_range("2021-10-31 00:00+05:30", periods=6, freq="h")),
    "nanoseconds": relabelled(pd.date_range("2021-10-31", periods=6, freq="7ns")),
    "old dates": relabelled(pd.date_range("1500-01-01", periods=6, freq="YS", unit="s")),
    "plain dates": relabelled(pd.Index([datetime.date(2020, 1, day) for day in range(1, 7)])),
    "periods": relabelled(pd.period_range("2020Q1", periods=6, freq="Q-JUN")),
    "durations": relabelled(pd.timedelta_range(0, periods=6, freq="9s")),
    "floats": relabelled(np.round(1949 + np.arange(6) / 12, 3)),
    "text": relabelled(list("uvwxyä")),
    "data array": with_attrs(
        xr.DataArray(
            VALUES.T,
            {"site": ["a", "b"], "month": MONTHS, "height": 2.0, "run": ("month", list("aabbcc"), {"k": 1})},
            ("site", "month"),
            "rain",
        )
    ),
    "bare data array": xr.DataArray(VALUES),
    "dataset": with_attrs(FRAME.to_xarray().assign(crs=4326)),
}


def assert_same(actual, expected):
    assert type(actual) is type(expected)
    if isinstance(expected, pd.Series | pd.DataFrame):
        check = pd.testing.assert_series_equal if expected.ndim == 1 else pd.testing.assert_frame_equal
        check(actual, expected, check_freq=False)
        assert actual.attrs == expected.attrs
    elif isinstance(expected, xr.DataArray | xr.Dataset):
        xr.testing.assert_identical(actual, expected)
    else:
        np.testing.assert_array_equal(actual, expected, strict=True)
        np.testing.assert_array_equal(np.ma.getmaskarray(actual), np.ma.getmaskarray(expected))


@pytest.mark.parametrize("name", CONTAINERS)
def test_restore_gives_back_the_input_and_nothing_is_shared(name):
    data, before = CONTAINERS[name], copy.deepcopy(CONTAINERS[name])
    series = as_series(data)
    assert series.values.flags.c_contiguous
    restored = series.restore(series.values)
    series.values[:] = -1
    assert_same(restored, before)
    assert_same(data, before)


@pytest.mark.parametrize("name", CONTAINERS)
def test_netcdf_loses_nothing(name, tmp_path):
    series = as_series(CONTAINERS[name])
    series.to_dataset().to_netcdf(tmp_path / "s.nc", engine="h5netcdf")
    loaded = LabelledSeries.from_dataset(xr.load_dataset(tmp_path / "s.nc", engine="h5netcdf"))
    assert_same(loaded.restore(loaded.values), CONTAINERS[name])
    assert (loaded.names, loaded.cycles, loaded.notes) == (series.names, series.cycles, series.notes)
    pd.testing.assert_index_equal(loaded.future_index(3), series.future_index(3))


def test_a_damaged_description_is_refused():
    dataset = as_series(FRAME).to_dataset()
    with pytest.raises(InputError, match="damaged"):
        LabelledSeries.from_dataset(dataset.assign_attrs(series=dataset.attrs["series"][:-9]))


@pytest.mark.parametrize("name", CONTAINERS)
def test_a_bare_observation_takes_the_next_time(name):
    series = as_series(CONTAINERS[name])
    longer = series.extend(7.0 if series.width == 1 else [7.0, 8.0])
    assert longer.values[-1].tolist() == [7.0, 8.0][: series.width]
    assert longer.index[-1] == series.future_index(1)[0]
    np.testing.assert_array_equal(as_series(longer.restore(longer.values)).values, longer.values)


@pytest.mark.parametrize(
    "new", [FRAME.iloc[5:], FRAME.iloc[5], FRAME.iloc[5:, ::-1], FRAME.iloc[5:].to_period(), VALUES[5:]]
)
def test_extend_matches_times_and_columns(new):
    longer = as_series(FRAME.iloc[:5]).extend(new)
    assert_same(longer.restore(longer.values), FRAME)


def test_extend_leaves_a_gap_for_a_skipped_time():
    longer = as_series(FRAME.iloc[:4]).extend(FRAME.iloc[5:])
    assert np.isnan(longer.values[4]).all()
    assert "2020-05-01 is absent" in longer.notes[0]


@pytest.mark.parametrize(
    ("new", "message"),
    [
        (FRAME.iloc[3:], "2020-04-01.* not after the history"),
        (FRAME.iloc[4:].rename(columns={"b": "c"}), r"\['a', 'c'\]"),
        (1.0, "columns"),
        (FRAME.iloc[4:].set_axis([77, 78]), "does not continue"),
    ],
)
def test_extend_refuses_what_does_not_follow(new, message):
    with pytest.raises(InputError, match=message):
        as_series(FRAME.iloc[:4]).extend(new)


@pytest.mark.parametrize(
    "data",
    [
        *(pd.Series([1, None, 0], dtype=kind) for kind in ("Int64", "Float32", "int8[pyarrow]", "category")),
        pd.Series([True, None, False], dtype="boolean"),
        [Decimal(1), None, 0],
        [1, pd.NA, 0],
        np.ma.array([1, 99, 0], mask=[0, 1, 0]),
    ],
)
def test_nullable_values(data):
    np.testing.assert_array_equal(as_series(data).values[:, 0], [1, np.nan, 0])


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (FRAME.assign(c=list("123456")), r"'c' .* text \('1'\) at 2020-01-01"),
        ([1.5, 2, "x"], r"text \('x'\) at 2"),
        (FRAME.replace(40, -np.inf), "'b' .* infinite at 2020-04-01"),
        (FRAME * 1j, "'a' .* complex"),
        (FRAME.assign(c=np.nan), "'c' .* no values"),
        (FRAME.assign(c=MONTHS), "'c' .* times"),
        (FRAME[["a", "a"]], "two columns named 'a'"),
        *[(empty, "empty") for empty in ([], FRAME.iloc[:0], FRAME[[]], np.zeros((4, 0)))],
        ([[1, 2], [3]], "differ in length"),
        (np.zeros((2, 2, 2)), "3 dimensions"),
        (xr.DataArray(np.zeros((2, 2, 2))), "at most one other"),
        ("sales.csv", "unmask.read"),
        (None, "not NoneType"),
        (np.zeros((3, limits.MAX_VARIABLES + 1)), "transpose"),
        (np.broadcast_to(0.0, limits.MAX_LENGTH + 1), "rows; the limit"),
        (np.broadcast_to(0.0, (limits.MAX_VALUES // 100 + 1, 100)), "values; the limit"),
    ],
)
def test_bad_data_are_refused_by_name(data, message):
    with pytest.raises(InputError, match=message):
        as_series(data)


def test_xarray_is_not_imported_until_needed():
    program = "import sys, unmask.data.series as s; s.as_series([1, 2]); sys.exit('xarray' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0


def test_labelled_regressors_align_by_label_and_keep_their_future():
    months = pd.period_range("2019-11", periods=11, freq="M")
    exog = pd.Series(np.arange(11.0), months, name="price").drop(months[9]).iloc[::-1]
    regressors = as_regressors(exog, as_series(FRAME))
    assert regressors.values[:, 0].tolist() == [2, 3, 4, 5, 6, 7]
    assert (regressors.names, regressors.future.tolist()) == (("price",), [[8]])


@pytest.mark.parametrize("wrap", [list, pd.Series])
def test_unlabelled_regressors_follow_the_users_rows(wrap):
    series = as_series(FRAME.drop(MONTHS[3]).iloc[::-1])
    assert as_regressors(wrap([6, 5, 3, 2, 1]), series).values[:, 0].tolist() == [1, 2, 3, 4, 5, 6]


def test_regressors_may_be_missing_only_where_the_series_is():
    assert as_regressors(FRAME["a"], as_series(FRAME["a"])).values[2, 0] == 3
    assert as_regressors(None, as_series(FRAME)).values.shape == (6, 0)
    with pytest.raises(InputError, match="'a' has no value at 2020-03"):
        as_regressors(FRAME["a"], as_series(FRAME))
    with pytest.raises(InputError, match="5 rows and the data 6"):
        as_regressors(np.ones(5), as_series(FRAME))


def test_example_data_agree_with_their_sources():
    from statsmodels.datasets import macrodata, nile

    np.testing.assert_array_equal(datasets.nile(), nile.load_pandas().data["volume"])
    macro = macrodata.load_pandas().data[["realgdp", "realcons", "realinv", "cpi", "unemp"]]
    np.testing.assert_array_equal(datasets.us_macro(), macro)
    loaded = [as_series(getattr(datasets, name)()) for name in datasets.names()]
    spans = [(series.label(0), series.label(-1)) for series in loaded]
    assert spans == [("1", "296"), ("1871", "1970"), ("1959Q1", "2009Q3"), ("1992-01", "2010-12")]


@pytest.mark.parametrize(
    "data", [range(10**10), range(10**30), np.broadcast_to(1.0, 10**10), [range(10**6)] * 10**6]
)
def test_data_that_only_declare_a_vast_size_are_refused_before_they_are_made(data):
    with pytest.raises(InputError, match="the limit is"):
        as_series(data)


def test_a_refusal_counts_the_columns_of_values():
    frame = pd.DataFrame(np.ones((3, 300)))
    for data in (frame, frame.assign(date=pd.date_range("2020", periods=3))):
        with pytest.raises(InputError, match="have 300 columns"):
            as_series(data)
