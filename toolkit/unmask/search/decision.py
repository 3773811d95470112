"""From the most probable pattern to the rows that are listed."""

from typing import NamedTuple

import numpy as np

from unmask._typing import Bools, Floats, Ints
from unmask.models.setup import LONGEST_PATCH
from unmask.problem.types import Catalogue, among


class Rows(NamedTuple):
    """For each row, the outlier that it lists, the candidate that it shows, and the sign of its size."""

    members: Ints
    candidates: Ints
    signs: Floats


def first_rows(outliers: Ints, catalogue: Catalogue, beside: Ints) -> Ints:
    """Return the candidate that would open each outlier's rows."""
    rows = rows_of(outliers, catalogue, beside=beside)
    return rows.candidates[np.unique(rows.members, return_index=True)[1]]


def rows_of(
    outliers: Ints, catalogue: Catalogue, declared: Bools | bool = False, beside: Ints | None = None
) -> Rows:
    """List a temporary shift that was found as a patch of AOs, or as two shifts that cancel.

    It takes the other form where the usual one would share a time with one of the outliers `beside` it.
    """
    positions, kinds = catalogue.split(outliers)
    lengths = np.where(declared, 0, catalogue.lengths[kinds])
    if not lengths.any():
        order = np.argsort(outliers)
        return Rows(order, outliers[order], np.ones(len(order)))
    taken = np.sort(catalogue.positions(outliers if beside is None else beside))
    crossed = taken.searchsorted(positions + lengths) > taken.searchsorted(positions, "right")
    patches = (
        np.where(lengths > LONGEST_PATCH, among(positions + lengths, taken), True) & ~crossed & (lengths > 0)
    )
    members = np.repeat(np.arange(len(outliers)), np.where(patches, lengths, 1 + (lengths > 0)))
    steps = np.arange(len(members)) - members.searchsorted(members)
    candidates = np.select(
        [patches[members], lengths[members] > 0],
        [
            catalogue.candidate(positions[members] + steps, "AO"),
            catalogue.candidate(positions[members] + steps * lengths[members], "LS"),
        ],
        outliers[members],
    )
    order = np.argsort(candidates, kind="stable")
    return Rows(members[order], candidates[order], np.where(patches[members], 1.0, 1.0 - 2 * steps)[order])
