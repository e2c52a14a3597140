"""Reading speed and memory against pandas: python -m benchmarks.read_files [--tenfold].

Each reading runs in a fresh process, after its imports. Ours includes handing out every batch.
The peer is `read_csv`, followed by `pivot` for the long file.
"""

from __future__ import annotations

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

TAGS = 50
FORMS = {  # what pandas must be told to read each into numbers, times aside
    "clean": "",
    "german": "sep=';', decimal=','",
    "status words": "na_values=['I/O Timeout']",
    "newest first": "",
    "long": "",
}
_MEASURE = """
import json, sys, time, psutil
{imports}
cpu, wall = time.process_time(), time.perf_counter()
{work}
cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
if sys.platform == "linux":  # getrusage would count the parent's peak too
    peak = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) * 1024
else:
    memory = psutil.Process().memory_info()
    peak = getattr(memory, "peak_wset", memory.rss)
print(json.dumps([cpu, wall, peak / 1e6]))
"""
_PIVOT = ".pivot(index='time', columns='tag', values='value')"
_OURS = "with open_table(sys.argv[1]) as table: sum(map(len, table.batches()))"


def pieces(rows: int, form: str) -> Iterator[pa.Table]:
    random = np.random.default_rng(0)
    names = [f"FI-{100 + tag}" for tag in range(TAGS)]
    for start in range(0, rows, 50_000):
        seconds = np.arange(start, min(start + 50_000, rows)) * (
            -1 if form == "newest first" else 1
        )
        times = pa.array(np.datetime64("2024-03-14T00:00:00") + seconds)
        values = random.normal(50, 5, (TAGS, len(times))).round(3 + (form == "german"))
        columns = list(map(pa.array, values))
        if form == "long":
            which, tags = np.divmod(np.arange(values.size), TAGS)
            cells = [pa.array(names).take(tags), times.take(which), values.T.ravel()]
            yield pa.table(cells, ["tag", "time", "value"])
            continue
        if form == "german":
            times = pc.strftime(times, "%d.%m.%Y %H:%M:%S")
            columns = [pc.replace_substring(c.cast(pa.string()), ".", ",") for c in columns]
        if form == "status words":
            for tag in range(0, TAGS, 10):
                lost = random.random(len(times)) < 0.001
                columns[tag] = pc.if_else(lost, "I/O Timeout", columns[tag].cast(pa.string()))
        yield pa.table([times, *columns], ["timestamp", *names])


def write(path: Path, rows: int, form: str) -> None:
    separator = ";" if form == "german" else ","
    options = csv.WriteOptions(include_header=False, delimiter=separator, quoting_style="none")
    with path.open("wb") as file:
        for piece in pieces(rows, form):
            if not file.tell():
                file.write(separator.join(piece.column_names).encode() + b"\n")
            csv.write_csv(piece, file, options)


def measure(path: Path, readers: list[tuple[str, str]], repeats: int) -> list[list[float]]:
    """Each reader's median CPU seconds, wall seconds and peak megabytes.

    They take turns, so that a machine whose speed changes treats all alike.
    """
    scripts = [_MEASURE.format(imports=imports, work=work) for imports, work in readers]
    runs = [
        [json.loads(subprocess.check_output([sys.executable, "-c", s, path])) for s in scripts]
        for _ in range(repeats)
    ]
    return np.median(runs, axis=0).tolist()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=604_800, help=f"of {TAGS} tags each")
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--tenfold", action="store_true", help="also read ten times the rows")
    parser.add_argument("--only", nargs="+", choices=FORMS, default=list(FORMS))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "export.csv")
        for form in arguments.only:
            rows = arguments.rows // (10 if form == "long" else 1)
            write(path, rows, form)
            work = f"pandas.read_csv(sys.argv[1], {FORMS[form]}){_PIVOT * (form == 'long')}"
            readers = [("import pandas", work), ("from connectors.files import open_table", _OURS)]
            peer, (cpu, wall, peak) = measure(path, readers, arguments.repeats)
            print(
                f"{form}, {path.stat().st_size / 1e6:.0f} MB: pandas takes {peer[1]:.2f} s, "
                f"and {peer[0]:.2f} s of CPU\n"
                f"  plantwatch takes {wall / peer[1]:.2f} times its wall time and "
                f"{cpu / peer[0]:.2f} times its CPU time, in {peak:.0f} MB"
            )
            if form == "clean" and arguments.tenfold:
                write(path, 10 * rows, form)
                (longer,) = measure(path, readers[-1:], 1)
                print(
                    f"  ten times the rows: {longer[0] / cpu:.1f} times the CPU time, "
                    f"{longer[2] / peak:.2f} times the memory"
                )


if __name__ == "__main__":
    main()
