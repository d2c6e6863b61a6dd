"""Check a taught path, and remove what carries no meaning: repeats, signs and needless roll."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from spray_planner.arrays import Array, lengths, same_hemisphere
from spray_planner.capacity import MAX_POSES, require_within
from spray_planner.compiled import kernel
from spray_planner.diagnostics import Location
from spray_planner.errors import InputError
from spray_planner.path.taught import TaughtPath

REPEAT_SHARE = 0.04
"""Poses closer together than this share of the tolerance are one pose."""
OWN_POSE = -1
ANY_BRUSH = -1
_FARTHEST_M = 1e7
_QUARTER_TURN_BAND = np.radians(10)


@dataclass(frozen=True, eq=False)
class Waypoints:
    """K checked nozzle poses in the base frame."""

    xyz: Array
    quat_xyzw: Array
    """Of unit length."""
    gun: Array
    number: Array
    """Each pose's place in the user's path, counted from 0; OWN_POSE for the planner's."""
    stroke: Array
    """Each pose's stroke, from 1; 0 where the path numbers none."""
    brush: Array
    """From each pose until the next; ANY_BRUSH where the path names none."""
    wait_s: Array

    @classmethod
    def own(
        cls, xyz: Array, quat_xyzw: Array, gun: Array, stroke: Array | int, brush: int = ANY_BRUSH
    ) -> "Waypoints":
        """Poses that are the planner's own."""
        ones = np.ones(len(xyz), int)
        return cls(xyz, quat_xyzw, gun, OWN_POSE * ones, stroke * ones, brush * ones, 0.0 * ones)

    @property
    def brushes(self) -> Array | None:
        """The numbers of those that spray, if the path names any."""
        named = np.unique(self.brush[self.gun & (self.brush != ANY_BRUSH)])
        return named if len(named) else None

    def take(self, index: Array) -> "Waypoints":
        """A pose that is taken twice in a row has its wait once."""
        taken = Waypoints(*(values[index] for values in vars(self).values()))
        rows = np.arange(len(self.xyz))[index]
        return replace(taken, wait_s=taken.wait_s * (np.diff(rows, prepend=-1) != 0))

    @staticmethod
    def concatenated(parts: Sequence["Waypoints"]) -> "Waypoints":
        return Waypoints(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))

    def in_tolerances(self, tolerance_m: float, tolerance_rad: float) -> Array:
        """K×7 coordinates in which a distance of 1 is about one tolerance."""
        return np.hstack([self.xyz / tolerance_m, self.quat_xyzw * (2 / tolerance_rad)])


def checked_waypoints(path: TaughtPath) -> tuple[Waypoints, bool]:
    """The path's poses, and whether it gave orientations at all."""
    count = len(path.xyz)
    if count < 2:
        raise InputError(
            f"the path {'has only one pose' if count else 'is empty'}: it needs at least two poses",
            code="path.too_short",
        )
    require_within(count, MAX_POSES, "poses", "Record the path at a lower rate, or split it.")
    xyz = _finite(path.xyz, (count, 3), "position")
    if np.abs(xyz).max() > _FARTHEST_M:
        pose = np.abs(xyz).max(axis=1).argmax()
        raise InputError(
            f"pose {pose} of the path lies {np.abs(xyz).max():.3g} m from the base",
            code="path.unit",
            where=Location(pose=int(pose)),
        )
    gun = np.ones(count) if path.gun is None else _finite(path.gun, (count,), "gun flag")
    quat = np.tile([0.0, 0.0, 0.0, 1.0], (count, 1))
    oriented = False
    if path.quat_xyzw is not None:
        given = _finite(path.quat_xyzw, (count, 4), "orientation")
        oriented = bool(np.abs(given[:, :3]).max() > 1e-12)
        if oriented:
            quat = _unit(given)

    def column(values: Array | None, default: float, what: str) -> Array:
        return np.full(count, default) if values is None else _finite(values, (count,), what)

    stroke, brush = column(path.stroke, 0, "stroke"), column(path.brush, ANY_BRUSH, "brush")
    numbers = np.arange(count), stroke.astype(int), brush.astype(int)
    wait_s = np.maximum(column(path.wait_s, 0, "wait"), 0.0)
    return Waypoints(xyz, quat, gun > 0.5, *numbers, wait_s), oriented


