"""The dashboard in a real JupyterLab, Notebook and Voila, worked with the mouse.

Every wait is for a condition on the page.
"""

import io
import os
import re
import shutil
import signal
from importlib.util import find_spec

import nbformat
import numpy as np
import pandas as pd
import pytest
from nbconvert import HTMLExporter

import unmask
from widgets.series import noisier_later, stores

pytestmark = [
    pytest.mark.browser,
    pytest.mark.xdist_group("jupyterlab"),
    pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning"),
]

OPENING = """
import numpy as np, pandas as pd, unmask
from unmask_widgets import explore
gas = unmask.datasets.gas_furnace()
table_10 = dict(model=unmask.VAR(6), types=["AO"], penalty=16.4, refit=False)
"""
PUBLISHED = ["42", "54", "199", "264"]


@pytest.fixture(scope="module")
def browser():
    names = (os.environ.get("UNMASK_CHROMIUM", ""), "chromium", "chromium-browser", "google-chrome")
    chromium = next(filter(None, map(shutil.which, names)), None)
    needs = {
        "Chromium": chromium,
        **{name: find_spec(name) for name in ("playwright", "jupyterlab", "notebook", "voila")},
    }
    if missing := [name for name, found in needs.items() if not found]:
        give_up = pytest.fail if os.environ.get("UNMASK_REQUIRE_ALL") else pytest.skip
        give_up(f"the browser tests need {' and '.join(missing)}; UNMASK_CHROMIUM may name the browser")
    from widgets.jupyter_lab import open_browser

    with open_browser(chromium) as browser:
        yield browser


@pytest.fixture(scope="module")
def open_lab(browser, tmp_path_factory):
    from widgets.jupyter_lab import open_lab

    return lambda *arguments: open_lab(browser, tmp_path_factory.mktemp("lab"), *arguments)


@pytest.fixture(scope="module")
def jupyterlab(open_lab):
    with open_lab() as lab:
        lab.evaluate("None", after=OPENING)
        yield lab


@pytest.fixture
def lab(jupyterlab):
    jupyterlab.script_errors.clear()
    yield jupyterlab
    jupyterlab.evaluate("None", after="panel.close()")
    jupyterlab.until(jupyterlab.shown(".um-root").count, 0)
    assert jupyterlab.script_errors == []


def detected(lab):
    return [row[0] for row in lab.rows() if row[2] == "detected"]


def headline(lab, label):
    cells = lab.shown(".um-figures > div").filter(has_text=label).locator("b")
    return "".join(cells.all_text_contents())


def open_gas_furnace(lab):
    lab.run("panel = explore(gas, **table_10)\npanel")
    lab.until(lambda: detected(lab), PUBLISHED)


def test_click_the_plot_reject_undo_zoom_download_and_copy(lab, gas, table_10):
    expected = unmask.detect(gas, **table_10)
    open_gas_furnace(lab)
    assert [row[-2] for row in lab.rows()[:4]] == [f"{each:.1f}" for each in expected.outliers["statistic"]]

    lab.page.mouse.click(*lab.point(198, frame=1))
    lab.sees(expected.explain(199).text)
    lab.button("Reject").click()
    lab.until(lambda: detected(lab), [str(time) for time in expected.reject(199).outliers["time"]])
    lab.button("Undo").click()
    lab.until(lambda: detected(lab), PUBLISHED)

    lab.drag(lab.point(100), lab.point(200))
    lab.until(lab.view, pytest.approx([100, 200], abs=2))

    name, text = lab.download("Cleaned data")
    assert name == "cleaned.csv"
    np.testing.assert_allclose(pd.read_csv(io.BytesIO(text), index_col=0), expected.cleaned)
    assert b"<img" in lab.download("Report")[1]

    lab.button("Copy as code").click()
    lab.sees("Copied")
    notebook = {"gas": gas}
    exec(lab.page.evaluate("navigator.clipboard.readText()"), notebook)
    assert notebook["result"].objective == expected.objective


