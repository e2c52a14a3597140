"""What can be chosen about the plant detector."""

from __future__ import annotations

from dataclasses import dataclass

from models.fft_auc.filter import Form
from models.state import Saved


@dataclass(frozen=True)
class PlantOptions(Saved, key="PlantOptions"):
    """`strictness` multiplies every limit. The switches select detectors, and serve the ablation.

    An event is accepted as the new normal after `accept_after` rows, or never if that is 0. If
    `patient`, the wait grows with the healthy history. Where that changes more than levels, the
    baseline is then learned again from `relearn_rows` rows.
    """

    strictness: float = 1.0
    accept_after: int = 3000
    patient: bool = False
    relearn_rows: int = 500
    form: Form = "band"
    augment: bool = False
    modes: bool = True
    filters: bool = True
    spectrum: bool = True
    network: bool = True
    detecta: bool = True
    pettitt: bool = False
