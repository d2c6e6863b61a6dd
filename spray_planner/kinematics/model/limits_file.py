"""A joint_limits.yaml, as MoveIt and ros2_control have it."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InputError, reading
from spray_planner.files.text import suggestion
from spray_planner.files.yaml_file import read_yaml_with_lines
from spray_planner.kinematics.model.stated import JointLimits, unlikely_unit
from spray_planner.kinematics.model.tree import Tree

# Each value's flag, and the limit that it sets.
_VALUES = {
    "min_position": ("has_position_limits", "lower"),
    "max_position": ("has_position_limits", "upper"),
    "soft_lower_limit": ("has_soft_limits", "lower"),
    "soft_upper_limit": ("has_soft_limits", "upper"),
    "max_velocity": ("has_velocity_limits", "velocity"),
    "max_acceleration": ("has_acceleration_limits", "acceleration"),
    "max_deceleration": ("has_deceleration_limits", "acceleration"),
    "max_jerk": ("has_jerk_limits", "jerk"),
}
_NO_BEARING = ("max_effort", "has_effort_limits", "k_position", "k_velocity", "angle_wraparound")
_KEYS = (*_VALUES, *(flag for flag, _ in _VALUES.values()))
_LIMIT_WORDS = ("min", "max", "lim", "lower", "upper", "pos", "vel", "speed", "acc", "range")
_SCALING = {what: f"default_{what}_scaling_factor" for what in ("velocity", "acceleration")}
_UNITS = {"!degrees": math.pi / 180, "!radians": 1.0, "!meters": 1.0, "!millimeters": 1e-3}
_ROUNDING = 0.01  # rad, m, or a share of a speed: files repeat the URDF's limits to a few digits


class LimitsFile:
    """Adds to `warnings` whatever it reads and does not apply."""

    def __init__(self, file: Path, warnings: list[Diagnostic]) -> None:
        with reading(file):
            self._file, self._warnings = file, warnings
            self.scaling = dict.fromkeys(_SCALING, 1.0)
            """The share of its `velocity` and `acceleration` limits that each joint may use."""
            self._entries: list[tuple[str, Any]] = []
            data = read_yaml_with_lines(file, _UNITS)[0]
            unused = list(self._gather(data, "")) if isinstance(data, dict) else []
            if not self._entries:
                raise InputError(
                    f"{file} has no 'joint_limits' map of joint names.", code="robot.limits"
                )
            for name in unused:
                self._refuse_a_likely_limit(name)
            if unused:
                nozzle = " The nozzle's limits are the job's limits.max_speed and max_acceleration."
                warnings.append(
                    Diagnostic(
                        "input.unused",
                        f"{file}: these keys are not used: {', '.join(unused)}."
                        + (nozzle if "cartesian" in str(unused) else ""),
                        Location(file),
                    )
                )

    def apply(self, tree: Tree, limits: dict[str, JointLimits], driven: Sequence[str]) -> None:
        """Tighten `limits`, which has every joint of the tree."""
        with reading(self._file):
            file, named = self._file, list(dict.fromkeys(name for name, _ in self._entries))
            if not set(named) & set(driven):
                raise InputError(
                    f"{file} names none of the arm's joints ({', '.join(driven)}), but "
                    f"{', '.join(named)}.",
                    code="robot.limits",
                )
            unknown = [name for name in named if name not in limits]
            unnamed = [name for name in driven if name not in named]
            if unknown:
                self._warnings.append(
                    Diagnostic(
                        "input.unused",
                        f"{file} names joints that the URDF lacks: {', '.join(unknown)}."
                        + suggestion(unknown[0], unnamed),
                        Location(file),
                    )
                )
            notes: dict[str, list[str]] = {}
            for name, entry in self._entries:
                if name in limits:
                    slides = tree.joints[name].kind == "prismatic"
                    for note, key in _apply_entry(entry, limits[name], slides, file, name):
                        if name in driven:
                            notes.setdefault(note, []).append(f"{name}.{key}")
            self._warnings += (
                Diagnostic("input.unused", f"{file}: {note}: {', '.join(keys)}.", Location(file))
                for note, keys in notes.items()
            )

    def _gather(self, data: dict[Any, Any], prefix: str) -> Iterator[str]:
        """Take each `joint_limits` and scaling factor, which a ROS parameter file nests under a
        node's name. Yields the other keys."""
        for key, value in data.items():
            if key == "joint_limits" and isinstance(value, dict):
                self._entries += ((str(name), entry) for name, entry in value.items())
            elif key in _SCALING.values():
                self._take_scaling(key, value)
            elif isinstance(value, dict):
                yield from self._gather(value, f"{prefix}{key}.")
            else:
                yield f"{prefix}{key}"

    def _take_scaling(self, key: str, value: Any) -> None:
        what, factor = key.split("_")[1], _number(value, f"{self._file}: {key}")
        if not 0 < factor <= 1:
            raise InputError(
                f"{self._file}: {key} is {factor:g}; it must be above 0 and at most 1.",
                code="robot.limits",
            )
        if factor < self.scaling[what]:
            self.scaling[what] = factor
            self._warnings.append(
                Diagnostic(
                    "robot.limits_scaled",
                    f"{self._file}: {key} holds each joint to {factor:.0%} of its {what} limit.",
                    Location(self._file),
                )
            )

    def _refuse_a_likely_limit(self, name: str) -> None:
        key = name.rpartition(".")[2]
        if meant := suggestion(key, _SCALING.values(), 0.7):
            raise InputError(f"{self._file}: unknown key '{name}'.{meant}", code="robot.limits")
        if key in _VALUES:
            raise InputError(
                f"{self._file}: {name} is not under a joint in 'joint_limits'. Check its "
                "indentation.",
                code="robot.limits",
            )


