"""The chance that the search raises an alarm near a pattern, at every scale of its sizes at once.

There is an alarm if any pattern on the short list gains more than it costs. In one draw of the noise, that
gain is a quadratic in the scale, so each draw has a scale from which on it raises the alarm. The chance is
the share of the draws whose scale has been passed: it never falls, and a quantile inverts it.
"""

import numpy as np

from unmask._typing import Bools, Floats
from unmask.identifiability.parts import Part
from unmask.progress import checkpoint

DRAWS = 2000

_PROBES, _MOST_ROUNDS, _MISSES_ALLOWED, _JUST_SHORT = 48, 8, 3, 0.98


class Alarms:
    """Parts are simulated only while some draw has yet to raise an alarm at the scale that is asked about."""

    def __init__(self, parts: list[Part], seed: int) -> None:
        self._waiting = [(part, [seed, number]) for number, part in enumerate(parts) if len(part.listed)]
        self._onsets = np.full(DRAWS, np.inf)

    def _known_from(self, scale: float) -> Floats:
        while self._waiting and self._onsets.max() > scale:
            checkpoint("Simulating the search")
            part, seed = self._waiting.pop()
            self._onsets = np.minimum(self._onsets, _onsets(part, np.random.default_rng(seed)))
        return np.sort(self._onsets)

    def chance(self, scales: Floats) -> Floats:
        scales = np.abs(scales)
        return self._known_from(scales.min(initial=np.inf)).searchsorted(scales, "right") / DRAWS

    def scale(self, power: float) -> float:
        """Return the least scale with that chance, a little above the draw that decides it."""
        return float(self._known_from(0.0)[int(np.ceil(power * DRAWS)) - 1]) * (1 + 1e-6)


def _onsets(part: Part, rng: np.random.Generator) -> Floats:
    """Try each candidate alone. Then learn from the search which patterns raise the alarm sooner."""
    noise, factors = part.draws(DRAWS, rng)
    onsets, seen = np.full(DRAWS, np.inf), set()

    def add(flags: Bools) -> None:
        if flags.any() and flags.tobytes() not in seen:
            seen.add(flags.tobytes())
            cells, whitener, cost = part.test_of(flags)
            effect, own = whitener @ part.mean[cells], whitener @ noise[cells]
            ties = last_ties(float(effect @ effect), effect @ own, np.einsum("id,id->d", own, own) - cost)
            np.minimum(onsets, ties, out=onsets)

    for flags in np.eye(len(part.listed), dtype=bool):
        add(flags)
    for start in range(0, _MOST_ROUNDS * _PROBES, _PROBES):
        probed = np.arange(start, start + _PROBES)
        probed = probed[np.isfinite(onsets[probed]) & (onsets[probed] > 0)]
        rankings = part.search(noise[:, probed] + np.outer(part.mean, _JUST_SHORT * onsets[probed]), 3)
        for ranking in rankings:
            for flags in ranking:
                add(flags)
        if sum(ranking[0].any() for ranking in rankings) <= _MISSES_ALLOWED:
            break
    return onsets / factors


def last_ties(square: float, slope: Floats, excess: Floats) -> Floats:
    """Return for each draw the scale s from which on square s² + 2 slope s + excess stays above 0."""
    if not square:
        return np.where(excess > 0, 0.0, np.inf)
    spread = slope**2 - square * excess
    return np.maximum(np.sqrt(np.maximum(spread, 0.0)) - slope, 0.0) / square * (spread > 0)
