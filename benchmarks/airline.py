"""Box and Jenkins' airline model, which several benchmarks simulate or fit."""

import numpy as np

from unmask import Process

AIRLINE_ORDERS = (0, 1, 1), (0, 1, 1)
AIRLINE = Process(ma=np.convolve([1, -0.4], [1, *[0] * 11, -0.6])[1:], diff=1, seasonal_diff=1, period=12)
