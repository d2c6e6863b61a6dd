"""The joints' path along the nozzle's curve, on the best branch that completes it."""

from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy.interpolate import BSpline

from spray_planner.arrays import Array, subdivided
from spray_planner.compiled import one_blas_thread
from spray_planner.diagnostics import Diagnostic
from spray_planner.errors import InfeasibleError, InputError
from spray_planner.kinematics.collision.checker import CollisionChecker
from spray_planner.kinematics.inverse import ik, refusal
from spray_planner.kinematics.inverse.branches import (
    COMFORTABLE_PACE,
    WORTH_A_DETOUR,
    in_order_of_merit,
    slowest_pace,
)
from spray_planner.kinematics.inverse.fit import DEGREE, FitError, fit_spline
from spray_planner.kinematics.inverse.tracking import HALF_TURN, BranchTracker, Track, make_task
from spray_planner.kinematics.model.arm import Arm
from spray_planner.path.curve import Curve
from spray_planner.progress import Progress

_CRAWL_M_S = 0.1


class UnfollowableError(InfeasibleError):
    """No branch completes the path. The best gets as far as `u`."""

    u = 0.0
    far_out = False
    """Whether the path is out of reach by more than any tolerance could make up."""


@dataclass(frozen=True, eq=False)
class JointPath:
    """Where the joints are along the curve, before any timing."""

    spline: BSpline
    """Quintic, from the curve's u to the driven joints. Its knots crowd where they move fast."""
    warnings: tuple[Diagnostic, ...] = ()


def follow_path(
    arm: Arm,
    curve: Curve,
    *,
    free_roll: bool = False,
    half_turn: bool = False,
    near: Array | None = None,
    checker: CollisionChecker | None = None,
    progress: Progress | None = None,
    explains: bool = True,
) -> JointPath:
    """Joints that keep the nozzle within the curve's slack, in range and clear of the part.

    With `free_roll` the nozzle may roll at will about the spray axis; with `half_turn` it may run
    the whole path turned by 180°. The branch is the one that starts nearest to the joints `near`
    (by default the arm's home), unless that must crawl where another need not. If all must crawl
    or fail, the nozzle may tilt off the curve by up to `curve.spare_tilt_rad`.
    Raises UnfollowableError, with the pose and, if it `explains`, the cause, if no branch
    completes the path.
    """
    near = arm.home if near is None else np.asarray(near, float)
    if near.shape != arm.home.shape or not np.isfinite(near).all():
        raise InputError(
            f"the arm's state must be a finite position for each of {arm.names}.",
            code="robot.state",
        )
    tracker = BranchTracker(arm, curve, progress or Progress())
    tasks = [make_task(arm, curve, free_roll)]
    if half_turn and not free_roll:
        tasks.append(tasks[0]._replace(chain=arm.chain.to(HALF_TURN)))

    with one_blas_thread():
        exact = _Search(tracker, near, checker)
        spline = exact.best(tasks)
        pace = np.inf if spline is None else _pace(tracker, spline)
        if pace > COMFORTABLE_PACE and curve.spare_tilt_rad is not None:
            search = _Search(tracker, near, checker, curve.spare_tilt_rad)
            tilted = search.best(tasks, pace / WORTH_A_DETOUR)
            spline = spline if tilted is None else tilted
        if spline is not None:
            return JointPath(spline, _crawl_warnings(arm, curve, spline))
        if exact.collisions:
            (u, message), code = max(exact.collisions), "arm.collision"
        else:
            u = max((float(track.u[-1]) for track in exact.failed), default=0.0)
            code, message = "arm.reach", ""
            if explains:
                code, message = refusal.explain(tracker, tasks, near, exact.failed)
        error = UnfollowableError(message, code=code, where=curve.locate(u))
        error.u, error.far_out = u, "out of the arm's reach" in message and " mm" not in message
        raise error


def follow_from(
    arm: Arm,
    curve: Curve,
    start: Array,
    *,
    free_roll: bool,
    checker: CollisionChecker,
    progress: Progress,
) -> JointPath:
    """The same on one branch only: that of the joints `start`, which hold about the first pose."""
    tracker, task = BranchTracker(arm, curve, progress), make_task(arm, curve, free_roll)
    [start], [error] = ik.solve(task, tracker.poses[0], start[None])
    if error <= ik.ACCEPTED and (track := tracker.run(task, start)).complete:
        spline = _Search(tracker, start[: len(arm.names)], checker).finished(track)
        if spline is not None:
            return JointPath(spline, _crawl_warnings(arm, curve, spline))
    raise UnfollowableError("this posture does not complete the path.", code="arm.reach")


