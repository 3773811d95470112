"""One cluster of a masking report, in plain words."""

import numpy as np

from unmask._typing import Bools
from unmask._wording import listing
from unmask.identifiability.masking.clusters import Cluster
from unmask.identifiability.power import critical_value

_CLEAR_LEAD = 6.0  # a likelihood ratio of 20


def reading(
    cluster: Cluster,
    labels: list[str],
    swamps: Bools,
    masked: Bools,
    alpha: float,
    detected: dict[int, tuple[str, ...]] | None,
    swamped_by_result: Bools,
) -> str:
    sentences = _interference(labels, swamps, masked)
    if together := [labels[at] for at in np.flatnonzero(swamped_by_result & ~swamps.any(axis=0))]:
        sentences.append(f"The result's outliers together swamp {listing(together)}.")
    found = [row for position in cluster.positions.tolist() for row in (detected or {}).get(position, ())]
    covered = sum(position in (detected or {}) for position in cluster.positions.tolist())
    sentences = [
        *(sentences or ["No swamping or masking."]),
        _explanation(cluster, labels, masked, alpha, covered),
    ]
    if detected is not None:
        sentences.insert(0, f"The result has {listing(list(dict.fromkeys(found))) or 'no outlier here'}.")
        if left_out := [labels[at] for at in cluster.needed(alpha) if cluster.positions[at] not in detected]:
            sentences.append(
                f"The result leaves out {listing(left_out)}, since a search of all times needs more "
                "evidence than this test of known times."
            )
    return " ".join(sentences)


def _interference(labels: list[str], swamps: Bools, masked: Bools) -> list[str]:
    clauses = []
    for first, second in np.argwhere(swamps):
        if not swamps[second, first]:
            clauses.append(f"{labels[first]} swamps {labels[second]}")
        elif first < second:
            clauses.append(f"{labels[first]} and {labels[second]} swamp each other")
    if len(clauses) > 4:
        clauses = [f"{listing([labels[at] for at in np.flatnonzero(swamps.any(axis=0))])} can be swamped"]
    sentences = ["; ".join(clauses) + "."] if clauses else []
    if hidden := [labels[at] for at in np.flatnonzero(masked)]:
        subject = "is masked: it" if len(hidden) == 1 else "are masked: each"
        sentences.append(f"{listing(hidden)} {subject} would be significant without its neighbours.")
    return sentences


def _explanation(cluster: Cluster, labels: list[str], masked: Bools, alpha: float, covered: int) -> str:
    """Name the fewest outliers that the data ask for, beside the result's at so many `covered` times."""
    needed = cluster.needed(alpha)
    if len(needed) < covered:
        which = listing([labels[at] for at in needed]) or "none of the times"
        return f"The result weighs the event whole; given a size each, {which} would pass this test."
    if len(needed) > 1:
        return f"The data ask for outliers at {listing([labels[at] for at in needed])}."
    best, second = np.argsort(-cluster.statistics, kind="stable")[:2]
    significant = cluster.statistics > critical_value(cluster.dof, alpha)
    if not significant.any():
        if cluster.joint_statistic > critical_value(cluster.joint_dof, alpha):
            return "The times are significant only together."
        if masked.any():
            return "That holds at the estimated sizes, which the joint test does not confirm."
        return "There is no firm evidence of an outlier."
    if (
        not masked.any()
        and significant[second]
        and cluster.statistics[best] - cluster.statistics[second] < _CLEAR_LEAD
    ):
        return f"One outlier is enough: {labels[best]} fits best, but {labels[second]} cannot be ruled out."
    if np.delete(masked, best).any():
        return f"That holds at the estimated sizes, but one outlier, at {labels[best]}, fits nearly as well."
    return f"One outlier, at {labels[best]}, is enough."
