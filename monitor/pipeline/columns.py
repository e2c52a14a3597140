"""Which of a source's columns the settings speak of."""

from __future__ import annotations

import difflib

import numpy as np

from connectors.batch import Batch, Schema, Tag
from connectors.errors import InputError
from models.arrays import Floats, Ints
from monitor.alarms.wording import list_text
from monitor.config.unit import UnitSettings


def check_tags(names: tuple[str, ...], settings: UnitSettings) -> None:
    """Refuse settings that name an unknown tag, or that leave nothing to watch."""
    named = {
        "ignore": settings.ignore,
        "target": [settings.target],
        "prediction": [settings.prediction],
        "running": [settings.running and settings.running.tag],
        "ranges": list(settings.ranges),
        "roles": list(settings.roles),
        "min_change": list(settings.min_change),
    }
    for key, wanted in named.items():
        for name in wanted:
            if name is not None and name not in names:
                raise InputError(f"{key}: there is no tag {name!r}; {_hint(str(name), names)}")
            if key in ("target", "prediction", "ranges") and name in settings.ignore:
                raise InputError(f"{key}: the tag {name!r} is also ignored; drop one of the two")
    if set(names) <= set(settings.ignore):
        raise InputError("ignore: no tag is left to watch")


def _hint(name: str, names: tuple[str, ...]) -> str:
    if close := difflib.get_close_matches(name, names, 1):
        return f"did you mean {close[0]!r}?"
    return f"the tags are {list_text([repr(known) for known in names], 8)}"


def aligned(batch: Batch, source: Schema, tags: tuple[Tag, ...]) -> Batch:
    """Another source's rows with these tags' columns and state numbers; NaN where it lacks them."""
    values = np.full((len(batch), len(tags)), np.nan)
    columns = {name: index for index, name in enumerate(source.names)}
    for index, tag in enumerate(tags):
        if tag.name not in columns:
            continue
        column = batch.values[:, columns[tag.name]]
        states = source.tags[columns[tag.name]].states
        if states and tag.states:
            for number, state in enumerate(states):
                if state in tag.states:
                    values[column == number, index] = tag.states.index(state)
        else:
            values[:, index] = column
    return Batch(values, batch.times)


def rearranged(values: Floats, places: Ints, width: int, fill: float = np.nan) -> Floats:
    """Each column in its place among `width`, or left out where that is -1."""
    moved = np.full((*values.shape[:-1], width), fill, float)
    moved[..., places[places >= 0]] = values[..., places >= 0]
    return moved
