"""Walks a program's syntax tree to find the moves that it would make.

The languages' grammars use the same names for their rules, and this has a method for each. It only
computes with numbers: nothing in the file is ever run, and no input is ever read.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from lark import Tree

from spray_planner.arrays import Array, transform
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InputError
from spray_planner.files.text import suggestion
from spray_planner.job.settings.program import ProgramSettings
from spray_planner.programs.languages.syntax import line_of
from spray_planner.programs.languages.values import (
    Unknown,
    UnknownError,
    combined,
    first_unknown,
    known,
    number,
)
from spray_planner.programs.moves import Program, plain_name

MOST_CALL_DEPTH = 24
MOST_STEPS = 1_000_000
_ACTS = {"move", "trigger", "jump", "return_", "spline"}


@dataclass(frozen=True)
class Routine:
    file: Path
    parameters: list[str]
    body: Any


class _Return(Exception):
    pass


class Interpreter:
    """A language gives its own `functions`, `instructions`, and the calls that are `harmless`."""

    functions: ClassVar[dict[str, Callable[..., Any]]] = {}
    harmless: ClassVar[re.Pattern[str]]
    first_index = 1

    def __init__(self, file: Path, settings: ProgramSettings) -> None:
        self.file, self.line, self.settings = file, 0, settings
        self.program = Program()
        self.routines: dict[str, Routine] = {}
        self.scopes: list[dict[str, Any]] = [{}]
        self.instructions: dict[str, Callable[..., Any]] = {}
        self._steps = 0

    @property
    def place(self) -> Location:
        return Location(self.file.name, self.line)

    def refusal(self, text: str) -> InputError:
        return InputError(
            f"{self.file}, line {self.line}: {text}",
            code="program.statement",
            where=Location(self.file, self.line),
        )

    def load(self, file: Path) -> None:
        """Take in a file's data and routines."""
        raise NotImplementedError

    def load_within(self, file: Path) -> None:
        """Load a file while a routine is being read."""
        caller, scopes, self.scopes = (self.file, self.line), self.scopes, self.scopes[:1]
        self.load(file)
        (self.file, self.line), self.scopes = caller, scopes

    def read(self) -> Program:
        file = self.file
        try:
            for each in self.settings.include:
                self.load(each)
            self.load(file)
            self.file = file
            if entry := self.entry():
                self.invoke(entry, [], {})
        except UnknownError as error:
            raise self.refusal(
                f"{error} cannot be known without running the program. If another file declares "
                "it, name that in program.include."
            ) from None
        except (ValueError, TypeError, LookupError, ArithmeticError, AttributeError) as error:
            reason = f": {error}" if type(error) is ValueError else ""
            raise self.refusal(f"a value here is not of the kind that is needed{reason}.") from None
        except RecursionError:
            raise self.refusal("calls and blocks are nested too deeply.") from None
        return self.program

    def entry(self) -> str | None:
        """The routine to start from."""
        if wanted := self.settings.routine:
            if wanted.lower() not in self.routines:
                raise InputError(
                    f"program.routine: {self.file} has no routine '{wanted}'."
                    f"{suggestion(wanted, self.routines)} It has {', '.join(self.routines)}.",
                    code="program.routine",
                )
            return wanted.lower()
        own = [name for name, routine in self.routines.items() if routine.file == self.file]
        called = {name for each in own for name in _calls(self.routines[each].body)}
        roots = [name for name in own if name not in called and self.acts(self.routines[name].body)]
        for usual in ("main", self.file.stem.lower()):
            if usual in own:
                return usual
        if len(roots) > 1:
            raise InputError(
                f"{self.file} has several routines that could hold the path: {', '.join(roots)}. "
                "Choose one with program.routine.",
                code="program.routine",
            )
        return next(iter(roots), None)

    def supplied(self, group: str, *names: str) -> Array | None:
        """The pose that `program.frames` or `program.tools` gives under one of these names."""
        given = {re.sub(r"\W", "", k).lower(): v for k, v in getattr(self.settings, group).items()}
        found = (given.get(re.sub(r"\W", "", name).lower()) for name in names)
        return next((transform(pose.xyz, pose.rpy) for pose in found if pose), None)

    def missing_frame(self, name: str) -> InputError:
        key = re.sub(r"\W", "", name)
        return self.refusal(
            f"the work frame {name} is not declared here. Give its pose in program.frames.{key}, "
            "or name the file that declares it in program.include."
        )

    def is_part_frame(self, name: str) -> bool:
        return plain_name(name) == plain_name(self.settings.part_frame or "?")

    # Statements

    def run(self, node: Any) -> Any:
        self.line, self._steps = line_of(node) or self.line, self._steps + 1
        if self._steps > MOST_STEPS:
            raise self.refusal(f"the program runs for more than {MOST_STEPS:,} steps.")
        return getattr(self, f"_{node.data}")(*node.children)

    def _block(self, *statements: Any) -> None:
        for statement in statements:
            self.run(statement)

    def _ignored(self, *_: Any) -> None:
        """What has no bearing on the path."""

    def _routine(self, name: str, parameters: Any, body: Any, *_: Any) -> None:
        names = [str(each).lower() for each in parameters.children]
        self.routines[name.lower()] = Routine(self.file, names, body)

    def _jump(self, *_: Any) -> None:
        raise self.refusal("jumps, interrupts and exits from loops cannot be followed.")

    def _return_(self, *value: Any) -> None:
        raise _Return(self.run(value[0]) if value else None)

    def _assign(self, target: Any, value: Any) -> None:
        self.store(target, self.run(value))

    def store(self, target: Any, value: Any) -> None:
        if target.data == "name":
            name = target.children[0].lower()
            self.scopes[-1 if self.is_local(name) else 0][name] = value
            return
        whole = self.run(target.children[0])
        if not isinstance(whole, Unknown):
            whole = self.with_part(whole, target, value)
        self.store(target.children[0], whole)

    def is_local(self, name: str) -> bool:
        return name in self.scopes[-1]

    def with_part(self, whole: Any, target: Any, value: Any) -> Any:
        """A copy of a list or a structure, with the part that `target` names replaced."""
        copy = whole.copy()
        copy[self.key(whole, target)] = value
        return copy

    def key(self, whole: Any, node: Any) -> Any:
        """Where a list or a structure holds the part that a field or an index names."""
        if node.data == "field":
            return node.children[1].lower()
        index = int(number(self.run(node.children[1]))) - self.first_index
        if not 0 <= index < len(whole):
            raise ValueError("the index is outside the list")
        return index

    def _if_(self, *parts: Any) -> Any:
        for k in range(0, len(parts) - 1, 2):
            condition = self.run(parts[k])
            if unknown := first_unknown(condition):
                return self.unsure(unknown, parts[k + 1 :])
            if condition:
                return self.run(parts[k + 1])
        return self.run(parts[-1]) if len(parts) % 2 else None

    def _switch(self, value: Any, *cases: Any) -> None:
        chosen = self.run(value)
        if unknown := first_unknown(chosen):
            return self.unsure(unknown, cases)
        for *labels, body in (case.children for case in cases):
            if not labels or chosen in [known(self.run(label)) for label in labels]:
                return self.run(body)
        return None

    def _while_(self, condition: Any, body: Any) -> None:
        if condition.data == "name" and condition.children[0].lower() == "true":
            return self._forever(body)
        while not (unknown := first_unknown(holds := self.run(condition))):
            if not holds:
                return None
            self.run(body)
        return self.unsure(unknown, [body])

    def _repeat(self, body: Any, condition: Any) -> None:
        self.run(body)
        self._while_(Tree("unary", ["not", condition]), body)

    def _forever(self, body: Any) -> None:
        self.program.warn(
            Diagnostic(
                "program.assumed",
                f"{self.place}: the endless loop is read once, as one part.",
                self.place,
            )
        )
        self.run(body)

    def _for_(self, name: str, *parts: Any) -> None:
        bounds = [self.run(part) for part in parts[:-1]]
        if unknown := first_unknown(bounds):
            return self.unsure(unknown, parts[-1:])
        value, last, *given = map(number, bounds)
        step = given[0] if given else self.usual_step(value, last)
        while (last - value) * step >= 0:
            self.scopes[-1][name.lower()] = value
            self.run(parts[-1])
            value += step

    def usual_step(self, first: float, last: float) -> float:
        return 1.0

    def unsure(self, unknown: Unknown, branches: Any) -> None:
        """Branches that may or may not run must leave the path alone."""
        if any(map(self.acts, branches)):
            raise self.refusal(
                f"what the robot does here depends on {unknown.name}, which cannot be known "
                "without running the program. Choose a routine that holds the path alone, with "
                "program.routine."
            )
        for node in (node for branch in branches for node in branch.iter_subtrees()):
            if node.data == "assign":
                self.store(node.children[0], unknown)

    def acts(self, node: Any) -> bool:
        """Whether this code may move the arm, switch an output, or leave its routine."""
        quiet = {name.lower() for name in self.settings.ignore}
        calls = (name for name in _calls(node, "command") if name not in quiet)
        structure = any(each.data in _ACTS for each in node.iter_subtrees())
        return structure or not all(self.harmless.fullmatch(name) for name in calls)

    # Calls

    def arguments(self, nodes: Any) -> tuple[list[Any], dict[str, Any]]:
        plain = [self.run(node) for node in nodes if node.data != "keyword"]
        named = [node.children for node in nodes if node.data == "keyword"]
        return plain, {name.lower(): self.run(rest[-1]) if rest else True for name, *rest in named}

    def _command(self, name: str, *nodes: Any) -> None:
        called = name.lower()
        if called in map(str.lower, self.settings.ignore):
            return
        if called in self.routines or called in self.instructions or self.find_routine(called):
            self._call(name, *nodes)
        elif not self.harmless.fullmatch(called) and called not in self.functions:
            raise self.refusal(
                f"{name} is not declared here, and may move the arm. Name the file that declares "
                "it in program.include; if it has no bearing on the path, list it in "
                "program.ignore."
            )

    def find_routine(self, name: str) -> bool:
        """Load a routine from a file of its own, in a language that has those."""
        return False

    def _call(self, name: str, *nodes: Any) -> Any:
        called, (plain, named) = name.lower(), self.arguments(nodes)
        if called in self.routines:
            return self.invoke(called, plain, named)
        if called in self.instructions:
            return self.instructions[called](*plain, **named)
        if called in self.functions:
            return first_unknown([plain, named]) or self.functions[called](*plain, **named)
        return Unknown(f"{name}()")

    def invoke(self, name: str, plain: list[Any], named: dict[str, Any]) -> Any:
        if len(self.scopes) > MOST_CALL_DEPTH:
            raise self.refusal(f"routines call each other more than {MOST_CALL_DEPTH} deep.")
        routine, caller = self.routines[name], (self.file, self.line)
        unset = {each: Unknown(each) for each in routine.parameters}
        self.scopes.append(unset | dict(zip(routine.parameters, plain, strict=False)) | named)
        self.file, result = routine.file, None
        try:
            self.run(routine.body)
        except _Return as returned:
            result = returned.args[0]
        self.scopes.pop()
        self.file, self.line = caller
        return result

    # Expressions

    def _number(self, text: str) -> float:
        return float(text)

    def _string(self, text: str) -> str:
        return text[1:-1]

    def _list(self, *items: Any) -> list[Any]:
        return [self.run(item) for item in items]

    def _name(self, name: str) -> Any:
        key = name.lower()
        for scope in (self.scopes[-1], self.scopes[0], {"true": True, "false": False}):
            if key in scope:
                return scope[key]
        return Unknown(str(name))

    def _field(self, whole: Any, part: Any) -> Any:
        return self._part(Tree("field", [whole, part]))

    def _index(self, whole: Any, part: Any) -> Any:
        return self._part(Tree("index", [whole, part]))

    def _part(self, node: Any) -> Any:
        whole = self.run(node.children[0])
        return whole if isinstance(whole, Unknown) else whole[self.key(whole, node)]

    def _binary(self, one: Any, symbol: str, other: Any) -> Any:
        return combined(self.run(one), symbol.lower(), self.run(other))

    def _unary(self, symbol: str, operand: Any) -> Any:
        value = self.run(operand)
        if "not" in symbol.lower():
            return first_unknown(value) or not value
        return combined(value, "*", -1.0 if symbol == "-" else 1.0)


def _calls(node: Any, *kinds: str) -> list[str]:
    found = (each for each in node.iter_subtrees() if each.data in (kinds or ("command", "call")))
    return [str(each.children[0]).lower() for each in found]
