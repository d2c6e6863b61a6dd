"""A program's moves as one line of poses with the gun's state: what is painted, and how fast."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from spray_planner.arrays import Array, lengths, quaternions_of, same_hemisphere
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InputError
from spray_planner.job.schema import Job
from spray_planner.programs.moves import BRUSH, Move, Program, plain_name

_GUN_LIKE = re.compile("gun|spray|paint|brush|trig|valve|pist|lack|noz")
_ARC_STEP_RAD = 0.1
_ALONG_AXIS = np.cos(np.radians(25))
_SAME_PLACE_M = 2e-4
_JOINT_SPEED_M_S = 0.5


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

    def gun_at(self, place: Array) -> Array:
        return np.searchsorted(self.edges, place, "right") % 2 == 1

    def at(self, place: Array) -> Array:
        """K×7 positions and quaternions, which are not yet of unit length."""
        values = np.hstack([self.poses[:, :3, 3], same_hemisphere(quaternions_of(self.poses))])
        return np.column_stack([np.interp(place, np.arange(len(values)), c) for c in values.T])


def polyline_of(program: Program, job: Job) -> Polyline:
    """From the last move that approaches to the first that leaves. May add warnings."""
    signal = gun_signal(program, job)
    moves, opened = _working_moves(program, signal)
    moves = _straightened(moves)
    poses = np.array([move.target for move in moves])
    pace = np.array([[m.speed_m_s, m.turn_rad_s, m.duration_s] for m in moves[1:]], float)
    jointwise = np.array([move.kind == "joint" for move in moves[1:]])
    pace[jointwise & np.isnan(pace[:, 0]), 0] = _JOINT_SPEED_M_S
    pace[pace <= 0] = np.nan
    steps = np.diff(poses[:, :3, 3], axis=0)
    axial = np.abs((steps * poses[1:, :3, 2]).sum(axis=1)) > _ALONG_AXIS * lengths(steps) + 1e-3
    if signal is None:
        spraying = ~jointwise & ~(axial & _at_ends(axial | jointwise, jointwise))
        edges = np.flatnonzero(np.diff(np.r_[0, spraying, 0])).astype(float)
    else:
        edges = _edges(moves, signal, opened, pace[:, 0], job)
    if not len(edges):
        raise InputError(
            f"{moves[0].place}: the program never opens the gun on a move.",
            code="program.gun",
            where=moves[0].place,
        )
    corner = np.arange(len(steps))
    first = int(np.argmin(axial & (corner + 1 <= edges[0])))
    end = len(steps) - int(np.argmin((axial & (corner >= edges[-1]))[::-1]))
    speed_m_s, turn_rad_s, duration_s = pace[first:end].T
    line = Polyline(
        poses[first : end + 1],
        speed_m_s,
        turn_rad_s,
        duration_s,
        np.array([max(move.blend_m, 0.0) for move in moves[first : end + 1]]),
        np.array([move.wait_s for move in moves[first : end + 1]]),
        edges - first,
    )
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


def gun_signal(program: Program, job: Job) -> str | None:
    """The plain name of the output that switches the gun, if the program has one."""
    switches = [switch for move in program.moves for switch in move.switches]
    names = {plain_name(switch.signal): switch.signal for switch in switches}
    opened = [
        name for name in names if any(s.on and plain_name(s.signal) == name for s in switches)
    ]
    if wanted := job.program.gun_signal:
        numbered = [name for name in names if name.endswith(f"[{wanted}]")]
        chosen = numbered if wanted.isdigit() else [n for n in names if n == plain_name(wanted)]
        if len(chosen) != 1 and wanted.lower() != "none":
            raise InputError(
                f"program.gun_signal: {job.path.file} never switches {wanted}. It switches "
                f"{', '.join(names.values()) or 'nothing'}.",
                code="program.gun",
            )
    else:
        chosen = [name for name in opened if name == BRUSH]
        chosen = chosen or [name for name in opened if _GUN_LIKE.search(name)] or opened
        if len(chosen) > 1:
            raise InputError(
                f"{job.path.file} switches {', '.join(names[name] for name in chosen)}. Say which "
                "is the gun with program.gun_signal.",
                code="program.gun",
            )
        if others := [names[name] for name in names if name not in chosen]:
            gun = f"{names[chosen[0]]} is taken as the gun. " if chosen else ""
            program.warn(
                Diagnostic(
                    "input.unused",
                    f"{gun}These outputs are not used: {', '.join(others)}.",
                    Location(key="program.gun_signal"),
                )
            )
    return next(iter(chosen), None)


def _working_moves(program: Program, signal: str | None) -> tuple[list[Move], bool]:
    """The moves with a pose, from the last joint move before the work. Also whether the gun is open
    at the end of the first."""
    moves, is_open, states = program.moves, False, []
    for move in moves:
        own = [switch for switch in move.switches if plain_name(switch.signal) == signal]
        touched = is_open or any(s.on and (s.from_start or s.distance_m < 0) for s in own)
        is_open = own[-1].on if own else is_open
        states.append((touched if signal else move.kind != "joint", is_open))
    work = [k for k, (touched, _) in enumerate(states) if touched and moves[k].kind != "joint"]
    if not work:
        what = "never opens the gun on" if signal and moves else "has no"
        where = moves[0].place.file if moves else "the program"
        raise InputError(
            f"{where} {what} line or arc. If the path is elsewhere, set program.routine.",
            code="program.routine",
        )
    joint = [k for k, move in enumerate(moves) if move.kind == "joint"]
    first = max((k for k in joint if k < work[0]), default=0)
    end = min((k for k in joint if k > work[-1]), default=len(moves))
    kept = [k for k in range(first, end) if moves[k].target is not None]
    for k in set(range(kept[0], end)) - set(kept):
        if signal and states[k][0]:
            raise InputError(
                f"{moves[k].place}: the gun is open on a move whose pose is not known.",
                code="program.move",
                where=moves[k].place,
            )
        moves[k - 1].switches += [
            replace(s, distance_m=0, from_start=False) for s in moves[k].switches
        ]
    if len(kept) < 2:
        raise InputError(
            f"{moves[kept[0]].place}: this is the only move that has a pose.",
            code="program.move",
            where=moves[kept[0]].place,
        )
    if skipped := [
        str(move.place.line)
        for k, move in enumerate(moves)
        if k not in range(first, end) or move.target is None
    ]:
        program.warn(
            Diagnostic(
                "input.unused",
                f"{moves[0].place.file}: the moves on line {', '.join(skipped[:12])}"
                f"{' and more' * (len(skipped) > 12)} only approach, leave or park, and are left "
                "out.",
                moves[0].place,
            )
        )
    return [moves[k] for k in kept], states[kept[0]][1]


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
        poses = _arc(before.target, move.via, move.target, move.place)
        duration_s = move.duration_s and move.duration_s / len(poses)
        start = np.array(
            before.external if len(before.external) == len(move.external) else move.external
        )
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
                    switches=[s for s in move.switches if (k == 1 if s.from_start else last)],
                    external=tuple(start + k / len(poses) * (np.array(move.external) - start)),
                )
            )
    return result


def _arc(start: Array, via: Array, end: Array, place: Location) -> Array:
    """Poses along the circle through three points, after the first."""
    one, other = via[:3, 3] - start[:3, 3], end[:3, 3] - start[:3, 3]
    normal = np.cross(one, other)
    if lengths(normal) < 1e-9:
        raise InputError(
            f"{place}: the three points of this arc lie on one line.",
            code="program.move",
            where=place,
        )
    centre = np.cross((one @ one) * other - (other @ other) * one, normal) / (2 * normal @ normal)
    axis = normal / lengths(normal)
    angle = np.arctan2(axis @ np.cross(-centre, other - centre), -centre @ (other - centre)) % (
        2 * np.pi
    )
    share = np.linspace(0, 1, int(angle / _ARC_STEP_RAD) + 3)[1:]
    # The gun turns with the circle, and evenly by whatever the end's orientation differs from that.
    about = Rotation.from_rotvec(np.outer(share * angle, axis))
    first, last = Rotation.from_matrix(start[:3, :3]), Rotation.from_matrix(end[:3, :3])
    carried = (about[-1].inv() * last * first.inv()).magnitude() < (last * first.inv()).magnitude()
    ends = Rotation.concatenate([first, about[-1].inv() * last if carried else last])
    turns = Slerp([0, 1], ends)(share)
    poses = np.tile(np.eye(4), (len(share), 1, 1))
    poses[:, :3, :3] = (about * turns if carried else turns).as_matrix()
    poses[:, :3, 3] = start[:3, 3] + centre + about.apply(-centre)
    return poses


def _edges(moves: list[Move], signal: str, opened: bool, speed_m_s: Array, job: Job) -> Array:
    """Paint follows the output by the gun's delay, less any lead that the program gives it."""
    xyz = np.array([move.target for move in moves])[:, :3, 3]
    along = np.r_[0.0, np.cumsum(np.maximum(lengths(np.diff(xyz, axis=0)), 1e-9))]
    events = [(0.0, opened)]
    for k, move in list(enumerate(moves))[1:]:
        for switch in (each for each in move.switches if plain_name(each.signal) == signal):
            at_m = along[k - switch.from_start] + switch.distance_m
            if switch.plane is not None:
                low, high = xyz[k - 1 : k + 1] @ switch.plane[0] - switch.plane[1]
                if (low * high > 0 and min(abs(low), abs(high)) > _SAME_PLACE_M) or low == high:
                    raise InputError(
                        f"{move.place}: this move does not cross its SetBrush plane.",
                        code="program.move",
                        where=move.place,
                    )
                at_m = np.interp(low / (low - high), [0, 1], along[k - 1 : k + 1])
            late_s = (job.gun.open_delay if switch.on else job.gun.close_delay) - switch.lead_s
            moving = move.blend_m > 0 or at_m < along[k]
            events.append((at_m + moving * late_s * np.nan_to_num(speed_m_s[k - 1]), switch.on))
    places: list[float] = []
    for at_m, on in sorted([*events, (np.inf, False)], key=lambda event: max(event[0], 0.0)):
        nearest = int(np.abs(along - min(at_m, along[-1])).argmin())
        snapped = abs(along[nearest] - at_m) < _SAME_PLACE_M
        place = nearest if snapped else float(np.interp(at_m, along, np.arange(len(along))))
        if on != len(places) % 2:
            places = places[:-1] if places and place <= places[-1] else [*places, place]
    return np.array(places, float)
