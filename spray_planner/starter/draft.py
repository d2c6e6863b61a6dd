"""The settings of a first job, chosen from the mesh and the gun so that it plans as it is."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from spray_planner.arrays import lengths
from spray_planner.deposition.gun.build import make_gun, stripe_um_m_s, volume_ml_s
from spray_planner.deposition.gun.pattern import Pattern
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.job.load import load_gun
from spray_planner.job.settings.gun import GunSettings
from spray_planner.job.settings.limits import LimitSettings
from spray_planner.job.settings.part import PartSettings
from spray_planner.part.mesh import face_vectors
from spray_planner.part.mesh_file import NEEDS_SCALE_M, load_part, longest_side
from spray_planner.part.readers.formats import read_mesh_file
from spray_planner.path.raster import Strokes, broadest_side, lay_raster
from spray_planner.path.taught import TaughtPath

_USUAL_SPEED_M_S = 0.5
_SPEED_RESERVE = 1.6  # so that the planner can speed up where strokes crowd
_GENERATED_FLOW = 0.6
_RUN_UP_M = 0.08
_SHEET = 0.5  # the share of its area that a sheet shows from behind; a solid shows none
_STRIPE_EDGE = 0.05  # of its peak
_PLACEHOLDER = GunSettings(
    model="beta",
    standoff=0.25,
    size=(0.12, 0.3),
    beta=(2.5, 2.5),
    flow_ml_min=300,
    solids=0.4,
    transfer_efficiency=0.7,
)


@dataclass
class Draft:
    part: PartSettings
    gun: GunSettings
    target_um: float
    limits: LimitSettings = field(default_factory=LimitSettings)
    raster: TaughtPath | None = None
    generates: bool = False
    """Whether the planner makes the path. The raster is then only there to fall back on."""
    notes: list[str] = field(default_factory=list)
    """What was chosen for the user."""
    warnings: list[Diagnostic] = field(default_factory=list)


def draft_job(
    part: PartSettings, gun_file: Path | None, target_um: float, overlap: float | None
) -> Draft:
    """A job for `part`, with a raster whose strokes have this `overlap`, or else with no path."""
    gun = load_gun(gun_file).model_copy(update={"file": gun_file}) if gun_file else _PLACEHOLDER
    draft = Draft(part, gun, target_um)
    _choose_scale(draft)
    _turn_sheet_to_facing(draft)
    mesh = load_part(draft.part)
    draft.warnings += mesh.warnings
    size = " × ".join(f"{side:.3g}" for side in np.ptp(mesh.vertices, axis=0))
    draft.notes.append(f"The part measures {size} m.")
    if overlap is not None:
        if part.facing is None:
            facing = tuple(float(each) for each in np.round(broadest_side(mesh), 4) + 0.0)
            draft.part = draft.part.model_copy(update={"facing": facing})
        _add_raster(draft, overlap)
    if gun_file is None:
        draft.notes.append("The gun is a stand-in; `spray-planner calibrate` measures yours.")
    return draft


def leave_path_to_planner(draft: Draft, whole: bool) -> None:
    """For the `whole` part, or for the side that the draft faces."""
    draft.generates = True
    side = f"the side that looks along {list(draft.part.facing or ())}"
    if whole:
        draft.part = draft.part.model_copy(update={"facing_deg": 180.0})
    draft.notes = [note for note in draft.notes if not note.startswith("Painted")]
    draft.notes.insert(
        1,
        f"Painted: {'every face. --facing chooses one side' if whole else side}.\n"
        f"The planner makes the path. path.csv is a plain raster over {side}, to use instead.",
    )
    if draft.gun.file is None:  # strokes round edges overlap more than a raster's
        flow = float(f"{_GENERATED_FLOW * (draft.gun.flow_ml_min or 0):.2g}")
        draft.gun = draft.gun.model_copy(update={"flow_ml_min": flow})


def stroke_width_m(settings: GunSettings, pattern: Pattern) -> float:
    """The width of the stripe that one stroke paints: a fan's own, else down to 5% of its peak."""
    if settings.size:
        return settings.size[1]
    offset = min(pattern.half_size_m[1], 10 * pattern.width_m) * np.linspace(-1, 1, 2001)
    stripe = stripe_um_m_s(pattern, offset)
    return float(np.ptp(offset[stripe >= _STRIPE_EDGE * stripe.max()]))


