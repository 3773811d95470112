"""Noncentrality, masking, identification and separability of patterns."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.stats import chi2, ncx2

import unmask
from support import dense
from unmask import Outlier, Process
from unmask.identifiability import identification, power_of_test

pytestmark = pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning", "error::RuntimeWarning")

TYPES, N = ("AO", "LS", "TC", "IO", "RS"), 40
seeds = st.integers(0, 2**32 - 1)
examples = settings(max_examples=25, deadline=None, derandomize=True)


def random_case(seed):
    rng = np.random.default_rng(seed)
    process = dense.random_process(
        rng, int(rng.integers(1, 4)), *rng.integers(0, 3, 2), diff=int(rng.integers(2))
    )

    def pattern():
        times = rng.choice(np.arange(3, N - 3, 3), rng.integers(1, 4), replace=False).tolist()
        return [Outlier(time, str(rng.choice(TYPES)), 3 * rng.normal(size=process.width)) for time in times]

    return process, pattern(), pattern()


def columns(process, pattern, n=N):
    return np.hstack([dense.column(process, n, outlier.time, outlier.type) for outlier in pattern])


def effect(process, pattern, n=N):
    return columns(process, pattern, n) @ np.ravel([outlier.size for outlier in pattern])


def scaled(pattern, factor):
    return [Outlier(o.time, o.type, np.multiply(factor, o.size)) for o in pattern]


@pytest.mark.slow
@examples
@given(seeds)
def test_noncentralities_equal_dense_ones_and_none_beats_the_truth(seed):
    process, truth, tested = random_case(seed)
    weights, shift = dense.precision(process, N), effect(process, truth)

    def seen_by(pattern):
        design = columns(process, pattern)
        return dense.explained(design.T @ weights @ design, design.T @ weights @ shift)

    verdict, wrong = unmask.detectability(process, truth, N), power_of_test(process, truth, tested, N)
    assert verdict.noncentrality == pytest.approx(shift @ weights @ shift)
    degrees = len(truth) * process.width
    assert verdict.power == pytest.approx(ncx2.sf(chi2.isf(0.05, degrees), degrees, verdict.noncentrality))
    assert wrong["noncentrality"] == pytest.approx(seen_by(tested), abs=1e-6)
    assert wrong["noncentrality"] <= verdict.noncentrality * (1 + 1e-9)
    by_time = {outlier.time: outlier for outlier in truth}
    expected = [seen_by([by_time.get(time, Outlier(time))]) for time in range(N)]
    assert_allclose(verdict.profile["noncentrality"], expected, rtol=1e-6, atol=1e-6)
    assert power_of_test(process, truth, [*truth, Outlier(1)], N)["lost"] < 1e-6 * verdict.noncentrality


@pytest.mark.slow
@settings(examples, max_examples=10)
@given(seeds)
def test_answers_follow_a_change_of_units(seed):
    process, truth, rival = random_case(seed)
    units = 10.0 ** np.random.default_rng(seed).uniform(-8, 8, process.width)
    ar, ma = (units[:, None] * matrices / units for matrices in (process.ar, process.ma))
    other = Process(ar, ma, units[:, None] * process.cov * units, diff=process.diff)
    assert_allclose(
        unmask.mdb(other, N, scope="series")["mdb"] / units, unmask.mdb(process, N, scope="series")["mdb"]
    )

    def answers(process, truth):
        verdict, apart = (
            unmask.detectability(process, truth, N),
            unmask.separability(process, truth, rival, N),
        )
        best = unmask.best_projection(process, truth[0].size, n=N)
        exact = [verdict.noncentrality, verdict.point_power, apart.similarity, best.noncentrality]
        return [*exact, *verdict.masked, *verdict.swamped], [
            verdict.series_power,
            verdict.identify(500).probability,
        ]

    (expected, chance), (got, other_chance) = answers(process, truth), answers(other, scaled(truth, units))
    assert_allclose(got, expected, rtol=1e-6)
    assert other_chance == pytest.approx(chance, abs=0.005)


def test_theorem_3():
    """Leaving out the last outlier loses its own noncentrality, less what its neighbours absorb."""
    truth, neighbour = [Outlier(99, size=2), Outlier(101, size=-1), Outlier(100, size=3)], -0.8 / 1.64
    lost = power_of_test(Process([0.8]), truth, truth[:2])["lost"]
    assert lost == pytest.approx(9 * 1.64 * (1 - 2 * neighbour**2))


@pytest.mark.parametrize("scope", ["point", "series"])
def test_masking_and_swamping_set_in_at_the_stated_scales(scope):
    process, patch = Process([0.8]), [Outlier(time, size=5) for time in (100, 101, 102)]

    def at(scale):
        return unmask.detectability(process, scaled(patch, scale), scope=scope)

    start, end = at(1).outliers.loc[1, ["masked_from", "masked_until"]]
    scales = [0.999 * start, 1.001 * start, 0.999 * end, 1.001 * end]
    assert [101 in at(scale).masked for scale in scales] == [False, True, True, False]
    onset = at(1).profile["swamped_from"].sel(time=99).item()
    assert [at(factor * onset).swamped for factor in (0.999, 1.001)] == [[], [99, 103]]
    assert at(1).power_curve([0.7]).iloc[0][scope] == pytest.approx(at(0.7).power)


def test_the_text_names_what_goes_wrong():
    process = Process([0.8])
    text = unmask.detectability(process, [Outlier(time, size=6) for time in (100, 101, 102)]).text
    assert "Detectable with power 0.9 in a search" in text
    assert "miss 101" in text
    assert "flag 99 and 103" in text
    assert unmask.detectability(process, Outlier(9, size=1), scope="series").text.startswith(
        "Likely to be missed"
    )
    assert "leave out 50" in str(unmask.detectability(process, [Outlier(9, size=9), Outlier(50, size=1)]))


def test_a_result_lends_its_labels_and_its_pattern():
    values = Process([0.8]).simulate(120, 0, [Outlier(40, "AO", 12), Outlier(80, "LS", 12)])[:, 0]
    series = pd.Series(values, pd.date_range("2000-01", periods=120, freq="MS"))
    result = unmask.detect(
        series, unmask.VAR(1, trend=False, seasonal=False), known=[Outlier("2006-09", "LS")]
    )
    verdict = unmask.detectability(result)
    assert [(o.time, o.type) for o in verdict.pattern] == [(series.index[40], "AO"), (series.index[80], "LS")]
    assert series.index[39] in verdict.swamped
    assert "2003-04" in verdict.text
    assert verdict.identification_probability > 0.85


@pytest.mark.slow
@pytest.mark.parametrize(
    ("process", "pattern", "shared"),
    [
        (Process([[[0.6, 0.2], [0.2, 0.4]]]), [Outlier(t, size=[3, 3]) for t in (30, 31)], {"types": ["AO"]}),
        (Process([0.5], [0.4]), [Outlier(20, "TC", 5), Outlier(45, "LS", 3)], {"penalty": 10.0}),
    ],
)
def test_identification_matches_detect(process, pattern, shared):
    rng, truth, runs = np.random.default_rng(0), [[o.time, o.type] for o in pattern], 600
    results = (
        unmask.detect(process.simulate(60, rng, pattern), process, alternatives=1, **shared)
        for _ in range(runs)
    )
    answers = [result.outliers[["time", "type"]].to_numpy().tolist() for result in results]
    predicted = unmask.detectability(process, pattern, 60, **shared).identify()
    commonest = predicted.wrong_answers.dropna().iloc[0]
    wrong = [[outlier.time, outlier.type] for outlier in commonest["outliers"]]
    for answer, chance in [(truth, predicted.probability), (wrong, commonest["probability"])]:
        error = np.sqrt(chance * (1 - chance) * (1 / runs + 1 / predicted.draws))
        assert answers.count(answer) / runs == pytest.approx(chance, abs=3 * error)


def test_settling_draws_among_known_rivals_changes_next_to_nothing(monkeypatch):
    def chance():
        pattern = [Outlier(80, "LS", 3), Outlier(110, "LS", -3), Outlier(150, "TC", 5)]
        return unmask.detectability(Process([0.3]), pattern).identification_probability

    quick = chance()
    monkeypatch.setattr(identification, "_MISSES_ALLOWED", -1)
    assert quick == pytest.approx(chance(), abs=0.005)


def test_the_standard_error_bounds_the_spread_over_seeds():
    verdict = unmask.detectability(Process([0.5]), [Outlier(100, size=4), Outlier(103, size=4)], types=["AO"])
    runs = [verdict.identify(400, seed) for seed in range(40)]
    assert 0.3 < np.std([run.probability for run in runs], ddof=1) / runs[0].standard_error < 1


def test_the_smallest_scale_reaches_the_wanted_probability():
    process, pattern = Process([0.5]), [Outlier(100, size=1), Outlier(101, size=-1)]
    scale = unmask.detectability(process, pattern).smallest_scale(0.8)
    reached = unmask.detectability(process, scaled(pattern, scale), seed=1).identification_probability
    assert reached == pytest.approx(0.8, abs=0.03)
    with pytest.raises(unmask.InputError, match=r"levels off near 0\.9"):
        unmask.detectability(process, pattern).smallest_scale(0.99)


@pytest.mark.parametrize(
    ("pattern", "types", "commonest"),
    [
        ([Outlier(100, "IO", 9)], ["TC"], "TC at 100"),
        ([Outlier(100, "AO", 0)], None, "nothing"),
    ],
)
def test_a_pattern_that_detect_does_not_return(pattern, types, commonest):
    found = unmask.detectability(Process([0.6]), pattern, types=types).identify(500)
    assert found.probability < 0.005
    assert found.wrong_answers["answer"][0] == commonest


@pytest.mark.parametrize(
    ("truth", "rival"),
    [
        ([Outlier(20, "TC", [4, -3])], [Outlier(20, "IO")]),
        ([Outlier(20, "LS", [1, 1])], [Outlier(21, "LS")]),
        ([Outlier(20, "AO", [4, 4]), Outlier(21, "AO", [3, 3])], [Outlier(20, "TC")]),
        ([Outlier(20, "TC", [3, 3])], [Outlier(20, "AO"), Outlier(21, "AO")]),
    ],
)
def test_separability_against_simulated_objectives(truth, rival):
    process, rng = Process([[[0.6, 0.2], [0.2, 0.4]]]), np.random.default_rng(0)
    apart = unmask.separability(process, truth, rival, N, penalty=6.0, confidence=0.99)
    weights, shift = dense.precision(process, N), effect(process, truth)
    noise = rng.multivariate_normal(np.zeros(2 * N), dense.stationary_covariance(process, N), 20_000)

    def objective(values, pattern):
        design = columns(process, pattern)
        scores = values @ weights @ design
        return 6 * len(pattern) - (scores @ np.linalg.inv(design.T @ weights @ design) * scores).sum(axis=1)

    for scale, expected in [(1, apart.probability), (apart.scale, 0.99)]:
        wins = objective(noise + scale * shift, truth) < objective(noise + scale * shift, rival)
        assert wins.mean() == pytest.approx(expected, abs=4 * np.sqrt(expected * (1 - expected) / 20_000))
    left = shift - effect(process, apart.rival)
    assert apart.distance == pytest.approx(left @ weights @ left)
    assert apart.similarity**2 == pytest.approx(1 - apart.distance / (shift @ weights @ shift))


def test_explanations_with_the_same_effect_cannot_be_separated():
    same = unmask.separability(Process([0.7]), Outlier(100, "TC", 50), Outlier(100, "IO"))
    assert (same.similarity, same.probability, same.scale) == (1, 0.5, np.inf)
    patch, episode = [Outlier(time) for time in range(100, 105)], [Outlier(100, "LS"), Outlier(105, "LS")]
    alike = unmask.separability(Process([0.7]), patch, episode)
    assert alike.similarity == 1
    assert alike.probability < 0.01
    assert "size does not help" in str(alike)
