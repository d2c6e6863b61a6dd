"""The cell's permit for motion, such as booth air or a shut door."""

import math
from collections.abc import Callable

from spray_planner.execution.settings import RunSettings


class Permit:
    """It counts only where its topic is set."""

    def __init__(self, now: Callable[[], float]) -> None:
        self._now = now
        self._given, self._heard_s = False, -math.inf

    def hear(self, given: bool) -> None:
        self._given, self._heard_s = given, self._now()

    def objection(self, settings: RunSettings) -> str:
        """Why the arm may not move, or nothing."""
        topic, timeout_s = settings.permit_topic, settings.permit_timeout
        if not topic:
            return ""
        if self._heard_s == -math.inf:
            return f"there is no permit: nothing has come on {topic}."
        if not self._given:
            return f"there is no permit: {topic} is false."
        if timeout_s and self._now() - self._heard_s > timeout_s:
            return f"there is no permit: {topic} has been silent for over {timeout_s:g} s."
        return ""
