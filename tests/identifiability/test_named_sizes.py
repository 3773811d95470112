"""Sizes by name, and rivals in other variables."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import unmask
from unmask import InputError, Outlier, Process
from unmask.identifiability import delay, detectable_ellipsoid, power_of_test

pytestmark = pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")

QUESTIONS = {
    "verdict": lambda source, size: unmask.detectability(source, Outlier(30, size=size)).noncentrality,
    "test": lambda source, size: power_of_test(source, Outlier(30, size=size), Outlier(31))["lost"],
    "rival": lambda source, size: unmask.separability(source, Outlier(30, size=size), Outlier(31)).distance,
    "mdb": lambda source, size: unmask.mdb(source, direction=size)["along"][30, 0].item(),
    "ellipsoid": lambda source, size: detectable_ellipsoid(source, Outlier(30)).along(size).iloc[1],
    "projection": lambda source, size: unmask.best_projection(source, size).evaluate(size)["bound"],
    "delay": lambda source, size: delay(source, size, horizon=0).curve["power"].iloc[0],
}


@pytest.fixture(scope="module")
def result():
    values = Process([np.eye(2) / 2], cov=np.diag([1, 9])).simulate(60)
    return unmask.detect(pd.DataFrame(values, columns=["a", "b"]), unmask.VAR(1))


@pytest.mark.parametrize("ask", QUESTIONS.values(), ids=list(QUESTIONS))
def test_sizes_land_on_the_variables_that_they_name(result, ask):
    for source in (result, result.process):
        expected = ask(source, [0, 9])
        assert ask(source, pd.Series({"b": 9, "a": 0})) == ask(source, {"b": 9}) == expected
        with pytest.raises(InputError, match="unknown variable, 'c'"):
            ask(source, pd.Series({"a": 1, "c": 9}))


def test_named_sizes_can_be_simulated_compared_and_pickled(result):
    outlier = Outlier(3, size={"b": 9})
    assert pickle.loads(pickle.dumps(outlier)) == outlier != Outlier(3, size={"a": 9})
    np.testing.assert_allclose(
        (result.process.simulate(9, 0, outlier) - result.process.simulate(9))[3], [0, 9]
    )


def test_a_rival_in_another_variable_asks_which_one_is_at_fault():
    sensors = Process(cov=[[1, 0.8], [0.8, 1]])
    apart = unmask.separability(sensors, Outlier(9, size=[2, 0]), Outlier(9, size=[0, 1]))
    assert apart.similarity == pytest.approx(0.8)
    assert apart.rival[0].size == pytest.approx((0, -1.6))
    # The truth wins if the sum and the difference of the two standardised scores agree in sign.
    agree = norm.cdf(2 / 0.6 * np.sqrt(np.array([0.2, 1.8]) / 2))
    assert apart.probability == pytest.approx(agree.prod() + (1 - agree).prod(), abs=0.005)
