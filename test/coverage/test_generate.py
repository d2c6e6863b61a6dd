"""Paths that the planner makes, and the regions that say what to paint."""

from pathlib import Path

import numpy as np
import pytest
from scenes import BEFORE_ROBOT, ROBOT, assert_runnable, block, joined, make_job, raster, sheet
from scipy.spatial.transform import Rotation
from strokes import sprayed

from spray_planner import InfeasibleError, InputError, Planner, load_job, write_plan
from spray_planner.arrays import unit
from spray_planner.coverage.choice.candidates import Sprayer
from spray_planner.examples import EXAMPLES
from spray_planner.job import shop
from spray_planner.part.part import Part

AT_ROBOT = ROBOT | {"part__pose__xyz": BEFORE_ROBOT.tolist()}
WHOLE = {"path__generate": True, "part__facing_deg": 180, "gun__flow_ml_min": 80}


def share_within(plan, share):
    area = plan.film_model.surface.area_m2 * plan.films.counted
    return np.average(np.abs(plan.films.planned_um / 25 - 1) < share, weights=area)


@pytest.mark.slow
def test_every_side_of_overlapping_shells_is_painted_and_the_table_plans_again(tmp_path):
    part = joined(block(), block((0.1, 0.1, 0.2), (0, 0, 0.1)))
    plan = Planner().plan(make_job(tmp_path, part, **WHOLE))
    assert_runnable(plan)
    assert plan.figures.cv < 0.08 and share_within(plan, 0.2) > 0.97
    write_plan(plan, tmp_path / "plan", report=False)
    table = {"path__generate": False, "path__file": str(tmp_path / "plan/planned_path.csv")}
    again = Planner().plan(make_job(tmp_path, part, **WHOLE | table, path__tolerance=0.003))
    assert again.figures.cv < plan.figures.cv + 0.02


@pytest.mark.slow
def test_the_same_job_gives_the_same_path_and_the_arm_can_run_it(tmp_path):
    job = make_job(tmp_path, **ROBOT, part__pose__xyz=BEFORE_ROBOT.tolist(), path__generate=True)
    plan = Planner().plan(job)
    assert_runnable(plan)
    assert plan.figures.cv < 0.03 and plan.identity == Planner().plan(job).identity
    waiting = dict(zip(plan.arm.names, plan.joints.position[-1], strict=True))
    again = Planner().plan(job, start=waiting)
    assert np.concatenate(sprayed(again))[[0, -1]] == pytest.approx(
        np.concatenate(sprayed(plan))[[0, -1]], abs=0.03
    )


@pytest.mark.slow
def test_what_no_gun_can_reach_is_reported(tmp_path):
    lid = {"fixtures__lid__box": [0.3, 0.6, 0.01], "fixtures__lid__pose__xyz": [0.2, 0, 0.01]}
    plan = Planner().plan(make_job(tmp_path, path__generate=True, **lid))
    assert "No gun can reach" in " ".join(plan.warnings)
    assert plan.figures.max_um < 35


def test_a_panel_gets_straight_even_strokes_at_a_steady_speed_in_one_posture(tmp_path):
    job = make_job(tmp_path, sheet((0.33, 0.9)), **AT_ROBOT, path__generate=True)
    plan = Planner().plan(job)
    strokes, figures = sprayed(plan), plan.strokes
    assert plan.verdict.met and plan.figures.cv < 0.0125
    assert max(np.ptp(xyz[:, [0, 2]], axis=0).max() for xyz in strokes) < 0.003
    pitches = np.diff([xyz[0, 0] for xyz in strokes])
    assert pitches == pytest.approx(pitches[0], abs=0.002) and abs(pitches[0]) <= 0.15
    assert min(np.ptp(xyz[:, 1]) for xyz in strokes) > 0.95
    assert figures.bursts == figures.strokes == len(strokes) and figures.posture_changes == 0
    assert figures.fastest_m_s < 1.5 * figures.slowest_m_s and figures.open_share > 0.75
    assert plan.summary()["shop_limits"]["spray_speed_ratio"] == 4


def test_strokes_run_the_way_that_the_job_and_each_region_ask(tmp_path):
    far = Part(sheet((0.5, 0.4)).vertices + np.array([1.2, 0, 0]), sheet().faces)
    keys = {"path__generate": True, "path__stroke_direction": [0, 1, 0], "path__max_shift": 0}
    keys |= region("far", 0.8, 2, stroke_direction=[1, 1, 0])
    for xyz in sprayed(Planner().plan(make_job(tmp_path, joined(sheet(), far), **keys))):
        wanted = [0, 1, 0] if xyz[:, 0].mean() < 0.6 else unit(np.array([1.0, 1, 0]))
        assert abs(unit(xyz[-1] - xyz[0]) @ wanted) > 0.999


@pytest.mark.slow
def test_the_bundled_cover_gets_its_returns_first_and_then_its_face():
    plan = Planner().plan(load_job(EXAMPLES["cover"]))
    assert_runnable(plan)
    assert plan.verdict.met and not plan.diagnostics and plan.strokes.posture_changes == 0
    tool, middles_s = plan.tool, [(each.start_s + each.end_s) / 2 for each in plan.bursts]
    aims = Rotation.from_quat(tool.quat_xyzw[np.searchsorted(tool.time_s, middles_s)])
    square = aims.apply([0, 0, 1])[:, 0] > 0.8
    assert not square[:4].any() and square[4:10].all()


