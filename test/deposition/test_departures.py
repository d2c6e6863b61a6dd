"""The departures of real paint, against closed forms and a second implementation."""

import numpy as np
import pytest
from booths import WORN, as_keys, rate_um_s
from scenes import DRY_ML_S, make_job, sheet
from scipy.spatial.transform import Rotation

from spray_planner import InputError, Planner, load_job
from spray_planner.arrays import transform
from spray_planner.deposition.correction import Correction
from spray_planner.deposition.gun.patches import patch_table
from spray_planner.deposition.probes import Probes
from spray_planner.deposition.visibility import Envelope, Visibility

PLATE = sheet((1.2, 1.2))
HILLS = sheet(height=lambda x, y: 0.03 * np.sin(9 * x) * np.cos(7 * y), cells=30)


def model_of(folder, part=PLATE, **keys):
    return Planner().booth(make_job(folder, part, **keys)).film_model


def above(height=0.25):
    return transform((0, 0, height), (np.pi, 0, 0))[None]


def some_poses():
    rng = np.random.default_rng(1)
    return np.array(
        [
            transform(rng.uniform([-0.2, -0.1, 0.2], [0.2, 0.1, 0.35]), np.r_[np.pi, 0, 0] + turn)
            for turn in rng.uniform(-0.5, 0.5, (8, 3))
        ]
    )


def landed(model, poses):
    """The share of the ideal gun's paint, and where its middle lies."""
    paint = model.lay(poses, np.ones(1)) * model.surface.area_m2
    return paint.sum() / DRY_ML_S, paint @ model.surface.points / paint.sum()


@pytest.mark.parametrize(
    "booth", [{"fan": [1.2, 0.8]}, {"lopsided": 0.3}, {"aim_deg": [4, -3, 20]}, {"slant_power": 1}]
)
def test_what_only_moves_paint_loses_none_on_the_calibration_plate(tmp_path, booth):
    assert landed(model_of(tmp_path, **as_keys(booth)), above())[0] == pytest.approx(1, abs=0.004)


def test_a_split_fan_is_heavier_at_its_ends(tmp_path):
    plain, split = (model_of(tmp_path, departures__split=s).gun.pattern for s in (0, 0.3))
    y = np.array([-0.14, 0, 0.14])
    left, middle, right = split.rate_um_s(0 * y, y) / plain.rate_um_s(0 * y, y)
    assert left == pytest.approx(right) and left / middle == pytest.approx(1.27, abs=0.02)


def test_paint_fades_with_distance(tmp_path):
    model = model_of(tmp_path, departures__fade_per_m=2, departures__gain=0.9)
    assert landed(model, above(0.4))[0] == pytest.approx(0.9 * np.exp(-2 * 0.15), rel=0.004)


def test_a_narrow_spray_keeps_the_cosine_of_its_slant_to_the_power(tmp_path):
    model = model_of(
        tmp_path, sheet((0.2, 0.2)), gun__size=[0.02, 0.02], departures__slant_power=0.7
    )
    pose = transform(rpy=(0.9, 0, 0)) @ above()
    assert landed(model, pose)[0] == pytest.approx(np.cos(0.9) ** 0.7, rel=0.01)


@pytest.mark.parametrize("standoffs", [1, 1.6])
def test_drift_grows_as_the_square_of_the_distance(tmp_path, standoffs):
    model = model_of(tmp_path, departures__drift=[0.01, -0.02, 0], departures__shift=[0.003, 0, 0])
    wanted = standoffs**2 * np.array([0.01, -0.02, 0]) - [0.003, 0, 0]
    assert landed(model, above(0.25 * standoffs))[1] == pytest.approx(wanted, abs=2e-4)


