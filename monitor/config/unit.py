"""Settings that decide a unit's alarms, the same for replay and live monitoring."""

from __future__ import annotations

from typing import Annotated, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from models.roles import Role
from monitor.config.periods import Period
from monitor.config.target import TargetSettings
from monitor.config.values import Duration, Section, Span

Preset = Literal["plant", "paper"]
Sensitivity = Literal["low", "normal", "high"]
ProcessDetector = Literal["fft_auc", "ewma", "spectrum", "detecta", "pettitt"]
ErrorDetector = Literal[
    "ddm", "eddm", "anova_c", "sadd", "bfdd", "obdd",
    "page_hinkley", "adwin", "ecdd", "fhddm", "stepd", "wstd",
]  # fmt: skip

_PLANT_ONLY = ("ewma", "spectrum")

MIN_BASELINE_ROWS = 30
MAX_BASELINE_ROWS = 200_000


def _usual_accept_rows(baseline_rows: int) -> int:
    """A state that has lasted twice as long as the baseline has the better claim to be normal."""
    return min(max(2 * baseline_rows, 1000), 6000)


def _no_boolean(value: object) -> object:
    """True would be read as 1, which a boolean tag is never above: stopped for good, in silence."""
    if isinstance(value, bool):
        raise ValueError("must be a number; for a tag that is true while running, write 0")
    return value


class Running(Section):
    """The unit counts as running while `tag` is above a value, and has been for `settle`."""

    tag: str
    above: Annotated[float, BeforeValidator(_no_boolean)]
    settle: Span = 30


class FftSettings(Section):
    """Choices within the FFT filter and its network."""

    filter: Literal["band", "highpass"] = "band"
    augment: bool = False


class UnitSettings(TargetSettings):
    name: str = Field(default="unit", min_length=1, max_length=200)
    period: Duration | None = None
    baseline_rows: int = Field(default=500, ge=MIN_BASELINE_ROWS, le=MAX_BASELINE_ROWS)
    baseline_periods: tuple[Period, ...] = ()
    baseline_except: tuple[Period, ...] = ()
    preset: Preset = "plant"
    sensitivity: Sensitivity = "normal"
    detectors: tuple[Literal[ProcessDetector, ErrorDetector], ...] | None = None
    ignore: tuple[str, ...] = ()
    hold: tuple[str, ...] = ()
    sparse: tuple[str, ...] = ()
    running: Running | None = None
    ranges: dict[str, tuple[float, float]] = Field(default_factory=dict)
    min_change: dict[str, Annotated[float, Field(ge=0, allow_inf_nan=False)]] = Field(
        default_factory=dict
    )
    roles: dict[str, Role] = Field(default_factory=dict)
    accept_after: Span = Field(
        default_factory=lambda given: _usual_accept_rows(given["baseline_rows"])
    )
    fft: FftSettings = FftSettings()

    @property
    def process_detectors(self) -> tuple[str, ...]:
        """Under `plant`, naming `fft_auc` brings the EWMA and the spectrum with it."""
        named = self._chosen(get_args(ProcessDetector), ("fft_auc", "detecta"))
        if self.preset == "plant" and "fft_auc" in named:
            named = (*named, *_PLANT_ONLY)
        return tuple(name for name in get_args(ProcessDetector) if name in named)

    @property
    def error_detectors(self) -> tuple[str, ...]:
        default = ("ddm", "eddm", "anova_c") if self.target else ()
        return self._chosen(get_args(ErrorDetector), default)

    @property
    def held_tags(self) -> tuple[str, ...]:
        """`hold`, with a target that is stated to be a class, where rows come at a set period.

        A class mostly equals the one before, so its changes alone would be few of its results.
        """
        by_default = [self.target] if self.period and self.stated_kind == "class" else []
        return tuple(sorted({*self.hold, *filter(None, by_default)} - {*self.sparse}))

    @property
    def sparse_tags(self) -> tuple[str, ...]:
        """`sparse`, with the target unless it is held: that would count one result many times."""
        return tuple(sorted({*self.sparse, *filter(None, [self.target])} - {*self.held_tags}))

    @property
    def accept_after_given(self) -> bool:
        return "accept_after" in self.model_fields_set

    @property
    def undated(self) -> Self:
        """These settings for a baseline that is taken from other rows than their periods'."""
        return self.model_copy(update={"baseline_periods": ()})

    def for_baseline(self, rows: int) -> Self:
        """These settings for a baseline of another length, as one from a file has."""
        values = dict(self) | {"baseline_rows": rows}
        if not self.accept_after_given:
            values["accept_after"] = _usual_accept_rows(rows)
        return self.model_construct(self.model_fields_set, **values)

    def _chosen(self, family: tuple[str, ...], default: tuple[str, ...]) -> tuple[str, ...]:
        if self.detectors is None:
            return default
        return tuple(name for name in family if name in self.detectors)

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.detectors == ():
            raise ValueError("detectors names none; leave it out to run the default ones")
        if self.error_detectors and not self.target:
            raise ValueError(f"{self.error_detectors[0]} watches a model's errors; name a target")
        if self.preset == "paper" and (ours := set(self.process_detectors) & {*_PLANT_ONLY}):
            raise ValueError(f"{min(ours)} is no published method, so it needs the preset plant")
        if both := set(self.hold) & set(self.sparse):
            raise ValueError(f"hold and sparse both name {min(both)!r}; choose one")
        for tag, (low, high) in self.ranges.items():
            if low >= high:
                raise ValueError(f"ranges: the low end for {tag!r} must be below the high end")
        return self
