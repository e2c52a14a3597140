"""The live service: rows from OPC UA, through each unit's pipeline, into the store.

    with Service(load_plant("plant.toml")) as service:
        while not service.wait(1.0):
            ...

One thread directs every unit and commits samples, alarms and checkpoints together. What can be
slow has threads of its own: the servers, the pipelines' steps, notification and retention.
"""

from monitor.service.service import Service
from monitor.service.timing import Timing

__all__ = ["Service", "Timing"]
