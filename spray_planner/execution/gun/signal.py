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

    @property
    def brush_listened_to(self) -> bool:
        """Whether anything hears which brush is selected."""

    def publish(self, is_open: bool) -> None: ...

    def select(self, brush: int) -> None:
        """Set the brush, until another is."""


class GunSignal:
    """Call `look` before anything else, whenever this process has been waiting."""

    def __init__(self, link: GunLink, now: Callable[[], float]) -> None:
        self._link, self._now = link, now
        self.open = self._was_open = False
        self.looked_s = self._tended_s = now()
        self.brush: int | None = None
        """The last that was selected. None where only plans without brushes have run."""

    def select(self, brush: int | None) -> None:
        """A plan without brushes needs the gun as it is, after one that had some."""
        if brush is None and self.brush is None:
            return
        if (brush or 0) != self.brush:
            self.brush = brush or 0
            self._link.select(self.brush)

    def look(self) -> tuple[float, bool]:
        """For how long the gun has gone without a command that it may have needed, and whether it
        was open in that time."""
        self.looked_s, was_open, self._was_open = self._now(), self._was_open, self.open
        neglected_s = self.looked_s - self._tended_s
        if not self.open:
            self._tended_s = self.looked_s
        return neglected_s, was_open

    def set(self, wanted: bool) -> bool:
        """Returns whether that is a change."""
        changed, self.open = wanted != self.open, wanted
        if changed:
            self.beat()
        if changed and not wanted:  # a stall from here on no longer starves the valve
            self._was_open = self._now() - self.looked_s > BEAT_S
        return changed

    def beat(self) -> None:
        self._link.publish(self.open)
        # Not from now: the process may have stalled since it looked, and the next look must see it.
        self._tended_s = self.looked_s

    def beat_if_due(self) -> None:
        """A simulation's clock may run so fast that the ticks are too few for a heartbeat."""
        if self.open and self.looked_s - self._tended_s > 1.5 * BEAT_S:
            self.beat()
