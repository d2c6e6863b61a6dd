"""The verdict: what it says, the area that it covers, and where it goes."""

import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import trimesh
import yaml
from scenes import (
    BEFORE_ROBOT,
    ROBOT,
    block,
    densified,
    joined,
    looking_down,
    make_job,
    raster,
    sheet,
)
from scipy.spatial import cKDTree

from spray_planner import Diagnostic, Planner, write_plan
from spray_planner.examples import EXAMPLE_JOB
from spray_planner.part.part import Part
from spray_planner.planning.geometry import linking

SHORT = ["--set=film.min_um=null", "--set=film.max_um=null", "--set=part.pose.xyz=[1.15,0.4,0.35]"]
"""The door so far aside that the path misses one end of it."""
RELEASED = Path(__file__).parents[1] / "outputs/release_0_2"


def codes(entries):
    return {entry.code for entry in entries}


def region(least_x, most_x, **keys):
    return {"box": {"min": [least_x, -1, -1], "max": [most_x, 1, 1]}, **keys}


def test_a_good_plan_meets_a_check_for_each_demand(example_plan):
    verdict = example_plan.verdict
    assert verdict.met and codes(verdict.checks) == {"film.mean", "film.min", "film.max", "limits"}
    saved = json.loads(json.dumps(example_plan.summary()["verdict"]))
    assert saved["met"] is True and type(verdict).from_dict(saved) == verdict


def test_a_bare_half_fails_the_verdict_and_says_where(tmp_path):
    plan = Planner().plan(make_job(tmp_path, sheet((0.6, 1.6))), raster())
    [failed] = plan.verdict.failed
    assert not plan.verdict.met and failed.code == "area.uncoatable"
    assert abs(failed.where.point_m[1]) > 0.3
    assert [each["text"] for each in plan.summary()["diagnostics"]] == list(plan.warnings)


def test_what_a_job_does_not_ask_is_shown_as_unchecked(tmp_path):
    verdict = Planner().plan(make_job(tmp_path), raster()).verdict
    assert verdict.met
    assert codes(verdict.unchecked) == {"film.no_window", "robot.missing", "gun.stand_in"}


@pytest.mark.parametrize("seed", range(6))
def test_the_areas_add_up_to_the_part(tmp_path, seed):
    random = np.random.default_rng(seed)
    part = joined(block([0.6, 0.4, 0.05]), block([0.1, 0.1, 0.06], [random.uniform(-0.1, 0), 0, 0]))
    keys = {"part.facing": [None, [0, 0, 1]][seed % 2], "part.sample_spacing": 0.01}
    keys["regions.edge"] = region(0.25, 1, role="ignore", margin=random.uniform(0.02, 0.1))
    keys["regions.sill"] = region(-1, -0.25, facing=[0, 0, 1], margin=0.03 * (seed % 3))
    area = Planner().plan(make_job(tmp_path, part, **keys), raster()).summary()["area_m2"]
    assert area["part"] == pytest.approx(0.58 + 0.044)
    shares = [area[key] for key in ("counted", "left_out", "ignored", "unjudged")]
    assert min(shares) > 0 and sum(shares) == pytest.approx(area["part"], rel=1e-9)


def test_the_floor_of_an_open_channel_counts_and_that_of_a_closed_section_does_not(tmp_path):
    def covered(width_m, **keys):
        part = joined(sheet((0.6, width_m)), sheet((0.6, width_m), lambda x, y: 0 * x - 0.05))
        return Planner().plan(make_job(tmp_path, part, **keys), raster())

    closed = covered(0.4)
    assert closed.areas.left_out == pytest.approx(0.24) == closed.areas.counted
    assert "area.inner_wall" in codes(closed.verdict.unchecked) & codes(closed.diagnostics)
    assert covered(0.06).areas.left_out == 0
    asked = covered(0.4, regions__floor={"box": {"min": [-1, -1, -1], "max": [1, 1, -0.01]}})
    assert asked.areas.left_out == 0 and not asked.verdict.met


def test_a_patch_under_an_open_shell_stays_in_the_figures_and_fails_no_check(tmp_path):
    stud = block([0.05, 0.05, 0.002], [0, 0, 0.001])
    sides = stud.area_vectors[:, 2] > -1e-9
    cap = Part(stud.vertices, stud.faces[sides], np.ones(sides.sum(), bool))
    plan = Planner().plan(make_job(tmp_path, joined(sheet(), cap)), raster())
    assert plan.areas.uncoatable == pytest.approx(0.0025, rel=0.15) and plan.figures.min_um == 0
    assert plan.verdict.met and any("is sealed in" in note.text for note in plan.verdict.unchecked)


