"""A result as one HTML page that needs no other file, no script and no network."""

import base64
import html
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from unmask._version import __version__
from unmask._wording import significant
from unmask.data.series import LabelledSeries
from unmask.errors import InputError
from unmask.reports import summary
from unmask.reports.identifiability import (
    IMPACT_TITLES,
    impact_measures,
    plot_impact,
    plot_mdb,
    strongest_impact,
)
from unmask.reports.result_plot import plot_residuals, plot_result
from unmask.reports.style import as_file
from unmask.reports.tables import CSS, Table, as_html, escape_html
from unmask.results.findings import Findings

if TYPE_CHECKING:
    import xarray as xr

_MOST_ROWS, _MOST_DRAWN = 500, 6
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
        _unless_refused("What could still be hiding", hidden, _hiding),
        _unless_refused("What an unseen outlier would do", impact, partial(_impact, findings.series)),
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


def _unless_refused(title: str, figures: "xr.Dataset | InputError", section: Callable[..., str]) -> str:
    if isinstance(figures, InputError):
        return f"<h2>{title}</h2><p>There are no figures. {escape_html(figures)}</p>"
    return f"<h2>{title}</h2>{section(figures)}"


def _hiding(hidden: "xr.Dataset") -> str:
    units = "as differences of logarithms" if "units" in hidden.attrs else "in the data's units"
    text = (
        f"An outlier of these sizes, {units}, is detectable with power {hidden.power:g} in a search of the "
        "whole series. A smaller one may have been missed. The typical size is the median over time."
    )
    if "help" in hidden:
        text += " The help is the factor by which the size would grow without the other variables."
    if hidden.sizes["variable"] > _MOST_DRAWN:
        text += f" The picture shows the first {_MOST_DRAWN} variables."
    figure = plot_mdb(hidden.isel(variable=slice(_MOST_DRAWN)))
    picture = _image(figure, "The detectable size of each type over time")
    return f"<p>{escape_html(text)}</p>{as_html([Table.of('', _hidden_sizes(hidden))])}{picture}"


def _hidden_sizes(hidden: "xr.Dataset") -> list[dict[str, str]]:
    """Return a row for each variable and type."""
    rows = []
    for variable, name in enumerate(hidden.indexes["variable"]):
        for kind in hidden.indexes["type"]:
            own = hidden.isel(variable=variable).sel(type=kind)
            sizes, row = own["mdb"].values, {"variable": str(name)} if hidden.sizes["variable"] > 1 else {}
            row |= {"type": kind, "typical size": _median(sizes), "at the last time": _median(sizes[-1:])}
            if "percent" in own:
                row["typical percent"] = _median(own["percent"].values, "%")
            if "help" in own:
                row["help"] = f"{own['help'].item():.2f}"
            rows.append(row)
    return rows


def _median(values: np.ndarray, unit: str = "") -> str:
    finite = values[np.isfinite(values)]
    return significant(float(np.median(finite))) + unit if len(finite) else ""


def _impact(series: LabelledSeries, impact: "xr.Dataset") -> str:
    text = (
        f"This is what an outlier of the size that is detectable with power {impact.power:g} would do if it "
        "went unseen, in standard errors, at the time where it would do the most. Those of the forecast, the "
        "level and the growth are the one-step forecast's. A blind spot matters where the figure is above 1."
    )
    rows = []
    for measure in impact_measures(impact):
        moved = np.nan_to_num(np.abs(strongest_impact(impact, measure))).round(6)
        latest = len(moved) - 1 - moved[::-1].argmax(axis=0)
        cells = [f"{moved[time, at]:.1f} at {series.label(time)}" for at, time in enumerate(latest.tolist())]
        rows.append([IMPACT_TITLES.get(measure, measure), *cells])
    table = Table.of("", pd.DataFrame(rows, columns=["change in", *impact["type"].values.tolist()]))
    picture = _image(
        plot_impact(impact), "The change in the next forecast, by the time and type of the outlier"
    )
    return f"<p>{escape_html(text)}</p>{as_html([table])}{picture}"


def _image(figure: Figure, description: str) -> str:
    pixels = base64.b64encode(as_file(figure, "png", 200)).decode()
    return f'<img src="data:image/png;base64,{pixels}" alt="{html.escape(description)}">'
