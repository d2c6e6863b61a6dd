"""`locate` finds a part that lies elsewhere than its job says."""

import numpy as np
import pytest
import trimesh
import yaml
from scenes import GUN, raster
from scipy.spatial.transform import Rotation

from spray_planner import TaughtPath, load_job
from spray_planner.arrays import transform
from spray_planner.path.readers.table import path_text
from spray_planner.placement.touched import COLUMNS, touched_row
from spray_planner.planning.inputs.path_file import read_path

GIVEN = transform((1.0, 0.2, 0.3), (0, 0, 0.5))
TRUE = transform((1.012, 0.185, 0.307), (0.015, -0.02, 0.53))
CORNERS = np.array([[-0.3, -0.2, 0.05], [0.3, -0.2, 0.05], [0.3, 0.2, 0.05], [-0.3, 0.2, -0.05]])
TOP = np.array([[-0.2, -0.1, 0.05], [0.2, -0.1, 0.05], [0.0, 0.15, 0.05], [0.1, 0.05, 0.05]])
SIDE = np.array([[-0.2, -0.2, 0.0], [0.2, -0.2, 0.01], [0.0, -0.2, -0.01]])
END = np.array([[0.3, 0.1, 0.0], [0.3, -0.1, 0.0]])
ALL = np.vstack([TOP, SIDE, END])


def placed(places, pose=TRUE):
    return places @ pose[:3, :3].T + pose[:3, 3]


def table(points, places=(), header="x,y,z"):
    rows = [
        ",".join(f"{v:.6f}" for v in [*point, *(places[k] if k < len(places) else ())])
        for k, point in enumerate(points)
    ]
    return "\n".join([header + ",part_x,part_y,part_z" * bool(len(places)), *rows])


@pytest.fixture
def locate(command, tmp_path):
    """Gives the status, all that is printed, and the pose that is found."""

    def run(text, *options, mesh=None, **keys):
        (mesh or trimesh.creation.box((0.6, 0.4, 0.1))).export(tmp_path / "part.stl")
        part = {"mesh": "part.stl", "facing": [0, 0, 1]}
        part["pose"] = {"xyz": [1.0, 0.2, 0.3], "rpy": [0, 0, 0.5]}
        job = {"part": part, "film": {"target_um": 25}, **GUN, **keys}
        (tmp_path / "job.yaml").write_text("# Kept.\n" + yaml.safe_dump(job))
        (tmp_path / "touched.csv").write_text(text)
        (new := tmp_path / "new/job.yaml").unlink(missing_ok=True)
        given = "--job", tmp_path / "job.yaml", "--points", tmp_path / "touched.csv"
        status, printed, errors = command("locate", *given, "--out", new, *options)
        if status:
            assert not new.exists()
            return status, errors, None
        assert new.read_text().startswith("# Kept.")
        pose = load_job(new).part.pose
        return status, printed + errors, transform(pose.xyz, pose.rpy)

    return run


@pytest.mark.parametrize("pose", [TRUE, transform((-0.4, 1.1, 0), (1.2, 0.3, -0.9))])
@pytest.mark.parametrize("count", [3, 4])
def test_named_places_find_any_pose(locate, pose, count):
    _, said, found = locate(table(placed(CORNERS[:count], pose), CORNERS))
    assert found == pytest.approx(pose, abs=1e-5) and "Residual: 0.00 mm" in said


def test_points_on_three_faces_find_the_pose(locate):
    _, said, found = locate(table(placed(ALL)))
    assert found == pytest.approx(TRUE, abs=1e-5) and "free" not in said and "warning" not in said


def test_six_points_do_but_cannot_be_checked(locate):
    _, said, found = locate(table(placed(ALL[[0, 1, 2, 4, 5, 7]])))
    assert found == pytest.approx(TRUE, abs=1e-5) and "only just fix the pose" in said


