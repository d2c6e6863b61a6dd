"""How long to spray from each piece: a least squares on the film, within the band of speeds."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from spray_planner.arrays import Array, runs
from spray_planner.compiled import kernel
from spray_planner.coverage.choice.candidates import Candidate

_STEADINESS = 0.06  # of a piece's own weight, on the step in dwell to the next
_SWEEPS = 24  # of coordinate descent; what is left then hardly shows in the film
_OVERSHOOT = 1.3
_FLOOR = 0.035  # the rms error that a booth adds to any plan, beside which a little more is cheap
# A piece is idle under these shares of its least dwell, and of the usual one.
_IDLE_OF_LEAST, _IDLE_OF_USUAL = 0.5, 0.08
_UNMATCHED = 0.4  # the share of a stroke's own film that the others cannot make up for


@dataclass(frozen=True)
class Prices:
    """What a path costs, in units of the film's rms error, and the speeds that it may have."""

    open_s: float
    """Of one second with the gun open, and the widest brush."""
    stroke: float
    """Of one more stroke, with its trigger and its link."""
    usual_m_s: float
    slowest_m_s: float
    fastest_m_s: float
    min_burst_m: float

    def cost(self, square_error: float, open_s: float, strokes: float) -> float:
        return self.rms(square_error) + self.open_s * open_s + self.stroke * strokes

    @staticmethod
    def rms(square_error: float) -> float:
        return float(np.sqrt(max(square_error, 0) + _FLOOR**2))


class DwellProblem(NamedTuple):
    """Minimise τ·gram·τ − 2·linear·τ over the dwell times τ of some pieces."""

    gram: Array
    linear: Array
    travel_m: Array
    joined: Array
    """Flags: whether each piece is followed by the next in one stroke."""
    price: Array
    """The factor on the price of a second on each."""

    def solve(
        self, start_s: Array, on: Array, may_idle: Array, prices: Prices, rms: float
    ) -> Array:
        """The pieces `on` keep within the band, but those that `may_idle` can go faster.

        `rms` is about the error to be expected; it sets the price of paint in the squared error.
        """
        low = self.travel_m / prices.fastest_m_s * (on & ~may_idle)
        high = self.travel_m / prices.slowest_m_s * on
        own = self.gram.diagonal()
        bond = (
            _STEADINESS * np.minimum(own, np.roll(own, -1)) * (self.joined & on & np.roll(on, -1))
        )
        dwell_s = np.clip(start_s, low, high)
        _descend(
            self.gram, self.linear - rms * prices.open_s * self.price, bond, low, high, dwell_s
        )
        return dwell_s

    def value(self, dwell_s: Array) -> float:
        return float(dwell_s @ (self.gram @ dwell_s - 2 * self.linear))


def worth_spraying(candidate: Candidate, dwell_s: Array, prices: Prices, rms: float) -> Array:
    """Flags of the pieces to keep, given dwell times that were free to fall to nothing.

    Idle ends go, and idle middles if they are long. What is left must be a burst that pays.
    """
    travel_m, on = candidate.travel_m, np.zeros(len(dwell_s), bool)
    idle_s_m = max(_IDLE_OF_LEAST / prices.fastest_m_s, _IDLE_OF_USUAL / prices.usual_m_s)
    busy = dwell_s > idle_s_m * travel_m
    for whole in candidate.bursts(~on):
        kept, lengths_m = on[whole], travel_m[whole]
        kept[:] = busy[whole]
        for start, end in runs(kept)[1:-1]:
            kept[start:end] |= lengths_m[start:end].sum() < 1.5 * prices.min_burst_m
        for start, end in runs(kept):
            while kept[start] and lengths_m[start:end].sum() < prices.min_burst_m:
                start, end = (start - 1, end) if end == len(kept) else (start, end + 1)
                kept[start:end] = True
    for burst in candidate.bursts(on):
        own = dwell_s[burst] @ candidate.gram[burst, burst] @ dwell_s[burst]
        on[burst] = _UNMATCHED * own > 2 * rms * prices.stroke
    return on


@kernel
def _descend(gram: Array, linear: Array, bond: Array, low: Array, high: Array, x: Array) -> None:
    """Projected successive over-relaxation. `bond[i]` weighs the step from x[i] to x[i + 1]."""
    size, pull = len(x), linear - gram @ x
    for _ in range(_SWEEPS):
        for i in range(size):
            before, after = bond[i - 1], bond[i]
            force = pull[i] + before * (x[i - 1] - x[i]) + after * (x[(i + 1) % size] - x[i])
            step = _OVERSHOOT * force / (gram[i, i] + before + after + 1e-300)
            step = min(max(x[i] + step, low[i]), high[i]) - x[i]
            if step != 0:
                x[i] += step
                row = gram[i]
                for j in range(size):
                    pull[j] -= step * row[j]
