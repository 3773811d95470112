"""A result in words and tables, for a terminal or a notebook."""

from collections.abc import Iterable

import pandas as pd

from unmask._wording import (
    abridged,
    counted,
    departures,
    join_words,
    number_text,
    p_number,
    percent_text,
    significant,
    size_text,
)
from unmask.problem.prior import USUAL_DECAY
from unmask.problem.types import TYPES
from unmask.reports.tables import CSS, Table, as_html, as_text, escape_html, escape_text
from unmask.reports.tables.plain import LINE, wrapped
from unmask.results.columns import series_suffixes
from unmask.results.findings import Findings

MOST_SIZES = 4
MANY_VARIABLES = 6
"""More than these are shown by event, and not one by one."""
_WARNING_STYLE = "border-left:3px solid #E69F00;background:#E69F0018;padding:0.4em 0.8em;margin:0.5em 0"


def summary_text(findings: Findings, most: int = 30) -> str:
    facts = [f"{name:<9}  {escape_text(text)}" for name, text in _facts(findings)]
    parts = ["\n".join([headline(findings), *facts]), as_text(sections(findings, most))]
    return "\n\n".join([*filter(None, parts), *(wrapped(f"Warning: {each}") for each in findings.warnings)])


def summary_html(findings: Findings) -> str:
    title, body = f"<h3>{escape_html(headline(findings))}</h3>", as_html(sections(findings, 30), "h4")
    return f"<div><style>{CSS}</style>{title}{facts_html(findings)}{body}</div>"


def headline(findings: Findings) -> str:
    series, origins = findings.series, findings.outliers["origin"]
    found = counted(len(origins), "outlier") if len(origins) else "No outliers"
    known = f" ({count} known)" if (count := int((origins == "known").sum())) else ""
    variables = f" of {series.width} variables" if series.width > 1 else ""
    span = escape_text(f"{series.label(0)} to {series.label(series.n - 1)}")
    return f"{found}{known} in {counted(series.n, 'observation')}{variables}, {span}"


def types_by_threshold(findings: Findings) -> dict[float, list[str]]:
    groups: dict[float, list[str]] = {}
    for name, cost in findings.thresholds.items():
        groups.setdefault(float(f"{cost:.3g}"), []).append(name)
    return groups


def _facts(findings: Findings) -> list[tuple[str, str]]:
    search, by_cost = findings.search, types_by_threshold(findings)
    costs = "; ".join(f"{cost:.1f} for {join_words(names)}" for cost, names in by_cost.items())
    if by_support := search.get("by_support"):
        costs += f" in all variables, or {by_support[0] * min(findings.thresholds.values()):.1f} in one"
    basis = f"alpha = {search['alpha']:g}" if search["penalty"] is None else "a flat penalty"
    proof = "certified: no pattern is better" if findings.certified else "not certified as the best"
    chosen = findings.choices["choice"]
    scale, tails = chosen.get("noise scale", "constant"), chosen.get("tails", "Gaussian")
    return [
        ("Model", f"{findings.description}; log-likelihood {number_text(findings.log_likelihood, 2)}"),
        *[("Noise", f"scale {scale}; tails {tails}")] * ((scale, tails) != ("constant", "Gaussian")),
        ("Threshold", f"{costs} ({basis})"),
        ("Search", f"{search['engine']} engine; objective {number_text(findings.objective, 2)}, {proof}"),
    ]


def facts_html(findings: Findings) -> str:
    """The facts, then the warnings, which a reader must meet before the tables."""
    lines = (f"<b>{name}:</b> {escape_html(text)}" for name, text in _facts(findings))
    warnings = (
        f'<p style="{_WARNING_STYLE}"><b>Warning:</b> {escape_html(warning)}</p>'
        for warning in findings.warnings
    )
    return f"<p>{'<br>'.join(lines)}</p>{''.join(warnings)}"


