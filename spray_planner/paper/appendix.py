"""The paper's plate, and the path of its Appendix: four passes joined by half circles."""

from dataclasses import dataclass

import numpy as np

from spray_planner.arrays import Array

SIDE = 16 / 3
PASS_SPACING = SIDE / 3
LEG = SIDE + np.pi * PASS_SPACING / 2  # a pass and the turn that follows it
LENGTH = 3 * LEG + SIDE
PIECES = 74
MEAN_FILM = 1.0


@dataclass(frozen=True, eq=False)
class PaperResult:
    """A time profile that lays the mean film: the gun spends `times[i]` at `arc_length[i]`."""

    arc_length: Array
    times: Array
    variation: float
    """The variance of the film."""
    evaluations: int = 1
    """How often the film was integrated over the plate to find it."""

    @property
    def time(self) -> float:
        return float(self.times.sum())


def path_at(arc_length: Array) -> tuple[Array, Array]:
    """The gun's K×2 positions over the plate, and the path's unit tangents there."""
    radius = PASS_SPACING / 2
    leg = np.clip(arc_length // LEG, 0, 3)
    along = arc_length - leg * LEG
    angle = np.maximum(along - SIDE, 0) / radius
    heading = 1 - 2 * (leg % 2)
    x = SIDE / 2 + heading * (np.minimum(along, SIDE) - SIDE / 2 + radius * np.sin(angle))
    y = SIDE - leg * PASS_SPACING - radius * (1 - np.cos(angle))
    return np.column_stack([x, y]), np.column_stack([heading * np.cos(angle), -np.sin(angle)])


def centres(length: float, count: int) -> Array:
    """The middles of `count` equal parts of 0..`length`: of the path, or of the plate's side."""
    return (np.arange(count) + 0.5) * (length / count)
