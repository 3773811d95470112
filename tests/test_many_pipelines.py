"""A collection as a step of a pipeline: regressors by name, the cleaned table, forecasts and monthly runs."""

import io
import json
import pickle
import warnings
import zipfile
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import polars.testing
import pyarrow as pa
import pytest
import xarray as xr

import unmask
from unmask import InputError, UnmaskWarning

pytestmark = pytest.mark.filterwarnings("ignore:.*series have doubts")

MONTHS = pd.date_range("2015-01", periods=66, freq="MS", name="ds")
END = MONTHS[59]
OPTIONS = {"model": unmask.ARIMA((1, 0, 0), (0, 0, 0)), "alpha": 0.001}


def shops(count=4):
    """Sales that follow the price, which is cut in the 40th month. Even shops have a spike."""
    tables = []
    for number in range(count):
        rng = np.random.default_rng(number)
        price = rng.normal(10, 0.3, len(MONTHS)) - 4 * (np.arange(len(MONTHS)) == 40)
        sales = 100 - 5 * price + rng.normal(size=len(MONTHS))
        sales[10 + number] += 15 * (number % 2 == 0)
        tables.append(pd.DataFrame({"unique_id": f"s{number}", "ds": MONTHS, "y": sales, "price": price}))
    return pd.concat(tables, ignore_index=True)


WHOLE = shops()
HISTORY, LATER = WHOLE[WHOLE.ds <= END], WHOLE[WHOLE.ds > END]
LIBRARIES = {
    "pandas": lambda frame: frame,
    "polars": lambda frame: pl.from_pandas(frame).with_columns(pl.col("ds").cast(pl.Date)),
    "arrow": lambda frame: pa.Table.from_pandas(frame, preserve_index=False),
}


@pytest.fixture(params=LIBRARIES)
def table(request):
    return LIBRARIES[request.param]


def in_pandas(table):
    return table if isinstance(table, pd.DataFrame) else table.to_pandas()


def alone(frame, name):
    own = frame[frame.unique_id == name].set_index("ds").sort_index()
    return unmask.detect(own["y"], exog=own[["price"]], **OPTIONS)


def reopened(results, tmp_path):
    results.save(tmp_path / "results.zip")
    return unmask.load(tmp_path / "results.zip")


def test_the_cleaned_table_has_the_inputs_rows_and_only_flagged_series_differ(table):
    shuffled = shops(12).assign(region="north", size=3).sample(frac=1, random_state=0)
    given = table(shuffled)
    with pytest.warns(
        UnmaskWarning, match=r"'y' was searched and cleaned; \['region', 'size'\] took no part"
    ):
        results = unmask.detect_many(given, exog=["price"], **OPTIONS)
    cleaned = results.cleaned
    assert type(cleaned) is type(given)
    before, after = in_pandas(given), in_pandas(cleaned)
    pd.testing.assert_frame_equal(after.drop(columns="y"), before.drop(columns="y"))
    changed = after[after.y != before.y]
    assert set(zip(changed.unique_id, changed.ds, strict=True)) == {
        (f"s{number}", MONTHS[10 + number]) for number in range(0, 12, 2)
    }
    assert set(results.outliers.unique_id) == set(changed.unique_id)
    np.testing.assert_allclose(
        after[after.unique_id == "s2"].sort_values("ds").y, alone(shuffled, "s2").cleaned, rtol=1e-9
    )


def test_a_forecaster_gets_the_past_at_the_latest_level():
    shifted = WHOLE.assign(y=WHOLE.y + 30 * ((WHOLE.unique_id == "s1") & (WHOLE.ds >= MONTHS[30])))
    results = unmask.detect_many(shifted, exog=["price"], **OPTIONS)
    np.testing.assert_allclose(results.cleaned.y[66:132], WHOLE.y[66:132], atol=2)
    np.testing.assert_allclose(results.cleaned_to_latest.y[66:132], WHOLE.y[66:132] + 30, atol=2)


