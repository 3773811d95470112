"""What is done to a result after its search. Each step goes on from the answer before it."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, replace
from typing import Any

import unmask
from unmask.presentation import Observations
from unmask_widgets.state.code import call
from unmask_widgets.state.traced import Traced

VERDICTS = {"accept": "known", "reject": "exclude", "keep": "kept"}
"""Each method of `Result` that decides about a time, and the keyword of `detect` that says the same."""
CAN_END = ("LS", "RS")
RELEASE = "release"
"""The verdict that withdraws the earlier ones about its time."""


@dataclass(frozen=True)
class Decision:
    verdict: str
    time: Hashable
    details: dict[str, Any] = field(default_factory=dict)
    """The further keywords of the verdict's method, which are those of `Outlier` too."""
    series: tuple[str, ...] | None = None
    """Those that it is about, if not all."""

    @property
    def item(self) -> Any:
        """What stands for it in its keyword of `detect`."""
        return unmask.Outlier(self.time, **self.details) if self.details else self.time

    def retimed(self, move: Callable[[Hashable], Hashable]) -> "Decision":
        end = {"end": move(self.details["end"])} if "end" in self.details else {}
        return replace(self, time=move(self.time), details=self.details | end)

    def apply(self, result: unmask.Result) -> unmask.Result:
        return getattr(result, self.verdict)(self.time, **self.details)

    def code(self, name: str) -> str:
        return call(f"{name} = {name}.{self.verdict}", self.time, **self.details)


@dataclass(frozen=True)
class Update:
    arrival: object
    """Where the rows come from, by which two updates are told apart."""
    data: Traced = field(compare=False)
    exog: Traced | None = field(compare=False)

    def apply(self, result: unmask.Result) -> unmask.Result:
        return result.update(self.data.value, None if self.exog is None else self.exog.value)

    def code(self, name: str) -> str:
        parts = [
            each.code(label) for each, label in ((self.data, "later"), (self.exog, "later_exog")) if each
        ]
        statements, arguments = zip(*parts, strict=True)
        return "\n".join(filter(None, [*statements, call(f"{name} = {name}.update", *arguments)]))


def time_of(item: Any) -> Hashable:
    """Return the time of an item of `known`, `kept` or `exclude`."""
    return item.time if isinstance(item, unmask.Outlier) else item[0] if isinstance(item, tuple) else item


def last_position(series: Observations, start: int, end: Hashable) -> int:
    """Return the position of the end of an event that starts at this one."""
    if (position := series.position(end)) < start:
        raise unmask.InputError(f"The event cannot end before it starts, at {series.label(start)}.")
    return position


def locate(series: Observations, time: Hashable) -> int | None:
    """Return the position of a time, or None if the series does not have it."""
    try:
        return series.position(time)
    except unmask.InputError:
        return None
