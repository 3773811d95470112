"""The covariance structure of a VARMA process, exact from its first observation."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from unmask._typing import Floats
from unmask.limits import MAX_STATE
from unmask.problem.whitening import Whitener

_NEGLIGIBLE = 1e-12


def differencing_weights(diff: int = 0, seasonal_diff: int = 0, period: int | None = None) -> Floats:
    """Return the coefficients of (1 - B)^diff (1 - B^period)^seasonal_diff."""
    weights = np.ones(1)
    for lag in [1] * diff + [period or 1] * seasonal_diff:
        weights = np.convolve(weights, np.concatenate([[1.0], np.zeros(lag - 1), [-1.0]]))
    return weights


def companion(matrices: Floats) -> Floats:
    """Return the transition of a state whose first block is the part of the next value already decided."""
    lags, width, _ = matrices.shape
    transition = np.eye(lags * width, k=width)
    transition[:, :width] = matrices.reshape(-1, width)
    return transition


def are_diagonal(matrices: Floats) -> bool:
    return np.count_nonzero(matrices) == np.count_nonzero(np.einsum("lii->li", matrices))


def _by_variable(matrices: Floats) -> Floats:
    return np.einsum("lii->il", matrices)[:, :, None, None].copy()


def spectral_radius(matrices: Floats) -> float:
    """Return the largest inverse root of I - Σ matrices[j] B^(j+1)."""
    if matrices.shape[1] > 1 and are_diagonal(matrices):
        return max(spectral_radius(own) for own in _by_variable(matrices))
    return float(np.abs(np.linalg.eigvals(companion(matrices))).max()) if matrices.any() else 0.0


@dataclass(frozen=True, eq=False)
class Dynamics:
    """Φ(B) δ(B) y = Θ(B) e, unchecked. `ar` and `ma` are (lags, width, width); `differencing` is δ.

    Under a `diffuse` start, as when Φ is not stationary, nothing is assumed of the first values.
    """

    ar: Floats
    ma: Floats
    cov: Floats
    differencing: Floats
    diffuse: bool = False

    @cached_property
    def whitener(self) -> Whitener:
        return Whitener(self.ar, self.ma, self.cov, self.differencing)

    @cached_property
    def parts(self) -> tuple["Dynamics", ...]:
        """Each variable's own dynamics for noise of unit variance, or none if the lags tie the variables."""
        if not (are_diagonal(self.ar) and are_diagonal(self.ma)):
            return ()
        lags = zip(_by_variable(self.ar), _by_variable(self.ma), strict=True)
        return tuple(Dynamics(ar, ma, np.ones((1, 1)), self.differencing, self.diffuse) for ar, ma in lags)

    @property
    def state_size(self) -> int:
        return max(len(self.ar) + len(self.differencing) - 1, len(self.ma)) * len(self.cov)

    @property
    def n_diffuse(self) -> int:
        """How many first values are spent on a start of which nothing is known."""
        if self.diffuse:  # the length of the state in Harvey's form
            return max(self.whitener.order, len(self.ma) + 1 if len(self.ma) else 0)
        return self.whitener.order if self._past_root is None else self.whitener.differences

    @cached_property
    def _past_root(self) -> Floats | None:
        """A root of the covariance of what the past adds to the first equations, if the AR part is stable."""
        lags, width = max(len(self.ar), len(self.ma)), len(self.cov)
        ar, ma = np.zeros((2, lags, width, width))
        ar[: len(self.ar)], ma[: len(self.ma)] = self.ar, self.ma
        if not lags:
            return np.empty((0, width, 0))
        if width > 1 and (self.state_size > MAX_STATE or any(part._past_root is None for part in self.parts)):
            return None
        # In units of the noise, so that the variables' scales cannot cost digits.
        root, inverse_root = self.whitener.root, self.whitener.inverse_root
        transition = companion(inverse_root @ ar @ root)
        gain = (inverse_root @ (ar + ma) @ root).reshape(-1, width)
        covariance = gain @ gain.T
        for _ in range(30):  # each pass doubles the length of the past that is summed
            covariance = covariance + transition @ covariance @ transition.T
            transition = transition @ transition
            largest = np.abs(transition).max()
            if largest < 1e-9:
                variances, axes = np.linalg.eigh(covariance)
                used = variances > _NEGLIGIBLE
                return root @ (axes[:, used] * np.sqrt(variances[used])).reshape(lags, width, int(used.sum()))
            if largest > 1e12:
                break
        return None

    def start_columns(self, n: int) -> tuple[Floats, Floats]:
        """Return the unseen past's whitened effect, (rows, width, k), and each column's prior precision."""
        width, differences = len(self.cov), self.whitener.differences
        past, precision = self._past_root, 1.0
        if past is None or self.diffuse:
            # The first equations are free, which frees the level too.
            past, precision, differences = _impulses(self.n_diffuse, width), 0.0, 0
        settled = differences + max(len(self.ar), len(self.ma), len(past))
        rows = min(n, settled + (256 if len(self.ma) else 0))
        while True:
            unknown_level = self.whitener.whiten_differenced(_padded(_impulses(differences, width), rows))
            columns = np.concatenate(
                [unknown_level, self.whitener.whiten_shocks(_padded(past, rows))], axis=2
            )
            if rows == n or not len(self.ma) or _has_died_out(columns, len(self.ma)):
                return columns, np.repeat([0.0, precision], [differences * width, past.shape[2]])
            rows = min(n, 4 * rows)

    def mean_path(self, mean: Floats, n: int) -> Floats:
        """Return a path whose differences are `mean`."""
        return self.whitener.integrate(np.tile(mean, (n, 1))[:, :, None])[:, :, 0]

    def simulate(self, n: int, rng: np.random.Generator) -> Floats:
        innovations = (rng.standard_normal((n, len(self.cov))) @ self.whitener.root.T)[:, :, None]
        values = self.whitener.colour(innovations)
        if (past := self._past_root) is not None:
            values += self.whitener.propagate(_padded(past @ rng.standard_normal((past.shape[2], 1)), n))
        return values[:, :, 0]


def _impulses(lags: int, width: int) -> Floats:
    return np.eye(lags * width).reshape(lags, width, lags * width)


def _padded(columns: Floats, rows: int) -> Floats:
    padded = np.zeros((rows, *columns.shape[1:]))
    padded[: len(columns)] = columns[:rows]
    return padded


def _has_died_out(columns: Floats, lags: int) -> bool:
    return bool((np.abs(columns[-lags:]) <= _NEGLIGIBLE * np.abs(columns).max(axis=(0, 1))).all())
