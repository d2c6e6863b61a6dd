"""The rows that the limits put on the slowness ν = dt/dw along one path."""

from collections.abc import Sequence

import numpy as np

from spray_planner.arrays import Array, lengths, midpoints, subdivided
from spray_planner.compiled import kernel
from spray_planner.limits.limit import Limit, QuarticRows, SlownessFloor
from spray_planner.limits.speed import TURNING_PACE
from spray_planner.timing.geometry import GeometricPath
from spray_planner.timing.slowness import Slowness
from spray_planner.timing.solver.rows import Rows, linear_rows

_CHECKS_PER_PIECE = 6
# The rows leave a little of each limit for what happens between the points where they hold.
_SPEED_SHARE = 0.997
_ACCELERATION_SHARE = 0.97
_JERK_SHARE, _JERK_STRIDE = 0.88, 2
_PAUSE_SPARE = 1.03
_MAY_BIND = 0.45  # a joint gets no rows where each of its terms is under this share of another's
# Between neighbouring coefficients. They keep ν positive, and a controller's spline close to it.
_MOST_RATIO, _MOST_END_RATIO = 3.0, 1.25


class PathConstraints:
    """The limits at a few points of every piece. `share` of each piece scales its speed limits
    down, its acceleration limits by the square of that, and its jerk limits by the cube. A pause
    for a change of brush lasts `pause_s` at the least."""

    def __init__(
        self,
        geometry: GeometricPath,
        basis: Slowness,
        limits: Sequence[Limit],
        share: Array | None = None,
        pause_s: float = 0.0,
    ) -> None:
        self.basis, self.pause_s = basis, pause_s
        self.w = subdivided(basis.nodes, _CHECKS_PER_PIECE)
        self.piece = basis.piece_at(self.w)
        value, slope = basis.weights(self.w, self.piece)
        path = geometry.derivatives(self.w)
        self.value, self.nozzle_pace = value, lengths(path.nozzle)
        """At each point: the weights of its piece's coefficients in ν, and the nozzle's |p′|."""
        share = np.ones(len(basis.nodes) - 1) if share is None else share
        local = np.minimum(share[self.piece], share[np.r_[0, self.piece[:-1]]])
        # The middle Bézier point of ν on each half of a piece.
        half = np.diff(self.w[::2])[:, None]
        self._control = value[:-1:2] + slope[:-1:2] * half / 2

        self.pace = np.maximum(self.nozzle_pace, geometry.eased(self.w)[1] * TURNING_PACE)
        """The ν at each point of a constant 1 m/s."""
        ends = geometry.joints(basis.nodes)[0]
        self.node_xyz = geometry.mechanism.nozzle_poses(ends)[:, :3, 3]
        steps = np.diff(ends, axis=0), np.diff(self.node_xyz, axis=0)
        self.least_times = np.max([limit.least_times(*steps) for limit in limits], axis=0)
        """No piece can take less, at any acceleration."""

        floors, cubics, quartics, self._labels = [], [], [], list[str]()
        for limit in limits:
            if isinstance(rows := limit.rows(path), SlownessFloor):
                floors.append(rows.least)
                self._labels += map(limit.label, range(len(limit.names)))
            elif isinstance(rows, QuarticRows):
                quartics.append(rows)
            else:
                cubics.append(rows)
        needs = np.hstack(floors)
        self._speed_limit = needs.argmax(axis=1), needs.max(axis=1)
        least = self._speed_limit[1] / (_SPEED_SHARE * local)

        least = np.maximum(least, self._lingering(geometry, least))
        derating = _ACCELERATION_SHARE * local[:, None] ** 2
        on_value, on_slope = (np.hstack(each) / derating for each in zip(*cubics, strict=True))
        point, row = np.nonzero(_can_bind(on_value, on_slope, least**2))
        linear = on_value[point, row, None] * value[point]
        linear += on_slope[point, row, None] * slope[point]
        acceleration = Rows(self.piece[point], linear, np.zeros(len(point)), value[point])

        self.steady = np.maximum(least, np.sqrt(np.maximum(on_value.max(axis=1), 0)))
        """The least ν at each point, were it not to change there."""
        self.rows = acceleration.plus(self.at_least(least)).plus(_ratio_rows(basis.size))
        for rows in quartics:
            derating = _JERK_SHARE * local[:, None] ** 3
            rows = QuarticRows(*(each / derating for each in rows))
            self.steady = np.maximum(self.steady, np.cbrt(rows.on_value.max(axis=1)))
            self.rows = self.rows.plus(self._quartic(rows))

    def _lingering(self, geometry: GeometricPath, least: Array) -> Array:
        """A floor on ν in each pause that the speed limits alone leave too brief. It is a bump in
        the middle, so that the strokes on either side keep their speed."""
        floor, pauses = np.zeros(len(self.w)), geometry.curve.brush_pauses()
        for start, end in geometry.w_at(pauses[np.ptp(pauses, axis=1) > geometry.curve.step / 2]):
            inside = slice(*np.searchsorted(self.w, [start, end]))
            w, need_s = self.w[inside], _PAUSE_SPARE * self.pause_s
            if midpoints(least[inside]) @ np.diff(w) < need_s:
                bump = np.sin(np.pi * (w - start) / (end - start)) ** 2
                floor[inside] = need_s * bump / (midpoints(bump) @ np.diff(w))
        return floor

    def _quartic(self, rows: QuarticRows) -> Rows:
        """ν″ jumps from piece to piece, so each piece has rows of its own at both its ends."""
        count, within = len(self.basis.nodes) - 1, np.arange(0, _CHECKS_PER_PIECE + 1, _JERK_STRIDE)
        point = (_CHECKS_PER_PIECE * np.arange(count)[:, None] + within).ravel()
        sizes = np.abs(np.array(rows)[:3, point])
        at, row = np.nonzero((sizes > _MAY_BIND * sizes.max(axis=2, keepdims=True)).any(axis=0))
        point, piece = point[at], at // len(within)
        value, slope = self.basis.weights(self.w[point], piece)
        on_value, on_slope, on_bend, on_square = (each[point, row, None] for each in rows)
        linear = on_value * value + on_slope * slope + on_bend * self.basis.bend_weights(piece)
        squared, every = np.sqrt(np.abs(on_square)) * slope, np.arange(len(piece))
        return Rows(
            piece, linear, np.zeros(len(piece)), value, every, squared, np.sign(on_square[:, 0])
        )

    def tightest(self, x: Array) -> str:
        """The limit that holds this motion back for the longest."""
        (which, least), slowness = self._speed_limit, self.basis.spline(x)(self.w)
        which = np.where(slowness < 1.1 * least, which, len(self._labels))
        held_s = np.bincount(which, slowness * np.gradient(self.w))
        return [*self._labels, "acceleration"][int(held_s.argmax())]

    def on_pieces(self, flags: Array) -> Array:
        """Flags of the points `w` that lie on the flagged pieces, or at their ends."""
        inner = flags.repeat(_CHECKS_PER_PIECE)
        return np.r_[inner, False] | np.r_[False, inner]

    def pieces_with(self, flags: Array) -> Array:
        """Flags of the pieces that have a flagged point, on them or at their ends."""
        return np.asarray((flags[:-1] | flags[1:]).reshape(-1, _CHECKS_PER_PIECE).any(axis=1))

    def at_least(self, slowness: Array) -> Rows:
        """Rows that hold ν at or above these values at the points `w`, and between them too."""
        chord = midpoints(slowness[::2])
        control = np.maximum(2 * slowness[1::2] - chord, chord)
        return linear_rows(self.piece[1::2], -self._control, control)

    def start(self, at_least: Array | float = 0.0) -> Array:
        """Coefficients that change gently, and follow what the limits and `at_least` allow."""
        need = np.zeros(self.basis.size)
        for k in range(3):
            np.maximum.at(need, self.piece + k, np.maximum(self.steady, at_least))
        ramp = np.arange(len(need)) * 0.75 * np.log(_MOST_END_RATIO)
        falling = np.maximum.accumulate(np.log(need) + ramp) - ramp
        return np.exp(np.maximum.accumulate((falling - ramp)[::-1])[::-1] + ramp)


