"""Add observations and File options, with the decisions and the saved file that go with them."""

import re

import numpy as np
import pandas as pd
import pytest

import unmask
from unmask_widgets import explore
from widgets.series import stores

NOISE = unmask.VAR(0)


def csv(table, dates=None):
    return (table.to_timestamp() if dates else table).to_csv(date_format=dates).encode()


def add(user, content, name="later.csv"):
    user.upload(name, content, button="Add observations")


def excluded(result):
    return [str(time)[:7] for time in result.settings["exclude"]]


def readings(n, start, seed):
    """About one every five minutes, by a clock that wanders."""
    rng = np.random.default_rng(seed)
    times = pd.Timestamp(start) + pd.to_timedelta(rng.integers(200, 400, n).cumsum(), "s")
    return pd.DataFrame({"level": rng.standard_normal(n).round(3)}, times.rename("time"))


@pytest.fixture
def sales():
    return stores()[["c"]].round(3)


@pytest.mark.parametrize("dates", ["%-m/%-d/%Y", "%d/%m/%Y"])
@pytest.mark.parametrize("labels", ["periods", "month starts", "month ends"])
def test_a_quarter_whose_dates_have_two_readings_goes_on_from_the_series(use, sales, dates, labels):
    how = {"month starts": "start", "month ends": "end"}.get(labels)
    whole = sales.set_axis(sales.index.to_timestamp(how=how).normalize()) if how else sales
    user = use(explore(whole[:48], model=NOISE))
    add(user, csv(sales[48:51], dates))
    user.set("Alpha", "0.01")
    assert user.panel.error is None
    pd.testing.assert_frame_equal(
        user.panel.result.data, whole[:51], check_freq=False, check_index_type=False
    )


def test_file_options_hold_for_added_files_and_a_change_keeps_the_work(use, sales):
    marked = sales.copy()
    marked.iloc[[5, 49]] = -999
    user = use(explore())
    user.upload("sales.csv", csv(marked[:48]))
    add(user, csv(marked[48:51]))
    user.panel.detect.selected = "2005-03"
    user.press("Reject" if user.sees("Reject") else "Accept as AO")
    before = user.panel.result
    assert "later.csv: Column 'c' holds -999" in user.text
    user.press("File options")
    user.set("Missing mark", "-999")
    add(user, csv(marked[51:].assign(c=-999.0).iloc[:1]) + csv(sales[52:]).partition(b"\n")[2], "last.csv")
    result = user.panel.result
    assert np.flatnonzero(result.data["c"].isna()).tolist() == [5, 49, 51] and len(result.data) == 60
    assert len(result.settings["exclude"]) + len(result.settings["known"]) == 1
    user.set("For", "sales.csv")
    user.set("Missing mark", "")
    assert np.flatnonzero(user.panel.result.data["c"].isna()).tolist() == [49, 51]
    user.set("Header line", "900")
    assert user.is_dimmed and user.panel.error is not None and user.control("Header line").value == "900"
    for _ in range(4):
        user.press("Undo")
    assert user.panel.result is before
    assert user.control("Missing mark").value == user.control("Header line").value == ""


def test_an_added_file_that_cannot_be_read_waits_for_its_options(use, sales):
    user = use(explore(sales[:48], model=NOISE))
    add(user, b"month;c\n2005-01;100,125\n2005-02;broken\n2005-03;99,250\n")
    assert user.panel.error is not None and not user.is_dimmed and len(user.panel.result.data) == 48
    user.set("Decimal mark", ",")
    user.set("Missing mark", "broken")
    assert user.panel.error is None and user.panel.result.data["c"].iloc[48] == 100.125


