"""Whole runs against the simulated cell, in simulated time."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import cKDTree

from spray_planner.execution.commands import moves
from spray_planner.execution.link import Answer
from spray_planner.simulation.film import laid_film
from spray_planner.trajectory.joining import followed_by


def ended(loop):
    return lambda: loop.run_state.phase == "shutting" and not loop.supervisor.braking


def finish(loop, arm, plan):
    loop.until(lambda: loop.cell.recordings)
    assert loop.run_state.ending == "finished"
    return laid_film(loop.cell.recordings, arm, plan.film_model)[0]


def edge_errors_m(summary, plan):
    flags = np.r_[False, plan.joints.gun[:-1], False]
    planned = plan.arm.nozzle_poses(plan.joints.position[flags[1:] != flags[:-1]])[:, :3, 3]
    return np.linalg.norm([edge["xyz"] for edge in summary["gun_edges"]] - planned, axis=1)


@pytest.mark.parametrize(
    ("scaling", "delays_s"), [(1, (0, 0)), (1, (0.06, 0.03)), (0.5, (0.06, 0.03))]
)
def test_gun_edges_and_film_follow_the_plan(scaling, delays_s, loop_for, job, arm, plan, command):
    gun = job.gun.model_copy(update={"open_delay": delays_s[0], "close_delay": delays_s[1]})
    loop = loop_for(job.model_copy(update={"gun": gun}), arm, command, period_s=0.008)
    loop.cell.speed_scaling = scaling
    summary = finish(loop, arm, plan)
    assert edge_errors_m(summary, plan).max() < 0.01
    laid = summary["simulated"]
    assert laid["mean_um"] == pytest.approx(plan.figures.mean_um / scaling, rel=0.01)
    assert laid["cv"] == pytest.approx(plan.figures.cv, abs=0.005)
    assert laid["time_s"] == pytest.approx(plan.figures.time_s / scaling, abs=0.02)
    if scaling == 1:
        assert loop.run.speed.warning is None
    else:
        assert "thickens" in loop.run.speed.warning
        assert loop.run.speed.worst_rate == pytest.approx(0.5, abs=0.03)


def test_a_slow_noisy_arm_with_an_offset_still_finishes(loop_for, job, arm, plan, command):
    loop, random = loop_for(job, arm, command, lag_s=0.06, period_s=0.01), np.random.default_rng(0)
    loop.sensor = lambda position: position + 0.002 + random.normal(0, 1e-4, 6)
    assert edge_errors_m(finish(loop, arm, plan), plan).max() < 0.02
    assert loop.run.speed.warning is None


def test_a_pause_shuts_the_gun_until_the_arm_goes_on(spraying):
    loop = spraying()
    loop.cell.speed_scaling = 0
    loop.wait(0.2)
    assert not loop.gun
    loop.wait(5)
    assert not loop.gun and loop.run_state.phase == "paused"
    loop.cell.speed_scaling = 1
    loop.wait(0.04)
    assert loop.gun and loop.run_state.phase == "running"


def test_an_endless_pause_is_given_up_so_that_the_arm_does_not_go_on_later(spraying):
    loop = spraying(pause_timeout=1)
    loop.cell.speed_scaling = 0
    loop.until(ended(loop))
    assert "stood still" in loop.run_state.error
    stood, loop.cell.speed_scaling = loop.cell.position, 1
    loop.wait(1)
    assert loop.cell.position == pytest.approx(stood, abs=1e-4)


def test_the_gun_stays_shut_if_the_arm_never_starts(loop_for, job, arm, plan):
    always = replace(plan.joints, gun=np.ones_like(plan.joints.gun))
    stay = moves.through(arm, job.limits, always.position[[0, 0]], 0.5)
    loop = loop_for(job, arm, followed_by(stay, always))
    loop.cell.controller.hold(loop.cell.position)
    while loop.run_state.phase == "running":
        loop.step()
        assert not loop.gun
    assert "did not start" in loop.run_state.error


@pytest.mark.parametrize("reports", [False, True])
@pytest.mark.parametrize("scaling", [1, 0.5])
def test_stop_brakes_along_the_path(reports, scaling, spraying, arm, command):
    loop = spraying(reports=reports)
    loop.cell.speed_scaling = scaling
    loop.wait(0.3)
    visited = [loop.cell.position]
    loop.supervisor.stop(0.0)
    assert not loop.gun
    while loop.run_state.phase == "stopping":
        loop.step()
        visited.append(loop.cell.position)
    assert loop.run_state.ending == "stopped" and len(visited) * 0.005 < 1.0 / scaling
    xyz = arm.nozzle_poses(np.array(visited))[:, :3, 3]
    path = arm.nozzle_poses(command.sample(np.arange(0, command.duration_s, 5e-4))[0])[:, :3, 3]
    assert cKDTree(path).query(xyz)[0].max() < 0.003
    if reports and scaling == 1:  # no seam, although the servo lags
        assert np.linalg.norm(np.diff(xyz, 2, axis=0), axis=1).max() / 0.005**2 < 5


def test_a_tracking_error_shuts_the_gun_and_stops_the_arm(spraying, arm):
    loop = spraying()
    loop.cell.position = loop.cell.position + (np.arange(6) == 3) * 0.3
    loop.wait(0.012)
    assert not loop.gun
    assert f"tracking error: {arm.names[3]}" in loop.run_state.error
    assert len(loop.sent) == 2


def test_without_joint_states_nothing_is_sent_blind(spraying):
    loop = spraying()
    loop.wait(0.52, heard=False)
    assert not loop.gun and "stale" in loop.run_state.error
    assert len(loop.sent) == 1 and loop.cancels == 1
    loop.wait(1, heard=False)
    loop.step()
    assert len(loop.sent) == 2  # once the arm is found again
    loop.until(ended(loop), most_s=2)
    assert not loop.gun and loop.run_state.ending == "failed"


def test_a_failed_goal_shuts_the_gun(spraying):
    loop = spraying()
    loop.supervisor.hear(Answer("failed", "aborted"))
    loop.wait(0.1)
    assert not loop.gun and loop.run_state.error == "aborted"


def test_success_far_from_the_end_is_a_failure(spraying):
    loop = spraying()
    loop.supervisor.hear(Answer("succeeded"))
    assert not loop.gun and "short of the end" in loop.run_state.error


def test_a_brake_that_is_refused_falls_back_on_cancelling(spraying):
    loop = spraying()
    loop.supervisor.stop(0.0)
    loop.supervisor.hear(Answer("failed", "no goal during a motion"))
    assert loop.cancels == 1


def test_a_brake_that_is_ignored_is_reported(spraying):
    loop = spraying()
    loop.send = lambda *_: None
    loop.supervisor.stop(0.0)
    loop.until(ended(loop), most_s=5)
    assert "did not stop" in loop.run_state.error and not loop.gun


def test_a_result_that_never_comes_times_out(loop_for, job, arm):
    loop = loop_for(job, arm, moves.through(arm, job.limits, arm.home + np.c_[[0, 0.1]], 0.5))
    loop.answers = True
    loop.until(ended(loop), most_s=6)
    assert "no result" in loop.run_state.error and loop.cancels == 1


def test_a_goal_that_awaits_its_answer_is_left_to_the_links_own_time_out(loop_for, job, arm):
    loop = loop_for(job, arm, moves.through(arm, job.limits, arm.home + np.c_[[0, 0.1]], 0.5))
    loop.cell.speed_scaling, loop.pending = 0.0, True
    loop.until(lambda: loop.cell.time_s > 6, most_s=6)
    assert loop.run_state.phase == "running"
    loop.pending = False
    loop.until(ended(loop), most_s=2)
    assert "did not start" in loop.run_state.error
