"""The real launch files, under the real launch_ros."""

import json
import os
import signal
import subprocess
import sys
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import pytest
import rclpy
import yaml
from diagnostic_msgs.msg import DiagnosticArray
from mock_driver import MockDriver
from mock_outputs import Fanuc
from rcl_interfaces.srv import GetParameters
from rclpy.serialization import serialize_message
from ros_bench import raster
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from trajectory_msgs.msg import JointTrajectory

from spray_planner import Planner, load_job, write_plan
from spray_planner.bags.write import write_bag
from spray_planner.execution.gun.settings import ValveSettings
from spray_planner.job.settings.limits import LimitSettings
from spray_planner.ros.common import messages, qos
from spray_planner.ros.common.settings import PlannerSettings, SimulationSettings

ROOT = Path(__file__).resolve().parents[2]
needs_launch = pytest.mark.skipif(not find_spec("launch_ros"), reason="launch_ros is absent")

# What `ros2 launch FILE name:=value ...` does.
ROS2_LAUNCH = """
import sys
from launch import LaunchDescription, LaunchService
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource as Source

source = Source(sys.argv[1])
arguments = [word.split(":=", 1) for word in sys.argv[2:]]
service = LaunchService()
include = IncludeLaunchDescription(source, launch_arguments=arguments)
service.include_launch_description(LaunchDescription([include]))
status = service.run()
declared = source.try_get_launch_description_without_context().get_launch_arguments()
assert all(each.description != "no description given" for each in declared)
sys.exit(status)
"""

# A user's parameter file, which the launch arguments must override.
OUTRANKED = """
/**:
  ros__parameters: {use_sim_time: false}
/**/spray_planner:
  ros__parameters: {auto_execute: true, controller: another, joint_state_timeout: 2.0}
"""


def install(prefix):
    """The checkout's executables, laid out as colcon installs them."""
    marker = prefix / "share/ament_index/resource_index/packages/spray_planner"
    marker.parent.mkdir(parents=True)
    marker.touch()
    (prefix / "lib/spray_planner").mkdir(parents=True)
    for name in ("planner_node", "sim_arm", "teach_node", "path_player", "valve_node"):
        script = prefix / "lib/spray_planner" / name
        script.write_text(f'#!/bin/sh\nexec "{sys.executable}" -m spray_planner.ros.{name} "$@"\n')
        script.chmod(0o755)
    return prefix


@contextmanager
def launched(bench, name, **arguments):
    folder = bench.folder
    prefixes = [str(install(folder / "prefix")), os.environ.get("AMENT_PREFIX_PATH", sys.prefix)]
    env = os.environ | {"AMENT_PREFIX_PATH": os.pathsep.join(prefixes), "ROS_LOG_DIR": str(folder)}
    words = [f"{k}:={v}" for k, v in (arguments | {"namespace": bench.namespace}).items()]

    def keep(message):  # the launch files leave /diagnostics global
        if message.status[0].hardware_id.startswith(bench.namespace):
            bench.heard["diagnostics"].append(message)

    plain = rclpy.create_node("plain", context=bench.context, use_global_arguments=False)
    plain.create_subscription(DiagnosticArray, "/diagnostics", keep, 100)
    bench.executor.add_node(plain)
    line = [sys.executable, "-c", ROS2_LAUNCH, ROOT / "launch" / name, *words]
    with (folder / "launch.out").open("w") as log:
        process = subprocess.Popen(
            line, env=env, cwd=folder, stdout=log, stderr=log, start_new_session=True
        )
    try:
        yield process
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGINT)  # as Ctrl-C does
        status = process.wait(60)
        print(output := (folder / "launch.out").read_text())
    assert status == 0 and "Traceback" not in output


@needs_launch
def test_simulation(bench, job_file):
    with launched(bench, "simulation.launch.py", job=job_file, rate=4):
        planned = bench.summary()["plan"]
        bench.execute()
        bench.ends("finished")
        laid = bench.summary("sim_arm")["simulated"]
        assert laid["mean_um"] == pytest.approx(planned["mean_um"], rel=0.01)


@needs_launch
def test_replay(bench, job_file, tmp_path):
    with write_bag(tmp_path / "bag") as bag:
        cdr = serialize_message(messages.path_message(raster(), "base_link"))
        bag.write("/recorded", "nav_msgs/msg/Path", 10**9, cdr)
    with launched(bench, "replay.launch.py", bag="bag", job=job_file, rate=4):
        assert bench.summary("sim_arm")["simulated"]["mean_um"] == pytest.approx(25, rel=0.01)