def test_hover_wheel_drag_and_sorting_need_no_kernel(lab, gas, table_10):
    statistic = unmask.detect(gas, **table_10).outliers["statistic"][2]
    open_gas_furnace(lab)
    near_199, at_100, at_200, at_250 = (lab.point(x) for x in (199.5, 99, 199, 249))
    kernel = lab.evaluate("__import__('os').getpid()")

    def time_at(place):
        lab.page.mouse.move(*place)
        return int(lab.tip()[0])

    os.kill(kernel, signal.SIGSTOP)
    try:
        assert (time_at(at_100), time_at(near_199)) == (100, 199)
        assert {f"{gas['co2'][199]:g}", f"{statistic:.1f}", "Additive outlier, detected"} <= set(lab.tip())
        lab.page.mouse.move(*at_200)
        lab.page.mouse.wheel(0, -250)  # This halves the stretch around the pointer.
        lab.until(lambda: time_at(at_100), 150)
        lab.drag(at_250, at_200)
        assert (time_at(at_200), time_at(at_250)) == (225, 250)
        lab.shown("th:text-is('Statistic')").click()
        lab.shown("th:text-is('Statistic')").click()
        lab.until(lambda: detected(lab), PUBLISHED[::-1])
    finally:
        os.kill(kernel, signal.SIGCONT)
    lab.until(lab.view, pytest.approx([124.5, 272], abs=2))
    lab.shown(".um-table tbody tr").last.click()
    lab.sees("42 is flagged")
    lab.shown(".um-save").hover()
    name, figure = lab.download("PDF")
    assert name == "outliers.pdf" and figure.startswith(b"%PDF")


def test_a_remedy_is_one_click_and_so_is_a_column(lab):
    table = pd.DataFrame(np.random.default_rng(1).standard_normal((300, 2)), columns=["a", "b"]).assign(
        noisy=noisier_later()
    )
    remedy = unmask.detect(table[["noisy"]], unmask.VAR(0)).remedies[0]
    lab.run(f"panel = explore(pd.DataFrame({table.to_dict('list')}), model=unmask.VAR(0))\npanel")
    lab.button("noisy").first.click()
    lab.until(lambda: lab.evaluate("list(panel.result.data)"), ["noisy"])
    model = "repr(panel.result.model)"
    lab.button(remedy.label).click()
    lab.until(lambda: lab.evaluate(model), repr(remedy.settings["model"]))
    lab.button("Undo").click()
    lab.until(lambda: lab.evaluate(model), repr(unmask.VAR(0)))


def test_the_overview_lists_an_uploaded_table_and_opens_a_series(lab):
    table = stores()
    lab.run("panel = explore()\npanel")
    lab.upload("stores.csv", table.to_csv(index_label="month").encode())
    lab.until(lambda: [row[0] for row in lab.rows()[:3]], ["b", "e", "c"])
    lab.sees("of 6 series")
    assert lab.shown(".um-table tbody tr").first.locator("svg circle").count() == 1
    lab.shown("th:text-is('Latest')").click()
    lab.until(lambda: lab.rows()[0][0], "c")
    lab.page.mouse.move(*lab.point(20))
    assert lab.tip() == ["2002-09", "series flagged", "2", "b, e"]
    lab.page.mouse.click(*lab.point(50, 1, frame=1))
    lab.until(lambda: detected(lab), ["2005-03"])
    assert lab.evaluate("panel.overview.selected") == "c"


def test_a_saved_notebook_shows_its_content_with_no_kernel_and_as_html(lab, browser):
    def shows_the_decision(page):
        saved = page.locator(".um-saved").filter(visible=True)
        saved.wait_for()
        assert re.search(r"199\s+rejected", saved.inner_text())
        page.wait_for_function(
            "(image) => image.naturalWidth > 500", arg=saved.locator("img").element_handle()
        )
        assert not re.search("model not found|run the cell", page.locator("body").inner_text())

    open_gas_furnace(lab)
    lab.page.mouse.click(*lab.point(198))
    lab.button("Reject").click()
    lab.until(lambda: "rejected" in lab.output.locator(".um-saved").text_content(), True)
    assert lab.shown(".um-saved").count() == 0
    lab.command("docmanager:save")
    notebook = nbformat.read(lab.folder / "a.ipynb", as_version=4)

    # A copy has no session, and so no kernel that knows the widgets.
    nbformat.write(notebook, lab.folder / "copy.ipynb")
    with lab.page.context.new_page() as page:
        page.goto(re.sub(r"/lab/.*", "/doc/workspaces/reader/tree/copy.ipynb", lab.page.url))
        page.get_by_text("model not found").wait_for(state="attached")
        shows_the_decision(page)
    with browser.new_context(offline=True) as context:
        page = context.new_page()
        page.set_content(HTMLExporter().from_notebook_node(notebook)[0])
        shows_the_decision(page)


