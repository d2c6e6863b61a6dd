"""What becomes of paint between the nozzle and the part, for the compiled loops.

`flight` is a brush's row of `PatternTables.flight`.
"""

import numpy as np

from spray_planner.arrays import Array
from spray_planner.compiled import kernel
from spray_planner.deposition.gun.table import DRIFT, DRIFT_STANDOFFS, FADE, SHIFT, SLANT, STANDOFF


@kernel
def is_displaced(flight: Array) -> bool:
    return bool(np.any(flight[DRIFT:] != 0))


@kernel
def is_lossy(flight: Array) -> bool:
    return bool(flight[SLANT] != 0 or flight[FADE] != 0)


@kernel
def displacement(flight: Array, depth_m: float) -> tuple[float, float, float]:
    """From a point at this depth to where the paint that lands on it would fly in still air."""
    drifts = min(abs(depth_m) / flight[STANDOFF], DRIFT_STANDOFFS) ** 2
    return (
        flight[SHIFT] - drifts * flight[DRIFT],
        flight[SHIFT + 1] - drifts * flight[DRIFT + 1],
        flight[SHIFT + 2] - drifts * flight[DRIFT + 2],
    )


@kernel
def share_kept(flight: Array, height_m: float, depth_m: float) -> float:
    """Beside the calibration plate, whose own losses are in the pattern. `height_m` is the
    nozzle's over the plane of the face, so on that plate it equals the depth."""
    slant = np.log(np.float32(height_m / depth_m)) if height_m < depth_m else 0.0
    return np.exp(np.float32(flight[SLANT] * slant - flight[FADE] * (depth_m - flight[STANDOFF])))
