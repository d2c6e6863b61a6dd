"""Write the meshes, the path and the cells of the bundled examples other than the door."""

from pathlib import Path

import numpy as np
import trimesh
from scipy.spatial.transform import Rotation

from spray_planner.examples import EXAMPLE_JOB, EXAMPLES
from spray_planner.path.readers.table import write_path
from spray_planner.path.taught import TaughtPath

STANDOFF_M, PITCH_M = 0.2, 0.075
TABLE = """
  <link name="table">
    <visual>
      <origin xyz="0 0 -0.02"/>
      <geometry><cylinder radius="0.08" length="0.04"/></geometry>
      <material name="grey"/>
    </visual>
  </link>
  <joint name="turntable" type="continuous">
    <parent link="base_link"/>
    <child link="table"/>
    <origin xyz="1.6 0 0.8"/>
    <axis xyz="0 0 1"/>
    <limit velocity="3.0" effort="200"/>
  </joint>
</robot>
"""


def stool() -> trimesh.Trimesh:
    """A step stool of 12 mm board: a top and two splayed sides, as one bent section."""
    outer = np.array([[-0.2, 0], [-0.16, 0.24], [0.16, 0.24], [0.2, 0]])
    inner = np.array([[-0.188, 0], [-0.15, 0.228], [0.15, 0.228], [0.188, 0]])
    ring = np.vstack([outer, inner[::-1]])
    vertices = [(x, y, z) for y in (-0.12, 0.12) for x, z in ring]
    quads = [(k, (k + 1) % 8, (k + 1) % 8 + 8, k + 8) for k in range(8)]
    quads += [(k + 1, k, 7 - k, 6 - k) for k in range(3)]
    quads += [(8 + k, 9 + k, 14 - k, 15 - k) for k in range(3)]
    faces = [face for a, b, c, d in quads for face in ((a, b, c), (a, c, d))]
    mesh = trimesh.Trimesh(vertices, faces)
    if mesh.volume < 0:
        mesh.invert()
    return mesh


def cover() -> trimesh.Trimesh:
    """The outer skin of a panel of 0.7 × 0.5 m, whose edges are folded back by 70 mm."""
    box = trimesh.creation.box([0.07, 0.7, 0.5])
    return trimesh.Trimesh(box.vertices, box.faces[box.face_normals[:, 0] < 0.5])


def radius_m(height_m: np.ndarray) -> np.ndarray:
    """Of a planter that widens towards its rim."""
    return 0.13 + 0.12 * height_m + 0.02 * np.sin(np.pi * np.clip(height_m, 0, 0.3) / 0.3)


def planter() -> trimesh.Trimesh:
    """Its outer wall."""
    height = np.linspace(0, 0.3, 13)
    return trimesh.creation.revolve(np.column_stack([radius_m(height), height]), sections=48)


def helix() -> TaughtPath:
    """Up the planter's wall, in the table's frame, with the fan upright."""
    height = np.arange(-0.07, 0.37, PITCH_M / 24)
    angle = np.pi + 2 * np.pi * (height - height[0]) / PITCH_M
    out = np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])
    xyz = out * (radius_m(height) + STANDOFF_M)[:, None] + np.outer(height, [0, 0, 1])
    up = np.tile([0.0, 0.0, 1.0], (len(angle), 1))
    frames = np.stack([np.cross(up, -out), up, -out], axis=2)
    return TaughtPath(xyz, Rotation.from_matrix(frames).as_quat())


if __name__ == "__main__":
    stool().export(EXAMPLES["stool"].parent / "stool.stl")
    folder: Path = EXAMPLES["turntable"].parent
    planter().export(folder / "planter.stl")
    write_path(folder / "path.csv", helix())
    arm = (EXAMPLE_JOB.parent / "arm.urdf").read_text("utf-8")
    (folder / "cell.urdf").write_text(arm.replace("</robot>\n", TABLE), "utf-8")
    cover().export(EXAMPLES["cover"].parent / "cover.stl")
    (EXAMPLES["cover"].parent / "arm.urdf").write_text(arm, "utf-8")
