import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest

from unmask import limits
from unmask.data.files import parting, read
from unmask.data.series import as_series
from unmask.errors import InputError, UnmaskWarning
from unmask.reports.tables import to_csv

pytestmark = pytest.mark.filterwarnings("error")

NAN = np.nan
CLEAN = "month,Umsatz €,n\n2020-01,1234.5,7\n2020-02,-0.25,\n2020-03,18,9\n"
EXPECTED = pd.DataFrame(
    {"Umsatz €": [1234.5, -0.25, 18], "n": [7, NAN, 9]},
    pd.period_range("2020-01", periods=3, freq="M", name="month"),
)
HEADER, *ROWS = CLEAN.splitlines()


def text(content, **options):
    return read(content.encode(), **options)


def lines(*rows):
    return "\n".join(rows).encode()


def zipped(content, **others):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, member in (others | {"sales": content}).items():
            archive.writestr(f"{name}.csv", member)
    return file.getvalue()


SAME = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
    },
    "windows": CLEAN.replace("\n", "\r\n").encode(),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "double spaced": CLEAN.replace("\n", "\r\r\n").encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "padded": CLEAN.replace(",", " , ").encode(),
    "trailing delimiters": CLEAN.replace("\n", ",,\n").encode(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234").encode(),
    "declared delimiter": ("sep=;\n" + CLEAN.replace(",", ";")).encode(),
    "thousands": CLEAN.replace("1234.5", '"1,234.50"').encode(),
    "titles": lines("Sales, monthly", "Updated,2024-05-01", "2024", "", HEADER, *ROWS),
    "title touching the header": lines("Sales, by month, in euros", HEADER, *ROWS),
    "units": lines(HEADER, ",(EUR),(count)", *ROWS),
    "footnotes": lines(HEADER, *ROWS, "", "Source: office, 2024 edition", "1) provisional", '"two\nlines"'),
    "empty rows and comments": lines(HEADER, "", ROWS[0], ",,", "# recount", *ROWS[1:]),
    "joined files": lines(HEADER, ROWS[0], HEADER, *ROWS[1:]),
    "newest first": lines(HEADER, *ROWS[::-1]),
    "row numbers": EXPECTED.reset_index().to_csv().encode(),
    "markdown": lines(*(f"| {row.replace(',', ' | ')} |" for row in (HEADER, "---,---,---", *ROWS))),
    "aligned": lines('month    "Umsatz €"  n', "2020-01  1234.5  7", "2020-02  -0.25  NA", " 2020-03  18\t9"),
    "time across": EXPECTED.T.rename_axis("month").to_csv().encode(),
    "time across, names last": EXPECTED.T.assign(month=list(EXPECTED)).to_csv(index=False).encode(),
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped(CLEAN),
    **{mark: CLEAN.replace("25,", f"25,{mark}").encode() for mark in ("NA", "n/a", "#N/A", "..", ":", "-")},
}


@pytest.mark.parametrize("name", SAME)
def test_a_file_as_people_save_it_reads_like_a_clean_one(name):
    pd.testing.assert_frame_equal(read(SAME[name]), EXPECTED)


def test_paths_and_file_objects(tmp_path):
    path = tmp_path / "sales.xlsx"
    path.write_bytes(CLEAN.encode())
    for source in (path, str(path), io.BytesIO(CLEAN.encode()), memoryview(CLEAN.encode())):
        pd.testing.assert_frame_equal(read(source), EXPECTED)
    with pytest.raises(InputError, match=r"absent\.csv: The file cannot be opened"):
        read(tmp_path / "absent.csv")
    with pytest.raises(InputError, match=r"upload\.csv: The file is empty"):
        read(b"", name="upload.csv")


def test_the_data_are_taken_from_an_archive_with_its_metadata():
    with pytest.warns(UnmaskWarning, match="'sales.csv' is read"):
        pd.testing.assert_frame_equal(read(zipped(CLEAN, Metadata_Country="a,b\nc,d")), EXPECTED)


