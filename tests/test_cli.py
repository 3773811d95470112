import io
import json
import sys

import numpy as np
import pandas as pd
import pytest

import unmask
from unmask.cli import main
from unmask.cli.inputs import parse_model, parse_outlier

TABLE_10 = [-53.84, -53.31, -51.44, -50.91, -50.12, -49.59, -48.56, -48.03, -47.81, -47.72]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    values = unmask.Process(ar=[0.6]).simulate(120, 0, [unmask.Outlier(50, "AO", 9)])[:, 0]
    months = pd.period_range("2010-01", periods=120, freq="M", name="month")
    pd.DataFrame({"sales": values}, months).to_csv("sales.csv")

    def run(*arguments, code=0):
        assert main(arguments) == code
        return capsys.readouterr()

    return run


def test_the_demo_prints_the_papers_tables_and_writes_its_page(run, tmp_path):
    text = run("demo").out
    ranking = text.partition("The best patterns\n")[2].splitlines()[1:11]
    assert [float(line.split()[1]) for line in ranking] == pytest.approx(TABLE_10, abs=0.03)
    assert ranking[0].endswith("AO 42, AO 54, AO 199, AO 264")
    assert "certified: no pattern is better" in text and "264 swamps 265" in text
    page = (tmp_path / "unmask-demo.html").read_text(encoding="utf-8")
    assert "-53.84" in page and "43.07" in page and "data:image/png" in page


def test_csv_and_json_hold_the_toolkits_numbers(run):
    expected = unmask.detect(unmask.read("sales.csv"), unmask.VAR(1))
    table = pd.read_csv(io.StringIO(run("detect", "sales.csv", "--model", "VAR(1)", "--format", "csv").out))
    assert list(table) == list(expected.outliers)
    assert table[["time", "type", "variables"]].to_numpy().tolist() == [["2014-03", "AO", "sales"]]
    assert table["size"][0] == pytest.approx(expected.outliers["size"][0], rel=1e-12)
    record = json.loads(run("detect", "sales.csv", "--model", "var(1)", "--format", "json").out)
    assert record["objective"] == record["alternatives"][0]["objective"] == expected.objective
    assert record["outliers"][0]["time"] == "2014-03"


@pytest.mark.parametrize("command", ["detect", "report"])
@pytest.mark.parametrize(
    ("ending", "mark"),
    [
        ("txt", "2014-03  "),
        ("md", "| 2014-03"),
        ("tex", r"\toprule"),
        ("html", "<!DOCTYPE"),
        ("json", '"2014-03'),
    ],
)
def test_the_outputs_ending_chooses_the_format(run, tmp_path, command, ending, mark):
    assert run(command, "sales.csv", "--model", "VAR(1)", "-o", f"out.{ending}").out == ""
    assert mark in (tmp_path / f"out.{ending}").read_text(encoding="utf-8")


def test_flags_reach_detect_and_a_saved_result_is_an_input(run):
    flags = "--types ao,ls --engine local --penalty 20 --max-outliers 3 --known 2016-01:ls --exclude 2011-05"
    flags += (
        " --alternatives 2 --decay 0.5 --no-refit --seed 4 --model VAR(1) --save r.nc --cleaned clean.csv"
    )
    text = run("detect", "sales.csv", *flags.split()).out
    saved = unmask.load("r.nc")
    assert saved.settings == {
        "model": unmask.VAR(1),
        "types": ("AO", "LS"),
        "engine": unmask.engines.Local(),
        "alpha": 0.05,
        "penalty": 20,
        "max_outliers": 3,
        "known": (unmask.Outlier(pd.Period("2016-01"), "LS"),),
        "exclude": (pd.Period("2011-05"),),
        "exog": None,
        "alternatives": 2,
        "decay": 0.5,
        "refit": False,
        "seed": 4,
    }
    pd.testing.assert_frame_equal(unmask.read("clean.csv"), saved.cleaned)
    assert "The best patterns" in text and text.startswith(run("detect", "r.nc").out)
    assert "2014-03" in run("report", "r.nc").out
    assert "--seed" in run("detect", "r.nc", "--seed", "1", code=2).err


