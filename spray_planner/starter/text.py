"""A first job as commented YAML."""

import json
import os
import re
from pathlib import Path
from typing import Any

from spray_planner.starter.draft import Draft

_COMMENT_COLUMN = 30

_JOB = """\
# Written by spray-planner init. Plan it with: spray-planner plan job.yaml --out plan
# Lengths are metres, times seconds and angles radians, unless a key's name says otherwise.
# File names are relative to this file. Every key is described in docs/job-reference.md.
format: 1

part:
  mesh: {mesh}
  {scale} ## the mesh's factor to metres: 0.001 for millimetres
  pose: ## where the mesh lies in the frame of robot.base_link
    xyz: [0, 0, 0]
    rpy: [0, 0, 0]
  {facing} ## the side to paint, in the mesh's frame
  facing_deg: {facing_deg:g} ## how far a painted face may look away from it
  {flip} ## for a mesh that was saved inside out

path:
  {path}
  {frame}
  tolerance: 0.01 ## how far the nozzle may round the taught poses
  tolerance_deg: 5

gun:
{gun}
  trigger: auto ## the planner may shut the gun; or taught, or always

film:
  target_um: {target:g} ## the mean dry film
  # min_um: {least:g} ## a window for every point that the path can coat
  # max_um: {most:g}

objective: min_variation ## or min_time, or constant_speed
# max_time: 60 ## a bound on the cycle

limits: ## of the nozzle
  max_speed: {limits.max_speed:g}
  max_acceleration: {limits.max_acceleration:g}

# Without a robot the plan is the nozzle's motion alone. For joint motion, remove the '# ' below,
# and put the part within the arm's reach with part.pose, or with spray-planner place.
# robot:
#   urdf: arm.urdf ## or a xacro file
#   base_link: base_link
#   tool_link: tool0
#   tcp: ## the nozzle on the tool link; it sprays along +Z
#     xyz: [0, 0, 0.15]
#     rpy: [0, 0, 0]
#   max_joint_acceleration: 10
"""

_OWN_PATH = """\
  # unit: mm ## where the table's header gives no unit
  # on_surface: true ## the poses lie on the part, with +Z out of it"""

_STAND_IN = """\
  # A stand-in. Measure yours with spray-planner calibrate; then replace the next seven keys with
  # file: gun.yaml
  model: {gun.model} ## an elliptical fan
  standoff: {gun.standoff:g}
  size: {size} ## the full pattern at the stand-off: along the stroke, and across
  beta: {beta} ## 1 is flat; more is more peaked
  flow_ml_min: {gun.flow_ml_min:g}
  solids: {gun.solids:g} ## the share of the paint's volume that remains when dry
  transfer_efficiency: {gun.transfer_efficiency:g}"""


def job_text(draft: Draft, path_file: Path, folder: Path) -> str:
    """The job file that goes into `folder`."""
    part, gun = draft.part, draft.gun
    if gun.file:
        gun_lines = f"  file: {_relative(gun.file, folder)}"
    else:
        gun_lines = _STAND_IN.format(gun=gun, size=_listed(gun.size), beta=_listed(gun.beta))
    frame = "frame: part ## the poses are in the mesh's frame, and move with part.pose"
    if draft.raster is None:
        frame = f"# {frame}\n{_OWN_PATH}"
    path = f"file: {_relative(path_file, folder)}"
    if draft.generates:
        path = f"generate: true ## the planner makes the path\n  # {path} ## or takes this one"
    text = _JOB.format(
        mesh=_relative(part.mesh, folder),
        scale=f"scale: {part.scale:g}" if part.scale else "# scale: 1",
        facing=f"facing: {_listed(part.facing)}" if part.facing else "# facing: [0, 0, 1]",
        flip="flip_normals: true" if part.flip_normals else "# flip_normals: true",
        path=path,
        facing_deg=part.facing_deg,
        frame=frame,
        gun=gun_lines,
        target=draft.target_um,
        least=0.8 * draft.target_um,
        most=1.3 * draft.target_um,
        limits=draft.limits,
    )
    return "\n".join(map(_aligned, text.split("\n")))


def _aligned(line: str) -> str:
    setting, mark, comment = line.partition(" ## ")
    return f"{setting:<{_COMMENT_COLUMN - 1}} # {comment}" if mark and '"' not in line else line


def _relative(file: Path, folder: Path) -> str:
    """The file's name as seen from `folder`, quoted unless YAML surely takes it as it is."""
    name = os.path.relpath(file.parent.resolve() / file.name, folder.resolve())
    plain = re.fullmatch(r"[\w./][\w./-]*\.[A-Za-z]\w*", name)
    return name if plain else json.dumps(name, ensure_ascii=False)


def _listed(values: Any) -> str:
    return f"[{', '.join(f'{value:g}' for value in values)}]"
