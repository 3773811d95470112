"""How an answer differs from the one that it started from."""

import numpy as np
import pandas as pd

from unmask.problem.types import SHIFTS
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
        rows += [(time, "revised", "", was) for time, was in job.start.revised]
    table = pd.DataFrame(sorted(rows), columns=["position", "change", "type", "was"])
    table = table.astype({"position": np.int64, "change": str, "type": str, "was": str})
    table.insert(0, "time", setup.series.index[table["position"].to_numpy()])
    return table


def displacement_notes(job: Job, changes: pd.DataFrame) -> list[str]:
    """Warn of each outlier that was rejected, if others have taken its place."""
    assert job.start is not None
    label, notes = job.setup.series.label, []
    arrived = changes[changes["type"] != ""]
    for position, was in job.start.rows:
        if position not in job.setup.excluded:
            continue
        # The date of a shift is vague, so another of its type is the same event wherever it stands.
        is_near = (arrived["position"] - position).abs() <= _SAME_EVENT
        same = arrived[is_near | ((arrived["type"] == was) & (was in SHIFTS))]
        if others := ", ".join(f"{row.type} at {label(row.position)}" for row in same.itertuples()):
            notes.append(
                f"Rejecting {label(position)} only moved the event to its neighbours: {others}. If it is "
                "real and should stay in the data, use keep in place of reject."
            )
    return notes
