"""`detect` from end to end, against published values and simulation."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.tsa.api import VAR as ReferenceVAR
from statsmodels.tsa.statespace.varmax import VARMAX

import unmask
from support import dense
from support.answers import found
from unmask import VAR, InputError, Outlier, Process

pytestmark = pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")

GAS = unmask.datasets.gas_furnace()
PAIR = Process([[[0.6, 0.2], [0.2, 0.4]]], cov=[[1.0, 0.5], [0.5, 2.0]])
NOISE = PAIR.simulate(120)


def test_table_10_of_the_meta_heuristics_paper():
    printed = [
        (-53.82, [42, 54, 199, 264]),
        (-53.29, [43, 54, 199, 264]),
        (-51.42, [42, 54, 199, 235, 264]),
        (-50.89, [43, 54, 199, 235, 264]),
        (-50.10, [42, 54, 113, 199, 264]),
        (-49.57, [43, 54, 113, 199, 264]),
        (-48.55, [42, 55, 199, 264]),
        (-48.02, [43, 55, 199, 264]),
        (-47.78, [42, 54, 198, 264]),
        (-47.70, [42, 54, 113, 199, 235, 264]),
    ]
    fitted = VAR(6).fit(GAS)
    process = Process(fitted.ar, cov=fitted.cov * 290 / 296, mean=GAS.mean())
    result = unmask.detect(GAS, process, ["AO"], penalty=16.4, alternatives=10)
    assert result.certified
    assert [[outlier.time for outlier in row] for row in result.alternatives["outliers"]] == [
        t for _, t in printed
    ]
    assert result.alternatives["objective"].tolist() == pytest.approx([f for f, _ in printed], abs=0.035)


@pytest.mark.parametrize("types", [None, ["AO"]])
def test_nothing_is_flagged_at_the_end_of_the_gas_furnace_series(types):
    assert 296 not in unmask.detect(GAS, VAR(6), types).outliers["time"].tolist()


def test_least_squares_matches_statsmodels():
    ours, theirs = VAR(6).fit(GAS), ReferenceVAR(GAS.to_numpy()).fit(6)
    np.testing.assert_allclose(ours.ar, theirs.coefs, atol=1e-9)
    np.testing.assert_allclose(ours.cov, theirs.sigma_u_mle, atol=1e-11)


@pytest.mark.parametrize(
    ("criterion", "theirs"), [("fpe", "fpe"), ("aic", "aic"), ("bic", "bic"), ("hq", "hqic")]
)
def test_orders_match_statsmodels(criterion, theirs):
    for values in [
        GAS.to_numpy(),
        *(dense.random_process(np.random.default_rng(k), 2, 3).simulate(150) for k in range(8)),
    ]:
        model = VAR(criterion=criterion, max_order=8, diff=0, trend=False)
        assert len(model.fit(values).ar) == ReferenceVAR(values).select_order(8).selected_orders[theirs]


@pytest.mark.filterwarnings("ignore:Estimation of VARMA")
def test_the_likelihood_with_gaps_matches_a_kalman_filter():
    process = dense.random_process(np.random.default_rng(1), 2, 1, 1)
    values = process.simulate(80)
    values[[0, 10, 11, 79]] = values[30:45, 1] = np.nan
    parameters = [
        *process.ar.ravel(),
        *process.ma.ravel(),
        *np.linalg.cholesky(process.cov)[np.tril_indices(2)],
    ]
    expected = VARMAX(values, order=(1, 1), trend="n").loglike(np.array(parameters))
    assert unmask.detect(values, process, max_outliers=0).log_likelihood == pytest.approx(expected, abs=1e-6)


def test_many_gaps_do_not_bias_the_fit():
    values = PAIR.simulate(4000)
    values[np.random.default_rng(0).random(values.shape) < 0.3] = np.nan
    fitted = VAR(1).fit(values)
    np.testing.assert_allclose(fitted.ar, PAIR.ar, atol=0.05)
    np.testing.assert_allclose(fitted.cov, PAIR.cov, atol=0.15)


def test_a_size_that_a_gap_hides_does_not_pass_for_noise():
    values = Process(ar=[0.5 * np.eye(2)]).simulate(300, 0, [Outlier(4, "TC", (8, 8))])
    values[:25, 1] = np.nan
    result = unmask.detect(values, VAR(1), known=[Outlier(4, "TC")])
    np.testing.assert_allclose(result.process.cov, np.eye(2), atol=0.25)


@pytest.mark.reference
def test_a_real_panel_in_which_one_series_starts_late(reference_folder):
    frame = pd.read_csv(reference_folder / "real" / "late_start.csv", index_col=0, dtype=str).astype(float)
    noise = np.sqrt(unmask.detect(frame, VAR()).process.cov.diagonal())
    assert (noise < frame.diff().std().to_numpy()).all()


def test_simulation_has_the_covariance_of_its_process_from_the_first_row():
    process, rng = dense.random_process(np.random.default_rng(2), 2, 1, 1), np.random.default_rng(0)
    draws = np.array([process.simulate(3, rng).ravel() for _ in range(4000)])
    expected = dense.stationary_covariance(process, 3)
    scale = np.sqrt(expected.diagonal())
    np.testing.assert_allclose((np.cov(draws.T) - expected) / scale / scale[:, None], 0, atol=0.08)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "types"), [(PAIR, ["AO"]), (PAIR, ["AO", "LS", "TC", "IO"]), (VAR(), None)]
)
def test_alpha_is_the_chance_of_an_alarm(model, types):
    rng, series = np.random.default_rng(0), 400
    alarms = [
        unmask.detect(PAIR.simulate(150, rng), model, types, alpha=0.2).pattern != () for _ in range(series)
    ]
    assert np.mean(alarms) == pytest.approx(0.2, abs=3 * np.sqrt(0.2 * 0.8 / series))


@pytest.mark.slow
def test_sizes_have_honest_standard_errors():
    rng, process, errors = np.random.default_rng(0), Process([0.6]), []
    planted = [Outlier(30, "AO", 4), Outlier(31, "TC", -3), Outlier(90, "LS", 2)]
    for _ in range(150):
        table = unmask.detect(
            process.simulate(200, rng, planted), VAR(1, trend=False), known=planted, max_outliers=0
        ).outliers
        errors.append((table["size"] - [4, -3, 2]) / table["std_error"])
    np.testing.assert_allclose(np.mean(errors, axis=0), 0, atol=0.25)
    np.testing.assert_allclose(np.std(errors, axis=0), 1, atol=0.2)


@pytest.mark.parametrize(
    ("kind", "size"), [("AO", 9), ("IO", 14), ("LS", 9), ("TC", 14), ("RS", 4), ("SLS", 9)]
)
def test_every_type_is_told_from_the_rest(kind, size):
    process = Process([[[-0.4, 0.3], [0.1, 0.2]]], period=4)
    values = process.simulate(160, 0, [Outlier(100, kind, [size, -size])])
    result = unmask.detect(values, VAR(period=4), process.supported_types, alpha=0.001)
    assert found(result) == [(100, kind)]


def test_differences_trend_and_seasons_are_chosen_where_needed():
    months, noise = pd.period_range("2000-01", periods=240, freq="M"), PAIR.simulate(240)
    season = 4 * np.sin(np.arange(240) * np.pi / 6)[:, None]
    for values, expected in [
        (noise, "VAR(1) with a mean"),
        (noise.cumsum(axis=0), "VAR(1) in differences"),
        (noise + 0.2 * np.arange(240)[:, None] + season, "VAR(1) with a mean, a trend and 12 seasonal means"),
    ]:
        assert (
            unmask.detect(pd.DataFrame(values, months), VAR(criterion="bic"), alpha=0.001).description
            == expected
        )


def test_a_regressor_explains_what_would_be_outliers():
    promotion = np.isin(np.arange(120), [20, 50, 90]) * 1.0
    values = NOISE + promotion[:, None] * [12, -9]
    assert len(found(unmask.detect(values, alpha=0.001))) == 3
    assert found(unmask.detect(values, exog=promotion, alpha=0.001)) == []


@pytest.mark.parametrize("length", [3, 6, 10])
def test_the_local_search_finds_patches_that_hide_their_middle(length):
    process = Process([0.9])
    for seed in range(10):
        values = process.simulate(200, seed, [Outlier(100 + step, "AO", 12) for step in range(length)])
        local, exact = (unmask.detect(values, process, ["AO"], engine) for engine in ("local", "exact"))
        assert found(local) == found(exact)


def test_a_stretch_at_another_level_is_found_though_neither_end_stands_out():
    values = Process().simulate(3000, 0, [Outlier(1500, "LS", 1.5), Outlier(1540, "LS", -1.5)])
    table = unmask.detect(values, VAR(0), ["LS"]).outliers
    assert table["time"].tolist() == pytest.approx([1500, 1540], abs=5)


@pytest.mark.parametrize("types", [None, ["AO"]])
def test_a_sentinel_value_does_not_drown_the_other_outliers(types):
    values = PAIR.simulate(200, 0, [Outlier(50, "AO", [7, 7]), Outlier(150, "AO", [-8, 8])])
    values[100, 0] = 9.99e9
    assert found(unmask.detect(values, types=types, alpha=0.001)) == [(50, "AO"), (100, "AO"), (150, "AO")]


@pytest.mark.parametrize("types", [None, ["AO"]])
def test_a_cap_keeps_the_strongest_and_exclusions_hold(types):
    values = PAIR.simulate(200, 0, [Outlier(t, "AO", [t / 5, 0]) for t in (60, 100, 140)])
    assert unmask.detect(values, PAIR, types, max_outliers=2).outliers["time"].tolist() == [100, 140]
    assert 100 not in unmask.detect(values, PAIR, types, exclude=[100]).outliers["time"].tolist()


def test_an_observer_can_cancel():
    def cancel(stage, share):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), unmask.watch(cancel):
        unmask.detect(NOISE)


def frame(**columns):
    return pd.DataFrame({"a": NOISE[:, 0], "b": NOISE[:, 1], **columns})


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: unmask.detect([1.0, 2.0, 4.0]), "too short"),
        (lambda: unmask.detect(NOISE.T), "transposing"),
        (lambda: unmask.detect(frame(c="x")), "'c'"),
        (lambda: unmask.detect(frame(c=np.inf)), "infinite"),
        (lambda: unmask.detect(frame(c=3.0)), "'c' is constant"),
        (lambda: unmask.detect(frame(c=NOISE[:, 0])), "'c' is collinear with 'a'"),
        (
            lambda: unmask.detect(frame(c=NOISE[:, 0], d=NOISE[::-1, 0], e=-NOISE[:, 1])),
            r"'c' is collinear with 'a'.*'e' is collinear with 'b'.*work together: \['a', 'b', 'd'\]",
        ),
        (lambda: unmask.detect(frame(c=NOISE @ [2, -1] + 5), VAR()), "'c' is collinear with 'a', 'b'"),
        (lambda: unmask.detect(frame(c=np.arange(120))), "'c' has no noise"),
        (lambda: unmask.detect([*NOISE[:, 0], 9.97e36]), "code for a missing value"),
        (lambda: unmask.detect(NOISE, VAR(50)), "more parameters than the data can bear"),
        (lambda: unmask.detect(NOISE, Process()), "has 1 variable"),
        (lambda: unmask.detect(NOISE, "var"), "model must be"),
        (lambda: unmask.detect(NOISE, types=["XX"]), "Unknown outlier type 'XX'"),
        (lambda: unmask.detect(NOISE, types=["VO"]), "has no outlier type 'VO'"),
        (lambda: unmask.detect(NOISE, types=["SLS"]), "needs a period"),
        (lambda: unmask.detect(NOISE, types=[]), "types is empty"),
        (lambda: unmask.detect(NOISE, engine="fast"), "Unknown engine 'fast'"),
        (lambda: unmask.detect(NOISE, engine="exact"), "does not suit.*'local'"),
        (lambda: unmask.detect(NOISE, alpha=1.5), "alpha"),
        (lambda: unmask.detect(NOISE, penalty=-1), "penalty"),
        (lambda: unmask.detect(NOISE, max_outliers=1.5), "max_outliers"),
        (lambda: unmask.detect(NOISE, known=[Outlier(500)]), "500"),
        (lambda: unmask.detect(NOISE, known=[Outlier(0, "LS")]), "cannot be estimated"),
        (lambda: unmask.detect(NOISE, exog=np.ones(120)), "is constant"),
        (lambda: VAR(criterion="best"), "Unknown criterion"),
        (lambda: VAR(-1), "order"),
        (lambda: Process(ma=[1.2]), "not invertible"),
        (lambda: Process(cov=[[1, 1], [1, 1]]), "positive definite"),
        (lambda: Process(ar=[np.eye(2) / 2], mean=[1, 2, 3]), "disagree"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(InputError, match=cause):
        call()


def test_a_clean_value_between_two_outliers_is_not_flagged_for_its_discounts():
    process = unmask.Process()
    values = process.simulate(5000)
    values[2000:2003, 0] = 9, 0, -9
    assert unmask.detect(values, process, alpha=0.05).outliers["time"].tolist() == [2000, 2002]
