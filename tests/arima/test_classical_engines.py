"""The `chen-liu` and `sanchez-pena` engines, and `auto` beside the recorded answers of other tools."""

import numpy as np
import pytest

import unmask
from support import answers
from unmask import ARIMA, InputError, Outlier, Process
from unmask.engines.chen_liu import ChenLiu
from unmask.engines.sanchez_pena import SanchezPena

pytestmark = pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")

ENGINES = [ChenLiu(), ChenLiu(at_once=False, second_pass=True), SanchezPena()]
PROCESS = Process(ar=[0.6])
PLANTED = [Outlier(50, "AO", 9), Outlier(100, "LS", 8), Outlier(150, "TC", 10)]
EXPECTED = [(50, "AO"), (100, "LS"), (150, "TC")]


def found(*arguments, **options):
    return answers.found(unmask.detect(*arguments, **options))


@pytest.mark.parametrize("engine", ENGINES, ids=repr)
@pytest.mark.parametrize("model", [ARIMA((1, 0, 0)), PROCESS], ids=["estimated", "known"])
def test_large_separate_outliers_are_mostly_found(engine, model):
    series = [PROCESS.simulate(200, seed, PLANTED) for seed in range(10)]
    assert sum(found(values, model, engine=engine) == EXPECTED for values in series) >= 6


@pytest.mark.parametrize("engine", ENGINES, ids=repr)
def test_the_options_of_detect_hold(engine):
    values = np.exp(Process(ma=[-0.4], diff=1).simulate(200, 0, PLANTED)[:, 0] / 50)
    values[[1, 70, 71]] = np.nan

    def run(**options):
        return found(values, ARIMA((0, 1, 1), transform="log"), engine=engine, penalty=20, **options)

    assert [time for time, _ in run()] == [50, 100, 150]
    assert len(run(max_outliers=1)) == 1
    assert 50 not in dict(run(exclude=[50]))
    assert run(known=[Outlier(10, "AO")]) == [(10, "AO"), *run()]
    assert 50 in dict(run(refit=False))


def test_the_statistic_is_that_of_the_survey():
    """One AO under a known AR(1): it is flagged just when τ = Σ z a / √(Σ z²) passes the critical value."""
    values = PROCESS.simulate(100, 1, [Outlier(40, "AO", 6)])[:, 0]
    innovations = values[40:42] - 0.6 * values[39:41]
    squared = (innovations @ [1, -0.6]) ** 2 / 1.36
    assert found(values, PROCESS, ["AO"], "chen-liu", penalty=squared * 0.999) == [(40, "AO")]
    assert found(values, PROCESS, ["AO"], "chen-liu", penalty=squared * 1.001) == []


def test_sanchez_and_pena_take_fewer_shifts_for_innovations():
    series = [PROCESS.simulate(100, seed, [Outlier(50, "LS", 5)]) for seed in range(25)]
    right = {
        engine: sum((50, "LS") in found(y, ARIMA((1, 0, 0)), ["AO", "IO", "LS"], engine) for y in series)
        for engine in ("chen-liu", "sanchez-pena")
    }
    assert right["sanchez-pena"] >= max(20, right["chen-liu"] + 5)


@pytest.mark.parametrize("engine", ["chen-liu", "sanchez-pena"])
def test_few_clean_series_raise_an_alarm(engine):
    # At a true rate of 5%, more than 6 of 40 has a chance of 0.3%.
    assert sum(bool(found(PROCESS.simulate(100, s), ARIMA((1, 0, 0)), engine=engine)) for s in range(40)) <= 6


@pytest.mark.parametrize("engine", ["chen-liu", "sanchez-pena"])
def test_chosen_orders_and_inputs(engine):
    driver = np.random.default_rng(0).normal(size=200)
    values = PROCESS.simulate(200, 2, PLANTED[:1])[:, 0]
    assert found(values, engine=engine) == [(50, "AO")]
    assert found(values + 3 * np.roll(driver, 2), unmask.ARMAX(), engine=engine, exog=driver) == [(50, "AO")]


def test_refusals():
    with pytest.raises(InputError, match="one variable"):
        unmask.detect(unmask.datasets.gas_furnace(), engine="chen-liu")
    with pytest.raises(InputError, match="at most"):
        SanchezPena(share=0.5)
    with pytest.raises(InputError, match="max_rounds"):
        ChenLiu(max_rounds=0)


def test_the_nile_shifts_in_1899():
    assert answers.found(unmask.detect(unmask.datasets.nile()), "time") == [(1899, "LS")]


@pytest.mark.reference
@pytest.mark.parametrize("engine", ["auto", "chen-liu", "sanchez-pena"])
def test_the_seat_belt_law(engine, reference_folder):
    deaths = unmask.read(reference_folder / "data" / "uk_driver_deaths.csv")
    model = ARIMA((0, 1, 1), (0, 1, 1), transform="log")
    assert (169, "LS") in found(deaths, model, engine=engine, penalty=3.35**2)
    assert deaths.index[169].strftime("%Y-%m") == "1983-02"


@pytest.mark.reference
def test_chen_liu_mostly_finds_what_tsoutliers_finds(benchmark_module, reference_folder):
    recorded = benchmark_module("tsoutliers")
    same = [run.detect("chen-liu") == run.pattern for run in recorded.tsoutliers_runs(reference_folder)]
    assert len(same) == 25
    assert np.mean(same) > 0.7


@pytest.mark.slow
@pytest.mark.reference
def test_auto_is_never_worse_than_the_patterns_of_tsoutliers_and_x13(benchmark_module, reference_folder):
    recorded = benchmark_module("tsoutliers")
    runs = [run for chosen in (False, True) for run in recorded.tsoutliers_runs(reference_folder, chosen)]
    runs += recorded.x13_runs(reference_folder)
    assert len(runs) == 84
    assert [
        run.name for run in runs if run.objective(run.detect("auto")) > run.objective(run.pattern) + 0.01
    ] == []
