import ast
import functools
import io
import re
import threading
from pathlib import Path

import ipywidgets as w
import numpy as np
import pandas as pd
import pytest
from IPython.core.error import UsageError
from PIL import Image

import unmask
import unmask_widgets
from unmask_widgets import explore
from unmask_widgets.dashboard import _compile_meanwhile
from unmask_widgets.parts import upload
from unmask_widgets.parts.canvas import Canvas

TABS = ("Detect", "Fit", "Detectability", "Masking report", "Projection", "Compare")


def test_the_tabs_share_the_result_and_the_selected_time(use, gas, table_10):
    user = use(explore(gas, **table_10))
    user.click(198)
    user.tab("Detectability")
    assert user.control("Selected time").value == "199"
    user.tab("Projection")
    assert user.control("Outlier").label == "AO at 199"
    user.tab("Detect")
    user.press("Reject")
    assert 199 not in [outlier.time for outlier in user.panel.detectability.pattern]
    assert user.panel.masking.result is user.panel.result


def test_with_no_data_every_tab_says_what_to_do_or_works_on_an_example_process(use):
    user = use(explore())
    for title in TABS:
        user.tab(title)
        assert user.panel.error is None
        assert user.sees("Process") != ("Choose example data" in user.text)
    assert user.all(w.Dropdown)[0].label == "Example data…"
    user.tab("Detect")
    user.open_example("nile")
    assert user.table()["Time"][0] == "1899" and "Choose example data" not in user.text
    assert user.run_code()["result"].pattern == user.panel.result.pattern


@pytest.mark.parametrize("synchronous", [False, True])
def test_with_no_data_the_plain_call_is_compiled_in_the_background(use, monkeypatch, synchronous):
    _compile_meanwhile().join()
    _compile_meanwhile.cache_clear()
    detect, threads = unmask.detect, []

    @functools.wraps(detect)
    def watched(*arguments, **options):
        result = detect(*arguments, **options)
        threads.append(threading.current_thread())
        return result

    monkeypatch.setattr(unmask, "detect", watched)
    for _ in range(2):
        use(explore(synchronous=synchronous))
    for thread in threading.enumerate():
        if thread.name == "unmask warm-up":
            thread.join()
    assert [thread.name for thread in threads] == ["unmask warm-up"] * (not synchronous)


def test_a_file_arrives_in_pieces_and_its_code_reads_it_again(use, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    unmask.datasets.nile().to_csv("flow.csv")
    user = use(explore())
    user.upload("flow.csv", Path("flow.csv").read_bytes(), piece=300)
    np.testing.assert_array_equal(user.panel.result.data.squeeze(), unmask.datasets.nile())
    assert user.run_code()["result"].pattern == user.panel.result.pattern != ()


def test_an_ambiguous_file_asks_for_the_option_that_settles_it(use):
    rows = [f"01/{month:02}/2021,{month % 5}" for month in range(1, 13)]
    user = use(explore())
    user.upload("sales.csv", "\n".join(["date,sales", *rows]).encode())
    assert "Set “Day first” to yes" in user.text
    user.set("Day first", "yes")
    assert "2021-01 to 2021-12" in user.text and user.panel.error is None


def test_a_bad_upload_is_named_and_the_result_stays(use, gas, table_10, monkeypatch):
    user = use(explore(gas, **table_10))
    before = user.panel.result
    user.upload("empty.csv", b"")
    assert "empty" in str(user.panel.error) and str(user.panel.error) in user.text
    monkeypatch.setattr(upload, "MAX_FILE_BYTES", 10)
    user.upload("large.csv", b"1\n" * 50)
    assert "large.csv cannot be uploaded" in user.text
    assert user.panel.result is before


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"data": [1.0, 2.0], "alhpa": 0.1}, "no option 'alhpa'"),
        ({"alpha": 0.1}, "no data"),
        ({"data": unmask.Process(), "n": 0}, "length"),
    ],
)
def test_a_wrong_call_is_refused(arguments, cause):
    with pytest.raises(unmask.InputError, match=cause):
        explore(**arguments)