def test_named_places_and_other_points_go_together(locate):
    points = placed(np.vstack([CORNERS[:2], TOP[2:]]))
    assert locate(table(points, CORNERS[:2]))[2] == pytest.approx(TRUE, abs=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_noisy_points_on_a_curved_part(locate, seed):
    egg = trimesh.creation.icosphere(4).apply_scale([0.35, 0.2, 0.1])
    places, _ = trimesh.sample.sample_surface(egg, 40, seed=seed)
    noise = np.random.default_rng(seed).normal(0, 3e-4, (40, 3))
    _, said, found = locate(table(placed(places) + noise), mesh=egg)
    assert np.abs(placed(egg.vertices, found) - placed(egg.vertices)).max() < 0.002
    assert "Residual: 0." in said


def test_what_the_points_leave_free_is_named_and_stays(locate):
    lifted = transform((0, 0, 0.01)) @ GIVEN @ transform((0.02, 0.03, 0), (0, 0, 0.1))
    _, said, found = locate(table(placed(np.vstack([TOP, TOP * [0.5, -0.5, 1]]), lifted)))
    assert "a shift along X and a shift along Y and a turn about Z" in said
    assert found == pytest.approx(transform((0, 0, 0.01)) @ GIVEN, abs=1e-5)
    _, said, found = locate(table(placed(np.vstack([TOP, SIDE]))))
    assert "free a shift along (0.86, 0.51, 0.02)." in said
    assert found[:3, :3] == pytest.approx(TRUE[:3, :3], abs=1e-5)
    assert abs((found - GIVEN)[:3, 3] @ found[:3, 0]) < 0.003


def test_a_thin_part_is_taken_to_be_touched_on_its_painted_side(locate):
    sheet, places = trimesh.creation.box((0.6, 0.4, 0.004)), np.vstack([TOP, -TOP])
    places[:, 2] = 0.002
    sunk = transform((0, 0, -0.01)) @ GIVEN
    _, said, found = locate(table(placed(places, sunk)), mesh=sheet)
    assert found == pytest.approx(sunk, abs=1e-5) and "4 mm from there" in said


def test_the_pointers_aim_tells_the_side_and_a_ball_is_allowed_for(locate):
    sheet, places = trimesh.creation.box((0.6, 0.4, 0.004)), np.vstack([TOP, -TOP])
    places[:, 2], raised = -0.002 - 0.003, transform((0, 0, 0.02)) @ GIVEN
    rows = [touched_row(transform(point, (0.1, 0, 0))) for point in placed(places, raised)]
    _, said, found = locate(
        "\n".join([",".join(COLUMNS), *rows]), "--tip-radius", 0.003, mesh=sheet
    )
    assert found == pytest.approx(raised, abs=1e-5) and "warning" not in said


def test_millimetres_are_read_where_they_are_declared(locate):
    text = table(1000 * placed(ALL), header="X (mm),Y (mm),Z (mm)")
    assert locate(text)[2] == pytest.approx(TRUE, abs=1e-5)
    assert locate(table(1000 * placed(ALL)), "--position-unit", "mm")[2] == pytest.approx(
        TRUE, abs=1e-5
    )


def stray(points):
    return points + np.outer(np.arange(len(points)) == 3, [0, 0, 0.04])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (table(1000 * placed(ALL)), "are in mm"),
        (table(placed(ALL) / 0.0254), "are in in"),
        (table(1000 * placed(CORNERS), CORNERS), "are in mm"),
        (table(placed(CORNERS), 1000 * CORNERS), "named places in mm"),
        (table(placed(CORNERS * [1, -1, 1]), CORNERS), "mirror image"),
        (table(placed(CORNERS[:3]) * [1, -1, 1], CORNERS), "with the sign of y changed"),
        (table(placed(ALL) * [1, -1, 1]), "mirror image"),
        (table(placed(ALL)[:, [1, 0, 2]]), "with x and y swapped"),
        (table(placed(ALL, transform((0, 0, 2)) @ TRUE)), "too far from part.pose"),
        (table(stray(placed(ALL))), "would fit without line 5"),
        (table(placed(1.05 * CORNERS), CORNERS), "part.scale"),
        (table(placed(ALL[:5])), "six or more"),
        (table(placed(CORNERS[:2]), CORNERS), "three or more named"),
        ("a,b,c,d\n1,2,3,4", "needs the columns x, y and z"),
    ],
    ids=lambda value: value[:30] if "\n" not in value else "",
)
def test_points_that_are_not_of_this_part_are_refused(locate, text, cause):
    status, error, _ = locate(text)
    assert status == 2 and cause in error


def test_a_planned_path_moves_with_the_part_and_a_taught_one_stays(locate, tmp_path):
    taught, move = raster(poses_per_pass=40), TRUE @ np.linalg.inv(GIVEN)
    ours = TaughtPath(taught.xyz, taught.quat_xyzw, np.ones(200, bool), stroke=np.ones(200, int))
    for text, xyz in (
        (path_text(taught), taught.xyz),
        (path_text(ours, "base_link"), placed(taught.xyz, move)),
    ):
        (tmp_path / "path.csv").write_text(text)
        locate(table(placed(ALL)), path={"file": "path.csv", "stroke_direction": [1, 0, 0]})
        job = load_job(tmp_path / "new/job.yaml")
        assert read_path(job).xyz == pytest.approx(xyz, abs=1e-4)
    assert job.path.stroke_direction == pytest.approx(
        Rotation.from_matrix(move[:3, :3]).apply([1, 0, 0]), abs=1e-4
    )
