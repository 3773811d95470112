"""The toolkit's settings and messages, which speak to a programmer, in the words of the panels."""

import inspect
import re
from functools import cache
from typing import Any

import unmask

_LABELS = {
    "alternatives": "Patterns ranked",
    "ar": "AR terms",
    "at_once": "All at once",
    "correct_trim": "Correct for trimming",
    "cov": "Noise variance",
    "dayfirst": "Day first",
    "decimal": "Decimal mark",
    "diff": "Differences",
    "exog": "Regressors",
    "fourier": "Cycles",
    "header": "Header line",
    "key": "Series column",
    "ma": "MA terms",
    "max_delay": "Longest delay",
    "max_order": "Highest order",
    "max_outliers": "Most outliers",
    "max_rounds": "Most rounds",
    "max_shifts": "Most shifts",
    "measure_gap": "Check against exact",
    "missing": "Missing mark",
    "nodes_per_observation": "Budget",
    "p": "Order p",
    "past_mean": "Past means",
    "past_obs": "Past counts",
    "psi_lags": "Length of an IO",
    "q": "Order q",
    "refit": "Refit the model",
    "replicates": "Simulated series",
    "run_length": "Rows per false alarm",
    "seasonal_diff": "Seasonal differences",
    "step": "Time step",
    "subsets": "In some variables",
    "time": "Time column",
}
ANSWERS = {"True": "yes", "False": "no", "None": "none"}

_QUOTED = r"""(?<!\w)'[^']*'(?!\w)|"[^"]*\""""
_VALUE = rf"""{_QUOTED}|\.\.\.|\[[^\]]*\]|\{{[^}}]*\}}|-?\w+(?:\.\d+)?"""
_ARGUMENTS = r"\((?:[^()]|\([^()]*\))*\)"
_PHRASES = {
    r"\b(accept|reject|keep)\(\)": lambda found: found[1].capitalize(),
    r"\bresult\.tolerated\b": "The table",
    r"\bdetect_many\b": "the Overview",
    r"\bUse sort_index\(\)": "Sort the rows",
    r"(use )?\breset_index\(drop=True\)": "drop the index",
    r"\bdiff\(\): use data\.dropna\(\)": "differencing: drop them",
    r"\bas exog(=\.\.\.)?": "under Regressors",
    r", under Regressors,": "",
    r"\bexog\b": "the regressors",
    r"\bunmask\.detect\b|(?<=[Rr]un )detect\b": "the search",
    r"\bunmask\.Process\b(?:" + _ARGUMENTS + ")?": "a known process",
    r"(?:model=)?\bunmask\.([A-Z]{3,}|Bilinear|Multivariate|Nonlinear)\b(?:\(\))?(?!\()": r"the \1 model",
    r"\bengine=(?=unmask\.)|\bmodel=(?=a known|unmask\.)": "",
    r"\b(?:unmask\.(?:engines\.)?)?[A-Z]\w+\((\w+=(?:[^()]|\([^()]*\))*)\)": r"\1",
    r"\b([Pp])ass (\w+=\.\.\.) with more": lambda found: f"{'R' if found[1] == 'P' else 'r'}aise {found[2]}",
    rf"\b((\w+)=(?:{_VALUE})[\w ,]*? or )\2=(\S*\w|'\d+')": lambda found: (
        found[1] + ANSWERS.get(found[3], found[3])
    ),
    r"\bengine='([\w-]+)'": r"the engine '\1'",
}
_BARE_NAME = r"(?<=\b[Ss]et )[a-z]+\b|\b[a-z]+(?:_[a-z]+)+\b(?!\()|^[a-z]+(?= (?:must|needs|has|is)\b)"
_FILE_ENDING = r"(?:csv|tsv|txt|xlsx?|ods|json|nc|dta|parquet)\b"
_CODE = re.compile(rf"\b(?:unmask|pandas|result)\.(?!{_FILE_ENDING})\w|\b[a-z]\w*\(\)|\b[a-z]+[._]\w+\(")


def label_of(name: str) -> str:
    """Return what the panels call a setting of a model, an engine, the search or a file."""
    return _LABELS.get(name) or name.replace("_", " ").capitalize()


def in_plain_words(message: str | Exception) -> str:
    """Name controls where a message names keywords, and drop the advice that only a program could follow.

    Examples
    --------
    >>> in_plain_words("The day or the month may come first. Set dayfirst=True, or use pandas.to_datetime.")
    'The day or the month may come first. Set “Day first” to yes.'
    """
    if isinstance(message, MemoryError):
        return "There is not enough memory for this. Try fewer variables or a shorter stretch."
    if isinstance(message, Exception) and not isinstance(message, unmask.InputError):
        return f"Something went wrong inside unmask, and not in your data: {message}."
    quoted: dict[str, str] = {}

    def hide(found: re.Match) -> str:
        """What is in quotation marks may be the user's own text."""
        quoted[key := f"'{len(quoted)}'"] = found[0]
        return key

    text = re.sub(_QUOTED, hide, str(message))
    for pattern, replacement in _PHRASES.items():
        text = re.sub(pattern, replacement, text)  # type: ignore[call-overload]
    cause, *advice = re.split(r"(?<=[.:]) (?=[A-Z])", _with_labels(text))
    text = " ".join(filter(None, [_without_code(cause) or cause, *map(_without_code, advice)]))
    return re.sub(r"'\d+'", lambda found: quoted.get(found[0], found[0]), text)


def _with_labels(text: str) -> str:
    def assigned(found: re.Match) -> str:
        verb, name, value = found["verb"] or "", found["name"], found["value"]
        if name not in _settings():
            return found[0]
        verb = verb.replace("Pass", "Set").replace("pass", "set")
        if value == "..." or verb.lower().startswith("leave"):
            return f"{verb}“{label_of(name)}”"
        link = "to" if verb.lower().startswith("set") else "set to"
        return f"{verb}“{label_of(name)}” {link} {ANSWERS.get(value, value)}"

    def named(found: re.Match) -> str:
        return f"“{label_of(found[0])}”" if found[0] in _settings() else found[0]

    text = re.sub(
        rf"\b(?P<verb>(?:[Ss]et|[Pp]ass|[Ll]eave out) )?(?P<name>[a-z_]+)=(?P<value>{_VALUE})", assigned, text
    )
    return re.sub(_BARE_NAME, named, text)


def _without_code(sentence: str) -> str:
    """Keep the clauses before the first that is code."""
    if not (code := _CODE.search(sentence)):
        return sentence
    breaks = [found.start() for found in re.finditer(r"; |: |, (?:or|such as) ", sentence[: code.start()])]
    return f"{sentence[: breaks[-1]]}." if breaks else ""


@cache
def _settings() -> frozenset[str]:
    engines = (getattr(unmask.engines, name) for name in dir(unmask.engines))
    owners: tuple[Any, ...] = (
        unmask.detect,
        unmask.read,
        unmask.Monitor,
        unmask.Process,
        *unmask.model_families().values(),
        *engines,
    )
    return frozenset(name for owner in owners for name in inspect.signature(owner).parameters)
