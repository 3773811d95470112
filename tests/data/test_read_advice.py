"""Every refusal names its cause, and every option that it advises gives the right reading."""

import re

import pandas as pd
import pytest

from support.reading import OPTION, advised, read_aloud
from unmask.errors import InputError

NAN = float("nan")
TANKS = [
    (second, tank, level + tank) for second in range(3) for tank in (7, 9) for level in (second, second + 1)
]
CLIMATE = "ZZW00012345{}TAVG" + "{:5}  0" * 12


def reading(options, times=None, **columns):
    return options, times, columns


def tanks(name):
    return "t,tank,x\n" + "".join(f"{second},{name}{tank},{level}\n" for second, tank, level in TANKS)


def refusal(content, message, *readings):
    """Without `readings` the file itself must be corrected, so no option may be advised."""
    return pytest.param(content, message, readings, id=message)


REFUSALS = [
    refusal(
        "d,x\n01/02/2020,1\n01/03/2020,2\n01/04/2020,4\n",
        "day or the month may come first",
        reading({"dayfirst": True}, ["2020-02-01", "2020-03-01", "2020-04-01"], x=[1, 2, 4]),
        reading({"dayfirst": False}, ["2020-01-02", "2020-01-03", "2020-01-04"], x=[1, 2, 4]),
    ),
    refusal(
        "d,x\n04-03-12,1\n04-03-13,2\n04-03-14,4\n",
        "year may come first",
        reading({"dayfirst": True}, ["2012-03-04", "2013-03-04", "2014-03-04"], x=[1, 2, 4]),
        reading({"dayfirst": False}, ["2012-04-03", "2013-04-03", "2014-04-03"], x=[1, 2, 4]),
    ),
    refusal(
        "d,x\n24-03-12,1\n24-03-13,2\n24-03-14,4\n",
        "'24-03-12' in line 2, where the year may come first",
        reading({"dayfirst": True}, ["2012-03-24", "2013-03-24", "2014-03-24"], x=[1, 2, 4]),
    ),
    refusal(
        "t;x\n1;1,234\n2;2,345\n",
        "',' may mark decimals or thousands",
        reading({"decimal": ","}, x=[1.234, 2.345]),
        reading({"decimal": "."}, x=[1234, 2345]),
    ),
    refusal(
        "t;x\n1;1.234\n2;2.345\n",
        r"'\.' may mark decimals or thousands",
        reading({"decimal": "."}, x=[1.234, 2.345]),
        reading({"decimal": ","}, x=[1234, 2345]),
    ),
    refusal(
        "1,5\n7,25\n3,5\n",
        "one number or several",
        reading({"delimiter": ","}, column_1=[1, 7, 3], column_2=[5, 25, 5]),
        reading({"delimiter": ";"}, column_1=[1.5, 7.25, 3.5]),
    ),
    refusal("t:x\n1:5.5\n2:6.5\n", "No numbers", reading({"delimiter": ":"}, x=[5.5, 6.5])),
    refusal("t,x\n1,5\n2,void\n3,6\n", "'void' in line 3", reading({"missing": "void"}, x=[5, NAN, 6])),
    refusal("t,x\n1,5O\n2,6\n3,7\n", "'5O' in line 2", reading({"missing": "5O"}, x=[NAN, 6, 7])),
    refusal("x\n5\n6\n7O\n", "'7O' in line 4", reading({"missing": "7O"}, x=[5, 6, NAN])),
    refusal("t,x\n1,5\n2,6\n3,7 or 8\n", "'7 or 8' in line 4", reading({"missing": "7 or 8"}, x=[5, 6, NAN])),
    refusal("t,x\n1,5\n2,TRUE\n3,6\n", "'TRUE' in line 3", reading({"missing": "TRUE"}, x=[5, NAN, 6])),
    refusal(
        "t,x\n1,20 °C\n2,21 °C\n3,68 °F\n",
        "'68 °F' in line 4.*one unit",
        reading({"missing": "68 °F"}, x=[20, 21, NAN]),
    ),
    refusal(
        "t,id,x\n1,7,1\n1,9,2\n2,7,3\n2,9,4\n",
        "1 comes again in line 3",
        reading({"key": "id"}, **{"7": [1, 3], "9": [2, 4]}),
    ),
    refusal("t,x\n1,5\n2,6\n2,7\n", "2 comes again in line 4", reading({"step": "auto"}, x=[5, 6.5])),
    refusal(
        tanks("T"),
        "comes again for 'T7'",
        reading({"step": "auto"}, T7=[7.5, 8.5, 9.5], T9=[9.5, 10.5, 11.5]),
    ),
    refusal(
        tanks(""),
        "If 'tank' names series",
        reading({"key": "tank", "step": "auto"}, **{"7": [7.5, 8.5, 9.5], "9": [9.5, 10.5, 11.5]}),
    ),
    refusal(
        "year,period,x\n2016,eka,1\n2016,toka,2\n2017,eka,4\n2017,toka,3\n",
        "no period of a year",
        reading({"time": "year", "key": "period"}, eka=[1, 4], toka=[2, 3]),
    ),
    refusal(
        "nm,400.5\n1,5\n2,6\n3,8\n",
        "Words and numbers are mixed",
        reading({"header": 1}, **{"400.5": [5, 6, 8]}),
    ),
    refusal(
        "t,x\n1,void\n2,void\n3,5\n",
        "No column of numbers",
        reading({"missing": "void"}, x=[NAN, NAN, 5]),
        reading({"time": False}, t=[1, 2, 3]),
    ),
    refusal("t,größe ääää\n1,5\n2,6\n".encode() + b"# \xe9\n", "stray byte in line 4"),
    refusal("d,x\n2020-O1,5\n2020-02,6\n2020-03,7\n", "'2020-O1' in line 2"),
    refusal("d,x\n2020-01,5\n2020-02,6\nMarhc,7\n", "'Marhc' in line 4"),
    refusal("d,x\n2021-02-28,5\n2021-02-29,6\n", "line 3, which is no time in the calendar"),
    refusal("year,day,x\n2021,364,5\n2021,365,6\n2021,366,4\n", "line 4, which is no time in the calendar"),
    refusal("d,x\n2020-01,5\n,6\n2020-03,7\n", "nothing in line 3"),
    refusal("d,x\n13/01/2020,5\n01/14/2020,6\n", "line 2, with the day first.*line 3"),
    refusal("d,x\n2020-01,1,5\n2020-02,2,5\n", "3 cells in line 2"),
    refusal('t,x,note\n1,5,"a\n2,6,b\n3,7,c"\n4,8,d\n', "quotation mark in line 2"),
    refusal("t;x\n1;1,5\n2;2.5\n3;3,5\n", "'2.5' in line 3"),
    refusal("t,x\n1,5%\n2,0.06\n", "one unit"),
    refusal("t,x,x\n1,5,6\n2,6,7\n", "Two columns are named 'x'"),
    refusal("t,x\n", "no rows of data"),
    refusal("Sales by month\n\nmonth;north;south\n", "header, and no rows"),
    refusal("date,2019,2020\n", "has at most a header"),
    refusal("<html><body>1,2</body></html>", "not CSV"),
    refusal(
        "\n".join(CLIMATE.format(1990 + at, *range(at, at + 12)) for at in range(9)), "year.*fixed width"
    ),
    refusal("".join(f"101603550001{1990 + at}{'-9999  150' * 6}\n" for at in range(9)), "'1016.*fixed width"),
    refusal("t a b\n1  1.5  2.5\n2 12.5-13.5\n3  2.5  1.5\n4  3.5  0.5\n", "too few cells.*fixed width"),
]


