"""A program's moves as one line of poses with the gun's state: what is painted, and how fast."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from spray_planner.arrays import Array, lengths, quaternions_of, same_hemisphere
from spray_planner.diagnostics import Diagnostic
from spray_planner.job.settings.gun import GunSettings
from spray_planner.programs.moves import Move, Program
from spray_planner.programs.obstacles import Obstacle, ObstacleError
from spray_planner.programs.switching import SwitchPlaces
from spray_planner.programs.working import working_moves

_ARC_STEP_RAD = 0.1
_ALONG_AXIS = np.cos(np.radians(25))
_JOINT_SPEED_M_S = 0.5
_CNT = (
    "At a CNT under 100 the nozzle is taken to keep that percentage of its speed, which is a guess "
    "at the controller's rule: {}."
)


@dataclass(frozen=True, eq=False)
class Polyline:
    """K corners. The arrays of K − 1 are for the straight moves between them."""

    poses: Array
    speed_m_s: Array
    turn_rad_s: Array
    duration_s: Array
    """Each is NaN where the program does not give it."""
    blend_m: Array
    wait_s: Array
    edges: Array
    """Where paint starts and stops, in turn: 0.5 is half-way along the first move."""
    pass_share: Array | float = 1.0
    """The share of its speed that the nozzle keeps at each corner, at most."""
    shut_share: Array | float = 0.0
    """Of each wait: that for which the gun is shut, whatever `edges` say."""
    brushes: tuple[Array, Array] | None = None
    """The places at which a brush is set, and its number."""

    @property
    def changes(self) -> Array:
        """The places at which the gun or the brush may change."""
        places = np.r_[self.edges, self.brushes[0] if self.brushes else []]
        return np.asarray(np.clip(places, 0, len(self.poses) - 1))

    def brush_at(self, place: Array) -> Array | None:
        if self.brushes is None:
            return None
        places, numbers = self.brushes
        return np.asarray(np.r_[0, numbers][np.searchsorted(places, place, "right")], int)

    def gun_at(self, place: Array) -> Array:
        return np.searchsorted(self.edges, place, "right") % 2 == 1

    def at(self, place: Array) -> Array:
        """K×7 positions and quaternions, which are not yet of unit length."""
        values = np.hstack([self.poses[:, :3, 3], same_hemisphere(quaternions_of(self.poses))])
        return np.column_stack([np.interp(place, np.arange(len(values)), c) for c in values.T])


def polyline_of(program: Program, signal: str | None, gun: GunSettings) -> Polyline:
    """From the last move that approaches to the first that leaves. May add warnings."""
    moves, opened = working_moves(program, signal)
    moves = _straightened(moves)
    poses = np.array([move.target for move in moves])
    pace = np.array([[m.speed_m_s, m.turn_rad_s, m.duration_s] for m in moves[1:]], float)
    jointwise = np.array([move.kind == "joint" for move in moves[1:]])
    pace[jointwise & np.isnan(pace[:, 0]), 0] = _JOINT_SPEED_M_S
    pace[pace <= 0] = np.nan
    steps = np.diff(poses[:, :3, 3], axis=0)
    axial = np.abs((steps * poses[1:, :3, 2]).sum(axis=1)) > _ALONG_AXIS * lengths(steps) + 1e-3
    places = SwitchPlaces(moves, pace[:, 0])
    if signal is None:
        spraying = ~jointwise & ~(axial & _at_ends(axial | jointwise, jointwise))
        edges = np.flatnonzero(np.diff(np.r_[0, spraying, 0])).astype(float)
    else:
        edges = places.paint_edges(signal, opened, gun)
    if not len(edges):
        text = "the program never opens the gun on a move."
        text = text if signal else "the program's line moves only approach and leave."
        raise ObstacleError(Obstacle(text, moves[0].place, "program.gun"))
    corner = np.arange(len(steps))
    first = int(np.argmin(axial & (corner + 1 <= edges[0])))
    end = len(steps) - int(np.argmin((axial & (corner >= edges[-1]))[::-1]))
    speed_m_s, turn_rad_s, duration_s = pace[first:end].T
    set_at, numbers = places.brushes()
    line = Polyline(
        poses[first : end + 1],
        speed_m_s,
        turn_rad_s,
        duration_s,
        np.array([max(move.blend_m, 0.0) for move in moves[first : end + 1]]),
        np.array([move.wait_s for move in moves[first : end + 1]]),
        edges - first,
        np.array([move.pass_share for move in moves[first : end + 1]]),
        np.array([move.shut_share for move in moves[first : end + 1]]),
        (set_at - first, numbers) if len(numbers) else None,
    )
    for k in np.flatnonzero(
        (np.asarray(line.pass_share) < 1) & line.gun_at(np.arange(len(line.poses)))
    ):
        program.note("program.assumed", _CNT, moves[first + k].place)
    for k in np.flatnonzero(jointwise[first:end] & (lengths(steps[first:end]) > 0.01))[:1]:
        sprays = ", with the gun open" * bool(
            line.gun_at(np.flatnonzero(jointwise[first:end]) + 0.5).any()
        )
        program.warn(
            Diagnostic(
                "program.assumed",
                f"{moves[first + k + 1].place}: joint moves are taken as straight{sprays}.",
                moves[first + k + 1].place,
            )
        )
    return line


def _at_ends(idle: Array, jointwise: Array) -> Array:
    """The idle moves that reach back, through others, to an end of the path or to a joint move."""
    group = np.cumsum(~idle)
    return idle & np.isin(group, [0, group[-1], *group[jointwise]])


def _straightened(moves: list[Move]) -> list[Move]:
    """Arcs as short lines. An arc's switches go with its first or its last."""
    result = moves[:1]
    for before, move in pairwise(moves):
        if move.via is None:
            result.append(move)
            continue
        assert before.target is not None and move.target is not None
        try:
            poses = _arc(before.target, move.via, move.target)
        except ValueError as error:
            raise ObstacleError(Obstacle(f"{error}.", move.place, "program.move")) from None
        duration_s = move.duration_s and move.duration_s / len(poses)
        for k, pose in enumerate(poses, 1):
            last = k == len(poses)
            result.append(
                replace(
                    move,
                    target=pose,
                    via=None,
                    duration_s=duration_s,
                    blend_m=move.blend_m if last else 1.0,
                    wait_s=move.wait_s * last,
                    switches=move.switches_on_piece(k == 1, last),
                    pass_share=move.pass_share if last else 1.0,
                )
            )
    return result


