import warnings

import numpy as np
import pandas as pd
import pytest

import unmask
from unmask import Outlier


@pytest.fixture(autouse=True)
def quiet_warnings():
    """These tests read warnings from the result."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", unmask.UnmaskWarning)
        yield


@pytest.fixture
def planted():
    pattern = [Outlier(50, "AO", 8), Outlier(100, "LS", 6), Outlier(150, "TC", 8)]
    return unmask.Process(ar=[0.6]).simulate(200, 0, pattern)[:, 0]


@pytest.fixture
def monthly():
    time = np.arange(180)
    values = 100 + 0.2 * time + 5 * np.sin(2 * np.pi * time / 12) + np.random.default_rng(0).normal(size=180)
    return pd.Series(values, pd.date_range("2010-01", periods=180, freq="MS", name="month"), name="sales")


@pytest.fixture
def three():
    return unmask.Process(ar=[0.5 * np.eye(3)], cov=0.8 + 0.2 * np.eye(3))
