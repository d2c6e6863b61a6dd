"""Which of a program's outputs is the gun, and its state on each move."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.files.text import listed
from spray_planner.path.taught import LEAST_FLASH_S
from spray_planner.programs.moves import BRUSH, Move, Program, Switch, plain_name
from spray_planner.programs.obstacles import Obstacle, ObstacleError

GUN_LIKE = re.compile("gun|spray|paint|brush|trig|valve|pist|lack|noz|^process$")
_KEY = Location(key="program.gun_signal")


@dataclass(frozen=True)
class GunState:
    """On one move."""

    before: bool
    sprays: bool
    after: bool


def switches_of(move: Move, signal: str | None) -> list[Switch]:
    return [switch for switch in move.switches if plain_name(switch.signal) == signal]


def gun_states(moves: list[Move], signal: str | None) -> list[GunState]:
    """Without a signal, the gun is taken to spray on every line and arc."""
    states, is_open = [], False
    for move in moves:
        own = switches_of(move, signal)
        at_start = [
            each.on for each in own if each.from_start and not each.distance_m and not each.plane
        ]
        before = at_start[-1] if at_start else is_open
        sprays = before or any(each.on and (each.from_start or each.distance_m < 0) for each in own)
        is_open = own[-1].on if own else is_open
        states.append(GunState(before, sprays if signal else move.kind != "joint", is_open))
    return states


def candidates(program: Program, besides: Collection[str] = ()) -> list[str]:
    """The plain names of the outputs that could be the gun, the likeliest first."""
    switches = [each for move in program.moves for each in move.switches if each.is_valve]
    switches = [each for each in switches if plain_name(each.signal) not in besides]
    opened = Counter(plain_name(each.signal) for each in switches if each.on)
    doubtful = [name for name, each in program.doubtful.items() if each.on and name not in opened]
    lines = [k > 0 and move.kind != "joint" for k, move in enumerate(program.moves)]
    painted = {
        name: sum(
            line and state.sprays
            for line, state in zip(lines, gun_states(program.moves, name), strict=True)
        )
        for name in opened
    }
    # A signal that stays on from the first line move to the last is more likely a handshake.
    on_lines = sorted(
        filter(painted.get, opened), key=lambda name: (painted[name] == sum(lines), -painted[name])
    )
    named = [name for name in [*on_lines, *doubtful] if GUN_LIKE.search(name)]
    idle = [name for name in opened if GUN_LIKE.search(name)]
    shut = {plain_name(each.signal) for each in switches}
    doubtful = [name for name in doubtful if name in shut] or doubtful
    return [BRUSH] * (BRUSH in opened) or named or idle or on_lines or doubtful


def _selectors(switches: list[Switch], has_brushes: bool, in_doubt: bool) -> set[str]:
    """The group outputs that select a brush rather than switch the gun, if another does that."""
    groups = {plain_name(each.signal) for each in switches if each.level is not None} - {BRUSH}
    zeroed = {plain_name(each.signal) for each in switches if not each.on}
    return {n for n in groups if (has_brushes and n not in zeroed) or (in_doubt and BRUSH in n)}


def gun_signal(program: Program, wanted: str | None, has_brushes: bool = False) -> str | None:
    """The plain name of the output that switches the gun, if the program has one."""
    switches = [
        *(each for move in program.moves for each in move.switches),
        *program.doubtful.values(),
    ]
    names = {plain_name(switch.signal): switch.signal for switch in switches}
    if wanted:
        name = program.aliases.get(plain_name(wanted), plain_name(wanted))
        known = names.keys() | program.aliases.keys()
        chosen = {
            program.aliases.get(n, n)
            for n in known
            if n.endswith(f"[{wanted}]") and wanted.isdigit()
        }
        chosen = (chosen | {name}) & names.keys()
        if len(chosen) != 1 and wanted.lower() != "none":
            text = f"program.gun_signal: the program never switches {wanted}. It switches "
            raise ObstacleError(
                Obstacle(f"{text}{', '.join(names.values()) or 'nothing'}.", _KEY, "program.gun")
            )
        return next(iter(chosen), None)
    likely = candidates(program)
    likely = candidates(program, _selectors(switches, has_brushes, len(likely) > 1)) or likely
    if len(likely) > 1:
        outputs = listed(names[name] for name in likely)
        text = f"the program switches {outputs}. Say which is the gun with program.gun_signal."
        raise ObstacleError(Obstacle(text, _KEY, "program.gun", {"gun_signal": names[likely[0]]}))
    levels = {plain_name(each.signal) for each in switches if each.level is not None}  # named later
    if others := [names[name] for name in names if name not in likely and name not in levels]:
        gun = f"{names[likely[0]]} is taken as the gun. " if likely else ""
        text = f"{gun}These outputs are not used: {listed(others, 20)}."
        program.warn(Diagnostic("input.unused", text, _KEY))
    return next(iter(likely), None)


def note_shut_waits(moves: list[Move], signal: str | None) -> None:
    """Give each move its `shut_share`. With no signal, only a flash-off is taken to be shut."""
    is_open = False
    for move in moves:
        states = [is_open]
        for switch in move.switches:
            states.append(switch.on if plain_name(switch.signal) == signal else states[-1])
        shut_s = sum(
            wait_s
            for after, wait_s in move.waits
            if (not states[after] if signal else wait_s >= LEAST_FLASH_S)
        )
        move.shut_share, is_open = shut_s / (move.wait_s or 1), states[-1]
