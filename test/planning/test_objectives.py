"""What each objective and each demand gives, against closed forms and each other."""

import re
from itertools import pairwise

import numpy as np
import pytest
from scenes import (
    BEFORE_ROBOT,
    DRY_ML_S,
    ROBOT,
    assert_runnable,
    joined,
    looking_down,
    make_job,
    raster,
    sheet,
)
from scipy.optimize import linprog

from spray_planner import InfeasibleError, Planner
from spray_planner.arrays import runs
from spray_planner.part.part import Part
from spray_planner.path.readers.table import write_path
from spray_planner.planning.tradeoff import trade_off

UNEVEN = raster(across=(-0.21, -0.08, -0.02, 0.04, 0.2))
LINE = looking_down([[-1, 0, 0.25], [1, 0, 0.25]])
FASTEST = {"objective": "min_time", "film__target_um": None}
WINDOW = {**FASTEST, "film__min_um": 20, "film__max_um": 32}


@pytest.fixture
def plan(tmp_path):
    planner = Planner()
    return lambda path=UNEVEN, **keys: planner.plan(make_job(tmp_path, **keys), path)


def suggested(error, pattern):
    return float(re.search(pattern + r" (\d+\.?\d*)", str(error.value))[1])


@pytest.mark.parametrize(("speed", "least_s"), [(1.0, 2 / 1 + 1 / 4), (9.0, 2 * np.sqrt(2 / 4))])
def test_the_fastest_straight_stroke_is_the_textbook_profile(plan, speed, least_s):
    fastest = plan(LINE, **FASTEST, limits__max_speed=speed)
    assert least_s < fastest.figures.time_s < 1.04 * least_s
    assert {stretch.limit for stretch in fastest.binding} == (
        {"nozzle acceleration", "nozzle speed"} if speed == 1 else {"nozzle acceleration"}
    )


def test_constant_speed_is_the_speed_that_conserves_paint(plan):
    steady = plan(LINE, objective="constant_speed")
    # The whole fan falls on the plate's 0.4 m width, and µm·m² is ml.
    speed = DRY_ML_S / (0.4 * 25)
    over_plate = np.abs(steady.tool.xyz[:, 0]) < 0.5
    assert steady.tool.speed_m_s[over_plate] == pytest.approx(speed, rel=3e-3)
    assert steady.constant_speed.time_s == pytest.approx(2 / speed, rel=3e-3)


def test_timing_evens_out_crowded_passes_nearly_to_the_bound(plan):
    even = plan()
    assert even.figures.mean_um == pytest.approx(25, rel=1e-4)
    assert even.bound_cv <= even.figures.cv < 1.05 * even.bound_cv
    assert even.figures.cv < 0.5 * even.constant_speed.cv


def test_the_tie_break_spends_its_share_of_the_deviation_on_time(plan):
    best, near, loose = (plan(std_tolerance=share).figures for share in (0, 0.01, 0.2))
    assert best.time_s > near.time_s > loose.time_s
    assert 1.005 < near.std_um / best.std_um <= 1.0105
    assert 1.18 < loose.std_um / best.std_um <= 1.2


def test_a_time_bound_that_cannot_be_met_gives_the_least_that_can(plan):
    with pytest.raises(InfeasibleError, match="max_time 3 s cannot be met") as error:
        plan(max_time=3)
    least_s = suggested(error, "can be met is")
    assert plan(max_time=least_s).figures.time_s <= least_s
    with pytest.raises(InfeasibleError):
        plan(max_time=0.985 * least_s)


def test_the_trade_off_falls_steadily(tmp_path):
    write_path(tmp_path / "path.csv", UNEVEN)
    job = make_job(tmp_path, path__file=str(tmp_path / "path.csv"))
    plans = trade_off(Planner(), job, 5)
    assert len(plans) == 5
    for quick, slow in pairwise(plans):
        assert quick.figures.time_s < slow.figures.time_s
        assert quick.figures.cv > slow.figures.cv


