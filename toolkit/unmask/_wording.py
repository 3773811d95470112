"""Numbers and lists as they are written in summaries, panels and messages."""

import math
from collections.abc import Callable, Sequence
from typing import Any

_MOST_LISTED = 6


def join_words(words: Sequence[str], conjunction: str = "and") -> str:
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def number_text(number: float, decimals: int) -> str:
    return f"{number:,.{decimals}f}" if abs(number) < 1e9 else f"{number:.4e}"


def significant(number: float, digits: int = 3) -> str:
    """Write so many digits, but the whole part in full. NaN is blank.

    Examples
    --------
    >>> significant(0.012345), significant(-999.7), significant(1112.4), significant(2.5e20)
    ('0.0123', '-1,000', '1,112', '2.5e+20')
    """
    if math.isnan(number):
        return ""
    return f"{number:,.0f}" if 10 ** (digits - 1) <= abs(number) < 1e15 else f"{number + 0.0:,.{digits}g}"


def size_text(size: float, error: float) -> str:
    """Write an estimate to the second digit of its standard error.

    Examples
    --------
    >>> size_text(7.9312, 0.8561), size_text(-247.4, 28.3), size_text(8.1e-6, 9e-7)
    ('7.93 ± 0.86', '-247 ± 28', '8.10e-06 ± 9.0e-07')
    """
    if not math.isfinite(size):
        return ""
    if not 0 < error < math.inf:
        return significant(size, 4)
    decimals = 1 - math.floor(math.log10(error))
    if -6 <= decimals <= 6 and abs(size) < 1e12:
        return f"{size:,.{max(decimals, 0)}f} ± {error:,.{max(decimals, 0)}f}"
    digits = decimals + math.floor(math.log10(max(abs(size), error)))
    return f"{size:.{min(digits, 9)}e} ± {error:.1e}"


def percent_text(percent: float) -> str:
    return "" if math.isnan(percent) else f"{percent:+,.1f}%"


def p_number(p_value: float) -> str:
    if math.isnan(p_value):
        return ""
    return "<1e-16" if p_value < 1e-16 else f"{p_value:.1e}" if p_value < 0.001 else f"{p_value:.3f}"


def p_text(p_value: float) -> str:
    """Return what follows "p" in a sentence."""
    number = p_number(p_value)
    return f"< {number[1:]}" if number.startswith("<") else f"= {number}"


def listing(items: Any, label: Callable[[Any], str] = str) -> str:
    """Join times as a sentence would, shortening a long list.

    Examples
    --------
    >>> listing(["3", "4", "9"])
    '3, 4 and 9'
    """
    shown = items if len(items) <= _MOST_LISTED else items[: _MOST_LISTED - 1]
    return join_words(
        [*map(label, shown), *[f"{len(items) - len(shown):,} more"] * (len(shown) < len(items))]
    )


def abridged(items: Sequence[Any], most: int, label: Callable[[Any], str] = str) -> str:
    """Name the first few, and count the rest."""
    return ", ".join(map(label, items[:most])) + f" and {len(items) - most:,} more" * (len(items) > most)


def departures(items: Sequence[str], usual: Sequence[str]) -> list[str]:
    """Say how one list differs from another: "with a, b", and "without c"."""
    sides = (("with", items, set(usual)), ("without", usual, set(items)))
    own = {word: [item for item in these if item not in others] for word, these, others in sides}
    return [f"{word} {', '.join(names)}" for word, names in own.items() if names]


def chance(probability: float) -> str:
    """Two decimals, without rounding to certainty."""
    return "above 0.99" if probability >= 0.995 else f"{probability:.2f}"
