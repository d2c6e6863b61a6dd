import json
import resource
from dataclasses import replace

import numpy as np
import pytest
import trimesh

from spray_planner.errors import InputError
from spray_planner.outputs.saved import read_joints
from spray_planner.outputs.write import summary_json, write_plan

FIGURES = {"time_s", "mean_um", "std_um", "cv", "min_um", "max_um", "paint_ml"}


@pytest.fixture(scope="module")
def folder(example_plan, tmp_path_factory):
    folder = tmp_path_factory.mktemp("plan")
    simulated = example_plan.constant_speed, example_plan.films.constant_speed_um
    write_plan(example_plan, folder, report=False, simulated=simulated)
    return folder


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_the_summary_has_the_documented_figures(example_plan, folder):
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["format"] == 1
    for key in ("plan", "constant_speed", "simulated"):
        assert set(summary[key]) >= FIGURES
    assert summary["plan"]["cv"] == example_plan.figures.cv


def test_the_summary_is_strict_json(example_plan):
    odd = replace(example_plan, bound_cv=np.float64("nan"), pieces=np.int64(3))
    summary = json.loads(summary_json(odd), parse_constant=pytest.fail)
    assert (summary["bound_cv"], summary["pieces"]) == (None, 3)


def test_the_tables_read_back_exactly(example_plan, folder):
    saved, joints, tool = read_joints(folder), example_plan.joints, example_plan.tool
    assert saved.names == joints.names
    for field in ("time_s", "position", "velocity", "acceleration", "gun"):
        np.testing.assert_array_equal(getattr(saved, field), getattr(joints, field))
    assert (folder / "tool.csv").read_text().startswith("t,gun,x,y,z,qx,qy,qz,qw,speed,stroke\n")
    np.testing.assert_array_equal(
        np.loadtxt(folder / "tool.csv", delimiter=",", skiprows=1)[:, :-1],
        np.column_stack([tool.time_s, tool.gun, tool.xyz, tool.quat_xyzw, tool.speed_m_s]),
    )


def test_any_joint_name_reads_back(example_plan, tmp_path):
    names = ("t", "gun", "a,b", 'say "j"', "épaule", "t_vel")
    write_plan(
        replace(example_plan, joints=replace(example_plan.joints, names=names)), tmp_path, False
    )
    assert read_joints(tmp_path).names == names


def test_the_ply_opens_as_the_part_with_its_film(example_plan, folder):
    mesh = trimesh.load(folder / "film.ply", process=False)
    assert mesh.area == pytest.approx(example_plan.film_model.surface.area_m2.sum(), rel=1e-3)
    vertices = mesh.metadata["_ply_raw"]["vertex"]["data"]
    for name, figures in (
        ("film_um", example_plan.figures),
        ("constant_speed_um", example_plan.constant_speed),
    ):
        film = vertices[name][mesh.faces].mean(axis=1)
        mean = np.average(film, weights=mesh.area_faces)
        std = np.average((film - mean) ** 2, weights=mesh.area_faces) ** 0.5
        assert (mean, std) == pytest.approx((figures.mean_um, figures.std_um), abs=0.08)
    red, _, blue, _ = mesh.visual.vertex_colors.astype(int).T
    assert np.corrcoef(vertices["film_um"], red - blue)[0, 1] > 0.9


def test_no_file_of_an_earlier_plan_is_left(example_plan, tmp_path):
    for name in ("joints.csv", "report.html", "notes.txt"):
        (tmp_path / name).write_text("earlier")
    write_plan(replace(example_plan, joints=None), tmp_path, report=False)
    assert set(contents(tmp_path)) == {"summary.json", "tool.csv", "film.ply", "notes.txt"}


def test_a_failed_write_leaves_the_earlier_plan_whole(example_plan, folder):
    before, limits = contents(folder), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, limits[1]))  # summary.json still fits
    try:
        with pytest.raises(InputError, match="cannot write"):
            write_plan(example_plan, folder, report=False)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert contents(folder) == before
