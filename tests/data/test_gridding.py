"""`step` puts irregular and repeated stamps on a grid, and says how."""

import numpy as np
import pandas as pd
import pytest

from unmask import InputError, UnmaskWarning, read
from unmask.data.regressors import as_regressors, longer_regressors
from unmask.data.series import LabelledSeries, as_series

START = pd.Timestamp("2024-03-04")


def at_seconds(seconds, values=None):
    index = START + pd.to_timedelta(np.asarray(seconds), unit="s")
    return pd.Series(np.arange(len(index), dtype=float) if values is None else values, index)


def arrivals(n=500, mean_gap=60):
    rng = np.random.default_rng(0)
    return at_seconds(np.cumsum(rng.exponential(mean_gap, n)).round(), rng.normal(size=n))


@pytest.mark.parametrize("seconds", [[0, 60, 60, 120], [0, 60, 133, 180, 251]])
def test_the_refusal_names_a_remedy_that_works(seconds):
    with pytest.raises(InputError, match='step="auto"'):
        as_series(at_seconds(seconds))
    assert as_series(at_seconds(seconds), step="auto").notes


@pytest.mark.parametrize("step", ["1h", pd.Timedelta(hours=3), np.timedelta64(1, "D"), "W", "MS", "B"])
@pytest.mark.parametrize("zone", [None, "Europe/Paris", "Asia/Kolkata"])
def test_a_long_step_gives_what_resample_gives(step, zone):
    data = arrivals(4000, 900).tz_localize("UTC").tz_convert(zone).sample(frac=1, random_state=0)
    series = as_series(data, step=step)
    expected = data.resample("D" if isinstance(step, np.timedelta64) else step).mean()
    pd.testing.assert_series_equal(series.restore(series.values), expected, check_freq=False)


@pytest.mark.parametrize("step", ["auto", "5min"])
def test_a_wandering_clock_keeps_each_reading_apart(step):
    jitter = np.random.default_rng(1).uniform(-100, 100, 400).round()
    series = as_series(at_seconds(120 + 300 * np.arange(400) + jitter), step=step)
    np.testing.assert_array_equal(series.values[:, 0], np.arange(400))
    assert "step of 5 minutes" in series.notes[0]


def test_auto_leaves_regular_data_alone():
    data = at_seconds([0, 420, 840, 1680, 2100])
    plain, automatic = as_series(data), as_series(data, step="auto")
    assert automatic.notes == plain.notes
    pd.testing.assert_series_equal(automatic.restore(automatic.values), data)


def test_repeats_are_averaged_without_their_gaps():
    months = pd.PeriodIndex(["2020-01", "2020-02", "2020-02", "2020-02", "2020-03"], freq="M")
    series = as_series(pd.Series([1, 2, np.nan, 4, 5], months), step="auto")
    assert series.values[:, 0].tolist() == [1, 3, 5]
    assert series.period == 12
    assert series.notes == ("Of the 5 readings, 3 that share a time were averaged into 1.",)


def test_auto_finds_a_step_that_is_not_round():
    assert "7 minutes" in as_series(at_seconds([*range(0, 42_000, 420), 42_100]), step="auto").notes[0]


def test_auto_finds_months():
    days = np.random.default_rng(2).integers(0, 20, 48)
    index = pd.date_range("2020-01", periods=48, freq="MS") + pd.to_timedelta(days, unit="D")
    series = as_series(pd.Series(np.arange(48.0), index), step="auto")
    assert (series.period, series.values[:, 0].tolist()) == (12, list(range(48)))


def test_bursts_get_a_longer_step_but_an_outage_does_not():
    bursts = np.add.outer(600 * np.arange(100), [0, 10, 21]).ravel()
    assert np.isnan(as_series(at_seconds(bursts), step="auto").values).mean() <= 0.5
    outage = [*range(0, 6000, 60), *range(60_007, 66_000, 60)]
    assert np.isfinite(as_series(at_seconds(outage), step="auto").values).sum() == len(outage)


def test_a_numeric_index_takes_a_number():
    data = pd.Series([1.0, 3, 5, 7, 9], [0.0, 0.04, 0.1, 0.13, 0.3])
    np.testing.assert_array_equal(as_series(data, step=0.1).values[:, 0], [2, 6, np.nan, 9])


@pytest.mark.parametrize("step", ["auto", "10min", "B"])
def test_a_saved_series_grids_later_readings_in_the_same_way(step):
    data = arrivals(600, 3000 if step == "B" else 60)
    history = as_series(data[:400], step=step)
    longer = LabelledSeries.from_dataset(history.to_dataset()).extend(data[400:])
    times, means, _ = history.gridded(data.index, data.to_numpy()[:, None])
    assert longer.index.equals(times)
    np.testing.assert_allclose(longer.values[history.n :], means[history.n :])
    np.testing.assert_array_equal(longer.values[: history.n], history.values)


@pytest.mark.parametrize(("data", "step"), [(arrivals(), "auto"), (arrivals().reset_index(drop=True), 5)])
def test_regressors_on_the_same_stamps_follow_the_series_and_its_later_readings(data, step):
    history = as_series(data[:400], step=step)
    series = history.extend(data[400:])
    observed = np.isfinite(series.values[:, 0])
    needed = np.flatnonzero(observed[history.n :])
    regressors = longer_regressors(as_regressors(2 * data[:400], history), series, 2 * data[400:], needed)
    np.testing.assert_allclose(regressors.values[observed], 2 * series.values[observed])


@pytest.mark.parametrize("step", ["fast", "-5min", "0s", 5, "5", True, "1ns"])
def test_an_unusable_step_is_refused(step):
    with pytest.raises(InputError, match="step"):
        as_series(arrivals(), step=step)


@pytest.mark.reference
def test_every_real_sensor_file_goes_on_a_grid_without_losing_its_readings(reference_folder):
    paths = sorted((reference_folder / "real" / "sensors").glob("*.csv.gz"))
    assert paths
    for path in paths:
        readings = pd.read_csv(path, index_col=0, parse_dates=True)
        series = as_series(readings, step="auto")
        assert np.isfinite(series.values).sum() > 0.98 * len(readings), path.name
        assert series.cycles, path.name


def test_a_step_without_a_time_column_is_not_dropped_in_silence():
    with pytest.warns(UnmaskWarning, match="step is not applied"):
        assert len(read(b"a\n1\n2.5\n3\n7\n", step="5min")) == 4
