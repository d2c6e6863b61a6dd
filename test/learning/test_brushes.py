"""Learning from a part that was sprayed with two brushes, in two coats."""

import shutil
from dataclasses import replace

import booths
import numpy as np
import pytest
from process import BRUSHES, strokes

from spray_planner import Planner, load_job
from spray_planner.job.edit import edited_job
from spray_planner.outputs.saved import read_tool
from spray_planner.path.readers.table import write_path

GAINS = {2: 1.1, 5: 0.8}
ALIKE = BRUSHES | {"brushes.narrow.size": [0.16, 0.3], "brushes.narrow.flow_ml_min": 150}


def real_film_um(tool, points, normals):
    """The booth's own gun is the same for both, but for these gains."""
    each = {n: replace(tool, gun=tool.gun & (tool.brush == n)) for n in GAINS}
    return sum(booths.film_um(own, points, normals, {"gain": GAINS[n]}) for n, own in each.items())


@pytest.mark.parametrize("keys", [{}, {"coats.a.flash_s": 5, "coats.b.path.file": "path.csv"}])
def test_each_brush_gets_its_own_gain(shop, command, tmp_path, monkeypatch, keys):
    monkeypatch.chdir(tmp_path)
    shutil.copy(shop.folder / "panel.ply", tmp_path)
    shutil.copy(shop.job, job := tmp_path / "job.yaml")
    path = strokes(np.linspace(-0.3, 0.3, 7), at=(0, 0, 0.28))
    write_path("path.csv", replace(path, brush=np.repeat([2, 2, 2, 2, 5, 5, 5], 4)))
    moved = {"path.max_shift": 0.005} if keys else {}
    job.write_text(edited_job(job, ALIKE | keys | moved, tmp_path))
    assert command("plan", job, "--out", "first", "--no-report")[0] == 0
    assert command("gauge-points", "first", "--job", job, "--out", "points.csv")[0] == 0
    table = np.loadtxt("points.csv", delimiter=",", skiprows=1)
    places = table[:, 1:4], table[:, 4:7]
    read_um = real_film_um(read_tool("first"), *places)
    read_um *= 1 + 0.02 * np.random.default_rng(0).normal(size=len(read_um))
    np.savetxt(
        "read.csv", np.c_[places[0], read_um], "%.4f", ",", header="x,y,z,thickness_um", comments=""
    )

    status, printed, _ = command(
        "learn", "first", "--job", job, "--readings", "read.csv", "--out", "new.yaml"
    )
    assert status == 0 and "paint that lands  " in printed
    learned = load_job("new.yaml")
    gains = {each.number: each.departures.gain for each in learned.brush_table[1:]}
    assert gains == pytest.approx(GAINS, abs=0.06)
    plan = Planner().plan(learned)
    assert len(plan.coats) == len(learned.coats)
    assert np.abs(real_film_um(plan.tool, *places) / 25 - 1).mean() < 0.04
