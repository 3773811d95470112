"""The plain call on wide tables, beside one call for each column."""

import argparse
import resource
import time
import warnings
from functools import partial

import numpy as np
import pandas as pd

import unmask
from real_series import MARGIN, REFERENCE, collection, noise_level
from unmask.identifiability import detectable_ellipsoid


def timed(call):
    start = time.process_time()
    return call(), time.process_time() - start


def cells(table):
    return {
        (at, name) for at, names in zip(table["position"], table["variables"], strict=True) for name in names
    }


def together_and_alone(frame, planted):
    """Found means the right date and variable. Any other pair of a date and a variable is another flag."""
    unmask.detect(frame.iloc[:, 0])  # so that neither side pays for loading the kernels
    alone, apart = timed(lambda: [unmask.detect(frame[name]).outliers for name in frame])
    together, joint = timed(lambda: unmask.detect(frame).outliers)
    for title, flags in (("together", cells(together)), ("alone", set().union(*map(cells, alone)))):
        print(
            f"  {title}: {len(flags & planted)} of {len(planted)} found, {len(flags - planted)} other flags"
        )
    print(f"  together takes {joint / apart:.1f} times the CPU time")


def real(name, seed):
    """One AO of 3.5 noise levels in each column, at different dates."""
    frame, rng, planted = collection(name).astype(float), np.random.default_rng(seed), set()
    positions = rng.choice(np.arange(MARGIN, len(frame) - MARGIN), frame.shape[1], replace=False)
    for column, position in zip(frame, positions.tolist(), strict=True):
        factor = np.exp(3.5 * noise_level(frame[column]) * rng.choice([-1, 1]))
        frame.loc[frame.index[position], column] *= factor
        planted.add((position, column))
    together_and_alone(frame, planted)


def factor_panel(n, width, rng):
    """Autoregressions whose innovations share three factors, which give about half their variance."""
    loadings = rng.normal(0, 3**-0.5, (width, 3))
    process = unmask.Process(
        ar=[np.diag(rng.uniform(0.2, 0.8, width))], cov=loadings @ loadings.T + np.eye(width)
    )
    return pd.DataFrame(process.simulate(n, rng))


def large():
    rng = np.random.default_rng(0)
    frame, planted = factor_panel(500, 200, rng), {(20 + 9 * at, 4 * at) for at in range(50)}
    for cell in planted:
        frame.iloc[cell] += 6
    together_and_alone(frame, planted)
    print(f"  the process has held at most {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.1f} GB")


def pandemic():
    frame = pd.read_csv(REFERENCE / "real" / "fred_md.csv", index_col=0)
    episodes = unmask.detect(frame.set_axis(pd.PeriodIndex(frame.index, freq="M")).loc["1990":]).episodes
    print(episodes[(episodes["end"] >= "2020-02") & (episodes["start"] <= "2020-06")].iloc[:, :5])


def clean(count):
    rng, alarms = np.random.default_rng(2), 0
    for done in range(1, count + 1):
        alarms += bool(unmask.detect(factor_panel(240, 60, rng)).pattern)
        if done == count or not done % 10:
            print(f"  {alarms} of {done} panels alarm", flush=True)


def later_calls():
    """The CPU time of each call on a result of 50 variables, over that on one of 5."""
    calls = {
        "hidden": unmask.Result.hidden,
        "masking_report": unmask.masking_report,
        "to_html": unmask.Result.to_html,
        "best_projection": lambda result: unmask.best_projection(result, np.ones(result.data.shape[1])),
        "ellipsoid": lambda result: repr(detectable_ellipsoid(result, unmask.Outlier(120), scope="series")),
    }
    results = []
    for width in (5, 5, 50):  # the first pays for loading
        frame = factor_panel(240, width, np.random.default_rng(0))
        for at in range(3):
            frame.iloc[40 + 60 * at, at] += 12
        results.append(unmask.detect(frame))
    for name, call in calls.items():
        _, narrow, wide = (timed(partial(call, result))[1] for result in results)
        print(f"  {name}: {wide / narrow:.1f} times, to {wide:.1f} s", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parts = {name: lambda name=name: real(name, options.seed) for name in ("retail", "macro")}
    parts |= {
        "large": large,
        "pandemic": pandemic,
        "clean": lambda: clean(options.panels),
        "later": later_calls,
    }
    parser.add_argument("--parts", nargs="*", choices=list(parts), default=list(parts))
    parser.add_argument("--panels", type=int, default=60, help="clean panels of 60 variables")
    parser.add_argument("--seed", type=int, default=0, help="of the dates and signs in the real tables")
    options = parser.parse_args()
    warnings.simplefilter("ignore", unmask.UnmaskWarning)
    for name in options.parts:
        print(name, flush=True)
        parts[name]()


if __name__ == "__main__":
    main()
