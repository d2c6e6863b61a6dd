import numpy as np
import pytest

from spray_planner.arrays import poses_from, quaternions_of, transform
from spray_planner.bags.read import open_bag
from spray_planner.bags.recording import read_recording
from spray_planner.errors import InputError
from spray_planner.examples import EXAMPLE_JOB
from spray_planner.job.load import load_job
from spray_planner.kinematics.model.load import load_arm
from spray_planner.planning.inputs.path_file import read_path

ROBOT = load_job(EXAMPLE_JOB).robot
ARM = load_arm(ROBOT)
TIMES = np.arange(20) / 10
Q = np.array([0, 0.2, 0.1, 0, 1.2, 0]) + np.outer(TIMES, [0.3, 0.1, -0.1, 0.05, 0.1, 0.2])
NOZZLE = ARM.nozzle_poses(Q)
TOOL = NOZZLE @ np.linalg.inv(transform(ROBOT.tcp.xyz, ROBOT.tcp.rpy))
ROOM = transform([1, -2, 0.5], [0, 0.3, 2])  # in the base frame
CART = np.array([transform([t, 0, 0], [0, 0, t / 2]) for t in TIMES])  # in the room


def rows(poses):
    return np.hstack([poses[:, :3, 3], quaternions_of(poses)])


def stream(topic, kind, values, *names):
    """Recorded a little after it was stamped, and not evenly so."""
    late = TIMES + 0.01 + 0.02 * (np.arange(20) % 2)
    return [(topic, at, kind, t, *names, v) for at, t, v in zip(late, TIMES, values, strict=True)]


STATIC = [("/tf_static", 0, "tf", None, "room", "base_link", rows(np.linalg.inv([ROOM]))[0])]
IN_ROOM = np.linalg.inv(ROOM) @ NOZZLE
PATH = [("/path", 1, "path", 1, "base_link", rows(NOZZLE))]
JOINTS = stream("/joint_states", "joints", np.c_[TIMES, Q[:, ::-1]], ["finger", *ARM.names[::-1]])
SOURCES = {
    "path": PATH,
    "newest path": [
        ("/path", 0, "path", 0, "base_link", rows(TOOL)),
        *PATH,
        ("/path", 2, "path", 2, "base_link", []),
    ],
    "path in a static frame": [*STATIC, ("/path", 1, "path", None, "/room", rows(IN_ROOM))],
    "poses": stream("/pose", "pose", rows(NOZZLE), "base_link"),
    "poses in a moving frame": [
        *STATIC,
        *stream("/tf", "tf", rows(CART), "room", "cart"),
        *stream("/pose", "pose", rows(np.linalg.inv(CART) @ IN_ROOM), "cart"),
    ],
    "tf": [*STATIC, *stream("/tf", "tf", rows(np.linalg.inv(ROOM) @ TOOL), "room", "tool0")],
    "joints": JOINTS,
    "joints over two messages": [
        *stream("/joint_states", "joints", Q[:, :2], ARM.names[:2]),
        *stream("/joint_states", "joints", Q[:, 2:], ARM.names[2:]),
    ],
}


def is_the_motion(path):
    return np.allclose(poses_from(path.xyz, path.quat_xyzw), NOZZLE, atol=1e-5)


@pytest.mark.parametrize("storage", ["mcap", "ros1"])
@pytest.mark.parametrize("source", SOURCES)
def test_every_source_gives_the_nozzles_poses(record, job_for, source, storage):
    job = job_for(record(SOURCES[source], storage))
    assert is_the_motion(read_path(job))
    if "path" not in source:
        with open_bag(job.path.file) as bag:
            assert np.allclose(read_recording(bag, job).time_s, TIMES, atol=1e-5)


def test_another_tf_frame_is_the_nozzle_itself(record, job_for):
    bag = record([*stream("/tf", "tf", rows(NOZZLE), "base_link", "wand"), *JOINTS])
    assert is_the_motion(read_path(job_for(bag, tf_frame="wand")))
    with pytest.raises(InputError, match=r"'tool0' is unknown.*wand.*path\.tf_frame"):
        read_path(job_for(bag, topic="tf"))


