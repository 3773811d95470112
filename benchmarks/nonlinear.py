"""False alarms and power of `detect` under GARCH, INGARCH and nonlinear models, with estimated parameters."""

import argparse
import warnings
from typing import NamedTuple

import numpy as np

import unmask


def saturating(coefficients, values, errors):
    return coefficients[0] * np.tanh(coefficients[1] * values[0])


class Case(NamedTuple):
    process: object
    n: int
    sizes: dict


NOISE_SIZES = {"AO": (3, 4, 5, 7), "IO": (3, 4, 5, 7)}
CASES = {
    "GARCH": Case(
        unmask.GARCH().with_parameters(mu=0, omega=0.05, alpha=0.15, beta=0.8),
        500,
        {"LO": (3, 4, 5, 7), "VO": (3, 4, 5, 7)},
    ),
    "GARCH-t": Case(
        unmask.GARCH(degrees_of_freedom=6).with_parameters(mu=0, omega=0.05, alpha=0.15, beta=0.8), 500, {}
    ),
    "INGARCH": Case(
        unmask.INGARCH().with_parameters(intercept=2, past_obs=0.4, past_mean=0.2),
        200,
        {"SO": (6, 10, 14, 20), "TS": (5, 8, 11, 16), "LS": (0.5, 1, 1.5, 2.5)},
    ),
    "INGARCH-0.95": Case(
        unmask.INGARCH().with_parameters(intercept=0.25, past_obs=0.3, past_mean=0.65), 200, {}
    ),
    "INGARCH-NB": Case(
        unmask.INGARCH(overdispersed=True).with_parameters(
            intercept=4, past_obs=0.4, past_mean=0.2, dispersion=0.3
        ),
        200,
        {},
    ),
    "SETAR": Case(
        unmask.SETAR().with_parameters(threshold=0, low=[0.5, -0.6], high=[-0.5, 0.6], variance=1),
        200,
        NOISE_SIZES,
    ),
    "EXPAR": Case(
        unmask.EXPAR().with_parameters(mean=0, ar=0.6, near=-1.4, gamma=0.5, variance=1), 200, NOISE_SIZES
    ),
    "Bilinear": Case(
        unmask.Bilinear().with_parameters(level=0, ar=0.4, products=0.3, variance=1), 200, NOISE_SIZES
    ),
    "Nonlinear": Case(
        unmask.Nonlinear(saturating, start=[1, 1]).with_parameters(coefficients=[2, 0.5], variance=1),
        200,
        NOISE_SIZES,
    ),
}
_POWER_REPLICATES = 199  # fewer than the default, which costs a little power and saves half the time
_NEAR_A_SHIFT = 10  # steps, since the date of a small shift is uncertain


def answers(name, model, series, outliers=(), engine="auto"):
    """Yield what `detect` finds in each series. Every model and size sees the same noise."""
    process, n, _ = CASES[name]
    for seed in range(series):
        values = process.simulate(n, seed, outliers)
        yield unmask.detect(values, model, engine=engine, alternatives=1, seed=seed).pattern


def share(flags):
    mean = np.mean(flags)
    return f"{mean:.3f} ± {np.sqrt(mean * (1 - mean) / len(flags)):.3f}"


def false_alarms(name, model, series):
    counts = np.array([len(pattern) for pattern in answers(name, model, series)])
    return f"{share(counts > 0)} of {series} series alarm, {counts.mean():.2f} outliers a series"


def power(name, outlier, series, choice="likelihood"):
    """Return how often the outlier's time is flagged, and how often with its own type."""
    reach, flagged, typed = _NEAR_A_SHIFT * (outlier.type == "LS"), 0, 0
    engine = unmask.engines.Iterative(_POWER_REPLICATES, choice)
    for pattern in answers(name, CASES[name].process.family, series, [outlier], engine):
        types = {found.type for found in pattern if abs(found.time - outlier.time) <= reach}
        flagged, typed = flagged + bool(types), typed + (outlier.type in types)
    return f"{outlier.size:g}: {flagged / series:.2f} ({typed / series:.2f})"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clean", type=int, default=1000, help="clean series for each model")
    parser.add_argument("--linear", type=int, default=200, help="clean GARCH series for the linear detector")
    parser.add_argument("--planted", type=int, default=50, help="series for each point of a power curve")
    parser.add_argument("--models", nargs="+", default=list(CASES), choices=list(CASES))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", unmask.UnmaskWarning)
    if arguments.clean:
        print("False alarms at alpha = 0.05")
        for name in arguments.models:
            print(f"  {name:14}{false_alarms(name, CASES[name].process.family, arguments.clean)}", flush=True)
    if arguments.linear and "GARCH" in arguments.models:
        print("The default linear model on clean GARCH series")
        print(f"  {'ARIMA':14}{false_alarms('GARCH', None, arguments.linear)}", flush=True)
    if arguments.planted:
        print(
            "Power at the middle of the series, as size: flagged (with the right type). "
            f"Standard errors are at most {0.5 / np.sqrt(arguments.planted):.2f}"
        )
        for name in arguments.models:
            for kind, sizes in CASES[name].sizes.items():
                outliers = [unmask.Outlier(CASES[name].n // 2, kind, size) for size in sizes]
                points = "   ".join(power(name, outlier, arguments.planted) for outlier in outliers)
                papers = power(name, outliers[-1], arguments.planted, choice="p-value")
                print(f"  {name:14}{kind}  {points}   chosen by p-value, {papers}", flush=True)


if __name__ == "__main__":
    main()
