"""The commands to the valve: one at each change, and a heartbeat between them."""

from collections.abc import Callable
from typing import Protocol

BEAT_S = 0.05


class GunLink(Protocol):
    """The way to whatever works the valve."""

    @property
    def listened_to(self) -> bool:
        """Whether anything that could work a valve hears the commands."""

    @property
    def has_valve_node(self) -> bool:
        """Whether a valve node is known, be it alive or only just dead."""

    def publish(self, is_open: bool) -> None: ...


class GunSignal:
    def __init__(self, link: GunLink, now: Callable[[], float]) -> None:
        self._link, self._now = link, now
        self.open = False
        self._tended_s = now()

    def set(self, wanted: bool) -> bool:
        """Returns whether that is a change."""
        changed, self.open = wanted != self.open, wanted
        if changed:
            self.beat()
        return changed

    def beat(self) -> None:
        self._link.publish(self.open)
        self._tended_s = self._now()

    @property
    def neglected_s(self) -> float:
        """For how long an open gun has had no command, or a shut one no chance to open."""
        return self._now() - self._tended_s

    def tend(self) -> None:
        """A simulation's clock may run so fast that the ticks are too few for a heartbeat."""
        if not self.open:
            self._tended_s = self._now()
        elif self.neglected_s > 1.5 * BEAT_S:
            self.beat()
