"""The default for many variables, and columns that are sums of others."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import unmask
from unmask.identifiability.information import information_by_variable, information_profile
from unmask.identifiability.projected import autocovariances
from unmask.options import Options
from unmask.problem.nuisance import Nuisance
from unmask.problem.problem import Problem
from unmask.search.confirmation import likelihood_ratio
from unmask.search.several import supports_of
from unmask.search.subsets import best_supports, pattern_of
from unmask.search.sweeps import searched_supports

pytestmark = pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")


def panel(n, width, seed=0):
    values = unmask.Process(ar=[0.5 * np.eye(width)], cov=0.2 * np.eye(width) + 0.8).simulate(n, seed)
    return pd.DataFrame(values).add_prefix("v")


def listed(result):
    return [tuple(row) for row in result.outliers[["time", "type", "variables"]].values]


def moved(result):
    return set(result.effects.columns[(result.effects.fillna(0) != 0).any()])


@pytest.fixture(scope="module")
def result():
    data = panel(120, 9)
    data["v8"] = data["v8"].cumsum()
    data.loc[30, "v1"] += 3.2
    data.loc[60:, "v2"] += 5
    data.loc[90, ["v3", "v4", "v5"]] += [5, -5, 5]
    data.loc[[10, 11, 70], "v6"] = np.nan
    return unmask.detect(data)


def test_the_other_variables_sharpen_the_test_of_one(result):
    assert {(30, "AO", ("v1",)), (60, "LS", ("v2",)), (90, "AO", ("v3", "v4", "v5"))} <= {*listed(result)}
    assert moved(result) == {name for names in result.outliers["variables"] for name in names}
    # Given the other eight, the noise has 0.47 of its deviation.
    alone = unmask.detect(result.data["v1"], known=[(30, "AO")]).outliers.set_index("time")["std_error"]
    assert result.outliers["std_error_v1"][0] / alone[30] == pytest.approx(0.47, rel=0.25)


def test_the_detectable_size_alone_is_that_of_the_variables_own_search(result):
    sizes = result.hidden(alone=True).sel(variable="v0")
    np.testing.assert_allclose(sizes["alone"], unmask.detect(result.data["v0"]).hidden()["mdb"][..., 0])
    typical = sizes.sel(type="AO").median()
    assert 1.2 < typical["alone"] / typical["mdb"] < typical["help"]


def test_cells_agree_with_the_plain_equations(result):
    fit = result._findings.fit
    cells, own = fit.problem, fit.problem.nuisance
    nuisance = Nuisance(fit.design, own.start, own.precision[: own.n_start], own.regression)
    plain, candidates = Problem(cells.whitened, nuisance, cells.constraints), np.array([270, 4, 92, 184, 359])
    ours, expected = cells.estimate(fit.pattern), plain.estimate(fit.pattern)
    for name in ("sizes", "gap_sizes", "covariances", "residuals", "coefficients", "coefficient_errors"):
        np.testing.assert_allclose(getattr(ours, name), getattr(expected, name), atol=1e-7, err_msg=name)
    assert cells.log_determinant == pytest.approx(plain.log_determinant)
    np.testing.assert_allclose(ours.information(candidates), expected.information(candidates), atol=1e-7)
    pairs = [each.gram_with_first(candidates, fit.pattern[:2]) for each in (cells, plain)]
    np.testing.assert_allclose(*(np.array(pair)[..., 3:6, 3:6] for pair in pairs), atol=1e-7)

    columns = np.array([fit.design.synthesize(np.array([92]), unit[None]).ravel() for unit in np.eye(9)])
    np.testing.assert_allclose(fit.design.blocks(*np.array([[92], [92]]))[0], columns @ columns.T, atol=1e-7)


def test_sweeps_from_nothing_do_as_well_as_windows(result):
    fit, penalty = result._findings.fit, result._findings.outcome.penalty
    swept, windowed = (search(fit.problem, penalty, {}, 99) for search in (searched_supports, best_supports))
    ours, theirs = (
        fit.problem.with_supports(found).objective(pattern_of(found), penalty) for found in (swept, windowed)
    )
    assert ours <= theirs + 1e-6 < 0


def test_it_is_saved_and_goes_on(result, tmp_path):
    result.save(tmp_path / "result.nc")
    loaded = unmask.load(tmp_path / "result.nc")
    following = loaded.forecast(1).filter(like="forecast").to_numpy() + 5 * np.eye(9)[0]
    assert listed(loaded.update(following)) == [*listed(result), (120, "AO", ("v0",))]
    assert loaded.check(following)["flagged"].item()
    assert loaded.monitor(following, run_length=50)["variable"].item() == "v0"
    pd.testing.assert_frame_equal(loaded.outliers, result.outliers)


def test_units_and_column_order_change_nothing(result):
    other = unmask.detect((result.data * np.geomspace(1e-3, 1e3, 9)).iloc[:, ::-1])
    assert [(*row[:2], row[2][::-1]) for row in listed(other)] == listed(result)


def test_an_accepted_outlier_moves_only_the_variables_that_it_names(result):
    accepted = result.accept(45, "AO")
    (names,) = accepted.outliers.query("origin == 'known'")["variables"]
    assert set(accepted.effects.columns[accepted.effects.loc[45] != 0]) == set(names)
    assert len(names) < 9


@pytest.mark.parametrize(("n", "width", "model"), [(7000, 3, "ARIMA for each"), (2000, 8, "VAR")])
def test_a_long_table_moves_only_the_variables_named(n, width, model, monkeypatch):
    monkeypatch.setattr("unmask.problem.cells._MOST_ROWS", 1000)
    data = panel(n, width)
    data.loc[500, "v1"] += 8
    result = unmask.detect(data)
    assert result.description.startswith(model) and moved(result) == {"v1"}


@pytest.mark.slow
def test_a_long_wide_table_keeps_a_model_for_each_variable():
    data = panel(12_000, 8)
    data["v7"] = data["v7"].cumsum()
    data.loc[500, "v1"] += 8
    data.loc[9000:, "v7"] += 8
    result = unmask.detect(data)
    assert result.description.startswith("ARIMA for each")
    assert listed(result) == [(500, "AO", ("v1",)), (9000, "LS", ("v7",))]


def test_the_likelihood_ratio_is_that_of_a_regression_on_the_other_variables():
    shares = []
    for seed in range(6):
        values = unmask.Process(cov=0.2 * np.eye(20) + 0.8).simulate(120, seed)
        values[60, 0] += 2.5
        others = np.column_stack([np.ones(120), values[:, 1:]])
        designs = others, np.column_stack([others, np.arange(120) == 60])
        squares = [np.linalg.lstsq(columns, values[:, 0])[1].item() for columns in designs]

        job = Options().job_for(values)[0]
        spike = {int(job.setup.catalogue.candidate(60, "AO")): (0,)}
        fits = (job.model.fit_to(replace(job.setup, supports=own), pattern_of(own)) for own in (spike, {}))
        fitted, null = (fit.problem.with_supports(spike).estimate(pattern_of(spike)) for fit in fits)
        statistics = null.statistics[0], likelihood_ratio(fitted, null, np.array([0])), fitted.statistics[0]
        shares.append(np.array(statistics) / (120 * np.log(squares[0] / squares[1])))
    against, ours, favouring = np.mean(shares, axis=0)
    assert against < 0.85 < ours < 1.15 < favouring


@pytest.mark.slow
def test_what_one_variable_flags_by_chance_does_not_sustain_itself():
    """Both tables alarmed when outliers were judged only under the parameters fitted with them."""
    rng = np.random.default_rng(1)
    for _ in range(2):
        loadings = rng.normal(0, 3**-0.5, (60, 3))
        process = unmask.Process([np.diag(rng.uniform(0.2, 0.8, 60))], cov=loadings @ loadings.T + np.eye(60))
        assert not unmask.detect(process.simulate(240, rng)).pattern


def test_statistics_by_variable_are_the_gains_of_adding_that_cell(result):
    fit, table = result._findings.fit, result.statistics_by_variable
    present, before = supports_of(fit), fit.estimate.sum_of_squares
    assert table.loc[30, ("v1", "AO")] == pytest.approx(result.outliers.set_index("time")["statistic"][30])
    assert table.loc[10, "v6"].isna().all()
    for time, name, kind in [(15, "v0", "AO"), (75, "v8", "LS"), (40, "v3", "TC"), (31, "v7", "AO")]:
        more = present | {int(fit.setup.catalogue.candidate(time, kind)): (int(name[1]),)}
        gain = before - fit.problem.with_supports(more).estimate(pattern_of(more)).sum_of_squares
        assert 0.9 * gain <= table.loc[time, (name, kind)] <= 1.001 * gain


def test_a_near_miss_and_its_chance_are_for_one_variable(result):
    fit, data, time, name = result._findings.fit, result.data, 45, "v0"
    spike = fit.setup.catalogue.candidate(np.array([time]), "AO")
    information, score = fit.estimate.information(spike)[0, 0, 0], fit.estimate.scores[spike[0], 0]
    data.loc[time, name] += (
        np.sqrt(0.8 * result.outliers["threshold"].min() / information) - score / information
    )
    result = result.update(data.loc[[time]])  # which keeps the parameters
    miss = result.near_misses.iloc[0]
    assert (miss["time"], miss["variables"]) == (time, (name,))
    assert (miss.filter(like="size_") != 0).sum() == 1 and miss["threshold"] < 0.7 * result.thresholds["AO"]
    assert miss["statistic"] == pytest.approx(result.statistics_by_variable.loc[time, (name, miss["type"])])
    assert result.explain(time).statistic == pytest.approx(miss["statistic"])

    def chances_near(time):
        return result.probabilities_by_variable.loc[time - 1 : time + 1].sum().groupby("variable").sum()

    assert chances_near(time).idxmax() == name
    assert chances_near(time)[name] == pytest.approx(miss["probability"])
    assert set(chances_near(90)[lambda chances: chances > 0.5].index) == {"v3", "v4", "v5"}


def test_check_names_the_variable_and_uses_its_threshold(result):
    following = result.forecast(2).filter(like="forecast").to_numpy() + [[3.2], [0]] * np.eye(9)[0]
    first, second = result.check(following).to_dict("records")
    assert (first["flagged"], first["variables"], first["size_v1"]) == (True, ("v0",), 0)
    assert first["threshold"] < 0.7 * result.thresholds["AO"] and not second["flagged"]


def test_outliers_in_different_variables_are_different_events():
    data = panel(120, 9)
    for time, name in [(50, "v1"), (52, "v2"), (53, "v1")]:
        data.loc[time, name] += 7
    assert unmask.detect(data).outliers.set_index("time")["episode"][[50, 52, 53]].tolist() == [0, 1, 0]


def test_the_monitor_allows_for_the_error_in_the_correlations():
    """New rows show what variance a score has under estimated correlations."""
    values = unmask.Process(cov=0.5 * np.eye(30) + 0.5).simulate(5150, 0)
    fit = unmask.detect(values[:150])._findings.fit
    precision = np.linalg.inv(fit.dynamics.cov)
    observed = np.mean((values[150:] @ precision) ** 2 / precision.diagonal())
    assert observed > 1.2 and fit.inflation_in_new_rows() == pytest.approx(observed, rel=0.1)


def test_a_common_shock_keeps_its_variables():
    """It gains less than the price of thirty variables, and next to nothing in any one of them."""
    data = panel(150, 30)
    data.loc[100] += 9
    ((time, kind, names),) = listed(unmask.detect(data))
    assert (time, kind, len(names)) == (100, "AO", 30)


def test_events_come_first_and_then_a_map(result):
    text = result.summary()
    assert text.index("Events, the most severe first") < text.index("\nOutliers\n")
    chart = result.plot().axes[0]
    rows = [label.get_text() for label in chart.get_yticklabels()]
    marks = {(time, rows[int(row) - 1]) for line in chart.lines for time, row in line.get_xydata().tolist()}
    assert marks == {(time, name) for time, _, names in listed(result) for name in names}


@pytest.mark.parametrize("n", [30, 150])
def test_a_total_is_analysed_with_a_note(n):
    data = panel(n, 3)
    data.loc[20, "v1"] += 12
    data["total"] = data.sum(axis=1)
    result = unmask.detect(data)
    assert listed(result) == [(20, "AO", ("v1", "total"))]
    assert any("'total' (of 'v0', 'v1', 'v2')" in warning for warning in result.warnings)
    with pytest.raises(unmask.InputError, match="'copy' is collinear with 'total': it"):
        unmask.detect(data.assign(copy=data["total"]))
    with pytest.raises(unmask.InputError, match="'total' is collinear with 'v0', 'v1', 'v2'"):
        unmask.detect(data, unmask.VAR())


def test_the_profiles_of_cells_are_those_of_each_candidate(result):
    fit = result._findings.fit
    kinds, candidates = [2, 0], np.arange(120 * len(fit.setup.catalogue)).reshape(120, -1)
    expected = fit.estimate.information(candidates[:, kinds].ravel()).reshape(120, 2, 9, 9)
    np.testing.assert_allclose(information_profile(fit.problem, fit.estimate, kinds), expected, atol=1e-7)
    diagonals = information_by_variable(fit.problem, fit.estimate, kinds)
    np.testing.assert_allclose(diagonals, np.einsum("tkii->tki", expected), atol=1e-7)
    some, variables = np.array([4, 92, 270]), np.arange(9) % 4 == 1
    whole = fit.problem.gram(some, fit.pattern)[np.ix_(*[np.tile(variables, 3)] * 2)]
    np.testing.assert_allclose(fit.problem.gram_in(variables, some, fit.pattern), whole, atol=1e-7)


def own_lags(width, seed):
    ar, ma = np.random.default_rng(seed).uniform(-0.45, 0.45, (2, 2, width, 1)) * np.eye(width)
    return unmask.Process(ar, ma, 0.4 * np.eye(width) + 0.6, diff=1, start="diffuse")


def test_a_process_of_separate_variables_gives_the_answers_of_the_whole_one(monkeypatch):
    process, exog = own_lags(8, 0), np.random.default_rng(1).normal(size=(80, 2))
    values = process.simulate(80, 0, [unmask.Outlier(30, "TC", np.arange(8.0))]) + exog[:, :1] * np.arange(8)
    values[50, 3] = np.nan
    apart = unmask.detect(values, process, exog=exog)._findings.fit
    monkeypatch.setattr("unmask.models.linear_problem.takes_cells", lambda values: False)
    whole = unmask.detect(values, process, exog=exog)._findings.fit
    assert type(apart.design) is not type(whole.design)
    assert apart.pattern.tolist() == whole.pattern.tolist() != []
    assert apart.deviance == pytest.approx(whole.deviance)
    np.testing.assert_allclose(apart.estimate.sizes, whole.estimate.sizes, atol=1e-7)
    pd.testing.assert_frame_equal(apart.coefficients(), whole.coefficients())


def test_the_autocovariances_of_separate_variables_are_sums_over_their_responses():
    dynamics, impulse = own_lags(3, 2).dynamics, np.eye(300, 1).ravel()
    psi = np.array(
        [lfilter(np.r_[1, own.ma.ravel()], np.r_[1, -own.ar.ravel()], impulse) for own in dynamics.parts]
    )
    expected = [dynamics.cov * (psi[:, lag:] @ psi[:, : 300 - lag].T) for lag in range(5)]
    np.testing.assert_allclose(autocovariances(dynamics, 5), expected, atol=1e-9)


def test_a_wide_seasonal_result_has_a_process_and_a_best_projection(monkeypatch):
    seasons = unmask.Process(ma=[-0.4 * np.eye(8)], cov=0.5 * np.eye(8) + 0.5, seasonal_diff=1, period=12)
    data = pd.DataFrame(seasons.simulate(120, 0), pd.period_range("2000", periods=120, freq="M"))
    for module in (
        "process",
        "linear_problem",
        "dynamics",
    ):  # as sixty would pass the real limit
        monkeypatch.setattr(f"unmask.models.{module}.MAX_STATE", 60)
    result, size = unmask.detect(data), 4 * np.eye(8)[2]
    assert result.process.dynamics.state_size > 60
    best = unmask.best_projection(result, size)
    assert best.evaluate(size)["noncentrality"] < best.noncentrality <= best.bound
    data.iloc[70, 2] += 10
    assert unmask.detect(data, result.process).outliers["position"].tolist() == [70]


def test_a_wide_table_gets_a_masking_report_of_its_own(result):
    assert 30 in unmask.masking_report(result.data).to_frame()[["t1", "t2"]].to_numpy()
