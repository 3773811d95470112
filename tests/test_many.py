import multiprocessing
import os
import signal
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import dask
import dask.array
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import unmask
from unmask._cores import _pool, available_cores

pytestmark = pytest.mark.filterwarnings("ignore:.*series have doubts")

MONTHS = pd.date_range("2010-01", periods=96, freq="MS", name="month")
OPTIONS = {"model": unmask.VAR(1), "alpha": 0.001}


def fleet(count):
    process = unmask.Process(ar=[0.5])
    return {
        f"s{number}": pd.Series(
            process.simulate(96, number, [unmask.Outlier(10 + number, "AO", 12)])[:, 0], MONTHS
        )
        for number in range(count)
    }


def found(results):
    return list(zip(results.outliers.iloc[:, 0], results.outliers["time"], strict=True))


def test_every_container_gives_what_detect_gives():
    series = fleet(4)
    wide = pd.DataFrame(series).rename_axis(columns="shop")
    long = wide.stack().rename("sales").reset_index()
    planted = [(key, MONTHS[10 + number]) for number, key in enumerate(series)]
    for data, arguments in [
        (series, {}),
        (long, {"key": "shop"}),
        (long, {"key": "shop", "time": "month"}),
        (long.set_index(["shop", "month"]), {"key": "shop"}),
        (xr.DataArray(wide).T, {}),
        (xr.DataArray(wide).to_dataset(name="sales"), {"key": "shop"}),
    ]:
        results = unmask.detect_many(data, **arguments, **OPTIONS)
        assert found(results) == planted
        assert results["s2"].objective == unmask.detect(series["s2"], **OPTIONS).objective


def test_several_key_dimensions_and_variables():
    values = np.random.default_rng(0).normal(size=(2, 60, 3, 2))
    values[1, 20, 2] += 15
    cube = xr.DataArray(values, dims=["line", "time", "site", "variable"], coords={"site": list("abc")})
    results = unmask.detect_many(cube, **OPTIONS)
    assert len(results) == 6
    assert results.outliers[["line", "site", "time"]].to_numpy().tolist() == [[1, "c", 20]]
    assert results[1, "c"].cleaned.shape == (60, 2)


def test_a_failure_has_its_reason_and_costs_no_other_result():
    with pytest.warns(unmask.UnmaskWarning, match="2 of 4 series failed"):
        results = unmask.detect_many({"flat": [1.0] * 50, **fleet(2), "words": ["a"] * 50}, **OPTIONS)
    assert list(results) == ["s0", "s1"]
    assert results.failures["series"].tolist() == ["flat", "words"]
    assert "constant" in results.failures["reason"][0]
    assert "flat" not in results
    assert "2 more failed" in repr(results)
    with pytest.raises(unmask.InputError, match="constant"):
        results["flat"]


def test_regressors_by_key():
    series = fleet(2)
    pulse = pd.Series(np.arange(96) == 10, MONTHS, dtype=float)
    assert found(unmask.detect_many(series, exog={"s0": pulse}, **OPTIONS)) == [("s1", MONTHS[11])]


def test_dask_backed_data_load_only_what_is_asked_for():
    series, loaded = list(fleet(4).values()), []

    def load(first):
        loaded.append(first)
        return np.stack(series[first : first + 2])

    blocks = [dask.array.from_delayed(dask.delayed(load)(first), (2, 96), float) for first in (0, 2)]
    results = unmask.detect_many(
        xr.DataArray(dask.array.concatenate(blocks), dims=["shop", "time"]), **OPTIONS
    )
    assert "not yet computed" in repr(results)
    assert loaded == []
    assert results[3].outliers["time"].tolist() == [13]
    assert loaded == [2]
    assert found(results) == [(0, 10), (1, 11), (2, 12), (3, 13)]
    assert loaded == [2, 0]


@pytest.mark.slow
def test_answers_do_not_depend_on_the_executor():
    series = fleet(6)
    expected = unmask.detect_many(series, **OPTIONS)
    for pool in (
        ThreadPoolExecutor(1),
        ThreadPoolExecutor(5),
        ProcessPoolExecutor(1, multiprocessing.get_context("spawn")),
    ):
        with pool:
            results = unmask.detect_many(series, pool, **OPTIONS)
        pd.testing.assert_frame_equal(results.outliers, expected.outliers, check_exact=True)
        pd.testing.assert_series_equal(results["s1"].cleaned, expected["s1"].cleaned, check_exact=True)


def test_the_default_workers_give_the_answers_of_one_thread(monkeypatch):
    monkeypatch.setattr("unmask._cores._SECONDS_WORTH_A_START", 0)
    if available_cores() > 1:  # a worker that is ready from the first
        _pool(available_cores() - 1).submit(unmask.detect_many, {}).result()
    many = fleet(40)
    with ThreadPoolExecutor(1) as pool:
        expected = unmask.detect_many(many, pool, **OPTIONS)
    results = unmask.detect_many(many, **OPTIONS)
    pd.testing.assert_frame_equal(results.outliers, expected.outliers, check_exact=True)
    assert [each.objective for each in results.values()] == [each.objective for each in expected.values()]


