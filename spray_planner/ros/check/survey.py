"""A short look at the driver, the valve and the permit."""

import time
from collections.abc import Mapping
from functools import partial
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState

from spray_planner.errors import InputError, SprayPlannerError
from spray_planner.kinematics.model.load import job_arm
from spray_planner.ros.check.configuration import Configuration, configuration, planner_runs
from spray_planner.ros.common import messages, qos
from spray_planner.ros.common.joint_feed import TOPIC, publisher_names
from spray_planner.ros.common.listening import on_description, on_flag
from spray_planner.ros.common.optional import ControllerState, FollowJointTrajectory
from spray_planner.ros.common.settings import controller_topic
from spray_planner.ros.planner_node.running.gun import (
    confirms_topic,
    gun_listeners,
    valve_node_topic,
)
from spray_planner.service.preflight import Finding, Survey, findings
from spray_planner.service.running.ports import CellName

DISCOVERY_S = 3.5  # a busy computer loses announcements, and may take 3 s to make up for one
MATCHING_S = 1.0
TOPIC_NAME, ACTION_NAME = "joint_trajectory", "follow_joint_trajectory"
GOALS = "/_action/send_goal"


def check_cell(
    ros_args: list[str], given: Mapping[str, Any], ask_planner: bool, listen_s: float
) -> tuple[Configuration, list[Finding]]:
    """`given` are parameters of the planner. The others come from it, or from `ros_args`."""
    try:
        rclpy.init(args=ros_args, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(
            f"ROS does not take the parameters: {error}", code="node.parameter"
        ) from None
    try:
        node = Node("spray_planner_check", start_parameter_services=False, enable_rosout=False)
        time.sleep(DISCOVERY_S)
        config = configuration(node, given, ask_planner)
        survey = _Listener(node, config).survey(listen_s)
        if ask_planner and not config.from_planner and planner_runs(node):  # discovered late
            config = configuration(node, given, ask_planner)
            survey = _Listener(node, config).survey(listen_s)
        cell = CellName(node.get_namespace(), node.context.get_domain_id())
        return config, list(findings(survey, config.settings, cell))
    finally:
        rclpy.try_shutdown()


class _Listener:
    def __init__(self, node: Node, config: Configuration) -> None:
        self._node, self._config, settings = node, config, config.settings
        self._survey = Survey(simulated=config.simulated)
        self._urdf: str | None = None
        self._clock_s: float | None = None
        self._names = [settings.controller, *filter(None, [settings.table_controller])]
        self._joints: dict[str, list[str]] = {}
        node.create_subscription(JointState, TOPIC, self._on_state, qos.best_effort(100))
        node.create_subscription(Clock, "/clock", self._on_clock, qos.best_effort(1))
        node.create_subscription(DiagnosticArray, "/diagnostics", self._on_status, qos.reliable())
        on_description(node, partial(setattr, self, "_urdf"))
        topics = {
            "permit": settings.permit_topic,
            "sensor": settings.valve_feedback_topic if settings.has_sensor else "",
            "valve_node": valve_node_topic(settings),
            "confirms": confirms_topic(settings),
        }
        for name, topic in topics.items():
            on_flag(node, topic, partial(self._on_flag, name))
        for name in self._names if ControllerState else ():
            topic, hear = controller_topic(name, "controller_state"), partial(self._on_joints, name)
            node.create_subscription(ControllerState, topic, hear, qos.best_effort(1))

    def survey(self, listen_s: float) -> Survey:
        survey, node, settings = self._survey, self._node, self._config.settings
        self._spin(MATCHING_S)
        survey.states, began_s = [], self._now_s()
        sensed = survey.flags.setdefault("sensor", [])
        already = max(len(sensed), 1)  # the first report is no repeat
        self._spin(
            max(listen_s, min(2 * settings.permit_timeout, 10) * bool(settings.permit_topic))
        )
        survey.duration_s = self._now_s() - began_s
        if survey.duration_s > 0:
            survey.sensor_hz = len(sensed[already:]) / survey.duration_s
        survey.state_publishers, survey.gun_listeners = publisher_names(node), gun_listeners(node)
        reports = valve_node_topic(settings)
        survey.has_valve_node = bool(reports) and self._is_published(reports)
        self._find_controllers()
        self._find_arm()
        return survey

    def _spin(self, duration_s: float) -> None:
        end = time.monotonic() + duration_s
        while time.monotonic() < end:
            rclpy.spin_once(self._node, timeout_sec=0.05)

    def _now_s(self) -> float:
        return (self._clock_s or 0.0) if self._config.simulated else time.time()

    def _is_published(self, topic: str) -> bool:
        return bool(self._node.count_publishers(self._node.resolve_topic_name(topic)))

    def _find_controllers(self) -> None:
        node, survey = self._node, self._survey
        # The graph also lists a name that only has a sender, such as the planner.
        topics = (name for name, _ in node.get_topic_names_and_types())
        served = {t for t in topics if t.endswith(f"/{TOPIC_NAME}") and node.count_subscribers(t)}
        for name, _ in node.get_service_names_and_types() if FollowJointTrajectory else ():
            if name.endswith(f"/{ACTION_NAME}{GOALS}") and node.count_services(name):
                served.add(name.removesuffix(GOALS))
        kind = ACTION_NAME if self._config.settings.interface == "action" else TOPIC_NAME
        wanted = [node.resolve_topic_name(controller_topic(name, kind)) for name in self._names]
        survey.controllers = {name: name in served for name in wanted}
        survey.other_controllers = sorted(served - set(wanted))
        unheard = [name for name in self._names if name not in self._joints]
        if not unheard:
            survey.controller_joints = [each for names in self._joints.values() for each in names]
        elif ControllerState:
            states = (controller_topic(name, "controller_state") for name in unheard)
            survey.controller_mute = any(map(self._is_published, states))

    def _find_arm(self) -> None:
        source = self._config.job
        if not source.file and not source.overrides.get("part.mesh"):
            return
        try:
            self._survey.arm = job_arm(source.load(), self._urdf)
        except SprayPlannerError as error:
            self._survey.no_arm = str(error)

    def _on_state(self, message: JointState) -> None:
        reading = messages.seconds(message.header.stamp), message.name, message.position, ()
        self._survey.states.append((self._now_s(), reading))

    def _on_clock(self, message: Clock) -> None:
        before_s, self._clock_s = self._clock_s, messages.seconds(message.clock)
        self._survey.clock_runs |= before_s is not None and self._clock_s > before_s

    def _on_status(self, message: DiagnosticArray) -> None:
        reports = valve_node_topic(self._config.settings)
        valve_node = reports and self._node.resolve_topic_name(reports).removesuffix("/open")
        for status in (each for each in message.status if each.hardware_id == valve_node):
            self._survey.valve_node_error = status.message if status.level == status.ERROR else ""

    def _on_flag(self, name: str, flag: bool) -> None:
        self._survey.flags.setdefault(name, []).append(flag)

    def _on_joints(self, controller: str, message: Any) -> None:
        self._joints[controller] = list(message.joint_names)
