"""The compiled loops over pairs of a nozzle pose and a probe, for `visibility`."""

import numpy as np

from spray_planner.arrays import Array
from spray_planner.compiled import kernel
from spray_planner.deposition.flight import displacement, is_displaced, is_lossy, share_kept
from spray_planner.deposition.gun.patches import CELLS
from spray_planner.deposition.gun.table import (
    DRIFT,
    DRIFT_STANDOFFS,
    FADE,
    SLANT,
    STANDOFF,
    PatternTables,
)

GROUP = 32  # probes under one bounding sphere
_CHUNK = 256  # pairs, whose working arrays stay in the processor's cache


@kernel
def find_pairs(
    rows: Array,
    spheres: Array,
    poses: Array,
    slope: Array,
    margin: float,
    start: Array,
    probe: Array,
) -> None:
    """Write each pose's `start`, and its probes too unless `probe` is empty."""
    at = 0
    for k in range(len(poses)):
        slope_x, slope_y = slope[k, 0], slope[k, 1]
        xx, yx, zx, px = poses[k, 0, 0], poses[k, 0, 1], poses[k, 0, 2], poses[k, 0, 3]
        xy, yy, zy, py = poses[k, 1, 0], poses[k, 1, 1], poses[k, 1, 2], poses[k, 1, 3]
        xz, yz, zz, pz = poses[k, 2, 0], poses[k, 2, 1], poses[k, 2, 2], poses[k, 2, 3]
        for group in range(len(spheres)):
            dx, dy, dz = spheres[group, 0] - px, spheres[group, 1] - py, spheres[group, 2] - pz
            z, radius = dx * zx + dy * zy + dz * zz, spheres[group, 3]
            if abs(dx * xx + dy * xy + dz * xz) > slope_x * (z + radius) + radius + margin:
                continue
            if abs(dx * yx + dy * yy + dz * yz) > slope_y * (z + radius) + radius + margin:
                continue
            for s in range(group * GROUP, min((group + 1) * GROUP, len(rows))):
                dx, dy, dz = rows[s, 0] - px, rows[s, 1] - py, rows[s, 2] - pz
                z = dx * zx + dy * zy + dz * zz
                near = (z > 0) & (dx * rows[s, 3] + dy * rows[s, 4] + dz * rows[s, 5] < margin / 2)
                near &= abs(dx * xx + dy * xy + dz * xz) < slope_x * z + margin
                near &= abs(dx * yx + dy * yy + dz * yz) < slope_y * z + margin
                if len(probe):
                    probe[at] = s
                at += near
        start[k + 1] = at


@kernel
def spray_pairs(
    tables: PatternTables,
    brush: Array,
    start: Array,
    probe: Array,
    rows: Array,
    poses: Array,
    span: tuple[int, int],
    dwell: Array,
    film: Array,
    slopes: Array,
) -> None:
    """Add to `film`, and write each pair's row of `ProbeFilm.slopes`.

    The geometry vectorises and the look-ups do not, so each pose takes three loops.
    """
    single, values = np.float32, tables.values.reshape(-1, 4)
    zero, one, half = single(0), single(1), single(CELLS / 2)
    work, corrected = np.empty((10, _CHUNK), single), np.any(rows[:, 7] != 1)
    for k in range(span[0], span[1]):
        own = brush[k]
        slope_x, slope_y = single(tables.slope[own, 0]), single(tables.slope[own, 1])
        warp_x, warp_y = single(tables.warp[own, 0]), single(tables.warp[own, 1])
        strength, table = single(tables.strength[own]), own * CELLS * CELLS
        xx, yx, zx = single(poses[k, 0, 0]), single(poses[k, 0, 1]), single(poses[k, 0, 2])
        xy, yy, zy = single(poses[k, 1, 0]), single(poses[k, 1, 1]), single(poses[k, 1, 2])
        xz, yz, zz = single(poses[k, 2, 0]), single(poses[k, 2, 1]), single(poses[k, 2, 2])
        px, py, pz = poses[k, 0, 3], poses[k, 1, 3], poses[k, 2, 3]
        flight = tables.flight[own]
        displaced, lossy = is_displaced(flight), is_lossy(flight)
        for first in range(start[k], start[k + 1], _CHUNK):
            count, some = min(start[k + 1] - first, _CHUNK), probe[first:]
            for n in range(count):
                s = np.uint32(some[n])
                dx, dy, dz = rows[s, 0] - px, rows[s, 1] - py, rows[s, 2] - pz
                if displaced:
                    by_x, by_y, by_z = displacement(flight, dx * zx + dy * zy + dz * zz)
                    dx, dy, dz = dx + by_x, dy + by_y, dz + by_z
                work[0, n], work[1, n], work[2, n], work[4, n] = dx, dy, dz, rows[s, 6]
                work[3, n] = -(dx * rows[s, 3] + dy * rows[s, 4] + dz * rows[s, 5])
            for n in range(count):
                ex, ey, ez = work[0, n], work[1, n], work[2, n]
                x, y = ex * xx + ey * xy + ez * xz, ex * yx + ey * yy + ez * yz
                z = ex * zx + ey * zy + ez * zz
                depth = z * work[4, n]
                per_x = one / (warp_x * abs(x) + slope_x * depth)
                per_y = one / (warp_y * abs(y) + slope_y * depth)
                u, v = x * per_x, y * per_y
                wet = (z > single(1e-6)) & (work[3, n] > zero) & (abs(u) < one) & (abs(v) < one)
                gain = strength / (depth * depth * z) if wet else zero
                work[4, n] = gain
                work[5, n] = (u + one) * half if wet else zero
                work[6, n] = (v + one) * half if wet else zero
                work[7, n] = half * slope_x * depth * per_x * per_x if wet else zero
                work[8, n] = half * slope_y * depth * per_y * per_y if wet else zero
            for n in range(count if lossy or corrected else 0):
                work[9, n] = one
                if work[4, n] > zero:
                    z = work[0, n] * zx + work[1, n] * zy + work[2, n] * zz
                    work[4, n] *= share_kept(flight, work[3, n], z) * rows[np.uint32(some[n]), 7]
                    work[9, n] += flight[SLANT] * (work[3, n] < z)
            out, time = slopes[first:], dwell[k]
            for n in range(count):
                i, j = min(int(work[5, n]), CELLS - 1), min(int(work[6, n]), CELLS - 1)
                a, b, at = (
                    work[5, n] - single(i),
                    work[6, n] - single(j),
                    np.uint32(table + i * CELLS + j),
                )
                along_u = values[at, 1] + b * values[at, 3]
                value = values[at, 0] + b * values[at, 2] + a * along_u
                gain = work[4, n] * work[3, n]
                out[n, 0], out[n, 1] = gain * value, work[4, n] * value
                out[n, 2] = gain * work[7, n] * along_u
                out[n, 3] = gain * work[8, n] * (values[at, 2] + a * values[at, 3])
                film[np.uint32(some[n])] += time * (gain * value)
            for n in range(count if lossy else 0):
                out[n, 1] *= work[9, n]


