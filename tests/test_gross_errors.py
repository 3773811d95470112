"""Gross errors and real events. The plain call must be right on at least nine seeds in ten.

Those that fall short of that are held to what they reach, or are expected to fail.
"""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import unmask
from support.seeds import on_seeds

pytestmark = pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")
nearly_always = on_seeds(9)


def rows(result):
    return list(zip(result.outliers["position"], result.outliers["type"], strict=True))


def positions(result):
    return result.outliers["position"].tolist()


def monthly(values):
    return pd.Series(values, pd.period_range("2010-01", periods=len(values), freq="M"))


def daily(values):
    return pd.Series(values, pd.date_range("2024-01-01", periods=len(values)))  # a Monday


def real(folder, name, frequency="M"):
    frame = pd.read_csv(folder / "real" / f"{name}.csv", index_col=0)
    return frame.set_axis(pd.PeriodIndex(frame.index, freq=frequency))


@nearly_always
def test_a_zero_among_rounded_forties(rng):
    values, at = rng.normal(40, 0.3, 60).round(1), rng.integers(1, 59)
    values[at] = 0
    result = unmask.detect(values)
    return (at, "AO") in rows(result) and abs(result.cleaned[at] - 40) < 1


def spike_is_found(rng, values, height):
    at = rng.integers(1, len(values) - 1)
    values[at] = height
    return (at, "AO") in rows(unmask.detect(values))


@nearly_always
def test_a_spike_among_counts(rng):
    return spike_is_found(rng, rng.poisson(5, 60).astype(float), 36)


@nearly_always
def test_a_spike_in_exponential_noise(rng):
    return spike_is_found(rng, rng.exponential(size=120), 1 + 15)


@nearly_always
def test_a_spike_in_negative_binomial_noise(rng):
    return spike_is_found(rng, rng.negative_binomial(3, 0.2, 120).astype(float), 12 + round(15 * 60**0.5))


@nearly_always
def test_a_zero_hides_no_spikes(rng):
    values, times = rng.poisson(30, 240).astype(float), np.arange(20, 240, 55) + rng.integers(0, 30, 4)
    spikes, zero = np.split(rng.permutation(times), [3])
    values[spikes] += 50
    values[zero] = 0
    return set(times) <= set(positions(unmask.detect(values)))


@nearly_always
def test_three_months_of_zeros_hide_no_other_outlier(rng):
    time = np.arange(144)
    truth = 20_000 * np.exp(0.006 * time - 0.7 * np.cos(2 * np.pi * time / 12) + rng.normal(0, 0.03, 144))
    values = truth * np.where(time == 24, 1.25, 1.0) * ((time < 99) | (time > 101))
    result = unmask.detect(monthly(values))
    return {24, 99, 100, 101} <= set(positions(result)) and np.allclose(result.cleaned, truth, rtol=0.15)


@nearly_always
def test_promotions_are_not_holidays(rng):
    values, starts = 300 * rng.normal(1, 0.06, 156), np.sort(rng.choice(np.r_[4:72:8, 84:148:8], 8, False))
    starts += rng.integers(0, 3, 8)
    for start in starts:
        values[start : start + 2] *= rng.uniform(1.6, 2.2)
    values[78:] *= 1.5
    result = unmask.detect(pd.Series(values, pd.date_range("2021-01-03", periods=156, freq="W")))
    found = set(starts) <= set(positions(result)) and (78, "LS") in rows(result)
    return found and result.calendar_effects.empty


def closed_weekends(rng):
    time, wednesday = np.arange(364), 2 + 7 * rng.integers(38, 51)
    values = np.resize([200.0, 210, 205, 215, 240, 170, 140], 364) + rng.normal(0, 8, 364)
    values[(time >= 245) & (time % 7 > 4)] = 0
    values[wednesday] *= 0.6
    result = unmask.detect(daily(values))
    return result, wednesday, [each for each in result.remedies if "SLS" in each.settings.get("types", ())]


@nearly_always
def test_weekends_that_close_get_a_warning_with_a_remedy(rng):
    return closed_weekends(rng)[2]


@nearly_always
def test_the_remedy_for_closed_weekends_leaves_the_weekdays_alone(rng):
    result, wednesday, remedies = closed_weekends(rng)
    time, values = np.arange(364), result.data
    answer = result.apply(remedies[0]) if remedies else result
    weekdays = (time % 7 < 5) & (time != wednesday)
    shifted = {at % 7 for at, name in rows(answer) if name == "SLS"}
    kept = np.allclose(answer.cleaned[weekdays], values[weekdays], rtol=0.15)
    return kept and shifted >= {5, 6} and (wednesday, "AO") in rows(answer)


