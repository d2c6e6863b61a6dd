"""Turn a rough track into a smooth spline of the joints that holds the nozzle on the curve.

Gauss-Newton on the spline's coefficients minimises

    ∫ weight · |nozzle error / slack|² + stiffness · |q″|² + pull · |q − track|² du.

The first term rules wherever it has a say. The others decide what it leaves open: the motion of
spare joints, and the way through a singularity.
"""

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline
from scipy.linalg import LinAlgError, solveh_banded

from spray_planner.arrays import Array, midpoints, subdivided
from spray_planner.compiled import kernel
from spray_planner.kinematics.inverse import ik
from spray_planner.kinematics.inverse.tracking import BranchTracker, Track

DEGREE = 5

_STIFFNESS = 1e-6  # felt only within millimetres of a singularity, or by spare joints
_TILTING = 1e3  # times as stiff at a singularity, which spreads a tilt over some 0.1 m
_NEARLY_SINGULAR = 0.1  # the Jacobian's least singular value, in metres and radians
_SMOOTHING_M = 0.07  # spare joints follow the track's features that are longer than this
_FAST = 10.0  # rad per metre of path, beyond which the stiffness gives way
_SPAN_TRAVEL = 0.15  # rad or m between knots
_RANGE_MARGIN = 0.1  # in slacks: a controller's spline swings a little past ours
_SAMPLES_PER_SPAN = 3
_SPANS_PER_TICK = 20_000
# Errors at the samples, in slacks: the first is wanted, and the second allows for what is between.
_WANTED = 0.03
_ALLOWED = 0.75
_POLISHING_ROUNDS = 2
_ROUNDS = 14
_ITERATIONS = 6


class FitError(Exception):
    """No smooth motion keeps to the curve at `u`."""

    def __init__(self, u: float) -> None:
        self.u = u


