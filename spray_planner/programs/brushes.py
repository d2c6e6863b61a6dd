"""Which of a program's outputs selects the brush, and the job's brush for each of its values."""

import math
import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import count

from spray_planner.diagnostics import Location
from spray_planner.errors import InputError
from spray_planner.files.text import listed
from spray_planner.job.schema import Job
from spray_planner.job.settings.brushes import MOST_NUMBER
from spray_planner.path.brushes import brushes_to_add, require_brushes
from spray_planner.programs.moves import BRUSH, SELECTION, Program, Switch, plain_name
from spray_planner.programs.obstacles import Obstacle, ObstacleError

_BRUSH_LIKE = re.compile("brush|preset|flow|fluid|pinsel|menge")
_KEY = Location(key="program.brush_signal")
_NO_BRUSHES = (
    "These brushes, presets and flows are not followed, so every film is that of the job's own "
    "gun: {}."
)
_OTHERS = "These outputs are not followed: {}. If one selects the brush, set program.brush_signal."


def off_brush(job: Job) -> int:
    """The number by which `SetBrush` shuts the gun."""
    return 0 if job.program.brush_off in job.brush_numbers else job.program.brush_off


def select_brushes(program: Program, gun: str | None, wanted: str | None, job: Job) -> None:
    """Add a SELECTION switch beside each that sets a brush, and name the values that set none."""
    levels: dict[str, list[Switch]] = {}
    for switch in (s for move in program.moves for s in move.switches if s.level is not None):
        levels.setdefault(plain_name(switch.signal), []).append(switch)
    if gun in levels:  # there, off is no brush
        levels[gun] = [each for each in levels[gun] if each.on]
    signal = _brush_signal(program, levels, gun, wanted, job) if job.brushes else None
    _name_others(program, {k: own for k, own in levels.items() if k != signal}, gun, job)
    if signal is None:
        return
    # A flow of zero selects nothing.
    numbers = _numbers([each for each in levels[signal] if each.on or each.is_valve], job)
    for move in program.moves:
        move.switches += [
            replace(each, signal=SELECTION, level=numbers[id(each)], is_valve=False)
            for each in move.switches
            if id(each) in numbers
        ]


def _brush_signal(
    program: Program, levels: dict[str, list[Switch]], gun: str | None, wanted: str | None, job: Job
) -> str | None:
    if wanted and wanted.lower() == "none":
        return None
    if wanted:
        name = program.aliases.get(plain_name(wanted), plain_name(wanted))
        found = [n for n in levels if n == name or (wanted.isdigit() and n.endswith(f"[{wanted}]"))]
        if len(found) == 1 or not levels:  # the key may be there for the export alone
            return next(iter(found), None)
        text = (
            f"program.brush_signal: the program gives no value to {wanted}. It does to "
            f"{listed(own[0].signal for own in levels.values() if own)}."
        )
        raise ObstacleError(Obstacle(text, _KEY, "program.brush"))

    def fits(name: str) -> bool:
        values = {each.level for each in levels[name] if each.on}
        return bool(values) and all(_number_of(value, job) for value in values)

    named = [name for name, own in levels.items() if own and _BRUSH_LIKE.search(name)]
    own_words = [name for name in named if name in (BRUSH, "preset")]
    likely = own_words or [*filter(fits, named)] or named or [*filter(fits, levels)]
    if len(likely) > 1:
        outputs = [levels[name][0].signal for name in likely]
        text = f"the program sets {listed(outputs)}. Say which selects the brush."
        raise ObstacleError(Obstacle(text, _KEY, "program.brush", {"brush_signal": outputs[0]}))
    several = gun in levels and len({each.level for each in levels[str(gun)]}) > 1
    return next(iter(likely), gun if several else None)


def _number_of(level: float | None, job: Job) -> int | None:
    """That of the brush which has this `output_value`, or else this number, or else this flow."""
    table = job.brush_table[1:]
    for values in (
        [brush.output_value for brush in job.brushes.values()],
        [brush.number for brush in table],
        [brush.gun.flow_ml_min for brush in table],
    ):
        same = [k for k, value in enumerate(values) if value and abs(value - (level or 0)) < 1e-6]
        if len(same) == 1:
            return table[same[0]].number
    return None


def _numbers(switches: list[Switch], job: Job) -> dict[int, int]:
    """The brush that each sets, by its `id`."""
    for switch in switches:
        if math.isnan(switch.level or 0):
            text = (
                f"the value of {switch.signal} cannot be known here. Give what it depends on in "
                "program.inputs, or set program.brush_signal: none."
            )
            raise ObstacleError(Obstacle(text, switch.place, "program.brush"))
    known = {level: _number_of(level, job) for level in {each.level for each in switches}}
    if missing := [each for each in switches if each.level and not known[each.level]]:
        _refuse(missing, job)
    return {id(each): known[each.level] or 0 for each in switches}


def _refuse(missing: list[Switch], job: Job) -> None:
    first, values = missing[0], sorted({each.level or 0 for each in missing})
    is_flow = not first.is_valve and not re.search("brush|preset", plain_name(first.signal))
    if _are_numbers(values) and not is_flow:
        require_brushes(map(int, values), (), f"{first.place}: the program", first.place)
    free = (number for number in count(2) if number not in job.brush_numbers)
    new = list(zip(free, values[:9], strict=False))
    entries = ", ".join(f"brush_{n}: {{number: {n}, output_value: {v:g}}}" for n, v in new)
    keys = [(f"brushes.brush_{n}", n, value) for n, value in new]
    raise InputError(
        f"{first.place}: {first.signal} is set to {listed(f'{v:g}' for v in values)}, for which "
        "the job has no brush. Add this to the job, with the flow_ml_min of each: "
        f"'brushes: {{{entries}}}'. If that output selects no brush, set program.brush_signal.",
        code="brush.unknown",
        where=first.place,
        overrides={f"{key}.number": n for key, n, _ in keys}
        | {f"{key}.output_value": value for key, _, value in keys},
    )


def _are_numbers(values: Iterable[float]) -> bool:
    return all(0 < value <= MOST_NUMBER and value % 1 == 0 for value in values)


def _name_others(
    program: Program, levels: dict[str, list[Switch]], gun: str | None, job: Job
) -> None:
    for name, own in levels.items():
        values = sorted({each.level or 0 for each in own if each.on})
        text = _OTHERS if job.brushes else _NO_BRUSHES
        if not job.brushes and name in (BRUSH, "preset") and values and _are_numbers(values):
            advice = brushes_to_add([int(value) for value in values])
            text += " " + advice.replace("{", "{{").replace("}", "}}")
        for each in own if name != gun or len(values) > 1 else ():
            level = "" if math.isnan(each.level or 0) else f" {each.level:g}"
            program.note("program.unfollowed", text, each.place, f"{each.signal}{level}")
