"""The planner node's planning, with no arm that could move."""

import os
import shutil
import signal
from dataclasses import replace

import numpy as np
import pytest
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Path as PathMessage
from rcl_interfaces.srv import ListParameters
from ros_bench import COMMAND, child_of, raster, write_job
from scipy.spatial.transform import Rotation
from tf2_msgs.msg import TFMessage
from trajectory_msgs.msg import MultiDOFJointTrajectory
from visualization_msgs.msg import MarkerArray

from spray_planner import Planner, load_job, write_plan
from spray_planner.arrays import transform
from spray_planner.job.keys import job_keys
from spray_planner.path.placing import moved
from spray_planner.path.taught import TaughtPath
from spray_planner.ros.common import messages, qos

CARTESIAN, MARKERS = "spray_planner/cartesian_trajectory", "spray_planner/markers"
SUMMARY = "spray_planner/summary"
WORKER = "spray_planner.service.worker"


@pytest.fixture(scope="module")
def started(shared_bench, job_file):
    shared_bench.listen(MultiDOFJointTrajectory, CARTESIAN, qos.latched())
    shared_bench.listen(MarkerArray, MARKERS, qos.latched())
    planner = shared_bench.start("planner_node", job=job_file, controller_timeout=1.0)
    # Cached kernels load within a second, and discovery can take longer: hold the worker for it.
    worker = shared_bench.until(lambda: child_of(planner, WORKER))
    os.kill(worker, signal.SIGSTOP)
    try:
        shared_bench.until(lambda: shared_bench.heard["diagnostics"])
    finally:
        os.kill(worker, signal.SIGCONT)
    assert "no path" in shared_bench.refusal("replan")
    assert "no plan" in shared_bench.refusal("execute")
    shared_bench.until(lambda: shared_bench.status("planning")["state"] == "waiting")
    return shared_bench


@pytest.fixture
def node(started):
    started.plan(raster())
    yield started
    assert not started.heard[COMMAND] and not started.sprayed


@pytest.fixture
def override(node, job_file):
    names = set()

    def override(values):
        names.update(values)
        assert all(result.successful for result in node.set(values))

    yield override
    node.set({name: str(job_file) if name == "job" else "" for name in names})


@pytest.fixture(scope="module")
def expected(job_file):
    return Planner().plan(load_job(job_file))


def error_for(node, path, frame="base_link"):
    node.until(lambda: node.status("planning")["state"] == "planned")
    node.publish(path, frame)
    return node.until(lambda: node.status("planning")["error"])


def test_it_compiles_before_the_first_path(started):
    said = [array.status[0].message for array in started.heard["diagnostics"]]
    assert said.index("starting: compiling") < said.index("waiting for a path")


def test_it_publishes_what_the_library_plans(node, expected):
    assert node.summary()["plan"] == pytest.approx(expected.summary()["plan"], rel=1e-4)
    assert node.planned == pytest.approx(expected.joints.position, abs=1e-4)
    nozzle = node.until(lambda: node.heard[CARTESIAN])[-1]
    last = nozzle.points[-1]
    assert nozzle.header.frame_id == "base_link"
    assert messages.seconds(last.time_from_start) == pytest.approx(expected.figures.time_s, 1e-4)
    assert last.transforms[0].translation.y == pytest.approx(0.5, abs=0.011)
    assert max(abs(p.velocities[0].linear.y) for p in nozzle.points) > 0.5
    for marker in node.until(lambda: node.heard[MARKERS])[-1].markers:
        assert len(marker.points) == len(marker.colors) > 20


def test_every_job_key_is_a_parameter_that_overrides_the_file(node, override):
    listed = node.call("list_parameters", ListParameters).result.names
    assert {key.name for key in job_keys() if "NAME" not in key.name} <= set(listed)
    override({"film.target_um": 30, "part.pose.xyz": [1.15, 0.0, 0.39]})
    assert "mean 30.0" in node.require("replan")


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [
        ("film.target", 30, "target_um"),
        ("auto_exec", True, "auto_execute"),
        ("approach_speed", 7, "less than or equal to 1"),
        ("interface", "action", "read-only"),
    ],
)
def test_a_wrong_parameter_is_refused(node, name, value, reason):
    (result,) = node.set({name: value})
    assert not result.successful and reason in result.reason


@pytest.mark.parametrize(
    ("path", "frame", "cause"),
    [
        (TaughtPath(np.zeros((0, 3))), "base_link", "empty"),
        (TaughtPath(np.ones((1, 3))), "base_link", "one pose"),
        (raster([0, np.nan, 0]), "base_link", "NaN"),
        (raster([0, 2, 0]), "base_link", "never sprays"),
        (replace(raster(), xyz=raster().xyz * [1, 7, 1]), "base_link", "reach"),
        (raster(), "conveyor", "'conveyor' is unknown"),
    ],
)
def test_a_bad_path_is_named_and_the_last_plan_kept(node, path, frame, cause):
    plans = len(node.heard[SUMMARY])
    assert cause in error_for(node, path, frame)
    assert cause in node.refusal("replan")
    assert len(node.heard[SUMMARY]) == plans
    assert node.status("planning")["plans"] == str(plans)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"job": "/no/such/job.yaml"}, "job.yaml"),
        ({"part.mesh": "/no/such/part.stl"}, "part.stl"),
        ({"film.target_um": -1.0}, "film.target_um"),
        ({"max_time": 0.5}, "max_time"),
    ],
)
def test_a_bad_job_is_named(node, override, values, cause):
    override(values)
    assert cause in node.refusal("replan")


