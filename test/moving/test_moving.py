import numpy as np
import pytest
from scenes import BEFORE_ROBOT, ROBOT, assert_runnable, looking_down, make_job, raster, sheet
from scipy.spatial import cKDTree

from spray_planner import Planner, write_plan
from spray_planner.job.settings.disturbance import DisturbanceSettings
from spray_planner.planning.inputs.path_file import read_path

BOUNDS = {"path__max_shift": 0.05, "path__max_tilt_deg": 15}
UNEVEN = (-0.3, -0.22, -0.075, -0.025, 0.125, 0.185, 0.3)


def before_robot(folder, **changes):
    job = make_job(folder, **ROBOT, part__pose__xyz=BEFORE_ROBOT.tolist(), **changes)
    return job, looking_down(raster().xyz + BEFORE_ROBOT)


def test_unevenly_spaced_passes_come_out_evenly_spaced(tmp_path):
    job = make_job(tmp_path, sheet((0.6, 0.5)), path__max_shift=0.05, gun__size=[0.16, 0.2])
    plan = Planner().plan(job, raster(across=UNEVEN))
    x, y = plan.tool.xyz[:, :2].T
    gaps = np.diff(y[np.flatnonzero(np.diff(np.sign(x + 1e-9)))])[1:-1]
    assert np.ptp(np.diff(UNEVEN)[1:-1]) > 0.09 and np.ptp(gaps) < 0.025
    assert plan.figures.cv < plan.moved.unmoved.cv / 20


@pytest.mark.slow
def test_a_moved_plan_keeps_its_bounds_its_limits_and_its_paint_and_plans_again(tmp_path):
    job, path = before_robot(tmp_path, **BOUNDS)
    plan, unmoved = Planner().plan(job, path), Planner().plan(*before_robot(tmp_path))
    assert_runnable(plan)
    assert unmoved.moved is None and plan.figures.cv < unmoved.figures.cv / 2
    assert plan.disturbed.cv < unmoved.disturbed.cv
    assert plan.figures.paint_ml <= 1.001 * unmoved.figures.paint_ml
    assert cKDTree(unmoved.tool.xyz).query(plan.tool.xyz)[0].max() < 0.06
    assert plan.moved.largest_shift_m <= 0.05 and plan.moved.largest_tilt_deg <= 15

    write_plan(plan, tmp_path / "plan")
    assert "Timing alone" in (tmp_path / "plan/report.html").read_text()
    table = str(tmp_path / "plan/planned_path.csv")
    job = before_robot(tmp_path, path__file=table, path__tolerance=0.002)[0]
    assert Planner().plan(job, read_path(job)).figures.cv < 1.25 * plan.figures.cv


@pytest.mark.slow
def test_under_min_time_moving_buys_time(tmp_path):
    window = {"film__target_um": None, "film__min_um": 20, "film__max_um": 45}
    moved, unmoved = (
        Planner().plan(make_job(tmp_path, objective="min_time", **window, **bounds), raster())
        for bounds in (BOUNDS, {})
    )
    assert moved.figures.time_s < 0.97 * unmoved.figures.time_s
    assert 19.9 < moved.figures.min_um < moved.figures.max_um < 45.1


def test_the_stand_off_stays_where_the_model_is_trusted(tmp_path):
    job = make_job(tmp_path, path__max_shift=0.1, path__trusted_standoff_share=0.05)
    tool = Planner().plan(job, raster()).tool
    over = tool.gun & (np.abs(tool.xyz[:, :2]) < [0.3, 0.2]).all(axis=1)
    assert np.abs(tool.xyz[over, 2] - 0.25).max() < 0.015


def test_no_disturbance_leaves_the_cv_as_it_is(tmp_path):
    none = {f"disturbance__{key}": 0 for key in DisturbanceSettings.model_fields}
    calm = Planner().plan(make_job(tmp_path, **none), raster())
    rough = Planner().plan(make_job(tmp_path, disturbance__shift=0.02), raster())
    assert calm.disturbed.cv == pytest.approx(calm.figures.cv, rel=1e-3)
    assert rough.disturbed.cv > 1.1 * rough.figures.cv
