"""The controller that a program is for. Whatever is not known of it is refused, or named."""

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from spray_planner.arrays import Array
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InputError
from spray_planner.export.languages import LANGUAGES
from spray_planner.export.listing import Language
from spray_planner.export.names import default_name, require_free_name
from spray_planner.export.signals import brush_output, gun_output, paint_language
from spray_planner.job.likely import unlikely_limits
from spray_planner.job.schema import Job
from spray_planner.kinematics.model.arm import Arm
from spray_planner.programs.controller.derive import controller_of
from spray_planner.programs.controller.external import ExternalAxes, external_axes
from spray_planner.programs.controller.makers import MAKERS
from spray_planner.programs.controller.mapping import RobotController
from spray_planner.programs.detect import language_of
from spray_planner.programs.moves import Program
from spray_planner.programs.program_file import ProgramFile


@dataclass(frozen=True, eq=False)
class Destination:
    language: Language
    name: str
    signal: str
    controller: RobotController | None
    """None for a job with no robot."""
    external: ExternalAxes
    warnings: list[Diagnostic]
    brush_signal: str = ""
    """Empty for a program that sets no brush."""
    lone_brush: int | None = None
    """In a paint robot's words, the number of a gun that has no brushes."""

    def endless_turns(self, start: Array, end: Array) -> list[Diagnostic]:
        """A warning if the program leaves a positioner whole turns from where it takes it to be.

        `start` and `end` are the 1×n joint positions of home."""
        if self.controller is None or np.allclose(start, end):
            return []
        k = int(np.abs(end - start).argmax())
        name, (first, last) = self.controller.arm.names[k], np.degrees([start[0, k], end[0, k]])
        text = (
            f"The endless axis {name} starts at {first:.0f} degrees and ends at {last:.0f}. Reset "
            "its count between parts, unless the controller does, or the next run unwinds it."
        )
        return [Diagnostic("export.axes", text)]


def destination(
    job: Job,
    arm: Arm | None,
    format: str,
    name: str | None,
    signal: str | None,
    brush_signal: str | None = None,
    paint_words: bool = False,
) -> Destination:
    language, warnings = LANGUAGES[format], list[Diagnostic]()
    for limit in unlikely_limits(job):
        raise InputError(
            f"{limit.text} No controller takes that. Correct it, and plan again.",
            code=limit.code,
            where=limit.where,
            overrides=limit.overrides,
        )
    if paint_words:
        language, lone_brush = paint_language(job, format, bool(signal or brush_signal), warnings)
        signal, brush_signal = language.signal, language.brush_signal
    else:
        signal, lone_brush = gun_output(job, format, signal, warnings), None
        brush_signal = brush_output(job, format, brush_signal, signal, warnings)
    controller, external = None, ExternalAxes()
    if arm is None:
        text = (
            "The job has no robot, so the program uses the controller's own tool, has no postures, "
            "and is not checked for the arm's reach or collisions."
        )
        warnings.append(Diagnostic("collision.unchecked", text))
    else:
        controller = _controller(job, arm, format)
        external = external_axes(arm, job.program, _taught(job, format))
        warnings += [*controller.assumed, *_of_coupling(controller), *_of_axes(external, format)]
    if language.numbered_frames:
        warnings.append(_of_user_frame(job))
    name = name or default_name(job.part.mesh.stem)
    taken = [
        signal,
        brush_signal,
        *[external.unit] * (external.has_positioner and format == "rapid"),
    ]
    require_free_name(name, format, taken)
    own = controller, external, warnings, brush_signal, lone_brush
    return Destination(language, name, signal, *own)


def _controller(job: Job, arm: Arm, format: str) -> RobotController:
    assert job.robot
    if (controller := controller_of(arm, job.robot, MAKERS[format])) is None:
        raise InputError(
            "only an arm with six turning axes can be exported, with or without a rail or a "
            f"table. This one has {', '.join(np.array(arm.names)[~arm.moves_part])}.",
            code="export.axes",
        )
    if len(controller.external) and not LANGUAGES[format].external_axes:
        raise InputError(
            f"{format} has no external axes, and this plan moves one.", code="export.axes"
        )
    if controller.unknown:
        raise controller.unknown
    return controller


def _taught(job: Job, format: str) -> Program | None:
    """The program that the path came from, if it was written for such a controller."""
    file: Path | None = job.path.file
    with suppress(InputError):  # the plan may have been made from another path
        if file and file.is_file() and language_of(file) == format:
            return ProgramFile(file, format).read(job.program).program
    return None


def _of_coupling(controller: RobotController) -> list[Diagnostic]:
    if not controller.joints or not np.isnan(controller.joints.coupling):
        return []
    text = (
        "It is not known how this ABB counts J3, so joint moves are written to poses with their "
        "postures. For joint values, set robot.j23_coupled: true if it has a parallel bar, else "
        "false."
    )
    return [Diagnostic("program.joints", text, Location(key="robot.j23_coupled"))]


def _of_axes(external: ExternalAxes, format: str) -> list[Diagnostic]:
    places, own_axis = [], 0
    for name, number, carries in zip(
        external.names, external.numbers, external.moves_part, strict=True
    ):
        own_axis += carries
        place = f"E{number}"
        if format == "rapid":
            place = f"eax_{'abcdef'[number - 1]}{f' of {external.unit}' * carries}"
        elif carries:
            in_group = f"J{own_axis} of group {external.group}"
            place = in_group if format == "ls" else f"{place} of MACHINE_DEF {external.group}"
        places.append(f"{name} as {place}")
    text = f"Written with the zeros and signs of the URDF: {', '.join(places)}."
    keys = {"rapid": "mechanical_unit"}.get(format, "positioner_group")
    text += f" See program.external_axes and program.{keys}."
    return [Diagnostic("export.axes", text, Location(key="program.external_axes"))] * bool(places)


def _of_user_frame(job: Job) -> Diagnostic:
    program = job.program
    text = (
        f"The program overwrites UFRAME {program.user_frame} and PR[{program.position_register}]."
        if program.user_frame
        else "The targets are in the world frame. To have them in a frame at the part, name a user "
        "frame that the program may overwrite in program.user_frame."
    )
    return Diagnostic("export.frame", text, Location(key="program.user_frame"))