def test_a_code_page_is_assumed_aloud_or_given():
    with pytest.warns(UnmaskWarning, match="set encoding"):
        pd.testing.assert_frame_equal(read(CLEAN.encode("cp1252")), EXPECTED)
    assert list(read("t,цена\n1,2\n".encode("cp1251"), encoding="cp1251")) == ["цена"]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        ("1 234,5|-2,25", [1234.5, -2.25]),
        ("1\u202f234|1'000'000", [1234, 1e6]),
        ("12,34,567.5|1", [1234567.5, 1]),
        ("$1,200.50|($3.00)|-$4", [1200.5, -3, -4]),
        ("5,5 %|−1,25 %", [5.5, -1.25]),
        ("1.5D+02|2e-3|7-", [150, 0.002, -7]),
        ("1,120|963|1,160", [1120, 963, 1160]),
        ("1.120|963|1.160", [1120, 963, 1160]),
        ("0,125|1,250", [0.125, 1.25]),
        ("TRUE|false", [1, 0]),
        ("0.1234567890123456789|1e-320", [0.1234567890123456789, 1e-320]),
    ],
)
def test_spellings_of_numbers(cells, values):
    rows = [f"{time};{cell}" for time, cell in enumerate(cells.split("|"))]
    assert read(lines("t;x", *rows))["x"].tolist() == values


def test_one_column_settles_the_decimal_mark_of_another():
    assert text("t;x;y\n1;1,234;0,5\n2;2,345;1\n")["x"].tolist() == [1.234, 2.345]
    assert text("t;x;y\n1;1,234;0.5\n2;2,345;1\n")["x"].tolist() == [1234, 2345]


MONTHLY = pd.date_range("2019-11-01", periods=15, freq="MS")
DAILY = pd.date_range("2020-02-25", periods=15)
HOURLY = pd.date_range("2020-01-13 20:00", periods=30, freq="h")
QUARTERLY = pd.period_range("2019Q3", periods=9, freq="Q")


@pytest.mark.parametrize(
    ("times", "header", "spelling"),
    [
        *[
            (MONTHLY.to_period(), "date", form)
            for form in ("%Y-%m", "%YM%m", "%b %Y", "%B %Y", "%Y %b", "%m/%Y", "%Y%m", "%Y.%m", "%m.%Y")
        ],
        *[(MONTHLY.to_period(), "Year;Month", form) for form in ("%Y;%m", "%Y;%b")],
        (MONTHLY.to_period(), "month;year", "%B;%Y"),
        (MONTHLY.to_period(), "Year;Period", "%Y;M%m"),
        *[(MONTHLY, "date", form) for form in ("%d/%m/%Y", "%m/%d/%Y")],
        *[(QUARTERLY, "date", form) for form in ("%YQ%q", "%Y-Q%q", "Q%q %Y", "%qQ%Y")],
        *[(QUARTERLY, "year;quarter", form) for form in ("%Y;%q", "%Y;Q%q")],
        *[
            (DAILY, "date", form)
            for form in ("%Y/%m/%d", "%d.%m.%Y", "%m/%d/%Y", "%Y%m%d", "%d-%b-%Y", "%A, %B %d, %Y")
        ],
        (DAILY, "year;month;day", "%Y;%m;%d"),
        (DAILY, "year;day", "%Y;%j"),
        *[(HOURLY, "date", form) for form in ("%Y-%m-%dT%H:%M:%S.000", "%m/%d/%Y %I:%M %p", "%Y%m%dT%H%M")],
        (HOURLY, "date;time", "%d/%m/%Y;%H:%M"),
        *[(HOURLY, "date;hour", form) for form in ("%Y-%m-%d;%H", "%Y%m%d;%H", "%Y-%m-%d;%H00")],
        *[(HOURLY, "date;time", form) for form in ("%Y%m%d;%H:%M", "%Y%m%d;%H%M", "%d.%m.%Y;%H%M%S")],
        *[(HOURLY, "date;time", form) for form in ("%Y-%m-%d;%H:00-%H:59", "%Y-%m-%d;%H:00 - %H:59")],
        (HOURLY, "date", "%Y-%m-%d %H:00-%H:59"),
        (HOURLY, "year;month;day;time", "%Y;%m;%d;%H:%M"),
        (HOURLY, "year;doy;hhmm", "%Y;%j;%H%M"),
        (pd.date_range("2020-12-14", periods=6, freq="7D"), "week", "%G-W%V"),
        (pd.date_range("2020-12-14", periods=6, freq="7D"), "year;week", "%G;%V"),
        (pd.date_range("2021-10-31", periods=6, freq="h", tz="Europe/Berlin"), "time", "%Y-%m-%d %H:%M%z"),
    ],
)
def test_spellings_of_time(times, header, spelling):
    rows = [f"{time};{at * at}" for at, time in enumerate(times.strftime(spelling))]
    for ordered in (rows, rows[::-1]):
        frame = read(lines(f"{header};x", *ordered))
        assert frame.index.tolist() == times.tolist()
        assert frame.to_dict("list") == {"x": [at * at for at in range(len(times))]}


