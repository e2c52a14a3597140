"""What can be chosen about the detection."""

from __future__ import annotations

from dataclasses import dataclass

from models.process import tuning
from models.roles import Role
from models.state import Saved


@dataclass(frozen=True)
class Options(Saved, key="process.options"):
    """`strictness` multiplies every limit. The last switches serve the ablation."""

    methods: tuple[str, ...] = ("fft_auc", "ewma", "spectrum", "detecta")
    strictness: float = 1.0
    days_per_row: float = 0.0
    augment: bool = False
    roles: tuple[Role | None, ...] = ()  # by tag; None is guessed
    stops: bool = True
    network: bool = True
    modes: bool = True
    regression: bool = True

    @property
    def sudden_rows(self) -> float:
        """As many as make an hour, within bounds."""
        least, most = tuning.SUDDEN_ROWS
        return min(max(tuning.WEATHER_DAYS / (self.days_per_row or 1e-9), least), most)
