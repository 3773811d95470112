"""Outliers that hit some of the variables, and the default model for several."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest

import unmask
from support import dense
from unmask import Outlier, Process
from unmask.problem.calibration import for_subsets
from unmask.problem.penalty import Penalty
from unmask.search.subsets import best_supports, pattern_of

pytestmark = pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")

MONTHS = pd.period_range("2000-01", periods=180, freq="M")


def lowest_by_brute_force(process, values, types, penalty):
    """Try every pattern of up to two outliers, each on every support."""
    (n, width), weights = values.shape, dense.precision(process, len(values))
    listed = list(product(range(n), types))
    columns = np.hstack([dense.column(process, n, *item) for item in listed])
    gram, score = columns.T @ weights @ columns, columns.T @ weights @ values.ravel()
    supports = [own for size in range(1, width + 1) for own in combinations(range(width), size)]
    lowest = 0.0
    for count in (1, 2):
        for pattern in combinations(product(range(len(listed)), supports), count):
            places = [(listed[at][0], variable) for at, own in pattern for variable in own]
            if len(set(places)) == len(places) and len({at for at, _ in pattern}) == count:
                cells = [at * width + variable for at, own in pattern for variable in own]
                cost = sum(penalty.costs[0] * penalty.by_support[len(own) - 1] for _, own in pattern)
                lowest = min(lowest, cost - dense.explained(gram[np.ix_(cells, cells)], score[cells]))
    return lowest


@pytest.mark.parametrize("seed", range(20))
def test_the_search_does_as_well_as_brute_force(seed):
    rng, types, width = np.random.default_rng(seed), ("AO", "LS"), 2 + seed % 2
    process, n = dense.random_process(rng, width, 1), 14 - 3 * width
    planted = [
        Outlier(int(t), str(rng.choice(types)), rng.normal(0, 7, width) * (rng.random(width) < 0.5))
        for t in rng.choice(n, 2, False)
    ]
    values = process.simulate(n, rng, planted)
    problem, penalty = dense.problem_of(process, values, types), for_subsets(Penalty((14.0, 14.0)), width)
    found = best_supports(problem, penalty, {}, n)
    objective = problem.with_supports(found).objective(pattern_of(found), penalty)
    lowest = lowest_by_brute_force(process, values, types, penalty)
    assert objective == pytest.approx(lowest, abs=1e-4) if len(found) <= 2 else objective < lowest


@pytest.fixture(scope="module")
def clean():
    """Growing seasonal sales, a random walk and a stationary series, with correlated noise."""
    shocks = Process(cov=0.4 * np.eye(3) + 0.6).simulate(180, 0)
    time = np.arange(180)
    sales = np.exp(5 + 0.012 * time + 0.3 * np.sin(time * np.pi / 6) + 0.02 * shocks[:, 0])
    spread = np.where(time < 120, 1, 3)
    return pd.DataFrame(
        {"sales": sales, "balance": shocks[:, 1].cumsum(), "rate": shocks[:, 2] * spread}, MONTHS
    )


@pytest.fixture(scope="module")
def result(clean):
    data = clean.copy()
    data.loc["2005-01":, "balance"] += 9
    data.loc["2005-01", "sales"] *= 1.2
    data.loc["2008-05", ["sales", "rate"]] += [-80, 9]
    return unmask.detect(data)


def listed(result):
    return [(str(time), *rest) for time, *rest in result.outliers[["time", "type", "variables"]].values]


def test_each_variable_has_its_own_model_and_its_own_outliers(result, clean):
    assert listed(result) == [
        ("2005-01", "AO", ("sales",)),
        ("2005-01", "LS", ("balance",)),
        ("2008-05", "AO", ("sales", "rate")),
    ]
    assert result.choices["choice"][["sales: transform", "balance: transform"]].tolist() == [
        "logarithms",
        "none",
    ]
    assert result.variance_changes["column"].tolist() == ["rate"]
    assert result.outliers["size_balance"].tolist()[::2] == [0, 0]
    assert (result.effects != 0).sum().tolist() == [2, 120, 1]
    np.testing.assert_allclose(result.cleaned["sales"], clean["sales"], rtol=0.05)


def test_several_outliers_in_single_variables_lower_the_threshold_and_one_does_not():
    values = unmask.Process(cov=(np.eye(4) + 1) / 2).simulate(200, 0)
    thresholds = []
    for time in (40, 80, 120, 160):
        values[time, 0] += 9
        thresholds.append(unmask.detect(values).outliers["threshold"].iloc[0])
    # Four times the level takes about 2 log 4 off the threshold.
    assert thresholds[0] - thresholds[3] == pytest.approx(2 * np.log(4), abs=0.6)
    assert thresholds == sorted(thresholds, reverse=True)


def test_its_gram_matrix_is_the_product_of_its_columns(result):
    design = result._findings.fit.design
    candidates = np.array([0, 1, 17, 300, 301, 302, 360, 539])
    effects = [design.effects(np.array([each]), unit[None], 180) for each in candidates for unit in np.eye(3)]
    columns = design.whiten(np.stack(effects, axis=2)).reshape(540, -1)
    blocks = design.blocks(np.repeat(candidates, 8), np.tile(candidates, 8)).reshape(8, 8, 3, 3)
    np.testing.assert_allclose(
        blocks.swapaxes(1, 2).reshape(24, 24), columns.T @ columns, rtol=1e-7, atol=1e-7
    )
    own = design.diagonal(0, 180).reshape(-1, 3, 3)[candidates]
    np.testing.assert_allclose(own, np.einsum("aaij->aij", blocks), rtol=1e-7, atol=1e-7)
    probe = np.random.default_rng(0).normal(size=(180, 3))
    np.testing.assert_allclose(design.project(candidates, probe).ravel(), probe.ravel() @ columns, rtol=1e-7)


def test_units_and_column_order_change_nothing(result):
    other = unmask.detect((result.data * [1e-3, 1e4, 1]).iloc[:, ::-1])
    assert [(*row[:2], set(row[2])) for row in listed(other)] == [
        (*row[:2], set(row[2])) for row in listed(result)
    ]
    np.testing.assert_allclose(other.outliers["statistic"], result.outliers["statistic"], rtol=1e-3)


def test_its_process_finds_its_columns_by_name(result):
    shuffled = result.data[["rate", "sales", "balance"]]
    for process in (result.process, unmask.VAR(1).fit(result.data)):
        expected, other = unmask.detect(result.data, process), unmask.detect(shuffled, process)
        pd.testing.assert_frame_equal(other.cleaned[result.data.columns], expected.cleaned, rtol=1e-6)
        assert unmask.detect(result.data.add_prefix("other "), process).pattern == expected.pattern


def test_it_is_saved_revised_and_updated(result, tmp_path):
    result.save(tmp_path / "result.nc")
    loaded = unmask.load(tmp_path / "result.nc")
    pd.testing.assert_frame_equal(loaded.outliers, result.outliers)
    pd.testing.assert_frame_equal(loaded.forecast(2), result.forecast(2))
    assert listed(loaded.reject("2008-05"))[:2] == listed(result)[:2]
    following = result.forecast(1).filter(like="forecast").to_numpy() * [1.3, 1, 1]
    assert listed(loaded.update(following)) == [*listed(result), ("2015-01", "AO", ("sales",))]
    assert {"2005-01", "2008-05"} <= {row[0] for row in listed(unmask.detect(result.data, result.process))}


def test_variables_that_lead_each_other_get_a_var_and_a_spelled_var_hits_all():
    values = Process([[[0.2, 0.7], [0, 0.5]]]).simulate(300, 0, [Outlier(100, "AO", [0, 8])])
    result = unmask.detect(values)
    assert result.description.startswith("VAR(1)") and result.pattern[0].size[0] == 0
    model = unmask.VAR(1)
    assert unmask.detect(values, model).pattern[0].size[0] != 0
    assert unmask.detect(values, replace(model, subsets=True)).pattern[0].size[0] == 0
    with pytest.raises(unmask.InputError, match="flat penalty"):
        unmask.detect(values, unmask.Multivariate(), penalty=16)


@pytest.mark.slow
@pytest.mark.reference
@pytest.mark.parametrize("model", [None, unmask.VAR()], ids=["plain", "VAR"])
def test_us_changes_are_steady(reference_folder, model):
    data = unmask.read(reference_folder / "real" / "us_change.csv")
    result = unmask.detect(data, model)
    assert "2013Q1" in {str(time) for time in (*result.outliers["time"], *result.tolerated["time"])}
    assert all(len(result.reject(time).changes) <= 3 for time in result.outliers["time"])
    for dropped in range(1, 7):
        assert (
            len({*unmask.detect(data[:-dropped], model).outliers["time"]} ^ {*result.outliers["time"]}) <= 3
        )


@pytest.mark.reference
def test_an_identity_among_the_variables_is_no_reason_for_a_var(reference_folder):
    result = unmask.detect(unmask.read(reference_folder / "real" / "us_change.csv"))
    assert ("2013Q1", "AO", ("Income", "Savings")) in listed(result)


def test_variables_with_unlike_differences_have_a_best_projection():
    rng = np.random.default_rng(0)
    walk, calm = unmask.Process(ma=[-0.8], diff=1, mean=0.3), unmask.Process(ma=[0.9])
    result = unmask.detect(np.hstack([walk.simulate(300, rng), calm.simulate(300, rng)]))
    assert result.description.startswith("ARIMA for each")
    projection = unmask.best_projection(result, [4, 4])
    # The variables are all but independent, so each alone shows what it does in the joint model.
    for direction in np.eye(2):
        alone = unmask.best_projection(result, 4 * direction)
        assert projection.evaluate(direction)["noncentrality"] == pytest.approx(alone.bound, rel=0.05)
