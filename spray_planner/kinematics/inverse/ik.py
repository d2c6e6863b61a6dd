"""Compiled inverse kinematics by damped least squares: from a seed, and from sample to sample."""

import math
from typing import NamedTuple

import numpy as np

from spray_planner.arrays import Array
from spray_planner.compiled import in_threads, kernel
from spray_planner.kinematics.model.chain import Chain, place

# Errors are in slacks. The tracker works until the first, and accepts up to the second.
AIM = 0.3
ACCEPTED = 0.6
LONGEST_STEP = 0.2  # rad or m between samples; more might land on another branch

_TRACKING_ITERATIONS = 12
_SEED_ITERATIONS = 60
_POSES_PER_JOB = 200  # fewer do not pay for a thread
_LIMIT_MARGIN = 0.7  # rad or m from a limit, within which spare joints push away from it
_DEXTERITY_GAIN = 0.5
_FASTEST_DRIFT = 3.0  # rad or m per metre of path


class Task(NamedTuple):
    """What the solver knows of an arm with n joints. A free roll counts as the last of them."""

    chain: Chain
    lower: Array
    upper: Array
    mobility: Array
    """Each joint's share of a motion that several could make."""
    lever_m: float
    """The distance that weighs as much as one radian of error."""
    slack_m: float
    spare: bool
    """Whether the joints can move while the nozzle stays."""
    coasts: bool = False
    """Whether the joints keep their course, which takes an elbow through full stretch and on."""


class Scratch(NamedTuple):
    """Working arrays. `jacobian` (n×6) and `error` are in metres, with angles times the lever."""

    pose: Array
    screws: Array
    jacobian: Array
    error: Array
    system: Array
    mobility: Array
    geometry: Array
    """The joints' last motion per metre of path."""


def scratch_for(task: Task) -> Scratch:
    """Working arrays of the task's size."""
    n, m = len(task.lower), len(task.chain.source)
    shapes = [(4, 4), (m, 6), (n, 6), (6,), (6, 6 + n), (n,), (n,)]
    return Scratch(*(np.zeros(shape) for shape in shapes))


def solve(task: Task, targets: Array, seeds: Array) -> tuple[Array, Array]:
    """The joints nearest to each 4×4 target that each seed leads to, and the errors in slacks."""
    q = np.clip(seeds, task.lower, task.upper, order="C")
    targets, errors = (
        np.array(np.broadcast_to(targets, (len(q), 4, 4)), order="C"),
        np.empty(len(q)),
    )

    def solve_some(first: int) -> None:
        some = slice(first, first + _POSES_PER_JOB)
        _solve_each(task, targets[some], q[some], errors[some], scratch_for(task))

    firsts = range(0, len(q), _POSES_PER_JOB)
    list(in_threads(solve_some, firsts) if len(firsts) > 1 else map(solve_some, firsts))
    return q, errors


def errors_at(task: Task, targets: Array, q: Array) -> Array:
    """How far each row of `q` misses its 4×4 target, in slacks."""
    miss = task.chain.poses(q) - targets
    turn = (miss[:, :3, :3] ** 2).sum(axis=(1, 2)) / 2
    return np.sqrt((miss[:, :3, 3] ** 2).sum(axis=1) + task.lever_m**2 * turn) / task.slack_m


def idle_motion(task: Task, q: Array) -> Array:
    """The unit joint motion that moves the nozzle least, those of spare joints aside."""
    return np.linalg.svd(task.chain.jacobians(q[None])[0])[0][:, min(len(q), 6) - 1]


@kernel
def _solve_each(task: Task, targets: Array, q: Array, errors: Array, work: Scratch) -> None:
    for k in range(len(q)):
        linearise(task, q[k], targets[k], work)
        errors[k] = _converge(task, q[k], targets[k], 0.01, 0.2, work)


