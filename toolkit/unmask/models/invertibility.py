"""The invertible moving average that has the same autocovariances as a given one."""

import numpy as np

from unmask._typing import Floats
from unmask.models.dynamics import companion, spectral_radius

# A root and its mirror image give one likelihood, which is therefore flat at the unit circle: this step
# off it changes the deviance only in the second order.
_LARGEST_ROOT = 1 - 1e-6


def invertible_form(ma: Floats, cov: Floats, largest: float = _LARGEST_ROOT) -> tuple[Floats, Floats]:
    """Mirror the roots of det Θ(z) that lie inside the unit circle, and move those on it just outside.

    `ma` is (lags, width, width). Returns the lag matrices, whose inverse roots are at most `largest`, and the
    innovation covariance.
    """
    if spectral_radius(-ma) <= largest:
        return ma, cov
    scale = np.sqrt(cov.diagonal())
    ma, cov = ma / scale[:, None] * scale, cov / scale / scale[:, None]
    inverse_roots = np.linalg.eigvals(companion(-ma))
    factor = (np.concatenate([[np.eye(len(cov))], ma]) @ np.linalg.cholesky(cov)).astype(complex)
    for inverse_root in inverse_roots[np.abs(inverse_roots) > 1 / _LARGEST_ROOT]:
        factor = _mirrored(factor, 1 / inverse_root)
    ma, cov = (factor[1:] @ np.linalg.inv(factor[0])).real, (factor[0] @ factor[0].conj().T).real
    return damped(ma, spectral_radius(-ma), largest) * scale[:, None] / scale, cov * scale * scale[:, None]


def damped(matrices: Floats, radius: float, largest: float) -> Floats:
    """Shrink all inverse roots of a lag polynomial alike, so that their `radius` is at most `largest`."""
    return matrices * (largest / max(radius, largest)) ** np.arange(1, len(matrices) + 1)[:, None, None]


def _mirrored(factor: Floats, root: complex) -> Floats:
    """Rotate the noise until one column vanishes at the root r, and scale that by (1 - r̄z) / (z - r)."""
    at_root = np.tensordot(root ** np.arange(len(factor)), factor, 1)
    factor = factor @ np.linalg.svd(at_root)[2].conj().T
    quotient = np.zeros_like(factor[:, :, -1])
    for lag in range(len(factor) - 2, -1, -1):
        quotient[lag] = factor[lag + 1, :, -1] + root * quotient[lag + 1]
    factor[:, :, -1] = quotient - np.conj(root) * np.roll(quotient, 1, axis=0)
    return factor
