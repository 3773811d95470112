"""How often `auto`, with all four classic types, does as well as trying every pattern of up to three."""

import argparse
import warnings
from itertools import combinations

import numpy as np

import unmask
from unmask.problem.skyline import inverse_forms

TYPES, N, MOST = ("AO", "IO", "LS", "TC"), 24, 3


def random_case(rng):
    """Return a process of one or two variables, and a series of it with outliers that are often close."""
    width = int(rng.integers(1, 3))
    lag, shock = rng.normal(size=(2, width, width))
    lag *= rng.uniform(0.1, 0.9) / np.abs(np.linalg.eigvals(lag)).max()
    ma = [rng.uniform(-0.6, 0.6) * np.eye(width)] * int(rng.integers(2))
    process = unmask.Process([lag], ma, shock @ shock.T + 0.3 * np.eye(width))
    times = rng.choice(
        N if rng.random() < 0.5 else np.arange(6) + rng.integers(N - 5), rng.integers(MOST + 1), False
    )
    root = np.linalg.cholesky(process.cov)
    planted = [unmask.Outlier(int(t), str(rng.choice(TYPES)), root @ rng.normal(0, 5, width)) for t in times]
    return process, process.simulate(N, rng, planted)


def brute_force(problem, cost):
    kinds, width = len(TYPES), problem.width
    gram, scores, best = problem.gram(np.arange(N * kinds)), problem.baseline.scores.ravel(), 0.0
    for count in range(1, MOST + 1):
        times = np.array(list(combinations(range(N), count)))
        patterns = (times[:, None] * kinds + np.array(list(np.ndindex((kinds,) * count)))).reshape(-1, count)
        columns = (patterns[:, :, None] * width + np.arange(width)).reshape(len(patterns), -1)
        gains = inverse_forms(gram[columns[:, :, None], columns[:, None]], scores[columns])
        best = min(best, count * cost - gains.max())
    return best


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=1000)
    count, rng, reached = parser.parse_args().problems, np.random.default_rng(0), []
    warnings.simplefilter("ignore", unmask.UnmaskWarning)
    for _ in range(count):
        (process, values), cost = random_case(rng), rng.uniform(8, 16)
        free, capped = (
            unmask.detect(values, process, TYPES, penalty=cost, max_outliers=most) for most in (None, MOST)
        )
        optimum = brute_force(free._findings.fit.problem, cost)
        reached.append([result.objective < optimum + 1e-4 for result in (free, capped)])
    print(
        "Of {} problems: {:.3f} with no cap, {:.3f} with a cap of three".format(
            count, *np.mean(reached, axis=0)
        )
    )


if __name__ == "__main__":
    main()
