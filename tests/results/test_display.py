"""Plots, pages and tables show what is there, and users' text stays text."""

import csv
import io
import re
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest

import unmask
from unmask.problem.types import TYPES
from unmask.reports import style, tables
from unmask.reports.tables.latex import as_latex

HOSTILE = ["<script>alert(1)</script>", "$\\frac{$ \x1b[2J", "=SUM(A1)|_x_"]


class Page(HTMLParser):
    def __init__(self, markup):
        super().__init__()
        self.tags, self.sources, self.text = set(), [], ""
        self.feed(markup)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.sources += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_names_stay_text_everywhere(three, tmp_path):
    values = pd.DataFrame(three.simulate(80, 0, [unmask.Outlier(40, "AO", [9, -9, 9])]), columns=HOSTILE)
    result = unmask.detect(values.rename_axis("$^$"), unmask.VAR(1))
    markup = result.to_html(tmp_path / "report.html")
    assert (tmp_path / "report.html").read_text(encoding="utf-8") == markup
    for page in map(Page, (markup, result._repr_html_(), result.explain(40)._repr_html_())):
        assert "script" not in page.tags and HOSTILE[0] in page.text
    assert [source[:22] for source in Page(markup).sources] == ["data:image/png;base64,"] * 4
    assert "Masking and swamping" in markup
    assert "\x1b" not in repr(result) + repr(result.explain(40))


def test_outliers_are_marked_where_they_are_by_shape(planted):
    figure = unmask.detect(pd.Series(planted, range(1801, 2001)), unmask.VAR(1)).plot()
    marks = {line.get_marker(): line.get_xydata().tolist() for line in figure.axes[0].lines[2:]}
    places = {"AO": 50, "LS": 100, "TC": 150}
    assert marks == {style.TYPE_MARKERS[name]: [[1801 + at, planted[at]]] for name, at in places.items()}
    assert figure.canvas.manager is None and figure._repr_png_()[0].startswith(b"\x89PNG")


def test_a_wide_result_shows_the_variables_that_were_touched():
    process = unmask.Process(cov=np.eye(9))
    result = unmask.detect(process.simulate(50, 0, [unmask.Outlier(20, "AO", [0] * 8 + [12])]), process)
    assert [axes.get_ylabel() for axes in result.plot().axes][-2:] == ["variable 8", "chance"]
    assert len(result.plot([1, 2]).axes) == 3
    with pytest.raises(unmask.InputError, match="variables must be among"):
        result.plot("absent")


def test_a_long_list_says_that_it_is_cut():
    values = np.zeros(400)
    values[::10] = 9
    assert "result.outliers has all 40" in unmask.detect(values, unmask.Process()).summary()


def test_a_comma_in_a_name_makes_no_further_variable():
    values = pd.DataFrame(np.outer(np.arange(20) == 9, [9.0, 9.0]), columns=["Sales, north", "Sales, south"])
    summary = unmask.detect(values, unmask.Process(cov=np.eye(2))).summary()
    assert "Sales, north, Sales, south" in summary and "more" not in summary


def test_every_type_has_its_own_shape():
    assert set(style.TYPE_MARKERS) == set(style.TYPE_COLOURS) == set(TYPES)
    assert len(set(style.TYPE_MARKERS.values())) == len(TYPES)


def test_decimation_keeps_spikes_and_gaps():
    values = np.random.default_rng(0).normal(size=1_000_003)
    spikes = [1, 499_999, 500_000, 1_000_001]
    values[spikes] = 50, -50, 50, -50
    values[700_000:703_000] = np.nan
    kept = style.decimate(values)
    assert len(kept) <= 4002 and set(spikes) <= set(kept) and np.isnan(values[kept]).any()


def test_no_csv_cell_is_a_formula():
    cells = ["=1+1", "+cmd", "-2+3", "@x", " =1", "\t=1", "a\r=1"]
    table = pd.DataFrame({"=name": cells, "number": -1.5})
    rows = list(csv.reader(io.StringIO(tables.to_csv(table), newline="")))
    assert len(rows) == 8 and not [row for row in rows if re.match(r"\s*[=+@-]", row[0])]
    assert rows[1] == ["'=1+1", "-1.5"]


def test_markdown_and_latex_escape_their_marks():
    table = pd.DataFrame({"a_b": ["[x](y) | <i>\n*"], "50%": ["\\input{z} & $"]})
    listed = [tables.Table.of("", table)]
    assert tables.as_markdown(listed).splitlines()[2] == r"| \[x\](y) \| \<i\> \* | \\input{z} \& \$ |"
    latex = as_latex(listed)
    assert r"\textbackslash{}input\{z\} \& \$" in latex and r"a\_b" in latex and r"50\%" in latex


@pytest.mark.slow
def test_the_page_says_what_could_hide_and_gives_sizes_in_every_variable():
    process = unmask.Process(cov=np.eye(9))
    frame = pd.DataFrame(process.simulate(60, 0, unmask.Outlier(30, "AO", [9] * 9))).add_prefix("<v>")
    result = unmask.detect(frame, process)
    page = result.to_html()
    assert "What could still be hiding" in page
    assert "<v>" not in page
    assert f">{result.hidden()['mdb'].sel(type='LS').values[-1, 8]:.3g}<" in page
    assert all(f">{size:.4g}<" in page for size in result.pattern[0].size)


def test_sizes_in_the_thousands_are_written_in_full():
    values = np.zeros(40)
    values[20:22] = 1112.0
    text = str(unmask.detect(values, unmask.Process(cov=100.0), types=["AO"]))
    assert text.partition("Episodes")[2].split()[-2:] == ["2", "1,112"]
