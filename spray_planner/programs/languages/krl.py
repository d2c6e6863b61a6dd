"""KUKA KRL, with its .dat. A structure is a dict, and an array one by index."""

import math
import re
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from lark import Tree
from scipy.spatial.transform import Rotation

from spray_planner.arrays import Array
from spray_planner.diagnostics import Diagnostic
from spray_planner.job.settings.program import ProgramSettings
from spray_planner.programs.languages.interpreter import Interpreter
from spray_planner.programs.languages.syntax import EXPRESSIONS, beside, parse, program_text
from spray_planner.programs.languages.values import (
    Unknown,
    first_unknown,
    known,
    mathematics,
    number,
)
from spray_planner.programs.moves import Move, Switch, pose_of

GRAMMAR = (
    r"""
start: _NL? (unit _NL)* -> block
?unit: "GLOBAL"i? "DEF"i NAME "(" parameters ")" _NL block "END"i -> routine
    | "GLOBAL"i? "DEFFCT"i _TYPE NAME "(" parameters ")" _NL block "ENDFCT"i -> routine
    | "DEFDAT"i _HEAD _NL block "ENDDAT"i -> block
parameters: (NAME ("[" "]")? _DIRECTION? ","?)*
block: (statement _NL)*
?statement: _DECLARE declared ("," declared)* -> block
    | variable "=" expr -> assign
    | NAME "(" _arguments ")" -> command
    | MOTION expr ("," expr)? ("," "CA"i angle)? settings? APPROXIMATION* -> move
    | "SPLINE"i settings? _NL block "ENDSPLINE"i APPROXIMATION? -> spline
    | "TRIGGER"i "WHEN"i PLACE "=" expr ONSTART? "DELAY"i "=" expr "DO"i action -> trigger
    | "IF"i expr "THEN"i _NL block ("ELSE"i _NL block)? "ENDIF"i -> if_
    | "WHILE"i expr _NL block "ENDWHILE"i -> while_
    | "REPEAT"i _NL block "UNTIL"i expr -> repeat
    | "LOOP"i _NL block "ENDLOOP"i -> forever
    | "FOR"i NAME "=" expr "TO"i expr ("STEP"i expr)? _NL block "ENDFOR"i -> for_
    | "SWITCH"i expr _NL case* "ENDSWITCH"i -> switch
    | _WAIT_SEC expr -> wait
    | _SIGNAL NAME variable -> signal
    | "RETURN"i expr? -> return_
    | ("GOTO"i NAME | "EXIT"i | "RESUME"i) -> jump
    | "CONTINUE"i -> continue_
    | IDLE -> ignored
action: variable "=" expr ("PRIO"i "=" expr)? | NAME "(" _arguments ")" "PRIO"i "=" expr
angle: expr
settings: "WITH"i setting ("," setting)*
setting: variable "=" expr -> assign
declared: NAME ("[" (expr ("," expr)*)? "]")? | NAME value
value: ("[" "]")? "=" expr
case: ("CASE"i expr ("," expr)* | "DEFAULT"i) _NL block
_arguments: expr? ("," expr?)*
?variable: NAME -> name
    | variable "." NAME -> field
    | variable "[" expr "]" -> index
    | variable "[" expr "," expr ("," expr)? "]" -> cell
    | variable "[" "]"
?atom: simple | atom ":" simple -> geometric
?simple: NUMBER -> number
    | STRING -> string
    | ENUM -> enum
    | variable
    | NAME "(" _arguments ")" -> call
    | structure
    | "(" expr ")"
structure: "{" _KIND? (member ("," member)*)? "}"
member: NAME ("[" "]")? literal
?literal: NUMBER -> number | SIGN literal -> unary | STRING -> string | ENUM -> enum
    | NAME -> name | structure
COMPARE: "<=" | ">=" | "<>" | "==" | "<" | ">"
TIMES: "*" | "/"
MOTION.3: /(s?(ptp|lin|circ)|spl)(_rel)?\b/i
APPROXIMATION.3: /c_(dis|vel|ori|ptp|spl)\b|#(tool|base)\b/i
PLACE.2: /(path|distance)\b/i
ONSTART.3: /onstart\b/i
IDLE.4: /(global[ \t]+)?(interrupt|struc|enum|ext|extfct)\b[^\n;]*/i
    | /(halt|on_error_proceed|wait[ \t]+for|brake|anout|anin|import)\b[^\n;]*/i
    | /[a-z_]\w*:(?=[ \t]*[\n;])/i
_WAIT_SEC.4: /wait[ \t]+sec\b/i
_SIGNAL.4: /(global[ \t]+)?signal\b/i
_DECLARE.3: /((decl|global|const)[ \t]+)+\w+(?=[ \t]+[a-z_$])/i
    | /(int|real|bool|char|frame|pos|e6pos|axis|e6axis)(?=[ \t]+[a-z_$])/i
_DIRECTION.2: /:[ \t]*(in|out)\b/i
_KIND.2: /\w+[ \t]*:/
_TYPE.1: /\w+(\[\d*\])?(?=[ \t]+\w)/
_HEAD: /\S[^\n;]*/
ENUM: /#\w+|'[bh][0-9a-f]+'/i
NAME: /[a-z_$][\w$]*/i
STRING: /"[^"\n]*"/
_NL: /(\n[ \t]*([;&][^\n]*)?)+/
%ignore /[ \t]+|[;&][^\n]*/
"""
    + EXPRESSIONS
)