@kernel
def pose_gradients(
    flights: Array | None,
    brush: Array,
    start: Array,
    probe: Array,
    rows: Array,
    poses: Array,
    span: tuple[int, int],
    slopes: Array,
    weight: Array,
    total: Array,
) -> None:
    """Each pose's weighted rate, its force in the part's frame, and its torque in its own.

    Where paint flies straight and none is lost, `flights` is None: that compiles to a shorter loop.
    """
    for k in range(span[0], span[1]):
        xx, yx, zx, px = poses[k, 0, 0], poses[k, 0, 1], poses[k, 0, 2], poses[k, 0, 3]
        xy, yy, zy, py = poses[k, 1, 0], poses[k, 1, 1], poses[k, 1, 2], poses[k, 1, 3]
        xz, yz, zz, pz = poses[k, 2, 0], poses[k, 2, 1], poses[k, 2, 2], poses[k, 2, 3]
        rate = g_x = g_y = g_z = n_x = n_y = n_z = t_x = t_y = t_z = 0.0
        some, out = probe[start[k] : start[k + 1]], slopes[start[k] :]
        if flights is not None:
            flight = flights[brush[k]]
        for n in range(len(some)):
            if out[n, 0] == 0:
                continue
            s = np.uint32(some[n])
            dx, dy, dz, w = rows[s, 0] - px, rows[s, 1] - py, rows[s, 2] - pz, weight[s]
            if flights is not None:
                still = dx, dy, dz
                shift = displacement(flight, dx * zx + dy * zy + dz * zz)
                dx, dy, dz = dx + shift[0], dy + shift[1], dz + shift[2]
            x, y = dx * xx + dy * xy + dz * xz, dx * yx + dy * yy + dz * yz
            z, own, slant = dx * zx + dy * zy + dz * zz, w * out[n, 0], w * out[n, 1]
            by_x, by_y = w * out[n, 2], w * out[n, 3]
            by_z = -(by_x * x + by_y * y + 3 * own) / z
            if flights is not None:
                height = -(dx * rows[s, 3] + dy * rows[s, 4] + dz * rows[s, 5])
                by_z -= own * (flight[FADE] + flight[SLANT] * (height < z) / z)
                # The drift grows with the point's own depth, which the pose changes too.
                dx, dy, dz = still
                depth, standoff = dx * zx + dy * zy + dz * zz, flight[STANDOFF]
                growth = 2 * depth / standoff**2 if depth < DRIFT_STANDOFFS * standoff else 0.0
                by_depth = growth * (
                    flight[DRIFT] * (slant * rows[s, 3] - by_x * xx - by_y * yx - by_z * zx)
                    + flight[DRIFT + 1] * (slant * rows[s, 4] - by_x * xy - by_y * yy - by_z * zy)
                    + flight[DRIFT + 2] * (slant * rows[s, 5] - by_x * xz - by_y * yz - by_z * zz)
                )
                g_z, t_x = g_z + by_depth, t_x - by_depth * (dx * yx + dy * yy + dz * yz)
                t_y += by_depth * (dx * xx + dy * xy + dz * xz)
            rate, g_x, g_y, g_z = rate + own, g_x + by_x, g_y + by_y, g_z + by_z
            t_x, t_y = t_x + by_y * z - by_z * y, t_y + by_z * x - by_x * z
            t_z += by_x * y - by_y * x
            n_x, n_y = n_x + slant * rows[s, 3], n_y + slant * rows[s, 4]
            n_z += slant * rows[s, 5]
        total[k, 0], total[k, 4], total[k, 5], total[k, 6] = rate, t_x, t_y, t_z
        total[k, 1] = n_x - g_x * xx - g_y * yx - g_z * zx
        total[k, 2] = n_y - g_x * xy - g_y * yy - g_z * zy
        total[k, 3] = n_z - g_x * xz - g_y * yz - g_z * zz
