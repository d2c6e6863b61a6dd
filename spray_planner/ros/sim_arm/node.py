"""The node `sim_arm`: a trajectory controller, an arm and a gun that paint the job's part."""

import json
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cached_property
from pathlib import Path

from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, Float64MultiArray, Int32, String
from trajectory_msgs.msg import JointTrajectory

from spray_planner.deposition.film_model import FilmModel
from spray_planner.errors import InputError
from spray_planner.kinematics.model.load import job_arm
from spray_planner.planning.planner import Planner
from spray_planner.ros.common import messages, qos
from spray_planner.ros.common.lifetime import ManagedNode, run_node
from spray_planner.ros.common.optional import ControllerState, FollowJointTrajectory
from spray_planner.ros.common.parameters import Parameters
from spray_planner.ros.common.settings import RESUMING_TOPIC, SimulationSettings
from spray_planner.ros.sim_arm.action import SimAction, tracking_points
from spray_planner.ros.sim_arm.clock import START_S, SimClock
from spray_planner.simulation.booth import in_booth
from spray_planner.simulation.cell import MotionLog, SimulatedCell
from spray_planner.simulation.film import laid_film
from spray_planner.simulation.valve import SimulatedValve

CONTROLLER_STATE_S = 0.02
STALL_S = 0.1


class SimArm(ManagedNode):
    def __init__(self) -> None:
        super().__init__("sim_arm")
        self._settings = Parameters(self, SimulationSettings)
        settings, job = self._settings.own, self._settings.job_source().load()
        if job.robot is None or job.robot.urdf is None:
            raise InputError("the simulated arm needs a job with robot.urdf.", code="robot.missing")
        self._arm = job_arm(job)
        self._job = in_booth(job, Path(settings.booth).expanduser()) if settings.booth else job
        self._on_part: list[MotionLog] = []
        self._own_time = self.simulated_time
        delays_s = job.gun.open_delay, job.gun.close_delay
        valve = SimulatedValve(*delays_s, settings.gun_timeout, job.gun.brush_change_time)
        start_s = START_S if self._own_time else self.now_s()
        self._cell = SimulatedCell(self._arm, valve, settings.servo_lag, start_s)
        self._painter = ThreadPoolExecutor(1)
        self._reported_s = 0.0
        self._connect(settings)
        if self._own_time:
            # The clock is this node's own: hearing it back would only cost time.
            self._time_source.ros_time_is_active = False
            SimClock(self, settings, self._step, lambda: self._cell.busy)
        else:
            self.every(1 / settings.publish_rate, lambda: self._step(self.now_s()))

    def close(self) -> None:
        self._painter.shutdown(cancel_futures=True)

    def _connect(self, settings: SimulationSettings) -> None:
        topic = settings.controller_topic
        self._states = self.create_publisher(JointState, "joint_states", qos.reliable())
        self._summary = self.create_publisher(String, "~/summary", qos.latched())
        self._film = self.create_publisher(Float64MultiArray, "~/film", qos.latched())
        description = self.create_publisher(String, "robot_description", qos.latched())
        description.publish(String(data=self._arm.urdf))
        self.create_subscription(Bool, "gun", self._on_gun, qos.best_effort())
        self.create_subscription(Int32, "brush", self._on_brush, qos.latched())
        self.create_subscription(Bool, RESUMING_TOPIC, self._on_resuming, qos.latched())
        self.create_subscription(
            JointTrajectory, topic("joint_trajectory"), self._on_trajectory, qos.reliable()
        )
        self._action = self._controller_state = None
        if FollowJointTrajectory:
            name = topic("follow_joint_trajectory")
            self._action = SimAction(self, name, self._cell, self._catch_up, self._stamp_offset_s)
        if ControllerState:
            name = topic("controller_state")
            self._controller_state = self.create_publisher(ControllerState, name, qos.reliable(1))

    def _catch_up(self) -> None:
        if not self._own_time:
            self._advance_to(self.now_s())

    def _advance_to(self, time_s: float) -> None:
        """A stall of this process is no silence on gun: a real valve would have heard it."""
        if not self._own_time and (stall_s := time_s - self._cell.time_s) > STALL_S:
            self._cell.valve.defer_timeout(stall_s)
        self._cell.advance_to(time_s)

    def _stamp_offset_s(self) -> float:
        return 0.0 if self._own_time else self.stamp_offset_s()

    def _on_resuming(self, message: Bool) -> None:
        self._cell.resuming = message.data

    def _on_gun(self, message: Bool) -> None:
        self._catch_up()
        self._cell.valve.command(self._cell.time_s, message.data)

    def _on_brush(self, message: Int32) -> None:
        self._catch_up()
        self._cell.valve.select(self._cell.time_s, message.data)

    def _on_trajectory(self, message: JointTrajectory) -> None:
        request = messages.request_of(message, self._stamp_offset_s())
        self._catch_up()
        if objection := self._cell.follow(request):
            self.get_logger().error(f"trajectory rejected: {objection}")

    def _step(self, time_s: float) -> None:
        cell, settings = self._cell, self._settings.own
        self._advance_to(time_s)
        if cell.speed_scaling != settings.speed_scaling:
            self._reported_s = 0.0  # a real controller reports in every cycle
        cell.speed_scaling, cell.servo_lag_s = settings.speed_scaling, settings.servo_lag
        self._publish_state()
        if self._action:
            self._action.update()
        while cell.recordings:
            painted = self._painter.submit(self._paint, cell.recordings.pop(0))
            painted.add_done_callback(self._on_painted)

    def _publish_state(self) -> None:
        cell, names = self._cell, list(self._arm.names)
        state = JointState(
            name=names,
            position=messages.doubles(cell.position),
            velocity=messages.doubles(cell.velocity),
        )
        state.header.stamp = messages.stamp(cell.time_s + self._stamp_offset_s())
        if self._controller_state and cell.time_s - self._reported_s >= CONTROLLER_STATE_S:
            self._reported_s = cell.time_s
            report = ControllerState(header=state.header, joint_names=names)
            report.reference, report.feedback, report.error = tracking_points(cell)
            if hasattr(report, "speed_scaling_factor"):
                report.speed_scaling_factor = float(cell.speed_scaling)
            self._controller_state.publish(report)
        self._states.publish(state)

    @cached_property
    def _film_model(self) -> FilmModel:
        return Planner().cell(self._job).film_model

    def _paint(self, recording: MotionLog) -> None:
        self._on_part = [*self._on_part, recording] if recording.resumes else [recording]
        summary, film_um = laid_film(self._on_part, self._arm, self._film_model)
        self._film.publish(Float64MultiArray(data=messages.doubles(film_um)))
        self._summary.publish(String(data=json.dumps(summary)))
        figures = summary["simulated"]
        self.get_logger().info(f"laid: mean {figures['mean_um']:.2f} µm, cv {figures['cv']:.4f}")

    def _on_painted(self, painted: "Future[None]") -> None:
        if not painted.cancelled() and (error := painted.exception()):
            self.get_logger().error(f"the film could not be computed: {error}")


def main() -> int:
    return run_node(SimArm)
