"""Under logarithms that were chosen, sizes are in the data's units."""

import numpy as np
import pandas as pd
import pytest

import unmask
from unmask import Outlier
from unmask.identifiability import detectable_ellipsoid, power_of_test

TIME = "2006-03"


@pytest.fixture(scope="module")
def growing():
    rng = np.random.default_rng(0)
    logarithms = 5 + np.cumsum(rng.normal(0.025, 0.04, 150))
    logarithms[40] += 0.4
    return pd.Series(np.exp(logarithms), pd.period_range("2000-01", periods=150, freq="M"))


@pytest.fixture(scope="module")
def result(growing):
    found = unmask.detect(growing)
    assert found.process.inherited.transform
    return found


def test_the_hidden_size_follows_the_level_and_is_also_a_percentage(result, growing):
    hidden = result.hidden().sel(type="AO").squeeze("variable").isel(time=slice(50, 140))
    np.testing.assert_allclose(100 * hidden["mdb"] / growing.iloc[50:140].to_numpy(), hidden["percent"])
    assert 10 < hidden["percent"].min() <= hidden["percent"].max() < 25
    assert "units" not in hidden.attrs


@pytest.mark.parametrize("of_process", [False, True])
def test_every_question_takes_the_size_that_mdb_gives(result, of_process):
    source, time = (result.process, 74) if of_process else (result, TIME)
    sizes = unmask.mdb(source, scope="series", direction=[2.0]).sel(type="AO").isel(time=74)
    size = sizes["mdb"].item()
    assert size > 10
    assert 2 * sizes["along"].item() == pytest.approx(size)
    outlier = Outlier(time, "AO", size)
    alarm = unmask.detectability(source, outlier).series_power
    assert alarm == pytest.approx(0.9, abs=0.01)
    assert 0.88 < power_of_test(source, outlier, outlier)["series_power"] < alarm  # rivals add the rest
    half = unmask.detectability(source, Outlier(time, "AO", size / 2))
    assert half.power_curve([2])["series"].item() == pytest.approx(alarm, abs=0.002)
    ellipsoid = detectable_ellipsoid(source, outlier, scope="series")
    for same in (ellipsoid.by_variable, ellipsoid.along([1]), ellipsoid.easiest, ellipsoid.boundary().max()):
        assert same.item() == pytest.approx(size, rel=0.01)
    apart = unmask.separability(source, outlier, Outlier(time, "TC"))
    assert apart.pattern[0].size == pytest.approx(size)
    enough = unmask.separability(source, Outlier(time, "AO", size * apart.scale), Outlier(time, "TC"))
    assert enough.probability == pytest.approx(0.95, abs=0.005)


def test_a_results_own_outlier_keeps_its_size_and_its_statistic(result):
    row = result.outliers.set_index("position").loc[40]
    verdict = unmask.detectability(result)
    assert verdict.pattern == result.pattern
    assert verdict.outliers.set_index("position").loc[40, "alone"] == pytest.approx(
        row["statistic"], rel=0.02
    )
    suspects = unmask.masking_report(result).suspects.set_index("position")
    assert suspects.loc[40, "size"] == pytest.approx(row["size"], rel=0.02)


def test_a_fall_below_zero_is_refused(result):
    with pytest.raises(unmask.InputError, match="nothing to take logarithms of"):
        unmask.detectability(result, Outlier(TIME, "AO", -1e6))
