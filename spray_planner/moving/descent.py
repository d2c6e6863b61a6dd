"""One round's descent: L-BFGS on a local cost, inside a trust region."""

from collections.abc import Callable

import numpy as np

from spray_planner.arrays import Array
from spray_planner.moving.local_cost import LocalCost
from spray_planner.moving.parameterisation import OFFSET_UNIT

TRUST_RADIUS = 0.06
"""In pattern lengths, for each offset. Over that much, the shadows and the Jacobians hold."""
_MOST_FREE_STEP = 0.8  # about half the way from the middle of the bounds to their edge
_MOST_LOG_SLOWNESS = 1.0
_ITERATIONS = 40  # more would fit the path to this round's probes
_OPTIONS = {"maxiter": _ITERATIONS, "maxfun": 2 * _ITERATIONS, "ftol": 1e-6, "gtol": 0}


def descend(
    cost: LocalCost, free: Array, slowness: Array, trust_scale: Array, tick: Callable[[], None]
) -> tuple[Array, Array]:
    """Better free offsets and slowness. `trust_scale` shrinks the region for each of N knots."""
    from scipy.optimize import Bounds, minimize

    radii = cost.parameters.bounds.radii
    # The solver's unknowns are in `units`, so that each changes the film about alike.
    per_unit = np.divide(cost.parameters.units, radii, out=np.zeros(5), where=radii > 0)
    trust = np.minimum(TRUST_RADIUS / OFFSET_UNIT, _MOST_FREE_STEP / np.maximum(per_unit, 1e-9))
    box = np.r_[(trust * trust_scale[:, None]).ravel(), np.full(len(slowness), _MOST_LOG_SLOWNESS)]

    def unpacked(x: Array) -> tuple[Array, Array]:
        return free + x[: free.size].reshape(-1, 5) * per_unit, slowness + x[free.size :]

    def objective(x: Array) -> tuple[float, Array]:
        tick()
        value, by_free, by_slowness = cost(*unpacked(x))
        return value, np.r_[(by_free * per_unit).ravel(), by_slowness]

    start, bounds = np.zeros(len(box)), Bounds(-box, box)
    found = minimize(objective, start, jac=True, method="L-BFGS-B", bounds=bounds, options=_OPTIONS)
    return unpacked(found.x)
