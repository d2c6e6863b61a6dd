"""What the planner hears of the path and its frames.

Paths and tf stay serialised here: decoding a long path would hold up the gun.
"""

import math
import struct
import time
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

from builtin_interfaces.msg import Time
from nav_msgs.msg import Path
from rclpy.node import Node
from std_msgs.msg import UInt8MultiArray

from spray_planner.ros.common import qos
from spray_planner.ros.common.listening import OVERTAKEN_S, subscribe_with_each
from spray_planner.ros.common.messages import stamp_label
from spray_planner.ros.common.optional import TFMessage
from spray_planner.ros.planner_node.planning.received_path import STAMP_END, ReceivedPath

TF_MESSAGES = 2000


class PathListener:
    """Tells of each path once, whether its publisher is latched, volatile or best effort.

    No one subscription hears all three, so one message may come by several. `hear` gets whether
    the poses are those of the last path.
    """

    def __init__(self, node: Node, hear: Callable[[bool], None]) -> None:
        self._hear, self._transforms = hear, TransformLog(node)
        self._path: bytes | None = None
        self._flags = "", b""
        self._sent_ns, self._heard_at = 0, -math.inf
        node.create_subscription(UInt8MultiArray, "taught_gun", self._on_flags, qos.latched())
        profiles = qos.latched(), qos.reliable(1), qos.best_effort(1)
        subscribe_with_each(node, Path, "taught_path", self._on_path, profiles, raw=True)

    def latest(self) -> ReceivedPath | None:
        if self._path is None:
            return None
        transforms = self._transforms
        return ReceivedPath(self._path, self._path_flags(), transforms.static, transforms.moving)

    def _path_flags(self) -> bytes | None:
        """Those from taught_gun, if they bear the path's stamp."""
        if self._path is None or len(self._path) < STAMP_END:
            return None
        sec, nanosec = struct.unpack("<iI", self._path[4:STAMP_END])
        label, flags = self._flags
        return flags if label == stamp_label(Time(sec=sec, nanosec=nanosec)) else None

    def _on_flags(self, message: UInt8MultiArray) -> None:
        self._flags = "".join(each.label for each in message.layout.dim), bytes(message.data)
        if self._path_flags():  # the path came first
            self._hear(True)

    def _on_path(self, cdr: bytes, info: Mapping[str, Any]) -> None:
        sent_ns, now = info["source_timestamp"], time.monotonic()
        overtaken = sent_ns < self._sent_ns and now - self._heard_at < OVERTAKEN_S
        if sent_ns and (sent_ns == self._sent_ns or overtaken):
            return
        self._sent_ns, self._heard_at = sent_ns, now
        last, self._path = self._path, cdr
        self._hear(last is not None and cdr[STAMP_END:] == last[STAMP_END:])


class TransformLog:
    """The recent messages on /tf, and all on /tf_static. Empty where tf2_msgs is not installed."""

    def __init__(self, node: Node) -> None:
        self._static: dict[bytes, None] = {}
        self._recent: deque[bytes] = deque(maxlen=TF_MESSAGES)
        # Keeps the last word of a slow publisher, which a fast one would push out of the other.
        self._last_by_size: dict[int, bytes] = {}
        if TFMessage:
            node.create_subscription(TFMessage, "/tf", self._on_tf, qos.best_effort(100), raw=True)
            node.create_subscription(
                TFMessage, "/tf_static", self._on_static, qos.latched(100), raw=True
            )

    @property
    def static(self) -> list[bytes]:
        return list(self._static)

    @property
    def moving(self) -> list[bytes]:
        recent = set(self._recent)
        return [*(cdr for cdr in self._last_by_size.values() if cdr not in recent), *self._recent]

    def _on_tf(self, cdr: bytes) -> None:
        self._recent.append(cdr)
        self._last_by_size[len(cdr)] = cdr

    def _on_static(self, cdr: bytes) -> None:
        self._static.pop(cdr, None)
        self._static[cdr] = None
        if len(self._static) > TF_MESSAGES:
            del self._static[next(iter(self._static))]
