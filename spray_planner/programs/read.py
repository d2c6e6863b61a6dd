"""The path and the motion that a robot program gives, as the nozzle's in the part's frame."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from spray_planner.arrays import Array, lengths
from spray_planner.errors import InputError, gathering
from spray_planner.job.schema import Job
from spray_planner.job.settings.program import ProgramSettings
from spray_planner.path.taught import LEAST_FLASH_S, TaughtPath
from spray_planner.programs.brushes import off_brush, select_brushes
from spray_planner.programs.cures import read_or_refuse
from spray_planner.programs.detect import language_of
from spray_planner.programs.gun import GUN_LIKE, gun_signal, note_shut_waits
from spray_planner.programs.languages.apt import read_apt
from spray_planner.programs.moves import Program
from spray_planner.programs.obstacles import ObstacleError, refusal
from spray_planner.programs.placing import Placer
from spray_planner.programs.polyline import Polyline, polyline_of
from spray_planner.programs.program_file import ProgramFile


@dataclass(frozen=True, eq=False)
class ProgramPath(TaughtPath):
    line: Polyline | None = None
    """With the program's own speeds and blends."""


def read_program(file: Path, job: Job, placement: Array, places_all: bool = False) -> ProgramPath:
    """`placement` is the 4×4 pose of `path.frame` in the plan's. See `Placer` for `places_all`."""
    language = str(language_of(file))
    if language == "krl" and file.suffix.lower() == ".dat":
        if (source := ProgramFile(file, language).library.beside(file, f"{file.stem}.src")) is None:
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
    placer = replace(Placer.of(job, language, placement), places_all=places_all)

    def finish(program: Program, settings: ProgramSettings) -> ProgramPath:
        signal = gun_signal(program, settings.gun_signal, bool(job.brushes))
        note_shut_waits(program.moves, signal)
        select_brushes(program, signal, settings.brush_signal, job)
        placer.place(program, signal, language != "apt")
        try:
            return _path_along(polyline_of(program, signal, job.gun), program)
        except ObstacleError as error:
            first = error.obstacles[0]
            is_guess = signal and not job.program.gun_signal and not GUN_LIKE.search(signal)
            if is_guess and first.code == "program.gun":
                text = f"{signal} is on for no stroke, so it is hardly the gun."
                raise ObstacleError(
                    replace(first, text=text, cure={"gun_signal": "none"})
                ) from None
            raise

    if language != "apt":
        settings = job.program.model_copy(update={"brush_off": off_brush(job)})
        return read_or_refuse(ProgramFile(file, language), settings, finish)
    program = read_apt(file, job.path.on_surface)
    with gathering(*program.warnings):
        try:
            return finish(program, job.program)
        except ObstacleError as error:
            raise refusal(file, [*error.obstacles], job.program, False) from None


def _path_along(line: Polyline, program: Program) -> ProgramPath:
    corner = np.arange(len(line.poses))
    place = np.union1d(corner, line.changes)
    values, gun = line.at(place), line.gun_at(place)
    quat = values[:, 3:] / lengths(values[:, 3:])[:, None]
    flags = None if gun[:-1].all() else gun
    shut_s, wait_s = line.wait_s * line.shut_share, np.zeros(len(place))
    wait_s[np.searchsorted(place, corner[1:-1])] = (shut_s * (shut_s >= LEAST_FLASH_S))[1:-1]
    return ProgramPath(
        *(values[:, :3], quat, flags, program.roll_given, (*program.warnings,), line),
        brush=line.brush_at(place),
        wait_s=wait_s if wait_s.any() else None,
    )
