"""Whether identifiability's promises hold when `detect` is run, and what a verdict costs beside it."""

import argparse
import warnings
from itertools import count, product

import numpy as np
import pandas as pd

import unmask
from airline import AIRLINE, AIRLINE_ORDERS
from growth import growth
from timing import cpu_seconds
from unmask import Outlier, Process
from unmask.studies.paper_models import meta_heuristics_models

MODELS = meta_heuristics_models()
USUAL = ("AO", "LS", "TC")


def outliers(times, kind, size):
    return [Outlier(time, kind, size) for time in times]


# A name, the process, the pattern and the arguments that `detectability` and `detect` share.
PATTERNS = [
    ("AO", MODELS[1], outliers([100], "AO", [3.5, 3.5]), {}),
    ("AO, last point", MODELS[2], outliers([199], "AO", [3.5, 3.5]), {}),
    ("patch of two, AO only", MODELS[1], outliers([100, 101], "AO", [3.5, 3.5]), {"types": ["AO"]}),
    ("patch of three", MODELS[1], outliers([100, 101, 102], "AO", [4.5, 4.5]), {}),
    ("five with a patch, VARMA", MODELS[8], outliers([39, 99, 100, 101, 149], "AO", [3, 3, 3]), {}),
    ("weak shift", Process([0.5]), outliers([120], "LS", 1.5), {}),
    ("shift that reverts", Process([0.3]), [Outlier(80, "LS", 3), Outlier(110, "LS", -3)], {}),
    ("TC against IO", Process([0.4]), outliers([100], "TC", 6), {"types": [*USUAL, "IO"]}),
    ("Example 2", Process(ma=[-1.125, 0.875]), outliers([99, 101], "AO", 2), {}),
    ("AO and shift, airline", AIRLINE, [Outlier(60, "AO", 4), Outlier(140, "LS", 4)], {}),
    ("AO beside a gap", Process([0.8]), outliers([100], "AO", 5.5), {"gaps": [101, 102]}),
    ("flat penalty", Process([0.6]), outliers([100], "AO", 5), {"penalty": 12.0}),
]


def answers(process, pattern, series, rng, gaps=(), **settings):
    """Yield what `detect` returns on simulated series."""
    for _ in range(series):
        values = process.simulate(200, rng, pattern)
        values[list(gaps)] = np.nan
        yield unmask.detect(values, process, alternatives=1, **settings).pattern


def named(pattern):
    return [(outlier.time, outlier.type) for outlier in pattern]


def scored(answer, planted):
    return {
        "any alarm": len(answer) > 0,
        "at that time": planted.time in dict(named(answer)),
        "and of that type": (planted.time, planted.type) in named(answer),
    }


def identification(series):
    """The predicted chance of finding exactly the pattern, beside the rate from `detect`."""
    rows = {}
    for number, (name, process, pattern, settings) in enumerate(PATTERNS):
        predicted = unmask.detectability(process, pattern, **settings).identification_probability
        found = answers(process, pattern, series, np.random.default_rng([1, number]), **settings)
        rate = np.mean([named(answer) == named(pattern) for answer in found])
        rows[name] = predicted, rate, predicted - rate, np.sqrt(rate * (1 - rate) / series)
    return pd.DataFrame.from_dict(rows, "index", columns=["predicted", "detect", "difference", "its error"])


def power(series):
    """What `detect` does with one outlier of the series-scope size for power 0.9."""
    process, rows = Process([0.6], period=12), {}
    places = {"middle": (100, []), "last": (199, []), "beside a gap": (100, [98, 99])}
    for number, (kind, place) in enumerate(product(process.supported_types, places)):
        (position, gaps), types = places[place], {*USUAL, kind}
        sizes = unmask.mdb(process, scope="series", types=types, gaps=gaps)["mdb"]
        pattern = [Outlier(position, kind, sizes.sel(time=position, type=kind).item())]
        rng = np.random.default_rng([2, number])
        found = answers(process, pattern, series // 4, rng, gaps, types=types)
        rows[kind, place] = pd.DataFrame([scored(answer, *pattern) for answer in found]).mean()
    return pd.DataFrame(rows).T


def seconds(function, repeats):
    function()
    return cpu_seconds(lambda: [function() for _ in range(repeats)], 5) / repeats


def speed():
    """The cost of a verdict on a patch of two, at n = 500 with three variables, in calls of `detect`."""
    process, steps = MODELS[5], count()
    values = process.simulate(500, 0, outliers([250, 251], "AO", [3.5] * 3))

    def verdict(new_process=False):
        nudge = 1 + 1e-6 * next(steps)
        source = Process(process.ar, cov=nudge) if new_process else process
        return unmask.detectability(source, outliers([250, 251], "AO", [3.5 * nudge] * 3), n=500)

    costs = {
        "verdict, the pattern changed": seconds(lambda: verdict().text, 100),
        "verdict, the process changed too": seconds(lambda: verdict(True).text, 30),
        "verdict with simulation": seconds(lambda: verdict().identification_probability, 2),
    }
    baselines = {
        "detect(data)": seconds(lambda: unmask.detect(values).outliers, 3),
        "detect(data, process)": seconds(lambda: unmask.detect(values, process).outliers, 10),
    }
    return pd.DataFrame({name: pd.Series(costs) / baseline for name, baseline in baselines.items()})


def scaling():
    """Time and peak memory at a million points, as multiples of those at a hundred thousand."""

    def sizes(process, gap_every=None):
        def prepare(n):
            gaps = range(7, n, gap_every) if gap_every else None
            return lambda: unmask.mdb(process, n, scope="series", gaps=gaps)

        return prepare

    def report(process, model):
        def prepare(n):
            values = process.simulate(n)
            return lambda: str(unmask.masking_report(values, model, alpha=0.001))

        return prepare

    return growth(
        {
            "mdb, VAR": sizes(MODELS[1]),
            "mdb, VAR, a gap in every 500": sizes(MODELS[1], 500),
            "mdb, airline": sizes(AIRLINE),
            "masking_report, VAR": report(MODELS[1], unmask.VAR(1)),
            "masking_report, airline": report(AIRLINE, unmask.ARIMA(*AIRLINE_ORDERS, 12)),
        }
    )


def main():
    studies = {study.__name__: study for study in (identification, power, speed, scaling)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--study", choices=studies, action="append", help="all by default")
    parser.add_argument("--series", type=int, default=2000, help="for each pattern; power takes a quarter")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", unmask.UnmaskWarning)
    for name in arguments.study or studies:
        study = studies[name]
        table = study() if study in (speed, scaling) else study(arguments.series)
        print(study.__doc__, table.round(3).to_string(), "", sep="\n")


if __name__ == "__main__":
    main()
