import json

import numpy as np
import pytest
import trimesh
from scipy.spatial.transform import Rotation

from spray_planner.commands.main import main
from spray_planner.examples import EXAMPLE_JOB
from spray_planner.job.load import load_job
from spray_planner.part.mesh_file import load_part
from spray_planner.planning.inputs.path_file import read_path


def sheet(height, length=0.9, width=0.6):
    x, y = np.meshgrid(*(side * np.linspace(-0.5, 0.5, 31) for side in (length, width)))
    corner = np.arange(31 * 31).reshape(31, 31)[:-1, :-1].reshape(-1, 1)
    faces = np.vstack([corner + np.array([0, 1, 32]), corner + np.array([0, 32, 31])])
    return trimesh.Trimesh(np.column_stack([x.ravel(), y.ravel(), height(x, y).ravel()]), faces)


def flat(**size):
    return sheet(lambda x, y: 0 * x, **size)


def turned(mesh):
    return mesh.apply_transform(trimesh.transformations.euler_matrix(1.1, 0.4, 0.7))


RASTER = "--overlap", 0.6
# Each with the largest cv that its raster may leave.
PARTS = {
    "plate in millimetres": (lambda: trimesh.creation.box([800, 500, 3]), 0.08),
    "tilted sheet": (lambda: turned(flat()), 0.08),
    "barrel": (lambda: sheet(lambda x, y: np.sqrt(0.36**2 - y**2)), 0.1),
    "ball": (lambda: trimesh.creation.icosphere(3, 0.3), 0.15),
    "pipe": (lambda: trimesh.creation.cylinder(0.05, 1.5), 0.25),
    "tight trough": (lambda: sheet(lambda x, y: -0.15 * np.exp(-((x / 0.1) ** 2))), 0.3),
    "step": (lambda: sheet(lambda x, y: 0.3 * (y > 0)), 0.5),
    "flange": (lambda: trimesh.creation.annulus(0.3, 0.45, 0.02), 0.1),
    "badge": (lambda: flat(length=0.05, width=0.03), 0.05),
}


@pytest.fixture
def init(tmp_path):
    def init(mesh, *options, name="part.stl"):
        file = mesh
        if isinstance(mesh, trimesh.Trimesh):
            mesh.export(file := tmp_path / name)
        return main(["init", str(file), "--out", str(tmp_path / "job"), *map(str, options)])

    return init


@pytest.fixture
def plan(tmp_path):
    def plan():
        out = tmp_path / "plan"
        assert main(["plan", str(tmp_path / "job/job.yaml"), "--out", str(out), "--no-report"]) == 0
        summary = json.loads((out / "summary.json").read_text())
        assert summary["plan"]["mean_um"] == pytest.approx(25, rel=0.01)
        return summary

    return plan


@pytest.mark.parametrize("name", PARTS)
def test_the_written_job_plans_as_it_is(init, plan, name):
    make, most_cv = PARTS[name]
    assert init(make(), *RASTER) == 0
    assert plan()["plan"]["cv"] < most_cv


@pytest.mark.parametrize(
    "name",
    [
        "files/puzzle/puzzle_bent.dae",
        "files/snp_scan/part_scan.ply",
        "jobs/fuselage/part.ply",
        "jobs/long_beam/part.stl",
        "jobs/ridged_panel/part.stl",
    ],
)
def test_public_parts_plan(init, plan, shared, name):
    assert init(shared / "data" / name, *RASTER) == 0
    assert plan()["plan"]["cv"] < 0.2


@pytest.mark.slow
def test_one_command_paints_a_whole_part_that_has_no_path(init, tmp_path):
    assert init(trimesh.creation.box([0.3, 0.2, 0.1]), "--plan") == 0
    summary = json.loads((tmp_path / "job/plan/summary.json").read_text())
    assert summary["moved"]["generated"] and summary["plan"]["cv"] < 0.08
    assert summary["area_m2"]["counted"] == pytest.approx(0.22)
    assert (tmp_path / "job/plan/report.html").exists()


def test_the_raster_has_the_overlap_the_stand_off_and_the_fan_across(init, tmp_path):
    assert init(flat(length=0.6, width=0.9), "--overlap", 0.5) == 0
    path = read_path(load_job(tmp_path / "job/job.yaml"))
    assert np.allclose(path.xyz[:, 2], 0.25, atol=1e-5)
    assert np.unique(path.xyz[:, 0].round(4)) == pytest.approx(np.linspace(-0.3, 0.3, 5), abs=0.006)
    assert np.abs(path.xyz[~path.gun, 1]).min() > 0.45 + 0.06  # it turns clear of the part
    axes = Rotation.from_quat(path.quat_xyzw).as_matrix()
    assert np.allclose(axes[:, 2, 2], -1) and np.allclose(np.abs(axes[:, 0, 1]), 1)


