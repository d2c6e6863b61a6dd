"""The moves that do a program's work, and what of the program the plan leaves out."""

from dataclasses import replace

from spray_planner.diagnostics import Location
from spray_planner.path.taught import LEAST_FLASH_S
from spray_planner.programs.gun import GunState, gun_states, switches_of
from spray_planner.programs.moves import SELECTION, Move, Program, Switch
from spray_planner.programs.obstacles import Obstacle, ObstacleError

_LEFT_OUT = "These moves only approach, leave or park, and are left out: {}."
_NO_START = (
    "The gun is open on these moves, but they start from a pose that is not known, so they are "
    "left out: {}. Joint angles need the job's robot."
)
_WAITS = (
    "These waits are too short for a flash-off, or have the gun open. They count in the existing "
    "program's time, but the plan has none: {}."
)
_LEAST_WAIT_S = 1e-3


def needed(moves: list[Move], signal: str | None) -> list[bool]:
    """For each move: whether the gun sprays on the way to its target, or from there."""
    sprays = [state.sprays for state in gun_states(moves, signal)]
    return [
        own or (bool(signal) and following)
        for own, following in zip(sprays, [*sprays[1:], False], strict=False)
    ]


def working_moves(program: Program, signal: str | None) -> tuple[list[Move], bool]:
    """The moves with a pose, from the last joint move before the work. Also whether the gun is open
    at the end of the first."""
    moves, states = program.moves, gun_states(program.moves, signal)
    work = [k for k, state in enumerate(states) if state.sprays and moves[k].kind != "joint"]
    if not signal:  # a line from home or to it is often to a position that the controller holds
        posed = [k for k in work if moves[k].target is not None]
        if (
            len(posed) > 2
            and len(inner := [k for k in work if posed[0] <= k <= posed[-1]]) >= len(work) - 2
        ):
            work = inner
    if not work:
        what = "never opens the gun on a" if signal and moves else "comes to no"
        text = f"the program {what} line or arc. If the path is elsewhere, set program.routine."
        raise ObstacleError(
            Obstacle(text, Location(moves[0].place.file if moves else None), "program.routine")
        )
    joint = [k for k, move in enumerate(moves) if move.kind == "joint"]
    first = max((k for k in joint if k < work[0]), default=0)
    end = min((k for k in joint if k > work[-1]), default=len(moves))
    _require_poses(moves, states, range(first, end), work, signal)
    kept: list[Move] = []
    selected: list[Switch] = []  # the last brush that was set on moves which are not run
    for k, move in enumerate(moves):
        if not first <= k < end or move.target is None:
            program.note("input.unused", _LEFT_OUT, move.place)
            selected = _selections(move)[-1:] or selected
            if kept and k < end:
                kept[-1] = _with_wait_of(kept[-1], move)
            continue
        if k == 0 or moves[k - 1].target is None:
            move = _from_elsewhere(program, move, states[k], signal)
        if selected:
            carried = Switch(SELECTION, True, from_start=True, level=selected.pop().level)
            move = replace(move, switches=[carried, *move.switches])
        if not kept:
            opened = states[k].after
        kept.append(move)
    if len(kept) < 2:
        raise ObstacleError(
            Obstacle("this is the only move that has a pose.", kept[0].place, "program.move")
        )
    _name_short_waits(program, kept)
    return kept, opened


def _require_poses(
    moves: list[Move], states: list[GunState], among: range, work: list[int], signal: str | None
) -> None:
    obstacles = []
    for k in (k for k in among if moves[k].target is None):
        move, starts = moves[k], bool(signal) and k + 1 < len(moves) and states[k + 1].sprays
        is_parking = move.kind == "joint" and not _can_be_cured(move.obstacle)
        if (states[k].sprays and work[0] <= k <= work[-1]) or (starts and not is_parking):
            text = "the gun is open on a move whose pose is not known."
            if move.angles_deg:
                text = "this target is given as joint angles, which need the job's robot, with "
                text += "the controller's way of counting them known."
            obstacles.append(move.obstacle or Obstacle(text, move.place, "program.move"))
    if obstacles:
        raise ObstacleError(*obstacles)


def _can_be_cured(obstacle: Obstacle | None) -> bool:
    return obstacle is not None and bool(obstacle.cure or obstacle.code == "program.joints")


def _from_elsewhere(program: Program, move: Move, state: GunState, signal: str | None) -> Move:
    """The move after one that is left out has another start, so it lays no paint."""
    if signal is None:
        return replace(move, kind="joint", via=None)
    if state.sprays and move.kind != "joint":
        program.note("program.unfollowed", _NO_START, move.place)
    timed = [] if state.sprays else switches_of(move, signal)
    switches = [Switch(signal, False, from_start=True), *(timed or [Switch(signal, state.after)])]
    return replace(move, switches=[*switches, *_selections(move)], via=None)


def _selections(move: Move) -> list[Switch]:
    return [each for each in move.switches if each.signal == SELECTION]


def _with_wait_of(move: Move, left_out: Move) -> Move:
    """A move that is left out has its wait between the same two strokes."""
    if not left_out.wait_s:
        return move
    wait_s = move.wait_s + left_out.wait_s
    share = (move.wait_s * move.shut_share + left_out.wait_s) / wait_s
    place = left_out.wait_place
    return replace(move, wait_s=wait_s, shut_share=share, wait_place=place, blend_m=0.0)


def _name_short_waits(program: Program, kept: list[Move]) -> None:
    for move in kept[:-1]:
        shut_s = move.wait_s * move.shut_share
        if (lost_s := move.wait_s - shut_s * (shut_s >= LEAST_FLASH_S)) > _LEAST_WAIT_S:
            program.note("program.unfollowed", _WAITS, move.wait_place, f"{lost_s:g} s")
