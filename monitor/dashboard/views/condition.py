"""How a unit is, in one word. It is "normal" only when it is watched and nothing is wrong."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from monitor.store import Store, Unit
from monitor.store.alarms import AlarmCounts
from monitor.store.retiring import is_retired

_URGENCY = (
    "lost", "high", "error", "disconnected", "no_data", "medium", "low", "unwatched",
    "changed", "learning", "shelved", "stopped", "normal", "retired",
)  # fmt: skip
_WORDS = {
    "lost": "Service lost",
    "unwatched": "Service stopped",
    "disconnected": "Disconnected",
    "no_data": "No data",
    "error": "Can't be watched",
    "high": "High alarm",
    "medium": "Medium alarm",
    "low": "Low alarm",
    "changed": "Changed",
    "learning": "Learning",
    "shelved": "Alarm shelved",
    "stopped": "Stopped",
    "normal": "Normal",
    "retired": "Retired",
}


@dataclass(frozen=True)
class Condition:
    unit: Unit
    tally: AlarmCounts

    @cached_property
    def name(self) -> str:
        state = str(self.unit.status.state)
        if is_retired(self.unit):
            return "retired"
        if not self.unit.running:
            return "lost" if self.unit.service else "unwatched"
        if state in ("error", "disconnected", "no_data"):
            return state
        if self.tally.worst:
            return self.tally.worst
        if state == "alarm":  # one that cleared since the unit was read also comes here
            return "shelved" if self.tally.shelved else "low"
        if state == "normal" and self.tally.changed:
            return "changed"
        return "no_data" if state == "retired" else state  # a service has just taken it up again

    @property
    def word(self) -> str:
        return _WORDS[self.name]

    @property
    def blind(self) -> bool:
        """Whether a fault would go unseen."""
        return self.name in ("lost", "unwatched", "error", "disconnected", "no_data")

    @property
    def in_alarm(self) -> bool:
        return self.name in ("high", "medium", "low")


@dataclass(frozen=True)
class Fleet:
    """The live units, the most urgent first."""

    conditions: tuple[Condition, ...]

    @classmethod
    def read(cls, store: Store) -> Fleet:
        units, tallies = store.units.live(), store.alarms.tallies()
        found = [Condition(unit, tallies.get(unit.id, AlarmCounts())) for unit in units]
        return cls(tuple(sorted(found, key=lambda each: _URGENCY.index(each.name))))

    @property
    def unacknowledged(self) -> int:
        return sum(each.tally.unacknowledged for each in self.conditions)

    @property
    def blind(self) -> list[Condition]:
        return [each for each in self.conditions if each.blind]

    @property
    def changed(self) -> list[Condition]:
        """Those that took a new normal unseen, whatever else their state is."""
        return [each for each in self.conditions if each.tally.changed and each.name != "retired"]

    @property
    def timezone(self) -> str | None:
        """The zone that the plant's config names, unless it is the default."""
        zones = {each.unit.schema.timezone for each in self.conditions} - {None, "UTC"}
        return zones.pop() if len(zones) == 1 else None

    def having(self, *names: str) -> list[Condition]:
        return [each for each in self.conditions if each.name in names]
