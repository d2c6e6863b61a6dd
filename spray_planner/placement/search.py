"""Search the part's position and its turn about the vertical: widely, and then round the best."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from spray_planner.arrays import Array, bounding_box, lengths
from spray_planner.diagnostics import Location
from spray_planner.errors import InfeasibleError
from spray_planner.placement.score import Reached, Scorer
from spray_planner.placement.task import PlacingTask
from spray_planner.progress import Progress

Range = tuple[float, float]

_SCATTERED, _COARSE_STRIDE = 2000, 12
_STARTS, _FINE_STRIDE = 4, 3
_ROUNDS, _TRIED, _SHRINK = 8, 24, 0.7
_FIRST_STEP = 0.12  # of the arm's reach, and in half turns
_STAY_WEIGHT = 0.01  # of the area, for each metre or radian: among equal places, the nearest
_ROUND_M, _ROUND_DEG = 0.005, 1.0  # a place that can be set with a tape
_ASKEW_WEIGHT, _WORTH_MOVING = 0.006, 0.008  # of the area
_QUARTER_TURN = np.pi / 2


class PlaceBounds(NamedTuple):
    """On `part.pose.xyz`, m, and on the turn from the job's pose, rad. None is the default."""

    x: Range | None = None
    y: Range | None = None
    z: Range | None = None
    turn: Range | None = None


@dataclass(frozen=True, eq=False)
class Placement:
    move: Array
    before: Reached
    after: Reached


def best_placement(task: PlacingTask, bounds: PlaceBounds, progress: Progress) -> Placement:
    """It is seeded, so the same job gets the same place. Raises InfeasibleError if none will do."""
    scorer, space, random = Scorer(task), _Space(task, bounds), np.random.default_rng(0)

    def best_of(moves: Array, stride: int) -> Iterator[Array]:
        """Those that the part can take, the best first."""
        moves = np.unique(space.nearest(moves), axis=0)
        merits = scorer.merits(moves, stride)
        for k in np.argsort(_bother(moves) - merits, kind="stable"):
            if merits[k] > 0 and not scorer.obstacles.touches_fixture(*task.transforms(moves[[k]])):
                yield moves[k]

    stay, step = np.zeros((1, 4)), _FIRST_STEP * np.array([*[space.reach_m] * 3, np.pi])
    starts = best_of(np.vstack([stay, space.scattered(random)]), _COARSE_STRIDE)
    finalists = [*best_of(stay, _FINE_STRIDE), *islice(starts, _STARTS)]
    for done in range(_ROUNDS):
        progress.tick(0.2 + 0.5 * done / _ROUNDS)
        for k, move in enumerate(finalists):
            near = move + _SHRINK**done * step * random.normal(size=(_TRIED, 4))
            near[::2, 3] = (near[::2, 3] / _QUARTER_TURN).round() * _QUARTER_TURN
            finalists[k] = next(best_of(np.vstack([move, near]), _FINE_STRIDE), move)

    before, found = scorer.reached(stay[0]), []
    if not space.nearest(stay).any() and next(best_of(stay, _FINE_STRIDE), None) is not None:
        found.append((before.merit + _WORTH_MOVING, Placement(stay[0], before, before)))
    for k, move in enumerate(finalists):
        progress.tick(0.7 + 0.3 * k / len(finalists))
        after = scorer.reached(move)
        found.append((after.merit - float(_bother(move[None])[0]), Placement(move, before, after)))
    best = max(found, key=lambda each: each[0])[1] if found else None
    if best is None or not best.after.share:
        raise InfeasibleError(
            "no place was found at which the part is clear of the arm and the fixtures, and the "
            f"arm reaches any of it. part.pose.xyz was searched over {space.describe()}. Widen "
            "the bounds, and check part.scale and robot.tcp.",
            code="arm.reach",
            where=Location(key="part.pose.xyz"),
        )
    return best


def _bother(moves: Array) -> Array:
    """What counts against each move: its size, and a turn that leaves the part askew."""
    askew = np.abs(np.sin(2 * moves[:, 3])) > 1e-6
    return np.asarray(_STAY_WEIGHT * lengths(moves) + _ASKEW_WEIGHT * askew)


class _Space:
    """The moves that the bounds allow."""

    def __init__(self, task: PlacingTask, bounds: PlaceBounds) -> None:
        self._task, origin = task, np.array(task.job.part.pose.xyz)
        self._base, self.reach_m = task.arm.reach_sphere
        lowest_m = bounding_box(task.part.vertices)[0, 2]
        self._radius_m = float(lengths(task.part.vertices - task.centre).max())
        usual = np.array([(-np.inf, np.inf)] * 3)
        usual[2, 0] = origin[2] - max(lowest_m, 0)  # not under the base's plane, unless it is now
        if task.job.part.link:  # it sits on something there, which does not move with it
            usual = np.column_stack([origin, origin])
        given = [own or each for own, each in zip(bounds, [*usual, (-np.pi, np.pi)], strict=True)]
        self._low, self._high = np.array(given, float).T
        self._origin = origin

    def scattered(self, random: np.random.Generator) -> Array:
        """Moves that take the part's centre all round the arm, as far as the bounds allow."""
        far_m = self.reach_m + self._radius_m / 2
        off_m = lengths(self._origin - self._task.centre)
        centre = self._task.centre
        low = np.maximum(self._base - far_m, self._low[:3] - off_m) - centre
        high = np.minimum(self._base + far_m, self._high[:3] + off_m) - centre
        low, high = np.r_[low, self._low[3]], np.r_[high, self._high[3]]
        return np.asarray(low + (high - low) * random.random((_SCATTERED, 4)))

    def nearest(self, moves: Array) -> Array:
        """The moves in round figures from the job's pose, and within the bounds."""
        moves = moves.copy()
        turn_deg = (np.degrees(moves[:, 3]) / _ROUND_DEG).round() * _ROUND_DEG
        moves[:, 3] = np.clip(np.radians(turn_deg), self._low[3], self._high[3])
        origins = self._task.origins(moves)
        wanted = self._origin + ((origins - self._origin) / _ROUND_M).round() * _ROUND_M
        moves[:, :3] += np.clip(wanted, self._low[:3], self._high[:3]) - origins
        return moves.round(9) + 0.0

    def describe(self) -> str:
        def words(axis: str, low: float, high: float) -> str:
            if np.isinf(high):
                return f"any {axis}" if np.isinf(low) else f"{axis} from {low:.3f} m"
            return f"{axis} {low:.3f} to {high:.3f} m"

        return ", ".join(map(words, "xyz", self._low, self._high))