@needs_launch
@pytest.mark.parametrize(
    ("arguments", "controller"),
    [
        ({"params_file": "ur.yaml"}, "scaled_joint_trajectory_controller"),
        ({"params_file": "own.yaml", "controller": "arm", "interface": "topic"}, "arm"),
    ],
)
def test_beside_a_driver_nothing_moves_until_execute(bench, job_file, arguments, controller):
    (bench.folder / "own.yaml").write_text(OUTRANKED)
    topic = f"{controller}/joint_trajectory"
    bench.listen(JointTrajectory, topic)
    bench.start("sim_arm", job=job_file, controller=controller)
    with launched(bench, "driver.launch.py", job=job_file, play_path="true", **arguments):
        bench.summary()
        bench.require("teach_node/start")
        assert not any(bench.beats(20)) and bench.status("execution")["runs"] == "0"
        bench.spray()
        assert bool(bench.heard[topic]) == ("interface" in arguments)
    bench.until(lambda: not bench.gun)


@needs_launch
def test_a_saved_plan_beside_a_driver_like_motoros2(bench, job_file, tmp_path):
    plan = Planner().plan(load_job(job_file, {"limits.max_points": 200}))
    write_plan(plan, tmp_path / "saved", report=False)
    driver = MockDriver(bench, action="follow_joint_trajectory")
    arguments = {"params_file": "motoros2.yaml", "saved_plan": "saved", "teach": "false"}
    with launched(bench, "driver.launch.py", job=job_file, **arguments):
        bench.summary()
        cap = GetParameters.Request(names=["limits.max_points"])
        assert bench.call("get_parameters", GetParameters, cap).values[0].integer_value == 200
        bench.execute()
        (goal,) = bench.until(lambda: driver.goals)
        assert goal.points[-1].positions[:6] == pytest.approx(plan.joints.position[-1])


@needs_launch
def test_the_valve_node_is_started_and_its_reports_are_the_feedback(bench, job_file):
    bench.listen(String, "spray_planner/last_run", qos.latched())
    bench.start("sim_arm", job=job_file, remaps=["gun:=needle"], gun_timeout=0.0)
    bench.listen(JointState, "joint_states")
    bench.until(lambda: bench.heard["joint_states"])
    valve = {"valve_driver": "fanuc", "valve_output": Fanuc.output, "params_file": "fanuc.yaml"}
    valve["brush_output"] = Fanuc.brush_output
    with Fanuc(bench) as mock, launched(bench, "driver.launch.py", job=job_file, **valve):
        bench.plan(raster())
        assert feedback_topic(bench) == "valve_node/open"
        bench.until(lambda: bench.node.count_subscribers(bench.node.resolve_topic_name("brush")))
        bench.beats(100)  # discovery takes seconds, and holds up the planner's inputs meanwhile
        bench.require("run")
        record = json.loads(bench.until(lambda: bench.heard["spray_planner/last_run"])[-1].data)
        assert record["evidence"] == "confirmation" and True in mock.writes
        bench.spray()
    assert not mock.on


@needs_launch
def test_a_sensor_in_the_parameter_file_stays_the_feedback(bench, job_file):
    (bench.folder / "own.yaml").write_text("/**:\n  ros__parameters: {valve_feedback_topic: flow}")
    valve = {"valve_driver": "fanuc", "valve_output": Fanuc.output, "params_file": "own.yaml"}
    with Fanuc(bench) as mock, launched(bench, "driver.launch.py", job=job_file, **valve):
        bench.until(lambda: not mock.on)
        assert feedback_topic(bench) == "flow"


def feedback_topic(bench):
    request = GetParameters.Request(names=["valve_feedback_topic"])
    return bench.call("get_parameters", GetParameters, request).values[0].string_value


@pytest.mark.parametrize("file", sorted((ROOT / "config").glob("*.yaml")), ids=lambda f: f.name)
def test_parameter_files_hold_only_valid_settings(file):
    models = {"/**/spray_planner": PlannerSettings, "/**/sim_arm": SimulationSettings}
    models["/**/valve_node"] = lambda **given: ValveSettings(driver="ur", output=0, **given)
    nodes = yaml.safe_load(file.read_text())
    for name in nodes.keys() - {"/**"}:
        given = nodes[name]["ros__parameters"]
        LimitSettings(**given.pop("limits", {}))
        assert models[name](**given).model_dump(include=set(given)) == given


def test_rviz_shows_the_topics_that_are_published():
    manager = yaml.safe_load((ROOT / "config/spray_planner.rviz").read_text())
    displays = manager["Visualization Manager"]["Displays"]
    topics = {v["Value"] for each in displays for k, v in each.items() if k.endswith("Topic")}
    assert topics == {"robot_description", "spray_planner/markers", "taught_path"}
