"""The plain call on several variables: an AO in one of them, and false alarms."""

import argparse
import warnings

import numpy as np

import unmask

LENGTH, T_STATISTIC = 300, 5.5


def scores(width, count, rng):
    """Own lags and correlations of a half. Exactly means its time, type and variable, and no more."""
    process = unmask.Process(ar=[0.5 * np.eye(width)], cov=(np.eye(width) + 1) / 2)
    size = T_STATISTIC / np.sqrt(1.25 * np.linalg.inv(process.cov)[0, 0])
    alarms = exact = 0
    for _ in range(count):
        values, time, variable = (
            process.simulate(LENGTH, rng),
            rng.integers(15, LENGTH - 15),
            rng.integers(width),
        )
        alarms += len(unmask.detect(values).pattern) > 0
        values[time, variable] += size
        found = [
            (each.time, each.type, np.flatnonzero(each.size).tolist())
            for each in unmask.detect(values).pattern
        ]
        exact += found == [(time, "AO", [variable])]
    return {"found exactly": exact / count, "clean series that alarm": alarms / count}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=100, help="series in each cell")
    parser.add_argument("--widths", type=int, nargs="*", default=[3, 10, 20])
    options = parser.parse_args()
    warnings.simplefilter("ignore", unmask.UnmaskWarning)
    for width in options.widths:
        print(width, "variables:", scores(width, options.series, np.random.default_rng(width)), flush=True)


if __name__ == "__main__":
    main()
