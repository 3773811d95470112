"""The `chen-liu` and `auto` engines beside the recorded answers of R's tsoutliers and of X-13.

Each recorded run is repeated with its model and its critical value. Positions count from 1, as there.
"""

import json
import re
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd

import unmask
from real_series import REFERENCE
from unmask.data.series import as_series
from unmask.models.setup import Setup, to_candidates


class Run(NamedTuple):
    name: str
    values: np.ndarray
    model: unmask.ARIMA
    types: tuple[str, ...]
    penalty: float
    pattern: frozenset[tuple[int, str]]
    log_likelihood: float

    def detect(self, engine):
        table = unmask.detect(self.values, self.model, self.types, engine, penalty=self.penalty).outliers
        return frozenset(zip(table["position"], table["type"], strict=True))

    def objective(self, pattern):
        """-2 log-likelihood, with the model refitted to the pattern, plus the penalty."""
        setup = Setup.build(as_series(self.values), self.types, period=self.model.period)
        outliers = [unmask.Outlier(*outlier) for outlier in sorted(pattern)]
        fit = self.model.fit_to(setup, to_candidates(outliers, setup.series, setup.catalogue))
        return fit.deviance + self.penalty * len(pattern)


def _run(folder, record, model, log, types=("AO", "LS", "TC")):
    table = pd.read_csv(folder / record["file"])
    name = record.get("column", table.columns[1])
    values = table[name if name in table else table.columns[-1]].to_numpy(float)
    pattern = frozenset((outlier["index"] - 1, outlier["type"]) for outlier in record["outliers"])
    values = np.log(values) if log else values
    return Run(record["id"], values, model, types, record["cval"] ** 2, pattern, record["loglik"])


def tsoutliers_runs(folder, chosen=False):
    """The runs whose model was given; with `chosen`, those for which tsoutliers chose it, at its choice."""
    for record in json.loads((folder / "reference" / "tsoutliers.json").read_text())["runs"]:
        if record["status"] == "ok" and chosen == ('tsmethod="arima"' not in record["call"]):
            orders = record["order"], record["seasonal_order"], record["period"]
            model = unmask.ARIMA(*orders, mean="intercept" in record["coef"])
            types = ("AO", "LS", "TC", "IO") if '"IO"' in record["call"] else ("AO", "LS", "TC")
            yield _run(folder, record, model, record["transform"] == "log", types)


def x13_runs(folder):
    for record in json.loads((folder / "reference" / "x13_tramo.json").read_text())["x13"]["runs"]:
        orders = [tuple(map(int, group.split())) for group in re.findall(r"\((.*?)\)", record["model"])]
        yield _run(folder, record, unmask.ARIMA(*orders, period=12), "function=log" in record["spec"])


def spelled(pattern):
    return " ".join(f"{kind}{position + 1}" for position, kind in sorted(pattern)) or "-"


def compare_chen_liu(engine):
    runs, same = list(tsoutliers_runs(REFERENCE)), 0
    print(f"\n{engine}")
    for run in runs:
        found = run.detect(engine)
        same += found == run.pattern
        if found != run.pattern:
            ours, theirs = spelled(found - run.pattern), spelled(run.pattern - found)
            change = run.objective(found) - run.objective(run.pattern)
            print(f"  {run.name}: only here {ours}; only there {theirs}; objective {change:+.1f}")
    print(f"The same outliers as tsoutliers in {same} of {len(runs)} runs")


def compare_auto(tool, runs):
    excess = pd.Series(
        {run.name: run.objective(run.detect("auto")) - run.objective(run.pattern) for run in runs}
    )
    better, worse = excess < -0.01, excess > 0.01
    print(f"\nauto beside {tool}, {len(excess)} runs: better in {better.sum()}, worse in {worse.sum()}")
    if worse.any():
        print(excess[worse].round(2).to_string())


def compare_likelihoods(tool, runs):
    """Our maximum less the recorded one, with the same model and outliers."""
    gains = pd.Series(
        {
            run.name: (run.penalty * len(run.pattern) - run.objective(run.pattern)) / 2 - run.log_likelihood
            for run in runs
        }
    )
    apart = gains[gains.abs() > 0.01]
    print(
        f"\nLog-likelihoods within 0.01 of those of {tool} in {len(gains) - len(apart)} of {len(gains)} runs"
    )
    if len(apart):
        print(apart.round(2).to_string())


def main():
    warnings.simplefilter("ignore", unmask.UnmaskWarning)
    compare_chen_liu(unmask.engines.ChenLiu())
    compare_chen_liu(unmask.engines.ChenLiu(at_once=False, second_pass=True))
    recorded = {
        "tsoutliers": [*tsoutliers_runs(REFERENCE), *tsoutliers_runs(REFERENCE, chosen=True)],
        "X-13": list(x13_runs(REFERENCE)),
    }
    for tool, runs in recorded.items():
        compare_likelihoods(tool, runs)
        compare_auto(tool, runs)


if __name__ == "__main__":
    main()
