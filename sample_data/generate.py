"""Write the sample files: `python sample_data/generate.py`. All of their data is simulated."""

from pathlib import Path

import pandas as pd

from connectors.simulator import Fault, Machine, Plant

_FAULTS = {
    "Blocked strainer": Fault("step", "Flow", 1300, 300, size=-6),
    "Worn bearing": Fault("noise", "Vibration", 2100, 400, size=2.5),
    "Frozen transmitter": Fault("stuck", "Pressure", 3000, 200),
}
# After 16 days it gains 8 °C in six, and never passes the highest reading of the first fortnight.
_HOT_BEARING = Fault("ramp", "Gearbox bearing", 2304, size=20, ramp_rows=864)


def _table(plant: Plant | Machine, rows: int) -> pd.DataFrame:
    batch = plant.read(rows)
    times = pd.DatetimeIndex(batch.times, tz="UTC", name="time")  # type: ignore[arg-type]
    return pd.DataFrame(batch.values, times, list(plant.schema.names))


def _text(plant: Plant | Machine, table: pd.DataFrame) -> str:
    """With a row of units under the header, as many historians write it."""
    header, rows = table.to_csv(date_format="%Y-%m-%dT%H:%M:%SZ", lineterminator="\n").split(
        "\n", 1
    )
    return "\n".join([header, ",".join(["", *(tag.unit for tag in plant.schema.tags)]), rows])


def samples() -> dict[str, str]:
    """Each file's text by its name."""
    healthy, faulty = Plant(seed=2), Plant(seed=1, faults=_FAULTS.values())
    turbine = Machine(faults=[_HOT_BEARING])
    table = _table(faulty, 3600)
    times = table.index.map(lambda time: time.strftime("%Y-%m-%d %H:%M:%S"))
    events = [
        f"{times[fault.start]},{times[fault.start + (fault.rows or 1) - 1]},{fault.tag},{name}\n"
        for name, fault in _FAULTS.items()
    ]
    return {
        "pump.csv": _text(faulty, table),
        "pump-events.csv": "start,end,tags,name\n" + "".join(events),
        "pump-healthy.csv": _text(healthy, _table(healthy, 1800)),
        "turbine.csv": _text(turbine, _table(turbine, 3168)),
    }


if __name__ == "__main__":
    for name, text in samples().items():
        Path(__file__).with_name(name).write_text(text, encoding="utf-8", newline="")
