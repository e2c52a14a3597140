"""Write one table in the forms of data loggers: settings above it, and times of many kinds.

Each takes the tags' names, evenly spaced times and rows of texts, and gives rows of cells.
"""

from datetime import datetime, timedelta


def _seconds(times):
    return [(time - times[0]).total_seconds() for time in times]


def _labview_segment(names, times, cells, x_columns):
    def setting(label, value):
        return [label, *[value] * len(names), ""]

    def spread(x, row):
        return [each for cell in row for each in (x, cell)] if x_columns == "Multi" else [x, *row]

    seconds = _seconds(times)
    return [
        ["", ""],
        ["Channels", str(len(names))],
        setting("Samples", str(len(times))),
        setting("Date", f"{times[0]:%Y/%m/%d}"),
        setting("Time", f"{times[0]:%H:%M:%S}.0000000000000000001"),
        setting("X_Dimension", "Time"),
        setting("X0", "0.0000000000000000E+0"),
        setting("Delta_X", f"{seconds[1]:f}"),
        ["***End_of_Header***", ""],
        [*spread("X_Value", names), "Comment"],
        *(spread(f"{x:f}" * (x_columns != "No"), r) for x, r in zip(seconds, cells, strict=True)),
    ]


def labview(x_columns, segments=1):
    def rows(names, times, cells):
        size = len(times) // segments
        parts = [slice(at, at + size) for at in range(0, len(times), size)]
        return [
            ["LabVIEW Measurement", ""],
            ["Writer_Version", "2"],
            ["X_Columns", x_columns],
            ["Date", "2023/01/01"],
            ["Time", "07:00:00"],
            ["***End_of_Header***", ""],
            *(r for p in parts for r in _labview_segment(names, times[p], cells[p], x_columns)),
        ]

    return rows


def scope(names, times, cells):
    def pairs(label, values):
        return [each for value in values for each in (label, value)]

    ticks = (times[0] - datetime(1601, 1, 1)) // timedelta(microseconds=1) * 10
    counts = [f"{1000 * second:.0f}" for second in _seconds(times)]
    settings = {"Data-Type": "REAL64", "SampleTime[ms]": counts[1], "SymbolBased": "True"}
    settings |= dict.fromkeys(["Size", "IndexGroup", "IndexOffset", "Port", "Offset", "Scale"], "8")
    return [
        ["Name", "Scope Project"],
        ["Starttime of export", str(ticks), f"{times[0]:%A, %d %B %Y}", f"{times[0]:%H:%M:%S}"],
        [],
        pairs("Name", names),
        *(pairs(label, [value] * len(names)) for label, value in settings.items()),
        pairs("SymbolName", [f"MAIN.{name}" for name in names]),
        [],
        *map(pairs, counts, cells),
        ["EOF"],
    ]


def plc(names, times, cells):
    types = ["FLOAT[DEC.2]", "SHORT[DEC.0]", "BIT[1:0]", "LONG[DEC.0]"][: len(names)]
    return [
        ["[LOGGING]", "CPU_1", "2", "3", "4"],
        ["DATETIME[YYYY/MM/DD hh:mm:ss]", "INDEX", *types],
        ["TIME (UTC+09:00)", "INDEX", *names],
        *(
            [f"{time + timedelta(hours=9):%Y/%m/%d %H:%M:%S}", str((n + 5) % 16), *row]
            for n, (time, row) in enumerate(zip(times, cells, strict=True))
        ),
    ]


def recorder(names, times, cells):
    return [
        ["Model", "R20"],
        ["Time zone", "UTC"],
        ["Ch", *(f"CH{n}" for n in range(len(names)))],
        ["Tag", *names],
        ["Unit", *["V"] * len(names)],
        ["Sampling Data"],
        *([str(time), *row] for time, row in zip(times, cells, strict=True)),
    ]


def start_and_step(names, times, cells):
    return [
        [f"Start time: {times[0]}"],
        ["Sampling interval", f"{1000 * _seconds(times)[1]:.0f}", "ms"],
        names,
        *cells,
    ]


def elapsed(names, times, cells):
    return [
        ["Trigger Time", f"{times[0]:%Y-%m-%d}", f"{times[0]:%H:%M:%S}"],
        ["Ch", "Mode", "Range", "Ratio", "Offset", "Filter"],
        *([name, "Voltage", "10V", "1", "0", "Off"] for name in names),
        ["Elapsed [s]", *names],
        *([f"{x:.6E}", *row] for x, row in zip(_seconds(times), cells, strict=True)),
    ]


def time_of_day(names, times, cells):
    timed = zip(times, cells, strict=True)
    return [
        ["Date", f"{times[0]:%Y-%m-%d}"],
        ["Time", *names],
        *([f"{t:%X}", *r] for t, r in timed),
    ]


def calendar(names, times, cells):
    return [
        ["Source", "Site", "Town", "Latitude", "Longitude", "Time Zone", "Elevation", "Version"],
        ["Mast", "7", "-", "40.5", "-105.1", "-7", "1525", "3"],
        ["Year", "Month", "Day", "Hour", "Minute", "Second", *names],
        *(
            [*map(str, (time - timedelta(hours=7)).timetuple()[:6]), *row]
            for time, row in zip(times, cells, strict=True)
        ),
    ]


FORMS = {
    "labview": labview("No"),
    "labview with one time": labview("One"),
    "labview with a time each": labview("Multi"),
    "labview in segments": labview("No", 2),
    "labview with a time in segments": labview("One", 2),
    **{
        form.__name__: form
        for form in (scope, plc, recorder, start_and_step, elapsed, time_of_day, calendar)
    },
}
