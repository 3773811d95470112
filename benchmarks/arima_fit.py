"""ARIMA beside statsmodels on the real series, and how its cost grows with the length."""

import argparse
import warnings

import numpy as np
import pandas as pd
from statsmodels.tsa.arima.model import ARIMA as TheirARIMA

import unmask
from airline import AIRLINE, AIRLINE_ORDERS
from growth import growth
from real_series import REFERENCE
from unmask import Outlier, Process

PLAIN = (0, 0, 0)
ORDERS = {
    "nile": ((1, 0, 1), PLAIN),
    "series_a": ((1, 0, 1), PLAIN),
    "series_c": ((1, 1, 0), PLAIN),
    "bjsales": ((1, 1, 1), PLAIN),
    "gas_furnace": ((3, 0, 0), PLAIN),
    "dem2gbp": ((0, 0, 1), PLAIN),
    "campy": ((1, 0, 0), PLAIN),
    "air_passengers": AIRLINE_ORDERS,
    "uk_driver_deaths": ((1, 0, 1), (0, 1, 1)),
    "ipi_italy": AIRLINE_ORDERS,
    "bde9915_gipi": ((2, 1, 0), (0, 1, 1)),
    "hicp_000000": AIRLINE_ORDERS,
    "hicp_011300": AIRLINE_ORDERS,
    "hicp_011600": ((1, 1, 0), (1, 0, 0)),
    "hicp_011700": AIRLINE_ORDERS,
    "hicp_FOODUN": ((1, 1, 0), (2, 0, 0)),
    "hicp_NRGY00": ((0, 1, 1), PLAIN),
}


def beside_statsmodels(path, order, seasonal):
    """Compare on the differences, where statsmodels' likelihood is exact and not that of a wide prior."""
    table = pd.read_csv(path)
    values = table["cases" if "cases" in table else table.columns[1]].to_numpy(float)
    values = 100 * np.log(values) if "date" in table else values
    result = unmask.detect(values, unmask.ARIMA(order, seasonal, 12), max_outliers=0)
    ours, dynamics = result.coefficients, result.process.dynamics
    theirs = TheirARIMA(
        np.convolve(values, dynamics.differencing, "valid"),
        order=(order[0], 0, order[2]),
        seasonal_order=(seasonal[0], 0, seasonal[2], 12),
        trend="n" if order[1] + seasonal[1] else "c",
    )
    at_ours = theirs.loglike(np.append(ours["estimate"], dynamics.cov))
    optimum = theirs.fit(cov_type="none")
    apart = (ours["estimate"] - optimum.params[:-1]).abs() / ours["std_error"].fillna(0.1)
    return {
        "log-likelihoods apart, same parameters": abs(result.log_likelihood - at_ours),
        "our maximum less theirs": result.log_likelihood - optimum.llf,
        "estimates apart, in standard errors": apart.max(),
    }


def agreement(folder=REFERENCE):
    """Likelihoods and estimates beside statsmodels'."""
    rows = {name: beside_statsmodels(folder / "data" / f"{name}.csv", *ORDERS[name]) for name in ORDERS}
    return pd.DataFrame(rows).T


def scaling():
    """Time and peak memory of `detect` at a million points, as multiples of those at a hundred thousand."""

    def detecting(process, model, gap_every=None, noisier=False, regressors=0):
        def prepare(n):
            times = range(2_500, n, 5_000)
            planted = [
                Outlier(time, ("AO", "TC", "LS")[k % 3], 9 * (-1) ** k) for k, time in enumerate(times)
            ]
            values = process.simulate(n, 0, planted)
            if noisier:
                values[n // 2 :] += 2 * process.simulate(n - n // 2, 1)
            if gap_every:
                values[7::gap_every] = np.nan
            exog = np.random.default_rng(1).standard_normal((n, regressors)) if regressors else None
            return lambda: unmask.detect(values, model, exog=exog).outliers

        return prepare

    arma = Process([0.6], [0.3])
    return growth(
        {
            "ARMA(1,1)": detecting(arma, unmask.ARIMA((1, 0, 1))),
            "ARMA(1,1), a gap in every 1000": detecting(arma, unmask.ARIMA((1, 0, 1)), 1000),
            "ARMA(1,1), orders chosen": detecting(arma, None),
            "ARMA(1,1), noise that changes": detecting(
                arma, unmask.ARIMA((1, 0, 1), noise="auto"), noisier=True
            ),
            "ARMA(1,1), five regressors": detecting(arma, unmask.ARIMA((1, 0, 1)), regressors=5),
            "airline": detecting(AIRLINE, unmask.ARIMA(*AIRLINE_ORDERS, 12)),
        }
    )


def main():
    studies = {study.__name__: study for study in (agreement, scaling)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--study", choices=studies, action="append", help="all by default")
    names = parser.parse_args().study or studies
    warnings.simplefilter("ignore")
    for name in names:
        print(studies[name].__doc__, studies[name]().to_string(float_format="{:.3g}".format), "", sep="\n")


if __name__ == "__main__":
    main()
