"""The planner and the simulated arm together, as separate processes."""

import signal

import numpy as np
import pytest
from ros_bench import COMMAND, edge_errors_m, raster

from spray_planner import Planner, load_job, write_plan
from spray_planner.ros.common import messages

SIM_TIME = {"use_sim_time": True, "joint_state_timeout": 30.0, "controller_timeout": 30.0}
FAST = {"use_sim_time": True, "real_time_factor": 3.0}


@pytest.fixture(scope="module")
def expected(job_file):
    return Planner().plan(load_job(job_file))


@pytest.fixture(scope="module")
def started(shared_bench, job_file):
    shared_bench.start_cell(job_file, FAST, interface="action", **SIM_TIME)
    return shared_bench


@pytest.fixture
def cell(started):
    yield started
    started.call("stop")
    started.set({"speed_scaling": 1.0}, "sim_arm")
    started.set({"auto_execute": False, "film.target_um": ""})
    started.beats(20)
    started.plan(raster())


def assert_painted_as_planned(bench, plan, scaling=1.0):
    bench.ends("finished")
    summary = bench.summary("sim_arm")
    laid = summary["simulated"]
    assert laid["mean_um"] == pytest.approx(plan.figures.mean_um / scaling, rel=0.01)
    assert laid["cv"] == pytest.approx(plan.figures.cv, abs=0.005)
    assert edge_errors_m(summary, plan).max() < 0.01


def resting_position(bench):
    bench.until(lambda: np.abs(bench.heard["joint_states"][-1].velocity).max() < 1e-6)
    return np.array(bench.heard["joint_states"][-1].position)


@pytest.mark.parametrize("scaling", [1.0, 0.5])
def test_film_and_gun_edges_follow_the_plan(cell, expected, scaling):
    cell.set({"speed_scaling": scaling}, "sim_arm")
    cell.execute()
    assert_painted_as_planned(cell, expected, scaling)
    assert ("thickens" in cell.status("execution")["message"]) == (scaling < 1)
    assert "following_error" in cell.status("execution")


def test_a_new_path_and_a_replan_do_not_disturb_the_run(cell, expected):
    cell.spray()
    cell.set({"speed_scaling": 0.5}, "sim_arm")
    end = cell.planned[-1]
    cell.set({"film.target_um": 35})
    cell.publish(raster([0.03, 0, 0]))
    cell.require("replan")
    cell.ends("finished")
    assert resting_position(cell) == pytest.approx(end, abs=1e-4)
    assert np.abs(cell.planned[-1] - end).max() > 0.01


def test_a_pause_shuts_the_gun_and_the_run_goes_on_after_it(cell):
    cell.spray()
    cell.set({"speed_scaling": 0.0}, "sim_arm")
    cell.until(lambda: cell.status("execution")["state"] == "paused" and not cell.gun)
    assert not any(cell.beats(10))
    cell.set({"speed_scaling": 1.0}, "sim_arm")
    cell.until(lambda: cell.gun)
    cell.ends("finished")


def test_stop_keeps_the_path_and_the_limits_on_the_measured_motion(cell, expected):
    cell.spray()
    cell.require("stop")
    cell.ends("stopped")
    states = cell.heard["joint_states"]
    time_s = np.array([messages.seconds(state.header.stamp) for state in states])
    q, v = (np.array([getattr(s, key) for s in states]) for key in ("position", "velocity"))
    velocity = expected.arm.nozzle_twists(q, v)[:, :3]
    assert (np.linalg.norm(np.diff(velocity, axis=0), axis=1) / np.diff(time_s)).max() < 5.1
    path = expected.joints.sample(np.arange(0, expected.joints.duration_s - 0.5, 1e-4))[0]
    assert np.abs(path - resting_position(cell)).max(axis=1).min() < 1e-3


def test_with_auto_execute_a_new_path_waits_for_the_run_and_stop_calls_it_off(cell):
    cell.set({"speed_scaling": 0.1}, "sim_arm")
    cell.execute()
    runs = int(cell.status("execution")["runs"])
    cell.set({"auto_execute": True})
    cell.plan(raster([0.01, 0, 0]))
    cell.beats(5)
    assert int(cell.status("execution")["runs"]) == runs
    cell.set({"speed_scaling": 1.0}, "sim_arm")
    cell.until(lambda: int(cell.status("execution")["runs"]) == runs + 1)
    cell.set({"speed_scaling": 0.1}, "sim_arm")
    cell.plan(raster())
    cell.require("stop")
    cell.ends("stopped")
    cell.beats(20)
    assert int(cell.status("execution")["runs"]) == runs + 1


def test_a_saved_plan_is_painted_over_the_topic(bench, job_file, expected, tmp_path):
    write_plan(expected, tmp_path / "saved", report=False)
    bench.start("sim_arm", job=job_file, **FAST)
    bench.start("planner_node", job=job_file, saved_plan=tmp_path / "saved", **SIM_TIME)
    bench.summary()
    bench.execute()
    assert_painted_as_planned(bench, expected)


def test_a_latched_path_moves_nothing_after_a_restart_unless_auto_execute_is_set(bench, job_file):
    bench.start_cell(job_file)
    for auto_execute in (False, True):
        bench.processes["planner_node"].end()
        bench.heard["spray_planner/summary"] = []
        bench.start("planner_node", job=job_file, auto_execute=auto_execute)
        bench.summary()
        if not auto_execute:
            assert not any(bench.beats(30)) and not bench.heard[COMMAND]
    bench.until(lambda: bench.gun)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_shuts_the_gun_and_brakes_the_arm(bench, job_file, number):
    bench.start_cell(job_file)
    bench.spray()
    planner = bench.processes["planner_node"].process
    planner.send_signal(number)
    assert planner.wait(60) == 0
    bench.until(lambda: not bench.gun and len(bench.heard[COMMAND]) == 2)
    brake = bench.heard[COMMAND][1]
    assert resting_position(bench) == pytest.approx(brake.points[-1].positions, abs=1e-4)


@pytest.mark.parametrize("simulated_time", [False, True])
def test_the_arm_is_killed_mid_run(bench, job_file, simulated_time):
    clock = {"use_sim_time": simulated_time}
    bench.start_cell(job_file, clock, **clock)
    bench.spray()
    bench.processes["sim_arm"].process.kill()
    assert "stale" in bench.ends("failed")
    bench.require("replan")
    bench.forget()
    bench.start("sim_arm", job=job_file, **clock)
    bench.until(lambda: bench.heard["joint_states"])
    assert not any(bench.beats(10)) and not bench.heard[COMMAND]
    bench.spray()


def test_the_valve_shuts_by_itself_when_the_planner_is_killed(bench, job_file, expected):
    bench.start_cell(job_file, {"gun_timeout": 0.5})
    bench.spray()
    bench.beats(1)  # killed within its first "open", the planner may have told only the bench
    bench.processes["planner_node"].process.kill()
    assert 0 < bench.summary("sim_arm")["simulated"]["paint_ml"] < 0.5 * expected.figures.paint_ml
