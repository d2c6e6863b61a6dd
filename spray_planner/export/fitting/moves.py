"""A program's moves, before they are put into a language."""

from dataclasses import dataclass

import numpy as np

from spray_planner.arrays import Array, lengths
from spray_planner.export.listing import Language
from spray_planner.programs.blending import BlendedMotion, blended
from spray_planner.programs.polyline import Polyline


@dataclass(frozen=True, eq=False)
class MoveFit:
    """K targets. The arrays of K − 1 are for the moves between them."""

    language: Language
    acceleration_m_s2: float
    ticks: Array
    poses: Array
    q: Array
    planned_s: Array
    """How long the plan takes for each move."""
    speed_m_s: Array
    joint_s: Array
    """How long each joint move takes. NaN for a straight one."""
    widest_m: Array
    """The blend that each corner may have."""
    edges: Array
    """Where paint starts and stops, as a `Polyline` has them."""
    gun_open: Array
    """Whether the program has the gun open on each move, but for its triggers' leads."""
    brush: Array | None
    """That which is set from each target on."""
    wait_s: Array
    """At each target, with the gun shut."""
    blame: Array | None = None
    """Each move's part in the film's squared error, once the speeds are chosen."""

    @property
    def length_m(self) -> Array:
        return np.maximum(lengths(np.diff(self.poses[:, :3, 3], axis=0)), 1e-9)

    @property
    def is_joint(self) -> Array:
        return ~np.isnan(self.joint_s)

    @property
    def line(self) -> Polyline:
        """With the blends that the language has."""
        length_m, gun = self.length_m, self.gun_open
        room_m = np.minimum(np.r_[0.0, length_m], np.r_[length_m, 0.0])
        sprays = np.r_[False, gun] | np.r_[gun, False]
        each = zip(self.widest_m, room_m, np.r_[0.0, self.speed_m_s], sprays, strict=True)
        corners = [self.language.corner(*corner) if corner[0] else (0.0, 0.0) for corner in each]
        blend_m, share = np.array(corners).T
        turn_rad_s = np.full(len(gun), self.language.turn_rad_s)
        pace = self.speed_m_s, turn_rad_s, self.joint_s
        brushes = None
        if self.brush is not None:
            at = np.flatnonzero(np.diff(self.brush, prepend=-1))
            brushes = at.astype(float), self.brush[at]
        return Polyline(self.poses, *pace, blend_m, self.wait_s, self.edges, share, 1.0, brushes)

    def motion(self) -> BlendedMotion:
        return blended(self.line, self.acceleration_m_s2)
