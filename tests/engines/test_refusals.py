import dataclasses
import re

import numpy as np
import pytest

import unmask
from unmask import engines
from unmask.search.contract import ENGINES

pytestmark = pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")

ONE = unmask.Process(ar=[0.5]).simulate(60)
TWO = unmask.Process(ar=[np.eye(2) / 2]).simulate(60)
SEARCHES = {"auto", "local", "annealing", "threshold", "genetic"}
MULTIVARIATE = {"tpp", "kurtosis", "ica"}
UNIVARIATE = {"chen-liu", "sanchez-pena"}
JOBS = {
    "VAR with shifts": (TWO, unmask.VAR(1), ["AO", "LS"], SEARCHES | MULTIVARIATE | {"genetic-typed"}),
    "VAR with ramps": (TWO, unmask.VAR(1), ["RS"], SEARCHES | {"genetic-typed"}),
    "known VMA": (TWO, unmask.Process(ma=[np.eye(2) / 2]), ["AO"], SEARCHES | MULTIVARIATE),
    "moving average": (ONE, unmask.ARIMA((0, 0, 1)), ["AO"], SEARCHES | UNIVARIATE | {"genetic-armax"}),
    "AR with shifts": (ONE, unmask.ARIMA((1, 0, 0)), ["LS"], SEARCHES | UNIVARIATE),
}


def named_in(error):
    return set(re.findall(r"'([a-z-]+)'", str(error).rpartition("Use ")[2]))


@pytest.mark.parametrize("job", JOBS)
def test_a_refusal_names_exactly_the_engines_that_do_the_job(job):
    data, model, types, suited = JOBS[job]
    for name in unmask.engine_names():
        if name in suited:
            engine = engines.ArmaxGenetic(generations=5) if name == "genetic-armax" else name
            assert unmask.detect(data, model, types, engine, penalty=30).outliers.empty
            continue
        with pytest.raises(unmask.InputError, match=f"The {name} engine does not suit") as refusal:
            unmask.detect(data, model, types, name)
        assert named_in(refusal.value) == suited


@pytest.mark.parametrize("name", ["exact", "tpp", "kurtosis", "ica", "genetic-typed", "genetic-armax"])
def test_a_linear_engine_points_a_garch_model_to_the_iterative_one(name):
    with pytest.raises(unmask.InputError) as refusal:
        unmask.detect(ONE, unmask.GARCH(1, 1), engine=name)
    assert "iterative" in named_in(refusal.value)


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(unmask.InputError, match="Unknown engine 'anealing'") as refusal:
        unmask.detect(ONE, engine="anealing")
    assert all(repr(name) in str(refusal.value) for name in unmask.engine_names())


SETTINGS = [
    (name, field.name) for name in unmask.engine_names() for field in dataclasses.fields(ENGINES[name])
]


@pytest.mark.parametrize(("name", "setting"), SETTINGS)
def test_every_setting_refuses_nonsense_by_name(name, setting):
    for nonsense in (-1, float("nan"), float("inf"), "many", [1]):
        with pytest.raises(unmask.InputError, match=setting):
            ENGINES[name](**{setting: nonsense})


@pytest.mark.parametrize(
    ("engine", "settings", "message"),
    [
        (engines.Annealing, {"final_temperature": 9}, "strictly between 0 and 8"),
        (engines.Annealing, {"cooling": 1}, "strictly between 0 and 1"),
        (engines.Threshold, {"schedule": "winker"}, "'data', 'linear', 'geometric'"),
        (engines.Genetic, {"evaluations": 50}, "one generation.*at least 100"),
        (engines.Genetic, {"mutation": 1.5}, "from 0 to 1"),
        (engines.TypedGenetic, {"population": 63}, "from 1 to 62"),
        (engines.ArmaxGenetic, {"overlap": 100}, "from 4 to 99"),
        (engines.TPP, {"stages": 4}, "from 1 to 3"),
    ],
)
def test_a_setting_out_of_range_is_told_the_range(engine, settings, message):
    with pytest.raises(unmask.InputError, match=message):
        engine(**settings)


def test_the_typed_algorithm_cannot_do_without_refitting():
    with pytest.raises(unmask.InputError, match="Use engine='genetic'"):
        unmask.detect(TWO, unmask.VAR(1), engine="genetic-typed", refit=False)


def test_tpp_needs_enough_simulations_for_its_level():
    with pytest.raises(unmask.InputError, match="at least 10,000"):
        unmask.detect(TWO, unmask.VAR(1), engine="tpp", alpha=1e-4)


def test_the_interpolator_needs_enough_observations():
    with pytest.raises(unmask.InputError, match="needs 110 observations with lags=20"):
        unmask.detect(
            ONE,
            unmask.ARIMA((1, 0, 0)),
            ["AO"],
            engines.ArmaxGenetic(lags=20, segment_length=200, overlap=40),
        )


def test_a_table_too_large_for_memory_is_refused():
    process = unmask.Process(ar=[np.eye(4) / 2])
    with pytest.raises(unmask.InputError, match=r"over 400 MB\. Use engine='auto'"):
        unmask.detect(process.simulate(15_000), process, engine="annealing")
