"""Every figure of speed and memory, each beside its baseline. Run it on a machine that is otherwise idle."""

import argparse
import os
import platform
import warnings
from functools import partial

import numba
import numpy as np

import arima_fit
import chances
import engines_speed
import identifiability
import later_calls
import nonlinear_speed
import panels
import reading
import scoreboard
import speed_long
import speed_many
import speed_start
import unmask
import x13


def show(*studies):
    for study in studies:
        print(study.__doc__.splitlines()[0], study().round(3).to_string(), sep="\n")


def beside_x13():
    times = x13.speed()
    print("Median CPU milliseconds", times.loc["median"].round(1).to_string(), sep="\n")
    print("As a share of X-13's", x13.speed_ratios(times).round(3).to_string(), sep="\n")


def on_real_series():
    for section, part in ((scoreboard.speed, "held-out"), (scoreboard.sensors, "all")):
        table = section(argparse.Namespace(series=part, every=1))
        print(section.__doc__, table.round(3).to_string(), sep="\n", flush=True)


PARTS = {
    "long": speed_long.main,
    "growth": partial(show, arima_fit.scaling, identifiability.scaling),
    "later": later_calls.main,
    "many": speed_many.main,
    "reading": reading.main,
    "start": speed_start.main,
    "x13": beside_x13,
    "real": on_real_series,
    "verdicts": partial(show, chances.speed),
    "engines": engines_speed.main,
    "bootstrap": nonlinear_speed.main,
    "panels": panels.main,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    warnings.simplefilter("ignore", unmask.UnmaskWarning)
    print(
        f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}, "
        f"NumPy {np.__version__}, numba {numba.__version__}"
    )
    for part in parser.parse_args().parts:
        print(f"\n== {part}", flush=True)
        PARTS[part]()


if __name__ == "__main__":
    main()
