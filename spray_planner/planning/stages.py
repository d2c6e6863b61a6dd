"""The stages before timing. Each keeps its last result, and reuses it while its input stays."""

import hashlib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from spray_planner.arrays import Array, subdivided
from spray_planner.deposition.booth import Booth
from spray_planner.deposition.guns import make_gun
from spray_planner.deposition.pattern import Pattern
from spray_planner.errors import InfeasibleError
from spray_planner.job.schema import Job
from spray_planner.kinematics.arm import Arm
from spray_planner.kinematics.collision import CollisionChecker, nozzle_contact
from spray_planner.kinematics.follow import follow_path
from spray_planner.kinematics.free_nozzle import FreeNozzle
from spray_planner.kinematics.load import load_arm
from spray_planner.part.mesh_file import load_part
from spray_planner.path.clean import Waypoints
from spray_planner.path.curve import Curve
from spray_planner.path.smooth import smooth_path
from spray_planner.path.taught import TaughtPath
from spray_planner.planning.prepare import nozzle_waypoints, pattern_width_on_part
from spray_planner.progress import Progress
from spray_planner.timing.coat import PIECES_PER_WIDTH, TimedCoat
from spray_planner.timing.course import Course, cut_into_pieces
from spray_planner.timing.limits import MotionLimits
from spray_planner.timing.problems import fastest_traversal
from spray_planner.timing.slowness import Slowness

Result = TypeVar("Result")

THINNED_TOLERANCE_SHARE = 0.6
"""With `limits.max_points`, the share of the path's tolerance that smoothing may use."""
_VALVE_KEYS = {"trigger", "min_open_time", "min_shut_time", "open_delay", "close_delay"}


class Stages:
    """Results compare by identity, so a stage's key holds the results that it was made from."""

    def __init__(self) -> None:
        self._kept: dict[str, tuple[tuple[Any, ...], Any]] = {}

    def booth(self, job: Job, pattern: Pattern | None, progress: Progress) -> Booth:
        with progress.stage("part"):
            part = self._once(
                "part", (job.part, _stamp(job.part.mesh)), lambda: load_part(job.part)
            )
            gun = job.gun.model_dump(exclude=_VALVE_KEYS), _stamp(job.gun.table), pattern
            return self._once(
                "booth",
                (part, gun),
                lambda: Booth(part, make_gun(job.gun, pattern), job.part.sample_spacing),
            )

    def arm(self, job: Job, urdf: str | None) -> Arm | None:
        if job.robot is None:
            return None
        # Read every time, as a xacro file may include others that have changed.
        arm = load_arm(job.robot, urdf)
        return self._once("arm", (job.robot, arm.urdf, _stamp(job.robot.joint_limits)), lambda: arm)

    def checker(self, job: Job, arm: Arm, booth: Booth) -> CollisionChecker:
        assert job.robot is not None
        key = (arm, booth.part, job.robot, job.limits.clearance)
        return self._once("checker", key, lambda: CollisionChecker(*key))

    def waypoints(self, job: Job, path: TaughtPath, booth: Booth) -> tuple[Waypoints, list[str]]:
        key = (booth, job.path, _digest(path.xyz, path.quat_xyzw, path.gun), path.roll_given)
        return self._once("waypoints", key, lambda: nozzle_waypoints(path, job.path, booth))

    def curve(self, job: Job, points: Waypoints, booth: Booth, progress: Progress) -> Curve:
        share = 1.0 if job.limits.max_points is None else THINNED_TOLERANCE_SHARE
        tolerances = share * job.path.tolerance, share * np.radians(job.path.tolerance_deg)

        def smooth() -> Curve:
            step_m = pattern_width_on_part(points, booth) / PIECES_PER_WIDTH
            return smooth_path(points, *tolerances, booth.gun.standoff_m, step_m, progress)

        return self._once("curve", (points, share), smooth)

    def course(
        self,
        job: Job,
        curve: Curve,
        booth: Booth,
        arm: Arm | None,
        start: Mapping[str, float] | None,
        progress: Progress,
    ) -> tuple[Course, list[str]]:
        """The joints along the curve, clear of the part, and warnings about them."""
        if arm is None:
            key = (curve, job.limits.clearance)
            return self._once(
                "course", key, lambda: _free_course(curve, booth, job.limits.clearance)
            )
        # Rounded, so that the noise on a resting arm's joint states starts no new search.
        near = tuple(
            round((start or {}).get(name, home), 2) + 0.0
            for name, home in zip(arm.names, arm.home.tolist(), strict=True)
        )
        checker, symmetry = self.checker(job, arm, booth), booth.gun.pattern.symmetry

        def follow() -> tuple[Course, list[str]]:
            joints = follow_path(
                arm,
                curve,
                free_roll=symmetry == "round",
                half_turn=symmetry != "none",
                near=np.array(near),
                checker=checker,
                progress=progress,
            )
            warnings = [*arm.warnings, *checker.warnings, *joints.warnings]
            return Course(curve, arm, joints.spline), warnings

        return self._once("course", (curve, checker, near), follow)

    def limits(self, job: Job, course: Course, progress: Progress) -> tuple[MotionLimits, Array]:
        """The limits on the course's pieces, and the fastest traversal within them."""

        def make() -> tuple[MotionLimits, Array]:
            basis = Slowness(cut_into_pieces(course, job.limits, job.segments))
            limits = MotionLimits(course, basis, job.limits)
            return limits, fastest_traversal(limits, progress)

        return self._once("limits", (course, job.limits, job.segments), make)

    def coat(
        self, job: Job, course: Course, basis: Slowness, booth: Booth, progress: Progress
    ) -> TimedCoat:
        key = (course, basis, booth, job.gun.trigger != "always")
        return self._once("coat", key, lambda: TimedCoat.along(*key, progress))

    def _once(self, stage: str, key: tuple[Any, ...], make: Callable[[], Result]) -> Result:
        if stage not in self._kept or self._kept[stage][0] != key:
            self._kept.pop(stage, None)  # first, so that two are never in memory
            self._kept[stage] = key, make()
        return self._kept[stage][1]


def _free_course(curve: Curve, booth: Booth, clearance_m: float) -> tuple[Course, list[str]]:
    u = subdivided(curve.breaks, 3)
    if contact := nozzle_contact(booth.part, curve.spline(u)[:, :3], clearance_m):
        raise InfeasibleError(
            f"collision {curve.describe(u[round(contact.index)])}: the nozzle comes within "
            f"limits.clearance ({clearance_m * 1e3:g} mm) of the part. Move the path or the part."
        )
    return Course(curve, FreeNozzle(), curve.spline), []


def _stamp(file: Path | None) -> tuple[int, ...] | None:
    """What changes when a file does."""
    try:
        status = file.stat() if file else None
    except OSError:
        return None  # its reader says what is wrong
    return status and (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


def _digest(*arrays: Array | None) -> bytes:
    digest = hashlib.blake2b()
    for array in arrays:
        values = np.asarray(() if array is None else array, float)
        digest.update(repr(values.shape).encode() + values.tobytes())
    return digest.digest()
