"""The kurtosis and ICA engines."""

import numpy as np
import pytest

import unmask
from unmask import Outlier, studies
from unmask.engines import ICA, Kurtosis
from unmask.engines.multivariate.projection import whitening_matrix

pytestmark = pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")

PROCESS = studies.meta_heuristics_models()[5]


def mixed_sources(seed, n=3000):
    """Return heavy-tailed, light-tailed and skewed sources, and a whitened mixture of them."""
    rng = np.random.default_rng(seed)
    sources = np.column_stack([rng.laplace(size=n), rng.uniform(size=n), rng.exponential(size=n)])
    mixed = (sources - sources.mean(axis=0)) @ rng.normal(size=(3, 3))
    return sources, mixed @ whitening_matrix(mixed)


def kurtoses(white, directions):
    return ((white @ directions) ** 4).mean(axis=0)


def test_whitening_drops_directions_that_do_not_vary():
    values = np.random.default_rng(0).normal(size=(50, 2)) * [1e8, 1e-8]
    values = np.column_stack([values, 2 * values[:, 0], np.ones(50)])
    assert np.cov((values @ whitening_matrix(values)).T, ddof=0) == pytest.approx(np.eye(2))


@pytest.mark.parametrize("seed", range(4))
def test_no_random_direction_has_a_more_extreme_kurtosis(seed):
    white = mixed_sources(seed, 500)[1]
    directions, rivals = Kurtosis().directions(white), np.random.default_rng(0).normal(size=(3, 2000))
    ours, theirs = kurtoses(white, directions), kurtoses(white, rivals / np.linalg.norm(rivals, axis=0))
    assert ours[0] >= theirs.max() - 1e-4
    assert ours[3] <= theirs.min() + 1e-4
    for block in np.hsplit(directions, 2):
        assert block.T @ block == pytest.approx(np.eye(3))


@pytest.mark.parametrize("seed", range(4))
def test_ica_unmixes_independent_sources(seed):
    sources, white = mixed_sources(seed)
    correlations = np.corrcoef(sources.T, (white @ ICA().directions(white)).T)[:3, 3:]
    assert np.abs(correlations).max(axis=1).min() > 0.98


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["kurtosis", "ica"])
def test_a_level_shift_is_not_taken_for_an_innovation_outlier(engine):
    pattern = [Outlier(40, "AO", [7, -7, 7]), Outlier(99, "LS", 5.0)]
    study = studies.run_study(
        PROCESS, pattern, engine, replications=15, model=unmask.VAR(1), types=["AO", "IO", "LS"]
    )
    assert study["share"].sel(outcome="all_found").item() >= 0.8


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["kurtosis", "ica"])
def test_false_alarms_stay_under_alpha(engine):
    study = studies.run_study(PROCESS, [], engine, n=100, replications=60, model=unmask.VAR(1), alpha=0.1)
    assert study["share"].sel(outcome="wrong").item() < 0.1 + 2 * np.sqrt(0.1 * 0.9 / 60)
