"""The monitor: its run between false alarms, its delay beside a tuned CUSUM, and the cost of a row."""

import argparse
import copy
import warnings

import numpy as np
from scipy.optimize import brentq
from scipy.stats import norm

import unmask
from timing import cpu_seconds
from unmask.monitoring.chart import Chart

AIRLINE = unmask.Process(ma=np.r_[-0.4, np.zeros(10), -0.6, 0.24], diff=1, seasonal_diff=1, period=12)


def correlated(width):
    return unmask.Process(ar=[0.5 * np.eye(width)], cov=(np.eye(width) + 1) / 2)


def run_lengths(rng, scale):
    """All through the public call."""
    setting = 100
    for name, process in {"AR(1)": correlated(1), "airline": AIRLINE, "10 variables": correlated(10)}.items():
        values = process.simulate(200 + int(300 * setting * scale), rng)
        alarms = unmask.detect(values[:200], process).monitor(values[200:], run_length=setting)["alarm"]
        print(f"known {name}: {1 / alarms.mean() / setting:.2f} of the setting, {alarms.sum()} alarms")


def fitted_run_lengths(rng, scale):
    """The plain call meets a fresh history for each 10 run lengths."""
    setting = 100
    student = lambda n: rng.standard_t(5, n)  # noqa: E731
    draws = {f"{w} variable(s)": lambda n, w=w: correlated(w).simulate(n, rng) for w in (1, 3)}
    for name, draw in {**draws, "t(5) noise": student}.items():
        series = (draw(300 + 10 * setting) for _ in range(int(30 * scale)))
        counts = [unmask.detect(v[:300]).monitor(v[300:], run_length=setting)["alarm"].sum() for v in series]
        print(f"fitted {name}: {10 / np.mean(counts):.2f} of the setting, {sum(counts)} alarms", flush=True)


def wide_run_length(rng, scale):
    """Thirty variables fitted to 300 rows, whose correlations are far from known."""
    series = (correlated(30).simulate(900, rng) for _ in range(int(5 * scale)))
    counts = [unmask.detect(v[:300]).monitor(v[300:], run_length=50)["alarm"].sum() for v in series]
    print(f"fitted 30 variables: {12 / np.mean(counts):.2f} of the setting, {sum(counts)} alarms")


def long_run_lengths(rng, scale):
    """The chart alone, where the threshold is extrapolated."""
    for width, setting in [(1, 500), (1, 20_000), (60, 500)]:
        chart = Chart(np.ones((width, 100)), np.eye(width)[None], (np.eye(width) + 1) / 2)
        threshold, rows, alarms = chart.threshold(setting, 0), 0, 0
        while alarms < 300 * scale:
            taken, peak = chart.add(chart.noise(500, rng), threshold)
            rows, alarms = rows + taken, alarms + (peak.score > threshold)
        print(f"{width} white variable(s) at {setting}: {rows / alarms / setting:.2f}, {alarms} alarms")


def cusum_run(drift, limit):
    """The mean run of a one-sided CUSUM with unit variance, by Brook and Evans' Markov chain."""
    states = np.arange(200) * (step := limit / 199.5)
    below = norm.cdf(states + step / 2 - states[:, None] - drift)
    return np.linalg.solve(np.eye(200) - np.diff(below, prepend=0), np.ones(200))[0]


def delays(rng, scale):
    """The CUSUM knows the size. It watches both signs in each variable, unless it is told them."""
    for width in (1, 5):
        process = unmask.Process(cov=np.eye(width))
        monitor = unmask.Monitor(unmask.detect(np.zeros((5, width)), process), 500)
        for size in (1, 2):
            new = (process.simulate(50, rng) + size * np.eye(width)[0] for _ in range(int(400 * scale)))
            firsts = [np.append(copy.deepcopy(monitor).update(rows)["alarm"], True).argmax() for rows in new]
            tuned = [
                cusum_run(size / 2, brentq(lambda h, k=size / 2, n=n: cusum_run(-k, h) - 500 * n, 0.5, 10))
                for n in (2 * width, 1)
            ]
            print(
                f"{width} variable(s), shift {size}: observed {np.mean(firsts) + 1:.1f}, stated "
                f"{monitor.delay(size, 0):.1f}, CUSUM {tuned[0]:.1f}, told sign and variable {tuned[1]:.1f}"
            )


def row_cost(rng, scale):
    process, seconds = correlated(1), []
    for length in (200, 200_000):
        monitor = unmask.Monitor(unmask.detect(process.simulate(length, rng), process), 100)
        monitor.update(np.zeros(1100))
        monitor.update(0.0)
        seconds.append(cpu_seconds(lambda monitor=monitor: [monitor.update(0.0) for _ in range(100)]))
    print(f"a row after 200,000 costs {seconds[1] / seconds[0]:.2f} times one after 200")


def main():
    parts = {
        part.__name__: part
        for part in (delays, row_cost, long_run_lengths, run_lengths, fitted_run_lengths, wide_run_length)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="*", choices=list(parts), default=list(parts))
    parser.add_argument("--scale", type=float, default=1.0, help="a factor on the number of runs")
    options = parser.parse_args()
    warnings.simplefilter("ignore", unmask.UnmaskWarning)
    for name in options.parts:
        parts[name](np.random.default_rng(0), options.scale)


if __name__ == "__main__":
    main()
