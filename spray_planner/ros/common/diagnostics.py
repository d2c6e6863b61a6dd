"""A node's state on /diagnostics."""

import time
from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from spray_planner.ros.common import qos

REPEAT_S = 0.5


class Diagnostics:
    """Publishes at once when a state or a message changes, and otherwise twice a second."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", qos.reliable())
        self._gist: list[tuple[str, str]] = []
        self._published_at = 0.0

    def update(self, statuses: Mapping[str, DiagnosticStatus]) -> None:
        gist = [(each.message, each.values[0].value) for each in statuses.values()]
        if gist == self._gist and time.monotonic() - self._published_at < REPEAT_S:
            return
        self._gist, self._published_at = gist, time.monotonic()
        message = DiagnosticArray(status=list(statuses.values()))
        message.header.stamp = self._node.get_clock().now().to_msg()
        for name, each in statuses.items():
            each.name = f"{self._node.get_fully_qualified_name().lstrip('/')}: {name}"
            each.hardware_id = self._node.get_fully_qualified_name()
        self._publisher.publish(message)


def status(
    state: str, text: str, error: str, warning: str, values: Mapping[str, str]
) -> DiagnosticStatus:
    """Its message is the error, else the warning, else the text."""
    levels = DiagnosticStatus
    pairs = {"state": state, "error": error, **values}
    return DiagnosticStatus(
        level=levels.ERROR if error else levels.WARN if warning else levels.OK,
        message=error or warning or text,
        values=[KeyValue(key=key, value=value) for key, value in pairs.items()],
    )
