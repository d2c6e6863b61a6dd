"""Whether the valve is there, and follows its commands."""

import math
from collections import deque
from collections.abc import Callable
from typing import Literal

from spray_planner.execution.gun.signal import GunLink
from spray_planner.execution.settings import RunSettings
from spray_planner.job.settings.gun import GunSettings

Source = Literal["sensor", "valve_node"]
"""Who reports the valve's state."""

REPEATS = 5  # a source that has said the same so often is one that goes on saying it
AGES_KEPT, AGE_PERIOD_S = 20, 0.05
CROSSED_S = 0.1  # a report this soon after a command may have been sent before it
NO_LISTENER = (
    "nothing listens on gun, so no paint would flow. Start valve_node, or set dry_run for a run "
    "without paint."
)


class ValveReports:
    """What one source says of the valve. Its silence is timed by `steady`."""

    def __init__(self, steady: Callable[[], float]) -> None:
        self._steady = steady
        self.open: bool | None = None
        self._heard_at, self._repeats, self._period_s = -math.inf, 0, 0.0
        self._ages_s: deque[float] = deque(maxlen=AGES_KEPT)
        self._sampled_at = -math.inf

    def hear(self, is_open: bool, age_s: float) -> float:
        """`age_s` is by the sender's stamp. Returns how much longer than usual the report took."""
        before_at, self._heard_at = self._heard_at, self._steady()
        if is_open == self.open:
            self._repeats += 1
            self._period_s += (self._heard_at - before_at - self._period_s) / min(self._repeats, 10)
        self.open = is_open
        if self._heard_at - self._sampled_at >= AGE_PERIOD_S:  # a backlog must not become the usual
            self._ages_s.append(age_s)
            self._sampled_at = self._heard_at
        return max(age_s - min(self._ages_s), 0.0)

    def silent(self, timeout_s: float) -> bool:
        return self._steady() - self._heard_at > timeout_s

    def stopped_repeating(self, timeout_s: float) -> bool:
        return self._repeats >= REPEATS and self.silent(max(timeout_s, 4 * self._period_s))


