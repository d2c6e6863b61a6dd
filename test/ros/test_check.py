"""`spray-planner check`, as a process beside the simulated arm."""

import re
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from mock_outputs import Fanuc
from ros_bench import COMMAND
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool

from spray_planner.ros.common import qos


@pytest.fixture(scope="module")
def cell(shared_bench, job_file):
    shared_bench.listen(JointState, "joint_states")
    shared_bench.start("sim_arm", job=job_file)
    shared_bench.until(lambda: shared_bench.heard["joint_states"])
    return shared_bench


def check(bench, *arguments):
    """The exit status, the output, and each subject's mark."""
    line = [sys.executable, "-m", "spray_planner", "check", "--namespace", bench.namespace]
    done = subprocess.run([*line, *map(str, arguments)], capture_output=True, encoding="utf-8")
    assert "Traceback" not in done.stderr
    marks = {subject: mark for mark, subject in re.findall(r"^([✓✗-]) (\w+)", done.stdout, re.M)}
    return done.returncode, " ".join((done.stdout + done.stderr).split()), marks


def test_it_names_each_fault_with_its_remedy_and_commands_nothing(cell, job_file):
    wrong = ["permit_topic=air", f"record_folder={job_file}/runs", "valve_feedback_topic=flow"]
    options = ["--job", job_file, "--params-file", "ur.yaml", *(f"--set={each}" for each in wrong)]
    status, text, marks = check(cell, *options)
    failed = {subject for subject, mark in marks.items() if mark == "✗"}
    assert status == 1 and failed >= {"controller", "valve", "permit", "records"}
    assert marks["joints"] == marks["clock"] == "✓" and "Parameters are from ur.yaml." in text
    assert f"{cell.namespace}/joint_trajectory_controller/follow_joint_trajectory" in text
    assert not cell.heard[COMMAND] and not cell.heard["gun"]


def test_beside_a_planner_it_takes_that_planners_parameters(cell, job_file):
    air = cell.node.create_publisher(Bool, "air", qos.latched())
    air.publish(Bool(data=True))
    with Fanuc(cell) as output:
        cell.start("valve_node", driver="fanuc", output=output.output, write_timeout=2.0)
        permit = {"permit_topic": "air", "permit_timeout": 0.0}
        cell.start("planner_node", job=job_file, interface="action", **permit)
        cell.until(lambda: cell.status("planning")["state"] == "waiting" and not output.on)
        status, text, marks = check(cell)
        cell.processes["valve_node"].end()
    assert status == 0 and "from the running planner" in text, text
    subjects = "controller", "joints", "rates", "clock", "valve", "permit", "records"
    assert marks == dict.fromkeys(subjects, "✓") and "the driver's confirmation" in text
    assert not cell.heard[COMMAND] and not cell.sprayed


def test_it_tells_a_sensor_that_samples_from_one_that_reports_changes(cell):
    flow = cell.node.create_publisher(Bool, "flow", qos.latched())
    flow.publish(Bool(data=False))
    assert check(cell, "--set=valve_feedback_topic=flow")[2]["valve"] == "✓"
    timer = cell.node.create_timer(0.05, lambda: flow.publish(Bool(data=False)))
    try:
        _, text, marks = check(cell, "--set=valve_feedback_topic=flow")
    finally:
        timer.cancel()
    assert marks["valve"] == "-" and "which repeats at" in text


def test_it_says_where_it_found_no_planner(bench):
    status, text, _ = check(bench, "--listen", 0.5)
    assert status == 1 and f"as no planner was found in the namespace {bench.namespace}." in text


def test_a_planner_that_is_discovered_late_still_gives_its_parameters(bench, job_file):
    def listening():
        found = bench.node.get_subscriptions_info_by_topic(f"{bench.namespace}/joint_states")
        return any(each.node_name == "spray_planner_check" for each in found)

    bench.start("planner_node", job=job_file, permit_topic="air", permit_timeout=0.0)
    bench.until(lambda: bench.status("planning")["state"] == "waiting")
    planner = bench.processes["planner_node"].process
    planner.send_signal(signal.SIGSTOP)
    with ThreadPoolExecutor() as pool:
        checking = pool.submit(check, bench, "--listen", 8)
        try:
            bench.until(listening)
        finally:
            planner.send_signal(signal.SIGCONT)
    _, text, marks = checking.result()
    assert "from the running planner" in text and marks["permit"] == "✗", text


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--params-file", "kuka.yaml"], "fanuc.yaml"),
        (["--namespace", "cell 1"], "not a ROS name"),
        (["--listen", "0"], "between"),
    ],
)
def test_a_wrong_option_is_refused(command, arguments, cause):
    status, _, errors = command("check", *arguments)
    assert status == 2 and cause in errors