@pytest.mark.slow
def test_keeping_only_the_tables_loses_nothing_but_memory():
    series = {**fleet(20), "flat": [1.0] * 50}
    kept, sizes = {}, {}
    unmask.detect_many(fleet(3), **OPTIONS)  # loads the kernels
    for keep in ("results", "tables"):
        tracemalloc.start()
        with pytest.warns(unmask.UnmaskWarning, match="1 of 21 series failed"), ThreadPoolExecutor(1) as pool:
            kept[keep] = unmask.detect_many(series, pool, keep=keep, **OPTIONS)
        sizes[keep] = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
    for table in ("outliers", "failures", "warnings"):
        pd.testing.assert_frame_equal(getattr(kept["tables"], table), getattr(kept["results"], table))
    assert kept["tables"]["s7"].cleaned.equals(kept["results"]["s7"].cleaned)
    assert sizes["tables"] < sizes["results"] / 2


def test_a_series_that_was_edited_is_not_passed_off_as_the_one_in_the_tables():
    series = fleet(2)
    results = unmask.detect_many(series, keep="tables", **OPTIONS)
    series["s0"].iloc[70] += 50
    assert results["s1"].outliers["time"].tolist() == [MONTHS[11]]
    with pytest.raises(unmask.InputError, match="edited since"):
        results["s0"]


def stopping(stop):
    """Call `stop` once a tenth of the series are done."""
    stopped = []
    return unmask.watch(lambda stage, share: share > 0.1 and not stopped and stopped.append(stop()))


def assert_partly_done(results):
    assert len(results) > 6 and len(results) + len(results.failures) == 80
    assert results["s0"].outliers["time"].tolist() == [MONTHS[10]]
    assert results.failures["reason"].str.contains("The executor stopped").all()


def test_a_pool_that_is_shut_down_leaves_the_finished_results():
    pool = ThreadPoolExecutor(1)
    with stopping(lambda: pool.shutdown(cancel_futures=True)), pytest.warns(match="executor stopped"):
        assert_partly_done(unmask.detect_many(fleet(80), pool, **OPTIONS))


@pytest.fixture
def client():
    settings = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    # A client that is closed inside its block leaves itself as Dask's scheduler, for later tests to trip on.
    with (
        dask.config.set(scheduler=None),
        LocalCluster(processes=False, protocol="tcp://", **settings) as cluster,
        Client(cluster) as client,
    ):
        yield client


def test_a_client_that_is_closed_leaves_the_finished_results(client):
    with stopping(client.close), pytest.warns(match="executor stopped"):
        assert_partly_done(unmask.detect_many(fleet(80), client, **OPTIONS))


def test_a_persisted_array_is_computed_through_its_client(client):
    values = dask.array.from_array(np.stack(list(fleet(4).values())), (2, 96))
    persisted = xr.DataArray(values + 0, dims=["shop", "time"]).persist()
    for executor in (None, client):
        assert found(unmask.detect_many(persisted, executor, **OPTIONS)) == [(k, 10 + k) for k in range(4)]


@pytest.mark.slow
def test_a_cluster_survives_a_worker_killed_midway():
    series, killed = fleet(60), []
    cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client:
        victim = next(iter(client.run(os.getpid).values()))

        def kill_once(stage, share):
            if share > 0.1 and not killed:
                killed.append(share)
                os.kill(victim, signal.SIGKILL)

        with unmask.watch(kill_once):
            results = unmask.detect_many(series, client, **OPTIONS)
        assert victim not in client.run(os.getpid, on_error="ignore").values()
    assert killed[0] < 1
    assert results.failures.empty
    pd.testing.assert_frame_equal(
        results.outliers, unmask.detect_many(series, **OPTIONS).outliers, check_exact=True
    )


@pytest.mark.parametrize(
    ("data", "arguments", "cause"),
    [
        ([1, 2, 3], {}, "takes a mapping"),
        (pd.DataFrame({"a": [1.0]}), {}, "needs key="),
        (pd.DataFrame({"a": [1.0]}), {"key": "shop"}, "no column 'shop'"),
        (pd.DataFrame({"a": [1.0], "shop": [None]}), {"key": "shop"}, "belongs to no series"),
        (xr.DataArray(np.zeros(30), dims="time"), {}, "dimension for the series"),
        ({}, {"alhpa": 0.1}, "Unknown option 'alhpa'"),
        ({}, {"keep": "all"}, "Unknown keep"),
        ({}, {"alpha": 7}, "alpha must be"),
        ({}, {"executor": "threads"}, "executor must be"),
    ],
)
def test_refusals(data, arguments, cause):
    with pytest.raises(unmask.InputError, match=cause):
        unmask.detect_many(data, **arguments)