def _ratio_rows(size: int) -> Rows:
    pair = np.arange(size - 1)
    first = np.minimum(pair, size - 3)
    ratio = np.r_[_MOST_END_RATIO, np.full(size - 3, _MOST_RATIO), _MOST_END_RATIO]
    rising, falling = np.zeros((2, size - 1, 3))
    rising[pair, pair - first], rising[pair, pair - first + 1] = -ratio, 1
    falling[pair, pair - first], falling[pair, pair - first + 1] = 1, -ratio
    return linear_rows(np.r_[first, first], np.vstack([rising, falling]), np.zeros(2 * len(pair)))


@kernel
def _can_bind(on_value: Array, on_slope: Array, least_square: Array) -> Array:
    """Which of each point's rows the others do not imply.

    Divided by ν, a row reads a + b·r ≤ ν² with r = ν′/ν: a line over r. It matters only where it
    is the highest line, and higher than the speed limits' ν².
    """
    keep = np.zeros(on_value.shape, np.bool_)
    for point in range(len(keep)):
        a, b = on_value[point], on_slope[point]
        for row in range(len(a)):
            low, high = -np.inf, np.inf
            for other in range(len(a) + 1):
                if other == row:
                    continue
                lead = a[row] - (a[other] if other < len(a) else least_square[point])
                gain = b[row] - (b[other] if other < len(a) else 0.0)
                if gain > 0:
                    low = max(low, -lead / gain)
                elif gain < 0:
                    high = min(high, -lead / gain)
                elif lead < 0 or (lead == 0 and other > row):
                    low = np.inf
                if low >= high:
                    break
            keep[point, row] = low < high
    return keep
