"""`plantwatch run --check`: try a config, and change nothing."""

from __future__ import annotations

from pathlib import Path

from connectors.wording import counted
from monitor.cli.store import opened_store
from monitor.cli.terminal import aligned, say
from monitor.config.plant import PlantSettings, load_plant
from monitor.service.outlets import checked_destinations
from monitor.service.probe import ProbeResult, read_once
from monitor.service.start import forecast


def check_config(config: Path, connect: bool) -> bool:
    """Print what was found. Gives whether every tag that was asked for could be read."""
    plant = load_plant(config)
    checked_destinations(plant)
    tags = counted(sum(len(unit.opcua.tags) for unit in plant.units), "tag")
    say(f"{config} is sound: {counted(len(plant.units), 'unit')} with {tags}.")
    for unit in plant.units:
        if (path := unit.baseline_path(plant.folder)) and not path.is_file():
            say(f"{unit.name} needs {path} to learn a baseline, and that is missing.")
    if not connect:
        return True
    forecasts, readings = _forecasts(plant), read_once(plant)
    for name, text in forecasts.items():
        say()
        say(f"{name}: {text}")
        for line in _lines(readings[name]) if name in readings else ():
            say(f"  {line}")
    read = sum(len(reading.values) for reading in readings.values())
    say()
    say(f"Read {read:,} of {tags}.")
    return all(reading.complete for reading in readings.values())


def _forecasts(plant: PlantSettings) -> dict[str, str]:
    if (path := plant.address.path) and not path.exists():
        return forecast(None, plant)
    with opened_store(plant.address, create=path is None) as store:
        return forecast(store, plant)


def _lines(reading: ProbeResult) -> list[str]:
    if reading.problem:
        return [reading.problem]
    rows = []
    for tag in reading.tags:
        if (value := reading.values.get(tag.name)) is None:
            rows.append((tag.name, f"not read: {reading.problems[tag.name]}"))
        elif tag.states:
            rows.append((tag.name, tag.states[int(value)]))
        else:
            rows.append((tag.name, f"{value:.7g} {tag.unit}"))
    return [*aligned(rows), *reading.notes]
