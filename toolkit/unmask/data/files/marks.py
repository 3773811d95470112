"""What stands beside a number: a bound such as <1, a unit, or a flag such as p for provisional."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from unmask._typing import Floats
from unmask.data.files import patterns
from unmask.data.files.cells import Column, Kind
from unmask.data.files.patterns import matches, strings

CORRECT_OR_MISSING = "Correct it, or set missing if it marks a missing value."
# Eurostat's letters, and the capitals of Statistics Canada and the BLS. O and l may be mistyped digits.
_FLAG = "[bcdefimnprsuz]{1,3}|[A-FPR]"
_WITHHELD = r"^(?:[xXcFM]|MM|[(\[][a-zA-Z][)\]])$"
_SECONDS = {"ns": 1e-9, "µs": 1e-6, "us": 1e-6, "ms": 1e-3, "s": 1, "min": 60, "mins": 60}
_SECONDS |= {"h": 3600, "hour": 3600, "hours": 3600, "day": 86_400, "days": 86_400}
_MULTIPLES = {"": 1, "k": 1e3, "K": 1e3, "M": 1e6, "Mil": 1e6, "B": 1e9, "Bil": 1e9, "T": 1e12, "Tri": 1e12}
_PREFIXES = {"": 1, "n": 1e-9, "µ": 1e-6, "m": 1e-3, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}
_PREFIXES |= {f"{letter}i": 1024**power for power, letter in enumerate("KMGT", 1)}


def unmarked(column: Column) -> tuple[Column, Floats | float, list[str]]:
    """Return the bare numbers, what to multiply them by, and what was done to them."""
    if (column.kinds <= Kind.NUMBER).all():
        return column, 1, []
    marked, withheld = column.kinds == Kind.MARKED, matches(column.text, _WITHHELD) & column.present
    parts = strings.extract_regex(column.text, patterns.MARKED)
    bound, word, note = (
        strings.if_else(marked, parts.field(name), pa.scalar("", pa.large_string()))
        for name in ("bound", "word", "note")
    )
    encoded = word.dictionary_encode()
    words, which = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
    uses = np.bincount(which[marked | (column.kinds == Kind.NUMBER)], minlength=len(words))
    used = [words[at] for at in np.argsort(-uses, kind="stable") if uses[at]]
    done, factors, flagged = [], np.ones(len(which)), ~matches(note, "^$")
    if len(used) > 1 and (scales := _scales(used)):
        unit = "" if "" in used or scales is _MULTIPLES else used[0]
        factors = np.array([scales.get(word, 1) / scales.get(unit, 1) for word in words])[which]
        done.append(f"values in {', '.join(filter(None, used))} are converted to {unit or 'plain numbers'}")
    elif len(used) == 1 and used[0]:
        done.append(f"the unit {used[0]!r} is dropped")
    else:
        # A unit may be left off a few cells, such as zeros.
        unit = used[0] if used and not re.fullmatch(_FLAG, used[0]) else ""
        known = np.array([word in ("", unit) or bool(re.fullmatch(_FLAG, word)) for word in words])[which]
        column.require(known, f"which is not a number in one unit with the others. {CORRECT_OR_MISSING}")
        done += [f"the unit {unit!r} is dropped"] * bool(unit)
        flagged |= np.array([word not in ("", unit) for word in words])[which]
    below, above = matches(bound, "[<≤]"), matches(bound, "[>≥]")
    # Half of the limit is the usual stand-in for a reading below it.
    factors[below & ~matches(column.text, r"^\D*[-−]")] /= 2
    for rows, how in (
        (flagged, "lose their flags"),
        (below, "are read as half their limit"),
        (above, "are read as their limit"),
        (withheld, "are read as missing"),
    ):
        if rows.any():
            example = column.text[int(rows.argmax())].as_py()
            done.append(f"cells such as {example!r} in {column.place} {column.lines[rows.argmax()]} {how}")
    kinds = np.where(withheld, Kind.MISSING, np.where(marked, Kind.NUMBER, column.kinds)).astype(np.int8)
    text = strings.if_else(marked, parts.field("number"), column.text)
    return replace(column, text=text, kinds=kinds), factors, done


def _scales(words: list[str]) -> dict[str, float] | None:
    """The size of each word, if all are one unit at several scales, as dashboards write them."""
    if set(words) <= set(_MULTIPLES) and set(words) - {"", "B", "T"}:
        return _MULTIPLES
    units = [word for word in words if word]
    if len(units) < 2:
        return None
    shortest = min(units, key=len)
    prefixed = (
        {prefix + base: size for prefix, size in _PREFIXES.items()}
        for base in (shortest[2:], shortest[1:], shortest)
        if base
    )
    scales = next((scales for scales in (_SECONDS, *prefixed) if set(units) <= set(scales)), None)
    return None if "" in words and all(re.fullmatch(_FLAG, unit) for unit in units) else scales
