"""A result in words and tables, for a terminal or a notebook."""

import textwrap
from dataclasses import dataclass, replace

import pandas as pd

from unmask.problem.prior import USUAL_DECAY
from unmask.problem.types import TYPES
from unmask.reports import tables
from unmask.reports.wording import counted, join_words, number_text, p_number, size_text
from unmask.results.columns import series_suffixes
from unmask.results.findings import Findings

MOST_SIZES = 4
MANY_VARIABLES = 6
"""More than these are shown by event, and not one by one."""
_LINE = 100
_WARNING_STYLE = "border-left:3px solid #E69F00;background:#E69F0018;padding:0.4em 0.8em;margin:0.5em 0"


@dataclass(frozen=True)
class Section:
    title: str
    table: pd.DataFrame | None = None
    notes: tuple[str, ...] = ()

    def text(self) -> str:
        table = [] if self.table is None else [tables.to_text(self.table)]
        return "\n".join([*filter(None, [self.title]), *table, *map(_wrapped, self.notes)])

    def html(self, heading: str = "h4") -> str:
        title = f"<{heading}>{tables.escape_html(self.title)}</{heading}>" if self.title else ""
        table = (
            "" if self.table is None else f'<div style="overflow-x:auto">{tables.to_html(self.table)}</div>'
        )
        return title + table + "".join(f"<p>{tables.escape_html(note)}</p>" for note in self.notes)


def summary_text(findings: Findings, most: int = 30) -> str:
    parts = [f"{headline(findings)}\n{tables.to_text(_facts(findings)).partition(chr(10))[2]}"]
    parts += [section.text() for section in sections(findings, most)]
    return "\n\n".join([*parts, *(_wrapped(f"Warning: {warning}") for warning in findings.warnings)])


def summary_html(findings: Findings) -> str:
    body = "".join(section.html() for section in sections(findings, 30))
    title = f"<h3>{tables.escape_html(headline(findings))}</h3>"
    return f"<div><style>{tables.TABLE_CSS}</style>{title}{facts_html(findings)}{body}</div>"


def _wrapped(text: str) -> str:
    return textwrap.fill(tables.escape_text(text), _LINE, subsequent_indent="  ", break_on_hyphens=False)


def headline(findings: Findings) -> str:
    series, origins = findings.series, findings.outliers["origin"]
    found = counted(len(origins), "outlier") if len(origins) else "No outliers"
    known = f" ({count} known)" if (count := int((origins == "known").sum())) else ""
    variables = f" of {series.width} variables" if series.width > 1 else ""
    span = tables.escape_text(f"{series.label(0)} to {series.label(series.n - 1)}")
    return f"{found}{known} in {counted(series.n, 'observation')}{variables}, {span}"


def types_by_threshold(findings: Findings) -> dict[float, list[str]]:
    groups: dict[float, list[str]] = {}
    for name, cost in findings.thresholds.items():
        groups.setdefault(float(f"{cost:.3g}"), []).append(name)
    return groups


def _facts(findings: Findings) -> pd.DataFrame:
    search, by_cost = findings.search, types_by_threshold(findings)
    costs = "; ".join(f"{cost:.1f} for {join_words(names)}" for cost, names in by_cost.items())
    if by_support := search.get("by_support"):
        costs += f" in all variables, or {by_support[0] * min(findings.thresholds.values()):.1f} in one"
    basis = f"alpha = {search['alpha']:g}" if search["penalty"] is None else "a flat penalty"
    proof = "certified: no pattern is better" if findings.certified else "not certified as the best"
    rows = [
        ("Model", f"{findings.description}; log-likelihood {number_text(findings.log_likelihood, 2)}"),
        *_noise_facts(findings),
        ("Threshold", f"{costs} ({basis})"),
        ("Search", f"{search['engine']} engine; objective {number_text(findings.objective, 2)}, {proof}"),
    ]
    return pd.DataFrame(rows)


def _noise_facts(findings: Findings) -> list[tuple[str, str]]:
    chosen = findings.choices["choice"]
    scale, tails = chosen.get("noise scale", "constant"), chosen.get("tails", "Gaussian")
    return [] if (scale, tails) == ("constant", "Gaussian") else [("Noise", f"scale {scale}; tails {tails}")]


def facts_html(findings: Findings) -> str:
    """The facts, then the warnings, which a reader must meet before the tables."""
    lines = (f"<b>{name}:</b> {tables.escape_html(text)}" for name, text in _facts(findings).to_numpy())
    warnings = (
        f'<p style="{_WARNING_STYLE}"><b>Warning:</b> {tables.escape_html(warning)}</p>'
        for warning in findings.warnings
    )
    return f"<p>{'<br>'.join(lines)}</p>{''.join(warnings)}"


