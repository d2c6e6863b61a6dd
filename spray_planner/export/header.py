"""What an export says of its plan, in its header and as warnings."""

from dataclasses import replace

import numpy as np

from spray_planner import __version__
from spray_planner.arrays import Array
from spray_planner.diagnostics import Diagnostic
from spray_planner.export.destination import Destination
from spray_planner.export.listing import Language, figure
from spray_planner.export.source import Source
from spray_planner.job.schema import Job
from spray_planner.planning.results.verdict import Verdict
from spray_planner.programs.controller.mapping import RobotController


def stamp(source: Source, name: str) -> list[str]:
    """By these `folder.py` knows a file as an export's."""
    return [f"Plan {source.identity}", f"spray_planner {__version__}", f"Export {name}"]


def verdict_remarks(verdict: Verdict | None) -> list[str]:
    """Codes stand for the texts, as a FANUC remark has 32 characters."""
    if verdict is None:
        return ["Verdict: not recorded"]
    lines = [f"Failed: {check.code}" for check in verdict.failed]
    lines += [f"Note: {note.code}" for note in verdict.unchecked]
    return [f"Verdict: {verdict.word}", *dict.fromkeys(lines)]


def process_remarks(job: Job, to: Destination) -> list[str]:
    """What the controller must have been told of the gun and its brushes."""
    lines = []
    if to.language.paint_words:
        lines += [
            "UNVERIFIED: paint words",
            f"Gun delays to set: on {job.gun.open_delay:g} s, off {job.gun.close_delay:g} s",
        ]
    for brush in job.brush_table[1:] if to.brush_signal else ():
        flow = f", {brush.gun.flow_ml_min:g} ml per min" if brush.gun.flow_ml_min else ""
        lines.append(f"Brush {brush.number}: {brush.name}{flow}")
    return lines


def verdict_warnings(verdict: Verdict | None) -> list[Diagnostic]:
    if verdict is None:
        text = "The plan was saved without a verdict. Plan the job again to get one."
        return [Diagnostic("plan.no_verdict", text)]
    found = [note for note in verdict.unchecked if note.code.startswith("collision.")]
    if not verdict.met:
        text = f"The plan's verdict is NOT MET. {verdict.reasons}"
        found.insert(
            0, Diagnostic("plan.not_met", text, verdict.failed[0].where, severity="severe")
        )
    return found


def pendant_check(controller: RobotController, language: Language, q: Array) -> list[str]:
    """One posture both ways. The pendant agrees only if the URDF is mapped rightly."""
    if (joints := controller.joints) is None:
        return [f"The URDF is no {controller.maker.name}: postures and reach are not checked"]
    angles = np.degrees(joints.to_pendant(q[None, controller.own])[0])
    values = [f"J{k} = {figure(angle)} deg" for k, angle in enumerate(angles, 1)]
    if np.isnan(angles[2]):
        alone = np.degrees(replace(joints, coupling=0.0).to_pendant(q[None, controller.own])[0, 2])
        values[2] = f"J3 = {figure(alone)} deg, or {figure(alone + angles[1])} with a parallel bar"
    names = np.array(controller.arm.names)[controller.external]
    external = q[controller.external] * controller.external_unit
    return [
        "Check first: with the axes at",
        *values,
        *(f"{name} = {figure(value)}" for name, value in zip(names, external, strict=True)),
        "the pendant shows the flange, in the world frame, at",
        *language.pose_text(controller.flange_poses(q[None])[0]),
    ]
