"""Progress reports, cancellation and the time per stage of one plan."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from spray_planner.errors import CancelledError


class Progress:
    """Passed down through the stages, which call `tick` often.

    `report(stage, fraction)` hears of each step; the fraction is None where it is unknown.
    Once `cancelled()` is true, the next tick raises CancelledError.
    """

    def __init__(
        self,
        report: Callable[[str, float | None], None] | None = None,
        cancelled: Callable[[], bool] | None = None,
    ) -> None:
        self._report = report
        self._cancelled = cancelled
        self._stage = ""
        self.stage_times_s: dict[str, float] = {}

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Name the work inside the block, and add its duration to `stage_times_s`."""
        self._stage = name
        self.tick()
        began = time.perf_counter()
        yield
        self._stop_if_cancelled()
        self.stage_times_s[name] = self.stage_times_s.get(name, 0) + time.perf_counter() - began

    def tick(self, fraction: float | None = None) -> None:
        """Report how much of the current stage is done, and stop if cancelled."""
        self._stop_if_cancelled()
        if self._report:
            self._report(self._stage, fraction)

    def _stop_if_cancelled(self) -> None:
        if self._cancelled and self._cancelled():
            raise CancelledError(f"cancelled during: {self._stage}", code="cancelled")
