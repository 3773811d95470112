"""Saving and loading loses nothing, and fails clearly."""

import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import unmask
from unmask import Outlier, Process
from unmask.results.findings import Findings

AR = Process(ar=[0.6])
TABLES = ["outliers", "episodes", "near_misses", "statistics", "alternatives", "coefficients", "diagnostics"]
TABLES += ["choices", "calendar_effects", "variance_changes", "changes"]
VALUES = ["pattern", "thresholds", "objective", "certified", "description", "log_likelihood", "warnings"]


def assert_same(loaded, result):
    for name in TABLES:
        pd.testing.assert_frame_equal(
            getattr(loaded, name), getattr(result, name), check_exact=True, obj=name
        )
    for name in VALUES:
        assert getattr(loaded, name) == getattr(result, name), name
    for name in ("data", "cleaned", "effects", "residuals"):
        assert type(getattr(loaded, name)) is type(getattr(result, name))
        np.testing.assert_array_equal(getattr(loaded, name), getattr(result, name))
    np.testing.assert_equal(loaded.details, result.details)
    assert loaded.summary() == result.summary()


@pytest.fixture
def path(tmp_path):
    return tmp_path / "result.nc"


@pytest.mark.slow
@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(1, 201),
        pd.period_range("1950Q1", periods=200, freq="Q"),
        pd.date_range("2020-03-25", periods=200, freq="h", tz="Europe/Rome"),
        pd.date_range("2000-01", periods=201, freq="ME").delete(9),
        pd.to_timedelta(np.arange(200), "s"),
        pd.Index(1900 + np.arange(200) / 4),
        pd.Index([f"batch {number}" for number in range(200)]),
    ],
    ids=lambda index: str(index.dtype),
)
def test_any_labels_survive(planted, index, path):
    series = pd.Series(planted, index, name="é")
    result = unmask.detect(series[::-1] if index.dtype.kind == "M" else series, unmask.VAR(1, seasonal=False))
    result.save(path)
    loaded = unmask.load(path)
    assert len(result.outliers) == 3
    assert_same(loaded, result)
    pd.testing.assert_series_equal(loaded.cleaned, result.cleaned)
    assert loaded.plot().to_png(30).startswith(b"\x89PNG")


def test_an_empty_result_survives(path):
    result = unmask.detect([0.1, -0.2, 0.3], Process(), alternatives=1)
    result.save(path)
    assert_same(unmask.load(path), result)


def test_a_loaded_result_can_do_everything(three, path):
    values = pd.DataFrame(three.simulate(120, 0, [Outlier(40, "AO", [0, 7, 0])]), columns=["a", 1, ("b", 2)])
    values.iloc[60:65, 0] = np.nan
    exog = pd.Series(np.random.default_rng(0).normal(size=125), name="price")
    options = {"engine": unmask.engines.Local(), "known": [Outlier(80, "LS")], "exclude": [3], "exog": exog}
    result = unmask.detect(values, unmask.VAR(1), ["AO", "IO"], **options)
    result.save(path)
    loaded = unmask.load(path)
    assert_same(loaded, result)
    assert (loaded.model, loaded.process) == (result.model, result.process)
    assert loaded.settings | {"exog": None} == result.settings | {"exog": None}
    for use in (
        lambda each: each.check([[0.0, 9.0, 0.0]]),
        lambda each: each.forecast(5),
        lambda each: each.regressors(2),
        lambda each: each.accept(10).outliers,
        lambda each: each.explain(40).rivals,
        lambda each: each.hidden()["mdb"].to_dataframe(),
    ):
        pd.testing.assert_frame_equal(use(loaded), use(result))
    loaded.save(path)
    xr.testing.assert_identical(unmask.load(path).to_xarray(), loaded.to_xarray())


def test_the_file_is_plain_netcdf(planted, path):
    result = unmask.detect(planted, AR)
    result.save(path)
    with xr.open_dataset(path) as saved:
        assert saved["outlier_type"].to_numpy().tolist() == ["AO", "LS", "TC"]
        np.testing.assert_allclose((saved["cleaned"] + saved["effects"])[:, 0], planted)
        schema = (Path(__file__).parents[2] / "docs" / "result-format.md").read_text()
        assert not [name for name in (*saved.dims, *saved.attrs) if f"`{name}`" not in schema]


def test_a_version_1_file_still_opens_whole():
    loaded = unmask.load(Path(__file__).with_name("version_1.nc"))
    assert loaded.to_xarray().attrs["format_version"] == 1
    table = loaded.outliers
    assert table["time"].astype(str).tolist() == ["2016-09", "2018-05", "2020-11"]
    assert table[["type", "origin"]].to_numpy().tolist() == [
        ["AO", "detected"],
        ["LS", "known"],
        ["TC", "detected"],
    ]
    assert table["variables"][0] == ("south",)
    np.testing.assert_allclose(np.ravel(loaded.effects), np.ravel(loaded.to_xarray()["effects"]))
    # The rebuilt model gives the saved numbers again.
    rebuilt = Findings(loaded._findings.job, loaded._findings.engine, loaded._findings.outcome)
    np.testing.assert_allclose(rebuilt.outliers["statistic"], table["statistic"])
    np.testing.assert_allclose(rebuilt.alternatives["objective"], loaded.alternatives["objective"])
    assert loaded.check([[100.0, 0.0]])["flagged"].all()


