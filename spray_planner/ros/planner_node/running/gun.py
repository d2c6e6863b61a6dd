"""The topics of the gun and its brush."""

from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import Bool, Int32

from spray_planner.execution.settings import RunSettings
from spray_planner.ros.common import qos

TOPIC, BRUSH_TOPIC = "gun", "brush"
ONLOOKERS = ("_ros2cli", "rosbag2_recorder", "rqt_", "rviz", "foxglove_bridge")
"""How the nodes' names begin that listen to a topic, but work no valve."""


def gun_listeners(node: Node, topic: str = TOPIC) -> list[str]:
    found = node.get_subscriptions_info_by_topic(node.resolve_topic_name(topic))
    return sorted({each.node_name for each in found if not each.node_name.startswith(ONLOOKERS)})


def valve_node_topic(settings: RunSettings) -> str:
    """Where the valve node reports."""
    named = not settings.has_sensor and settings.valve_feedback_topic
    return named or settings.valve_node_topic


def confirms_topic(settings: RunSettings) -> str:
    topic = valve_node_topic(settings)
    return topic and topic.removesuffix("open") + "confirms"


class GunTopic:
    def __init__(self, node: Node, settings: RunSettings) -> None:
        # Not latched: a valve driver that starts late must not find an old "open".
        self._node, self._publisher = node, node.create_publisher(Bool, TOPIC, qos.reliable())
        self._brush = node.create_publisher(Int32, BRUSH_TOPIC, qos.latched())
        self._reports = (topic := valve_node_topic(settings)) and node.resolve_topic_name(topic)

    @property
    def listened_to(self) -> bool:
        return bool(self._publisher.get_subscription_count() and gun_listeners(self._node))

    @property
    def brush_listened_to(self) -> bool:
        return bool(self._brush.get_subscription_count() and gun_listeners(self._node, BRUSH_TOPIC))

    @property
    def has_valve_node(self) -> bool:
        return bool(self._reports and self._node.count_publishers(self._reports))

    def publish(self, is_open: bool) -> None:
        self._publisher.publish(Bool(data=is_open))

    def select(self, brush: int) -> None:
        self._brush.publish(Int32(data=brush))

    def flush(self) -> None:
        """Wait briefly until what was sent has arrived."""
        self._publisher.wait_for_all_acked(Duration(seconds=0.5))
