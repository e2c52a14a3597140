"""Stores with known contents, which no detector had a say in."""

from dataclasses import replace

import numpy as np

from connectors.batch import SECOND, Batch, Schema, Tag
from monitor.alarms.evidence import Clusters, Curve, Evidence, Statistic, TagChange
from monitor.dashboard.views.render import Viewer
from monitor.records.step import Normal, Step
from monitor.store import Status
from tests.monitor.store.records import finding, outcome, time_of

ROWS, SPIKE_ROW = 6000, 1234
VIEWER = Viewer(time_of(ROWS))
HOUR = 3600 * SECOND
MARKUP = "<b>x</b> **y** :smile: $z^2$ %{x} &amp;"
ODD_TAG, ODD_UNIT = "<i>_a_</i> $b$ %{y}", f"<img src=x> {MARKUP}"
ODD_NOTE = f"</script><script>alert(1)</script> [link](x) {MARKUP}"
SCHEMA = Schema((Tag("Flow", "l/min"), Tag(ODD_TAG, "<u>%</u>"), Tag("Level")), SECOND, "UTC")


def evidence(tag):
    points = ((0.0, 1.0), (1.0, 2.0))
    return Evidence(
        (TagChange(tag, "l/min", 32.5, 28.8, 0.6, 0.6),),
        (Statistic("fft_auc", "AUC", 0.93, 0.75),),
        (Curve(f"Error on {tag}", tag, (-20, -10, 0), {tag: (0.0, 1.0, 2.0), "b": (0.0,) * 3}, 1),),
        Clusters((tag, "Flow"), points, points, points[:1], points[1:]),
    )


def alarm(key, row, cleared=None, tag="Flow", **changes):
    usual = {"tags": (tag,), "message": f"{tag} fell at {key}", "evidence": evidence(tag)}
    return finding(key, row, cleared, **usual | changes)


def rows(start, count):
    values = np.random.default_rng(start).normal(size=(count, len(SCHEMA.tags)))
    at = np.arange(start, start + count)
    values[at == SPIKE_ROW, 0] = 50
    return Batch(values, time_of(at))


def add_unit(lease, name, *alarms, state="normal", count=ROWS, schema=SCHEMA, **status):
    unit = lease.claim(name)
    normal = Normal(500, dict.fromkeys(schema.names, (-4.0, 0.0, 4.0)))
    with lease.transaction() as writing:
        writing.begin_run(unit, schema, {"preset": "plant"})
        if count:
            writing.append(unit, 0, rows(0, count))
        writing.record(unit, Step(list(alarms), [normal]))
        writing.set_status(unit, Status(state, **status))
    return unit


def replayed(store, batch, *alarms, traces=None, schema=SCHEMA, **changes):
    with store.recording(schema) as recording:
        recording.append(0, batch, traces or {})
        times = (None, None) if batch.times is None else batch.times[[0, -1]].tolist()
        result = outcome(*alarms, rows=len(batch), schema=schema)
        return recording.publish(
            replace(result, first_time=times[0], last_time=times[1], **changes)
        )
