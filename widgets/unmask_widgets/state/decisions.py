"""A review as JSON, and the file that keeps it as the user works. Reading one runs no code."""

import base64
import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import unmask
from unmask_widgets.state.additions import Addition
from unmask_widgets.state.code import is_readable, literal, parsed
from unmask_widgets.state.review import WHOLE, Review
from unmask_widgets.state.settings import Settings
from unmask_widgets.state.source import File
from unmask_widgets.state.steps import RELEASE, VERDICTS, Decision, time_of
from unmask_widgets.state.stretch import Stretch

Entry = dict[str, Any]
"""One review, as the file has it. One of format 1 has no "data"."""

_MARK, _FORMAT = "unmask decisions", 2
_UNSAVED = "as in the notebook"


class DecisionsFile:
    """It has an entry for each set of data, so that opening other data never costs the work on these."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.entries = self._on_disk()
        self._restored: Entry | None = None

    def file_options(self, name: str) -> dict[str, Any]:
        """Return those with which a file of this name was last read."""
        with _readable():
            named = [each["data"] for each in self.entries if _title(each) == Path(name).name]
            return _values(named[-1].get("file options", {})) if named else {}

    def restore(self, review: Review, by_title: bool) -> Review | None:
        """Return the saved review of these data, if there is one. `by_title`, their name must be the same."""
        entry = entry_for(review, self.entries)
        if entry is None or (by_title and _title(entry) != _data(review)["name"]):
            return None
        review, self._restored = restored(review, entry), entry
        return review

    def save(self, review: Review) -> None:
        """A failure half way leaves the earlier file as it was. What another panel has written stays."""
        entry = _entry(review)
        self.entries = [each for each in self._on_disk() if not self._is_replaced(each, entry)] + [entry]
        draft = self.path.with_name(f"{self.path.name}.part")
        try:
            draft.write_text(_text(self.entries), encoding="utf-8")
            draft.replace(self.path)
        except OSError as error:
            raise unmask.InputError(
                f"The decisions cannot be saved in {self.path}: {error.strerror}."
            ) from None

    def _on_disk(self) -> list[Entry]:
        return entries_in(self.path.read_bytes()) if self.path.is_file() else []

    def _is_replaced(self, old: Entry, new: Entry) -> bool:
        if "data" not in old:
            return old == self._restored
        return all(old["data"][part] == new["data"][part] for part in ("name", "columns"))


def write(review: Review) -> str:
    return _text([_entry(review)])


def read(text: bytes, review: Review) -> Review:
    """Return the review with a file's settings and decisions in place of its own. Added rows stay."""
    entries = entries_in(text)
    if (entry := entry_for(review, entries)) is None:
        raise unmask.InputError(f"These decisions are about other data: {described(entries)}.")
    review = replace(restored(review, entry), showing=review.showing)
    about = {name for step in review.steps for name in step.series or ()} | set(review.own)
    names = [*sorted(about), WHOLE if review.has_whole else review.names[0]]
    replays = [review.replay(name) for name in names if review.can_show(name)]
    times = [(replay, time_of(item)) for replay in replays for item in replay.decided(*VERDICTS.values())]
    if times and not any(replay.has_time(time) for replay, time in times):
        raise unmask.InputError(
            f"These decisions are about times that the data do not have, such as {times[0][1]}."
        )
    return review


def entries_in(text: bytes) -> list[Entry]:
    with _readable():
        record = json.loads(text)
        if record[_MARK] not in (1, _FORMAT):
            raise unmask.InputError(
                f"These decisions are in format {record[_MARK]}. Upgrade unmask to read them."
            )
        return [record] if record[_MARK] == 1 else [dict(each) for each in record["reviews"]]


def entry_for(review: Review, entries: list[Entry]) -> Entry | None:
    """Return the latest entry that shares a column with the data, and by preference their name too."""
    with _readable():
        data = _data(review)
        related = [
            each
            for each in entries
            if "data" not in each or set(each["data"]["columns"]) & set(data["columns"])
        ]
        return max(reversed(related), key=lambda each: _title(each) == data["name"], default=None)


def described(entries: list[Entry]) -> str:
    return "; ".join(f"{_title(each)}, with the column {each['data']['columns'][0]!r}" for each in entries)


def restored(review: Review, entry: Entry) -> Review:
    with _readable():
        if "data" not in entry:
            saved = _from_format_1(review, entry)
        else:
            file, options = review.source.file, entry["data"].get("file options")
            if file and options is not None and _values(options) != file.options:
                review = review.rereading([replace(file, options=_values(options)), *review.files[1:]])
            own = entry.get("series", {}) | ({WHOLE: entry["together"]} if "together" in entry else {})
            saved = replace(
                review,
                common=_settings(entry["settings"], review.common),
                own={name: _settings(each, review.own.get(name, Settings())) for name, each in own.items()},
                steps=tuple(map(_step, entry["steps"])),
                showing=entry["showing"] if review.can_show(entry["showing"]) else review.showing,
            )
    _check_names(saved)
    theirs = [(each.rows.file.content, each.series) for each in saved.additions if each.rows.file]
    ours = (each for each in review.additions if each.rows.file)
    kept = (each for each in ours if (each.rows.file and each.rows.file.content, each.series) not in theirs)
    return replace(saved, steps=(*saved.steps, *kept))


