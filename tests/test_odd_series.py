"""On odd but finite series, every family returns a result or an InputError, and nothing else."""

import os

import numpy as np
import pandas as pd
import pytest

import unmask

pytestmark = pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")

SEEDS = range(int(os.environ.get("UNMASK_ODD_SEEDS", "1")))


def stepped(rng, shape):
    levels = rng.integers(0, 1000, (4, shape[1]))[np.sort(rng.integers(4, size=shape[0]))]
    return levels + rng.integers(2) * rng.poisson(1, shape)


KINDS = {
    "sparse": lambda rng, shape: (rng.random(shape) < rng.uniform(0.03, 0.2)) * (1 + rng.poisson(4, shape)),
    "huge": lambda rng, shape: np.rint(rng.lognormal(0, 2, shape) * 10.0 ** rng.choice([9, 100, 300])),
    "tiny": lambda rng, shape: rng.normal(size=shape) * 10.0 ** rng.choice([-100, -300]),
    "rounded": lambda rng, shape: np.rint(21 + 0.15 * rng.normal(size=shape).cumsum(axis=0)),
    "stepped": stepped,
    "nearly constant": lambda rng, shape: 7 + (rng.random(shape) < 0.1) * rng.choice([1, 1e-7, 1e-15]),
    "explosive": lambda rng, shape: np.rint(1.3 ** np.arange(shape[0])[:, None] + rng.poisson(2, shape)),
}


def saturating(coefficients, values, errors):
    return coefficients[0] + coefficients[1] * np.tanh(values[0])


NONLINEAR = unmask.Nonlinear(saturating, [1, 1])


def models(name):
    """Return pairs of a model and a number of variables."""
    if name == "default":
        return [(None, 1), (None, 3)]
    model = NONLINEAR if name == "Nonlinear" else unmask.model_families()[name]()
    return [(model, 1), (model, 2)] if name.startswith("VAR") else [(model, 1)]


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("family", ["default", *unmask.model_families()])
def test_an_odd_series_gives_a_result_or_a_refusal(family, kind, seed):
    rng = np.random.default_rng([seed, *f"{family} {kind}".encode()])
    for model, width in models(family):
        values = KINDS[kind](rng, (int(rng.integers(14, 50)), width)).astype(float)
        options = {"exog": rng.normal(size=len(values))} if family == "ARMAX" else {}
        if model and model.default_engine == "iterative":
            options = {"engine": unmask.engines.Iterative(19), "alpha": 0.25, "max_outliers": 3}
        try:
            result = unmask.detect(values, model, **options)
        except unmask.InputError:
            continue
        assert np.isfinite(result.cleaned).all() and np.isfinite(result.log_likelihood)
        assert result.description in result.summary()


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("position", [0, 50, 99])
def test_rs_missing_value_is_a_gap_like_any_other(position):
    plain = np.random.default_rng(0).normal(size=100)
    plain[20], plain[position] = 9, np.nan
    from_r = plain.copy()
    from_r.view(np.uint64)[position] = 0x7FF00000000007A2
    pd.testing.assert_frame_equal(unmask.detect(from_r).outliers, unmask.detect(plain).outliers)
