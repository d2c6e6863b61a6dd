"""An identity changes with every input and with the motion, and with nothing else."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

from spray_planner import load_job
from spray_planner.examples import EXAMPLE_JOB
from spray_planner.planning.inputs.digests import MISSING, Digester
from spray_planner.planning.inputs.identity import changes, in_words, motion_digest
from spray_planner.planning.inputs.job_inputs import JobInputs
from spray_planner.trajectory.spline import Trajectory


@pytest.fixture
def door(tmp_path):
    return shutil.copytree(EXAMPLE_JOB.parent, tmp_path / "door")


def changed(folder, overrides=None):
    now = JobInputs.resolve(load_job(folder / "job.yaml", overrides)).entries
    return changes(JobInputs.resolve(load_job(EXAMPLE_JOB)).entries, now)


def test_a_copy_with_other_comments_and_line_ends_is_the_same(door):
    for name, comment in (("job.yaml", "# ok"), ("arm.urdf", "<!-- ok -->"), ("path.csv", "")):
        text = (door / name).read_text("utf-8") + comment
        (door / name).write_bytes(text.replace("\n", "\r\n").encode())
    assert changed(door, {"std_tolerance": 0.01}) == {}


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("part.pose.xyz", [1.15, 0, 0.3501]),
        ("robot.tcp.xyz", [0, 0, 0.2]),
        ("limits.max_speed", 0.31),
        ("path.max_shift", 0.02),
        ("max_time", 99),
        ("fixtures.wall.box", [1, 1, 1]),
        ("regions.sill.facing", [0, 0, 1]),
    ],
)
def test_a_changed_key_is_named_with_its_value(door, key, value):
    found = changed(door, {key: value})
    assert set(found) - {"fixtures", "regions"} == {key}
    assert json.loads(found[key].partition("is now ")[2]) == value
    assert key in in_words(found)


@pytest.mark.parametrize(
    ("name", "old", "new", "key"),
    [
        ("door.stl", b"\0\0", b"\0\1", "part.mesh"),
        ("path.csv", b"0.", b"1.", "path.file"),
        ("arm.urdf", b'velocity="', b'velocity="1', "robot.urdf"),
    ],
)
def test_a_changed_file_is_named_until_it_is_back(door, name, old, new, key):
    before = (door / name).read_bytes()
    (door / name).write_bytes(before.replace(old, new, 1))
    assert changed(door) == {key: f"{key} has changed"}
    (door / name).write_bytes(before)
    assert changed(door) == {}


@pytest.mark.parametrize(
    ("named", "text", "beside"),
    [
        ("door.src", "DEF door()", "DOOR.DAT"),
        ("door.gltf", '{"buffers": [{"uri": "a%20b.bin"}]}', "a b.bin"),
        ("metadata.yaml", "version: 9", "bag_0.mcap"),
    ],
)
def test_a_file_counts_with_those_that_belong_to_it(tmp_path, named, text, beside):
    assert Digester().file(tmp_path / "none" / named) == MISSING
    (tmp_path / named).write_text(text)
    (tmp_path / beside).write_text("one")
    before = Digester().file(tmp_path / named)
    (tmp_path / beside).write_text("other")
    assert Digester().file(tmp_path / named) not in (before, MISSING)


def test_a_motion_counts_by_its_points_and_flags_but_not_by_the_order_of_its_joints():
    values = np.random.default_rng(0).normal(size=(3, 4, 2))
    joints = Trajectory(("a", "b"), np.arange(4.0), *values, np.zeros(4, bool))
    swapped = Trajectory(("b", "a"), joints.time_s, *values[..., ::-1], joints.gun)
    assert motion_digest(swapped) == motion_digest(joints)
    for field in ("time_s", "position", "velocity", "acceleration"):
        other = replace(joints, **{field: getattr(joints, field) + 1e-7})
        assert motion_digest(other) != motion_digest(joints)
    assert motion_digest(replace(joints, gun=~joints.gun)) != motion_digest(joints)
