"""A plan's identity: what it was made from, input by input, and a digest of that and its motion."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from spray_planner.planning.inputs.digests import DIGITS, FILE
from spray_planner.planning.inputs.job_inputs import DETAIL, HAS_DETAILS, Entries
from spray_planner.trajectory.spline import Trajectory

if TYPE_CHECKING:
    from spray_planner.arrays import Array
    from spray_planner.path.taught import TaughtPath
    from spray_planner.trajectory.tool import ToolMotion

TAUGHT_PATH = "taught_path"
"""The input that stands for poses that came from a caller or a topic, and not from the job."""
_DECIMALS = 9


@dataclass(frozen=True)
class Identity:
    inputs: Entries
    motion: str
    """A digest of the timed points and the gun's flags."""

    @property
    def digest(self) -> str:
        """What people quote: it changes with any input, and with the motion."""
        text = json.dumps([sorted(self.inputs.items()), self.motion])
        return hashlib.sha256(text.encode()).hexdigest()[:DIGITS]

    def summary(self) -> dict[str, Any]:
        """Its entries in `summary.json`."""
        return {"identity": self.digest, "motion_digest": self.motion, "inputs": dict(self.inputs)}


def identify(
    inputs: Entries, motion: Trajectory | ToolMotion, path: TaughtPath | None = None
) -> Identity:
    """`motion` is the joints', where there are any. `path` is given if it is not the job's own."""
    return Identity(with_path(inputs, path), motion_digest(motion))


def with_path(inputs: Entries, path: TaughtPath | None) -> Entries:
    if path is None:
        return inputs
    process = _given(path.brush, path.coat, path.wait_s)
    return {
        **inputs,
        TAUGHT_PATH: FILE + _array_digest(path.xyz, path.quat_xyzw, path.gun, *process),
    }


def motion_digest(motion: Trajectory | ToolMotion) -> str:
    """The same for a motion and for its table read back, in whichever order the joints stand."""
    process = _given(motion.brush, motion.coat)
    if not isinstance(motion, Trajectory):
        return _array_digest(motion.time_s, motion.gun, motion.xyz, motion.quat_xyzw, *process)
    order = np.argsort(motion.names)
    columns = (each[:, order] for each in (motion.position, motion.velocity, motion.acceleration))
    return _array_digest(motion.time_s, motion.gun, *columns, *process)


def _given(*columns: Array | None) -> tuple[Array | None, ...]:
    """Nothing where all are None, so that the digests of earlier releases hold."""
    return columns if any(each is not None for each in columns) else ()


def changes(then: Entries, now: Entries) -> dict[str, str]:
    """How each input that differs has changed, in words, by its name."""
    found: dict[str, str] = {}
    for name in {**then, **now}:
        key = name.removesuffix(DETAIL)
        compared = name not in (TAUGHT_PATH, HAS_DETAILS) and (name == key or HAS_DETAILS in then)
        if compared and then.get(name) != now.get(name):
            found.setdefault(key, _change(key, then.get(name), now.get(name)))
    return found


def in_words(changed: Mapping[str, str], most: int = 6) -> str:
    """The first few of `changes`, as one clause."""
    rest = f"; and {', '.join(list(changed)[most:])}" if len(changed) > most else ""
    return "; ".join(list(changed.values())[:most]) + rest


def _change(name: str, then: str | None, now: str | None) -> str:
    if not any(value and value.startswith(FILE) for value in (then, now)):
        return f"{name} was {then or 'at its default'} and is now {now or 'at its default'}"
    return f"{name} has changed" if then and now else f"{name} is {'new' if now else 'gone'}"


def _array_digest(*arrays: Array | None) -> str:
    total = hashlib.sha256()
    for array in arrays:
        values = np.asarray(() if array is None else array, float).round(_DECIMALS) + 0.0  # no -0
        total.update(repr(values.shape).encode() + values.astype("<f8").tobytes())
    return total.hexdigest()[:DIGITS]
