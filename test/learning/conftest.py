"""A curved panel, planned once, with its gauge points."""

from dataclasses import dataclass
from pathlib import Path

import booths
import numpy as np
import pytest
import trimesh
from scenes import raster, sheet

from spray_planner.commands.main import main
from spray_planner.outputs.saved import read_tool
from spray_planner.path.readers.table import path_text

PANEL = sheet(height=lambda x, y: 0.06 * np.cos(8 * x) - 0.4 * y**2, cells=24)
JOB = """\
# The shop's own remark.
part:
  mesh: panel.ply
  number: "007 <b>"
  revision: C
  pose: {xyz: [0.5, 0.2, 0]}
  facing: [0, 0, 1]
paint: {name: "Grey & <i>glossy</i>"}
path: {file: path.csv, frame: part}  # taught by hand
gun:
  model: beta
  standoff: 0.25
  size: [0.16, 0.3]
  beta: [2.5, 2.5]
  flow_ml_min: 150
  solids: 0.4
  transfer_efficiency: 0.7
film: {target_um: 25}
"""


@dataclass
class Shop:
    folder: Path

    def __post_init__(self):
        self.job, self.plan, self.points = (
            self.folder / n for n in ("job.yaml", "first", "points.csv")
        )
        table = np.loadtxt(self.points, delimiter=",", skiprows=1)
        self.xyz, self.normals, self.predicted_um = table[:, 1:4], table[:, 4:7], table[:, 7]

    def gauge(self, booth=booths.WORN, seed=0, noise=0.03, plan=None):
        true_um = booths.film_um(read_tool(plan or self.plan), self.xyz, self.normals, booth)
        return true_um * (1 + noise * np.random.default_rng(seed).normal(size=len(true_um)))

    def real_film_um(self, plan, booth=booths.WORN):
        """Over the whole panel, and where."""
        mesh = trimesh.Trimesh(PANEL.vertices + np.r_[0.5, 0.2, 0], PANEL.faces)
        points, normals = mesh.triangles_center[::3], mesh.face_normals[::3]
        return booths.film_um(read_tool(plan), points, normals, booth), points


@pytest.fixture(scope="session")
def shop(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shop")
    trimesh.Trimesh(PANEL.vertices, PANEL.faces, process=False).export(folder / "panel.ply")
    (folder / "path.csv").write_text(path_text(raster(0.9, np.linspace(-0.3, 0.3, 7), height=0.28)))
    (folder / "job.yaml").write_text(JOB)
    job, first = str(folder / "job.yaml"), str(folder / "first")
    assert main(["plan", job, "--out", first, "--no-report"]) == 0
    assert main(["gauge-points", first, "--job", job, "--out", str(folder / "points.csv")]) == 0
    return Shop(folder)


@pytest.fixture
def learn(shop, command, tmp_path):
    """Runs `learn` on readings by number, or on a table's text. It writes learned.yaml."""

    def run(readings, *options, job=None, plan=None, out="learned.yaml"):
        if not isinstance(readings, str):
            rows = (f"{k},{value:.2f}" for k, value in enumerate(readings, 1))
            readings = "\n".join(["point,thickness_um", *rows])
        (file := tmp_path / "readings.csv").write_text(readings, encoding="utf-8")
        given = "--job", job or shop.job, "--points", shop.points, "--readings", file
        return command("learn", plan or shop.plan, *given, "--out", tmp_path / out, *options)

    return run
