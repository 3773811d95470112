"""Whether the detectable size holds when `detect` is run, and how its cost grows with the length."""

import argparse
import warnings
from itertools import product

import numpy as np
import pandas as pd

import unmask
from airline import AIRLINE, AIRLINE_ORDERS
from growth import growth
from unmask import Outlier, Process
from unmask.studies.paper_models import meta_heuristics_models

MODELS = meta_heuristics_models()
USUAL = ("AO", "LS", "TC")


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


def power(series):
    """What `detect` does with one outlier of the series-scope size for power 0.9."""
    process, rows = Process([0.6], period=12), {}
    places = {"middle": (100, []), "last": (199, []), "beside a gap": (100, [98, 99])}
    for number, (kind, place) in enumerate(product(process.supported_types, places)):
        (position, gaps), types = places[place], {*USUAL, kind}
        sizes = unmask.mdb(process, scope="series", types=types, gaps=gaps)["mdb"]
        pattern = [Outlier(position, kind, sizes.sel(time=position, type=kind).item())]
        rng = np.random.default_rng([2, number])
        found = answers(process, pattern, series, rng, gaps, types=types)
        rows[kind, place] = pd.DataFrame([scored(answer, *pattern) for answer in found]).mean()
    return pd.DataFrame(rows).T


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
    studies = {study.__name__: study for study in (power, scaling)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--study", choices=studies, action="append", help="all by default")
    parser.add_argument("--series", type=int, default=500, help="for each outlier")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", unmask.UnmaskWarning)
    for name in arguments.study or studies:
        study = studies[name]
        table = study() if study is scaling else study(arguments.series)
        print(study.__doc__, table.round(3).to_string(), "", sep="\n")


if __name__ == "__main__":
    main()
