"""A collection's results as one zip file of JSON. docs/many-series.md is the schema."""

import io
import json
import os
import zipfile
from collections.abc import Hashable, Iterable
from dataclasses import asdict, fields
from typing import Any, NamedTuple

from unmask._version import __version__
from unmask.batch.layouts import layout_of
from unmask.batch.layouts.base import Layout, Roles
from unmask.batch.packing import pack, unpack
from unmask.batch.work import Plan
from unmask.data import tagged
from unmask.errors import InputError
from unmask.models.base import MODELS, Model
from unmask.options import Options
from unmask.problem.types import Outlier
from unmask.progress import checkpoint
from unmask.result import Result
from unmask.search.contract import ENGINES
from unmask.storage import atomic
from unmask.storage.dataset import FORMAT_VERSION
from unmask.storage.saved import SavedFindings

_FORMAT, _VERSION = "unmask results", 1
_CONTENTS, _DATA = "collection.json", "data.json"


class Record(NamedTuple):
    """All of a collection but its results."""

    layout: Layout
    plan: Plan
    reasons: dict[Hashable, str]
    updated: list[Hashable]
    notes: tuple[str, ...]


def save(path: str | os.PathLike[str], record: Record, results: Iterable[tuple[Hashable, Result]]) -> None:
    atomic.writable(path)
    places = {key: place for place, key in enumerate(record.layout.keys)}
    contents = {
        "format": _FORMAT,
        "format_version": _VERSION,
        "result_format_version": FORMAT_VERSION,
        "unmask_version": __version__,
        "roles": tagged.encode(list(record.layout.roles)),
        "options": tagged.encode(_described(record.plan.options)),
        "has_other_regressors": record.plan.has_other_regressors,
        "failures": [[places[key], reason] for key, reason in record.reasons.items()],
        "updated": [places[key] for key in record.updated],
        "notes": record.notes,
    }
    image = io.BytesIO()
    with zipfile.ZipFile(image, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as file:
        file.writestr(_CONTENTS, json.dumps(contents))
        file.writestr(_DATA, json.dumps(pack(record.layout.data)))
        for key, result in results:
            file.writestr(_member(places[key]), json.dumps(pack(result.to_xarray())))
    atomic.write_bytes(path, image.getbuffer())


def opened(path: str | os.PathLike[str]) -> tuple[Record, dict[Hashable, Result]]:
    try:
        with zipfile.ZipFile(atomic.as_path(path)) as file:
            contents = json.loads(file.read(_CONTENTS)) if _CONTENTS in file.namelist() else {}
            _check_format(contents, path)
            roles = Roles(*tagged.decode(contents["roles"]))
            layout = layout_of(unpack(json.loads(file.read(_DATA))), roles)
            reasons = {layout.keys[place]: reason for place, reason in contents["failures"]}
            results = {}
            for place, key in enumerate(layout.keys):
                checkpoint("Opening", place / len(layout.keys))
                if key not in reasons:
                    results[key] = Result(SavedFindings(unpack(json.loads(file.read(_member(place))))))
        plan = Plan(
            _rebuilt(tagged.decode(contents["options"])), roles.exog, contents["has_other_regressors"]
        )
        updated = [layout.keys[place] for place in contents["updated"]]
        return Record(layout, plan, reasons, updated, tuple(contents["notes"])), results
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zip, zlib, JSON and Arrow each report damage in their own way
        raise InputError(f"{path} is damaged or incomplete ({error}). Use another copy.") from error


def _member(place: int) -> str:
    return f"results/{place}.json"


def _check_format(contents: dict[str, Any], path: Any) -> None:
    if contents.get("format") != _FORMAT:
        raise InputError(f"{path} is not a saved unmask result. To read data from it, use unmask.read.")
    if contents["format_version"] > _VERSION or contents["result_format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{path} was saved by a newer unmask ({contents['unmask_version']}). Upgrade unmask."
        )


_UNSAVED = (
    "The first call's {} cannot be held in a file, so a series with no result cannot be searched as the "
    "others were. Run detect_many on it."
)


def _described(options: Options | InputError) -> dict[str, Any] | str:
    """Return the options as plain values, or else why they are not there."""
    if isinstance(options, InputError):
        return str(options)
    if options.start is not None or not isinstance(options.model, Model | None):
        return _UNSAVED.format("model" if options.start is None else "start")
    return {field.name: getattr(options, field.name) for field in fields(options)} | {
        "model": options.model and [type(options.model).__name__, options.model.settings()],
        "engine": [options.engine.name, asdict(options.engine)],
        "known": [asdict(outlier) for outlier in options.known],
        "kept": [asdict(outlier) for outlier in options.kept],
    }


def _rebuilt(saved: dict[str, Any] | str) -> Options | InputError:
    if isinstance(saved, str):
        return InputError(saved)
    try:
        model = saved["model"] and MODELS[saved["model"][0]].from_settings(saved["model"][1])
    except (InputError, TypeError):  # a model with the user's own code
        return InputError(_UNSAVED.format("model"))
    engine, known = ENGINES[saved["engine"][0]](**saved["engine"][1]), [Outlier(**x) for x in saved["known"]]
    saved.update(model=model, engine=engine, known=known, kept=[Outlier(**x) for x in saved.get("kept", ())])
    return Options(**saved)
