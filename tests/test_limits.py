"""Settings past a limit are refused before they take any memory."""

import tracemalloc

import numpy as np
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