def test_several_value_columns_with_no_instruction_get_a_note():
    with pytest.warns(UnmaskWarning, match=r"\['y', 'price'\] were searched together.*values=.*exog="):
        results = unmask.detect_many(WHOLE, model=unmask.VAR(1))
    assert results.notes[0] in repr(results)
    assert results["s0"].data.shape == (66, 2)
    for instruction in ({"values": ["y", "price"]}, {"values": "y"}, {"exog": "price"}):
        assert unmask.detect_many(WHOLE, model=unmask.VAR(1), **instruction).notes == ()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lay_out", "arguments"),
    [
        (lambda frame: frame.set_index(["unique_id", "ds"]), {"key": "unique_id"}),
        (lambda frame: frame.set_index("ds"), {"key": "unique_id", "time": "ds"}),
        (lambda frame: frame.rename(columns={"ds": "month"}), {"key": "unique_id"}),
        (lambda frame: frame.assign(ds=frame.ds.dt.strftime("%Y-%m-%d")), {}),
        (lambda frame: frame.assign(ds=frame.ds.dt.date), {}),
        (lambda frame: frame.assign(ds=frame.ds.dt.to_period("M")), {}),
        (lambda frame: frame.assign(ds=frame.ds.dt.tz_localize("Europe/Paris")), {}),
        (lambda frame: frame.assign(ds=frame.index % 66 + 1), {}),
        (lambda frame: frame.drop(columns="ds"), {"key": "unique_id"}),
        (lambda frame: frame.astype({"unique_id": "category", "y": "Float64"}), {}),
        (lambda frame: frame.assign(land="fr"), {"key": ["land", "unique_id"], "time": "ds"}),
    ],
)
def test_every_layout_of_a_long_table_goes_through_a_monthly_run(lay_out, arguments, tmp_path):
    history, later = lay_out(HISTORY), lay_out(LATER[LATER.ds < MONTHS[62]])
    results = reopened(unmask.detect_many(history, exog=["price"], **arguments, **OPTIONS), tmp_path)
    pd.testing.assert_frame_equal(results.cleaned.drop(columns="y"), history.drop(columns="y"))
    expected = alone(HISTORY, "s0")
    np.testing.assert_allclose(results.cleaned["y"][:60], expected.cleaned, rtol=1e-9)

    forecasts = results.forecast(2, later.drop(columns="y"))
    prices = LATER[LATER.unique_id == "s0"].set_index("ds")[["price"]][:2]
    own = expected.forecast(2, prices)
    np.testing.assert_allclose(forecasts[own.columns][:2], own, rtol=1e-6)
    assert len(forecasts) == 8 and forecasts.index.names == history.index.names

    updated = reopened(results.update(later), tmp_path)
    both = pd.concat([history, later], ignore_index=history.index.dtype.kind == "i")
    pd.testing.assert_frame_equal(updated.cleaned.drop(columns="y"), both.drop(columns="y"))
    assert {len(result.data) for result in updated.values()} == {62} and updated.failures.empty


def test_forecasts_come_in_the_tables_own_library_and_types(table):
    given, future = table(HISTORY), table(LATER.drop(columns="y"))
    results = unmask.detect_many(given, exog=["price"], **OPTIONS)
    forecasts = results.forecast(6, future)
    assert type(forecasts) is type(given)
    if not isinstance(given, pd.DataFrame):
        assert list(forecasts["ds"]) == list(future["ds"])
    forecasts = in_pandas(forecasts)
    assert (
        forecasts[["unique_id", "ds"]].to_numpy().tolist() == LATER[["unique_id", "ds"]].to_numpy().tolist()
    )
    assert np.abs(forecasts["forecast"].to_numpy() - LATER.y.to_numpy()).max() < 4
    with pytest.raises(InputError, match=r"No series has a forecast.*'price'"):
        results.forecast(6)
    with pytest.warns(UnmaskWarning, match="left out of the forecasts: 's1'"):
        assert len(results.forecast(6, LATER[LATER.unique_id != "s1"])) == 18


