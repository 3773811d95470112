"""Kinds of real series, simulated. The plain call must be right on at least eight seeds in ten."""

import holidays
import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import unmask
from support.seeds import on_seeds
from unmask import Outlier, Process

pytestmark = pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")
mostly = on_seeds(8)


def positions(result):
    return result.outliers["position"].tolist()


def autoregression(rng, coefficient, spread):
    return lfilter([1], [1, -coefficient], rng.normal(0, spread))


@mostly
def test_lunar_new_year_is_named_and_not_flagged(rng):
    days = pd.date_range("2010", "2021-12-31")
    rate = pd.Series(rng.normal(100, 1, len(days)), days)
    for year in range(2010, 2022):
        first = min(
            holidays.country_holidays("MY", years=year, language="en_US").get_named("Chinese New Year")
        )
        rate[pd.date_range(first - pd.Timedelta(days=1), periods=8)] *= 0.3
    result = unmask.detect(rate.resample("MS").sum())
    return not positions(result) and result.calendar_effects.index.str.contains("lunar New Year").any()


@mostly
def test_a_monthly_burst_that_fails_to_come_is_the_outlier(rng):
    days = pd.date_range("2022", periods=730)
    absent = rng.choice(np.flatnonzero(days.day == 1))
    bursts = (days.day == 1) & (np.arange(730) != absent)
    values = 100 - 20 * (days.day_of_week > 4) + 60 * bursts + rng.normal(0, 3, 730)
    return positions(unmask.detect(pd.Series(values, days))) == [absent]


@mostly
def test_office_hours_follow_the_local_clock(rng):
    hours = pd.date_range("2024-03-04", periods=8 * 168, freq="h", tz="Europe/Berlin")
    values = np.where((hours.hour >= 8) & (hours.hour < 18), 100, 50) + rng.normal(0, 3, len(hours))
    return not positions(unmask.detect(pd.Series(values, hours)))


@mostly
def test_a_remedy_finds_slope_changes(rng):
    time = np.arange(500)
    result = unmask.detect(
        np.cumsum(0.2 + 0.6 * (time >= 150) + 0.8 * (time >= 350)) + rng.normal(0, 20, 500)
    )
    remedies = [remedy for remedy in result.remedies if "slope" in remedy.warning]
    table = result.apply(remedies[0]).outliers if remedies else result.outliers
    return table["type"].tolist() == ["RS", "RS"] and np.allclose(table["position"], [150, 350], atol=40)


def collapse(rng):
    time = np.arange(156)
    share = np.interp(time, [97, 98, 120, 138], [1, 0.02, 0.02, 1])
    values = (
        1000 * np.exp(0.003 * time + 0.2 * np.sin(2 * np.pi * time / 12) + rng.normal(0, 0.03, 156)) * share
    )
    return unmask.detect(pd.Series(values, pd.period_range("2012-01", periods=156, freq="M")))


@mostly
def test_a_collapse_and_its_recovery_are_one_episode(rng):
    result = collapse(rng)
    return len(result.episodes) == 1 and np.allclose(result.cleaned[-12:], result.data[-12:], rtol=0.15)


@mostly
def test_a_lower_threshold_loses_no_episode(rng):
    values = np.resize([120.0, 118, 115, 100, 62, 66, 118], 91) + rng.normal(0, 2, 91)
    episodes = [(26, 32, 1.4), (60, 65, 0.65), (79, 80, 1.6)]
    for start, stop, factor in episodes:
        values[start:stop] *= factor
    series = pd.Series(values, pd.date_range("2024", periods=91))
    answers = (unmask.detect(series, penalty=critical**2) for critical in (2.8, 2.9, 3.3, 4.0))
    return all(start in positions(result) for result in answers for start, _, _ in episodes)


def bursts(rng, n=4000, count=120):
    """Skewed counts, with bursts whose heights have no typical size."""
    heights = np.zeros(n)
    heights[rng.choice(n, count, replace=False)] = np.minimum(15 * rng.pareto(1.5, count), 150)
    return rng.negative_binomial(3, 0.2, n) + lfilter([1], [1, -0.5], heights).round()


@mostly
def test_recurring_bursts_are_a_habit_and_the_tallest_is_not(rng):
    values = bursts(rng)
    values[2000] += 600
    result = unmask.detect(values)
    return 2000 in positions(result) and len(result.episodes) <= 12


@mostly
def test_many_clear_spikes_are_all_found_under_noise_that_is_not_gaussian(rng):
    values, spikes = rng.laplace(size=3000), np.arange(20, 3000, 75) + rng.integers(0, 30, 40)
    values[spikes] += 30
    return set(spikes) <= set(positions(unmask.detect(values)))


@mostly
def test_many_spikes_of_every_size_are_found_under_gaussian_noise(rng):
    values, spikes = rng.normal(size=3000), np.arange(50, 3000, 50)
    values[spikes] += (sizes := rng.uniform(5, 25, len(spikes)))
    return set(spikes[sizes > 8]) <= set(positions(unmask.detect(values)))


