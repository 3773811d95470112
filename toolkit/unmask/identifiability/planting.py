"""A check by experiment: outliers are planted in the user's own series, and the whole search is run."""

from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from unmask._checks import whole_number
from unmask._typing import Bools, Floats, Ints
from unmask._wording import chance
from unmask.errors import InputError
from unmask.identifiability.alarms import Alarms
from unmask.identifiability.arguments import as_pattern, check_power
from unmask.identifiability.building import detector_of
from unmask.identifiability.detector import Detector
from unmask.identifiability.identification import identify
from unmask.identifiability.least_sizes import LeastSizes
from unmask.identifiability.marks import NEAR_SHARE, Marks, marked, misfit
from unmask.identifiability.parts import Part, parts_of
from unmask.identifiability.power import NEAR
from unmask.identifiability.sources import is_result, with_ordered_sizes
from unmask.problem.types import Outlier
from unmask.progress import checkpoint, progress_bar, watch
from unmask.results.findings import Findings, findings_of
from unmask.search.decision import rows_of
from unmask.search.method import solve

_PROMISES = {"found": "power", "dated": "date_chance", "shaped": "shape_chance", "identified": "chance"}
_MOST_TRIALS = 10_000
_DRAWS_A_TRIAL = 100  # their error is a tenth of the trial's own


@dataclass(frozen=True, eq=False, repr=False)
class Experiment:
    """What `detect` made of planted outliers. `experiment` makes one.

    Attributes
    ----------
    trials : DataFrame
        A row for each: the `time` of the first outlier and the `pattern` as planted; four outcomes, each
        beside its promised chance: `found` and `power`, `dated` and `date_chance`, `shaped` and
        `shape_chance`, `identified` and `chance`; and the `answer`, which is all that `detect` returned
        beyond the result's own outliers.
    """

    trials: pd.DataFrame

    def to_frame(self) -> pd.DataFrame:
        """Return the rates `promised` and `observed`, and the latter's `std_error`.

        `found`, `dated` and `shaped` are the alarm, the date and the shape of `Verdict.chances`. The pattern
        is `identified` if its shape is right and nothing else is newly flagged in the whole series.
        """
        rows = {}
        for outcome, promise in _PROMISES.items():
            # Agresti and Coull's error, which does not vanish when every trial succeeds.
            count = len(self.trials) + 4
            rate = (self.trials[outcome].sum() + 2) / count
            rows[outcome] = *self.trials[[promise, outcome]].mean(), np.sqrt(rate * (1 - rate) / count)
        return pd.DataFrame.from_dict(rows, "index", columns=["promised", "observed", "std_error"])

    @property
    def text(self) -> str:
        """The outcome in plain words."""
        found, dated, shaped, _ = (
            f"{row.observed:.2f} ± {row.std_error:.2f}, where {chance(row.promised)} was promised"
            for row in self.to_frame().itertuples()
        )
        return (
            f"In {len(self.trials):,} trials, the share found was {found}; dated, {dated}; of the right "
            f"shape, {shaped}."
        )

    def __repr__(self) -> str:
        return self.text


def experiment(
    result: Any, pattern: Any = "AO", trials: int = 50, *, power: float = 0.9, seed: int = 0
) -> Experiment:
    """Plant a pattern in a result's series many times, and set what `detect` finds beside what was promised.

    The series has only one noise at each time, so every trial moves the pattern to another date or turns
    it over. Dates within three steps of the result's own outliers are left out. Each trial costs one
    `detect`, with the result's settings and every choice made afresh. It is unmask's own check of
    `detectability`, and follows no published method.

    Parameters
    ----------
    result : Result
        Of a linear model.
    pattern : str, Outlier or sequence of Outlier
        A type is planted in one variable at a time, at the size that `result.hidden(power)` gives. Outliers
        with sizes keep their spacing, and are scaled at each date to the noncentrality that they have at
        their own.
    trials : int
        At most two for each date that is free, and for a type each variable.
    power : float
    seed : int

    Returns
    -------
    Experiment

    Examples
    --------
    >>> import unmask
    >>> process = unmask.Process(ar=[0.5])
    >>> outcome = experiment(unmask.detect(process.simulate(100), process), "AO", trials=10)
    >>> round(float(outcome.to_frame().loc["found", "promised"]), 1)
    0.9
    """
    if not is_result(result):
        raise InputError(
            f"An experiment needs data, so a result of unmask.detect, not {type(result).__name__}. For a "
            "process, use unmask.studies."
        )
    trials, seed = whole_number("trials", trials, 1, _MOST_TRIALS), whole_number("seed", seed)
    findings = findings_of(result)
    first = findings.series.time(0)
    outliers = (Outlier(first, pattern),) if isinstance(pattern, str) else as_pattern("pattern", pattern)
    outliers = with_ordered_sizes(result, outliers)
    detector = detector_of(result, outliers)
    if unsearched := {outlier.type for outlier in outliers} - set(findings.job.setup.types):
        raise InputError(
            f"The result's search leaves out {min(unsearched)}. Run detect with it among the types."
        )
    power, own = check_power(power, detector.alpha), detector.candidates(outliers)
    if isinstance(pattern, str):
        shapes, least = (
            np.eye(detector.problem.width)[:, None],
            LeastSizes(detector, [pattern], "series", power),
        )
        hidden = least.sizes(least.requirements(shapes[:, 0])[1])[:, 0]
    else:
        shapes = detector.sizes(outliers)[None]
        gram = detector.checked_gram(outliers, own, detector.touched(shapes[0]))
        noncentrality = shapes.ravel() @ gram @ shapes.ravel()

    def scale(candidates: Ints, shape: Floats) -> float:
        if isinstance(pattern, str):
            return hidden[detector.problem.catalogue.positions(candidates)][shape != 0].item()
        reached = shape.ravel() @ detector.problem.gram(candidates, detector.fit.pattern) @ shape.ravel()
        return float(np.sqrt(noncentrality / reached)) if reached > 0 else np.inf

    plans = [
        (moved, sign * shape) for moved in _free_places(detector, own) for shape in shapes for sign in (1, -1)
    ]
    rows: list[tuple] = []
    with progress_bar():
        for at in np.random.default_rng(seed).permutation(len(plans)).tolist():
            checkpoint("Planting outliers", len(rows) / trials)
            candidates, shape = plans[at]
            if np.isfinite(factor := scale(candidates, shape)):
                with watch(None):
                    rows.append(_trial(findings, detector, candidates, factor * shape, at))
            if len(rows) == trials:
                break
    if len(rows) < trials:
        raise InputError(
            f"The series has room for {len(rows)} trial(s) of this pattern, not {trials}. Ask for fewer."
        )
    return Experiment(pd.DataFrame(rows, columns=["time", "pattern", *chain(*_PROMISES.items()), "answer"]))


