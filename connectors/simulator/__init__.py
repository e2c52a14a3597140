"""A seeded plant and a machine with believable tags, and faults whose start is known."""

from connectors.simulator.faults import FAULT_KINDS, Fault, FaultKind
from connectors.simulator.historian import Historian
from connectors.simulator.machine import Machine
from connectors.simulator.plant import Plant
from connectors.simulator.wander import Wander

__all__ = ["FAULT_KINDS", "Fault", "FaultKind", "Historian", "Machine", "Plant", "Wander"]
