"""How an answer compares with the outliers that were planted."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from unmask._typing import Bools, Ints
from unmask.models.setup import as_outliers
from unmask.result import Result

OUTCOMES = ("exact", "partial", "wrong", "none")
"""The scoring of Cucina, di Salvatore and Protopapas. Every answer is exactly one of these."""
LENIENT_OUTCOMES = ("all_found", "some_found", "none_found")
"""The scoring of Yarmohammadi and Rahimpoor, which ignores extras. Again every answer is exactly one."""


def classify(planted: Ints, hits: Ints, extras: Ints) -> dict[str, Bools]:
    """Say of each outcome whether it occurred. With nothing planted, an empty answer is exact."""
    complete, pure = hits == planted, extras == 0
    some, nothing = ~complete & (hits > 0), ~complete & (hits == 0)
    occurred = (complete & pure, some & pure, ~pure, nothing & pure, complete, some, nothing)
    return dict(zip(OUTCOMES + LENIENT_OUTCOMES, occurred, strict=True))


@dataclass(frozen=True)
class Score:
    """One answer against the truth.

    Attributes
    ----------
    planted : int
    hits : int
        Outliers found at the right time, with the right type.
    extras : int
        Every other outlier in the answer.

    Examples
    --------
    >>> Score(planted=2, hits=1, extras=0).outcome
    'partial'
    """

    planted: int
    hits: int
    extras: int

    @property
    def outcome(self) -> str:
        """'exact', 'partial' (some hits and no extras), 'wrong' (any extra) or 'none' (an empty answer)."""
        return self._among(OUTCOMES)

    @property
    def lenient_outcome(self) -> str:
        """'all_found', 'some_found' or 'none_found', whatever the extras."""
        return self._among(LENIENT_OUTCOMES)

    def _among(self, outcomes: tuple[str, ...]) -> str:
        occurred = classify(np.array(self.planted), np.array(self.hits), np.array(self.extras))
        return next(name for name in outcomes if occurred[name])


def score(found: Any, planted: Any) -> Score:
    """Compare an answer with the truth, by time and type.

    Parameters
    ----------
    found : Result, or sequence of Outlier or of (time, type)
    planted : sequence of Outlier or of (time, type)

    Examples
    --------
    >>> verdict = score([(40, "AO"), (90, "LS")], [(40, "AO")])
    >>> verdict.outcome, verdict.lenient_outcome
    ('wrong', 'all_found')
    """
    if isinstance(found, Result):
        found = found.pattern
    answer, truth = (
        {(outlier.time, outlier.type) for outlier in as_outliers(name, outliers)}
        for name, outliers in (("found", found), ("planted", planted))
    )
    return Score(len(truth), len(answer & truth), len(answer - truth))
