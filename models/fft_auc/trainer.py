"""Where the network is trained: in this process, or in one that loads torch ahead of need."""

from __future__ import annotations

import contextlib
import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path

import numpy as np

from models.arrays import Floats, Ints

_process: ContextVar[subprocess.Popen[bytes] | None] = ContextVar("trainer", default=None)


def train_and_score(features: Floats, training: Ints, random: np.random.Generator) -> Floats:
    """Scores by fold and row. They are the same wherever they are computed."""
    if (process := _process.get()) and process.stdin and process.stdout:
        try:
            process.stdin.write(pickle.dumps((features, training, random)))
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            _process.set(None)  # if the cause is torch's, the attempt below names it
    from models.fft_auc import training as here

    return here.train_and_score(features, training, random)


@contextlib.contextmanager
def training_process() -> Iterator[None]:
    """Train this thread's networks in a process that starts to load torch now.

    The process ends with its input, so it can't outlive this one.
    """
    try:
        process = subprocess.Popen(
            [sys.executable, "-P", Path(__file__).with_name("training.py")],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
    except OSError:
        process = None
    token = _process.set(process)
    try:
        yield
    finally:
        _process.reset(token)
        if process:
            process.kill()
            process.communicate()
