"""One planner over many plans, and motions that were saved earlier."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import trimesh
from scenes import BEFORE_ROBOT, ROBOT, looking_down, make_job, raster

from spray_planner import InfeasibleError, Planner
from spray_planner.errors import CancelledError
from spray_planner.progress import Progress

PATH = looking_down(raster().xyz + BEFORE_ROBOT)
KEYS = {"part.pose.xyz": BEFORE_ROBOT.tolist(), **ROBOT}


@pytest.mark.parametrize(
    ("change", "sprays_again"),
    [
        ({"film.target_um": 30}, False),
        ({"objective": "constant_speed"}, False),
        ({"max_time": 15}, False),
        ({"gun.flow_ml_min": 120}, False),
        ({"gun.trigger": "always"}, True),
        ({"limits.max_acceleration": 2}, True),
        ({"path.tolerance": 0.01}, True),
        ({"robot.max_joint_acceleration": 2}, True),
        ({"part.pose.rpy": [0, 0.05, 0]}, True),
    ],
)
def test_a_replan_is_the_plan_of_a_new_planner(tmp_path, change, sprays_again):
    planner = Planner()
    planner.plan(make_job(tmp_path, **KEYS), PATH)
    job = make_job(tmp_path, **KEYS | change)
    again, fresh = planner.plan(job, PATH), Planner().plan(job, PATH)
    assert again.figures == fresh.figures
    assert np.array_equal(again.joints.time_s, fresh.joints.time_s)
    assert ("deposition" in again.stage_times_s) == sprays_again


def test_a_mesh_or_a_path_changed_in_place_is_noticed(tmp_path):
    planner, job, path = Planner(), make_job(tmp_path, **KEYS), looking_down(PATH.xyz.copy())
    planner.plan(job, path)
    trimesh.load(job.part.mesh).apply_scale(0.5).export(job.part.mesh)
    assert planner.plan(job, path).summary()["area_m2"]["counted"] == pytest.approx(0.06)
    path.xyz[:, 2] += 0.02
    assert planner.plan(job, path).tool.xyz[:, 2] == pytest.approx(path.xyz[0, 2], abs=1e-3)


@pytest.mark.parametrize("stage", ["path", "kinematics", "deposition", "timing", "bound"])
def test_a_cancelled_plan_stops_in_its_stage_and_spoils_no_later_one(tmp_path, stage):
    planner, job, seen = Planner(), make_job(tmp_path, **KEYS), []
    progress = Progress(lambda name, _: seen.append(name), lambda: seen[-1:] == [stage])
    with pytest.raises(CancelledError, match=stage):
        planner.plan(job, PATH, progress=progress)
    assert planner.plan(job, PATH).figures == Planner().plan(job, PATH).figures


def test_a_saved_motion_is_sprayed_afresh_to_the_same_figures(tmp_path):
    job = make_job(tmp_path, **KEYS)
    plan = Planner().plan(job, PATH)
    verified = Planner().verify(job, plan.joints)
    assert verified.figures.mean_um == pytest.approx(25, rel=1e-3)
    assert verified.figures.cv == pytest.approx(plan.figures.cv, rel=0.02)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"limits.max_acceleration": 2}, "nozzle acceleration reaches"),
        ({"film.target_um": 30}, "does not fit this job"),
        ({"max_time": 5}, "max_time allows 5 s"),
        ({"limits.max_points": 50}, "max_points"),
        ({"part.pose.xyz": (BEFORE_ROBOT + np.array([0, 0, 0.3])).tolist()}, "collision at"),
        ({"part.pose.xyz": [-3, 0, 0]}, "never sprays"),
    ],
)
def test_a_saved_motion_that_no_longer_fits_is_refused(tmp_path, change, cause):
    joints = Planner().plan(make_job(tmp_path, **KEYS), PATH).joints
    with pytest.raises(InfeasibleError, match=cause):
        Planner().verify(make_job(tmp_path, **KEYS | change), joints)


def test_a_saved_motion_that_was_edited_is_refused(tmp_path):
    job = make_job(tmp_path, **KEYS)
    joints = Planner().plan(job, PATH).joints
    position = joints.position.copy()
    position[50, 1] += 0.01
    with pytest.raises(InfeasibleError, match="of its limit"):
        Planner().verify(job, replace(joints, position=position))


@pytest.mark.slow
def test_the_planner_needs_no_ros_and_draws_nothing():
    code = (
        "import sys, spray_planner; spray_planner.Planner().warm_up();"
        "print(sorted({'rclpy', 'matplotlib', 'plotly'} & set(sys.modules)))"
    )
    result = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert result.stdout.strip() == "[]"