def test_the_saved_copy_follows_the_panel_after_a_reload(lab):
    open_gas_furnace(lab)
    lab.until(lambda: "detected" in lab.output.locator(".um-saved").text_content(), True)
    lab.command("docmanager:save")
    lab.page.reload()
    lab.until(lambda: detected(lab), PUBLISHED)
    lab.page.mouse.click(*lab.point(198))
    lab.button("Reject").click()
    lab.until(lambda: "rejected" in lab.output.locator(".um-saved").text_content(), True)
    lab.command("docmanager:save")
    copy = nbformat.read(lab.folder / "a.ipynb", as_version=4).cells[0].outputs[-1]
    assert "rejected" in copy.data["text/html"] and lab.shown(".um-saved").count() == 0


@pytest.mark.parametrize("front_end", ["notebook", "voila"])
def test_it_works_in_other_front_ends(open_lab, front_end):
    source = f"{OPENING}explore(gas, **table_10)"
    with open_lab(front_end, source) as lab:
        if front_end == "notebook":
            lab.run(source)
        lab.until(lambda: detected(lab), PUBLISHED)
        lab.page.mouse.click(*lab.point(198))
        assert lab.tip()[0] == "199"
        lab.button("Reject").click()
        lab.until(lambda: "199" in detected(lab), False)
        assert lab.shown(".um-saved").count() == 0


def test_a_slider_and_a_click_move_the_verdict(lab):
    lab.run("panel = explore(unmask.Process(ar=[0.8]), n=200)\npanel")
    lab.until(lambda: headline(lab, "Noncentrality"), f"{4**2 * 1.64:.1f}")
    handle, track = (lab.shown(part).first.bounding_box() for part in (".noUi-handle", ".noUi-base"))
    middle = handle["y"] + handle["height"] / 2
    lab.drag((handle["x"] + handle["width"] / 2, middle), (track["x"] + track["width"] + 30, middle))
    # The slider ends at 12. An AO weighs 1 + φ², and two far apart weigh twice that.
    lab.until(lambda: headline(lab, "Noncentrality"), f"{12**2 * 1.64:.1f}")
    lab.page.mouse.click(*lab.point(40))
    lab.until(lambda: headline(lab, "Noncentrality"), f"{2 * 12**2 * 1.64:.1f}")
    assert lab.evaluate("[each.time for each in panel.detectability.pattern]") == [40, 100]


def test_the_sliders_leave_sizes_as_they_are_when_their_range_changes(lab):
    lab.run("panel = explore(unmask.Process(), n=200)\npanel")
    lab.until(lambda: headline(lab, "Noncentrality"), "16.0")
    lab.evaluate("None", after="panel.detectability.pattern = [unmask.Outlier(50, 'AO', 1234.5)]")
    lab.until(lambda: headline(lab, "Noncentrality"), f"{1234.5**2:,.1f}")
    box = lab.shown(".um-sliding input").first
    lab.until(box.input_value, "1234.5")
    assert lab.evaluate("panel.detectability.pattern[0].size") == 1234.5
    for size in (4.03, 1235.0, 5000.25):
        box.fill(str(size))
        box.press("Enter")
        lab.until(lambda: headline(lab, "Noncentrality"), f"{size**2:,.1f}")
        assert lab.evaluate("panel.detectability.pattern[0].size") == size


