import numpy as np
import pandas as pd


def stores():
    """Six noisy series near 100. b and e jump in 2002-09, b the most; c jumps least, in 2005-03."""
    values = 100 + np.random.default_rng(0).standard_normal((60, 6))
    values[20, 1] += 30
    values[20, 4] += 18
    values[50, 2] += 10
    return pd.DataFrame(
        values, pd.period_range("2001-01", periods=60, freq="M", name="month"), list("abcdef")
    )


def noisier_later():
    """White noise whose spread triples half way."""
    return np.random.default_rng(0).normal(0, np.repeat([1, 3], 150))


def growing(width=1):
    """Series that grow by 3% a step, with noise of 2%, for which logarithms are chosen. 0 jumps at 120."""
    logarithms = 0.03 * np.arange(150)[:, None] + 0.02 * np.random.default_rng(0).standard_normal(
        (150, width)
    )
    logarithms[120, 0] += 0.3
    return 1000 * np.exp(logarithms)
