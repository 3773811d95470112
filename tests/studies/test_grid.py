import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr
from distributed import Client
from scipy.stats import chi2, ncx2

import unmask
from unmask import Outlier, studies
from unmask.engines import Annealing

NOISE, AR = unmask.Process(cov=1), unmask.Process(ar=[0.6])
PATTERNS = {"clean": [], "pair": [Outlier(10, "AO", 3.5), Outlier(25, "AO", 3.5)]}


def small_study(**options):
    engines = ["exact", Annealing(evaluations=60, measure_gap=False)]
    settings = {"n": [30, 40], "replications": 4, "model": "true", "types": "AO", "penalty": 6}
    return studies.run_study({"noise": NOISE, "ar": AR}, PATTERNS, engines, **settings | options)


@pytest.fixture(scope="module")
def study():
    return small_study()


def test_the_dataset_is_labelled_and_consistent(study):
    assert study["share"].dims == ("process", "pattern", "n", "engine", "outcome")
    labels = [study[name].values.tolist() for name in ("process", "pattern", "n", "engine", "planted")]
    assert labels == [["noise", "ar"], ["clean", "pair"], [30, 40], ["exact", "annealing"], [0, 2]]
    for outcomes in (["exact", "partial", "wrong", "none"], ["all_found", "some_found", "none_found"]):
        assert study["share"].sel(outcome=outcomes).sum("outcome").values == pytest.approx(1)
    exact = (study["hits"] == study["planted"]) & (study["extras"] == 0)
    xr.testing.assert_allclose(study["share"].sel(outcome="exact", drop=True), exact.mean("replication"))


def test_results_land_in_their_own_cells():
    processes = {"quiet": NOISE, "loud": unmask.Process(cov=1e6)}
    patterns = {count: [Outlier(time, "AO", 20) for time in range(count)] for count in (3, 1, 2)}
    engines = {"free": {}, "capped": {"max_outliers": 1}}
    options = {"n": [20, 30], "replications": 2, "model": "true", "types": "AO", "penalty": 50}
    hits = studies.run_study(processes, patterns, engines, **options)["hits"]
    assert (hits.sel(process="loud") == 0).all()
    assert (hits.sel(process="quiet", engine="free") == hits["pattern"]).all()
    assert (hits.sel(process="quiet", engine="capped") == 1).all()


def test_shares_and_standard_errors_match_theory():
    # In known white noise every time is its own χ² test.
    n, cost, count = 20, 7.0, 1000
    options = {"n": n, "replications": count, "model": "true", "types": "AO", "penalty": cost}
    study = studies.run_study(NOISE, PATTERNS["pair"][:1], "exact", **options).squeeze()
    power, quiet = ncx2.sf(cost, 1, 3.5**2), chi2.cdf(cost, 1) ** (n - 1)
    theory = {"exact": power * quiet, "wrong": 1 - quiet, "none": (1 - power) * quiet, "all_found": power}
    for outcome, chance in theory.items():
        cell, error = study.sel(outcome=outcome), np.sqrt(chance * (1 - chance) / count)
        assert cell["share"].item() == pytest.approx(chance, abs=3 * error)
        assert cell["std_error"].item() == pytest.approx(error, rel=0.1)


def test_threads_and_another_process_give_the_same_study(study):
    for pool in (ThreadPoolExecutor(5), ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))):
        with pool:
            xr.testing.assert_identical(small_study(executor=pool), study)


def test_a_dask_client_gives_the_same_study(study):
    with Client(processes=False, n_workers=2, threads_per_worker=1, dashboard_address=None) as client:
        xr.testing.assert_identical(small_study(executor=client), study)


def test_more_replications_extend_a_study_and_another_seed_changes_it(study):
    xr.testing.assert_equal(small_study(replications=6)["extras"][..., :4], study["extras"])
    assert not small_study(seed=1)["extras"].equals(study["extras"])


def test_every_engine_sees_the_same_series():
    study = studies.run_study(
        AR, [], {"a": "exact", "b": "exact"}, model="true", n=30, replications=10, types="AO", penalty=4
    )
    first, second = study["extras"].squeeze().values
    assert first.tolist() == second.tolist()
    assert first.std() > 0


def test_a_penalty_rule_is_worked_out_for_each_length():
    by_rule = small_study(penalty="chi2", alpha=0.5)
    for n in (30, 40):
        by_number = small_study(penalty=studies.critical_penalty("chi2", n, alpha=0.5))
        xr.testing.assert_equal(by_rule.sel(n=n), by_number.sel(n=n))


def test_a_nonlinear_process_can_be_studied():
    process = unmask.SETAR(1).with_parameters(threshold=0, low=[0.5, -0.3], high=[-0.5, 0.3], variance=1)
    study = studies.run_study(
        process, [Outlier(30, "AO", 12)], n=60, replications=3, model="true", penalty=30
    )
    assert study["share"].sel(outcome="exact").item() == 1


def test_a_study_survives_netcdf(study, tmp_path):
    study.to_netcdf(tmp_path / "study.nc", engine="h5netcdf")
    assert studies.table(xr.load_dataset(tmp_path / "study.nc")).equals(studies.table(study))


def test_progress_is_reported_and_can_cancel():
    shares = []
    with unmask.watch(lambda stage, share: shares.append(share) if stage == "Simulating" else None):
        small_study()
    assert shares == sorted(shares)
    assert shares[0] == 0 < 0.9 < shares[-1]

    def cancel(stage, share):
        if stage == "Simulating" and share > 0:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), unmask.watch(cancel):
        small_study()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"processes": unmask.VAR(1)}, "known parameters"),
        ({"processes": []}, "processes is empty"),
        ({"processes": {1: AR, "1": AR}}, "read the same"),
        ({"patterns": [Outlier(500, "AO", 3)]}, "500"),
        ({"patterns": [Outlier(5, "AO")]}, "size"),
        ({"patterns": [Outlier(5, "AO", [3, 3])]}, "size"),
        ({"patterns": [PATTERNS["pair"], []]}, "pattern"),
        ({"engines": ["local", "local"]}, "Label them"),
        ({"engines": "exact"}, "does not suit.*'local'"),
        ({"engines": "fastest"}, "Unknown engine"),
        ({"n": [50, 50]}, "repeats a length"),
        ({"n": 2.5}, "whole number"),
        ({"replications": 0}, "replications"),
        ({"penalty": "aic"}, "Unknown penalty rule"),
        ({"exog": [1]}, "Unknown option 'exog'"),
        ({"executor": 4}, "executor must be"),
    ],
)
def test_a_bad_study_is_refused_before_it_starts(arguments, message):
    stages = set()
    with (
        pytest.raises(unmask.InputError, match=message),
        unmask.watch(lambda stage, share: stages.add(stage)),
    ):
        studies.run_study(**{"processes": AR, "patterns": []} | arguments)
    assert "Simulating" not in stages
