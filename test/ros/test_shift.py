"""A production shift: the planner and the simulated arm as separate processes, on /clock."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
import trimesh
from geometry_msgs.msg import TransformStamped
from ros_bench import COMMAND, raster, write_job
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, Float64MultiArray, UInt8MultiArray
from tf2_msgs.msg import TFMessage

from spray_planner import Planner, load_job, write_plan
from spray_planner.path.readers.table import write_path
from spray_planner.ros.common import messages, qos

SIM_TIME = {"use_sim_time": True, "joint_state_timeout": 30.0, "controller_timeout": 30.0}
FAST = {"use_sim_time": True, "real_time_factor": 4.0, "publish_rate": 125.0}
OVERRIDES = ("part.pose.xyz", "robot.tcp.xyz", "limits.max_speed", "max_time", "saved_plan")


@pytest.fixture(scope="module")
def started(shared_bench):
    shared_bench.job = write_job(shared_bench.folder)
    shared_bench.expected = Planner().plan(load_job(shared_bench.job))
    shared_bench.listen(Float64MultiArray, "sim_arm/film", qos.latched())
    records = shared_bench.folder / "runs"
    shared_bench.start_cell(shared_bench.job, FAST, record_folder=records, **SIM_TIME)
    return shared_bench


@pytest.fixture
def cell(started):
    started.forget()
    yield started
    started.call("stop")
    started.set({"speed_scaling": 1.0}, "sim_arm")
    started.set(dict.fromkeys([*OVERRIDES, "plan_folder"], ""))
    started.set({"dry_run": False, "return_home": False, "require_verdict": False})
    write_job(started.folder)
    started.until(lambda: started.status("execution")["state"] not in ("stopping", "finishing"))
    started.call("discard")
    started.plan(raster())


def last_record(cell):
    def whole():
        record = json.loads(max((cell.folder / "runs").glob("*.json")).read_text())
        return record if record["end"] else None

    return cell.until(whole)


def position(cell):
    return np.array(cell.heard["joint_states"][-1].position)


def lapse(cell, for_s):
    """By the simulation's clock, which a loaded machine slows down."""

    def now_s():
        return messages.seconds(cell.heard["joint_states"][-1].header.stamp)

    until_s = now_s() + for_s
    cell.until(lambda: now_s() >= until_s)


def test_run_answers_at_the_end_and_leaves_a_record(cell):
    answer, identity = cell.require("run"), cell.summary()["identity"]
    assert answer.startswith("finished") and identity in answer
    assert cell.status("planning")["plan"] == identity
    assert position(cell) == pytest.approx(cell.planned[-1], abs=0.01)
    record, laid = last_record(cell), cell.summary("sim_arm")["simulated"]
    assert (record["plan"], record["outcome"]) == (identity, "finished")
    assert record["start"] < record["end"]
    assert record["paint_ml"] == pytest.approx(laid["paint_ml"], rel=0.01)
    assert record["film"]["mean_um"] == pytest.approx(laid["mean_um"], rel=0.01)
    assert "nothing to resume" in cell.refusal("resume")


def test_a_coat_out_of_specification_is_no_success(cell):
    cell.set({"speed_scaling": 0.8}, "sim_arm")
    assert "out of specification: The mean film is 31." in cell.refusal("run")
    assert last_record(cell)["outcome"] == "out_of_spec"


def test_a_dry_run_and_the_return_home(cell):
    cell.set({"dry_run": True, "dry_run_speed": 0.8, "return_home": True})
    assert "the gun stayed shut" in cell.require("run")
    assert not cell.sprayed and len(cell.heard[COMMAND]) == 2
    assert position(cell) == pytest.approx(cell.expected.arm.home, abs=0.01)
    cell.require("home")


def test_stop_and_resume_lay_one_coat(cell):
    running = cell.ask("spray_planner/run")
    cell.until(lambda: cell.gun)
    lapse(cell, 0.2)
    cell.require("stop")
    cell.until(running.done)
    assert not running.result().success and "~/resume paints the rest" in running.result().message
    cell.require("home")
    cell.until(lambda: cell.heard["sim_arm/summary"])
    cell.heard["sim_arm/film"] = []
    cell.require("resume")
    film_um = np.array(cell.until(lambda: cell.heard["sim_arm/film"])[-1].data)
    assert film_um / cell.expected.films.planned_um == pytest.approx(1, abs=0.15)
    assert last_record(cell)["film"]["mean_um"] == pytest.approx(25, rel=0.02)


def test_a_second_publisher_is_named_and_never_moves_the_arm(cell):
    cell.spray()
    rival = cell.node.create_publisher(JointState, "joint_states", 1)
    zeros = JointState(name=cell.expected.arm.names, position=[0.0] * 6)
    timer = cell.node.create_timer(0.02, lambda: rival.publish(zeros))
    try:
        cell.ends("finished")
        assert "two publishers" in last_record(cell)["warnings"][0]
        assert f"{cell.namespace}/bench, {cell.namespace}/sim_arm" in cell.refusal("execute")
        assert len(cell.heard[COMMAND]) == 1
    finally:
        timer.cancel()
        cell.node.destroy_publisher(rival)
    cell.until(lambda: cell.call("home").success)


@pytest.mark.parametrize(
    "change",
    [{"part.pose.xyz": [1.15, 0.0, 0.45]}, {"robot.tcp.xyz": [0.0, 0.0, 0.2]}, {"max_time": 0.5}],
)
def test_a_plan_runs_only_with_the_inputs_that_it_was_made_from(cell, change):
    (name,) = change
    cell.set(change)
    if name == "max_time":
        cell.refusal("replan")
    assert name in cell.refusal("execute") and not cell.heard[COMMAND]
    cell.set({name: ""})
    cell.require("execute")


