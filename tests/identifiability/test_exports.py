"""Table 2 in every format: set by pdflatex, and read back from Word and Excel."""

import io
import os
import re
import shutil
import subprocess

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest

import unmask
from unmask import InputError, Process
from unmask.cli import main
from unmask.reports.tables.escaping import escape_latex

pytestmark = pytest.mark.filterwarnings("ignore::unmask.UnmaskWarning")

PAIRS = [(42, 43), (54, 55), (198, 199), (235, 236), (264, 265), (287, 288)]
EVERY = ["types", "statistics", "p_values", "swamping", "masking", "noncentralities"]


@pytest.fixture(scope="module")
def gas():
    return unmask.masking_report(unmask.datasets.gas_furnace(), unmask.VAR(6), PAIRS)


@pytest.fixture
def typeset(tmp_path):
    """Set LaTeX in a plain article, insist that all of it fits, and return the number of pages."""
    if not (shutil.which("pdflatex") or os.environ.get("UNMASK_REQUIRE_ALL")):
        pytest.skip("pdflatex is not installed")

    def pages(body, packages="booktabs"):
        source = (
            rf"\documentclass{{article}}\usepackage{{{packages}}}\begin{{document}}{body}\end{{document}}"
        )
        (tmp_path / "paper.tex").write_text(source, "utf-8")
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"]
        log = subprocess.run(command, cwd=tmp_path, capture_output=True, errors="replace", check=True).stdout
        assert not re.findall("Overfull.*|Float too large.*", log)
        return int(re.search(r"\((\d+) pages?", log)[1])

    return pages


def test_the_gas_furnace_table_fits_an_article(gas, typeset):
    latex = gas.to_latex(False, readings=False, caption="Gas & 5% CO2", label="tab:gas")
    assert typeset(latex) == 1
    assert r"\caption{Gas \& 5\% CO2}\label{tab:gas}" in latex
    assert "itemize" not in latex
    assert typeset(gas.to_latex(columns=EVERY, digits=4)) > 1


@pytest.mark.slow
@pytest.mark.reference
def test_the_table_of_five_real_series_fits_an_article(typeset, reference_folder):
    data = unmask.read(reference_folder / "real" / "us_change.csv")
    reports = unmask.masking_report(data), unmask.masking_report(unmask.detect(data, unmask.VAR(1)))
    assert typeset("".join(report.to_latex() for report in reports)) > 1


@pytest.mark.parametrize("longtable", [False, True])
def test_long_and_wide_tables_break_across_pages(typeset, longtable):
    index = pd.date_range("2020-01-01 00:00:30", periods=400, freq="7min")
    process = Process(cov=np.eye(12))
    frame = pd.DataFrame(process.simulate(400), index).add_prefix("Warehouse ")
    report = unmask.masking_report(frame, process, alpha=0.15)
    latex = report.to_latex(longtable=longtable, readings=False)
    assert typeset(latex, "booktabs" + ",longtable" * longtable) > 4
    assert all(f"Warehouse {number} " in latex for number in range(12))


def test_names_in_any_script_compile(typeset):
    data = unmask.datasets.gas_furnace().set_axis(["β", "CO₂"], axis=1)
    latex = unmask.masking_report(data, unmask.VAR(6)).to_latex(caption="Débit, Łódź «ę» 气 ж €")
    assert typeset(r"\listoftables " + latex) == typeset(
        r"\listoftables " + latex
    )  # the second reads the list
    assert r"$\beta$" in latex and r"CO\textsubscript{{}2}" in latex and "Débit, Łód" in latex
    marks = [*map(chr, range(0x3100)), *"中한ﬁ\ufeff\ufffd😀"]
    assert typeset("\n\n".join(escape_latex(f"a{mark}b") for mark in marks)) > 1


@pytest.mark.parametrize(("width", "step"), [(70, "D"), (2, "h")])
def test_word_tables_fit_the_page_and_lose_no_column(width, step):
    process, names = Process(cov=np.eye(width)), ["long " * 40, *map(str, range(1, width))]
    values = process.simulate(60, outliers=[unmask.Outlier(20, "AO", [9] * width)])
    frame = pd.DataFrame(values, pd.date_range("2020", periods=60, freq=step), names)
    document = docx.Document(io.BytesIO(unmask.masking_report(frame, process).to_docx(columns=EVERY)))
    page = document.sections[0]
    for grid in document.tables:
        assert sum(column.width for column in grid.columns) <= page.page_width - 2 * page.left_margin
        assert len(grid.columns) <= 63 and "2020-01-" in grid.rows[2].cells[0].text
    assert set(names) <= {cell.text for grid in document.tables for cell in grid.rows[1].cells}


