"""Each refusal and warning names its cause."""

import re

import numpy as np
import pandas as pd
import pytest
from arch import arch_model

import unmask
from unmask.engines.iterative import Iterative

NOISE = np.random.default_rng(0).standard_normal(200)
COUNTS = pd.Series(
    np.random.default_rng(0).poisson(5, 200), pd.period_range("2000-01", periods=200, freq="M"), float
)


def altered(value):
    return COUNTS.mask(COUNTS.index == "2001-03", value)


@pytest.mark.parametrize(
    ("data", "model", "words"),
    [
        (altered(-1), unmask.INGARCH(), "2001-03, -1, is negative"),
        (altered(2.5), unmask.INGARCH(), "2001-03, 2.5, is not a whole number"),
        (altered(np.nan), unmask.INGARCH(), "cannot take gaps.*first at 2001-03"),
        (altered(np.nan), unmask.GARCH(), "cannot take gaps"),
        (altered(np.nan), unmask.SETAR(), "cannot take gaps"),
        (pd.Series(NOISE).diff(), unmask.GARCH(), r"at the ends.*dropna\(\)"),
        (100 + np.arange(15.0) + NOISE[:15], unmask.GARCH(), "look like prices"),
        (100 * np.exp(NOISE.cumsum() / 100), unmask.GARCH(), "look like prices"),
        (np.column_stack([NOISE, NOISE[::-1]]), unmask.EXPAR(), "one variable"),
        (np.zeros(50), unmask.INGARCH(), "constant"),
        (NOISE[:8], unmask.GARCH(), "too short"),
        (COUNTS[:20], unmask.INGARCH([1], [52]), "looks 52 back"),
        (NOISE, unmask.SETAR(threshold=9), "threshold 9 leaves 199 of 199"),
        (np.r_[np.zeros(95), NOISE[:5]], unmask.SETAR(), "No threshold leaves"),
        (np.arange(100.0), unmask.SETAR(), "no noise"),
    ],
)
def test_unsuitable_data_are_refused(data, model, words):
    with pytest.raises(unmask.InputError, match=words):
        unmask.detect(data, model)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: unmask.GARCH(0, 1), "p must be"),
        (lambda: unmask.INGARCH([1, 1]), "lag twice"),
        (lambda: unmask.INGARCH([], [1]), "Without past_obs"),
        (lambda: unmask.Nonlinear("tanh", [1]), "must be a Python function"),
        (lambda: unmask.Bilinear(products=[1]), "pairs of lags"),
        (lambda: unmask.Nonlinear(lambda c, values, errors: values[3], [1]), "1 past value"),
        (lambda: unmask.GARCH().with_parameters(mu=0, omega=1, alpha=0.5, beta=0.5), "not stationary"),
        (lambda: unmask.GARCH().with_parameters(mu=0, omega=1, alpha=0.5), "1 number.* for beta"),
        (lambda: unmask.INGARCH().with_parameters(omega=1), "Unknown parameter 'omega'"),
        (
            lambda: unmask.Bilinear().with_parameters(level=0, ar=9, products=1, variance=1).simulate(999),
            "explodes",
        ),
        (lambda: unmask.detect(NOISE, unmask.GARCH(), exog=NOISE[::-1]), "no regressors"),
        (lambda: unmask.detect(NOISE, unmask.GARCH(), alpha=1e-9), "too small to calibrate"),
        (lambda: unmask.detect(NOISE, unmask.VAR(1), engine="iterative"), "for GARCH, INGARCH"),
        (lambda: unmask.detect(NOISE, arch_model(NOISE, o=1).fit(disp="off")), "GJR"),
        (lambda: unmask.detect(NOISE, arch_model(NOISE, mean="AR", lags=1).fit(disp="off")), "mean is AR"),
        (lambda: unmask.detect(NOISE, arch_model(NOISE)), r"call \.fit"),
        (lambda: Iterative(choice="size"), "Unknown choice"),
    ],
)
def test_bad_settings_are_refused(call, words):
    with pytest.raises(unmask.InputError, match=words):
        call()


@pytest.mark.parametrize(
    ("data", "model", "words"),
    [
        (np.tile([3, 7], 50), unmask.INGARCH([1], []), r"boundary of its parameters: past_obs\[1\] = 0"),
        (NOISE * np.tile([0.3, 3], 100), unmask.GARCH(1, 0), r"boundary of its parameters: alpha\[1\] = 0"),
        (NOISE * np.tile([1, 1, 0, 1], 50), unmask.GARCH(), "25% of the returns are exactly zero"),
        (NOISE * np.exp(np.arange(200) / 30), unmask.GARCH(), "boundary of stationarity"),
        (
            np.random.default_rng(0).negative_binomial(2, 0.2, 300),
            unmask.INGARCH([], []),
            "as much as Poisson",
        ),
    ],
)
def test_doubtful_fits_warn(data, model, words):
    with pytest.warns(unmask.UnmaskWarning) as caught:
        model.fit(data)
    assert any(re.search(words, str(warning.message)) for warning in caught)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")
@pytest.mark.parametrize("step", [1, -1])
def test_returns_skip_market_holidays_and_keep_their_dates(step, tmp_path):
    returns = pd.Series(NOISE.copy(), pd.bdate_range("2021-01-04", periods=202).delete([30, 100]))
    returns["2021-06-01"] = 12
    result = unmask.detect(returns[::step], unmask.GARCH(), penalty=25)
    unlabelled = unmask.detect(returns.to_numpy(), unmask.GARCH(), penalty=25)
    assert result.outliers["time"].tolist() == [pd.Timestamp("2021-06-01")]
    assert result.log_likelihood == unlabelled.log_likelihood
    assert [note for note in result.warnings if "absent" in note] == [
        "The market is taken to be closed on 2 absent days: the rows are treated as following each other."
    ]
    pd.testing.assert_series_equal(result.cleaned + result.effects, returns[::step])
    assert result.explain("2021-06-01").flagged
    assert result.check(pd.Series([30.0], [pd.Timestamp("2021-10-13")]))["flagged"].tolist() == [True]
    result.save(tmp_path / "returns.nc")
    assert str(unmask.load(tmp_path / "returns.nc")) == str(result)
    assert "2021-06-01" in result.to_html()


@pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")
def test_the_remedy_for_other_absent_rows_keeps_the_dates():
    returns = pd.Series(NOISE.copy(), pd.period_range("2001-01", periods=202, freq="M").delete([30, 100]))
    returns["2011-06"] = 12
    with pytest.raises(unmask.InputError, match=r"2003-07.*dropna\(\).rename\(index=str\)"):
        unmask.detect(returns, unmask.GARCH())
    result = unmask.detect(returns.dropna().rename(index=str), unmask.GARCH(), penalty=25)
    assert result.outliers["time"].tolist() == ["2011-06"]


def test_a_linear_search_admits_that_it_sees_only_a_linearisation():
    with pytest.warns(unmask.UnmaskWarning) as caught:
        unmask.detect(NOISE, unmask.GARCH(), engine="local", penalty=25)
    assert any("only a linearisation" in str(warning.message) for warning in caught)
