"""A raster: parallel, evenly spaced strokes over one face."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from spray_planner.arrays import Array, lengths, unit
from spray_planner.coverage.fan import Fan
from spray_planner.coverage.space import FreeSpace
from spray_planner.coverage.strokes import evenly_stepped, stroke_poses
from spray_planner.coverage.structure.face import Face
from spray_planner.coverage.structure.pitch import Spacing
from spray_planner.coverage.structure.tracing import SpotLine, level_lines

_OVERRUN = 0.5  # fan depths past each end of the face, so that its edge gets a whole stroke
_LINE_BLUR = 0.25  # fan widths
_AIM_BLURS = 0.3, 0.5, 0.8, 1.3, 2.0  # more in a hollow, until the nozzle keeps moving on
_LEAST_ADVANCE = 0.5  # of the nozzle, for the spot's
_RANGES = 1.0, 1.15, 0.87, 1.3, 1.5  # stand-offs, the best first
_WORTH_A_RANGE = 0.08  # the share of a stroke that the next range must free


class RasterShape(NamedTuple):
    """Angles are about the strokes, from the surface's normal."""

    way: int
    """The index into the face's `fields`."""
    spacing: Spacing
    lean_deg: float = 0.0
    splay_deg: float = 0.0
    """A further lean, which the first stroke has one way and the last the other."""
    shift_m: float = 0.0
    """Of all strokes, across them."""
    brush: int = 0


@dataclass(frozen=True, eq=False)
class RasterMaker:
    fan: Fan
    space: FreeSpace
    spacing_m: float
    """The samples'."""
    min_burst_m: float
    _lines: dict[tuple[Face, int, float], list[SpotLine]] = field(default_factory=dict)

    def strokes(self, face: Face, shape: RasterShape) -> list[tuple[int, Array]]:
        """Each stroke's row in the raster, and its poses. A row may have several strokes."""
        levels_m = shape.spacing.levels_m(face.fields[shape.way].width_m) + shape.shift_m
        splay = np.linspace(-1, 1, len(levels_m)) * (len(levels_m) > 1)
        leans_rad = np.radians(shape.lean_deg + shape.splay_deg * splay)
        return [
            (row, self._stroke(line, leans_rad[row]))
            for row, level_m in enumerate(levels_m)
            for line in self._traced(face, shape.way, float(level_m))
        ]

    def _traced(self, face: Face, way: int, level_m: float) -> list[SpotLine]:
        if (key := (face, way, round(level_m, 6))) not in self._lines:
            sizes = self.fan.width_m, self.fan.step_m, self.spacing_m
            lines = level_lines(face, face.fields[way], level_m, *sizes)
            self._lines[key] = [self._smoothed(self._overrun(line)) for line in lines]
        return self._lines[key]

    def _overrun(self, line: SpotLine) -> SpotLine:
        """The line, run on straight at each end; further if it would be too short a burst."""
        if line.closed:
            return line
        step_m = self.fan.step_m
        short_m = self.min_burst_m - step_m * (len(line.points) - 2)
        count = int(np.ceil(max(_OVERRUN * self.fan.depth_m, short_m / 2) / step_m))
        points, normals, across = (
            np.pad(each, ((count, count), (0, 0)), "edge") for each in line[:3]
        )
        beyond = np.arange(len(points)) - np.clip(
            np.arange(len(points)), count, len(points) - count - 1
        )
        return SpotLine(
            points + step_m * beyond[:, None] * np.cross(normals, across), normals, across, False
        )

    def _smoothed(self, line: SpotLine) -> SpotLine:
        points = self._blurred(line.points, _LINE_BLUR, line.closed)
        for blur in _AIM_BLURS:
            normals = unit(self._blurred(line.normals, blur, line.closed, "edge"))
            spot, nozzle = (
                np.diff(at, axis=0) for at in (points, points + self.fan.standoff_m * normals)
            )
            if (np.einsum("ki,ki->k", spot, nozzle) > _LEAST_ADVANCE * lengths(spot) ** 2).all():
                break
        across = unit(self._blurred(line.across, blur, line.closed, "edge"))
        ring = np.r_[: len(points), 0] if line.closed else slice(None)
        return SpotLine(points[ring], normals[ring], across[ring], line.closed)

    def _blurred(self, values: Array, blur: float, closed: bool, ends: str = "straight") -> Array:
        """`blur` is in fan widths."""
        sigma = blur * self.fan.width_m / self.fan.step_m
        if closed or ends == "edge":
            return np.asarray(
                gaussian_filter1d(values, sigma, 0, mode="wrap" if closed else "nearest")
            )
        count = int(4 * sigma) + 1
        padded = np.pad(values, ((count, count), (0, 0)), "reflect", reflect_type="odd")
        return np.asarray(gaussian_filter1d(padded, sigma, 0)[count:-count])

    def _stroke(self, line: SpotLine, lean_rad: float) -> Array:
        """At the stand-off, or at another steady distance if the nozzle has no space there."""
        out = np.cos(lean_rad) * line.normals + np.sin(lean_rad) * line.across
        nozzles = line.points + self.fan.standoff_m * np.multiply.outer(_RANGES, out)
        free = (self.space.clearance_m(nozzles) > 0).mean(axis=1)
        xyz = nozzles[np.argmax(free - _WORTH_A_RANGE * np.arange(len(free)))]
        poses = stroke_poses(xyz, -out, np.cross(line.normals, line.across))
        return evenly_stepped(poses, self.fan.standoff_m, self.fan.step_m)
