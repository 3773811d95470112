"""Small pieces of the plain-language readings."""

from collections.abc import Sequence

from unmask.reports.wording import join_words

_MOST_LISTED = 6


def listing(labels: Sequence[str]) -> str:
    """Join times as a sentence would, shortening a long list.

    Examples
    --------
    >>> listing(["3", "4", "9"])
    '3, 4 and 9'
    """
    if len(labels) > _MOST_LISTED:
        labels = [*labels[: _MOST_LISTED - 1], f"{len(labels) - _MOST_LISTED + 1:,} more"]
    return join_words(labels)


def chance(probability: float) -> str:
    """Two decimals, without rounding to certainty."""
    return "above 0.99" if probability >= 0.995 else f"{probability:.2f}"
