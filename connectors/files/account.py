"""The account of how a source was read: what was decided, and what was left out."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches

from connectors.errors import InputError
from connectors.wording import counted, listed, quoted


@dataclass(frozen=True)
class Decision:
    """One choice, such as the separator, with the flag that overrides it."""

    topic: str
    choice: str
    flag: str = ""


@dataclass(frozen=True)
class FileAccount:
    name: str
    decisions: tuple[Decision, ...]


@dataclass(frozen=True)
class TagAccount:
    """`held` tags keep their last value between samples. `missing` counts cells by their cause."""

    name: str
    held: bool
    missing: tuple[tuple[str, int], ...]


@dataclass(frozen=True)
class Account:
    """All text in it may come from the file, so show it as text and never as markup."""

    files: tuple[FileAccount, ...]
    timeline: tuple[Decision, ...]
    tags: tuple[TagAccount, ...]
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Choice:
    """One of two ways to read a file. Unless it is `proven`, it is only the more usual one."""

    flag: str
    proven: bool


class NoTimesError(InputError):
    """An option needs times, and the source has none."""


class RereadError(Exception):
    """A late row overturned a working assumption, which is now settled: start the file again."""


@dataclass
class Log:
    """Collects the account of one file while it is read, and words its errors."""

    name: str
    place: str = "line"
    decisions: dict[str, Decision] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)
    rows: dict[str, tuple[int, int]] = field(default_factory=dict)

    def decide(self, topic: str, choice: str, flag: str = "") -> None:
        self.decisions[topic] = Decision(topic, choice, flag)

    def note(self, sentence: str, topic: str = "") -> None:
        """Tell the user something. A later note on the same topic replaces it."""
        self.notes[topic or sentence] = sentence

    def count(self, what: str, line: int, rows: int = 1) -> None:
        """Count rows for a sentence such as "Left out {} without a time", and keep the first."""
        total, first = self.rows.get(what, (0, line))
        self.rows[what] = total + rows, first

    def sentences(self) -> list[str]:
        totals = [
            f"{what.format(counted(rows, 'row'))} ({'first at ' * (rows > 1)}{self.place} {line})."
            for what, (rows, line) in self.rows.items()
        ]
        return [*totals, *self.notes.values()]

    def error(self, text: str, line: int | None = None) -> InputError:
        where = "" if line is None else f", {self.place} {line}"
        return InputError(f"{self.name}{where}: {text}")

    def unknown(self, flag: str, name: str, kind: str, known: Iterable[str]) -> InputError:
        names = [each for each in known if each]
        close = get_close_matches(name, names, 1)
        cure = f"did you mean {quoted(close[0])}?" if close else f"it has {listed(names, 8)}"
        return self.error(f"{flag} names {quoted(name)}, but there is no such {kind}; {cure}")
