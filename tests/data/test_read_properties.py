"""Seeded properties of the reader. UNMASK_TRIALS sets how many files each one tries."""

import csv
import io
import os
import random
import re
import warnings

import numpy as np
import pandas as pd
import pytest

from unmask.data.files import parting, read
from unmask.errors import InputError, UnmaskWarning

pytestmark = [
    pytest.mark.filterwarnings("error"),
    pytest.mark.filterwarnings("ignore::unmask.errors.UnmaskWarning"),
]

TRIALS = int(os.environ.get("UNMASK_TRIALS", "100"))
SPELLINGS = {
    "MS": ["%Y-%m", "%b %Y", "%YM%m", "%d/%m/%Y", "%m/%d/%Y", "%Y%m"],
    "D": ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y", "%Y%m%d"],
    "h": ["%Y-%m-%d %H:%M", "%d/%m/%Y %H:%M:%S"],
}
SPLINTERS = [
    *",;\t|\"' \n\r.-:/%#()\0é９",
    *("", "NA", "1e999", "inf", "0", "13", "2020", "-1", "9" * 30, "Q5", "Jan", "24:61", "+99:00", "0000-00"),
    *("year", "month", "week", "day", "hour", "date"),
    *("Total", "12:00", "2020-01-01", "1,234", "TRUE", "\n\n"),
]


def saved_somehow(rng):
    """A random table, and its rows as a random program in a random country would write them."""
    freq, n, width = rng.choice(list(SPELLINGS)), rng.randint(4, 30), rng.randint(1, 3)
    times = pd.date_range(pd.Timestamp("1995") + pd.Timedelta(days=rng.randrange(9000)), periods=n, freq=freq)
    digits, scale = rng.randint(0, 4), 10 ** rng.randint(0, 6)
    values = [[round(rng.gauss(1, 1) * scale, digits) for _ in range(width)] for _ in range(n)]
    frame = pd.DataFrame(values, times, [f"series {letter}" for letter in "abc"[:width]])
    decimal, group = rng.choice([(".", ""), (".", ","), (",", ""), (",", "."), (",", " ")])
    marks = str.maketrans({".": decimal, ",": group})
    cells = frame.map(lambda value: f"{value:,.{digits}f}".translate(marks))
    if rng.random() < 0.5:
        row = rng.randrange(n)
        frame.iloc[row, 0], cells.iloc[row, 0] = np.nan, rng.choice(["", "NA", "-", ".."])
    spelling = rng.choice(SPELLINGS[freq])
    cells = cells.set_axis(times.strftime(spelling)).rename_axis("date")
    cells = cells.iloc[:: rng.choice([1, -1])]
    layout = rng.choice(["down", "down", "across", "long"])
    table = (cells.T.rename_axis("name") if layout == "across" else cells).reset_index()
    table = table.melt("date") if layout == "long" and width > 1 else table
    rows = [list(table), *table.to_numpy().tolist()]
    rows = rng.choice([[], [["Report 7"], []], [["Sales, all regions"]]]) + rows
    rows += rng.choice([[], [[], ["Source: survey of 2024"]]])
    settled = {"decimal": decimal, "dayfirst": spelling.startswith("%d")}
    return frame, rows, rng.choice(";\t" if decimal == "," else ",;\t|"), settled


def written(rows, delimiter):
    file = io.StringIO()
    csv.writer(file, delimiter=delimiter).writerows(rows)
    return file.getvalue()


@pytest.mark.slow
def test_a_table_is_read_rightly_or_the_option_that_settles_it_is_named():
    unaided = 0
    for seed in range(TRIALS):
        rng = random.Random(seed)
        expected, rows, delimiter, settled = saved_somehow(rng)
        content = written(rows, delimiter).encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
        try:
            with warnings.catch_warnings(action="error"):
                frame = read(content)
            unaided += 1
        except (InputError, UnmaskWarning) as doubt:
            assert re.search("[Ss]et (decimal|dayfirst)=", str(doubt)), seed
            frame = read(content, **settled)
        times = frame.index.to_timestamp() if isinstance(frame.index, pd.PeriodIndex) else frame.index
        assert (list(frame), times.tolist()) == (list(expected), expected.index.tolist()), seed
        np.testing.assert_array_equal(frame, expected, str(seed))
    assert unaided > 0.8 * TRIALS