@pytest.mark.parametrize(
    ("content", "columns", "first_time"),
    [
        ("2020-01,5\n2020-02,7\n", {"column_2": [5, 7]}, "2020-01"),
        ("A title\n1871,1120\n1872,1160\n1873,963\n", {"column_2": [1120, 1160, 963]}, "1871"),
        ("1.5\n2.5\n", {"column_1": [1.5, 2.5]}, "0"),
        ("Wert\n1,5\n2,25\n7,5\n", {"Wert": [1.5, 2.25, 7.5]}, "0"),
        ("x\nNA\n2\n3\n", {"x": [NAN, 2, 3]}, "0"),
        ("a,b\n5,1\n3,2.5\n9,2\n", {"a": [5, 3, 9], "b": [1, 2.5, 2]}, "0"),
        ("a,b\n,1.5\n3,2.5\n9,2\n", {"a": [NAN, 3, 9], "b": [1.5, 2.5, 2]}, "0"),
        (",0\n0,1.5\n1,2.5\n2,0.5\n", {"0": [1.5, 2.5, 0.5]}, "0"),
        ("# t x\n1 5.5\n2 6.5\n", {"x": [5.5, 6.5]}, "1"),
        ("t,x\n1,\n2,4\n3,\n", {"x": [NAN, 4, NAN]}, "1"),
        ("date,101,102\n2020-01,1,2\n2020-02,3,5\n", {"101": [1, 3], "102": [2, 5]}, "2020-01"),
        ("lat,lon,z\n52.5,13.4,38\n\ndate,x\n2020-01,1\n2020-02,3\n", {"x": [1, 3]}, "2020-01"),
        ("date,x\nUTC,mm\n2020-01,1\n2020-02,3\n", {"x": [1, 3]}, "2020-01"),
        ("d,x\n2020.09,1\n2020.1,2\n2020.11,4\n", {"x": [1, 2, 4]}, "2020-09"),
        ("d,x\n2008/09,1\n2009/10,2\n", {"x": [1, 2]}, "2008"),
        ("t,x\n-,-\n1,5\n2,6\n", {"x": [5, 6]}, "1"),
        ("day,x\n1,5\n2,6\n5,7\n", {"x": [5, 6, 7]}, "1"),
        ("1.5,2.5,3.25\n", {"column_1": [1.5, 2.5, 3.25]}, "0"),
        ("Monat;x\nMärz 2020;1\nApril 2020;2\n", {"x": [1, 2]}, "2020-03"),
        ("year,month,x\n2019,12,1\n2020,1,2\n,2,4\n", {"x": [1, 2, 4]}, "2019-12"),
        ("Year,Q1,Q2,Q3,Q4\n2019,,1,2,3\n2020,4,,6,\n", {"value": [1, 2, 3, 4, NAN, 6]}, "2019Q2"),
        (
            "Name,Code,1960,1961,1962\nPeru,PE,1,2,\nChad,TD,4,5,6\n",
            {"Peru": [1, 2, NAN], "Chad": [4, 5, 6]},
            "1960",
        ),
        (
            "site,year,x\nB,2001,1\nB,2002,2\nA,2002,3\nA,2003,4\n",
            {"B": [1, 2, NAN], "A": [NAN, 3, 4]},
            "2001",
        ),
        (
            "t,k,x,y\n1,a,1,2\n1,b,3,4\n2,a,5,6\n2,b,7,8\n",
            {"x a": [1, 5], "x b": [3, 7], "y a": [2, 6], "y b": [4, 8]},
            "1",
        ),
        (
            "1960,1961,1962,Name,Code\n1,2,,Peru,PE\n4,5,6,Chad,TD\n",
            {"Peru": [1, 2, NAN], "Chad": [4, 5, 6]},
            "1960",
        ),
        ("t,k,x\n1,NA,1\n1,ZA,3\n2,NA,5\n2,ZA,7\n", {"NA": [1, 5], "ZA": [3, 7]}, "1"),
    ],
)
def test_layouts(content, columns, first_time):
    frame = text(content)
    pd.testing.assert_frame_equal(frame.reset_index(drop=True), pd.DataFrame(columns, dtype=float))
    assert str(frame.index[0]) == first_time


