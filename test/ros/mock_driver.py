"""A driver whose controller and joint states can be made to misbehave."""

import time

import numpy as np
from control_msgs.action import FollowJointTrajectory
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from ros_bench import COMMAND, URDF
from scipy.interpolate import CubicHermiteSpline
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from trajectory_msgs.msg import JointTrajectory

from spray_planner.examples import EXAMPLE_JOB
from spray_planner.job.load import load_job
from spray_planner.kinematics.model.load import load_arm
from spray_planner.ros.common import messages, qos

ARM = load_arm(load_job(EXAMPLE_JOB).robot)


class MockDriver:
    """Follows cubically and without lag, and shares no code with the simulation.

    Its joint states are best effort, reversed, split in two, and mixed with another joint.
    """

    def __init__(self, bench, action="joint_trajectory_controller/follow_joint_trajectory"):
        self.node = node = bench.node
        self.position, self.velocity = ARM.home.copy(), np.zeros(6)
        self._motion = self._goal = None
        self.reset()
        self._states = node.create_publisher(JointState, "joint_states", qos.best_effort())
        self.description = node.create_publisher(String, "robot_description", qos.latched())
        node.create_subscription(JointTrajectory, COMMAND, self._on_topic, 10)
        self._server = ActionServer(
            node,
            FollowJointTrajectory,
            action,
            self._execute,
            goal_callback=self._judge,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
            callback_group=ReentrantCallbackGroup(),
        )
        node.create_timer(0.01, self._step)

    def reset(self):
        self.silent = self.deaf = self.rejects = self.exclusive = False
        self.offset, self.result_code, self.answer = np.zeros(6), None, None
        self.goals, self.cancels = [], 0

    def describe(self):
        self.description.publish(String(data=URDF.read_text()))

    def move(self, times_s, positions, velocities):
        self._motion = time.monotonic(), CubicHermiteSpline(times_s, positions, velocities)

    def _follow(self, message):
        assert list(message.joint_names)[:6] == list(ARM.names)
        rows = [
            (messages.seconds(p.time_from_start), p.positions[:6], p.velocities[:6])
            for p in message.points
        ]
        lead_in = [(0.0, self.position, self.velocity)] if rows[0][0] > 0 else []
        self.move(*zip(*lead_in, *rows, strict=True))

    def _on_topic(self, message):
        if not self.deaf:
            self._follow(message)

    async def _judge(self, goal):
        self.goals.append(goal.trajectory)
        self.leeway_s = messages.seconds(goal.goal_time_tolerance)
        if self.answer:
            await self.answer
        return GoalResponse.REJECT if self.rejects else GoalResponse.ACCEPT

    async def _execute(self, handle):
        if self._goal and self.exclusive:  # as MotoROS2: accepted, and then aborted
            handle.abort()
            return FollowJointTrajectory.Result(error_code=-100001)
        self._follow(handle.request.trajectory)
        done = Future()
        self._goal = handle, done  # a pre-empted goal is never answered, as on older controllers
        code = await done
        if handle.is_cancel_requested:
            self.cancels += 1
            handle.canceled()
        elif code:
            handle.abort()
        else:
            handle.succeed()
        return FollowJointTrajectory.Result(error_code=code)

    def _step(self):
        stamp, now_s = self.node.get_clock().now().to_msg(), time.monotonic()
        if self._motion:
            began, spline = self._motion
            time_s = min(now_s - began, spline.x[-1])
            self.position, self.velocity = spline(time_s), spline(time_s, 1)
            self._motion = self._motion if time_s < spline.x[-1] else None
        if self._goal:
            handle, done = self._goal
            if handle.is_cancel_requested or self.result_code is not None or not self._motion:
                self._motion, self._goal, self.velocity = None, None, np.zeros(6)
                done.set_result(self.result_code or 0)
        for joints in () if self.silent else ([5, 4, 3], [2, 1, 0]):
            state = JointState(
                name=["finger", *(ARM.names[k] for k in joints)],
                position=[0.0, *(self.position + self.offset)[joints].tolist()],
                velocity=[0.0, *self.velocity[joints].tolist()],
            )
            state.header.stamp = stamp
            self._states.publish(state)
