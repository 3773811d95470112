"""Counts that vary more than Poisson counts: their ordinary values are no outliers."""

import numpy as np
import pytest
from scipy.stats import nbinom
from statsmodels.discrete.discrete_model import NegativeBinomial

import unmask
from unmask import INGARCH, Outlier
from unmask.engines.iterative import Iterative

pytestmark = pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")

QUICK = Iterative(99)
PROCESS = INGARCH(overdispersed=True).with_parameters(
    intercept=4, past_obs=0.3, past_mean=0.3, dispersion=0.3
)


def test_independent_counts_are_fitted_as_statsmodels_fits_them():
    counts = np.random.default_rng(0).negative_binomial(2, 0.2, 300)
    theirs = NegativeBinomial(counts, np.ones((300, 1))).fit(method="newton", disp=0)
    ours = unmask.detect(counts, INGARCH([], [], overdispersed=True), penalty=99, max_outliers=0)
    mean, dispersion = np.exp(theirs.params[0]), theirs.params[1]
    np.testing.assert_allclose(ours.coefficients["estimate"], [mean, dispersion], rtol=1e-4)
    np.testing.assert_allclose(ours.coefficients["std_error"], theirs.bse * [mean, 1], rtol=1e-3)
    assert ours.log_likelihood == pytest.approx(theirs.llf)


def test_the_likelihood_is_that_of_a_plain_recursion():
    counts, means = PROCESS.simulate(80)[:, 0], [10.0]
    for count in counts[:-1]:
        means.append(4 + 0.3 * count + 0.3 * means[-1])
    expected = nbinom.logpmf(counts, 1 / 0.3, 1 / (1 + 0.3 * np.array(means))).sum()
    assert unmask.detect(counts, PROCESS, penalty=99).log_likelihood == pytest.approx(expected)


def test_the_parameters_are_recovered_from_a_simulation():
    fitted = unmask.detect(PROCESS.simulate(3000), PROCESS.family, penalty=99, max_outliers=0).coefficients
    assert (np.abs(fitted["estimate"] - PROCESS.vector) < 3 * fitted["std_error"]).all()


@pytest.mark.parametrize("seed", range(3))
def test_intermittent_orders_survive_cleaning(seed):
    rng = np.random.default_rng(seed)
    orders = (rng.random(60) < 0.2) * (1.0 + rng.poisson(4, 60))
    result = unmask.detect(orders, INGARCH(), engine=QUICK)
    np.testing.assert_array_equal(result.cleaned, orders)
    assert any("would pass for outliers" in warning for warning in result.warnings)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_a_collapse_of_large_noisy_counts_is_one_shift(seed):
    rng = np.random.default_rng(seed)
    counts = np.r_[np.rint(rng.normal(3000, 1500, 20).clip(0)), rng.poisson(2, 40)]
    result = unmask.detect(counts, INGARCH(), engine=QUICK)
    assert [(outlier.time, outlier.type) for outlier in result.pattern] == [(20, "LS")]
    np.testing.assert_array_equal(result.cleaned[:20], counts[:20])


def test_many_clear_spikes_among_poisson_counts_are_no_overdispersion():
    spikes = np.arange(150) % 19 == 7
    result = unmask.detect(np.random.default_rng(0).poisson(5 + 25 * spikes), INGARCH(), engine=QUICK)
    assert result.outliers["time"].tolist() == np.flatnonzero(spikes).tolist()
    assert result.description.startswith("INGARCH")


def test_the_chosen_distribution_is_saved_and_can_be_ruled_out(tmp_path):
    counts = PROCESS.simulate(100, 0, [Outlier(50, "SO", 300)])[:, 0]
    result = unmask.detect(counts, INGARCH(), penalty=30, max_outliers=2)
    assert result.process.family.overdispersed and result.outliers["time"].tolist() == [50]
    result.save(tmp_path / "counts.nc")
    assert unmask.load(tmp_path / "counts.nc").process == result.process
    assert len(unmask.detect(counts, INGARCH(overdispersed=False), penalty=30, max_outliers=2).pattern) == 2
