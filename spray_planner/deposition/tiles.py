"""The compiled loops that spray tiles of the surface from many nozzle poses.

For a point at d = (x, y, z) in the nozzle frame, with normal n, and a pattern q measured at
stand-off h, the film grows at q(hx/z, hy/z) · h² · max(−d·n, 0) / z³. `flight` has what
real paint adds to that.
"""

from typing import NamedTuple

import numpy as np

from spray_planner.arrays import Array
from spray_planner.compiled import kernel
from spray_planner.deposition.flight import displacement, is_displaced, is_lossy, share_kept
from spray_planner.deposition.gun.table import CELLS, PatternTables
from spray_planner.part.sampling import Surface
from spray_planner.part.tiling import TILE

_ENDLESS_SLOPE = 1e9


class Tiles(NamedTuple):
    """The surface in tiles of TILE samples. The last is filled up with samples that stay dry."""

    centre: Array
    radius: Array
    offsets: Array
    """tiles × 3 × TILE, from the centre."""
    normals: Array


def tiled(surface: Surface) -> Tiles:
    """The samples, laid out for the compiled loops."""
    spare = ((0, -len(surface.points) % TILE), (0, 0))
    points = np.pad(surface.points, spare, "edge").reshape(-1, TILE, 3).transpose(0, 2, 1).copy()
    normals = np.pad(surface.normals, spare).reshape(-1, TILE, 3).transpose(0, 2, 1)
    centre = (points.min(axis=2) + points.max(axis=2)) / 2
    offsets = points - centre[:, :, None]
    radius = np.sqrt((offsets**2).sum(axis=1).max(axis=1))
    return Tiles(centre, radius, offsets.astype(np.float32), normals.astype(np.float32, order="C"))


def pyramids(poses: Array, brush: Array, tables: PatternTables) -> Array:
    """K×5×4: the planes round each pose's spray, as outward unit normals and their offsets."""
    slope, margin_m = tables.bounds(_ENDLESS_SLOPE)
    slope = slope[brush].repeat(2, axis=1)
    across = poses[:, :3, [0, 0, 1, 1]] * [1, -1, 1, -1]
    sides = (across - slope[:, None] * poses[:, :3, 2:3]) / np.hypot(1, slope)[:, None]
    normals = np.concatenate([sides, -poses[:, :3, 2:3]], axis=2).transpose(0, 2, 1)
    return np.concatenate([normals, -normals @ poses[:, :3, 3:] - margin_m], axis=2)


@kernel
def _meeting(
    planes: Array, among: Array, centre: Array, radius: float, found: Array, at: int
) -> int:
    """Write, from `at` on, the pyramids of `among` that a sphere may meet. Returns the end."""
    x, y, z = centre[0], centre[1], centre[2]
    for k in among:
        inside = True
        for side in range(5):
            height = x * planes[k, side, 0] + y * planes[k, side, 1] + z * planes[k, side, 2]
            if height + planes[k, side, 3] >= radius:
                inside = False
                break
        if inside:
            found[at] = k
            at += 1
    return at


@kernel
def reaching(tiles: Tiles, first: int, last: int, planes: Array) -> tuple[Array, Array]:
    """The poses that may reach tiles first..last: where each tile's list starts, and the lists."""
    centre, radius = tiles.centre[first:last].sum(axis=0) / (last - first), 0.0
    for tile in range(first, last):
        square = 0.0
        for axis in range(3):
            square += (tiles.centre[tile, axis] - centre[axis]) ** 2
        radius = max(radius, np.sqrt(square) + tiles.radius[tile])
    near = np.arange(len(planes)).astype(np.int32)
    near = near[: _meeting(planes, near, centre, radius, near, 0)]
    start, pose = (
        np.zeros(last - first + 1, np.int64),
        np.empty(len(near) * (last - first), np.int32),
    )
    for tile in range(first, last):
        at = start[tile - first]
        start[tile - first + 1] = _meeting(
            planes, near, tiles.centre[tile], tiles.radius[tile], pose, at
        )
    return start, pose[: start[-1]].copy()