@pytest.mark.parametrize("name", ["=1+1", "+a", "-b", "@c", "'plain"])
def test_a_name_guarded_against_spreadsheets_is_read_back_as_it_was(name):
    assert list(text(to_csv(pd.DataFrame({"t": [1, 2], name: [5, 6]})))) == [name]


def test_choosing_columns():
    content = "a,b,c\n1,10,5\n2,30,6\n3,50,7\n"
    assert list(text(content, time=False)) == ["a", "b", "c"]
    assert text(content, time="b", columns=["c", "a"]).loc[30].tolist() == [6, 2]
    assert text("t,k,x\n1,a,1\n1,b,3\n2,a,5\n2,b,7\n", columns="b").to_dict("list") == {"b": [3, 7]}


@pytest.mark.parametrize(
    ("content", "message", "values"),
    [
        ("t,x\n1,5\n2,6\nTotal,11\n", "line 4 .*Total", [5, 6]),
        ("t,x,remark\n1,5,ok\n2,6,\n", "left out: 'remark'", [5, 6]),
        ("t,x\n1,5\n2,-999\n", "missing='-999'", [5, -999]),
        ("x\n5\n6\n\n7\n", "empty rows", [5, 6, NAN, 7]),
        ("t,x\n1,5\n3,7\n2,6\n4,8\n", "out of order, first in line 4", [5, 6, 7, 8]),
        ("t,x\nDec-99,5\nJan-00,6\n", "taken to be 1999", [5, 6]),
        ('t,x\n1,"1,234"\n2,"2,345"\n', "thousands", [1234, 2345]),
        ("t,x\n1,5\n2\n3,6\n4,7\n", "too few cells in line 3", [5, NAN, 6, 7]),
        ("timestamp,x\n1600000000,5\n1600003600,6\n", "Unix time", [5, 6]),
        ("t\tx\n1\t1.234\n2\t2.345\n", "marking decimals", [1.234, 2.345]),
        ("t,x\nspring,5\nsummer,6\n", "keep these labels", [5, 6]),
    ],
)
def test_what_is_assumed_or_left_out_is_said(content, message, values):
    with pytest.warns(UnmaskWarning, match=message):
        np.testing.assert_array_equal(text(content)["x"], values)


