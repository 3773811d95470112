"""Changes to a call that answer a warning, offered only where they are new and the data can take them."""

from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

from unmask.errors import InputError
from unmask.models.base import MODELS, Model
from unmask.search.contract import Job


@dataclass(frozen=True)
class Remedy:
    """What to do about one warning. `Result.apply` does it.

    Attributes
    ----------
    warning : str
        The entry of `Result.warnings` that it answers.
    label : str
        The change in a few words.
    settings : dict
        The keywords of `detect` to change. All others stay as they are.
    """

    warning: str
    label: str
    settings: dict[str, Any]


def remedy_state(remedy: Remedy) -> list[Any]:
    """Return JSON values, for `remedy_from`."""
    model = remedy.settings.get("model")
    settings = remedy.settings | ({"model": [type(model).__name__, model.settings()]} if model else {})
    return [remedy.warning, remedy.label, settings]


def remedy_from(warning: str, label: str, settings: dict[str, Any]) -> Remedy:
    if model := settings.get("model"):
        settings = settings | {"model": MODELS[model[0]].from_settings(model[1])}
    return Remedy(warning, label, settings)


@dataclass(frozen=True)
class Offer:
    label: str
    settings: dict[str, Any]

    def __str__(self) -> str:
        keywords = (f"{name}={_code(value)}" for name, value in self.settings.items() if value is not None)
        return f"{self.label} with {', '.join(keywords)}."


def other_model(job: Job, label: str, model: Model, **settings: Any) -> Offer | None:
    known = {job.setup.catalogue.names[kind] for kind in job.setup.catalogue.kinds(job.setup.known)}
    if model == job.model or not known <= set(model.supported_types):
        return None
    try:
        model.check(job.setup)
    except InputError:
        return None
    return Offer(label, {"model": model, **settings})


def changed_model(
    job: Job, label: str, settings: dict[str, Any] | None = None, **changes: Any
) -> Offer | None:
    """Offer the present family with some of its arguments changed, if it has them."""
    if not job.model.estimated or not all(hasattr(job.model, name) for name in changes):
        return None
    try:
        return other_model(job, label, replace(job.model, **changes), **settings or {})  # type: ignore[type-var]
    except InputError:
        return None


def other_family(job: Job, label: str, model: Model) -> Offer | None:
    """A family of another kind has its own types and engine, and no calendar."""
    if job.setup.holidays is not None or type(model) is type(job.model):
        return None
    return other_model(job, label, model, types=None, engine="auto")


def _code(value: Any) -> str:
    if not isinstance(value, Model):
        return repr(value)
    defaults = {field.name: field.default for field in fields(value)}  # type: ignore[arg-type]
    given = {name: item for name, default in defaults.items() if (item := getattr(value, name)) != default}
    given |= {"fourier": dict(given["fourier"])} if given.get("fourier") else {}
    return f"unmask.{type(value).__name__}({', '.join(f'{name}={item!r}' for name, item in given.items())})"


class Diagnosis(NamedTuple):
    """`advice` is empty unless the test is cause for a warning."""

    test: str
    effect: float
    p_value: float
    advice: str = ""
    offer: Offer | None = None

    def warning(self, text: str, offer: Offer | None = None) -> "Diagnosis":
        return self._replace(advice=f"{text} {offer}" if offer else text, offer=offer)
