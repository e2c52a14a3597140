"""What historians call their columns, and how they write units."""

from __future__ import annotations

import re
import shlex
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache

# Each list is in order of preference, in the form that `key` gives.
SURELY_TAG = ("tagname", "tag", "tagpath", "varname", "entityid")
TAG = (
    *(*SURELY_TAG, "pointname", "pipoint", "valuename", "itemname"),
    *("variablename", "signalname", "sensorname", "name", "path", "point", "variable", "signal"),
    *("sensor", "item", "parameter", "channel", "metric", "attribute", "messstelle", "field"),
    *("tagid", "valueid", "itemid", "nodeid", "pointid", "sensorid", "tagindex"),
    *("datasource", "series", "seriesname", "metricname", "entity", "topic", "messpunkt"),
)
VALUE = (
    *("value", "varvalue", "realvalue", "floatvalue", "intvalue", "tagvalue", "numericvalue"),
    *("val", "valuey", "wert", "messwert", "valeur", "valor", "reading", "vvalue", "svalue"),
    "stringvalue",
)
QUALITY = (
    *("opcquality", "quality", "dataquality", "qualitycode", "dataintegrity", "validity"),
    *("statuscode", "good", "isgood", "qualität", "qualitaet", "qualitydetail", "status"),
)
DOUBT = ("questionable", "isquestionable")
UNIT = (
    *("unit", "units", "uom", "engunits", "engunit", "engineeringunits", "unitsabbreviation"),
    *("einheit", "einheiten", "unité", "unidad", "eu"),
)
INDEX = (
    *("", "unnamed0", "index", "idx", "row", "rownumber", "no", "nr", "id", "record", "recno"),
    *("line", "sample", "indexlevel0", "level0", "lfdnr", "number", "num", "scan", "sampleno"),
    *("seq", "seqno", "seqnr", "seqnum", "sequence", "sequenceno", "sequencenumber"),
    *("recordno", "recordnumber", "recordid", "samplenumber", "scanno", "scannumber", "rowid"),
)
COMMENT = ("comment", "comments", "kommentar")
# The first cells of header rows: of the one with the names, and of those that describe the tags.
NAME_ROW = ("name", "tag", "tagname", "signalname", "channelname", "variablename")
ATTRIBUTE = (
    *("description", "comment", "symbolcomment", "tagcomment", "datatype", "address"),
    *("xdimension", "ydimension"),
)
MILLISECONDS = ("millitm", "ms", "msec", "millis", "millisecond", "milliseconds")
SUMMARY = (
    *("total", "totals", "sum", "summe", "average", "avg", "mean", "mittelwert", "min", "max"),
    *("minimum", "maximum", "count", "stddev", "grandtotal", "end", "endofreport"),
)

_VALUE_SUFFIX = re.compile(r"[ ._/:](?:Value ?Y|Y value|Value|\(Value\))$", re.I)
_TIME = (
    "date (?:and )?time|datetime|time ?stamp|time ?string|t ?stamp|time|date|epoch|unix|ts"
    "|zeitstempel|zeitpunkt|uhrzeit|zeit|datum|fecha|hora|heure|horodatage|tijd|czas|время|дата|时间|日時"
)
_TIME_NAME = re.compile(
    rf"(?:(?:utc|local|unix|epoch|excel|event|sample|source|elapsed) ?)?(?:{_TIME}|t)"
    rf"(?: ?(?:{_TIME}|utc|gmt|local|serial|ms|s|sec|seconds|us|ns|\d++)){{0,4}}"
)
_ELAPSED_NAME = re.compile(
    r"(?:x value|elapsed|(?:elapsed|relative|rel) ?time|time ?elapsed|time|t|seconds|secs)"
    r"(?: (?:in )?(?:[nuμm]?s|m?secs?|(?:milli)?seconds|min|minutes|h|hours))?"
)
_NUMBERING = ("id", "index", "idx", "no", "nr", "number", "address", "handle")
_EQUIPMENT = re.compile(
    r"(?:device|sensor|node|asset|equipment|machine|meter|station|probe|logger|inverter|turbine"
    rf"|channel|gerät)(?:name|serial|key|{'|'.join(_NUMBERING)})?"
)
_TIME_WORD = re.compile(rf"\b(?:{_TIME})\b")

