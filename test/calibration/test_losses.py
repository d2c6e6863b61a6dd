"""`calibrate` finds the departures in stripes that a second implementation sprays."""

import numpy as np
import pytest
import yaml
from booths import rate_um_s
from scenes import make_job

from spray_planner import load_job
from spray_planner.arrays import transform
from spray_planner.job.provenance import provenance

LOSSES = {"slant_power": 0.6, "fade_per_m": 1.5}
SKEWED = LOSSES | {"lopsided": 0.2, "aim_deg": [2.0, 0, 0], "drift": [0, -0.01, 0]}


def stripe(file, booth, distance_m=0.25, tilt_deg=0, crosswise=False, origin_m=0.0, factor=1):
    tilt = np.radians(tilt_deg)
    position = (
        np.linspace(-1.2, 1.2, 33) * distance_m * (0.4 if crosswise else 0.7 / np.cos(tilt) ** 2)
    )
    along = np.array([0, np.cos(tilt), np.sin(tilt)])
    points, normal = (
        np.array([0, 0, distance_m]) + np.outer(position, along),
        [0, along[2], -along[1]],
    )
    poses = [
        transform((x, 0, 0), (0, 0, crosswise * np.pi / 2)) for x in np.arange(-0.5, 0.5, 0.004)
    ]
    film_um = sum(rate_um_s(pose, points, normal, booth) for pose in poses) * 0.004 / 0.2 * factor
    film_um *= 1 + 0.01 * np.random.default_rng(tilt_deg % 7).normal(size=33)
    np.savetxt(
        file,
        np.column_stack([position + origin_m, film_um]),
        "%.4f",
        ",",
        header="position,thickness",
    )
    return file


@pytest.fixture
def calibrate(command, tmp_path):
    def run(booth, *options, tilt_deg=45, origin_m=0.0, far_factor=1):
        return command(
            "calibrate",
            *("--stripe", stripe(tmp_path / "near.csv", booth, origin_m=origin_m)),
            *("--cross-stripe", stripe(tmp_path / "cross.csv", booth, crosswise=True)),
            *(
                "--far-stripe",
                stripe(tmp_path / "far.csv", booth, 0.4, origin_m=2 * origin_m, factor=far_factor),
            ),
            *(
                "--tilted-stripe",
                stripe(tmp_path / "tilt.csv", booth, tilt_deg=tilt_deg, origin_m=origin_m),
            ),
            *("--far-standoff", 0.4, "--tilt-deg", abs(tilt_deg), "--standoff", 0.25),
            *("--speed", 0.2, "--out", tmp_path / "gun.yaml", *options),
        )

    return run


def found(folder):
    return yaml.safe_load((folder / "gun.yaml").read_text())["departures"]


@pytest.mark.parametrize("tilt_deg", [45, -35])
@pytest.mark.parametrize("booth", [LOSSES, dict.fromkeys(LOSSES, 0)])
def test_the_losses_are_found_from_any_origin_and_either_tilt(calibrate, tmp_path, booth, tilt_deg):
    status, printed, warned = calibrate(booth, tilt_deg=tilt_deg, origin_m=0.3)
    assert (status, warned) == (0, "") and "departures.slant_power" in printed
    assert found(tmp_path) == pytest.approx(booth, abs=0.06)


def test_positions_from_the_axis_also_give_the_skew_the_aim_and_the_drift(calibrate, tmp_path):
    assert calibrate(SKEWED, "--from-axis", 0, 0, 2)[0] == 0
    keys = found(tmp_path)
    assert keys["lopsided"] == pytest.approx(0.2, abs=0.05)
    assert keys["aim_deg"] == pytest.approx([2, 0, 0], abs=0.4)
    assert keys["drift"] == pytest.approx([0, 0, -0.01], abs=0.0015)
    assert [keys[key] for key in LOSSES] == pytest.approx(list(LOSSES.values()), abs=0.1)


def test_a_job_gets_them_with_the_gun(calibrate, tmp_path):
    calibrate(LOSSES)
    keys = {"part.mesh": str(make_job(tmp_path).part.mesh), "film.target_um": 25}
    job = load_job(None, keys | {"gun.file": str(tmp_path / "gun.yaml")})
    assert provenance(job) == "calibrated"
    assert job.departures.fade_per_m == found(tmp_path)["fade_per_m"]


@pytest.mark.parametrize(
    ("options", "keys", "cause"),
    [
        (("--far-standoff", 400), {}, "--far-standoff is in metres"),
        (("--tilt-deg", 0.8), {}, "from 20 to 70"),
        (("--from-axis", 0, 0, 0), {}, "needs a direction"),
        (("--from-axis", 0, 0, 1), {"origin_m": 0.3}, "with 0 on that line"),
        ((), {"far_factor": 2}, "far.csv gives fade_per_m"),
    ],
)
def test_what_cannot_be_is_refused(calibrate, tmp_path, options, keys, cause):
    status, _, error = calibrate(LOSSES, *options, **keys)
    assert status == 2 and cause in error and not (tmp_path / "gun.yaml").exists()
