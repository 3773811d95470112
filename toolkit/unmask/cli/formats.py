"""Results and masking reports in each of the command line's formats."""

import json
import math
import sys
from typing import Any

import pandas as pd

from unmask.reports import summary, tables
from unmask.reports.tables.latex import as_latex
from unmask.result import Result
from unmask.results.findings import Findings

LAID_OUT = ("latex", "html", "markdown", "docx", "xlsx")


def result_as(findings: Findings, chosen: str, with_alternatives: bool) -> str:
    if chosen == "html":
        return Result(findings).to_html()
    if chosen == "x13":
        return Result(findings).to_x13()
    if chosen == "json":
        return _json(_result_record(findings))
    if chosen == "csv":
        outliers = _labelled(findings, findings.outliers)
        return tables.to_csv(
            outliers.assign(variables=["; ".join(map(str, names)) for names in outliers["variables"]])
        )
    if chosen == "text":
        ranking = [tables.as_text([summary.alternative_section(findings)])] if with_alternatives else []
        return "\n\n".join([summary.summary_text(findings, sys.maxsize), *ranking])
    table = summary.outlier_section(findings, sys.maxsize)
    return (tables.as_markdown if chosen == "markdown" else as_latex)(
        [table.titled(summary.headline(findings))]
    )


def masking_as(report: Any, chosen: str, layout: dict[str, Any]) -> str | bytes:
    if chosen == "html":
        from unmask.reports.page import masking_page

        return masking_page(report, layout)
    if chosen == "json":
        return _json(report.to_frame().to_dict("records"))
    if chosen == "svg":
        return report.to_svg().decode()
    return str(report) if chosen == "text" else getattr(report, f"to_{chosen}")(**layout)


def cleaned_csv(findings: Findings) -> str:
    series = findings.series
    rows = series.axis.row_positions
    table = pd.DataFrame(findings.cleaned[rows], columns=list(map(str, series.names)))
    name = "time" if series.index.name is None else str(series.index.name)
    table.insert(0, name, series.index[rows], allow_duplicates=True)
    return tables.to_csv(table)


def _result_record(findings: Findings) -> dict[str, Any]:
    series = findings.series

    def label(time: Any) -> Any:
        return time if isinstance(time, int | float) else series.label(series.position(time))

    alternatives = [
        {
            "objective": objective,
            "outliers": [
                {"time": label(each.time), "type": each.type, "size": each.size} for each in pattern
            ],
        }
        for objective, pattern in findings.alternatives[["objective", "outliers"]].itertuples(index=False)
    ]
    return {
        "model": findings.description,
        "log_likelihood": findings.log_likelihood,
        "objective": findings.objective,
        "certified": findings.certified,
        "thresholds": findings.thresholds,
        "outliers": _labelled(findings, findings.outliers).to_dict("records"),
        "kept": _labelled(findings, findings.kept).to_dict("records"),
        "near_misses": _labelled(findings, findings.near_misses).to_dict("records"),
        "choices": findings.choices["choice"].to_dict(),
        "calendar_effects": findings.calendar_effects.reset_index().to_dict("records"),
        "variance_changes": _labelled(findings, findings.variance_changes).to_dict("records"),
        "alternatives": alternatives,
        "warnings": findings.warnings,
    }


def _labelled(findings: Findings, table: pd.DataFrame) -> pd.DataFrame:
    """Write times as the flags take them."""
    numeric = table["time"].dtype.kind in "iuf"
    return table if numeric else table.assign(time=list(map(findings.series.label, table["position"])))


def _json(record: Any) -> str:
    return json.dumps(_finite(record), indent=2, default=str, allow_nan=False)


def _finite(item: Any) -> Any:
    """JSON has null, but no NaN."""
    if isinstance(item, dict):
        return {name: _finite(value) for name, value in item.items()}
    if isinstance(item, list | tuple):
        return [_finite(value) for value in item]
    return None if isinstance(item, float) and not math.isfinite(item) else item
