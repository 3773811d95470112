"""Tests of what must hold on most seeds."""

import os

import numpy as np

FIRST_SEED = int(os.environ.get("UNMASK_FIRST_SEED", 0))
"""Set it to try every such test on other seeds."""


def on_seeds(needed, of=10):
    """Turn a function of a random stream into a test that it is true on so many seeds."""

    def decorate(case):
        def test():
            verdicts = [bool(case(np.random.default_rng(FIRST_SEED + seed))) for seed in range(of)]
            assert sum(verdicts) >= needed, verdicts

        test.case = case
        return test

    return decorate
