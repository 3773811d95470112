"""One call of `detect`, made with each of several engines."""

import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np

import unmask
from unmask_widgets.state.recipe import Recipe


@dataclass(eq=False)
class Comparison:
    recipe: Recipe
    engines: dict[str, Any]
    results: dict[str, unmask.Result] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=dict)
    refusals: dict[str, unmask.InputError] = field(default_factory=dict)

    def run(self) -> "Comparison":
        for name, engine in self.engines.items():
            start = time.process_time()
            try:
                self.results[name] = self.recipe.having(engine=engine).run()
            except unmask.InputError as error:
                self.refusals[name] = error
            self.seconds[name] = time.process_time() - start
        if not self.results:
            raise next(iter(self.refusals.values()))
        return self

    def comparable(self, name: str) -> bool:
        """Whether this engine's objective is on the scale of the first one's."""
        first, result = next(iter(self.results.values())), self.results[name]
        if result.thresholds != first.thresholds:
            return False
        ours, theirs = result.process, first.process
        if not (isinstance(ours, unmask.Process) and isinstance(theirs, unmask.Process)):
            # A nonlinear model's objective is linearised around the pattern that was found.
            return ours == theirs and result.pattern == first.pattern
        # The mean is estimated along with every pattern, so it has no bearing on the scale.
        pairs = ((getattr(ours, part), getattr(theirs, part)) for part in ("ar", "ma", "cov"))
        return all(a.shape == b.shape and np.allclose(a, b, rtol=1e-6, atol=0) for a, b in pairs)

    def model_in_words(self, name: str) -> str:
        """Describe an engine's model, with what sets it apart from another's of the same description."""
        description = self.results[name].description
        parts = {
            engine: result.choices["choice"].to_dict()
            for engine, result in self.results.items()
            if result.description == description
        }
        own = [
            f"{part}: {choice}"
            for part, choice in parts[name].items()
            if any(other.get(part) != choice for other in parts.values())
        ]
        return "; ".join([description, *own])

    @property
    def optimum(self) -> float | None:
        """The lowest objective on the first engine's scale, if an engine has proved it so."""
        proved = (each for name, each in self.results.items() if each.certified and self.comparable(name))
        return min((result.objective for result in proved), default=None)