def test_an_upload_of_several_pieces_keeps_its_names_as_text(lab):
    names = ['<img src="nowhere" id="markup">', "$x^2$ per $"]
    values = unmask.Process(cov=np.eye(2)).simulate(120, 0, [unmask.Outlier(50, "AO", [9, 9])])
    table = pd.DataFrame(values, pd.period_range("2001-01", periods=120, freq="M"), names)
    content = table.assign(remark="a long remark " * 2000).to_csv(index_label="month").encode()
    assert len(content) > 3 << 20
    lab.run("%load_ext unmask_widgets\npanel = %unmask\npanel")
    lab.upload("<i>.csv", content)
    lab.until(lambda: detected(lab), ["2005-03"])
    np.testing.assert_allclose(lab.evaluate("panel.result.data.to_numpy().tolist()"), values)
    lab.sees("<i>.csv 120 observations")
    lab.tab("Detectability")
    for name in names:
        lab.sees(f"Size in {name}")
    assert lab.output.locator("#markup, mjx-container").count() == 0


def test_cancel_stops_a_long_search_and_keeps_the_result(lab):
    lab.run("panel = explore(gas, engine=unmask.engines.Annealing(evaluations=10), **table_10)\npanel")
    lab.sees("under VAR(6)")
    before = lab.rows()
    lab.button("Settings").click()
    lab.type("Evaluations", str(10**11))
    lab.shown("progress[value]").wait_for(state="visible")
    lab.button("Cancel").click()
    lab.sees("Cancelled.")
    working = "any(thread.name == 'unmask' for thread in __import__('threading').enumerate())"
    lab.until(lambda: lab.evaluate(working), False)
    assert lab.rows() == before and lab.evaluate("panel.result.settings['engine'].evaluations") == 10


CLIPPED = """(root) => {
    const right = (element) => element.getBoundingClientRect().right;
    return [...root.querySelectorAll("label, button, th, img, .um-label, .um-table, .lm-TabBar-tabLabel")]
        .filter((each) => each.offsetParent)
        .filter((each) => each.scrollWidth > each.clientWidth + 1 || right(each) > right(root))
        .map((each) => each.outerHTML.slice(0, 200));
}"""


def test_the_other_tabs_show_their_numbers_unclipped_at_laptop_width(lab, gas, table_10):
    def nothing_is_clipped():
        lab.until(lambda: lab.shown(".um-root").evaluate(CLIPPED), [])

    open_gas_furnace(lab)
    result = unmask.detect(gas, **table_10)
    nothing_is_clipped()

    lab.tab("Fit")
    lab.sees("lag 1 of gas_rate")
    nothing_is_clipped()

    lab.tab("Detectability")
    lab.until(
        lambda: headline(lab, "Noncentrality"),
        f"{unmask.detectability(result, result.pattern).noncentrality:.1f}",
    )
    nothing_is_clipped()

    lab.tab("Masking report")
    lab.field("Parameters").select_option(label="Plain\xa0fit")
    lab.type("Pairs", "264, 265")
    row = ["264", "265", "24.28**", "4.14", "27.98**", "yes", "–", "–", "–"]
    lab.until(lambda: [[cell.strip() for cell in cells] for cells in lab.rows()], [row])
    nothing_is_clipped()

    lab.tab("Projection")
    best = unmask.best_projection(result, size=result.pattern[0].size).noncentrality
    lab.until(lambda: headline(lab, "Noncentrality"), f"{best:.1f}")
    nothing_is_clipped()

    lab.tab("Compare")
    for engine in ("genetic", "threshold", "tpp"):
        lab.button(engine).click()
    lab.until(lambda: lab.shown(".um-chips [aria-pressed=true]").all_text_contents(), ["auto", "annealing"])
    lab.button("Compare").click()
    lab.until(lambda: [cells[0] for cells in lab.rows()], ["auto", "annealing"])
    assert re.findall(r"\d+", lab.rows()[0][-1]) == PUBLISHED
    nothing_is_clipped()


