"""A process that shuts the valve if the node is killed outright, or crashes.

It has found the driver beforehand, so that it needs only the time of one write.
"""

import json
import os
import subprocess
import sys
from dataclasses import asdict, dataclass
from typing import Any

VARIABLE = "SPRAY_PLANNER_VALVE_STANDBY"
DISMISS_S = 1.0


@dataclass(frozen=True)
class StandbyOrders:
    """All that the standby needs to reach the node's output."""

    name: str
    namespace: str
    settings: dict[str, Any]
    remaps: dict[str, str]
    """The node's topics and services, with what they resolve to."""

    @classmethod
    def given(cls) -> "StandbyOrders | None":
        """Those of this process, if it is a standby."""
        return cls(**json.loads(os.environ[VARIABLE])) if VARIABLE in os.environ else None

    @property
    def ros_args(self) -> list[str]:
        rules = (f"{name}:={resolved}" for name, resolved in self.remaps.items())
        return ["--ros-args", *(word for rule in rules for word in ("-r", rule))]


class Standby:
    """The pipe to it closes however the node dies."""

    def __init__(self, orders: StandbyOrders) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-m", str(__package__), *sys.argv[1:]],
            stdin=subprocess.PIPE,
            env=os.environ | {VARIABLE: json.dumps(asdict(orders))},
            start_new_session=True,  # out of reach of a signal to the node's group
        )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def dismiss(self) -> None:
        try:
            self._process.communicate(b"\n", DISMISS_S)
        except subprocess.TimeoutExpired:  # it is still starting
            self._process.kill()
            self._process.wait()


def node_has_died() -> bool:
    """In the standby: wait until the node dies, or dismisses it."""
    return not sys.stdin.buffer.read(1)
