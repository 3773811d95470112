"""The share of clean series in which `detect` finds anything, at alpha 0.05, with the default types."""

import argparse
import warnings
from functools import partial

import numpy as np
from scipy.signal import lfilter

import unmask


def chain(width):
    """Each variable follows its own past and its neighbour's; the noise has correlations of a half."""
    return unmask.Process(ar=[0.5 * np.eye(width) + 0.2 * np.eye(width, k=1)], cov=(np.eye(width) + 1) / 2)


def gaussian(width, n, model, count):
    rng = np.random.default_rng([width, n])
    report(f"{width} by {n}", (chain(width).simulate(n, rng) for _ in range(count)), model)


def heavy_tailed(degrees, n, count):
    rng = np.random.default_rng([degrees, n])
    series = (lfilter([1], [1, -0.6], rng.standard_t(degrees, n)) for _ in range(count))
    report(f"t({degrees}), {n} values", series)


def report(name, series, model=None):
    flags = np.array([len(unmask.detect(values, model, alternatives=1).pattern) for values in series])
    share, count = np.mean(flags > 0), len(flags)
    error = np.sqrt(share * (1 - share) / count)
    print(f"{name}: {share:.3f} ± {error:.3f} of {count} series, {flags.mean():.2f} flags each", flush=True)


PARTS = {
    "narrow": [
        partial(gaussian, 1, 50, unmask.VAR(), 1000),
        partial(gaussian, 1, 200, unmask.VAR(), 1000),
        partial(gaussian, 3, 300, None, 1000),
    ],
    "shrunk": [partial(gaussian, 16, 80, None, 100), partial(gaussian, 50, 150, None, 100)],
    "wide": [partial(gaussian, 50, 5000, None, 100)],
    "tails": [partial(heavy_tailed, degrees, n, 200) for degrees in (9, 5, 3) for n in (1000, 5000)],
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    warnings.simplefilter("ignore", unmask.UnmaskWarning)
    for part in parser.parse_args().parts:
        for case in PARTS[part]:
            case()


if __name__ == "__main__":
    main()
