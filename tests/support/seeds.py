"""Tests of what must hold on most seeds."""

import os

import numpy as np
import pytest
from scipy.stats import binom

FIRST_SEED = int(os.environ.get("UNMASK_FIRST_SEED", 0))
"""Set it to try every such test on other seeds."""


def on_seeds(needed, of=10):
    """Turn a function of a random stream into a test that it is true on so many seeds in ten.

    A true rate of exactly that falls short in a third of such trials. So a shortfall gets four times the
    seeds, and fails if the rate is then refuted at the 1% level.
    """

    def decorate(case):
        def successes(seeds):
            return sum(bool(case(np.random.default_rng(FIRST_SEED + seed))) for seed in seeds)

        @pytest.mark.slow
        def test():
            if (count := successes(range(of))) < needed:
                count += successes(range(of, 4 * of))
                assert binom.cdf(count, 4 * of, needed / of) > 0.01, f"true on {count} of {4 * of} seeds"

        test.case = case
        return test

    return decorate
