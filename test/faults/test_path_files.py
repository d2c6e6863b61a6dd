"""Tables of poses. As a clean table, the door's give cv 0.0092 in 24.32 s."""

import re

import numpy as np
import openpyxl
import pytest
import yaml
from scipy.spatial.transform import Rotation

from spray_planner import InputError
from spray_planner.planning.inputs.path_file import read_path

UR = {"path.file": "ur_headerless.csv", "path.unit": None, "path.angle_unit": None}


@pytest.fixture(scope="module")
def door_path(fault_job):
    return read_path(fault_job("euler_moving_xyz", {"path.file": "path.csv", "path.unit": None}))


def assert_same_poses(path, wanted):
    assert np.allclose(path.xyz, wanted.xyz, atol=1e-4)
    turn = Rotation.from_quat(path.quat_xyzw) * Rotation.from_quat(wanted.quat_xyzw).inv()
    assert turn.magnitude().max() < 1e-3


@pytest.mark.parametrize(
    ("case", "changes", "maker"),
    [
        ("euler_moving_xyz", {}, "staubli"),
        ("euler_zyz", {}, "kawasaki"),
        ("headerless_six_columns", {}, "kuka"),
        ("headerless_six_columns", UR, "ur"),
    ],
)
def test_unclear_angles_are_refused_and_the_first_remedy_is_right(
    fault_job, door_path, case, changes, maker
):
    with pytest.raises(InputError, match="The first aims best") as refusal:
        read_path(fault_job(case, changes))
    remedy = yaml.safe_load(re.search(r"'(path\.\w+: .*?)'", str(refusal.value))[1])
    assert_same_poses(read_path(fault_job(case, changes | remedy)), door_path)
    assert_same_poses(read_path(fault_job(case, changes | {"path.maker": maker})), door_path)


def test_a_matrix_is_read_as_one(fault_plan):
    plan = fault_plan("noa_matrix")
    assert (plan.figures.cv, plan.figures.time_s) == pytest.approx((0.0092, 24.32), rel=0.01)
    assert not plan.warnings


def test_the_fan_turns_for_each_set_of_strokes(fault_plan):
    assert fault_plan("crosshatch_no_roll").figures.cv == pytest.approx(0.0018, abs=4e-4)


def test_poses_that_point_into_the_part_are_refused(fault_plan):
    with pytest.raises(InputError, match=r"\+Z points into the part.*path\.z_into_part: true"):
        fault_plan("on_surface_z_in")
    plan = fault_plan("on_surface_z_in", {"path.z_into_part": True})
    assert np.allclose(plan.tool.xyz[:, 2], 0.25, atol=0.01)


def test_bare_points_are_lifted_off_the_top_of_a_thin_plate(fault_plan):
    plan = fault_plan("on_surface_xyz_thin")
    assert plan.tool.xyz[:, 2].min() > 0.2 and plan.figures.cv == pytest.approx(0.2838, rel=0.01)


@pytest.mark.parametrize(
    ("case", "changes", "figure", "value"),
    [
        ("brush_column", {}, "cv", 1.0095),
        ("gun_column_ignored", {}, "cv", 0.1011),
        ("gun_column_ignored", {"path.file": "brush.csv", "gun.trigger": "taught"}, "cv", 0.1017),
        ("gun_hint_wrong_column", {"gun.trigger": "taught"}, "paint_ml", 38.2),
        ("auto_trigger_refused", {}, "time_s", 17.9),
    ],
)
def test_the_gun_is_shut_where_it_should_be(fault_plan, case, changes, figure, value):
    assert getattr(fault_plan(case, changes).figures, figure) == pytest.approx(value, rel=0.015)


def test_the_advice_on_a_frame_works(fault_job):
    with pytest.raises(InputError, match=r"set path\.frame: base_link"):
        read_path(fault_job("frame_hint_dead_end"))
    assert len(read_path(fault_job("frame_hint_dead_end", {"path.frame": "base_link"})).xyz) > 2


def test_a_workbook_is_read_and_its_other_sheet_is_named(fault_job, door_path, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["x (mm)", "y (mm)", "z (mm)", "qx", "qy", "qz", "qw"])
    for row in np.hstack([1e3 * door_path.xyz, door_path.quat_xyzw]).tolist():
        book.active.append(row)
    book.create_sheet("Notes").append(["taught on the night shift"])
    book.save(file := tmp_path / "path.xlsx")
    path = read_path(fault_job("robot_programs", {"path.file": str(file)}))
    assert_same_poses(path, door_path)
    assert "Notes" in " ".join(map(str, path.warnings))


def test_a_json_list_of_poses_is_read(fault_plan):
    assert fault_plan("json_path_message").figures.cv == pytest.approx(0.0253, rel=0.02)


@pytest.mark.parametrize(
    "file", ["abb.mod", "kuka.src", "kuka.dat", "fanuc.ls", "ur.script", "ur_p.txt", "noether.yaml"]
)
def test_a_robot_program_gives_the_poses_of_the_table(fault_job, door_path, file):
    path = read_path(fault_job("robot_programs", {"path.file": file}))
    assert_same_poses(path, door_path)
    assert path.gun is None and not path.warnings


@pytest.mark.parametrize("file", ["apt.cls", "apt_catia.aptsource"])
def test_cutter_locations_give_the_same_plan_without_a_roll(fault_plan, file):
    figures = fault_plan("robot_programs", {"path.file": file}).figures
    assert (figures.cv, figures.time_s) == pytest.approx((0.0092, 24.32), rel=0.03)