def test_an_unknown_key_in_the_file_gets_a_suggestion(node, override, tmp_path):
    override({"job": str(write_job(tmp_path, objectiv="min_time"))})
    assert "objective" in node.refusal("replan")


def test_ideal_and_cartesian_plans_are_never_run(node, override, tmp_path):
    override({"job": str(write_job(tmp_path, robot=None))})
    node.require("replan")
    assert "Cartesian only" in node.refusal("execute")
    node.until(lambda: not len(node.planned))
    override({"job": str(write_job(tmp_path, ideal=True))})
    node.require("replan")
    assert "ideal" in node.refusal("execute")


def test_without_joint_states_nothing_is_sent(node):
    assert "nothing has come on joint_states" in node.refusal("execute")


@pytest.mark.parametrize("profile", [qos.latched(), qos.reliable(), qos.best_effort()])
def test_any_publisher_is_heard_and_each_path_planned_once(node, profile):
    publisher = node.node.create_publisher(PathMessage, "taught_path", profile)
    plans = len(node.heard[SUMMARY])

    def planned():  # again if need be, as a path sent before discovery ends is lost
        publisher.publish(messages.path_message(raster([0.01, 0, 0]), "base_link"))
        node.beats(20)
        node.until(lambda: node.status("planning")["state"] == "planned")
        sent.append(1)
        return len(node.heard[SUMMARY]) > plans

    sent = []
    node.until(planned)
    assert len(node.heard[SUMMARY]) <= plans + len(sent)
    node.node.destroy_publisher(publisher)


@pytest.mark.parametrize(("topic", "frame"), [("tf_static", "jig"), ("tf", "turntable")])
def test_a_path_in_another_frame_is_transformed(node, topic, frame):
    direct, pose = node.planned, transform([0.4, -0.2, 0.1], [0, 0, 2.5])
    link = TransformStamped(child_frame_id=frame)
    link.header.frame_id = "base_link"
    messages.fill(link.transform.translation, pose[:3, 3].tolist())
    messages.fill(link.transform.rotation, Rotation.from_matrix(pose[:3, :3]).as_quat().tolist())
    publisher = node.node.create_publisher(TFMessage, topic, qos.latched())
    timer = node.node.create_timer(0.05, lambda: publisher.publish(TFMessage(transforms=[link])))
    node.until(publisher.get_subscription_count)
    node.plan(moved(raster(), np.linalg.inv(pose)), frame)
    timer.cancel()
    assert node.planned[[0, -1]] == pytest.approx(direct[[0, -1]], abs=1e-3)


def test_the_newest_path_wins_and_the_node_answers_meanwhile(node, override):
    override({"part.sample_spacing": 0.0006, "segments": 3000})
    plans, stale = len(node.heard[SUMMARY]), node.ask("spray_planner/replan")
    node.until(lambda: node.status("planning").get("progress", "").endswith("%"))
    node.require("stop")
    assert not stale.done()
    override({"part.sample_spacing": "", "segments": ""})
    summary = node.plan(replace(raster(), xyz=raster().xyz[::-1]))
    node.until(stale.done)
    assert f"time {summary['plan']['time_s']:.2f} s" in stale.result().message
    assert len(node.heard[SUMMARY]) == plans + 1 and summary["samples"] < 100_000


def test_it_outlives_its_planning_process(node, override):
    override({"part.sample_spacing": 0.0006, "segments": 3000})
    answer = node.ask("spray_planner/replan")
    node.until(lambda: node.status("planning").get("stage"))
    os.kill(child_of(node.processes["planner_node"].process, WORKER), signal.SIGKILL)
    node.until(answer.done)
    assert "planning process died" in answer.result().message
    override({"part.sample_spacing": "", "segments": ""})
    node.require("replan")


def test_a_saved_plan_is_checked_again(node, override, expected, tmp_path):
    assert "saved_plan" in node.refusal("load")
    write_plan(expected, tmp_path / "good", report=False)
    override({"saved_plan": str(tmp_path / "good")})
    assert "mean 25.0" in node.require("load")
    override({"limits.max_speed": 0.3})
    assert "speed" in node.refusal("load")
    override({"limits.max_speed": "", "part.pose.xyz": [1.15, 0.0, 0.66]})
    assert "part" in node.refusal("load")
    shutil.rmtree(tmp_path / "good")
    assert "no saved plan" in node.refusal("load")