def test_several_candidates_are_listed(record, job_for):
    bag = record([*PATH, *JOINTS, *STATIC, ("/gun", 0, "flag", 0, False)])
    listing = r"path\.topic:\n  /joint_states  sensor_msgs/msg/JointState, 20 .*\n  /path .*$"
    with pytest.raises(InputError, match=listing):
        read_path(job_for(bag))
    assert is_the_motion(read_path(job_for(bag, topic="path")))
    with pytest.raises(InputError, match=r"no messages on /paths\. Did you mean '/path'"):
        read_path(job_for(bag, topic="/paths"))
    with pytest.raises(InputError, match=r"/gun .* cannot hold a path"):
        read_path(job_for(bag, topic="/gun"))


def test_the_gun_topic_marks_the_poses(record, job_for):
    gun = [("/cell/gun", t, "flag", t, on) for t, on in ((0.45, True), (1.05, False))]
    assert np.flatnonzero(read_path(job_for(record(JOINTS + gun))).gun).tolist() == [*range(5, 11)]
    assert read_path(job_for(record(JOINTS + gun[1:], name="dry run"))).gun is None


def test_without_stamps_the_time_of_recording_serves(record, job_for):
    job = job_for(record([(*entry[:3], None, *entry[4:]) for entry in JOINTS]))
    with open_bag(job.path.file) as bag:
        assert read_recording(bag, job).time_s[:3] == pytest.approx([0, 0.12, 0.2], abs=1e-5)


def test_the_arm_may_come_from_the_bag(record):
    bag = record([*JOINTS, ("/robot_description", 0, "text", 0, ARM.urdf)])
    assert is_the_motion(read_path(load_job(EXAMPLE_JOB, {"path.file": bag, "robot.urdf": None})))


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ([("/path", 1, "path", 1, "map", rows(NOZZLE))], "/path: frame 'map' is unknown"),
        ([("/path", 1, "path", 1, "base_link", [])], "every path on /path is empty"),
        ([("/path", 1, "path", 1, "", [[np.nan] * 7])], "pose 0 on /path holds NaN"),
        ([("/js", 1, "joints", 1, ["wheel"], [0])], "no position for the arm's .* are wheel"),
        ([("/gun", 1, "flag", 1, True)], "no topic that can hold a path.*\n  /gun"),
        ([("/tf", t, "tf", t, "base_link", "tool0", rows(TOOL)[0]) for t in (0, 1)], "never moves"),
    ],
)
def test_a_bag_with_no_usable_path_says_why(record, job_for, entries, message):
    with pytest.raises(InputError, match=message):
        read_path(job_for(record(entries)))


def test_a_urs_base_is_not_its_base_link(record, shared):
    bag = record([("/path", 1, "path", 1, "base", rows(NOZZLE))])
    ur = {"path.file": bag, "robot.urdf": shared / "data/urdf/ur3e.urdf"}
    assert np.allclose(read_path(load_job(EXAMPLE_JOB, ur)).xyz, NOZZLE[:, :3, 3] * [-1, -1, 1])


@pytest.mark.parametrize("file", ["", "hardware_toolpath_0.db3"])
def test_a_real_ur3_drew_a_level_circle(shared, file):
    keys = {"path.file": shared / "data/files/bag_ur3_hardware" / file, "robot.tcp": None}
    path = read_path(load_job(EXAMPLE_JOB, keys | {"robot.urdf": shared / "data/urdf/ur3e.urdf"}))
    centre = (path.xyz.min(axis=0) + path.xyz.max(axis=0)) / 2
    assert len(path.xyz) == 3436 and np.ptp(path.xyz[:, 2]) < 0.001
    assert np.linalg.norm(path.xyz - centre, axis=1) == pytest.approx(0.05, abs=0.002)
