"""Lay what people changed on the dashboard over the config."""

from __future__ import annotations

import contextlib

from connectors.errors import InputError
from monitor.config.plant import LiveUnitSettings
from monitor.config.tuned import tuned
from monitor.config.tuning import Tuning


def in_force(settings: LiveUnitSettings, tuning: Tuning | None) -> LiveUnitSettings:
    """A tuning that the config no longer allows is passed over, as the dashboard then shows."""
    with contextlib.suppress(InputError):
        return tuned(settings, tuning or {}, settings.opcua.tags)
    return settings
