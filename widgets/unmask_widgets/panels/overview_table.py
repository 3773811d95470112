"""The list of series in the Overview."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

import unmask
from unmask.presentation import counted
from unmask_widgets.drawing.overview import sparkline
from unmask_widgets.panels.detect_tables import outliers_of
from unmask_widgets.parts.table import Table
from unmask_widgets.state.ranking import Ranking
from unmask_widgets.state.survey import Survey

MEASURES = {
    "Series": "name",
    "Outliers": "count",
    "Severity": "severity",
    "Strongest": "strongest",
    "Latest": "latest",
    "Warnings": "warnings",
}
COLUMNS = ["Series", "", "Outliers", "Severity", "Strongest", "Latest", "Warnings"]
_UNSEARCHED = "not yet searched"
_TIPS = {
    "Severity": "The sum of the statistics of its outliers",
    "Strongest": "The outlier with the largest statistic",
    "Latest": "The most recent outlier",
    "Warnings": "Doubts about the data or the fit. Open the series to read them",
}


def order_by(heading: str) -> list[Any]:
    return [COLUMNS.index(heading), heading != "Series"]


def lead(survey: Survey, ranking: Ranking) -> str:
    flags, searched, failed = ranking.flags, survey.n_answered, survey.n_failed
    if failed == len(survey):
        return f"None of the {len(survey):,} series could be searched, for the reasons in the list."
    among = f"{len(survey) - failed:,} series"
    if not survey.finished:
        among = f"the {searched - failed:,} series searched so far, out of {len(survey):,}"
    elif len(ranking.numbers) < len(survey):
        among = f"the {len(ranking.numbers):,} series that the filter lists"
    found = f"There are no outliers in {among}"
    if len(flags):
        worst = survey.collection.names[flags.groupby("number")["statistic"].sum().idxmax()]
        found = (
            f"There {'is' if len(flags) == 1 else 'are'} {counted(len(flags), 'outlier')} in "
            f"{flags['number'].nunique():,} of {among}, the most severe in {worst}"
        )
    return found + f"; {failed:,} could not be searched" * bool(failed) + "."


def show(table: Table, survey: Survey, ranking: Ranking, numbers: Sequence[int]) -> None:
    rows: list[list[Any]] = []
    for number, found in _outliers_by_series(ranking, numbers):
        series, answer = survey.observations(number), survey.answer(number)
        positions, types = [flag.position for flag in found], [flag.type for flag in found]
        if not isinstance(answer, unmask.Result) or series is None:
            cells = ["", "", answer if isinstance(answer, str) else "", "", ""]
        else:
            ends = (found[-1], max(found, key=lambda flag: flag.position)) if found else ()
            events = [f"{flag.type} {series.label(flag.position)}" for flag in ends] or ["", ""]
            severity = f"{sum(flag.statistic for flag in found):,.0f}" if found else ""
            cells = [f"{len(found):,}", severity, *events, f"{len(answer.warnings) or ''}"]
        rows.append([survey.collection.names[number], sparkline(series, positions, types), *cells])
    table.show(
        COLUMNS,
        rows,
        words=["Series", "", "Strongest", "Latest"],
        tips=_TIPS,
        empty="No series matches.",
        falling=["Strongest", "Latest"],
        presorted=True,
    )


def all_outliers(survey: Survey) -> pd.DataFrame:
    """A series that has no result has a row that says why, so that it is not taken for a clean one."""
    if not survey.results():
        raise unmask.InputError("No series has a result yet.")
    answers = (survey.answer(number) or _UNSEARCHED for number in range(len(survey)))
    tables = [
        pd.DataFrame({"failure": [answer]}) if isinstance(answer, str) else outliers_of(answer).astype(object)
        for answer in answers
    ]
    table = pd.concat(tables, keys=survey.collection.names, names=["series", None]).reset_index("series")
    return table[sorted(table, key=lambda name: name == "failure")]


def whole_list(survey: Survey, ranking: Ranking) -> pd.DataFrame:
    rows = []
    for number, found in _outliers_by_series(ranking, ranking.numbers.tolist()):
        row = {"series": survey.collection.names[number]}
        answer = survey.answer(number) or _UNSEARCHED
        details: dict[str, Any] = {"failure": answer}
        if not isinstance(answer, str):
            details = {
                "outliers": len(found),
                "model": answer.description,
                "warnings": " ".join(answer.warnings),
            }
        if found:
            latest = max(found, key=lambda flag: flag.position)
            details |= {
                "severity": sum(flag.statistic for flag in found),
                "strongest": found[-1].time,
                "latest": latest.time,
            }
        rows.append(row | details)
    return pd.DataFrame(
        rows,
        columns=["series", "outliers", "severity", "strongest", "latest", "model", "warnings", "failure"],
    )


def _outliers_by_series(ranking: Ranking, numbers: Sequence[int]) -> Iterator[tuple[int, list[Any]]]:
    """Each series' outliers come weakest first."""
    found: dict[int, list[Any]] = {number: [] for number in numbers}
    for flag in ranking.flags[ranking.flags["number"].isin(numbers)].itertuples():
        found[flag.number].append(flag)
    return iter(found.items())