def sections(findings: Findings, most: int) -> list[Section]:
    listed = (outlier_section(findings, most), _episode_section(findings, most))
    if findings.series.width > MANY_VARIABLES:
        listed = (_event_section(findings, most // 2), replace(listed[0], title="Outliers"))
    found = (
        *listed,
        _kept_section(findings, most),
        _variance_change_section(findings, most),
        _change_section(findings, most),
        _near_miss_section(findings, most // 10),
        _calendar_section(findings, most // 2),
    )
    return [section for section in found if section.table is not None and len(section.table)]


def _kept_section(findings: Findings, most: int) -> Section:
    kept = findings.kept
    table = _tests_table(findings, kept[:most]).drop(columns=["threshold", "chance"], errors="ignore")
    return Section("Kept as real, and left in the cleaned series", table)


def outlier_section(findings: Findings, most: int) -> Section:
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
    return Section("", table, tuple(notes))


def _event_section(findings: Findings, most: int) -> Section:
    episodes, series, by_episode = findings.episodes, findings.series, findings.outliers.groupby("episode")
    rows = []
    for number, length, kind in zip(
        episodes.index[:most], episodes["length"], episodes["kind"], strict=False
    ):
        members = by_episode.get_group(number).sort_values("statistic", ascending=False, kind="stable")
        names = list(dict.fromkeys(str(name) for names in members["variables"] for name in names))
        start = members["position"].min()
        rows.append(
            {
                "from": series.label(start),
                "to": series.label(start + length - 1) if length > 1 else "",
                "kind": kind,
                "severity": number_text(members["statistic"].sum(), 1),
                "variables": _variables_text(names),
            }
        )
    return Section(
        "Events, the most severe first", pd.DataFrame(rows), _rest(len(episodes) - most, "episodes")
    )


def _variables_text(names: list[str]) -> str:
    text = _shortened(names)
    return text if len(text) <= _LINE // 2 or len(names) == 1 else f"{names[0]} and {len(names) - 1} more"


def _episode_section(findings: Findings, most: int) -> Section:
    episodes, series = findings.episodes, findings.series
    starts = findings.outliers.groupby("episode")["position"].min()
    joint = episodes[episodes["length"] > 1]
    rows = [
        {
            "from": series.label(starts[number]),
            "to": series.label(starts[number] + episode["length"] - 1),
            "kind": episode["kind"],
            "outliers": episode["n_outliers"],
            **{title: f"{episode['size' + suffix]:.3g}" for title, suffix in _size_titles(findings)},
        }
        for number, episode in joint.head(most).to_dict("index").items()
    ]
    return Section("Episodes", pd.DataFrame(rows), _rest(len(joint) - most, "episodes"))


def _near_miss_section(findings: Findings, most: int) -> Section:
    misses = findings.near_misses
    return Section(
        "Near misses", _tests_table(findings, misses.head(most)), _rest(len(misses) - most, "near_misses")
    )


def _variance_change_section(findings: Findings, most: int) -> Section:
    breaks = findings.variance_changes
    table = {
        "time": list(map(findings.series.label, breaks["position"][:most])),
        "spread": [f"× {ratio:.2g}" for ratio in breaks["ratio"][:most]],
        **({"variable": list(breaks["column"][:most])} if "column" in breaks else {}),
    }
    return Section("Variance changes", pd.DataFrame(table), _rest(len(breaks) - most, "variance_changes"))


def _change_section(findings: Findings, most: int) -> Section:
    changes = findings.changes
    shown = changes.head(most).drop(columns="position")
    shown["time"] = list(map(findings.series.label, changes["position"][:most]))
    return Section("Changes from the earlier answer", shown, _rest(len(changes) - most, "changes"))


def _calendar_section(findings: Findings, most: int) -> Section:
    effects = findings.calendar_effects
    if findings.series.width > MOST_SIZES:  # too many for a column each
        effects = effects[:0]
    table = {"effect": list(effects.index[:most]), **_size_columns(findings, effects.head(most))}
    return Section(
        "Calendar effects, for one day", pd.DataFrame(table), _rest(len(effects) - most, "calendar_effects")
    )


def _size_columns(findings: Findings, rows: pd.DataFrame) -> dict[str, list[str]]:
    columns = {
        title: list(map(size_text, rows[f"size{suffix}"], rows[f"std_error{suffix}"]))
        for title, suffix in _size_titles(findings)
    }
    if "percent" in rows and rows["percent"].notna().any():
        columns["percent"] = [f"{percent:+,.1f}%" if pd.notna(percent) else "" for percent in rows["percent"]]
    return columns


def alternative_section(findings: Findings) -> Section:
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
    return Section("The best patterns", pd.DataFrame(table))


def coefficient_section(findings: Findings) -> Section:
    coefficients = findings.coefficients
    estimates = map(size_text, coefficients["estimate"], coefficients["std_error"])
    return Section(
        "Coefficients", pd.DataFrame({"parameter": coefficients.index, "estimate": list(estimates)})
    )


def diagnostic_section(findings: Findings) -> Section:
    tests = findings.diagnostics
    table = {
        "test": tests.index,
        "effect": [f"{effect:.3g}" for effect in tests["effect"]],
        "p-value": [p_number(p_value) for p_value in tests["p_value"]],
        "warning": ["yes" if warns else "no" for warns in tests["warns"]],
    }
    return Section("Does the model fit?", pd.DataFrame(table))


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
    return ", ".join(items) if len(items) <= 3 else f"{', '.join(items[:2])} and {len(items) - 2} more"


def _pattern_text(pattern: list[str], best: list[str]) -> str:
    if len(best) <= 8:
        return ", ".join(pattern) or "none"
    added, dropped = sorted(set(pattern) - set(best)), sorted(set(best) - set(pattern))
    changes = [
        f"{word} {', '.join(items)}" for word, items in (("with", added), ("without", dropped)) if items
    ]
    return f"the first, {' and '.join(changes)}" if changes else counted(len(best), "outlier")


def _rest(count: int, attribute: str) -> tuple[str, ...]:
    return (f"result.{attribute} has {count:,} more.",) if count > 0 else ()