@pytest.mark.parametrize(
    "option",
    [
        {"time": "absent"},
        {"columns": ["absent"]},
        {"columns": []},
        {"key": 1j},
        {"sheet": 1},
        {"header": 0},
        {"header": 99},
        {"delimiter": ";;"},
        {"decimal": ";"},
        {"dayfirst": "yes"},
        {"encoding": "rot13"},
        {"encoding": "ascii"},
    ],
)
def test_bad_options_are_named(option):
    with pytest.raises(InputError, match=next(iter(option))):
        text(CLEAN, **option)


@pytest.mark.parametrize("pack", [bytes, io.BytesIO, gzip.compress, zipped])
def test_the_size_limit_holds_after_unpacking(pack, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 1000)
    with pytest.raises(InputError, match="the limit is 1,000"):
        read(pack(b"1\n" * 1000))


def test_the_limit_on_rows(monkeypatch):
    monkeypatch.setattr(limits, "MAX_LENGTH", 10)
    with pytest.raises(InputError, match="limits are 10 rows"):
        read(b"1\n" * 2000)


@pytest.mark.reference
def test_real_series_read_as_pandas_reads_them(reference_folder):
    paths = sorted((reference_folder / "data").glob("*.csv"))
    assert paths
    for path in paths:
        plain = pd.read_csv(path)
        series = as_series(read(path))
        np.testing.assert_allclose(series.values, plain.iloc[:, 2 if "period" in plain else 1 :], rtol=1e-15)
        assert series.period == (13 if "period" in plain else 12 if "date" in plain else None)


@pytest.mark.parametrize("remark", ["plain", '"a, b"', '"two\nlines"', '5" pipe'])
def test_a_long_file_is_read_across_its_blocks_as_pandas_reads_it(remark, monkeypatch):
    monkeypatch.setattr(parting, "BLOCK_CHARACTERS", 90)
    times = pd.date_range("2020-01-01", periods=300, freq="h")
    rows = [f"{time},{at / 8},{remark if at % 70 == 9 else 'ok'}" for at, time in enumerate(times)]
    content = lines("time,x,remark", *rows)
    expected = pd.read_csv(io.BytesIO(content), index_col=0, parse_dates=True)[["x"]]
    pd.testing.assert_frame_equal(read(content, columns="x"), expected, check_index_type=False)
    line = content[: content.index(b",35.0,")].count(b"\n") + 1
    with pytest.raises(InputError, match=f"'oops' in line {line},"):
        read(content.replace(b",35.0,", b",oops,"))


@pytest.mark.parametrize("time", ["2020-01-0{}", "200{}"])
def test_series_named_like_years_stay_series_beside_a_time(time):
    rows = [f"north,{time.format(day)},{day % 3},{day % 2},{day**2}" for day in range(1, 7)]
    with pytest.warns(UnmaskWarning, match="left out: 'site'"):
        assert list(read(lines("site,date,S2001,S2002,S2003", *rows))) == ["S2001", "S2002", "S2003"]


def test_a_space_may_part_a_year_from_its_month():
    frame = read(lines("name,2016 11,2016 12,2017 01", "north,1.5,2.5,0.5"))
    assert list(map(str, frame.index)) == ["2016-11", "2016-12", "2017-01"] and list(frame) == ["north"]


def test_a_space_that_does_not_break_parts_cells_but_not_thousands():
    frame = read(lines("year\xa0\xa0sales\xa0costs", "2001\xa0 1\xa0200.5 7.5", "2002 980.25\xa08.5"))
    assert frame.to_dict("list") == {"sales": [1200.5, 980.25], "costs": [7.5, 8.5]}


def test_times_that_may_be_excels_days_are_not_taken_for_numbers_in_silence():
    with pytest.warns(UnmaskWarning, match="If they are Excel's days"):
        assert read(lines("Time,x", "44256,1.5", "44257,2.5", "44258,0.5")).index[0] == 44256