class _Search:
    """Tries the branches in turn, and keeps what went wrong with each."""

    def __init__(
        self,
        tracker: BranchTracker,
        near: Array,
        checker: CollisionChecker | None,
        spare_tilt_rad: Array | None = None,
    ) -> None:
        self.tracker, self.near, self.checker, self.spare_tilt_rad = (
            tracker,
            near,
            checker,
            spare_tilt_rad,
        )
        self.failed: list[Track] = []
        self.collisions: list[tuple[float, str]] = []

    def best(self, tasks: list[ik.Task], most_pace: float = np.inf) -> BSpline | None:
        """The first branch in order of merit that passes every check and is not too slow."""
        if self.spare_tilt_rad is not None:
            # The tracker stays within a share of its slack, so it is told of more than there is.
            lever_m = tasks[0].slack_m / max(2 * float(np.median(self.spare_tilt_rad)), 1e-9)
            if lever_m >= tasks[0].lever_m:
                return None
            tasks = [task._replace(lever_m=max(lever_m, 1e-3)) for task in tasks]
        coasting = [task._replace(coasts=True) for task in tasks]
        for track in chain(
            in_order_of_merit(self.tracker, tasks, self.near, self.failed),
            in_order_of_merit(self.tracker, coasting, self.near, self.failed),
        ):
            if slowest_pace(self.tracker, track.u, track.q) > most_pace:
                return None
            if (spline := self.finished(track)) is not None:
                return spline
        return None

    def finished(self, track: Track) -> BSpline | None:
        """The smooth spline through a complete track, if it passes every check."""
        # After one collision more are likely, and the rough track shows them sooner.
        if self.collisions and self._collides(track.u, track.q):
            return None
        try:
            fitted = fit_spline(self.tracker, track, tilting=self.spare_tilt_rad is not None)
        except FitError as error:
            good = track.u <= error.u
            self.failed.append(Track(track.task, track.u[good], track.q[good], False))
            return None
        u = subdivided(np.unique(fitted.t), 3)
        if self._tilts_too_far(track.task, u, fitted) or self._collides(u, fitted(u)):
            return None
        return BSpline(fitted.t, fitted.c[:, : len(self.near)].copy(), DEGREE)

    def _tilts_too_far(self, task: ik.Task, u: Array, fitted: BSpline) -> bool:
        if self.spare_tilt_rad is None:
            return False
        curve = self.tracker.curve
        u = np.r_[u, curve.pose_u]
        turn = (task.chain.poses(fitted(u)) - curve.poses(u))[:, :3, :3]
        angle = 2 * np.arcsin(np.sqrt((turn**2).sum(axis=(1, 2)) / 8))
        spare_tilt_rad = np.maximum(
            np.interp(u, curve.pose_u, self.spare_tilt_rad), curve.slack_rad
        )
        return bool((angle > spare_tilt_rad).any())

    def _collides(self, u: Array, q: Array) -> bool:
        if self.checker is None:
            return False
        contact = self.checker.first_contact(q[:, : len(self.near)], self.tracker.progress)
        if contact is None:
            return False
        at = float(np.interp(contact.index, np.arange(len(u)), u))
        message = (
            f"collision {self.tracker.curve.describe(at)}: {contact.describe()}, and no other "
            "posture of the arm completes the path. Move the path or the part."
        )
        self.collisions.append((at, message))
        return True


def _pace(tracker: BranchTracker, spline: BSpline) -> float:
    u = np.unique(spline.t)
    return slowest_pace(tracker, u, spline(u))


def _crawl_warnings(arm: Arm, curve: Curve, spline: BSpline) -> tuple[Diagnostic, ...]:
    u = np.unique(spline.t)
    rates = np.abs(spline(u, 1))
    pace = rates / arm.max_velocity
    k, joint = np.unravel_index(pace.argmax(), pace.shape)
    if pace[k, joint] * _CRAWL_M_S < 1 or rates[k, joint] < refusal.SINGULAR_RATE:
        return ()
    return (
        Diagnostic(
            "arm.singularity",
            f"The arm passes close to a singularity {curve.describe(u[k])}: {arm.names[joint]} "
            f"holds the nozzle to {1e3 / pace[k, joint]:.2g} mm/s there. Moving the part or "
            "tilting the gun on its mount may avoid it.",
            curve.locate(u[k]),
        ),
    )