def mangled(rng):
    if rng.random() < 0.5:
        _, rows, delimiter, _ = saved_somehow(rng)
        rows = rows[: rng.randint(1, 12)]
    else:
        names = rng.sample(["year", "month", "week", "day", "hour", "date", "x", "", "Q1"], rng.randint(1, 4))
        starts = [rng.choice([0, 1, 2020, 202001]) for _ in names]
        paces = [rng.choice([0, 0.5, 1]) for _ in names]
        rows = [
            [int(start + at * pace) for start, pace in zip(starts, paces, strict=True)] for at in range(6)
        ]
        rows, delimiter = [names, *rows], rng.choice(",; ")
    for _ in range(rng.randint(0, 4)):
        if row := rng.choice(rows):
            row[rng.randrange(len(row))] = rng.choice(SPLINTERS)
    content = written(rows, delimiter)
    for _ in range(rng.randint(0, 3)):
        at = rng.randrange(len(content) + 1)
        content = content[:at] + rng.choice(SPLINTERS) + content[at + rng.choice([0, 1, 5, 50]) :]
    return content.encode(rng.choice(["utf-8", "utf-8", "utf-16", "cp1252"]), "replace")


OPTIONS = {
    "time": [False, "date", ["year", "month"], ["date", "hour"], ["year", "week", "day"]],
    "columns": ["x", "series a", "date"],
    "key": ["variable", "x", "name"],
    "header": [False, 1, 2, 3],
    "delimiter": [",", "space", ";"],
    "decimal": [",", "."],
    "dayfirst": [True, False],
    "missing": [0, "(", "2020"],
}


@pytest.mark.slow
def test_any_text_gives_data_or_an_input_error():
    outcomes = set()
    for seed in range(3 * TRIALS):
        rng = random.Random(seed)
        options = {name: rng.choice(choices) for name, choices in OPTIONS.items() if rng.random() < 0.08}
        try:
            frame = read(mangled(rng), **options)
        except InputError:
            outcomes.add("refused")
        else:
            outcomes.add("read")
            assert frame.size and frame.index.is_unique and (frame.dtypes == np.float64).all(), seed
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize("file_format", ["parquet", "excel", "netcdf"])
def test_damaged_binary_files_give_data_or_an_input_error(file_format, tmp_path):
    rng, path = random.Random(0), tmp_path / "whole.xlsx"
    frame = saved_somehow(rng)[0].rename_axis("time")
    if file_format == "netcdf":
        frame.to_xarray().to_netcdf(path, engine="scipy")
    else:
        getattr(frame, f"to_{file_format}")(path)
    refused = 0
    for _ in range(TRIALS // 5):
        content = bytearray(path.read_bytes())
        for _ in range(3):
            content[rng.randrange(len(content))] = rng.randrange(256)
        try:
            assert read(content).size
        except InputError:
            refused += 1
    assert refused


@pytest.mark.parametrize("delimiter", [",", "\t", "§"])
def test_text_is_parted_as_the_csv_module_parts_it(delimiter):
    rng = random.Random(0)
    for _ in range(20 * TRIALS):
        text = "".join(rng.choices([*'"""  \n\naé', delimiter, delimiter], k=rng.randrange(25))) + "z\n"
        reader, expected, lines = (
            csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True),
            [],
            [1],
        )
        for row in reader:
            expected.append([cell.strip() for cell in row])
            lines.append(reader.line_num + 1)
        batch, _ = parting.parted(text, delimiter)
        cells = (cell.strip() for cell in batch.text.to_pylist())
        assert [[next(cells) for _ in range(length)] for length in batch.lengths] == expected, text
        assert batch.lines.tolist() == lines[:-1] and next(cells, None) is None
