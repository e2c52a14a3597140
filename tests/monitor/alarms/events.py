"""Events that go through given stages, as a pipeline would send them."""

from monitor.alarms.course import staged
from monitor.alarms.evidence import Curve, Evidence, TagChange
from tests.monitor.store.records import finding, time_of


def revisions(row, *stages, lasts=100, by="return", **changes):
    """Each stage is an age and each tag's move, with perhaps a `change` and a `spread`."""
    sent = []
    ending = [] if lasts is None else [(lasts, stages[-1][1])]
    for age, given in [*stages, *ending]:
        moves = dict(given)
        change, spread = moves.pop("change", "level"), moves.pop("spread", 0.0)
        tags = tuple(TagChange(tag, "", 50, 50 + by, 1, 1 + spread) for tag, by in moves.items())
        curve = Curve("Distance", "limits", (age,), {"limits": (2.0,)})
        sizes = {"actual": tags[0].mean_after, "expected": 50.0} if change == "level" else {}
        over = len(sent) == len(stages)
        new = finding(
            f"at-{row}", row, row + age if over else None, change=change, tags=tuple(moves),
            evidence=Evidence(tags, curves=(curve,)), revised_row=row + age,
            revised_at=time_of(row + age), **sizes | changes | ({"cleared_by": by} if over else {}),
        )  # fmt: skip
        sent.append(staged(new, sent[-1] if sent else None))
    return sent


def event(row, *stages, **changes):
    return revisions(row, *stages, **changes)[-1]


STOP = ((0, {"Flow": -15}), (16, {"Flow": -40}))
SPREADING = (*STOP, (64, {"Flow": -40, "Pressure": 9}))
