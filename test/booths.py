"""Real paint by formula, written apart from the planner's tables and compiled loops."""

import numpy as np
from scenes import DRY_ML_S, GUN
from scipy.spatial.transform import Rotation, Slerp
from scipy.special import beta as beta_function

WORN = {
    "gain": 0.9,
    "fan": [1.05, 0.92],
    "lopsided": 0.2,
    "aim_deg": [1.0, -0.7, 3.0],
    "slant_power": 0.5,
    "fade_per_m": 1.2,
    "drift": [0.002, -0.003, -0.008],
}


def as_keys(booth):
    """For `make_job`."""
    return {f"departures__{key}": value for key, value in booth.items()}


def rate_um_s(pose, points, normals, booth):
    """The film growth from the tests' gun at one pose, with no shadows."""
    h, (a, b) = GUN["gun.standoff"], np.array(GUN["gun.size"]) / 2 * booth.get("fan", 1)
    ray = points + booth.get("shift", 0) * np.ones(3) - pose[:3, 3]
    depth = (points - pose[:3, 3]) @ pose[:3, 2]
    ray = ray - np.outer(np.minimum((depth / h) ** 2, 9), booth.get("drift", np.zeros(3)))
    turn = Rotation.from_euler("xyz", booth.get("aim_deg", [0, 0, 0]), degrees=True).as_matrix()
    (x, y, z), depth = (ray @ pose[:3, :3] @ turn).T, ray @ pose[:3, 2]
    height = -(ray * normals).sum(axis=1)
    wet = (z > 0.01) & (height > 0)
    z, depth, height = (np.where(wet, each, 1.0) for each in (z, depth, height))
    u, v = h * x / z / a, h * y / z / b
    # With both of the gun's powers at 2.5, its pattern is a function of the radius alone.
    shape = np.maximum(1 - u**2 - v**2, 0) ** 1.5 * (1 + booth.get("lopsided", 0) * v)
    peak = DRY_ML_S / (a * b * beta_function(0.5, 2.5) * beta_function(0.5, 3.0))
    kept = np.minimum(height / depth, 1) ** booth.get("slant_power", 0)
    kept *= np.exp(-booth.get("fade_per_m", 0) * (depth - h))
    return wet * booth.get("gain", 1) * peak * shape * kept * h**2 * height / z**3


def film_um(tool, points, normals, booth, tick_s=0.01):
    """What a plan's motion lays on these points."""
    ticks = np.arange(tool.time_s[0] + tick_s / 2, tool.time_s[-1], tick_s)
    ticks = ticks[tool.gun[np.searchsorted(tool.time_s, ticks) - 1]]
    poses = np.tile(np.eye(4), (len(ticks), 1, 1))
    poses[:, :3, :3] = Slerp(tool.time_s, Rotation.from_quat(tool.quat_xyzw))(ticks).as_matrix()
    poses[:, :3, 3] = np.column_stack([np.interp(ticks, tool.time_s, axis) for axis in tool.xyz.T])
    return tick_s * sum(rate_um_s(pose, points, normals, booth) for pose in poses)
