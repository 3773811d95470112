"""Files as statistical agencies and monitoring tools publish them."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from support.agency_layouts import DAYS, LAYOUTS, MONTHS, QUARTERS, A, B, cells
from support.reading import advised, read_aloud
from unmask.errors import InputError


@pytest.mark.parametrize("layout", LAYOUTS)
def test_published_layouts(layout):
    content, times, names = LAYOUTS[layout]
    frame, _ = read_aloud(content)
    assert (list(frame), frame.index.tolist()) == (names, times.tolist())
    np.testing.assert_array_equal(frame, np.column_stack([A, B, A, B][: len(names)]))


@pytest.mark.reference
@pytest.mark.parametrize("folder", ["files", "files/more"])
def test_the_sample_files(reference_folder, folder):
    for name, expected in json.loads((reference_folder / folder / "expected.json").read_text()).items():
        path = reference_folder / folder / name
        try:
            frame, said = read_aloud(path)
        except InputError as refusal:
            assert "refusal" in expected.get("note", ""), name
            (options,) = advised(refusal)
            frame, said = read_aloud(path, **options)
        assert expected["columns"] in (list(frame), frame.shape[1]), name
        assert (len(frame), frame.iloc[0, 0]) == (expected["rows"], pytest.approx(expected["first_value"])), (
            name
        )
        assert str(frame.index[0]).startswith(expected["first"]), name
        assert str(frame.index[-1]).startswith(expected["last"]), name
        assert (
            said or "note" not in expected or (folder == "files/more" and "warn" not in expected["note"])
        ), name


@pytest.mark.parametrize(
    ("written", "values", "message"),
    [
        ("3.1 e|: c|4.5|7 bp", [3.1, np.nan, 4.5, 7], "'3.1 e' in line 2 lose their flags"),
        ("1.5[p]|2.5*|3.5 (r)|4.5 1)", [1.5, 2.5, 3.5, 4.5], "lose their flags"),
        ("5|x|6|F|7", [5, np.nan, 6, np.nan, 7], "'x' in line 3 are read as missing"),
        ("<1|40|< 0.5|>99", [0.5, 40, 0.25, 99], "half their limit"),
        ("20.5 °C|-3 °C|0", [20.5, -3, 0], "unit '°C' is dropped"),
        ("3 m3/s|4 m3/s", [3, 4], "unit 'm3/s' is dropped"),
        ("980 ms|750 ms|1.5 s|2 min", [980, 750, 1500, 120_000], "converted to ms"),
        ("512 MiB|768 MiB|1.5 GiB", [512, 768, 1536], "converted to MiB"),
        ("900 kb/s|800 kb/s|1.5 Mb/s", [900, 800, 1500], "converted to kb/s"),
        ("950|1.5K|2.25M|1B", [950, 1500, 2.25e6, 1e9], "converted to plain numbers"),
        ("1.5A|2.5B|3.5", [1.5, 2.5, 3.5], "lose their flags"),
    ],
)
def test_flags_bounds_and_units(written, values, message):
    frame, said = read_aloud("t,x\n" + "\n".join(f"{t},{cell}" for t, cell in enumerate(written.split("|"))))
    np.testing.assert_allclose(frame["x"], values)
    assert message in said


def test_the_header_that_a_warning_names_gives_the_other_table():
    first, second = cells(MONTHS, "{t:%Y-%m},{a}"), cells(MONTHS[:12], "{t:%Y-%m},{b}")
    for heading in ("\nTable 2\nmonth,y", "month,y", "\nSouth\nmonth,x", "South"):
        content = f"month,x\n{first}\n{heading}\n{second}"
        frame, said = read_aloud(content)
        np.testing.assert_array_equal(frame["x"], A)
        other, _ = read_aloud(content, header=int(re.search(r"set header to (\d+)", said)[1]))
        np.testing.assert_array_equal(other.iloc[:, 0], B[:12])


def test_a_chosen_column_is_read_at_its_own_frequency():
    content = "\n".join(
        ["Title,x,y", cells(QUARTERS, "{t:%Y} Q{q},1.5,{b}"), cells(MONTHS, "{t:%Y %b},{a},")]
    )
    frame, said = read_aloud(content)
    assert list(frame) == ["x"] and "other frequencies are left out (24 of them)" in said and "'y'" in said
    pd.testing.assert_series_equal(
        read_aloud(content, columns="y")[0]["y"], pd.Series(B, QUARTERS), check_names=False
    )


def test_unknown_words_for_periods_do_not_become_series():
    rows = (
        f"{year},{word},{year % 7}" for year in (2016, 2017) for word in ("eka", "toka", "kolmas", "neljäs")
    )
    content = "year,quarter,x\n" + "\n".join(rows)
    with pytest.raises(InputError, match="no period of a year"):
        read_aloud(content)
    assert read_aloud(content, time="year", key="quarter")[0].shape == (2, 4)


def test_what_is_left_out_can_be_asked_for():
    content = "date,site,year,x\n" + cells(DAYS, "{t:%Y-%m-%d},44,{t:%Y},{a}")
    assert "left out: 'site', 'year'" in read_aloud(content)[1]
    assert list(read_aloud(content, columns=["site", "year"])[0]) == ["site", "year"]


@pytest.mark.parametrize("keys", [["x"], ["x", "y"]])
def test_repeated_times_are_averaged_as_the_refusal_advises(keys):
    readings = [(0, 1), (1, 2), (1, 5), (2, 4)]
    rows = (f"{key},2021-03-01 0{hour}:00,{value}" for key in keys for hour, value in readings)
    content = "\n".join(["name,time,x", *rows])
    with pytest.raises(InputError, match='step="auto"'):
        read_aloud(content)
    frame, said = read_aloud(content, step="auto")
    assert frame.to_dict("list") == {key: [1, 3.5, 4] for key in keys} and "averaged" in said