def followed(content, options, right):
    """Read with the options, and with what a further refusal adds, which must be on the way to `right`."""
    try:
        return read_aloud(content, **options)[0]
    except InputError as further:
        (more,) = advised(further)
        assert more.items() <= right.items() and not more.items() <= options.items()
        return followed(content, options | more, right)


@pytest.mark.parametrize(("content", "message", "readings"), REFUSALS)
def test_the_advice_of_a_refusal_gives_the_right_reading(content, message, readings):
    with pytest.raises(InputError, match=message) as refused:
        read_aloud(content)
    spelled_out = advised(refused.value)
    advice = re.findall(r"(?:\b[Ss]et|[Cc]heck) .*", str(refused.value))
    by_name = set(re.findall(rf"(?:[Ss]et|[Cc]heck|,|\bor|\band) ({OPTION})\b(?!=)", " ".join(advice)))
    unspelled = [options for options, _, _ in readings if set(options) <= by_name]
    assert by_name == {name for options in unspelled for name in options}
    assert len(spelled_out) + len(unspelled) == len(readings)
    for options in spelled_out + unspelled:
        ((right, times, columns),) = (each for each in readings if options.items() <= each[0].items())
        frame = followed(content, options, right)
        pd.testing.assert_frame_equal(frame.reset_index(drop=True), pd.DataFrame(columns, dtype=float))
        assert times is None or frame.index.strftime("%Y-%m-%d").tolist() == times
