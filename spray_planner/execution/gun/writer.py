"""When to write the valve's output."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from spray_planner.execution.gun.settings import ValveSettings

RETRY_S = 0.1
GIVE_UP_S = 5.0  # an unanswered write is then taken as lost, and no longer as slow
DELAYS_KEPT = 50

Done = Callable[[str], None]
"""Hears why a write failed, or an empty text once the driver has answered it."""


class Output(Protocol):
    """A driver's digital output."""

    name: str

    @property
    def ready(self) -> bool: ...

    @property
    def reads_back(self) -> bool:
        """Whether the driver publishes the output's state. Then only that is believed."""

    @property
    def confirms(self) -> bool:
        """Whether that state, or the answer to a write, shows that the output was set."""

    def write(self, on: bool, done: Done) -> None: ...


@dataclass(frozen=True, eq=False)
class _Write:
    on: bool
    sent_s: float


class ValveWriter:
    """Writes only the newest state, so that a slow driver builds up no queue.

    A write that opens waits until the driver has answered all others. One that shuts waits for
    nothing, and so is never behind more than the one open that the driver already has.
    `changed` is called whenever `state` has.
    """

    def __init__(
        self,
        output: Output,
        settings: ValveSettings,
        now: Callable[[], float],
        changed: Callable[[], None] = lambda: None,
    ) -> None:
        self._output, self._settings, self._now, self._changed = output, settings, now, changed
        self._told: bool | None = None
        self._wanted = self._ending = self._insists = False
        self._wanted_s: float | None = None  # when the gun asked for what is not yet confirmed
        self._heard_s = self._retry_s = self._read_s = -math.inf
        self._unanswered: list[_Write] = []
        self._unconfirmed: _Write | None = None
        self._answers_s: deque[float] = deque([0.0], maxlen=5)
        self.open: bool | None = None
        """As the driver last confirmed it. None where that is unknown."""
        self.error = self.warning = ""
        self.writes = 0
        self.delays_s: dict[bool, deque[float]] = {
            on: deque(maxlen=DELAYS_KEPT) for on in (True, False)
        }
        """The last delays from the gun's message to the confirmation, for opening and shutting."""

    @property
    def state(self) -> bool | None:
        """`open`, but not "shut" while a write that is no longer wanted may yet open it."""
        return None if self.open is False and self._opening and not self._wanted else self.open

    @property
    def _opening(self) -> bool:
        return any(each.on for each in self._unanswered)

    @property
    def shutting(self) -> bool:
        """Whether a write that shuts has yet to be confirmed."""
        return self._unconfirmed is not None and not self._unconfirmed.on

    @property
    def safely_shut(self) -> bool:
        return self.open is False and not (self._unanswered or self._unconfirmed or self._insists)

    def hear(self, gun_open: bool) -> None:
        """A message on the gun topic."""
        self._heard_s, self.warning = self._now(), ""
        if gun_open != self._wanted and not self._ending:
            self._wanted, self._wanted_s, self._retry_s = gun_open, self._heard_s, -math.inf
            self._pursue()

    def observe(self, on: bool) -> None:
        """The output's state as read back, which something else may have changed."""
        self._read_s = self._now()
        if self._unconfirmed and on == self._unconfirmed.on and (on or not self._opening):
            self._confirm(on)
        elif not self._unconfirmed and on == self._wanted:
            self.error = ""
        self.open = on
        self._pursue()

    def shut_for_good(self) -> None:
        """Writes even if the output is believed to be off."""
        if not self._ending:
            self._ending, self._wanted, self._wanted_s = True, False, None
            self.open, self._retry_s, self._insists = None, -math.inf, True
        self.tick()

    def tick(self) -> None:
        now_s, settings, name = self._now(), self._settings, self._output.name
        if self._wanted and now_s - self._heard_s > settings.gun_timeout:
            self._wanted, self._wanted_s = False, None
            self.warning = f"shut, as gun was silent for {settings.gun_timeout:g} s while open."
        give_up_s = max(GIVE_UP_S, 2 * settings.write_timeout)
        self._unanswered = [each for each in self._unanswered if now_s - each.sent_s < give_up_s]
        if self._output.reads_back and now_s - self._read_s > settings.write_timeout:
            self.open, self.error = None, f"the driver does not publish the state of {name}."
        elif self._unconfirmed and now_s - self._unconfirmed.sent_s > settings.write_timeout:
            self.open = self.open if self._output.reads_back else None
            self.error = f"{name} did not confirm within {settings.write_timeout:g} s."
        self._pursue()

    def _pursue(self) -> None:
        if self.state != self._told:
            self._told = self.state
            self._changed()
        if not self._output.ready:  # a driver that comes back may have kept any state
            self.open = self._wanted_s = self._unconfirmed = None
            self._unanswered.clear()
            self.error = f"nothing serves {self._output.name}. Is the driver running?"
        elif self._write_due() and self._now() >= self._retry_s:
            write = self._unconfirmed = _Write(self._wanted, self._now())
            self._unanswered.append(write)
            self.writes, self._insists = self.writes + 1, False
            self._output.write(write.on, lambda failure: self._on_answer(write, failure))

    def _write_due(self) -> bool:
        last, wanted = self._unconfirmed, self._wanted
        if wanted and self._unanswered:
            return False
        if last is None:
            return self.open != wanted or self._insists
        if last.on != wanted:
            return True
        # Each repeat waits longer, and none comes sooner than this driver is known to answer.
        patience_s = max(self._settings.write_timeout, 2 * max(self._answers_s))
        return self._now() - last.sent_s > patience_s * 2 ** max(len(self._unanswered) - 1, 0)

    def _on_answer(self, write: _Write, failure: str) -> None:
        """A late answer counts too: the last write that the driver made is the output's state."""
        if write in self._unanswered:  # and it has overtaken any before it
            del self._unanswered[: self._unanswered.index(write) + 1]
            self._answers_s.append(self._now() - write.sent_s)
        if failure:
            self.error = f"{self._output.name} failed: {failure}"
            self._retry_s = self._now() + RETRY_S
            self.open = self.open if self._output.reads_back else None
            if write is self._unconfirmed:
                self._unconfirmed = None
        elif not self._output.reads_back:
            self.open, last = write.on, self._unconfirmed
            reversed_later = any(each.on != write.on for each in self._unanswered)
            if last and last.on == write.on and not reversed_later:
                self._confirm(write.on)
            elif not last:
                self.error = ""
        self._pursue()

    def _confirm(self, on: bool) -> None:
        self._unconfirmed, self.error = None, ""
        if self._wanted_s is not None and on == self._wanted:
            if self._output.confirms:
                self.delays_s[on].append(self._now() - self._wanted_s)
            self._wanted_s = None