def without_repeats(points: Waypoints, tolerance_m: float, tolerance_rad: float) -> Waypoints:
    """The first pose of each pause, with the gun and brush as they were when the pause ended."""
    kept = np.flatnonzero(_has_moved(points.in_tolerances(tolerance_m, tolerance_rad)))
    if len(kept) < 2:
        raise InputError(
            f"the path does not move: its {len(points.xyz)} poses are all at the same place",
            code="path.too_short",
        )
    last = np.r_[kept[1:], len(points.gun)] - 1
    wait_s = np.add.reduceat(points.wait_s, kept)
    return replace(points.take(kept), gun=points.gun[last], brush=points.brush[last], wait_s=wait_s)


def without_spin(quat: Array, symmetry: str) -> Array:
    """The same sprays with the least roll about the spray axis, and no change of sign."""
    if symmetry == "none":
        return same_hemisphere(quat)
    frames = Rotation.from_quat(quat)
    step = (frames[:-1].inv() * frames[1:]).as_quat()
    twist = (2 * np.arctan2(step[:, 2], step[:, 3]) + np.pi) % (2 * np.pi) - np.pi
    needless = twist if symmetry == "round" else _half_turns(twist)
    return rolled(quat, -np.cumsum(np.r_[0.0, needless]))


def rolled(quat: Array, angle_rad: Array) -> Array:
    """Each frame turned about its own Z."""
    x, y, z, w = quat.T
    sin, cos = np.sin(angle_rad / 2), np.cos(angle_rad / 2)
    turned = [x * cos + y * sin, y * cos - x * sin, z * cos + w * sin, w * cos - z * sin]
    return same_hemisphere(np.column_stack(turned))


def _half_turns(twist: Array) -> Array:
    """The multiple of π to take out of each step's twist."""
    needless = np.pi * np.round(twist / np.pi)
    # A quarter turn is as short either way round, so it goes the way that unwinds the wrist.
    wound, unwound = np.cumsum(twist - needless), 0.0
    for step in np.flatnonzero(np.abs(np.abs(twist) - np.pi / 2) < _QUARTER_TURN_BAND):
        other_way = np.pi * np.sign(twist[step] - needless[step])
        if abs(wound[step] - unwound - other_way) < abs(wound[step] - unwound) - 1e-6:
            needless[step] += other_way
            unwound += other_way
    return needless


def _finite(values: Array, shape: tuple[int, ...], what: str) -> Array:
    array = np.asarray(values, float)
    if array.shape != shape:
        raise InputError(
            f"the path's {what}s have the shape {array.shape}, not {shape}", code="path.not_finite"
        )
    bad = np.flatnonzero(~np.isfinite(array.reshape(shape[0], -1)).all(axis=1))
    if len(bad):
        raise InputError(
            f"pose {bad[0]} of the path has a {what} that is not finite (NaN or infinity): "
            f"{array[bad[0]].tolist()}",
            code="path.not_finite",
            where=Location(pose=int(bad[0])),
        )
    return array


def _unit(quat: Array) -> Array:
    size = lengths(quat)
    bad = np.flatnonzero(np.abs(size - 1) > 0.15)
    if len(bad):
        raise InputError(
            f"pose {bad[0]} of the path has a quaternion of length {size[bad[0]]:.3g}, not 1. "
            "Give every pose an orientation, or none.",
            code="path.orientation",
            where=Location(pose=int(bad[0])),
        )
    return quat / size[:, None]


@kernel
def _has_moved(points: Array) -> Array:
    moved = np.ones(len(points), np.bool_)
    last = 0
    for i in range(1, len(points)):
        square = 0.0
        for axis in range(points.shape[1]):
            square += (points[i, axis] - points[last, axis]) ** 2
        moved[i] = square > REPEAT_SHARE**2
        if moved[i]:
            last = i
    return moved
