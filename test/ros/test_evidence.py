"""A stalled planner, a dead valve node and a restart, between real processes."""

import json
import os
import signal
import time

import pytest
from mock_outputs import Fanuc
from ros_bench import COMMAND, Bench, child_of, raster, write_job
from sensor_msgs.msg import JointState

# Twice the defaults and more, so that a loaded machine trips nothing by itself.
GUN_TIMEOUT_S, VALVE_TIMEOUT_S, STALL_S = 0.6, 1.0, 1.2
SIM_TIME = {"use_sim_time": True, "joint_state_timeout": 30.0, "controller_timeout": 30.0}


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    """The simulated gun follows a driver's output. The bench passes for `ros2 topic echo`."""
    folder = tmp_path_factory.mktemp("evidence")
    job = write_job(folder)
    with Bench(folder, "_ros2cli_bench") as bench, Fanuc(bench) as bench.output:
        bench.listen(JointState, "joint_states")
        bench.start("sim_arm", job=job, remaps=["gun:=needle"], gun_timeout=0.0)
        timeouts = {"gun_timeout": GUN_TIMEOUT_S, "valve_timeout": VALVE_TIMEOUT_S}
        bench.start("planner_node", job=job, record_folder=folder / "runs", **timeouts)
        bench.until(lambda: bench.heard["joint_states"])
        bench.plan(raster())
        bench.unheard = bench.refusal("run")
        assert not bench.heard[COMMAND]
        yield bench


@pytest.fixture
def cell(started):
    start_valve_node(started)
    started.forget()
    return started


def start_valve_node(bench):
    if "valve_node" in bench.processes and bench.processes["valve_node"].process.poll() is None:
        return
    bench.start("valve_node", driver="fanuc", output=Fanuc.output, gun_timeout=GUN_TIMEOUT_S)
    bench.until(lambda: "driving" in bench.processes["valve_node"].log and not bench.output.on)
    namespace = bench.namespace
    bench.until(
        lambda: ("valve_node_standby", namespace) in bench.node.get_node_names_and_namespaces()
    )
    bench.beats(20)


def last_record(bench):
    return json.loads(max((bench.folder / "runs").glob("*.json")).read_text())


def begun(bench, service):
    """The answer to come. The planner may discover a new valve node seconds after the bench has."""

    def attempt():
        sent, answer = len(bench.heard[COMMAND]), bench.ask(f"spray_planner/{service}")
        bench.until(lambda: len(bench.heard[COMMAND]) > sent or answer.done())
        if len(bench.heard[COMMAND]) > sent:
            return answer
        refusal = answer.result().message
        assert "valve_node has been silent" in refusal or "not known to be shut" in refusal
        bench.beats(4)
        return None

    return bench.until(attempt)


def interrupted(bench, fault):
    """The answer to a run that has the fault over the middle of the plate."""
    answer = begun(bench, "run")
    bench.until(lambda: bench.gun)
    bench.beats(4)
    fault()
    bench.until(answer.done)
    assert not answer.result().success
    return answer.result().message


def assert_true_or_uncertain(bench):
    record, laid = last_record(bench), bench.summary("sim_arm")["simulated"]
    paint_ml = pytest.approx(laid["paint_ml"], rel=0.1)
    assert record["uncertain"] or record["film"]["paint_ml"] == paint_ml


def test_a_half_painted_part_outlasts_a_replan_and_a_killed_node(bench, job_file):
    """It comes first, so that the other tests' processes do not run beside it."""
    settings = {"record_folder": bench.folder / "runs", "require_discard": True, **SIM_TIME}
    bench.start_cell(job_file, {"use_sim_time": True, "real_time_factor": 2.0}, **settings)
    identity = bench.summary()["identity"]
    assert "~/resume paints the rest" in interrupted(bench, lambda: bench.require("stop"))
    bench.summary("sim_arm")
    assert identity in bench.require("replan")
    bench.processes["planner_node"].process.kill()
    bench.heard["spray_planner/summary"], bench._clients = [], {}
    bench.start("planner_node", job=job_file, **settings)
    assert bench.summary()["identity"] == identity
    assert "require_discard is set" in bench.refusal("run")
    bench.heard["sim_arm/summary"] = []
    bench.require("resume")
    laid = bench.summary("sim_arm")["simulated"]
    assert laid["mean_um"] == pytest.approx(25, rel=0.02)
    assert last_record(bench)["film"]["mean_um"] == pytest.approx(laid["mean_um"], rel=0.01)
    assert "no part is half painted" in bench.require("discard")


def test_with_no_listener_only_a_dry_run_starts(started):
    assert "nothing listens on gun" in started.unheard
    started.set({"dry_run": True})
    started.require("execute")
    started.require("stop")
    started.ends("stopped")
    started.set({"dry_run": False})


def test_a_stalled_planner_fails_the_run_and_resumes_where_the_watchdog_shut(cell):
    planner = cell.processes["planner_node"].process

    def stall():
        planner.send_signal(signal.SIGSTOP)
        time.sleep(STALL_S)
        cell.until(lambda: not cell.output.on)
        cell.output.writes.clear()
        planner.send_signal(signal.SIGCONT)

    assert "the planner stalled" in interrupted(cell, stall)
    # The signal may catch one heartbeat on its way out, and a shut answered late is repeated.
    assert cell.output.writes.count(True) <= 1 and not cell.output.on
    record = last_record(cell)
    assert record["evidence"] == "confirmation" and 0 < record["painted_share"] < 0.5
    assert_true_or_uncertain(cell)
    cell.heard["sim_arm/summary"] = []
    cell.call("resume")
    assert last_record(cell)["painted_share"] == 1
    assert cell.summary("sim_arm")["simulated"]["mean_um"] == pytest.approx(25, rel=0.1)


def test_a_killed_valve_node_is_shut_by_its_standby(cell):
    valve = cell.processes["valve_node"].process
    assert "valve" in interrupted(cell, valve.kill)
    assert not cell.output.on and len(cell.heard[COMMAND]) == 2
    assert_true_or_uncertain(cell)
    assert "valve_node has been silent" in cell.refusal("resume")


def test_a_valve_node_killed_with_its_standby_leaves_the_film_uncertain(cell):
    valve = cell.processes["valve_node"].process
    standby = child_of(valve, "spray_planner.ros.valve_node")

    def kill_both():
        os.kill(standby, signal.SIGKILL)
        valve.kill()

    answer = interrupted(cell, kill_both)
    assert "valve_node has been silent" in answer and "the valve was not seen to shut" in answer
    assert cell.output.on and len(cell.heard[COMMAND]) == 2
    start_valve_node(cell)
    resumed = begun(cell, "resume")
    cell.until(resumed.done)
    assert not resumed.result().success and "UNCERTAIN" in resumed.result().message
    record = last_record(cell)
    assert record["uncertain"] and record["painted_share"] == 1


def test_the_records_and_the_diagnostics_carry_the_namespace(cell):
    cell.require("home")
    name, record = cell.namespace.lstrip("/"), max((cell.folder / "runs").glob("*.json"))
    assert record.name.endswith(f"_{name}_home.json") and last_record(cell)["cell"] == f"/{name}"
    names = {status.name for array in cell.heard["diagnostics"] for status in array.status}
    halves = "spray_planner: planning", "spray_planner: execution", "valve_node: valve"
    assert names == {f"{name}/{each}" for each in halves}