def _choose_scale(draft: Draft) -> None:
    if draft.part.scale is None:
        mesh = read_mesh_file(draft.part.mesh)
        length = longest_side(mesh.corners) * (mesh.unit_m or 1)
        if length > NEEDS_SCALE_M:
            draft.part = draft.part.model_copy(update={"scale": 0.001})
            draft.warnings.append(
                Diagnostic(
                    "mesh.scale",
                    f"{draft.part.mesh.name} would be {length:.4g} m long, so it is taken to be in "
                    "millimetres. For inches give --scale 0.0254, and for centimetres 0.01.",
                    Location(draft.part.mesh),
                )
            )


def _turn_sheet_to_facing(draft: Draft) -> None:
    """A sheet has one side only. Where the user asks for its back, its normals are inverted."""
    if (facing := draft.part.facing) is None:
        return
    mesh = load_part(draft.part.model_copy(update={"facing": None}))
    vectors = face_vectors(mesh.vertices, mesh.faces)
    if vectors.sum(axis=0) @ facing < -_SHEET * lengths(vectors).sum() * math.hypot(*facing):
        draft.part = draft.part.model_copy(update={"flip_normals": True})
        draft.warnings.append(
            Diagnostic(
                "mesh.normals",
                f"{draft.part.mesh.name} is a sheet whose normals point away from --facing, so "
                "the job turns them over with part.flip_normals.",
                Location(draft.part.mesh),
            )
        )


def _add_raster(draft: Draft, overlap: float) -> None:
    pattern = make_gun(draft.gun).pattern
    width = stroke_width_m(draft.gun, pattern)
    pitch = width * (1 - overlap)
    speed = volume_ml_s(pattern) / (pitch * draft.target_um)
    if draft.gun.file is None:
        flow = float(f"{(draft.gun.flow_ml_min or 0) * _USUAL_SPEED_M_S / speed:.2g}")
        draft.gun, speed = draft.gun.model_copy(update={"flow_ml_min": flow}), _USUAL_SPEED_M_S
    if _SPEED_RESERVE * speed > draft.limits.max_speed:
        fastest = math.ceil(10 * _SPEED_RESERVE * speed) / 10
        draft.limits = LimitSettings(max_speed=fastest)
        draft.warnings.append(
            Diagnostic(
                "limits.speed_raised",
                f"This gun lays {draft.target_um:g} µm at about {speed:.2g} m/s, so "
                f"limits.max_speed is {fastest:g}. If the arm is slower, lower the flow or the "
                "overlap.",
                Location(key="limits.max_speed"),
            )
        )
    run_up = max(_RUN_UP_M, speed**2 / draft.limits.max_acceleration)
    overrun = min(pattern.half_size_m[0], max(width, pattern.width_m)) + run_up
    part, facing = load_part(draft.part), np.array(draft.part.facing)
    draft.raster = lay_raster(part, facing, Strokes(draft.gun.standoff, pitch, overrun))
    assert draft.raster.gun is not None and part.painted is not None
    area = lengths(face_vectors(part.vertices, part.faces))
    draft.notes.append(
        f"Painted: the side that looks along {facing.tolist()}, {area[part.painted].sum():.3g} of "
        f"the mesh's {area.sum():.3g} m². --facing chooses another.\n"
        f"Raster: {(~draft.raster.gun).sum()} strokes of a {width:.3g} m pattern, at most "
        f"{pitch:.3g} m apart."
    )