def test_many_equal_spikes_are_no_habit_where_the_noise_changes():
    values = Process([0.6], [0.3]).simulate(100_000, 0)[:, 0] * np.repeat([1, 2], 50_000)
    values[500::1000] += 16
    assert set(range(500, 100_000, 1000)) <= set(positions(unmask.detect(values)))


@mostly
def test_an_event_of_ten_steps_does_not_hide_in_its_own_scale(rng):
    values = autoregression(rng, 0.5, np.exp(0.4 * np.sin(np.arange(3000) / 25)))
    values[1500:1510] += rng.normal(0, 8, 10)
    return any(1500 <= position < 1511 for position in positions(unmask.detect(values)))


@mostly
def test_an_outlier_in_the_quiet_part_does_not_pass_for_a_tail(rng):
    values = autoregression(rng, 0.6, np.where(np.arange(200) < 120, 1, 2.5))
    values[60] += 5.5
    return 60 in positions(unmask.detect(values))


@pytest.mark.slow
def test_student_s_t_gets_under_half_the_flags_that_a_gaussian_model_gives():
    rng = np.random.default_rng(0)
    series = [lfilter([1], [1, -0.6], rng.standard_t(5, 240)) for _ in range(60)]
    models = None, unmask.ARIMA((1, 0, 0))
    ours, gaussian = (sum(len(unmask.detect(each, model).pattern) for each in series) for model in models)
    assert ours < gaussian / 2


def test_a_series_that_is_mostly_gaps_gets_no_moving_average():
    rng = np.random.default_rng(0)
    values = Process([0.9], [-0.5]).simulate(3000, rng, [Outlier(1500, "AO", 12)])[:, 0]
    values[(rng.random(3000) < 0.6) & (np.arange(3000) != 1500)] = np.nan
    result = unmask.detect(values)
    assert positions(result) == [1500] and not result.process.ma.size


def test_a_moderate_shift_does_not_pass_for_a_unit_root():
    rng = np.random.default_rng(0)
    series = (Process([0.3]).simulate(100, rng, [Outlier(50, "LS", 3.5)]) for _ in range(30))
    assert np.mean([unmask.detect(each).outliers["type"].tolist() == ["LS"] for each in series]) > 0.7


@mostly
def test_updates_report_each_event_once(rng):
    values = Process([0.6]).simulate(340, rng, [Outlier(305, "AO", 10), Outlier(320, "LS", 10)])[:, 0]
    result, added = unmask.detect(values[:300]), []
    for value in values[300:]:
        result = result.update(value)
        added += result.changes.query("change == 'added'")["position"].tolist()
    return added == [305, 320] and result.outliers["type"].tolist()[-2:] == ["AO", "LS"]


@mostly
def test_a_noisy_stretch_is_two_variance_changes(rng):
    time = np.arange(600)
    result = unmask.detect(
        autoregression(rng, 0.6, np.where((time >= 350) & (time < 450), 4, 1)) + 7 * (time == 150)
    )
    changes = result.variance_changes
    dated = len(changes) == 2 and np.allclose(changes["position"], [350, 450], atol=10)
    return positions(result) == [150] and dated and np.allclose(changes["ratio"], [4, 0.25], rtol=0.35)


@mostly
def test_a_stuck_sensor_is_named(rng):
    values = autoregression(rng, 0.8, np.ones(600))
    values[300:400] = values[300]
    result = unmask.detect(values)
    return not positions(result) and any("stuck" in text and "300 to 399" in text for text in result.warnings)


@mostly
def test_a_flicker_of_the_last_digit_is_no_outlier(rng):
    return not positions(unmask.detect(np.rint(21 + autoregression(rng, 0.98, np.full(600, 0.1)))))


@mostly
def test_intermittent_orders_survive_cleaning(rng):
    orders = (rng.random(60) < 0.2) * (1.0 + rng.poisson(4, 60))
    cleaned = unmask.detect(pd.Series(orders, pd.period_range("2019-01", periods=60, freq="M"))).cleaned
    return np.allclose(cleaned, orders)


@mostly
def test_a_product_that_is_run_down_is_one_shift(rng):
    sales = np.r_[np.rint(3000 * rng.lognormal(0, 0.5, 20)), rng.poisson(2, 40)]
    table = unmask.detect(pd.Series(sales, pd.period_range("2019-01", periods=60, freq="M"))).outliers
    return table[["position", "type"]].to_numpy().tolist() == [[20, "LS"]]


@mostly
def test_closed_hours_are_ordinary(rng):
    hours = pd.date_range("2024-01-01", periods=4 * 168, freq="h")
    values = ((hours.hour >= 9) & (hours.hour < 19)) * rng.normal(100, 10, len(hours))
    values[hours.get_loc("2024-01-17 12:00")] += 80
    return unmask.detect(pd.Series(values, hours)).outliers["time"].tolist() == [
        pd.Timestamp("2024-01-17 12:00")
    ]


@mostly
def test_a_strike_of_three_months_is_one_episode(rng):
    values = Process(ma=[-0.4], diff=1).simulate(200, rng)[:, 0]
    values[100:103] -= 7
    episodes = unmask.detect(values).episodes
    return episodes[["start", "end"]].to_numpy().tolist() == [[100, 102]]
