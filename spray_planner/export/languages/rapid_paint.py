"""RAPID in the words of ABB's paint controllers: `PaintL`, and `SetBrush` at a plane."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from spray_planner.export.languages.rapid import RAPID, Modules
from spray_planner.export.listing import Listing, Target, figure
from spray_planner.programs.moves import BRUSH

_AHEAD_M = 0.0005  # of the target: a plane through it might never be crossed


class _PaintModules(Modules):
    def __init__(self, listing: Listing) -> None:
        super().__init__(listing)
        self._triggers, self._selections = {}, {}
        self._before = {target: before for before, target in pairwise(listing.targets)}
        self._states: dict[Target, tuple[int, int, int]] = {}
        """The brush that sprays, or the off brush: on the move, at its end, and after any wait."""
        brush, is_open, off = listing.first_brush or 0, False, listing.off_brush
        for target in listing.targets:
            during = brush if is_open else off
            brush = brush if target.brush is None else target.brush
            is_open = target.triggers[-1].on if target.triggers else is_open
            is_open &= not target.wait_s and target.then is not False
            at_end, is_open = brush if is_open else off, is_open or bool(target.then)
            self._states[target] = during, at_end, brush if is_open else off

    def _shut(self) -> str:
        return f"SetBrush {self._listing.off_brush};"

    def _select(self, brush: int | None) -> list[str]:
        return []

    def _move(self, target: Target) -> list[str]:
        during, at_end, after = self._states[target]
        lines, plane = [self._motion(target, "PaintL")], self._plane(target)
        if at_end != during:
            lines.insert(0 if plane else 1, f"SetBrush {at_end}{plane};")
        lines += [f"WaitTime {figure(target.wait_s)};"] * bool(target.wait_s)
        return lines + [f"SetBrush {after};"] * (after != at_end)

    def _plane(self, target: Target) -> str:
        """One that the move crosses just before its end. Empty for a move that goes nowhere."""
        if target.joint_share or target not in self._before:
            return ""
        step = (target.pose - self._before[target].pose)[:3, 3]
        axis = int(np.abs(step).argmax())
        ahead_m = np.clip(step[axis] / 2, -_AHEAD_M, _AHEAD_M)
        place = figure(1e3 * (target.pose[axis, 3] - ahead_m), 2)
        return rf"\{'XYZ'[axis]}:={place}" * bool(abs(step[axis]) > 1e-4)


RAPID_PAINT = replace(
    RAPID,
    write=lambda listing: _PaintModules(listing).files(),
    signal=BRUSH,
    brush_signal=BRUSH,
    paint_words=True,
)
