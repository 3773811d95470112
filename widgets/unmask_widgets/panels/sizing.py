"""The button that gives a pattern the sizes at which a chance reaches the wanted power."""

from collections.abc import Callable

import ipywidgets as w
import numpy as np

import unmask
from unmask.identifiability import Verdict
from unmask_widgets.parts import controls
from unmask_widgets.parts.runner import Runner

CHANCES = {"alarm": "An alarm", "date": "The right date", "shape": "The right shape"}


class SizingBar(w.VBox):
    def __init__(self, background: bool, on_factor: Callable[[float], None]) -> None:
        self.runner, self._on_factor = Runner(background), on_factor
        self._verdict: Verdict | None = None
        self.chance = w.Dropdown(
            options=[(f"For {title.lower()}", name) for name, title in CHANCES.items()],
            tooltip="The chance that should reach the wanted power",
            layout={"width": "170px"},
        )
        tip = "Multiply every size by the least factor that reaches the wanted power"
        self.apply = controls.button("Apply the size needed", tip, "primary")
        self.apply.on_click(lambda button: self._run())
        super().__init__([controls.bar(self.apply, self.chance, self.runner.progress), self.runner.message])
        controls.styled(self, "stack")

    def offer(self, verdict: Verdict | None) -> None:
        self.runner.drop()
        self._verdict = verdict

    def _run(self) -> None:
        if (verdict := self._verdict) is None:
            return
        chance = self.chance.value

        def work() -> float:
            if not 0 < (factor := verdict.scale_for(chance)) < np.inf:
                raise unmask.InputError(
                    f"No multiple of these sizes gives {CHANCES[chance].lower()} with power "
                    f"{verdict.wanted_power:g}. Ask for less power, or change the pattern."
                )
            return factor

        self.runner.submit("Simulating", work, self._on_factor)
