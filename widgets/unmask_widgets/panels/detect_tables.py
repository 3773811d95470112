"""A result's findings, as the Detect panel words and tabulates them."""

import math
from typing import Any

import pandas as pd

import unmask
from unmask.presentation import Observations, counted, departures, event_section, percent_text, size_text
from unmask_widgets.parts.prose import Markup, notice, tag, with_minus
from unmask_widgets.parts.table import Table
from unmask_widgets.state.analysis import Analysis
from unmask_widgets.state.steps import Update

_MOST_NEAR_MISSES = 20
_MOST_SIZES = 3
_LONGEST_TITLE = 24
_SIDES = {"From": "start", "To": "end"}
_TIPS = {
    "Statistic": "What the outlier adds to the fit, beside the others",
    "Chance": "Of an outlier of any type within a step of this time",
    "Status": "A near miss reached two thirds of its threshold. Heavy tails alone excuse a tolerated time",
    "%": "The size as a percentage of the cleaned series",
    "Severity": "The sum of the statistics of its outliers",
    "Worse by": "The rise in the objective. Under 4, the data cannot tell the two apart",
}


def show_findings(table: Table, analysis: Analysis) -> list[tuple[int, str]]:
    """Fill the table with outliers, near misses and rejected times. Return their positions and notes."""
    series, tolerated = analysis.series, analysis.tolerated.head(_MOST_NEAR_MISSES)
    misses = analysis.near_misses[~analysis.near_misses["position"].isin(tolerated["position"])].head(
        _MOST_NEAR_MISSES
    )
    sizes = [name for name in analysis.outliers if name.startswith("size")]
    few = len(sizes) <= _MOST_SIZES
    titles = (
        [name.removeprefix("size_")[:_LONGEST_TITLE] if sizes[1:] else "Size" for name in sizes]
        if few
        else ["Variables"]
    )
    in_percent = "percent" in analysis.outliers and bool(analysis.outliers["percent"].notna().any())
    errors = {name: name.replace("size", "std_error", 1) for name in sizes}
    # Where the errors are not shown, a column keeps one number of decimals.
    sample = analysis.outliers if len(analysis.outliers) else misses
    usual_errors = {name: sample[errors[name]].median() for name in sizes}

    def cells(row: dict[str, Any], status: str) -> list[str]:
        if sizes[1:]:
            amounts = [size_text(row[name], usual_errors[name]).partition(" ± ")[0] for name in sizes]
        else:
            amounts = [size_text(row[name], row[errors[name]]) for name in sizes]
        details = list(map(with_minus, amounts)) if few else [", ".join(map(str, row["variables"]))]
        details += [with_minus(percent_text(row.get("percent", math.nan))).removesuffix("%")] * in_percent
        numbers = f"{row['statistic']:,.1f}", f"{row['probability']:.2f}".replace("nan", "")
        return [span_text(series, row["position"], row.get("end")), row["type"], status, *details, *numbers]

    statuses = {"detected": "detected", "known": "runner-up" if analysis.rank else "accepted"}
    rows = [cells(row, statuses[row["origin"]]) for row in analysis.outliers.to_dict("records")]
    rows += [cells(row, "kept") for row in analysis.kept.to_dict("records")]
    rows += [cells(row, "tolerated") for row in tolerated.to_dict("records")]
    rows += [cells(row, "near miss") for row in misses.to_dict("records")]
    rows += [
        [series.label(at), "", "rejected", *[""] * (len(titles) + in_percent + 2)] for at in analysis.rejected
    ]
    listed = (analysis.outliers, analysis.kept, tolerated, misses)
    positions = [*(at for each in listed for at in each["position"].tolist()), *analysis.rejected]
    kinds = unmask.outlier_types()
    codes = "; ".join(f"{code}: {name}" for code, name in kinds.items())
    tips = {
        title: f"The outlier's {name.replace('_', ' in ', 1)}"
        for title, name in zip(titles, sizes, strict=False)
    }
    table.show(
        ["Time", "Type", "Status", *titles, *["%"] * in_percent, "Statistic", "Chance"],
        rows,
        words=("Time", "Type", "Status", "Variables"),
        tips=(tips if few else {}) | _TIPS | {"Type": codes},
        keys={"Time": positions},
        empty="No outliers, and no near misses. The Detectability tab shows how large one could still hide.",
    )
    notes = [
        f"{kinds[kind].capitalize()}{f' of {size}' * (titles == ['Size'])}, {status}"
        if kind
        else status.capitalize()
        for _, kind, status, size, *_ in rows
    ]
    return list(zip(positions, notes, strict=True))


