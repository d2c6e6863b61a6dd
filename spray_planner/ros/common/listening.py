"""Subscriptions that hear any kind of publisher: latched, volatile or best effort."""

import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.qos import QoSProfile
from std_msgs.msg import Bool, String

from spray_planner.ros.common import qos

OVERTAKEN_S = 2.0
BACKLOG = 100  # so that a change is still there after a stall of some seconds


def subscribe_with_each(
    node: Node,
    kind: Any,
    topic: str,
    hear: Callable[..., None],
    profiles: Sequence[QoSProfile],
    raw: bool = False,
) -> None:
    """A publisher need match only one of the profiles, so the others' mismatch is not logged."""
    for profile in profiles:
        quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
        node.create_subscription(kind, topic, hear, profile, raw=raw, event_callbacks=quiet)


def on_description(node: Node, hear: Callable[[str], None]) -> None:
    """Latched or not. A latched one may be heard twice."""
    profiles = qos.latched(), qos.reliable(1)
    subscribe_with_each(node, String, "robot_description", lambda m: hear(m.data), profiles)


def on_flag(node: Node, topic: str, hear: Callable[[bool], None]) -> None:
    """A std_msgs/Bool. An empty name is no topic."""
    profiles = qos.latched(10), qos.reliable(), qos.best_effort()
    on_aged_flag(node, topic, lambda flag, _: hear(flag), profiles)


def on_aged_flag(
    node: Node,
    topic: str,
    hear: Callable[[bool, float], None],
    profiles: Sequence[QoSProfile] = (
        qos.latched(BACKLOG),
        qos.reliable(BACKLOG),
        qos.best_effort(BACKLOG),
    ),
) -> None:
    """Each message once, with its age by the sender's clock, s."""
    newest_ns = newest_number = 0

    def take(message: Bool, info: Mapping[str, Any]) -> None:
        nonlocal newest_ns, newest_number
        sent_ns, number = info["source_timestamp"], info.get("publication_sequence_number") or 0
        behind_ns = newest_ns - sent_ns
        # A later message has an earlier stamp only if its sender's clock was set back.
        if sent_ns and 0 <= behind_ns < OVERTAKEN_S * 1e9 and number <= newest_number:
            return
        newest_ns, newest_number = sent_ns, number
        hear(message.data, time.time() - sent_ns * 1e-9 if sent_ns else 0.0)

    if topic:
        subscribe_with_each(node, Bool, topic, take, profiles)