def test_both_compiled_loops_agree_with_the_formula(tmp_path):
    booth, poses = WORN | {"shift": [0.004, 0, -0.002]}, some_poses()
    model = model_of(tmp_path, HILLS, **as_keys(booth))
    surface = model.surface
    wanted = sum(rate_um_s(pose, surface.points, surface.normals, booth) for pose in poses)
    assert np.abs(model.lay(poses, np.ones(8)) - wanted).max() < 0.004 * wanted.max()
    probes, table = Probes.spread(surface, surface.area_m2, 900), patch_table(model.gun)
    visibility = Visibility.cast(model.scene, probes, poses, Envelope.around(table))
    found = visibility.spray(table, probes, poses, np.ones(8)).film_um
    assert np.abs(found - wanted[probes.sample]).max() < 0.004 * wanted.max()


def test_the_gradient_by_the_poses_follows_the_departures(tmp_path):
    strong = WORN | {"drift": [0.02, -0.03, -0.02], "slant_power": 1.0, "fade_per_m": 3}
    model, poses = model_of(tmp_path, HILLS, **as_keys(strong)), some_poses()
    probes = Probes.spread(model.surface, model.surface.area_m2, 3000)
    table, weight = patch_table(model.gun), 1 + np.sin(12 * probes.points[:, :2].sum(axis=1))
    visibility = Visibility.cast(model.scene, probes, poses, Envelope.around(table, 0.01))
    gradient = visibility.spray(table, probes, poses, np.ones(8)).gradient(weight)
    found, wanted = np.hstack([gradient.force, gradient.torque])[0], []
    for step in 1e-3 * np.eye(6):
        sums = []
        for sign in (1, -1):
            moved = poses.copy()
            moved[0, :3, 3] += sign * step[:3]
            moved[0, :3, :3] = Rotation.from_rotvec(sign * step[3:]).as_matrix() @ poses[0, :3, :3]
            sums.append(weight @ visibility.spray(table, probes, moved, np.ones(8)).film_um)
        wanted.append((sums[0] - sums[1]) / 2e-3)
    for part in (slice(0, 3), slice(3, 6)):
        assert found[part] == pytest.approx(wanted[part], abs=0.01 * np.abs(wanted[part]).max())


def test_a_correction_stays_on_its_place_when_the_part_moves(tmp_path):
    centre, up = np.array([[0.05, 0.0, 0.0]]), np.array([[0.0, 0.0, 1.0]])
    (file := tmp_path / "c.csv").write_text(Correction(centre, up, np.r_[0.05], np.r_[0.2]).text())
    pose = {"part__pose__xyz": [0.02, 0, 0], "part__pose__rpy": [0, 0, np.pi / 2]}
    plain, corrected = (
        model_of(tmp_path, sheet(), departures__correction=each, **pose)
        for each in (None, str(file))
    )
    before, after = (each.lay(above(), np.ones(1)) for each in (plain, corrected))
    wet = before > 1
    ratio = after[wet] / before[wet]
    assert ratio.max() == pytest.approx(np.exp(0.2), rel=1e-3)
    assert plain.surface.points[wet][ratio.argmax()] == pytest.approx([0.02, 0.05, 0], abs=0.004)


def test_a_job_overrides_its_booth_file_and_that_its_gun_file(tmp_path):
    (tmp_path / "gun.yaml").write_text(
        "gun: {model: cauchy, standoff: 0.2, scale: 0.05, peak_um_s: 9}\n"
        "departures: {gain: 0.7, slant_power: 0.1, fade_per_m: 1}\n"
    )
    (tmp_path / "booth.yaml").write_text("departures: {gain: 0.8, slant_power: 0.2}\n")
    (tmp_path / "job.yaml").write_text(
        f"part: {{mesh: {make_job(tmp_path).part.mesh}}}\ngun: gun.yaml\nfilm: {{target_um: 9}}\n"
        "departures: {file: booth.yaml, gain: 0.9}\n"
    )
    found = load_job(tmp_path / "job.yaml").departures
    assert (found.gain, found.slant_power, found.fade_per_m) == (0.9, 0.2, 1)
    (tmp_path / "booth.yaml").write_text("departures:\n  shift: [0, 0, 0.01]\n")
    with pytest.raises(InputError, match=r"line 2: departures\.shift does not belong in a booth"):
        load_job(tmp_path / "job.yaml")