def test_a_monthly_run_lists_new_events_once_and_takes_in_new_series(table, tmp_path):
    data = WHOLE.copy()
    data.loc[(data.unique_id == "s1") & (data.ds == MONTHS[60]), "y"] += 20
    young = data[(data.unique_id == "s3") & (data.ds > MONTHS[48])]
    history = pd.concat([data[data.unique_id < "s2"], young])
    with pytest.warns(UnmaskWarning, match="'s3'.*too short"):
        first = unmask.detect_many(table(history[history.ds <= END]), exog=["price"], **OPTIONS)
    arrivals = pd.concat([data[(data.ds == MONTHS[60]) & (data.unique_id != "s2")], data[132:193]])
    with warnings.catch_warnings(record=True) as issued:
        warnings.simplefilter("always")
        second = reopened(first, tmp_path).update(table(arrivals))
    assert all("series have doubts" in str(each.message) for each in issued)
    assert list(first) == ["s0", "s1"] and list(second) == ["s0", "s1", "s3", "s2"]
    assert second.changes[["unique_id", "time", "change"]].to_numpy().tolist() == [
        ["s1", MONTHS[60], "added"]
    ]
    assert second["s2"].objective == pytest.approx(alone(data[132:193], "s2").objective)
    pd.testing.assert_frame_equal(reopened(second, tmp_path).changes, second.changes)

    third = reopened(second, tmp_path).update(table(data[(data.ds == MONTHS[61]) & (data.unique_id == "s0")]))
    assert third.changes.empty and len(third["s1"].data) == 61 and len(third["s0"].data) == 62
    cleaned = third.cleaned
    assert type(cleaned) is type(table(data)) and len(cleaned) == 62 + 61 + 61 + 12
    spike = in_pandas(cleaned).query("unique_id == 's1'").y.iloc[-1]
    assert spike == pytest.approx(WHOLE.y[66 + 60], abs=4)


def test_new_times_that_are_still_text_join_the_historys_dates(table):
    given, later = table(HISTORY), LATER.astype({"ds": str})
    cleaned = unmask.detect_many(given, exog=["price"], **OPTIONS).update(later).cleaned
    assert list(cleaned["ds"]) == [*given["ds"], *table(LATER)["ds"]]


def test_a_polars_table_keeps_its_types_through_a_save(tmp_path):
    given = LIBRARIES["polars"](HISTORY).with_columns(
        pl.col("unique_id").cast(pl.Enum(["s3", "s2", "s1", "s0"])),
        count=pl.when(pl.col("price") > 10).then(2**60 + 1),
        tags=pl.lit(["a", "b"]),
    )
    results = reopened(unmask.detect_many(given, values="y", exog="price", **OPTIONS), tmp_path)
    polars.testing.assert_frame_equal(results.cleaned.drop("y"), given.drop("y"))
    assert results.forecast(1, LATER).schema["unique_id"] == given.schema["unique_id"]


@pytest.mark.parametrize("column", ["y", "price", "ds"])
@pytest.mark.parametrize("read", [pd.read_csv, lambda text: pl.read_csv(text, infer_schema_length=None)])
def test_one_word_in_a_csv_file_fails_only_its_own_series(read, column, tmp_path):
    spoilt = HISTORY.astype({"ds": str}).astype(object)
    spoilt.loc[70, column] = "closed"
    given = read(io.StringIO(spoilt.to_csv(index=False)))
    with pytest.warns(UnmaskWarning, match="1 of 4 series failed"):
        results = reopened(unmask.detect_many(given, exog=["price"], **OPTIONS), tmp_path)
    assert list(results) == ["s0", "s2", "s3"]
    reason = results.failures["reason"].item()
    assert "'closed'" in reason and repr(column) in reason and (column == "ds" or "2015-05" in reason)
    with pytest.warns(UnmaskWarning, match="left as they came: 's1'"):
        before, after = in_pandas(given), in_pandas(results.cleaned)
    assert before.dtypes.equals(after.dtypes)
    assert np.flatnonzero((before != after).any(axis=1)).tolist() == [10, 132]
    assert float(after.y[10]) == pytest.approx(alone(HISTORY, "s0").cleaned.iloc[10])


def test_a_series_whose_update_failed_is_searched_afresh_once_it_is_corrected():
    results, month = unmask.detect_many(HISTORY, exog=["price"], **OPTIONS), LATER[LATER.ds == MONTHS[60]]
    with pytest.warns(UnmaskWarning, match="1 of 4 series failed.*'closed'"):
        spoilt = results.update(month.assign(y=["closed", *month.y[1:]]))
    mended = spoilt.update(month[:1])
    assert mended.failures.empty and len(mended["s0"].data) == 61
    assert mended.cleaned.y.dtype == float and len(mended.cleaned) == 4 * 61


def test_a_regressor_that_is_constant_in_a_series_is_left_out_of_it(tmp_path):
    data = WHOLE.assign(promotion=(WHOLE.index == 20) * 1.0)
    results = unmask.detect_many(data[data.ds <= END], exog=["price", "promotion"], **OPTIONS)
    told = results.warnings[results.warnings.warning.str.contains("'promotion' was constant")]
    assert told.unique_id.tolist() == ["s1", "s2", "s3"]
    assert results["s2"].objective == pytest.approx(alone(HISTORY, "s2").objective)
    assert len(results.forecast(6, data)) == 24
    assert reopened(results, tmp_path).update(data[data.ds > END]).failures.empty


