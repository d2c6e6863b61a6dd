"""Values that fit the schema, but can only be degrees, millimetres or milliseconds."""

import math
from collections.abc import Iterator, Mapping
from functools import reduce
from operator import getitem
from typing import Any

from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InputError
from spray_planner.job.keys import declared
from spray_planner.job.schema import Job

_IN_DEGREES = "rad, more than a full turn. If that is degrees, write {fixed:.7g}."
_IN_MILLIMETRES = "m. If that is millimetres, write {fixed:g}."
_ANGLE = 2 * math.pi + 0.01, math.pi / 180, _IN_DEGREES
_LENGTH = 5.0, 0.001, _IN_MILLIMETRES
_CELL_LENGTH = 100.0, 0.001, _IN_MILLIMETRES
_SHORT_LENGTH = 1.0, 0.001, _IN_MILLIMETRES
_IN_MILLISECONDS = "s. If that is milliseconds, write {fixed:g}."
_DELAY = 2.0, 0.001, _IN_MILLISECONDS
# Of each key: the size at which it is refused, the likely factor, and what to say.
_RULES = {
    "part.pose.rpy": _ANGLE,
    "part.copies.NAME.rpy": _ANGLE,
    "part.copies.NAME.xyz": _CELL_LENGTH,
    "limits.min_burst": _LENGTH,
    "limits.run_up": _SHORT_LENGTH,
    "fixtures.NAME.pose.rpy": _ANGLE,
    "fixtures.NAME.pose.xyz": _CELL_LENGTH,
    "fixtures.NAME.box": _CELL_LENGTH,
    "path.max_shift": _SHORT_LENGTH,
    "robot.tcp.rpy": _ANGLE,
    "robot.tcp.xyz": _LENGTH,
    "robot.gun_radius": _SHORT_LENGTH,
    "path.tolerance": _SHORT_LENGTH,
    "limits.clearance": _SHORT_LENGTH,
    "gun.standoff": _LENGTH,
    "gun.size": _LENGTH,
    "gun.sigma": _LENGTH,
    "brushes.NAME.standoff": _LENGTH,
    "brushes.NAME.size": _LENGTH,
    "brushes.NAME.sigma": _LENGTH,
    "gun.brush_change_time": (10.0, 0.001, _IN_MILLISECONDS),
    "gun.open_delay": _DELAY,
    "gun.close_delay": _DELAY,
    "robot.joint_zeros": _ANGLE,
}
_MOST = {"max_speed": (20.0, "m/s"), "max_acceleration": (200.0, "m/s²")}


def require_likely_units(job: Job, places: Mapping[str, Location]) -> None:
    """Refuse such a value. `places` says where each dotted key was given."""
    settings = job.model_dump()
    for key in places:
        if declared(key) not in _RULES or (job.ideal and key.startswith("gun.")):
            continue  # a study has any scale
        limit, factor, advice = _RULES[declared(key)]
        value: Any = reduce(getitem, key.split("."), settings)
        largest = max(value, key=abs) if isinstance(value, tuple) else value
        if abs(largest) >= limit:
            fixed = (
                [each * factor for each in value] if isinstance(value, tuple) else value * factor
            )
            raise InputError(
                f"{places[key]}: {key} has {largest:g} {advice.format(fixed=largest * factor)}",
                code="job.unit",
                where=places[key],
                overrides={key: fixed},
            )


def unlikely_limits(job: Job) -> Iterator[Diagnostic]:
    """Limits that no arm has. A plan only warns of them, as a huge one is how a study lifts it."""
    for name, (most, unit) in _MOST.items():
        if (value := getattr(job.limits, name)) > most and not job.ideal:
            key = f"limits.{name}"
            text = f"{key} is {value:g} {unit}. Was m{unit} meant?"
            yield Diagnostic("job.unit", text, Location(key=key), {key: value / 1000})