@pytest.mark.parametrize("where", ["the search", "the file"])
def test_irregular_readings_are_drawn_put_on_a_grid_and_added_to(use, where, monitored):
    first = readings(100, "2024-03-01", 0)
    later = readings(30, first.index[-1] + pd.Timedelta("10min"), 1)
    later.iloc[20] = 15
    user = use(explore())
    user.upload("tank.csv", csv(first))
    assert "irregular" in user.text and user.panel.result is None
    assert np.nanmax(user.canvas().paint().figure.axes[0].lines[0].get_ydata()) > 1
    if where == "the search":
        user.press("Put on a grid")
    else:
        user.press("File options")
        user.set("Time step", "auto")
    length = len(user.panel.result.data)
    add(user, csv(later))
    for alpha in ("0.05", "0.01"):
        user.set("Alpha", alpha)
        result = user.panel.result
        assert user.panel.error is None and len(result.data) > length + 25 and not user.sees("Put on a grid")
        strongest = result.outliers.loc[result.outliers["statistic"].idxmax(), "time"]
        assert abs(strongest - later.index[20]) <= pd.Timedelta("5min")
        assert user.run_code()["result"].pattern == result.pattern and "The monitor raises" in user.text


@pytest.mark.slow
@pytest.mark.parametrize("where", ["the search", "the file"])
@pytest.mark.parametrize("seed", range(3))
def test_a_decision_stays_with_its_reading_when_the_grid_moves(use, tmp_path, where, seed):
    tank, path = readings(160, "2024-03-01", seed), tmp_path / "review.json"
    tank.iloc[60] = 30
    (data := tmp_path / "tank.csv").write_bytes(csv(tank[:110]))
    user = use(explore(data, model=NOISE, decisions=path))
    if where == "the search":
        user.press("Put on a grid")
    else:
        user.press("File options")
        user.set("Time step", "auto")
    add(user, csv(tank[110:]))
    user.click(user.panel.result.data["level"].argmax())
    user.press("It is real: keep it")
    for label, value in (("From", ""), ("Alpha", "0.01"), ("From", "2024-03-01 02:10")):
        user.set(label, value)
        for result in (
            user.panel.result,
            user.run_code()["result"],
            use(explore(data, decisions=path)).panel.result,
        ):
            assert result.kept["time"].tolist() == [result.data["level"].idxmax()]
    user.click(user.panel.result.data["level"].argmax())
    user.press("Let the search decide")
    assert user.panel.result.kept.empty and user.panel.error is None


def test_a_file_with_repeated_times_is_offered_a_grid(use, sales):
    user = use(explore())
    user.upload("twice.csv", csv(pd.concat([sales, sales[10:12] + 1]).sort_index()))
    user.press("Put on a grid")
    assert user.panel.result.data["c"].iloc[10] == pytest.approx(sales["c"].iloc[10] + 0.5)


def test_revised_history_is_taken_in_and_said(use, sales):
    user = use(explore(sales[:48], model=NOISE))
    revised = sales.copy()
    revised.iloc[[30, 47], 0] += [20, 0.5]
    add(user, csv(revised[24:]))
    assert "later.csv revises 2 earlier observations, from 2003-07 on" in user.text
    assert "AO at 2003-07 is new" in user.text and ".update(" in user.panel.code
    expected = unmask.detect(sales[:48], NOISE).update(revised[30:])
    assert user.panel.result.pattern == user.run_code()["result"].pattern == expected.pattern
    assert user.panel.result.data.equals(revised)


@pytest.mark.parametrize("first", ["", "2004"])
@pytest.mark.parametrize("labelled", [True, False])
def test_a_file_that_only_revises_is_taken_in_whatever_the_range(use, sales, first, labelled):
    sales = sales if labelled else sales.reset_index(drop=True)
    user = use(explore(sales, model=NOISE))
    user.set("From", first if labelled else first and "36")
    revised = sales.copy()
    revised.iloc[[30, 40], 0] += 20
    add(user, revised.to_csv(index=labelled).encode())
    for result in (user.panel.result, user.run_code()["result"]):
        assert user.panel.error is None and result.data.equals(revised[36 * bool(first) :])
        assert revised.index[40] in result.outliers["time"].tolist()


