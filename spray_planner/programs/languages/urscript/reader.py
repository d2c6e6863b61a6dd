"""URScript's data, moves and outputs. A pose is a list of its own kind, apart from joint angles."""

import math
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from spray_planner.arrays import Array
from spray_planner.job.settings.program import ProgramSettings
from spray_planner.programs.interpreter.branches import LINE_WEIGHT
from spray_planner.programs.interpreter.library import Library
from spray_planner.programs.interpreter.names import Parameter, Routine
from spray_planner.programs.interpreter.reader import Reader
from spray_planner.programs.interpreter.syntax import subtrees
from spray_planner.programs.interpreter.values import (
    Unknown,
    first_unknown,
    known,
    mathematics,
    number,
    numbers,
)
from spray_planner.programs.languages.urscript import standard
from spray_planner.programs.languages.urscript.grammar import SCRIPT_FILES
from spray_planner.programs.moves import Move, pose_of

_OUTPUT = re.compile(r"set_(?:standard_)?((?:configurable_|tool_)?(digital|analog)_out)")
_MOVES = {
    "movel": ("line", "pose a v t r"),
    "movep": ("line", "pose a v r"),
    "movej": ("joint", "q a v t r"),
    "movec": ("arc", "pose_via pose_to a v r mode"),
}
_USUAL_M_S = 0.25
_TOP = "(the file itself)"
_ASSIGNS = "assign", "local", "global_"


class UrPose(list[Any]):
    """x, y, z and a rotation vector."""


def _matrix(pose: Any) -> Array:
    values = numbers(pose, 6)
    return pose_of(values[:3], Rotation.from_rotvec(values[3:]))


def _listed(matrix: Array) -> UrPose:
    return UrPose(
        [*matrix[:3, 3].tolist(), *Rotation.from_matrix(matrix[:3, :3]).as_rotvec().tolist()]
    )


def _pose_sum(sign: int, one: Any, other: Any) -> UrPose:
    total = _matrix(one) @ np.linalg.matrix_power(_matrix(other), sign)
    total[:3, 3] = _matrix(one)[:3, 3] + sign * _matrix(other)[:3, 3]
    return _listed(total)


def _between(one: Any, other: Any, share: Any) -> UrPose:
    start, end = _matrix(one), _matrix(other)
    turn = Slerp([0, 1], Rotation.from_matrix([start[:3, :3], end[:3, :3]]))(number(share))
    return _listed(pose_of((start + share * (end - start))[:3, 3], turn))


