"""Users' text, made to stay text in each format."""

import html
import re
import unicodedata
from functools import cache
from typing import Any

_MARKDOWN_MARKS = re.compile(r"([\\`*_\[\]<>|&~$!#])")
# Controls, line ends, what XML cannot hold, and the marks that make later text run backwards.
_UNSHOWABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")

_GREEK = {
    letter: name
    for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"
    for last in [unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")]
    for name in [last.lower() if letter.islower() else last.title()]
} | {"ς": "varsigma"}
_SIGNS = {"±": "pm", "≤": "le", "≥": "ge", "≠": "ne", "≈": "approx", "∞": "infty", "∑": "sum", "∂": "partial"}
_KNOWN = (
    {mark: f"\\{mark}" for mark in "&%$#_{}"}
    | {mark: f"$\\{name}$" for mark, name in (_GREEK | _SIGNS).items()}
    | dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))  # TeX takes these from the Latin alphabet
    # After a row's end, these would be read as its options.
    | {mark: f"{{{mark}}}" for mark in "[]*"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "−": "$-$",
        "●": r"$\bullet$",
    }
)
_PLAIN = set("ßæÆøØœŒłŁ–—‘’“”°→")
_ACCENTS = set("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327")
# LaTeX knows these, but its default font encoding, OT1, lacks them.
_BEYOND_OT1 = set("«»‹›‚„ÐðÞþĐđŊŋĄąĘęĮįŲųǪǫ˛")


def escape_html(text: Any) -> str:
    """Also parts any dollar signs with tags, across which a notebook's MathJax does not look."""
    return re.sub(r"[$\\]", r"<span>\g<0></span>", html.escape(str(text)))


def escape_markdown(text: Any) -> str:
    return _MARKDOWN_MARKS.sub(r"\\\1", escape_text(text))


def escape_latex(text: Any) -> str:
    return "".join(map(_latex_for, unicodedata.normalize("NFC", escape_text(text))))


def escape_text(text: Any) -> str:
    """Return one line, with nothing that a terminal would act on."""
    return _UNSHOWABLE.sub(" ", str(text))


@cache
def _latex_for(mark: str) -> str:
    """Return what compiles with no package, under pdflatex as under the Unicode engines."""
    if mark in _KNOWN or mark.isascii() or mark in _PLAIN:
        return _KNOWN.get(mark, mark)
    base, *accents = list(unicodedata.normalize("NFD", mark))
    if mark <= "ž" and base.isascii() and accents and set(accents) <= _ACCENTS:
        return mark
    if position := {"<sub>": "sub", "<super>": "super"}.get(
        unicodedata.decomposition(mark).partition(" ")[0]
    ):
        return rf"\text{position}script{{{_stand_in(mark)}}}"
    # The document decides: it has the character if its engine is a Unicode one, or an encoding brought it.
    name = r"\encodingdefault\string\TH" if mark in _BEYOND_OT1 else rf"u8:\detokenize{{{mark}}}"
    is_there = rf"\ifnum0\ifdefined\Umathchar1\fi\ifcsname {name}\endcsname1\fi>0 "
    return rf"{{{is_there}{mark}\else {_stand_in(mark)}\fi}}"


def _stand_in(mark: str) -> str:
    """The character without its accents or its styling, or else its number in Unicode."""
    parts = [
        part for part in unicodedata.normalize("NFKD", mark) if unicodedata.category(part) not in ("Mn", "Cf")
    ]
    if all(part.isascii() or part in _KNOWN for part in parts):
        return "{}" + "".join(map(_latex_for, parts))
    return f"{{[}}U+{ord(mark):04X}{{]}}"