@kernel
def track(task: Task, u: Array, targets: Array, q: Array, work: Scratch) -> int:
    """Fill in the rows of `q` after the first, and return how many rows are then good.

    It stops at a step that is out of reach, or too long to be sure of staying on the branch.
    """
    n = q.shape[1]
    before = np.empty((n, 6))
    linearise(task, q[0], targets[0], work)
    for k in range(1, len(u)):
        for j in range(n):
            q[k, j] = q[k - 1, j]
            for row in range(6):
                before[j, row] = work.jacobian[j, row]
        if task.spare or task.coasts:
            if not task.coasts:
                _drift(task, q[k], work.geometry, work)
            for j in range(n):
                moved = q[k, j] + work.geometry[j] * (u[k] - u[k - 1])
                q[k, j] = min(max(moved, task.lower[j]), task.upper[j])
            linearise(task, q[k], targets[k], work)
        else:
            _compare(task.lever_m, work.pose, targets[k], work.error)
        error = _converge(task, q[k], targets[k], AIM, 2.0, work)
        step = 0.0
        for j in range(n):
            step = max(step, abs(q[k, j] - q[k - 1, j]))
        if not (error <= ACCEPTED and step <= LONGEST_STEP):
            return k
        # A long step can hop over a singularity that the path misses by more than the slack.
        if step**2 * task.lever_m > AIM * task.slack_m and _crosses_singularity(before, work):
            return k
        for j in range(n):
            work.geometry[j] = (q[k, j] - q[k - 1, j]) / (u[k] - u[k - 1])
    return len(u)


@kernel
def linearise(task: Task, q: Array, target: Array, work: Scratch) -> float:
    """Fill in the pose, Jacobian and error at `q`, and return the error's size in slacks."""
    chain, screws, jacobian = task.chain, work.screws, work.jacobian
    place(chain, q, work.pose, screws)
    jacobian.fill(0.0)
    for m in range(len(screws)):
        for row in range(3):
            jacobian[chain.source[m], row] += chain.ratio[m] * screws[m, row]
            jacobian[chain.source[m], row + 3] += chain.ratio[m] * screws[m, row + 3] * task.lever_m
    return _compare(task.lever_m, work.pose, target, work.error) / task.slack_m


@kernel
def _compare(lever_m: float, pose: Array, target: Array, error: Array) -> float:
    """Fill in the translation and the rotation vector from `pose` to `target`; return the size."""
    cos, sin, square = -0.5, 0.0, 0.0
    for row in range(3):
        a, b = (row + 1) % 3, (row + 2) % 3
        error[row], turn = target[row, 3] - pose[row, 3], 0.0
        for column in range(3):
            turn += (pose[a, column] * target[b, column] - pose[b, column] * target[a, column]) / 2
            cos += pose[row, column] * target[row, column] / 2
        error[row + 3] = turn
        sin += turn**2
        square += error[row] ** 2
    sin = math.sqrt(sin)
    turn = math.atan2(sin, cos) * lever_m
    for row in range(3):
        error[row + 3] = error[row + 3] * turn / sin if sin > 1e-14 else turn / math.sqrt(3)
    return math.sqrt(square + turn**2)


@kernel
def _converge(
    task: Task, q: Array, target: Array, aim: float, damping: float, work: Scratch
) -> float:
    """Move `q`, about which `work` is linearised, to the target. Returns the error in slacks.

    Damping in proportion to the error bounds each step without slowing the last ones (Sugihara).
    The first step is damped by the slack as well, so that the wrist does not swing round to
    mend an error that it may keep.
    """
    system, jacobian, mobility = work.system, work.jacobian, work.mobility
    for j in range(len(q)):
        mobility[j] = task.mobility[j]
    floor, error = (3 * task.slack_m) ** 2 + 1e-13, np.inf
    for _ in range(_SEED_ITERATIONS if aim < AIM else _TRACKING_ITERATIONS):
        for row in range(6):
            system[row, 6] = work.error[row]
            floor += damping * work.error[row] ** 2
        _fill_product(jacobian, mobility, jacobian, floor, system)
        _eliminate(system, np.int64(7))
        for j in range(len(q)):
            for row in range(6):
                q[j] += mobility[j] * jacobian[j, row] * system[row, 6]
            if not task.lower[j] <= q[j] <= task.upper[j]:
                q[j], mobility[j] = min(max(q[j], task.lower[j]), task.upper[j]), 0.0
        floor, error = 1e-13, linearise(task, q, target, work)
        if error <= aim:
            break
    return error


