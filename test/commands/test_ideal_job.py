"""The paper's problem as a user's job, against values computed separately on a 400 × 400 grid."""

import json

import numpy as np
import pytest
import yaml

from spray_planner.paper.appendix import LENGTH, SIDE, path_at

CONE = {"model": "cone", "inner_angle": 0.5, "outer_angle": 0.8}
CAUCHY = {"model": "cauchy", "scale": 1}


@pytest.mark.parametrize(
    ("gun", "keys", "time_s", "variation"),
    [
        (CAUCHY, {}, None, 0.00159),
        (CAUCHY, {"objective": "min_time"}, 4.99, None),
        (CONE, {}, None, 0.1887),
        (CONE, {"objective": "min_time"}, 15.18, 11.84),
        (CONE, {"objective": "constant_speed"}, 28.30, 0.1975),
        (CONE, {"max_time": 28.30}, 28.30, 0.1905),
        (CONE, {"max_time": 26}, 26, 0.191),
    ],
)
def test_within_one_percent_of_the_converged_value(command, tmp_path, gun, keys, time_s, variation):
    corners = "".join(f"v {x} {y} 0\n" for y in (0, SIDE) for x in (0, SIDE))
    (tmp_path / "plate.obj").write_text(corners + "f 1 2 4\nf 1 4 3\n")
    poses = [[x, y, 1, 1, 0, 0, 0] for x, y in path_at(np.linspace(0, LENGTH, 1500))[0]]
    np.savetxt(tmp_path / "path.csv", poses, delimiter=",", header="x,y,z,qx,qy,qz,qw", comments="")
    job = {
        "ideal": True,
        "segments": 74,
        "part": {"mesh": "plate.obj", "facing": [0, 0, 1]},
        "path": {"file": "path.csv"},
        "gun": gun | {"standoff": 1, "peak_um_s": 1},
        "film": {"target_um": 1},
    }
    (tmp_path / "job.yaml").write_text(yaml.safe_dump(job | keys))
    status, _, error = command("plan", tmp_path / "job.yaml", "--out", tmp_path, "--no-report")
    assert status == 0, error
    plan = json.loads((tmp_path / "summary.json").read_text())["plan"]
    assert plan["mean_um"] == pytest.approx(1)
    assert time_s is None or plan["time_s"] == pytest.approx(time_s, rel=0.01)
    assert variation is None or plan["std_um"] ** 2 == pytest.approx(variation, rel=0.01)
