"""`spray-planner place`, and the job that it writes."""

import json
import re

import numpy as np
import pytest
import trimesh

from spray_planner import Planner, load_job
from spray_planner.examples import EXAMPLES

pytestmark = pytest.mark.slow


@pytest.fixture
def door(command, tmp_path):
    """A flat door that lies far beyond the arm, and faces away from it."""
    command("example", tmp_path / "door", "--name", "cover")
    trimesh.creation.box([0.02, 0.4, 0.6]).export(tmp_path / "door/cover.stl")
    text = (file := tmp_path / "door/job.yaml").read_text()
    text = re.sub(r"xyz: \[1\.\d+, 0, 0\.\d+\]", "xyz: [4, 1, 0.6]", text).replace(
        "-1, 0, 0", "1, 0, 0"
    )
    file.write_text(text.replace("facing_deg: 100", "facing_deg: 60"))
    return file


def comments(file):
    return re.findall("#.*", file.read_text())


def test_a_refusal_suggests_it_and_the_job_that_it_writes_plans_in_one_posture(
    command, door, tmp_path
):
    status, _, error = command("plan", door, "--out", tmp_path / "plan")
    assert status == 3 and "spray-planner place JOB --out NEW_JOB" in error
    placed = tmp_path / "elsewhere/placed.yaml"
    status, output, _ = command("place", door, "--out", placed)
    assert status == 0 and re.search(r"as given .* 0% .*\nplaced .* 100% ", output)
    assert comments(placed) == comments(door)
    assert command("plan", placed, "--out", tmp_path / "plan", "--no-report", "--strict")[0] == 0
    summary = json.loads((tmp_path / "plan/summary.json").read_text())
    assert summary["strokes"]["posture_changes"] == 0 and summary["plan"]["cv"] < 0.02


def test_it_keeps_to_its_bounds_and_clear_of_fixtures_and_turns_the_strokes_too(
    command, door, tmp_path
):
    crate = "--set=fixtures.crate={box: [3, 1.5, 1], pose: {xyz: [1.9, 0.75, 0.5]}}"
    bounds = "--x", 0.5, 3, "--z", 0.6, 0.6, "--turn-deg", 180, 180
    along = "--set=path.stroke_direction=[0, 1, 0]"
    home = "--set=robot.home=[-1.5, 0, 0, 0, 1, 0]"
    assert command("place", door, "--out", door, crate, along, home, *bounds)[0] == 0
    job = load_job(door)
    x, y, z = job.part.pose.xyz
    assert (
        0.5 <= x <= 3
        and y < -0.2
        and z == 0.6
        and abs(job.part.pose.rpy[2]) == pytest.approx(np.pi)
    )
    assert job.path.stroke_direction == (0, -1, 0) and Planner().plan(job).verdict.met


def test_a_taught_path_moves_with_the_part(command, tmp_path, example_plan):
    bounds = "--y", 0.4, 0.6, "--turn-deg", 20, 40
    status, output, _ = command("place", EXAMPLES["door"], "--out", tmp_path / "new.yaml", *bounds)
    assert status == 0 and "new_path.csv" in output
    plan = Planner().plan(load_job(tmp_path / "new.yaml"))
    assert plan.job.part.pose.xyz[1] >= 0.4
    assert plan.figures.cv == pytest.approx(example_plan.figures.cv, rel=0.05)


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (("--x", 5, 6), 3, r"no place was found.* x 5\.000 to 6\.000 m, any y"),
        (("--x", 2, 1), 2, "the least and then the most"),
        (("--z", 300, 900), 2, "in metres"),
        (("--set", "robot=null"), 2, "no robot"),
    ],
)
def test_a_refusal_leaves_the_old_file(command, door, tmp_path, arguments, status, words):
    (out := tmp_path / "out.yaml").write_text("old")
    found, _, error = command("place", door, "--out", out, *arguments)
    assert found == status and re.search(words, error) and out.read_text() == "old"
