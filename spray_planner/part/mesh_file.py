"""The part that a job names: its mesh scaled, tidied, checked and put in its place."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from spray_planner.arrays import Array, bounding_box, describe_point, transform, unit
from spray_planner.diagnostics import Diagnostic, Location
from spray_planner.errors import InputError, gathering, reading
from spray_planner.job.schema import Job
from spray_planner.job.settings.fixtures import FixtureSettings
from spray_planner.job.settings.part import PartSettings
from spray_planner.job.settings.robot import RobotSettings
from spray_planner.part.copies import mesh_poses, placed_part
from spray_planner.part.legacy_names import with_legacy_names
from spray_planner.part.mesh import Mesh, indexed
from spray_planner.part.outside import inverted_shells, without_inner_sides
from spray_planner.part.packages import locate
from spray_planner.part.part import Part, Region
from spray_planner.part.readers.formats import read_mesh_file
from spray_planner.part.readers.mesh_data import MeshFile, finite_points
from spray_planner.part.regions import assign, cosines, cut_at_boxes, looks_along, regions_of
from spray_planner.part.smoothing import denoised

# A mesh's longest side, m.
_SMALLEST, _LARGE, NEEDS_SCALE_M, _LARGEST = 0.01, 10.0, 30.0, 200.0

Placed = PartSettings | FixtureSettings


def part_source(job: Job) -> tuple[PartSettings, tuple[Region, ...]]:
    """All of a job that its part depends on, as `load_part` takes it, with the mesh located."""
    return job.part.model_copy(update={"mesh": locate(job.part.mesh, job.robot)}), regions_of(job)


def load_part(settings: PartSettings, regions: tuple[Region, ...] = ()) -> Part:
    """The job's mesh in metres in the base frame, with the faces that `facing` selects."""
    name = settings.mesh.name
    with gathering() as warnings:
        names = [name for each in regions for name in each.settings.groups or ()]
        mesh = _read(locate(settings.mesh, None), settings, "part", warnings, names)
        mesh = _smoothed(_outward(mesh, settings, warnings), settings, warnings)
        mesh = cut_at_boxes(without_inner_sides(mesh), regions)
        part = Part(
            mesh.vertices,
            mesh.faces,
            _painted(mesh, settings),
            tuple(warnings),
            regions,
            assign(mesh, regions, name) if regions else None,
            mesh.reverse >= 0,
            _side(settings),
        )
        if not part.to_paint.any():
            raise InputError(f"the regions leave no face of {name} to paint.", code="region.empty")
        return placed_part(part, settings)


def load_fixture_mesh(name: str, settings: FixtureSettings, robot: RobotSettings | None) -> Part:
    """The mesh of `fixtures.<name>` in metres, at its `pose` in its link's frame."""
    assert settings.mesh is not None
    with gathering() as warnings:
        mesh = _read(locate(settings.mesh, robot), settings, f"fixtures.{name}", warnings)
    return Part(_placed(mesh.vertices, settings), mesh.faces, warnings=tuple(warnings))


def _read(
    file: Path, settings: Placed, key: str, warnings: list[Diagnostic], names: Sequence[str] = ()
) -> Mesh:
    """`key` is where the job gives these settings, and `names` are the groups that it asks for."""
    with reading(file):
        stored = with_legacy_names(read_mesh_file(file), file, names)
        warnings += stored.warnings
        finite = _finite(stored.corners, file, warnings)
        corners = stored.corners[finite]
        corners *= _scale(file, stored, settings.scale, key, warnings)
        label = np.zeros(len(corners), int) if stored.label is None else stored.label[finite]
        mesh = indexed(corners, label, stored.groups)
        if not len(mesh.faces):
            raise InputError(f"{file} has no face with any area.", code="mesh.unreadable")
        if stored.up != "Z" and not any(settings.pose.rpy):
            upright = [1.570796, 0, 0] if stored.up == "Y" else [0, -1.570796, 0]
            warnings.append(
                Diagnostic(
                    "mesh.up_axis",
                    f"{file.name} has {stored.up} as its up axis, and is used as stored. If it "
                    f"should stand as it was drawn, set {key}.pose.rpy: {upright}.",
                    Location(file),
                    {f"{key}.pose.rpy": upright},
                )
            )
        return mesh


def longest_side(corners: Array) -> float:
    """The longest side of the box round the finite ones of F×3×3 corners."""
    points = finite_points(corners)
    return float(np.ptp(bounding_box(points), axis=0).max()) if len(points) else 0.0


def _placed(points: Array, settings: Placed) -> Array:
    """In the base frame. On a rack, they are those of the first copy."""
    pose = transform(settings.pose.xyz, settings.pose.rpy)
    if isinstance(settings, PartSettings):
        pose = mesh_poses(settings)[0]
    return points @ pose[:3, :3].T + pose[:3, 3]


def _side(settings: PartSettings) -> Array | None:
    if settings.facing is None or settings.facing_deg > 90:
        return None
    return unit(np.array(settings.facing, float))


def _finite(corners: Array, file: Path, warnings: list[Diagnostic]) -> Array:
    """F flags. Scanners write NaN where they saw nothing."""
    finite = np.asarray(np.isfinite(corners).all(axis=(1, 2)))
    if finite.all():
        return finite
    fault = (
        f"{file}: {(~finite).sum():,} of {len(corners):,} faces have a corner that is NaN "
        f"or infinite, first face {np.argmin(finite) + 1}."
    )
    if finite.mean() < 0.99:
        raise InputError(f"{fault} Repair the mesh.", code="mesh.unreadable")
    warnings.append(Diagnostic("mesh.not_finite", f"{fault} They are left out.", Location(file)))
    return finite


