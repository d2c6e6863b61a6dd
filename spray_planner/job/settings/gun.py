"""The job's `gun` keys."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, model_validator

from spray_planner.job.settings.base import (
    Exponent,
    NonNegative,
    Positive,
    Settings,
    Share,
)

SHAPE_KEYS = {
    "beta": ("size", "beta"),
    "gaussian": ("sigma",),
    "cone": ("inner_angle", "outer_angle"),
    "cauchy": ("scale",),
    "measured": ("table",),
    "custom": (),
}
FLOW_KEYS = ("flow_ml_min", "solids", "transfer_efficiency")
Model = Literal["beta", "gaussian", "cone", "cauchy", "measured", "custom"]


class GunSettings(Settings):
    file: Path | None = None
    """A gun file, as `spray-planner calibrate` writes, in place of `model` and its keys. The
    job's other gun keys override the file's."""
    model: Model
    """The spray pattern. Its strength comes from `flow_ml_min`, `solids` and
    `transfer_efficiency` together, or from `peak_um_s`. `custom` is a pattern given from Python."""
    standoff: Positive
    """Distance from the nozzle to the plate on which the pattern is given, m."""
    size: tuple[Positive, Positive] | None = None
    """beta: the full pattern at the stand-off along the nozzle's X and Y, m."""
    beta: tuple[Exponent, Exponent] | None = None
    """beta: the shape along X and Y. 1 is flat; more is more peaked."""
    sigma: tuple[Positive, Positive] | None = None
    """gaussian: the standard deviation at the stand-off along the nozzle's X and Y, m."""
    table: Path | None = None
    """measured: a table of film growth at the stand-off, by radius or on a grid. Its own values
    set the strength unless other keys do."""
    flow_ml_min: Positive | None = None
    """Wet paint through the gun, ml/min."""
    solids: Share | None = None
    """The share of the paint's volume that remains when dry."""
    transfer_efficiency: Share | None = None
    """The share of the paint that lands on a large plate."""
    inner_angle: NonNegative | None = None
    """cone: the half-angle of full strength, rad."""
    outer_angle: Annotated[float, Field(gt=0, lt=1.5)] | None = None
    """cone: the half-angle at which the spray ends, rad."""
    scale: Positive | None = None
    """cauchy: the distance at which the rate has halved, m."""
    peak_um_s: Positive | None = None
    """Dry film growth where the pattern is strongest, µm/s."""
    calibrated: bool = False
    """Whether the pattern was fitted to gauge readings, as that of a file from `calibrate` is. The
    verdict calls any other a stand-in."""
    trigger: Literal["auto", "taught", "always"] = "auto"
    """`auto` lets the planner shut the gun, and keeps it shut where the path says so. `taught`
    follows the path's gun column. `always` sprays from start to end."""
    min_open_time: NonNegative = 0.1
    """With `auto`, the least time for which the gun stays open, s."""
    min_shut_time: NonNegative = 0.1
    """With `auto`, the least time for which the gun stays shut between bursts, s."""
    open_delay: NonNegative = 0.0
    """Time from the command to open until paint flows, s."""
    close_delay: NonNegative = 0.0
    """Time from the command to shut until paint stops, s."""
    brush_change_time: NonNegative = 0.1
    """How long flow and fan take to settle after a change of brush, s."""
    flow_range: tuple[Positive, Positive] | None = None
    """The least and the most flow that the gun can be set to, ml/min. With it, a plan proposes
    the flow that suits the arm's speeds."""

    @property
    def brush_pause_s(self) -> float:
        """The least time for which the gun is shut at a change of brush, so that the brush has
        settled when paint flows, and is set before the trigger."""
        return max(self.brush_change_time, self.open_delay)

    @model_validator(mode="after")
    def _fits_the_model(self) -> "GunSettings":
        for model, keys in SHAPE_KEYS.items():
            for key in keys:
                if model == self.model and getattr(self, key) is None:
                    raise ValueError(f"the {model} model needs gun.{key}")
                if model != self.model and getattr(self, key) is not None:
                    raise ValueError(f"gun.{key} belongs to the {model} model, not to {self.model}")
        if (self.inner_angle or 0) > (self.outer_angle or 0):
            raise ValueError("gun.inner_angle must not be more than gun.outer_angle")
        return self

    @model_validator(mode="after")
    def _within_its_range(self) -> "GunSettings":
        if self.flow_range is None:
            return self
        least, most = self.flow_range
        if least > most:
            raise ValueError("gun.flow_range must give the least flow first")
        if self.model == "custom" or any(getattr(self, key) is None for key in FLOW_KEYS):
            raise ValueError(
                f"gun.flow_range needs a gun whose strength comes from {', '.join(FLOW_KEYS)}"
            )
        if not least <= (self.flow_ml_min or 0) <= most:
            raise ValueError(
                f"gun.flow_ml_min is {self.flow_ml_min:g}, outside gun.flow_range of {least:g} to "
                f"{most:g}"
            )
        return self

    @model_validator(mode="after")
    def _has_one_strength(self) -> "GunSettings":
        missing = [f"gun.{key}" for key in FLOW_KEYS if getattr(self, key) is None]
        if self.model == "custom":
            if self.peak_um_s:
                raise ValueError("a custom pattern has its own strength: remove gun.peak_um_s")
        elif self.peak_um_s and not missing:
            raise ValueError(
                "gun.peak_um_s sets the strength, and so do flow_ml_min, solids and "
                "transfer_efficiency together: remove one of the four"
            )
        elif missing and not self.peak_um_s and self.model != "measured":
            raise ValueError(
                f"the {self.model} model needs {' and '.join(missing)}, or else gun.peak_um_s"
            )
        return self
