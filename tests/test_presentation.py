import numpy as np
import pandas as pd
import pytest

import unmask
from unmask.presentation import Observations, stacked_outliers


def test_rows_run_oldest_first_with_gaps_for_absent_times():
    months = pd.PeriodIndex(["2020-05", "2020-04", "2020-02", "2020-01"], freq="M")
    data = pd.Series([5.0, 4.0, 2.0, 1.0], months)
    rows = Observations(data)
    np.testing.assert_array_equal(rows.values[:, 0], [1, 2, np.nan, 4, 5])
    np.testing.assert_array_equal(rows.align(-data)[:, 0], [-1, -2, np.nan, -4, -5])
    assert (rows.position("2020-04"), rows.label(2), rows.time(4)) == (3, "2020-03", months[0])


@pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")
def test_a_results_rows_are_those_of_its_positions_when_holidays_are_left_out():
    returns = pd.Series(np.random.default_rng(0).standard_normal(130), pd.bdate_range("2021", periods=130))
    returns.iloc[90] = 14
    returns = returns.drop(returns.index[[10, 40]])
    result = unmask.detect(returns, unmask.GARCH())
    rows, (position,) = Observations(result), result.outliers["position"]
    assert (position, rows.values[position, 0], rows.time(position)) == (88, 14, returns.idxmax())
    np.testing.assert_array_equal(rows.align(result.cleaned)[:, 0], result.cleaned)


@pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")
def test_stacked_outliers_are_those_of_each_results_table():
    results = [
        unmask.detect(unmask.datasets.nile(), unmask.VAR(0), known=[unmask.Outlier(1913, "AO")]),
        unmask.detect([0.1, -0.2], unmask.Process()),
        unmask.detect(unmask.datasets.gas_furnace()),
    ]
    stacked = stacked_outliers(results).sort_values(["number", "position"])
    for number, result in enumerate(results):
        found = stacked[stacked["number"] == number].drop(columns="number")
        assert found.to_numpy().tolist() == result.outliers[found.columns].to_numpy().tolist()
