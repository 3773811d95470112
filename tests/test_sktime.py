"""unmask inside sktime's checks and pipelines."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sktime.forecasting.naive import NaiveForecaster
from sktime.utils.estimator_checks import check_estimator

import unmask
from unmask.sktime import OutlierCleaner, OutlierDetector

pytestmark = pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")

MONTHS = pd.period_range("2010-01", periods=120, freq="M")
MODEL = {"model": unmask.ARIMA((1, 0, 0), (0, 0, 0)), "alpha": 0.001}


def sales(*outliers, seed=0):
    values = unmask.Process(ar=[0.4]).simulate(120, seed, [unmask.Outlier(*each) for each in outliers])
    return pd.Series(50 + values[:, 0], MONTHS, name="sales")


@pytest.mark.parametrize("estimator", [OutlierDetector, OutlierCleaner])
def test_sktimes_own_checks_pass(estimator):
    outcomes = check_estimator(estimator, verbose=False)
    assert len(outcomes) > 30
    assert {name: outcome for name, outcome in outcomes.items() if outcome != "PASSED"} == {}


@pytest.mark.slow
def test_importing_unmask_does_not_import_sktime():
    program = "import sys, unmask; unmask.detect_many; print('sktime' in sys.modules, unmask.sktime.__all__)"
    printed = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout
    assert printed == "False ['OutlierCleaner', 'OutlierDetector']\n"


def test_the_detector_counts_the_rows_that_it_is_given():
    series = sales((30, "AO", 12), (110, "AO", -12)).drop(MONTHS[5])
    detector = OutlierDetector(**MODEL).fit(series[:100])
    assert detector.predict(series[:100])["ilocs"].tolist() == [29]
    assert detector.predict(series[100:])["ilocs"].tolist() == [9]
    assert detector.predict(series[20:])["ilocs"].tolist() == [9, 89]
    assert np.flatnonzero(detector.transform(series)).tolist() == [29, 109]
    assert detector.predict_scores(series[:100]).iloc[0, 0] == detector.result_.outliers["statistic"][0]
    assert detector.transform_scores(series[100:])["statistic"].argmax() == 9
    assert len(detector.result_.data) == 100 and len(detector.update(series[100:]).result_.data) == 119


def test_another_series_is_judged_by_the_fitted_parameters():
    detector = OutlierDetector(**MODEL).fit(sales().to_numpy())
    assert detector.predict(sales((3, "AO", 12), seed=1).to_numpy()[:8])["ilocs"].tolist() == [3]


def test_revised_figures_replace_the_old_ones():
    detector = OutlierDetector(**MODEL).fit(sales((98, "AO", 12))[:100]).update(sales()[95:])
    assert detector.result_.outliers.empty and detector.result_.data["sales"].equals(sales())


def test_a_pipeline_forecasts_from_the_latest_level_and_not_from_a_spike():
    series = sales((40, "LS", 20), (97, "AO", 60), (110, "AO", 60))
    pipeline = (OutlierCleaner(**MODEL) * NaiveForecaster("mean")).fit(series[:100], fh=[1])
    assert pipeline.predict().item() == pytest.approx(70, abs=0.5)
    assert pipeline.update(series[100:]).predict().item() == pytest.approx(70, abs=0.5)
    plain = OutlierCleaner(**MODEL, to_latest=False).fit_transform(series)
    pd.testing.assert_series_equal(plain, unmask.detect(series, **MODEL).cleaned)


def test_the_effect_of_a_regressor_is_not_cleaned_away():
    exog = pd.DataFrame({"promotion": np.isin(np.arange(120), [20, 70, 110]) * 1.0, "size": 3}, MONTHS)
    series = sales((45, "AO", 12)) + 15 * exog["promotion"]
    cleaner = OutlierCleaner(**MODEL).fit(series[:100], exog[:100])
    assert np.flatnonzero(cleaner.transform(series, exog) != series).tolist() == [45]


def test_each_series_of_a_panel_is_cleaned_and_a_constant_one_is_kept():
    panel = pd.concat({"a": sales((45, "AO", 12)), "b": sales() * 0 + 1}, names=["shop", "month"]).to_frame()
    with pytest.warns(unmask.UnmaskWarning, match="left as it came.*constant"):
        cleaned = OutlierCleaner(**MODEL).fit_transform(panel)
    assert np.flatnonzero(cleaned != panel).tolist() == [45]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [({"alpha": 7}, "alpha must be"), ({"model": "ARIMA"}, "model must be"), ({"options": {"x": 1}}, "'x'")],
)
def test_a_wrong_call_is_refused(settings, cause):
    for estimator in (OutlierCleaner, OutlierDetector):
        with pytest.raises(unmask.InputError, match=cause):
            estimator(**settings).fit(sales())