def test_the_monitor_watches_all_the_added_rows_against_the_history(use, monitored):
    sales = stores()[["a"]].round(3)
    sales.iloc[51:] += 2.5
    user = use(explore(sales[:48], model=NOISE))
    assert not user.sees("Rows per false alarm")
    add(user, csv(sales[48:51]))
    assert "The monitor raises no alarm on the 3 added rows." in user.text
    add(user, csv(sales[51:]), "last.csv")
    for run_length in (500, 50):
        user.set("Rows per false alarm", str(run_length))
        expected = unmask.detect(sales[:48], NOISE).monitor(sales[48:], run_length=run_length)
        first = expected.index[expected["alarm"]][0]
        assert re.search(f"on the 12 added rows.* at {first}: a", user.text)
        np.testing.assert_allclose(
            user.canvas(1).paint().figure.axes[0].lines[0].get_ydata(), expected["score"]
        )
    user.panel.detect.selected = "2005-10"
    user.set("Type", "Temporary change")
    user.press("Accept as TC")
    pd.testing.assert_frame_equal(user.run_code()["alarms"], expected, check_freq=False)
    user.set("Rows per false alarm", "2")
    assert "“Rows per false alarm” must" in user.text and "alarms" not in user.panel.code
    for _ in range(3):
        user.press("Undo")
    assert not user.sees("Rows per false alarm") and user.panel.error is None


def test_a_range_of_dates_does_not_cost_the_history(use, sales):
    user = use(explore(sales[:48], model=NOISE))
    user.set("From", "2003")
    add(user, csv(sales[48:]))
    user.set("Alpha", "0.01")
    assert len(user.panel.result.data) == 36
    user.set("From", "")
    assert user.panel.result.data.equals(sales)


def test_added_rows_columns_and_decisions_come_back_from_the_saved_file(use, tmp_path):
    table, data, saved = stores()[["a", "c", "d"]].round(3), tmp_path / "sales.csv", tmp_path / "review.json"
    data.write_bytes(csv(table[:48]))
    first = use(explore(data, model=NOISE, decisions=saved))
    first.set("Variables", ["c"])
    first.set("Regressors", ["a"])
    older = first.download("Decisions").encode()
    add(first, csv(table[48:51]))
    first.panel.detect.selected = "2005-03"
    first.press("Reject")
    second = use(explore(data, decisions=saved))
    result = second.panel.result
    assert result.log_likelihood == first.panel.result.log_likelihood and excluded(result) == ["2005-03"]
    assert (list(result.data), list(result.settings["exog"]), len(result.data)) == (["c"], ["a"], 51)

    first.upload("older.json", older)
    assert len(first.panel.result.data) == 51 and excluded(first.panel.result) == []
    first.press("Undo")

    # The file has since grown, and revised the very rows that were added.
    table.iloc[49] += 1
    data.write_bytes(csv(table))
    result = use(explore(data, decisions=saved)).panel.result
    assert result.data.equals(table[["c"]]) and excluded(result) == ["2005-03"]


def test_the_saved_file_follows_uploads_and_keeps_the_work_on_each(use, sales, tmp_path):
    path = tmp_path / "review.json"
    user = use(explore(decisions=path))
    for name, table, time in (("c.csv", sales, "2005-03"), ("b.csv", stores()[["b"]], "2002-09")):
        user.upload(name, csv(table))
        user.panel.detect.selected = time
        user.press("Reject")
    of_b = user.download("Decisions").encode()
    again = use(explore(decisions=path))
    again.upload("c.csv", csv(sales))
    assert excluded(again.panel.result) == ["2005-03"] and "restored from review.json" in again.text
    saved = path.read_text()
    again.upload("b.json", of_b)
    assert "about other data: b.csv" in again.text and path.read_text() == saved
    assert excluded(use(explore(stores()["b"], decisions=path)).panel.result) == ["2002-09"]
    user.press("Undo")
    user.press("Undo")
    assert excluded(user.panel.result) == ["2005-03"]


