"""The plain call on wide tables, beside one call for each column."""

import argparse
import resource
import time
import warnings

import numpy as np
import pandas as pd

import unmask
from real_series import MARGIN, REFERENCE, collection, noise_level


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


def real(name):
    """One AO of 3.5 noise levels in each column, at different dates."""
    frame, rng, planted = collection(name).astype(float), np.random.default_rng(0), set()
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
    rng = np.random.default_rng(1)
    for done in range(1, count + 1):
        outliers = unmask.detect(factor_panel(240, 60, rng)).outliers
        print(f"  panel {done}:", outliers[["type", "statistic", "threshold"]].round(1).to_numpy().tolist())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parts = {"retail": lambda: real("retail"), "macro": lambda: real("macro"), "large": large}
    parts |= {"pandemic": pandemic, "clean": lambda: clean(options.panels)}
    parser.add_argument("--parts", nargs="*", choices=list(parts), default=list(parts))
    parser.add_argument("--panels", type=int, default=40, help="clean panels of 60 variables")
    options = parser.parse_args()
    warnings.simplefilter("ignore", unmask.UnmaskWarning)
    for name in options.parts:
        print(name, flush=True)
        parts[name]()


if __name__ == "__main__":
    main()
