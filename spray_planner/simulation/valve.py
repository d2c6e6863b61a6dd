"""The gun's valve, which answers late, and shuts by itself when its commands stop."""

import math
from collections import deque


class SimulatedValve:
    def __init__(
        self,
        open_delay_s: float,
        close_delay_s: float,
        timeout_s: float = 0.25,
        brush_change_s: float = 0.0,
    ) -> None:
        """With a `timeout_s` of zero, a command holds for ever."""
        self._delays_s = {True: open_delay_s, False: close_delay_s}
        self._timeout_s, self._change_s = timeout_s or math.inf, brush_change_s
        self._commanded, self._expiry_s = False, math.inf
        self._pending: deque[tuple[float, bool]] = deque()
        self.open, self.brush = False, 0
        self._selections: deque[tuple[float, int]] = deque()

    def select(self, now_s: float, brush: int) -> None:
        """The old brush sprays until the new one has settled."""
        self._selections.append((now_s + self._change_s, brush))

    @property
    def idle(self) -> bool:
        """Shut, with no change on its way."""
        return not self.open and not self._pending

    @property
    def next_change_s(self) -> float:
        return min(self._pending[0][0] if self._pending else math.inf, self._expiry_s)

    def command(self, now_s: float, wanted: bool) -> None:
        self._expiry_s = now_s + self._timeout_s if wanted else math.inf
        if wanted == self._commanded:
            return
        self._commanded, due_s = wanted, now_s + self._delays_s[wanted]
        if self._pending and self._pending[-1][0] >= due_s:
            self._pending.pop()  # overtaken, so the two commands cancel out
        else:
            self._pending.append((due_s, wanted))

    def defer_timeout(self, by_s: float) -> None:
        self._expiry_s += by_s

    def advance_to(self, now_s: float) -> None:
        if now_s >= self._expiry_s:
            self.command(self._expiry_s, False)
        while self._pending and self._pending[0][0] <= now_s:
            self.open = self._pending.popleft()[1]
        while self._selections and self._selections[0][0] <= now_s:
            self.brush = self._selections.popleft()[1]
