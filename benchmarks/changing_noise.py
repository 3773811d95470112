"""The plain call on simulated monthly series with the traits of real ones: false alarms, and an AO found."""

import argparse
import warnings

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import unmask
from real_series import calendar_terms

LENGTH = 240
MONTHS = pd.period_range("2000-01", periods=LENGTH, freq="M")
TIME = np.arange(LENGTH)


def garch(rng):
    spread, shocks = np.ones(LENGTH + 1), rng.normal(size=LENGTH)
    for t in TIME:
        spread[t + 1] = np.sqrt(0.05 + spread[t] ** 2 * (0.12 * shocks[t] ** 2 + 0.83))
    return spread[:-1], shocks


def gaussian(spread):
    return lambda rng: (spread(rng) * np.ones(LENGTH), rng.normal(size=LENGTH))


NOISES = {
    "constant": gaussian(lambda rng: 1.0),
    "jumps by 2.5": gaussian(lambda rng: np.where(rng.integers(80, 160) > TIME, 1.0, 2.5)),
    "drifts by 3": gaussian(lambda rng: np.linspace(1, 3, LENGTH)),
    "two noisy months": gaussian(
        lambda rng: np.where(np.isin(TIME % 12, rng.choice(12, 2, False)), 2.5, 1.0)
    ),
    "GARCH(0.12, 0.83)": garch,
    "Student-t(5)": lambda rng: (np.ones(LENGTH), rng.standard_t(5, LENGTH) * np.sqrt(3 / 5)),
}


def autoregression(noise):
    def draw(rng):
        """Like each case: a clean series, and the standard deviation of its innovations."""
        spread, shocks = noise(rng)
        return lfilter([1], [1, -0.6], spread * shocks), spread

    return draw


def multiplicative(with_calendar):
    def draw(rng):
        season = np.tile(rng.normal(0, 0.15, 12), LENGTH // 12)
        logarithms = 5 + 0.006 * TIME + season + lfilter([1], [1, -0.6], rng.normal(0, 0.02, LENGTH))
        if with_calendar:
            terms = calendar_terms(MONTHS)
            logarithms += terms[:, :6] @ [-0.008, -0.004, 0, 0.004, 0.012, 0.016] + 0.06 * terms[:, 7]
        return np.exp(logarithms), 0.02 * np.exp(logarithms)

    return draw


CASES = {name: autoregression(noise) for name, noise in NOISES.items()}
CASES |= {"multiplicative": multiplicative(False), "with trading days and Easter": multiplicative(True)}


def scores(draw, count, rng, model=None):
    """The shares of clean series that alarm, and of AOs of six local deviations found at their time."""
    alarms = flags = found = 0
    for _ in range(count):
        (values, spread), time = draw(rng), rng.integers(15, LENGTH - 15)
        listed = len(unmask.detect(pd.Series(values, MONTHS), model, alternatives=1).pattern)
        alarms, flags = alarms + (listed > 0), flags + listed
        values[time] += rng.choice([-6, 6]) * spread[time]
        planted = unmask.detect(pd.Series(values, MONTHS), model, alternatives=1)
        found += MONTHS[time] in [outlier.time for outlier in planted.pattern]
    return {
        "clean series that alarm": alarms / count,
        "their flags": flags / count,
        "AO found": found / count,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=200, help="series in each cell")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("ignore", unmask.UnmaskWarning)
    rows = {
        name: scores(draw, options.series, np.random.default_rng([options.seed, row]))
        for row, (name, draw) in enumerate(CASES.items())
    }
    print(pd.DataFrame(rows).T.round(3).to_string())


if __name__ == "__main__":
    main()