@pytest.mark.slow
def test_the_posture_changes_only_for_a_face_that_needs_it_and_a_warning_says_where(tmp_path):
    """With joint 4 held to a half turn, only one wrist aims up and only the other aims down."""
    limits = tmp_path / "limits.yaml"
    limits.write_text("joint_limits: {joint_4: {min_position: -0.9, max_position: 0.9}}")
    keys = {"part__facing_deg": 180, "robot__joint_limits": str(limits), "path__max_shift": 0}
    keys |= {"part__pose__xyz": [1.8, 0, 1.2], "path__generate": True}
    top = sheet((0.3, 0.4))
    both = joined(top, Part(top.vertices - [0, 0, 0.003], top.faces[:, ::-1]))
    plan = Planner().plan(make_job(tmp_path, both, **ROBOT, **keys))
    assert_runnable(plan)
    [warning] = plan.diagnostics
    assert warning.code == "arm.posture_change" and f"stroke {warning.where.stroke}" in warning.text
    assert plan.strokes.posture_changes == 1 and plan.figures.cv < 0.12


@pytest.mark.slow
def test_looser_limits_buy_a_finer_film_with_more_strokes(tmp_path):
    part = joined(block(), block((0.1, 0.1, 0.2), (0, 0, 0.1)))
    loose = {"limits__spray_speed_ratio": 20, "limits__min_burst": 0, "limits__run_up": 0}
    usual, fine = (Planner().plan(make_job(tmp_path, part, **WHOLE, **k)) for k in ({}, loose))
    assert usual.strokes.fastest_m_s <= 4 * usual.strokes.slowest_m_s
    assert usual.strokes.shortest_burst_m >= usual.shop.min_burst_m > 0.15
    assert fine.figures.cv < 0.8 * usual.figures.cv and fine.strokes.bursts > usual.strokes.bursts


def test_a_part_much_smaller_than_the_fan_is_painted(tmp_path):
    plan = Planner().plan(make_job(tmp_path, sheet((0.03, 0.02)), path__generate=True))
    assert plan.verdict.met and plan.strokes.bursts == 1 and plan.figures.cv < 0.02


def test_default_limits_that_stand_in_the_way_are_dropped_and_named(tmp_path):
    job = make_job(tmp_path, path__generate=True, path__max_shift=0)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shop, "_RUN_UP_STANDOFFS", 8.0)  # 2 m, which no time allows
        plan = Planner().plan(job.model_copy(update={"max_time": 16.0}))
    [note] = [each for each in plan.verdict.unchecked if each.code == "limits.loosened"]
    assert "limits.run_up 2" in note.text and "max_time 16 s cannot be met" in note.text
    assert plan.figures.time_s <= 16 and plan.shop.speed_ratio is None


def test_a_part_beyond_the_arm_is_refused_before_any_stroke_is_sprayed(tmp_path, monkeypatch):
    monkeypatch.setattr(Sprayer, "candidates", lambda *_: pytest.fail("a stroke was tried"))
    job = make_job(tmp_path, **ROBOT, part__pose__xyz=[0.3, 0, 2.6], path__generate=True)
    with pytest.raises(InfeasibleError, match=r"out of the arm's reach.*spray-planner place"):
        Planner().plan(job)


def test_an_arm_that_cannot_roll_the_fan_is_not_told_to_move_the_part(tmp_path):
    urdf = Path(ROBOT["robot.urdf"]).read_text()
    five = tmp_path / "five.urdf"
    five.write_text(urdf.replace('"joint_6" type="revolute"', '"joint_6" type="fixed"'))
    arm = AT_ROBOT | {"robot.urdf": str(five), "robot.home": [0, 0, 0, 0, 1.57]}
    job = make_job(tmp_path, **arm, path__generate=True, gun__size=[0.08, 0.25])
    with pytest.raises(InfeasibleError, match="5 joints, too few") as refusal:
        Planner().plan(job)
    assert "spray-planner place" not in str(refusal.value)


def region(name, least_x, most_x, **keys):
    keys["box"] = {"min": [least_x, -1, -1], "max": [most_x, 1, 1]}
    return {f"regions__{name}": keys}


def test_regions_of_a_taught_path_get_their_own_films(tmp_path):
    regions = region("sill", -1, -0.3, target_um=40, margin=0.08)
    regions |= region("seat", 0.35, 1, role="clear", margin=0.17)
    plan = Planner().plan(make_job(tmp_path, sheet((1, 0.4)), **regions), raster(1.3))
    assert plan.regions["sill"].mean_um == pytest.approx(40, rel=0.03)
    assert plan.regions["seat"].max_um <= 1.01
    surface = plan.film_model.surface
    middle = np.abs(surface.points[:, 0]) < 0.1
    assert plan.films.planned_um[middle].mean() == pytest.approx(25, rel=0.04)
    write_plan(plan, tmp_path)
    assert "sill" in (tmp_path / "report.html").read_text()
    assert plan.summary()["regions"]["seat"]["role"] == "clear"


def test_a_region_is_chosen_by_the_meshs_own_names(tmp_path):
    corners = "".join(f"v {x} {y} 0\n" for x in (-0.3, 0.1, 0.3) for y in (-0.2, 0.2))
    (mesh := tmp_path / "a.obj").write_text(corners + "g Skin\nf 1 3 4 2\ng Flange\nf 3 5 6 4\n")
    flange = {"groups": "Fl*", "role": "ignore"}
    job = make_job(tmp_path, part__mesh=str(mesh), regions__flange=flange)
    assert Planner().plan(job, raster()).regions["flange"].area_m2 == pytest.approx(0.08)
    with pytest.raises(InputError, match="Flange"):
        Planner().plan(make_job(tmp_path, part__mesh=str(mesh), regions__a__groups="Rim"), raster())