def test_readings_that_share_a_step_take_its_cleaned_value():
    rng = np.random.default_rng(0)
    times = pd.Timestamp("2024") + pd.to_timedelta(np.arange(200) * 30 + rng.integers(5, 25, 200), "min")
    given = pd.DataFrame({"tank": "a", "at": times, "level": rng.normal(size=200)})
    given.loc[101, "level"] += 40
    results = unmask.detect_many(given, key="tank", time="at", step="1h", **OPTIONS)
    cleaned = results.cleaned
    assert np.flatnonzero(cleaned.level != given.level).tolist() == [100, 101]
    np.testing.assert_allclose(cleaned.resample("1h", on="at")["level"].mean(), results["a"].cleaned["level"])


def test_regressors_may_be_a_long_table_of_their_own():
    sales, prices = WHOLE.drop(columns="price"), WHOLE.drop(columns="y")
    results = unmask.detect_many(sales[(sales.ds <= END) & (sales.unique_id < "s3")], exog=prices, **OPTIONS)
    assert results["s2"].objective == pytest.approx(alone(HISTORY, "s2").objective)
    assert len(results.forecast(6)) == 18
    with pytest.warns(UnmaskWarning, match="'s3'.*exog must hold all its regressors"):
        assert len(results.update(sales[(sales.ds > END) | (sales.unique_id == "s3")])) == 3


def test_a_mapping_goes_through_a_monthly_run(tmp_path):
    sales = WHOLE.assign(y=WHOLE.y + 5 * WHOLE.price).pivot(index="ds", columns="unique_id", values="y")
    given = {"dated": sales.s0[:60], ("a", 1): sales.s2.to_numpy()[:60], "young": sales.s1[:11], "odd": "?"}
    given["polars"] = pl.from_pandas(sales[["s0"]][:60].reset_index())
    with pytest.warns(UnmaskWarning, match="2 of 5 series failed"):
        results = reopened(unmask.detect_many(given, **OPTIONS), tmp_path)
    with pytest.warns(UnmaskWarning, match="'young', 'odd'"):
        cleaned, forecasts = results.cleaned, results.forecast(2)
    assert list(cleaned) == list(given) and cleaned["young"].equals(given["young"]) and cleaned["odd"] == "?"
    assert cleaned["dated"].equals(unmask.detect(given["dated"], **OPTIONS).cleaned)
    assert forecasts["dated"].index.equals(MONTHS[60:62]) and isinstance(forecasts["polars"], pl.DataFrame)
    updated = results.update({"young": sales.s1[11:], ("a", 1): 90.0})
    assert updated["young"].data.equals(sales.s1) and updated.failures["series"].tolist() == ["odd"]
    assert updated.changes[["series", "time"]].to_numpy().tolist() == [[("a", 1), 60]]


@pytest.mark.parametrize("lazy", [False, True])
def test_a_dataset_goes_through_a_monthly_run(lazy, tmp_path):
    cube = WHOLE.set_index(["unique_id", "ds"]).to_xarray().isel(unique_id=[2, 0, 1]).assign_attrs(by=None)
    cube = cube.chunk(unique_id=2) if lazy else cube
    history = cube.isel(ds=slice(60))
    results = reopened(unmask.detect_many(history, exog=["price"], **OPTIONS), tmp_path)
    xr.testing.assert_identical(results.cleaned.drop_vars("y"), history.drop_vars("y"))
    np.testing.assert_allclose(results.cleaned.y.sel(unique_id="s0"), alone(HISTORY, "s0").cleaned)
    forecasts = results.forecast(6, cube["price"].sortby("unique_id"))["forecast"]
    assert forecasts.dims == cube.y.dims and forecasts.unique_id.equals(cube.unique_id)
    assert abs(forecasts - cube.y).max() < 4
    updated = results.update(cube.isel(ds=60, unique_id=[1, 2]))
    assert updated.failures.empty and updated.cleaned.unique_id.equals(cube.unique_id)
    assert updated.cleaned.y.count("ds").values.tolist() == [60, 61, 61]


