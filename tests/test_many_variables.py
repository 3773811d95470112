"""The default for many variables, and columns that are sums of others."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import unmask
from unmask.problem.nuisance import Nuisance
from unmask.problem.penalty import Penalty
from unmask.problem.problem import Problem
from unmask.search.confirmation import unconfirmed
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


@pytest.mark.parametrize(("n", "width", "model"), [(7000, 3, "ARIMA for each"), (5001, 8, "VAR")])
def test_a_long_table_moves_only_the_variables_named(n, width, model):
    data = panel(n, width)
    data.loc[500, "v1"] += 8
    result = unmask.detect(data)
    assert result.description.startswith(model) and moved(result) == {"v1"}


def test_an_outlier_that_pays_only_under_its_own_parameters_is_dropped():
    """The geometric mean stands for the likelihood ratio, here that of a regression on the other variables."""
    data = panel(120, 20, seed=1)
    data.loc[60:, "v0"] += 1.2
    job = unmask.detect(data)._findings.job
    shift = int(job.setup.catalogue.candidate(60, "LS"))
    fits = [
        job.model.fit_to(replace(job.setup, supports=own), pattern_of(own)) for own in ({shift: (0,)}, {})
    ]
    favouring = fits[0].estimate.statistics.item()
    against = fits[1].problem.with_supports({shift: (0,)}).estimate(np.array([shift])).statistics.item()

    values, step = data.to_numpy(), np.arange(120)[:, None] >= 60
    others = np.column_stack([np.ones(119), values[:-1, 0], values[1:, 1:] - 0.5 * values[:-1, 1:]])
    with_shift = np.column_stack([others, step[1:] - 0.5 * step[:-1]])
    squares = [np.linalg.lstsq(columns, values[1:, 0])[1].item() for columns in (others, with_shift)]
    ratio = 119 * np.log(squares[0] / squares[1])
    assert against < ratio < favouring

    def rejected(cost):
        penalty = Penalty.flat(cost, job.setup.catalogue)
        return unconfirmed(fits[0], {shift: (0,)}, penalty, lambda _: fits[1])

    assert 1.25 * ratio < favouring
    assert (rejected(0.8 * ratio), rejected(1.25 * ratio)) == (set(), {shift})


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
    marks = {(time, rows[int(row)]) for line in chart.lines for time, row in line.get_xydata().tolist()}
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
