"""Whether the power, the chance of identification and the delay hold when the model is estimated."""

import argparse

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import studies_command
import unmask
from real_series import PARTS, monthly_series
from unmask import Outlier, Process, identifiability

TYPES = ("AO", "TC", "LS")
LENGTH = 200
NOISES = {
    "constant": np.ones(LENGTH),
    "jumps by 2.5": np.where(np.arange(LENGTH) < 120, 1.0, 2.5),
    "drifts by 3": np.geomspace(1, 3, LENGTH),
}


def rates(trials, by):
    columns = ["power", "found", "date_chance", "dated", "shape_chance", "shaped", "chance", "identified"]
    grouped = trials.astype(dict.fromkeys(columns, float)).groupby(by, sort=False)
    table = grouped[columns].mean()
    return table.assign(error=grouped["found"].sem(), trials=grouped.size())


def patch_of(result):
    """Three AOs in mid-series, each the same share of its level, at the size for power 0.9."""
    levels = result.cleaned.iloc[len(result.cleaned) // 2 :][:3]
    verdict = unmask.detectability(
        result, [Outlier(time, "AO", level / 20) for time, level in levels.items()]
    )
    return [Outlier(each.time, "AO", each.size * verdict.scale_for("alarm")) for each in verdict.pattern]


def real(arguments):
    """Outliers of the size for power 0.9, planted in the real monthly series."""
    tables = []
    for number, (name, series) in enumerate(monthly_series(arguments.part)):
        result = unmask.detect(series)
        for at, (kind, pattern) in enumerate([*zip(TYPES, TYPES, strict=True), ("patch", patch_of(result))]):
            trials = result.experiment(pattern, arguments.trials, seed=4 * number + at).trials
            tables.append(trials.assign(type=kind, collection=name, all="all"))
    return pd.concat([rates(pd.concat(tables), by) for by in ("type", "collection", "all")])


def is_near(flags, time, kind):
    """Within three steps, or a shift that explains half of the planted one, as it would in white noise."""
    early, late = np.minimum(flags["position"], time), np.maximum(flags["position"], time)
    explains_half = 2 * early * (LENGTH - late) >= late * (LENGTH - early)
    return (late - early <= 3) | (explains_half & (flags["type"] == "LS") & (kind == "LS"))


def simulated(arguments):
    """The size comes from a result on one AR(1) series, and is planted in another."""
    rng, rows = np.random.default_rng([4, arguments.part == "tuning"]), []
    for noise, scale in NOISES.items():

        def draw(scale=scale):
            return lfilter([1], [1, -0.6], scale * rng.standard_normal(LENGTH))

        for _ in range(arguments.series):
            hidden = unmask.detect(draw()).hidden()["mdb"]
            for kind in TYPES:
                time, values = int(rng.integers(15, LENGTH - 15)), draw()
                shape = {"AO": 0.0, "TC": 0.7, "LS": 1.0}[kind] ** np.arange(LENGTH - time)
                values[time:] += hidden.sel(time=time, type=kind).item() * shape
                flags = unmask.detect(values, alternatives=1).outliers
                rows.append((noise, kind, is_near(flags, time, kind).any()))
    found = pd.DataFrame(rows, columns=["noise", "type", "found"]).groupby(["noise", "type"], sort=False)
    return found["found"].agg(["mean", "sem"])


def delays(arguments):
    """More observations until 0.8 of outliers at the last point are flagged, and are given their type."""
    rng, rows, horizon = np.random.default_rng(5), {}, 8
    for name, process, size in [
        ("AR(1)", Process([0.5]), 4.2),
        ("IMA(1,1)", Process(ma=[-0.5], diff=1), 4.0),
    ]:
        stated = identifiability.delay(process, size, n=100, power=0.8, horizon=horizon).to_frame()
        for kind in TYPES:
            alarms, flagged, typed = np.zeros((3, horizon + 1))
            for _ in range(arguments.series):
                values = process.simulate(100 + horizon, rng, Outlier(99, kind, size))
                for more in range(horizon + 1):
                    answer = unmask.detect(values[: 100 + more], process, alternatives=1).pattern
                    types = [outlier.type for outlier in answer if outlier.time == 99]
                    alarms[more] += any(abs(outlier.time - 99) <= 3 for outlier in answer)
                    flagged[more] += bool(types)
                    typed[more] += more > 0 and kind in types
            # A type can only be seen where the outlier is flagged.
            shares = alarms / arguments.series, typed / np.maximum(flagged, 1)
            waits = [np.argmax(share >= 0.8) if share.max() >= 0.8 else np.inf for share in shares]
            rows[name, kind] = stated.loc[kind, "to_detect"], waits[0], stated.loc[kind, "to_type"], waits[1]
    return pd.DataFrame(rows, ["to detect", "simulated", "to type", "simulated"]).T


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", choices=PARTS, default="held-out")
    parser.add_argument("--trials", type=int, default=3, help="for each real series and type")
    parser.add_argument("--series", type=int, default=100, help="for each simulated case")
    studies_command.run(parser, real, simulated, delays)


if __name__ == "__main__":
    main()
