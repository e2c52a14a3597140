"""A unit's settings as flags."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from connectors.errors import InputError
from monitor.cli.flags import flag, flag_group
from monitor.config.options import split_list

_FLAG_OF_KEY = {
    "running.settle": "settle",
    "ranges": "range",
    "roles": "role",
    "running.tag": "running",
    "baseline_periods": "baseline-period",
}

PeriodsFlag = Annotated[
    list[str] | None,
    flag(
        "START..END",
        "Learn what is normal from these dates, times or rows. Repeatable.",
        "--baseline-period",
    ),
]
ExceptFlag = Annotated[
    list[str] | None, flag("START..END", "Leave this out of the baseline. Repeatable.")
]
RolesFlag = Annotated[
    list[str] | None,
    flag(
        "TAG=ROLE",
        "measurement, condition, setpoint, counter, angle or state. Repeatable.",
        "--role",
    ),
]


def _settings(
    name: Annotated[
        str | None, flag("TEXT", "The unit's name; with --config, the unit to take.")
    ] = None,
    baseline_rows: Annotated[
        int | None, flag("N", "Learn what is normal from the first N rows. Default: 500.")
    ] = None,
    baseline_periods: PeriodsFlag = None,
    baseline_except: ExceptFlag = None,
    ignore: Annotated[list[str] | None, flag("TAG,...", "Tags not to watch.")] = None,
    sensitivity: Annotated[str | None, flag("low|normal|high", "Default: normal.")] = None,
    preset: Annotated[
        str | None, flag("plant|paper", "paper runs each method with its published settings.")
    ] = None,
    detectors: Annotated[
        list[str] | None, flag("NAME,...", "Run just these, without the sensor checks.")
    ] = None,
    accept_after: Annotated[
        str | None, flag("ROWS|DURATION", "A change that lasts this long is the new normal.")
    ] = None,
    running: Annotated[
        str | None, flag("TAG>VALUE", "Watch only while this holds, such as 'Current>2'.")
    ] = None,
    settle: Annotated[
        str | None, flag("ROWS|DURATION", "With --running, how long to wait after a start.")
    ] = None,
    ranges: Annotated[
        list[str] | None, flag("TAG=LOW:HIGH", "A sensor's valid range. Repeatable.", "--range")
    ] = None,
    min_change: Annotated[
        list[str] | None, flag("TAG=VALUE", "The least change that matters. Repeatable.")
    ] = None,
    roles: RolesFlag = None,
    target: Annotated[str | None, flag("TAG", "Watch a model's errors on this tag.")] = None,
    prediction: Annotated[
        str | None, flag("TAG", "Your own model's output for the target.")
    ] = None,
    model: Annotated[
        str | None, flag("linear|logistic|naive_bayes|mlp", "The model to train for the target.")
    ] = None,
    adaptation: Annotated[
        str | None, flag("active|passive|none", "How that model follows a change.")
    ] = None,
    tolerance: Annotated[
        float | None, flag("NUMBER", "The largest error that counts as right.")
    ] = None,
    target_delay: Annotated[
        str | None, flag("ROWS|DURATION", "How late the target's true values become known.")
    ] = None,
) -> dict[str, Any]:
    given = {
        "name": name,
        "baseline_rows": baseline_rows,
        **date_keys(baseline_periods, baseline_except),
        "ignore": None if ignore is None else split_list(ignore),
        "sensitivity": sensitivity,
        "preset": preset,
        "detectors": None if detectors is None else split_list(detectors),
        "accept_after": accept_after,
        "running": _running(running, settle) or None,
        "ranges": dict(map(_range, ranges or ())) or None,
        "min_change": dict(map(_min_change, min_change or ())) or None,
        "roles": parse_roles(roles),
        "target": target,
        "prediction": prediction,
        "model": model,
        "adaptation": adaptation,
        "tolerance": tolerance,
        "target_delay": target_delay,
    }
    return {key: value for key, value in given.items() if value is not None}


settings_options = flag_group("settings", _settings)
"""Gives a command these flags in place of `settings: dict[str, Any]`, the keys that were set."""

BaselineFlag = Annotated[str | None, flag("FILE", "Learn what is normal from this file.")]
ConfigFlag = Annotated[Path | None, flag("FILE", "Take a unit's settings; flags override.")]


@contextlib.contextmanager
def keys_as_flags() -> Iterator[None]:
    """Reword a message about a setting's key so that it names the flag."""
    from monitor.config.unit import UnitSettings

    try:
        yield
    except InputError as error:
        match = re.match(
            r"(running\.settle|running\.tag|[a-z_]+)(?:\[\d+\]|\.[^:]*)?: ", str(error)
        )
        if not match or match[1].partition(".")[0] not in UnitSettings.model_fields:
            raise
        name = _FLAG_OF_KEY.get(match[1], match[1]).replace("_", "-")
        raise InputError(f"--{name}: {str(error)[match.end() :]}") from None


def date_keys(periods: list[str] | None, left_out: list[str] | None) -> dict[str, Any]:
    return {
        "baseline_periods": [_period("--baseline-period", text) for text in periods or ()] or None,
        "baseline_except": [_period("--baseline-except", text) for text in left_out or ()] or None,
    }


def parse_roles(texts: list[str] | None) -> dict[str, str] | None:
    roles = {}
    for text in texts or ():
        tag, _, role = text.rpartition("=")
        if not tag.strip():
            raise InputError(f"--role: can't read {text!r}; write it like Ambient=condition")
        roles[tag.strip()] = role.strip()
    return roles or None


def _period(name: str, text: str) -> list[str]:
    if len(ends := text.split("..")) != 2:
        raise InputError(f"{name}: can't read {text!r}; write it like 2025-03-01..2025-03-28")
    return ends


def _running(condition: str | None, settle: str | None) -> dict[str, Any]:
    keys: dict[str, Any] = {} if settle is None else {"settle": settle}
    if condition is None:
        return keys
    tag, _, value = condition.rpartition(">")
    with contextlib.suppress(ValueError):
        if tag.strip():
            return keys | {"tag": tag.strip(), "above": float(value)}
    raise InputError(f'--running: can\'t read {condition!r}; write it in quotes, like "Current>2"')


def _min_change(text: str) -> tuple[str, float]:
    tag, _, value = text.rpartition("=")
    with contextlib.suppress(ValueError):
        if tag.strip():
            return tag.strip(), float(value)
    raise InputError(f"--min-change: can't read {text!r}; write it like Flow=0.5")


def _range(text: str) -> tuple[str, tuple[float, float]]:
    tag, _, ends = text.rpartition("=")
    with contextlib.suppress(ValueError):
        low, high = map(float, ends.split(":"))
        if tag.strip():
            return tag.strip(), (low, high)
    raise InputError(f"--range: can't read {text!r}; write it like Flow=0:50")