def _from_format_1(review: Review, record: Entry) -> Review:
    """Its entries hold all of their settings, and the decisions of their own series."""
    if not (review.collection and "each" in record) and (
        "together" not in record or not review.has_whole or record.get("series")
    ):
        kinds = ("many series", "one") if review.has_whole else ("one series", "many")
        raise unmask.InputError(f"These decisions are about {kinds[0]}, and the data hold {kinds[1]}.")
    saved = replace(review, own={}, steps=())
    if review.collection and "each" in record:
        saved = replace(saved, common=_settings(record["each"], review.common))
    whole = {WHOLE: record["together"]} if "together" in record and review.has_whole else {}
    entries, steps = whole | record.get("series", {}), []
    _check_names(replace(saved, own=dict.fromkeys(entries, Settings())))
    for name, entry in entries.items():
        settings = _settings(entry, review.settings(name))
        saved = saved.with_settings(name, settings)
        for each in entry.get("decisions", ()):
            verdict, details = (
                ("reject", {}) if each["as"] == "rejected" else ("accept", {"type": each["as"]})
            )
            series = (name,) if name else settings.variables
            steps.append(Decision(verdict, parsed(each["time"]), details, series))
    return replace(saved, steps=tuple(steps))


def _check_names(review: Review) -> None:
    series = {name for step in review.steps for name in step.series or ()} | review.own.keys() - {WHOLE}
    for name in sorted(series - set(review.names)):
        raise unmask.InputError(f"These decisions name the series {name!r}, which the data do not have.")
    for name, settings in review.own.items():
        if not review.can_show(name):
            raise unmask.InputError("These decisions are about a table, and the data are laid out otherwise.")
        for column in (*(settings.variables or ()), *settings.regressors):
            if column not in review.source_of(name).labels:
                raise unmask.InputError(
                    f"These decisions name the column {column!r}, which the data do not have."
                )


@contextmanager
def _readable() -> Iterator[None]:
    try:
        yield
    except unmask.InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, SyntaxError, RecursionError) as error:
        raise unmask.InputError(
            "This is not a file of decisions. Download one with the Decisions button."
        ) from error


def _text(entries: list[Entry]) -> str:
    return json.dumps({_MARK: _FORMAT, "reviews": entries}, indent=2, ensure_ascii=False) + "\n"


def _title(entry: Entry) -> str | None:
    return entry.get("data", {}).get("name")


def _data(review: Review) -> dict[str, Any]:
    file = review.source.file
    data = {"name": Path(file.name).name if file else review.source.title, "columns": review.names}
    return data | ({"file options": _texts(file.options)} if file else {})


def _entry(review: Review) -> Entry:
    own = {name: _settings_entry(each) for name, each in review.own.items()}
    return {
        "data": _data(review),
        "settings": _settings_entry(review.common),
        **({"together": own.pop(WHOLE)} if WHOLE in own else {}),
        "series": own,
        "steps": list(map(_step_entry, review.steps)),
        "showing": review.showing,
    }


def _settings_entry(settings: Settings) -> dict[str, Any]:
    texts = _texts({name: value for name, value in settings.options.items() if name != "exog"})
    readable = {name: text for name, text in texts.items() if is_readable(text)}
    parts = {
        _UNSAVED: sorted(texts.keys() - readable.keys()),
        "variables": settings.variables,
        "regressors": settings.regressors,
        "after step": settings.settled,
    }
    dates = {} if settings.stretch is None else {"from": settings.stretch.first, "to": settings.stretch.last}
    return {"settings": readable} | {name: part for name, part in parts.items() if part} | dates


def _settings(entry: dict[str, Any], present: Settings) -> Settings:
    """What a file cannot hold is taken from the `present` settings."""
    kept = {
        name: value for name, value in present.options.items() if name in ("exog", *entry.get(_UNSAVED, ()))
    }
    return Settings(
        kept | _values(entry.get("settings", {})),
        tuple(entry.get("variables", ())) or None,
        tuple(entry.get("regressors", ())),
        Stretch(str(entry["from"]), str(entry["to"])) if "from" in entry else None,
        int(entry.get("after step", 0)),
    )


def _step_entry(step: Decision | Addition) -> dict[str, Any]:
    about = {} if step.series is None else {"series": step.series}
    if isinstance(step, Decision):
        return {"decide": step.verdict, **_texts({"time": step.time, **step.details}), **about}
    file = step.rows.file
    assert file is not None and file.content is not None
    try:
        content = {"text": file.content.decode("utf-8")}
    except UnicodeDecodeError:
        content = {"base64": base64.b64encode(file.content).decode()}
    return {
        "add": file.name,
        "file options": _texts(file.options),
        "to rows": step.base_length,
        **about,
        **content,
    }


def _step(entry: dict[str, Any]) -> Decision | Addition:
    entry = dict(entry)
    series = tuple(entry.pop("series", ())) or None
    if "add" in entry:
        content = entry["text"].encode() if "text" in entry else base64.b64decode(entry["base64"])
        rows = File(str(entry["add"]), content, _values(entry["file options"])).read()
        return Addition(rows, int(entry["to rows"]), series)
    if (verdict := entry.pop("decide")) not in (*VERDICTS, RELEASE):
        raise unmask.InputError(
            f"This version has no decision to {verdict}. Upgrade unmask to read the file."
        )
    details = _values(entry)
    return Decision(verdict, details.pop("time"), details, series)


def _texts(values: dict[str, Any]) -> dict[str, str]:
    return {name: literal(value) for name, value in values.items()}


def _values(texts: dict[str, str]) -> dict[str, Any]:
    return {name: parsed(text) for name, text in texts.items()}