def test_an_array_is_cleaned_in_its_own_shape(tmp_path):
    values = np.random.default_rng(0).normal(size=(2, 60, 3, 2))
    values[1, 20, 2] += 15
    cube = xr.DataArray(values, dims=["line", "time", "site", "variable"], coords={"site": list("abc")})
    results = unmask.detect_many(cube, model=unmask.VAR(1), alpha=0.001, keep="tables")
    assert np.argwhere((results.cleaned != cube).values).tolist() == [[1, 20, 2, 0], [1, 20, 2, 1]]
    updated = reopened(results, tmp_path).update(cube.isel(time=[0]))
    assert updated.cleaned.shape == (2, 61, 3, 2)
    assert (updated.cleaned.isel(time=slice(60)) != cube).equals(results.cleaned != cube)
    assert dict(updated.forecast(2).sizes) == {"line": 2, "site": 3, "time": 2}


def test_a_saved_collection_holds_whole_results_and_the_options(tmp_path):
    known = [unmask.Outlier("2016-02", "LS")]
    options = {"holidays": "FR", "known": known, "exclude": [MONTHS[3]], "types": ["AO", "LS"]}
    results = unmask.detect_many(HISTORY[:120], exog=["price"], **options)
    loaded = reopened(results, tmp_path)
    for name in ("outliers", "failures", "warnings", "cleaned"):
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(results, name))
    assert repr(loaded) == repr(results) and str(loaded["s0"]) == str(results["s0"])
    added, expected = (each.update(HISTORY[120:180])["s2"] for each in (loaded, results))
    pd.testing.assert_frame_equal(added.outliers, expected.outliers)
    assert added.settings["holidays"] == "FR"


def test_files_that_are_damaged_foreign_or_newer_are_refused(tmp_path):
    path = tmp_path / "results.zip"
    unmask.detect_many({"a": [0.3, 7.0]}, model=unmask.Process()).save(path)
    content = path.read_bytes()
    contents = json.loads(zipfile.ZipFile(io.BytesIO(content)).read("collection.json"))
    for spoilt in (content[:-40], content[:-400] + bytes(50) + content[-350:]):
        path.write_bytes(spoilt)
        with pytest.raises(InputError, match="damaged"):
            unmask.load(path)
    for name, cause in {"collection.json": "newer unmask", "sales.csv": "unmask.read"}.items():
        with zipfile.ZipFile(path, "w") as file:
            file.writestr(name, json.dumps(contents | {"format_version": 99}))
        with pytest.raises(InputError, match=cause):
            unmask.load(path)


def test_results_pickle_whatever_made_them():
    with ThreadPoolExecutor(1) as pool:
        results = unmask.detect_many(HISTORY, pool, exog=["price"], **OPTIONS)
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(results)).cleaned, results.cleaned)


def test_later_edits_to_the_table_do_not_reach_the_results():
    given = HISTORY.copy()
    results = unmask.detect_many(given, exog=["price"], **OPTIONS)
    expected = results.cleaned
    given.loc[:, "price"] = 0.0
    pd.testing.assert_frame_equal(results.cleaned, expected)


@pytest.mark.parametrize(
    ("data", "arguments", "cause"),
    [
        (HISTORY, {"exog": ["cost"]}, "no column 'cost'"),
        (HISTORY, {"exog": ["price"], "values": ["y", "price"]}, "'price' is given two roles"),
        (HISTORY.rename(columns={"y": "x"}).assign(x=END), {"key": "unique_id"}, "all hold times"),
        (HISTORY.drop(columns="y"), {"key": "unique_id", "exog": "price"}, "holds numbers"),
        (HISTORY.assign(ds="May"), {"exog": "price"}, "Convert it to dates"),
        ({"a": HISTORY}, {"exog": ["price"]}, "pandas.concat"),
        (xr.DataArray(np.zeros((2, 30))), {"exog": ["price"]}, "no variable 'price'"),
    ],
)
def test_refusals(data, arguments, cause):
    with pytest.raises(InputError, match=cause):
        unmask.detect_many(data, **arguments)


def test_new_data_must_be_laid_out_like_the_history():
    results = unmask.detect_many(HISTORY[:60], exog=["price"], **OPTIONS)
    for cause, arguments in {
        "must be a long table": [{"s0": 1.0}],
        "no column 'price'": [LATER.drop(columns="price")],
        "Leave exog out": [LATER, LATER],
    }.items():
        with pytest.raises(InputError, match=cause):
            results.update(*arguments)