def test_too_much_flow_is_refused_with_the_flow_that_fits(plan):
    with pytest.raises(InfeasibleError, match="target_um 25 cannot be met") as error:
        plan(gun__flow_ml_min=2000)
    flow = suggested(error, "flow_ml_min to")
    assert plan(gun__flow_ml_min=flow).figures.mean_um == pytest.approx(25, rel=1e-3)
    with pytest.raises(InfeasibleError):
        plan(gun__flow_ml_min=1.04 * flow, gun__trigger="always")


def test_the_window_is_met_nearly_as_fast_as_a_linear_program_without_accelerations(plan):
    keys = {**WINDOW, "part__sample_spacing": 0.02, "gun__trigger": "always"}
    quick = plan(**keys, limits__max_acceleration=200)
    assert 20 <= quick.figures.min_um < 20.1
    assert quick.figures.max_um <= 32

    poses = np.tile(np.diag([1.0, -1, -1, 1]), (len(quick.tool.xyz) - 1, 1, 1))
    poses[:, :3, 3] = (quick.tool.xyz[1:] + quick.tool.xyz[:-1]) / 2
    rates = quick.film_model.rates(poses).rows(np.arange(len(quick.films.counted))).toarray()
    least = np.linalg.norm(np.diff(quick.tool.xyz, axis=0), axis=1)
    right = np.repeat([-20, 32], len(rates))
    bounds = [(time_s, None) for time_s in least]
    best = linprog(np.ones(len(least)), np.vstack([-rates, rates]), right, bounds=bounds)
    assert best.fun < quick.figures.time_s < 1.06 * best.fun


def test_a_window_too_narrow_is_refused_with_its_place_and_the_nearest_that_works(plan):
    with pytest.raises(InfeasibleError, match=r"thinnest .* at \(.*\) m") as error:
        plan(**FASTEST, film__min_um=24.8, film__max_um=25.2)
    low, high = (suggested(error, key) for key in ("works is min_um", "with max_um"))
    figures = plan(**FASTEST, film__min_um=low, film__max_um=high).figures
    assert low <= figures.min_um < figures.max_um <= high
    with pytest.raises(InfeasibleError):
        plan(**FASTEST, film__min_um=1.02 * low, film__max_um=0.98 * high)


@pytest.mark.parametrize("objective", ["min_time", "min_variation", "constant_speed"])
@pytest.mark.parametrize(("rule", "share"), [("90/10", 0.9), ("80/20", 0.8)])
def test_the_lower_bound_rules_hold(plan, objective, rule, share):
    keys = {"objective": objective, "film__target_um": None}
    ruled = plan(**keys, film__rule=rule, film__nominal_um=25)
    film, area = ruled.films.planned_um, ruled.film_model.surface.area_m2
    assert film.min() >= share * 25
    assert area[film >= 25].sum() / area.sum() >= share
    assert ruled.figures.mean_um >= 25
    if objective != "min_variation":
        assert ruled.figures.time_s < plan(**keys, film__min_um=25).figures.time_s


def test_area_out_of_reach_counts_and_is_reported(plan):
    half = plan(raster(across=(-0.2, -0.1)), **FASTEST, film__min_um=5)
    area = half.summary()["area_m2"]
    assert area["counted"] == pytest.approx(0.24)
    assert 0.09 < area["uncoatable"] < 0.13
    assert half.figures.min_um == 0
    assert half.films.planned_um[half.films.coatable].min() >= 5
    assert any("cannot coat" in warning for warning in half.warnings)
    assert [found.met for found in half.verdict.checks if "cannot coat" in found.text] == [False]


def test_without_facing_the_figures_cover_what_the_spray_reaches(plan):
    top = sheet()
    both_sides = joined(top, Part(top.vertices - [0, 0, 0.003], top.faces[:, ::-1]))
    solid = plan(part=both_sides, part__facing=None)
    assert solid.summary()["area_m2"]["left_out"] == pytest.approx(0.24)
    assert solid.figures.cv == pytest.approx(plan().figures.cv, rel=0.02)
    assert any("does not reach 0.24 m²" in warning for warning in solid.warnings)


