"""polars and Arrow tables, and long tables, work wherever a plain DataFrame does."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import unmask
from unmask import InputError
from unmask.data.regressors import as_regressors
from unmask.data.series import LabelledSeries, as_series

WIDE = pd.DataFrame(
    np.random.default_rng(0).normal(size=(60, 2)),
    pd.date_range("2020", periods=60, freq="MS", name="ds"),
    ["a", "b"],
)
WIDE.iloc[30, 0] += 12
LONG = WIDE.reset_index().melt("ds", var_name="unique_id", value_name="y")[["unique_id", "ds", "y"]]
GAPPED = pl.from_pandas(WIDE.mask(WIDE > 10).reset_index())
TABLES = {
    "times": GAPPED,
    "dates": GAPPED.with_columns(pl.col("ds").dt.date()),
    "zoned": GAPPED.with_columns(pl.col("ds").dt.replace_time_zone("Asia/Tokyo")),
    "time last, newest first": GAPPED.select("a", "b", "ds").reverse(),
    "long": pl.from_pandas(LONG),
}
MODEL = {"model": unmask.VAR(1), "types": ["AO"]}


@pytest.mark.parametrize("name", TABLES)
@pytest.mark.parametrize("library", ["polars", "arrow"])
def test_a_table_comes_back_as_it_was_given_also_after_saving(name, library):
    table = TABLES[name] if library == "polars" else TABLES[name].to_arrow()
    series = as_series(table)
    assert (series.names, series.n, series.period) == (("a", "b"), 60, 12)
    for each in (series, LabelledSeries.from_dataset(series.to_dataset())):
        restored = each.restore(each.values)
        assert type(restored) is type(table)
        assert pl.DataFrame(restored).equals(TABLES[name])


@pytest.mark.parametrize("column", [pl.Series("x", [1.0, None, 3.0]), pa.chunked_array([[1.0, None], [3.0]])])
def test_a_lone_column(column):
    series = as_series(column)
    np.testing.assert_array_equal(series.values[:, 0], [1, np.nan, 3])
    assert series.restore(series.values).equals(column)


@pytest.mark.parametrize("name", ["day", None])
@pytest.mark.parametrize(
    "index", [WIDE.index, pd.Index(WIDE.index.date), WIDE.index.to_period(), pd.Index(range(1950, 2010))]
)
def test_an_arrow_table_made_from_pandas_keeps_the_times_of_its_index(index, name):
    series = as_series(pa.Table.from_pandas(WIDE.set_axis(index.rename(name))))
    for each in (series, LabelledSeries.from_dataset(series.to_dataset())):
        restored = each.restore(each.values).to_pandas()
        restored = restored.set_index(name) if name else restored
        np.testing.assert_array_equal(restored, WIDE)
        assert restored.index.tolist() == index.tolist()


@pytest.mark.parametrize("largest", [9, 2**100])
def test_integers_wider_than_arrow_holds(largest):
    table = pl.DataFrame({"ds": WIDE.index[:3], "x": pl.Series([4, None, largest], dtype=pl.Int128)})
    series = as_series(table)
    np.testing.assert_array_equal(series.values[:, 0], [4, np.nan, float(largest)])
    assert series.restore(series.values)["ds"].equals(table["ds"])


def test_regressors_and_new_rows_may_be_tables_too():
    history = as_series(GAPPED[:50])
    longer = history.extend(GAPPED[50:])
    assert longer.restore(longer.values).equals(GAPPED)
    assert len(as_regressors(GAPPED.select("ds", "b"), history).future) == 10


def test_a_long_table_keeps_its_rows_and_their_labels():
    rows = LONG.drop(index=[7, 119]).sample(frac=1, random_state=0)
    series = as_series(rows)
    assert np.isnan(series.values).sum() == 2
    pd.testing.assert_frame_equal(series.restore(series.values), rows)
    longer = as_series(LONG[LONG.ds < "2024"]).extend(LONG[LONG.ds >= "2024"])
    pd.testing.assert_frame_equal(longer.restore(longer.values), LONG)


def test_times_of_a_long_table_may_be_text_or_numbers():
    assert as_series(LONG.astype({"ds": str})).period == 12
    counted = pd.DataFrame({"ds": [1, 2, 4], "y": [5.0, 6, 7]})
    for table in (counted, counted.assign(unique_id="a")):
        np.testing.assert_array_equal(as_series(table).values[:, 0], [5, 6, np.nan, 7])


@pytest.mark.parametrize("table", [pl.from_pandas(WIDE.reset_index()), LONG, pa.table(LONG)])
def test_detect_finds_what_it_finds_in_pandas(table):
    result, expected = unmask.detect(table, **MODEL), unmask.detect(WIDE, **MODEL)
    assert 30 in result.outliers["position"].tolist()
    pd.testing.assert_frame_equal(result.outliers, expected.outliers)
    assert type(result.cleaned) is type(table)
    np.testing.assert_array_equal(as_series(result.cleaned).values, expected.cleaned)


@pytest.mark.parametrize("table", [LONG, pl.from_pandas(LONG), pa.table(LONG)])
def test_detect_many_needs_no_key_for_a_long_table(table):
    results = unmask.detect_many(table, progress=False, **MODEL)
    assert list(results) == ["a", "b"]
    assert WIDE.index[30] in results["a"].outliers["time"].tolist()
    assert type(results["a"].cleaned) is type(table)
    assert as_series(results["a"].cleaned).index.equals(WIDE.index)


class UnknownTable:
    columns = ("time", "x")

    def __array__(self, *_, **__):
        return np.ones((50, 2))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (GAPPED.lazy(), "Collect"),
        (UnknownTable(), "not UnknownTable"),
        (GAPPED.with_columns(remark=pl.lit("fine")), "'remark' of the data holds text"),
        (LONG.assign(price=1.0), r"\['price'\]"),
        (pd.concat([LONG, LONG[:1]]), "repeated for 'a'"),
        (LONG.assign(unique_id=None), "no unique_id"),
        (LONG.assign(ds=LONG.ds.dt.strftime("%d/%m/%Y")), "Convert it to dates"),
        (pd.DataFrame({"unique_id": range(300), "ds": 1, "y": 1.0}), "detect_many"),
    ],
)
def test_what_is_not_understood_is_refused(data, message):
    with pytest.raises(InputError, match=message):
        as_series(data)
