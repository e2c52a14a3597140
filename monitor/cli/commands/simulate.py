"""`plantwatch simulate`."""

from __future__ import annotations

import contextlib
import dataclasses
import math
import signal
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from connectors.errors import InputError
from connectors.files import ReadOptions
from connectors.wording import counted, duration
from monitor.cli.flags import flag
from monitor.cli.reading import reading_options
from monitor.cli.terminal import say

if TYPE_CHECKING:
    from connectors.files import Table
    from connectors.opcua.simulation import Simulation
    from connectors.simulator import Fault


def register(app: typer.Typer) -> None:
    app.command()(simulate)


@reading_options
def simulate(
    reading: ReadOptions,
    files: Annotated[
        list[Path] | None, typer.Argument(help="A historian export. Without one, the plant.")
    ] = None,
    machine: Annotated[
        bool, typer.Option("--machine", help="A wind turbine that follows load and weather.")
    ] = False,
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes a free one.")] = 4840,
    speed: Annotated[float, typer.Option(help="How many times faster than real time.")] = 1.0,
    history_rows: Annotated[
        int, typer.Option(min=0, max=1_000_000, help="Rows that are history from the start.")
    ] = 0,
    fault: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KIND:TAG:ROW[:SIZE]",
            help="A fault of the plant, such as step:Flow:600:-5. The kinds are step, ramp, "
            "noise, correlation, oscillation, dips, stuck and dropout. May be repeated.",
        ),
    ] = None,
    tags: Annotated[
        int | None, typer.Option(min=1, max=100_000, help="The plant's size. [default: 8, or 12]")
    ] = None,
    seed: Annotated[int | None, typer.Option(min=0, help="The plant's seed. [default: 0]")] = None,
    wander: Annotated[
        list[str] | None,
        flag("TAG:SEASON[:WALK]", "Slow wander of a tag, in standard deviations. Repeatable."),
    ] = None,
    saturate: Annotated[
        list[str] | None, flag("TAG:LOW:HIGH", "Clip a tag, as in Valve:0:63. Repeatable.")
    ] = None,
    interpolate: Annotated[
        list[str] | None,
        flag(
            "TAG:ROWS[:DEVIATION]",
            "Keep a point every ROWS, or sooner where the tag strays by DEVIATION standard "
            "deviations, and join them with lines. Repeatable.",
        ),
    ] = None,
) -> None:
    """Serve the simulated plant or machine, or a file, over OPC UA on this machine."""
    from connectors.batch import SECOND
    from connectors.opcua.simulation import Simulation
    from connectors.simulator import Historian, Machine, Plant, Wander

    serving: dict[str, Any] = {"port": port, "speed": speed, "history_rows": history_rows}
    if machine and files:
        raise InputError("--machine serves a simulated machine; drop it or the file")
    if machine and (wander or saturate or interpolate):
        raise InputError("--wander, --saturate and --interpolate shape the plant, not --machine")
    if not files:
        period = reading.period or SECOND
        start = (time.time_ns() // period - max(history_rows - 1, 0)) * period
        if start < 0:
            raise InputError("the history would begin before 1970; lower --history-rows")
        faults = [_parse_fault(text) for text in fault or ()]
        if machine:
            turbine = Machine(tags or 12, seed or 0, faults, start, period)
            _serve(Simulation.of_plant(turbine, **serving))
            return
        wanders = _by_tag("--wander", wander, (1, 2), "Temperature:3:0.5")
        limits = _by_tag("--saturate", saturate, (2,), "Valve:0:63")
        lines = _by_tag("--interpolate", interpolate, (1, 2), "Pressure:60:2")
        plant = Plant(
            tags or 8, seed or 0, faults, start, period,
            wander={tag: Wander(*sizes[:2]) for tag, sizes in wanders.items()},
            saturation={tag: (low, high) for tag, (low, high) in limits.items()},
            historian={tag: Historian(round(n[0]), *n[1:2]) for tag, n in lines.items()},
        )  # fmt: skip
        _serve(Simulation.of_plant(plant, **serving))
        return
    if fault or tags or seed is not None:
        raise InputError(
            "--fault, --tags and --seed shape the simulated plant; drop them or the file"
        )
    if wander or saturate or interpolate:
        raise InputError(
            "--wander, --saturate and --interpolate shape the simulated plant; "
            "drop them or the file"
        )
    with _open_on_grid(files, reading) as table:
        for note in table.notes:
            say(note, error=True)
        _serve(Simulation(table.schema, table.batches(), rows=table.rows, **serving))


def _open_on_grid(files: list[Path], reading: ReadOptions) -> Table:
    from connectors.files import open_table
    from connectors.opcua.simulation import needed_period

    table = open_table(files, reading)
    if table.schema.period or not (period := needed_period(table.batches())):
        return table
    table.close()
    say(
        "The file's rows are unevenly spaced, so they are served on a grid. "
        f"A replay gets the same rows with --period {duration(period)}.",
        error=True,
    )
    return open_table(files, dataclasses.replace(reading, period=period))


def _parse_fault(text: str) -> Fault:
    from connectors.simulator import Fault

    try:
        kind, tag, row, *rest = text.split(":")
        (size,) = map(float, rest) if rest else (None,)
        if 0 <= int(row) < 2**62 and math.isfinite(size or 0):
            return Fault(kind, tag, int(row), size=size)  # type: ignore[arg-type]
    except ValueError:
        pass
    raise InputError(f"--fault {text!r}: write it as KIND:TAG:ROW[:SIZE], like step:Flow:600:-5")


def _by_tag(
    name: str, texts: list[str] | None, counts: tuple[int, ...], example: str
) -> dict[str, list[Any]]:
    """Each tag's numbers, of which there may be any of `counts`."""
    given = {}
    for text in texts or ():
        tag, *words = text.split(":")
        try:
            given[tag] = [float(word) for word in words]
        except ValueError:
            given[tag] = []
        if len(given[tag]) not in counts or not all(map(math.isfinite, given[tag])):
            raise InputError(f"{name} {text!r}: write it like {example}")
    return given


def _serve(simulation: Simulation) -> None:
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with contextlib.suppress(KeyboardInterrupt), simulation:
            say(
                f"Serving {counted(len(simulation.nodes), 'tag')} at {simulation.url}, a row every "
                f"{duration(simulation.period)} at speed {simulation.speed:g}. Stop with Ctrl+C."
            )
            sys.stdout.flush()  # a script may be waiting for the address
            while not simulation.wait(0.2):
                pass
            say(f"Played all {simulation.played} rows. They stay on offer as history.")
            sys.stdout.flush()
            while True:
                time.sleep(0.2)
    finally:
        signal.signal(signal.SIGTERM, before)
