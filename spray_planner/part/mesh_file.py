"""The part that a job names."""

import numpy as np

from spray_planner.arrays import lengths, transform
from spray_planner.job.schema import PartSettings
from spray_planner.part.part import Part


def load_part(settings: PartSettings) -> Part:
    """The job's mesh in metres in the base frame, with the faces that `facing` selects."""
    import trimesh

    mesh = trimesh.load_mesh(settings.mesh)
    vertices, faces = np.array(mesh.vertices) * (settings.scale or 1), np.array(mesh.faces)
    if settings.flip_normals:
        faces = faces[:, ::-1].copy()
    corners = vertices[faces]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    keep = lengths(normals) > 0
    faces, normals, painted = faces[keep], normals[keep], None
    if settings.facing is not None:
        facing = np.array(settings.facing) / np.linalg.norm(settings.facing)
        painted = normals @ facing / lengths(normals) >= np.cos(np.radians(settings.facing_deg))
    pose = transform(settings.pose.xyz, settings.pose.rpy)
    return Part(vertices @ pose[:3, :3].T + pose[:3, 3], faces, painted)
