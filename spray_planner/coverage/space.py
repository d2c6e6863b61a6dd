"""The space round the part, as distances on a grid. It needs no sound mesh: only its points."""

import numpy as np
from scipy import ndimage

from spray_planner.arrays import Array, lengths
from spray_planner.coverage.fan import Fan
from spray_planner.deposition.scene import Scene

_CELLS_PER_STANDOFF = 7  # so that the stand-off is good to about 7%
_MOST_CELLS = 1_500_000  # this bounds the memory, as the next does
_TRIANGLES_AT_ONCE = 50_000
_MARGIN = 1.8  # stand-offs round the part, for the strokes and the links outside them
# For the part's axes:
_AXIS_TRIANGLES, _LARGEST_TRIANGLES = 20_000, 200
_PARALLEL = 0.995  # cosine: faces within 6° make one flat
_ACROSS = 0.5  # cosine: the second flat stands at least 60° from the first
_THICKNESS = 0.05  # of the longest side, added to each, so that a sheet's boxes have a volume
_NEARLY_AS_SMALL = 1.1  # the earlier of the boxes tried is preferred: first the cell's own axes


class Grid:
    """Cubic cells in a box that is turned to fit the part. `axes` holds its edges as rows."""

    def __init__(self, points: Array, axes: Array, standoff_m: float) -> None:
        local = points @ axes.T
        size = np.ptp(local, axis=0) + 2 * _MARGIN * standoff_m
        self.axes = axes
        self.cell_m = max(standoff_m / _CELLS_PER_STANDOFF, (size.prod() / _MOST_CELLS) ** (1 / 3))
        self.shape = np.ceil(size / self.cell_m).astype(int) + 1
        middle = (local.min(axis=0) + local.max(axis=0)) / 2
        self._low = middle - (self.shape - 1) * self.cell_m / 2

    def cells(self, xyz: Array) -> Array:
        """Positions in cells from the first node."""
        return (xyz @ self.axes.T - self._low) / self.cell_m

    def points(self, cells: Array) -> Array:
        return (cells * self.cell_m + self._low) @ self.axes

    def read(self, values: Array, xyz: Array) -> Array:
        """The values between the nodes. Beyond the box, those of its wall."""
        at = self.cells(xyz.reshape(-1, 3)).T
        return ndimage.map_coordinates(values, at, order=1, mode="nearest").reshape(xyz.shape[:-1])


class DistanceField:
    """The distance to some triangles, T×3×3, wherever they lie in the grid."""

    def __init__(self, grid: Grid, triangles: Array) -> None:
        self.grid = grid
        spots = np.full((*grid.shape, 3), np.nan, np.float32)
        for first in range(0, len(triangles), _TRIANGLES_AT_ONCE):
            found = _scatter(grid.cells(triangles[first : first + _TRIANGLES_AT_ONCE]), grid.shape)
            spots[tuple(np.round(found).astype(int).T)] = found
        empty = np.isnan(spots[..., 0])
        if empty.all():
            self.values = np.full(grid.shape, grid.cell_m * grid.shape.sum(), np.float32)
            return
        # Measured to a point of the mesh in the nearest full cell, so slopes show no steps.
        full = ndimage.distance_transform_edt(empty, return_distances=False, return_indices=True)
        nodes = np.moveaxis(np.indices(grid.shape, np.float32), 0, -1)
        self.values = lengths(nodes - spots[tuple(full)]) * np.float32(grid.cell_m)

    def at(self, xyz: Array) -> Array:
        """The distance, m, good to about half a cell."""
        return self.grid.read(self.values, xyz)


