"""The result's tables, against dense algebra and the awkward series."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import unmask
from support import dense
from unmask import Outlier, Process
from unmask.search import posterior

AR = Process(ar=[0.6])
PAIR = Process(ar=[[[0.5, 0.2], [-0.1, 0.4]]], ma=[[[0.3, 0], [0.1, 0.2]]], cov=[[1, 0.5], [0.5, 2]])


def listed(table):
    return list(zip(table["time"], table["type"], strict=True))


class Dense:
    def __init__(self, process, values):
        self.process, self.n, self.values = process, len(values), np.nan_to_num(values).ravel()
        self.weights = dense.precision(process, self.n, np.isnan(values))

    def normal_equations(self, pattern):
        columns = np.hstack([dense.column(self.process, self.n, *item) for item in pattern])
        return columns.T @ self.weights @ columns, columns.T @ self.weights @ self.values

    def gain(self, pattern):
        return dense.explained(*self.normal_equations(pattern))


@pytest.fixture(scope="module")
def solved():
    values = PAIR.simulate(
        40, 3, [Outlier(10, "AO", [7, 0]), Outlier(22, "LS", [6, -6]), Outlier(30, "TC", [0, 9])]
    )
    values[15] = values[31, 0] = np.nan
    return unmask.detect(values, PAIR, known=[Outlier(5, "AO")]), Dense(PAIR, values)


def test_sizes_errors_and_statistics_match_dense_least_squares(solved):
    result, truth = solved
    table, pattern = result.outliers, listed(result.outliers)
    assert table["origin"].tolist() == ["known", "detected", "detected", "detected"]
    gram, score = truth.normal_equations(pattern)
    np.testing.assert_allclose(table[["size_0", "size_1"]].to_numpy().ravel(), np.linalg.solve(gram, score))
    errors = table[["std_error_0", "std_error_1"]].to_numpy().ravel()
    np.testing.assert_allclose(errors, np.sqrt(np.linalg.inv(gram).diagonal()))
    drops = np.array([truth.gain(pattern) - truth.gain(set(pattern) - {item}) for item in pattern])
    np.testing.assert_allclose(table["statistic"], drops)
    np.testing.assert_allclose(table["p_value"], np.exp(-drops / 2), rtol=1e-5)
    assert [each.size for each in result.pattern] == list(zip(table["size_0"], table["size_1"], strict=True))


def test_every_statistic_is_the_gain_beside_the_other_outliers(solved):
    result, truth = solved
    pattern, statistics = listed(result.outliers), result.statistics
    assert statistics.loc[15].isna().all()
    for time in set(range(40)) - {5, 15}:
        others = [item for item in pattern if item[0] != time]
        expected = [truth.gain([*others, (time, kind)]) - truth.gain(others) for kind in statistics.columns]
        np.testing.assert_allclose(statistics.loc[time], expected, atol=1e-6)


def test_rivals_cost_what_the_swap_costs(solved):
    result, truth = solved
    pattern, costs = listed(result.outliers), result.thresholds
    for time, kind in pattern[1:]:
        rivals, others = result.explain(time).rivals, [item for item in pattern if item[0] != time]
        assert len(rivals)
        for rival, excess in zip(listed(rivals), rivals["excess"], strict=True):
            lost = truth.gain(pattern) - truth.gain([*others, rival])
            assert excess == pytest.approx(lost + costs[rival[1]] - costs[kind], abs=1e-6)


def test_a_long_series_gets_lower_bounds_that_are_exact_at_the_top(planted, monkeypatch):
    exact = unmask.detect(planted, unmask.VAR(1)).statistics.to_numpy()
    monkeypatch.setattr(posterior, "_EXACT_BUDGET", 0)
    bounds = unmask.detect(planted, unmask.VAR(1)).statistics.to_numpy()
    assert (bounds <= exact + 1e-8).all() and not np.allclose(bounds, exact)
    transient = np.s_[:, [0, 2]]
    np.testing.assert_allclose(
        bounds[transient][exact[transient] > 4], exact[transient][exact[transient] > 4]
    )


@pytest.mark.parametrize("container", [np.array, list, pd.Series, pd.DataFrame])
def test_cleaned_plus_effects_is_the_input(planted, container):
    planted[7] = np.nan
    result = unmask.detect(container(planted), unmask.VAR(1))
    assert listed(result.outliers) == [(50, "AO"), (100, "LS"), (150, "TC")]
    parts = result.data, result.cleaned, result.effects, result.residuals
    assert {type(part) for part in parts} == {type(container(planted))}
    np.testing.assert_allclose(np.ravel(result.cleaned) + np.ravel(result.effects), planted, atol=1e-12)
    assert np.isnan(np.ravel(result.residuals)).nonzero()[0].tolist() == [7]


def test_editing_a_table_leaves_the_result_alone(planted):
    result = unmask.detect(planted, AR)
    before, table = result.summary(), result.outliers
    table.loc[0, "size"] = result.thresholds["AO"] = result.cleaned[0] = 999.0
    assert result.summary() == before and result.cleaned[0] == planted[0]
    assert pickle.loads(pickle.dumps(result)).summary() == before


def test_alternatives_start_with_the_answer(planted):
    result = unmask.detect(planted, unmask.VAR(1), alternatives=8)
    objectives = result.alternatives["objective"]
    assert len(objectives) == 8 and objectives.is_monotonic_increasing
    assert objectives[0] == pytest.approx(result.objective)
    assert result.alternatives["outliers"][0] == result.pattern


def test_the_touched_variable_is_named(three):
    named = []
    for seed in range(60):
        values = pd.DataFrame(three.simulate(60, seed, [Outlier(30, "AO", [0, 3, 0])]), columns=list("abc"))
        named.append(
            unmask.detect(values, three, known=[Outlier(30)]).outliers.set_index("time")["variables"][30]
        )
    # Each of the two others enters by chance at 1%.
    assert named.count(("b",)) >= 55


def test_a_missing_variable_has_no_size(three):
    values = three.simulate(60, 0, [Outlier(30, "AO", [0, 9, 0])])
    values[25:35, 0] = np.nan
    row = unmask.detect(values, three, types=["AO"]).outliers.set_index("time").loc[30]
    assert np.isnan(row["size_0"]) and row["variables"] == (1,)


def test_the_last_type_is_undecidable():
    values = [*np.random.default_rng(0).normal(0.0015, 0.0004, 14), 0.017]
    result = unmask.detect(values, unmask.VAR())
    assert listed(result.outliers)[-1] == (14, "AO")
    assert set(result.outliers["indistinguishable_from"].iloc[-1].split(", ")) == {"LS", "TC"}
    rivals = result.explain(14).rivals
    assert set(rivals.loc[rivals["same_effect"], "type"]) == {"LS", "TC"}
    assert "undecidable" in result.summary() and "undecidable" in result.explain(14).text


def test_a_temporary_change_is_an_innovation_outlier_under_its_own_decay():
    process = Process(ar=[0.7])
    result = unmask.detect(
        process.simulate(200, 0, [Outlier(90, "TC", 9)]), process, types=["AO", "TC", "IO"]
    )
    assert result.outliers[["type", "indistinguishable_from"]].to_numpy().tolist() == [["TC", "IO"]]
    assert "indistinguishable from IO" in result.explain(90).text


def test_a_patch_and_a_shift_that_reverts_are_one_episode_each():
    values = AR.simulate(300, 0)[:, 0]
    values[20:23] += [9, -9, 12]
    values[100:140] += 8
    values[200:] += 8
    values[250:] -= 16
    result = unmask.detect(values, AR)
    assert result.episodes.sort_index()[["start", "end", "kind", "n_outliers"]].to_numpy().tolist() == [
        [20, 22, "patch", 3],
        [100, 139, "reverting shift", 2],
        [200, 200, "level shift", 1],
        [250, 250, "level shift", 1],
    ]
    assert result.outliers["episode"].tolist() == [0, 0, 0, 1, 1, 2, 3]
    assert result.episodes["severity"].is_monotonic_decreasing and result.episodes.index[0] == 3
    assert result.episodes["size"][1] == pytest.approx(8, abs=1)


def test_a_shift_reverts_under_differences_too():
    walk = Process(diff=1)
    values = walk.simulate(200, 0, [Outlier(60, "LS", 12), Outlier(120, "LS", -12)])
    assert unmask.detect(values, walk).episodes["kind"].tolist() == ["reverting shift"]


def test_a_near_miss_is_listed_explained_and_accepted():
    values = np.tile([0.5, -0.5], 50)
    values[[30, 70]] = 3.8, 6.0
    result = unmask.detect(values, Process(), penalty=16)
    (miss,) = result.near_misses.to_dict("records")
    assert (miss["time"], miss["type"]) == (30, "AO")
    assert (miss["statistic"], miss["size"], miss["std_error"]) == pytest.approx((3.8**2, 3.8, 1))
    assert "near miss" in result.explain(30).text
    accepted = result.accept(30)
    assert accepted.outliers[["time", "origin"]].to_numpy().tolist() == [[30, "known"], [70, "detected"]]
    assert listed(accepted.accept(30, "TC").outliers) == [(30, "TC"), (70, "AO")]
    assert listed(accepted.reject(30).outliers) == listed(result.outliers) == [(70, "AO")]
    rejected = result.reject(70)
    assert rejected.outliers.empty and "excluded" in rejected.explain(70).text
    assert rejected.accept(70).settings["exclude"] == ()


def test_in_many_variables_only_the_listed_near_misses_are_explained_as_such():
    values = np.zeros((100, 12))
    values[[30, 70]] = np.sqrt([[28 / 12], [38 / 12]])  # chance alone often gives 28
    result = unmask.detect(values, Process(cov=np.eye(12)), ["AO"], penalty=40)
    assert result.near_misses["time"].tolist() == [70]
    assert ["near miss" in result.explain(time).text for time in (30, 70)] == [False, True]


def test_explanations_of_what_was_not_flagged():
    values = AR.simulate(100, 0, [Outlier(30, "AO", 14), Outlier(70, "AO", 8)])
    values[50] = np.nan
    result = unmask.detect(values, AR, max_outliers=1)
    assert "the AO at 30 accounts for it" in result.explain(31).text
    assert "max_outliers" in result.explain(70).text
    assert "gap" in result.explain(50).text
    with pytest.raises(unmask.InputError, match="gap"):
        result.accept(50)
    with pytest.raises(unmask.InputError, match="not in the series"):
        result.explain(100)


def test_settings_reproduce_the_result(monthly):
    price = pd.Series(
        np.random.default_rng(1).normal(size=183), pd.date_range("2010-01", periods=183, freq="MS")
    )
    monthly.iloc[40] += 9
    options = {"known": [Outlier("2015-03", "LS")], "exclude": ["2011-01"], "alpha": 0.01, "decay": 0.5}
    result = unmask.detect(monthly[::-1], unmask.VAR(), exog=price.rename("price"), **options)
    again = unmask.detect(result.data, **result.settings)
    assert len(result.outliers) == 2
    pd.testing.assert_frame_equal(again.outliers, result.outliers)
    pd.testing.assert_frame_equal(again.forecast(3), result.forecast(3))


def test_printing_a_result_imports_nothing_heavy():
    script = (
        "import sys, unmask; str(unmask.detect(unmask.Process().simulate(99), unmask.VAR(1)));"
        "print([name for name in ('matplotlib', 'xarray', 'scipy.stats') if name in sys.modules])"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"
