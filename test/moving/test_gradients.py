"""Each term of the mover's cost against finite differences, alone and where it is not zero.

A sum hides a wrong small term, and a median hides a wrong rare one. So each term is tested alone,
each kind of unknown apart, and every direction must agree.
"""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scenes import BEFORE_ROBOT, ROBOT, looking_down, make_job, raster, sheet
from scipy.spatial.transform import Rotation

from spray_planner import Planner
from spray_planner.deposition.visibility import PoseGradient
from spray_planner.moving import descent, local_cost, mover
from spray_planner.moving.attitude import Attitude
from spray_planner.moving.film_cost import FilmSlopes
from spray_planner.moving.local_cost import Budget
from spray_planner.moving.motion_cost import BandCost, MotionCost, RangeCost
from spray_planner.moving.offsets import moved_poses

FILMS = {
    "target": {},
    "window": {"film.min_um": 24.5, "film.max_um": 25.5},
    "floor": {
        "objective": "min_time",
        "film.target_um": None,
        "film.min_um": 20,
        "film.max_um": 22,
    },
    "region": {
        "regions.sill": {"box": {"min": [-1, -1, -1], "max": [-0.1, 1, 1]}, "target_um": 35}
    },
}


class CapturedError(Exception):
    """Ends a plan at its first descent."""


@pytest.fixture(scope="module")
def costs(tmp_path_factory):
    """The cost of a real plan's first round, on a curved part before an arm, for each film."""
    found, folder = {}, tmp_path_factory.mktemp("costs")
    part = sheet(height=lambda x, y: -0.3 * x * x + 0.1 * x * y, cells=12)
    keys = {**ROBOT, "part.pose.xyz": BEFORE_ROBOT.tolist()}
    keys |= {"path.max_shift": 0.05, "path.max_tilt_deg": 15}

    def capture(cost, free, slowness, *_):
        raise CapturedError(cost, free.shape, len(slowness))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(mover, "descend", capture)
        for name, film in FILMS.items():
            job, path = make_job(folder, part, **keys | film), raster().xyz + BEFORE_ROBOT
            with pytest.raises(CapturedError) as caught:
                Planner().plan(job, looking_down(path))
            found[name] = caught.value.args
    return found


def assert_slopes(function, x, gradient, step=1e-6, tolerance=1e-4, among=...):
    """Along the gradient itself, and along random directions within the entries `among`."""
    random, mask = np.random.default_rng(0), np.zeros(x.shape)
    mask[among] = 1
    gradient = gradient * mask
    size = np.linalg.norm(gradient)
    assert size > 1e-9, "the term is idle here, so this would test nothing"
    for way in [gradient, *(random.normal(size=(5, *x.shape)) * mask)]:
        way = way / np.sqrt(np.mean(way[among] ** 2))
        numeric = (function(x + step * way) - function(x - step * way)) / (2 * step)
        assert numeric == pytest.approx(np.vdot(gradient, way), rel=tolerance, abs=tolerance * size)


def idle(cost):
    """The same cost with every term at zero, but those on the unknowns' roughness."""

    def no_spray(poses, dwell_s):
        nothing = PoseGradient(0 * dwell_s, *np.zeros((2, len(poses), 3)))
        return SimpleNamespace(film_um=np.zeros(1), gradient=lambda _: nothing)

    count = len(cost.parameters.stations.u)
    low, high = (Attitude(*np.full((3, count), end)) for end in (-np.inf, np.inf))
    return replace(
        cost,
        spray=no_spray,
        film_cost=lambda film: FilmSlopes(0.0, 0 * film, 0.0, 0 * film),
        budget=Budget(1e9, 1e9, 0.0),
        motion_cost=lambda channels, dwell_s: (0.0, 0 * channels, 0 * dwell_s),
        trusted=replace(cost.trusted, low=low, high=high),
        joints=None,
        bend_weight=0.0,
    )


