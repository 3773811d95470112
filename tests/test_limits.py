"""Settings past a limit are refused before they take any memory."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import unmask
from unmask import ARIMA, Process

NOISE = Process().simulate(80)[:, 0]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: unmask.detect(NOISE, ARIMA((0, 1, 1), (0, 1, 1), period=10**9)), "period of 1,000,000,000"),
        (lambda: unmask.detect(NOISE, ARIMA((0, 1, 1), (0, 1, 1), period=10**7)), "reaches back"),
        (lambda: unmask.detect(NOISE, ARIMA(period=10**9)), "period of"),
        (lambda: unmask.detect(NOISE, Process(period=10**9), ["SLS"]), "period of"),
        (lambda: unmask.detect(NOISE, ARIMA(fourier={10**9: 10**8})), "100,000,000 harmonics"),
        (lambda: Process(cov=np.eye(200)).simulate(2 * 10**7), "from 1 to 300,000"),
    ],
)
def test_a_refusal_takes_no_memory(call, cause):
    tracemalloc.start()
    try:
        with pytest.raises(unmask.InputError, match=cause):
            call()
        assert tracemalloc.get_traced_memory()[1] < 10_000_000
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("method", ["check", "update", "forecast", "regressors"])
@pytest.mark.parametrize("dated", [False, True])
def test_going_past_the_longest_series_takes_no_more_than_a_copy_of_the_new_data(method, dated):
    length = unmask.limits.MAX_LENGTH
    times = pd.date_range("2000", periods=80, freq="s")
    result = unmask.detect(pd.Series(NOISE, times) if dated else NOISE, Process())
    new = np.broadcast_to(0.0, length) if method in ("check", "update") else length
    tracemalloc.start()
    try:
        with pytest.raises(unmask.InputError, match="20,000,080 rows; the limit is"):
            getattr(result, method)(new)
        assert tracemalloc.get_traced_memory()[1] < 2 * 8 * length
    finally:
        tracemalloc.stop()
