"""GARCH against the arch package on the DEM/GBP returns, and INGARCH against R's tscount on campy."""

import json

import numpy as np
import pandas as pd
import pytest
from arch import arch_model

import unmask
from unmask import Outlier
from unmask.engines.iterative import Iterative

pytestmark = [pytest.mark.reference, pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")]

DECAYS = {"SO": "0", "TS": "0.8", "LS": "1"}


@pytest.fixture
def returns(reference_folder):
    return pd.read_csv(reference_folder / "data" / "dem2gbp.csv")["return"]


@pytest.fixture
def campy(reference_folder):
    cases = pd.read_csv(reference_folder / "data" / "campy.csv")["cases"]
    return cases.set_axis(cases.index + 1)


@pytest.fixture(params=[(1,), (13,), (7, 13)], ids=str)
def model(request):
    return unmask.INGARCH([1], request.param)


@pytest.fixture
def tscount(model, reference_folder):
    listed = json.loads((reference_folder / "reference" / "tscount.json").read_text())["runs"]
    prefix = f"ingarch_1_{'_'.join(map(str, model.past_mean))}/"
    return {run["id"].removeprefix(prefix): run for run in listed}


def without_search(data, model, **options):
    return unmask.detect(data, model, penalty=25, max_outliers=0, decay=0.8, **options)


@pytest.mark.parametrize(("p", "q", "mean"), [(1, 1, "Constant"), (1, 2, "Zero"), (3, 0, "Constant")])
def test_garch_estimates_are_those_of_arch(p, q, mean, returns):
    theirs = arch_model(returns, mean=mean, p=p, q=q).fit(disp="off", tol=1e-12)
    ours = without_search(returns, theirs)
    np.testing.assert_allclose(ours.coefficients["estimate"], theirs.params, rtol=2e-3, atol=1e-5)
    assert ours.log_likelihood == pytest.approx(theirs.loglikelihood, abs=1e-4)
    np.testing.assert_allclose(ours.residuals, theirs.std_resid, rtol=2e-3, atol=1e-3)


def test_ingarch_fits_as_well_as_tscount(model, tscount, campy):
    ours, theirs = without_search(campy, model), tscount["fit"]
    assert 0 <= ours.log_likelihood - theirs["loglik"] < 0.5
    np.testing.assert_allclose(ours.coefficients["std_error"], list(theirs["se"].values()), rtol=0.03)


@pytest.mark.parametrize("name", ["SO", "LS"])
def test_the_largest_statistics_are_within_five_per_cent(name, model, tscount, campy):
    statistics, theirs = without_search(campy, model).statistics[name], tscount[f"detect_delta{DECAYS[name]}"]
    assert statistics.idxmax() == theirs["tau_max"]
    assert statistics.max() == pytest.approx(theirs["statistic"], rel=0.05)


def test_at_the_estimates_of_tscount_the_statistics_agree_at_every_time(model, tscount, campy):
    """tscount stops short of the maximum, and takes the parameters' score for zero all the same.

    An early shift's score is then mostly the intercept's, so shifts are compared at their peak alone.
    """
    setup, theirs = without_search(campy, model)._findings.fit.setup, tscount["fit"]
    fit = model.restore(setup, np.empty(0, int), {"parameters": list(theirs["coef"].values())})
    assert -fit.deviance / 2 == pytest.approx(theirs["loglik"], abs=1e-7)
    scores = fit.linear.correlate(fit.shapes, fit.linear.residuals[:, None])[0, 0]
    information = fit.linear.efficient_scores(fit.shapes, fit.linear.parameter_columns())[1][0]
    for name in ("SO", "TS"):
        kind, expected = (
            setup.catalogue.kind(name),
            tscount[f"detect_delta{DECAYS[name]}"]["statistic_by_tau"],
        )
        statistics = scores[kind, 1:] ** 2 / information[kind, 1:]
        np.testing.assert_allclose(statistics, list(expected.values()), rtol=0.05)


def test_the_test_at_known_times_agrees(model, tscount, campy):
    ours, theirs = (
        without_search(campy, model, known=[Outlier(84, "LS"), Outlier(100, "SO")]),
        tscount["test"],
    )
    assert ours.details["known_statistic"] == pytest.approx(theirs["statistic"], rel=0.05)
    assert 0 <= ours.log_likelihood - theirs["fit_interv"]["loglik"] < 0.5
    sizes = [theirs["fit_interv"]["coef"][name] for name in ("interv_1", "interv_2")]
    np.testing.assert_allclose(ours.outliers["size"], sizes, rtol=0.05)


@pytest.mark.parametrize("choice", ["likelihood", "p-value"])
def test_campylobacter_has_a_shift_and_a_spike(choice, campy):
    result = unmask.detect(campy, unmask.INGARCH([1], [13]), engine=Iterative(choice=choice))
    assert result.outliers[["time", "type"]].to_numpy().tolist() == [[84, "LS"], [100, "SO"]]
    assert result.outliers["p_value"].tolist() == [1 / 500, 1 / 500]


def test_linear_fits_point_to_the_right_family(campy, returns):
    assert "unmask.INGARCH" in " ".join(unmask.detect(campy, unmask.VAR(1)).warnings)
    assert "unmask.GARCH" in " ".join(unmask.detect(returns, unmask.VAR(1)).warnings)
