"""Columns of text as numbers: bare of bounds, units and flags, in the convention that the file shows."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from unmask._typing import Floats
from unmask.data.files import patterns
from unmask.data.files.cells import Column, Kind
from unmask.data.files.options import Options
from unmask.data.files.patterns import matches, replaced, strings
from unmask.errors import InputError

CORRECT_OR_MISSING = "Correct it, or set missing if it marks a missing value."
# Eurostat's letters, and the capitals of Statistics Canada and the BLS. O and l may be mistyped digits.
_FLAG = "[bcdefimnprsuz]{1,3}|[A-FPR]"
_WITHHELD = r"^(?:[xXcFM]|MM|[(\[][a-zA-Z][)\]])$"
_SECONDS = {"ns": 1e-9, "µs": 1e-6, "us": 1e-6, "ms": 1e-3, "s": 1, "min": 60, "mins": 60}
_SECONDS |= {"h": 3600, "hour": 3600, "hours": 3600, "day": 86_400, "days": 86_400}
_MULTIPLES = {"": 1, "k": 1e3, "K": 1e3, "M": 1e6, "Mil": 1e6, "B": 1e9, "Bil": 1e9, "T": 1e12, "Tri": 1e12}
_PREFIXES = {"": 1, "n": 1e-9, "µ": 1e-6, "m": 1e-3, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}
_PREFIXES |= {f"{letter}i": 1024**power for power, letter in enumerate("KMGT", 1)}
_OTHER = {".": ",", ",": "."}
_SENTINELS = (-999, -9999, -99999, -999.9, -999.99, -99.99, -9999.9)


def to_numbers(columns: Sequence[Column], delimiter: str | None, options: Options) -> list[Floats]:
    """Read the columns together, since one may show what "1,234" means in another."""
    bare, factors, changes = zip(*map(unmarked, columns), strict=True)
    if changed := [(column.name, done) for column, done in zip(columns, changes, strict=True) if done]:
        more = f" Units, flags or bounds are read likewise in {len(changed) - 3:,} more." * (len(changed) > 3)
        said = (f"In column {name!r}, {'; '.join(done)}." for name, done in changed[:3])
        options.doubts.append(" ".join(said) + more)
    spelled = [_Spelled(column, options.decimal) for column in bare]
    shown = {cells.shown for cells in spelled} - {None}
    common = shown.pop() if len(shown) == 1 else None
    numbers = []
    for cells, factor in zip(spelled, factors, strict=True):
        decimal = options.decimal or cells.shown or common
        if decimal is None:
            decimal = common = cells.likely(delimiter, options)
        numbers.append(factor * cells.numbers(decimal or "."))
    return numbers


def doubt_sentinels(name: str, values: Floats, options: Options) -> None:
    """Codes for missing values would be found as outliers, and rightly so only if they are real."""
    lowest = np.fmin.reduce(values)
    if lowest in _SENTINELS and not ((values > lowest) & (values < lowest / 2)).any():
        options.doubts.append(
            f"Column {name!r} holds {lowest:g}, which often marks a missing value. It is read as a number; "
            f"if it is such a mark, set missing='{lowest:g}'."
        )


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


class _Spelled:
    """The filled cells of one column, bare of units, and the decimal marks that each one allows."""

    def __init__(self, column: Column, decimal: str | None) -> None:
        column.require(column.kinds <= Kind.NUMBER, f"which is not a number. {CORRECT_OR_MISSING}")
        self.column, self.rows = column, np.flatnonzero(column.present)
        self.stored = column.stored[self.rows]
        self.text = column.text if len(self.rows) == len(column.text) else column.text.take(self.rows)
        shapes = patterns.shapes(self.text)[0]
        self.plain = bool(matches(shapes, patterns.PLAIN_NUMBER).all())
        if not self.plain:
            self.text = self._bare(self.text)
        self.allows = {".": np.ones(len(self.rows), bool), ",": self.stored}
        # One plain number such as 1.25 settles it, and spares a pass over all of the others.
        is_settled = self.plain and not self.stored.any() and matches(shapes, r"\.(\d{0,2}|\d{4,})$").any()
        if not is_settled or decimal == ",":
            for mark in (",",) if self.plain else _OTHER:
                self.allows[mark] = self.stored | matches(self.text, "(?i)" + patterns.number_with(mark))
        only = {mark: np.count_nonzero(self.allows[mark] & ~self.allows[_OTHER[mark]]) for mark in _OTHER}
        self.shown = max(only, key=only.__getitem__) if any(only.values()) else None

    def likely(self, delimiter: str | None, options: Options) -> str | None:
        """The decimal mark, where each cell is like 987 or 1,234 and no other column shows it."""
        marked = matches(self.text, "[.,]") & ~self.stored
        if not marked.any():
            return None
        first = int(marked.argmax())
        mark = "," if "," in self.text[first].as_py() else "."
        bare = self.text.filter(pa.array(~marked))
        near_a_thousand = len(bare) and matches(bare, r"^[-+]?[1-9]\d\d$").mean() > 0.5
        cell = self.column.cell(self.rows[first])
        # A format that writes 987 without decimals would not write 1,120 with a last zero.
        padded = near_a_thousand and matches(self.text.filter(pa.array(marked)), "0$").any()
        if padded and (mark == "," or delimiter == ";"):
            return _OTHER[mark]
        if mark == "." and delimiter == "," and not padded:
            return "."
        if (mark == "." and delimiter != ";" and not near_a_thousand) or mark == delimiter:
            meaning = "decimals" if mark == "." else "thousands"
            options.doubts.append(f"{cell}; {mark!r} is read as marking {meaning}. If not, set decimal=','.")
            return "."
        raise InputError(
            f"{cell}, where {mark!r} may mark decimals or thousands. Set decimal={mark!r} for decimals, or "
            f"decimal={_OTHER[mark]!r} for thousands."
        )

    def numbers(self, decimal: str) -> Floats:
        if not self.allows[decimal].all():
            other = _OTHER[decimal]
            remedy = f"Set decimal={other!r}." if self.allows[other].all() else "Write the column in one way."
            raise InputError(
                f"{self.column.cell(self.rows[self.allows[decimal].argmin()])}, which is not a number with "
                f"the decimal mark {decimal!r}. {remedy}"
            )
        text = self.text
        if not self.plain or decimal == ",":
            ungrouped = replaced(text, f"[{_OTHER[decimal]}]|{patterns.GROUPING}", "")
            text = strings.if_else(self.stored, text, strings.replace_substring(ungrouped, ",", "."))
        values = np.full(len(self.column.kinds), np.nan)
        values[self.rows] = text.cast(pa.float64()).to_numpy()
        return values

    def _bare(self, text: pa.Array) -> pa.Array:
        if not matches(text, r"[^-+.,\d]|-$").any():
            return text
        self._check_one_unit(text)
        if (truths := matches(text, "(?i)^(true|false)$")).any() and not (
            truths | matches(text, "^[01]$")
        ).all():
            cell = self.column.cell(self.rows[truths.argmax()])
            raise InputError(f"{cell}, among numbers. {CORRECT_OR_MISSING}")
        text = strings.utf8_lower(
            replaced(text, f"(?i){patterns.GROUPING}*{patterns.UNIT}{patterns.GROUPING}*", "")
        )
        for pattern, replacement in (
            ("^true$", "1"),
            ("^false$", "0"),
            ("[−–]", "-"),
            ("d", "e"),
            (r"^\((.*)\)$|^(.*)-$", r"-\1\2"),
            (f"^([-+]){patterns.GROUPING}+", r"\1"),
            (f"{patterns.GROUPING}+$", ""),
        ):
            text = replaced(text, pattern, replacement)
        return text

    def _check_one_unit(self, text: pa.Array) -> None:
        units = strings.extract_regex(text, f"(?i)(?P<unit>{patterns.UNIT}|$)").field("unit")
        found = [unit for unit in units.unique().to_pylist() if unit]
        # Beside 5%, a bare 0.05 may well be the same thing.
        percent_and_bare = "%" in found and (matches(units, "^$") & matches(text, "[1-9]")).any()
        if len(found) > 1 or percent_and_bare:
            odd = strings.not_equal(units, found[0]).to_numpy(zero_copy_only=False)
            raise InputError(
                f"{self.column.cell(self.rows[odd.argmax()])}, but other cells are in {found[0]}. Write the "
                "column in one unit."
            )