@kernel
def spray_tiles(
    tiles: Tiles,
    first: int,
    start: Array,
    pose: Array,
    poses: Array,
    brush: Array,
    tables: PatternTables,
) -> tuple[Array, Array, Array]:
    """The lists of `reaching` without the poses that lay nothing, and a row of rates for each."""
    single = np.float32
    zero, one, half = single(0), single(1), single(CELLS / 2)
    values = tables.values.ravel()
    rates = np.empty((len(pose), TILE), np.float32)
    kept_start, kept, row = np.zeros_like(start), np.empty_like(pose), 0
    gain, grid_x, grid_y = np.empty(TILE, single), np.empty(TILE, single), np.empty(TILE, single)
    displaced = [is_displaced(flight) for flight in tables.flight]
    lossy, displaced_offsets = (
        [is_lossy(each) for each in tables.flight],
        np.empty((3, TILE), single),
    )
    for tile in range(first, first + len(start) - 1):
        normals = tiles.normals[tile]
        for k in pose[start[tile - first] : start[tile - first + 1]]:
            own = brush[k]
            slope_x, slope_y = single(tables.slope[own, 0]), single(tables.slope[own, 1])
            warp_x, warp_y = single(tables.warp[own, 0]), single(tables.warp[own, 1])
            strength, table = single(tables.strength[own]), np.uint32(own * (CELLS + 1) ** 2)
            cx = single(tiles.centre[tile, 0] - poses[k, 0, 3])
            cy = single(tiles.centre[tile, 1] - poses[k, 1, 3])
            cz = single(tiles.centre[tile, 2] - poses[k, 2, 3])
            xx, xy, xz = single(poses[k, 0, 0]), single(poses[k, 1, 0]), single(poses[k, 2, 0])
            yx, yy, yz = single(poses[k, 0, 1]), single(poses[k, 1, 1]), single(poses[k, 2, 1])
            zx, zy, zz = single(poses[k, 0, 2]), single(poses[k, 1, 2]), single(poses[k, 2, 2])
            offsets, flight = tiles.offsets[tile], tables.flight[own]
            if displaced[own]:
                for s in range(TILE):
                    dx, dy, dz = offsets[0, s] + cx, offsets[1, s] + cy, offsets[2, s] + cz
                    by_x, by_y, by_z = displacement(flight, dx * zx + dy * zy + dz * zz)
                    displaced_offsets[0, s] = offsets[0, s] + by_x
                    displaced_offsets[1, s] = offsets[1, s] + by_y
                    displaced_offsets[2, s] = offsets[2, s] + by_z
                offsets = displaced_offsets
            # The geometry vectorises and the table look-up does not, so they are two loops.
            for s in range(TILE):
                dx, dy, dz = offsets[0, s] + cx, offsets[1, s] + cy, offsets[2, s] + cz
                x, y = dx * xx + dy * xy + dz * xz, dx * yx + dy * yy + dz * yz
                z = dx * zx + dy * zy + dz * zz
                facing = -(dx * normals[0, s] + dy * normals[1, s] + dz * normals[2, s])
                u, v = x / (warp_x * abs(x) + slope_x * z), y / (warp_y * abs(y) + slope_y * z)
                wet = (z > single(1e-6)) & (facing > zero) & (abs(u) < one) & (abs(v) < one)
                gain[s] = strength * facing / (z * z * z) if wet else zero
                grid_x[s] = (u + one) * half if wet else zero
                grid_y[s] = (v + one) * half if wet else zero
            for s in range(TILE if lossy[own] else 0):
                if gain[s] > zero:
                    dx, dy, dz = offsets[0, s] + cx, offsets[1, s] + cy, offsets[2, s] + cz
                    facing = -(dx * normals[0, s] + dy * normals[1, s] + dz * normals[2, s])
                    gain[s] *= share_kept(flight, max(facing, 1e-9), dx * zx + dy * zy + dz * zz)
            total = zero
            for s in range(TILE):
                i, j = min(int(grid_x[s]), CELLS - 1), min(int(grid_y[s]), CELLS - 1)
                a, b = grid_x[s] - single(i), grid_y[s] - single(j)
                at, up = table + np.uint32(i * (CELLS + 1) + j), np.uint32(CELLS + 1)
                near = values[at] + b * (values[at + np.uint32(1)] - values[at])
                far = values[at + up] + b * (values[at + up + np.uint32(1)] - values[at + up])
                rate = gain[s] * (near + a * (far - near))
                rates[row, s] = rate
                total += rate
            if total > 0:
                kept[row] = k
                row += 1
        kept_start[tile - first + 1] = row
    return kept_start, kept[:row], rates[:row]