@kernel
def _drift(task: Task, q: Array, drift: Array, work: Scratch) -> None:
    """Fill in a motion per metre of path, away from singularities and limits, at a fixed pose."""
    chain, system, jacobian, n = task.chain, work.system, work.jacobian, len(q)
    _fill_product(jacobian, task.mobility, jacobian, 1e-6, system)
    for j in range(n):
        margin = min(_LIMIT_MARGIN, (task.upper[j] - task.lower[j]) / 4)
        above, below = q[j] - task.lower[j], task.upper[j] - q[j]
        push = max(margin / (above + 0.02 * margin), 1) - max(margin / (below + 0.02 * margin), 1)
        drift[j] = 2 * push
        for row in range(6):
            system[row, 6 + j] = jacobian[j, row] * task.mobility[j]
    _eliminate(system, 6 + n)  # leaves the weighted pseudo-inverse, transposed
    for m in range(len(chain.source)):
        j = chain.source[m]
        drift[j] += _DEXTERITY_GAIN * task.mobility[j] * chain.ratio[m] * _dexterity(task, m, work)
    for row in range(6):
        work.error[row] = 0.0
        for j in range(n):
            work.error[row] += jacobian[j, row] * drift[j]
    fastest = _FASTEST_DRIFT
    for j in range(n):
        for row in range(6):
            drift[j] -= system[row, 6 + j] * work.error[row]
        fastest = max(fastest, abs(drift[j]))
    for j in range(n):
        drift[j] *= _FASTEST_DRIFT / fastest


@kernel
def _dexterity(task: Task, m: int, work: Scratch) -> float:
    """The derivative of log manipulability by the chain's joint m, from the kinematic Hessian."""
    screws, slope = work.screws, 0.0
    for other in range(len(screws)):
        first, second = min(m, other), max(m, other)
        column, ratio = 6 + task.chain.source[other], task.chain.ratio[other]
        for row in range(3):
            a, b = (row + 1) % 3, (row + 2) % 3
            x, y = screws[first, 3 + a], screws[first, 3 + b]
            slope += (
                ratio * work.system[row, column] * (x * screws[second, b] - y * screws[second, a])
            )
            if m < other:
                turn = x * screws[second, 3 + b] - y * screws[second, 3 + a]
                slope += ratio * work.system[row + 3, column] * turn * task.lever_m
    return slope


@kernel
def _crosses_singularity(before: Array, work: Scratch) -> bool:
    """Whether some direction of motion has reversed between two Jacobians."""
    work.mobility.fill(1.0)
    _fill_product(before, work.mobility, work.jacobian, 1e-12, work.system)
    return _eliminate(work.system, np.int64(6)) < 0


@kernel
def _fill_product(left: Array, weights: Array, right: Array, ridge: float, system: Array) -> None:
    """Put leftᵀ · diag(weights) · right + ridge · I in the first six columns of `system`."""
    for row in range(6):
        for column in range(6):
            total = ridge if row == column else 0.0
            for j in range(len(weights)):
                total += left[j, row] * weights[j] * right[j, column]
            system[row, column] = total


@kernel
def _eliminate(system: Array, width: int | np.int64) -> float:
    """Solve six equations in place for the columns from 6 to `width`; return the determinant.

    A LAPACK call would cost more than all of this. A literal `width` would compile a copy.
    """
    determinant = 1.0
    for k in range(6):
        best = k
        for row in range(k + 1, 6):
            if abs(system[row, k]) > abs(system[best, k]):
                best = row
        pivot = system[best, k]
        determinant *= pivot if best == k else -pivot
        scale = 1 / pivot
        for column in range(k, width):
            value = system[best, column]
            system[best, column] = system[k, column]
            system[k, column] = value * scale
        for row in range(6):
            if row != k:
                factor = system[row, k]
                for column in range(k + 1, width):
                    system[row, column] -= factor * system[k, column]
    return determinant