_MEASURE = (
    r"(?:°|º|[dD]eg ?)[CFK]?|%(?: ?[A-Za-z]{1,4})?|‰|[mk]?bar ?[ag]?|psi[agd]?|[hkM]?Pa[ag]?|atm"
    r"|(?:mm|in)(?:Hg|H2O|WC)|[NS]?[mck]?m[23²³]?|[µμu]m|ft[23²³]?|[mh]?[lL]|gal|[mk]?g|t|lbs?"
    r"|[kM]?(?:Wh?|VA|var|J)|[mk]?[AV]|k?Hz|rpm|RPM|U|k?N ?m?|pp[mb]|pH|[mµμu]S|NTU|dB|cP|k?mol"
    r"|gpm|GPM|s?cfm|SCFM|bbl|m?s|sec|min|hr?|d|K|C|F|1(?=/)"
)
MEASURE = rf"(?:{_MEASURE})(?:/(?:{_MEASURE})){{0,2}}"
_UNIT = re.compile(rf"{MEASURE}|(?i:volts?|amps?|watts?|percent|deg|degrees|celsius|fahrenheit)")


def key(name: str) -> str:
    """A name without case, punctuation or a remark in brackets."""
    return _words(name).replace(" ", "")


def composed(text: str) -> str:
    """One spelling for what Unicode can write in two ways, such as ü."""
    return unicodedata.normalize("NFC", text)


def among(keys: Mapping[int, str], wanted: Sequence[str]) -> list[int]:
    """The columns whose keys are in a list, in its order of preference."""
    found = (at for at, each in keys.items() if each in wanted)
    return sorted(found, key=lambda at: wanted.index(keys[at]))


def title(names: Sequence[str], at: int) -> str:
    return names[at] or f"column {at + 1}"


def flag(option: str, names: Sequence[str], columns: Sequence[int]) -> str:
    """An option with its columns, as a shell takes it. An awkward name gives way to a position."""

    def given(at: int) -> str:
        name = names[at]
        plain = re.fullmatch(r"\w[\w .;()\[\]/-]{0,40}", name) and names.count(name) == 1
        return name if plain and name != "none" else str(at + 1)

    return f"{option} {shlex.quote(','.join(map(given, columns)))}"


def value_columns(keys: Mapping[int, str]) -> list[int]:
    """The columns of a long file that are simply called its values."""
    return among(keys, VALUE) or among(keys, ("state",) * ("entityid" in keys.values()))


def without_value(name: str) -> str:
    """The tag in "FI-101.Value"."""
    return _VALUE_SUFFIX.sub("", name)


def unnumbered(name: str) -> str:
    """A name without the number that tells it from its like, as in pandas' "Time.1"."""
    return name.rstrip("0123456789 ._")


def last_word(name: str) -> str:
    return unnumbered(_words(name)).rpartition(" ")[2]


@lru_cache(maxsize=4096)
def _words(name: str) -> str:
    bare = re.sub(r"(?<=.)[(\[][^()\[\]]*[)\]]$", "", name[:200].strip())
    return " ".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", bare).casefold()))


def is_time(name: str) -> bool:
    """Whether the name says "time" and nothing else, unlike "Residence time"."""
    return len(name) < 40 and bool(_TIME_NAME.fullmatch(_words(name)))


def is_axis(name: str) -> bool:
    """Whether it names a time, or time elapsed."""
    return is_time(name) or bool(_ELAPSED_NAME.fullmatch(_words(name)))


def is_about_rows(name: str) -> bool:
    """Whether it names the rows' numbers or the time between them."""
    return key(name) in (*INDEX, "interval")


def is_identifier(name: str) -> bool:
    """Whether numbers under this name would say which thing a row is about."""
    words = _words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)).split()
    return key(name) in TAG or is_equipment(name) or any(last in _NUMBERING for last in words[-1:])


def is_equipment(name: str) -> bool:
    """Whether a column under this name would say which instrument or machine reported."""
    return bool(_EQUIPMENT.fullmatch(key(name)))


def labels_units(name: str) -> bool:
    return key(name) in (*UNIT, "yunitlabel")


def mentions_time(name: str) -> bool:
    return is_time(name) or bool(_TIME_WORD.search(_words(name)))


def is_unit(text: str) -> bool:
    bracketed = len(text) < 20 and text[:1] + text[-1:] in ("[]", "()")
    return bracketed or bool(len(text) < 20 and _UNIT.fullmatch(text))


def bare_unit(text: str) -> str:
    text = text[1:-1].strip() if text[:1] + text[-1:] in ("[]", "()") else text
    return "" if text == "-" else text


def unit_in(name: str) -> str:
    """The unit in "Flow [m³/h]" or "Flow (m³/h)", but not the index in "Zone[3]"."""
    if match := re.search(r"(?<=.)(?:\[([^\[\]]{1,15})\]|\(([^()]{1,15})\))$", name):
        if match[1] and not match[1].isdigit():
            return bare_unit(match[1].strip())
        if match[2] and _UNIT.fullmatch(match[2]) and match[2] not in "ACFKU":  # "Pump (A)"
            return match[2]
    return ""