class UrScript(Reader):
    format = SCRIPT_FILES
    first_index = 0
    functions = mathematics(degrees=False) | {
        "pose_trans": lambda one, other: _listed(_matrix(one) @ _matrix(other)),
        "pose_inv": lambda pose: _listed(np.linalg.inv(_matrix(pose))),
        "pose_add": partial(_pose_sum, 1),
        "pose_sub": partial(_pose_sum, -1),
        "interpolate_pose": _between,
        "point_dist": lambda one, other: math.dist(numbers(one, 6)[:3], numbers(other, 6)[:3]),
        "rpy2rotvec": lambda rpy: Rotation.from_euler("xyz", numbers(rpy, 3)).as_rotvec().tolist(),
        "norm": lambda x: math.hypot(*map(number, x if isinstance(x, list) else [x])),
        **dict.fromkeys(("length", "get_list_length"), lambda items: float(len(items))),
    }
    standard, conveyor = standard.STANDARD, standard.CONVEYOR

    def __init__(self, file: Path, settings: ProgramSettings, library: Library) -> None:
        super().__init__(file, settings, library)
        self._tcp: Any = Unknown("TCP")
        self._threads: dict[str, Routine] = {}
        self.instructions = {
            **{name: partial(self._move, *form) for name, form in _MOVES.items()},
            "get_inverse_kin": lambda x, *_, **__: x,  # a move to it ends at that pose
            "set_tcp": lambda pose, *_, **__: setattr(self, "_tcp", pose),
            "get_tcp_offset": lambda: self._tcp,
            "sleep": lambda t: self.wait(t),
        }

    def declare_file(self, file: Path) -> None:
        statements = self.library.tree(file)
        with self.within(self.new_module(file)):
            self._block(*statements.find_data("routine"), *statements.find_data("thread"))
            if file == self.main and not self.settings.routine and self.weight(statements):
                self.declare_routine(_TOP, [], statements, False)
                return
            self._block(*(each for each in statements.children if each.data in _ASSIGNS))
            for routine in self.routines(file) if self.settings.routine else ():
                # It may be declared inside the program's own routine, after that one's data.
                if routine.name.lower() != str(self.settings.routine).lower() and any(
                    routine.body.find_data("routine")
                ):
                    self._block(*(each for each in routine.body.children if each.data in _ASSIGNS))

    def entry(self) -> Routine | None:
        own = (
            {} if self.settings.routine else {each.name: each for each in self.routines(self.main)}
        )
        outer = [each for each in self.library.tree(self.main).children if each.data == "routine"]
        # A script that is sent to a controller is one routine, with the others inside it.
        only = own.get(outer[0].children[0]) if len(outer) == 1 else None
        return own.get(_TOP) or only or super().entry()

    def _routine(self, name: str, listed: Any, body: Any) -> None:
        if getattr(self.calls[-1].module.members.get(name.lower()), "body", None) is not body:
            parameters = [
                Parameter(own.lower(), default=next(iter(default), None))
                for own, *default in (each.children for each in listed.children)
            ]
            self.declare_routine(name, parameters, body, True)

    def scope_of_new(self, name: str) -> dict[str, Any]:
        # What the program's own routine assigns, the routines inside it can read.
        names = [call.routine.name for call in self.calls if call.routine]
        return (
            self.calls[-1].own if len([n for n in names if n != _TOP]) > 1 else self.system.members
        )

    def _global_(self, target: Any, value: Any) -> None:
        if target.data == "name" and self.find(name := target.children[0]) is None:
            self.system.members[name.lower()] = self.variable(Unknown.of_input(str(name)))
        self._assign(target, value)

    def _local(self, target: Any, value: Any) -> None:
        self.calls[-1].own[self.text_of(target).lower()] = self.variable(self.run(value))

    def written(self, statement: Any) -> list[Any]:
        return statement.children[:1] * (statement.data in ("assign", "global_"))

    def _thread(self, name: str, body: Any) -> None:
        self._threads[name] = Routine(self.calls[-1].module, self.place, str(name), [], body)

    def _started(self, name: str) -> Any:
        """The pendant puts moves in a thread to be able to stop them. Other threads only watch."""
        thread = self._threads[name]
        commands = [each.children[0] for each in subtrees(thread.body, "command")]
        if any(each in _MOVES for each in commands):
            text = "These threads move the arm, and are read as if they ran to their end: {}."
            self.program.note("program.assumed", text, self.place, name)
            self.invoke(thread)
        else:
            if any(map(_OUTPUT.fullmatch, commands)):
                text = "The outputs that these threads set are not read: {}."
                self.program.note("input.unused", text, self.place, name)
            for each in subtrees(thread.body, "assign", "global_"):
                if (target := each.children[0]).data == "name" and self.find(target.children[0]):
                    self.store(target, Unknown.of_input(str(target.children[0])))
        return 1.0

    def _remote(self, owner: Any, method: str, *_: Any) -> Any:
        return self.input(f"{self.text_of(owner)}.{method}()")

    def _pose(self, *items: Any) -> UrPose:
        return UrPose(self._list(*items))

    def position(self, values: list[float]) -> Any:
        return UrPose(values) if len(values) == 6 else values

    def is_target(self, value: Any) -> bool:
        return type(value) is UrPose

    def aliases(self, function: str, arguments: list[Any]) -> list[str]:
        short = function.removeprefix("get_").removeprefix("read_")
        index = "".join(f"[{each:g}]" for each in arguments[:1] if isinstance(each, float))
        return [short + index, short.removeprefix("standard_") + index]

    def own_weight(self, statement: Any) -> int:
        name = str(statement.children[0]) if statement.data == "command" else ""
        if statement.data == "listed" or name in _MOVES:
            return 1 if name == "movej" else LINE_WEIGHT
        return int(name == "set_tcp" or bool(standard.DRIVES.fullmatch(name)))

    def weight(self, statement: Any) -> int:
        threads = (self._threads.get(each.children[0]) for each in subtrees(statement, "started"))
        return super().weight(statement) + sum(self.weight_of(each) for each in threads if each)

    def switched(self, statement: Any) -> Iterator[tuple[str, bool]]:
        name, *nodes = statement.children
        found = _OUTPUT.fullmatch(name) if statement.data == "command" else None
        if found and len(nodes) == 2 and nodes[0].data in ("number", "name"):
            index = self.quietly(nodes[0])
            if isinstance(index, float):
                yield f"{found[1]}[{index:g}]", self.text_of(nodes[1]).lower() != "false"

    def is_known(self, name: str) -> bool:
        return bool(_OUTPUT.fullmatch(name)) or super().is_known(name)

    @property
    def _early_m(self) -> float:
        """The line after a blended move runs as the arm enters the blend."""
        return self.program.moves[-1].blend_m if self.program.moves else 0.0

    def _command(self, name: str, *nodes: Any) -> None:
        if self.find_routine(name) or self.is_ignored(name):
            super()._command(name, *nodes)
        elif found := _OUTPUT.fullmatch(name):
            plain, named = self.arguments(nodes)
            index, value = *plain, *named.values()
            kind = "digital" if found[2] == "digital" else "analogue"
            signal = f"{found[1]}[{number(index):g}]"
            self.set_output(signal, value, kind, distance_m=-self._early_m)
        elif name == "write_output_integer_register":
            plain, named = self.arguments(nodes)
            index, value = *plain, *(named[key] for key in sorted(named))  # address, value
            # Most registers only report to a PLC, so an unknown one is no reason to refuse.
            address = "?" if isinstance(index, Unknown) else f"{number(index):g}"
            signal = f"output_integer_register[{address}]"
            self.set_output(signal, value, "analogue", distance_m=-self._early_m)
        elif standard.DRIVES.fullmatch(name):
            obstacle = self.obstacle(f"{name} moves the arm as only the running robot knows.")
            self.add(Move("line", None, self.place, obstacle=obstacle), lambda: None)
        else:
            super()._command(name, *nodes)

    def _listed(self, pose: Any) -> None:
        self.add(Move("line", _matrix(self.run(pose)), self.place), lambda: None)

    def _move(self, kind: Any, keys: str, *given: Any, **named: Any) -> None:
        named |= dict(zip(keys.split(), given, strict=False))
        points = [named[key] for key in keys.split()[: 1 + (kind == "arc")]]
        move = Move(kind, None, self.place)
        if unknown := first_unknown(self._tcp):
            move.tool, move.tool_pose = unknown.name, self.supplied("tools", unknown.name)
        else:
            move.tool, move.tool_pose = str(np.round(self._tcp, 5).tolist()), _matrix(self._tcp)

        def aim() -> None:
            if all(type(known(point)) is UrPose for point in points):
                *via, move.target = map(_matrix, points)
                move.via = next(iter(via), None)
            elif kind == "arc":
                raise self.refusal("this arc is given as joint angles. Give it as poses, p[…].")
            else:
                move.angles_deg = tuple(map(math.degrees, numbers(points[0], 6)))

        if kind != "joint" and not first_unknown(speed := named.get("v", _USUAL_M_S)):
            move.speed_m_s, move.turn_rad_s = number(speed), math.pi
        if not first_unknown([named.get("t"), named.get("r")]):
            move.duration_s = number(named.get("t", 0.0)) or None
            move.blend_m = number(named.get("r", 0.0))
        self.add(move, aim)
