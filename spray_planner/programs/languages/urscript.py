"""URScript. A pose is a list of its own kind, apart from a list of joint angles."""

import math
import re
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from scipy.spatial.transform import Rotation

from spray_planner.arrays import Array
from spray_planner.diagnostics import Diagnostic
from spray_planner.job.settings.program import ProgramSettings
from spray_planner.programs.languages.interpreter import Interpreter, Routine
from spray_planner.programs.languages.syntax import EXPRESSIONS, parse, program_text
from spray_planner.programs.languages.values import (
    first_unknown,
    known,
    mathematics,
    number,
    numbers,
)
from spray_planner.programs.moves import Move, pose_of

GRAMMAR = (
    r"""
start: _NL? block -> block
block: (statement _NL)*
?statement: ("def" | "sec") NAME "(" parameters ")" ":" _NL block "end" -> routine
    | "thread" NAME "(" ")" ":" _NL block "end" -> thread
    | "if" expr ":" _NL block ("elif" expr ":" _NL block)* ("else" ":" _NL block)? "end" -> if_
    | "while" expr ":" _NL block "end" -> while_
    | "local"? variable "=" expr -> assign
    | "global" NAME "=" expr -> global_
    | NAME "(" _arguments? ")" -> command
    | pose ","? -> listed
    | "return" expr? -> return_
    | ("break" | "continue") -> jump
    | ("halt" | "pause" | "enter_critical" | "exit_critical") -> ignored
    | (("kill" | "join") NAME | started) -> ignored
    | variable "." NAME "(" _arguments? ")" -> ignored
parameters: (NAME _default? ","?)*
_default: DEFAULT
_arguments: _argument ("," _argument)*
_argument: expr | keyword
keyword: KEYWORD "=" expr
started: "run" NAME "(" ")"
pose: _POSE expr ("," expr)* "]"
?variable: NAME -> name
    | variable "." NAME -> field
    | variable "[" expr "]" -> index
?atom: NUMBER -> number
    | STRING -> string
    | variable
    | NAME "(" _arguments? ")" -> call
    | variable "." NAME "(" _arguments? ")" -> remote
    | started
    | pose
    | "[" (expr ("," expr)*)? "]" -> list
    | "(" expr ")"
COMPARE: "<=" | ">=" | "!=" | "==" | "<" | ">"
TIMES: "*" | "/" | "%"
_POSE.3: /p\[(?=[^\]\n]*(,|\[))/
KEYWORD.2: /[a-z_]\w*(?=[ \t]*=(?!=))/i
DEFAULT: /=[ \t]*(p?\[[^\]]*\]|"[^"]*"|[^,)\n]+)/
NAME: /[^\W\d]\w*/
STRING: /"[^"\n]*"|'[^'\n]*'/
_NL: /(\n[ \t]*)+/
%ignore /[ \t]+/
"""
    + EXPRESSIONS
)

_OUTPUTS = ("standard_digital_out", "digital_out", "configurable_digital_out", "tool_digital_out")
_USUAL_M_S = 0.25
_TOP = "(the file itself)"


class UrPose(list[Any]):
    """x, y, z and a rotation vector."""


def _joined(text: str) -> str:
    """Each statement on one line. The line ends inside its brackets go after it."""
    depth = owed = 0

    def moved(found: re.Match[str]) -> str:
        nonlocal depth, owed
        mark = found[0]
        depth = max(depth + (mark in ("(", "[")) - (mark in (")", "]")), 0)
        if mark != "\n":
            return "" if mark[0] in "#$" else mark
        ends, owed = (" ", owed + 1) if depth else ("\n" * (1 + owed), 0)
        return ends

    return re.sub(r""""[^"\n]*"|'[^'\n]*'|[#$].*|[][()\n]""", moved, text)


def _matrix(pose: Any) -> Array:
    values = numbers(pose, 6)
    return pose_of(values[:3], Rotation.from_rotvec(values[3:]))


def _listed(matrix: Array) -> UrPose:
    return UrPose(
        [*matrix[:3, 3].tolist(), *Rotation.from_matrix(matrix[:3, :3]).as_rotvec().tolist()]
    )


def _pose_add(one: Any, other: Any) -> UrPose:
    total = _matrix(one) @ _matrix(other)
    total[:3, 3] = np.add(numbers(one, 6)[:3], numbers(other, 6)[:3])
    return _listed(total)


