"""Each limit's rows and its check against closed forms, and a limit of one's own."""

import numpy as np
import pytest
from scenes import BEFORE_ROBOT, ROBOT, looking_down, make_job, raster

from spray_planner import Planner
from spray_planner.limits import catalogue
from spray_planner.limits.acceleration import JointAcceleration, NozzleAcceleration
from spray_planner.limits.jerk import JointJerk
from spray_planner.limits.limit import Limit, PathDerivatives, SlownessFloor
from spray_planner.limits.speed import JointVelocity, NozzleSpeed

RANDOM = np.random.default_rng(0)
PATH = PathDerivatives(
    *RANDOM.normal(size=(2, 50, 6)),
    *RANDOM.normal(2, 1, size=(2, 50, 3)),
    RANDOM.normal(size=(50, 6)),
)
SLOWNESS, SLOPE = RANDOM.uniform(0.5, 2, (50, 1)), RANDOM.normal(size=(50, 1))
BOUNDS = np.arange(1.0, 7)


def used(rows):
    return (rows.on_value * SLOWNESS + rows.on_slope * SLOPE).max(axis=1) / SLOWNESS[:, 0] ** 3


def test_at_its_floor_each_channel_runs_at_its_speed_limit():
    least = JointVelocity((), BOUNDS).rows(PATH).least
    assert np.abs(PATH.joints) / least == pytest.approx(np.tile(BOUNDS, (50, 1)))
    least = NozzleSpeed((), BOUNDS[1:2]).rows(PATH).least
    assert np.linalg.norm(PATH.nozzle / least, axis=1) == pytest.approx(2)


def test_the_joints_rows_are_their_accelerations():
    exact = (PATH.joints_bend * SLOWNESS - PATH.joints * SLOPE) / SLOWNESS**3
    assert used(JointAcceleration((), BOUNDS).rows(PATH)) == pytest.approx(
        np.abs(exact / BOUNDS).max(axis=1)
    )


def test_the_nozzles_polygon_is_safe_and_gives_up_little():
    exact = np.linalg.norm(PATH.nozzle_bend * SLOWNESS - PATH.nozzle * SLOPE, axis=1)
    ratio = used(NozzleAcceleration((), BOUNDS[1:2]).rows(PATH)) / (exact / SLOWNESS[:, 0] ** 3 / 2)
    assert 1 - 1e-12 <= ratio.min() < ratio.max() < 1.013


def test_the_jerk_rows_are_the_third_derivative_in_time():
    # q = w³ with t = w², so q = t^1.5 and q⃛ = −0.375 t^−1.5.
    w = np.linspace(1, 2, 5)[:, None]
    rows = JointJerk((), BOUNDS[1:2]).rows(PathDerivatives(3 * w**2, 6 * w, w, w, 6 + 0 * w))
    slowness, slope = 2 * w, 2.0
    left = rows.on_value * slowness + rows.on_slope * slope + rows.on_square * slope**2 / slowness
    assert left / slowness**4 == pytest.approx(0.375 / w**3 / 2 * [-1, 1])
    assert rows.on_bend == pytest.approx(3 * w**2 / 2 * [-1, 1])


class WaistSpeed(Limit):
    order = 1

    def rows(self, path):
        return SlownessFloor(np.abs(path.joints[:, :1]) / self.bounds)

    def usage(self, segments):
        return segments.peaks.speed[:, 1:2] / self.bounds


def test_a_new_limit_needs_only_its_class(tmp_path, monkeypatch):
    job = make_job(tmp_path, **ROBOT, part__pose__xyz=BEFORE_ROBOT.tolist())
    path, usual = looking_down(raster().xyz + BEFORE_ROBOT), catalogue.motion_limits
    assert np.abs(Planner().plan(job, path).joints.velocity[:, 0]).max() > 0.2
    own = WaistSpeed(("waist speed",), np.array([0.15]))
    monkeypatch.setattr(catalogue, "motion_limits", lambda *given: (*usual(*given), own))
    plan = Planner().plan(job, path)
    assert 0.14 < np.abs(plan.joints.velocity[:, 0]).max() <= 0.15
    assert plan.limit_use["waist speed"] == pytest.approx(1, abs=0.01)
    assert "waist speed" in {stretch.limit for stretch in plan.binding}
