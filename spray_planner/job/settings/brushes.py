"""The job's `brushes` keys, and the gun that each brush stands for."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, ValidationError

from spray_planner.job.settings.base import Exponent, NonNegative, Positive, Settings, Share
from spray_planner.job.settings.departures import SprayDepartures
from spray_planner.job.settings.gun import FLOW_KEYS, SHAPE_KEYS, GunSettings, Model

MOST_NUMBER = 9999
_NOT_THE_GUNS = {"number", "output_value", "file", "departures"}
_PATTERN_KEYS = {"model", "standoff", *(key for keys in SHAPE_KEYS.values() for key in keys)}


class BrushSettings(Settings):
    """One row of the robot's table of brushes. A key that it leaves out is the gun's."""

    number: Annotated[int, Field(ge=1, le=MOST_NUMBER)]
    """The brush's number on the robot."""
    output_value: NonNegative | None = None
    """The value that a taught program gives its flow output for this brush, where that is neither
    the brush's number nor its flow in ml/min."""
    file: Path | None = None
    """A gun file for this brush, as `spray-planner calibrate` writes."""
    model: Model | None = None
    standoff: Positive | None = None
    size: tuple[Positive, Positive] | None = None
    beta: tuple[Exponent, Exponent] | None = None
    sigma: tuple[Positive, Positive] | None = None
    table: Path | None = None
    flow_ml_min: Positive | None = None
    solids: Share | None = None
    transfer_efficiency: Share | None = None
    inner_angle: NonNegative | None = None
    outer_angle: Annotated[float, Field(gt=0, lt=1.5)] | None = None
    scale: Positive | None = None
    peak_um_s: Positive | None = None
    calibrated: bool | None = None
    departures: SprayDepartures = SprayDepartures()

    def on(self, gun: GunSettings) -> GunSettings:
        """The gun with this brush's keys in place of its own. Raises ValueError if they clash."""
        own = self.model_dump(exclude_none=True, exclude=_NOT_THE_GUNS)
        keys: dict[str, Any] = gun.model_dump(exclude_none=True, exclude={"file"})
        has_pattern = bool(_PATTERN_KEYS & set(own))
        dropped = ["calibrated"] * has_pattern
        if own.get("model", gun.model) != gun.model:
            dropped += SHAPE_KEYS[gun.model]
        if "transfer_efficiency" not in own and ("peak_um_s" in own or "table" in own):
            dropped += ["transfer_efficiency", "peak_um_s"]  # the brush has a strength of its own
        elif all(key in keys | own for key in FLOW_KEYS):
            dropped.append("peak_um_s")
        keys = {key: value for key, value in keys.items() if key not in dropped} | own
        by_flow = keys["model"] != "custom" and all(key in keys for key in FLOW_KEYS)
        has_strength = by_flow or "peak_um_s" in own or "table" in own
        if self.flow_ml_min not in (None, gun.flow_ml_min) and not has_strength:
            raise ValueError(
                "flow_ml_min would not change the film, as the gun's strength does not come from "
                "its flow. Give the brush its peak_um_s, or give solids and transfer_efficiency"
            )
        try:
            return GunSettings.model_validate(keys)
        except ValidationError as error:
            reason = str(error.errors()[0].get("ctx", {}).get("error", error))
            raise ValueError(reason.replace("gun.", "")) from None
