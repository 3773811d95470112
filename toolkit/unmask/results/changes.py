"""How an answer differs from the one that it started from."""

import numpy as np
import pandas as pd

from unmask.search.contract import Job

_SAME_EVENT = 3  # steps by which an outlier may move and still be the same one


def change_table(job: Job, outliers: pd.DataFrame) -> pd.DataFrame:
    """Leave out the times that the caller decided, by `known` or `exclude`."""
    setup, rows = job.setup, []
    if job.start is not None:
        decided = {*setup.catalogue.positions(setup.known).tolist(), *setup.excluded.tolist()}
        before = {time: name for time, name in job.start.rows if time not in decided}
        now = zip(outliers["position"].tolist(), outliers["type"], strict=True)
        after = {time: name for time, name in now if time not in decided}
        gone = sorted(before.keys() - after.keys())
        for time, name in after.items():
            if time in before:
                rows += [(time, "retyped", name, before[time])] * (before[time] != name)
            elif near := [other for other in gone if abs(other - time) <= _SAME_EVENT]:
                gone.remove(near[0])
                rows.append((time, "moved", name, f"{before[near[0]]} at {setup.series.label(near[0])}"))
            else:
                rows.append((time, "added", name, ""))
        rows += [(time, "removed", "", before[time]) for time in gone]
    table = pd.DataFrame(sorted(rows), columns=["position", "change", "type", "was"])
    table = table.astype({"position": np.int64, "change": str, "type": str, "was": str})
    table.insert(0, "time", setup.series.index[table["position"].to_numpy()])
    return table
