"""A repeating profile without its columns, against the same columns held whole."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import unmask
from unmask.data.series import as_series
from unmask.models.linear import LinearFit
from unmask.models.noise.noise import Noise
from unmask.models.setup import Setup
from unmask.models.terms import ARIMATerms
from unmask.models.treatment.treatment import Treatment
from unmask.problem.cycle_nuisance import CycleNuisance

N = 700
WAVES = ((28.0, 1), (28.0, 3), (28.0, 14), (14.0, 1), (100.5, 1))
PROCESSES = {
    "white": unmask.Process(cov=2.0),
    "arma": unmask.Process(ar=[0.6, -0.2], ma=[0.5]),
    "integrated": unmask.Process(ar=[0.3], diff=1),
    "all but cancelled": unmask.Process(ma=[0, 0, 0, -0.999], seasonal_diff=1, period=4),
}


class Given(LinearFit):
    description = process = None


def fits(process, scale, monkeypatch):
    rng = np.random.default_rng(0)
    values = process.simulate(N, 1)
    values[[40, 41, 300]] = np.nan
    setup = Setup.build(as_series(values), ["AO", "LS", "TC"], exog=rng.normal(size=(N, 2)))
    setup = setup.treated(Treatment(noise=replace(Noise(), scale=scale)))
    terms = ARIMATerms(
        not (process.diff or process.seasonal_diff), 1, 7, WAVES[: 2 if process.period else 3] + WAVES[4:]
    )
    pattern = np.array([3 * 100, 3 * 350 + 1, 3 * 690 + 2])
    whole, folded = (Given(setup, pattern, process.dynamics, terms) for _ in range(2))
    assert not isinstance(whole.problem.nuisance, CycleNuisance)
    monkeypatch.setattr("unmask.models.linear_problem._MANY_CELLS", 0)
    return whole, folded


@pytest.mark.parametrize("scale", [None, 1 + np.sin(np.arange(N) / 9) / 2], ids=["steady", "changing"])
@pytest.mark.parametrize("name", PROCESSES)
def test_it_gives_the_estimates_and_gains_of_the_whole_columns(name, scale, monkeypatch):
    whole, folded = fits(PROCESSES[name], scale, monkeypatch)
    assert isinstance(folded.problem.nuisance, CycleNuisance)
    assert folded.deviance == pytest.approx(whole.deviance)
    for part in ("sizes", "gap_sizes", "coefficients", "coefficient_errors", "residuals", "screening_gains"):
        ours, expected = (getattr(fit.estimate, part) for fit in (folded, whole))
        np.testing.assert_allclose(ours, expected, 1e-5, 1e-6, err_msg=part)
    for candidates in (np.array([7, 1000, 7, 2099]), np.arange(30, 3 * N)):
        np.testing.assert_allclose(*(fit.estimate.gains(candidates) for fit in (folded, whole)), 1e-5, 1e-6)
    np.testing.assert_allclose(*(fit.regression_path(slice(3, 11)) for fit in (folded, whole)), atol=1e-6)


def test_a_start_that_cannot_carry_the_profile_leaves_it_whole(monkeypatch):
    whole, folded = fits(unmask.Process(ar=[0.5], ma=[-0.5 + 5e-7]), None, monkeypatch)
    assert not isinstance(folded.problem.nuisance, CycleNuisance)
    np.testing.assert_allclose(folded.estimate.coefficients, whole.estimate.coefficients, atol=1e-9)


@pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")
def test_a_week_of_hours_gives_the_same_answer_either_way(monkeypatch):
    hours = pd.date_range("2020", periods=3000, freq="h")
    noise = unmask.Process(ar=[0.6]).simulate(3000, 0, [unmask.Outlier(1500, "AO", 9)])[:, 0]
    series = pd.Series(noise + 10 * np.sin(2 * np.pi * hours.hour / 24) - 20 * (hours.day_of_week > 4), hours)
    whole = unmask.detect(series)
    monkeypatch.setattr("unmask.models.linear_problem._MANY_CELLS", 100_000)
    folded = unmask.detect(series)
    assert isinstance(folded._findings.fit.problem.nuisance, CycleNuisance)
    pd.testing.assert_frame_equal(folded.outliers, whole.outliers, rtol=1e-4)
    pd.testing.assert_frame_equal(folded.forecast(30), whole.forecast(30), rtol=1e-4)
