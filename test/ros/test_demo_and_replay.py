"""The two commands that run the nodes, as whole processes."""

import json
import os
import subprocess
import sys

import pytest
import trimesh
import yaml
from rclpy.serialization import serialize_message
from ros_bench import raster, write_job

from spray_planner.bags.read import open_bag
from spray_planner.bags.write import write_bag
from spray_planner.path.readers.table import path_text
from spray_planner.ros.common import messages


def command(*words, status=0, env=None):
    line = [sys.executable, "-m", "spray_planner", *map(str, words)]
    done = subprocess.run(line, capture_output=True, text=True, timeout=600, env=env)
    assert done.returncode == status and "Traceback" not in done.stderr, done.stderr
    return done.stdout + done.stderr


def assert_simulated_as_planned(folder):
    summary = json.loads((folder / "summary.json").read_text())
    plan, simulated = summary["plan"], summary["simulated"]
    assert simulated.keys() == plan.keys()
    assert simulated["mean_um"] == pytest.approx(plan["mean_um"], rel=0.01)
    assert simulated["cv"] == pytest.approx(plan["cv"], abs=0.005)
    assert simulated["time_s"] == pytest.approx(plan["time_s"], abs=0.05)
    assert (folder / "film.png").read_bytes().startswith(b"\x89PNG")


def path_bag(folder, topics):
    with write_bag(folder) as bag:
        for topic in topics:
            cdr = serialize_message(messages.path_message(raster(), "base_link"))
            bag.write(topic, "nav_msgs/msg/Path", 10**9, cdr)
    return folder


def test_the_demo_needs_neither_control_msgs_nor_tf2_msgs(tmp_path):
    for package in ("control_msgs", "tf2_msgs"):
        (tmp_path / f"{package}.py").write_text("raise ImportError('not installed')")
    paths = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
    printed = command("demo", "--out", tmp_path / "out", env=os.environ | {"PYTHONPATH": paths})
    assert all(row in printed for row in ("constant speed", "planned", "simulated"))
    assert "differs" not in printed
    assert_simulated_as_planned(tmp_path / "out")


def test_the_demo_learns_a_booth_that_only_the_simulated_gun_knows(job_file, tmp_path):
    (tmp_path / "path.csv").write_text(path_text(raster()))
    given = "--set", f"path.file={tmp_path / 'path.csv'}", "--no-report", "--out", tmp_path
    assert "less paint" in command("demo", job_file, "--learn", *given)
    assert_simulated_as_planned(tmp_path)
    first, second = (
        json.loads((tmp_path / "learning" / name / "summary.json").read_text())
        for name in ("first", "second")
    )
    target_um = first["plan"]["mean_um"]
    assert first["simulated"]["mean_um"] < 0.92 * target_um
    assert second["simulated"]["mean_um"] == pytest.approx(target_um, rel=0.03)
    assert second["gun"]["provenance"] == "learned"


def test_replay_writes_the_results_and_a_bag_of_the_run(job_file, tmp_path):
    bag, out = path_bag(tmp_path / "bag", ["/first", "/second"]), tmp_path / "out"
    replay = ["replay", bag, "--job", job_file, "--out", out, "--no-report"]
    listing = command(*replay, status=2)
    assert all(word in listing for word in ("/first", "/second", "--topic"))
    command(*replay, "--topic", "/second", "--rate", "3")
    assert_simulated_as_planned(out)
    with open_bag(out / "run") as run:
        assert run.topics["/joint_states"].count > 500
        assert run.topics["/joint_trajectory_controller/joint_trajectory"].count == 1
        assert {message.data for _, _, message in run.messages(["/gun"])} == {True, False}
    replay[1] = out / "run"
    assert "would replace" in command(*replay, status=2)


def test_replay_of_a_real_ur3(shared, tmp_path):
    trimesh.creation.box([0.14, 0.14, 0.004]).export(tmp_path / "plate.stl")
    job = {
        "part": {"mesh": "plate.stl", "pose": {"xyz": [0.003, 0.297, -0.006]}, "facing": [0, 0, 1]},
        "path": {"tolerance": 0.002},
        "gun": {"model": "beta", "standoff": 0.1, "size": [0.12, 0.12], "beta": [2.5, 2.5]}
        | {"flow_ml_min": 25, "solids": 0.4, "transfer_efficiency": 0.7},
        "film": {"target_um": 20},
        "limits": {"max_speed": 0.4, "max_acceleration": 2},
        "robot": {"urdf": str(shared / "data/urdf/ur3e.urdf"), "max_joint_acceleration": 5}
        | {"home": [1.2, -1.57, 1.57, -1.57, -1.57, 0]},
    }
    (tmp_path / "job.yaml").write_text(yaml.safe_dump(job))
    bag = shared / "data/files/bag_ur3_hardware"
    command("replay", bag, "--job", tmp_path / "job.yaml", "--out", tmp_path / "out")
    assert_simulated_as_planned(tmp_path / "out")


@pytest.mark.parametrize(
    ("changes", "words", "status", "cause"),
    [
        ({"robot": None}, [], 2, "robot.urdf"),
        ({"ideal": True}, [], 2, "ideal"),
        ({}, ["--rate", "0"], 2, "--rate"),
        ({"max_time": 0.5}, [], 3, "max_time"),
    ],
)
def test_a_job_that_cannot_be_run_writes_nothing(changes, words, status, cause, tmp_path):
    job = write_job(tmp_path, **changes)
    assert cause in command("demo", job, "--out", tmp_path / "out", *words, status=status)
    assert not (tmp_path / "out").exists()