def test_a_margin_is_given_in_the_verdict_and_on_the_picture(tmp_path):
    job = make_job(tmp_path, regions__edge=region(0.2, 1, role="ignore", margin=0.1))
    plan = Planner().plan(job, raster())
    assert plan.summary()["area_m2"]["unjudged"] == pytest.approx(0.04, rel=0.04)
    [note] = [each for each in plan.verdict.unchecked if each.code == "area.unjudged"]
    assert "region edge" in note.text and note.where.point_m[0] == pytest.approx(0.15, abs=0.01)
    write_plan(plan, tmp_path)
    assert "is not judged" in (tmp_path / "report.html").read_text()
    vertices = trimesh.load(tmp_path / "film.ply", process=False).metadata["_ply_raw"]["vertex"]
    x = vertices["data"]["x"][vertices["data"]["unjudged"] > 0]
    assert (x.min(), x.max()) == pytest.approx((0.1, 0.2), abs=0.02)


def test_a_film_that_would_run_is_warned_of_unless_the_job_bounds_it(tmp_path):
    keys = {"objective": "min_time", "film.target_um": None, "film.min_um": 20}
    keys |= {"film.coatable_share": 0.001}
    job = make_job(tmp_path, sheet((0.6, 0.62)), **keys)
    plan = Planner().plan(job, raster())
    [thick] = [each for each in plan.verdict.unchecked if each.code == "film.too_thick"]
    assert plan.figures.max_um > 60 and thick.overrides == {"film.max_um": 60}
    assert "thin place" in thick.text and thick in plan.diagnostics
    bounded = make_job(tmp_path, sheet((0.6, 0.62)), **keys, film__max_um=1000)
    assert "film.too_thick" not in codes(Planner().plan(bounded, raster()).diagnostics)


@pytest.mark.parametrize(
    ("options", "status"), [(["--strict"], 0), (SHORT, 0), ([*SHORT, "--strict"], 4)]
)
def test_strict_exits_4_and_still_writes_the_plan(command, tmp_path, options, status):
    found, shown, _ = command("plan", EXAMPLE_JOB, "--no-report", "--out", tmp_path, *options)
    met = json.loads((tmp_path / "summary.json").read_text())["verdict"]["met"]
    assert (found, met, "NOT MET" in shown) == (status, len(options) == 1, len(options) > 1)


@pytest.mark.parametrize(("language", "name"), [("rapid", "p.mod"), ("ls", "P.ls")])
def test_an_export_carries_a_failed_verdict_and_warns(command, tmp_path, language, name):
    command("plan", EXAMPLE_JOB, "--no-report", "--out", tmp_path / "plan", *SHORT)
    given = "--job", EXAMPLE_JOB, *SHORT, "--format", language, "--name", "p", "--out", tmp_path
    status, _, errors = command("export", tmp_path / "plan", *given)
    assert status == 0 and "NOT MET" in errors and "cannot coat" in errors
    text = (tmp_path / name).read_text()
    assert "Verdict: NOT MET" in text and "Failed: area.uncoatable" in text


def test_a_plan_of_release_0_2_is_still_its_jobs_and_gets_a_verdict(command, tmp_path):
    folder = shutil.copytree(RELEASED.parent / "format_1", tmp_path / "job")
    given = "--job", folder / "job.yaml", "--format", "rapid", "--name", "p", "--out", tmp_path
    assert command("export", RELEASED, *given)[0] == 0
    assert "Verdict: met" in (tmp_path / "p.mod").read_text()
    job = yaml.safe_load((folder / "job.yaml").read_text())
    job["film"]["target_um"] += 0.01
    (folder / "job.yaml").write_text(yaml.safe_dump(job))
    assert "film.target_um" in command("export", RELEASED, *given)[2]


def test_a_detour_stands_beside_the_verdict_with_its_size(tmp_path):
    corners = np.array(
        [[-0.4, -0.15, 0.25], [0.4, -0.15, 0.25], [0.4, 0.15, 0.25], [-0.4, 0.15, 0.25]]
    )
    corners += BEFORE_ROBOT
    post = {"box": [0.04, 0.04, 0.3], "pose": {"xyz": [1.5, 0, 0.47]}}
    job = make_job(tmp_path, **ROBOT, part__pose__xyz=BEFORE_ROBOT.tolist(), fixtures__post=post)
    path = looking_down(corners, [1, 0, 1, 0])
    plan = Planner().plan(job, path)
    [detour] = [note for note in plan.verdict.unchecked if note.code == "path.detour"]
    away_m = cKDTree(densified(path, 0.001).xyz).query(plan.tool.xyz)[0]
    stated_mm = float(re.search(r"by up to (\d+) mm", detour.text)[1])
    assert stated_mm == pytest.approx(1e3 * away_m.max(), abs=5) and stated_mm > 30
    assert away_m[plan.tool.gun].max() <= job.path.tolerance


@pytest.mark.slow
def test_a_generated_path_keeps_the_warnings_of_its_strokes(tmp_path, monkeypatch):
    near_singular, follow = Diagnostic("arm.singularity", "the wrist swings"), linking.follow_from
    monkeypatch.setattr(
        linking, "follow_from", lambda *a, **k: replace(follow(*a, **k), warnings=(near_singular,))
    )
    keys = {"part.pose.xyz": BEFORE_ROBOT.tolist(), "path.generate": True, "path.max_shift": 0}
    plan = Planner().plan(make_job(tmp_path, sheet((0.3, 0.3)), **ROBOT, **keys))
    assert near_singular in plan.diagnostics
