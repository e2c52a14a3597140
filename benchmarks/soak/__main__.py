"""python -m benchmarks.soak [--kills 200] [--long-rows 40000] [--seed 0]

First the service is killed at random moments, among restarts of the server and changes of the
config. Then one service runs for `--long-rows` among the same, while its memory is measured.
The exit status is 1 unless the store and the mirror end as they would after an unbroken run.
"""

from __future__ import annotations

import argparse
import contextlib
import random
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from benchmarks.soak.site import BASELINE_ROWS, TAGS, UNITS, Site, unit_rows
from connectors.batch import SECOND, Schema
from monitor.config.unit import UnitSettings
from monitor.pipeline.engine import Pipeline
from monitor.store import AlarmFilter, Store

_ROWS_A_LIFE = 100
_PATIENCE = 600.0
_MOST_GROWTH = 1.05  # of memory, over the second half of the long life
_FACTS = ("kind", "severity", "score", "message", "raised_row", "onset_row", "cleared_row")


class Soak:
    def __init__(self, site: Site, store: Store, seed: int) -> None:
        self.site, self.store, self.chance = site, store, random.Random(seed)
        self.done: Counter[str] = Counter()
        self._units: tuple[str, ...] = UNITS

    def kill_often(self, kills: int) -> None:
        site, chance = self.site, self.chance
        for life in range(kills):
            site.speed.value = 80 if site.played.value < (life + 1) * _ROWS_A_LIFE else 5
            site.write_config(self._units)
            # Some lives write checkpoints all the time, and some leave much to feed again.
            site.start_service(chance.choice([0.1, 2, 300]))
            if chance.random() < 0.8:  # the others end while they start
                self._reach(self._stored() + 1)
                self._disturb(chance.random())
            time.sleep(chance.uniform(0, 1.5))
            site.kill_service()
            self.done["kills"] += 1

    def run_long(self) -> list[float]:
        """Gives the service's megabytes after each fortieth of the rows."""
        site, memory = self.site, []
        site.write_config(self._units)
        site.start_service(5)
        assert site.service
        site.speed.value, process = 250, psutil.Process(site.service.pid)
        for rows in np.linspace(self._stored(), site.rows, 41)[1:]:
            self._disturb(self.chance.uniform(0, 0.8))
            self._reach(int(rows))
            memory.append(process.memory_info().rss / 1e6)
        site.write_config(UNITS)
        ids = [unit.id for unit in self.store.units.live()]
        self._until(lambda: all(unit.rows >= site.rows for unit in self.store.units.live()))
        self._until(lambda: not self.store.events.waiting(ids, "scada"))
        return memory

    def _disturb(self, draw: float) -> None:
        for alarm in self.store.alarms.find(AlarmFilter(acknowledged=False)):
            self.store.alarms.acknowledge([alarm.id], "operator")
        if draw < 0.1:
            self.site.restart_server()
            self.done["server restarts"] += 1
        elif draw < 0.2:
            self.site.write_config(self._units, sound=False)
            self.done["bad configs"] += 1
        elif draw < 0.5:
            self._units = UNITS[:-1] if self._units == UNITS else UNITS
            self.site.write_config(self._units)
            self.done["changed configs"] += 1

    def _stored(self) -> int:
        return sum(unit.rows for unit in self.store.units.live() if unit.name == UNITS[0])

    def _reach(self, rows: int) -> None:
        self._until(lambda: self._stored() >= min(rows, self.site.rows))

    def _until(self, condition: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _PATIENCE
        while not condition():
            self.site.check_service()
            if time.monotonic() > deadline:
                raise SystemExit(f"the service got no further:\n{self.site.log[-2000:]}")
            time.sleep(0.1)


def _facts(alarms: Iterable[Any]) -> Counter[tuple[Any, ...]]:
    return Counter(tuple(getattr(one, name) for name in _FACTS) for one in alarms)


def _compare_store(store: Store, rows: int) -> Counter[str]:
    counts: Counter[str] = Counter()
    for name in UNITS:
        served, unit = unit_rows(name, rows), store.units.named(name)
        stored = store.samples.read(unit.id, tags=[tag.name for tag in TAGS]).batch
        assert served.times is not None
        assert stored.times is not None
        same = np.array_equal(stored.values, served.values, equal_nan=True)
        counts["units whose rows differ"] += not (
            same and np.array_equal(stored.times, served.times)
        )
        settings = UnitSettings(baseline_rows=BASELINE_ROWS)
        step = Pipeline.start(Schema(TAGS, SECOND, "UTC"), settings).feed(served)
        unbroken = _facts({one.key: one for one in step.findings}.values())
        found = _facts(store.alarms.find(AlarmFilter(unit_ids=[unit.id], notices=True)))
        for words, odd in (("lacks", unbroken - found), ("also has", found - unbroken)):
            for facts in odd:
                print(f"{name} {words} {facts}")
        counts["alarms lost"] += (unbroken - found).total()
        counts["alarms repeated or altered"] += (found - unbroken).total()
    return counts


def _compare_mirror(store: Store, events: list[dict[str, Any]]) -> Counter[str]:
    first = list({event["id"]: event for event in events}.values())
    got = Counter(
        (one["alarm"]["id"], one["event"]) for one in first if one["event"] != "escalated"
    )
    due: Counter[tuple[int, str]] = Counter()
    for alarm in store.alarms.find():
        due[alarm.id, "raised"] += 1
        due[alarm.id, "acknowledged"] += alarm.acknowledged
        due[alarm.id, "cleared"] += alarm.state == "cleared"
    latest: dict[int, int] = {}
    disordered = 0
    for event in first:
        disordered += event["id"] < latest.get(event["alarm"]["unit_id"], 0)
        latest[event["alarm"]["unit_id"]] = event["id"]
    counts = {"events lost": (due - got).total(), "events under a second id": (got - due).total()}
    return Counter(counts | {"events out of order": disordered})


def main() -> None:
    parser = argparse.ArgumentParser(description="Kill the live service again and again.")
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--long-rows", type=int, default=40_000)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    rows, began = given.kills * _ROWS_A_LIFE + given.long_rows, time.monotonic()
    with (
        tempfile.TemporaryDirectory() as name,
        Store(Path(name, "plant.db")) as store,
        contextlib.closing(Site(Path(name), rows)) as site,
    ):
        soak = Soak(site, store, given.seed)
        site.restart_server()
        soak.kill_often(given.kills)
        memory = soak.run_long()
        site.close()
        faults = dict(_compare_store(store, rows)) | _compare_mirror(store, site.mirror.events)
        faults["faults in the log"] = site.log.count("a fault in plantwatch")
        sent, distinct = len(site.mirror.events), len({one["id"] for one in site.mirror.events})
        print(", ".join(f"{count} {what}" for what, count in sorted(soak.done.items())))
        taken, refused = (site.log.count(f"config is {word}") for word in ("in force", "refused"))
        print(f"A running service took up {taken} configs and refused {refused}")
        print(f"{len(UNITS)} units of {rows:,} rows in {(time.monotonic() - began) / 60:.0f} min")
        print(f"{store.alarms.count()} alarms; {distinct} events, and {sent - distinct} sent again")
    for what, count in faults.items():
        print(f"{what}: {count}")
    quarters = [float(np.median(part)) for part in np.split(np.array(memory), 4)]
    growth = quarters[3] / quarters[1]
    print("Memory by quarter of the long life:", ", ".join(f"{one:.0f} MB" for one in quarters))
    print(f"The last quarter has {growth:.3f} times the memory of the second")
    raise SystemExit(int(any(faults.values()) or growth > _MOST_GROWTH))


if __name__ == "__main__":
    main()
