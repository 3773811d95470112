"""Engines side by side: on one call of `detect`, and on simulated series that are like its own."""

import dataclasses
import time
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

import unmask
from unmask_widgets.state.analysis import Analysis
from unmask_widgets.state.code import Expression, assignment, listing
from unmask_widgets.state.recipe import Recipe
from unmask_widgets.state.subject import Subject, process_settings

_PASSED_ON = ("alpha", "penalty", "max_outliers", "decay", "seed")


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


@dataclass(eq=False)
class Study:
    """The draws are on the model's own scale, where a size means the same at every level of the series."""

    analysis: Analysis
    engines: dict[str, Any]
    refit: bool
    replications: int
    dataset: xr.Dataset | None = None
    refusals: dict[str, unmask.InputError] = field(default_factory=dict)

    def run(self) -> "Study":
        """The draws depend on the seed alone, so engines that are run one by one see the same."""
        parts, process, patterns = [], self._process(), self.patterns()
        for name in self.engines:
            try:
                parts.append(
                    unmask.studies.run_study(process, patterns, self._methods([name]), **self._keywords())
                )
            except unmask.InputError as refusal:
                self.refusals[name] = refusal
        if not parts:
            raise next(iter(self.refusals.values()))
        self.dataset = xr.concat(parts, "engine", data_vars="minimal", coords="minimal", compat="override")
        return self

    def patterns(self) -> dict[str, list[unmask.Outlier]]:
        """An outlier is to stand as far out of the draws' even noise as out of the noise at its time."""
        analysis, subject, planted = self.analysis, Subject(self.analysis), []
        scales = np.nan_to_num(analysis.series.align(analysis.result.noise_scale), nan=1.0)
        for position, outlier in zip(
            analysis.outliers["position"].tolist(), analysis.result.pattern, strict=True
        ):
            size = (subject.to_own_scale(position, np.ravel(outlier.size)) / scales[position]).tolist()
            end = None if outlier.end is None else analysis.series.position(outlier.end)
            planted.append(
                dataclasses.replace(outlier, time=position, size=size if size[1:] else size[0], end=end)
            )
        return {"planted": planted, "clean": []} if planted else {"clean": []}

    def model_of(self, name: str) -> Any:
        """Return the model that an engine fits to the draws, which have no dates and no inputs.

        What was chosen for one engine need not suit another, which gets the plain family in its place.
        """
        result, recipe = self.analysis.result, self.analysis.recipe
        model: Any = result.model
        if recipe["model"] is None and name != getattr(recipe["engine"], "name", recipe["engine"]):
            model = unmask.ARIMA() if self.analysis.series.width == 1 else unmask.VAR()
        if isinstance(model, unmask.Process):
            return self._process()
        if isinstance(model, unmask.ARIMA):
            orders = model.order, model.seasonal, model.period
            model = unmask.ARIMA(*orders, model.trend, model.mean, noise=model.noise)
        changes: dict[str, Any] = {
            part: None for part in ("transform", "calendar") if getattr(model, part, None)
        }
        if getattr(model, "period", 0) is None and (period := getattr(result.process, "period", None)):
            changes["period"] = period
        return dataclasses.replace(model, **changes) if changes else model

    def statements(self) -> list[str]:
        patterns, linear = self.patterns(), isinstance(self.analysis.result.process, unmask.Process)
        named = {name: Expression(name) if pattern else [] for name, pattern in patterns.items()}
        methods = self._methods([name for name in self.engines if name not in self.refusals])
        process = "process = result.process"
        if linear:
            process = assignment("process", "unmask.Process", **process_settings(self._process()))
        return [
            self.analysis.recipe.code(),
            process,
            listing("planted", patterns["planted"]) if "planted" in patterns else "",
            assignment(
                "study", "unmask.studies.run_study", Expression("process"), named, methods, **self._keywords()
            ),
            "unmask.studies.table(study)",
        ]

    def _process(self) -> Any:
        process = self.analysis.result.process
        return unmask.Process(**process_settings(process)) if isinstance(process, unmask.Process) else process

    def _methods(self, names: list[str]) -> dict[str, dict[str, Any]]:
        return {name: {"engine": self.engines[name], "model": self.model_of(name)} for name in names}

    def _keywords(self) -> dict[str, Any]:
        options, result = self.analysis.recipe.plain_options(), self.analysis.result
        return {name: value for name, value in options.items() if name in _PASSED_ON} | {
            "types": list(result.thresholds),
            "n": self.analysis.series.n,
            "replications": self.replications,
            "refit": self.refit,
        }