def only(term, cost):
    """The cost with one term at work, and its bounds drawn in so that it is."""
    quiet, stations, joints = idle(cost), cost.parameters.stations, cost.joints
    time_s, open_s = stations.dwell_s.sum(), stations.dwell_s @ stations.gun
    if term in ("depth_m", "incidence_rad", "nearest_m"):
        now = getattr(cost.target.attitude(stations.poses), term)
        high = quiet.trusted.high._replace(**{term: np.nan_to_num(now) - 0.1})
        return replace(quiet, trusted=replace(quiet.trusted, high=high))
    if term == "band":
        return replace(
            quiet, band=BandCost(np.full(len(stations.u), 0.2), np.full(len(stations.u), 0.3))
        )
    if term == "roughness":
        return replace(quiet, bend_weight=cost.bend_weight)
    if term == "range":
        bounds = RangeCost(joints.at + 0.1, joints.at + 0.2)
        return replace(quiet, joints=joints._replace(bounds=bounds))
    if term.endswith(("speed", "acceleration")):
        free, channels = cost.motion_cost, slice(3) if "nozzle" in term else slice(3, None)
        limits = {"speed": np.full(9, np.inf), "acceleration": np.full(9, np.inf)}
        limits[term.split()[1]][channels] = 0.02
        tight = MotionCost(
            *limits.values(), 0 * free.most_speed + 1, 0 * free.most_acceleration + 1
        )
        unbounded = joints._replace(bounds=RangeCost(joints.at - 9, joints.at + 9))
        return replace(quiet, motion_cost=tight, joints=unbounded)
    budgets = {
        "cycle": Budget(1e9, 1e9, 1.0),
        "overtime": Budget(0.8 * time_s, 1e9, 0.0),
        "paint": Budget(1e9, 0.8 * open_s, 0.0),
        "price of paint": Budget(1e9, 1e9, 0.0, paint_weight=1.0),
    }
    return replace(quiet, budget=budgets[term])


def assert_gradients(cost, shape, count, kinds, **accuracy):
    random = np.random.default_rng(1)
    free, slowness = 0.15 * random.normal(size=shape), 0.05 * random.normal(size=count)
    _, by_free, by_slowness = cost(free, slowness)
    for kind, among in {"shift": np.s_[:, :3], "tilt": np.s_[:, 3:]}.items():
        if kind in kinds:
            assert_slopes(lambda x: cost(x, slowness)[0], free, by_free, among=among, **accuracy)
    if "slowness" in kinds:
        assert_slopes(lambda x: cost(free, x)[0], slowness, by_slowness, **accuracy)


@pytest.fixture
def no_roughness(monkeypatch):
    for name in ("_SIZE_WEIGHT", "_RIPPLE_WEIGHT"):
        monkeypatch.setattr(local_cost, name, 0.0)


@pytest.mark.usefixtures("no_roughness")
@pytest.mark.parametrize(
    ("term", "kinds"),
    [
        ("depth_m", "shift tilt"),
        ("incidence_rad", "tilt"),
        ("nearest_m", "shift"),
        ("range", "shift tilt"),
        ("nozzle speed", "shift slowness"),
        ("nozzle acceleration", "shift slowness"),
        ("joint speed", "shift tilt slowness"),
        ("joint acceleration", "shift tilt slowness"),
        ("cycle", "shift slowness"),
        ("overtime", "shift slowness"),
        ("paint", "shift slowness"),
        ("price of paint", "shift slowness"),
        ("band", "slowness"),
    ],
)
def test_a_penalty_alone(costs, term, kinds):
    cost, *sizes = costs["target"]
    assert_gradients(only(term, cost), *sizes, kinds)


def test_the_roughness_alone(costs):
    cost, *sizes = costs["target"]
    assert_gradients(only("roughness", cost), *sizes, "shift tilt slowness")


@pytest.mark.usefixtures("no_roughness")
@pytest.mark.parametrize("film", FILMS)
def test_the_film_alone(costs, film):
    cost, *sizes = costs[film]
    alone = replace(idle(cost), spray=cost.spray, film_cost=cost.film_cost)
    # The sprays are in single precision, which asks for a longer step.
    assert_gradients(alone, *sizes, "shift tilt slowness", step=1e-3, tolerance=0.01)