class UrScript(Interpreter):
    first_index = 0
    functions: ClassVar = mathematics(degrees=False) | {
        "pose_trans": lambda one, other: _listed(_matrix(one) @ _matrix(other)),
        "pose_inv": lambda pose: _listed(np.linalg.inv(_matrix(pose))),
        "pose_add": _pose_add,
        "get_inverse_kin": lambda pose, *_, **__: pose,  # a move to it ends at that pose
        "length": lambda items: float(len(items)),
    }
    harmless = re.compile(
        r"set_(?!tcp|\w*digital_out)\w+|textmsg|popup|sync|stop[lj]|socket_\w+|modbus_\w+|"
        r"rtde_\w+|write_\w+|varmsg|tool_\w+|zero_ftsensor|step_count\w*"
    )

    def __init__(self, file: Path, settings: ProgramSettings) -> None:
        super().__init__(file, settings)
        self._tcp: Array | None = None
        self.instructions = {
            "movel": partial(self._move, "line", ("a", "v", "t", "r")),
            "movep": partial(self._move, "line", ("a", "v", "r")),
            "movej": partial(self._move, "joint", ("a", "v", "t", "r")),
            "movec": partial(self._move, "arc", ("a", "v", "r", "mode")),
            "set_tcp": lambda pose, *_, **__: setattr(self, "_tcp", _matrix(pose)),
            "sleep": lambda t: self.program.wait(number(t)),
            **{f"set_{name}": partial(self._set_output, name) for name in _OUTPUTS},
        }

    def load(self, file: Path) -> None:
        self.file = file
        statements = parse(GRAMMAR, _joined(program_text(file)), file, "URScript").children[0]
        self._block(*(each for each in statements.children if each.data == "routine"))
        if self.acts_outside_routines(statements):
            self.routines[_TOP] = Routine(file, [], statements)
        else:
            self.run(statements)

    def acts_outside_routines(self, block: Any) -> bool:
        rest = [each for each in block.children if each.data not in ("routine", "thread")]
        return any(each.data == "listed" or self.acts(each) for each in rest)

    def entry(self) -> str | None:
        if self.settings.routine:  # it may be declared inside the program's own routine
            for routine in list(self.routines.values()):
                self._block(*routine.body.find_data("routine"), *routine.body.find_data("global_"))
        return _TOP if _TOP in self.routines and not self.settings.routine else super().entry()

    def is_local(self, name: str) -> bool:
        # What the program's own routine assigns, the routines inside it can read.
        return name in self.scopes[-1] or (len(self.scopes) > 2 and name not in self.scopes[0])

    def _routine(self, name: str, parameters: Any, body: Any, *_: Any) -> None:
        names = [each.lower() for each in parameters.children if each.type == "NAME"]
        self.routines[name.lower()] = Routine(self.file, names, body)

    def _global_(self, name: str, value: Any) -> None:
        self.scopes[0][name.lower()] = self.run(value)

    def _thread(self, name: str, body: Any) -> None:
        commands = [str(each.children[0]) for each in body.find_data("command")]
        if any(each in self.instructions and each != "sleep" for each in commands):
            self.program.warn(
                Diagnostic(
                    "input.unused",
                    f"{self.place}: the moves and outputs of thread {name} are not read.",
                    self.place,
                )
            )

    def _started(self, name: str) -> Any:
        return self._name(f"thread {name}")

    def _remote(self, *_: Any) -> Any:
        return self._name("a remote call")

    def _pose(self, *items: Any) -> UrPose:
        return UrPose(self._list(*items))

    def _listed(self, pose: Any) -> None:
        self.program.add(Move("line", _matrix(self.run(pose)), self.place))

    def with_part(self, whole: Any, target: Any, value: Any) -> Any:
        return type(whole)(super().with_part(whole, target, value))

    def _set_output(self, kind: str, n: Any, b: Any) -> None:
        """The line after a blended move runs as the arm enters the blend."""
        name = f"{kind.removeprefix('standard_')}[{int(number(n))}]"
        early_m = self.program.moves[-1].blend_m if self.program.moves else 0.0
        self.program.switch(name, bool(number(b)), early_m)

    def _move(self, kind: Any, options: tuple[str, ...], *given: Any, **named: Any) -> None:
        keys = ("pose_via", "pose_to") if kind == "arc" else ("q" if kind == "joint" else "pose",)
        named |= dict(zip((*keys, *options), given, strict=False))
        points = [named[key] for key in keys]
        move = Move(kind, None, self.place, tool_pose=self._tcp)
        move.tool = "" if self._tcp is None else str(np.round(_listed(self._tcp), 5).tolist())
        if not (kind == "joint" and (first_unknown(points) or type(points[0]) is not UrPose)):
            if not all(type(known(point)) is UrPose for point in points):
                raise self.refusal("this target is given as joint angles. Give it as a pose, p[…].")
            *via, move.target = map(_matrix, points)
            move.via = next(iter(via), None)
        if kind != "joint" and not first_unknown(speed := named.get("v", _USUAL_M_S)):
            move.speed_m_s, move.turn_rad_s = number(speed), math.pi
        if not first_unknown([named.get("t"), named.get("r")]):
            move.duration_s = number(named.get("t", 0.0)) or None
            move.blend_m = number(named.get("r", 0.0))
        self.program.add(move)
