import functools
import threading

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import unmask
from unmask_widgets import DetectPanel, explore
from widgets.series import stores

NOISE = {"model": unmask.ARIMA((0, 0, 0)), "alpha": 0.001}


def long_table():
    return stores().reset_index().melt("month", var_name="store", value_name="sales")


def patterns(results):
    return {
        key: result.outliers[["position", "type", "size"]].to_numpy().tolist()
        for key, result in results.items()
    }


@pytest.fixture
def user(use):
    return use(explore(stores(), **NOISE))


_FORMS = {
    "wide": lambda: (stores(), NOISE),
    "wide, with a column of times": lambda: (stores().reset_index(), NOISE),
    "long": lambda: (long_table().assign(remark="fine"), NOISE),
    "long, with its columns named": lambda: (long_table(), NOISE | {"key": "store", "time": "month"}),
    "Arrow, as unique_id, ds and y": lambda: (
        pa.table(long_table().set_axis(["ds", "unique_id", "y"], axis=1).astype({"ds": str})),
        NOISE,
    ),
    "mapping": lambda: (dict(stores().items()), NOISE),
    "results": lambda: (unmask.detect_many(long_table(), key="store", time="month", **NOISE), {}),
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("form", "named"),
    [*((form, True) for form in _FORMS), ("wide", False), ("long", False), ("results", False)],
)
def test_every_form_opens_ranked_and_its_code_runs_with_a_decision(use, shell, form, named):
    data, options = _FORMS[form]()
    notebook = {"held": data} if named else {}
    shell.user_ns.update(notebook)
    user, each = (
        use(explore(data, **options)),
        {name: unmask.detect(one, **NOISE) for name, one in stores().items()},
    )
    overview, table = user.panel.overview, user.table()
    assert table["Series"][:3].tolist() == ["b", "e", "c"] and table["Strongest"][2] == "AO 2005-03"
    assert float(table["Severity"][0].replace(",", "")) == pytest.approx(
        each["b"].outliers["statistic"].sum(), abs=0.5
    )
    assert patterns(user.run_code(**notebook)["results"]) == patterns(overview.results) == patterns(each)

    user.pick(2)
    assert overview.selected == "c" and user.table()["Time"][0] == "2005-03"
    assert user.run_code(**notebook)["result"].objective == each["c"].objective
    user.pick(0)
    user.press("Reject")
    user.tab("Overview")
    assert overview.results["c"].objective == each["c"].reject("2005-03").objective
    assert "AO 2005-03" not in user.table()["Strongest"].tolist()
    assert patterns(user.run_code(**notebook)["results"]) == patterns(overview.results)


def test_the_list_is_sorted_and_narrowed(user):
    user.set("Rank by", "Most recent outlier")
    assert user.table()["Series"][:3].tolist() == ["c", "b", "e"]
    user.sort("Series", descending=True)
    assert user.table()["Series"].tolist() == list("fedcba") and user.control("Rank by").label == "Name"
    user.set("Outliers since", "2004")
    assert user.table()["Series"].tolist() == user.csv("List")["series"].tolist() == ["c"]
    user.set("Outliers since", "2040")
    assert "no observations from 2040" in user.text
    user.set("Outliers since", "")
    user.set("Find a series", "E")
    assert user.table()["Series"].tolist() == ["e"] and user.panel.error is None
    assert user.csv("Outliers")["series"].tolist() == ["b", "c", "e"]


def test_the_map_shows_a_common_event_and_a_click_lists_its_series(user):
    assert user.hover("2002-09") == {"series flagged": "2", "note": "b, e"}
    (marks,) = user.canvas().paint().figure.axes[1].lines
    assert sorted(marks.get_xydata().tolist()) == [[20, 1], [20, 2], [50, 3]]
    user.click(20)
    assert user.table()["Series"].tolist() == ["b", "e"]
    user.click(20)
    assert len(user.table()) == 6


def test_the_arrows_go_down_the_list_and_decisions_outlast_new_options(user):
    user.tab("Detect")
    assert user.panel.overview.selected == "b"
    user.pick(0)
    user.press("Reject")
    user.all(type(user.control("Undo")))[1].click()
    assert user.panel.overview.selected == "e"
    user.tab("Overview")
    user.press("Search options")
    user.set("Alpha", "0.002")
    user.set("To", "2004")
    results = user.panel.overview.results
    assert {(each.settings["alpha"], len(each.data)) for each in results.values()} == {(0.002, 48)}
    assert [len(each.settings["exclude"]) for each in results.values()] == [0, 1, 0, 0, 0, 0]
    assert patterns(user.run_code()["results"]) == patterns(results)


def test_a_wide_table_still_has_one_result_for_all_its_columns(use):
    expected = unmask.detect(stores()).pattern
    user = use(explore(stores()), patient=False)
    assert user.panel.result.pattern == expected
    assert use(explore(stores(), model=unmask.VAR(0))).sees("Variables")


def test_series_that_fail_or_share_no_times_are_listed(use):
    table = stores()
    series = {"empty": table["a"] * np.nan, "dated": table["b"], "numbered": table["c"].to_numpy()}
    user = use(explore(series, **NOISE))
    assert user.table()["Strongest"][:2].tolist() == ["AO 2002-09", "AO 50"]
    assert "no values" in user.table()["Strongest"][2] and "1 could not be searched" in user.text
    assert list(user.panel.overview.results) == ["dated", "numbered"]
    assert (
        "1 more series failed, and are not listed. empty: "
        in use(explore(unmask.detect_many(series, **NOISE))).text
    )


