"""A source's tags, as checkpoints hold them."""

from __future__ import annotations

from dataclasses import dataclass

from connectors.batch import Tag
from models.state import Saved


@dataclass(frozen=True)
class SavedTag(Tag, Saved, key="SavedTag"):
    """A tag that can be part of a checkpoint."""


SavedTags = tuple[SavedTag, ...]
