"""The warnings that a search can end with."""

from collections.abc import Callable, Sequence

import numpy as np

from unmask.models.base import Fit
from unmask.problem.penalty import CLOSE

_QUITE_DIFFERENT = 3  # dates that one answer has and the other has not

CYCLING = (
    "Fitting and searching did not settle on one pattern. The answer is the best pattern under the last "
    "parameters, which were estimated with a slightly different one. Fixing the model's orders may help."
)
NO_NOISE_LEFT = (
    "Refitting without the outliers left no noise at all, so the model was fitted once, to the data as they "
    "are, and only the clearest outliers show. If the noise level is known, give it in unmask.Process."
)
RAN_AWAY = (
    "Refitting without the outliers kept shrinking the noise and flagging more, so it was stopped early, and "
    "only the clearest outliers show. The threshold is too low for this noise."
)


def linearised(engine: str) -> str:
    return (
        f"The {engine} engine searches only a linearisation of this model, and can miss or mistype even "
        "large outliers. Use engine='auto' for an answer."
    )


def stopped_at(cap: int) -> str:
    return (
        f"The search stopped at {cap} outliers, the most that the series can bear. The model probably "
        "does not fit."
    )


def other_answer(fit: Fit, minima: Sequence[Fit], criterion: Callable[[Fit], float]) -> str:
    """Name a quite different pattern that fits about as well, if a descent ended at one."""
    series, catalogue = fit.setup.series, fit.setup.catalogue
    for other in sorted(minima, key=criterion):
        ours, theirs = catalogue.positions(fit.pattern), catalogue.positions(other.pattern)
        if len(np.setxor1d(ours, theirs)) >= _QUITE_DIFFERENT and criterion(other) < criterion(fit) + CLOSE:
            changes = [
                f"{word} {', '.join(map(series.label, times[:6].tolist()))}{' and more' * (len(times) > 6)}"
                for word, times in (
                    ("with", np.setdiff1d(theirs, ours)),
                    ("without", np.setdiff1d(ours, theirs)),
                )
                if len(times)
            ]
            return (
                f"A quite different answer fits about as well, {' and '.join(changes)}. Settle it with "
                "accept() or reject() if you know what happened at those times."
            )
    return ""
