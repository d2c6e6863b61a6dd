"""Brushes and coats for the tests' small jobs, with the gun of `scenes`."""

import numpy as np
from scenes import looking_down

BRUSHES = {
    "brushes.wide.number": 2,
    "brushes.narrow.number": 5,
    "brushes.narrow.size": [0.08, 0.12],
    "brushes.narrow.flow_ml_min": 60,
}
FLOW_ML_MIN = {2: 150, 5: 60}


def coats(*flashes_s):
    """One coat more than there are flash-offs."""
    return {f"coats.c{k}.flash_s": each for k, each in enumerate([*flashes_s, 0], 1)}


def strokes(across, length=0.9, run_up=0.08, at=(0, 0, 0.25)):
    """Passes along X, back and forth, of four poses each. The gun is shut on their run-ups."""
    x = np.array([-run_up, 0, length, length + run_up]) - length / 2
    xyz = [[each, y, 0] for k, y in enumerate(across) for each in x[:: (-1) ** k]]
    return looking_down(np.add(xyz, at), np.tile([False, True, False, False], len(across)))


def open_by_brush(tool):
    """For how long the gun sprays with each brush, s."""
    open_s = np.diff(tool.time_s) * tool.gun[:-1]
    return {n: open_s[tool.brush[:-1] == n].sum() for n in np.unique(tool.brush[tool.gun])}


def passing_times_s(tool, point, reach_m):
    """When the open gun is over this place of a level plate, coat by coat."""
    near = tool.gun & (np.linalg.norm(tool.xyz[:, :2] - point, axis=1) < reach_m)
    return [tool.time_s[near & (tool.coat == coat)] for coat in np.unique(tool.coat)]
