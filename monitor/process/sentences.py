"""What a process alarm or a notice says."""

from __future__ import annotations

from collections.abc import Sequence

from connectors.batch import Tag
from models.process.report import EventSummary
from models.roles import Role
from monitor.alarms.wording import duration_text, list_text, number_text, rows_text, with_unit


def spoken(tag: Tag, role: Role | None, period: int | None) -> Tag:
    """A counter is watched, and so is spoken of, by its rate."""
    if role != "counter":
        return tag
    row = duration_text(period) if period else "row"
    return Tag(f"The rate of {tag.name}", unit=f"{tag.unit} per {row}".strip())


def sentence(
    account: EventSummary, tags: Sequence[Tag], role: Role | None, period: int | None
) -> str:
    tag, found = spoken(tags[account.tag], role, period), account.diagnosis
    lasted = f" for {rows_text(found.lasted, period)}" if found.lasted else ""
    match found.change:
        case "noise" if account.relative:
            was, now = _spreads(found.before, found.after, tag.unit)
            verb = "strayed" if lasted else "strays"
            text = f"{tag.name} {verb} from what is expected by {now} (RMS){lasted}"
            return f"{text}, where it was {was}"
        case "noise":
            return noise_sentence(tag, found.before, found.after, found.scatter) + lasted
        case "oscillation":
            swing = with_unit(number_text(found.after), tag.unit)
            verb = "oscillated" if lasted else "began to oscillate"
            cycle = rows_text(found.cycle_rows, period)
            return f"{tag.name} {verb} by ±{swing}, every {cycle}{',' * bool(lasted)}{lasted}"
        case "correlation" if account.partner is not None:
            return (
                f"{tag.name} no longer moves with {tags[account.partner].name} as it did: their "
                f"correlation went from {found.before:.2f} to {found.after:.2f}"
            )
    if account.relative and not tag.states:
        size = found.after - found.before
        was, now = (number_text(value, size) for value in (found.before, found.after))
        verb = "ran" if lasted else "has drifted" if found.change == "drift" else "runs"
        return (
            f"{tag.name} {verb} {with_unit(number_text(abs(size)), tag.unit)} "
            f"{'above' if size > 0 else 'below'} what is expected "
            f"({now}, not {with_unit(was, tag.unit)}){lasted}"
        )
    verbs = ("dipped", "rose") if lasted else ("fell", "rose")
    if found.change == "drift":
        verbs, lasted = (
            ("drifted down", "drifted up"),
            lasted.replace(" for", ", and was back after"),
        )
    return level_sentence(tag, found.before, found.after, verbs) + lasted


def level_sentence(
    tag: Tag, before: float, after: float, verbs: tuple[str, str] = ("fell", "rose")
) -> str:
    if tag.states:
        was, now = (tag.states[min(max(round(v), 0), len(tag.states) - 1)] for v in (before, after))
        if was != now:
            return f"{tag.name} went from {was} to {now}"
        more = abs(after - round(after)) < abs(before - round(before))
        return f"{tag.name} is {was} {'more' if more else 'less'} often"
    was, now = (number_text(value, after - before) for value in (before, after))
    return f"{tag.name} {verbs[after > before]} from {was} to {with_unit(now, tag.unit)}"


def noise_sentence(tag: Tag, old: float, new: float, scatter: bool = False) -> str:
    was, now = _spreads(old, new, tag.unit)
    word, verb = ("noisier", "rose") if new >= old else ("steadier", "fell")
    measure = "row-to-row scatter" if scatter else "spread"
    return f"{tag.name} became {word}: its {measure} {verb} from {was} to {now}"


def _spreads(old: float, new: float, unit: str) -> tuple[str, str]:
    finest = max(min(old, new, abs(new - old)), abs(new - old) / 100)
    return number_text(old, finest), with_unit(number_text(new, finest), unit)


def with_others(text: str, others: Sequence[str]) -> str:
    return f"{text}; {list_text(others, 2)} also changed" if others else text
