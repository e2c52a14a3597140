"""Importing this loads torch and the compiled kernels, once for all forked services."""

import gc
import threading

from monitor.config.unit import UnitSettings
from monitor.service.log import Log
from monitor.service.warmup import warm_up

warm_up([UnitSettings()], Log(), threading.Event())
gc.freeze()  # or each child copies every page that its first collection touches
