"""Settings for watching a model's errors."""

from typing import Literal, Self

from pydantic import Field, model_validator

from monitor.config.values import Section, Span

Model = Literal["linear", "logistic", "naive_bayes", "mlp"]
Adaptation = Literal["none", "active", "passive", "detecta"]
TargetKind = Literal["number", "class"]

DETECTA_NEEDS_CLASSES = "the adaptation detecta works on classes; a number takes active or passive"

_MODEL_KINDS: dict[str | None, TargetKind] = {
    "linear": "number",
    "logistic": "class",
    "naive_bayes": "class",
}
"""The kind of target that a model can predict. The MLP predicts both."""


class TargetSettings(Section):
    """`target_kind`, `model` and `tolerance` follow from the baseline when they are left out."""

    target: str | None = None
    prediction: str | None = None
    target_kind: TargetKind | None = None
    target_delay: Span = 0
    tolerance: float | None = Field(default=None, gt=0)
    model: Model | None = None
    adaptation: Adaptation = "active"
    error_fading: float = Field(default=0.99, gt=0, le=1)
    error_window: int | None = Field(default=None, ge=1, le=100_000)

    @property
    def stated_kind(self) -> TargetKind | None:
        """The target's kind, if `target_kind` or the choice of model or adaptation settles it."""
        if self.adaptation == "detecta":
            return "class"
        return self.target_kind or _MODEL_KINDS.get(self.model)

    @model_validator(mode="after")
    def _check_target(self) -> Self:
        if self.target is None:
            for key, field in TargetSettings.model_fields.items():
                if getattr(self, key) != field.default:
                    raise ValueError(f"{key} applies to a model's target; name the target tag")
        elif self.prediction == self.target:
            raise ValueError("prediction and target are the same tag; name the model's output")
        learns = self.adaptation in ("passive", "detecta")
        if self.prediction is not None and (self.model or learns):
            key = "model" if self.model else "adaptation"
            raise ValueError(f"with a prediction tag no model is trained here; leave out {key}")
        if self.error_window and "error_fading" in self.model_fields_set:
            raise ValueError("give error_fading or error_window, not both")
        kind = _MODEL_KINDS.get(self.model, self.target_kind)
        if self.target_kind not in (None, kind):
            raise ValueError(f"the {self.model} model predicts a {kind}; choose another model")
        if self.adaptation == "detecta" and (kind == "number" or self.tolerance is not None):
            raise ValueError(DETECTA_NEEDS_CLASSES)
        if kind == "class" and self.tolerance is not None:
            raise ValueError("a class is right or wrong and has no tolerance; leave it out")
        return self