def test_a_changed_job_file_or_mesh_is_named(cell):
    write_job(cell.folder, limits={"max_speed": 0.9})
    assert "limits.max_speed was" in cell.refusal("run")
    write_job(cell.folder)
    trimesh.creation.box([0.3, 0.6, 0.3]).export(cell.folder / "plate.stl")
    assert "part.mesh has changed" in cell.refusal("run")
    assert not cell.heard[COMMAND]


def test_after_a_refused_path_the_old_plan_does_not_run(cell):
    cell.publish(raster([0, 2, 0]))
    cell.until(lambda: cell.status("planning")["error"])
    assert "never sprays" in cell.refusal("execute")


def test_a_plan_does_not_run_once_its_frame_has_moved(cell):
    publisher = cell.node.create_publisher(TFMessage, "tf_static", qos.latched())

    def place(x):
        link = TransformStamped(child_frame_id="jig")
        link.header.frame_id, link.transform.translation.x = "base_link", x
        publisher.publish(TFMessage(transforms=[link]))
        cell.beats(6)

    place(0.0)
    cell.plan(raster(), "jig")
    place(0.05)
    assert "frame has moved, by up to 50.0 mm" in cell.refusal("execute")
    place(0.0)
    cell.require("execute")


def test_the_next_part_takes_one_parameter_and_one_call(cell, tmp_path):
    for name, target_um in (("thin", 20), ("thick", 30)):
        (tmp_path / name).mkdir()
        job = write_job(tmp_path / name, film={"target_um": target_um})
        write_plan(Planner().plan(load_job(job)), tmp_path / name, report=False)
    cell.set({"plan_folder": str(tmp_path), "saved_plan": "thin"})
    identity = json.loads((tmp_path / "thin/summary.json").read_text())["identity"]
    assert identity in cell.require("load")
    cell.publish(raster([0.02, 0, 0]))
    cell.until(lambda: "saved_plan stays in force" in cell.status("planning")["message"])
    assert cell.summary()["identity"] == identity
    cell.set({"saved_plan": "thick"})
    assert "Call ~/load" in cell.refusal("run")
    cell.require("load")
    cell.require("run")
    assert last_record(cell)["film"]["mean_um"] == pytest.approx(30, rel=0.01)
    shutil.copy(tmp_path / "thin/joints.csv", tmp_path / "thick")
    assert "holds another plan" in cell.refusal("run")


def test_gun_flags_follow_a_path_that_is_a_little_off_or_are_missed_aloud(cell):
    gun = np.arange(36) < 23
    write_path(cell.folder / "path.csv", replace(raster(), gun=gun))
    flagged = cell.plan(raster())["plan"]["cv"]
    assert cell.plan(raster([1e-4, 0, 0]))["plan"]["cv"] == pytest.approx(flagged, rel=0.02)
    assert flagged > 1.5 * cell.expected.figures.cv
    assert "gun flags of path.csv are not used" in str(cell.plan(raster(per_stroke=9))["warnings"])

    write_job(cell.folder)
    path = messages.path_message(raster(), "base_link")
    path.header.stamp.sec = 7
    flags = cell.node.create_publisher(UInt8MultiArray, "taught_gun", qos.latched())
    cell.paths.publish(path)
    flags.publish(messages.gun_flags(path, gun))
    cell.until(lambda: cell.summary()["plan"]["cv"] == pytest.approx(flagged, rel=0.02))


def test_the_permit_and_the_valves_feedback(bench, job_file):
    inputs = {"permit_topic": "air", "permit_timeout": 0.0, "valve_feedback_topic": "valve"}
    air, valve = (bench.node.create_publisher(Bool, t, qos.latched()) for t in ("air", "valve"))
    bench.start_cell(job_file, FAST, **inputs, **SIM_TIME)
    assert "no permit" in bench.refusal("run")
    air.publish(Bool(data=True))
    valve.publish(Bool(data=False))
    bench.beats(10)
    assert "the valve does not follow" in bench.refusal("run")
    bench.set({"valve_timeout": 100.0})
    bench.spray()
    air.publish(Bool(data=False))
    assert "air is false" in bench.ends("failed")


def test_a_failed_verdict_is_told_everywhere_and_require_verdict_refuses_it(cell):
    assert "verdict: met" in cell.require("replan")
    every_side = {"mesh": "plate.stl", "pose": {"xyz": [1.15, 0, 0.395]}, "facing_deg": 180}
    write_job(cell.folder, part=every_side | {"facing": [0, 0, 1]})
    assert "verdict: NOT MET\nnot met: The path cannot coat" in cell.require("replan")
    cell.until(lambda: cell.status("planning")["verdict"] == "NOT MET")
    assert "cannot coat" in cell.status("planning")["not_met"]
    assert cell.summary()["verdict"]["met"] is False
    cell.set({"require_verdict": True})
    for service in ("execute", "run"):
        assert "require_verdict is set. The path cannot coat" in cell.refusal(service)
    assert not cell.heard[COMMAND] and not cell.sprayed
    cell.set({"require_verdict": False})
    cell.call("run")
    assert cell.sprayed and last_record(cell)["verdict"] == cell.summary()["verdict"]
    cell.set({"require_verdict": True})
    write_job(cell.folder)
    cell.require("replan")
    assert cell.require("run").startswith("finished")
