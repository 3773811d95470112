"""What a model must say about outliers: their whitened columns, without ever forming them."""

from abc import ABC, abstractmethod

import numpy as np

from unmask._typing import Bools, Floats, Ints
from unmask.problem.types import Catalogue


class Design(ABC):
    """The whitened effect of every candidate: one column of shape (n, width) for each variable.

    A column is zero before its candidate's position. For a model that is not linear, the columns are
    the derivatives of the standardised residuals, so that the products below are score and information.

    Attributes
    ----------
    reach : array of int, one for each kind
        How many rows a column can touch.
    persistent : array of bool, one for each kind
        Whether a column never dies out, as a level shift does not in a stationary series.
    """

    n: int
    width: int
    catalogue: Catalogue
    reach: Ints
    persistent: Bools
    time_invariant = False
    """Whether a column's shape is the same at every position, so that an earlier one is no shorter."""
    weights: Floats | None = None
    """The reciprocal of the noise scale, (n, width), in the columns but not in `additive_band`."""

    @abstractmethod
    def blocks(self, first: Ints, second: Ints) -> Floats:
        """Return X[first[i]]' X[second[i]] for each i, of shape (pairs, width, width)."""

    @abstractmethod
    def correlate(self, columns: Floats) -> Floats:
        """Return X' columns for every candidate: (rows, width, k) -> (rows, kinds, width, k).

        Columns of fewer than n rows are zero from there on.
        """

    @abstractmethod
    def synthesize(self, candidates: Ints, sizes: Floats) -> Floats:
        """Return the whitened effect of these outliers, of shape (n, width)."""

    def project(self, candidates: Ints, whitened: Floats) -> Floats:
        """Return X' whitened for these candidates alone, of shape (candidates, width)."""
        return self.correlate(whitened[:, :, None]).reshape(-1, self.width)[candidates]

    def deduct(self, whitened: Floats, candidates: Ints, sizes: Floats) -> None:
        """Take the whitened effect of these outliers from `whitened`, in place."""
        whitened -= self.synthesize(candidates, sizes)

    def columns(self, candidates: Ints) -> Floats | None:
        """Return X', a row for each variable of each candidate, where that is cheaper than its blocks."""
        return None

    def diagonal(self, start: int, stop: int) -> Floats:
        """Return each candidate's own block for a run of positions: (positions, kinds, width, width)."""
        kinds = len(self.catalogue)
        candidates = np.arange(start * kinds, stop * kinds)
        return self.blocks(candidates, candidates).reshape(stop - start, kinds, self.width, self.width)

    @property
    def concentrations(self) -> Floats:
        """For each kind, the largest share of a score's variance that comes from one innovation."""
        return np.ones(len(self.catalogue))

    def additive_band(self) -> Floats | None:
        """Return an AO's whitened effect by lag, (lags, width, width), if it is finite and time-invariant.

        An IO must then touch its own row alone. Such a design can be searched exactly.
        """
        return None
