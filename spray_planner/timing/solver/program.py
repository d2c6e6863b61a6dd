"""A timing problem as the solver takes it, and its answer."""

from dataclasses import dataclass
from typing import Any

from spray_planner.arrays import Array
from spray_planner.timing.solver.band import Band
from spray_planner.timing.solver.rows import Rows
from spray_planner.timing.solver.variation import Variation

Demand = tuple[Array, float]


@dataclass(frozen=True, eq=False)
class TimingProgram:
    """Minimise cost·x + xᵀ·roughness·x.

    With a `variation` and no `variation_cap`, minimise log V + cost·x + xᵀ·roughness·x instead.
    """

    rows: Rows
    band: Band | None
    """One that holds every coupling, or None to solve by conjugate gradients."""
    cost: Array
    roughness: Any = None
    variation: Variation | None = None
    variation_cap: float | None = None
    equal: Demand | None = None
    """(a, b): a·x = b, with b near 1."""
    at_most: tuple[Demand, ...] = ()
    """Each (a, b): a·x ≤ b, with b near ±1."""
    window: tuple[Any, Array] | None = None
    """Sparse (A, b): Ax ≤ b + miss. The miss costs so much that it is zero if it can be."""
    inside: Array | None = None
    """A point well inside `rows`. It is needed where some bound x from above, so that slowing
    down does not lead into them."""


@dataclass(frozen=True, eq=False)
class Solution:
    x: Array
    """It holds the program's `rows`, also where the solver did not converge."""
    miss: float
    feasible: bool
    """Whether it meets the equality, the dense demands and the cap."""
    converged: bool
    iterations: int
