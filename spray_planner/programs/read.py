"""The path and the motion that a robot program gives, as the nozzle's in the part's frame."""

from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from spray_planner.arrays import Array, lengths, transform
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InputError, gathering
from spray_planner.job.schema import Job
from spray_planner.kinematics.model.arm import Arm
from spray_planner.kinematics.model.load import job_arm
from spray_planner.path.taught import TaughtPath
from spray_planner.programs.detect import language_of
from spray_planner.programs.languages.apt import read_apt
from spray_planner.programs.languages.fanuc import Fanuc
from spray_planner.programs.languages.krl import Krl
from spray_planner.programs.languages.rapid import Rapid
from spray_planner.programs.languages.syntax import beside
from spray_planner.programs.languages.urscript import UrScript
from spray_planner.programs.moves import Move, Program
from spray_planner.programs.polyline import Polyline, polyline_of

_BASE = "base"
_SAME_TOOL_M = 0.002
_TABLE_STEP = 0.1  # rad or m


@dataclass(frozen=True, eq=False)
class ProgramPath(TaughtPath):
    line: Polyline | None = None
    """With the program's own speeds and blends."""


def read_program(file: Path, job: Job, placement: Array) -> ProgramPath:
    """`placement` is the 4×4 pose of the robot's own base frame in the job's."""
    language = language_of(file)
    if language == "krl" and file.suffix.lower() == ".dat":
        if (source := beside(file, f"{file.stem}.src")) is None:
            raise InputError(
                f"{file} is a KRL program's data. Name its .src, which orders the moves.",
                code="program.language",
            )
        file = source
    if job.path.unit not in (None, "m" if language == "urscript" else "mm"):
        raise InputError(
            f"path.unit is for tables. The unit of {file} is that of its language.",
            code="path.unit",
        )
    if language == "apt":
        program = read_apt(file, job.path.on_surface)
    else:
        reader = {"rapid": Rapid, "krl": Krl, "ls": Fanuc, "urscript": UrScript}[str(language)]
        program = reader(file, job.program).read()
        if job.path.frame is None and job.robot and job.robot.urdf:
            arm = job_arm(job)
            placement = arm.fixed_frames().get(controller_link(arm), placement)
            if controller_link(arm) == _BASE and not np.allclose(placement, np.eye(4), atol=1e-6):
                program.warn(
                    Diagnostic(
                        "program.assumed",
                        f"The program's poses are taken to be in the URDF's frame '{_BASE}'.",
                        Location(file, key="path.frame"),
                    )
                )
    with gathering() as warnings:
        try:
            _to_nozzle(program, job)
            program.moves = _to_part(program, job, placement)
            line = polyline_of(program, job)
        finally:
            warnings += program.warnings
    place = np.union1d(np.arange(len(line.poses)), line.edges)
    values, gun = line.at(place), line.gun_at(place)
    quat = values[:, 3:] / lengths(values[:, 3:])[:, None]
    flags = None if gun[:-1].all() else gun
    return ProgramPath(values[:, :3], quat, flags, program.roll_given, tuple(warnings), line)


def controller_link(arm: Arm) -> str:
    """The frame of the controller's own poses. ROS-Industrial's descriptions call it `base`."""
    stands = _BASE in arm.tree.rest and not arm.tree.between(arm.base_link, _BASE)
    return _BASE if stands else arm.base_link


