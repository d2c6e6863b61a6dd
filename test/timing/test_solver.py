"""The tuned solver against the plain way: a sequence of QPs, each solved by qpsolvers."""

from dataclasses import replace

import numpy as np
import pytest
import scipy.sparse as sp
from qpsolvers import solve_qp
from scenes import BEFORE_ROBOT, ROBOT, looking_down, make_job, raster, untimed

from spray_planner.planning.cache import StageCache
from spray_planner.progress import Progress
from spray_planner.timing import ideal
from spray_planner.timing.bound import least_variation_at_any_acceleration
from spray_planner.timing.optimise import Optimiser
from spray_planner.timing.problem import TimingGoal
from spray_planner.timing.solver.band import Band
from spray_planner.timing.solver.interior_point import slowed_to_fit, solve
from spray_planner.timing.solver.program import TimingProgram
from spray_planner.timing.solver.rows import linearised
from spray_planner.timing.solver.variation import Variation


@pytest.fixture(scope="module")
def problems(tmp_path_factory):
    keys = {"part.pose.xyz": BEFORE_ROBOT.tolist(), "gun.trigger": "always", **ROBOT}
    job = make_job(tmp_path_factory.mktemp("solver"), **keys, limits__max_acceleration=1.5)
    path = looking_down(raster(0.6, (-0.17, -0.05, 0.02, 0.18)).xyz + BEFORE_ROBOT)
    geometry, timer = untimed(job, path)
    return Optimiser(
        timer.problem(StageCache(), geometry, TimingGoal.of(job)), Progress()
    ).subproblems


def sequence_of_qps(rows, x, square, cost, equal=(None, None), rounds=12):
    for _ in range(rounds):
        slack, jacobian = linearised(rows, x)
        jacobian, slack = (part / np.abs(jacobian).max(axis=1) for part in (jacobian.T, slack))
        columns = (rows.first[:, None] + np.arange(3)).ravel()
        left = sp.csr_matrix((jacobian.T.ravel(), columns, 3 * np.arange(len(slack) + 1))).tocsc()
        x = solve_qp(sp.csc_matrix(square), cost, left, slack + left @ x, *equal, solver="piqp")
    return x


def test_the_rows_gradients_are_their_finite_differences(problems):
    rows, x = problems.constraints.rows, problems.start
    step = 1e-6 * np.random.default_rng(0).normal(size=len(x))
    expected = -(linearised(rows, x)[1] * step[rows.first[:, None] + np.arange(3)]).sum(axis=1)
    assert (rows.slack(x + step) - rows.slack(x - step)) / 2 == pytest.approx(expected, abs=1e-10)


def test_the_fastest_traversal_is_the_sequences(problems):
    limits, duration = problems.constraints, problems.response.basis.duration
    start = slowed_to_fit(limits.rows, limits.start())
    plain = sequence_of_qps(limits.rows, start, 1e-9 * sp.identity(len(start)), duration)
    assert duration @ problems.fastest == pytest.approx(duration @ plain, rel=1e-3)


def test_the_least_variation_is_the_sequences(problems):
    rows, variation = problems.constraints.rows, problems.variation
    start, equal = slowed_to_fit(rows, problems.start), (problems.mean_row[None] / 25, np.ones(1))
    square, cost = 1e3 * variation.matrix, -1e3 * variation.growth
    plain = sequence_of_qps(rows, start, square, cost, (sp.csc_matrix(equal[0]), equal[1]))
    tuned = problems.least_variation(None, None)
    assert rows.slack(tuned.x).min() > 0
    assert variation.at(tuned.x)[0] ** 0.5 == pytest.approx(variation.at(plain)[0] ** 0.5, rel=3e-3)


@pytest.mark.parametrize("solver", ["quadprog", "piqp"])
@pytest.mark.parametrize("max_time", [None, 14.0])
def test_the_bound_is_the_papers_qp_with_speed_limits(problems, solver, max_time):
    deposition, least = problems.response.deposition, problems.constraints.least_times
    band = problems.response.coupling.piece_band
    aim = 25 / deposition.strength  # the matrices are those of the reference gun
    times = sp.identity(len(least), format="csr") / aim
    variation = Variation(problems.response.coupling.gram, times, deposition.growth / aim)
    tuned = least_variation_at_any_acceleration(variation, least, 3 * least, max_time, band)
    plain = ideal.minimum_variation(
        deposition.gram, deposition.growth, aim, max_time, least_times=least, solver=solver
    )
    assert tuned @ deposition.gram @ tuned - aim**2 == pytest.approx(
        plain @ deposition.gram @ plain - aim**2, rel=1e-3
    )


def test_conjugate_gradients_find_what_the_banded_factor_does(problems):
    program = replace(problems._program(0.002, None, None), variation=problems.variation)
    banded, iterated = (
        solve(replace(program, band=band), problems.start, Progress(), 1e-3).x
        for band in (program.band, None)
    )
    assert program.band and problems.constraints.rows.slack(iterated).min() > 0
    assert problems.variation.at(iterated)[0] == pytest.approx(
        problems.variation.at(banded)[0], rel=0.01
    )


def test_an_impossible_program_ends_within_the_limits_and_says_so(problems):
    rows, duration = problems.constraints.rows, problems.response.basis.duration
    program = TimingProgram(rows, Band.along_path(len(duration)), duration)
    hurried = replace(program, at_most=((2 * duration / (duration @ problems.fastest), 1.0),))
    solution = solve(hurried, problems.start, Progress())
    assert not solution.feasible
    assert rows.slack(solution.x).min() >= -1e-12
