from dataclasses import replace

import numpy as np
import pytest
import trimesh

from spray_planner.errors import InfeasibleError
from spray_planner.execution.commands import moves
from spray_planner.execution.commands.command import from_latest, prepare_command
from spray_planner.execution.states.state import ArmState
from spray_planner.kinematics.collision.checker import CollisionChecker
from spray_planner.kinematics.moves.route import backed_off, clear_route
from spray_planner.part.part import Part
from spray_planner.trajectory.check import limit_use
from spray_planner.trajectory.decimation import APPROACH_POINTS

REST = np.zeros(6)


@pytest.fixture
def prepare(job, arm, checker, plan):
    def prepare(position, velocity=REST, arm=arm, limits=job.limits):
        state = ArmState(0.0, np.array(position, float), np.array(velocity, float))
        return prepare_command(plan.joints, state, arm, checker, limits, 0.5)

    return prepare


def dense(trajectory, interpolation):
    return trajectory.sample(np.arange(0, trajectory.duration_s, 0.002), interpolation)[0]


def wall_checker(job, arm, centre, size):
    box = trimesh.creation.box(size).apply_translation(centre)
    return CollisionChecker(arm, Part(box.vertices, box.faces), job.robot, 0.005)


@pytest.mark.parametrize("seed", range(8))
def test_from_any_state_the_approach_is_clear_shut_and_within_the_limits(
    seed, prepare, job, arm, checker, plan
):
    random = np.random.default_rng(seed)
    position = arm.home + random.uniform(-0.4, 0.4, 6) * [3, 0.5, 0.5, 3, 1, 3]
    velocity = random.uniform(-0.2, 0.2, 6) * (seed % 2)
    command = prepare(position, velocity)
    head, whole = command.head, command.whole
    assert np.array_equal(whole.position[0], position)
    assert whole.velocity[0] == pytest.approx(velocity)
    assert np.array_equal(whole.position[len(head.time_s) - 1 :], plan.joints.position)
    assert not head.gun.any() and len(head.time_s) - 1 <= APPROACH_POINTS
    assert head.time_s * 1000 == pytest.approx(np.round(head.time_s * 1000))
    for interpolation in ("cubic", "quintic"):
        q = dense(head, interpolation)
        xyz = arm.nozzle_poses(q)[:, :3, 3]
        assert checker.first_contact(q) is None
        assert np.linalg.norm(np.diff(xyz, axis=0), axis=1).max() / 0.002 < 0.51 * 1.2
        assert np.linalg.norm(np.diff(xyz, 2, axis=0), axis=1).max() / 0.002**2 < 0.51 * 5
        assert (np.abs(np.diff(q, axis=0)) / 0.002 < 0.51 * arm.max_velocity).all()
        assert (np.abs(np.diff(q, 2, axis=0)) / 0.002**2 < 0.51 * arm.max_acceleration).all()


def test_only_an_arm_at_rest_is_sent_a_point_at_time_zero(prepare, arm):
    assert moves.as_sent(prepare(arm.home).whole).time_s[0] == 0
    moving = prepare(arm.home, [0.3, 0, 0, 0, 0, 0])
    assert moves.as_sent(moving.whole).time_s[0] == moves.LEAD_IN_S


def test_a_continuous_joint_goes_the_short_way(prepare, arm, plan):
    endless = np.arange(6) == 5
    arm = replace(
        arm, lower=np.where(endless, -np.inf, arm.lower), upper=np.where(endless, np.inf, arm.upper)
    )
    start = plan.joints.position[0] + endless * (6 * np.pi + 0.2)
    command = prepare(start, arm=arm)
    assert np.ptp(command.head.position[:, 5]) == pytest.approx(0.2)
    assert command.plan.position - plan.joints.position == pytest.approx(
        np.tile(endless * 6 * np.pi, (len(plan.joints.time_s), 1))
    )


def test_a_command_over_the_point_cap_is_refused(prepare, job, arm, plan):
    limits = job.limits.model_copy(update={"max_points": len(plan.joints.time_s)})
    with pytest.raises(InfeasibleError, match="max_points"):
        prepare(arm.home, limits=limits)


def test_a_plan_over_the_limits_is_refused(prepare, job, arm):
    with pytest.raises(InfeasibleError):
        prepare(arm.home, limits=job.limits.model_copy(update={"max_speed": 0.2}))


def test_an_arm_outside_its_range_is_refused_by_joint(prepare, arm):
    with pytest.raises(InfeasibleError, match=f"{arm.names[1]} is at .* outside its range"):
        prepare(arm.home + (np.arange(6) == 1) * (arm.upper[1] + 0.1))


def test_the_command_is_refitted_to_a_later_state_or_dropped(prepare, job, arm):
    def refit(command, position, velocity):
        return from_latest(command, ArmState(1.0, position, velocity), arm, job.limits)

    resting, velocity = prepare(arm.home), np.array([0.3, 0, 0, 0, 0, 0])
    assert np.array_equal(refit(resting, arm.home + 1e-4, REST).head.position[0], arm.home + 1e-4)
    assert refit(resting, arm.home + 0.05, REST) is None
    assert refit(resting, arm.home, velocity) is None
    moving = prepare(arm.home, velocity)
    later = refit(moving, arm.home + 0.03 * velocity, velocity)
    assert later.head.position[0] == pytest.approx(arm.home + 0.03 * velocity)
    assert max(limit_use(later.head, arm, job.limits).values()) <= 1
    assert refit(moving, arm.home + 2 * velocity, velocity) is None


def test_backing_off_follows_the_spray_axis(arm, plan):
    start = plan.joints.position[len(plan.joints.time_s) // 2]
    before, after = arm.nozzle_poses(np.array([start, backed_off(arm, start, 0.1)]))
    assert after[:3, 3] == pytest.approx(before[:3, 3] - 0.1 * before[:3, 2], abs=0.003)


def test_a_blocked_approach_goes_round(job, arm):
    start, goal = (arm.home + np.array([turn, 0, 0, 0, 0, 0]) for turn in (-0.6, 0.6))
    nozzle = arm.nozzle_poses(arm.home[None])[0, :3, 3]
    checker = wall_checker(job, arm, nozzle - [0, 0, 0.4], [0.6, 0.01, 1.0])
    assert checker.first_contact(np.array([start, goal]))
    route = clear_route(arm, checker, start, goal)
    assert 2 < len(route) <= 5
    assert np.array_equal(route[[0, -1]], [start, goal])
    assert checker.first_contact(route) is None


def test_an_approach_with_no_way_round_is_refused(job, arm):
    start, goal = (arm.home + np.array([turn, 0, 0, 0, 0, 0]) for turn in (-0.9, 0.9))
    arm = replace(arm, lower=np.minimum(start, goal) - 0.3, upper=np.maximum(start, goal) + 0.3)
    with pytest.raises(InfeasibleError, match=r"would hit the part .* no way round"):
        clear_route(arm, wall_checker(job, arm, [3, 0, 0], [5, 0.01, 9]), start, goal)


def test_an_arm_that_touches_the_part_is_not_moved(job, arm):
    nozzle = arm.nozzle_poses(arm.home[None])[0, :3, 3]
    with pytest.raises(InfeasibleError, match="Jog it clear"):
        clear_route(arm, wall_checker(job, arm, nozzle, [1, 1, 0.01]), arm.home, arm.home + 0.1)
