"""The joint and component statistics of Tsay, Peña and Pankratz, and their maxima on clean series."""

import numpy as np
from numpy.random import Generator

from unmask._typing import Floats
from unmask.problem.problem import Problem
from unmask.problem.skyline import PIVOT_TOLERANCE
from unmask.progress import checkpoint

JOINT, COMPONENT = 0, 1
_NUMBERS_AT_A_TIME = 200_000


def size_covariances(information: Floats) -> Floats:
    """Invert blocks (candidates, width, width). A variable with no information gets a zero row and column."""
    diagonal = np.einsum("cii->ci", information)
    scale = np.where(diagonal > 0, diagonal, np.inf) ** -0.5
    scales = scale[:, :, None] * scale[:, None, :]
    return np.linalg.inv(information * scales + 1e-12 * np.eye(information.shape[1])) * scales


def component_statistics(covariances: Floats, sizes: Floats) -> Floats:
    """Return C², the largest squared t-ratio: (candidates, width, series) -> (candidates, series)."""
    variances = np.einsum("cii->ci", covariances)
    return (sizes**2 / np.where(variances > 0, variances, np.inf)[:, :, None]).max(axis=1)


def statistics(covariances: Floats, scores: Floats) -> Floats:
    """Return J and C² of each candidate alone: (candidates, width, series) -> (2, candidates, series)."""
    sizes = covariances @ scores
    return np.stack([np.einsum("cis,cis->cs", sizes, scores), component_statistics(covariances, sizes)])


def _frames(problem: Problem, rng: Generator) -> tuple[Floats, Floats]:
    """Return orthonormal axes for the innovations and for the unseen past, which turn with the variables.

    Noise drawn along them is the same series whatever the order or the signs of the columns.
    """
    weights = rng.standard_normal((problem.width, problem.n))
    innovations = _orthonormal((weights @ problem.baseline.residuals).T)
    past = problem.nuisance.start[:, :, problem.nuisance.precision[: problem.nuisance.n_start] > 0]
    noise = rng.standard_normal((past.shape[2], len(past), problem.width)) @ innovations.T
    return innovations, _orthonormal(np.einsum("tik,sti->ks", past, noise))


def _orthonormal(columns: Floats) -> Floats:
    axes, triangle = np.linalg.qr(columns)
    return axes * np.copysign(1, triangle.diagonal())


def null_maxima(problem: Problem, simulations: int, studentised: bool, rng: Generator) -> Floats:
    """Return the largest J and C² of each kind on clean series: (2, kinds, simulations).

    The parameters are held. If `studentised`, each series' innovations are scaled to a unit sample
    covariance, as the residuals of an estimated model are.
    """
    n, width, design, nuisance = problem.n, problem.width, problem.design, problem.nuisance
    candidates = np.arange(n * len(problem.catalogue))
    own, loadings = design.diagonal(0, n).reshape(-1, width, width), nuisance.loadings_at(candidates)
    information = own - loadings @ loadings.swapaxes(1, 2)
    live = np.einsum("cii->ci", information) > 100 * PIVOT_TOLERANCE * np.einsum("cii->ci", own)
    live &= problem.constraints.allowed.reshape(-1, 1)
    covariances = size_covariances(information * (live[:, :, None] & live[:, None, :]))
    cross = nuisance.cross(candidates).reshape(len(candidates) * width, nuisance.count)
    explained = cross @ size_covariances(nuisance.gram[None])[0]

    (innovations, past), drawn = _frames(problem, rng), nuisance.precision > 0
    maxima, step = [], max(_NUMBERS_AT_A_TIME // (len(candidates) * width), 1)
    for done in range(0, simulations, step):
        checkpoint("Calibrating", done / simulations)
        count = min(step, simulations - done)
        noise = rng.standard_normal((count, width, n))
        if studentised:
            noise = np.linalg.inv(np.linalg.cholesky(noise @ noise.swapaxes(1, 2) / n)) @ noise
        noise = innovations @ noise
        projections = np.array([nuisance.project(series.T) for series in noise])
        projections[:, drawn] += rng.standard_normal((count, len(past))) @ past.T
        scores = (
            design.correlate(np.ascontiguousarray(noise.T)).reshape(-1, count) - explained @ projections.T
        )
        scores = scores.reshape(-1, width, count)
        maxima.append(statistics(covariances, scores).reshape(2, n, -1, count).max(axis=1))
    return np.concatenate(maxima, axis=2)
