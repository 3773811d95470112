import datetime
import io
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr

from unmask import limits
from unmask.data.files import read
from unmask.errors import InputError, UnmaskWarning

pytestmark = pytest.mark.filterwarnings("error::unmask.errors.UnmaskWarning")

FRAME = pd.DataFrame(
    {"a": [1.234, np.nan, 2.345, 987.0], "b": [1 / 3, 2e-30, -4.0, 5.0]},
    pd.date_range("2020-01-01", periods=4, freq="MS", name="time"),
)


def assert_read(content, expected=FRAME, **options):
    frame = read(content, **options)
    assert (list(frame), frame.index.tolist()) == (list(expected), expected.index.tolist())
    np.testing.assert_array_equal(frame, expected)


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def sheet_rows(frame):
    return [["time", *frame], *frame.astype(object).where(frame.notna(), "#N/A").itertuples()]


def test_excel_with_notes_titles_and_an_offset_table():
    rows = [["Monthly sales"], [], *([None, *row] for row in sheet_rows(FRAME)), [], ["Source: us"]]
    assert_read(workbook(notes=[["Edition", 2024]], data=rows))


def test_several_sheets_need_a_choice():
    content = workbook(north=sheet_rows(FRAME), south=sheet_rows(2 * FRAME))
    with pytest.raises(InputError, match=r"Set sheet to one of \['north', 'south'\]"):
        read(content)
    assert_read(content, 2 * FRAME, sheet="south")
    assert_read(content, sheet=2)


@pytest.mark.parametrize(
    "other",
    [
        [["Axis", "Member"], ["Area", "North"], *(["Time", year] for year in range(2020, 2024))],
        [["Series", "Start", "Values"], *([name, FRAME.index[0], 4] for name in "abc")],
    ],
)
def test_a_list_of_codes_or_contents_is_not_the_sheet_of_series(other):
    with pytest.warns(UnmaskWarning, match="only 'data' holds series"):
        assert_read(workbook(first=other, data=sheet_rows(FRAME)))


def test_a_larger_sheet_that_needs_an_option_is_not_passed_over():
    unclear = [["day", "x", "y", "z"], *([f"01/0{month}/2020", month % 2, 3, 5] for month in range(1, 7))]
    with pytest.raises(InputError, match=r"one of \['full', 'summary'\]"):
        read(workbook(full=unclear, summary=sheet_rows(FRAME)))


@pytest.mark.parametrize("style", ["[h]:mm", "h:mm"])
@pytest.mark.parametrize("layout", ["beside dates", "alone", "across"])
def test_clock_times_to_midnight_and_beyond_read_as_in_text(style, layout):
    hours, day = [6, 12, 18, 24], datetime.date(2020, 1, 13)
    rows = {
        "beside dates": [["date", "time", "x"], *([day, hour / 24, hour % 7] for hour in hours)],
        "alone": [["time", "x"], *([hour / 24, hour % 7] for hour in [*hours, 30])],
        "across": [
            ["date", *(hour / 24 for hour in hours)],
            [day, 6, 5, 4, 3],
            [day.replace(day=14), 1, 5, 2, 7],
        ],
    }[layout]
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
        for cell in book.active[book.active.max_row]:
            cell.number_format = style if isinstance(cell.value, float) else cell.number_format
    book.save(file)
    frame = read(file.getvalue())
    start = pd.Timedelta(0) if layout == "alone" else pd.Timestamp(day)
    assert frame.index.tolist() == [start + pd.Timedelta(hours=6 * (at + 1)) for at in range(len(frame))]
    assert frame.iloc[:4, 0].tolist() == [6, 5, 4, 3]


def test_real_dates_of_1900_stay_dates():
    days = pd.date_range("1900-01-01", periods=3)
    rows = [[day, datetime.time(hour), hour + day.day] for day in days for hour in (0, 12)]
    assert read(workbook(data=[["date", "time", "x"], *rows])).index[0] == days[0]


