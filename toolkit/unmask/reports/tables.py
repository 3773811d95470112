"""A DataFrame as HTML, Markdown, LaTeX, CSV or aligned text, with every cell staying text.

The index is never written. Format the numbers first, except for CSV, which keeps all their digits.
"""

import html
import re
import unicodedata
from collections.abc import Callable
from typing import Any

import pandas as pd

from unmask.reports.latex_characters import latex_for

TABLE_CSS = """\
table.unmask { border-collapse: collapse; margin: 0.5em 0; font-variant-numeric: tabular-nums; }
table.unmask th, table.unmask td { padding: 0.25em 0.7em; vertical-align: top; }
table.unmask th { border-bottom: 1.5px solid #8888; }
table.unmask td { border-bottom: 1px solid #8883; }
table.unmask td.short { white-space: nowrap; }
"""
_LONGEST_UNBROKEN = len("2000-01-01 00:00:00+00:00")  # a browser would break a date at its hyphens

_NUMBER = re.compile(r"[<>≤≥]? ?[-+−]?(\d[\d,]*\.?\d*|\.\d+|inf)([eE][-+]?\d+)?( ?± ?[\d.,e+-]+)?[%*]*")
_PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_MARKDOWN_MARKS = re.compile(r"([\\`*_\[\]<>|&~$!#])")
# Controls, line ends, what XML cannot hold, and the marks that make later text run backwards.
_UNSHOWABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def escape_html(text: Any) -> str:
    """Also parts any dollar signs with tags, across which a notebook's MathJax does not look."""
    return re.sub(r"[$\\]", r"<span>\g<0></span>", html.escape(str(text)))


def escape_markdown(text: Any) -> str:
    return _MARKDOWN_MARKS.sub(r"\\\1", escape_text(text))


def escape_latex(text: Any) -> str:
    return "".join(map(latex_for, unicodedata.normalize("NFC", escape_text(text))))


def escape_text(text: Any) -> str:
    """Return one line, with nothing that a terminal would act on."""
    return _UNSHOWABLE.sub(" ", str(text))


def to_html(table: pd.DataFrame) -> str:
    """Return a table of class "unmask", which `TABLE_CSS` styles."""
    header, *rows = _cells(table, escape_html)
    sides = ["right" if numeric else "left" for numeric in _numeric_columns(table)]

    def cell(tag: str, text: str, side: str) -> str:
        short = ' class="short"' * (tag == "td" and len(text) <= _LONGEST_UNBROKEN)
        return f'<{tag}{short} style="text-align:{side}">{text}</{tag}>'

    def row(tag: str, cells: list[str]) -> str:
        return f"<tr>{''.join(cell(tag, *pair) for pair in zip(cells, sides, strict=True))}</tr>"

    body = "\n".join(row("td", cells) for cells in rows)
    return f'<table class="unmask"><thead>{row("th", header)}</thead>\n<tbody>{body}</tbody></table>'


def to_markdown(table: pd.DataFrame) -> str:
    """Return a pipe table.

    Examples
    --------
    >>> print(to_markdown(pd.DataFrame({"name": ["a|b"], "size": ["1.5"]})))
    | name | size |
    | ---- | ---: |
    | a\\|b |  1.5 |
    """
    numeric = _numeric_columns(table)
    header, *rows = _padded(_cells(table, escape_markdown), numeric, least=3)
    rule = ["-" * (len(cell) - 1) + "-:"[right] for cell, right in zip(header, numeric, strict=True)]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (header, rule, *rows))


def to_latex(table: pd.DataFrame, caption: str | None = None) -> str:
    """Return a tabular, inside a table if it has a caption. It needs the booktabs package."""
    numeric = _numeric_columns(table)
    header, *rows = (f"{' & '.join(cells)} \\\\" for cells in _padded(_cells(table, escape_latex), numeric))
    columns = "".join("lr"[right] for right in numeric)
    lines = [f"\\begin{{tabular}}{{{columns}}}", r"\toprule", header, r"\midrule", *rows, r"\bottomrule"]
    lines.append(r"\end{tabular}")
    if caption:
        lines = [r"\begin{table}", r"\centering", f"\\caption{{{escape_latex(caption)}}}", *lines]
        lines.append(r"\end{table}")
    return "\n".join(lines)


def to_text(table: pd.DataFrame) -> str:
    """Return aligned columns, for a terminal."""
    rows = _padded(_cells(table, escape_text), _numeric_columns(table))
    return "\n".join("  ".join(cells).rstrip() for cells in rows)


def to_csv(table: pd.DataFrame) -> str:
    """Return CSV in which no text is a formula: an apostrophe goes before any that starts like one.

    Examples
    --------
    >>> to_csv(pd.DataFrame({"=name": ["@sum", "-1.5"]})).split()
    ["'=name", "'@sum", '-1.5']
    """
    safe = table.copy()
    for at, dtype in enumerate(table.dtypes):
        if dtype.kind not in "biufMm":
            safe.isetitem(at, table.iloc[:, at].astype(object).map(_defused, na_action="ignore"))
    # The writer quotes only the line ends that it uses itself, and a lone return would start a row.
    return safe.to_csv(index=False, header=[_defused(name) for name in table.columns], lineterminator="\n")


def _defused(cell: Any) -> str:
    text = str(cell).replace("\r\n", "\n").replace("\r", "\n")
    risky = text.lstrip().startswith(tuple("=+-@")) or text.startswith(("\t", "\n"))
    return f"'{text}" if risky and not _PLAIN_NUMBER.fullmatch(text) else text


def _cells(table: pd.DataFrame, escape: Callable[[Any], str]) -> list[list[str]]:
    """Return the header and the rows. A missing value is blank."""
    rows = [table.columns, *table.itertuples(index=False, name=None)]
    return [["" if pd.isna(cell) is True else escape(cell) for cell in row] for row in rows]


def _numeric_columns(table: pd.DataFrame) -> list[bool]:
    rows = _cells(table, str)[1:]
    filled = [[row[at] for row in rows if row[at]] for at in range(table.shape[1])]
    return [bool(cells) and all(map(_NUMBER.fullmatch, cells)) for cells in filled]


def _padded(rows: list[list[str]], numeric: list[bool], least: int = 0) -> list[list[str]]:
    widths = [max(least, *map(len, column)) for column in zip(*rows, strict=True)]
    layout = [f"{'<>'[right]}{width}" for right, width in zip(numeric, widths, strict=True)]
    return [[format(cell, spec) for cell, spec in zip(row, layout, strict=True)] for row in rows]
