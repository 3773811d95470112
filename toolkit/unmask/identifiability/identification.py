"""The chances that the search dates a pattern, gets its shape, and returns nothing else.

The engine's own search runs on draws of the scores. The same few patterns are the answer again and again.
Once the best of those met so far matches the search on a whole batch of draws, the remaining draws only
compare them, which takes one matrix product a pattern.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from unmask._typing import Bools, Floats, Ints
from unmask._wording import listing
from unmask.identifiability.marks import CHANCES, Marks, marked, misfit
from unmask.identifiability.parts import Answer, Part
from unmask.models.setup import Setup
from unmask.progress import checkpoint, progress_bar
from unmask.reports.tables import escape_text
from unmask.search.decision import rows_of

_MOST_ANSWERS = 10
_DRAWS_AT_A_TIME, _RUNNERS_UP, _MISSES_ALLOWED = 150, 2, 5


@dataclass(frozen=True, eq=False)
class Identification:
    """How often `detect` gets the shape of a pattern, and flags nothing else in the whole series.

    An answer with the same effect on the series, such as two shifts for a level patch, is the same answer.

    Attributes
    ----------
    probability, standard_error : float
        The error is that of independent draws. Ours are spread more evenly, so it is an upper bound.
    wrong_answers : DataFrame
        The commonest first: `answer` in words, its `outliers` (a tuple of Outlier) and its `probability`.
    draws : int
    """

    probability: float
    standard_error: float
    wrong_answers: pd.DataFrame
    draws: int
    _chances: tuple[float, ...] = (np.nan,) * len(CHANCES)
    _flagged: Floats | float = np.nan

    def __repr__(self) -> str:
        text = f"Found exactly with probability {self.probability:.3f} ± {self.standard_error:.3f}."
        rows = self.wrong_answers.head(5)[["probability", "answer"]].to_numpy()
        lines = [f"  {share:.3f}  {escape_text(answer)}" for share, answer in rows]
        return "\n".join([text + " Otherwise:" * bool(lines), *lines])


class _Answers(NamedTuple):
    """The distinct answers for some `members` of a pattern, their marks, and which one each draw gave."""

    members: Ints
    patterns: list[Answer]
    marks: list[Marks]
    drawn: Ints

    def of_draws(self, mark: str) -> Bools:
        return np.array([getattr(each, mark) for each in self.marks])[self.drawn]


def identify(parts: list[Part], count: int, draws: int, seed: int) -> Identification:
    """Simulate the search on the parts of a pattern of `count` outliers."""
    detector = parts[0].detector
    with progress_bar():
        answers = [_searched(part, draws, np.random.default_rng([seed, at])) for at, part in enumerate(parts)]
    allowed = max(int(detector.problem.constraints.allowed.sum()), 1)
    elsewhere = max(1 - sum(len(part.listed) for part in parts) / allowed, 0.0)
    return _summed(answers, count, detector.fit.setup, float(np.exp(-detector.false_alarms * elsewhere)))


def tally(answers: Sequence[Answer], truth: Ints, near: Bools, setup: Setup) -> Identification:
    """Count the answers of searches of whole series, by their times and types. `near` marks candidates."""
    catalogue, order = setup.catalogue, np.argsort(truth)
    numbers = {answer: at for at, answer in enumerate(dict.fromkeys(answers))}
    marks, alone = [], []
    for answer in (np.array(sorted(each), np.int64) for each in numbers):
        marks.append(marked(answer[near[answer]], truth[order], catalogue))
        alone.append(near[answer].all())
    drawn = np.array([numbers[answer] for answer in answers])
    return _summed(
        [_Answers(order, list(numbers), marks, drawn)], len(truth), setup, 1.0, np.array(alone)[drawn]
    )


def _searched(part: Part, draws: int, rng: np.random.Generator) -> _Answers:
    catalogue, drawn = part.detector.problem.catalogue, np.zeros(draws, np.int64)
    if not len(part.listed):
        return _Answers(part.members, [()], [marked(part.listed, part.truth, catalogue)], drawn)
    noise, factors = part.draws(draws, rng)
    known = _KnownPatterns(part, noise + np.outer(part.mean, factors))
    for start in range(0, draws, _DRAWS_AT_A_TIME):
        checkpoint("Simulating the search", start / draws)
        batch = slice(start, start + _DRAWS_AT_A_TIME)
        expected = known.best[batch].copy()
        drawn[batch] = [
            [known.number(flags) for flags in ranking][0]  # noqa: RUF015, the runners-up are learnt too
            for ranking in part.search(known.scores[:, batch], _RUNNERS_UP + 1)
        ]
        missed = expected != drawn[batch]
        if missed.sum() <= _MISSES_ALLOWED and all(
            known.marks(a).shape == known.marks(b).shape
            for a, b in zip(expected[missed], drawn[batch][missed], strict=True)
        ):
            drawn[batch.stop :] = known.best[batch.stop :]
            break
    used, drawn = np.unique(drawn, return_inverse=True)
    patterns = [tuple(part.listed[known.flags[number]].tolist()) for number in used]
    return _Answers(part.members, patterns, [known.marks(number) for number in used], drawn)


class _KnownPatterns:
    """The patterns that searches have met so far, by number, and the `best` of them in every draw."""

    def __init__(self, part: Part, scores: Floats) -> None:
        self._part, self.scores = part, scores
        self.flags = [np.zeros(len(part.listed), bool)]
        self._numbers = {self.flags[0].tobytes(): 0}
        self.best, self._objectives = np.zeros(scores.shape[1], np.int64), np.zeros(scores.shape[1])

    def number(self, flags: Bools) -> int:
        if (key := flags.tobytes()) not in self._numbers:
            cells, whitener, cost = self._part.test_of(flags)
            whitened = whitener @ self.scores[cells]
            objectives = cost - np.einsum("id,id->d", whitened, whitened)
            self.best[objectives < self._objectives] = self._numbers[key] = len(self.flags)
            np.minimum(self._objectives, objectives, out=self._objectives)
            self.flags.append(flags)
        return self._numbers[key]

    def marks(self, number: int) -> Marks:
        part, flags = self._part, self.flags[number]
        (scores, noncentrality), cells = part.effect, np.repeat(flags, part.width)
        left = np.inf
        if number:
            left = misfit(part.gram[cells][:, cells], scores[cells].reshape(-1, part.width), noncentrality)
        return marked(part.listed[flags], part.truth, part.detector.problem.catalogue, left, noncentrality)


def _summed(
    parts: list[_Answers], count: int, setup: Setup, quiet: float, alone: Bools | bool = True
) -> Identification:
    """`quiet` is the chance of no false alarm off the lists, and `alone` marks draws with none on them."""
    alarm = np.any([part.of_draws("alarm") for part in parts], axis=0)
    date, shape = (np.all([part.of_draws(mark) for part in parts], axis=0) for mark in ("date", "shape"))
    flagged, right, draws = np.zeros(count), shape & alone, len(alarm)
    for part in parts:
        flagged[part.members] = part.of_draws("flagged").mean(axis=0)
    counts: Counter[tuple] = Counter()
    combinations = Counter(map(tuple, np.array([part.drawn[~right] for part in parts]).T.tolist()))
    for numbers, times in combinations.most_common(4 * _MOST_ANSWERS):
        pattern = np.array(
            [each for part, at in zip(parts, numbers, strict=True) for each in part.patterns[at]]
        )
        counts[tuple(rows_of(pattern.astype(np.int64), setup.catalogue).candidates.tolist())] += times
    rows: list[tuple] = [("a false alarm elsewhere in the series", None, 1 - quiet)] if quiet < 1 else []
    for answer, times in counts.most_common(_MOST_ANSWERS):
        pattern = np.array(answer, np.int64)
        names = [
            f"{each.name} at {setup.series.label(at)}" + f" (decay {each.decay})" * bool(each.decay)
            for at, each in setup.catalogue.described(pattern)
        ]
        rows.append((listing(names) or "nothing", setup.to_outliers(pattern), quiet * times / draws))
    wrong = pd.DataFrame(sorted(rows, key=lambda row: -row[2]), columns=["answer", "outliers", "probability"])
    share = float(right.mean())
    error = float(quiet * np.sqrt(share * (1 - share) / draws))
    chances = (float(each.mean()) for each in (alarm, date, shape))
    return Identification(share * quiet, error, wrong, draws, tuple(chances), flagged)