_PARTS = ("x", "y", "z", "a", "b", "c")
_NULL = dict.fromkeys(_PARTS, 0.0)
_KINDS = {"ptp": "joint", "lin": "line", "spl": "line", "circ": "arc"}


def _pose(frame: Any) -> Array:
    x, y, z, *angles = (number(frame[part]) for part in _PARTS)
    return pose_of([x / 1e3, y / 1e3, z / 1e3], Rotation.from_euler("ZYX", angles, degrees=True))


def frame_of(pose: Array) -> dict[str, Any]:
    """X, Y and Z in millimetres, and A, B and C in degrees, about the moving Z, Y and X."""
    turn = pose[:3, :3]
    b = math.atan2(-turn[2, 0], math.hypot(turn[0, 0], turn[1, 0]))
    upright = abs(turn[2, 0]) > 1 - 1e-12
    a = math.atan2(-turn[0, 1], turn[1, 1]) if upright else math.atan2(turn[1, 0], turn[0, 0])
    c = 0.0 if upright else math.atan2(turn[2, 1], turn[2, 2])
    values = [*(1e3 * pose[:3, 3]).tolist(), *map(math.degrees, (a, b, c))]
    return dict(zip(_PARTS, values, strict=True))


class Krl(Interpreter):
    functions: ClassVar = mathematics(degrees=True) | {
        "inv_pos": lambda frame: frame_of(np.linalg.inv(_pose(_NULL | frame)))
    }
    harmless = re.compile(r"ir_stopm|msg\w*|set_cd_params|trqdriver|cwrite|swrite|pulse|tq\w+")

    def __init__(self, file: Path, settings: ProgramSettings) -> None:
        super().__init__(file, settings)
        self.scopes[0] |= {"$nullframe": _NULL, "$world": _NULL, "$vel": {}, "$apo": {}}
        self.scopes[0] |= {"$base": _NULL, "$tool": Unknown("$TOOL"), "$acc": {}}
        self._last: dict[str, Any] = {}
        self._triggers: list[Switch] = []
        self._outputs: dict[str, str] = {}
        self._looks_ahead = self._in_spline = False
        self.instructions = {
            "bas": self._bas,
            "sbase": partial(self._numbered, "base_data"),
            "stool2": partial(self._numbered, "tool_data"),
            "svel_cp": lambda speed, *_: {"cp": speed},
            "sapo": lambda data: first_unknown(data) or {"cdis": data.get("apo_dist", 0.0)},
            "ek": lambda *given: {**_NULL, **known(given[-1]), "on_part": True},
        }

    def load(self, file: Path) -> None:
        data = beside(file, f"{file.stem}.dat") if file.suffix.lower() == ".src" else None
        for each in filter(None, (data, file)):
            self.file = each
            self.run(parse(GRAMMAR, program_text(each), each, "KRL"))

    def find_routine(self, name: str) -> bool:
        if file := beside(self.file, f"{name}.src"):
            self.load_within(file)
        return name in self.routines

    def acts(self, node: Any) -> bool:
        targets = (each.children[0] for each in node.iter_subtrees() if each.data == "assign")
        return super().acts(node) or any(
            self._output_name(target, "any") == (self.settings.gun_signal or "")
            for target in targets
        )

    # Data

    def _declared(self, name: str, *rest: Any) -> None:
        if rest and rest[0].data == "value":
            self.scopes[-1][name.lower()] = self.run(rest[0].children[0])
        elif len(self.scopes) == 1 or name.lower() not in self.scopes[-1]:  # not a parameter
            self.scopes[-1][name.lower()] = {} if rest else Unknown(str(name))

    def _structure(self, *members: Any) -> dict[str, Any]:
        return {each.children[0].lower(): self.run(each.children[1]) for each in members}

    def _enum(self, text: str) -> Any:
        return (
            float(int(text[2:-1], 2 if text[1] in "bB" else 16)) if text[0] == "'" else text.lower()
        )

    def _cell(self, table: Any, *_: Any) -> Unknown:
        return Unknown("a table of several dimensions")

    def _geometric(self, one: Any, other: Any) -> Any:
        frames = [self.run(one), self.run(other)]
        return first_unknown(frames) or frames[1] | frame_of(
            _pose(_NULL | frames[0]) @ _pose(_NULL | frames[1])
        )

    def key(self, whole: Any, node: Any) -> Any:
        part = node.children[1]
        return part.lower() if node.data == "field" else int(number(self.run(part)))

    def _part(self, node: Any) -> Any:
        whole, root = self.run(node.children[0]), node.children[0]
        if node.data == "index" and (unknown := first_unknown(self.run(node.children[1]))):
            return unknown
        key, name = self.key(whole, node), root.children[0] if root.data == "name" else "a part"
        missing = Unknown(f"{name}[{key}]" if node.data == "index" else f"{name}.{key}")
        return missing if isinstance(whole, Unknown) else whole.get(key, missing)

    def store(self, target: Any, value: Any) -> None:
        if name := self._output_name(target):
            self._set_output(name, value)
        elif target.data == "cell":
            super().store(target.children[0], Unknown("a table of several dimensions"))
        elif target.data != "name" and isinstance(self.run(target.children[0]), Unknown):
            self.store(target.children[0], self.with_part({}, target, value))
        else:
            old = self.run(target)
            partial_value = isinstance(value, dict) and isinstance(old, dict) and "x" not in value
            super().store(target, old | value if partial_value else value)

    # Outputs

    def _signal(self, name: str, variable: Any) -> None:
        if self._output_name(variable):
            self._outputs[name.lower()] = str(name)

    def _output_name(self, target: Any, index: str = "") -> str:
        root = target.children[0]
        if target.data == "name":
            return self._outputs.get(root.lower(), "")
        if target.data == "index" and root.data == "name" and root.children[0].lower() == "$out":
            given = target.children[1]
            if given.data == "number" or not index:
                return f"$OUT[{int(number(self.run(given)))}]"
        return ""

    def _set_output(self, name: str, value: Any) -> None:
        if isinstance(value, Unknown) and name != self.settings.gun_signal:
            return
        self.program.switch(name, bool(number(value)))
        if not self._looks_ahead:
            self.program.wait(0.0)
        self._looks_ahead = False

    def _continue_(self) -> None:
        self._looks_ahead = True

    def _wait(self, duration: Any) -> None:
        self.program.wait(number(self.run(duration)))

    def _trigger(self, place: str, *parts: Any) -> None:
        amount, delay, action = (part for part in parts if isinstance(part, Tree))
        target = action.children[0]
        if not isinstance(target, Tree):
            if target.lower() in self.routines or not self.harmless.fullmatch(target.lower()):
                self._command_in_trigger(target)
        elif name := self._output_name(target):
            size, on = number(self.run(amount)), bool(number(self.run(action.children[1])))
            by_path, lead_s = place.lower() == "path", -number(self.run(delay)) / 1e3
            start = len(parts) > 3 if by_path else size == 0
            self._triggers.append(Switch(name, on, size / 1e3 * by_path, start, lead_s))

    def _command_in_trigger(self, name: str) -> None:
        if name.lower() not in map(str.lower, self.settings.ignore):
            raise self.refusal(
                f"this trigger calls {name}, which may switch the gun. Trigger the output itself; "
                "if it has no bearing on the path, list it in program.ignore."
            )

    # Motion

    def _numbered(self, table: str, index: Any) -> Any:
        data, count = self._name(table), int(number(index))
        missing = Unknown(f"{table.upper()}[{count}]")
        return _NULL if not count else data.get(count, missing) if type(data) is dict else missing

    def _bas(self, command: Any, amount: Any = 0.0) -> None:
        """The maker's library routine, as the pendant's folds call it."""
        system = self.scopes[0]
        if command in ("#vel_cp", "#cp_params"):
            system["$vel"] = system["$vel"] | {"cp": amount}
        if command == "#initmov":
            system["$base"] = system["$tool"] = _NULL
        elif command in ("#tool", "#base"):
            system[f"${command[1:]}"] = self._numbered(f"{command[1:]}_data", amount)
        elif command in ("#cp_params", "#ptp_params", "#frames"):
            frames, data = self._name("fdat_act"), self._name("ldat_act")
            if not first_unknown(frames):
                system["$tool"] = self._numbered("tool_data", frames["tool_no"])
                system["$base"] = self._numbered("base_data", frames["base_no"])
                system["$ipo_mode"] = frames.get("ipo_frame")
            if command == "#cp_params" and not first_unknown(data):
                system["$apo"] = {"cdis": data.get("apo_dist", 0.0)}

    def _settings(self, *assignments: Any) -> None:
        self._block(*assignments)

    def _spline(self, *parts: Any) -> None:
        self.program.warn(
            Diagnostic(
                "program.assumed",
                f"{self.place}: a spline is taken to run straight between its points.",
                self.place,
            )
        )
        self._in_spline = True
        self._block(*(part for part in parts if isinstance(part, Tree)))
        self._in_spline = False

    def _move(self, word: str, *parts: Any) -> None:
        name, _, relative = word.lower().partition("_")
        trees = [part for part in parts if isinstance(part, Tree)]
        flags = [part.lower() for part in parts if not isinstance(part, Tree)]
        self._block(*(tree for tree in trees if tree.data == "settings"))
        if any(tree.data == "angle" for tree in trees):
            raise self.refusal("an arc with a CA angle cannot be read. Give its end point alone.")
        kind: Any = _KINDS[name if name == "spl" else name.removeprefix("s")]
        points = [self.run(tree) for tree in trees if tree.data != "settings"]
        move = Move(kind, None, self.place, switches=self._triggers)
        self._triggers = []
        if kind == "joint" and (
            first_unknown(points) or "x" not in self._last | points[0] or "a1" in points[0]
        ):
            self._last = {}
            self.program.add(move)
            return
        if len(points) != 1 + (kind == "arc"):
            raise ValueError("a move has one point, and an arc two")
        base = self._base(move)
        frames = [
            self._completed(known(point), bool(relative), "#tool" in flags) for point in points
        ]
        *via, move.target = (base @ _pose(frame) for frame in frames)
        move.via, self._last = next(iter(via), None), frames[-1]
        move.external = tuple(
            number(self._last[f"e{k}"]) for k in range(1, 7) if f"e{k}" in self._last
        )
        self._pace(move, any(flag.startswith("c_") for flag in flags))
        self.program.add(move)

    def _completed(self, point: dict[str, Any], relative: bool, in_tool: bool) -> dict[str, Any]:
        """What a point leaves out stays as it was."""
        if not set(_PARTS) <= set(self._last) and (relative or not set(_PARTS) <= set(point)):
            raise self.refusal("this point builds on the last one, whose pose is not known.")
        if not relative:
            return self._last | point
        step, last = _pose(_NULL | point), _pose(self._last)
        if in_tool:
            return self._last | frame_of(last @ step)
        last[:3, :3], last[:3, 3] = step[:3, :3] @ last[:3, :3], last[:3, 3] + step[:3, 3]
        return self._last | frame_of(last)

    def _base(self, move: Move) -> Array:
        base, tool = self._name("$base"), self._name("$tool")
        if self._name("$ipo_mode") == "#tcp":
            raise self.refusal("$IPO_MODE is #TCP: the robot must carry the gun, and not the part.")
        if unknown := first_unknown(tool):
            move.tool, move.tool_pose = unknown.name, self.supplied("tools", unknown.name)
        else:
            move.tool_pose = _pose(_NULL | tool)
            move.tool = " ".join(f"{tool.get(part, 0):g}" for part in _PARTS)
        if unknown := first_unknown(base):
            move.on_part = self.is_part_frame(unknown.name)
            if (given := self.supplied("frames", unknown.name)) is None:
                raise self.missing_frame(unknown.name)
            return given
        move.on_part = "on_part" in base
        return _pose(_NULL | base)

    def _pace(self, move: Move, blends: bool) -> None:
        def setting(structure: str, part: str) -> float | None:
            whole = self._name(structure)
            value = whole.get(part) if isinstance(whole, dict) else None
            return number(value) if isinstance(value, float) else None

        move.speed_m_s = setting("$vel", "cp")
        move.turn_rad_s = math.radians(setting("$vel", "ori1") or 0.0) or None
        distance_mm = setting("$apo", "cdis")
        if self._in_spline or (blends and distance_mm is None):
            move.blend_m = 0.01
        elif blends and distance_mm:
            move.blend_m = distance_mm / 1e3