def sections(findings: Findings, most: int) -> list[Table]:
    listed, width = (outlier_section(findings, most), _episode_section(findings, most)), findings.series.width
    if width > MANY_VARIABLES:
        listed = (event_section(findings, most // 2).without("outliers"), listed[0].titled("Outliers"))
    found = (
        *listed,
        _kept_section(findings, most),
        variance_change_section(findings, most),
        _change_section(findings, most),
        _near_miss_section(findings, most // 10),
        calendar_section(findings, most // 2 * width if width <= MOST_SIZES else 0),
    )
    return [section for section in found if section.n_rows]


def _kept_section(findings: Findings, most: int) -> Table:
    table = _tests_table(findings, findings.kept[:most])
    return Table.of("Kept as real, and left in the cleaned series", table).without("threshold", "chance")


def outlier_section(findings: Findings, most: int) -> Table:
    outliers, series = findings.outliers, findings.series
    shown = (
        outliers.loc[outliers["statistic"].nlargest(most).index.sort_values()]
        if len(outliers) > most
        else outliers
    )
    table = _tests_table(findings, shown)
    if (shown["origin"] == "known").any():
        table["origin"] = shown["origin"]
    if (shown["indistinguishable_from"] != "").any():
        table["indistinguishable from"] = shown["indistinguishable_from"].str.split(", ").map(_shortened)
    if shown["probability"].notna().any():
        chances = findings.probabilities
        own = [
            f"{chances[name].iloc[at]:.2f}" for at, name in zip(shown["position"], shown["type"], strict=True)
        ]
        table.insert(list(table).index("chance") + 1, "as listed", own)
    if shown["end"].notna().any():
        table.insert(
            1, "end", ["" if end is None else series.label(series.position(end)) for end in shown["end"]]
        )
    if shown["decay"].dropna().ne(USUAL_DECAY).any():
        table["type"] += [f" {decay:g}" if decay > 0 else "" for decay in shown["decay"]]
    notes = ["; ".join(f"{name}: {TYPES[name].title}" for name in TYPES if name in set(shown["type"])) + "."]
    if "chance" in table:
        notes.append('The chance is of any outlier within a step, and "as listed" of this date and type.')
    if len(shown) < len(outliers):
        notes.append(f"These are the {most:,} strongest; result.outliers has all {len(outliers):,}.")
    last = outliers.tail(1).to_dict("records")
    if last and last[0]["indistinguishable_from"] and pd.isna(series.values[last[0]["position"] + 1 :]).all():
        notes.append(
            f"The type at {series.label(last[0]['position'])} is undecidable until later values arrive."
        )
    return Table.of("", table, notes)


def event_section(findings: Findings, most: int) -> Table:
    series, by_episode, rows = findings.series, findings.outliers.groupby("episode"), []
    for number, episode in findings.episodes.head(most).to_dict("index").items():
        members = by_episode.get_group(number).sort_values("statistic", ascending=False, kind="stable")
        names = list(dict.fromkeys(str(name) for names in members["variables"] for name in names))
        start, length = members["position"].min(), episode["length"]
        rows.append(
            {
                "from": series.label(start),
                "to": series.label(start + length - 1) if length > 1 else "",
                "kind": episode["kind"],
                "outliers": episode["n_outliers"],
                # Format 1 saved no severity.
                "severity": number_text(episode.get("severity", members["statistic"].sum()), 1),
                **({"variables": _variables_text(names)} if series.width > 1 else {}),
            }
        )
    return Table.of("Events, the most severe first", rows, _rest(len(findings.episodes) - most, "episodes"))


def _variables_text(names: list[str]) -> str:
    text = _shortened(names)
    return text if len(text) <= LINE // 2 else abridged(names, 1)


def _episode_section(findings: Findings, most: int) -> Table:
    episodes, series = findings.episodes, findings.series
    starts = findings.outliers.groupby("episode")["position"].min()
    joint = episodes[episodes["length"] > 1]
    rows = [
        {
            "from": series.label(starts[number]),
            "to": series.label(starts[number] + episode["length"] - 1),
            "kind": episode["kind"],
            "outliers": episode["n_outliers"],
            **{title: significant(episode[f"size{suffix}"]) for title, suffix in _size_titles(findings)},
        }
        for number, episode in joint.head(most).to_dict("index").items()
    ]
    return Table.of("Episodes", rows, _rest(len(joint) - most, "episodes"))


def _near_miss_section(findings: Findings, most: int) -> Table:
    misses = findings.near_misses
    return Table.of(
        "Near misses", _tests_table(findings, misses.head(most)), _rest(len(misses) - most, "near_misses")
    )


def variance_change_section(findings: Findings, most: int) -> Table:
    breaks = findings.variance_changes
    table = {
        "time": list(map(findings.series.label, breaks["position"][:most])),
        "spread": [f"× {significant(ratio, 2)}" for ratio in breaks["ratio"][:most]],
        **({"variable": list(breaks["column"][:most])} if "column" in breaks else {}),
    }
    return Table.of("Variance changes", table, _rest(len(breaks) - most, "variance_changes"))


def _change_section(findings: Findings, most: int) -> Table:
    changes = findings.changes
    shown = changes.head(most).drop(columns="position")
    shown["time"] = list(map(findings.series.label, changes["position"][:most]))
    return Table.of("Changes from the earlier answer", shown, _rest(len(changes) - most, "changes"))


def calendar_section(findings: Findings, most: int) -> Table:
    """A variable has a row for each effect that is in its model."""
    series, effects, rows = findings.series, findings.calendar_effects, []
    for effect, cells in effects.to_dict("index").items():
        for name, suffix in zip(series.names, series_suffixes(series), strict=True):
            size, error, percent = (cells[stem + suffix] for stem in ("size", "std_error", "percent"))
            if size or error:
                rows.append((effect, name, size_text(size, error), percent_text(percent)))
    table = Table.of(
        "Calendar effects, for one day",
        pd.DataFrame(rows[:most], columns=["effect", "variable", "size", "percent"]),
        _rest(len(rows) - most, "calendar_effects"),
    )
    return table.without(
        *["variable"] * (series.width == 1), *["percent"] * (not any(row[3] for row in rows))
    )


def _size_columns(findings: Findings, rows: pd.DataFrame) -> dict[str, list[str]]:
    columns = {
        title: list(map(size_text, rows[f"size{suffix}"], rows[f"std_error{suffix}"]))
        for title, suffix in _size_titles(findings)
    }
    if "percent" in rows and rows["percent"].notna().any():
        columns["percent"] = list(map(percent_text, rows["percent"]))
    return columns


def alternative_section(findings: Findings) -> Table:
    series, alternatives, answer = findings.series, findings.alternatives, findings.objective
    patterns = [
        [f"{outlier.type} {series.label(series.position(outlier.time))}" for outlier in outliers]
        for outliers in alternatives["outliers"]
    ]
    table = {
        "rank": range(1, len(patterns) + 1),
        "objective": [number_text(objective, 2) for objective in alternatives["objective"]],
        "worse by": [
            number_text(round(objective - answer, 2) + 0.0, 2) for objective in alternatives["objective"]
        ],
        "odds": [f"{odds:.2g}" for odds in alternatives["odds"]],
        "outliers": [_pattern_text(pattern, patterns[0]) for pattern in patterns],
    }
    return Table.of("The best patterns", table)


def coefficient_section(findings: Findings, but: Iterable[str] = ()) -> Table:
    coefficients = findings.coefficients.drop(but, errors="ignore")
    estimates = map(size_text, coefficients["estimate"], coefficients["std_error"])
    return Table.of("Coefficients", {"parameter": coefficients.index, "estimate": list(estimates)})


def diagnostic_section(findings: Findings) -> Table:
    tests = findings.diagnostics
    table = {
        "test": tests.index,
        "effect": list(map(significant, tests["effect"])),
        "p-value": [p_number(p_value) for p_value in tests["p_value"]],
        "warning": ["yes" if warns else "no" for warns in tests["warns"]],
    }
    return Table.of("Does the model fit?", table)


def _tests_table(findings: Findings, rows: pd.DataFrame) -> pd.DataFrame:
    series = findings.series
    table = {"time": list(map(series.label, rows["position"])), "type": list(rows["type"])}
    table |= _size_columns(findings, rows)
    if rows["probability"].notna().any():
        table["chance"] = [f"{chance:.2f}" for chance in rows["probability"]]
    table["statistic"] = [number_text(statistic, 1) for statistic in rows["statistic"]]
    if "origin" in rows:
        table["p-value"] = list(map(p_number, rows["p_value"]))
    else:  # of a near miss, what matters is how near
        table["threshold"] = [number_text(threshold, 1) for threshold in rows["threshold"]]
    if series.width > 1:
        table["variables"] = [_variables_text(list(map(str, names))) for names in rows["variables"]]
    return pd.DataFrame(table, rows.index)


def _size_titles(findings: Findings) -> list[tuple[str, str]]:
    suffixes = series_suffixes(findings.series) if findings.series.width <= MOST_SIZES else []
    return [(f"size in {suffix[1:]}" if suffix else "size", suffix) for suffix in suffixes]


def _shortened(items: list[str]) -> str:
    return abridged(items, 3 if len(items) == 3 else 2)


def _pattern_text(pattern: list[str], best: list[str]) -> str:
    if len(best) <= 8:
        return ", ".join(pattern) or "none"
    changes = " and ".join(departures(sorted(pattern), sorted(best)))
    return f"the first, {changes}" if changes else counted(len(best), "outlier")


def _rest(count: int, attribute: str) -> tuple[str, ...]:
    return (f"result.{attribute} has {count:,} more.",) if count > 0 else ()
