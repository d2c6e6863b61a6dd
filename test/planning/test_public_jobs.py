"""Real parts and arms, planned by the command and judged by an independent referee."""

import json
import subprocess
import sys

import pytest
import yaml

from spray_planner import Planner, load_job
from spray_planner.arrays import subdivided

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