def _free_places(detector: Detector, candidates: Ints) -> Ints:
    """Return the pattern at every date that leaves it clear of the start, gaps and the result's outliers."""
    problem, catalogue = detector.problem, detector.problem.catalogue
    free = problem.constraints.allowed.copy()
    free[detector.near_outliers | problem.constraints.missing.any(axis=1)] = free[: NEAR + 1] = False
    positions = catalogue.positions(candidates)
    moved = candidates + len(catalogue) * np.arange(-positions.min(), problem.n - positions.max())[:, None]
    return moved[free.ravel()[moved].all(axis=1)]


def _trial(findings: Findings, detector: Detector, candidates: Ints, sizes: Floats, seed: int) -> tuple:
    job, series, own = findings.job, findings.series, detector.fit.setup
    values = detector.units.transform.without(
        series.values, -detector.fit.effects(candidates, sizes, series.n)
    )
    setup = replace(job.setup, series=series.with_values(values))
    fit = solve(replace(job, setup=setup, n_best=1, start=None), findings.engine).fit
    catalogue, before = own.catalogue, detector.fit.pattern
    answer = np.setdiff1d(catalogue.renumbered(fit.pattern, setup.catalogue), before)
    parts = parts_of(detector, candidates, sizes, before)
    near = [answer[_is_near(part, answer)] for part in parts]
    marks = [_marks(part, flags) for part, flags in zip(parts, near, strict=True)]
    shaped = all(each.shape for each in marks)
    promised = identify(parts, len(candidates), _DRAWS_A_TRIAL, seed)
    power = Alarms(parts, seed).chance(np.ones(1)).item()
    planted = own.to_outliers(candidates, detector.units_at(candidates).reported(sizes))
    return (
        planted[0].time, planted,
        any(each.alarm for each in marks), power,
        all(each.date for each in marks), min(promised._chances[1], power),
        shaped, min(promised._chances[2], power),
        shaped and sum(map(len, near)) == len(answer), promised.probability,
        own.to_outliers(rows_of(answer, catalogue).candidates),
    )  # fmt: skip


def _is_near(part: Part, answer: Ints) -> Bools:
    if not len(answer):
        return np.zeros(0, bool)
    catalogue, near = part.detector.problem.catalogue, np.zeros(len(answer), bool)
    rows = rows_of(answer, catalogue)
    times = catalogue.positions(rows_of(part.truth, catalogue).candidates)
    near[rows.members[np.abs(catalogue.positions(rows.candidates)[:, None] - times).min(axis=1) <= NEAR]] = (
        True
    )
    for outlier, size in zip(part.truth[:, None], part.sizes[:, None], strict=True):
        estimate = part.detector.noiseless(outlier, size).estimate(part.others)
        near |= estimate.gains(answer) >= NEAR_SHARE * estimate.sum_of_squares
    return near


def _marks(part: Part, flags: Ints) -> Marks:
    problem = part.detector.problem
    estimate = part.detector.noiseless(part.truth, part.sizes).estimate(part.others)
    whole = estimate.sum_of_squares
    left = misfit(problem.gram(flags, part.others), estimate.scores[flags], whole) if len(flags) else np.inf
    return marked(flags, part.truth, problem.catalogue, left, whole)
