"""One model of a table, and its formats. `latex` and `office`, which is slow to load, hold the others."""

from unmask.reports.tables.escaping import escape_html, escape_text
from unmask.reports.tables.html import CSS, as_html
from unmask.reports.tables.model import Table
from unmask.reports.tables.plain import as_markdown, as_text, to_csv

__all__ = ["CSS", "Table", "as_html", "as_markdown", "as_text", "escape_html", "escape_text", "to_csv"]