def show_events(table: Table, analysis: Analysis) -> list[int]:
    """Fill the table with the episodes, and return the position of each one's strongest outlier."""
    series, episodes = analysis.series, analysis.result.episodes
    keys = {title: list(map(series.position, episodes[side])) for title, side in _SIDES.items()}
    table.show_section(event_section(analysis.result), tips=_TIPS, keys=keys, empty="No events.")
    strongest = analysis.outliers.sort_values("statistic").groupby("episode")["position"].last()
    return strongest.loc[episodes.index].tolist()


def span_text(series: Observations, position: int, end: Any) -> str:
    return series.label(position) + ("" if pd.isna(end) else f" to {series.label(series.position(end))}")


def show_rivals(table: Table, analysis: Analysis, rivals: pd.DataFrame) -> None:
    rows = [
        [
            f"{row.type} at {analysis.series.label(row.position)}"
            + f", decay {row.decay:g}" * (row.type == "TC"),
            f"{row.probability:.2f}",
            f"{row.excess:.1f}",
        ]
        for row in rivals.itertuples()
    ]
    tips = _TIPS | {"Chance": "That this is the right reading of the event"}
    table.show(["Could instead be", "Chance", "Worse by"], rows, words=["Could instead be"], tips=tips)


def outliers_of(result: unmask.Result) -> pd.DataFrame:
    """Return a result's outliers with only text and numbers in their cells."""
    outliers = result.outliers
    return outliers.assign(variables=[", ".join(map(str, names)) for names in outliers["variables"]])


def lead(analysis: Analysis) -> str:
    outliers = analysis.outliers
    if outliers.empty:
        return f"No outliers were found in {analysis.series.n:,} observations."
    strongest = outliers.sort_values("statistic", na_position="first").iloc[-1]
    named = (
        f"the {unmask.outlier_types()[strongest['type']]} at {analysis.series.label(strongest['position'])}"
    )
    if len(outliers) == 1:
        return f"There is one outlier, {named}."
    return f"There are {counted(len(outliers), 'outlier')}, and the strongest is {named}."


def standing(analysis: Analysis) -> Markup:
    """Say how the pattern stands among the others."""
    if analysis.rank:
        objectives = analysis.best.alternatives["objective"]
        loss = objectives.iloc[analysis.rank] - objectives.iloc[0]
        return tag("div", f"Worse than the best by {loss:.2f}{_difference(analysis)}", "hint")
    proof = ", certified the best" if analysis.result.certified else ""
    return tag("div", with_minus(f"Objective {analysis.result.objective:,.2f}{proof}"), "hint")


def changes(analysis: Analysis) -> list[Markup]:
    """Say what the last decision, or the added observations, did to the other outliers."""
    if analysis.changes is None:
        return []
    phrases = {
        "added": "{type} at {time} is new",
        "removed": "{was} at {time} is gone",
        "retyped": "{was} at {time} is now {type}",
        "moved": "{was} is now {type} at {time}",
    }
    listed = [
        phrases[row["change"]].format_map(row | {"time": analysis.series.label(row["position"])})
        for row in analysis.changes.to_dict("records")
        if row["change"] in phrases  # Revised values have a notice of their own.
    ]
    if isinstance(analysis.step, Update):
        lead, none = "With the added observations", "The added observations hold no outlier."
    else:
        lead, none = "This also changed", "No other outlier changed."
    return [notice(f"{lead}: {'; '.join(listed)}." if listed else none, "note")]


def _difference(analysis: Analysis) -> str:
    shown, best = (
        [f"{row.type} {each.series.label(row.position)}" for row in each.outliers.itertuples()]
        for each in (analysis, analysis.best)
    )
    return "".join(f", {change}" for change in departures(shown, best))