@pytest.mark.parametrize("name", ["version_2.nc", "version_2_several.nc"])
def test_a_version_2_file_still_opens_whole(name):
    loaded = unmask.load(Path(__file__).with_name(name))
    assert loaded.to_xarray().attrs["format_version"] == 2
    table = loaded.outliers
    assert table["time"].astype(str).tolist()[-2:] == ["2005-01", "2012-07"]
    assert table["variables"].tolist()[-2:] == [("sales",), ("sales",)]
    assert loaded.choices["choice"].tolist()[:3] == ["logarithms", "trading days", "with breaks"]
    assert loaded.calendar_effects.index.tolist() == ["trading days"]
    assert loaded.variance_changes["position"].tolist() == [100]
    np.testing.assert_allclose(np.ravel(loaded.effects), np.ravel(loaded.to_xarray()["effects"]))
    rebuilt = Findings(loaded._findings.job, loaded._findings.engine, loaded._findings.outcome)
    np.testing.assert_allclose(rebuilt.outliers["statistic"], table["statistic"])
    np.testing.assert_allclose(loaded.forecast(2).iloc[:, 0], [790.652737, 932.943367])


def test_a_model_that_cannot_be_rebuilt_leaves_the_tables(planted, path, monkeypatch):
    result = unmask.detect(planted, unmask.VAR(1))
    monkeypatch.setattr(unmask.VAR, "settings", lambda model: {"function": "lost"})
    result.save(path)
    loaded = unmask.load(path)
    assert_same(loaded, result)
    assert "There is no report" in loaded.to_html()
    with pytest.raises(unmask.InputError, match="cannot be rebuilt"):
        loaded.check([1.0])


def test_bad_files_are_named(planted, path):
    def refused(cause):
        with pytest.raises(unmask.InputError, match=cause):
            unmask.load(path)

    refused("No such file")
    path.write_text("time,value\n1,2\n")
    refused("not a saved unmask result")
    xr.Dataset({"value": ("time", planted)}).to_netcdf(path, engine="h5netcdf")
    refused("not a saved unmask result")
    unmask.detect(planted, AR).save(path)
    whole = path.read_bytes()
    path.write_bytes(whole[: len(whole) // 2])
    refused("damaged")
    for part in (planted[20:21].tobytes(), b'"alpha": 0.05'):
        path.write_bytes(whole.replace(part, part[:-1] + b"1"))
        refused("damaged")
    path.write_bytes(whole)
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99
    refused("newer unmask")


def test_a_failed_save_keeps_the_earlier_file(planted, path):
    result = unmask.detect(planted, AR)
    path.write_text("earlier")
    program = f"""
import resource, unmask
result = unmask.detect(unmask.Process().simulate(5000), unmask.Process())
result.outliers, result.statistics, result.diagnostics
resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))
try:
    result.save({str(path)!r})
except unmask.InputError as error:
    print(error)
"""
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert "File too large. Any earlier file is unchanged" in ended.stdout
    for target, cause in [
        (path.parent, "a folder"),
        (path.parent / "no" / "r.nc", "no folder"),
    ]:
        with pytest.raises(unmask.InputError, match=cause):
            result.save(target)
    assert path.read_text() == "earlier" and list(path.parent.iterdir()) == [path]


def test_a_version_3_file_still_opens_whole():
    loaded = unmask.load(Path(__file__).with_name("version_3.nc"))
    assert loaded.to_xarray().attrs["format_version"] == 3
    assert [(each.time, each.type, each.end, each.decay) for each in loaded.pattern] == [
        (30, "AO", None, None),
        (31, "AO", None, None),
        (32, "AO", None, None),
        (70, "TC", None, 0.9),
        (130, "LS", 139, None),
    ]
    assert loaded.kept["position"].tolist() == [160]
    rebuilt = Findings(loaded._findings.job, loaded._findings.engine, loaded._findings.outcome)
    np.testing.assert_allclose(rebuilt.outliers["statistic"], loaded.outliers["statistic"])
    np.testing.assert_allclose(rebuilt.cleaned_to_latest[:, 0], loaded.cleaned_to_latest)
    assert loaded.probabilities.loc[70, "TC"] > 0.99 and loaded.check([99.0])["flagged"].all()


def test_a_collection_of_version_3_still_opens():
    loaded = unmask.load(Path(__file__).with_name("version_3_collection.zip"))
    assert loaded.outliers["position"].tolist() == [20] and len(loaded.forecast(2)) == 2


def test_an_explanation_names_a_decay_that_is_not_the_usual_one():
    result = unmask.detect(unmask.datasets.us_retail()["new_cars"])
    decay = result.outliers.set_index("time")["decay"]["2001-10"]
    assert decay != 0.7 and f"(TC, decay {decay})" in result.explain("2001-10").text


def test_a_process_with_seasonal_means_gives_a_result_that_can_be_saved(tmp_path):
    noise = unmask.Process(ar=[0.3]).simulate(120, 0)[:, 0]
    season = np.resize([5.0, -3, 0, -2], 120)
    series = pd.Series(season + noise - 20, pd.period_range("1990", periods=120, freq="Q"))
    result = unmask.detect(series, unmask.detect(series).process)
    result.save(tmp_path / "result.nc")
    estimates = unmask.load(tmp_path / "result.nc").coefficients["estimate"]
    assert estimates[["mean", "season 1"]].tolist() == pytest.approx([-20, 5], abs=0.5)
