"""A service in a process of its own, forked if possible from one that has done the imports."""

import contextlib
import multiprocessing
import os
import sys

import monitor.service.service
from monitor.cli.main import main
from monitor.config.plant import load_plant
from monitor.service import Service, Timing

_WARM = "benchmarks.soak.warm"


def serve(config, checkpoint):
    monitor.service.service.warm_up = lambda *_: None  # the forking process has done it
    with Service(load_plant(config), Timing(tick=0.05, checkpoint=checkpoint)) as service:
        service.wait()


def command(log, *arguments):
    with log.open("w", buffering=1) as sys.stderr:
        main([str(argument) for argument in arguments])


def command_with(variables, log, *arguments):
    os.environ.update(variables)
    command(log, *arguments)


@contextlib.contextmanager
def running(job, *arguments):
    """The process is killed at the end, if it still lives."""
    forking = "forkserver" in multiprocessing.get_all_start_methods()
    context = multiprocessing.get_context("forkserver" if forking else "spawn")
    if forking:
        context.set_forkserver_preload(["pytest", "alembic.command", __name__, _WARM])
    process = context.Process(target=job, args=arguments)
    process.start()
    try:
        yield process
    finally:
        process.kill()
        process.join()
