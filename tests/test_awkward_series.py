"""Kinds of input that break other tools, each with the default model unless the case names one."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import unmask
from support.answers import found
from unmask import InputError, Outlier, Process

pytestmark = pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")

MONTHS = pd.date_range("2010-01", periods=180, freq="MS")
AIRLINE = (0, 1, 1), (0, 1, 1)
THREE = [Outlier(50, "AO", 8), Outlier(100, "LS", 6), Outlier(150, "TC", 8)]


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def persistent(rng, outliers=(), n=200):
    return Process([0.6]).simulate(n, rng, outliers)[:, 0]


def monthly(rng):
    time = np.arange(180)
    return pd.Series(100 + 0.2 * time + 5 * np.sin(2 * np.pi * time / 12) + rng.normal(size=180), MONTHS)


def three_variables(rng):
    process = Process([0.5 * np.eye(3)], cov=0.2 * np.eye(3) + 0.8)
    return pd.DataFrame(process.simulate(300, rng), columns=["a", "b", "c"])


def warned(result, *words):
    return any(word in doubt for doubt in result.warnings for word in words)


def test_one_call_gives_dates_types_sizes_and_the_cleaned_series():
    result = unmask.detect(persistent(0, THREE))
    assert found(result) == [(50, "AO"), (100, "LS"), (150, "TC")]
    assert (abs(result.outliers["size"] - [8, 6, 8]) < 3 * result.outliers["std_error"]).all()
    assert np.abs(result.cleaned - persistent(0)).max() < 2.5


@pytest.mark.parametrize(("scale", "offset"), [(1e-6, 0), (1e6, 0), (1, 1e9)])
def test_units_do_not_matter(rng, scale, offset):
    assert found(unmask.detect(persistent(rng, THREE) * scale + offset)) == [
        (50, "AO"),
        (100, "LS"),
        (150, "TC"),
    ]


def test_the_last_of_fifteen_is_flagged_and_its_type_is_undecidable(rng):
    result = unmask.detect([*rng.normal(0.0015, 0.0004, 14), 0.017])
    assert found(result) == [(14, "AO")]
    assert "undecidable" in result.explain(14).text


def test_an_outlier_at_the_first_position(rng):
    assert found(unmask.detect(persistent(rng, [Outlier(0, "AO", 8)]))) == [(0, "AO")]
    assert found(unmask.detect(monthly(rng) + 8 * np.eye(1, 180)[0], unmask.ARIMA(*AIRLINE))) == [(0, "AO")]


def test_a_code_for_missing_values_hides_nothing(rng):
    values = persistent(rng, [Outlier(20, "AO", 1e8), Outlier(100, "LS", 8)])
    assert found(unmask.detect(values)) == [(20, "AO"), (100, "LS")]


@pytest.mark.parametrize("model", [None, unmask.ARIMA(*AIRLINE)])
def test_a_month_that_is_never_observed(rng, model):
    series = monthly(rng).mask(MONTHS.month == 6) + 8 * (np.arange(180) == 99)
    assert found(unmask.detect(series, model)) == [(99, "AO")]


def test_gaps_are_not_flagged_and_make_their_neighbours_harder(rng):
    values = persistent(rng, [Outlier(100, "AO", 8)])
    values[[*range(5), *range(40, 45), 99, 199]] = np.nan
    result = unmask.detect(values)
    assert found(result) == [(100, "AO")]
    sizes = unmask.mdb(result)["mdb"].sel(type="AO").squeeze()
    assert min(sizes.sel(time=39), sizes.sel(time=45)) > 1.05 * sizes.sel(time=70)


def test_other_variables_are_tested_where_one_is_missing(rng):
    data = three_variables(rng)
    data.loc[100:160, "a"] = np.nan
    data.loc[130, "c"] += 5
    table = unmask.detect(data).outliers
    assert table["time"].tolist() == [130]
    assert table["variables"][0] == ("c",)
    assert np.isnan(unmask.detect(data, unmask.VAR()).outliers["size_a"][0])
    assert table["size_c"][0] == pytest.approx(5, abs=2.5)


@pytest.mark.parametrize("model", [None, Process([0.7])])
def test_a_temporary_change_cannot_be_told_from_an_innovation_outlier(rng, model):
    values = Process([0.7]).simulate(200, rng, [Outlier(100, "TC", 8)])
    row = unmask.detect(values, model, ["AO", "TC", "IO"]).outliers.set_index("time").loc[100]
    assert {"TC": "IO", "IO": "TC"}[row["type"]] in str(row["indistinguishable_from"])


@pytest.mark.parametrize("model", [None, unmask.VAR()])
@pytest.mark.parametrize("values", [np.ones(50), np.arange(50.0)])
def test_a_series_without_noise_is_refused(values, model):
    with pytest.raises(InputError, match="no noise"):
        unmask.detect(values, model)


@pytest.mark.parametrize("model", [None, unmask.VAR()])
@pytest.mark.parametrize("values", [np.repeat([1.0, 2.0, 3.0, 4.0], 20), [0] * 10 + [2] + [0] * 11])
def test_a_series_that_is_all_outliers_says_so(values, model):
    result = unmask.detect(values, model)
    assert warned(result, "no noise")
    assert np.isfinite(result.outliers[["statistic", "size", "std_error"]]).all(axis=None)


@pytest.mark.parametrize("column", [lambda data: 1.0, lambda data: data.b])
def test_a_redundant_column_is_named(rng, column):
    with pytest.raises(InputError, match="'extra'"):
        unmask.detect(three_variables(rng).assign(extra=column))


def test_a_column_that_combines_others_is_named(rng):
    assert warned(
        unmask.detect(three_variables(rng).assign(extra=lambda data: data.a - 2 * data.c)), "'extra'"
    )


@pytest.mark.parametrize("quarters", [8, 9, 10])
def test_a_few_quarters_state_the_minimum_length(quarters):
    values = pd.Series(
        np.resize([100.0, 200, 300, 400], quarters), pd.period_range("2020", periods=quarters, freq="Q")
    )
    values.iloc[5] = 20000
    with pytest.raises(InputError, match="at least 12"):
        unmask.detect(values)


def test_three_years_of_quarters(rng):
    values = np.tile([100.0, 200, 300, 400], 3) + rng.normal(size=12)
    values[5] = 20_000
    series = pd.Series(values, pd.period_range("2020Q1", periods=12, freq="Q"))
    assert found(unmask.detect(series)) == [(5, "AO")]


@pytest.mark.parametrize("model", [None, unmask.VAR()])
def test_counts_that_take_off_survive_cleaning(rng, model):
    counts = np.concatenate([rng.poisson(0.03, 240), rng.poisson(6, 80)])
    result = unmask.detect(counts, model)
    assert warned(result, "INGARCH")
    assert np.corrcoef(result.cleaned[240:], counts[240:])[0, 1] > 0.5


def test_a_hundred_outliers_are_all_found(rng):
    times = rng.choice(2000, 100, replace=False)
    values = persistent(rng, [Outlier(int(t), "AO", rng.choice([-10, 10])) for t in times], n=2000)
    flagged = set(found(unmask.detect(values)))
    assert {(time, "AO") for time in times} <= flagged
    assert len(flagged) <= 105


def test_one_shift_in_a_long_series_is_one_outlier_and_no_unit_root(rng):
    result = unmask.detect(persistent(rng, [Outlier(1200, "LS", 5)], n=2000))
    assert found(result) == [(1200, "LS")] and result.process.diff == 0


def test_declared_and_detected_outliers_are_both_listed(rng):
    series = monthly(rng)
    series["2015-03":] += 6
    series["2019-07-01"] += 8
    table = unmask.detect(series, known=[Outlier("2015-03", "LS")]).outliers
    assert table[["type", "origin"]].to_numpy().tolist() == [["LS", "known"], ["AO", "detected"]]
    with pytest.raises(InputError, match="2031-01"):
        unmask.detect(series, known=[Outlier("2031-01", "LS")])


def test_a_new_month_is_tested_with_the_model_frozen(rng):
    series = monthly(rng)
    result = unmask.detect(series[:-1])
    process, cleaned = result.process, result.cleaned
    assert [result.check(series[-1:] + change)["flagged"].item() for change in (0, 8)] == [False, True]
    assert result.process == process
    pd.testing.assert_series_equal(result.cleaned, cleaned)


def test_a_near_miss_can_be_accepted(rng):
    values = persistent(rng)
    while unmask.detect(values).statistics.loc[80, "AO"] < 0.8 * unmask.detect(values).thresholds["AO"]:
        values[80] += 0.2
    result = unmask.detect(values)
    assert 80 not in result.outliers["time"].tolist()
    assert 80 in result.near_misses["time"].tolist()
    assert 80 in result.accept(80).outliers["time"].tolist()


def test_a_changed_december_is_one_seasonal_shift(rng):
    series = monthly(rng) + 8 * ((MONTHS.month == 12) & (MONTHS.year >= 2018))
    table = unmask.detect(series, types=["AO", "LS", "TC", "SLS"]).outliers
    assert table[["time", "type"]].to_numpy().tolist() == [[pd.Timestamp("2018-12"), "SLS"]]


def test_the_variable_touched_is_named(rng):
    data = three_variables(rng)
    data.loc[150, "b"] += 3
    assert list(unmask.detect(data).outliers.set_index("time").loc[150, "variables"]) == ["b"]


def test_three_in_a_row_are_found_and_leave_the_coefficients_alone(rng):
    clean = three_variables(rng)
    data = clean.copy()
    data.loc[150:152] += np.array([[-8], [-20], [10]])
    result = unmask.detect(data)
    assert result.outliers["time"].tolist() == [150, 151, 152]
    np.testing.assert_allclose(result.process.ar, unmask.detect(clean).process.ar, atol=0.05)


def test_every_monthly_index_gives_the_same_answer_in_its_own_labels(rng):
    values = monthly(rng).to_numpy() + 8 * (np.arange(180) == 90)
    for index in (pd.DatetimeIndex(list(MONTHS)), MONTHS + pd.offsets.MonthEnd(), MONTHS.to_period("M")):
        series = pd.Series(values, index)
        for version in (series, series[::-1], series.drop(index[40])):
            result = unmask.detect(version)
            assert result.outliers["time"].tolist() == [index[90]]
            assert result.cleaned.index.equals(version.index)
            assert warned(result, "2013-05") == (len(version) < 180)


@pytest.mark.parametrize(
    "index",
    [
        pd.bdate_range("2024-01-01", periods=200),
        pd.date_range("2024-03-27", periods=200, freq="h", tz="Europe/Rome"),
    ],
)
def test_business_days_and_clock_changes_make_no_gaps(rng, index):
    result = unmask.detect(pd.Series(persistent(rng, [Outlier(120, "AO", 8)]), pd.DatetimeIndex(list(index))))
    assert found(result) == [(120, "AO")]
    assert not result.warnings


def test_bad_stamps_and_infinite_values_are_named(rng):
    series = monthly(rng)
    with pytest.raises(InputError, match="2010-06"):
        unmask.detect(pd.concat([series[:6], series[5:]]))
    with pytest.raises(InputError, match=r"irregular|regular"):
        unmask.detect(series.set_axis(MONTHS + pd.to_timedelta(rng.integers(2e6, size=180), "s")))
    with pytest.raises(InputError, match="2011-01"):
        unmask.detect(series.mask(MONTHS >= "2011", np.inf))


def test_hourly_data_with_three_cycles(rng):
    hours = np.arange(3 * 8766)
    cycles = sum(size * np.sin(2 * np.pi * hours / cycle) for size, cycle in [(5, 24), (3, 168), (8, 8766)])
    values = cycles + rng.normal(size=len(hours)) + 9 * (hours == 15_000)
    assert found(unmask.detect(pd.Series(values, pd.date_range("2020", periods=len(hours), freq="h")))) == [
        (15_000, "AO")
    ]


def test_heavy_tails_and_volatility_are_allowed_for_or_blamed(rng):
    assert warned(unmask.detect(lfilter([1], [1, -0.6], rng.standard_t(3, 1000))), "tails")
    shocks, variance = rng.normal(size=1000), 1.0
    for t in range(1000):
        shocks[t] *= np.sqrt(variance)
        variance = 0.05 + 0.2 * shocks[t] ** 2 + 0.75 * variance
    result = unmask.detect(shocks)
    assert result.outliers.empty and result.noise_scale.max() > 2 * result.noise_scale.min()
    assert warned(unmask.detect(shocks, unmask.ARIMA()), "GARCH")
