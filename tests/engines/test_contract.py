"""What every engine promises. A new engine is tested here as soon as it has a name."""

import dataclasses
import pickle
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import unmask
from unmask import Outlier
from unmask.search.contract import ENGINES

pytestmark = pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")

N, POSITIONS, PENALTY = 100, [20, 50, 80], 22.0
DATES = pd.date_range("2020-01-01", periods=N)
SOURCES = [
    (unmask.VAR(1), unmask.Process([[[0.6, 0.2], [0.2, 0.4]]], cov=[[1, 0.3], [0.3, 1]])),
    (unmask.ARIMA((1, 0, 0)), unmask.Process(ar=[0.6])),
    (
        unmask.SETAR(1),
        unmask.SETAR(1).with_parameters(threshold=0, low=[0.5, -0.3], high=[-0.5, 0.3], variance=1),
    ),
]
SHORTER = {"genetic-armax": {"generations": 250}, "genetic-typed": {"iterations": 300}}


class Case(NamedTuple):
    engine: object
    model: object
    process: object

    def series(self, size=9.0, seed=0):
        signs = np.array([[1, -1], [-1, -1], [1, 1]])[:, : self.process.width]
        planted = [Outlier(at, "AO", size * sign) for at, sign in zip(POSITIONS, signs, strict=True)]
        return pd.DataFrame(self.process.simulate(N, seed, planted), DATES).add_prefix("x")

    def detect(self, data=None, **options):
        options = {"types": ["AO"], "engine": self.engine, "penalty": PENALTY} | options
        return unmask.detect(self.series() if data is None else data, self.model, **options)


@cache
def case_of(name):
    """The engine, with the first model that it takes."""
    engine = ENGINES[name](**SHORTER.get(name, {}))
    return next(Case(engine, *source) for source in SOURCES if not engine.objection(source[0], ("AO",)))


@cache
def result_of(name):
    return case_of(name).detect()


@pytest.fixture(params=unmask.engine_names())
def name(request):
    return request.param


@pytest.fixture
def case(name):
    return case_of(name)


@pytest.fixture
def result(name):
    return result_of(name)


def positions(result):
    return result.outliers["position"].tolist()


def assert_same(first, second):
    pd.testing.assert_frame_equal(first.outliers, second.outliers)
    pd.testing.assert_frame_equal(first.alternatives, second.alternatives)
    np.testing.assert_equal(first.details, second.details)
    assert (first.objective, first.certified) == (second.objective, second.certified)
    assert first.warnings == second.warnings


def test_it_is_a_frozen_value_known_by_its_name(name):
    engine = ENGINES[name]()
    assert getattr(unmask.engines, type(engine).__name__) is type(engine)
    assert pickle.loads(pickle.dumps(engine)) == engine
    with pytest.raises(dataclasses.FrozenInstanceError):
        engine.name = "another"


@pytest.mark.slow
def test_it_finds_and_removes_clear_outliers(case, result):
    assert result.outliers["time"].tolist() == DATES[POSITIONS].tolist()
    error = result.cleaned - case.series(size=0.0)
    assert error.abs().max().max() < 4
    assert np.ptp(error.drop(DATES[POSITIONS])) < 1e-9


def test_it_works_from_alpha_as_from_a_penalty(case):
    assert positions(case.detect(penalty=None, alpha=0.01)) == POSITIONS


def test_it_leaves_a_clean_series_alone(case):
    result = case.detect(case.series(size=0.0))
    assert positions(result) == []
    assert result.objective == 0


def test_alternatives_are_distinct_and_start_with_the_answer(result):
    objectives, patterns = result.alternatives["objective"], result.alternatives["outliers"]
    times = [tuple(outlier.time for outlier in pattern) for pattern in patterns]
    assert times[0] == tuple(DATES[POSITIONS])
    assert len(set(times)) == len(times) <= 5
    assert objectives.is_monotonic_increasing
    assert objectives[0] == pytest.approx(result.objective)


def test_the_same_seed_gives_the_same_answer(case):
    data = case.series(size=3.5)
    first = case.detect(data, penalty=10, seed=7)
    assert_same(first, unmask.detect(first.data, **first.settings))
    pd.testing.assert_frame_equal(data, case.series(size=3.5))


@pytest.mark.slow
def test_a_saved_result_opens_whole(case, result, tmp_path):
    result.save(tmp_path / "result.nc")
    loaded = unmask.load(tmp_path / "result.nc")
    assert_same(result, loaded)
    assert loaded.settings["engine"] == case.engine


@pytest.mark.parametrize("seed", range(3))
def test_units_and_column_order_change_nothing(case, seed):
    # Outliers near the threshold, where any dependence would show.
    data = case.series(size=3.5, seed=seed)
    changed = ((data + 50) * [1e6, 1e-5][: data.shape[1]]).iloc[:, ::-1]
    first, second = (case.detect(frame, penalty=10) for frame in (data, changed))
    assert positions(first) == positions(second)
    assert first.objective == pytest.approx(second.objective, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("most", [0, 2])
def test_max_outliers_holds_for_the_answer_and_its_alternatives(case, most):
    result = case.detect(case.series(size=15.0), max_outliers=most, penalty=14)
    assert len(positions(result)) == most
    assert set(positions(result)) <= set(POSITIONS)
    assert result.alternatives["outliers"].map(len).max() == most


def test_known_outliers_stay_and_do_not_count_against_the_cap(case):
    result = case.detect(known=[Outlier(DATES[20]), Outlier(DATES[35])], max_outliers=2)
    assert positions(result) == [20, 35, 50, 80]
    assert result.outliers["origin"].tolist() == ["known", "known", "detected", "detected"]


def test_excluded_times_are_never_flagged(case):
    result = case.detect(exclude=DATES[49:52], penalty=14)
    flagged = {outlier.time for pattern in result.alternatives["outliers"] for outlier in pattern}
    assert not flagged & set(DATES[49:52])
    assert {20, 80} <= set(positions(result))


def test_nothing_is_found_where_everything_is_excluded(case):
    assert positions(case.detect(exclude=DATES)) == []


def test_gaps_are_not_outliers(case):
    data = case.series()
    data.iloc[[10, 60, 61]] = np.nan
    data.iloc[35, 0] = np.nan
    if isinstance(case.model, unmask.SETAR):
        with pytest.raises(unmask.InputError, match="cannot take gaps"):
            case.detect(data)
    else:
        assert positions(case.detect(data)) == POSITIONS


def test_it_can_be_cancelled_while_it_searches(case):
    class Cancelled(Exception):
        pass

    def cancel(stage, share):
        if stage != "Fitting":
            raise Cancelled

    with pytest.raises(Cancelled), unmask.watch(cancel):
        case.detect()
