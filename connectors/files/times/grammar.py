"""The ways in which a time is written."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache

_MONTHS = (
    "january januar jänner janvier enero gennaio januari janeiro",
    "february februar février fevrier febrero febbraio februari fevereiro",
    "march märz maerz mär mrz mars marzo maart mrt março",
    "april avril abril aprile",
    "may mai mayo maggio mei maio",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre decembre diciembre dicembre dezembro",
)
_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_WEEKDAY = r"(?:[^\W\d_]{2,10}\.?,? +)??"
_CLOCK = (
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,:](?P<fraction>\d{1,12}))?)?",
    r"(?P<hour>\d\d?)[.-](?P<minute>\d\d)(?:[.-](?P<second>\d\d)(?:[.,](?P<fraction>\d{1,12}))?)?",
    r"(?P<hour>\d\d)(?P<minute>\d\d)(?:(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,12}))?)?",
)
_HALF = r"(?:\s?(?P<half>[ap])\.? ?m\.?)?"
_ZONE = (
    r"(?: ?(?P<zone>z|[a-z]{3,4}))?"
    r"(?: ?(?P<sign>[+-])(?P<east>\d\d?)(?::?(?P<east_minute>\d\d))?)?(?:\[[\w/+-]+\])?"
)
_DATES = (
    r"(?P<year>\d{4})[-/.年] ?(?P<month>\d\d?)[-/.月] ?(?P<day>\d\d?)[日.]?",
    rf"(?P<first>\d\d?)(?P<mark>[-/.]) ?(?P<other>\d\d?)(?P=mark) ?{_YEAR}\.?",
    rf"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?{_NAME}[-/ ,]? ?{_YEAR}",
    rf"{_NAME}[-/ ] ?(?P<day>\d\d?)(?:st|nd|rd|th)?(?:, ?|[-/ ]){_YEAR}",
    rf"(?P<year>\d{{4}})[-/ ]{_NAME}[-/ ](?P<day>\d\d?)",
)
_COMPACT = r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)"
_PATTERNS = [
    *(
        rf"{_WEEKDAY}{date}(?:(?:[T_:-]|,? +(?:- )?){clock}{_HALF}{_ZONE})?"
        for clock in _CLOCK
        for date in _DATES
    ),
    *(rf"{_COMPACT}(?:[T_ -]?{clock}{_ZONE})?" for clock in (_CLOCK[0], _CLOCK[2])),
    rf"{_COMPACT}(?P<hour>\d\d)",
    rf"{_WEEKDAY}{_NAME} +(?P<day>\d\d?) {_CLOCK[0]}{_ZONE} (?P<year>\d{{4}})",  # Java and C
    rf"{_CLOCK[0]}{_HALF},? +{_DATES[1]}",
    rf"{_CLOCK[0]}{_HALF}{_ZONE}",
]
_TEXTS = ("name", "mark", "half", "zone", "sign")
_ZEROS = str.maketrans("123456789", "0" * 9)


@dataclass(frozen=True)
class Form:
    """Where the numbers stand in the UTF-8 of a time, and what its words say.

    Dates that could be day or month first have `first` and `other` in place of day and month.
    `zone` is an abbreviation such as "cet", and `sign` that of an offset written in digits.
    """

    spans: dict[str, tuple[int, int]]
    month: int | None
    mark: str
    half: str
    zone: str
    sign: int

    @property
    def has_date(self) -> bool:
        return "year" in self.spans


def form_of(text: str) -> Form | None:
    """The form of a date, a time of day or both. Plain numbers have none."""
    if not 4 <= len(text) <= 70 or re.fullmatch(r"[+-]?\d*[.,]?\d*(?:[eE][+-]?\d+)?", text):
        return None
    return form_of_shape(text.translate(_ZEROS))


@lru_cache(maxsize=4096)
def form_of_shape(shape: str) -> Form | None:
    """The form of a text whose digits are all 0: a million times have only a few such shapes."""
    if len(shape) > 70 or not re.search(r"0{8}|0\D+00|00\D+0", shape):  # spares compiling the rest
        return None
    for pattern in _PATTERNS:
        match = re.fullmatch(pattern, shape.replace("\u202f", " ").replace("\xa0", " "), re.I)
        if match and (form := _form(match, shape)):
            return form
    return None


def _form(match: re.Match[str], shape: str) -> Form | None:
    found = {name: text.casefold() for name, text in match.groupdict().items() if text}
    if any(text.strip("0") for name, text in found.items() if name not in _TEXTS):
        return None  # digits of another script
    month = None
    if name := found.get("name"):
        fitting = [at for at, words in enumerate(_MONTHS, 1) if f" {name}" in f" {words}"]
        if len(fitting) != 1:
            return None
        month = fitting[0]
    spans = {
        name: (len(shape[: match.start(name)].encode()), len(text))
        for name, text in found.items()
        if name not in _TEXTS
    }
    sign = {"+": 1, "-": -1}.get(found.get("sign", ""), 0)
    zone = "" if sign else found.get("zone", "")
    return Form(spans, month, found.get("mark", ""), found.get("half", ""), zone, sign)
