"""Real parts and arms, planned by the command and judged by an independent referee."""

import json
import subprocess
import sys

import pytest
import yaml

from spray_planner import Planner, load_job
from spray_planner.arrays import subdivided
from spray_planner.job.edit import edited_job

pytestmark = pytest.mark.slow


def judged(shared, job_file, out):
    plan = [sys.executable, "-m", "spray_planner", "plan", job_file, "--out", out, "--no-report"]
    subprocess.run(plan, check=True, capture_output=True)
    referee = [sys.executable, shared / "tools" / "referee.py", job_file, out]
    verdict = json.loads(subprocess.run(referee, capture_output=True, text=True).stdout)
    assert verdict["faults"] == []
    return verdict


@pytest.mark.parametrize(
    ("name", "most_cv", "most_s"),
    [("ridged_panel", 0.057, 43), ("long_beam", 0.112, 60), ("fuselage", 0.10, 60)],
)
def test_the_referee_finds_the_figures_and_no_fault(shared, tmp_path, name, most_cv, most_s):
    verdict = judged(shared, shared / "data" / "jobs" / name / "job.yaml", tmp_path)
    assert verdict["cv"] <= most_cv
    assert verdict["time_s"] <= most_s
    if name == "ridged_panel":  # the one path that never doubles back
        assert verdict["cv"] <= 1.05 * verdict["cv_bound"]


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("ridged_panel", {"objective": "min_time", "film": {"min_um": 18, "max_um": 32}}),
        ("fuselage", {"objective": "min_time", "film": {"min_um": 15, "max_um": 40}}),
        ("long_beam", {"max_time": 37}),
    ],
)
def test_the_referee_finds_no_fault_with_a_window_or_a_time_bound(shared, tmp_path, name, changes):
    folder = shared / "data" / "jobs" / name
    job = yaml.safe_load((folder / "job.yaml").read_text()) | changes
    for section, key in (("part", "mesh"), ("path", "file"), ("robot", "urdf")):
        job[section][key] = str(folder / job[section][key])
    (tmp_path / "job.yaml").write_text(yaml.safe_dump(job))
    judged(shared, tmp_path / "job.yaml", tmp_path / "out")


def test_a_joint_that_rides_its_limit_stays_within_it_between_the_points(shared):
    other_arm = {"robot.urdf": str(shared / "data/urdf/kr16_2.urdf")}
    plan = Planner().plan(load_job(shared / "data/jobs/ridged_panel/job.yaml", other_arm))
    for interpolation in ("cubic", "quintic"):
        q = plan.joints.sample(subdivided(plan.joints.time_s, 16), interpolation)[0]
        assert -1e-3 < (q - plan.arm.upper).max() <= 0


@pytest.mark.parametrize(
    ("name", "most", "least_open", "most_j1_deg"),
    [
        ("flat_door", (0.015, 20, 52, 7, 2.5, 0), 0.7, 70),
        ("rack", (0.1, 24, 52, 8, 4, 0), 0.65, 90),
        ("cabinet", (0.09, 70, 141, 24, 4, 0), 0.58, 120),
        ("car_nose", (0.05, 185, 345, 50, 4, 0), 0.7, 0),
    ],
)
def test_the_referee_finds_a_painters_strokes(
    shared, tmp_path, name, most, least_open, most_j1_deg
):
    verdict = judged(shared, shared / "data" / "jobs" / name / "job.yaml", tmp_path)
    keys = "cv", "time_s", "paint_ml", "bursts", "speed_ratio", "posture_changes"
    assert [key for key, bound in zip(keys, most, strict=True) if verdict.get(key, 0) > bound] == []
    assert verdict["open_share"] >= least_open
    assert verdict.get("joint_span_deg", [0])[0] <= most_j1_deg
    own = json.loads((tmp_path / "summary.json").read_text())["strokes"]
    assert (own["bursts"], own["posture_changes"]) == (
        verdict["bursts"],
        verdict.get("posture_changes"),
    )


def test_a_jerk_limit_holds_for_the_referee_and_costs_little(shared, tmp_path):
    folder = shared / "data" / "jobs" / "ridged_panel"
    job = yaml.safe_load(edited_job(folder / "job.yaml", {"robot.max_joint_jerk": 300}, tmp_path))
    (tmp_path / "job.yaml").write_text(yaml.safe_dump(job))
    verdict = judged(shared, tmp_path / "job.yaml", tmp_path / "out")
    assert 200 < verdict["joint_jerk"] <= 300
    assert verdict["cv"] <= 0.057 and verdict["time_s"] <= 39
