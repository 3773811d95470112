"""Switch off tuned rules and priors in turn, and measure what that costs on the same series."""

import argparse
import time
import warnings
from math import inf
from unittest.mock import patch as patched

import numpy as np
import pandas as pd

import changing_noise
import unmask
import x13
from real_series import far_apart, monthly_series, patch
from unmask import tuning
from unmask.models.noise import scale, tails
from unmask.problem import prior
from unmask.search import decision

OFF = {
    "LENIENT_SHARE": (tuning, 1.0),
    "HIDDEN_SHIFT_SHARE": (tuning, 1.0),
    "MOST_REFITS": (tuning, 0),
    "CHOOSE_AGAIN": (tuning, inf),
    "BENDING_ROWS": (tuning, 0),
    "SHIFT_INFLATION": (tuning, 0.0),
    "CALENDAR_LEVEL": (tuning, 1e-300),
    "VARIANT_SHARES": (prior, {}),
    "_EM_STEPS": (prior, 0),  # the rate of outliers is not learnt from the series
    "CONSTANT_SHARE": (scale, 1 - 1e-15),
    "GAUSSIAN_SHARE": (tails, 1 - 1e-15),
    "HABIT_EVENTS": (decision, 10**9),
}


def answer(series):
    pattern = unmask.detect(series, alternatives=1).pattern
    return {(series.index.get_loc(outlier.time), outlier.type) for outlier in pattern}


def scores(every, count):
    start, rows, rng = time.process_time(), [], np.random.default_rng(0)
    for _, series in monthly_series("tuning", every):
        (planted, truth), (patched_series, right) = far_apart(series), patch(series)
        found = answer(patched_series)
        rows.append(
            {
                "found": len(answer(planted) & truth) / 3,
                "patch": any(each <= found for each in right),
                "flags": len(answer(series)),
            }
        )
    noises = list(changing_noise.CASES.values())[1:6]
    for at in range(count):
        process, (outliers, right) = x13.MODELS["AR(1)"][0], x13.far_apart(rng)
        exact = answer(pd.Series(process.simulate(x13.LENGTH, rng, outliers)[:, 0])) in right
        short = answer(pd.Series(process.simulate(40, rng)[:, 0]))
        changing = answer(pd.Series(noises[at % len(noises)](rng)[0], changing_noise.MONTHS))
        shifted = unmask.Process([0.4]).simulate(100, rng, [unmask.Outlier(50, "LS", 3.5)])
        shift = answer(pd.Series(shifted[:, 0])) == {(50, "LS")}
        rows.append(
            {"exact": exact, "shift": shift, "short alarms": bool(short), "noisy alarms": bool(changing)}
        )
    return {**pd.DataFrame(rows).astype(float).mean(), "seconds": time.process_time() - start}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rules", nargs="*", default=list(OFF))
    parser.add_argument("--every", type=int, default=2, help="one real tuning series in this many")
    parser.add_argument("--series", type=int, default=60, help="simulated series of each kind")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in (None, *options.rules):
        module, value = OFF.get(name, (tuning, None))
        with patched.dict(vars(module), {name: value} if name else {}):
            row = scores(options.every, options.series)
        print(
            f"{name or 'all rules on':20}", *(f"{key} {value:.3f}" for key, value in row.items()), flush=True
        )


if __name__ == "__main__":
    main()
