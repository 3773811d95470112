"""The shortcut for long files of plain numbers, against the reading of every cell."""

import warnings

import numpy as np
import pandas as pd
import pytest

from unmask.data.files import plain_numbers, read
from unmask.errors import InputError

TABLE = pd.DataFrame(np.random.default_rng(0).normal(100, 10, (3000, 2)).round(2), columns=["a", "b"])
PLAIN, WHOLE = TABLE.to_csv(index=False), TABLE.astype(int).to_csv(index=False, sep=";")


def with_line(text, line):
    rows = text.splitlines()
    return "\n".join([*rows[:2000], line, *rows[2000:]])


SHORTENED = {
    "plain": PLAIN,
    "one column": TABLE["a"].to_csv(index=False),
    "no header, tabs": TABLE.to_csv(index=False, header=False, sep="\t"),
    "a title, Windows' line ends": f"Readings\n\n{PLAIN}".replace("\n", "\r\n"),
    "whole numbers": WHOLE,
    "numbered rows": TABLE.to_csv(),
    "a named counter": TABLE.set_axis(range(10, 6010, 2)).to_csv(index_label="t"),
    "a gap": with_line(PLAIN, "NA,1.5"),
    "a code for missing values": with_line(PLAIN, "-999,1.5"),
}
READ_IN_FULL = {
    "an empty row": with_line(PLAIN, ""),
    "a word": with_line(PLAIN, "none yet,1.5"),
    "a unit": with_line(PLAIN, "99 kg,1.5"),
    "a total": f"{PLAIN}Total,3\n",
    "a late point that may group thousands": with_line(WHOLE, "1.234;5"),
    "decimal commas": TABLE["a"].to_csv(index=False, sep=";", decimal=","),
    "a repeated number of a row": with_line(TABLE.to_csv(), "7,1.5,2.5"),
    "a column that starts constant": TABLE.assign(b=TABLE["b"].where(TABLE.index > 300, 1)).to_csv(
        index=False
    ),
    "a time that starts unevenly": TABLE.assign(a=np.r_[TABLE["a"][:210], 200:2990]).to_csv(index=False),
}


def outcome(text):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            frame = read(text.encode())
        except InputError as refusal:
            return str(refusal)
    return frame.to_csv(), frame.index.dtype, list(frame.dtypes), [str(each.message) for each in caught]


@pytest.mark.parametrize("name", SHORTENED | READ_IN_FULL)
def test_the_shortcut_changes_nothing(name, monkeypatch):
    text, answers = (SHORTENED | READ_IN_FULL)[name], []
    expected = outcome(text)

    def recorded(*arguments):
        answers.append(plain_numbers.read_plain_numbers(*arguments))
        return answers[0]

    monkeypatch.setattr(plain_numbers, "LEAST_BYTES", 0)
    monkeypatch.setattr("unmask.data.files.reader.read_plain_numbers", recorded)
    assert outcome(text) == expected
    assert (answers[0] is not None) == (name in SHORTENED)