_FORMS = {
    "result": lambda table: unmask.detect(table["c"], NOISE),
    "long table": lambda table: table.reset_index().melt("month", var_name="store", value_name="sales"),
    "mapping": lambda table: dict(table.items()),
    "results": lambda table: unmask.detect_many(dict(table.items()), model=NOISE),
    "column of times": lambda table: table[["c"]].to_timestamp().reset_index(),
    "newest first": lambda table: table["c"][::-1],
    "zoned": lambda table: table["c"].to_timestamp().tz_localize("Europe/Rome"),
    "dataset": lambda table: table[["c"]].to_timestamp().to_xarray(),
}


@pytest.mark.slow
@pytest.mark.parametrize("form", _FORMS)
def test_rows_are_added_to_any_form_of_data_and_come_back(use, tmp_path, form):
    table, path = stores()[["c", "d"]], tmp_path / "review.json"
    data = _FORMS[form](table[:48])
    user = use(explore(data, model=NOISE, decisions=path))
    if user.sees("Rank by"):
        user.panel.overview.selected = "c"
    add(user, csv(table[48:]))
    user.panel.detect.selected = "2005-03"
    user.press("Reject")
    for alpha in ("0.05", "0.01"):
        user.set("Alpha", alpha)
        result, again = user.panel.result, use(explore(data, decisions=path)).panel.result
        assert len(result.statistics) == 60 and excluded(again) == excluded(result) == ["2005-03"]
        assert again.log_likelihood == result.log_likelihood
        assert user.run_code()["result"].log_likelihood == pytest.approx(result.log_likelihood)


def test_two_panels_can_share_a_file(use, tmp_path):
    path, times = tmp_path / "review.json", {"b": "2002-09", "c": "2005-03"}
    users = {name: use(explore(stores()[name], model=NOISE, decisions=path)) for name in times}
    for name, user in users.items():
        user.panel.detect.selected = times[name]
        user.press("Reject")
    for name, time in times.items():
        assert excluded(use(explore(stores()[name], decisions=path)).panel.result) == [time]


def test_many_irregular_series_are_put_on_a_grid_at_once(use):
    series = {name: readings(60, "2024-03-01", seed)["level"] for seed, name in enumerate("xy")}
    user = use(explore(series, model=NOISE))
    assert "None of the 2 series could be searched" in user.lead
    user.press("Put on a grid")
    assert list(user.panel.overview.results) == ["x", "y"] and not user.sees("Put on a grid")


def test_regressors_from_the_notebook_go_on_with_the_files(use, monitored):
    table = stores()
    user = use(explore(table["c"][:48], model=NOISE, exog=table[["a"]][:48]))
    expected = user.panel.result.update(table["c"][48:], table[["a"]][48:])
    add(user, csv(table[["c"]][48:]))
    assert "regressors" in user.text and len(user.panel.result.data) == 48 and not user.is_dimmed
    add(user, csv(table[48:]))
    assert user.panel.result.log_likelihood == pytest.approx(expected.log_likelihood)
    user.set("Alpha", "0.01")
    assert len(user.run_code()["result"].settings["exog"]) == 60 and "on the 12 added rows" in user.text


def test_rows_without_times_are_the_next_of_an_array(use):
    values = stores()[["b", "c"]].to_numpy().round(3)
    user = use(explore(values[:48], model=NOISE))
    user.set("Variables", ["1"])
    add(user, pd.DataFrame(values[48:], columns=["x", "y"]).to_csv(index=False).encode())
    assert 50 in user.panel.result.outliers["time"].tolist()
    user.set("Variables", ["0", "1"])
    np.testing.assert_array_equal(user.run_code()["result"].data, values)