def test_true_among_numbers_is_named_and_a_column_of_truths_is_read():
    with pytest.raises(InputError, match="'x' has 'TRUE' in row 3"):
        read(workbook(data=[["t", "x"], [1, 5], [2, True], [3, 7]]))
    assert read(workbook(data=[["t", "x"], [1, False], [2, True]]))["x"].tolist() == [0, 1]


def test_stored_numbers_are_untouched_by_the_convention_of_typed_ones():
    assert read(workbook(data=[["t", "x"], [1, 1.234], [2, "2,5"]]))["x"].tolist() == [1.234, 2.5]


def test_a_formula_never_calculated_is_not_a_gap():
    with pytest.raises(InputError, match=r"'=B2\+1' in row 3"):
        read(workbook(data=[["t", "x"], [1, 5], [2, "=B2+1"], [3, 7]]))


def with_results(*results, recalculate=True):
    """A workbook whose formulas have these results. XlsxWriter stores 0, and asks Excel to recalculate."""
    rows = [["t", "x"], [1, 5], *([at, "=B2+1"] for at, _ in enumerate(results, 2))]
    stored, file = iter(results), io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook(data=rows))) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            xml = re.sub(
                r"</f><v ?(/>|></v>)", lambda _: f"</f><v>{next(stored)}</v>", old.read(name).decode()
            )
            new.writestr(name, xml if recalculate else xml.replace('fullCalcOnLoad="1"', ""))
    return file.getvalue()


def test_a_zero_that_stands_in_for_a_result_is_not_a_value():
    with pytest.raises(InputError, match=r"'=B2\+1' in row 3 was never calculated"):
        read(with_results(0, 0))
    with pytest.warns(UnmaskWarning, match="in row 4 gives 0"):
        read(with_results(6, 0))
    assert read(with_results(6, 6))["x"].tolist() == [5, 6, 6]
    assert read(with_results(0, 0, recalculate=False))["x"].tolist() == [5, 0, 0]


def test_a_formula_never_calculated_in_old_excel():
    import xlwt

    book, file = xlwt.Workbook(), io.BytesIO()
    for name, middle in (("plain", 6), ("formula", xlwt.Formula("B2+1"))):
        sheet = book.add_sheet(name)
        for at, row in enumerate([["t", "x"], [1, 5], [2, middle], [3, 7]]):
            for column, value in enumerate(row):
                sheet.write(at, column, value)
    book.save(file)
    assert read(file.getvalue(), sheet="plain")["x"].tolist() == [5, 6, 7]
    with pytest.raises(InputError, match="row 3 was never calculated"):
        read(file.getvalue(), sheet="formula")


def test_old_excel():
    import xlwt

    book, file = xlwt.Workbook(), io.BytesIO()
    sheet, date = book.add_sheet("data"), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for at, row in enumerate(sheet_rows(FRAME)):
        for column, value in enumerate(row):
            sheet.write(at, column, value, *([] if column else [date]))
    book.save(file)
    assert_read(file.getvalue())


def test_open_document(tmp_path):
    FRAME.to_excel(tmp_path / "data.ods")
    assert_read(tmp_path / "data.ods")


@pytest.mark.parametrize("place", ["Z1048576", "XFD900000"])
def test_a_stray_cell_far_below_the_table_is_not_loaded(place):
    book, file = openpyxl.load_workbook(io.BytesIO(workbook(data=sheet_rows(FRAME)))), io.BytesIO()
    book["data"][place] = " "
    book.save(file)
    with pytest.warns(UnmaskWarning, match=f"from row {place.lstrip('DFXZ')} on"):
        assert_read(file.getvalue())


def test_a_stray_cell_far_away_is_refused_before_the_sheet_is_loaded():
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD5000"] = 1
    book.save(file)
    with pytest.raises(InputError, match="5,000 rows of 16,384 columns"):
        read(file.getvalue())


@pytest.mark.parametrize("version", [114, 118])
def test_stata_with_its_months_and_labelled_groups(version):
    long, file = FRAME.reset_index().melt("time").astype({"variable": "category"}), io.BytesIO()
    long.to_stata(file, convert_dates={"time": "tm"}, write_index=False, version=version)
    assert_read(file.getvalue())
    with pytest.raises(InputError, match="damaged or cut short"):
        read(file.getvalue()[:300])