def test_series_of_different_spans_share_one_axis(use):
    table = stores()
    user = use(
        explore({"early": table["b"][:30], "late": table["c"][35:], "middle": table["a"][10:40]}, **NOISE)
    )
    assert (user.hover("2002-09")["note"], user.hover("2005-03")["note"]) == ("early", "late")


def test_a_long_list_comes_in_pages(use):
    values = np.random.default_rng(0).standard_normal((30, 60))
    values[10] = 10 + np.arange(60) * 10
    user = use(explore(pd.DataFrame(values), model=unmask.Process(), types=["AO"]))
    assert user.table()["Series"].tolist() == [str(number) for number in range(59, 9, -1)]
    user.press("›")
    user.pick(1)
    assert user.panel.overview.selected == 8


def test_results_that_keep_only_tables_are_searched_again_for_one_page_alone(use, monkeypatch):
    values = np.random.default_rng(0).standard_normal((30, 70))
    values[10] = 10 + np.arange(70) * 10
    series = {"empty": [np.nan] * 30} | dict(enumerate(values.T))
    results = unmask.detect_many(series, keep="tables", model=unmask.Process(), types=["AO"])
    searches, run = [], unmask.batch.work.run
    monkeypatch.setattr("unmask.batch.work.run", lambda *job: searches.append(job) or run(*job))
    user = use(explore(results))
    assert user.table()["Series"].tolist() == [str(number) for number in range(69, 19, -1)]
    assert len(searches) <= 53  # the page, and three series that lend the map their times


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: explore(long_table(), key="shop"), "no column 'shop'"),
        (lambda: explore({}), "no series"),
        (lambda: explore([1.0, 2.0], key="store"), "long table"),
        (lambda: DetectPanel(long_table()), "many series"),
    ],
)
def test_a_wrong_call_is_refused(call, cause):
    with pytest.raises(unmask.InputError, match=cause):
        call()


def test_decisions_reach_the_list_from_the_joint_analysis_and_back(use):
    def excluded(result):
        return list(map(str, result.settings["exclude"]))

    user = use(explore(stores()[["a", "b", "c"]], model=unmask.VAR(0), alpha=0.001))
    dashboard = user.panel
    user.set("Variables", ["a", "b"])
    dashboard.detect.selected = "2002-09"
    user.press("Reject")
    user.tab("Overview")
    assert list(map(excluded, dashboard.overview.results.values())) == [["2002-09"], ["2002-09"], []]
    dashboard.overview.selected = "c"
    dashboard.detect.selected = "2005-03"
    user.press("Reject")
    user.tab("Overview")
    user.press("Analyse together")
    assert excluded(dashboard.result) == ["2002-09", "2005-03"] and list(dashboard.result.data) == list("abc")
    dashboard.detect.selected = "2005-03"
    user.press("Let the search decide")
    assert excluded(dashboard.overview.results["c"]) == []


def test_analyse_together_takes_the_filter_and_the_search_options(user):
    user.press("Search options")
    user.set("Alpha", "0.002")
    user.set("From", "2002")
    user.set("Until", "2003")
    user.press("Analyse together")
    result = user.panel.result
    assert user.panel.error is None and result.settings["alpha"] == 0.002
    assert result.data.equals(stores()[["b", "e"]][12:])


def test_a_search_option_or_a_filter_at_fault_dims_the_list_until_it_is_put_right(user):
    user.press("Search options")
    for label, bad, cause, good in (
        ("Alpha", "low", "must be a number", "0.002"),
        ("Until", "1990", "no observations", ""),
    ):
        user.set(label, bad)
        user.press("Zoom in")
        assert user.is_dimmed and user.text.count(cause) == 1
        user.set(label, good)
        assert not user.is_dimmed and cause not in user.text
    user.press("Undo")
    assert user.control("Alpha").value == "0.001"
    assert {each.settings["alpha"] for each in user.panel.overview.results.values()} == {0.001}


def test_rows_added_to_one_series_reach_the_others_of_its_table(use):
    user = use(explore(stores()[:48], **NOISE))
    user.pick(0)
    user.upload("later.csv", stores()[48:].drop(columns="a").to_csv().encode(), button="Add observations")
    user.tab("Overview")
    results = user.panel.overview.results
    assert [len(each.data) for each in results.values()] == [48, *[60] * 5]
    assert "AO 2005-03" in user.table()["Latest"].tolist()
    assert patterns(user.run_code()["results"]) == patterns(results)


def test_after_cancel_the_list_and_its_downloads_agree_and_say_that_they_are_partial(use, monkeypatch):
    detect, reached, go_on = unmask.detect, threading.Event(), threading.Event()

    @functools.wraps(detect)
    def held(data, **options):
        if data.name == "d" and not reached.is_set():
            reached.set()
            assert go_on.wait(120)
        return detect(data, **options)

    monkeypatch.setattr(unmask, "detect", held)
    user = use(explore(stores(), **NOISE), patient=False)
    assert reached.wait(120)
    user.press("Cancel")
    go_on.set()
    outliers = user.csv("Outliers")
    assert user.lead.startswith("There are 2 outliers in 2 of the 3 series searched so far, out of 6")
    assert outliers["type"].count() == 2 and user.downloaded == "outliers-partial.csv"
    assert outliers["series"][outliers["failure"] == "not yet searched"].tolist() == ["d", "e", "f"]
    user.press("Go on")
    user.panel.wait()
    assert "failure" not in user.csv("Outliers") and user.downloaded == "outliers.csv"
