"""The band of speeds, the least burst and the run-up, as options on taught paths."""

import numpy as np
import pytest
from scenes import assert_runnable, densified, looking_down, make_job, raster, sheet
from strokes import sprayed

from spray_planner import InfeasibleError, Planner
from spray_planner.path.stops import near_stops

SHORT = raster(0.62)  # it turns on the part's edges, so the best timing crawls there


def speeds(plan):
    """With the gun open, from the positions alone."""
    tool = plan.tool
    return (np.linalg.norm(np.diff(tool.xyz, axis=0), axis=1) / np.diff(tool.time_s))[tool.gun[:-1]]


def test_a_narrower_band_holds_and_costs_evenness(tmp_path):
    planner, cvs = Planner(), []
    for ratio in (None, 4, 2, 1.25):
        plan = planner.plan(make_job(tmp_path, limits__spray_speed_ratio=ratio), SHORT)
        assert_runnable(plan, SHORT)
        assert plan.verdict.met and plan.figures.mean_um == pytest.approx(25, rel=1e-3)
        used = speeds(plan).max() / speeds(plan).min()
        assert ratio**0.6 < used <= ratio if ratio else used > 5
        assert ("limits.spray_speed_ratio" in [each.code for each in plan.verdict.checks]) == bool(
            ratio
        )
        cvs.append(plan.figures.cv)
    assert cvs[0] < cvs[1] < min(1.25 * cvs[0], *cvs[2:])


@pytest.mark.parametrize(
    "keys",
    [
        {"objective": "constant_speed"},
        {"objective": "min_time", "film__target_um": None, "film__min_um": 15},
        {"film__target_um": None, "film__min_um": 15},
        {"max_time": 16},
        {"path__max_shift": 0.03, "path__max_tilt_deg": 10},
    ],
)
def test_the_band_holds_for_every_kind_of_plan(tmp_path, keys):
    plan = Planner().plan(make_job(tmp_path, limits__spray_speed_ratio=2, **keys), raster(0.9))
    assert plan.verdict.met and speeds(plan).max() <= 2 * speeds(plan).min()


def test_the_gun_opens_only_after_a_run_up_from_an_end_or_a_reversal(tmp_path):
    there_and_back = looking_down([[-0.3, 0, 0.25], [0.3, 0, 0.25], [-0.3, 0, 0.25]])
    plan = Planner().plan(
        make_job(tmp_path, sheet((0.6, 0.1)), limits__run_up=0.08), there_and_back
    )
    ends = np.abs([xyz[[0, -1], 0] for xyz in sprayed(plan)])
    assert ends.shape == (2, 2) and ((ends > 0.17) & (ends <= 0.221)).all()


def test_stops_are_the_ends_and_reversals_but_no_square_corner():
    path = densified(looking_down([[0, 0, 0], [1, 0, 0], [1, 1, 0], [1, 0.3, 0]]), 0.01).xyz
    along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1))]
    middle = (along[1:] + along[:-1]) / 2
    away = np.abs(middle[:, None] - [0, 2, 2.7]).min(axis=1)
    near = near_stops(path, 0.1)
    assert near[away < 0.099].all() and not near[away > 0.116].any()


DABS = looking_down([[x, 0, 0.25] for x in (-0.5, -0.4, 0.1, 0.2, 0.25, 0.5)], [0, 1, 0, 1, 0, 0])


def test_a_burst_that_is_too_short_is_not_sprayed(tmp_path):
    job = make_job(tmp_path, sheet((0.6, 0.1)), limits__min_burst=0.2)
    [burst] = Planner().plan(job, DABS).bursts
    assert burst.length_m > 0.4


@pytest.mark.parametrize(
    ("key", "value", "path", "words"),
    [
        ("min_burst", 0.2, DABS, "a burst is only 0.050 m long"),
        ("run_up", 0.05, SHORT, "within 0.05 m of a stop"),
        ("spray_speed_ratio", 3, SHORT, "cannot keep to"),
    ],
)
def test_a_gun_that_the_planner_may_not_shut_is_refused_with_the_cure(
    tmp_path, key, value, path, words
):
    keys = {f"limits.{key}": value, "gun.trigger": "taught"}
    with pytest.raises(InfeasibleError, match=words) as refusal:
        Planner().plan(make_job(tmp_path, **keys), path)
    assert refusal.value.diagnostic.where.key == f"limits.{key}"
    assert (
        Planner().plan(make_job(tmp_path, **keys | refusal.value.diagnostic.overrides), path).bursts
    )


def test_limits_that_leave_no_burst_are_named(tmp_path):
    with pytest.raises(InfeasibleError, match=r"no stretch .* limits\.min_burst 4\.9"):
        Planner().plan(make_job(tmp_path, limits__min_burst=4.9), SHORT)
