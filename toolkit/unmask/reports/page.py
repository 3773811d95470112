"""A result as one HTML page that needs no other file, no script and no network."""

import base64
import html
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from unmask._version import __version__
from unmask._wording import significant
from unmask.errors import InputError
from unmask.reports import hiding, impacts, summary
from unmask.reports.identifiability import plot_impact, plot_mdb
from unmask.reports.result_plot import plot_residuals, plot_result
from unmask.reports.style import as_file
from unmask.reports.tables import CSS, Table, as_html, escape_html
from unmask.results.findings import Findings

_MOST_ROWS = 500
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_CSS = """\
body { font: 15px/1.5 system-ui, sans-serif; color: #22262B; background: white; max-width: 62rem;
  margin: 2rem auto; padding: 0 1.2rem; overflow-wrap: break-word; }
h1 { font-size: 1.5rem; line-height: 1.25; }
h2 { font-size: 1.15rem; margin: 2rem 0 0.4rem; }
img { width: 100%; height: auto; }
table { font-size: 0.9rem; }
summary { cursor: pointer; margin-top: 1.5rem; font-weight: 600; }
footer { margin-top: 2.5rem; color: #5A626C; font-size: 0.85rem; }
"""


def result_page(findings: Findings, masking: Any, hidden: Any, impact: Any, name: str = "") -> str:
    """`masking` is a masking report; `hidden` and `impact` are the result's. Each may be a refusal."""
    title, coefficients = summary.headline(findings), summary.coefficient_section(findings)
    parts = [
        summary.facts_html(findings),
        _image(
            plot_result(findings),
            "The series with its outliers, and the chance of an outlier at each time",
        ),
        "<h2>Outliers</h2>" * bool(len(findings.outliers)),
        as_html(summary.sections(findings, _MOST_ROWS), "h2"),
        _sizes(findings),
        as_html([summary.alternative_section(findings)], "h2"),
        _masking(masking),
        _hiding(hidden),
        _impact(impact, findings),
        as_html([summary.diagnostic_section(findings)], "h2"),
        _image(
            plot_residuals(findings),
            "The residuals over time, their autocorrelations and their normal quantiles",
        ),
    ]
    if coefficients.n_rows:
        table = as_html([coefficients.titled("")])
        parts.append(f"<details><summary>{coefficients.caption}</summary>{table}</details>")
    return _page(name, [f"<p>{escape_html(title)}</p>", *parts]) if name else _page(title, parts)


def masking_page(report: Any, layout: dict[str, Any]) -> str:
    return _page(
        "Masking and swamping", [_image(report.plot(), "Each time's own statistic"), report.to_html(**layout)]
    )


def _page(title: str, parts: list[str]) -> str:
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            f"<title>{html.escape(title)}</title><style>{_CSS}{CSS}</style></head><body>",
            f"<h1>{escape_html(title)}</h1>",
            *parts,
            f"<footer>Made with unmask {__version__}.</footer></body></html>\n",
        ]
    )


def _sizes(findings: Findings) -> str:
    """List the sizes downwards where there are too many variables for a column each."""
    series = findings.series
    if series.width <= summary.MOST_SIZES or not findings.pattern:
        return ""
    rows = [
        (series.label(series.position(outlier.time)), outlier.type, str(name), significant(size, 4))
        for outlier in findings.pattern[:_MOST_ROWS]
        for name, size in zip(series.names, np.ravel(outlier.size), strict=True)
        if size
    ]
    table = as_html([Table.of("", pd.DataFrame(rows, columns=["time", "type", "variable", "size"]))])
    return f"<details open><summary>Sizes in each variable</summary>{table}</details>"


def _masking(report: Any) -> str:
    if isinstance(report, InputError):
        return f"<h2>Masking and swamping</h2><p>There is no report. {escape_html(report)}</p>"
    if report.to_frame().empty:
        return ""
    # In a long series, chance alone makes thousands of times suspect.
    return f"<h2>Masking and swamping</h2>{report.to_html(suspects=len(report.suspects) <= 50)}"


def _hiding(hidden: Any) -> str:
    title = "<h2>What could still be hiding</h2>"
    if isinstance(hidden, InputError):
        return f"{title}<p>There are no figures. {escape_html(hidden)}</p>"
    picture = _image(
        plot_mdb(hidden.isel(variable=slice(hiding.MOST_DRAWN))), "The detectable size of each type over time"
    )
    table = as_html([Table.of("", hiding.size_table(hidden))])
    return f"{title}<p>{escape_html(hiding.explanation(hidden))}</p>{table}{picture}"


def _impact(impact: Any, findings: Findings) -> str:
    title = "<h2>What an unseen outlier would do</h2>"
    if isinstance(impact, InputError):
        return f"{title}<p>There are no figures. {escape_html(impact)}</p>"
    picture = _image(
        plot_impact(impact), "The change in the next forecast, by the time and type of the outlier"
    )
    table = as_html([Table.of("", impacts.worst_cases(impact, findings.series))])
    return f"{title}<p>{escape_html(impacts.explanation(impact))}</p>{table}{picture}"


def _image(figure: Figure, description: str) -> str:
    pixels = base64.b64encode(as_file(figure, "png", 200)).decode()
    return f'<img src="data:image/png;base64,{pixels}" alt="{html.escape(description)}">'