def test_joiners_and_spaces_of_other_scripts_are_kept():
    names = ["می\u200cرود", "a\u00a0b\u3000👩\u200d🔬"]
    report = unmask.masking_report(unmask.datasets.gas_furnace().set_axis(names, axis=1), unmask.VAR(6))
    assert [cell.text for cell in docx.Document(io.BytesIO(report.to_docx())).tables[1].rows[1].cells][
        2:
    ] == names
    sheet = openpyxl.load_workbook(io.BytesIO(report.to_xlsx()))["Suspects"]
    assert [sheet["C3"].value, sheet["D3"].value] == names


def test_word_and_excel_hold_the_same_table(gas):
    grid = docx.Document(io.BytesIO(gas.to_docx())).tables[0]
    assert [cell.text for cell in grid.rows[1].cells][:4] == ["t, t+1", "t", "t+1", "Joint"]
    expected = ["264, 265", "24.28**", "4.14", "27.98**", "●", "–", "–", "–"]
    assert [cell.text for cell in grid.rows[6].cells] == expected
    assert f"| {' | '.join(expected)} |" in re.sub(" +", " ", gas.to_markdown().replace("\\", ""))
    book = openpyxl.load_workbook(io.BytesIO(gas.to_xlsx()))
    assert book.sheetnames == ["Pairs", "Suspects"]
    assert [cell.value for cell in book["Pairs"]["B"][3:9]] == pytest.approx(gas.to_frame()["u1"].tolist())
    assert (book["Pairs"]["B8"].number_format, book["Pairs"]["C8"].number_format) == ('0.00"**"', "0.00_*_*")


def test_the_users_text_stays_text_in_word_and_excel():
    data = unmask.datasets.gas_furnace().set_axis(["=1+1", "<i>a\x07"], axis=1)
    report = unmask.masking_report(data, unmask.VAR(6))
    book = openpyxl.load_workbook(io.BytesIO(report.to_xlsx(caption="=SUM(A2)")))
    assert "f" not in {cell.data_type for sheet in book for row in sheet.iter_rows() for cell in row}
    assert (book["Pairs"]["A1"].value, book["Suspects"]["C3"].value) == ("=SUM(A2)", "=1+1")
    grid = docx.Document(io.BytesIO(report.to_docx())).tables[1]
    assert [cell.text for cell in grid.rows[1].cells][2:] == ["=1+1", "<i>a "]


def test_save_follows_the_ending(gas, tmp_path):
    for ending, start in {"tex": b"\\begin", "docx": b"PK", "pdf": b"%PDF", "svg": b"<?xml"}.items():
        gas.save(tmp_path / f"table.{ending}")
        assert (tmp_path / f"table.{ending}").read_bytes().startswith(start)
    assert b"/Type3" not in gas.to_pdf("sizes")
    for cause, call in {
        "Unknown ending": lambda: gas.save(tmp_path / "table.doc"),
        "Unknown column": lambda: gas.to_html(columns=["power"]),
        "Unknown option": lambda: gas.to_latex(title="Gas"),
        "label may hold": lambda: gas.to_latex(label="a}b"),
        "digits": lambda: gas.to_xlsx(digits=-1),
    }.items():
        with pytest.raises(InputError, match=cause):
            call()


def test_the_report_command_writes_a_workbook(tmp_path):
    unmask.datasets.gas_furnace().to_csv(tmp_path / "gas.csv")
    command = ["report", str(tmp_path / "gas.csv"), "--model", "VAR(6)", "--table-caption", "Gas"]
    assert not main([*command, "-o", str(tmp_path / "gas.xlsx")])
    assert openpyxl.load_workbook(tmp_path / "gas.xlsx")["Pairs"]["A1"].value == "Gas"
    assert main([*command, "--format", "docx"])


@pytest.mark.parametrize("name", ["nile", "gas_furnace", "us_retail"])
def test_a_results_table_of_outliers_fits_an_article(name, typeset, tmp_path):
    getattr(unmask.datasets, name)().to_csv(tmp_path / "data.csv")
    assert not main(["detect", str(tmp_path / "data.csv"), "-o", str(tmp_path / "outliers.tex")])
    assert typeset((tmp_path / "outliers.tex").read_text("utf-8")) >= 1
