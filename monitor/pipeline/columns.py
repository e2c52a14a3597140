"""Put rows into the columns of another list of tags."""

from __future__ import annotations

import numpy as np

from connectors.batch import Batch, Schema, Tag
from models.arrays import Floats, Ints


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