def test_add_decide_save_and_restore(lab):
    def statuses():
        return {row[0]: row[2] for row in lab.rows()}

    sales = stores()[["c"]].round(3).to_timestamp()
    first, later = (part.to_csv(date_format="%d/%m/%Y").encode() for part in (sales[:48], sales[48:51]))
    opening = "panel = explore(decisions='review.json')\npanel"
    lab.run(opening)
    lab.upload("sales.csv", first)
    lab.sees("48 observations")
    lab.upload("quarter.csv", later, button="Add observations")
    lab.sees("at 2005-03 is new")
    lab.shown(".um-table tbody tr").filter(has_text="2005-03").click()
    lab.button("Reject").click()
    lab.until(lambda: statuses().get("2005-03"), "rejected")
    rows, (name, downloaded) = lab.rows(), lab.download("Decisions")

    for cell in (opening, "panel = explore()\npanel"):
        lab.evaluate("None", after="panel.close()")
        lab.until(lab.shown(".um-root").count, 0)
        lab.run(cell)
        lab.upload("sales.csv", first)
        if cell != opening:
            lab.sees("48 observations")
            lab.upload(name, downloaded)
        lab.sees("51 observations")
        lab.until(lab.rows, rows)
    lab.button("Undo").click()
    lab.sees("48 observations")


def test_a_drag_marks_an_event_and_added_rows_get_the_monitors_chart(lab):
    sales = stores()[["c"]].round(3)
    lab.run("panel = explore()\npanel")
    lab.upload("sales.csv", sales[:48].to_csv().encode())
    lab.sees("Searched under")
    lab.button("Mark an event").click()
    lab.until(lambda: lab.evaluate("panel.detect._canvas.marking"), True)
    view = lab.view()
    lab.drag(lab.point(12), lab.point(17))
    lab.until(lab.field("Until").input_value, "2002-06")
    lab.button("Accept as LS").click()
    lab.until(lambda: [row[:3] for row in lab.rows()[:1]], [["2002-01 to 2002-06", "LS", "accepted"]])
    assert lab.view() == view
    lab.upload("quarter.csv", sales[48:51].to_csv().encode(), button="Add observations")
    lab.sees("1 alarm on the 3 added rows at 2005-03")
    lab.until(lambda: lab.view(1), [47.5, 50.5])


def test_a_setting_at_fault_is_outlined_beside_its_reason_and_dims_the_answer(lab):
    def opacity():
        return lab.shown(".widget-html:has(.um-lead)").evaluate("(lead) => getComputedStyle(lead).opacity")

    open_gas_furnace(lab)
    lab.type("Alpha", "1.5")
    lab.until(opacity, "0.45")
    box, reason = (lab.shown(part).bounding_box() for part in (".um-fault input", ".um-error"))
    assert lab.shown(".um-fault input").input_value() == "1.5" and 0 < reason["y"] - box["y"] < 60
    lab.button("Undo").click()
    lab.until(opacity, "1")
    assert lab.shown(".um-fault, .um-error").count() == 0


def test_in_a_narrow_window_the_tabs_wrap_and_nothing_is_clipped(lab):
    from widgets.jupyter_lab import LAPTOP

    lab.page.set_viewport_size({"width": 400, "height": 1400})
    lab.command("application:toggle-left-area")
    try:
        open_gas_furnace(lab)
        tabs = lab.shown(".lm-TabBar-tab")
        assert len({tabs.nth(at).bounding_box()["y"] for at in range(tabs.count())}) > 1
        for title in tabs.all_inner_texts():
            lab.tab(title)
            lab.shown(".um-lead").wait_for()
            # A table may be wider than the window, and scroll.
            lab.until(
                lambda: lab.shown(".um-root").evaluate(
                    CLIPPED.replace("th, img, .um-label, .um-table", "img, input, select, .um-label")
                ),
                [],
            )
    finally:
        lab.page.set_viewport_size(LAPTOP)
        lab.command("application:toggle-left-area")


def test_the_pictures_follow_the_theme(lab):
    open_gas_furnace(lab)
    dark = "panel.detect._canvas.viewport['dark']"
    for theme, expected in (("JupyterLab Dark", True), ("JupyterLab Light", False)):
        lab.theme(theme)
        lab.until(lambda: lab.evaluate(dark), expected)