@pytest.mark.usefixtures("no_roughness")
@pytest.mark.parametrize("term", ["cycle", "band"])
@pytest.mark.parametrize("film", ["target", "floor"])
def test_the_times_that_the_film_asks_for(costs, film, term):
    """A path that lays less needs longer, so the cost of the times depends on the film."""
    cost, *sizes = costs[film]

    def scale_alone(film_um):
        return cost.film_cost(film_um)._replace(cost=0.0, by_film=0 * film_um)

    timed = replace(only(term, cost), spray=cost.spray, film_cost=scale_alone)
    assert_gradients(timed, *sizes, "shift tilt slowness", step=1e-3, tolerance=0.01)


@pytest.mark.parametrize("film", FILMS)
def test_the_films_cost_and_scale_by_the_film(costs, film):
    cost = costs[film][0]
    stations = cost.parameters.stations
    film_um = cost.spray(stations.poses[stations.gun], stations.dwell_s[stations.gun]).film_um
    at = cost.film_cost(film_um)
    assert_slopes(lambda x: cost.film_cost(x).cost, film_um, at.by_film)
    assert_slopes(lambda x: cost.film_cost(x).log_scale, film_um, at.scale_by_film)


@pytest.mark.parametrize("axis", range(3))
def test_the_film_by_each_shift_and_turn_of_the_nozzle(costs, axis):
    cost = costs["target"][0]
    stations, unit = cost.parameters.stations, np.eye(3)[axis]
    poses, dwell_s = stations.poses[stations.gun], stations.dwell_s[stations.gun]
    sprayed = cost.spray(poses, dwell_s)
    weight, zero = np.cos(9 * sprayed.probes.points @ [1, 2, 0]), np.zeros(len(poses))
    gradient = sprayed.gradient(weight)

    def film(shift=zero, turn=zero):
        moved = poses.copy()
        moved[:, :3, 3] += np.outer(shift, unit)
        moved[:, :3, :3] = Rotation.from_rotvec(np.outer(turn, unit)).as_matrix() @ poses[:, :3, :3]
        return weight @ cost.spray(moved, dwell_s).film_um

    assert_slopes(lambda x: film(shift=x), zero, gradient.force[:, axis], 2e-4, 0.01)
    assert_slopes(lambda x: film(turn=x), zero, gradient.torque[:, axis], 1e-3, 0.01)
    assert_slopes(lambda x: weight @ cost.spray(poses, x).film_um, dwell_s, gradient.dwell)


@pytest.mark.parametrize("offset", range(5))
def test_the_joints_slopes_give_the_moved_pose(costs, offset, tmp_path):
    cost = costs["target"][0]
    stations, arm = cost.parameters.stations, Planner().cell(make_job(tmp_path, **ROBOT)).arm
    step = np.zeros((len(stations.u), 5))
    step[:, offset] = 1e-4
    reached = arm.nozzle_poses(cost.joints.at + 1e-4 * cost.joints.slopes[:, :, offset])
    assert np.abs(reached - moved_poses(stations.poses, stations.frames, step)).max() < 1e-6


def test_the_descent_lowers_the_cost_and_keeps_to_its_trust_region(costs):
    cost, shape, count = costs["target"]
    trust = np.ones(shape[0])
    trust[:5] = 0
    start = np.zeros(shape), np.zeros(count)
    free, slowness = descent.descend(cost, *start, trust, lambda: None)
    assert cost(free, slowness)[0] < 0.7 * cost(*start)[0]
    assert not free[:5].any()
    in_lengths = cost.parameters.bounds.offsets(free) / cost.parameters.units * descent.OFFSET_UNIT
    assert np.abs(in_lengths).max() <= descent.TRUST_RADIUS * 1.0001


def test_a_gradient_that_is_three_percent_wrong_is_caught():
    x = np.linspace(1, 2, 500)
    assert_slopes(lambda x: x @ x, x, 2 * x, tolerance=0.01)
    with pytest.raises(AssertionError):
        assert_slopes(lambda x: x @ x, x, 2.06 * x, tolerance=0.01)
