"""Faults injected through a mock driver into the real planner process."""

import numpy as np
import pytest
import yaml
from mock_driver import ARM, MockDriver
from rclpy.task import Future
from ros_bench import COMMAND, Bench, raster, write_job
from std_msgs.msg import String

from spray_planner.ros.common import messages


def beside_mock(folder, interface, **parameters):
    """The arm comes from robot_description, and only after the path."""
    robot = yaml.safe_load(write_job(folder).read_text())["robot"]
    job = write_job(folder, robot=robot | {"urdf": None})
    with Bench(folder) as bench:
        bench.driver = MockDriver(bench)
        bench.start("planner_node", job=job, interface=interface, **parameters)
        bench.publish(raster())
        bench.until(lambda: "robot_description" in bench.status("planning")["error"])
        bench.driver.describe()
        bench.summary()
        yield bench


@pytest.fixture(scope="module")
def by_topic(tmp_path_factory):
    yield from beside_mock(tmp_path_factory.mktemp("topic"), "topic")


@pytest.fixture(scope="module")
def by_action(tmp_path_factory):
    cap = {"limits.max_points": 200}
    yield from beside_mock(tmp_path_factory.mktemp("action"), "action", **cap)


def settled(bench):
    yield bench
    bench.driver.reset()
    bench.call("stop")
    bench.until(lambda: np.abs(bench.driver.velocity).max() < 1e-9)
    bench.beats(4)


@pytest.fixture
def topic(by_topic):
    yield from settled(by_topic)


@pytest.fixture
def action(by_action):
    yield from settled(by_action)


def test_the_command_obeys_the_controller_and_starts_where_the_arm_is(topic):
    start = topic.driver.position = ARM.home + np.array([1.2, -0.2, 0, 0.5, 0, 1])  # since planning
    topic.beats(4)
    topic.execute()
    assert "under way" in topic.refusal("execute")
    topic.ends("finished")
    (command,) = topic.heard[COMMAND]
    times_s = [messages.seconds(point.time_from_start) for point in command.points]
    assert messages.seconds(command.header.stamp) == 0 == times_s[0] and min(np.diff(times_s)) > 0
    assert command.points[0].positions == pytest.approx(start)
    assert not any(command.points[-1].velocities)
    assert topic.driver.position == pytest.approx(topic.planned[-1], abs=0.01)
    assert topic.sprayed


def test_a_command_for_a_moving_arm_takes_the_motion_over(topic):
    driver, drift = topic.driver, np.array([0.05, 0, 0, 0, 0, 0])
    driver.move([0, 30], [ARM.home, ARM.home + 30 * drift], [drift, drift])
    topic.beats(4)
    topic.spray()
    first = topic.heard[COMMAND][0].points[0]
    assert messages.seconds(first.time_from_start) > 0
    assert first.positions[1:] == pytest.approx(ARM.home[1:]) and first.velocities[0] > 0


def test_stop_sends_a_brake_and_the_next_run_starts_from_there(topic):
    topic.spray()
    topic.require("stop")
    topic.ends("stopped")
    _, brake = topic.heard[COMMAND]
    assert any(brake.points[0].velocities) and not any(brake.points[-1].velocities)
    assert topic.driver.position == pytest.approx(brake.points[-1].positions)
    topic.execute()
    command = topic.until(lambda: topic.heard[COMMAND])[0]
    assert command.points[0].positions == pytest.approx(brake.points[-1].positions)


def test_a_trajectory_that_the_controller_drops_never_opens_the_gun(topic):
    topic.driver.deaf = True
    topic.execute()
    assert "did not start" in topic.ends("failed")
    assert not topic.sprayed


def test_stale_joint_states(topic):
    topic.spray()
    topic.driver.silent = True
    assert "stale" in topic.ends("failed")
    assert len(topic.heard[COMMAND]) == 1
    assert "cannot be braked" in topic.refusal("stop")


def test_too_large_a_tracking_error(topic):
    topic.spray()
    driver = topic.driver
    start, away = driver.position, driver.position + 0.3 * np.eye(6)[3]
    driver.move([0, 0.6], [start, away], [driver.velocity, 0 * away])
    assert "tracking error" in topic.ends("failed")


def test_a_jump_in_the_states_is_never_commanded_from(topic):
    topic.spray()
    topic.driver.offset = 1.5 * np.eye(6)[3]
    assert f"can be trusted: {ARM.names[3]} jumps" in topic.ends("failed")
    assert len(topic.heard[COMMAND]) == 1


def test_a_plan_for_another_description_is_not_run(topic):
    volatile = topic.node.create_publisher(String, "robot_description", 1)
    topic.until(volatile.get_subscription_count)
    volatile.publish(String(data=ARM.urdf + "<!-- another tool -->"))
    topic.beats(10)
    assert "robot_description has changed" in topic.refusal("execute")
    topic.require("replan")
    topic.execute()


def test_a_goal_keeps_to_the_rules_of_motoros2(action):
    start = action.driver.position
    action.execute()
    action.ends("finished")
    (goal,) = action.driver.goals
    assert 2 <= len(goal.points) <= 200 and not action.heard[COMMAND]
    assert goal.points[0].positions == pytest.approx(start, abs=1e-9)
    assert all(point.time_from_start.nanosec % 10**6 == 0 for point in goal.points)
    assert all(len(point.velocities) == 6 for point in goal.points)


def test_a_rejected_goal(action):
    action.driver.rejects = True
    action.execute()
    assert "rejected" in action.ends("failed")
    assert not action.sprayed


@pytest.mark.parametrize(("code", "cause"), [(-4, "path tolerance"), (0, "short of the end")])
def test_a_goal_that_ends_early(action, code, cause):
    action.spray()
    action.driver.result_code = code
    assert cause in action.ends("failed")


def test_a_goal_answered_too_late_is_cancelled(action):
    answer = action.driver.answer = Future()
    action.execute()
    assert "timed out" in action.ends("failed")
    answer.set_result(None)
    action.until(lambda: action.driver.cancels)
    assert not action.sprayed


def spraying(bench):
    """The answer to come of a run that has opened the gun."""
    bench.forget()
    running = bench.ask("spray_planner/run")
    bench.until(lambda: bench.gun)
    return running


def test_stop_preempts_the_goal_with_a_brake(action):
    def stop():
        action.driver.reset()
        running = spraying(action)
        action.require("stop")
        action.until(running.done)
        assert running.result().message.startswith("stopped")
        return running.result().message

    # A loaded machine can hold a state or an answer up. The node then cancels, and says so.
    assert any("the goal was cancelled" not in stop() for _ in range(5))
    assert len(action.driver.goals) == 2 and not action.driver.cancels


def test_stop_cancels_where_the_controller_takes_no_second_goal(action):
    action.driver.exclusive = True
    action.spray()
    action.require("stop")
    action.ends("stopped")
    assert action.driver.cancels == 1


def test_stop_cancels_where_a_second_goal_goes_unanswered(action):
    running = spraying(action)
    answer = action.driver.answer = Future()
    action.require("stop")
    action.until(lambda: action.driver.cancels)
    action.driver.rejects = True
    answer.set_result(None)
    action.until(running.done)
    assert running.result().message.startswith("stopped")
    (warning,) = (line for line in running.result().message.splitlines() if "cancel" in line)
    assert len(action.driver.goals) == 1 + ("its brake had no answer" in warning)


def test_stale_joint_states_cancel_the_goal(action):
    action.spray()
    action.driver.silent = True
    assert "stale" in action.ends("failed")
    action.until(lambda: action.driver.cancels)
