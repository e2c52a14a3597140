"""A log that neither floods nor can be forged by a tag's name or a server's text."""

from __future__ import annotations

import logging
import threading
import time
import traceback
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace

from monitor.alarms.wording import list_text

LOGGER = logging.getLogger("plantwatch")

_BURST = 10
_SECONDS_A_LINE = 300.0
_LONGEST = 1000


@dataclass(frozen=True)
class _Line:
    level: int
    text: str
    trace: str = ""


@dataclass
class _RateLimit:
    lines: float
    at: float
    withheld: int = 0
    latest: _Line | None = None

    def spend(self, now: float) -> bool:
        self.lines, self.at = min(self.lines + (now - self.at) / _SECONDS_A_LINE, _BURST), now
        if self.lines < 1:
            return False
        self.lines -= 1
        return True


def printable(text: str) -> str:
    """One line, with escapes for what a terminal would obey."""
    return "".join(one if one.isprintable() else ascii(one)[1:-1] for one in text)


class Log:
    """Gathers lines from any thread until `flush`.

    Units that say the same thing share a line. A subject gets ten lines on a topic, then one every
    five minutes: the latest, so that the log never ends on a state that has passed.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._lock = threading.Lock()
        self._rate_limits: dict[tuple[str, str], _RateLimit] = {}
        self._lines: list[tuple[str, _Line]] = []

    def say(
        self, subject: str, topic: str, level: int, text: str, bug: BaseException | None = None
    ) -> None:
        """`subject` is a unit's name, or empty for the service."""
        line = _Line(level, text[:_LONGEST], _trace(bug) if bug else "")
        with self._lock:
            now = self._clock()
            rate_limit = self._rate_limits.setdefault((subject, topic), _RateLimit(_BURST, now))
            if not rate_limit.withheld and rate_limit.spend(now):
                self._lines.append((subject, line))
            else:
                rate_limit.withheld, rate_limit.latest = rate_limit.withheld + 1, line

    def flush(self, *, last: bool = False) -> None:
        with self._lock:
            lines, self._lines, now = self._lines, [], self._clock()
            for (subject, _), rate_limit in self._rate_limits.items():
                if (line := rate_limit.latest) and (last or rate_limit.spend(now)):
                    if skipped := rate_limit.withheld - 1:
                        line = replace(line, text=f"{line.text} (after {skipped} lines left out)")
                    lines.append((subject, line))
                    rate_limit.withheld, rate_limit.latest = 0, None
        for line, subjects in _grouped(lines):
            text = f"{list_text(subjects)}: {line.text}" if subjects[0] else line.text
            LOGGER.log(line.level, "%s%s", printable(text), line.trace)


def _grouped(lines: list[tuple[str, _Line]]) -> list[tuple[_Line, list[str]]]:
    """Each subject's lines keep their order."""
    groups: list[tuple[_Line, list[str]]] = []
    places: dict[_Line, int] = {}
    reached: dict[str, int] = defaultdict(lambda: -1)
    for subject, line in lines:
        if places.get(line, -1) <= reached[subject]:
            places[line] = len(groups)
            groups.append((line, []))
        reached[subject] = places[line]
        groups[places[line]][1].append(subject)
    return groups


def _trace(bug: BaseException) -> str:
    """Indented, so that no part of it can pass for a line of the log."""
    lines = "".join(traceback.format_exception(bug)).splitlines()
    return "".join(f"\n    | {printable(line[:_LONGEST])}" for line in lines)