def test_reader_flags_regressors_and_stdin(run, monkeypatch):
    price, noise = np.random.default_rng(0).normal(size=(2, 60))
    price[30] = 9
    table = pd.DataFrame({"y": 3 * price + noise, "price": price, "other": noise[::-1]})
    table.loc[10, "y"] = -999
    text = table.to_csv(sep=";", decimal=",", index=False).replace("-999,0", "-999")
    flags = (
        "detect - --no-time --columns y --delimiter ; --decimal , --missing=-999 --model VAR(0) --format json"
    )
    for extra, times in [("", [30]), (" --exog price", [])]:
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
        assert [row["time"] for row in json.loads(run(*(flags + extra).split()).out)["outliers"]] == times


def test_report_examines_the_named_pairs(run):
    unmask.datasets.gas_furnace().to_csv("gas.csv")
    text = run("report", "gas.csv", "--model", "VAR(6)", "--pair", "264,265", "--format", "csv").out
    (row,) = pd.read_csv(io.StringIO(text)).to_dict("records")
    assert (row["u1"], row["u2"], row["u_joint"]) == pytest.approx((24.28, 4.14, 27.98), abs=0.005)


def test_warnings_stay_out_of_the_table(run):
    printed = run("detect", "sales.csv", "--model", "Process(cov=0.3)", "--types", "AO", "--format", "csv")
    assert printed.err.startswith("unmask: warning: ") and printed.out.startswith("time,position,type")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("absent.csv", "absent.csv"),
        ("sales.csv --model Prophet", "Unknown model"),
        ("sales.csv --model VAR(lags=2)", "lags"),
        ("sales.csv --model VAR(-1)", "order must be"),
        ("sales.csv --model VAR(open('made','w'))", "Cannot read the model"),
        ("sales.csv --model VAR(1)(2)", "Cannot read the model"),
        ("sales.csv --engine fast", "Unknown engine"),
        ("sales.csv --known 2016-01", "TIME:TYPE"),
        ("sales.csv --known 1999-01:LS", "not in the series"),
        ("sales.csv --alpha 2", "alpha"),
        ("sales.csv --exog price", "no column 'price'"),
        ("sales.csv --cleaned sales.csv", "overwrite the input"),
        ("sales.csv --save no/r.nc", "no folder"),
    ],
)
def test_bad_input_gets_one_line_and_code_2(run, tmp_path, arguments, cause):
    printed = run("detect", *arguments.split(), code=2)
    assert cause in printed.err and printed.err.count("\n") == 1 and printed.out == ""
    assert [path.name for path in tmp_path.iterdir()] == ["sales.csv"]


def test_specifications_read_as_python_does():
    expected = unmask.ARIMA((0, 1, 1), seasonal=(0, 1, 1), period=12)
    assert parse_model("unmask.ARIMA((0, 1, 1), seasonal=(0,1,1), period=12)") == expected
    assert parse_model("VAR") == unmask.VAR()
    assert parse_outlier("2020-03-01 10:00:tc") == unmask.Outlier("2020-03-01 10:00", "TC")


def test_a_total_is_left_out_only_for_a_model_that_cannot_take_it(run):
    table = pd.read_csv("sales.csv").assign(other=np.random.default_rng(0).normal(size=120))
    table.assign(total=table["sales"] + table["other"]).to_csv("parts.csv", index=False)
    assert "left out: ['total']" in run("detect", "parts.csv", "--model", "VAR(1)").err
    assert "sums or differences" in run("detect", "parts.csv").out
    table.assign(cents=100 * table["sales"]).to_csv("copy.csv", index=False)
    assert "left out: ['cents']" in run("detect", "copy.csv").err


def test_a_column_that_is_no_series_can_be_a_regressor(run):
    table = pd.read_csv("sales.csv")
    table.assign(year=table["month"].str[:4]).to_csv("years.csv", index=False)
    assert "2014-03" in run("detect", "years.csv", "--model", "VAR(1)", "--exog", "year").out


@pytest.mark.parametrize(
    ("times", "step"), [(pd.date_range("2020", periods=240, freq="min"), "2min"), (range(240), 2)]
)
def test_a_step_is_left_to_detect_and_the_result_says_what_it_did(run, times, step):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(240, 2)), times, ["y", "x"]).rename_axis("t")
    pd.concat([table, table[-1:] + 1]).to_csv("log.csv")
    run("detect", "log.csv", "--model", "VAR(1)", "--step", str(step), "--exog", "x", "--save", "r.nc")
    saved = unmask.load("r.nc")
    assert "The 241 readings were put on a grid" in saved.warnings[0]
    np.testing.assert_allclose(saved.data["y"][:-1], (table["y"].to_numpy()[:-2:2] + table["y"][1:-2:2]) / 2)
