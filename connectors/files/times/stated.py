"""Zones that a file states: after a time, in the name of the time's column, or in a remark."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, timedelta
from functools import cache
from itertools import chain
from zoneinfo import available_timezones

from connectors.batch import SECOND
from connectors.errors import InputError
from connectors.files import names
from connectors.files.account import Log
from connectors.files.sources.settings import Setting
from connectors.files.times.zones import HOUR, MINUTE, offset_name, zone_name
from connectors.wording import quoted
from connectors.zones import zone

# Hours east of UTC. IST and AST are left out, since none of their meanings is the usual one.
_HOURS: dict[str, float] = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "wet": 0,
    "west": 1,
    "bst": 1,
    "cet": 1,
    "cest": 2,
    "mez": 1,
    "mesz": 2,
    "eet": 2,
    "eest": 3,
    "msk": 3,
    "sast": 2,
    "hkt": 8,
    "sgt": 8,
    "jst": 9,
    "kst": 9,
    "est": -5,
    "edt": -4,
    "cst": -6,
    "cdt": -5,
    "mst": -7,
    "mdt": -6,
    "pst": -8,
    "pdt": -7,
    "akst": -9,
    "akdt": -8,
    "hst": -10,
    "adt": -3,
    "brt": -3,
    "awst": 8,
    "acst": 9.5,
    "acdt": 10.5,
    "aest": 10,
    "aedt": 11,
    "nzst": 12,
    "nzdt": 13,
}
# Names for a zone with both its standard and its summer time.
_REGIONS = {
    r"CET ?/ ?CEST|MEZ ?/ ?MESZ|Central European Time": "Europe/Berlin",
    r"(?:W\. Europe|Central Europe|Romance) Standard Time": "Europe/Berlin",  # Windows' names
    r"GMT ?/ ?BST|GMT Standard Time": "Europe/London",
    r"EST ?/ ?EDT|(?<!AUS )Eastern Time": "America/New_York",
    r"CST ?/ ?CDT|Central Time": "America/Chicago",
    r"MST ?/ ?MDT|Mountain Time": "America/Denver",
    r"PST ?/ ?PDT|Pacific Time": "America/Los_Angeles",
}
_OFFSET = r"[+-] ?[01]?\d(?::?[0-5]\d)?(?![\d.])"
_ZONE_LABEL = re.compile(
    r"(?:(?:logger|data|site|station|device|export)?(?:timezone|tz)(?:cd|code|id|name|offset)?"
    r"|zeitzone|(?:utc|gmt)offset|offsetfrom(?:utc|gmt))(?:seconds|minutes|hours)?"
)
_REMARK = re.compile(
    r"\b(?:time ?zone|(?:times?(?: ?stamps?)?|dates) (?:are |is )?(?:\w+ )?(?:in|are) "
    r"|(?:times|time ?stamps|clock|time (?:system|base|reference)) (?:is |set to )*(?=UTC|GMT))"
    r"(.*?)(?:\bnot\b|$)",
    re.I,
)
_BARE = re.compile(rf"(?:^|[(\[])(?:UTC|GMT)(?:$|[)\]].*)|\b(?:UTC|GMT) ?{_OFFSET}.*")
_DATED = re.compile(r"\d:\d\d:\d\d|\d[-/.]\d\d?[-/.]\d|\b(?:19|20)\d\d\b")


class Abbreviations:
    """What CET or CST stands for. The zone that the user gave has the first word."""

    def __init__(self, given: str | None, log: Log) -> None:
        self._given, self._log = given, log
        seasons = [datetime(2020, month, 15, tzinfo=zone(given or "UTC")) for month in (1, 7)]
        self._own = {
            (season.tzname() or "").casefold(): _nanoseconds(season.utcoffset())
            for season in seasons
        }

    def east(self, name: str) -> int | None:
        if name in self._own:
            return self._own[name]
        if name == "cst" and not self._given:
            self._log.note(
                "Took CST for North America's, at -06:00; for China's, give --timezone "
                "Asia/Shanghai."
            )
        if name not in _HOURS and not self._given:
            self._log.note(
                f"Can't tell which zone {quoted(name.upper())} is, so the times are taken as "
                "written; --timezone says which.",
                "unknown zone",
            )
        return int(_HOURS[name] * HOUR) if name in _HOURS else None

    def zone(self, stated: str | None) -> str | None:
        """The zone for all rows. Over a year of times, "CET" is often meant to include CEST."""
        if stated is None or stated == "UTC" or not stated.isalpha():
            return stated
        if stated.casefold() in self._own:
            return self._given
        east = self.east(stated.casefold())
        return None if east is None else offset_name(east)


def _nanoseconds(offset: timedelta | None) -> int:
    return int((offset or timedelta()).total_seconds()) * SECOND


def zone_in_title(text: str) -> str | None:
    """A zone as a Schema has it, or an abbreviation in capitals."""
    text = text[:200].replace("−", "-")
    for word in re.findall(r"[A-Z][A-Za-z]+(?:/[A-Z][\w+-]+){1,2}", text):
        with suppress(InputError):
            return zone_name(word)
    for pattern, name in _REGIONS.items():
        if re.search(pattern, text):
            return name
    if bias := re.search(r"Time\) ?\((-?\d{1,3})\)", text):  # Windows gives minutes west
        return offset_name(-int(bias[1]) * MINUTE)
    if offset := re.search(rf"(?:(?i:UTC|GMT) ?|[(\[])({_OFFSET})", text):
        fixed = zone_name(offset[1].replace(" ", ""))
        return _city(text[offset.end() :], fixed) or fixed
    if re.search(
        r"(?:(?i:(?<![a-z])(?:utc|gmt))|(?<=[a-z])U(?:TC|tc))(?! ?[+-]|[a-z]| \d\d?:\d)", text
    ):
        return "UTC"
    words = re.findall(r"(?<![A-Z])[A-Z]{3,4}(?![A-Za-z])", text)
    words = [word for word in words if word not in ("UTC", "GMT", "WEST")]
    return next((word for word in words if word.casefold() in _HOURS), None)


def _city(text: str, standard: str) -> str | None:
    """Windows writes "(UTC+01:00) Amsterdam, Berlin" all year round."""
    for city in re.findall(r"[A-Z][a-z]+(?: [A-Z][a-z]+)?", text):
        if name := _zones_by_city().get(city):
            seasons = (datetime(2020, month, 15, tzinfo=zone(name)) for month in (1, 7))
            if offset_name(min(_nanoseconds(each.utcoffset()) for each in seasons)) == standard:
                return name
    return None


@cache
def _zones_by_city() -> dict[str, str]:
    zones = sorted(name for name in available_timezones() if "/" in name)
    return {name.rpartition("/")[2].replace("_", " "): name for name in zones}


def is_zone_label(name: str) -> bool:
    return bool(_ZONE_LABEL.fullmatch(names.key(name)))


def are_zones(cells: Sequence[str]) -> bool:
    """Whether a column gives each row's offset, or its zone's abbreviation."""
    return any(cells) and all(
        not cell or cell.casefold() in _HOURS or re.fullmatch(rf"(?:UTC|GMT)?{_OFFSET}", cell)
        for cell in cells
    )


def zone_in_settings(settings: Sequence[Setting], log: Log) -> str | None:
    """The zone of the data. That of some other time, such as the export's, doesn't count."""
    labelled = [setting for setting in settings if is_zone_label(setting.label)]
    dated = {setting.line for setting in settings if _DATED.search(setting.text)}
    found = chain(
        (_zone(value, each.label) for each in labelled for value in (*each.beside[:1], each.below)),
        (zone_in_title(said[1]) for each in settings if (said := _REMARK.search(each.text))),
        (
            zone_in_title(bare[0])
            for each in settings
            if each.line not in dated and not labelled and (bare := _BARE.search(each.text))
        ),
    )
    stated = next(filter(None, found), None)
    if labelled and not stated:
        log.note(
            f"Can't read the time zone at {log.place} {labelled[0].line}; --timezone says which "
            "it is."
        )
    return stated


def _zone(value: str, label: str) -> str | None:
    if not re.fullmatch(r"[+-]?(?:[1-9]\d{0,4}|0)(?:[.,]\d{1,3})?", value):
        return zone_in_title(f"({value})")
    key = re.sub(r"\W", "", label.casefold())
    unit = SECOND if "sec" in key else MINUTE if "min" in key else HOUR
    east = round(float(value.replace(",", ".")) * unit)
    return offset_name(east) if abs(east) <= 14 * HOUR else zone_in_title(f"({value})")