def _to_nozzle(program: Program, job: Job) -> None:
    """The tool with the most moves is the gun. If it is the bare flange, the job's tcp is added."""
    posed = [move for move in program.moves if move.target is not None]
    lines = [move for move in posed if move.kind != "joint"] or posed
    if not lines:
        return
    names = [move.tool for move in lines]
    gun = lines[names.index(max(dict.fromkeys(names), key=names.count))]
    nozzle = gun.tool_pose
    if job.robot and nozzle is not None:
        tcp = transform(job.robot.tcp.xyz, job.robot.tcp.rpy)
        if np.allclose(nozzle, np.eye(4)) and not np.allclose(tcp, nozzle):
            nozzle = tcp
            program.warn(
                Diagnostic(
                    "program.assumed",
                    f"{gun.place}: the poses are the flange's, so robot.tcp is added to them.",
                    gun.place,
                )
            )
        elif np.abs(nozzle - tcp).max() > _SAME_TOOL_M:
            program.warn(
                Diagnostic(
                    "program.tool",
                    f"{gun.place}: the tool {gun.tool} differs from robot.tcp. It is taken as the "
                    "nozzle.",
                    gun.place,
                )
            )
    for move in posed:
        if move.tool == gun.tool and nozzle is gun.tool_pose:
            continue
        if nozzle is not None and move.tool_pose is not None:
            change = np.linalg.inv(move.tool_pose) @ nozzle
            move.target, move.via = (
                None if p is None else p @ change for p in (move.target, move.via)
            )
        elif move.kind == "joint":
            move.target = None
        else:
            raise InputError(
                f"{move.place}: the tool changes between {gun.tool} and {move.tool}. Give the pose "
                "of each in program.tools.",
                code="program.tool",
                where=move.place,
            )


def _to_part(program: Program, job: Job, placement: Array) -> list[Move]:
    posed = [move for move in program.moves if move.target is not None]
    riding = [move for move in posed if move.on_part]
    if riding and not job.part.link:
        raise InputError(
            f"{riding[0].place}: this move's frame rides on an external axis. Name the link that "
            "carries the part in part.link.",
            code="program.move",
            where=riding[0].place,
        )
    if job.part.link and len(riding) < len(posed) and job.path.frame is None and posed[0].external:
        return _onto_table(program, job)
    if len({move.external for move in posed if move.external}) > 1 and not riding:
        program.warn(
            Diagnostic(
                "input.unused",
                "The program's external axes are not used: the planner moves every joint itself.",
            )
        )
    for move in posed:
        if not move.on_part:
            move.target, move.via = (
                None if p is None else placement @ p for p in (move.target, move.via)
            )
            move.switches = [
                replace(
                    s,
                    plane=(n := placement[:3, :3] @ s.plane[0], s.plane[1] + n @ placement[:3, 3]),
                )
                if s.plane
                else s
                for s in move.switches
            ]
    return program.moves


def _onto_table(program: Program, job: Job) -> list[Move]:
    """Poses in the cell, with the table's axes beside them, as the part sees them."""
    arm = job_arm(job)
    table = np.flatnonzero(arm.moves_part)
    unit = np.where(arm.prismatic[table], 1e-3, np.pi / 180)
    offset = max(len(arm.names) - len(table) - 6, 0)  # a rail's axis comes first

    def joints(move: Move) -> Array:
        if len(move.external) < offset + len(table) or move.via is not None:
            raise InputError(
                f"{move.place}: this move lacks the table's axes, or is an arc beside it.",
                code="program.move",
                where=move.place,
            )
        return np.array(move.external[offset : offset + len(table)]) * unit

    moves = []
    for before, move in pairwise([program.moves[0], *program.moves]):
        if move.target is None or move.on_part:
            moves.append(move)
            continue
        before = move if before.target is None or before.on_part else before
        assert before.target is not None
        start, end = joints(before), joints(move)
        steps = 0 if move.coordinated else min(int(np.abs(end - start).max() / _TABLE_STEP), 2000)
        share = np.linspace(0, 1, steps + 2)[1:]
        q = np.tile(arm.home, (len(share), 1))
        q[:, table] = start + np.outer(share, end - start)
        poses = before.target + share[:, None, None] * (move.target - before.target)
        turns = Rotation.from_matrix([before.target[:3, :3], move.target[:3, :3]])
        poses[:, :3, :3] = Slerp([0, 1], turns)(share).as_matrix()
        poses = arm.link_poses(controller_link(arm), q, arm.part_link) @ poses
        if move.coordinated:
            moves.append(replace(move, target=poses[0]))
            continue
        for k, pose in enumerate(poses, 1):
            last = k == len(poses)
            switches = [s for s in move.switches if (k == 1 if s.from_start else last)]
            # The speed is the gun's in the cell, which says nothing of its speed over the part.
            moves.append(
                replace(move, target=pose, speed_m_s=None, switches=switches, duration_s=None)
            )
    return moves