def _scale(
    file: Path, mesh: MeshFile, given: float | None, key: str, warnings: list[Diagnostic]
) -> float:
    """The factor to metres, unless it gives the mesh a size that cannot be meant."""
    scale = given or mesh.unit_m or 1.0
    stored = longest_side(mesh.corners)
    size = f"{file} is {stored * scale:.4g} m long"
    if given and mesh.unit_m and not math.isclose(scale, mesh.unit_m, rel_tol=1e-4):
        warnings.append(
            Diagnostic(
                "mesh.scale",
                f"{size} by {key}.scale, which overrides its own unit of {mesh.unit_m:g} m.",
                Location(file),
                {f"{key}.scale": None},
            )
        )
    if stored * scale > (_LARGEST if given else NEEDS_SCALE_M):
        sure = "" if stored * scale > _LARGEST else f" If it is that long, set it to {scale:g}."
        raise InputError(
            f"{size}, so it is probably in millimetres: set {key}.scale: 0.001 (for centimetres "
            f"0.01, for inches 0.0254).{sure}",
            code="mesh.scale",
            overrides={f"{key}.scale": 0.001},
        )
    if stored * scale > _LARGE and not given:
        warnings.append(
            Diagnostic(
                "mesh.scale",
                f"{size}. If it is in inches, centimetres or millimetres, set {key}.scale to "
                "0.0254, 0.01 or 0.001.",
                Location(file, key=f"{key}.scale"),
            )
        )
    if 0 < stored * scale < _SMALLEST:
        if scale < 1 and stored >= _SMALLEST:
            raise InputError(
                f"{size} after scaling by {scale:g}, so it is probably in metres already: set "
                f"{key}.scale: 1.",
                code="mesh.scale",
                overrides={f"{key}.scale": 1},
            )
        warnings.append(
            Diagnostic(
                "mesh.scale",
                f"{size}. If it was scaled from millimetres twice, set {key}.scale: 1000.",
                Location(file),
                {f"{key}.scale": 1000},
            )
        )
    return scale


def _outward(mesh: Mesh, settings: PartSettings, warnings: list[Diagnostic]) -> Mesh:
    """The faces wound as the job asks. A closed solid that was saved inside out is turned over."""
    vertices, faces = mesh.vertices, mesh.faces
    start, end = faces.ravel(), np.roll(faces, -1, axis=1).ravel()
    edges, which, uses = mesh.edges
    # Two faces that agree on which side is outside run along their edge in opposite directions.
    surplus = np.bincount(which, np.sign(end - start))
    if len(clashes := edges[(uses == 2) & (surplus != 0)]):
        point = _placed(vertices[clashes[0] // len(vertices)], settings)
        warnings.append(
            Diagnostic(
                "mesh.normals",
                f"{settings.mesh.name} has inverted normals on some faces: neighbours disagree at "
                f"{len(clashes):,} edges, first at {describe_point(point)}. Inverted faces take "
                "no paint; make the normals consistent in a mesh editor.",
                replace(Location.at(point), file=settings.mesh),
            )
        )
    inverted, closed = inverted_shells(mesh)
    name = settings.mesh.name
    if settings.flip_normals:
        if closed.all() and not inverted.any():
            warnings.append(
                Diagnostic(
                    "mesh.normals",
                    f"part.flip_normals turns the solid {name} inside out.",
                    Location(settings.mesh),
                    {"part.flip_normals": False},
                )
            )
        return mesh.turned(np.ones(len(faces), bool))
    if inverted.all():
        warnings.append(
            Diagnostic(
                "mesh.normals",
                f"{name} is a solid with inverted normals, so it was turned right side out. "
                "part.flip_normals: true does that without this warning.",
                Location(settings.mesh),
                {"part.flip_normals": True},
            )
        )
    elif inverted.any():
        point = _placed(vertices[faces[inverted.argmax(), 0]], settings)
        warnings.append(
            Diagnostic(
                "mesh.normals",
                f"{name} has closed shells with inverted normals, first at "
                f"{describe_point(point)}. They were turned right side out.",
                replace(Location.at(point), file=settings.mesh),
            )
        )
    return mesh.turned(inverted)


def _smoothed(mesh: Mesh, settings: PartSettings, warnings: list[Diagnostic]) -> Mesh:
    smooth, moved_m = denoised(mesh) if settings.denoise else (mesh, 0.0)
    if moved_m:
        less = 1 - smooth.areas.sum() / mesh.areas.sum()
        warnings.append(
            Diagnostic(
                "mesh.smoothed",
                f"{settings.mesh.name} is noisy, as a scan is, so it was smoothed: by "
                f"{moved_m * 1e3:.2g} mm rms, which takes {less:.0%} off its area. If the "
                "roughness is real, set part.denoise: false.",
                Location(settings.mesh),
                {"part.denoise": False},
            )
        )
    return smooth


def _painted(mesh: Mesh, settings: PartSettings) -> Array | None:
    if settings.facing is None:
        return None
    painted = looks_along(mesh, settings.facing, settings.facing_deg)
    if not painted.any():
        cosine = cosines(mesh, settings.facing)
        least = math.cos(math.radians(settings.facing_deg))
        inverted = " Its faces look the other way: if its normals are inverted, set "
        inverted += f"part.flip_normals: {str(not settings.flip_normals).lower()}."
        raise InputError(
            f"no face of {settings.mesh} looks within {settings.facing_deg:g}° of part.facing "
            f"{list(settings.facing)}, in the mesh's own frame; the nearest is "
            f"{math.degrees(math.acos(max(cosine.max(), -1))):.0f}° away."
            + (inverted if (-cosine >= least).any() else ""),
            code="part.facing",
            where=Location(key="part.facing"),
        )
    return painted
