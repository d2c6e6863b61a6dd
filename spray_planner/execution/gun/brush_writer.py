"""When to write the brush's output, and whether the gun may open."""

import math
from collections.abc import Callable
from typing import Protocol

from spray_planner.execution.gun.settings import ValveSettings
from spray_planner.execution.gun.writer import RETRY_S, Done


class BrushOutput(Protocol):
    """A driver's group or analogue output."""

    name: str
    most: float
    """The largest value that it takes."""

    @property
    def ready(self) -> bool: ...

    def write(self, value: float, done: Done) -> None: ...


class BrushWriter:
    """Writes only the newest brush, one write at a time. `confirmed` is called once it is set.

    While the valve is `shutting` nothing is written, so that the shut waits behind nothing.
    """

    def __init__(
        self,
        output: BrushOutput,
        settings: ValveSettings,
        now: Callable[[], float],
        confirmed: Callable[[], None] = lambda: None,
    ) -> None:
        self._output, self._settings, self._now, self._confirmed = output, settings, now, confirmed
        self._wanted: int | None = None
        self._writes, self._next_s, self._unanswered = 0, -math.inf, False
        self.brush: int | None = None
        """As the driver last confirmed it. None where that is unknown."""
        self.error = ""

    def allows(self, is_open: bool) -> bool:
        """Whether the gun may open; or if it `is_open`, whether it may stay so through a change."""
        return self.brush == self._wanted or (is_open and not self.error)

    def hear(self, brush: int, shutting: bool = False) -> None:
        self._wanted = brush
        self.tick(shutting)

    def tick(self, shutting: bool = False) -> None:
        output, wanted, timeout_s = self._output, self._wanted, self._settings.write_timeout
        if wanted is None:
            return
        if not output.ready:  # a driver that comes back may have any value
            self.brush, self.error = None, f"nothing serves {output.name}. Is the driver running?"
        elif wanted == self.brush:
            self.error = ""
        elif (value := self._value(wanted)) is None:
            self.error = f"{output.name} has no value for brush {wanted}. See brush_levels."
        elif self._now() >= self._next_s and not shutting:
            if self._unanswered:
                self.error = f"{output.name} did not confirm within {timeout_s:g} s."
            self.brush, self._unanswered, self._next_s = None, True, self._now() + timeout_s
            write = self._writes = self._writes + 1
            output.write(value, lambda failure: self._on_answer(write, wanted, failure))

    def _value(self, brush: int) -> float | None:
        levels = self._settings.brush_levels
        value = dict(enumerate(levels)).get(brush) if levels else float(brush)
        return value if value is not None and 0 <= value <= self._output.most else None

    def _on_answer(self, write: int, brush: int, failure: str) -> None:
        if write != self._writes:
            return
        self._unanswered, self._next_s = False, self._now() + RETRY_S * bool(failure)
        self.brush = None if failure else brush
        self.error = failure and f"{self._output.name} failed: {failure}"
        if self.brush == self._wanted:
            self._confirmed()
