"""A bag of a simulated run, timed by the simulation's clock."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Path as PathMessage
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, Int32, String
from trajectory_msgs.msg import JointTrajectory, MultiDOFJointTrajectory
from visualization_msgs.msg import MarkerArray

from spray_planner.bags.write import write_bag
from spray_planner.ros.common import qos

LATCHED = {
    "taught_path": PathMessage,
    "robot_description": String,
    "spray_planner/planned_trajectory": JointTrajectory,
    "spray_planner/cartesian_trajectory": MultiDOFJointTrajectory,
    "spray_planner/markers": MarkerArray,
    "spray_planner/summary": String,
    "sim_arm/summary": String,
    "brush": Int32,
}
TOPICS = LATCHED | {
    "joint_states": JointState,
    "gun": Bool,
    "joint_trajectory_controller/joint_trajectory": JointTrajectory,
    "diagnostics": DiagnosticArray,
}
BACKLOG = 5000


class Recorder:
    def __init__(self, node: Node) -> None:
        self._heard: list[tuple[int, str, bytes]] = []
        for topic in TOPICS:
            self._listen(node, topic)

    def _listen(self, node: Node, topic: str) -> None:
        def keep(cdr: bytes, info: Mapping[str, Any]) -> None:
            self._heard.append((info["source_timestamp"], topic, cdr))

        profile = qos.latched() if topic in LATCHED else qos.reliable(BACKLOG)
        node.create_subscription(TOPICS[topic], topic, keep, profile, raw=True)

    def save(self, folder: Path) -> None:
        """Each message gets the stamp of the last joint state that was sent before it."""
        self._heard.sort(key=lambda each: each[0])
        states = [(sent, cdr) for sent, topic, cdr in self._heard if topic == "joint_states"]
        stamps = [deserialize_message(cdr, JointState).header.stamp for _, cdr in states]
        last = np.searchsorted([s[0] for s in states], [h[0] for h in self._heard], "right") - 1
        with write_bag(folder) as bag:
            for (_, topic, cdr), k in zip(self._heard, np.maximum(last, 0), strict=True):
                kind = TOPICS[topic]
                name = f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"
                time_ns = stamps[k].sec * 10**9 + stamps[k].nanosec
                bag.write(f"/{topic}", name, time_ns, cdr, latched=topic in LATCHED)