def test_strokes_are_evenly_spaced_round_a_curve(init, tmp_path):
    assert init(sheet(lambda x, y: np.sqrt(0.36**2 - y**2)), *RASTER) == 0
    path = read_path(load_job(tmp_path / "job/job.yaml"))
    middle = path.xyz[np.abs(path.xyz[:, 0]) < 0.2]
    assert np.hypot(middle[:, 1], middle[:, 2]) == pytest.approx(0.36 + 0.25, abs=0.01)
    steps = np.diff(np.sort(np.arctan2(middle[:, 1], middle[:, 2]))) * 0.36
    assert steps.max() < 0.12 and steps[steps > 0.02][1:-1] == pytest.approx(0.115, abs=0.005)


def test_a_gun_file_sets_the_width_and_the_speed(init, plan, tmp_path, capsys):
    gun = tmp_path / "my gun.yaml"
    gun.write_text("gun: {model: gaussian, standoff: 0.2, sigma: [0.03, 0.03], peak_um_s: 300}")
    assert init(flat(), "--gun", gun, *RASTER, name="door #2: left.stl") == 0
    assert "limits.max_speed" in capsys.readouterr().err
    assert plan()["plan"]["cv"] < 0.08


def test_the_commented_robot_works_once_the_part_is_placed(init, plan, tmp_path):
    assert init(flat(length=0.5, width=0.3), *RASTER) == 0
    job = tmp_path / "job/job.yaml"
    head, robot = job.read_text().split("# robot:")
    robot = robot.replace("\n# ", "\n").replace("arm.urdf", str(load_job(EXAMPLE_JOB).robot.urdf))
    job.write_text(head.replace("xyz: [0, 0, 0]", "xyz: [1.1, 0, 0.3]") + "robot:" + robot)
    assert plan()["plan"]["cv"] < 0.08 and (tmp_path / "plan/joints.csv").exists()


def test_an_own_path_is_named_and_its_faults_are_told(init, tmp_path, capsys):
    (tmp_path / "mine.csv").write_text("x,y,z,a,b,c\n0,0,0.2,0,0,180\n1,0,0.2,0,0,180\n")
    assert init(flat(), "--path", tmp_path / "mine.csv", "--scale", 2) == 0
    job = load_job(tmp_path / "job/job.yaml")
    assert job.path.file == tmp_path / "mine.csv" and job.path.frame is None
    assert np.ptp(load_part(job.part).vertices[:, 0]) == pytest.approx(1.8)
    assert "path.angle_unit" in capsys.readouterr().err and not (tmp_path / "job/path.csv").exists()


def test_existing_files_stay_unless_forced(init, tmp_path):
    (tmp_path / "job").mkdir()
    (tmp_path / "job/path.csv").write_text("taught by hand")
    assert init(flat()) == 2
    assert [file.read_text() for file in (tmp_path / "job").iterdir()] == ["taught by hand"]
    assert init(flat(), "--force") == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--overlap", 50], "--overlap is a share"),
        (["--facing", 0, 0, 0], "must be a direction"),
        (["--facing", 1, 0, 0], "no face"),
        (["--gun", "missing.yaml"], "missing.yaml does not exist"),
    ],
)
def test_bad_options_write_nothing(init, tmp_path, capsys, options, message):
    assert init(flat(), *options) == 2
    assert message in capsys.readouterr().err and not (tmp_path / "job").exists()


def test_an_own_path_in_millimetres_is_told_at_once(init, tmp_path, capsys):
    (tmp_path / "mine.csv").write_text("x,y,z\n-500,0,250\n500,0,250\n")
    assert init(flat(), "--path", tmp_path / "mine.csv") == 0
    assert "path.unit: mm" in capsys.readouterr().err


def test_the_puzzle_plans_along_its_own_path(init, plan, shared, tmp_path):
    folder = shared / "data/files/puzzle"
    assert init(folder / "puzzle_bent.dae", "--path", folder / "puzzle_bent.csv") == 0
    job = tmp_path / "job/job.yaml"
    text = job.read_text().replace("# unit:", "unit:").replace("# on_surface:", "on_surface:")
    job.write_text(text.replace("flow_ml_min: 300", "flow_ml_min: 15"))
    summary = plan()
    assert summary["plan"]["cv"] < summary["constant_speed"]["cv"]


def test_a_sheet_with_inverted_normals_is_painted_on_the_side_asked_for(init, tmp_path, capsys):
    assert init(flat(), "--facing", 0, 0, -2, *RASTER) == 0
    assert "part.flip_normals" in capsys.readouterr().err
    job = load_job(tmp_path / "job/job.yaml")
    assert load_part(job.part).painted.all()
    assert np.allclose(read_path(job).xyz[:, 2], -0.25, atol=1e-5)