class ValveWatch:
    """`now` and `steady` leave out this process's stalls."""

    def __init__(
        self, link: GunLink, now: Callable[[], float], steady: Callable[[], float]
    ) -> None:
        self._link, self._now = link, now
        self.reports: dict[Source, ValveReports] = {
            "sensor": ValveReports(steady),
            "valve_node": ValveReports(steady),
        }
        self.confirms = False
        """Whether the valve node's reports are confirmed by the driver."""
        self.source: Source | None = None
        """The best that the last run had."""
        self._needs_node = self._needs_listener = self._gun = False
        self._awaited: list[tuple[bool, float]] = []  # commands that the valve has yet to follow
        self._agreed_s = self._commanded_s = now()
        self.may_open = False
        """Whether a command to open may still be on its way through the valve node's driver."""

    @property
    def _reported(self) -> bool | None:
        return self.reports[self.source].open if self.source else self._gun

    @property
    def said_open(self) -> bool:
        """By the last report of the best source that has spoken."""
        sensed = self.reports["sensor"].open
        return bool(self.reports["valve_node"].open if sensed is None else sensed)

    @property
    def pending(self) -> bool:
        """Whether the valve has yet to show a command."""
        driven = self._needs_node and bool(self.reports["valve_node"].open) and not self._gun
        return bool(self._awaited) or self._reported != self._gun or self.may_open or driven

    def deaf(self, settings: RunSettings) -> bool:
        """Whether what the run needs to work the valve has gone."""
        return self._listener_lost() or self._node_lost(settings)

    def objection(self, settings: RunSettings, sprays: bool) -> str:
        """Why no run may start, or nothing."""
        if sprays and not self._link.listened_to:
            return NO_LISTENER
        node = self.reports["valve_node"]
        if settings.has_sensor and (said := _not_shut(self.reports["sensor"])):
            return f"the valve is not known to be shut: {settings.valve_feedback_topic} {said}."
        if self._uses_node(settings, sprays) or (node.open and self._link.has_valve_node):
            if said := _not_shut(node):
                return f"the valve is not known to be shut: {settings.valve_node_topic} {said}."
            if node.silent(settings.valve_timeout):
                return f"{_node_silent(settings)}."
        return ""

    def begin(self, settings: RunSettings, sprays: bool) -> None:
        self._needs_listener, self._needs_node = sprays, self._uses_node(settings, sprays)
        self.source = "valve_node" if self._needs_node else None
        if settings.has_sensor:
            self.source = "sensor"
        self._awaited, self._agreed_s, self.may_open = [], self._now(), False

    def hear(self, source: Source, is_open: bool, age_s: float) -> float:
        """As `ValveReports.hear`."""
        self._note_agreement()
        if source == self.source and self._awaited and self._awaited[0][0] == is_open:
            del self._awaited[0]
            self._agreed_s = self._now()
        told_to_shut = not self._gun and self._now() - self._commanded_s > CROSSED_S
        if source == "valve_node" and (is_open or told_to_shut):
            self.may_open = False
        return self.reports[source].hear(is_open, age_s)

    def note_gun(self, is_open: bool) -> None:
        self._gun, self._commanded_s = is_open, self._now()
        self.may_open = self.may_open or (is_open and self._needs_node)
        if self.source and (self._awaited or self._reported != is_open):
            self._awaited = [*self._awaited[-15:], (is_open, self._now())]

    def source_silent(self, settings: RunSettings) -> bool:
        if self.source == "sensor":
            return self.reports["sensor"].stopped_repeating(settings.valve_timeout)
        return self._node_lost(settings)

    def fault(self, settings: RunSettings, gun: GunSettings) -> str:
        """How the valve has failed, or nothing."""
        if self._node_lost(settings):
            return _node_silent(settings)
        if self._listener_lost():
            return "nothing listens on gun any more. Start the valve's node again"
        if not self.source:
            return ""
        self._note_agreement()
        awaited = self._awaited
        if len(awaited) > 1 and awaited[1][1] - awaited[0][1] < settings.valve_timeout / 3:
            if self._now() - awaited[0][1] > settings.valve_timeout:
                del awaited[:2]  # a pulse too short for the feedback to show
            return ""
        wanted, since_s = awaited[0] if awaited else (self._gun, self._agreed_s)
        allowed_s = settings.valve_timeout + (gun.open_delay if wanted else gun.close_delay)
        if self._now() - since_s <= allowed_s:
            return ""
        sensed = self.source == "sensor"
        topic = settings.valve_feedback_topic if sensed else settings.valve_node_topic
        return (
            f"the valve does not follow: {topic} has not shown it "
            f"{'open' if wanted else 'shut'} within {allowed_s:g} s"
        )

    def _listener_lost(self) -> bool:
        return self._needs_listener and not self._link.listened_to

    def _node_lost(self, settings: RunSettings) -> bool:
        return self._needs_node and self.reports["valve_node"].silent(settings.valve_timeout)

    def _uses_node(self, settings: RunSettings, sprays: bool) -> bool:
        named = bool(settings.valve_feedback_topic) and not settings.has_sensor
        # Once it has been heard, its end is a fault: whatever else listens may work no valve.
        known = self._link.has_valve_node or self.reports["valve_node"].open is not None
        return named or (sprays and known)

    def _note_agreement(self) -> None:
        if self._reported == self._gun:
            self._agreed_s = self._now()


def _not_shut(reports: ValveReports) -> str:
    return {False: "", True: "says that it is open", None: "has not told its state"}[reports.open]


def _node_silent(settings: RunSettings) -> str:
    return (
        f"{settings.valve_node} has been silent for over {settings.valve_timeout:g} s. It has "
        "ended, its driver does not answer, or its computer is too busy: see its log"
    )
