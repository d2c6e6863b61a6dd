"""Where a job's model of its gun comes from."""

from collections.abc import Iterator
from pathlib import Path
from typing import Literal

from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.job.schema import Job
from spray_planner.job.settings.gun import SHAPE_KEYS, GunSettings

Provenance = Literal["stand-in", "calibrated", "learned"]


def provenance(job: Job) -> Provenance:
    if job.departures.covariance and not _for_another_gun(job):
        return "learned"
    guns = [brush.gun for brush in job.brush_table[1:]] or [job.gun]
    gauged = all(gun.calibrated or gun.model == "measured" for gun in guns)
    return "calibrated" if gauged else "stand-in"


def describe_pattern(gun: GunSettings) -> str:
    """The keys that give the pattern its shape, as `departures.gun` keeps them."""

    def shown(value: object) -> str:
        if isinstance(value, tuple):
            return " x ".join(map(shown, value))
        return value.name if isinstance(value, Path) else f"{value:g}"

    keys = (*SHAPE_KEYS[gun.model], "standoff")
    return ", ".join([gun.model, *(f"{key} {shown(getattr(gun, key))}" for key in keys)])


def departure_warnings(job: Job) -> Iterator[Diagnostic]:
    """Of departures that were found under other conditions than the job's."""
    if _for_another_gun(job):
        text = (
            f"The departures were learned for another pattern ({job.departures.gun}) than the "
            f"job's ({describe_pattern(job.gun)}). They are used, but may not hold: learn again."
        )
        yield Diagnostic("gun.other_pattern", text, Location(key="departures.file"))
    if job.part.link and job.departures.readings is None and any(job.departures.drift or ()):
        text = (
            f"departures.drift is taken in the frame of {job.part.link}, so it turns with the "
            "part. That is right only for a drift along the axis that it turns about."
        )
        yield Diagnostic("gun.drift_frame", text, Location(key="departures.drift"))


def _for_another_gun(job: Job) -> bool:
    return job.departures.gun not in (None, describe_pattern(job.gun))
