"""A pattern as bilinear patches, which give the slopes of the film as well as its growth."""

import numpy as np

from spray_planner.deposition.gun.gun import Gun
from spray_planner.deposition.gun.table import PatternTables

CELLS = 128  # few enough for the table to stay in the processor's cache


def patch_table(gun: Gun, blur_m: float = 0.0) -> PatternTables:
    """The table of one brush, whose values are the four terms of each cell's patch.

    `blur_m` is the deviation of a Gaussian blur, which gives a sharp edge a slope.
    """
    pattern, grid = gun.spray.pattern, np.linspace(-1, 1, CELLS + 1) * (1 - 1e-9)
    half = np.array(pattern.half_size_m)
    endless = np.isinf(half)
    scale = np.where(endless, pattern.width_m, 1.01 * half + 3 * blur_m)
    x, y = np.meshgrid(
        *(scale[k] * grid / (1 - endless[k] * np.abs(grid)) for k in (0, 1)), indexing="ij"
    )
    inside = (np.abs(x) <= half[0]) & (np.abs(y) <= half[1])
    values = pattern.rate_um_s(x, y) * inside * gun.standoff_m**2
    if blur_m:
        from scipy.ndimage import gaussian_filter

        values = gaussian_filter(values, ~endless * blur_m * CELLS / (2 * scale))
    near, far = values[:-1], np.diff(values, axis=0)
    terms = near[:, :-1], far[:, :-1], np.diff(near), np.diff(far)
    cells = np.stack(terms, axis=-1).reshape(-1, 4).astype(np.float32)
    slope = scale / gun.standoff_m
    strength, flight = np.array([gun.strength]), gun.spray.flight
    return PatternTables(cells[None], slope[None], 1.0 * endless[None], strength, flight[None])