def fit_spline(tracker: BranchTracker, track: Track, tilting: bool) -> BSpline:
    """The quintic spline from u to the task's joints, within the slack and the joint ranges.

    With `tilting` the task allows a large error in aim, which is spent at singularities.
    """
    breaks = _first_breaks(tracker.u, track)
    weights, spline = np.ones(len(breaks) - 1), None
    for done in range(_ROUNDS):
        problem = _Problem(tracker, track, breaks, weights, tilting)
        spline, errors = problem.solve(spline)
        worst = float(midpoints(breaks)[errors.argmax()])
        poor = errors > (_WANTED if done < _POLISHING_ROUNDS else _ALLOWED)
        if not poor.any():
            return spline
        excess = np.maximum(errors / (_ALLOWED / 2), 1) if errors.max() > _ALLOWED else 1.0
        weights = weights * np.minimum(excess, 10) ** 2
        coarse = poor & (np.diff(breaks) > track.task.slack_m / 4) & (done < _ROUNDS // 2)
        finer = _split(breaks, coarse)
        breaks, weights = finer, weights[np.searchsorted(breaks, midpoints(finer)) - 1]
    raise FitError(worst)


def _first_breaks(breaks: Array, track: Track) -> Array:
    travel = np.r_[0.0, np.cumsum(np.abs(np.diff(track.q, axis=0)).max(axis=1))]
    while True:
        coarse = np.diff(np.interp(breaks, track.u, travel)) > _SPAN_TRAVEL
        coarse &= np.diff(breaks) > track.task.slack_m / 4
        if not coarse.any():
            return breaks
        breaks = _split(breaks, coarse)


def _split(breaks: Array, coarse: Array) -> Array:
    """Halve the coarse spans, and any that would be far longer than a neighbour, which rings."""
    while coarse.any():
        breaks = subdivided(breaks, 1 + coarse)
        spans = np.r_[np.inf, np.diff(breaks), np.inf]
        coarse = spans[1:-1] > 2.9 * np.minimum(spans[:-2], spans[2:])
    return breaks


class _Problem:
    """The least-squares problem on one set of knots."""

    def __init__(
        self, tracker: BranchTracker, track: Track, breaks: Array, weights: Array, tilting: bool
    ) -> None:
        self.task, self.progress = track.task, tracker.progress
        self.knots = t = np.r_[[breaks[0]] * DEGREE, breaks, [breaks[-1]] * DEGREE]
        u = subdivided(breaks, _SAMPLES_PER_SPAN)
        basis = BSpline.design_matrix(u, t, DEGREE, extrapolate=True)
        self.basis = basis.data.reshape(-1, DEGREE + 1)
        self.first = basis.indices[:: DEGREE + 1].astype(np.int64)
        self.targets = tracker.curve.poses(u)
        self.weights = np.gradient(u) * weights[self.first] / self.task.slack_m**2

        windows = np.lib.stride_tricks.sliding_window_view(t[1:-1], DEGREE)
        self.sites = windows.mean(axis=1).clip(t[0], t[-1])  # where each coefficient acts
        self.guide = np.column_stack([np.interp(self.sites, track.u, q) for q in track.q.T])
        self.pull = _STIFFNESS / _SMOOTHING_M**4 * (t[DEGREE + 1 :] - t[: -DEGREE - 1]) / 6

        # Three neighbouring coefficients give one coefficient of q″.
        slope, span = 1 / np.diff(self.sites), (t[DEGREE + 1 : -2] - t[2 : -DEGREE - 1]) / 4
        self.bend = np.array([slope[:-1], -slope[:-1] - slope[1:], slope[1:]]) / span
        if tilting:
            jacobians = self.task.chain.jacobians(self.guide[1:-1])
            ease = np.linalg.svd(jacobians, compute_uv=False)[:, -1]
            nearness = np.exp(-((ease / _NEARLY_SINGULAR) ** 2))
            self.stiffness = _STIFFNESS * span * _TILTING**nearness
        else:
            speed = np.abs(self.guide[2:] - self.guide[:-2]).max(axis=1) / (2 * span)
            self.stiffness = _STIFFNESS * span / (1 + (speed / _FAST) ** 4)

    def solve(self, start: BSpline | None) -> tuple[BSpline, Array]:
        """The best spline from `start`, or from the track, and each span's error in slacks."""
        task, c = self.task, self.guide
        if start is not None:
            c = make_interp_spline(self.sites, start(self.sites), DEGREE, self.knots).c
        # A spline lies within the range of its coefficients, so bounding those is enough.
        margin = _RANGE_MARGIN * task.slack_m
        lower, upper = task.lower + margin, task.upper - margin
        c, held = np.clip(c, lower, upper, order="C"), np.zeros(c.shape, bool)
        previous = np.full(len(self.first), np.inf)
        for done in range(_ITERATIONS + 1):
            caution = float(start is not None or done > 1)
            bands, gradient, errors = self._normal_equations(c, caution)
            settled = errors.max() < _WANTED or np.abs(errors - previous).max() < _WANTED / 3
            if (settled and done and not held.any()) or done == _ITERATIONS:
                break
            bands[held, 0] *= 1e12
            try:
                flat = bands.reshape(c.size, -1).T
                step = solveh_banded(flat, gradient.ravel(), True, True, True, False)
            except LinAlgError:
                raise FitError(float(self.sites[self.first[errors.argmax()] + 2])) from None
            c, previous = c + step.reshape(c.shape), errors
            held |= (c < lower) | (c > upper)
            c = np.clip(c, lower, upper)
        inside = errors[:-1].reshape(-1, _SAMPLES_PER_SPAN).max(axis=1)
        ends = errors[_SAMPLES_PER_SPAN::_SAMPLES_PER_SPAN]
        return BSpline(self.knots, c, DEGREE), np.nan_to_num(np.maximum(inside, ends), nan=np.inf)

    def _normal_equations(self, c: Array, caution: float) -> tuple[Array, Array, Array]:
        """The lower bands (coefficient, joint, band), the right side, and the samples' errors."""
        count, n = c.shape
        bands, cost = np.zeros((count, n, (DEGREE + 1) * n)), 1 / self.task.mobility
        bands[:, :, 0] = np.outer(self.pull, cost)
        gradient = bands[:, :, 0] * (self.guide - c)
        three = [slice(k, count - 2 + k) for k in range(3)]
        bent = sum(self.bend[k][:, None] * c[three[k]] for k in range(3))
        for k in range(3):
            share = np.outer(self.stiffness * self.bend[k], cost)
            gradient[three[k]] -= share * bent
            for other in range(k, 3):
                bands[three[k], :, (other - k) * n] += share * self.bend[other][:, None]

        errors, work = np.empty(len(self.first)), ik.scratch_for(self.task)
        for begin in range(0, len(errors), _SPANS_PER_TICK):
            self.progress.tick()
            some = slice(begin, begin + _SPANS_PER_TICK)
            samples = (self.first[some], self.basis[some], self.targets[some], self.weights[some])
            _add_samples(self.task, c, *samples, caution, bands, gradient, errors[some], work)
        return bands, gradient, errors


@kernel
def _add_samples(
    task: ik.Task,
    c: Array,
    first: Array,
    basis: Array,
    targets: Array,
    weights: Array,
    caution: float,
    bands: Array,
    gradient: Array,
    errors: Array,
    work: ik.Scratch,
) -> None:
    """Add each sample's nozzle error to the normal equations.

    `caution` damps the step where the error is large, as Gauss-Newton overshoots there.
    """
    n, jacobian = c.shape[1], work.jacobian
    q, square = np.empty(n), np.empty((n, n))
    for k in range(len(first)):
        at, share = first[k], basis[k]
        for j in range(n):
            q[j] = 0.0
            for a in range(DEGREE + 1):
                q[j] += share[a] * c[at + a, j]
        errors[k] = ik.linearise(task, q, targets[k], work)
        damping = caution * max(errors[k] - 0.1, 0.0) * task.slack_m * task.lever_m
        for i in range(n):
            downhill = 0.0
            for row in range(6):
                downhill += jacobian[i, row] * work.error[row]
            for j in range(n):
                square[i, j] = damping if i == j else 0.0
                for row in range(6):
                    square[i, j] += jacobian[i, row] * jacobian[j, row]
            for a in range(DEGREE + 1):
                gradient[at + a, i] += weights[k] * share[a] * downhill
                for b in range(a, DEGREE + 1):
                    weight = weights[k] * share[a] * share[b]
                    for j in range(i if a == b else 0, n):
                        bands[at + a, i, (b - a) * n + j - i] += weight * square[i, j]
