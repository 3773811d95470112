"""Compiling while the user chooses a file."""

import contextlib
import threading
from functools import cache

import numpy as np
import pandas as pd

import unmask
from unmask_widgets.parts.runner import silence_warnings


@cache
def compile_meanwhile() -> threading.Thread:
    """Start the plain call on a small series, once in a process. A real one then finds its kernels ready."""
    thread = threading.Thread(target=_plain_call, name="unmask warm-up", daemon=True)
    thread.start()
    return thread


def _plain_call() -> None:
    silence_warnings()
    planted = [unmask.Outlier(20, "AO", 8), unmask.Outlier(50, "LS", 6)]
    # Whatever goes wrong here goes wrong again in the user's own search, which reports it.
    with contextlib.suppress(Exception), unmask.watch(lambda stage, share: None):
        values = 100 + np.ravel(unmask.Process(ar=[0.5]).simulate(96, outliers=planted))
        result = unmask.detect(pd.Series(values, pd.period_range("2001-01", periods=96, freq="M")))
        _ = result.cleaned, result.statistics, result.near_misses, result.alternatives