@pytest.mark.slow
def test_names_stay_text_on_every_tab(use, gas, table_10, pixels):
    names = ["<b>bold</b> $\\nonsense{$", "=1+1"]
    user = use(explore(gas.set_axis(names, axis=1), **table_10))
    user.click(198)
    assert user.download("Cleaned data").splitlines()[0].endswith("'=1+1")
    assert "<b>bold" not in user.download("Report")
    for title in TABS:
        user.tab(title)
        assert user.panel.error is None
        assert not any("<b>bold" in prose.value for prose in user.all(w.HTML))
        # ipywidgets typesets a description.
        assert not any("bold" in getattr(each, "description", "") for each in user.all(w.Widget))
    user.tab("Detectability")
    assert user.sees(f"Size in {names[0]}")


def test_every_control_has_a_tooltip(use, gas, table_10):
    user = use(explore(gas, **table_10))
    user.press("Settings")
    for title in TABS:
        user.tab(title)
        controls = user.all((w.Button, w.ToggleButton, w.Dropdown, w.Text, w.FloatSlider))
        assert controls and [each for each in controls if not each.tooltip] == []


def test_a_picture_follows_its_room_and_the_theme(use, gas, table_10, pixels):
    canvas = use(explore(gas, **table_10)).canvas()
    brightness = {}
    for dark in (False, True):
        canvas.viewport = {"width": 500, "ratio": 2, "dark": dark}
        picture = np.asarray(Image.open(io.BytesIO(canvas.png)))
        assert picture.shape[1] == 1000
        labels = picture[:, :90]
        brightness[dark] = labels[labels[..., 3] > 200][:, :3].mean()
    assert brightness[False] < 80 and brightness[True] > 180


@pytest.mark.slow
def test_no_legend_prints_over_a_title_or_off_a_narrow_picture(use, gas):
    user, checked = use(explore(gas.add_prefix("a long name for the "), model=unmask.VAR(6))), 0
    for title in ("Overview", *TABS[:-1]):
        user.tab(title)
        for canvas in user.all(Canvas):
            figure = canvas.paint(width=260).figure
            figure.draw_without_rendering()
            for axes in (each for each in figure.axes if each.get_legend()):
                key, checked = axes.get_legend().get_window_extent(), checked + 1
                others = [*axes.texts[:1], *figure.axes]
                assert not any(key.padded(-1).overlaps(each.get_window_extent()) for each in others)
                assert figure.bbox.padded(1).count_contains(key.corners()) == 4
    assert checked > 8


@pytest.mark.parametrize(("kind", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_a_figure_downloads_on_white_paper_from_a_dark_page(use, gas, table_10, kind, start):
    canvas, sent = use(explore(gas, **table_10)).canvas(), []
    canvas.viewport = {"width": 500, "ratio": 1, "dark": True}
    canvas.send = lambda message, buffers: sent.append((message["name"], buffers[0]))
    canvas.receive(event="figure", kind=kind, view=0.5)
    ((name, content),) = sent
    assert name == f"outliers.{kind}" and content.startswith(start)
    assert b"/Type3" not in content  # Journals refuse those fonts.
    if kind == "png":
        assert Image.open(io.BytesIO(content)).getpixel((0, 0)) == (255, 255, 255, 255)


def test_the_magic_takes_an_expression_and_options(use, shell):
    tables = {"river": pd.DataFrame(unmask.datasets.nile())}
    shell.user_ns.update(tables=tables, unmask=unmask)
    shell.run_line_magic("load_ext", "unmask_widgets")
    user = use(shell.run_line_magic("unmask", "tables['river'], model=unmask.VAR(0), alpha=0.01"))
    assert user.panel.result.settings["alpha"] == 0.01
    assert "tables['river']" in user.panel.code
    assert user.run_code(tables=tables)["result"].outliers["time"].tolist() == [1899]
    with pytest.raises(UsageError):
        shell.run_line_magic("unmask", "one two")


def test_the_panels_use_only_the_toolkits_public_api_and_its_plots():
    modules, defined, private = set(), set(), set()
    for path in Path(unmask_widgets.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and re.match(r"unmask\b", node.module):
                modules.add(node.module)
            elif isinstance(node, ast.FunctionDef):
                defined.add(node.name)
            elif isinstance(node, ast.Attribute) and re.match(r"_[a-z]", node.attr):
                (defined if ast.unparse(node.value) == "self" else private).add(node.attr)
    plots = {f"unmask.reports{part}" for part in ("", ".style", ".axes", ".marks", ".result_plot")}
    assert modules <= {"unmask", "unmask.identifiability", "unmask.presentation", *plots}
    assert private <= defined