@nearly_always
def test_launches_fade_back_to_the_baseline(rng):
    baseline, starts = 500 * rng.normal(1, 0.05, 400), np.arange(40, 400, 90) + rng.integers(0, 40, 4)
    lift = lfilter([3], [1, -0.8], np.isin(np.arange(400), starts))
    result = unmask.detect(daily(baseline * (1 + lift)))
    return set(starts) <= set(positions(result)) and np.allclose(result.cleaned, baseline, rtol=0.3)


@on_seeds(7)
def test_days_that_report_late_are_the_only_outliers(rng):
    time, first = np.arange(240), rng.integers(50, 190)
    waves = 100 + 900 * np.exp(-(((time - 60) / 25) ** 2)) + 1500 * np.exp(-(((time - 170) / 30) ** 2))
    counts = rng.poisson(waves * np.resize([1.1, 1.15, 1.1, 1.05, 1.0, 0.85, 0.75], 240)).astype(float)
    counts[first : first + 4] = 0, 0, 0, counts[first : first + 4].sum()
    return positions(unmask.detect(daily(counts))) == list(range(first, first + 4))


@nearly_always
def test_a_spike_after_a_shift_does_not_end_it(rng):
    time = np.arange(200)
    clean = lfilter([1], [1, -0.5], rng.normal(size=200))
    result = unmask.detect(clean - 15 * (time >= 100) + 15 * (time == 103))
    return {(100, "LS"), (103, "AO")} <= set(rows(result)) and np.abs(result.cleaned - clean).max() < 4


@pytest.mark.xfail(reason="about half the seeds take logarithms, under which the burst is no outlier")
@nearly_always
def test_a_burst_in_seventeen_days(rng):
    weekdays = np.arange(17) % 7 < 5
    values = np.where(weekdays, rng.normal(52, 9, 17), rng.poisson(2, 17)).round()
    at, absent = rng.choice(np.flatnonzero(weekdays)[1:-1], 2, replace=False)
    values[at] = 250
    series = daily(values)
    return positions(unmask.detect(series.drop(series.index[absent]))) == [at]


@nearly_always
def test_christmas_weeks_are_no_outliers(rng):
    days = pd.date_range("2015-01-05", periods=7 * 364)
    rate = pd.Series(
        rng.normal(100, 5, len(days)) * np.where((days.month == 12) & (days.day > 23), 0.4, 1), days
    )
    weeks, at = rate.resample("W").sum(), 52 * rng.integers(1, 6) + rng.integers(8, 44)
    weeks.iloc[at] += 7 * 5 * 7**0.5
    return rows(unmask.detect(weeks)) == [(at, "AO")]


@pytest.mark.reference
def test_a_day_of_births_times_100_leaves_the_calendar_as_it_was(reference_folder):
    births = real(reference_folder, "french_births", "D").loc["2015":"2017"].iloc[:, 0].astype(float)
    before, at = unmask.detect(births), 500
    births.iloc[at] *= 100
    after = unmask.detect(births)
    assert (at, "AO") in rows(after)
    assert set(after.calendar_effects.index) == set(before.calendar_effects.index)


@pytest.mark.reference
@pytest.mark.parametrize(
    ("name", "column", "start", "spoil"),
    [
        pytest.param(
            "belgian_exports",
            "Cyprus",
            None,
            lambda value: -999,
            marks=pytest.mark.xfail(reason="heavy tails and nine outliers fit alike, and one value tips it"),
        ),
        ("fred_md", "RETAILx", "2003-10", lambda value: value * 1e6),
    ],
)
def test_one_wild_value_adds_one_flag(reference_folder, name, column, start, spoil):
    series = real(reference_folder, name).loc[start:, column]
    before = rows(unmask.detect(series))
    unchanged = []
    for at in np.random.default_rng(0).integers(15, 190, 10):
        spoilt = series.copy()
        spoilt.iloc[at] = spoil(series.iloc[at])
        after = rows(unmask.detect(spoilt))
        assert (at, "AO") in after
        unchanged.append(after == sorted([*before, (at, "AO")]))
    assert sum(unchanged) >= 9, unchanged


@pytest.mark.reference
def test_no_lasting_effect_multiplies_an_interest_rate(reference_folder):
    rate = real(reference_folder, "fred_md").loc["1990":, "CP3Mx"].interpolate()
    assert unmask.detect(rate).cleaned.max() < 2 * rate.max()


@pytest.mark.reference
def test_exports_at_their_latest_level_are_positive(reference_folder):
    assert (unmask.detect(real(reference_folder, "belgian_exports")["Slovakia"]).cleaned_to_latest > 0).all()
