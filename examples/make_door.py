"""Write the mesh and the taught path of the bundled example: make_door.py [FOLDER].

The door lies face up, its sill towards the arm. In its own frame, x runs from the sill to the
roof line and y from the latch to the hinges.
"""

import sys
from pathlib import Path

import numpy as np
import trimesh
from matplotlib.path import Path as Polygon
from scipy.spatial import Delaunay, cKDTree
from scipy.spatial.transform import Rotation

from spray_planner.arrays import Array

OUTLINE = [(-0.46, -0.50), (0.48, -0.55), (0.44, -0.02), (0.10, 0.55), (-0.46, 0.55)]
WINDOW = [(0.08, -0.44), (0.39, -0.46), (0.36, -0.05), (0.08, 0.42)]
CORNER_M = 0.05
EDGE_M = 0.03
ORIGIN = np.array([1.15, 0.0, 0.35])  # part.pose.xyz of the job
STANDOFF_M = 0.25
OVERRUN_M = 0.66  # where the passes turn, from the door's middle

# Each pass's x at the latch end and at the hinge end. As a painter would teach them, they follow
# the door's taper and are not evenly spaced, so one speed lays a thick coat where they crowd.
PASSES = [
    (-0.49, -0.49),
    (-0.38, -0.41),
    (-0.25, -0.32),
    (-0.11, -0.22),
    (0.03, -0.13),
    (0.16, -0.04),
    (0.29, 0.06),
    (0.43, 0.15),
    (0.57, 0.26),
]


def on_skin(xy: Array) -> tuple[Array, Array]:
    """Points and unit normals of the crowned skin above K×2 positions."""
    bend = np.array([0.32, 0.10])
    points = np.column_stack([xy, -(xy**2) @ bend])
    normals = np.column_stack([2 * bend * xy, np.ones(len(xy))])
    return points, normals / np.linalg.norm(normals, axis=1, keepdims=True)


def rounded(polygon: list[tuple[float, float]]) -> Array:
    """Points along a polygon whose corners are rounded."""
    corners, points = np.array(polygon), []
    for before, corner, after in zip(
        np.roll(corners, 1, 0), corners, np.roll(corners, -1, 0), strict=True
    ):
        back, ahead = ((p - corner) / np.linalg.norm(p - corner) for p in (before, after))
        phase = np.linspace(0, 1, 7)[:-1, None]
        points += list(corner + CORNER_M * ((1 - phase) ** 2 * back + phase**2 * ahead))
        start, end = corner + CORNER_M * ahead, after - CORNER_M * ahead
        count = round(np.linalg.norm(end - start) / EDGE_M)
        points += list(np.linspace(start, end, count, endpoint=False))
    return np.array(points)


def door() -> trimesh.Trimesh:
    outline, window = rounded(OUTLINE), rounded(WINDOW)

    def is_metal(xy: Array) -> Array:
        return Polygon(outline).contains_points(xy) & ~Polygon(window).contains_points(xy)

    rim = np.vstack([outline, window])
    grid = np.mgrid[-0.6:0.6:EDGE_M, -0.6:0.6:EDGE_M].reshape(2, -1).T
    xy = np.vstack([rim, grid[is_metal(grid) & (cKDTree(rim).query(grid)[0] > 0.7 * EDGE_M)]])
    faces = Delaunay(xy).simplices
    flat = trimesh.Trimesh(np.column_stack([xy, np.zeros(len(xy))]), faces, process=False)
    keep = is_metal(xy[faces].mean(axis=1)) & (flat.area_faces > 1e-8)
    return trimesh.Trimesh(on_skin(xy)[0], faces[keep])


def taught_path() -> Array:
    """Rows of x, y, z, qx, qy, qz, qw: the gun square to the skin, its fan across the passes."""
    ends = np.array([[(latch, -OVERRUN_M), (hinge, OVERRUN_M)] for latch, hinge in PASSES])
    ends[1::2] = ends[1::2, ::-1]
    xy = []
    for number, (start, end) in enumerate(ends):
        xy += list(np.linspace(start, end, 13))
        if number + 1 < len(ends):
            half = (ends[number + 1, 0] - end) / 2
            outward = np.array([0, np.sign(end[1]) * np.linalg.norm(half)])
            for angle in np.linspace(0, np.pi, 7)[1:-1]:
                xy.append(end + half * (1 - np.cos(angle)) + outward * np.sin(angle))
    points, normals = on_skin(np.array(xy))
    along = np.cross([1, 0, 0], -normals)
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    axes = np.stack([along, np.cross(-normals, along), -normals], axis=2)
    quaternions = Rotation.from_matrix(axes).as_quat()
    quaternions *= np.sign(quaternions[:, :1])
    return np.hstack([ORIGIN + points + STANDOFF_M * normals, quaternions])


def main(folder: Path) -> None:
    door().export(folder / "door.stl")
    header = "x,y,z,qx,qy,qz,qw"
    np.savetxt(folder / "path.csv", taught_path(), "%.5f", ",", header=header, comments="")


if __name__ == "__main__":
    bundled = Path(__file__).parents[1] / "spray_planner" / "examples" / "door"
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else bundled)
