"""Settle each tag as numeric, discrete or free text, and turn its words into values."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from connectors.batch import Tag
from connectors.files import names
from connectors.files.account import Log
from connectors.files.limits import MAX_STATES
from connectors.files.options import ReadOptions
from connectors.files.values.words import Floats, TagStats, Vocabulary, word_numbers
from connectors.wording import counted, listed, quoted

_STATUS = re.compile(
    r"#.*|[-?*_. ]+|[+-]?inf(?:inity)?|-?nan|nat|n\.?/?a\.?|<na>|\(?null\)?|nil|\\n|missing"
    r"|bad[ _]?[a-z].*|uncertain.*|i/o timeout|timeout|no (?:good )?data.*"
    r"|no (?:sample|result|value)|unavailable|burnout|values in .*"
    r"|(?:comm|calc|scan|unit|intf|sensor) ?(?:fail(?:ed|ure)?|off|shut|timeout|error)|pt created"
    r"|configure|not connect(?:ed)?|out of serv(?:ice)?|(?:over|under) ?range|arc off-line"
    r"|(?:inp )?outrange|invalid data|tag not found|\[-\d+\].*"
)
# Beside On and Off these report on the signal. Among other words they may be states like any other.
_STATUS_OR_STATE = {"bad", "shutdown", "none", "unknown", "invalid"}
_PAIRS = (
    *(("Off", "On"), ("False", "True"), ("No", "Yes"), ("Closed", "Open"), ("Stop", "Run")),
    *(("Stopped", "Running"), ("Inactive", "Active"), ("Disabled", "Enabled"), ("Aus", "Ein")),
    *(("Falsch", "Wahr"), ("Zu", "Auf"), ("Down", "Up")),
)
_PAIR_OF = {word.casefold(): pair for pair in _PAIRS for word in pair}


def is_status(word: str) -> bool:
    """Whether a word is how some system says that it has no value."""
    return bool(_STATUS.fullmatch(word.casefold()))


def is_switch(word: str) -> bool:
    """Whether a word is one of a pair such as Off and On."""
    return word.casefold() in _PAIR_OF


def may_be_status(word: str) -> bool:
    return is_status(word) or word.casefold() in _STATUS_OR_STATE


@dataclass
class _States:
    """A discrete tag's states, numbered as they first appear in time."""

    allowed: set[str]
    takes_numbers: bool
    codes: dict[str, int] = field(default_factory=dict)
    labels: list[str] = field(default_factory=list)

    def code(self, word: str) -> int:
        key = word.casefold()
        if not self.codes and key in _PAIR_OF:  # Off is 0 and On is 1, whichever comes first
            for label in _PAIR_OF[key]:
                spelt = next(
                    (w for w in sorted(self.allowed) if w.casefold() == label.casefold()), label
                )
                self.codes[label.casefold()] = len(self.labels)
                self.labels.append(spelt)
        if key not in self.codes:
            self.codes[key] = len(self.labels)
            self.labels.append(word)
        return self.codes[key]


class Decoder:
    """Turns blocks with words in them into what the detectors get. Feed it oldest first."""

    def __init__(
        self, tag_stats: list[TagStats], vocabulary: Vocabulary, options: ReadOptions, log: Log
    ) -> None:
        self._tag_stats, self._vocabulary, self._log = tag_stats, vocabulary, log
        self._states: dict[int, _States] = {}
        self.kept: list[int] = []
        self.missing: dict[int, Counter[str]] = {}
        texts = []
        for at, stats in enumerate(tag_stats):
            words = _state_words(stats, options)
            forced = stats.name in options.discrete
            # One word over a few numbers is a sensor that was mostly away.
            worded = not stats.numbers or (len(words) > 1 and words.total() > 20 * stats.numbers)
            discrete = forced or (bool(words) and worded and stats.name not in options.numeric)
            too_many = stats.crowded or len(words) > MAX_STATES
            if forced and too_many:
                raise self._too_many(stats)
            if discrete and not forced and (too_many or _is_prose(words)):
                texts.append(stats.name)
            elif stats.named or stats.cells:
                self.kept.append(at)
                self.missing[at] = stats.words - words if discrete else +stats.words
                self.missing[at] += Counter({"bad quality": stats.bad_quality})
                if discrete:
                    self._states[at] = _States(set(words), forced)
                    self.missing[at] += Counter(
                        {"number among states": stats.numbers * (not forced)}
                    )
        self._report(texts)

    def _report(self, texts: list[str]) -> None:
        if texts:
            self._log.note(f"Left out free text: {listed(texts)}.")
        if not any(self._tag_stats[at].numbers or at in self._states for at in self.kept):
            words = [word for causes in self.missing.values() for word in causes] or texts
            raise self._log.error(
                f"has no tag with numbers or states{f', only {listed(words)}' if words else ''}; "
                "export it again, or check --separator, --decimal and --header-line"
            )
        causes = sum(self.missing.values(), Counter[str]())
        if causes:
            tags = [self._tag_stats[at].name for at in self.kept if self.missing[at]]
            common = ", ".join(f"{quoted(word)} {count:,}" for word, count in causes.most_common(4))
            self._log.note(
                f"Counted {counted(causes.total(), 'value')} of {listed(tags)} as missing: "
                f"{common}{' and others' * (len(causes) > 4)}."
            )

    def _too_many(self, stats: TagStats) -> Exception:
        return self._log.error(
            f"{quoted(stats.name)} has over {MAX_STATES} different values, which is the limit for "
            "states; leave it out of --discrete"
        )

    @property
    def has_states(self) -> bool:
        return bool(self._states)

    def decode(self, values: Floats) -> Floats:
        for at, states in self._states.items():
            column = np.ascontiguousarray(values[:, at])
            _, first, which = np.unique(column.view(np.int64), True, True)
            kinds = column[first]
            words = word_numbers(kinds)
            codes = np.full(len(kinds), np.nan)
            for kind in np.argsort(first):
                word = self._vocabulary.words[words[kind]]
                if word in states.allowed:
                    codes[kind] = states.code(word)
                elif states.takes_numbers and not np.isnan(kinds[kind]):
                    codes[kind] = states.code(f"{kinds[kind] + 0.0:.15g}")
                if len(states.labels) > MAX_STATES + 1:
                    raise self._too_many(self._tag_stats[at])
            values[:, at] = codes[which]
        if len(self.kept) < len(self._tag_stats):
            values = values[:, self.kept]
        values = np.ascontiguousarray(values)
        if np.isnan(values.min()):
            values[np.isnan(values)] = np.nan
        return values

    def tags(self) -> tuple[Tag, ...]:
        """The tags, once every block has been decoded."""
        labels = {at: tuple(states.labels) for at, states in self._states.items()}
        tag_stats = ((at, self._tag_stats[at]) for at in self.kept)
        return tuple(Tag(stats.name, stats.unit, labels.get(at, ())) for at, stats in tag_stats)


def _state_words(stats: TagStats, options: ReadOptions) -> Counter[str]:
    missing = {names.composed(word).casefold() for word in options.missing}
    words = {
        w: n for w, n in stats.words.items() if not is_status(w) and w.casefold() not in missing
    }
    sure = {word.casefold() for word in words} - _STATUS_OR_STATE
    if sure <= _PAIR_OF.keys() and stats.name not in options.discrete:
        words = {word: count for word, count in words.items() if word.casefold() in sure}
    return Counter(words)


def _is_prose(words: Counter[str]) -> bool:
    """States come back. Remarks and serial numbers don't."""
    return len(words) >= 10 and len(words) > 0.8 * words.total()
