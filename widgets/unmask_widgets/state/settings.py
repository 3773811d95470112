"""How a series is to be searched: what the controls of the Detect tab say."""

from collections.abc import Container
from dataclasses import dataclass, field, replace
from typing import Any

import unmask
from unmask_widgets.state.recipe import DEFAULTS, differences
from unmask_widgets.state.stretch import Stretch


@dataclass(frozen=True, eq=False)
class Settings:
    options: dict[str, Any] = field(default_factory=dict)
    variables: tuple[str, ...] | None = None
    """The columns that are analysed, if not all."""
    regressors: tuple[str, ...] = ()
    stretch: Stretch | None = None
    """None leaves it to the settings that these are laid `over`."""
    settled: int = 0
    """How many of the review's steps came before these settings, and so are part of the first search."""

    def __post_init__(self) -> None:
        for name in self.options:
            if name not in DEFAULTS:
                raise unmask.InputError(f"detect has no option {name!r}. Choose from {', '.join(DEFAULTS)}.")

    def __getitem__(self, name: str) -> Any:
        return self.options.get(name, DEFAULTS[name])

    @property
    def dates(self) -> Stretch:
        return self.stretch or Stretch()

    def having(self, **options: Any) -> "Settings":
        return replace(self, options=self.options | options)

    def over(self, base: "Settings") -> "Settings":
        return replace(
            self,
            options=base.options | self.options,
            stretch=base.stretch if self.stretch is None else self.stretch,
            settled=max(self.settled, base.settled),
        )

    def beyond(self, base: "Settings") -> "Settings":
        """Return the least that gives these settings when laid `over` the base."""
        stretch = None if self.dates == base.dates else self.dates
        return replace(self, options=differences(self.options, base.options), stretch=stretch)

    def is_like(self, other: "Settings") -> bool:
        ours, theirs = ((each.variables, each.regressors, each.dates) for each in (self, other))
        return ours == theirs and not differences(self.options, other.options)

    def among(self, columns: Container[str]) -> "Settings":
        variables, regressors = (
            tuple(name for name in names if name in columns)
            for names in (self.variables or (), self.regressors)
        )
        return replace(self, variables=variables or None, regressors=regressors)
