"""Where along a program's moves its outputs take effect."""

import numpy as np

from spray_planner.arrays import Array, lengths
from spray_planner.job.settings.gun import GunSettings
from spray_planner.programs.gun import switches_of
from spray_planner.programs.moves import SELECTION, Move, Switch
from spray_planner.programs.obstacles import Obstacle, ObstacleError

_SAME_PLACE_M = 2e-4


class SwitchPlaces:
    """A place is as a `Polyline` has it: 0.5 is half-way from the first target to the second."""

    def __init__(self, moves: list[Move], speed_m_s: Array) -> None:
        self._moves, self._xyz = moves, np.array([move.target for move in moves])[:, :3, 3]
        steps_m = np.maximum(lengths(np.diff(self._xyz, axis=0)), 1e-9)
        self._along_m = np.r_[0.0, np.cumsum(steps_m)]
        # A delay is spent in a move with no speed, and at a stop.
        stops = np.array([move.blend_m <= 0 for move in moves[:-1]])
        self._clock_s = np.r_[0.0, np.cumsum(np.nan_to_num(steps_m / speed_m_s, nan=1e6))]
        self._rests_m = np.r_[self._along_m[:-1][stops], self._along_m[-1]]

    def paint_edges(self, signal: str, opened: bool, gun: GunSettings) -> Array:
        """Paint follows the output by the gun's delay, less any lead that the program gives it."""
        events = [(0.0, opened)] + [
            (self._at_m(k, switch, gun.open_delay if switch.on else gun.close_delay), switch.on)
            for k, move in list(enumerate(self._moves))[1:]
            for switch in switches_of(move, signal)
        ]
        places: list[float] = []
        for at_m, on in sorted([*events, (np.inf, False)], key=lambda event: max(event[0], 0.0)):
            place = self._place(at_m)
            if on != len(places) % 2:
                places = places[:-1] if places and place <= places[-1] else [*places, place]
        return np.array(places, float)

    def brushes(self) -> tuple[Array, Array]:
        """The places at which a brush is set, in order, and its number."""
        events = [
            (self._place(self._at_m(k, switch, 0.0)) if k else 0.0, switch.level)
            for k, move in enumerate(self._moves)
            for switch in move.switches
            if switch.signal == SELECTION
        ]
        places, numbers = np.reshape(sorted(events, key=lambda event: event[0]), (-1, 2)).T
        return places, numbers.astype(int)

    def _at_m(self, k: int, switch: Switch, delay_s: float) -> float:
        move, along, clock, rests_m = self._moves[k], self._along_m, self._clock_s, self._rests_m
        at_m = along[k - switch.from_start] + switch.distance_m
        if switch.plane is not None:
            low, high = self._xyz[k - 1 : k + 1] @ switch.plane[0] - switch.plane[1]
            if (low * high > 0 and min(abs(low), abs(high)) > _SAME_PLACE_M) or low == high:
                text = "this move does not cross its SetBrush plane."
                raise ObstacleError(Obstacle(text, move.place, "program.move"))
            at_m = np.interp(low / (low - high), [0, 1], along[k - 1 : k + 1])
        late_s = delay_s - switch.lead_s
        if late_s and (move.blend_m > 0 or at_m < along[k] or late_s < 0):
            rest_m = rests_m[min(np.searchsorted(rests_m, at_m, "right"), len(rests_m) - 1)]
            at_m = min(np.interp(np.interp(at_m, along, clock) + late_s, clock, along), rest_m)
        return float(at_m)

    def _place(self, at_m: float) -> float:
        along = self._along_m
        place = float(np.interp(at_m, along, np.arange(len(along))))
        return round(place) if abs(along[round(place)] - at_m) < _SAME_PLACE_M else place
