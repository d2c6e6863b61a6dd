"""Put the mesh in its place: once, or once for each of `part.copies`, as on a rack."""

from dataclasses import replace

import numpy as np

from spray_planner.arrays import Array, transform
from spray_planner.capacity import MAX_COPIES, MAX_TRIANGLES, require_within
from spray_planner.diagnostics import Location
from spray_planner.errors import InputError
from spray_planner.job.settings.part import PartSettings
from spray_planner.part.part import Part


def mesh_poses(settings: PartSettings) -> Array:
    """C×4×4 transforms from the mesh's frame to the base frame."""
    on_rack = [transform(copy.xyz, copy.rpy) for copy in settings.copies.values()] or [np.eye(4)]
    return transform(settings.pose.xyz, settings.pose.rpy) @ np.array(on_rack)


def placed_part(part: Part, settings: PartSettings) -> Part:
    """All copies as one part in the base frame, from one that is in the mesh's frame."""
    count = max(len(settings.copies), 1)
    require_within(count, MAX_COPIES, "copies", "Plan the rack in sections.")
    require_within(
        count * len(part.faces),
        MAX_TRIANGLES,
        f"triangles, in {count} copies,",
        "Export a coarser mesh, or plan the rack in sections.",
    )
    poses = mesh_poses(settings)
    _require_apart(poses, list(settings.copies))

    def repeated(by_face: Array | None) -> Array | None:
        return None if by_face is None else np.tile(by_face, count)

    sides = None if part.side is None else poses[:, :3, :3] @ part.side
    return replace(
        part,
        vertices=np.vstack([part.vertices @ pose[:3, :3].T + pose[:3, 3] for pose in poses]),
        faces=np.vstack([part.faces + k * len(part.vertices) for k in range(count)]),
        painted=repeated(part.painted),
        region=repeated(part.region),
        two_sided=repeated(part.two_sided),
        side=sides[0] if sides is not None and np.allclose(sides, sides[0]) else None,
        copies=tuple(settings.copies),
    )


def _require_apart(poses: Array, names: list[str]) -> None:
    seen: dict[bytes, str] = {}
    for name, pose in zip(names, poses, strict=False):
        if (other := seen.setdefault((pose.round(6) + 0.0).tobytes(), name)) != name:
            raise InputError(
                f"part.copies.{name} lies exactly where part.copies.{other} does. Give each copy "
                "its own xyz.",
                code="job.conflict",
                where=Location(key=f"part.copies.{name}"),
            )
