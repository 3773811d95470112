"""The probability model's formulas, against quadrature, dense matrices and enumeration."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from scipy.signal import lfilter

import unmask
from unmask import InputError, Outlier, Process
from unmask.models.noise import scale, tails
from unmask.problem import prior


@pytest.mark.parametrize("score", [0.0, 2.0, 5.0, 20.0])
def test_sizes_are_integrated_out_as_quadrature_would(score):
    def density(size, variance):
        return stats.norm.pdf(score - size) * size**2 / variance * stats.norm.pdf(size, scale=variance**0.5)

    expected = [
        integrate.quad(density, score - 12, score + 12, args=(each,))[0] for each in prior.SIZE_VARIANCES
    ]
    densities = np.exp(prior.event_log_densities(np.array(score**2), 1)) / np.sqrt(2 * np.pi)
    np.testing.assert_allclose(densities, expected, rtol=1e-5)


def test_gaussian_noise_keeps_the_calibrated_cost_and_heavier_tails_raise_it():
    costs = [prior.raised_cost(15.0, 1, tails.clean_scores(degrees, 240)) for degrees in (np.inf, 12, 6, 3)]
    assert costs[0] == pytest.approx(15.0) and costs == sorted(set(costs)) and costs[-1] < 15**2 / 2


def test_a_gross_error_says_nothing_of_lesser_outliers():
    def cost(statistics):
        counts = prior.class_counts(np.array(statistics), 1)
        knots, log_odds = prior.odds_curves(15.0, 1, prior.GAUSSIAN, counts)
        return np.interp(0.0, log_odds[0], knots)

    assert cost([1e8]) == pytest.approx(15.0, abs=0.01) and cost([25.0] * 4) < 14


def test_the_cut_off_mixture_is_student_s_t_short_of_its_far_tail():
    clean = tails.clean_scores(5.0, 5000)
    squares = np.array([1.0, 4.0, 9.0, 400.0])
    ours, student = (
        tails.p_values(squares, np.ones(4, int), clean),
        2 * stats.t.sf(np.sqrt(squares * 5 / 3), 5),
    )
    np.testing.assert_allclose(ours[:3], student[:3], rtol=0.15)
    assert ours[3] < student[3] / 100


@pytest.mark.parametrize(("degrees", "low", "high"), [(3, 2.2, 4.2), (6, 4.0, 9.0), (1e6, np.inf, np.inf)])
def test_tails_are_learnt_in_spite_of_clear_spikes(degrees, low, high):
    values = np.random.default_rng(0).standard_t(degrees, 4000)
    values[::100] = 300
    assert low <= tails.tail_degrees(values**2, values**2, 1) <= high


def test_the_scale_s_filter_is_the_forward_algorithm():
    emissions, move, jump = np.random.default_rng(0).random((30, 7)), 0.1, 0.05
    steps = (1 - 2 * move) * np.eye(7) + move * (np.eye(7, k=1) + np.eye(7, k=-1))
    steps[[0, -1], [0, -1]] += move
    transitions, mass, predicted = (1 - jump) * steps + jump / 7, np.full(7, 1 / 7), np.empty((30, 7))
    log_likelihood = scale._predict(emissions, move, jump, predicted)
    for row, own in zip(emissions, predicted, strict=True):
        np.testing.assert_allclose(own, mass / mass.sum())
        mass = (mass * row) @ transitions
    assert log_likelihood == pytest.approx(np.log(mass.sum()))


def test_chances_around_an_outlier_are_those_of_an_enumeration():
    n, at, cost, time = 40, 20, 12.0, np.arange(40)
    values = np.random.default_rng(0).normal(size=n).cumsum() + 5 * 0.85 ** (time - at) * (time >= at)
    result = unmask.detect(values, Process(diff=1), penalty=cost)
    odds = {}
    for start in range(at - 3, at + 4):
        for name, decay in {"AO": 0.0, "LS": 1.0, "TC": 0.7}.items():
            column = np.diff(np.r_[np.zeros(start), decay ** np.arange(n - start)])
            odds[start, name] = np.exp(((column @ np.diff(values)) ** 2 / (column @ column) - cost) / 2)
    expected = pd.Series(odds).unstack() / (1 + sum(odds.values()))
    np.testing.assert_allclose(result.probabilities.loc[at], expected.loc[at], atol=0.005)
    assert result.outliers["probability"].item() == pytest.approx(expected.loc[at - 1 : at + 1].sum().sum())
    assert expected.loc[at].max() < 0.99 and f"{expected.loc[at].max():.2f}" in result.explain(at).text


@pytest.mark.parametrize(("length", "rows"), [(3, {60: "AO", 61: "AO", 62: "AO"}), (5, {60: "LS", 65: "LS"})])
def test_a_temporary_shift_is_one_episode_that_survives_saving(length, rows, tmp_path):
    values = np.random.default_rng(0).normal(size=120).cumsum()
    values[60 : 60 + length] += 12
    result = unmask.detect(values)
    table = result.outliers
    assert dict(zip(table["position"], table["type"], strict=True)) == rows and table["end"].isna().all()
    assert result.episodes[["start", "end"]].to_numpy().tolist() == [[60, 59 + length]]
    assert table["size"].abs().nunique() == 1 and not result.effects[60 + length :].any()
    np.testing.assert_allclose(result.regressors() @ table["size"].to_numpy(), result.effects, atol=1e-9)
    result.save(tmp_path / "result.nc")
    loaded = unmask.load(tmp_path / "result.nc")
    pd.testing.assert_frame_equal(loaded.probabilities, result.probabilities)
    assert loaded.pattern == result.pattern and loaded.update([values[-1]]).changes.empty


def test_a_slow_decay_is_named():
    rng = np.random.default_rng(0)
    result = unmask.detect(rng.normal(size=200) + lfilter([30], [1, -0.9], np.arange(200) == 80))
    assert result.outliers[["position", "decay"]].to_numpy().tolist() == [[80, 0.9]]
    assert unmask.detect(result.data, known=result.pattern).outliers["decay"].tolist() == [0.9]


def test_an_end_must_suit_the_type():
    with pytest.raises(InputError, match="has an end"):
        Outlier(3, "AO", end=5)
