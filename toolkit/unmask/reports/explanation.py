"""Why one time was flagged, or was not."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from unmask._wording import chance, join_words, number_text, p_text, size_text
from unmask.problem.penalty import CLOSE
from unmask.problem.types import TYPES
from unmask.reports import tables
from unmask.results.candidates import candidate_tests, near_miss_share
from unmask.results.columns import candidate_columns, decays, series_suffixes
from unmask.results.findings import Findings
from unmask.results.outlier_table import listed_rows
from unmask.search.by_variable import on_best_supports
from unmask.search.contract import Job, Outcome
from unmask.search.decision import first_rows
from unmask.search.rivals import rivals_of

_LISTED_UP_TO = 10.0
_WORTH_NAMING = 0.02


@dataclass(frozen=True, eq=False, repr=False)
class Explanation:
    """The answer of `Result.explain`. It prints as its `text`.

    Attributes
    ----------
    time : label
    flagged : bool
    type : str or None
        The outlier's type, or else the type that came nearest. None at a gap.
    statistic, threshold : float
    rivals : DataFrame
        What could take a detected outlier's place, best first: `time`, `position`, `type`, `statistic`,
        `excess`, `same_effect`, `probability` and `decay`. `excess` is the rise in the objective; under 4,
        the data cannot tell the two apart.
    text : str
    probability : float
        The chance of an outlier of any type within a step.
    """

    time: Hashable
    flagged: bool
    type: str | None
    statistic: float
    threshold: float
    rivals: pd.DataFrame
    text: str
    probability: float = np.nan

    def __repr__(self) -> str:
        return tables.escape_text(self.text)

    def _repr_html_(self) -> str:
        return f"<p>{tables.escape_html(self.text)}</p>"


def explain(findings: Findings, position: int) -> Explanation:
    job, outcome, outliers = findings.job, findings.outcome, findings.outliers
    series, rivals = job.setup.series, _rival_table(findings, position)
    rows = outliers[outliers["position"] == position].to_dict("records")
    probability = findings.posterior.near(position)
    if rows:
        row = rows[0]
        sentences = [_flagged(job, each) for each in rows]
        if row["origin"] == "detected":
            sentences += [
                _chances(findings, position, probability),
                *_rival_sentences(job, position, row["type"], rivals),
            ]
    elif kept := findings.kept[findings.kept["position"] == position].to_dict("records"):
        row = kept[0]
        sentences = [
            f"{series.label(position)} was kept as real. The fit allows for it as {_described(job, row)}, "
            "and the cleaned series still holds it."
        ]
    elif job.setup.missing[position].all():
        row = {"type": None, "statistic": np.nan, "threshold": np.nan}
        sentences = [f"{series.label(position)} is a gap: there is no value to test."]
    elif outcome.fit.setup.missing[position].all():
        row = {"type": None, "statistic": np.nan, "threshold": np.nan}
        sentences = [f"{series.label(position)} lies in a run of one repeated value, which was left out."]
    else:
        row = _nearest_candidate(job, outcome, position)
        sentences = _not_flagged(job, outcome, row)
        sentences.insert(1, _chances(findings, position, probability))
    numbers = row["statistic"], row["threshold"]
    text = " ".join(sentences)
    return Explanation(series.time(position), bool(rows), row["type"], *numbers, rivals, text, probability)


def _rival_table(findings: Findings, position: int) -> pd.DataFrame:
    """Each rival stands as the first row that it would give."""
    fit, catalogue, posterior = findings.fit, findings.fit.setup.catalogue, findings.posterior
    members, candidates, _ = listed_rows(fit)
    members = members[(catalogue.positions(candidates) == position) & (members >= len(fit.setup.known))]
    shown, scores = candidates[:0], [np.empty(0), np.empty(0), np.empty(0, bool), np.empty(0)]
    for outlier in fit.estimate.outliers[members[:1]].tolist():
        found = posterior.rivals(outlier)
        shown = first_rows(
            found.candidates, catalogue, fit.estimate.outliers[fit.estimate.outliers != outlier]
        )
        scores = [found.statistics, found.excess, found.same_effect, posterior.readings(outlier)[1][1:]]
    columns = dict(zip(("statistic", "excess", "same_effect", "probability"), scores, strict=True))
    table = pd.DataFrame(candidate_columns(shown, catalogue, findings.series) | columns).assign(
        decay=decays(shown, catalogue)
    )
    return table[table["same_effect"] | (table["excess"] < _LISTED_UP_TO) | (table.index == 0)].reset_index(
        drop=True
    )


def _chances(findings: Findings, position: int, probability: float) -> str:
    """As in "The chance of an outlier here is 0.99: a level shift 0.70 and a temporary change 0.29"."""
    own = findings.probabilities.iloc[position].sort_values(ascending=False, kind="stable")
    readings = [
        f"{_with_article(name)} {chance(share)}" for name, share in own.items() if share >= _WORTH_NAMING
    ]
    opening = f"The chance of an outlier within a step of it is {chance(probability)}"
    return f"{opening}; at this very time, {join_words(readings)}." if readings else f"{opening}."


def _with_article(name: str) -> str:
    title = TYPES[name].title
    return f"{'an' if title[0] in 'aeiou' else 'a'} {title}"


def _nearest_candidate(job: Job, outcome: Outcome, position: int) -> dict:
    """Return the test of the searched type that comes nearest to its threshold at this position."""
    catalogue, fit = job.setup.catalogue, outcome.fit
    candidates = np.array([catalogue.candidate(position, name) for name in job.setup.types])
    costs = outcome.penalty.marginal(candidates, fit.pattern, catalogue)
    free = None
    if outcome.penalty.by_support:
        observed = np.tile(~fit.setup.missing[position], (len(candidates), 1))
        _, free, _, costs = on_best_supports(fit.estimate, outcome.penalty, candidates, costs, observed)
    columns = candidate_tests(fit, candidates, costs, job.setup.series, free=free)
    best = int((columns["statistic"] - costs).round(6).argmax())
    return pd.DataFrame(columns).to_dict("records")[best]


def _described(job: Job, row: dict) -> str:
    series = job.setup.series
    sizes = [
        size_text(row[f"size{suffix}"], row[f"std_error{suffix}"]) + (f" in {name}" if suffix else "")
        for name, suffix in zip(series.names, series_suffixes(series), strict=True)
        if name in row["variables"] and np.isfinite(row[f"size{suffix}"])
    ]
    is_variant = (
        row["type"] == "TC" and row.get("decay", job.setup.catalogue.decay) != job.setup.catalogue.decay
    )
    code = f"TC, decay {row['decay']:g}" if is_variant else row["type"]
    return f"{_with_article(row['type'])} ({code})" + (f" of {join_words(sizes)}" if sizes else "")


def _flagged(job: Job, row: dict) -> str:
    label = job.setup.series.label(row["position"])
    test = f"{number_text(row['statistic'], 1)} (p {p_text(row['p_value'])})"
    if row["origin"] == "known":
        return f"{label} was declared as {_described(job, row)}, and is kept whatever its statistic, {test}."
    opening = f"{label} is flagged as {_described(job, row)}. Its statistic, {test},"
    if row["statistic"] < row["threshold"]:
        return (
            f"{opening} is under the threshold of {row['threshold']:.1f}, but the engine's own test kept it."
        )
    return f"{opening} passes the threshold of {row['threshold']:.1f}."


def _rival_sentences(job: Job, position: int, type: str, rivals: pd.DataFrame) -> list[str]:
    series, own = job.setup.series, (rivals["position"] == position) & (rivals["type"] == type)
    rivals = rivals[~own].drop_duplicates(["position", "type"])  # other decays and lengths say the same
    same_effect = rivals["same_effect"]
    close = rivals[~same_effect & (rivals["excess"] < CLOSE)]
    sentences = []
    if same_effect.any():
        names = join_words(list(rivals["type"][same_effect]), "or")
        sentences.append(
            f"Its type is undecidable: it is the last observation, and only later ones could tell it "
            f"from {names}."
            if job.setup.missing[position + 1 :].all()
            else f"Under this model it is indistinguishable from {names}, which has the same effect."
        )

    def named(row: dict) -> str:
        return f"{row['type']} at {series.label(row['position'])} ({row['excess']:+.1f})"

    if len(close):
        others = join_words([named(row) for row in close.to_dict("records")], "or")
        sentences.append(
            f"The data cannot tell it from {others}; in brackets is the change in the objective."
        )
    elif len(rivals) and not same_effect.any():
        best = rivals.to_dict("records")[0]
        sentences.append(
            f"Its date and type are clear: the next best, {best['type']} at "
            f"{series.label(best['position'])}, is worse by {number_text(best['excess'], 1)}."
        )
    return sentences


def _not_flagged(job: Job, outcome: Outcome, row: dict) -> list[str]:
    series, position, pattern = job.setup.series, row["position"], outcome.fit.pattern
    sentences = [
        f"{series.label(position)} is not flagged. The best case is {_described(job, row)}, with a "
        f"statistic of {number_text(row['statistic'], 1)} against a threshold of {row['threshold']:.1f}."
    ]
    if position in job.setup.excluded:
        sentences.append("It was excluded from the search.")
    elif row["statistic"] > row["threshold"]:
        sentences.append(
            "There was no room for it under max_outliers."
            if job.max_outliers is not None and len(pattern) >= job.max_outliers
            else "It passes under the final parameters, but the search left it out; accept() takes it in."
        )
    elif row["statistic"] >= near_miss_share(outcome, width=len(row["variables"])) * row["threshold"]:
        sentences.append("That is a near miss; accept() takes it in.")
    catalogue = job.setup.catalogue
    for outlier in pattern[np.abs(catalogue.positions(pattern) - position) <= 3].tolist():
        rivals = rivals_of(outcome, outlier, refine=False)
        if (rivals.statistics[catalogue.positions(rivals.candidates) == position] > row["threshold"]).any():
            name = catalogue.names[catalogue.kinds(outlier)]
            label = series.label(catalogue.positions(outlier))
            sentences.append(f"Taken alone it would pass, but the {name} at {label} accounts for it.")
    return sentences
