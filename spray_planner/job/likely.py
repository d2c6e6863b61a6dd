"""Values that fit the schema, but can only be degrees or millimetres typed by mistake."""

import math
from collections.abc import Mapping
from functools import reduce
from operator import getitem
from typing import Any

from spray_planner.diagnostics import Location
from spray_planner.errors import InputError
from spray_planner.job.keys import declared
from spray_planner.job.schema import Job

_IN_DEGREES = "rad, more than a full turn. If that is degrees, write {fixed:.7g}."
_IN_MILLIMETRES = "m. If that is millimetres, write {fixed:g}."
_ANGLE = 2 * math.pi + 0.01, math.pi / 180, _IN_DEGREES
_LENGTH = 5.0, 0.001, _IN_MILLIMETRES
_CELL_LENGTH = 100.0, 0.001, _IN_MILLIMETRES
_SHORT_LENGTH = 1.0, 0.001, _IN_MILLIMETRES
# Of each key: the size at which it is refused, the likely factor, and what to say.
_RULES = {
    "part.pose.rpy": _ANGLE,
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
}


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
