"""How times are spelled, in English, German, French, Spanish, Italian, Portuguese and Dutch."""

import re

import pyarrow as pa

from unmask.data.files.patterns import NOTE, replaced

_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février fevrier febrero febbraio fevereiro februari",
    "march märz maerz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
)
MONTHS = {
    short: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for short in (name, name[:3], name[:4])
    if short != "jui"
}
SEASONS = {"djfmamjjasondj"[at : at + 3]: at + 1 for at in range(12)}
"""Three months by their initials, which go by the middle one: the year beside DJF is January's."""
MONTHS |= SEASONS

_ORDINALS = (
    "i first erstes premier primer primo primeiro eerste",
    "ii second zweites deuxième segundo secondo tweede",
    "iii third drittes troisième tercer terzo terceiro derde",
    "iv fourth viertes quatrième cuarto quarto vierde",
)
COUNTS = MONTHS | {word: number for number, words in enumerate(_ORDINALS, 1) for word in words.split()}

_PART_NAMES = {
    "year": "year yr yy yyyy jahr année annee año ano anno jaar",
    "half": "half semester halbjahr semestre halfjaar",
    "quarter": "quarter qtr quart quartal vierteljahr kvartal trim trimestre kwartaal",
    "month": "month mon mo mm monat mois mes mês mese maand",
    "week": "week wk woche kw semaine semana settimana",
    "period": "period periode période periodo período perioden zeitraum season seas",
    "day": "day dd dy doy tag jour día dia giorno dag",
    "hour": "hour hr hh stunde heure hora",
    "minute": "minute",
    "second": "second",
    "time": "t time date datetime timestamp ds datum zeit fecha temps epoch timeperiod refdate",
}
_ROLES = {name: part for part, names in _PART_NAMES.items() for name in names.split()}


def role(name: str) -> str | None:
    """The part of time that a column's name suggests; "time" for the whole of it."""
    return _ROLES.get(re.sub(r"[(\[].*|[\s#<>_]", "", name).lower())


_YEAR = r"(?P<year>\d{4})"
_ANY_YEAR = r"'?(?P<year>\d{4}|\d\d)"
_NAME = rf"(?P<month>{'|'.join(MONTHS)})\.?"
_FROM_NAME = rf"(?:(?:{'|'.join(MONTHS)})\.?(?: ?[-–] ?| to ))?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|er|\.)?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_GAP = "(?: de | of |[-/., _:\xa0]*)"
_CLOCK = (
    r"(?P<hour>\d{1,4}):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,9}))?)?"
    "[ \u202f]?"
    r"(?P<half_day>[ap]\.?m\.?)? ?(?P<zone>z|utc|gmt|(?:utc|gmt)?[-+](?P<zone_hour>\d\d)"
    r"(?::?(?P<zone_minute>\d\d))?)?(?: ?(?:[a-z]{2,3}t|utc|uhr))?"
    r"(?:(?: ?[-–] ?| to | )\d\d?:\d\d(?::\d\d)?)?"
)
# A span of time goes by its start.
_TIME = rf"(?:(?:t|,? +|_){_CLOCK})?(?:(?: - | to |/)\d[-\d./: ]{{7,}})?"


def _counted(part: str, letters: str) -> list[str]:
    """A year with a numbered part of it, in any order: 2020Q1, Quarter 1 2020, 2020 1. Quartal."""
    unit = rf"(?:{'|'.join([*_PART_NAMES[part].split(), *letters])})\.?"
    number = rf"(?P<{part}>\d\d?|{'|'.join(' '.join(_ORDINALS).split())})"
    ordinal = rf"{number}(?:st|nd|rd|th|er|e|ème|\.?[º°o]|\.)? ?{unit}"
    # Run together, M120 or S1234 is more likely a code than a time.
    gap = _GAP if part == "quarter" else "(?: de | of |[-/., _:\xa0]+)"
    return [
        rf"{_YEAR}{_GAP}{unit}{_GAP}{number}",
        rf"{_YEAR}[-/., _:\xa0]+{ordinal}",
        rf"{unit}[ \xa0]?{number}{gap}{_ANY_YEAR}",
        rf"{ordinal}{gap}{_ANY_YEAR}",
    ]


