"""What must hold of any series that the plain call takes, real or simulated."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import unmask
from support.seeds import FIRST_SEED

pytestmark = pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")

N = 144
TIME, MONTHS = np.arange(N), pd.period_range("2010-01", periods=N, freq="M")
CLEAR = 2.0  # times the threshold


def persistent(shocks):
    return 50 + lfilter([1], [1, -0.6], shocks)


def changing(spread):
    return lambda rng: (persistent(rng.normal(0, spread)), spread)


def growing(rng):
    level = 1000 * np.exp(0.008 * TIME + 0.2 * np.sin(2 * np.pi * TIME / 12))
    return level * rng.normal(1, 0.02, N), 0.02 * level


# Each gives a clean series, and the standard deviation of its noise.
NOISES = {
    "Gaussian": changing(np.ones(N)),
    "a jump in the spread": changing(np.where(TIME < 70, 1.0, 2.5)),
    "two noisy months": changing(np.where(TIME % 12 < 2, 2.5, 1.0)),
    "Student's t": lambda rng: (persistent(rng.standard_t(5, N)), (5 / 3) ** 0.5),
    "counts": lambda rng: (rng.poisson(5, N).astype(float), 5**0.5),
    "skewed counts": lambda rng: (rng.negative_binomial(3, 0.2, N).astype(float), 60**0.5),
    "rounded": lambda rng: (rng.normal(40, 0.3, N).round(1), 0.3),
    "a random walk": lambda rng: (200 + rng.normal(size=N).cumsum(), 1.0),
    "growing": growing,
}


def flags(result, clear=False):
    table = result.outliers
    return set(table["position"][table["statistic"] > clear * CLEAR * table["threshold"]])


def far_from(at, positions):
    return {position for position in positions if abs(position - at) > 24}


@pytest.fixture(scope="module")
def answers():
    """Simulated series with one outlier each, and the real retail series, with their results."""
    rng, listed = np.random.default_rng(FIRST_SEED), []
    for draw in NOISES.values():
        values, spread = draw(rng)
        listed.append(pd.Series(values + 9 * spread * (rng.integers(20, N - 20) == TIME), MONTHS))
    listed += [column for _, column in unmask.datasets.us_retail().items()]
    return [(series, unmask.detect(series)) for series in listed]


@pytest.mark.parametrize("noise", NOISES)
def test_a_spike_of_15_deviations_is_flagged_anywhere(noise):
    rng = np.random.default_rng(FIRST_SEED)
    for at in (0, *rng.integers(1, N - 1, 3), N - 1):
        values, spread = NOISES[noise](rng)
        values += 15 * spread * (at == TIME)
        assert flags(unmask.detect(pd.Series(values, MONTHS))) & {at, at + (at == 0)}


def test_a_larger_outlier_stays_flagged_and_seldom_unflags_a_distant_one(answers):
    lost = []
    for series, result in answers:
        for row in result.outliers.query("type == 'AO' and size > 0").nlargest(1, "statistic").itertuples():
            larger = unmask.detect(series + 10 * row.size * (np.arange(len(series)) == row.position))
            assert row.position in flags(larger)
            lost.append(bool(far_from(row.position, flags(result) - flags(larger))))
    assert len(lost) >= len(NOISES) and np.mean(lost) < 0.2


@pytest.mark.slow
@pytest.mark.parametrize("spoil", [lambda value: -999.0, lambda value: 1e6 * (value + 1), lambda value: 0.0])
def test_one_wild_value_is_mended_and_changes_little_else(answers, spoil):
    rng, changed = np.random.default_rng(FIRST_SEED), []
    for series, result in answers:
        if spoil(1.0) == 0 and series.min() < series.std():
            continue  # among small counts a zero is not wild
        at = rng.choice(
            [at for at in range(13, len(series) - 13) if all(abs(at - other) > 2 for other in flags(result))]
        )
        spoilt = unmask.detect(series.where(series.index != series.index[at], spoil(series.iloc[at])))
        around = series.iloc[at - 12 : at + 13]
        assert at in flags(spoilt) and flags(result, clear=True) <= flags(spoilt)
        assert abs(spoilt.cleaned.iloc[at] - series.iloc[at]) <= np.ptp(around)
        changed.append(bool(far_from(at, flags(result) ^ flags(spoilt))))
    assert np.mean(changed) < 0.25


def test_cleaned_is_the_data_less_the_listed_effects(answers):
    for series, result in answers:
        in_logarithms, effects = result.choices["choice"]["transform"] == "logarithms", np.zeros(len(series))
        for row in result.outliers.itertuples():
            decay = {"AO": 0.0, "LS": 1.0, "TC": row.decay}[row.type]
            size = np.log1p(row.percent / 100) if in_logarithms else row.size
            effects[row.position :] += size * decay ** np.arange(len(series) - row.position)
        expected = series / np.exp(effects) if in_logarithms else series - effects
        np.testing.assert_allclose(result.cleaned, expected, 1e-9, 1e-9)


def test_data_that_are_never_negative_stay_so_and_near_their_range(answers):
    for series, result in answers:
        assert result.cleaned.min() >= 0 and result.cleaned.max() < 1.5 * series.max()


def test_a_cleaned_series_has_next_to_nothing_left(answers):
    assert np.mean([len(unmask.detect(result.cleaned).episodes) for _, result in answers]) < 0.4


@pytest.mark.slow
def test_dropping_an_end_changes_no_clear_flag_far_from_it(answers):
    for series, result in answers:
        clear = flags(result, clear=True)
        assert far_from(len(series), clear) <= flags(unmask.detect(series.iloc[:-1]))
        assert far_from(0, clear) <= {at + 1 for at in flags(unmask.detect(series.iloc[1:]))}
