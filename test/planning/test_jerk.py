"""The joints' jerk, on SciPy's quintic through the points that a controller gets."""

from dataclasses import replace

import numpy as np
import pytest
from scenes import BEFORE_ROBOT, ROBOT, assert_runnable, controller_splines, make_job, raster

from spray_planner import InfeasibleError, Planner
from spray_planner.arrays import subdivided
from spray_planner.execution.commands.brake import stop_along
from spray_planner.execution.commands.command import prepare_command
from spray_planner.execution.commands.task import rest_of
from spray_planner.execution.states.state import ArmState
from spray_planner.timing.solver.rows import Rows, linearised

PATH = replace(raster(), xyz=raster().xyz + BEFORE_ROBOT)


def job_with(folder, **keys):
    return make_job(folder, **ROBOT, part__pose__xyz=BEFORE_ROBOT.tolist(), **keys)


def jerks(joints):
    """Each joint's greatest."""
    at = subdivided(joints.time_s, 20)[:-1] + 1e-9
    return np.abs(controller_splines(joints)[1](at, 3)).max(axis=0)


@pytest.fixture(scope="module")
def free(tmp_path_factory):
    return Planner().plan(job_with(tmp_path_factory.mktemp("free")), PATH)


@pytest.fixture(scope="module")
def limited(tmp_path_factory):
    return Planner().plan(job_with(tmp_path_factory.mktemp("jerk"), robot__max_joint_jerk=60), PATH)


@pytest.mark.parametrize(("limit", "most_slower"), [(100, 1.03), (10, 1.3)])
def test_the_limit_is_used_and_holds(tmp_path, free, limit, most_slower):
    plan = Planner().plan(job_with(tmp_path, robot__max_joint_jerk=limit), PATH)
    assert_runnable(plan, PATH)
    assert 0.8 * limit < jerks(plan.joints).max() <= limit < jerks(free.joints).max()
    stated = [plan.limit_use.get(f"{name} jerk", 0) for name in plan.arm.names]
    assert stated == pytest.approx(jerks(plan.joints) / limit, abs=0.02)
    assert plan.figures.time_s < most_slower * free.figures.time_s


def limits_file(folder, plan, jerk):
    file = folder / "joint_limits.yaml"
    file.write_text(
        f"joint_limits:\n  {plan.arm.names[1]}: {{has_jerk_limits: true, max_jerk: {jerk}}}\n"
    )
    return str(file)


def test_a_limits_file_holds_each_joint_to_its_own(tmp_path, free):
    plan = Planner().plan(
        job_with(tmp_path, robot__joint_limits=limits_file(tmp_path, free, 40)), PATH
    )
    assert jerks(plan.joints)[1] <= 40 < jerks(plan.joints).max() and not plan.warnings


def test_a_saved_plan_is_refused_for_the_jobs_limit_and_warned_of_for_a_files(tmp_path, free):
    with pytest.raises(InfeasibleError, match="jerk reaches"):
        Planner().verify(job_with(tmp_path, robot__max_joint_jerk=40), free.joints)
    job = job_with(tmp_path, robot__joint_limits=limits_file(tmp_path, free, 40))
    loaded = Planner().verify(job, free.joints)
    assert "limits.jerk_exceeded" in [each.code for each in loaded.verdict.unchecked]


def test_the_approach_a_stop_and_a_resumed_run_hold_it_too(limited):
    job, arm, joints = limited.job, limited.arm, limited.joints
    state = ArmState(0.0, joints.position[0] + [0, 0, 0, 0, 0, 0.3], np.zeros(6))
    command = prepare_command(joints, state, arm, Planner().cell(job).checker, job.limits, 1.0)
    assert 50 < jerks(command.approach).max() <= 60
    for time_s in np.linspace(0.1, 0.9, 9) * joints.duration_s:
        assert jerks(stop_along(joints, time_s, 1.0, arm, job.limits)).max() <= 60
        rest = rest_of(joints, time_s, arm, job)
        assert jerks(rest).max() <= 60 and (time_s < 3 or rest.duration_s < joints.duration_s)


def test_a_quartic_rows_gradient_is_that_of_finite_differences():
    random, count = np.random.default_rng(0), 6
    linear, squared = random.normal(size=(2, count, 3))
    quartic = np.arange(count), squared, np.array([1.0, -1] * 3)
    rows = Rows(np.arange(count), linear, np.zeros(count), random.random((count, 3)), *quartic)
    x, way = 1 + random.random(count + 2), random.normal(size=count + 2)
    used = np.einsum("rk,rk->r", linearised(rows, x)[1], way[rows.first[:, None] + np.arange(3)])
    change = (rows.slack(x + 1e-6 * way) - rows.slack(x - 1e-6 * way)) / 2e-6
    assert -used == pytest.approx(change, rel=1e-6)