_FORMS = (
    rf"{_WEEKDAY}{_YEAR}[-/.年m] ?(?P<month>\d\d?)[-/.月d] ?(?P<day>\d\d?)日?{_TIME}",
    rf"{_WEEKDAY}(?P<first>\d\d?)[-/.] ?(?P<then>\d\d?)[-/.] ?{_ANY_YEAR}{_TIME}",
    rf"{_YEAR}[-/年](?P<month>\d\d?)月?",
    rf"{_YEAR}[ _](?P<month>\d\d)",
    rf"(?P<month>\d\d?)[-/]{_YEAR}",
    *_counted("month", "m"),
    *_counted("quarter", "qtk"),
    *_counted("half", "hs"),
    *_counted("week", "w"),
    rf"{_YEAR} day (?P<day_of_year>\d{{1,3}}){_TIME}",
    rf"{_FROM_NAME}{_NAME}{_GAP}{_ANY_YEAR}",
    rf"{_YEAR}{_GAP}(?:\d\d?[-. ]+)?{_FROM_NAME}{_NAME}",
    rf"{_WEEKDAY}{_DAY}{_GAP}{_NAME}{_GAP}{_ANY_YEAR}{_TIME}",
    rf"{_WEEKDAY}{_NAME}{_GAP}{_DAY}[-/., ]+{_ANY_YEAR}{_TIME}",
    rf"{_YEAR}{_GAP}{_NAME}{_GAP}{_DAY}{_TIME}",
    rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d)[t _:](?P<hour>\d\d):?(?P<minute>\d\d):?(?P<second>\d\d)?"
    r"(?P<zone>z)?",
    _CLOCK,
)
*DATE_FORMS, DATE = (
    f"(?i)^(?:{form})(?: ?{NOTE}| [pr])*$" for form in (*_FORMS, re.sub(r"\?P<\w+>", "?:", "|".join(_FORMS)))
)
BARE_CLOCK = f"(?i)^{_CLOCK}$"

WHOLE_YEAR = (
    r"(?i)^([12]\d{3})(?:[- ]?(?:m13|q05|s03|a01|jj00|[pr]|(?:ann[ué]|anu|year|jahr|jaar|total|insgesamt|"
    rf"average|mean|moyenne|m[eé]dia)[a-zé .]*)|13)?(?: ?{NOTE})* ?$"
)
"""A year, also where it stands among its own months or quarters as their mean or total."""

YEAR_AMONG_MONTHS = r"^[12]\d{3}(?:13)?$"
_CENTURIES, _MONTH = r"(?:1[6-9]|2[01])\d\d", "(?:0[1-9]|1[0-2])"
COMPACT_DAY = rf"^({_CENTURIES})({_MONTH})([0-3]\d)$"
NUMERIC_DATE_FORMS = {
    rf"^{_YEAR}(?P<month>\d\d)(?P<day>\d\d)(?P<hour>\d\d)?(?P<minute>\d\d)?(?P<second>\d\d)?$": (
        rf"^{_CENTURIES}{_MONTH}[0-3]\d(?:[0-2]\d(?:[0-5]\d){{0,2}})?$"
    ),
    rf"^{_YEAR}\.?(?P<month>\d\d)$": rf"^{_CENTURIES}\.?{_MONTH}$",
    rf"^(?P<month>\d\d?)\.{_YEAR}$": rf"^(?:\d|{_MONTH})\.{_CENTURIES}$",
}
"""Dates that pass for numbers, and the digits that they must have. They count only in a column of times."""


def bare_years(text: pa.Array) -> pa.Array:
    """Years without what is said of them, as in 2020* or 2020 [YR2020]."""
    return replaced(text, WHOLE_YEAR, r"\1")
