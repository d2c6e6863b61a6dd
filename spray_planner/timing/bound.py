"""The convex lower bound on variation: the paper's QP with speed limits and no others."""

import numpy as np
import scipy.sparse as sp

from spray_planner.arrays import Array
from spray_planner.progress import Progress
from spray_planner.timing.constraints import PathConstraints
from spray_planner.timing.deposition import FilmResponse
from spray_planner.timing.solver.band import Band
from spray_planner.timing.solver.interior_point import solve
from spray_planner.timing.solver.program import TimingProgram
from spray_planner.timing.solver.rows import floor_rows, linear_rows
from spray_planner.timing.solver.variation import Variation
from spray_planner.timing.subproblems import Profile

_LONGEST_WAIT = 300  # times the start's: without an end to it, the barrier would run away


def bound_film(
    response: FilmResponse,
    constraints: PathConstraints,
    profile: Profile,
    max_time: float | None,
    progress: Progress,
) -> Array | None:
    """The most even film, µm, with the profile's mean and its gun open on the same pieces."""
    deposition, gun, times = (
        response.deposition,
        profile.gun,
        response.basis.piece_times @ profile.x,
    )
    mean = deposition.growth @ (times * gun)
    open_times = sp.diags(gun / mean, format="csr")
    variation = Variation(response.coupling.gram, open_times, open_times @ deposition.growth)
    best = least_variation_at_any_acceleration(
        variation, constraints.least_times, times, max_time, response.coupling.piece_band, progress
    )
    return None if best is None else deposition.film(deposition.spread(best), gun)


def least_variation_at_any_acceleration(
    variation: Variation,
    least_times: Array,
    start: Array,
    max_time: float | None = None,
    band: Band | None = None,
    progress: Progress | None = None,
) -> Array | None:
    """Times on the pieces, that lay the variation's aim, or None if the solver does not get there.

    `start` is any timing no faster than `least_times`.
    """
    size = len(least_times)
    start = 1.05 * np.maximum(start, least_times)
    floors = floor_rows(least_times)
    rows = floors.plus(linear_rows(floors.first, -floors.linear, -_LONGEST_WAIT * start))
    program = TimingProgram(
        rows,
        band,
        np.zeros(size),
        variation=variation,
        equal=(variation.growth, 1.0),
        at_most=((np.full(size, 1 / max_time), 1.0),) if max_time else (),
    )
    solution = solve(program, start, progress or Progress(), 1e-3)
    return solution.x if solution.converged else None