def test_the_gun_is_shut_off_the_part_and_the_paint_saved_is_reported(plan):
    path = raster(length=1.4)
    auto, always = plan(path), plan(path, gun__trigger="always")
    assert not auto.tool.gun[np.abs(auto.tool.xyz[:, 0]) > 0.45].any()
    assert always.tool.gun[:-1].all()
    assert always.paint_saved_ml == 0
    saved_ml = always.figures.paint_ml - auto.figures.paint_ml
    assert auto.paint_saved_ml == pytest.approx(saved_ml, rel=0.03)


@pytest.mark.parametrize("least_s", [0.05, 0.3])
def test_the_gun_is_shut_in_slow_corners_for_no_less_than_its_least_times(plan, least_s):
    keys = {"limits__max_acceleration": 0.5, "gun__flow_ml_min": 110, "part": sheet((0.9, 0.4))}
    keys |= {"gun__min_open_time": least_s, "gun__min_shut_time": least_s}
    path = looking_down([[-0.6, 0, 0.25], [0.1, 0, 0.25], [0, 0, 0.25], [0.6, 0, 0.25]])
    keys["film__target_um"] = 6
    auto, always = plan(path, **keys), plan(path, **keys, gun__trigger="always")
    assert auto.figures.cv < 0.9 * always.figures.cv
    bursts = runs(auto.tool.gun[:-1])[1:-1]
    assert len(bursts) >= 3
    assert min(np.diff(auto.tool.time_s[list(burst)])[0] for burst in bursts) >= least_s


@pytest.mark.parametrize("trigger", ["auto", "taught"])
def test_the_gun_stays_shut_where_the_path_says_so(plan, trigger):
    path = looking_down([[x, 0, 0.25] for x in (-0.3, -0.1, 0.05, 0.3)], gun=[1, 0, 1, 1])
    tool = plan(path, gun__trigger=trigger).tool
    edges = tool.xyz[1:-1, 0][tool.gun[1:-1] != tool.gun[:-2]]
    assert edges == pytest.approx([-0.1, 0.05], abs=1e-4)


def robot_keys():
    return {"part__pose__xyz": BEFORE_ROBOT.tolist(), "path__tolerance": 0.01, **ROBOT}


@pytest.mark.parametrize("more", [{}, WINDOW, {"gun__flow_ml_min": 400}])
def test_a_cap_on_points_still_holds_the_limits_and_the_film(plan, more):
    path = looking_down(UNEVEN.xyz + BEFORE_ROBOT)
    full, capped = (plan(path, **robot_keys(), **more, limits__max_points=n) for n in (None, 120))
    assert len(capped.joints.time_s) <= 114 < len(full.joints.time_s)
    assert capped.joints.time_s * 1000 == pytest.approx(np.round(capped.joints.time_s * 1000))
    assert_runnable(capped, path)
    assert all(found.met for found in capped.verdict.checks)
    assert capped.figures.cv < 1.15 * full.figures.cv
    assert capped.figures.time_s < 1.15 * full.figures.time_s


def test_a_cap_too_small_is_refused_with_one_that_works(plan):
    path = looking_down(UNEVEN.xyz + BEFORE_ROBOT)
    with pytest.raises(InfeasibleError, match="max_points 20 cannot be met") as error:
        plan(path, **robot_keys(), limits__max_points=20)
    enough = int(suggested(error, "About"))
    assert_runnable(plan(path, **robot_keys(), limits__max_points=enough), path)


def test_with_the_mean_free_a_rule_does_not_spoil_the_most_even_film(plan):
    rule = {"film__rule": "80/20", "film__nominal_um": 20}
    free, fixed = plan(**rule, film__target_um=None), plan(**rule, film__target_um=30)
    assert free.figures.cv < 1.05 * fixed.figures.cv
    assert 20 <= free.figures.mean_um < 30
