"""The joints' path along the nozzle's curve, on the best branch that completes it."""

from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy.interpolate import BSpline

from spray_planner.arrays import Array, subdivided
from spray_planner.compiled import one_blas_thread
from spray_planner.errors import InfeasibleError, InputError
from spray_planner.kinematics import refusal
from spray_planner.kinematics.arm import Arm
from spray_planner.kinematics.branches import in_order_of_merit
from spray_planner.kinematics.collision import CollisionChecker
from spray_planner.kinematics.fit import DEGREE, FitError, fit_spline
from spray_planner.kinematics.tracking import Track, Tracker, make_task
from spray_planner.path.curve import Curve
from spray_planner.progress import Progress

_HALF_TURN = np.diag([-1.0, -1.0, 1.0, 1.0])
_CRAWL_M_S = 0.1


@dataclass(frozen=True, eq=False)
class JointPath:
    """Where the joints are along the curve, before any timing."""

    spline: BSpline
    """Quintic, from the curve's u to the driven joints. Its knots crowd where they move fast."""
    warnings: tuple[str, ...] = ()


def follow_path(
    arm: Arm,
    curve: Curve,
    *,
    free_roll: bool = False,
    half_turn: bool = False,
    near: Array | None = None,
    checker: CollisionChecker | None = None,
    progress: Progress | None = None,
) -> JointPath:
    """Joints that keep the nozzle within the curve's slack, in range and clear of the part.

    With `free_roll` the nozzle may roll at will about the spray axis; with `half_turn` it may run
    the whole path turned by 180°. The branch is the one that starts nearest to the joints `near`
    (by default the arm's home), unless that must crawl where another need not.
    Raises InfeasibleError, with the pose and the cause, if no branch completes the path.
    """
    near = arm.home if near is None else np.asarray(near, float)
    if near.shape != arm.home.shape or not np.isfinite(near).all():
        raise InputError(f"the arm's state must be a finite position for each of {arm.names}.")
    tracker = Tracker(arm, curve, progress or Progress())
    tasks = [make_task(arm, curve, free_roll)]
    if half_turn and not free_roll:
        tasks.append(tasks[0]._replace(chain=arm.chain.to(_HALF_TURN)))

    failed: list[Track] = []
    collisions: list[tuple[float, str]] = []
    with one_blas_thread():
        coasting = [task._replace(coasts=True) for task in tasks]
        tracks = chain(
            in_order_of_merit(tracker, tasks, near, failed),
            in_order_of_merit(tracker, coasting, near, failed),
        )
        for track in tracks:
            # After one collision more are likely, and the rough track shows them sooner.
            if collisions and _collides(tracker, checker, track.u, track.q, collisions):
                continue
            try:
                fitted = fit_spline(tracker, track)
            except FitError as error:
                good = track.u <= error.u
                failed.append(Track(track.task, track.u[good], track.q[good], False))
                continue
            spline = BSpline(fitted.t, fitted.c[:, : len(arm.names)].copy(), DEGREE)
            u = subdivided(np.unique(spline.t), 3)
            if not _collides(tracker, checker, u, spline(u), collisions):
                return JointPath(spline, _crawl_warnings(arm, curve, spline))
        if collisions:
            raise InfeasibleError(max(collisions)[1])
        raise InfeasibleError(refusal.explain(tracker, tasks, near, failed))


def _collides(
    tracker: Tracker,
    checker: CollisionChecker | None,
    u: Array,
    q: Array,
    collisions: list[tuple[float, str]],
) -> bool:
    """Whether the motion meets the part. If so, its u and a message are added to `collisions`."""
    if checker is None:
        return False
    contact = checker.first_contact(q[:, : len(tracker.arm.names)], tracker.progress)
    if contact is None:
        return False
    at = float(np.interp(contact.index, np.arange(len(u)), u))
    message = (
        f"collision {tracker.curve.describe(at)}: {contact.body} comes within limits.clearance "
        f"({checker.clearance_m * 1e3:g} mm) of the part, and no other posture of the arm "
        "completes the path. Move the path or the part."
    )
    collisions.append((at, message))
    return True


def _crawl_warnings(arm: Arm, curve: Curve, spline: BSpline) -> tuple[str, ...]:
    u = np.unique(spline.t)
    rates = np.abs(spline(u, 1))
    pace = rates / arm.max_velocity
    k, joint = np.unravel_index(pace.argmax(), pace.shape)
    if pace[k, joint] * _CRAWL_M_S < 1 or rates[k, joint] < refusal.SINGULAR_RATE:
        return ()
    return (
        f"The arm passes close to a singularity {curve.describe(u[k])}: {arm.names[joint]} holds "
        f"the nozzle to {1e3 / pace[k, joint]:.2g} mm/s there. Moving the part or tilting the gun "
        "on its mount may avoid it.",
    )
