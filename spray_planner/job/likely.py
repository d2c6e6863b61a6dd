"""Values that fit the schema, but can only be degrees or millimetres typed by mistake."""

import math
from collections.abc import Mapping
from operator import attrgetter

from spray_planner.errors import InputError
from spray_planner.job.schema import Job

_IN_DEGREES = "rad, more than a full turn. If that is degrees, write {fixed:.7g}."
_IN_MILLIMETRES = "m. If that is millimetres, write {fixed:g}."
_ANGLE = 2 * math.pi + 0.01, math.pi / 180, _IN_DEGREES
_LENGTH = 5.0, 0.001, _IN_MILLIMETRES
_SHORT_LENGTH = 1.0, 0.001, _IN_MILLIMETRES
# Of each key: the size at which it is refused, the likely factor, and what to say.
_RULES = {
    "part.pose.rpy": _ANGLE,
    "robot.tcp.rpy": _ANGLE,
    "robot.tcp.xyz": _LENGTH,
    "robot.gun_radius": _SHORT_LENGTH,
    "path.tolerance": _SHORT_LENGTH,
    "limits.clearance": _SHORT_LENGTH,
    "gun.standoff": _LENGTH,
    "gun.size": _LENGTH,
    "gun.sigma": _LENGTH,
}


def require_likely_units(job: Job, places: Mapping[str, str]) -> None:
    """Refuse such a value. `places` says where each dotted key was given."""
    for key, (limit, factor, advice) in _RULES.items():
        if key not in places or (job.ideal and key.startswith("gun.")):  # a study has any scale
            continue
        value = attrgetter(key)(job)
        largest = max(value, key=abs) if isinstance(value, tuple) else value
        if abs(largest) >= limit:
            raise InputError(
                f"{places[key]}: {key} has {largest:g} {advice.format(fixed=largest * factor)}"
            )
