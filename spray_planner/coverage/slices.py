"""Strokes round the part: slices of the surface that lies one stand-off from it.

That surface is round at edges, bridges gaps and holes, and takes no notice of overlapping shells
or noise. The gun aims down the slope of the distance.
"""

import numpy as np
from contourpy import contour_generator
from scipy.ndimage import gaussian_filter1d

from spray_planner.arrays import Array, lengths, runs, unit
from spray_planner.coverage.fan import Fan
from spray_planner.coverage.space import DistanceField
from spray_planner.coverage.strokes import evenly_stepped, stroke_poses

_BLUR = 0.15  # stand-offs, of the surface that the nozzle rides
_AIM_BLUR = 0.25  # more for the aim, as a slope is rougher than its surface
_FEWEST_POINTS = 8  # a shorter contour is a speck of the grid
_STEEPEST = 0.93  # cosine of the aim with the slices' axis; nearer to it the fan would spin
_LEAST_SLOPE = 0.15  # it is 1 in the open, and 0 midway between two faces


class Slicer:
    """Slices the surface round the triangles of `field`."""

    def __init__(self, field: DistanceField, fan: Fan) -> None:
        self._grid, self._fan = field.grid, fan
        self._values = field.smoothed(_BLUR * fan.standoff_m)
        self._slopes = np.gradient(field.smoothed(_AIM_BLUR * fan.standoff_m), field.grid.cell_m)

    def across(self, axis: int, spacing_m: float) -> list[list[Array]]:
        """The strokes of each slice across one of the grid's axes, about `spacing_m` apart."""
        return [self._slice(axis, level) for level in self._levels(axis, spacing_m)]

    def _levels(self, axis: int, spacing_m: float) -> Array:
        """In cells. They crowd where the surface leans, to stay evenly spaced along it."""
        grid, others = self._grid, tuple(k for k in range(3) if k != axis)
        shell = np.abs(self._values - self._fan.standoff_m) < grid.cell_m
        slope = np.sqrt(sum(each**2 for each in self._slopes)) + 1e-9
        upright = np.sqrt(np.maximum(1 - (self._slopes[axis] / slope) ** 2, 0))
        shell &= upright > np.sqrt(1 - _STEEPEST**2)
        layers = np.flatnonzero(shell.any(axis=others))
        if not len(layers):
            return np.empty(0)
        stretch = shell.sum(axis=others)[layers] / (shell * upright).sum(axis=others)[layers]
        arc = np.r_[0.0, np.cumsum((stretch[1:] + stretch[:-1]) / 2)] * grid.cell_m
        half = int(arc[-1] / 2 / spacing_m)
        return np.interp(arc[-1] / 2 + spacing_m * np.arange(-half, half + 1), arc, layers)

    def _slice(self, axis: int, level: float) -> list[Array]:
        grid, fan, below = self._grid, self._fan, min(int(level), self._grid.shape[axis] - 2)
        layers = np.moveaxis(self._values, axis, 0)
        layer = layers[below] + (level - below) * (layers[below + 1] - layers[below])
        strokes = []
        for line in contour_generator(z=layer.T, line_type="Separate").lines(fan.standoff_m):
            line = np.asarray(line)
            if len(line) < _FEWEST_POINTS:
                continue
            closed = bool((line[0] == line[-1]).all())
            line = gaussian_filter1d(line, 1.0, axis=0, mode="wrap" if closed else "nearest")
            xyz = grid.points(np.insert(line, axis, level, axis=1))
            slope = np.column_stack([grid.read(each, xyz) for each in self._slopes]) @ grid.axes
            aim = -unit(slope)
            sound = (lengths(slope) > _LEAST_SLOPE) & (np.abs(aim @ grid.axes[axis]) < _STEEPEST)
            heading = np.cross(grid.axes[axis], aim)
            heading *= np.sign(np.einsum("ij,ij", heading, np.gradient(xyz, axis=0))) or 1
            poses = stroke_poses(xyz, aim, heading)
            if closed:
                # A ring is cut where it has a gap anyway, or else at its lowest end.
                first = int(np.argmin(sound) if not sound.all() else line[:, 0].argmin())
                poses, sound = (np.roll(each, -first, axis=0) for each in (poses, sound))
            for start, end in runs(sound):
                if sound[start] and end - start > 3:
                    strokes.append(evenly_stepped(poses[start:end], fan.standoff_m, fan.step_m))
        return strokes