@pytest.mark.parametrize(
    "frame",
    [FRAME, FRAME.tz_localize("Asia/Tokyo"), FRAME.to_period(), FRAME.set_axis([1990, 1995, 2000, 2005])],
)
def test_parquet_keeps_its_index(frame):
    assert_read(frame.to_parquet(), frame)


def test_parquet_with_time_in_a_column_or_in_long_layout():
    assert_read(FRAME.reset_index().iloc[::-1].to_parquet())
    assert_read(FRAME.set_axis(FRAME.index.strftime("%d.%m.%Y 00:00")).to_parquet(), dayfirst=True)
    long = FRAME.reset_index().melt("time").astype({"variable": "category"})
    assert_read(long.to_parquet())
    assert_read(long.set_index(["variable", "time"]).to_parquet())


def netcdf(data, tmp_path, engine="h5netcdf"):
    data.to_netcdf(tmp_path / "data.nc", engine=engine)
    return tmp_path / "data.nc"


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_netcdf_variables_or_stations(engine, tmp_path):
    assert_read(netcdf(FRAME.to_xarray(), tmp_path, engine))
    stations = FRAME.to_xarray().to_dataarray("station", "rain").expand_dims(height=[2.0])
    assert_read(netcdf(stations, tmp_path, engine))


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
@pytest.mark.parametrize(
    ("kind", "fill", "scale"),
    [
        ("f4", 9.969209968386869e36, 1),
        ("f8", 9.969209968386869e36, 1),
        ("i4", -2147483647, 1),
        ("i2", -32767, 0.5),
    ],
)
def test_netcdf_values_never_written_are_gaps(kind, fill, scale, engine, tmp_path):
    values = ("time", np.array([4, fill, 6, 2], kind), {"scale_factor": scale} if scale != 1 else {})
    data = xr.Dataset({"x": values}, {"time": FRAME.index})
    data["x"].encoding["_FillValue"] = None
    np.testing.assert_array_equal(read(netcdf(data, tmp_path, engine))["x"] / scale, [4, np.nan, 6, 2])


def test_the_netcdf_format_that_is_not_read_is_named():
    with pytest.raises(InputError, match="CDF-5"):
        read(b"CDF\x05" + bytes(44))


def test_netcdf_grids_are_refused_unless_left_out(tmp_path):
    path = netcdf(FRAME.to_xarray().assign(field=(("time", "y", "x"), np.zeros((4, 2, 2)))), tmp_path)
    with pytest.raises(InputError, match=r"'field'.*Set columns"):
        read(path)
    assert_read(path, FRAME[["b"]], columns="b")


def test_netcdf_with_a_model_calendar_keeps_its_numbers(tmp_path):
    time = ("time", [0, 30, 60], {"units": "days since 2000-01-01", "calendar": "360_day"})
    with pytest.warns(UnmaskWarning, match="standard calendar"):
        frame = read(netcdf(xr.Dataset({"x": ("time", [1, 5, 2])}, {"time": time}), tmp_path))
    assert frame.index.tolist() == [0, 30, 60]


def test_declared_sizes_are_checked(tmp_path, monkeypatch):
    zeros = pd.DataFrame({"x": np.zeros(2000)})
    monkeypatch.setattr(limits, "MAX_LENGTH", 10)
    for source in (zeros.to_parquet(), netcdf(zeros.to_xarray(), tmp_path)):
        with pytest.raises(InputError, match="2,000 rows"):
            read(source)


def test_files_cut_short_are_refused(tmp_path):
    whole = (
        FRAME.to_parquet(),
        workbook(a=sheet_rows(FRAME)),
        netcdf(FRAME.to_xarray(), tmp_path).read_bytes(),
    )
    for content in whole:
        for share in (0.1, 0.5, 0.9):
            with pytest.raises(InputError, match="damaged or cut short"):
                read(content[: int(share * len(content))])