class FreeSpace:
    """Where a nozzle may be: `nearest_m` from the part, and `margin_m` from the fixtures."""

    def __init__(
        self, part: DistanceField, fixtures: Array, nearest_m: float, margin_m: float
    ) -> None:
        self.part, self.grid = part, part.grid
        self._clearance = part.values - np.float32(nearest_m)
        self._link_clearance = part.values - np.float32(
            max(nearest_m / 2, margin_m + self.grid.cell_m)
        )
        if len(fixtures):
            by_fixtures = DistanceField(self.grid, fixtures).values - margin_m - self.grid.cell_m
            self._clearance = np.minimum(self._clearance, by_fixtures - self.grid.cell_m / 2)
            self._link_clearance = np.minimum(self._link_clearance, by_fixtures)

    def clearance_m(self, xyz: Array) -> Array:
        """How far the nozzle could move from each position; negative where it is too near."""
        return self.grid.read(self._clearance, xyz)

    def link_clearance_m(self, xyz: Array) -> Array:
        """The same with the gun shut, when the nozzle may pass nearer to the part."""
        return self.grid.read(self._link_clearance, xyz)


def free_space(scene: Scene, fan: Fan, margin_m: float) -> FreeSpace:
    """That round the scene's part. `margin_m` is kept from anything else."""
    part, occluders = scene.part, scene.occluders
    triangles = part.vertices[part.faces]
    grid = Grid(part.vertices, part_axes(triangles[part.to_paint]), fan.standoff_m)
    fixtures = np.empty((0, 3, 3)) if occluders is None else occluders.vertices[occluders.faces]
    return FreeSpace(DistanceField(grid, triangles), fixtures, fan.nearest_m, margin_m)


def part_axes(triangles: Array) -> Array:
    """Three directions as rows, the longest first: those of the smallest box of a few tried."""
    points = triangles[:: len(triangles) // _AXIS_TRIANGLES + 1]
    vectors = np.cross(points[:, 1] - points[:, 0], points[:, 2] - points[:, 0])
    area = lengths(vectors) + 1e-300
    points, weight = points.reshape(-1, 3), area.repeat(3)
    spread = np.linalg.eigh(np.cov(points.T, aweights=weight, ddof=0))[1].T
    tried = [np.eye(3), spread]
    # The broadest flat face, and the broadest that stands across it.
    normals = vectors / area[:, None]
    some = normals[np.argsort(-area, kind="stable")[:_LARGEST_TRIANGLES]]
    support = (np.abs(some @ normals.T) > _PARALLEL) @ area
    first = some[support.argmax()]
    for other in (some[(support * (np.abs(some @ first) < _ACROSS)).argmax()], spread[2]):
        if (size := lengths(second := np.cross(first, other))) > _ACROSS:
            tried.append(np.array([first, second / size, np.cross(first, second / size)]))
    sides = np.array([np.ptp(points @ axes.T, axis=0) for axes in tried])
    volume = (sides + _THICKNESS * sides.max()).prod(axis=1)
    best = int(np.argmax(volume <= _NEARLY_AS_SMALL * volume.min()))
    axes = tried[best][np.argsort(-sides[best], kind="stable")]
    return np.array([axes[0], axes[1], np.cross(axes[0], axes[1])])


def _scatter(triangles: Array, shape: Array) -> Array:
    """Points of the triangles, which are given in cells: under a cell apart, inside the grid."""
    found = []
    while len(triangles):
        inside = (triangles.max(axis=1) >= 0) & (triangles.min(axis=1) <= shape - 1)
        triangles = triangles[inside.all(axis=1)]
        edges = lengths(triangles - np.roll(triangles, -1, axis=1))
        small = edges.max(axis=1, initial=0) < 1.0
        found += [triangles[small].mean(axis=1), triangles[small].reshape(-1, 3)]
        order = (edges[~small].argmax(axis=1)[:, None] + np.arange(3)) % 3
        a, b, c = np.take_along_axis(triangles[~small], order[:, :, None], axis=1).swapaxes(0, 1)
        middle = (a + b) / 2
        triangles = np.vstack([np.stack([a, middle, c], axis=1), np.stack([middle, b, c], axis=1)])
    points = np.vstack(found)
    return points[((points >= 0) & (points <= shape - 1)).all(axis=1)]