def _apply_entry(
    entry: Any, limit: JointLimits, slides: bool, file: Path, name: str
) -> Iterator[tuple[str, str]]:
    """Tighten one joint's limits. Yields the reason and the key of each value that is not used."""
    place = f"{file}: {name}"
    if not isinstance(entry, dict):
        raise InputError(
            f"{place} must be a map with keys such as max_velocity.", code="robot.limits"
        )
    for key in (str(key) for key in entry if key not in (*_KEYS, *_NO_BEARING)):
        if suggestion(key, _KEYS, 0.8) or any(word in key.lower() for word in _LIMIT_WORDS):
            keys = suggestion(key, _KEYS, 0.5) or f" The keys are: {', '.join(_VALUES)}."
            raise InputError(f"{place}: unknown key '{key}'.{keys}", code="robot.limits")
        yield "these keys are not used", key
    before = limit.copy()
    for key, (flag, kind) in _VALUES.items():
        if key not in entry or (key == "max_jerk" and not entry[key]):  # templates leave it at 0
            continue
        if not _enabled(entry, flag, place):
            value = entry[key]
            if isinstance(value, int | float) and value and before.excess(kind, value) < 0:
                yield "these limits are not applied, as their has_ flags are false", key
            continue
        value = _value(entry, key, place)
        excess = before.excess(kind, value)
        unit = unlikely_unit(kind, value, slides)
        # A range that the URDF itself gives in many turns is no slip.
        if unit and kind != "acceleration" and excess > _ROUNDING * abs(value):
            factor = "0.001" if slides else f"{math.pi / 180:.5f}"
            tag = "!millimeters" if slides else "!degrees"
            raise InputError(
                f"{place}.{key} is {value:g}, so it is probably in {unit}. Write it as "
                f"'{tag} {value:g}', or multiply it by {factor}.",
                code="robot.limits",
            )
        if excess > _ROUNDING * max(abs(value), 1) or (excess > 0 and math.isinf(value)):
            yield f"{before.stated_in[kind]} is tighter, and holds in place of", key
        elif unit and excess < 0:
            yield f"taken in {'metres' if slides else 'radians'}, though they look like {unit}", key
        limit.tighten(kind, value, file.name)
    if before.lower < before.upper and not limit.lower < limit.upper:
        raise InputError(
            f"{place}: the range from {limit.lower:g} to {limit.upper:g} is empty.",
            code="robot.limits",
        )


def _value(entry: dict[str, Any], key: str, place: str) -> float:
    value = _number(entry[key], f"{place}.{key}")
    if key == "max_jerk" and value == math.inf:
        return 0.0
    if key in ("max_velocity", "max_acceleration", "max_jerk") and not 0 < value < math.inf:
        raise InputError(
            f"{place}.{key} is {value:g}. Give a positive limit, or set {_VALUES[key][0]} to "
            "false.",
            code="robot.limits",
        )
    return abs(value) if key == "max_deceleration" else value


def _enabled(entry: dict[str, Any], flag: str, place: str) -> bool:
    value = entry.get(flag, True)
    if value not in (True, False):
        raise InputError(
            f"{place}.{flag} is '{value}'; it must be true or false.", code="robot.limits"
        )
    return bool(value)


def _number(value: Any, place: str) -> float:
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        number = math.nan
    if math.isnan(number):
        raise InputError(f"{place} is '{value}'; it must be a number.", code="robot.limits")
    return number
