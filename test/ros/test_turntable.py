"""A part that turns, through the nodes: with one controller, and with one for the table too."""

import json
import time

import numpy as np
import pytest
from control_msgs.action import FollowJointTrajectory
from control_msgs.msg import JointTrajectoryControllerState
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from scipy.interpolate import CubicHermiteSpline
from sensor_msgs.msg import JointState

from spray_planner import load_job
from spray_planner.examples import EXAMPLE_JOB
from spray_planner.kinematics.model.load import job_arm
from spray_planner.planning.inputs.path_file import read_path
from spray_planner.ros.common import messages, qos

LAG_S = 0.04
JOB = EXAMPLE_JOB.parents[1] / "turntable/job.yaml"


class Controller:
    """Drives some of the joints from a goal's stamp on, and publishes those alone.

    The joints lag their reference, which has the time of the next point, as FANUC's has.
    """

    def __init__(self, node, name, joints, home):
        self.node, self.joints, self.goals = node, list(joints), []
        self.position, self.velocity = home.copy(), 0 * home
        self._motion = self._done = None
        self._states = node.create_publisher(JointState, "joint_states", qos.best_effort())
        topic = f"{name}/controller_state"
        self._reports = node.create_publisher(JointTrajectoryControllerState, topic, 1)
        self.splines = []
        self._server = ActionServer(
            node,
            FollowJointTrajectory,
            f"{name}/follow_joint_trajectory",
            self._execute,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            callback_group=ReentrantCallbackGroup(),
        )
        node.create_timer(0.01, self._step)

    def fail(self):
        self._motion, self.velocity = None, 0 * self.velocity
        self._done.set_result(-4)

    async def _execute(self, handle):
        goal = handle.request.trajectory
        self.goals.append(goal)
        rows = [
            (messages.seconds(p.time_from_start), p.positions, p.velocities) for p in goal.points
        ]
        rows[:0] = [(0.0, self.position, self.velocity)] * (rows[0][0] > 0)
        start_s = messages.seconds(goal.header.stamp) or time.time()
        self._motion, self._done = (start_s, CubicHermiteSpline(*zip(*rows, strict=True))), Future()
        self._handle = handle
        self.splines.append(self._motion)
        code = await self._done
        handle.abort() if code else handle.succeed()
        return FollowJointTrajectory.Result(error_code=code)

    def _step(self):
        now_s, report = time.time(), JointTrajectoryControllerState(joint_names=self.joints)
        reference = report.reference
        reference.positions = self.position.tolist()
        if self._motion and self._handle.is_cancel_requested:
            self.fail()
        elif self._motion:
            start_s, spline = self._motion
            ahead_s = np.clip(now_s - start_s, 0, spline.x[-1])
            reference.positions = spline(ahead_s).tolist()
            reference.velocities = spline(ahead_s, 1).tolist()
            reference.time_from_start = messages.duration(spline.x[spline.x >= ahead_s][0])
            start_s, spline = next(
                (each for each in self.splines[::-1] if each[0] <= now_s - LAG_S), self._motion
            )
            time_s = np.clip(now_s - LAG_S - start_s, 0, spline.x[-1])
            self.position, self.velocity = spline(time_s), spline(time_s, 1)
            if time_s == spline.x[-1] and spline is self._motion[1]:
                self._motion = None
                self._done.set_result(0)
        values = {"position": self.position.tolist(), "velocity": self.velocity.tolist()}
        state = JointState(name=self.joints, **values)
        state.header.stamp = report.header.stamp = messages.stamp(now_s)
        self._reports.publish(report)
        self._states.publish(state)


def test_the_simulated_cell_lays_the_planned_film(command, tmp_path):
    status, _, errors = command("demo", JOB, "--out", tmp_path, "--no-report")
    assert status == 0, errors
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["simulated"]["mean_um"] == pytest.approx(25, rel=0.01)
    assert summary["simulated"]["cv"] == pytest.approx(summary["plan"]["cv"], abs=0.005)


def test_two_controllers_start_and_brake_together_and_both_stop_when_one_fails(bench):
    job = load_job(JOB)
    cell = job_arm(job)
    arm = Controller(bench.node, "joint_trajectory_controller", cell.names[:6], cell.home[:6])
    table = Controller(bench.node, "table", cell.names[6:], cell.home[6:])
    bench.start("planner_node", job=JOB, interface="action", table_controller="table")
    bench.plan(read_path(job), "table")
    bench.spray()
    (own,), (turning,) = arm.goals, table.goals
    assert (own.joint_names, turning.joint_names) == (arm.joints, table.joints)
    assert own.header.stamp == turning.header.stamp and own.header.stamp.sec
    bench.beats(20)
    bench.require("stop")
    bench.ends("stopped")
    for each in (arm, table):  # the brake takes over where the reference is, and not behind it
        (start_s, run), (brake_s, brake) = each.splines
        assert brake(0) == pytest.approx(run(brake_s - start_s), abs=0.002)
    assert np.abs(table.splines[1][1](0, 1)).max() * LAG_S > 0.01
    bench.spray()
    bench.beats(20)
    table.fail()
    assert "abort" in bench.ends("failed")
    bench.until(lambda: arm._motion is None, 3)
