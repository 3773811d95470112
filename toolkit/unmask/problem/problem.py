"""What an engine sees of a series and its model."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from unmask._typing import Bools, Floats, Ints
from unmask.problem.estimate import Estimate
from unmask.problem.nuisance import Nuisance
from unmask.problem.penalty import Penalty
from unmask.problem.skyline import PIVOT_TOLERANCE
from unmask.problem.system import System
from unmask.problem.types import NO_OUTLIERS

BANDED_TYPES = ("AO", "IO")
Supports = dict[int, tuple[int, ...]]
"""For each candidate, the variables in which it acts."""


@dataclass(frozen=True)
class Constraints:
    """What may be searched for, and what is taken as given.

    Attributes
    ----------
    allowed : array (n, kinds) of bool
    missing : array (n, width) of bool
    known : pattern
    supports : Supports, optional
        None unless subsets are searched. A candidate that is not listed acts in all variables.
    """

    allowed: Bools
    missing: Bools
    known: Ints
    supports: Supports | None = None

    def free(self, candidates: Ints) -> Bools:
        """Say in which variables each candidate may act."""
        free = np.ones((len(candidates), self.missing.shape[1]), bool)
        for row, candidate in enumerate(candidates.tolist() if self.supports else ()):
            if self.supports and candidate in self.supports:
                free[row] = False
                free[row, list(self.supports[candidate])] = True
        return free

    @cached_property
    def gap_positions(self) -> Ints:
        return np.unique(np.flatnonzero(self.missing) // self.missing.shape[1])

    @cached_property
    def searched_kinds(self) -> list[int]:
        return [kind for kind in range(self.allowed.shape[1]) if self.allowed[:, kind].any()]


class Problem:
    """The score b and the Gram matrix G of any pattern, net of gaps, known outliers and the nuisance.

    A pattern's objective is -b'G⁻¹b plus its penalty. Gaps are additive outliers that cost nothing,
    which gives the same b and G as leaving those values out of the likelihood.

    Parameters
    ----------
    whitened : array (n, width)
        The whitened series, with any finite value standing in for a gap.
    """

    def __init__(self, whitened: Floats, nuisance: Nuisance, constraints: Constraints) -> None:
        self.whitened, self.nuisance, self.constraints = whitened, nuisance, constraints
        self.design = nuisance.design
        self.n, self.width, self.catalogue = self.design.n, self.design.width, self.design.catalogue
        positions = constraints.gap_positions
        self.gaps = self.catalogue.candidate(positions, "AO") if len(positions) else NO_OUTLIERS
        self._latest: Estimate | None = None
        self._resupported: Problem | None = None

    @cached_property
    def nuisance_scores(self) -> Floats:
        return self.nuisance.project(self.whitened)

    @cached_property
    def baseline(self) -> Estimate:
        """The fit of the empty pattern. Its `scores` are b."""
        return self._solved(NO_OUTLIERS, self._bare_system)

    def estimate(self, pattern: Ints) -> Estimate:
        if not len(pattern):
            return self.baseline
        latest = self._latest
        if latest is None or not np.array_equal(latest.pattern, pattern):
            latest = self._latest = self._solved(pattern, self._system(pattern, self.gaps))
        return latest

    def _solved(self, pattern: Ints, system: System) -> Estimate:
        return Estimate(self.whitened, self.nuisance_scores, len(self.gaps), pattern, system)

    def hold_only(self, estimate: Estimate) -> None:
        """Forget other estimates and this one's scores, which are all as long as the series."""
        estimate.forget_scores()
        self._latest = estimate
        if len(estimate.pattern):
            vars(self).pop("baseline", None)

    def objective(self, pattern: Ints, penalty: Penalty) -> float:
        gain = self.baseline.sum_of_squares - self.estimate(pattern).sum_of_squares
        return penalty.total(pattern, self.catalogue, self.constraints.free(pattern).sum(axis=1)) - gain

    def with_supports(self, supports: Supports) -> "Problem":
        """Return the problem with these supports for candidates that are not known. It shares all else."""
        present = self.constraints.supports or {}
        supports = supports | {
            known: present[known] for known in self.constraints.known.tolist() if known in present
        }
        if self._resupported is None or self._resupported.constraints.supports != supports:
            other = Problem(self.whitened, self.nuisance, replace(self.constraints, supports=supports))
            vars(other).update(
                baseline=self.baseline, _bare_system=self._bare_system, nuisance_scores=self.nuisance_scores
            )
            self._resupported = other
        return self._resupported

    @cached_property
    def single_information(self) -> Floats:
        """Each candidate's information in each variable alone, net of the nuisance: (candidates, width)."""
        own = np.einsum("tkii->tki", self.design.diagonal(0, self.n)).reshape(-1, self.width)
        net = own - (self.nuisance.loadings(0, len(own)) ** 2).sum(axis=2)
        return np.where(net > PIVOT_TOLERANCE * own, net, 0.0)

    def gram(self, candidates: Ints, given: Ints = NO_OUTLIERS, gap_margin: int | None = None) -> Floats:
        """Return G for these candidates, a row for each variable of each, net of the `given` outliers.

        With `gap_margin`, gaps farther than that from every candidate are held at their interpolated
        values, which overstates G slightly and keeps the cost local.
        """
        return self._conditioning(candidates, given, gap_margin).gram(candidates)

    def gram_in(self, variables: Bools, candidates: Ints, given: Ints = NO_OUTLIERS) -> Floats:
        """Return the rows and columns of `gram` that belong to these variables."""
        return self._conditioning(candidates, given, None).gram_in(variables, candidates)

    def information(
        self, candidates: Ints, given: Ints = NO_OUTLIERS, gap_margin: int | None = None
    ) -> Floats:
        """Return the diagonal blocks of `gram`, of shape (candidates, width, width)."""
        return self._conditioning(candidates, given, gap_margin).information(candidates)

    def gram_with_first(
        self, candidates: Ints, given: Ints = NO_OUTLIERS, gap_margin: int | None = None
    ) -> tuple[Floats, Floats]:
        """Return `information`, and the blocks of `gram` that pair each candidate with the first.

        Both hold only for the variables in which the first acts.
        """
        system = self._conditioning(candidates, given, gap_margin)
        return system.gram_with_first(candidates, self.constraints.free(candidates[:1])[0])

    def _conditioning(self, candidates: Ints, given: Ints, gap_margin: int | None) -> System:
        gaps = self.gaps
        if gap_margin is not None and len(gaps):
            ordered, margin = np.sort(candidates), gap_margin * len(self.catalogue)
            gaps = gaps[np.searchsorted(ordered, gaps - margin) < np.searchsorted(ordered, gaps + margin)]
        return self._system(given, gaps) if len(given) or len(gaps) < len(self.gaps) else self._bare_system

    @cached_property
    def gap_system(self) -> System:
        """The gaps and the start, which are integrated out, with the regression and the outliers held."""
        free, last = self.constraints.missing[self.constraints.gap_positions], np.zeros(len(self.gaps), bool)
        return self.nuisance.without_regression().system(self.gaps, free, last)

    @cached_property
    def log_determinant(self) -> float:
        """What integrating out the start and the gaps adds to -2 log-likelihood."""
        pivots = self.gap_system.pivots if len(self.gaps) else self.nuisance.start_pivots
        return 2 * float(np.log(pivots[pivots > 0]).sum())

    @cached_property
    def band(self) -> Floats | None:
        """An AO's whitened effect by lag, if the objective splits wherever that many values are clean."""
        names = [self.catalogue.names[kind] for kind in self.constraints.searched_kinds]
        return self.design.additive_band() if set(names) <= set(BANDED_TYPES) else None

    def for_search(self, pattern: Ints) -> "Problem":
        """Return the problem that engines solve, given the present answer.

        A banded problem holds the regression and any long known effect at their estimates, like the
        other parameters, since they would tie all times together. Elsewhere they stay free: a shift
        cannot be judged with the mean held.
        """
        if self.band is None:
            return self
        known = self.constraints.known
        banded_kinds = [self.catalogue.kind(name) for name in BANDED_TYPES]
        long = np.array([self.catalogue.kinds(candidate) not in banded_kinds for candidate in known], bool)
        if self.nuisance.count == self.nuisance.n_start and not long.any():
            return self
        estimate = self.estimate(pattern)
        whitened = self.whitened.copy()
        self.nuisance.deduct_regression(whitened, estimate.coefficients)
        if long.any():
            self.design.deduct(whitened, known[long], estimate.sizes[: len(known)][long])
        constraints = replace(self.constraints, known=known[~long])
        return Problem(whitened, self.nuisance.without_regression(), constraints)

    @cached_property
    def _bare_system(self) -> System:
        return self._system(NO_OUTLIERS, self.gaps)

    def _system(self, pattern: Ints, gaps: Ints) -> System:
        members = np.concatenate([gaps, self.constraints.known, pattern])
        free = self.constraints.free(members)
        free[: len(gaps)] = self.constraints.missing[self.catalogue.positions(gaps)]
        last = self.design.persistent[self.catalogue.kinds(members)]
        last[: len(gaps)] = False
        system = self.nuisance.system(members, free, last)
        if len(members) > len(gaps) and not system.pivots[system.nuisance_columns].all():
            # An outlier may have displaced a nuisance column that says the same; it must be the one to go.
            alone = self.nuisance.system(gaps, free[: len(gaps)], last[: len(gaps)])
            if _rank(system) < _rank(alone):
                last[len(gaps) :] = True
                return self.nuisance.system(members, free, last)
        return system


def _rank(system: System) -> int:
    return int(np.count_nonzero(system.pivots[system.nuisance_columns]))