def circle_through(start: Array, via: Array, end: Array) -> tuple[Array, Array]:
    """The centre of the circle through three points, and the axis that they run round."""
    one, other = via - start, end - start
    normal = np.cross(one, other)
    if lengths(normal) < 1e-9:
        raise ValueError("the three points of this arc lie on one line")
    centre = np.cross((one @ one) * other - (other @ other) * one, normal) / (2 * normal @ normal)
    return start + centre, normal / lengths(normal)


def _arc(start: Array, via: Array, end: Array) -> Array:
    """Poses along the circle through three points, after the first."""
    centre, axis = circle_through(start[:3, 3], via[:3, 3], end[:3, 3])
    one, other = start[:3, 3] - centre, end[:3, 3] - centre
    angle = np.arctan2(axis @ np.cross(one, other), one @ other) % (2 * np.pi)
    share = np.linspace(0, 1, int(angle / _ARC_STEP_RAD) + 3)[1:]
    # The gun turns with the circle, and evenly by whatever the end's orientation differs from that.
    about = Rotation.from_rotvec(np.outer(share * angle, axis))
    first, last = Rotation.from_matrix(start[:3, :3]), Rotation.from_matrix(end[:3, :3])
    carried = (about[-1].inv() * last * first.inv()).magnitude() < (last * first.inv()).magnitude()
    ends = Rotation.concatenate([first, about[-1].inv() * last if carried else last])
    turns = Slerp([0, 1], ends)(share)
    poses = np.tile(np.eye(4), (len(share), 1, 1))
    poses[:, :3, :3] = (about * turns if carried else turns).as_matrix()
    poses[:, :3, 3] = centre + about.apply(one)
    return poses
